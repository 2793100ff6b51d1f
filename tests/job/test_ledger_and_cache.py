import json
import os
import shutil
import sqlite3
import sys
import zipfile

import pandas as pd
import pytest

from fixtures.simulator import formats
from fixtures.simulator.demo import CONTROL
from parsers import registry
from pipeline.job import log as job_log
from pipeline.job.cache import ParseCache
from tests.support import FIXTURES, MM, by_name, make_job, parse, visible_files


@pytest.fixture
def parsed(monkeypatch):
    # Imported first, or it would keep the stand-in and list the exports that it reads back.
    import pipeline.export.calibrations.read_back  # noqa: F401

    names, real = [], registry.parse

    def watched(source):
        # Each calibration file is read back as it is written.
        if source.name != "calibration":
            names.append(source.name)
        return real(source)

    monkeypatch.setattr(registry, "parse", watched)
    return names


def test_an_unchanged_job_does_no_work_and_exits_as_before(setout, tmp_path, monkeypatch):
    make_job(tmp_path)
    (tmp_path / "broken.rw5").write_bytes(b"\0\1\2")
    first = setout("run", tmp_path, "--json")
    written = (tmp_path / "out/points.csv").stat().st_mtime_ns
    monkeypatch.setattr("pipeline.job.computing.Computation", None)
    again = setout("run", tmp_path, "--json")
    assert (again.code, again.json) == (1, first.json)
    assert (tmp_path / "out/points.csv").stat().st_mtime_ns == written
    assert len(setout("history", tmp_path, "--json").json["runs"]) == 1


def test_only_changed_files_and_settings_are_parsed_again(setout, demo, parsed):
    setout("run", demo)
    clean = visible_files(demo / "out")
    parsed.clear()
    setout("run", demo, "--force")
    assert (parsed, visible_files(demo / "out")) == ([], clean)
    with (demo / "job.toml").open("a") as toml:
        toml.write('\n[files."design.csv"]\nencoding = "utf-8"\n')
    setout("run", demo)
    assert parsed == ["design.csv"]


@pytest.mark.parametrize("name", [*formats.OPTICAL, *formats.STREAMS, *formats.LEVELS])
def test_the_cache_gives_back_what_was_parsed(tmp_path, name):
    data, cache = parse(formats.sample(name, 20)), ParseCache(tmp_path)
    cache.store(tmp_path / "entry", data)
    loaded = cache.load(tmp_path / "entry")
    assert (loaded.format, loaded.axes, loaded.problems) == (data.format, data.axes, data.problems)
    for table in data.tables:
        pd.testing.assert_frame_equal(loaded.tables[table], data.tables[table], check_exact=True)


