"""Simulated days whose bases are wrong by known amounts, against the true points."""

from datetime import datetime

import numpy as np
import pytest
from pytest import approx

import parsers
from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.rw5 import Rw5Log, packed
from fixtures.simulator.site import Site, write_points
from tests.support import CORPUS, MM, by_name, needs_corpus, numbers, rows

SITE = Site()
B1 = (1120.0, 1900.0, 250.0)
OFF = (0.9, -1.3, 2.1)
NONE = (0, 0, 0)
TOPO = {"T1": (1010.0, 2040.0, 250.4), "T2": (960.0, 1950.0, 249.1), "T3": (1060.0, 1990.0, 251.0)}
FIRST = {"K1": (940.0, 2050.0, 249.9), "K2": (1030.0, 1920.0, 250.2)}


def some(*names):
    return {name: (CONTROL | FIRST | AXES)[name] for name in names}


class Day(Rw5Log):
    """Its base stands at `base`, or is a network's, and is recorded `off` from its place."""

    def __init__(self, day, off=NONE, base=B1, name="B1", controller_knows=False):
        super().__init__(SITE, day, 0.0, datetime(2025, 5, 11 + day, 8, 30))
        self.off, self.controller_knows = off, controller_knows
        if base is not None:
            latitude, longitude, height = SITE.geodetic(moved(base, off))
            place = f"LA{packed(latitude)},LN{packed(longitude)},EL{height + 1.6:.4f}"
            self.lines[4] = f"BP,PN{name},{place},AG1.6000,PA0.0000,ATARP,SRBASE,--"

    def shoot_all(self, points):
        for name, (north, east, height) in points.items():
            line = self.shoot(name, moved((north, east, height), self.off))
            if self.controller_knows:
                self.lines[line] = f"--GS,PN{name},N {north:.4f},E {east:.4f},EL{height:.4f},--"
        return self


@pytest.fixture
def run(setout, tmp_path):
    write_points(tmp_path / "control.csv", CONTROL)
    write_points(tmp_path / "design.csv", AXES)

    def run(*days, toml="", first=None):
        Day(1, **first or {}).shoot_all(CONTROL | FIRST).write(tmp_path / "day1.rw5")
        for number, day in enumerate(days, 2):
            day.write(tmp_path / f"day{number}.rw5")
        (tmp_path / "job.toml").write_text(toml)
        return setout("run", tmp_path, "--json"), by_name(tmp_path / "out/points.csv")

    return run


def assert_true(points, truth=TOPO):
    for name, place in truth.items():
        assert numbers(points[name]) == approx(place, abs=1 * MM), name


def said(ran):
    return [p["code"] for p in ran.json["problems"] if p["severity"] != "info"]


@pytest.mark.parametrize("base", [B1, None], ids=["own base", "network"])
def test_sound_days_are_silent(run, base):
    days = Day(2, base=base).shoot_all(TOPO | some("CP2")), Day(3, base=base).shoot_all(TOPO)
    ran, points = run(*days, first={"base": base})
    assert said(ran) == []
    assert [group["plan"] for group in ran.json["bases"]] == ["reference", "agrees", "agrees"]
    assert_true(points)


@pytest.mark.parametrize("shared", [list(CONTROL), ["CP3"], ["K1"], ["K1", "K2"]])
def test_a_base_that_read_its_position_again_is_shifted_back(run, shared):
    ran, points = run(Day(2, OFF).shoot_all(TOPO | some(*shared)))
    assert (ran.code, said(ran)) == (0, ["base_shifted"])
    assert_true(points, TOPO | CONTROL)
    second = ran.json["bases"][1]
    assert sorted(second["marks"]) == shared
    assert second["shift_height"] == approx(-OFF[2], abs=1 * MM)
    assert np.hypot(second["shift_north"], second["shift_east"]) == approx(
        np.hypot(*OFF[:2]), abs=MM
    )
    # Two shots of HRMS 7 mm on each mark.
    assert second["sd_plan"] == approx(0.007 / len(shared) ** 0.5, rel=0.01)
    assert float(points["T1"]["sd_north"]) > float(points["CP1"]["sd_north"])


def test_control_that_only_the_second_day_shot_ties_it(setout, tmp_path):
    write_points(tmp_path / "control.csv", CONTROL)
    Day(1).shoot_all(some("CP1", "CP2", "CP3", "CP5")).write(tmp_path / "a.rw5")
    Day(2, OFF).shoot_all(TOPO | some("CP4", "CP6")).write(tmp_path / "b.rw5")
    assert len(setout("run", tmp_path, "--json").json["calibration"]["used"]) == 6
    assert_true(by_name(tmp_path / "out/points.csv"))


