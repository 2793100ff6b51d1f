import shutil

import numpy as np
import pytest

from fixtures.simulator.demo import CONTROL
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import Site, write_points
from tests.gnss.test_bases_and_days import OFF, TOPO, Day, assert_true, some
from tests.support import FIXTURES, MM, by_name, make_job, visible_files


def measure_again(folder, seed=7, **moved):
    log = Rw5Log(Site(), seed, 0.002)
    for name, point in CONTROL.items():
        log.shoot(name, np.add(point, moved.get(name, 0)))
    log.write(folder / f"later-{seed}.rw5")


def test_accepting_moves_nothing_and_new_files_only_check(setout, demo, tmp_path):
    setout("run", demo)
    issued = visible_files(demo / "out/stakeout")
    assert setout("accept", demo, "--json").json["calibration"]["checks"] == []
    assert visible_files(demo / "out/stakeout") == issued
    assert setout("accept", demo).code == 2

    job = tmp_path / "job"
    make_job(job)
    setout("accept", job)
    issued = visible_files(job / "out/stakeout")
    measure_again(job)
    ran = setout("run", job, "--json")
    assert (ran.code, len(ran.json["calibration"]["checks"])) == (0, len(CONTROL))
    assert visible_files(job / "out/stakeout") == issued
    setout("accept", job, "--force")
    assert visible_files(job / "out/stakeout") != issued
    assert list((job / ".setout").glob("calibration-until-*.toml"))


@pytest.mark.parametrize(("move", "key"), [((0.05, 0, 0), "north"), ((0, 0, 0.08), "height")])
def test_drift_is_seen_though_earlier_days_outvote_it(setout, tmp_path, move, key):
    make_job(tmp_path)
    measure_again(tmp_path, 5)
    setout("accept", tmp_path)
    issued = visible_files(tmp_path / "out/stakeout")
    measure_again(tmp_path, CP3=move)
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.problem("calibration_drift")["file"]) == (1, "later-7.rw5")
    (failed,) = (check for check in ran.json["calibration"]["checks"] if not check["passed"])
    assert (failed["name"], failed[key]) == ("CP3", pytest.approx(max(move), abs=10 * MM))
    assert visible_files(tmp_path / "out/stakeout") == issued


def test_a_point_rejected_at_acceptance_is_no_drift(setout, tmp_path):
    make_job(
        tmp_path, control=CONTROL | {"CP4": np.add(CONTROL["CP4"], (0.2, 0, 0))}, truth=CONTROL
    )
    setout("accept", tmp_path)
    measure_again(tmp_path)
    assert setout("run", tmp_path).code == 0
    write_points(tmp_path / "control.csv", CONTROL)
    assert "control_changed" in setout("run", tmp_path, "--json").codes


def test_the_field_files_may_be_archived_away(setout, tmp_path):
    make_job(tmp_path)
    setout("accept", tmp_path)
    issued = visible_files(tmp_path / "out/stakeout")
    (tmp_path / "day.rw5").unlink()
    (tmp_path / "control.csv").unlink()
    assert setout("run", tmp_path).code == 0
    assert visible_files(tmp_path / "out/stakeout") == issued


def test_a_failed_calibration_cannot_be_accepted(setout, tmp_path):
    make_job(
        tmp_path, control={name: (e, n, h) for name, (n, e, h) in CONTROL.items()}, truth=CONTROL
    )
    assert setout("accept", tmp_path, "--json").codes == ["nothing_to_accept"]
    assert not (tmp_path / "calibration.toml").exists()


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("format = 1", "format = 2", "newer_format"),
        ("shift = ", "shift = 1 # ", "accepted_differs"),
        ("matrix", "matrx", "settings"),
    ],
)
def test_format_1_gives_the_files_it_gave_and_an_edit_is_refused(setout, tmp_path, old, new, code):
    job = shutil.copytree(FIXTURES / "stored/format-1", tmp_path / "job")
    stored = {path.read_bytes() for path in (job / "state/runs").iterdir()}
    shutil.rmtree(job / "state")
    assert setout("run", job).code == 0
    assert (job / "out/stakeout/gnss.csv").read_bytes() in stored
    toml = job / "calibration.toml"
    toml.write_text(toml.read_text().replace(old, new))
    refused = setout("run", job, "--json")
    assert (refused.code, refused.codes) == (2, [code])
    assert not (job / "out/stakeout").exists()


def test_a_stored_base_table_opens_and_later_days_are_held_to_it(setout, tmp_path):
    job = shutil.copytree(FIXTURES / "stored/format-1-base", tmp_path / "job")
    issued = by_name(job / "gnss.csv")
    (job / "gnss.csv").unlink()
    Day(2, OFF).shoot_all(TOPO | some("CP1", "CP2")).write(job / "day2.rw5")
    ran = setout("run", job, "--json")
    assert ran.code == 0 and "base B1 at 48.92399315N" in ran.problem("base_shifted")["message"]
    assert_true(by_name(job / "out/points.csv"))
    now = by_name(job / "out/stakeout/gnss.csv")
    assert all(row.items() <= now[name].items() for name, row in issued.items())