def test_a_damaged_cache_is_rebuilt_and_a_lost_result_rewritten(setout, demo):
    setout("run", demo)
    clean = visible_files(demo / "out")
    for entry in (demo / ".setout/cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-30] + bytes(30))
    (demo / "out/stakeout/gnss.csv").unlink()
    assert setout("run", demo).code == 0
    assert visible_files(demo / "out") == clean


@pytest.mark.parametrize(
    "damage", [lambda _: b"not a database" * 99, lambda old: old[:5000], lambda _: b""]
)
def test_a_damaged_ledger_is_set_aside_with_one_warning(setout, tmp_path, damage):
    make_job(tmp_path)
    setout("run", tmp_path)
    ledger = tmp_path / ".setout/ledger.sqlite"
    ledger.write_bytes(damaged := damage(ledger.read_bytes()))
    assert setout("run", tmp_path, "--json").problem("ledger_damaged")["severity"] == "warning"
    assert (tmp_path / ".setout/damaged-1/ledger.sqlite").read_bytes() == damaged
    assert "ledger_damaged" not in setout("run", tmp_path, "--json").codes


def test_a_result_that_was_saved_over_is_kept(setout, tmp_path):
    make_job(tmp_path)
    setout("run", tmp_path)
    (tmp_path / "out/points.csv").write_text("my notes")
    assert "result_edited" in setout("run", tmp_path, "--json").codes
    assert next((tmp_path / "out/.setout-edited").rglob("points.csv")).read_text() == "my notes"


def test_history_compares_traces_and_restores(setout, tmp_path):
    make_job(tmp_path, noise=0)
    setout("run", tmp_path)
    first = visible_files(tmp_path / "out")
    issued = shutil.copy(tmp_path / "out/stakeout/gnss.csv", tmp_path / ".setout/copy")
    assert setout("history", tmp_path, "--which", issued, "--json").json["current"]
    make_job(
        tmp_path, noise=0, truth={name: (n + 0.01, e, h) for name, (n, e, h) in CONTROL.items()}
    )
    (tmp_path / "notes.md").write_text("dry")
    setout("run", tmp_path)

    diff = setout("history", tmp_path, "--diff", 1, 2, "--json").json
    assert diff["files"] == {"added": ["notes.md"], "removed": [], "changed": ["day.rw5"]}
    assert diff["calibration"]["shift"] == pytest.approx(0.010, abs=0.3 * MM)
    assert "shifts the stake-out" in setout("history", tmp_path, "--diff", 1, 2).out
    traced = setout("history", tmp_path, "--which", issued, "--json").json
    assert ([issue["run"] for issue in traced["issued"]], traced["current"]) == ([1], False)
    assert setout("history", tmp_path, "--which", tmp_path / "notes.md").code == 1
    assert setout("history", tmp_path, "--restore", 1).code == 0
    assert visible_files(tmp_path / "restored-1") == first
    assert "Nothing has changed" in setout("run", tmp_path).err
    assert setout("history", tmp_path, "--restore", 9).code == 2


def test_retention_drops_old_files_and_keeps_their_checksums(setout, tmp_path):
    for seed in (1, 2, 3):
        make_job(tmp_path, seed=seed, toml="[history]\nkeep_runs = 2")
        setout("run", tmp_path)
    runs = setout("history", tmp_path, "--json").json["runs"]
    assert [run["restorable"] for run in runs] == [False, True, True]
    assert "not_kept" in setout("history", tmp_path, "--restore", 1, "--json").codes
    assert setout("history", tmp_path, "--diff", 2, 3, "--json").json["points"]["moved"]


def test_a_ledger_of_format_1_opens_and_a_newer_one_is_refused(setout, tmp_path):
    job = shutil.copytree(FIXTURES / "stored/format-1", tmp_path / "job")
    (job / "state").rename(job / ".setout")
    assert [run["run"] for run in setout("history", job, "--json").json["runs"]] == [1, 2]
    assert setout("history", job, "--diff", 1, 2, "--json").json["files"]["added"] == [
        "calibration.toml"
    ]
    assert setout("run", job).code == 0
    changed = setout("history", job, "--diff", 2, 3, "--json").json["settings"]
    assert "calibration.heights" in str(changed) and "calibration.refit" not in str(changed)
    with sqlite3.connect(job / ".setout/ledger.sqlite") as database:
        database.execute("PRAGMA user_version = 2")
    database.close()
    refused = setout("run", job, "--json")
    assert (refused.code, refused.codes) == (2, ["newer_format"])


def test_a_job_stored_by_0_2_gives_the_coordinates_that_it_gave(setout, tmp_path):
    job = shutil.copytree(FIXTURES / "stored/version-0.2", tmp_path / "job")
    (job / "state").rename(job / ".setout")
    assert setout("history", job, "--restore", 3, "--to", tmp_path / "then").code == 0
    ran = setout("run", job, "--json")
    assert ran.code == 0 and ran.json["calibration"]["accepted"]
    then, now = (by_name(out / "stakeout/gnss.csv") for out in (tmp_path / "then", job / "out"))
    assert then and all(row.items() <= now[name].items() for name, row in then.items())


def test_copies_and_longer_downloads_count_once(setout, tmp_path):
    log = make_job(tmp_path, toml='[[exclude]]\nfile = "day.rw5"\nname = "CP2"')
    log.shoot("LATER", (1000, 2000, 250))
    log.write(tmp_path / "friday/job.rw5")
    shutil.copy(tmp_path / "day.rw5", tmp_path / "day (2).rw5")
    with zipfile.ZipFile(tmp_path / "mail.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x/job.rw5", (tmp_path / "day.rw5").read_text())
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.codes.count("duplicate_file")) == (0, 3)
    points = by_name(tmp_path / "out/points.csv")
    assert {row["records"] for row in points.values()} == {"1"}
    assert "LATER" in points
    assert "CP2" not in points


