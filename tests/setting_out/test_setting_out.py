"""Described designs, the sheets, and the closed loop: set out, measure, run again."""

import math

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL, SITE, moved
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.total_station import Station, rw5_text
from tests.support import MM, by_name, make_job, numbers, rows

DESCRIBED = """
[[axes]]
origin = [1000, 2000]
rotation = 90
letters = ["А", "Б", "В"]
letter_spacing = [6, 9]
numbers = [1, 2]
number_spacing = 12
height = 250.5
offset = 3
base_line_offset = 10

[[construction_grid]]
north = [900, 1100]
east = [1900, 2100]

[[alignment]]
name = "R"
points = [[900, 1950], [1000, 1950, 50], [1000, 2050]]
offsets = [-3.5]
"""


def plan(row):
    return numbers(row, "north", "east")


def test_described_designs(setout, tmp_path):
    make_job(tmp_path, design=None, toml=DESCRIBED)
    assert setout("run", tmp_path).code == 0
    site = by_name(tmp_path / "out/stakeout/site.csv")
    expected = {
        "В/2": (988, 2015),
        "Б.s": (1003, 2006),
        "2.e": (988, 2018),
        "BL1.e": (988, 1990),
        "A11/B19": (1100, 1900),
        "R-0+050": (950, 1950),
        "R-0+040L3.5": (940, 1946.5),
        "R-0+178.540": (1000, 2050),
        "R-0+080": (950 + 50 * math.sin(0.6), 2000 - 50 * math.cos(0.6)),
    }
    for name, place in expected.items():
        assert plan(site[name]) == approx(place, abs=0.1 * MM), name
    curve = by_name(tmp_path / "out/sheets/curves.csv")["R-0+080"]
    assert numbers(curve, "along_tangent", "tangent_offset") == approx(
        np.abs(plan(site["R-0+080"]) - (950, 1950)), abs=0.1 * MM
    )
    on_line = next(
        row for row in rows(tmp_path / "out/sheets/base_line.csv") if row["name"] == "В/2"
    )
    assert numbers(on_line, "chainage", "offset") == approx([12, -25])
    assert "А/1" in (tmp_path / "out/sheets/sheets.html").read_text(encoding="utf-8")


def test_a_curve_that_does_not_fit_and_a_name_made_twice(setout, tmp_path):
    make_job(tmp_path, design={"А/1": (990, 2000, 250)}, toml=DESCRIBED)
    assert "design.csv:2" in setout("run", tmp_path, "--json").problem("duplicate_name")["message"]
    (tmp_path / "job.toml").write_text(
        DESCRIBED.replace("1950, 50]", "1950, 500]"), encoding="utf-8"
    )
    assert setout("run", tmp_path).code == 2


def test_sheets_lead_back_to_the_design(setout, tmp_path):
    make_job(tmp_path)
    setout("run", tmp_path)

    def ray(station, towards, angle):
        offset = complex(*np.subtract(CONTROL[towards][:2], CONTROL[station][:2]))
        return complex(*CONTROL[station][:2]), offset / abs(offset) * np.exp(
            1j * math.radians(float(angle))
        )

    for row in rows(tmp_path / "out/sheets/polar.csv"):
        start, heading = ray(row["station"], row["backsight"], row["angle"])
        assert (
            abs(start + heading * float(row["distance"]) - complex(*AXES[row["name"]][:2]))
            < 0.1 * MM
        )
    for row in rows(tmp_path / "out/sheets/angle_intersection.csv"):
        for start, heading in (
            ray(row["first"], row["second"], row["first_angle"]),
            ray(row["second"], row["first"], row["second_angle"]),
        ):
            assert abs(((complex(*AXES[row["name"]][:2]) - start) / heading).imag) < 0.1 * MM


@pytest.mark.parametrize(
    ("toml", "method", "verdict"),
    [
        ("", "polar", "pass"),
        ("[total_station]\nangle_sigma = 60\ndistance_sigma = 0.02", "gnss", "pass"),
        ("[stakeout]\nclass = 1", "polar", "pass"),
        ("[stakeout]\ntolerance = 0.002", "polar", "fail"),
    ],
)
def test_the_recommended_method(setout, tmp_path, toml, method, verdict):
    make_job(
        tmp_path,
        design={"P": (950, 1950, 250)},
        toml=toml + '\n[[stakeout.station]]\nname = "CP1"\nbacksight = "CP2"',
        noise=0,
    )
    ran = setout("run", tmp_path, "--json")
    (row,) = rows(tmp_path / "out/sheets/methods.csv")
    assert (row["method"], row["verdict"]) == (method, verdict)
    assert ("method_too_coarse" in ran.codes) == (verdict == "fail")


