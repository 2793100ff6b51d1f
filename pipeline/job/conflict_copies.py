"""Second copies of job.toml and calibration.toml, which a sync tool makes when edits collide."""

import re
from collections.abc import Iterable
from pathlib import Path

from pipeline.job.placeholders import not_here, stands_for
from pipeline.job.run_record import OF_NO_COORDINATE, flat
from pipeline.job.toml_file import read_toml
from schemas.file_names import CALIBRATION_FILE, SETTINGS_FILE
from schemas.problems import Problem, SettingsError, listing, warning
from schemas.settings import JobSettings

# "job (conflicted copy).toml", "job-LAPTOP.toml", "job 2.toml", "Copy of job.toml", "job.toml.orig"
_COPY = re.compile(r"(?:.*[ _-])?(job|calibration)(?:[\W_\d].*)?\.toml(?:[\W_].*)?", re.IGNORECASE)
_CONFLICT = re.compile(r"conflict|konflikt|conflit|conflitto|конфлікт|конфликт", re.IGNORECASE)
_BACKUP = (".bak", ".old", ".orig", "~", ".swp", ".tmp")


def is_copy_of_own_file(name: str) -> bool:
    is_own = name in (SETTINGS_FILE, CALIBRATION_FILE)
    return not is_own and "/" not in name and bool(_COPY.fullmatch(name)) and not stands_for(name)


def check_own_files(folder: Path, names: Iterable[str], settings: JobSettings) -> list[Problem]:
    """A run stops where it cannot be told which settings hold, and they could move a peg."""
    named = (settings.site.norms, settings.quality.model)
    problems = []
    for name in names:
        real = stands_for(name)
        if real in (SETTINGS_FILE, CALIBRATION_FILE) and not (folder / real).exists():
            raise SettingsError("placeholder", not_here(name, real).message, real)
        if not is_copy_of_own_file(name) or name.casefold().endswith(_BACKUP):
            continue
        if name not in named and not name.startswith(".") and not settings.for_file(name).ignore:
            problems += _of_copy(folder, name)
    return problems


def _of_copy(folder: Path, name: str) -> list[Problem]:
    own = _COPY.sub(r"\1.toml", name).lower()
    kept = flat(read_toml(folder / own, own)[0]) if (folder / own).exists() else {}
    try:
        other = flat(read_toml(folder / name, name)[0])
    except SettingsError as failure:
        if failure.problem.code == "unreadable":
            raise
        other = {"text that is not TOML": ""}
    keys = [key for key in kept | other if kept.get(key) != other.get(key)]
    if not keys and not _CONFLICT.search(name):
        return []
    if not keys:
        state, remedy = f"It is the same as {own}", "Delete it"
    elif kept:
        state = f"It differs from {own} in {listing(keys, 4)}"
        remedy = f"Carry what should hold into {own}, and delete it"
    else:
        state, remedy = f"There is no {own}, or it is empty", f"Rename it to {own}, or delete it"
    message = f"{name} is a second copy of {own}, and was not used. {state}. {remedy}."
    could_move = own == SETTINGS_FILE and not all(key.startswith(OF_NO_COORDINATE) for key in keys)
    if could_move and _CONFLICT.search(name):
        raise SettingsError("settings_conflict", message, name)
    return [warning("second_copy", message, name)]
