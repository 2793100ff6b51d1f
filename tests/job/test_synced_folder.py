"""A job as sync tools, scanners and people treat it: "Nothing has changed" must stay true."""

import json
import shutil
import struct
import sys
from pathlib import Path

import pytest
from pytest import approx

from fixtures.simulator.demo import AXES
from fixtures.simulator.site import write_points
from pipeline import api
from pipeline.job import computing
from schemas.unforeseen import TRACEBACK_SWITCH
from tests.support import by_name, make_job, visible_files

MOVED = AXES | {"A1": (982.4, 1970.0, 250.6)}


def said(ran):
    return [p["code"] for p in ran.json["problems"] if p["severity"] != "info"]


@pytest.fixture
def job(tmp_path):
    make_job(tmp_path / "job", noise=0)
    return tmp_path / "job"


@pytest.fixture
def run(setout, job):
    return lambda *flags: setout("run", job, "--json", *flags)


@pytest.mark.parametrize("name", ["design.csv", "job.toml"])
def test_a_file_that_changes_during_a_run_and_back_is_read_again(job, monkeypatch, name):
    (job / "job.toml").write_text("")
    before = (job / name).read_bytes()
    other = {"design.csv": before.replace(b"A1,", b"Z9,"), "job.toml": b'[[exclude]]\nname = "CP1"'}
    with monkeypatch.context() as patch:
        # This is asked between taking the fingerprint and reading any file.
        patch.setattr(
            "pipeline.job.runner.keep_edited",
            lambda out: (job / name).write_bytes(other[name]) * [],
        )
        api.run(
            job, progress=lambda step, _: step == "Computing" and (job / name).write_bytes(before)
        )
    again = api.run(job)
    assert not again.unchanged
    assert "A1" in by_name(job / "out/stakeout/site.csv")
    assert "CP1" in again.calibration.used
    assert api.run(job).unchanged