def test_the_control_may_be_shot_on_the_last_day(setout, tmp_path):
    write_points(tmp_path / "control.csv", CONTROL)
    Day(1, OFF).shoot_all(TOPO | FIRST).write(tmp_path / "a.rw5")
    Day(2).shoot_all(CONTROL | FIRST).write(tmp_path / "b.rw5")
    assert setout("run", tmp_path).code == 0
    assert_true(by_name(tmp_path / "out/points.csv"))


def test_a_shift_is_followed_through_days_and_files(run):
    third = {"U": (1000.0, 2000.0, 250.0)}
    fourth = {"V": (1001.0, 2007.0, 250.3)}
    _, points = run(
        Day(2, OFF).shoot_all(TOPO | some("CP1")),
        Day(3, (-2.0, 0.4, -1.0)).shoot_all(third | TOPO),
        Day(4, OFF).shoot_all(fourth),
    )
    assert_true(points, TOPO | third | fourth)


@pytest.mark.parametrize("pegs", [{}, some("A1", "B2")], ids=["nothing shared", "only pegs"])
def test_a_moved_base_that_nothing_ties_is_withheld(run, tmp_path, pegs):
    ran, points = run(Day(2, OFF).shoot_all(TOPO | pegs), Day(3).shoot_all(pegs | FIRST))
    assert ran.code == 1 and not set(TOPO) & set(points)
    assert 'position = "same mark"' in ran.problem("base_withheld")["message"]
    withheld = {
        row["name"] for row in rows(tmp_path / "out/rejected.csv") if row["check"] == "base"
    }
    assert withheld == {*TOPO, *pegs}
    assert ran.json["stakeout"]["verdict"] == "issued"


@pytest.mark.parametrize(
    ("position", "day"),
    [("same mark", {"off": OFF}), ("recorded", {"base": (900.0, 2200.0, 248.0), "name": "B2"})],
)
def test_the_setting_settles_an_untied_base(run, position, day):
    toml = f'[[base]]\nfile = "day2.rw5"\nposition = "{position}"'
    ran, points = run(Day(2, **day).shoot_all(TOPO), toml=toml)
    assert said(ran) == []
    assert_true(points)


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ({"base": FIRST["K1"], "name": "7"}, []),
        ({"base": CONTROL["CP5"], "name": "CP5", "off": OFF}, ["base_shifted"]),
        ({"base": FIRST["K2"], "name": "K2", "off": OFF}, ["base_shifted"]),
        ({"off": OFF, "controller_knows": True}, ["base_shifted"]),
        ({"off": (0, 0, 0.2), "base": FIRST["K1"], "name": "7"}, ["base_shifted"]),
    ],
    ids=["on a shot", "on control", "on a named shot", "shifted on the controller", "too high"],
)
def test_a_base_is_followed_without_a_check_shot(run, day, expected):
    ran, points = run(Day(2, **day).shoot_all(TOPO))
    assert said(ran) == expected
    assert_true(points)


def test_another_network_needs_two_marks_and_one_withholds(run):
    other = {"off": (0.45, 0.6, 0.0), "base": None}
    ran, points = run(Day(2, **other).shoot_all(TOPO | some("CP1", "CP4")), first={"base": None})
    assert said(ran) == ["base_shifted"]
    assert_true(points)
    ran, points = run(Day(2, **other).shoot_all(TOPO | some("CP1")), first={"base": None})
    assert said(ran) == ["base_withheld"] and not set(TOPO) & set(points)
    assert_true(points, CONTROL)


def test_one_bad_check_among_good_ones_shifts_nothing(run):
    checks = some("CP1", "CP2") | {"CP3": moved(CONTROL["CP3"], (0.2, 0, 0))}
    ran, points = run(Day(2).shoot_all(TOPO | checks))
    assert said(ran) == ["conflict"]
    assert_true(points)


def test_a_wrong_pole_shifts_only_the_shots_made_with_it(run):
    day = Day(2)
    day.off = (0, 0, 0.2)
    day.shoot_all(some("CP1", "CP2") | {"T1": TOPO["T1"]})
    day.off = NONE
    day.set_pole(1.5)
    ran, points = run(day.shoot_all({"T2": TOPO["T2"]}))
    assert numbers(points["T1"]) == approx(TOPO["T1"], abs=1 * MM)
    assert points["T2"]["height"] == "" and points["T2"]["north"] != ""
    assert ran.code == 1


