"""The as-staked check, against simulated pegs whose true places are known."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.formats import gsi, level_gsi
from fixtures.simulator.rw5 import Quality, Rw5Log
from fixtures.simulator.site import Site, write_points
from fixtures.simulator.total_station import Station, rw5_text
from pipeline.setting_out.decision import decide
from tests.support import MM, by_name, make_job, numbers, rows

# The simulated total station's files are of 14 May.
BEFORE = datetime(2025, 5, 13, 9)
AFTER = datetime(2025, 5, 20, 9)


def off(name, north=0.0, east=0.0, up=0.0):
    return tuple(np.add(AXES[name], (north, east, up)))


def on_control(name="CP1", backsight="CP2", **errors):
    station = Station(name, CONTROL[name], 70.0, backsight=backsight, **errors)
    station.shoot(backsight, CONTROL[backsight])
    return station


def by_rtk(folder, places, start=BEFORE, hrms=0.008, seed=3, noise=0.0):
    log = Rw5Log(Site(), seed, noise, start)
    for name, place in places:
        log.wait(60)
        log.shoot(name, place, quality=Quality(hrms, 1.5 * hrms))
    log.write(folder / f"rtk{start:%d}.rw5")


def checked(setout, folder, *stations):
    if stations:
        (folder / "check.rw5").write_text(rw5_text(*stations))
    ran = setout("run", folder, "--json")
    return ran, by_name(folder / "out/as_staked.csv"), by_name(folder / "out/points.csv")


def warnings(ran):
    return {problem["code"] for problem in ran.json["problems"] if problem["severity"] != "info"}


@pytest.mark.parametrize("hrms", [0.004, 0.008, 0.011, 0.015])
@pytest.mark.parametrize("count", [1, 24, 200])
def test_rates_of_the_decision_rule(hrms, count):
    random = np.random.default_rng(1)
    sigma = np.full(count, hrms / 2**0.5)

    def verdicts(truly_out):
        seen = np.hypot(*(random.normal([[[truly_out]], [[0]]], sigma[0], (2, 500, count))))
        limits = np.full(count, 0.012)
        return np.array([decide(job, limits, sigma, 0 * sigma, 2).verdicts for job in seen])

    assert (verdicts(0.0) == "fail").any(axis=1).mean() <= 0.01
    assert (verdicts(0.012 + 5 * hrms) == "fail").mean() >= 0.99
    assert (verdicts(0.018) == "pass").mean() <= 0.03


def test_rtk_neither_fails_good_pegs_nor_passes_bad_ones(setout, tmp_path):
    make_job(tmp_path)
    places = AXES | {"B3": off("B3", 0.08), "C2": off("C2", 0.018)}
    by_rtk(tmp_path, places.items(), hrms=0.013, noise=0.013 / 2**0.5)
    ran, pegs, _ = checked(setout, tmp_path)
    assert ran.json["as_staked"]["failed"] == ["B3"]
    assert {peg["verdict"] for peg in pegs.values()} == {"fail", "not judged"}
    assert "figure_out" not in ran.codes
    assert "total station" in ran.problem("check_too_coarse")["message"]


@pytest.mark.parametrize("faces", [(1,), (1, 2)])
@pytest.mark.parametrize("first", [(0.025, 0, 0), (0, -0.025, 0), (0.4, 0, 0), (0, 0, 0.05)])
def test_a_peg_moved_within_a_setup(setout, tmp_path, faces, first):
    make_job(tmp_path, noise=0)
    station = on_control(collimation=20.0 * (len(faces) - 1))
    if len(faces) == 2:
        station.shoot("CP2", CONTROL["CP2"], 2)
    for name, place in (("A1", off("A1", *first)), ("B1", AXES["B1"]), ("A1", AXES["A1"])):
        for face in faces:
            station.shoot(name, place, face)
    ran, pegs, points = checked(setout, tmp_path, station)
    assert not warnings(ran)
    assert pegs["A1"]["verdict"] == "pass"
    assert numbers(points["A1"]) == approx(AXES["A1"], abs=MM)
    assert numbers(points["B1"]) == approx(AXES["B1"], abs=MM)


def test_a_peg_moved_between_setups(setout, tmp_path):
    make_job(tmp_path, noise=0, toml='[stakeout]\nprefix = "S"')
    stations = [on_control(), on_control("CP2", "CP3"), on_control("CP3", "CP1")]
    for station, place in zip(
        stations, (off("A1", 0.05), off("A1", 0.05), AXES["A1"]), strict=True
    ):
        station.shoot("SA1", place)
    ran, pegs, points = checked(setout, tmp_path, *stations)
    assert not warnings(ran)
    assert pegs["A1"]["verdict"] == "pass"
    assert numbers(points["SA1"]) == approx(AXES["A1"], abs=MM)


def test_last_goes_by_time_and_not_by_the_files_names(setout, tmp_path):
    make_job(tmp_path, noise=0)
    for day, station, north in ((19, on_control(), 0), (20, on_control("CP3", "CP2"), 0.018)):
        station.shoot("A1", off("A1", north))
        text = rw5_text(station).replace("DT05-14", f"DT05-{day}")
        (tmp_path / f"day{day - 10}.rw5").write_text(text)
    ran, pegs, _ = checked(setout, tmp_path)
    assert warnings(ran) == {"peg_out"}
    assert (pegs["A1"]["file"], pegs["A1"]["deviation"]) == ("day10.rw5", "0.0180")


def test_a_peg_moved_between_rtk_shots(setout, tmp_path):
    make_job(tmp_path, noise=0)
    by_rtk(tmp_path, [("A1", off("A1", 0.06))] * 3 + [("A1", AXES["A1"])])
    ran, pegs, points = checked(setout, tmp_path)
    assert warnings(ran) <= {"check_too_coarse"}
    assert float(pegs["A1"]["deviation"]) < MM
    assert numbers(points["A1"]) == approx(AXES["A1"], abs=MM)
    assert [row["check"] for row in rows(tmp_path / "out/rejected.csv")] == ["superseded"] * 3


def test_later_rtk_counts_only_where_it_shows_a_move(setout, tmp_path):
    make_job(tmp_path, noise=0)
    station = on_control()
    for name in ("A1", "B1"):
        station.shoot(name, AXES[name])
    by_rtk(tmp_path, [("A1", off("A1", 0.014)), ("B1", off("B1", 0.07))], AFTER, hrms=0.012)
    _, pegs, points = checked(setout, tmp_path, station)
    assert (pegs["A1"]["source"], pegs["A1"]["verdict"]) == ("total station", "pass")
    assert (pegs["B1"]["source"], pegs["B1"]["verdict"]) == ("gnss", "fail")
    assert numbers(points["B1"]) == approx(off("B1", 0.07), abs=MM)


@pytest.mark.parametrize("named", ["{}", "S{}", "s{}"])
def test_pegs_do_not_orient_the_station_that_checks_them(setout, tmp_path, named):
    make_job(tmp_path, noise=0, toml='[stakeout]\nprefix = "S"')
    by_rtk(tmp_path, [(named.format(name), place) for name, place in AXES.items()], hrms=0.005)
    station = on_control()
    for name in AXES:
        station.shoot(named.format(name), off(name, 0.02, -0.02))
    ran, pegs, points = checked(setout, tmp_path, station)
    assert {peg["verdict"] for peg in pegs.values()} == {"fail"}
    assert warnings(ran) <= {"peg_out", "names_paired"}
    assert numbers(points[named.format("A1")]) == approx(off("A1", 0.02, -0.02), abs=MM)


def test_pegs_that_place_a_station_are_not_judged_by_it(setout, tmp_path):
    make_job(tmp_path, noise=0)
    corners = ("A1", "A6", "D1", "D6")
    by_rtk(tmp_path, [(name, AXES[name]) for name in corners])
    station = Station("FREE", off("B3", 2.0, 3.0))
    for name in (*corners, "C2"):
        station.shoot(name, AXES[name])
    _, pegs, _ = checked(setout, tmp_path, station)
    assert [name for name, peg in pegs.items() if peg["source"] != "gnss"] == ["C2"]


def levelled(*marks):
    """One line from CP1 through these names and heights, and back."""
    chain = [("CP1", CONTROL["CP1"][2]), *marks, ("CP1", CONTROL["CP1"][2])]
    return level_gsi(
        [
            (a, b, 2.5 + (to - start) / 2, 2.5 - (to - start) / 2)
            for (a, start), (b, to) in pairwise(chain)
        ]
    )


def test_a_levelled_peg_has_its_height_from_the_level(setout, tmp_path):
    make_job(tmp_path, noise=0, toml="[stakeout]\nheight_tolerance = 0.010")
    by_rtk(tmp_path, [("A1", AXES["A1"])])
    marks = [("A1", AXES["A1"][2] + 0.016), ("B1", AXES["B1"][2] - 0.016), ("C1", AXES["C1"][2])]
    (tmp_path / "2025-05-21.gsi").write_text(levelled(*marks))
    ran, pegs, points = checked(setout, tmp_path)
    assert ran.json["as_staked"]["failed"] == ["A1", "B1"]
    assert (float(pegs["A1"]["cut"]), float(pegs["B1"]["fill"])) == approx((0.016, 0.016), abs=MM)
    assert (pegs["C1"]["height_verdict"], pegs["C1"]["verdict"]) == ("pass", "not judged")
    assert float(points["A1"]["height"]) == approx(marks[0][1], abs=MM)


@pytest.mark.parametrize("kind", ["gsi", "csv"])
def test_a_peg_driven_down_and_levelled_again(setout, tmp_path, kind):
    write_points(tmp_path / "control.csv", CONTROL)
    write_points(tmp_path / "design.csv", AXES)
    (tmp_path / "job.toml").write_text("[stakeout]\nheight_tolerance = 0.005")
    for day, high in ((21, 0.03), (22, 0.0)):
        rise = AXES["A1"][2] + high - CONTROL["CP1"][2]
        table = f"from,to,dh,setups\nCP1,A1,{rise:.4f},1\nA1,CP1,{-rise:.4f},1\n"
        text = table if kind == "csv" else levelled(("A1", AXES["A1"][2] + high))
        (tmp_path / f"2025-05-{day}.{kind}").write_text(text)
    ran, pegs, points = checked(setout, tmp_path)
    assert warnings(ran) == {"not_judged"}
    assert pegs["A1"]["height_verdict"] == "pass"
    assert [float(row["height"]) for name, row in points.items() if "A1" in name] == approx(
        [AXES["A1"][2]], abs=MM
    )


def test_a_finer_old_shot_does_not_pass_a_peg_that_a_later_one_finds_out(setout, tmp_path):
    make_job(tmp_path, noise=0)
    near = Station("FREE", off("A1", 5.0, 8.0))
    for name in ("CP1", "CP2", "CP3", "CP4"):
        near.shoot(name, CONTROL[name])
    near.shoot("A1", AXES["A1"])
    far = on_control("CP3", "CP2")
    far.shoot("A1", off("A1", 0.014))
    _, pegs, _ = checked(setout, tmp_path, near, far)
    assert float(pegs["A1"]["deviation"]) == approx(0.014, abs=MM)
    assert pegs["A1"]["verdict"] != "pass"


@pytest.mark.parametrize(
    ("files", "is_guess"),
    [
        (("check", "stake"), True),
        (("day9", "day10"), False),
        (("z2025-05-20", "a2025-05-21"), False),
    ],
)
def test_an_order_that_no_date_gives_is_called_a_guess(setout, tmp_path, files, is_guess):
    make_job(tmp_path, noise=0)
    for file, name, north in zip(files, ("CP1", "CP3"), (0.04, 0.0), strict=True):
        station = Station(name, CONTROL[name])
        station.shoot("CP2", CONTROL["CP2"])
        station.shoot("A1", off("A1", north))
        (tmp_path / f"{file}.gsi").write_text(gsi(station))
    ran, pegs, _ = checked(setout, tmp_path)
    assert pegs["A1"]["file"] == f"{files[1]}.gsi"
    assert ("peg_order_unknown" in ran.codes) == is_guess


def test_a_peg_shot_again_under_its_name_with_an_ending(setout, tmp_path):
    make_job(tmp_path, noise=0, toml="[stakeout]\nradius = 0.2")
    station = on_control()
    station.shoot("A1", off("A1", 0.05))
    station.shoot("A1_2", AXES["A1"])
    station.shoot("GROUND", off("A1", 0.08))
    _, pegs, _ = checked(setout, tmp_path, station)
    assert (pegs["A1"]["measured_as"], pegs["A1"]["verdict"]) == ("A1_2", "pass")


def test_a_pegs_point_is_from_the_finer_instrument(setout, tmp_path):
    make_job(tmp_path, noise=0)
    by_rtk(tmp_path, [("A1", off("A1", 0.014))], AFTER, hrms=0.012)
    station = on_control()
    station.shoot("A1", AXES["A1"])
    _, _, points = checked(setout, tmp_path, station)
    assert numbers(points["A1"]) == approx(AXES["A1"], abs=MM)


def test_sound_pegs_are_not_moved_for_a_setup_that_misses_its_backsight(setout, tmp_path):
    write_points(tmp_path / "control.csv", CONTROL)
    write_points(tmp_path / "design.csv", AXES)
    station = on_control()
    station.shoot("A1", AXES["A1"])
    station.shoot("B1", off("B1", 0.2))
    station.shots = [replace(shot, slope=shot.slope + 0.030) for shot in station.shots]
    ran, pegs, _ = checked(setout, tmp_path, station)
    assert (pegs["A1"]["verdict"], pegs["B1"]["verdict"]) == ("not judged", "fail")
    assert "prism constant" in ran.problem("check_too_coarse")["message"]
