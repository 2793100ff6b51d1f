"""The answers of `adjust` and `level`."""

from typing import Literal

from pydantic import Field

from schemas.answers.base import Answer, NotInJson, Record, Rows
from schemas.results import TraverseResult
from schemas.verdicts import Verdict


class AdjustedPoint(Record):
    """`major` and `minor` are the semi-axes of the standard error ellipse."""

    name: str
    north: float | None
    east: float | None
    height: float | None
    sd_north: float | None
    sd_east: float | None
    sd_position: float | None
    major: float | None
    minor: float | None
    major_azimuth: float | None
    sd_height: float | None
    fixed: bool
    # In the file's own axes, for a network from Gama's XML; geocentric, where its control is.
    x: float | None = None
    y: float | None = None
    z: float | None = None


class AdjustedLine(Record):
    """The relative errors of two points that an observation joins. `relative` is T in 1:T."""

    from_: str = Field(alias="from")
    to: str
    horizontal: float | None
    sd_horizontal: float | None
    sd_azimuth: float | None
    relative: float | None
    sd_height_difference: float | None


class AdjustedObservation(Record):
    """In degrees or metres, by its kind. `detectable` is the least blunder that would be found."""

    kind: str
    from_: str | None = Field(alias="from")
    back: str | None
    to: str
    value: float | None
    sigma: float
    residual: float | None
    redundancy: float | None
    std_residual: float | None
    detectable: float | None
    file: str | None
    line: int | None


class Blunder(Record):
    """`twins` are the observations that would explain the misfit as well as this one does."""

    kind: str
    from_: str | None = Field(alias="from")
    back: str | None
    to: str
    value: float | None
    sigma: float
    size: float | None
    statistic: float | None
    twins: list[str]
    file: str | None
    line: int | None


class GlobalTest(Record):
    """The limits of `sigma0_ratio`. A network with no redundancy is not judged."""

    passed: bool | None
    low: float | None
    high: float | None


class VarianceComponent(Record):
    """How many times their stated error the residuals of one kind of observation show."""

    kind: str
    count: int
    redundancy: float | None
    sigma_ratio: float | None


class Closure(Record):
    """A triangle or horizon is in degrees, a pole is a ratio, and a loop is in metres."""

    kind: str
    points: list[str]
    misclosure: float | None
    limit: float | None
    passed: bool


class PointPair(Record):
    """`error` is at 95%: the semi-major axis of the relative ellipse, or the error of the rise.

    `share` is `error` over `allowed`. A pair is `named` if it was asked for.
    """

    from_: str = Field(alias="from")
    to: str
    horizontal: float | None
    error: float
    minor: float | None
    major_azimuth: float | None
    allowed: float | None
    share: float | None
    named: bool
    verdict: Verdict


class RelativeErrors(Record):
    """`pairs` are the named ones and then the worst 2,000. `allowance` is in metres.

    `factor` took the standard errors to 95%. `tested`, `failed` and `untested` count pairs.
    """

    verdict: Verdict
    part: Literal["plan", "height"]
    allowance: float | None
    allowance_ppm: float | None
    factor: float
    tested: int
    failed: int
    untested: int
    pairs: Rows[PointPair]


class AdjustAnswer(Answer):
    """`flagged` blunders are still in the result. `ferrero` is the angle error from triangles."""

    points: Rows[AdjustedPoint]
    degrees_of_freedom: int
    defect: int
    sigma0_ratio: float | None
    global_test: GlobalTest
    errors_scaled_by: float
    variance_components: list[VarianceComponent]
    weakest_side: AdjustedLine | None
    lines: Rows[AdjustedLine]
    observations: Rows[AdjustedObservation]
    rejected: Rows[Blunder]
    flagged: Rows[Blunder]
    closures: Rows[Closure]
    ferrero: float | None
    traverses: list[TraverseResult]
    # Computed only for an allowance, a named pair or a listing.
    relative_errors: RelativeErrors | None = None
    adjusted_observations: NotInJson[int] = 0


class LevelledPoint(Record):
    """A turning point takes no part in the adjustment, and so has no `sd_height`."""

    name: str
    height: float | None
    sd_height: float | None = None
    fixed: bool


class Loop(Record):
    """Blunders that sum to less than `detectable` are missed, and those above it are found."""

    kind: str
    points: list[str]
    setups: int | None
    length: float | None
    misclosure: float
    limit: float
    passed: bool
    detectable: tuple[float, float]


class BlunderedLine(Record):
    from_: str = Field(alias="from")
    to: str
    file: str
    line: int
    size: float


class Suspect(BlunderedLine):
    """Unless it is `certain`, the blunder may lie in another suspect or in an alternative."""

    certain: bool
    alternatives: list[BlunderedLine]


class TurningPoint(Record):
    name: str
    height: float
    file: str
    line: int


class LevelAnswer(Answer):
    points: Rows[LevelledPoint]
    loops: Rows[Loop]
    suspects: list[Suspect]
    turning_points: Rows[TurningPoint]
    degrees_of_freedom: int
    sigma0_ratio: float | None
    # Zero where no sound line was left to adjust.
    adjusted_lines: NotInJson[int]
