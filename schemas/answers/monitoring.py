"""The answer of `compare`."""

from pydantic import Field

from schemas.answers.base import Answer, Record, Rows


class Displacement(Record):
    """A mark in a later cycle less the first. Rates are metres a year.

    A significance above 1 is movement. `step_height` and the latest rates are since the mark's
    previous cycle.
    """

    name: str
    north: float | None
    east: float | None
    height: float | None
    sd_north: float | None
    sd_east: float | None
    sd_height: float | None
    significance_plan: float | None
    significance_height: float | None
    horizontal: float | None
    azimuth: float | None
    total: float | None
    settlement: float | None
    moved: bool
    cycle: int
    is_reference: bool
    step_height: float | None
    rate_horizontal: float | None
    rate_height: float | None
    latest_rate_horizontal: float | None
    latest_rate_height: float | None


class StableMarks(Record):
    """The marks that held the datum; None where no two agreed, or that part was not compared."""

    plan: list[str] | None = None
    height: list[str] | None = None


class SteepestPair(Record):
    from_: str = Field(alias="from")
    to: str
    tilt: float


class Settlement(Record):
    """Down is positive. `tilt` is the fitted plane's slope, in metres per metre."""

    mean: float
    largest: float
    least: float
    differential: float
    tilt: float | None
    tilt_direction: float | None
    steepest: SteepestPair | None


class Lean(Record):
    """A tower's top less its foot. `tilt` is `lean` over `rise`."""

    north: float
    east: float
    lean: float
    towards: float
    rise: float | None
    tilt: float | None


class CycleSummary(Record):
    """The first cycle has only `file`, `date` and `tower`."""

    file: str
    date: str | None
    stable: StableMarks | None = None
    moved: list[str] = []
    settlement: Settlement | None = None
    tower: Lean | None


class CompareAnswer(Answer):
    confidence: float
    cycles: list[CycleSummary]
    displacements: Rows[Displacement]
