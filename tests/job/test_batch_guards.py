"""What `batch` does when a worker dies, and `watch` when a run fails."""

import errno
import json
import os
import threading

import pytest

from pipeline.job import batch, publish
from pipeline.job.batch import Batch
from schemas.problems import error
from tests.support import make_job


class Fatal(Batch):
    def _run_one(self, folder):
        if folder.name == "fatal":
            os._exit(1)
        return self.summary(folder, [])


def test_a_dead_worker_fails_its_own_job_and_no_other(setout, tmp_path):
    fatal = tmp_path / "fatal"
    make_job(fatal)
    assert setout("run", fatal).code == 0
    done = {own.job: own for own in Fatal(tmp_path, workers=1).run([fatal, tmp_path / "sound"])}
    assert {job: own.status for job, own in done.items()} == {"fatal": "failed", "sound": "ok"}
    result = json.loads((fatal / "out/result.json").read_bytes())
    assert (result["status"], result["problems"][0]["code"]) == ("failed", "crashed")
    assert not (fatal / "out/stakeout").exists()
    assert "The process died" in (fatal / ".setout/setout.log").read_text(encoding="utf-8")
    assert setout("run", fatal).code == 0
    assert (fatal / "out/stakeout/site.csv").is_file()


class InThisProcess(Batch):
    def _in_pool(self, jobs):
        return ((job, self._run_one(job)) for job in jobs)


class TenLooks(threading.Event):
    looks = 0

    def wait(self, timeout=None):
        self.looks += 1
        if self.looks == 10:
            self.set()


@pytest.fixture
def watched(tmp_path, monkeypatch):
    make_job(tmp_path / "job")
    monkeypatch.setattr(batch, "_RETRY_SECONDS", 0)
    return InThisProcess(tmp_path).watch(settle=0, interval=0, stop=TenLooks())


def test_watch_tries_again_after_a_failed_write(watched, tmp_path, monkeypatch):
    def disk_is_full(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr(publish, "_write_to_disk", disk_is_full)
        assert [problem.code for problem in next(watched).problems] == ["cannot_write"]
    assert [summary.status for summary in watched] == ["ok"]
    assert (tmp_path / "job/out/stakeout/site.csv").is_file()


@pytest.mark.parametrize(("code", "is_retried"), [("after_failed", True), ("out_of_memory", False)])
def test_watch_repeats_only_what_may_pass(watched, monkeypatch, code, is_retried):
    monkeypatch.setattr(Batch, "_run_one", lambda self, job: self.summary(job, [error(code, "")]))
    assert (len(list(watched)) > 1) == is_retried
