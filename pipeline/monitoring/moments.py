"""When a cycle was measured: a date, or a date with its time of day."""

import math
from datetime import UTC, date, datetime, timedelta
from typing import TypeAlias

from schemas.units import SECONDS_PER

# A `datetime` where the time of day is known. It has no zone.
Moment: TypeAlias = date


def moment_at(seconds: float, has_time: bool) -> Moment:
    """From a clock's reading in seconds since 1970."""
    clock = datetime(1970, 1, 1) + timedelta(seconds=round(seconds))
    return clock if has_time else clock.date()


def without_zone(moment: Moment) -> Moment:
    """A time that states its zone is taken in UTC."""
    if isinstance(moment, datetime) and moment.tzinfo:
        return moment.astimezone(UTC).replace(tzinfo=None)
    return moment


def day_of(moment: Moment) -> date:
    return moment.date() if isinstance(moment, datetime) else moment


def years_between(start: Moment | None, end: Moment | None) -> float:
    """In years of 365.25 days. NaN without both dates, or within one day without both times."""
    if start is None or end is None:
        return math.nan
    if isinstance(start, datetime) and isinstance(end, datetime):
        return (end - start).total_seconds() / SECONDS_PER["year"]
    days = (day_of(end) - day_of(start)).days
    return days * SECONDS_PER["day"] / SECONDS_PER["year"] if days else math.nan
