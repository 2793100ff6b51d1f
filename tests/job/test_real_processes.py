"""Kills, races, a full disk and watched folders, with real processes."""

import json
import shutil
import signal
import subprocess
import sys
import time

import pytest

from tests.support import ROOT, make_job, visible_files

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")

# Forks a run for each file operation in turn, and kills it there. Prints how many there were.
KILLER = """
import os, shutil, signal, sys
from itertools import count
from pathlib import Path
from pipeline import run_job
from pipeline.job.computing import Computation

job = sys.argv[1]
# The maths is done once, as it is the recording and publishing that are under test.
warm = Path(shutil.copytree(job, job + "-warm"))
computed, compute = [], Computation.results
Computation.results = lambda self: computed.append(compute(self)) or computed[0]
run_job(warm)
Computation.results = lambda self: computed[0]
for step in count():
    copy = shutil.copytree(job, f"{job}-{step}")
    if not (child := os.fork()):
        seen = count()
        def strike(event, arguments):
            if event == "os.rename" and next(seen) == step:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(strike)
        run_job(copy)
        os._exit(0)
    if not os.WIFSIGNALED(os.waitpid(child, 0)[1]):
        print(step)
        break
"""


def start(*arguments, **options):
    command = [sys.executable, "-m", "pipeline.cli", *map(str, arguments)]
    return subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def changed_job(setout, tmp_path):
    """A job that has been run and then changed, with its old and its clean new results."""
    job = tmp_path / "job"
    make_job(job)
    setout("run", job)
    make_job(job, seed=2)
    # With its history, as a result says what changed since the last one.
    shutil.copytree(job, tmp_path / "clean")
    setout("run", tmp_path / "clean")
    return job, visible_files(job / "out"), visible_files(tmp_path / "clean/out")


def test_a_kill_at_any_step_leaves_one_run_and_the_next_recovers(setout, changed_job):
    job, old, new = changed_job
    steps = int(
        subprocess.run(
            [sys.executable, "-c", KILLER, job], cwd=ROOT, capture_output=True, check=True
        ).stdout
    )
    assert steps > len(old) + len(new)
    for step in range(steps):
        killed = job.with_name(f"job-{step}")
        left = visible_files(killed / "out")
        assert left.items() <= old.items() or left.items() <= new.items()
        assert "result.json" not in left or left in (old, new)
        assert setout("run", killed).code == 0
        assert visible_files(killed / "out") == new
        assert [path.name for path in (killed / "out").glob(".*")] == [".setout-files.json"]


def test_runs_at_once_take_turns(setout, changed_job):
    job, _, new = changed_job
    runs = [start("run", job, "--json") for _ in range(3)]
    assert len({run.communicate()[0] for run in runs}) == 1
    assert [run.returncode for run in runs] == [0, 0, 0]
    assert visible_files(job / "out") == new
    assert len(setout("history", job, "--json").json["runs"]) == 2


@pytest.mark.parametrize("room", [0, 25_000])
def test_a_failing_write_loses_nothing(setout, changed_job, room):
    import resource

    job, old, new = changed_job
    assert max(map(len, new.values())) > room
    run = start(
        "run",
        job,
        "--json",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    out, err = run.communicate()
    assert (run.returncode, json.loads(out)["problems"][0]["code"]) == (1, "cannot_write")
    assert "Traceback" not in err
    assert visible_files(job / "out") == old
    assert setout("run", job).code == 0
    assert visible_files(job / "out") == new


def test_watch_waits_for_a_growing_file_and_outlives_a_failing_job(setout, tmp_path):
    root, job = tmp_path / "root", tmp_path / "root/site"
    make_job(tmp_path / "clean")
    setout("run", tmp_path / "clean")
    make_job(root / "bad", toml="no_such_key = 1")
    watch = start("watch", root, "--settle", 2, "--interval", 0.05, "--json")
    try:
        wait_for((root / "index.html").exists)
        make_job(job)
        content = (job / "day.rw5").read_bytes()
        for part in range(1, 31):
            (job / "day.rw5").write_bytes(content[: len(content) * part // 30])
            time.sleep(0.1)
        wait_for(
            lambda: (
                "site/out" in (root / "index.html").read_text()
                if (root / "index.html").exists()
                else False
            )
        )
        (job / "~$control.xlsx").write_text("a lock file")
        time.sleep(3)
    finally:
        watch.send_signal(signal.SIGTERM)
        out, _ = watch.communicate(timeout=60)
    assert watch.returncode == 0
    assert {job["job"]: job["status"] for job in json.loads(out)["jobs"]} == {
        "bad": "failed",
        "site": "ok",
    }
    assert visible_files(job / "out") == visible_files(tmp_path / "clean/out")
    assert (root / ".setout.log").read_text().count("site:") == 1


def test_batch_runs_every_job_and_lists_the_failed_first(setout, tmp_path):
    make_job(tmp_path / "2026/client/<b>site #1")
    make_job(tmp_path / "logs only", control=None, design=None, truth={"P": (1000, 2000, 250)})
    make_job(tmp_path / "z-bad", toml="no_such_key = 1")
    shutil.copy(tmp_path / "z-bad/day.rw5", tmp_path / "2026")
    ran = setout("batch", tmp_path, "--json")
    assert (ran.code, [job["status"] for job in ran.json["jobs"]]) == (1, ["ok", "ok", "failed"])
    assert "2026/day.rw5" in ran.problem("in_no_job")["message"]
    page = (tmp_path / "index.html").read_text()
    assert page.index("z-bad") < page.index("2026/client/%3Cb%3Esite%20%231/out/report.html")
    assert "<b>site" not in page
    again = setout("batch", tmp_path, "--json").json["jobs"]
    assert [job["unchanged"] for job in again] == [True, True, False]
