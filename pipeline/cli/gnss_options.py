"""Options that `qc`, `plan` and `baseline` share."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.api import ranges
from pipeline.cli import options
from schemas.choices import Profile

Nav = Annotated[list[Path] | None, typer.Option(help="A navigation or SP3 file. Repeatable.")]
Mask = Annotated[float, options.within(ranges.MASK, "The elevation mask, in degrees.")]
Systems = Annotated[str, typer.Option(help="G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS.")]
QualityProfile = Annotated[
    Profile | None, typer.Option(help="The limits to meet; standard unless given.")
]
Job = Annotated[Path | None, typer.Option(help="Take the limits from this job folder.")]
Start = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Use no epoch before this GPS time, such as 10:05."),
]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Use no epoch after this one.")]
