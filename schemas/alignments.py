"""An alignment as a design states it, in metres and radians.

A *running* chainage grows from the start without a break. The chainage that is written on a peg
differs from it after a station equation.
"""

from pydantic import BaseModel, ConfigDict


class _Stated(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Element(_Stated):
    """A line, an arc or a clothoid. Places are north and east.

    A curvature is 1 / radius, positive to the right. `azimuth` is at the start, and None where the
    design gives only the ends. `chainage` is the start's, where the design repeats it.
    """

    start: tuple[float, float]
    end: tuple[float, float]
    length: float
    azimuth: float | None = None
    start_curvature: float = 0.0
    end_curvature: float = 0.0
    chainage: float | None = None
    line: int | None = None


class GradePoint(_Stated):
    """Where two grades meet, at a running chainage.

    A parabola rounds it over `before` and `after` metres of chainage, or a circle of `radius`.
    `circle_length` is what the design says of the circle, as a check.
    """

    chainage: float
    height: float
    before: float = 0.0
    after: float = 0.0
    radius: float = 0.0
    circle_length: float | None = None


class StatedProfile(_Stated):
    """`flaw` says why it could not be read."""

    name: str = ""
    points: tuple[GradePoint, ...] = ()
    flaw: str = ""


class StationEquation(_Stated):
    """The chainage jumps from `back` to `ahead`. It is placed by `back`, `running` or both."""

    ahead: float
    back: float | None = None
    running: float | None = None


class StatedAlignment(_Stated):
    """`flaw` says why it could not be read. `length` is the design's own total, as a check."""

    name: str
    file: str
    line: int | None = None
    start_chainage: float = 0.0
    length: float | None = None
    elements: tuple[Element, ...] = ()
    equations: tuple[StationEquation, ...] = ()
    profiles: tuple[StatedProfile, ...] = ()
    flaw: str = ""
