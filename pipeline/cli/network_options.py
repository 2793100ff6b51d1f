"""The options that `adjust`, `level`, `design` and `compare` share."""

from pathlib import Path
from typing import Annotated

import typer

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
    typer.Option(
        "--class", help="The class to meet, such as rank-1 or site-2, or II in levelling."
    ),
]
NormsFile = Annotated[Path | None, typer.Option("--norms", help="Your own norm tables.")]
