"""Puts a run's files in the output folder, replacing only what an earlier run wrote.

Files are written whole in a hidden folder. The old run is then moved out, its result first,
and the new one moved in, its result last. So the folder never holds files of two runs, and it
holds a result.json only while that run is complete.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from pipeline.export.job_files import RESULT_FILE
from schemas.problems import InputError, SettingsError, listing

_MANIFEST = ".setout-files.json"
_STAGING = ".setout-staging"


def owned_files(out: Path) -> list[str]:
    """The paths within `out` that setout wrote."""
    for name, key in ((_MANIFEST, "files"), (RESULT_FILE, "outputs")):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            return [path for path in json.loads((out / name).read_bytes())[key] if _is_inside(path)]
    return []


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
    if foreign := [name for name in files if name not in old and os.path.lexists(out / name)]:
        raise SettingsError(
            "foreign_files",
            f"Nothing was written, as this folder holds {listing(foreign)}, which setout did not "
            "write. Move them, or choose another folder with --out.",
            str(out),
        )
    staging = out / _STAGING
    try:
        shutil.rmtree(staging, ignore_errors=True)
        for name, content in files.items():
            _write_to_disk(staging / "new" / name, content)
        _write_manifest(out, {*old, *files})
        _move_out(out, staging / "old", old)
        for name in sorted(files, key=lambda name: name == RESULT_FILE):
            _move(staging / "new" / name, out / name)
        _write_manifest(out, files)
    except OSError as failure:
        raise InputError(
            "cannot_write",
            f"The results could not be written ({failure.strerror}). Free some space, or choose "
            "a folder that can be written with --out. Any results there are from an earlier run.",
            str(out),
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    for folder in sorted(
        {parent for name in old for parent in PurePosixPath(name).parents[:-1]}, reverse=True
    ):
        with contextlib.suppress(OSError):
            (out / folder).rmdir()


def _write_manifest(out: Path, names: Iterable[str]) -> None:
    write_whole(out / _MANIFEST, json.dumps({"files": sorted(names)}, indent=1).encode())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _move_out(out: Path, aside: Path, names: Iterable[str]) -> None:
    """Move the old run aside; if one of its files is held open, put it all back."""
    moved: list[str] = []
    for name in sorted(names, key=lambda name: name != RESULT_FILE):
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
