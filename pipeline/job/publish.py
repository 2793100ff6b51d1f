"""Puts a run's files in the output folder, replacing only what an earlier run wrote.

Files are written whole in a hidden folder. The old run is then moved out, its result first,
and the new one moved in, its result last. So the folder never holds files of two runs, and it
holds a result.json only while that run is complete.
"""

import contextlib
import hashlib
import json
import os
import shutil
import stat
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from pipeline.job.checksum import checksum
from schemas.file_names import REPORT_FILE, RESULT_FILE
from schemas.problems import InputError, Problem, SettingsError, listing, warning

_MANIFEST = ".setout-files.json"
_EDITED = ".setout-edited"
_STAGING = ".setout-staging"


def owned_files(out: Path) -> dict[str, list[str]]:
    """The paths within `out` that setout wrote, each with the checksums it may have."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        listed = json.loads((out / _MANIFEST).read_bytes())["files"]
        return {path: list(digests) for path, digests in listed.items() if _is_inside(path)}
    # Results copied without their hidden files.
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        return {
            path: []
            for path in json.loads((out / RESULT_FILE).read_bytes())["outputs"]
            if _is_inside(path)
        }
    return {}


def is_whole(out: Path, digests: Mapping[str, str]) -> bool:
    """Whether the last publishing here was of these files, and ran to its end."""
    return (
        owned_files(out) == {name: [digest] for name, digest in digests.items()}
        and not (out / _STAGING).exists()
    )


def keep_edited(out: Path) -> list[Problem]:
    """Copy aside any result that someone has saved over, since it is about to be replaced."""
    problems = []
    for name, digests in owned_files(out).items():
        if digests and (found := checksum(out / name)) and found not in digests:
            kept = PurePosixPath(_EDITED, found[:8], name)
            write_whole(out / kept, (out / name).read_bytes())
            problems.append(
                warning(
                    "result_edited",
                    f"{name} was changed after setout wrote it. That copy is kept as {kept} in the "
                    "results' folder.",
                )
            )
    return problems


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return (
        bool(path.parts)
        and not path.is_absolute()
        and ".." not in path.parts
        and not set(name) & set("\\:\0")
    )


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that it is either its old self or its new one, never a part."""
    partial = path.with_name(f".setout-{path.name}.tmp")
    try:
        _write_to_disk(partial, content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write_to_disk(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def publish(out: Path, files: Mapping[str, bytes]) -> None:
    old = owned_files(out)
    new = {name: [hashlib.sha256(content).hexdigest()] for name, content in files.items()}
    if outside := [name for name in files if not _is_inside(name)]:
        raise InputError(
            "cannot_write",
            f"{listing(outside)} would lie outside the folder. The ledger is damaged; restore "
            "another run.",
            str(out),
        )
    if foreign := [name for name in files if name not in old and os.path.lexists(out / name)]:
        raise SettingsError(
            "foreign_files",
            f"Nothing was written, as this folder holds {listing(foreign)}, which setout did not "
            "write. Move them, or choose another folder with --out.",
            str(out),
        )
    staging = out / _STAGING
    try:
        _remove_folder(staging)
        for name, content in files.items():
            _write_to_disk(staging / "new" / name, content)
        _write_manifest(out, {name: old.get(name, []) + new.get(name, []) for name in old | new})
        _move_out(out, staging / "old", old)
        for name in sorted(files, key=_arrival):
            _move(staging / "new" / name, out / name)
        _write_manifest(out, new)
    except OSError as failure:
        raise cannot_write(failure, out) from None
    finally:
        _remove_folder(staging)
    for folder in sorted(
        {parent for name in old for parent in PurePosixPath(name).parents[:-1]}, reverse=True
    ):
        with contextlib.suppress(OSError):
            (out / folder).rmdir()


def _remove_folder(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        for path in folder.rglob("*"):
            _make_writable(path)
        shutil.rmtree(folder, ignore_errors=True)


def _make_writable(path: Path) -> None:
    """Windows neither removes nor replaces a file that is marked read-only."""
    with contextlib.suppress(OSError):
        mode = path.lstat().st_mode
        if not mode & stat.S_IWUSR:
            path.chmod(mode | stat.S_IWUSR)


def cannot_write(failure: Exception, folder: Path) -> InputError:
    return InputError(
        "cannot_write",
        f"The results could not be written ({getattr(failure, 'strerror', None) or failure}). Free "
        "some space, or choose a folder that can be written with --out. Any results there are "
        "from an earlier run.",
        str(folder),
    )


def _write_manifest(out: Path, digests: Mapping[str, list[str]]) -> None:
    _make_writable(out / _MANIFEST)
    write_whole(out / _MANIFEST, json.dumps({"files": digests}, indent=1, sort_keys=True).encode())


def _arrival(name: str) -> tuple[bool, bool, str]:
    """The verdicts come last and go first, so that neither vouches for part of a run."""
    return name == RESULT_FILE, name == REPORT_FILE, name


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _move_out(out: Path, aside: Path, names: Iterable[str]) -> None:
    """Move the old run aside; if one of its files is held open, put it all back."""
    moved: list[str] = []
    for name in sorted(names, key=_arrival, reverse=True):
        if not (out / name).is_file():
            continue
        try:
            _move(out / name, aside / name)
        except PermissionError:
            for earlier in reversed(moved):
                _move(aside / earlier, out / earlier)
            raise InputError(
                "file_in_use",
                "This file cannot be replaced; it is probably open in Excel. Close it and run "
                "again. The folder still holds the earlier run's results.",
                str(out / name),
            ) from None
        moved.append(name)


def write_new(path: Path, content: bytes, replace: bool) -> None:
    """Write one file that the user asked for by name."""
    if path.exists() and not replace:
        raise SettingsError(
            "exists", "The file exists and was left alone. Add --force to replace it.", str(path)
        )
    try:
        write_whole(path, content)
    except OSError as failure:
        raise InputError(
            "cannot_write",
            f"The file could not be written ({failure.strerror}). Choose another place.",
            str(path),
        ) from None
