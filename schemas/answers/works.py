"""What `design` answers for a plan of erection work. Errors are standard errors, in metres."""

from schemas.answers.base import Record
from schemas.verdicts import Verdict


class PlannedMethod(Record):
    """`error` is the root sum of the squares of `terms`, and passes if it is at most `allowed`.

    `largest_station_offset` is how far a theodolite may stand off the axis that it plumbs. `sag`
    and `greatest_tension`, in kilograms, are a wire's.
    """

    name: str
    method: str
    terms: dict[str, float]
    error: float
    allowed: float | None
    verdict: Verdict
    largest_station_offset: float | None = None
    sag: float | None = None
    greatest_tension: float | None = None


class PartTolerance(Record):
    """`tolerance` is the whole width from `smallest` to `largest`, and `deviation` half of it."""

    name: str
    tolerance_unit: float
    tolerance: float
    deviation: float
    smallest: float
    largest: float
    error: float


class SurveyShares(Record):
    """A survey's `error`, shared evenly between the axes and the plumbing of two columns.

    The ratios are T in 1:T, over the span and over the height.
    """

    error: float
    axes: float
    axes_ratio: float | None
    plumbing: float
    plumbing_ratio: float | None


class DimensionChain(Record):
    """`building` is `making` and `erection` together. `allowed` is None if they leave nothing."""

    name: str
    making: float
    erection: float
    building: float
    allowed: SurveyShares | None
    planned: SurveyShares | None
    verdict: Verdict
