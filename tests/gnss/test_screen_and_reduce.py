"""Screening, repeated occupations and job.toml's corrections."""

import math

import pytest
from pytest import approx

from fixtures.simulator.demo import moved
from fixtures.simulator.rw5 import Quality
from tests.support import MM, by_name, make_job, numbers, rows

P = (1010.0, 2010.0, 250.0)


@pytest.fixture
def log(tmp_path):
    return make_job(tmp_path, noise=0)


@pytest.fixture
def run(setout, tmp_path, log):
    def run(toml=""):
        log.write(tmp_path / "day.rw5")
        (tmp_path / "job.toml").write_text(toml)
        ran = setout("run", tmp_path, "--json")
        return ran, by_name(tmp_path / "out/points.csv"), rows(tmp_path / "out/rejected.csv")

    return run


@pytest.mark.parametrize(
    ("quality", "toml", "expected"),
    [
        (Quality(status="FLOAT"), "", ("status", "float", "fixed")),
        (Quality(status="RTKX"), "", ("status", "rtkx", "fixed")),
        (Quality(satellites=7), "", ("min_satellites", "7", "8")),
        (Quality(hrms=0.021), "", ("max_hrms", "0.021", "0.02")),
        (Quality(vrms=0.041), "", ("max_vrms", "0.041", "0.04")),
        (Quality(hdop=1.6), "", ("max_hdop", "1.6", "1.5")),
        (Quality(hdop=1), "max_vdop = 1.2", ("max_vdop", "1.5", "1.2")),
        (Quality(hdop=2), "max_hdop = false", ("max_pdop", "3.606", "3")),
        (Quality(age=12), "max_age = 5", ("max_age", "12", "5")),
        (Quality(hrms=0.010), 'profile = "precise"', ("max_hrms", "0.01", "0.009")),
    ],
)
def test_each_limit_rejects_with_its_value(run, log, quality, toml, expected):
    line = log.shoot("P", P, quality=quality)
    _, points, (row,) = run(f"[quality]\n{toml}")
    assert "P" not in points
    assert (row["name"], row["file"], row["line"]) == ("P", "day.rw5", str(line))
    assert (row["check"], row["value"], row["limit"]) == expected


def test_a_value_on_the_limit_passes(run, log):
    log.shoot("P", P, quality=Quality(hrms=0.020, vrms=0.040, satellites=8, hdop=1.5))
    assert run()[2] == []


def test_averaged_shots_are_screened_by_their_counts(run, log):
    for name, valid, fixed in (("few", 3, 3), ("mixed", 10, 9), ("good", 10, 10)):
        log.shoot(name, P)
        log.lines += [f"--Valid Readings: {valid} of 10", f"--Fixed Readings: {fixed} of 10"]
    ran, _, rejected = run("[quality]\nmin_epochs = 5")
    assert [(row["name"], row["check"]) for row in rejected] == [
        ("few", "min_epochs"),
        ("mixed", "status"),
    ]
    assert "epochs for 6" in ran.problem("quality_unknown")["message"]


def test_the_summary_names_the_limit_that_most_shots_fail(setout, tmp_path):
    make_job(tmp_path, toml="[quality]\nmin_satellites = 30")
    assert "6 of them on min_satellites = 30" in setout("run", tmp_path).err


def test_occupations_are_weighted_by_their_errors(run, log):
    log.shoot("P", P, quality=Quality(hrms=0.005))
    log.wait(3600)
    log.shoot("P", moved(P, (0.010, 0, 0)), quality=Quality(hrms=0.010))
    ran, points, _ = run()
    point = points["P"]
    assert numbers(point) == approx(moved(P, (0.002, 0, 0)), abs=0.11 * MM)
    own = (2 / 0.005**2 + 2 / 0.010**2) ** -0.5
    # P is near the centre of the six control points, where a fit is as good as their mean.
    of_calibration = ran.json["calibration"]["sigma"] / 6**0.5
    assert float(point["sd_north"]) == approx(math.hypot(own, of_calibration), abs=0.06 * MM)


