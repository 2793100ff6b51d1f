"""Walks a job folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from pipeline.job.publish import owned_files
from schemas.file_names import OUT_FOLDER
from schemas.limits import MAX_FILES
from schemas.problems import SettingsError

_HOUSEKEEPING = ("thumbs.db", "desktop.ini")
_TEMPORARY = (
    ".tmp",
    ".part",
    ".partial",
    ".crdownload",
    ".filepart",
    ".!sync",
    ".swp",
    "~",
    ".download",
    ".opdownload",
)


def is_temporary(name: str) -> bool:
    """Hidden files, and those that editors and sync tools keep while they work."""
    name = name.casefold()
    return name.startswith((".", "~")) or name.endswith(_TEMPORARY) or name in _HOUSEKEEPING


def name_in(folder: Path, path: Path) -> str:
    """As results and messages give it."""
    return path.relative_to(folder).as_posix().encode(errors="replace").decode()


def job_paths(folder: Path) -> list[Path]:
    """Every input, in an order that is the same on every system."""
    paths = []
    for path in _walk(folder, set(), is_top=True):
        paths.append(path)
        if len(paths) > MAX_FILES:
            raise SettingsError(
                "too_large",
                f"The folder holds over {MAX_FILES:,} files. Give one job's folder.",
                str(folder),
            )
    return sorted(paths, key=lambda path: path.relative_to(folder).as_posix())


def _walk(folder: Path, ours: set[Path], is_top: bool = False) -> Iterator[Path]:
    ours = ours | {folder / name for name in owned_files(folder)}
    try:
        with os.scandir(folder) as listing:
            entries = list(listing)
    except OSError:
        yield folder
        return
    for entry in entries:
        path = Path(entry.path)
        if path in ours or entry.name.startswith(".setout"):
            continue
        if not entry.is_dir(follow_symlinks=False):
            yield path
        elif not entry.name.startswith((".", "__MACOSX")) and not (
            is_top and entry.name == OUT_FOLDER
        ):
            yield from _walk(path, ours)


def check_folder(folder: Path) -> None:
    if not folder.is_dir():
        what = "This is a file" if folder.exists() else "This does not exist"
        raise SettingsError("no_folder", f"{what}. Give the job's folder.", str(folder))
