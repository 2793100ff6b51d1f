"""Finds the jobs under a root, and tells when one has stopped changing."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.job.folder import is_temporary, job_paths
from pipeline.job.job_signs import Folder
from schemas.problems import SettingsError

Snapshot = tuple[tuple[Path, int, int], ...]
_DEEPEST = 4


def find_jobs(root: Path, out: Path | None = None) -> tuple[list[Path], list[Path]]:
    """The jobs, and the files that lie in none.

    A job holds job.toml, control or design, or has been run, unless those are strays above other
    jobs. So is each folder directly in the root that has no such job below it, and a root with
    no folders.
    """

    def below(folder: Folder, depth: int) -> tuple[list[Path], list[Path]]:
        if (folder.is_marked or (depth and folder.has_run)) and not folder.holds_other_jobs():
            return [folder.path], []
        found = [below(inner, depth + 1) for inner in folder.inner]
        if not any(jobs for jobs, _ in found) and (depth or not folder.inner):
            return [folder.path] if depth == 0 and folder.files else [], []
        all_jobs, loose = [], list(folder.files)
        for inner, (jobs, files) in zip(folder.inner, found, strict=True):
            all_jobs += jobs or ([inner.path] if inner.files or inner.folders else [])
            loose += files
        return all_jobs, loose

    return below(Folder(root, out, _DEEPEST), 0)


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
