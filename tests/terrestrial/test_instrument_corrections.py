"""Prism constants, instrument heights and prefixes, against simulated jobs with known answers."""

import itertools
from dataclasses import replace

import pytest
from pytest import approx

from fixtures.simulator.demo import CONTROL
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import Site, write_points
from fixtures.simulator.total_station import Station, rw5_text
from tests.support import MM, by_name, make_job, numbers

MARKS = {
    "K1": (500.0, 300.0, 80.0),
    "K2": (540.0, 305.0, 81.2),
    "K3": (690.0, 480.0, 80.6),
    "K4": (420.0, 420.0, 79.4),
    "K5": (470.0, 180.0, 80.9),
}
DETAIL = (560.0, 360.0, 80.5)
FREE = (520.0, 340.0, 80.2)


def setup(name, targets, too_long=0.0, detail="P", scale=1.0):
    station = Station(name, MARKS.get(name, FREE), 40.0, backsight=targets[0] * (name in MARKS))
    for target in targets:
        station.shoot(target, MARKS[target])
    station.shoot(detail, DETAIL)
    station.shots = [replace(shot, slope=shot.slope * scale + too_long) for shot in station.shots]
    return station


def write(folder, *stations, toml=""):
    write_points(folder / "control.csv", MARKS)
    (folder / "ts.rw5").write_text(rw5_text(*stations))
    (folder / "job.toml").write_text(toml)


