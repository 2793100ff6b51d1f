"""Files dropped on the page. One that would replace another waits until the user says so."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Literal

from pipeline.job.checksum import checksum
from pipeline.job.folder import is_temporary, job_paths, name_in
from pipeline.job.publish import write_new
from pipeline.workbench.changes import make_change
from pipeline.workbench.confinement import check_links, checked_name
from pipeline.workbench.desk import Desk
from schemas.file_names import OUT_FOLDER, STATE_FOLDER
from schemas.problems import SettingsError

Decision = Literal["replace", "both", "discard"]
DECISIONS: tuple[Decision, ...] = ("replace", "both", "discard")
_WAITING = f"{STATE_FOLDER}/waiting"


@dataclass
class Received:
    added: list[str] = field(default_factory=list)
    # Already in the job with the same bytes.
    same: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    # Hidden and temporary files, and a dropped job's own results.
    left: list[str] = field(default_factory=list)


def receive(desk: Desk, files: Sequence[tuple[str, bytes]]) -> Received:
    received = Received(left=[name for name, _ in files if _is_left(name)])
    wanted = [(checked_name(name), content) for name, content in files if not _is_left(name)]
    with desk.editing:
        check_links(desk.folder, desk.root)
        # Windows takes Day1.RW5 and day1.rw5 for one file.
        taken = {name.casefold(): name for name in _names(desk.folder)}
        new: dict[str, bytes] = {}
        for name, content in wanted:
            present = taken.setdefault(name.casefold(), name)
            path = desk.folder / present
            if present not in new and not path.exists():
                new[name] = content
                received.added.append(name)
            elif checksum(path) == hashlib.sha256(content).hexdigest():
                received.same.append(name)
            else:
                write_new(desk.folder / _WAITING / present, content, replace=True)
                received.waiting.append(present)
        make_change(desk.folder, "upload", new)
    desk.start()
    return received


def waiting(job: Path) -> list[str]:
    folder = job / _WAITING
    return sorted(name_in(folder, path) for path in folder.rglob("*") if path.is_file())


def decide(desk: Desk, name: str, decision: Decision) -> None:
    with desk.editing:
        check_links(desk.folder, desk.root)
        if name not in waiting(desk.folder):
            raise SettingsError("no_file", "This file is no longer waiting.", name)
        path = desk.folder / _WAITING / name
        if decision != "discard":
            target = name if decision == "replace" else _free_name(name, _names(desk.folder))
            make_change(desk.folder, "upload", {checked_name(target): path.read_bytes()})
        path.unlink()
    desk.start()


def _is_left(name: str) -> bool:
    """A name that climbs out of the job is not left quietly, but refused."""
    *folders, own = name.split("/")
    if ".." in (*folders, own):
        return False
    is_hidden = any(folder.startswith(".") for folder in folders)
    return is_temporary(own) or is_hidden or folders[:1] == [OUT_FOLDER]


def _names(job: Path) -> list[str]:
    return [name_in(job, path) for path in job_paths(job)]


def _free_name(name: str, taken: Iterable[str]) -> str:
    path = PurePosixPath(name)
    folded = {own.casefold() for own in taken}
    names = (str(path.with_stem(f"{path.stem} ({number})")) for number in count(2))
    return next(own for own in names if own.casefold() not in folded)
