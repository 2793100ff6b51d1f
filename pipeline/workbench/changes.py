"""Every change that the app makes to a job's files, kept so that it can be undone.

A change is a folder in the job's state, with a note of what was done and the files as they were.
"""

import hashlib
import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pipeline.job.checksum import checksum
from pipeline.job.publish import write_whole
from pipeline.workbench.confinement import checked_name
from schemas.file_names import STATE_FOLDER
from schemas.problems import InputError, SettingsError

_FOLDER = "undo"
_NOTE = "change.json"
_MOST_KEPT = 50


@dataclass(frozen=True)
class Change:
    """`what` names its words. `after` gives each file's checksum, or None if it is gone."""

    folder: Path
    what: str
    after: Mapping[str, str | None]

    @property
    def number(self) -> int:
        return int(self.folder.name)


def make_change(job: Path, what: str, files: Mapping[str, bytes | None]) -> None:
    """Write these files, or remove those given as None."""
    try:
        before = {name: _content(job / name) for name in files}
        files = {name: content for name, content in files.items() if content != before[name]}
        if files:
            note_change(job, what, {name: before[name] for name in files}, files)
        for name, content in files.items():
            _put(job / name, content)
    except OSError as failure:
        raise cannot_change(failure) from None


def note_change(
    job: Path, what: str, before: Mapping[str, bytes | None], after: Mapping[str, bytes | None]
) -> None:
    digests = {
        name: None if content is None else hashlib.sha256(content).hexdigest()
        for name, content in after.items()
    }
    _note(job, what, before, digests)


def _note(
    job: Path, what: str, before: Mapping[str, bytes | None], digests: Mapping[str, str | None]
) -> None:
    earlier = _folders(job)
    folder = job / STATE_FOLDER / _FOLDER / str(int(earlier[-1].name) + 1 if earlier else 1)
    for index, name in enumerate(digests):
        if (content := before[name]) is not None:
            write_whole(folder / str(index), content)
    write_whole(folder / _NOTE, json.dumps({"what": what, "after": digests}).encode())
    for old in earlier[: 1 - _MOST_KEPT]:
        shutil.rmtree(old, ignore_errors=True)


def last_change(job: Path) -> Change | None:
    for folder in reversed(_folders(job)):
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, SettingsError):
            note = json.loads((folder / _NOTE).read_bytes())
            after = {checked_name(name): digest for name, digest in note["after"].items()}
            return Change(folder, str(note["what"]), after)
    return None


def join_to_next(job: Path, first: Change) -> None:
    """Make one change of this and the one after it, which was of other files."""
    second = last_change(job)
    if second is None or second.number != first.number + 1:
        return
    names = [(own, index, name) for own in (first, second) for index, name in enumerate(own.after)]
    before = {name: _content(own.folder / str(index)) for own, index, name in names}
    _note(job, second.what, before, {**first.after, **second.after})
    for own in (first, second):
        shutil.rmtree(own.folder, ignore_errors=True)


def undo(job: Path, change: Change) -> None:
    for name, digest in change.after.items():
        if checksum(job / name) != digest:
            # It could never be undone, and would only hide the changes before it.
            change.folder.joinpath(_NOTE).unlink(missing_ok=True)
            raise SettingsError(
                "edited_elsewhere",
                "This file has been changed elsewhere since, and undoing would lose that. Nothing "
                "was undone.",
                name,
            )
    try:
        for index, name in enumerate(change.after):
            _put(job / name, _content(change.folder / str(index)))
    except OSError as failure:
        raise cannot_change(failure) from None
    shutil.rmtree(change.folder, ignore_errors=True)


def _folders(job: Path) -> list[Path]:
    kept = (job / STATE_FOLDER / _FOLDER).glob("*")
    return sorted((path for path in kept if path.name.isdecimal()), key=lambda path: int(path.name))


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _put(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
    else:
        write_whole(path, content)


def cannot_change(failure: OSError) -> InputError:
    return InputError(
        "cannot_write",
        f"The file could not be written ({failure.strerror}). Close any program that holds it, "
        "and check that the folder can be written.",
        Path(failure.filename or "").name or None,
    )