LAYOUTS = {
    "known station": [("K1", ["K2", "K3", "K4", "K5"])],
    "resection": [("S", ["K1", "K3", "K4", "K5", "K2"])],
    "single backsights": [("K1", ["K2"]), ("K3", ["K5"]), ("K4", ["K1"])],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("too_long", [0.030, -0.0344, 0.0231])
def test_a_prism_constant_is_named_and_its_remedy_works(setout, tmp_path, layout, too_long):
    stations = [setup(name, targets, too_long) for name, targets in LAYOUTS[layout]]
    write(tmp_path, *stations)
    ran = setout("run", tmp_path, "--json")
    assert ran.code == 1
    assert f"constant = {-too_long:.4f}" in ran.problem("prism_constant")["message"]
    assert not {"rejected", "in doubt"} & {point["plan"] for point in ran.json["control"]}
    assert "P" not in by_name(tmp_path / "out/points.csv")

    write(tmp_path, *stations, toml=f'[[prism_constant]]\nfile = "ts.rw5"\nconstant = {-too_long}')
    assert setout("run", tmp_path, "--strict").code == 0
    assert numbers(by_name(tmp_path / "out/points.csv")["P"]) == approx(DETAIL, abs=MM)


def test_only_the_day_with_the_wrong_prism_is_withheld(setout, tmp_path):
    write(tmp_path, setup("K1", ["K2", "K3", "K4", "K5"]))
    (tmp_path / "next.rw5").write_text(rw5_text(setup("K2", ["K1", "K3", "K4", "K5"], 0.0175, "Q")))
    assert setout("run", tmp_path, "--json").problem("prism_constant")["file"] == "next.rw5"
    assert {"P", "Q"} & set(by_name(tmp_path / "out/points.csv")) == {"P"}


def test_a_scale_is_not_taken_for_a_prism(setout, tmp_path):
    write(tmp_path, setup("K1", ["K2", "K3", "K4", "K5"], scale=1.0003))
    codes = setout("run", tmp_path, "--json").codes
    assert "common_scale" in codes and "prism_constant" not in codes


def test_one_distance_names_the_prism_as_a_possible_cause(setout, tmp_path):
    write(tmp_path, setup("K1", ["K3"], 0.0344))
    ran = setout("run", tmp_path, "--json")
    assert ran.code == 1
    assert "-0.0344" in ran.problem("backsight_check")["message"]


def test_adjust_names_a_prism_constant(setout, tmp_path):
    write(tmp_path, setup("K1", ["K2", "K3", "K4", "K5"], 0.040))
    ran = setout("adjust", tmp_path / "ts.rw5", "--control", tmp_path / "control.csv", "--json")
    assert ran.code == 1
    assert "constant = -0.0400" in ran.problem("prism_constant")["message"]


def test_millimetres_typed_for_metres(setout, tmp_path):
    write(tmp_path, setup("K1", ["K2"]), toml='[[prism_constant]]\nfile = "*"\nconstant = -30')
    ran = setout("run", tmp_path, "--json")
    assert ran.code == 2
    assert "write -0.03" in ran.json["problems"][0]["message"]


@pytest.mark.parametrize("selection", ['name = "K1"', 'file = "ts.rw5"\nline = 4'])
def test_an_instrument_height(setout, tmp_path, selection):
    mistyped = setup("K1", ["K2"])
    mistyped.instrument_height = 1.15
    toml = f"[[instrument_height]]\n{selection}\nheight = 1.55"
    write(tmp_path, mistyped, setup("K3", ["K4"], detail="Q"), toml=toml)
    assert setout("run", tmp_path, "--strict").code == 0
    points = by_name(tmp_path / "out/points.csv")
    assert [float(points[name]["height"]) for name in "PQ"] == approx([DETAIL[2]] * 2, abs=MM)


def test_two_files_numbered_from_one(setout, tmp_path):
    first = make_job(tmp_path, design=None, noise=0)
    second = Rw5Log(Site(), 2, 0)
    second.wait(86_400)
    second.shoot("CP1", CONTROL["CP1"])
    for number in range(1, 9):
        first.shoot(str(number), (1000.0 + number, 2000.0, 250.0))
        second.shoot(str(number), (1000.0, 2010.0 + 5 * number, 250.0))
    first.write(tmp_path / "day.rw5")
    second.write(tmp_path / "next.rw5")
    ran = setout("run", tmp_path, "--json")
    assert ran.codes.count("conflict") == 1
    assert "prefix" in ran.problem("conflict")["message"]

    (tmp_path / "job.toml").write_text('[files."next.rw5"]\nprefix = "B-"')
    assert "conflict" not in setout("run", tmp_path, "--json").codes
    points = by_name(tmp_path / "out/points.csv")
    assert numbers(points["1"]) == approx((1001, 2000, 250), abs=MM)
    assert numbers(points["B-1"]) == approx((1000, 2015, 250), abs=MM)
    assert "B-CP1" not in points


@pytest.mark.parametrize("prefixed", ["ts.rw5", "ts2.rw5"])
def test_a_station_from_another_file_keeps_its_name(setout, tmp_path, prefixed):
    first = setup("K1", ["K2"], detail="1")
    first.shoot("T", FREE)
    second = Station("T", FREE, backsight="K1")
    second.shoot("K1", MARKS["K1"])
    second.shoot("1", (530.0, 350.0, 80.0))
    write(tmp_path, first, toml=f'[files."{prefixed}"]\nprefix = "B-"')
    (tmp_path / "ts2.rw5").write_text(rw5_text(second))
    assert setout("run", tmp_path, "--strict").code == 0
    assert {"1", "B-1", "T"} <= set(by_name(tmp_path / "out/points.csv"))


@pytest.mark.parametrize("constant", [0.03, -0.03])
def test_backsights_that_all_miss_alike_give_one_warning(setout, tmp_path, constant):
    """With no control, each station is where the instrument stored it."""
    marks = {f"S{n}": (100.0 * n, 40.0 * (n % 2), 50.0) for n in range(6)}
    stations = []
    for behind, name in itertools.pairwise(marks):
        station = Station(name, marks[name], backsight=behind)
        station.shoot(behind, marks[behind])
        station.shots = [replace(shot, slope=shot.slope - constant) for shot in station.shots]
        stations.append(station)
    first = "SP,PNS0,N 0.0,E 0.0,EL50.0,--\r\nOC,"
    (tmp_path / "day.rw5").write_text(
        rw5_text(*stations, with_coordinates=True).replace("OC,", first, 1)
    )
    ran = setout("run", tmp_path, "--json")
    assert "backsight_check" not in ran.codes
    assert f"constant = {constant:g}." in ran.problem("prism_constant")["message"]
