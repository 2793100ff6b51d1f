"""The options that `adjust`, `level`, `design` and `compare` share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import options
from schemas.norms import LevellingClass, Norms, class_named
from schemas.problems import SettingsError
from schemas.settings import FileSettings, JobSettings, TotalStationSettings

if TYPE_CHECKING:
    from pipeline.intake.networks import NetworkOptions

Control = Annotated[Path | None, typer.Option(help="A list of points to hold.")]
Fixed = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES", help="Hold a point: A=HEIGHT or A=NORTH,EAST[,HEIGHT]. Repeatable."
    ),
]
Free = Annotated[
    bool, typer.Option("--free", help="Let the held points define the datum, without fixing them.")
]
AngleSigma = Annotated[
    float | None, typer.Option(help="Arc seconds, where the file gives none; 3.")
]
DistanceSigma = Annotated[
    float | None, typer.Option(help="Metres, where the file gives none; 0.002.")
]
DistancePpm = Annotated[float | None, typer.Option(help="Added to the distance sigma; 2.")]
CentringSigma = Annotated[float | None, typer.Option(help="Metres, at each end of a sight; 0.001.")]
LevelSigma = Annotated[
    float | None, typer.Option(help="Metres per set-up, or per km for lines without set-ups.")
]
Class = Annotated[
    str | None,
    typer.Option("--class", help="The class to meet, such as rank-1, or II in levelling."),
]
NormsFile = Annotated[Path | None, typer.Option("--norms", help="Your own norm tables.")]


def parse_fixed(texts: list[str] | None) -> dict[str, tuple[float, float, float]]:
    fixed = {}
    for text in texts or ():
        name, _, given = text.rpartition("=")
        try:
            values = [float(part) for part in given.split(",")]
        except ValueError:
            values = []
        if (
            not name.strip()
            or name.strip() in fixed
            or not 0 < len(values) < 4
            or not all(abs(value) < 1e9 for value in values)
        ):
            raise SettingsError(
                "usage",
                f"--fixed {text}: write each point once, as NAME=HEIGHT or NAME=NORTH,EAST, with "
                "decimal points.",
            )
        north, east, height = (
            [math.nan] * 2 + values if len(values) == 1 else [*values, math.nan][:3]
        )
        fixed[name.strip()] = north, east, height
    return fixed


def norms_from(path: Path | None) -> Norms:
    from pipeline.job.norms import load_norms

    return load_norms(path and options.existing(path))


def levelling_norm(norms: Norms, name: str | None, sigma: float | None) -> LevellingClass:
    if sigma is None:
        return class_named(norms.levelling, name or "III", "--class", None)
    if not 1e-6 <= sigma < 0.1:
        raise SettingsError(
            "usage", f"A levelling sigma of {sigma:g} is not in metres. Write 0.3 mm as 0.0003."
        )
    return LevellingClass(source="the command line", setup_error=sigma, km_error=sigma)


def network_options(
    levelling: LevellingClass,
    instrument: dict[str, float | None],
    reading: dict[str, object],
    control: Path | None = None,
    fixed: list[str] | None = None,
) -> "NetworkOptions":
    from pipeline.intake.networks import NetworkOptions

    settings = JobSettings(
        total_station=options.settings_from(TotalStationSettings, **instrument),
        input=options.settings_from(FileSettings, **reading),
    )
    return NetworkOptions(
        settings, levelling, control and options.existing(control), parse_fixed(fixed)
    )
