"""Columns in a job's as-staked check, against simulated columns whose leans are known."""

import base64
import re
from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import Site, write_points
from fixtures.simulator.total_station import Station, rw5_text
from tests.support import MM, by_name, make_job, numbers

RADIUS = "[stakeout]\nradius = 0.1\n"


def off(north=0.0, east=0.0, up=0.0, name="A1"):
    return tuple(np.add(AXES[name], (north, east, up)))


def setup(*shots, at="CP1", backsight="CP2"):
    """Each shot is a name, a place and a target height."""
    station = Station(at, CONTROL[at], 70.0, backsight=backsight)
    station.shoot(backsight, CONTROL[backsight])
    for name, place, pole in shots:
        station.shoot(name, place, target_height=pole)
    return station


def other_setup(*shots):
    return setup(*shots, at="CP6", backsight="CP5")


@pytest.fixture
def job(setout, tmp_path):
    def run(*stations, toml="", codes=None, heights=True):
        write_points(tmp_path / "control.csv", CONTROL)
        if not heights:
            listed = [f"{name},{north},{east}\n" for name, (north, east, _) in CONTROL.items()]
            (tmp_path / "control.csv").write_text("name,north,east\n" + "".join(listed))
        write_points(tmp_path / "design.csv", AXES)
        (tmp_path / "job.toml").write_text(toml, encoding="utf-8")
        lines = rw5_text(*stations).split("\r\n")
        for name, code in (codes or {}).items():
            lines = [line + code * (f"FP{name}," in line) for line in lines]
        (tmp_path / "check.rw5").write_text("\r\n".join(lines), encoding="utf-8")
        ran = setout("run", tmp_path, "--json")
        tables = [tmp_path / f"out/{name}.csv" for name in ("verticality", "as_staked")]
        doubts = {own["code"] for own in ran.json["problems"] if own["severity"] != "info"}
        return doubts, *(by_name(path) if path.exists() else {} for path in tables), ran

    return run


def drawing(page):
    return base64.b64decode(re.search(r"svg\+xml;base64,([^\"]+)", page)[1]).decode()


def lean(row):
    return [float(row[key]) for key in ("along", "across", "rise")]


FOOT = "A1", off(), 1.3
TOP = off(0.030, -0.020, 6.0)


@pytest.mark.parametrize(
    ("top", "toml"),
    [
        ("A1T", ""),
        ("A1-top", RADIUS),
        ("A1", ""),
        ("A1T", '[files."check.rw5"]\nprefix = "D2-"'),
        ("A1.2", '[verticality]\ntop = "2"'),
    ],
)
def test_a_leaning_column_fails_and_its_peg_does_not(job, tmp_path, top, toml):
    doubts, columns, pegs, ran = job(setup(FOOT, (top, TOP, 0.0)), toml=toml)
    assert (ran.code, doubts) == (1, {"column_out", *["column_assumed"] * (top == "A1")})
    assert lean(columns["A1"]) == approx([0.030, -0.020, 6.0], abs=0.2 * MM)
    assert [(name, peg["verdict"]) for name, peg in pegs.items()] == [("A1", "pass")]
    assert ran.json["as_staked"]["columns"]["failed"] == ["A1"]
    assert "peg_moved" not in ran.codes
    points = by_name(tmp_path / "out/points.csv")
    assert numbers(points["A1"]) == approx(off(), abs=MM)
    assert numbers(points[columns["A1"]["top"]]) == approx(TOP, abs=MM)


def test_a_plumb_column_on_turned_axes_is_silent_and_reported(job, tmp_path):
    shots = ("A1B", off(0.2, 0, 0.3), 0.0), ("A1T", off(0.208, -0.006, 6.3), 0.0)
    doubts, columns, pegs, ran = job(setup(*shots), toml="[stakeout]\naxis_azimuth = 30")
    assert (ran.code, doubts, pegs, columns["A1"]["verdict"]) == (0, set(), {}, "pass")
    assert lean(columns["A1"]) == approx([0.0039, -0.0092, 6.0], abs=0.2 * MM)
    assert ran.json["as_staked"]["not_staked"] == len(AXES)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "columns plumb" in page and ">-9.2<" in page
    assert "Each top from its foot" in drawing(page)


@pytest.mark.parametrize(
    "stations",
    [
        [setup(("A1", TOP, 0.0), FOOT)],
        [setup(("A1", off(), 1.3), ("A1", off(0.015, -0.01, 3), 0.0), ("A1", TOP, 0.0))],
        [setup(("A1", off(up=-1.3), 1.3), ("A1", off(0.030, -0.020, 4.7), 1.3))],
        [setup(FOOT), other_setup(("A1", TOP, 0.0))],
        [setup(FOOT, ("A1T", off(0.09, 0, 6), 0.0), ("A1T", TOP, 0.0))],
        [setup(FOOT, ("A1T", off(0.09, 0, 6), 0.0)), other_setup(FOOT, ("A1T", TOP, 0.0))],
    ],
    ids=["top first", "three levels", "pole left in", "two setups", "plumbed", "plumbed later"],
)
def test_the_last_top_is_held_against_its_foot(job, stations):
    doubts, columns, pegs, _ = job(*stations)
    is_named = "A1T" in rw5_text(*stations)
    assert doubts == {"column_out", *["column_assumed"] * (not is_named)}
    assert lean(columns["A1"]) == approx([0.030, -0.020, 6.0], abs=0.3 * MM)
    assert float(pegs["A1"]["deviation"]) < MM


