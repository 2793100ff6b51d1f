"""The answers of `cogo`."""

from schemas.answers.base import Answer, Record, Rows


class InverseAnswer(Answer):
    azimuth: float
    distance: float


class DirectAnswer(Answer):
    north: float
    east: float


class Crossing(Record):
    north: float
    east: float


class IntersectionAnswer(Answer):
    points: list[Crossing]


class CurveAnswer(Answer):
    """`start`, `middle` and `end` are chainages, given where the vertex's is known."""

    radius: float
    tangent: float
    length: float
    external: float
    chord: float
    shortening: float
    deflection: float
    start: float | None = None
    middle: float | None = None
    end: float | None = None


class AreaAnswer(Answer):
    """The area and its standard error are in square metres."""

    area: float
    area_error: float
    perimeter: float


class PointOffset(Record):
    """`offset` is positive to the right. `height_above` is the point's, less `design_height`."""

    name: str
    chainage: float | None
    offset: float | None
    design_height: float | None
    height_above: float | None


class OffsetsAnswer(Answer):
    points: Rows[PointOffset]