@pytest.mark.parametrize("name", ["design.csv", "day.zip"])
def test_a_passing_lock_is_not_remembered(run, job, monkeypatch, name):
    shutil.make_archive(job / "day", "zip", job, "day.rw5")
    (job / "day.rw5").unlink()
    opened, real = [], Path.open

    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    def locked_after_one_look(path, *arguments, **options):
        opened.append(path.name)
        is_locked = path.name == name and opened.count(name) > 1
        return refuse() if is_locked else real(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", locked_after_one_look)
        if name == "day.zip":
            patch.setattr("zipfile.ZipFile", refuse)
        assert "unreadable" in run().codes
    ran = run()
    assert (ran.code, ran.json["stakeout"]["points"]) == (0, len(AXES))


@pytest.mark.parametrize("setting", ["crs", "geoid"])
def test_heights_follow_a_grid_outside_the_job(job, tmp_path, setting):
    grid = tmp_path / "geoid.gtx"
    value = f"+proj=utm +zone=35 +datum=WGS84 +geoidgrids={grid.as_posix()} +vunits=m +type=crs"
    toml = f"[site]\n{setting} = '{value if setting == 'crs' else '../geoid.gtx'}'"
    (job / "job.toml").write_text(toml)
    (job / "control.csv").unlink()
    heights = []
    for separation in (30.0, 30.25):
        grid.write_bytes(struct.pack(">4d2i16f", 40, 20, 5, 5, 4, 4, *[separation] * 16))
        result = api.run(job)
        heights.append(float(by_name(job / "out/points.csv")["CP1"]["height"]))
    assert heights[0] - heights[1] == approx(0.25, abs=0.001)
    assert result.changes.changed == ["geoid.gtx"]
    assert api.run(job).unchanged


def test_a_grid_installed_for_proj_is_a_change(job, tmp_path, monkeypatch):
    monkeypatch.setattr("pyproj.datadir.get_user_data_dir", lambda: str(tmp_path / "grids"))
    (job / "job.toml").write_text('[site]\ncrs = "EPSG:5563"')
    api.run(job)
    assert api.run(job).unchanged
    (tmp_path / "grids").mkdir()
    (tmp_path / "grids/national.tif").write_bytes(b"a grid")
    assert not api.run(job).unchanged


def test_a_failed_delivery_is_tried_until_it_succeeds(run, tmp_path):
    share = tmp_path / "share"
    script = tmp_path / "deliver.py"
    script.write_text(f"open({str(share / 'log')!r}, 'a').write('x')")
    after = ("--after", f'"{sys.executable}" "{script}"')
    assert [run(*after).code, run().code, run(*after).code] == [1, 0, 1]
    share.mkdir()
    assert [run(*after).code, run(*after).code] == [0, 0]
    assert (share / "log").read_text() == "x"


@pytest.mark.parametrize("has_ledger", [True, False])
def test_results_copied_or_zipped_back_are_not_field_data(run, job, has_ledger):
    (job / "job.toml").write_text('[stakeout]\nformats = ["gsi16", "sdr33", "landxml", "dc"]')
    run()
    points = (job / "out/points.csv").read_bytes()
    shutil.copy(job / "out/stakeout/points-gsi16.gsi", job / "card.gsi")
    shutil.make_archive(job / "for the crew", "zip", job / "out/stakeout")
    if has_ledger:
        write_points(job / "design.csv", MOVED)
    else:
        shutil.rmtree(job / ".setout")
    ran = run()
    assert (said(ran), ran.codes.count("own_output")) == ([], 1)
    assert (job / "out/points.csv").read_bytes() == points


def test_a_result_that_is_named_as_the_design_is_the_design(run, job):
    run()
    shutil.copy(job / "out/stakeout/site.csv", job / "design.csv")
    assert run().json["stakeout"]["points"] == len(AXES)


@pytest.mark.parametrize(
    ("name", "text", "code", "codes"),
    [
        (
            "job (conflicted copy 2025-05-12).toml",
            '[[exclude]]\nname = "CP1"',
            2,
            ["settings_conflict"],
        ),
        ("job.sync-conflict-20250512-101500-AB.toml", "[quality", 2, ["settings_conflict"]),
        ("job (conflicted copy).toml", '[site]\nname = "Mill"', 0, ["second_copy"]),
        ("job-LAPTOP-7Q.toml", '[[exclude]]\nname = "CP1"', 0, ["second_copy"]),
        ("Copy of job.toml", '[[exclude]]\nname = "CP1"', 0, ["second_copy"]),
        ("job 2.toml", '# the same\n[site]\nname = "Yard"', 0, []),
        ("job.toml.bak", '[[exclude]]\nname = "CP1"', 0, []),
    ],
)
def test_a_second_copy_of_the_settings_is_named(run, job, name, text, code, codes):
    (job / "job.toml").write_text('[site]\nname = "Yard"')
    (job / name).write_text(text)
    ran = run()
    assert (ran.code, said(ran)) == (code, codes)
    assert all(ran.problem(own)["file"] == name for own in codes)


@pytest.mark.parametrize(
    ("name", "gone", "code", "verdict"),
    [
        (".day2.rw5.icloud", None, 1, "issued"),
        ("day2.gsi - Shortcut.lnk", None, 1, "issued"),
        ("design.csv.nextcloud", "design.csv", 1, "withheld"),
        (".control.csv.icloud", "control.csv", 1, "withheld"),
        (".job.toml.icloud", None, 2, None),
        (".peg.jpg.icloud", None, 0, "issued"),
        (".day.rw5.icloud", None, 0, "issued"),
    ],
)
def test_a_placeholder_is_named(run, job, name, gone, code, verdict):
    (job / name).write_bytes(b"bplist00\0")
    if gone:
        (job / gone).unlink()
    ran = run()
    assert (ran.code, ran.json.get("stakeout", {}).get("verdict")) == (code, verdict)
    assert not code or name in ran.problem("placeholder")["message"]


@pytest.mark.parametrize(
    ("failure", "code"), [(MemoryError(), "out_of_memory"), (KeyError("north"), "internal_error")]
)
def test_an_unforeseen_failure_leaves_no_ok_behind(run, job, monkeypatch, failure, code):
    def fail(*_):
        raise failure

    run()
    write_points(job / "design.csv", MOVED)
    with monkeypatch.context() as patch:
        patch.delenv(TRACEBACK_SWITCH)
        patch.setattr(computing, "process", fail)
        patch.setattr("pipeline.report.report.failure_page", fail)
        ran = run()
    assert (ran.code, ran.codes, "Traceback" in ran.err) == (1, [code], False)
    assert list(visible_files(job / "out")) == ["result.json"]
    assert json.loads((job / "out/result.json").read_text())["status"] == "failed"
    assert type(failure).__name__ in (job / ".setout/setout.log").read_text(encoding="utf-8")
    assert run().json["changes"]["changed"] == ["design.csv"]


def test_any_command_ends_an_unforeseen_failure_with_a_document(setout, job, monkeypatch):
    monkeypatch.delenv(TRACEBACK_SWITCH)
    monkeypatch.setattr("parsers.registry.parse", lambda source: 1 / 0)
    ran = setout("read", job / "day.rw5", "--json")
    assert (ran.code, ran.codes) == (1, ["internal_error"])
