"""When a cycle was measured: a date, or a date with its time of day."""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeAlias

from schemas.units import SECONDS_PER

# A `datetime` where the time of day is known. It has no zone.
Moment: TypeAlias = date

_YEAR_FIRST = r"(?P<year>\d{4})[-_.]?(?P<month>\d\d)[-_.]?(?P<day>\d\d)"
_DAY_FIRST = r"(?<!\d)(?P<day>\d\d?)\.(?P<month>\d\d)\.(?P<year>\d{4})"
_TIME = (
    r"(?:[-_ T]?(?P<hour>[01]\d|2[0-3])[-_.:h]?(?P<minute>[0-5]\d)(?:[-_.:]?[0-5]\d)?(?!\d)"
    r"[-_ ]?(?P<half>[ap]m\b)?)?"
)


def moment_in_name(name: str) -> Moment | None:
    """The date in a file's name, with the time that follows it.

    >>> str(moment_in_name("slab 2026-05-04_0830.csv")), str(moment_in_name("04.05.2026-am.csv"))
    ('2026-05-04 08:30:00', '2026-05-04')
    """
    for pattern in (_DAY_FIRST, _YEAR_FIRST):
        if found := re.search(pattern + _TIME, name, re.IGNORECASE):
            with suppress(ValueError):
                day = date(int(found["year"]), int(found["month"]), int(found["day"]))
                if found["hour"] is None:
                    return day
                hour = int(found["hour"])
                if found["half"]:
                    hour = hour % 12 + (12 if found["half"].lower() == "pm" else 0)
                return datetime.combine(day, time(hour, int(found["minute"])))
    return None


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
