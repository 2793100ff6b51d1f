"""`setout baseline`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import gnss_options as shared
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown, shown_mm
from schemas.wording import counted

if TYPE_CHECKING:
    from schemas.answers.raw_gnss import BaselineAnswer

Height = Annotated[
    float | None,
    options.within(
        ranges.ANTENNA_HEIGHT, "Mark to antenna reference point, in place of the file's."
    ),
]


def baseline(
    base: Annotated[
        Path, typer.Argument(help="The base's RINEX file, zip or wildcard.", show_default=False)
    ],
    rover: Annotated[Path, typer.Argument(help="The rover's.", show_default=False)],
    nav: shared.Nav = None,
    base_xyz: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="X Y Z", help="The base's mark; from its file unless given."),
    ] = None,
    antex: Annotated[Path | None, typer.Option(help="Antenna models.")] = None,
    base_height: Height = None,
    rover_height: Height = None,
    start: shared.Start = None,
    end: shared.End = None,
    mask: shared.Mask = 15,
    systems: shared.Systems = "GRECJ",
    frequencies: Annotated[int, options.within(ranges.FREQUENCIES, "How many to use.")] = 2,
    listing: options.Listing = None,
    language: options.ListingLanguage = "en",
    force: options.Force = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Compute a carrier-phase baseline from mark to mark, or one to each stop of a rover."""
    answer = api.baseline(
        base,
        rover,
        nav=nav or (),
        base_xyz=base_xyz,
        antex=antex,
        base_height=base_height,
        rover_height=rover_height,
        mask=mask,
        systems=systems,
        frequencies=frequencies,
        start=start,
        end=end,
        listing=listing,
        language=language,
        force=force,
    )
    conclude(answer, _show_baseline, as_json, strict)


def _show_baseline(answer: "BaselineAnswer") -> None:
    base, rover = answer.markers
    ratio = f", ratio {answer.ratio:.1f}" if answer.ratio else ""
    say(f"{base} to {rover}: {answer.status}{ratio}", "bold")
    if answer.stops:
        _show_stops(answer)
    elif answer.vector and answer.local and answer.sd_local:
        base_height, rover_height = answer.antenna_heights
        say(f"Length           {shown(answer.length)} m")
        say(f"dX, dY, dZ       {', '.join(map(shown, answer.vector))} m")
        say(
            f"North, east, up  {', '.join(map(shown, answer.local))} m, with errors "
            f"{', '.join(map(shown_mm, answer.sd_local))} mm"
        )
        say(f"Antenna heights  {base_height:.3f} and {rover_height:.3f} m")


def _show_stops(answer: "BaselineAnswer") -> None:
    fixed = sum(stop.status == "fixed" for stop in answer.stops)
    say(f"{fixed} of {counted(len(answer.stops), 'stop')} fixed. Metres from the base's mark:")
    rows = [
        [
            stop.name,
            stop.status,
            *map(shown, stop.local or (None, None, None)),
            ", ".join(map(shown_mm, stop.sd_local or ())),
            shown(stop.antenna_height, 3),
        ]
        for stop in answer.stops
    ]
    say_table(["Stop", "Status", "North", "East", "Up", "Errors, mm", "Antenna"], rows)
