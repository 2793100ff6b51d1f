"""`setout cogo verticality`, `straightness` and `ring`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown, shown_mm

if TYPE_CHECKING:
    from schemas.answers.erection import RingAnswer, StraightnessAnswer, VerticalityAnswer

Measured = Annotated[
    Path, typer.Argument(help="A point list, or side-levelling readings.", show_default=False)
]
Sigma = Annotated[
    float | None,
    options.within(
        ranges.ERECTION_LIMIT, "Standard error, m: 0.002 of a coordinate, 0.001 of a reading."
    ),
]


def _limit(text: str) -> Any:
    return options.within(ranges.ERECTION_LIMIT, text)


def _run(
    operation: Any, show: Callable[[Any], None], measured: Path, as_json: bool, **given: Any
) -> None:
    """`given` are the command's other parameters, which have the names of the API's."""
    given["columns"] = options.as_columns(given["columns"])
    conclude(api.cogo(operation, measured, **given), show, as_json)


def verticality(
    measured: Measured,
    tolerance: Annotated[float | None, _limit("The lean that is allowed, m.")] = None,
    ratio: Annotated[
        float | None,
        options.within(ranges.LEAN_RATIO, "Allow the height over this, where that is more."),
    ] = None,
    axis: Annotated[
        str | None, typer.Option(help="The azimuth of the building's axis; north unless given.")
    ] = None,
    sigma: Sigma = None,
    plot: options.Plot = None,
    listing: options.Listing = None,
    language: options.ListingLanguage = "en",
    force: options.Force = False,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
) -> None:
    """Each column's lean along and across the axis, from its foot and top."""
    _run("verticality", _show_columns, **locals())


def straightness(
    measured: Measured,
    line: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="START END", help="The design's line: NORTH,EAST, or names."),
    ] = None,
    points: Annotated[Path | None, typer.Option(help="A point list to take names from.")] = None,
    offset: Annotated[
        float | None,
        typer.Option(help="Metres that the row should lie right of --line; or its design reading."),
    ] = None,
    fit: Annotated[
        bool, typer.Option("--fit", help="Hold it against its best line, not its two ends.")
    ] = False,
    tolerance: Annotated[float | None, _limit("The deviation that is allowed, m.")] = None,
    height_tolerance: Annotated[float | None, _limit("The same in height.")] = None,
    sigma: Sigma = None,
    plot: options.Plot = None,
    listing: options.Listing = None,
    language: options.ListingLanguage = "en",
    force: options.Force = False,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
) -> None:
    """How far each point of a row or rail lies from a straight line."""
    _run("straightness", _show_row, **locals())


def ring(
    measured: Annotated[Path, typer.Argument(help="Points on the lining.", show_default=False)],
    design: Annotated[
        Path | None, typer.Option(help="A tunnel's alignment, or a list of its axis's two ends.")
    ] = None,
    alignment: Annotated[
        str | None, typer.Option(help="Which alignment, if the design has several.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(help="Which profile, if the alignment has several.")
    ] = None,
    axis_height: Annotated[
        float | None, typer.Option(help="Metres from the profile up to the tunnel's axis.")
    ] = None,
    shaft: Annotated[bool, typer.Option("--shaft", help="The rings are level.")] = False,
    centre: Annotated[
        str | None, typer.Option(metavar="NORTH,EAST", help="A shaft's design centre.")
    ] = None,
    radius: Annotated[
        float | None, options.within(ranges.RING_SIZE, "The design's radius, m.")
    ] = None,
    tolerance: Annotated[float | None, _limit("For the centre and the radius, m.")] = None,
    roundness: Annotated[float | None, _limit("The out-of-round that is allowed, m.")] = None,
    gap: Annotated[
        float, options.within(ranges.RING_SIZE, "Metres along the axis that part two rings.")
    ] = 0.5,
    sigma: Sigma = None,
    plot: options.Plot = None,
    listing: options.Listing = None,
    language: options.ListingLanguage = "en",
    force: options.Force = False,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
) -> None:
    """The centre, radius and out-of-round of a tunnel's or shaft's rings."""
    _run("ring", _show_rings, **locals())


def _say_rows(rows: list[dict[str, Any]], headings: Mapping[str, str]) -> None:
    """A heading's end gives its unit, and an empty column is left out."""

    def cell(value: Any, heading: str) -> str:
        if isinstance(value, str):
            return value
        if heading.endswith("mm"):
            return shown_mm(value)
        return shown(value, 3 if heading.endswith(" m") else 0)

    filled = {
        key: heading
        for key, heading in headings.items()
        if any(row[key] is not None for row in rows)
    }
    if rows:
        cells = [[cell(row[key], heading) for key, heading in filled.items()] for row in rows]
        say_table(list(filled.values()), cells)


def _show_columns(answer: "VerticalityAnswer") -> None:
    headings = {
        "name": "column",
        "rise": "rise m",
        "along": "along mm",
        "across": "across mm",
        "lean": "lean mm",
        "sd_lean": "error mm",
        "one_in": "1 in",
        "tolerance": "limit mm",
        "verdict": "verdict",
    }
    _say_rows(answer.columns.as_json(), headings)
    if answer.source == "side levelling":
        say("Positive is away from the line of sight.")


def _show_row(answer: "StraightnessAnswer") -> None:
    headings = {
        "name": "name",
        "chainage": "chainage m",
        "deviation": "right mm" if answer.source == "coordinates" else "away mm",
        "sd_deviation": "error mm",
        "height_deviation": "up mm",
        "verdict": "verdict",
    }
    _say_rows(answer.points.as_json(), headings)
    line = {"design": "design's line", "ends": "line through its ends", "fit": "best line"}
    largest = shown_mm(answer.largest_deviation)
    say(f"The row is up to {largest} mm from the {line[answer.reference]}.")


def _show_rings(answer: "RingAnswer") -> None:
    centres = {
        "name": "ring" if answer.kind == "tunnel" else "shaft ring",
        "chainage": "chainage m",
        "north": "north m",
        "east": "east m",
        "height": "height m",
        "offset": "right mm",
        "above": "up mm",
        "delta_north": "north mm",
        "delta_east": "east mm",
        "sd_centre": "error mm",
    }
    shapes = {
        "name": "ring",
        "points": "points",
        "arc": "arc deg",
        "radius": "radius m",
        "delta_radius": "over design mm",
        "sd_radius": "error mm",
        "out_of_round": "out of round mm",
        "verdict": "verdict",
    }
    _say_rows(answer.rings.as_json(), centres)
    say()
    _say_rows(answer.rings.as_json(), shapes)
