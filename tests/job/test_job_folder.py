"""The job folder, the command line and bad input."""

import json
import re
import subprocess
import sys

import pytest

import pipeline
from fixtures.simulator.demo import write_demo
from parsers import registry
from pipeline.job.settings_file import load_settings
from tests.support import FIXTURES, by_name, make_job, rows

DECIMAL = re.compile(rb"(\d+\.\d+)")


def contents(folder, *leave_out):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and not set(path.relative_to(folder).parts) & {*leave_out, ".setout"}
    }


def test_the_demo_is_what_the_simulator_writes(tmp_path):
    """But for the last digit of a number, which depends on the system's maths library."""
    write_demo(tmp_path)
    written, kept = contents(tmp_path), contents(FIXTURES / "demo", "out")
    assert written.keys() == kept.keys()
    for name, content in kept.items():
        ours, theirs = DECIMAL.split(written[name]), DECIMAL.split(content)
        assert ours[::2] == theirs[::2], name
        for one, other in zip(ours[1::2], theirs[1::2], strict=True):
            assert len(one) == len(other), name
            assert abs(int(one.replace(b".", b"")) - int(other.replace(b".", b""))) <= 1, name


def test_the_demo_runs_and_changes_no_input(setout, demo):
    before = contents(demo)
    ran = setout("run", demo)
    assert ran.code == 0 and "rejected CP4" in ran.out
    assert len((ran.out + ran.err).splitlines()) <= 20
    assert contents(demo, "out") == before


def test_the_same_input_gives_the_same_bytes(setout, demo, tmp_path):
    printed = setout("run", demo, "--json").json
    assert printed == json.loads((demo / "out/result.json").read_text(encoding="utf-8"))
    assert pipeline.run_job(demo, tmp_path / "again").calibration.rejected == ["CP4"]
    assert contents(demo / "out") == contents(tmp_path / "again")


def test_a_real_process_prints_only_json(demo):
    ran = subprocess.run(
        [sys.executable, "-m", "pipeline.cli", "run", demo, "--json"],
        capture_output=True,
        check=True,
    )
    assert json.loads(ran.stdout)["schema"] == 1


def test_help_version_and_wrong_usage(setout, tmp_path):
    assert pipeline.__version__ in setout("--version").out
    assert "run" in setout("--help").out
    for arguments in (
        ["run"],
        ["run", tmp_path / "absent"],
        ["read", tmp_path],
        ["fit", "a", "b", "--sigma", "0"],
        ["rn"],
    ):
        ran = setout(*arguments, "--json")
        assert (ran.code, ran.json["status"]) == (2, "failed")


def test_field_files_alone_give_points_and_say_what_more_would_give(setout, tmp_path):
    log = make_job(tmp_path, control=None, design=None)
    log.shoot("1", (1000, 2000, 250))
    log.write(tmp_path / "day.rw5")
    ran = setout("run", tmp_path)
    assert ran.code == 0 and "control.csv" in ran.err
    assert by_name(tmp_path / "out/points.csv")["1"]["latitude"].startswith("48.922")


def test_an_empty_folder_is_not_a_success(setout, tmp_path):
    assert setout("run", tmp_path, "--json").problem("no_field_data")["severity"] == "error"


def test_bad_files_do_not_stop_the_others(setout, tmp_path):
    log = make_job(tmp_path)
    (tmp_path / "empty.rw5").write_bytes(b"")
    (tmp_path / "binary.rw5").write_bytes(bytes(range(256)) * 9)
    (tmp_path / "photo.jpg").write_bytes(bytes(range(256)) * 900)
    (tmp_path / "notes.txt").write_text("Rain until noon.\n")
    (tmp_path / "day.rw5").rename(tmp_path / "no extension")
    (tmp_path / "cut.rw5").write_text("\n".join(log.lines[:8])[:-9])
    ran = setout("run", tmp_path, "--json")
    statuses = {file["path"]: file["status"] for file in ran.json["files"]}
    assert [
        statuses[name]
        for name in ("empty.rw5", "binary.rw5", "photo.jpg", "notes.txt", "no extension")
    ] == ["failed", "failed", "skipped", "skipped", "read"]
    assert (ran.code, ran.problem("file_cut")["line"], ran.json["stakeout"]["verdict"]) == (
        1,
        8,
        "issued",
    )


def test_a_damaged_line_can_be_excluded(setout, tmp_path):
    log = make_job(tmp_path)
    log.lines.append("GPS,PN9,LA48.5x,LN24.4,EL10,--")
    log.write(tmp_path / "day.rw5")
    assert setout("run", tmp_path).code == 1
    assert rows(tmp_path / "out/rejected.csv")[0]["line"] == str(len(log.lines))
    (tmp_path / "job.toml").write_text(f'[[exclude]]\nfile = "day.rw5"\nline = {len(log.lines)}')
    assert setout("run", tmp_path, "--strict").code == 0


