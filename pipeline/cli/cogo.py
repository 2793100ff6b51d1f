"""`setout cogo`: coordinate geometry by hand."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli import options
from pipeline.cli.console import finish, say
from schemas.problems import InputError, SettingsError, has_errors

if TYPE_CHECKING:
    from schemas.tables import Floats

cogo = typer.Typer(
    help="Inverse, direct, intersections, curve elements and area.", no_args_is_help=False
)
# So that a negative coordinate is not taken for an option.
_command = cogo.command(context_settings={"ignore_unknown_options": True})

Place = Annotated[
    str, typer.Argument(help="NORTH,EAST, or a name in --points.", show_default=False)
]
Angle = Annotated[str, typer.Argument(help="Degrees, 40-49-46 or 45.366g.", show_default=False)]
Length = Annotated[float, typer.Argument(help="Metres.", show_default=False)]
Points = Annotated[Path | None, typer.Option(help="A point list to take names from.")]
_ANGLE_KEYS = ("azimuth", "deflection")


def _listed(points: Path, as_json: bool) -> dict[str, "Floats"]:
    import parsers
    from pipeline.calibration.axis_order import refusal
    from pipeline.site.point_list import as_point_list

    listed, problems = as_point_list(parsers.read(options.existing(points)))
    problems += [refusal(listed)] * (listed.axes == "xy")
    if has_errors(problems):
        finish({}, problems, as_json)
    return dict(zip(listed.names, listed.coordinates[:, :2], strict=True))


def _places(texts: list[str], points: Path | None, as_json: bool) -> "Floats":
    import numpy as np

    from parsers.numbers import number

    known = _listed(points, as_json) if points else {}
    places = []
    for text in texts or known:
        try:
            north, east = (
                known[text] if text in known else (number(part, "") for part in text.split(","))
            )
        except ValueError:
            raise SettingsError(
                "usage",
                f'"{text}" is not a point. Give NORTH,EAST, or a name from the list in --points.',
            ) from None
        places.append((north, east))
    return np.array(places).reshape(-1, 2)


def _angle(text: str) -> float:
    from parsers.angle_units import typed_angle
    from parsers.numbers import number

    try:
        typed = typed_angle(text, "the angle")
        return math.radians(number(text, "the angle")) if typed is None else typed
    except ValueError as failure:
        raise SettingsError(
            "usage", f"Give an angle in degrees, as 40-49-46 or as 45.366g: {failure}."
        ) from None


def _length(value: float) -> float:
    if not 0 < value < 1e9:
        raise SettingsError("usage", f"{value} is not a length. Give metres, greater than zero.")
    return value


def _answer(values: dict[str, Any], as_json: bool) -> None:
    from pipeline.geodesy.angles import format_dms

    for key, value in values.items() if not as_json else ():
        if key == "points":
            say(
                "\n".join(
                    f"{'point':14}{point['north']:.4f}, {point['east']:.4f}" for point in value
                )
            )
        elif key in _ANGLE_KEYS:
            say(f"{key:14}{value:.7f}  {format_dms(math.radians(value), 1)}")
        else:
            say(f"{key.replace('_', ' '):14}{value:.4f}")
    finish(values, [], as_json)


def _crossings(found: list["Floats"], as_json: bool) -> None:
    if not found:
        raise InputError(
            "no_intersection", "They do not meet. Check the points, azimuths and distances."
        )
    _answer(
        {"points": [{"north": float(north), "east": float(east)} for north, east in found]}, as_json
    )


@_command
def inverse(start: Place, end: Place, points: Points = None, as_json: options.Json = False) -> None:
    """The azimuth and distance between two points."""
    from pipeline.geodesy import cogo

    bearing, distance = cogo.inverse(*_places([start, end], points, as_json))
    if distance == 0:
        raise InputError("same_point", "The two points are the same, so there is no azimuth.")
    _answer({"azimuth": math.degrees(bearing), "distance": float(distance)}, as_json)


@_command
def direct(
    start: Place,
    azimuth: Angle,
    distance: Length,
    points: Points = None,
    as_json: options.Json = False,
) -> None:
    """The point at an azimuth and distance from another."""
    from pipeline.geodesy import cogo

    north, east = cogo.direct(
        _places([start], points, as_json)[0], _angle(azimuth), _length(distance)
    ).tolist()
    _answer({"north": north, "east": east}, as_json)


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
    from pipeline.geodesy.cogo import intersect_lines

    one, other = _places([first, second], points, as_json)
    point = intersect_lines(one, _angle(first_azimuth), other, _angle(second_azimuth))
    _crossings([] if point is None else [point], as_json)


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
    from pipeline.geodesy.cogo import intersect_circles

    one, other = _places([first, second], points, as_json)
    _crossings(
        intersect_circles(one, _length(first_distance), other, _length(second_distance)), as_json
    )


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
    from pipeline.geodesy.cogo import intersect_line_and_circle

    one, other = _places([start, centre], points, as_json)
    _crossings(intersect_line_and_circle(one, _angle(azimuth), other, _length(radius)), as_json)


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
    from pipeline.geodesy.curves import Curve

    shape = Curve(_length(radius), _angle(deflection))
    if not 0 < abs(shape.deflection) < math.pi:
        raise SettingsError("usage", "A deflection must lie between 0 and 180 degrees.")
    values = {
        key: getattr(shape, key)
        for key in ("radius", "tangent", "length", "external", "chord", "shortening")
    }
    values["deflection"] = math.degrees(shape.deflection)
    if vertex is not None:
        start = _length(vertex) - shape.tangent
        values |= {"start": start, "middle": start + shape.length / 2, "end": start + shape.length}
    _answer(values, as_json)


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
    from pipeline.geodesy import area as polygon

    places = _places(corners or [], points, as_json)
    if len(places) > 3 and (places[0] == places[-1]).all():
        places = places[:-1]
    if len(places) < 3:
        raise SettingsError("usage", "An area needs at least three corners.")
    if crossing := polygon.crossing_sides(places):
        raise InputError(
            "sides_cross",
            f"The sides from corners {crossing[0] + 1} and {crossing[1] + 1} cross. List the "
            "corners in order round the boundary.",
        )
    _answer(
        {
            "area": polygon.area(places),
            "area_error": polygon.area_error(places, _length(sigma)),
            "perimeter": polygon.perimeter(places),
        },
        as_json,
    )
