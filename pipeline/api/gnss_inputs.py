"""The options and files that `qc`, `plan` and `baseline` share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.api.arguments import AnyPath, as_path, existing_file, settings_from
from schemas.choices import Profile
from schemas.problems import InputError, Problem, SettingsError
from schemas.quality import QualitySettings

if TYPE_CHECKING:
    from schemas.rinex import RawGnss, Session

# One file, or several.
AnyPaths = AnyPath | Sequence[AnyPath]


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


def read_raw(paths: Sequence[Path], problems: list[Problem]) -> "list[RawGnss]":
    """Observations, orbits or antenna models. The files' problems are added to `problems`."""
    from parsers.gnss.rinex import read_file

    files = [read_file(existing_file(path)) for path in paths]
    problems += [problem for data in files for problem in data.problems]
    return [data.rinex for data in files if data.rinex]


def read_session(path: Path, problems: list[Problem]) -> "Session":
    from schemas.rinex import Session

    (session,) = read_raw([path], problems)
    if not isinstance(session, Session):
        raise SettingsError(
            "usage", "This is not an observation file. Give orbits with --nav.", str(path)
        )
    if not session.systems:
        raise InputError(
            "no_records", "The file holds no observations. Convert it again.", str(path)
        )
    return session
