"""Where a job keeps its state, and the lock that lets one run at a time use it.

The lock is the operating system's, so it ends with its process however that dies.
"""

import errno
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from schemas.file_names import STATE_FOLDER
from schemas.problems import InputError

_LONGEST_WAIT = 900.0


def state_folder(folder: Path, out: Path) -> Path:
    """In the job, or beside the results if the job is read-only."""
    own = folder / STATE_FOLDER
    is_beside_results = (out / STATE_FOLDER).is_dir() and not own.is_dir()
    if (
        is_beside_results
        or _is_protected(folder)
        or _refuses_files(own if own.is_dir() else folder)
    ):
        return out / STATE_FOLDER
    return own


def _is_protected(folder: Path) -> bool:
    """Root could write there, but is asked not to. Windows ignores the mark on a folder."""
    return sys.platform != "win32" and not folder.stat().st_mode & 0o222


def _refuses_files(folder: Path) -> bool:
    """Only a trial can tell, as access lists and network shares do not show in a folder's mode."""
    # Not by tempfile, which on Windows takes a refusal for a name in use and tries for ever.
    trial = folder / f".setout-trial-{uuid.uuid4().hex}"
    try:
        trial.touch(exist_ok=False)
    except OSError as failure:
        # A full disk passes, and must not start a second ledger elsewhere.
        return failure.errno in (errno.EACCES, errno.EPERM, errno.EROFS)
    with suppress(OSError):
        trial.unlink()
    return False


@contextmanager
def locked(*paths: Path) -> Iterator[None]:
    """Waits for a run that holds any of the lock files."""
    with ExitStack() as held:
        for path in paths:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                held.enter_context(_holding(path))
            except Timeout:
                raise InputError(
                    "busy",
                    f"Another run has held this job for {_LONGEST_WAIT / 60:g} minutes. Let it "
                    "finish, or stop it.",
                    str(path.parent),
                ) from None
            except OSError as failure:
                raise InputError(
                    "cannot_write",
                    f"This folder cannot be written ({failure.strerror}). Choose another for the "
                    "results with --out.",
                    str(path.parent),
                ) from None
        yield


@contextmanager
def _holding(path: Path) -> Iterator[None]:
    is_left = False
    try:
        while True:
            with path.open("ab") as opened, FileLock(path, timeout=_LONGEST_WAIT):
                # The last holder removed its file, so the one waited on may no longer be the lock.
                if path.exists() and os.path.samestat(os.fstat(opened.fileno()), path.stat()):
                    try:
                        yield
                    finally:
                        is_left = not _removed(path)
                    return
    finally:
        # Windows removes no open file. So it is safe to try again now: a waiting run has it open.
        if is_left:
            _removed(path)


def _removed(path: Path) -> bool:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    return True