@pytest.mark.parametrize(
    "stations",
    [
        [setup(("A1", off(up=2.0), 0.0), ("A1", off(), 2.0))],
        [setup(("A1", off(up=3.6), 0.0), ("A1", off(), 3.6))],
        [setup(FOOT), other_setup(("A1", off(0.004, 0, 3.3), 1.3))],
        [setup(FOOT, ("A1T", off(0.002, 0, 0.3), 1.3))],
        [setup(FOOT, ("A1T", off(12, 3, 4), 0.0))],
        [setup(FOOT, ("501", off(0.02, 0, 7), 0.0))],
        [setup(FOOT, ("W1B", off(5, 5), 0.0), ("W1T", off(5.3, 5, 3), 0.0))],
    ],
    ids=["pole", "long pole", "next floor", "top of the peg", "tree", "eaves", "wall"],
)
def test_an_ordinary_point_is_no_column(job, stations):
    doubts, columns, pegs, ran = job(*stations)
    assert (doubts, columns, pegs["A1"]["verdict"]) == (set(), {}, "pass")
    assert ran.json["as_staked"]["columns"] is None


@pytest.mark.parametrize(
    ("toml", "codes", "doubt"),
    [
        (RADIUS, {}, "column_unpaired"),
        (RADIUS, {"502": "COL TOP"}, "column_out"),
        (RADIUS + '[verticality]\ncolumns = ["A*"]', {}, "column_out"),
        ("", {"501": "COL", "502": "COL"}, "column_out"),
    ],
)
def test_numbered_shots_need_a_code_or_a_setting(job, toml, codes, doubt):
    station = setup(("501", off(), 1.3), ("502", TOP, 0.0))
    doubts, columns, pegs, _ = job(station, toml=toml, codes=codes)
    assert doubts == {doubt}
    assert [peg["measured_as"] for peg in pegs.values()] == ["501"] * bool(toml)
    expected = [approx([0.030, -0.020, 6.0], abs=0.2 * MM)] * (doubt == "column_out")
    assert [lean(row) for row in columns.values()] == expected


@pytest.mark.parametrize(
    "stations",
    [
        [setup(("A1T", TOP, 0.0))],
        [setup(("A1", off(0.03, -0.02), 1.3), ("A1T", TOP, 0.0)), other_setup(FOOT)],
    ],
    ids=["no foot", "the foot was moved since"],
)
def test_a_top_alone_is_neither_peg_nor_lean(job, stations):
    doubts, columns, _, _ = job(*stations, toml=RADIUS)
    assert (doubts, columns) == ({"column_unpaired"}, {})


def test_columns_outside_the_design_and_a_limit_by_height_with_no_heights(job):
    shots = ("C7-foot", off(5, 5), 0.0), ("C7-top", off(5.015, 5, 6), 0.0)
    toml = '[verticality]\ncolumns = ["C*"]\nratio = 300'
    _, columns, _, _ = job(setup(*shots), toml=toml, heights=False)
    assert lean(columns["C7"]) == approx([0.015, 0, 6], abs=0.3 * MM)
    assert (columns["C7"]["tolerance"], columns["C7"]["verdict"]) == ("0.0200", "pass")


def test_two_setups_add_their_errors_and_rtk_is_too_coarse(job, tmp_path):
    top = "A1T", off(0.002, 0, 6), 0.0
    together, apart = (
        float(job(*stations)[1]["A1"]["sd_lean"])
        for stations in ([setup(FOOT, top)], [setup(FOOT), other_setup(top)])
    )
    assert together < apart
    log = Rw5Log(Site(), 1, 0.0, datetime(2025, 5, 20, 9))
    for name, place in (*CONTROL.items(), ("B1T", off(0.011, 0, 9, "B1"))):
        log.shoot(name, place)
    log.write(tmp_path / "rtk.rw5")
    doubts, columns, pegs, _ = job(setup(("B1", AXES["B1"], 1.3)), toml=RADIUS)
    assert (doubts, columns["B1"]["verdict"]) == ({"check_too_coarse"}, "not judged")
    assert pegs["B1"]["verdict"] == "pass"


def test_a_setup_that_cannot_be_placed_gives_no_lean(job):
    station = Station("nowhere", CONTROL["CP1"])
    station.shoot("A1", off())
    station.shoot("A1", TOP, target_height=0.0)
    assert job(station)[1] == {}