@pytest.mark.parametrize("position", range(5))
@pytest.mark.parametrize("by", [(0.08, 0, 0), (0, 0, 0.15)])
def test_a_stray_epoch_is_dropped(run, log, position, by):
    lines = [log.shoot("P", moved(P, by) if index == position else P) for index in range(5)]
    _, points, (row,) = run()
    assert numbers(points["P"]) == approx(P, abs=0.11 * MM)
    assert (row["check"], row["line"]) == ("stray", str(lines[position]))


@pytest.mark.parametrize(
    ("here", "there", "pause"),
    [(1, 1, 0), (1, 1, 3600), (2, 2, 0), (5, 3, 0), (2, 6, 0), (5, 1, 3600)],
)
def test_two_places_under_one_name_are_a_conflict(run, log, here, there, pause):
    for _ in range(here):
        log.shoot("P", P)
    log.wait(pause)
    for _ in range(there):
        log.shoot("P", moved(P, (0.05, 0, 0)))
    ran, points, rejected = run()
    assert "P" not in points
    assert len(rejected) == here + there
    assert "50.0 mm" in ran.problem("conflict")["message"]


def test_a_majority_of_occupations_outvotes_one(run, log):
    for by in (0.3, 0, 0):
        log.wait(3600)
        log.shoot("P", moved(P, (by, 0, 0)))
    ran, points, rejected = run()
    assert numbers(points["P"]) == approx(P, abs=0.11 * MM)
    assert len(rejected) == 1 and "conflict" in ran.codes


def test_a_wrong_pole_loses_the_height_until_it_is_corrected(run, log):
    log.shoot("P", P)
    log.set_pole(2.0, true=1.8)
    log.wait(3600)
    line = log.shoot("P", P)
    point = run()[1]["P"]
    assert (float(point["north"]), point["height"]) == (approx(P[0], abs=0.11 * MM), "")
    ran, points, _ = run(f'[[pole]]\nfile = "day.rw5"\nline = {line}\nheight = 1.8')
    assert numbers(points["P"]) == approx(P, abs=0.11 * MM)
    assert ran.json["status"] == "ok"


def test_a_deletion_takes_only_what_came_before_it(run, log):
    log.shoot("P", moved(P, (5, 0, 0)))
    log.delete("P")
    log.shoot("P", P)
    _, points, (row,) = run()
    assert numbers(points["P"]) == approx(P, abs=0.11 * MM)
    assert row["check"] == "deleted"


def test_exclude_and_rename(run, log):
    log.shoot("1", P)
    log.shoot("2", moved(P, (5, 0, 0)))
    line = log.shoot("2", moved(P, (9, 0, 0)))
    ran, points, (row,) = run(
        f'[[exclude]]\nfile = "day.rw5"\nline = {line}\nreason = "knocked"\n'
        '[[rename]]\nname = 1\nto = "2"\n[[rename]]\nname = "2"\nto = "1"\n[[exclude]]\nname = '
        '"absent"'
    )
    assert (float(points["1"]["north"]), float(points["2"]["north"])) == approx(
        (1015, 1010), abs=MM
    )
    assert "knocked" in row["reason"]
    assert "absent" in ran.problem("setting_unused")["message"]


@pytest.mark.parametrize("heading", ["Fix ID", "fix"], ids=["decoded", "not decoded"])
@pytest.mark.parametrize(("statuses", "kept"), [('["4"]', {"A"}), ('["4", "5"]', {"A", "B"})])
def test_statuses_may_be_the_numbers_of_a_position_list(setout, tmp_path, heading, statuses, kept):
    (tmp_path / "shots.csv").write_text(
        f"name,latitude,longitude,ellipsoid height,{heading}\n"
        "A,44.011,-91.61,200,4\nB,44.012,-91.61,200,5\nC,44.013,-91.61,200,1\n"
    )
    (tmp_path / "job.toml").write_text(f"[quality]\nstatuses = {statuses}")
    ran = setout("run", tmp_path, "--json")
    assert set(by_name(tmp_path / "out/points.csv")) == kept
    assert "fix_codes_unknown" not in ran.codes
