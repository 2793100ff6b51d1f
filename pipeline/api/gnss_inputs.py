"""The options and files that `qc`, `plan` and `baseline` share."""

from collections.abc import Sequence
from datetime import datetime, time
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.api.arguments import AnyPath, as_path, existing_file, settings_from
from schemas.choices import Profile
from schemas.dates.times import typed_moment, typed_time_of_day, with_time
from schemas.problems import InputError, Problem, SettingsError
from schemas.quality import QualitySettings

if TYPE_CHECKING:
    from pipeline.gnss.static.time_span import TimeSpan
    from schemas.rinex import RawGnss, Session

# One file, or several.
AnyPaths = AnyPath | Sequence[AnyPath]
# With a date or without, or either as text.
Moment = datetime | time | str


def as_paths(given: AnyPaths) -> list[Path]:
    paths = [given] if isinstance(given, str) or not isinstance(given, Sequence) else given
    return [as_path(path) for path in paths]


def chosen_systems(text: str) -> str:
    letters = text.upper().replace(",", "").replace(" ", "")
    if not letters or set(letters) - set("GRECJ"):
        raise SettingsError("usage", f"--systems {text}: give letters from G, R, E, C and J.")
    return letters


def quality_limits(profile: Profile | None, job: AnyPath | None) -> dict[str, float]:
    """A job's own overrides hold under any profile."""
    chosen = settings_from(QualitySettings, profile=profile)
    if job is None:
        return chosen.limits
    from pipeline.job.settings_file import load_settings

    quality = load_settings(as_path(job)).quality
    return quality.model_copy(update={"profile": profile or quality.profile}).limits


def time_span(start: Moment | None, end: Moment | None) -> "TimeSpan":
    from pipeline.gnss.static.time_span import TimeSpan

    span = TimeSpan(_as_moment("--start", start), _as_moment("--end", end))
    if span.seems_reversed:
        raise SettingsError("usage", "--end is before --start. Swap them, or give their dates.")
    return span


def _as_moment(flag: str, given: Moment | None) -> datetime | time | None:
    if given is None or isinstance(given, datetime | time):
        return given
    if isinstance(given, str):
        if (time_of_day := typed_time_of_day(given)) is not None:
            return time_of_day
        if (moment := typed_moment(given)) and 1980 <= moment.year < 2200:
            return with_time(moment)
    raise SettingsError("usage", f"{flag} {given}: write a time like 10:05 or 2025-05-12T10:05.")


def read_raw(paths: Sequence[Path], problems: list[Problem]) -> "list[RawGnss]":
    """Observations, orbits or antenna models. The files' problems are added to `problems`."""
    from parsers.gnss.rinex import read_files

    files = [data for path in paths for each in _matching(path) for data in read_files(each)]
    problems += [problem for data in files for problem in data.problems]
    return [data.rinex for data in files if data.rinex]


def files_named(*given: AnyPaths) -> list[Path]:
    """With each wildcard's matches in its place."""
    return [file for paths in given for path in as_paths(paths) for file in _matching(path)]


def _matching(path: Path) -> list[Path]:
    """The file, or those in its folder whose names match a wildcard."""
    if not path.exists() and path.parent.is_dir() and set(path.name) & set("*?"):
        found = [each for each in path.parent.iterdir() if fnmatch(each.name, path.name)]
        if files := sorted(filter(Path.is_file, found)):
            return files
    return [existing_file(path)]


def read_observations(
    given: AnyPaths, problems: list[Problem]
) -> "tuple[list[Session], list[RawGnss]]":
    """One receiver's observation files, and any orbits or antenna models that came with them."""
    from schemas.rinex import Session

    paths = as_paths(given)
    files = read_raw(paths, problems)
    name = str(paths[0]) if paths else None
    sessions = [file for file in files if isinstance(file, Session)]
    if not sessions:
        raise SettingsError(
            "usage", "This is not an observation file. Give orbits with --nav.", name
        )
    if not any(part.systems for file in sessions for part in (file, *file.appended)):
        raise InputError("no_records", "The file holds no observations. Convert it again.", name)
    return sessions, [file for file in files if not isinstance(file, Session)]
