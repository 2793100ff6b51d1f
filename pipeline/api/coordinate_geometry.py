"""`cogo`: one public function, whose first argument is the subcommand."""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

from pipeline.api.arguments import AnyPath, Columns, check_choice
from pipeline.api.carried_heights import height
from pipeline.api.cogo_inputs import Angle, Place, coordinates, metres, radians
from pipeline.api.erection import ring, straightness, verticality
from pipeline.api.offsets import offsets
from pipeline.api.precise_angles import angle
from pipeline.api.taping import tape
from schemas.answers.base import Answer
from schemas.answers.coordinate_geometry import (
    AreaAnswer,
    Crossing,
    CurveAnswer,
    DirectAnswer,
    IntersectionAnswer,
    InverseAnswer,
    OffsetsAnswer,
)
from schemas.answers.corrections import AngleAnswer, HeightAnswer, TapeAnswer
from schemas.answers.erection import RingAnswer, StraightnessAnswer, VerticalityAnswer
from schemas.problems import InputError, SettingsError
from schemas.units import AxisOrder

if TYPE_CHECKING:
    from schemas.tables import Floats


@overload
def cogo(
    operation: Literal["inverse"], /, start: Place, end: Place, *, points: AnyPath | None = None
) -> InverseAnswer: ...
@overload
def cogo(
    operation: Literal["direct"],
    /,
    start: Place,
    azimuth: Angle,
    distance: float,
    *,
    points: AnyPath | None = None,
) -> DirectAnswer: ...
@overload
def cogo(
    operation: Literal["lines"],
    /,
    first: Place,
    first_azimuth: Angle,
    second: Place,
    second_azimuth: Angle,
    *,
    points: AnyPath | None = None,
) -> IntersectionAnswer: ...
@overload
def cogo(
    operation: Literal["circles"],
    /,
    first: Place,
    first_distance: float,
    second: Place,
    second_distance: float,
    *,
    points: AnyPath | None = None,
) -> IntersectionAnswer: ...
@overload
def cogo(
    operation: Literal["line-circle"],
    /,
    start: Place,
    azimuth: Angle,
    centre: Place,
    radius: float,
    *,
    points: AnyPath | None = None,
) -> IntersectionAnswer: ...
@overload
def cogo(
    operation: Literal["curve"], /, radius: float, deflection: Angle, *, vertex: float | None = None
) -> CurveAnswer: ...
@overload
def cogo(
    operation: Literal["height"],
    /,
    benchmark: float,
    backsight: float,
    *,
    down: tuple[float, float] | None = None,
    up: tuple[float, float] | None = None,
    foresight: float | None = None,
    design: float | None = None,
    grade: tuple[float, float, int] | None = None,
    tape_length: tuple[float, float] | None = None,
    temperature: float | None = None,
    standard_temperature: float = 20.0,
    expansion: float = 12.5,
) -> HeightAnswer: ...
@overload
def cogo(
    operation: Literal["angle"],
    design: Angle,
    distance: float,
    /,
    *measured: Angle,
    anticlockwise: bool = False,
    angle_sigma: float = 3.0,
    wanted: float | None = None,
) -> AngleAnswer: ...
@overload
def cogo(
    operation: Literal["tape"],
    /,
    length: float,
    *,
    rise: float = 0.0,
    measured: float | None = None,
    tape_length: tuple[float, float] | None = None,
    temperature: float | None = None,
    standard_temperature: float = 20.0,
    expansion: float = 12.5,
) -> TapeAnswer: ...
@overload
def cogo(
    operation: Literal["area"],
    /,
    *corners: Place,
    points: AnyPath | None = None,
    sigma: float = 0.005,
) -> AreaAnswer: ...
@overload
def cogo(
    operation: Literal["offsets"],
    /,
    design: AnyPath,
    points: AnyPath,
    *,
    alignment: str | None = None,
    profile: str | None = None,
    surface: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Columns | None = None,
    axis_order: AxisOrder | None = None,
) -> OffsetsAnswer: ...
@overload
def cogo(
    operation: Literal["verticality"], /, measured: AnyPath, **options: Any
) -> VerticalityAnswer: ...
@overload
def cogo(
    operation: Literal["straightness"], /, measured: AnyPath, **options: Any
) -> StraightnessAnswer: ...
@overload
def cogo(operation: Literal["ring"], /, measured: AnyPath, **options: Any) -> RingAnswer: ...
def cogo(operation: str, /, *arguments: Any, **options: Any) -> Answer:
    """Coordinate geometry: points, intersections, curves, area, offsets and corrections.

    Lengths are metres. A place is (north, east), or a name in the list `points`. An angle is
    decimal degrees, or text such as "40-49-46" or "45.366g".

    Args:
        operation: The subcommand, which settles the other arguments.
        arguments: By operation:
            "inverse": start, end. The azimuth and distance between them.
            "direct": start, azimuth, distance. The point that they reach.
            "lines": first, first_azimuth, second, second_azimuth. Where the lines cross.
            "circles": first, first_distance, second, second_distance. The points at those
                distances: right of the line from first to second, then left.
            "line-circle": start, azimuth, centre, radius. Where the line crosses the circle.
            "curve": radius, deflection. The elements of a circular curve.
            "height": benchmark, backsight. A height carried by level and hanging tape, and the
                staff readings that set out a level or a grade. Its options are the command's.
            "angle": design, distance, then each set's measured angle. How far to move the mark.
            "tape": length. What to lay off with a tape. Its options are the command's.
            "area": the corners in order; unless given, all of `points`.
            "offsets": design, points. Each listed point's chainage and offset, and the design's
                level there. `design` is a LandXML file, a DXF of 3DFACEs, or a line's two ends.
            "verticality", "straightness", "ring": measured, a point list or side-levelling
                readings. Columns' leans, a row's deviations, or the centres and shapes of a
                tunnel's or shaft's rings. Their options are the commands'.
        options: `points`, a point list to take names from. For "curve", `vertex`, the chainage
            of the tangents' vertex. For "area", `sigma`, a coordinate's standard error; 0.005.
            For "offsets", `alignment`, `profile` and `surface` name those to use among several,
            and `encoding`, `sheet`, `columns` and `axis_order` say how to read the points.

    >>> line = cogo("inverse", (1000, 2000), (1030, 2040))
    >>> round(line.azimuth, 4), line.distance
    (53.1301, 50.0)
    >>> peg = cogo("direct", "CP1", "90-00-00", 10, points="fixtures/demo/control.csv")
    >>> round(peg.north, 3), round(peg.east, 3)
    (921.418, 1907.262)
    """
    check_choice("cogo", operation, list(_OPERATIONS))
    compute = _OPERATIONS[operation]
    signature = inspect.signature(compute)
    try:
        signature.bind(*arguments, **options)
    except TypeError as failure:
        takes = ", ".join(signature.parameters)
        raise SettingsError("usage", f"cogo {operation}: {failure}. It takes {takes}.") from None
    return compute(*arguments, **options)


