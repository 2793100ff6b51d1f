"""A run held against the last one, and an accepted calibration that goes missing."""

import shutil
from datetime import datetime

import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import Site, write_points
from tests.support import FIXTURES, MM, make_job, visible_files


def shifted(points, north=0.0, east=0.0, up=0.0):
    return {name: (n + north, e + east, h + up) for name, (n, e, h) in points.items()}


def second_day(folder, points, name="day2.rw5"):
    log = Rw5Log(Site(), 2, 0, datetime(2025, 5, 13, 9, 0))
    for own, point in points.items():
        log.shoot(own, point)
    log.write(folder / name)


def said(ran):
    return [p["code"] for p in ran.json["problems"] if p["severity"] != "info"]


@pytest.fixture
def run(setout, tmp_path):
    make_job(tmp_path, noise=0)
    assert setout("run", tmp_path, "--json").json["changes"] is None
    return lambda *flags: setout("run", tmp_path, "--json", *flags)


@pytest.mark.parametrize(
    ("move", "expected", "codes"),
    [
        ({"north": 0.003}, (0.003, 0.0), []),
        ({"north": 0.006, "east": 0.008}, (0.010, 0.0), ["stakeout_moved"]),
        ({"up": -0.010}, (0.0, 0.010), ["stakeout_moved"]),
    ],
)
def test_a_second_day_moves_the_stake_out_by_half_its_shift(run, tmp_path, move, expected, codes):
    second_day(tmp_path, shifted(CONTROL, **move))
    ran = run()
    changes = ran.json["changes"]
    assert (said(ran), changes["added"], changes["since_run"]) == (codes, ["day2.rw5"], 1)
    moved = (changes["issued"]["horizontal"], changes["issued"]["height"])
    assert moved == approx((expected[0] / 2, expected[1] / 2), abs=0.3 * MM)
    if codes:
        assert "added: day2.rw5" in ran.problem("stakeout_moved")["message"]
    # Neither running it again nor a photograph takes the warning away.
    before = visible_files(tmp_path / "out")
    run("--force")
    assert visible_files(tmp_path / "out") == before
    (tmp_path / "peg.jpg").write_bytes(b"\xff\xd8\0\0\1")
    assert run().json["changes"] == changes


def test_an_edit_of_the_design_or_control_explains_its_move(run, tmp_path):
    write_points(tmp_path / "design.csv", AXES | shifted({"A1": AXES["A1"]}, north=0.4))
    ran = run()
    assert (said(ran), ran.json["changes"]["issued"]["points"]) == ([], 0)
    write_points(tmp_path / "control.csv", shifted(CONTROL, east=0.05))
    ran = run()
    assert said(ran) == []
    assert ran.json["changes"]["issued"]["horizontal"] == approx(0.05, abs=0.3 * MM)


def test_a_small_edit_does_not_excuse_a_large_move(run, tmp_path):
    write_points(tmp_path / "control.csv", CONTROL | shifted({"CP1": CONTROL["CP1"]}, up=0.0002))
    write_points(tmp_path / "design.csv", AXES | shifted({"A1": AXES["A1"]}, north=0.4))
    second_day(tmp_path, shifted(CONTROL, north=0.012))
    ran = run()
    assert said(ran) == ["stakeout_moved"]
    assert ran.json["changes"]["issued"]["points"] == len(AXES) - 1


def test_a_setting_is_named_as_the_cause_across_a_run_that_issued_nothing(run, tmp_path):
    (tmp_path / "design.csv").rename(tmp_path / ".away")
    assert run().json["changes"]["removed"] == ["design.csv"]
    (tmp_path / ".away").rename(tmp_path / "design.csv")
    (tmp_path / "job.toml").write_text('[[pole]]\nfile = "day.rw5"\nheight = 2.1')
    ran = run()
    assert "Since run 1," in ran.problem("stakeout_moved")["message"]
    (tmp_path / "job.toml").write_text('[[pole]]\nfile = "day.rw5"\nheight = 2.2')
    ran = run()
    assert "changed: job.toml (pole)" in ran.problem("stakeout_moved")["message"]
    assert ran.json["changes"]["issued"]["height"] == approx(0.1, abs=0.2 * MM)


def test_a_vanished_file_is_a_warning_and_a_renamed_one_is_not(run, tmp_path):
    second_day(tmp_path, {"T1": (1000, 2000, 250)})
    assert run().json["changes"]["points_added"] == 1
    (tmp_path / "day2.rw5").rename(tmp_path / "tuesday.rw5")
    ran = run()
    assert (said(ran), ran.json["changes"]["renamed"]) == ([], {"tuesday.rw5": "day2.rw5"})
    (tmp_path / "tuesday.rw5").unlink()
    assert "T1" in run().problem("file_vanished")["message"]


def test_the_comparison_outlasts_keeping_one_run(run, tmp_path):
    (tmp_path / "job.toml").write_text("[history]\nkeep_runs = 1")
    second_day(tmp_path, shifted(CONTROL, north=0.012))
    assert said(run()) == said(run("--force")) == ["stakeout_moved"]


@pytest.mark.parametrize("new_name", ["calibration (conflicted copy).toml", ".gone"])
def test_a_lost_calibration_stays_frozen_until_it_is_withdrawn(setout, run, tmp_path, new_name):
    setout("accept", tmp_path)
    frozen = (tmp_path / "out/stakeout/gnss.csv").read_bytes()
    second_day(tmp_path, shifted(CONTROL, north=0.012))
    (tmp_path / "calibration.toml").rename(tmp_path / new_name)
    (tmp_path / ".gone").unlink(missing_ok=True)
    for toml in ("", "not TOML", "# mended"):
        (tmp_path / "job.toml").write_text(toml)
        ran = run()
    assert said(ran) == ["accepted_calibration_missing"]
    assert (tmp_path / "out/stakeout/gnss.csv").read_bytes() == frozen
    assert setout("accept", tmp_path, "--json").codes == ["exists"]
    (tmp_path / new_name).unlink(missing_ok=True)
    assert said(setout("accept", tmp_path, "--withdraw", "--json")) == ["stakeout_moved"]
    assert run("--force").json["calibration"]["accepted"] is None


def test_one_that_the_first_release_accepted_stops_the_run_when_it_is_lost(setout, tmp_path):
    job = shutil.copytree(FIXTURES / "stored/format-1", tmp_path / "job")
    (job / "state").rename(job / ".setout")
    (job / "calibration.toml").rename(tmp_path / "kept")
    for _ in range(2):
        ran = setout("run", job, "--json")
        assert (ran.code, ran.codes) == (2, ["accepted_calibration_lost"])
    (tmp_path / "kept").rename(job / "calibration.toml")
    assert said(setout("run", job, "--json")) == []
