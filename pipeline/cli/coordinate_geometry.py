"""`setout cogo`: coordinate geometry by hand."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import corrections, options
from pipeline.cli.console import conclude, say, say_table, shown
from pipeline.cli.repeated_options import DataOnceCommand

if TYPE_CHECKING:
    from schemas.answers.base import Answer
    from schemas.answers.coordinate_geometry import OffsetsAnswer

cogo = typer.Typer(
    add_help_option=False,
    help="Hand calculations, and the checks of columns, rows and rings.",
    no_args_is_help=False,
)
# So that a negative coordinate is not taken for an option.
_command = cogo.command(cls=DataOnceCommand, context_settings={"ignore_unknown_options": True})

Place = Annotated[
    str, typer.Argument(help="NORTH,EAST, or a name in --points.", show_default=False)
]
Angle = Annotated[str, typer.Argument(help="Degrees, 40-49-46 or 45.366g.", show_default=False)]
Length = Annotated[float, typer.Argument(help="Metres.", show_default=False)]
Points = Annotated[Path | None, typer.Option(help="A point list to take names from.")]
_ANGLE_KEYS = ("azimuth", "deflection")


@cogo.callback()
def _options(show_help: options.GroupHelp = False) -> None:
    pass


@_command
def inverse(start: Place, end: Place, points: Points = None, as_json: options.Json = False) -> None:
    """The azimuth and distance between two points."""
    answer = api.cogo("inverse", start, end, points=points)
    conclude(answer, _show, as_json)


@_command
def direct(
    start: Place,
    azimuth: Angle,
    distance: Length,
    points: Points = None,
    as_json: options.Json = False,
) -> None:
    """The point at an azimuth and distance from another."""
    answer = api.cogo("direct", start, azimuth, distance, points=points)
    conclude(answer, _show, as_json)


@_command
def lines(
    first: Place,
    first_azimuth: Angle,
    second: Place,
    second_azimuth: Angle,
    points: Points = None,
    as_json: options.Json = False,
) -> None:
    """Where two lines cross."""
    answer = api.cogo("lines", first, first_azimuth, second, second_azimuth, points=points)
    conclude(answer, _show, as_json)


@_command
def circles(
    first: Place,
    first_distance: Length,
    second: Place,
    second_distance: Length,
    points: Points = None,
    as_json: options.Json = False,
) -> None:
    """The points at given distances from two others: right of their line, then left."""
    answer = api.cogo("circles", first, first_distance, second, second_distance, points=points)
    conclude(answer, _show, as_json)


@_command
def line_circle(
    start: Place,
    azimuth: Angle,
    centre: Place,
    radius: Length,
    points: Points = None,
    as_json: options.Json = False,
) -> None:
    """Where a line crosses a circle."""
    answer = api.cogo("line-circle", start, azimuth, centre, radius, points=points)
    conclude(answer, _show, as_json)


@_command
def curve(
    radius: Length,
    deflection: Angle,
    vertex: Annotated[
        float | None, typer.Option(help="The chainage of the tangents' vertex.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """The elements of a circular curve."""
    answer = api.cogo("curve", radius, deflection, vertex=vertex)
    conclude(answer, _show, as_json)


_command(corrections.height)
_command(corrections.angle)
_command(corrections.tape)


@_command
def area(
    corners: Annotated[
        list[str] | None,
        typer.Argument(help="The corners in order; unless given, all of --points."),
    ] = None,
    points: Points = None,
    sigma: Annotated[float, typer.Option(help="Standard error of a coordinate, m.")] = 0.005,
    as_json: options.Json = False,
) -> None:
    """A polygon's area with its error, and its perimeter."""
    answer = api.cogo("area", *(corners or ()), points=points, sigma=sigma)
    conclude(answer, _show, as_json)


@_command
def offsets(
    design: Annotated[
        Path, typer.Argument(help="An alignment, a surface, or a list of a line's two ends.")
    ],
    points: Annotated[Path, typer.Argument(help="A point list.")],
    alignment: Annotated[
        str | None, typer.Option(help="Which alignment, if the design has several.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(help="Which profile, if the alignment has several.")
    ] = None,
    surface: Annotated[
        str | None, typer.Option(help="Which surface gives the levels, if there is a choice.")
    ] = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
) -> None:
    """Each point's chainage and offset (right is positive), and the design's level there.

    The options for reading a file apply to POINTS.
    """
    answer = api.cogo(
        "offsets",
        design,
        points,
        alignment=alignment,
        profile=profile,
        surface=surface,
        encoding=encoding,
        sheet=sheet,
        columns=options.as_columns(columns),
        axis_order=axis_order,
    )
    conclude(answer, _show_offsets, as_json)


def _show_offsets(answer: "OffsetsAnswer") -> None:
    keys = ("chainage", "offset", "design_height", "height_above")
    rows = [[row["name"], *(shown(row[key]) for key in keys)] for row in answer.points.as_json()]
    say_table(["name", *(key.replace("_", " ") for key in keys)], rows)


def _show(answer: "Answer") -> None:
    from pipeline.geodesy.angles import format_dms
    from schemas.answers.coordinate_geometry import IntersectionAnswer

    if isinstance(answer, IntersectionAnswer):
        for point in answer.points:
            say(f"{'point':14}{point.north:.4f}, {point.east:.4f}")
        return
    for key, value in answer.model_dump(exclude={"problems"}, exclude_none=True).items():
        if key in _ANGLE_KEYS:
            say(f"{key:14}{value:.7f}  {format_dms(math.radians(value), 1)}")
        else:
            say(f"{key.replace('_', ' '):14}{value:.4f}")
