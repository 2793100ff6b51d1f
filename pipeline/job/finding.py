"""Finds the jobs under a root, and tells when one has stopped changing."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.job.folder import is_temporary, job_paths
from pipeline.job.publish import owned_files
from schemas.file_names import CALIBRATION_FILE, OUT_FOLDER, SETTINGS_FILE, STATE_FOLDER
from schemas.problems import SettingsError

Snapshot = tuple[tuple[Path, int, int], ...]
_DEEPEST = 4


def find_jobs(root: Path, out: Path | None = None) -> tuple[list[Path], list[Path]]:
    """The jobs, and the files that lie in none.

    A job holds job.toml, control or design, or has been run. So is each folder directly in the
    root that has no such job below it, and a root with no folders.
    """
    loose: list[Path] = []

    def below(folder: Path, depth: int) -> list[Path]:
        files, folders = _contents(folder, out)
        if any(map(_marks_a_job, files)) or (depth and (folder / STATE_FOLDER).is_dir()):
            return [folder]
        found = [below(inner, depth + 1) if depth < _DEEPEST else [] for inner in folders]
        if not any(found) and (depth or not folders):
            return [folder] if depth == 0 and files else []
        loose.extend(files)
        return [
            job
            for inner, jobs in zip(folders, found, strict=True)
            for job in jobs or ([inner] if any(_contents(inner, out)) else [])
        ]

    return below(root, 0), loose


def _contents(folder: Path, out: Path | None) -> tuple[list[Path], list[Path]]:
    ours = {OUT_FOLDER, *owned_files(folder)}
    try:
        paths = sorted(
            path
            for path in folder.iterdir()
            if not is_temporary(path.name) and path.name not in ours
        )
    except OSError:
        return [], []
    folders = [
        path for path in paths if path.is_dir() and not (out and path.resolve() == out.resolve())
    ]
    return [path for path in paths if path.is_file()], folders


def _marks_a_job(path: Path) -> bool:
    name = path.name.casefold()
    return name in (SETTINGS_FILE, CALIBRATION_FILE) or name.partition(".")[0] in (
        "control",
        "design",
    )


def snapshot(job: Path) -> Snapshot:
    stamps = []
    with contextlib.suppress(SettingsError):
        for path in job_paths(job):
            with contextlib.suppress(OSError):
                if not is_temporary(path.name):
                    status = path.stat()
                    stamps.append((path, status.st_size, status.st_mtime_ns))
    return tuple(stamps)


@dataclass
class Watcher:
    """Goes by when a change was seen, as a file server's clock need not agree with this one."""

    settle: float
    _seen: dict[Path, Snapshot] = field(default_factory=dict)
    _due: dict[Path, float] = field(default_factory=dict)

    def is_due(self, job: Path, now: float) -> bool:
        """True once for each change, when the job has been still for `settle` seconds."""
        current = snapshot(job)
        if current != self._seen.get(job):
            self._seen[job], self._due[job] = current, now + self.settle
        elif now >= self._due.get(job, now + 1):
            del self._due[job]
            return True
        return False

    def try_again(self, job: Path, when: float) -> None:
        self._due.setdefault(job, when)
