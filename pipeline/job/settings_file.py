"""Finds and loads a job's settings."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline.geodesy.map_grid import parse_crs
from pipeline.job.folder import check_folder
from pipeline.job.toml_file import read_toml, validated
from schemas.file_names import SETTINGS_FILE
from schemas.problems import SettingsError
from schemas.settings import JobSettings


def load_settings(folder: Path) -> JobSettings:
    check_folder(folder)
    path = folder / SETTINGS_FILE
    if not path.exists():
        for other in sorted(folder.glob("[Jj][Oo][Bb].[Tt][Oo][Mm][Ll]*")):
            if other.name.casefold() in (SETTINGS_FILE, f"{SETTINGS_FILE}.txt"):
                raise SettingsError(
                    "settings",
                    f"These settings would not be read. Rename the file to {SETTINGS_FILE}.",
                    other.name,
                )
        return JobSettings()
    return settings_in(*read_toml(path, SETTINGS_FILE))


def settings_in(tables: Mapping[str, Any], lines: Sequence[str]) -> JobSettings:
    settings = validated(JobSettings, tables, lines, SETTINGS_FILE)
    for key in ("crs", "gnss_crs"):
        try:
            if text := getattr(settings.site, key):
                parse_crs(text, key)
        except SettingsError as failure:
            line = next(
                (n for n, line in enumerate(lines, 1) if line.lstrip().startswith(key)), None
            )
            raise SettingsError("crs", failure.problem.message, SETTINGS_FILE, line) from None
    return settings