def test_a_users_own_class(setout, tmp_path):
    make_job(tmp_path, toml='[site]\nnorms = "ours.toml"\n[stakeout]\nclass = "piles"')
    (tmp_path / "ours.toml").write_text(
        '[stakeout.piles]\nsource = "Specification"\nlength = 0.025\nratio = 1e6\nangle = '
        "60\nlevelling = 0.01\n"
    )
    assert setout("run", tmp_path, "--strict").code == 0
    assert rows(tmp_path / "out/sheets/methods.csv")[0]["tolerance"] == "0.0500"


def stake_from_the_files(folder, off=None, rename=str, leave=("D6",)):
    """Pegs go where gnss.csv says on the simulated Earth, and are then measured with noise."""
    log = Rw5Log(SITE, 5, noise=0.002)
    log.wait(86_400)
    for name, row in by_name(folder / "out/stakeout/gnss.csv").items():
        wanted, place = (
            numbers(row, "latitude", "longitude", "ellipsoid_height"),
            np.array(AXES[name]),
        )
        slopes = np.array(
            [np.subtract(SITE.geodetic(place + step), SITE.geodetic(place)) for step in np.eye(3)]
        ).T
        place = place + np.linalg.solve(slopes, wanted - SITE.geodetic(place))
        if name not in leave:
            log.shoot(rename(name), moved(place, (off or {}).get(name, (0, 0, 0))))
    log.write(folder / "staked.rw5")
    return log


def test_the_closed_loop(setout, tmp_path):
    make_job(tmp_path)
    setout("run", tmp_path)
    stake_from_the_files(tmp_path)
    ran = setout("run", tmp_path, "--json")
    assert (
        ran.code,
        ran.json["as_staked"]["staked"],
        list(by_name(tmp_path / "out/not_staked.csv")),
    ) == (0, 23, ["D6"])
    assert "check_too_coarse" in ran.codes

    log = stake_from_the_files(tmp_path, off={"B3": (0.024, -0.032, 0.05)})
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.json["as_staked"]["failed"]) == (1, ["B3"])
    assert (
        "south and" in ran.problem("peg_out")["message"]
        and "east" in ran.problem("peg_out")["message"]
    )
    peg = by_name(tmp_path / "out/as_staked.csv")["B3"]
    assert numbers(peg, "move_north", "move_east", "along", "across", "cut") == approx(
        [-0.024, 0.032, 0.024, -0.032, 0.05], abs=6 * MM
    )

    log.wait(1800)
    log.shoot("B3", AXES["B3"])
    log.write(tmp_path / "staked.rw5")
    assert setout("run", tmp_path).code == 0


@pytest.mark.parametrize(
    ("rename", "toml"),
    [
        ("S-{}".format, 'prefix = "S-"'),
        ("{}x".format, 'suffix = "x"'),
        (lambda name: str(int(name, 16)), "radius = 0.1"),
    ],
)
def test_pegs_under_other_names(setout, tmp_path, rename, toml):
    make_job(tmp_path, toml=f"[stakeout]\n{toml}")
    setout("run", tmp_path)
    stake_from_the_files(tmp_path, rename=rename)
    setout("run", tmp_path)
    assert by_name(tmp_path / "out/as_staked.csv")["C4"]["measured_as"] == rename("C4")


def test_pegs_that_each_pass_can_fail_as_a_figure(setout, tmp_path):
    make_job(tmp_path, noise=0)
    station = Station("CP1", CONTROL["CP1"], backsight="CP2")
    station.shoot("CP2", CONTROL["CP2"])
    for name, by in {"A1": -0.010, "A2": 0.010, "B1": 0, "B2": 0}.items():
        station.shoot(name, moved(AXES[name], (0, by, 0)))
    (tmp_path / "check.rw5").write_text(rw5_text(station))
    ran = setout("run", tmp_path, "--json")
    figures = rows(tmp_path / "out/staked_figures.csv")
    assert (ran.code, ran.json["as_staked"]["failed"]) == (1, [])
    assert [row["kind"] for row in figures] == ["side"] * 4 + ["diagonal"] * 2 + ["right angle"] * 4
    assert "side A1-A2" in ran.problem("figure_out")["message"]