def test_two_downloads_that_part_ways_share_their_start(setout, tmp_path):
    for name in ("A", "B"):
        log = make_job(tmp_path)
        log.shoot(name, (1000 + ord(name), 2000, 250))
        log.write(tmp_path / f"{name}.rw5")
    assert "duplicate_records" in setout("run", tmp_path, "--json").codes
    points = by_name(tmp_path / "out/points.csv")
    assert {"A", "B"} < set(points)
    assert {row["records"] for row in points.values()} == {"1"}


def test_a_total_station_file_saved_again_counts_once(setout, demo):
    once = setout("run", demo, "--json").json["total_station"]
    text = (demo / "field/2025-05-14-total-station.rw5").read_text()
    (demo / "again.rw5").write_bytes(text.encode("utf-16"))
    assert setout("run", demo, "--json").json["total_station"] == once


def test_archives_are_read_within_limits(setout, tmp_path, monkeypatch):
    make_job(tmp_path)
    with zipfile.ZipFile(tmp_path / "day.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "day.rw5", "day.rw5")
        archive.writestr("inner.zip", b"PK")
    (tmp_path / "day.rw5").unlink()
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.problem("nested_archive")["file"]) == (0, "day.zip/inner.zip")
    assert by_name(tmp_path / "out/points.csv")["CP1"]["file"] == "day.zip/day.rw5"
    whole = (tmp_path / "day.zip").read_bytes()
    monkeypatch.setattr("pipeline.job.archives.MAX_ARCHIVE_BYTES", 100)
    assert "too_large" in setout("run", tmp_path, "--force", "--json").codes
    (tmp_path / "day.zip").write_bytes(whole[:300])
    assert setout("run", tmp_path, "--json").problem("bad_archive")["file"] == "day.zip"


@pytest.mark.skipif(sys.platform == "win32", reason="a folder's mode means nothing on Windows")
def test_a_read_only_job_keeps_its_state_beside_the_results(setout, tmp_path):
    job, out = tmp_path / "job", tmp_path / "results"
    make_job(job)
    before = sorted(job.iterdir())
    job.chmod(0o555)
    try:
        assert setout("run", job, "--out", out).code == 0
        assert len(setout("history", job, "--out", out, "--json").json["runs"]) == 1
        assert sorted(job.iterdir()) == before
    finally:
        job.chmod(0o755)


def test_a_file_held_open_leaves_the_earlier_run_whole(setout, tmp_path, monkeypatch):
    make_job(tmp_path)
    setout("run", tmp_path)
    earlier, real = visible_files(tmp_path / "out"), os.replace

    def as_windows_does(source, target):
        if source == tmp_path / "out/points.csv":
            raise PermissionError(13, "in use")
        real(source, target)

    make_job(tmp_path, seed=2)
    with monkeypatch.context() as patched:
        patched.setattr(os, "replace", as_windows_does)
        assert "Excel" in setout("run", tmp_path, "--json").problem("file_in_use")["message"]
    assert visible_files(tmp_path / "out") == earlier
    assert setout("run", tmp_path).code == 0
    assert visible_files(tmp_path / "out") != earlier


def test_the_command_after_a_run_gets_the_path_as_one_argument(setout, tmp_path):
    job, seen = tmp_path / "a job; $(x) & y", tmp_path / "seen.json"
    make_job(job)
    script = tmp_path / "after.py"
    script.write_text(f"import json, sys; json.dump(sys.argv[1:], open({str(seen)!r}, 'w'))")
    after = f'"{sys.executable}" "{script}"'
    assert setout("run", job, "--after", after).code == 0
    assert json.loads(seen.read_text()) == [str(job / "out/result.json")]
    script.write_text("raise SystemExit(3)")
    assert setout("run", job, "--after", after).code == 0
    failed = setout("run", job, "--after", after, "--force", "--json")
    assert (failed.code, failed.codes[0]) == (1, "after_failed")
    assert setout("run", job, "--after", "no-such-program").code == 2


def test_the_log_rotates(tmp_path, monkeypatch):
    monkeypatch.setattr(job_log, "_MOST_BYTES", 200)
    for number in range(40):
        job_log.log(tmp_path / "log", f"run {number}: 100%s")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log", "log.1", "log.2", "log.3"]
    assert (tmp_path / "log").read_text().endswith("run 39: 100%s\n")
