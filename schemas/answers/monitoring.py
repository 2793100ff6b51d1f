"""The answer of `compare`."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Literal

from pydantic import Field

from schemas.answers.base import Answer, Record, Rows
from schemas.units import SECONDS_PER
from schemas.verdicts import Verdict


class Displacement(Record):
    """A mark in a later cycle less its own first, `first_cycle`. Cycles count from 1.

    A significance above 1 is movement. `step_height` and the latest rates are since the mark's
    previous cycle. Rates are metres a year, and accelerations metres a year in a year; in height
    both are positive up. `dip` is in degrees below the horizontal.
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
    first_cycle: int
    dip: float | None
    acceleration_horizontal: float | None
    acceleration_height: float | None
    sd_latest_rate_horizontal: float | None
    sd_latest_rate_height: float | None


class StableMarks(Record):
    """The marks that held the datum; None where no two agreed, or that part was not compared."""

    plan: list[str] | None = None
    height: list[str] | None = None


class SteepestPair(Record):
    from_: str = Field(alias="from")
    to: str
    tilt: float
    sd_tilt: float


class Settlement(Record):
    """Down is positive. `tilt` is the fitted plane's slope, in metres per metre.

    `tilt_along` and `tilt_across` are positive where it sinks along the building's azimuth, and to
    the right of it.
    """

    mean: float
    largest: float
    least: float
    differential: float
    tilt: float | None
    tilt_direction: float | None
    steepest: SteepestPair | None
    sd_tilt: float | None
    tilt_along: float | None
    tilt_across: float | None
    tilt_since_cycle: int | None
    sd_differential: float


class AxisTilt(Record):
    """`difference` is the settlement of `to` less that of `from`; `tilt` is that over `length`."""

    from_: str = Field(alias="from")
    to: str
    length: float
    difference: float
    tilt: float
    sd_tilt: float
    since_cycle: int


class Twist(Record):
    """In degrees, clockwise from above. `section` is marks, foot, top, or top less foot."""

    section: str
    angle: float
    sd_angle: float
    since_cycle: int


class Lean(Record):
    """A tower's top less its foot. `tilt` is `lean` over `rise`.

    By "centres" it is the whole lean. By "displacements" it is the change since `since_cycle`.
    `along` and `across` are along the building's azimuth, and to the right of it.
    """

    north: float
    east: float
    lean: float
    towards: float
    rise: float | None
    tilt: float | None
    sd_north: float
    sd_east: float
    sd_lean: float
    along: float | None
    across: float | None
    method: Literal["centres", "displacements"]
    since_cycle: int | None


class LimitCheck(Record):
    """The largest size of a quantity, against its limit: metres, metres a year, a ratio or degrees.

    `at` is the mark, axis or section that has it, and `over` are all those beyond the limit.
    `is_near` says that some size is within its measuring error of the limit, and `near` names them.
    """

    quantity: str
    value: float | None
    limit: float
    at: str | None
    over: list[str]
    verdict: Verdict
    sd_value: float | None
    is_near: bool
    near: list[str]

    def shown(self, size: float | None, word: Callable[[str], str] = str) -> str:
        """The value or the limit, as a surveyor writes it. `word` translates its units."""
        if size is None:
            return "-"
        if self.quantity in ("tilt", "relative"):
            return as_ratio(size)
        if self.quantity == "twist":
            return f'{size * 3600:.1f}"'
        if self.quantity != "rate":
            return f"{size * 1000:.1f} {word('mm')}"
        # The period that keeps the limit to a few millimetres.
        period = "hour" if self.limit > 4 else "day" if self.limit > 0.15 else "year"
        per_period = size * SECONDS_PER[period] / SECONDS_PER["year"]
        return f"{per_period * 1000:.2f} {word('mm')}/{word(period)}"


def as_ratio(tilt: float) -> str:
    """
    >>> as_ratio(-0.002), as_ratio(0)
    ('1:500', '0')
    """
    return "0" if math.isclose(tilt, 0, abs_tol=1e-9) else f"1:{1 / abs(tilt):.0f}"


class CycleSummary(Record):
    """The first cycle has only `file`, `date`, `time` and `tower`."""

    file: str
    date: str | None
    time: str | None = None
    stable: StableMarks | None = None
    moved: list[str] = []
    settlement: Settlement | None = None
    tower: Lean | None
    axes: list[AxisTilt] = []
    twists: list[Twist] = []
    limits: list[LimitCheck] = []
    verdict: Verdict | None = None

    @property
    def when(self) -> str:
        """The date and the time to the minute, as far as they are known."""
        return f"{self.date or ''} {(self.time or '')[:5]}".strip()


class CompareAnswer(Answer):
    """`verdict` is the last cycle's, and None where no limit was set."""

    confidence: float
    verdict: Verdict | None = None
    cycles: list[CycleSummary]
    displacements: Rows[Displacement]

    @property
    def rate_period(self) -> str:
        """The period that rates are best shown over: an hour, a day or a year, by the span."""
        known = [datetime.fromisoformat(cycle.when) for cycle in self.cycles if cycle.date]
        days = (known[-1] - known[0]).days if known else math.inf
        return "hour" if days < 2 else "day" if days < 60 else "year"