@pytest.mark.parametrize("design", [AXES, None])
def test_a_job_of_rtk_alone(setout, tmp_path, design):
    log = make_job(tmp_path, design=design, noise=0, toml='[verticality]\ncolumns = ["A1"]')
    log.shoot("A1", off())
    log.shoot("A1T", off(0.2, 0, 6))
    log.write(tmp_path / "day.rw5")
    found = setout("run", tmp_path, "--json").json["as_staked"]
    assert (found["failed"], found["columns"]["failed"]) == ([], ["A1"])
    assert found["columns"]["largest_lean"] == approx(0.2, abs=MM)


def side(foot, moved, top="A1T"):
    """An edge's two shots: `foot` is north and east of the column's centre."""
    return ("A1B", off(*foot, 0.4), 0.0), (top, off(*np.add(foot, moved), 7), 0.0)


@pytest.mark.parametrize("is_one_setup", [False, True])
def test_two_faces_give_one_lean_though_each_alone_would_pass(job, is_one_setup):
    # Each top is aimed some centimetres along its face.
    north = side((0.2, 0), (0.010, 0.03))
    east = side((0, 0.2), (-0.02, -0.011))
    stations = [setup(*north, *east)] if is_one_setup else [setup(*north), other_setup(*east)]
    doubts, columns, _, ran = job(*stations, toml="[verticality]\ntolerance = 0.0125")
    assert (doubts, "column_edges" in ran.codes) == ({"column_out"}, True)
    assert lean(columns["A1"]) == approx([0.010, -0.011, 6.6], abs=0.3 * MM)


def test_faces_of_a_column_on_turned_axes(job):
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    shots = [
        *side((0.2, 0) @ turn, (0.030, 0) @ turn),
        *side((0, -0.2) @ turn, (0, 0.010) @ turn),
    ]
    _, columns, _, _ = job(setup(*shots), toml="[stakeout]\naxis_azimuth = 36.8699")
    found = [float(columns["A1"][key]) for key in ("along", "across", "delta_north", "delta_east")]
    assert found == approx([0.030, 0.010, 0.018, 0.026], abs=0.3 * MM)


def test_each_of_two_corners_is_judged_by_its_last_top(job):
    first = side((0.2, 0.2), (0.060, 0))
    ran = job(
        setup(*first, *side((0.2, 0.2), (0.030, 0))), other_setup(*side((-0.2, 0.2), (0.002, 0)))
    )[3]
    assert ran.json["as_staked"]["columns"] == {
        "measured": 1,
        "failed": ["A1"],
        "not_judged": [],
        "largest_lean": approx(0.030, abs=0.3 * MM),
    }
    assert "each edge is judged" in ran.problem("column_edges")["message"]


@pytest.mark.parametrize(
    "upper", [("A1", off(0.004, 0, 3.3), 1.3), ("A1", off(0.004, 0, 3.6), 0.0)]
)
def test_a_peg_a_floor_higher_or_a_pole_booked_as_zero_is_no_column_in_silence(job, upper):
    assert job(setup(FOOT, upper))[0] == {"column_assumed"}
    assert job(setup(FOOT, upper), toml="[verticality]\ncolumns = []")[:2] == (set(), {})


def test_a_pole_at_the_designs_level_is_on_the_peg(job):
    doubts, columns, pegs, _ = job(setup(("A1", off(up=-3.3), 1.3), ("A1", off(0.03), 1.3)))
    assert (columns, "column_assumed" in doubts, pegs["A1"]["verdict"]) == ({}, False, "fail")
    assert float(pegs["A1"]["deviation"]) == approx(0.03, abs=0.3 * MM)


def test_a_declared_column_is_silent_even_with_the_pole_left_in(job, tmp_path):
    toml = '[verticality]\ncolumns = ["A1"]\n[report]\nlanguage = "uk"'
    stations = setup(FOOT), other_setup(("A1", off(0.003, 0, 6), 1.3))
    doubts, columns, _, _ = job(*stations, toml=toml)
    assert doubts == set()
    assert lean(columns["A1"]) == approx([0.003, 0, 6], abs=0.3 * MM)
    assert "Зміщення верху" in drawing((tmp_path / "out/report.html").read_text(encoding="utf-8"))


def test_an_rtk_top_under_its_foots_name_asks_for_an_ending(setout, tmp_path):
    log = make_job(tmp_path, design=AXES, noise=0, toml='[verticality]\ncolumns = ["A1"]')
    log.shoot("A1", off())
    log.shoot("A1", off(0.002, 0, 6))
    log.write(tmp_path / "day.rw5")
    assert "[[rename]]" in setout("run", tmp_path, "--json").problem("column_unpaired")["message"]


def test_two_faces_with_every_shot_under_the_columns_name(job):
    shots = [*side((0.2, 0), (0.020, 0)), *side((0, 0.2), (0, 0.005))]
    _, columns, _, _ = job(setup(*[("A1", place, pole) for _, place, pole in shots]))
    assert lean(columns["A1"]) == approx([0.020, 0.005, 6.6], abs=0.3 * MM)
