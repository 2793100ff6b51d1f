"""`setout compare`."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import network_options as shared
from pipeline.cli import options
from pipeline.cli.console import (
    conclude,
    say,
    say_table,
    shown_mm,
)
from schemas.wording import listing

if TYPE_CHECKING:
    from schemas.answers.monitoring import CompareAnswer, Displacement, Settlement

_TITLES = {
    "north": "north",
    "east": "east",
    "height": "height",
    "rate_horizontal": "plan a year",
    "rate_height": "height a year",
}


def compare(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="CYCLE...", help="In order of time: point lists, job folders, or networks."
        ),
    ],
    reference: Annotated[
        list[str] | None, typer.Option(metavar="A,B,C", help="The marks that should be still.")
    ] = None,
    date: Annotated[
        list[datetime] | None,
        typer.Option(formats=["%Y-%m-%d"], help="One for each cycle; else from its name."),
    ] = None,
    sigma: Annotated[
        float, options.within(ranges.CYCLE_SIGMA, "Of a listed north or east, in metres.")
    ] = 0.002,
    sigma_height: Annotated[
        float | None,
        options.within(ranges.CYCLE_SIGMA, "Of a listed height; --sigma unless given."),
    ] = None,
    confidence: Annotated[
        float, options.within(ranges.CONFIDENCE, "That a still mark is called still.")
    ] = 0.95,
    tower: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="BOTTOM TOP", help="The marks at a tower's foot and top, each as A,B,C."
        ),
    ] = None,
    angle_sigma: shared.AngleSigma = None,
    distance_sigma: shared.DistanceSigma = None,
    distance_ppm: shared.DistancePpm = None,
    centring_sigma: shared.CentringSigma = None,
    level_sigma: shared.LevelSigma = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the displacements to this CSV file.")
    ] = None,
    plot: options.Plot = None,
    force: options.Force = False,
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Compare survey cycles: which marks moved, how far and how fast."""
    answer = api.compare(
        *files,
        reference=_parse_names(",".join(reference or ())),
        date=date or (),
        sigma=sigma,
        sigma_height=sigma_height,
        confidence=confidence,
        tower=tower and (_parse_names(tower[0]), _parse_names(tower[1])),
        angle_sigma=angle_sigma,
        distance_sigma=distance_sigma,
        distance_ppm=distance_ppm,
        centring_sigma=centring_sigma,
        level_sigma=level_sigma,
        out=out,
        plot=plot,
        force=force,
        encoding=encoding,
        axis_order=axis_order,
    )
    conclude(answer, _show, as_json, strict)


def _parse_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _show(answer: "CompareAnswer") -> None:
    last = answer.cycles[-1]
    latest = [mark for mark in answer.displacements if mark.cycle == len(answer.cycles)]
    moved = listing(last.moved) or ("none" if latest else "not known")
    say(f"Moved since the first cycle, at {answer.confidence:.1%} confidence: {moved}.", "bold")
    _show_displacements(latest)
    if last.settlement:
        _show_settlement(last.settlement)
    for cycle in answer.cycles:
        if tower := cycle.tower:
            say(
                f"Lean in {cycle.date or cycle.file}: {shown_mm(tower.lean)} mm towards "
                f"{tower.towards:.0f} degrees."
            )


def _show_displacements(marks: "Sequence[Displacement]") -> None:
    keys = [key for key in _TITLES if any(getattr(mark, key) is not None for mark in marks)]
    rows = [
        [mark.name, *(shown_mm(getattr(mark, key)) for key in keys), "MOVED" if mark.moved else ""]
        for mark in sorted(marks, key=lambda mark: not mark.moved)
    ]
    say_table(["Mark, mm", *(_TITLES[key] for key in keys), ""], rows)


def _show_settlement(settled: "Settlement") -> None:
    say(
        f"Settlement: mean {shown_mm(settled.mean)} mm, largest {shown_mm(settled.largest)} mm, "
        f"differential {shown_mm(settled.differential)} mm."
    )
    if settled.tilt is not None:
        say(
            f"Tilt: {settled.tilt * 1000:.3f} mm/m, down towards "
            f"{settled.tilt_direction:.0f} degrees."
        )