@pytest.mark.parametrize("name", ["control.csv", "design.csv"])
@pytest.mark.parametrize("row", ["X,NaN,2,3", "{first},1.0,2.0,3.0"])
def test_a_damaged_list_withholds_the_files(setout, tmp_path, name, row):
    make_job(tmp_path)
    text = (tmp_path / name).read_text()
    (tmp_path / name).write_text(text + row.format(first=text.split()[1].split(",")[0]) + "\n")
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.json["stakeout"]["verdict"]) == (1, "withheld")
    assert (ran.json["problems"][0]["file"], ran.json["problems"][0]["line"]) == (
        name,
        text.count("\n") + 1,
    )


def test_a_file_over_the_limit_is_refused(setout, tmp_path, monkeypatch):
    log = make_job(tmp_path)
    (tmp_path / "huge.rw5").write_text(log.text() * 100)
    monkeypatch.setattr(registry, "MAX_FILE_BYTES", 100_000)
    assert setout("run", tmp_path, "--json").problem("too_large")["file"] == "huge.rw5"


@pytest.mark.parametrize(
    ("toml", "line", "words"),
    [
        ("[quality]\nprofil = 'precise'", 2, 'Did you mean "profile"'),
        ("[quality]\nhrms = 0.01", 2, 'Did you mean "max_hrms"'),
        ("\n[calibraton]\nsigma = 0.1", 2, 'Did you mean "calibration"'),
        ("sigma = 0.1", 1, "belongs under [calibration]"),
        ("[calibration]\nmethod = 'helmet'", 2, 'Did you mean "helmert"'),
        ("[calibration]\nsigma = -1", 2, "greater than zero"),
        ("[calibration]\nsigma = nan", 2, "finite"),
        ("[calibration]\nsigma = 0,005", 2, "decimal point"),
        ("[site]\ncrs = “EPSG:5563”", 2, "straight quotes"),
        ("[site]\ncrs = 'EPSG:99999'", 2, "not a coordinate system"),
        ("[site]\ncrs = 4326", 2, "not a map grid"),
        ("[site]\ncoordinates = 'grid'", 1, "map grid is needed"),
        ("[input]\nencoding = 'base64'", 2, "not a text encoding"),
        ("[[rename]]\nname = 'a'\nto = 'b'\n[[rename]]\nname = 'c'", 4, 'value for "to"'),
        ("[exclude]\nname = 'a'", 1, "[[exclude]]"),
    ],
)
def test_a_mistyped_setting_gives_its_line_and_remedy(setout, tmp_path, toml, line, words):
    (tmp_path / "job.toml").write_text(toml, encoding="utf-8-sig")
    ran = setout("run", tmp_path, "--json")
    (problem,) = ran.json["problems"]
    assert (ran.code, problem["file"], problem["line"]) == (2, "job.toml", line)
    assert words in problem["message"]


def test_formulas_stay_text_and_read_back(setout, tmp_path):
    log = make_job(tmp_path, design={"=1+1": (1000, 2000, 250), "-5": (1001, 2000, 250)})
    log.shoot("@SUM(A1)", (1000, 2000, 250), "+cmd")
    log.write(tmp_path / "day.rw5")
    setout("run", tmp_path)
    assert by_name(tmp_path / "out/points.csv")["'@SUM(A1)"]["code"] == "'+cmd"
    assert list(by_name(tmp_path / "out/stakeout/site.csv")) == ["'=1+1", "-5"]
    read = setout("read", tmp_path / "out/stakeout/site.csv", "--json").json
    assert [point["name"] for point in read["points"]] == ["=1+1", "-5"]


def test_results_never_replace_the_users_files_or_become_input(setout, demo):
    (demo / "mine").mkdir()
    (demo / "mine/points.csv").write_text("precious")
    assert setout("run", demo, "--out", demo / "mine").code == 2
    assert (demo / "mine/points.csv").read_text() == "precious"
    first, second = (
        setout("run", demo, "--out", demo / "results", "--json").json for _ in range(2)
    )
    assert first["files"] == second["files"]


def test_init_writes_settings_that_load_and_keeps_existing_ones(setout, demo):
    assert setout("init", demo).code == 2
    assert setout("init", demo, "--force").code == 0
    text = (demo / "job.toml").read_text(encoding="utf-8")
    assert '"standard" keeps 90 of 96' in text and "field/2025-05-12.rw5" in text
    assert load_settings(demo).quality.profile == "standard"
    assert "CP1" in setout("read", demo / "field/2025-05-12.rw5").out
