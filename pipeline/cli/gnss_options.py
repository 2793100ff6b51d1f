"""The options and inputs that `qc`, `plan` and `baseline` share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import options
from schemas.problems import InputError, Problem, SettingsError
from schemas.quality import Profile, QualitySettings

if TYPE_CHECKING:
    from schemas.rinex import RawGnss, Session

Nav = Annotated[list[Path] | None, typer.Option(help="A navigation or SP3 file. Repeatable.")]
Mask = Annotated[float, typer.Option(min=0, max=60, help="The elevation mask, in degrees.")]
Systems = Annotated[str, typer.Option(help="G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS.")]
QualityProfile = Annotated[
    Profile | None, typer.Option(help="The limits to meet; standard unless given.")
]
Job = Annotated[Path | None, typer.Option(help="Take the limits from this job folder.")]


def chosen_systems(text: str) -> str:
    letters = text.upper().replace(",", "").replace(" ", "")
    if not letters or set(letters) - set("GRECJ"):
        raise SettingsError("usage", f"--systems {text}: give letters from G, R, E, C and J.")
    return letters


def quality_limits(profile: Profile | None, job: Path | None) -> dict[str, float]:
    if job is None:
        return QualitySettings(profile=profile or "standard").limits
    from pipeline.job.settings_file import load_settings

    quality = load_settings(job).quality
    return quality.model_copy(update={"profile": profile or quality.profile}).limits


def read_all(paths: Sequence[Path] | None, problems: list[Problem]) -> "list[RawGnss]":
    from parsers.gnss.rinex import read_file

    files = [read_file(options.existing(path)) for path in paths or ()]
    problems += [problem for data in files for problem in data.problems]
    return [data.rinex for data in files if data.rinex]


def read_session(path: Path, problems: list[Problem]) -> "Session":
    from schemas.rinex import Session

    (session,) = read_all([path], problems)
    if not isinstance(session, Session):
        raise SettingsError(
            "usage", "This is not an observation file. Give orbits with --nav.", str(path)
        )
    if not session.systems:
        raise InputError(
            "no_records", "The file holds no observations. Convert it again.", str(path)
        )
    return session
