"""Keeps the app inside the folder that it was opened on."""

import os
import re
from pathlib import Path

from pipeline.job.outside_files import files_named, grids_named, systems_named
from schemas.file_names import OUT_FOLDER, SETTINGS_FILE
from schemas.problems import SettingsError
from schemas.settings import JobSettings

_LONGEST_NAME = 200
# What Windows refuses in a name, or takes for a device.
_UNFIT = re.compile(
    r'[\x00-\x1f<>:"|?*\\]|[. ]$|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)', re.IGNORECASE
)


def is_inside(path: Path, root: Path) -> bool:
    try:
        return path.resolve().is_relative_to(root.resolve())
    except (OSError, RuntimeError, ValueError):
        return False


def checked_name(name: str) -> str:
    """A path within a job, with / between its parts, that any system can hold."""
    parts = name.split("/")
    is_unfit = any(not part or part.startswith(".") or _UNFIT.search(part) for part in parts)
    if is_unfit or len(name) > _LONGEST_NAME or parts[0].casefold() == OUT_FOLDER:
        raise SettingsError(
            "bad_file_name",
            f'"{name[:_LONGEST_NAME]}" cannot be a name here. Use up to {_LONGEST_NAME} '
            "characters, "
            f'none of < > : " | ? * \\, no dot at either end, and not "{OUT_FOLDER}".',
        )
    return name


def check_links(job: Path, root: Path) -> None:
    """A run would read or write through any link in the job, its results and state included."""
    check_link(job, ".", root)
    for folder, folders, files in os.walk(job):
        # A junction on Windows is a folder, and is not called a link.
        links = [*folders, *(name for name in files if Path(folder, name).is_symlink())]
        for name in links:
            check_link(job, Path(folder, name).relative_to(job).as_posix(), root)


def check_link(job: Path, name: str, root: Path) -> None:
    if not is_inside(job / name, root):
        raise _outside("This is a link that leads", name)


def check_settings(settings: JobSettings, job: Path, root: Path) -> None:
    paths = {name: job / name.replace("\\", "/") for name in files_named(settings)}
    # PROJ finds a grid with a bare name in its own folders.
    grids = grids_named(systems_named(settings))
    paths |= {name: Path(name) for name in grids if re.search(r"[/\\:]", name)}
    for name, path in paths.items():
        if not is_inside(path, root):
            raise _outside(f'The setting "{name}" leads', SETTINGS_FILE)


def _outside(subject: str, file: str) -> SettingsError:
    return SettingsError(
        "outside_root",
        f"{subject} outside the folder that the app was opened on. Copy the file into the job, "
        "or open the app on a folder that holds both.",
        file,
    )