def _inverse(start: Place, end: Place, *, points: AnyPath | None = None) -> InverseAnswer:
    from pipeline.geodesy.cogo import inverse

    azimuth, distance = inverse(*coordinates([start, end], points))
    if distance == 0:
        raise InputError("same_point", "The two points are the same, so there is no azimuth.")
    return InverseAnswer(azimuth=math.degrees(azimuth), distance=float(distance))


def _direct(
    start: Place, azimuth: Angle, distance: float, *, points: AnyPath | None = None
) -> DirectAnswer:
    from pipeline.geodesy.cogo import direct

    (origin,) = coordinates([start], points)
    north, east = direct(origin, radians(azimuth), metres(distance))
    return DirectAnswer(north=north, east=east)


def _lines(
    first: Place,
    first_azimuth: Angle,
    second: Place,
    second_azimuth: Angle,
    *,
    points: AnyPath | None = None,
) -> IntersectionAnswer:
    from pipeline.geodesy.cogo import intersect_lines

    one, other = coordinates([first, second], points)
    crossing = intersect_lines(one, radians(first_azimuth), other, radians(second_azimuth))
    return _intersection([] if crossing is None else [crossing])


def _circles(
    first: Place,
    first_distance: float,
    second: Place,
    second_distance: float,
    *,
    points: AnyPath | None = None,
) -> IntersectionAnswer:
    from pipeline.geodesy.cogo import intersect_circles

    one, other = coordinates([first, second], points)
    crossings = intersect_circles(one, metres(first_distance), other, metres(second_distance))
    return _intersection(crossings)


def _line_circle(
    start: Place, azimuth: Angle, centre: Place, radius: float, *, points: AnyPath | None = None
) -> IntersectionAnswer:
    from pipeline.geodesy.cogo import intersect_line_and_circle

    origin, middle = coordinates([start, centre], points)
    crossings = intersect_line_and_circle(origin, radians(azimuth), middle, metres(radius))
    return _intersection(crossings)


def _intersection(crossings: Sequence["Floats"]) -> IntersectionAnswer:
    if not crossings:
        raise InputError(
            "no_intersection", "They do not meet. Check the points, azimuths and distances."
        )
    return IntersectionAnswer(
        points=[Crossing(north=north, east=east) for north, east in crossings]
    )


def _curve(radius: float, deflection: Angle, *, vertex: float | None = None) -> CurveAnswer:
    from pipeline.geodesy.curves import Curve

    curve = Curve(metres(radius), radians(deflection))
    if not 0 < abs(curve.deflection) < math.pi:
        raise SettingsError("usage", "A deflection must lie between 0 and 180 degrees.")
    chainages = {}
    if vertex is not None:
        start = metres(vertex) - curve.tangent
        chainages = {
            "start": start,
            "middle": start + curve.length / 2,
            "end": start + curve.length,
        }
    return CurveAnswer(
        radius=curve.radius,
        tangent=curve.tangent,
        length=curve.length,
        external=curve.external,
        chord=curve.chord,
        shortening=curve.shortening,
        deflection=math.degrees(curve.deflection),
        **chainages,
    )


def _area(*corners: Place, points: AnyPath | None = None, sigma: float = 0.005) -> AreaAnswer:
    from pipeline.geodesy import area as polygon

    places = coordinates(corners, points)
    # A boundary is often closed by listing its first corner again.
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
    return AreaAnswer(
        area=polygon.area(places),
        area_error=polygon.area_error(places, metres(sigma)),
        perimeter=polygon.perimeter(places),
    )


_OPERATIONS: dict[str, Callable[..., Answer]] = {
    "inverse": _inverse,
    "direct": _direct,
    "lines": _lines,
    "circles": _circles,
    "line-circle": _line_circle,
    "curve": _curve,
    "height": height,
    "angle": angle,
    "tape": tape,
    "area": _area,
    "offsets": offsets,
    "verticality": verticality,
    "straightness": straightness,
    "ring": ring,
}
