"""The printed page for each setup, and how stations and methods are chosen."""

import html
import math
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.site import write_points
from fixtures.simulator.total_station import Station, rw5_text
from pipeline.setting_out.stations import backsight_for, check_for
from pipeline.setting_out.wall_targets import wall_targets
from tests.support import MM, by_name, make_job, numbers, rows

# From S, B is 120 m due north and C is 50 m due west.
MARKS = {"S": (1000, 2000, 100), "B": (1120, 2000, 101), "C": (1000, 1950, 102)}
PEGS = {"W": (1000, 1980, 100), "E": (1000, 2030, 100), "NE": (1010, 2010, 100.5)}
ON_S = '[[stakeout.station]]\nname = "S"\nbacksight = "B"\n'


@pytest.fixture
def printed(setout, tmp_path):
    """The pages of a job of lists alone."""

    def run(control, design, toml=""):
        write_points(tmp_path / "control.csv", control)
        write_points(tmp_path / "design.csv", design)
        (tmp_path / "job.toml").write_text(toml, encoding="utf-8")
        assert setout("run", tmp_path).code == 0
        return pages(tmp_path)

    return run


def pages(folder):
    return (folder / "out/sheets/sheets.html").read_text("utf-8").split("<section")[1:]


def cells(page):
    found = (re.findall(r"<td[^>]*>(.*?)</td>", row) for row in page.split("<tr"))
    return [[html.unescape(cell) for cell in row if cell] for row in found if row]


def test_a_setups_page(printed):
    (page,) = printed(MARKS, PEGS, ON_S + '[site]\nname = "<Depot>"')
    station, backsight, check, *points = cells(page)
    assert station[:5] == ["Station", "S", "1000.000", "2000.000", "100.000"]
    assert backsight[1:] == ["B", "1120.000", "2000.000", "101.000", "0°00'00\"", "120.000"]
    assert check[1:] == ["C", "1000.000", "1950.000", "102.000", "270°00'00\"", "50.000"]
    assert [row[:3] for row in points] == [
        ["NE", "45°00'00\"", "14.142"],
        ["E", "90°00'00\"", "30.000"],
        ["W", "270°00'00\"", "20.000"],
    ]
    # 12 mm at each end is 17 mm, and that is 70" at 50 m.
    for words in ("17 mm and 70.0″", "&lt;Depot&gt;", "design.csv", "Nothing has", "signature"):
        assert words in page
    # The sketch has north up and east to the right, at one scale.
    west, east, north_east = np.array(re.findall(r'cx="(.+?)" cy="(.+?)"', page), float)
    assert (north_east - west) * 50 / (east - west)[0] == approx([30, -10], abs=0.1)


def test_the_run_on_a_page_follows_the_input_and_nothing_else(printed, tmp_path):
    first = printed(MARKS, PEGS)
    (tmp_path / "out/result.json").unlink()
    assert printed(MARKS, PEGS) == first
    stamps = [
        re.search(r"Run: <b>(\w{8})<", found[0])[1]
        for found in (first, printed(MARKS, PEGS, "[stakeout]\ntolerance = 0.02"))
    ]
    assert stamps[0] != stamps[1]
    assert stamps[1] in (tmp_path / "out/report.html").read_text("utf-8")


def test_with_no_gnss_a_building_takes_one_setup_and_passes(printed, tmp_path):
    (page,) = printed(CONTROL, AXES, '[report]\nlanguage = "uk"')
    assert sorted(row[0] for row in cells(page)[3:]) == sorted(AXES)
    methods = rows(tmp_path / "out/sheets/methods.csv")
    assert {(row["method"], row["verdict"]) for row in methods} == {("polar", "pass")}
    assert "Похибку опори не враховано" in page


def test_control_that_is_said_to_be_too_coarse_for_the_tolerance_fails(printed):
    (page,) = printed(MARKS, PEGS, "[calibration]\nsigma = 0.02\n[stakeout]\ntolerance = 0.01")
    assert all(row[0].endswith("(!)") for row in cells(page)[3:])
    assert "control as exact" not in page


def test_a_road_is_set_out_from_the_control_beside_it(setout, tmp_path):
    control = {f"T{n}": (1000 + 220 * n, 2000 + 35 * (-1) ** n, 250) for n in range(12)}
    design = {f"R{north}": (north, 2000, 250) for north in range(1000, 4000, 50)}
    make_job(tmp_path, control=control, design=design, toml="[stakeout]\ntolerance = 0.03")
    assert setout("run", tmp_path).code == 0
    for name, row in by_name(tmp_path / "out/sheets/methods.csv").items():
        nearest = min(math.dist(design[name], place) for place in control.values())
        assert row["method"] == ("polar" if nearest <= 300 else "gnss")
        if row["method"] == "polar":
            station, backsight = (control[mark] for mark in row["stations"].split())
            assert math.dist(station, design[name]) <= max(150, nearest)
            assert math.dist(station, backsight) < 250
    found = pages(tmp_path)
    listed = [row[0] for page in found for row in cells(page) if row[0] in design]
    assert sorted(listed) == sorted(design)
    assert "by RTK" in found[-1] and all("2025-05-12" in page for page in found)


