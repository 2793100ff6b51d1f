"""Jobs under Windows's rules for files. Elsewhere, those rules are imitated."""

import errno
import os
import stat
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from pipeline.job import lock
from pipeline.job.publish import publish
from tests.support import make_job, visible_files

HANDLES = Path("/proc/self/fd")


def open_files():
    found = set()
    for handle in HANDLES.iterdir():
        with suppress(OSError):
            found.add(handle.readlink())
    return found


@pytest.fixture(autouse=True)
def windows_rules(monkeypatch):
    """An open file can be neither moved nor removed, and a read-only one only moved."""
    if sys.platform == "win32":
        return
    if not HANDLES.is_dir():
        pytest.skip("nothing here lists the open files")
    unlink, replace = os.unlink, os.replace

    def check(path, is_lost=True):
        is_read_only = path.is_file() and not path.stat().st_mode & stat.S_IWUSR
        if path.resolve() in open_files() or (is_lost and is_read_only):
            raise PermissionError(errno.EACCES, "Access is denied", str(path))

    def checked_unlink(path, *, dir_fd=None):
        check(Path(path) if dir_fd is None else HANDLES / str(dir_fd) / path)
        unlink(path, dir_fd=dir_fd)

    def checked_replace(source, target):
        check(Path(source), is_lost=False)
        check(Path(target))
        replace(source, target)

    monkeypatch.setattr(os, "unlink", checked_unlink)
    monkeypatch.setattr(os, "replace", checked_replace)


def hidden(folder):
    return sorted(path.name for path in folder.glob(".*"))


def test_a_run_leaves_no_lock_and_holds_nothing_open(setout, tmp_path):
    job, out = tmp_path / "job", tmp_path / "results"
    make_job(job)
    assert setout("run", job, "--out", out).code == 0
    assert (hidden(out), hidden(job / ".setout")) == ([".setout-files.json"], [])
    ledger = job / ".setout/ledger.sqlite"
    ledger.write_bytes(b"not a database" * 99)
    assert "ledger_damaged" in setout("run", job, "--out", out, "--json").codes
    for path in [path for path in tmp_path.rglob("*") if path.is_file()]:
        path.unlink()


def test_runs_take_turns_and_the_last_removes_the_lock(tmp_path):
    inside, most = [], []

    def work():
        for _ in range(3):
            with lock.locked(tmp_path / ".setout-lock"):
                inside.append(1)
                threading.Event().wait(0.01)
                most.append(len(inside))
                inside.pop()

    threads = [threading.Thread(target=work) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (most, hidden(tmp_path)) == ([1] * 9, [])


def test_read_only_results_are_replaced_and_leave_no_staging_folder(tmp_path):
    publish(tmp_path, {"result.json": b"1", "stakeout/site.csv": b"1"})
    for path in [path for path in tmp_path.rglob("*") if path.is_file()]:
        path.chmod(stat.S_IRUSR)
    new = {"result.json": b"2", "stakeout/site.csv": b"2"}
    publish(tmp_path, new)
    assert (visible_files(tmp_path), hidden(tmp_path)) == (new, [".setout-files.json"])


@pytest.mark.parametrize(
    ("failure", "home"), [(errno.EACCES, "out"), (errno.EROFS, "out"), (errno.ENOSPC, "job")]
)
def test_a_read_only_job_is_told_by_trying_to_write(tmp_path, monkeypatch, failure, home):
    def refuse(path, **_):
        raise OSError(failure, os.strerror(failure), str(path))

    (tmp_path / "job").mkdir()
    monkeypatch.setattr(Path, "touch", refuse)
    assert lock.state_folder(tmp_path / "job", tmp_path / "out") == tmp_path / home / ".setout"


def test_the_read_only_mark_on_a_windows_folder_means_nothing(tmp_path, monkeypatch):
    tmp_path.chmod(0o555)
    try:
        with monkeypatch.context() as patched:
            patched.setattr(sys, "platform", "win32")
            patched.setattr(Path, "touch", lambda *_, **__: None)
            state = lock.state_folder(tmp_path, tmp_path / "out")
    finally:
        tmp_path.chmod(0o755)
    assert state == tmp_path / ".setout"
