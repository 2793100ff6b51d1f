"""A date with its time of day and zone, as an instrument writes it or a person types it."""

import math
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone

from schemas.dates.days import DATE, sure_day

_TIME_OF_DAY = (
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r" ?(?P<half>[AP]M)?"
)
_ZONE = r"(?P<utc>Z|UTC)?(?:(?P<sign>[-+])(?P<zone_hours>[01]\d):?(?P<zone_minutes>[0-5]\d)?)?"
CLOCK = re.compile(rf"(?P<date>{DATE.pattern})(?:[T ,]+{_TIME_OF_DAY} ?{_ZONE})?", re.IGNORECASE)
# ISO 8601 with leading zeros left out. Unlike a record's date, it may be of any year.
_UNPADDED = ("%Y-%m-%d", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S")


def split_clock(clock: str) -> tuple[str, float, float]:
    """Its date as written, its seconds of the day, and its zone in seconds east of Greenwich.

    The zone is NaN if none is stated. Text that is no clock has an empty date.

    >>> split_clock("05/13/2025 1:30 PM +02:00")
    ('05/13/2025', 48600.0, 7200)
    """
    found = CLOCK.fullmatch(clock)
    if found is None:
        return "", math.nan, math.nan
    hour = hour_of_day(int(found["hour"] or 0), found["half"])
    seconds = hour * 3600 + int(found["minute"] or 0) * 60 + float(found["second"] or 0)
    zone = 0.0 if found["utc"] else math.nan
    if found["sign"]:
        size = int(found["zone_hours"]) * 3600 + int(found["zone_minutes"] or 0) * 60
        zone = size if found["sign"] == "+" else -size
    return found["date"], seconds, zone


def hour_of_day(hour: int, half: str | None) -> int:
    """From 0 to 23. `half` is AM or PM, for a clock of twelve hours."""
    if not half:
        return hour
    return hour % 12 + (12 if half.upper() == "PM" else 0)


def typed_moment(text: str) -> date | None:
    """A `datetime` if the text has a time of day. None if it is no date, or reads as two.

    >>> str(typed_moment("2025-05-31")), str(typed_moment("31.05.2025 2:30 PM"))
    ('2025-05-31', '2025-05-31 14:30:00')
    >>> typed_moment("03/04/2025") is None
    True
    """
    text = text.strip()
    return _iso_moment(text) or _clock_moment(text)


def _iso_moment(text: str) -> date | None:
    for kind in (date, datetime):
        with suppress(ValueError):
            return kind.fromisoformat(text)
    for form in _UNPADDED:
        with suppress(ValueError):
            moment = datetime.strptime(text.replace(" ", "T"), form)
            return moment if "T" in form else moment.date()
    return None


def _clock_moment(text: str) -> date | None:
    written, seconds, zone = split_clock(text)
    day = sure_day(written)
    if day is None or written == text:
        return day
    offset = None if math.isnan(zone) else timezone(timedelta(seconds=zone))
    return datetime.combine(day, time(), offset) + timedelta(seconds=seconds)


def typed_time_of_day(text: str) -> time | None:
    """A time with no date. It needs its colon, since 1005 could be anything.

    >>> str(typed_time_of_day("8:05")), str(typed_time_of_day("11:01:12+03:00"))
    ('08:05:00', '11:01:12+03:00')
    """
    hour, colon, rest = text.strip().partition(":")
    if colon and hour.isdigit() and len(hour) <= 2:
        with suppress(ValueError):
            return time.fromisoformat(f"{hour:0>2}:{rest}")
    return None


def with_time(moment: date) -> datetime:
    """A date alone is taken at the midnight that starts it."""
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())