def test_two_marks_give_no_check_point_and_one_gives_no_sheet(printed, setout, tmp_path):
    (page,) = printed({name: MARKS[name] for name in "SB"}, PEGS | {"on": MARKS["S"]}, ON_S)
    assert "no third mark" in page and "on" not in [row[0] for row in cells(page)]
    assert "close to the station: on." in (tmp_path / "out/sheets/sheets.html").read_text("utf-8")
    write_points(tmp_path / "control.csv", {"S": MARKS["S"]})
    (tmp_path / "job.toml").unlink()
    assert "no_setup_sheet" in setout("run", tmp_path, "--json").codes


@pytest.mark.parametrize(
    ("marks", "backsight", "check"),
    [
        ({"far": (900, 0), "long": (300, 0), "line": (60, 5), "side": (0, 90)}, "long", "side"),
        ({"close": (0, 20), "far": (900, 0), "next": (500, 0)}, "next", "close"),
        ({"only": (30, 0), "again": (30, 0.01)}, "again", None),
    ],
)
def test_the_backsight_and_the_check_point(marks, backsight, check):
    places = {name: np.array(place, float) for name, place in {"S": (0, 0), **marks}.items()}
    assert backsight_for(places["S"], places) == backsight
    assert check_for(places["S"], places[backsight], places) == check


def stations_used(folder):
    return {row["stations"].split()[0] for row in rows(folder / "out/sheets/methods.csv")}


def test_dense_control_gives_no_more_setups(printed):
    random = np.random.default_rng(1)
    control, design = (
        {f"{letter}{n}": (*random.uniform(950, 1050, 2), 10) for n in range(60)} for letter in "KP"
    )
    assert len(printed(control, design)) <= 2


def test_a_wall_target_is_sighted_and_not_stood_on(printed, setout, tmp_path):
    marks = {"WALL1": MARKS["S"], "B": MARKS["B"], "Retro 2": MARKS["C"]}
    printed(marks, PEGS)
    assert stations_used(tmp_path) == {"B"}
    write_points(tmp_path / "control.csv", {"WALL1": MARKS["S"], "WALL2": MARKS["B"]})
    assert "stations_on_walls" in setout("run", tmp_path, "--json").codes


@pytest.mark.parametrize(("pole", "walls"), [(1.6, {"T"}), (0.0, set())])
def test_a_mark_sighted_only_with_no_pole_is_on_a_wall(pole, walls):
    control = pd.DataFrame({"name": ["S", "T", "G"], "code": ["wall corner", "", "Cornwall"]})
    shots = pd.DataFrame({"target": ["S", "T", "G", "G"], "target_height": [0, 0, 0, pole]})
    work = SimpleNamespace(shots=shots, setups=pd.DataFrame({"name": ["S"]}))
    assert wall_targets(control, work) == walls


def test_the_curve_page_says_how_to_use_it(printed):
    toml = '[[alignment]]\nname = "R"\npoints = [[1000, 1960], [1060, 1960, 40], [1060, 2020]]'
    page = printed(MARKS, PEGS, toml)[-1]
    assert "By deflections" in page and "backsight" not in page
    # 20 m along an arc of radius 40 m: R sin 0.5, R (1 - cos 0.5), and half of 0.5 rad.
    first = cells(page)[0]
    assert first[:6] == ["R-0+040", "40.000", "right", "R-0+020", "19.177", "4.897"]
    assert first[-1] == "14°19'26\""


def test_the_instrument_file_holds_the_traverse_stations_that_a_sheet_names(setout, tmp_path):
    traverse = {"T1": (1000, 2060, 100.4), "T2": (1050, 2070, 100.9), "KERB": (990, 2010, 99.8)}
    setup = Station("S", MARKS["S"], backsight="B")
    setup.shoot_both_faces({"B": MARKS["B"], "C": MARKS["C"], **traverse})
    (tmp_path / "day.rw5").write_text(rw5_text(setup))
    write_points(tmp_path / "control.csv", MARKS)
    write_points(tmp_path / "design.csv", PEGS)
    on_t1 = '[[stakeout.station]]\nname = "T1"\nbacksight = "T2"\n'
    on_a_peg = '[[stakeout.station]]\nname = "E"\nbacksight = "B"\n'
    (tmp_path / "job.toml").write_text(f'[stakeout]\nformats = ["csv", "gsi16"]\n{on_t1}{on_a_peg}')
    assert setout("run", tmp_path).code == 0
    assert "T1" in pages(tmp_path)[0]
    for file in ("points-csv.csv", "points-gsi16.gsi"):
        points = setout("read", tmp_path / "out/stakeout" / file, "--json").json["points"]
        assert [point["name"] for point in points] == [*PEGS, *MARKS, "T1", "T2"]
        for point in points[-2:]:
            assert numbers(point) == approx(traverse[point["name"]], abs=MM)