def test_two_rows_numbered_from_one_are_not_a_shift(run):
    def kerb(east):
        return {str(number): (950.0 + 10 * number, east, 250.0) for number in range(1, 9)}

    ran, _ = run(Day(2).shoot_all(kerb(1950.0)), Day(3).shoot_all(kerb(1957.0) | TOPO))
    assert "base_shifted" not in ran.codes and said(ran)


def test_shots_that_the_controller_stored_elsewhere_are_named(run):
    day = Day(2).shoot_all(TOPO | some("CP1"))
    for name, (north, east, height) in (("X1", TOPO["T1"]), ("X2", TOPO["T2"])):
        line = day.shoot(name, (north + 5, east, height))
        day.lines[line] = f"--GS,PN{name},N {north + 5.3:.4f},E {east:.4f},EL{height:.4f},--"
    ran, _ = run(day)
    message = ran.problem("controller_departs")["message"]
    assert said(ran) == ["controller_departs"] and "(X1, X2)" in message and "300.0 mm" in message


def test_an_accepted_calibration_keeps_its_base(setout, run, tmp_path):
    run()
    before = (tmp_path / "out/stakeout/gnss.csv").read_bytes()
    latitude = f"{SITE.geodetic(B1)[0]:.8f}N"
    assert latitude in rows(tmp_path / "out/stakeout/gnss.csv")[0]["base"]
    assert latitude in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert setout("accept", tmp_path).code == 0
    (tmp_path / "day1.rw5").unlink()
    Day(2, OFF).shoot_all(TOPO | CONTROL).write(tmp_path / "day2.rw5")
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, said(ran)) == (0, ["base_shifted"])
    assert_true(by_name(tmp_path / "out/points.csv"))
    assert (tmp_path / "out/stakeout/gnss.csv").read_bytes() == before

    Day(2, OFF).shoot_all(TOPO).write(tmp_path / "day2.rw5")
    assert "base_withheld" in setout("run", tmp_path, "--json").codes


@needs_corpus
def test_a_real_survx_job_comes_onto_its_controllers_coordinates(setout, tmp_path):
    """Its base was started anew 1.4 m and 37.5 m away, and the controller was shifted to suit."""
    path = CORPUS / "field/rw5/survx40_south.rw5"
    (tmp_path / path.name).write_bytes(path.read_bytes())
    stored = parsers.read(path).gnss.drop_duplicates("name", keep=False).set_index("name")
    stored = stored[["controller_north", "controller_east", "controller_height"]]
    listed = {name: tuple(stored.loc[name]) for name in ("110", "200", "300", "400", "500")}
    write_points(tmp_path / "control.csv", listed)
    (tmp_path / "job.toml").write_text(
        '[quality]\nprofile = "topographic"\n[calibration]\nmethod = "helmert"'
    )
    ran = setout("run", tmp_path, "--json")
    points = by_name(tmp_path / "out/points.csv")
    misses = {
        name: np.abs(numbers(points[name]) - stored.loc[name].to_numpy()).max()
        for name in points
        if name in stored.index
    }
    assert len(misses) > 500
    # The one shot between the base's restart and the controller's shift.
    assert [name for name, miss in misses.items() if miss > 15 * MM] == ["base1"]
    assert "base_shifted" in ran.codes


def test_checks_that_disagree_are_named(run):
    second = Day(2, OFF).shoot_all(TOPO | some("CP2") | {"CP3": moved(CONTROL["CP3"], (0, 0.4, 0))})
    second.lines[4] = Day(2, base=(700.0, 1800.0, 250.0), name="B2").lines[4]
    ran, _ = run(second)
    assert (
        "CP2, CP3 fail, and differ from each other by 400"
        in ran.problem("base_withheld")["message"]
    )


def test_accepted_control_ties_a_base_when_the_list_is_gone(run, setout, tmp_path):
    run()
    assert setout("accept", tmp_path).code == 0
    (tmp_path / "control.csv").unlink()
    (tmp_path / "day1.rw5").unlink()
    Day(2, OFF).shoot_all(TOPO | some("CP2", "CP5")).write(tmp_path / "day2.rw5")
    assert setout("run", tmp_path).code == 0
    assert_true(by_name(tmp_path / "out/points.csv"))
