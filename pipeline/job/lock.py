"""Where a job keeps its state, and the lock that lets one run at a time use it.

The lock is the operating system's, so it ends with its process however that dies.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from schemas.file_names import STATE_FOLDER
from schemas.problems import InputError

_LONGEST_WAIT = 900.0


def state_folder(folder: Path, out: Path) -> Path:
    """In the job, or beside the results if the job is read-only."""
    is_writable = os.access(folder, os.W_OK) and folder.stat().st_mode & 0o222
    is_beside_results = (out / STATE_FOLDER).is_dir() and not (folder / STATE_FOLDER).is_dir()
    return (folder if is_writable and not is_beside_results else out) / STATE_FOLDER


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
    while True:
        with path.open("ab") as opened, FileLock(path, timeout=_LONGEST_WAIT):
            # The last holder removed its file, so the one waited on may no longer be the lock.
            if path.exists() and os.path.samestat(os.fstat(opened.fileno()), path.stat()):
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return
