"""GPS time and calendar dates as seconds since 1970, UTC."""

from bisect import bisect_right
from datetime import UTC, datetime

import numpy as np

from parsers.numbers import BadRecordError
from schemas.tables import Floats

SECONDS_PER_WEEK = 604_800


def utc_seconds(year: int, month: int, day: int, seconds_of_day: float = 0.0) -> float:
    try:
        return datetime(year, month, day, tzinfo=UTC).timestamp() + seconds_of_day
    except (ValueError, OverflowError):
        raise BadRecordError(f"{year}-{month:02}-{day:02} is not a date") from None


GPS_EPOCH = utc_seconds(1980, 1, 6)

# The months that began with a leap second (IERS Bulletin C).
_LEAP_MONTHS = (
    *((1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7)),
    *((1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7)),
    *((2015, 7), (2017, 1)),
)
_LEAPS = [utc_seconds(*month, 1) + count for count, month in enumerate(_LEAP_MONTHS, 1)]


def gps_to_utc(gps_seconds: Floats) -> Floats:
    """Times on the GPS clock, counted from 1970 as UTC is, in UTC."""
    return gps_seconds - np.searchsorted(_LEAPS, gps_seconds, side="right")


def utc_to_gps(seconds: float) -> float:
    return seconds + bisect_right(_LEAPS, seconds + bisect_right(_LEAPS, seconds) + 1)


def week_to_utc(week: float, seconds_of_week: float) -> float:
    """
    >>> week_to_utc(2000, 18) == utc_seconds(2018, 5, 6)
    True
    """
    if not (0 <= week < 10_000 and 0 <= seconds_of_week <= SECONDS_PER_WEEK):
        raise BadRecordError(f"GPS week {week:g}, second {seconds_of_week:g} is not a time")
    gps_seconds = GPS_EPOCH + week * SECONDS_PER_WEEK + seconds_of_week
    return gps_seconds - bisect_right(_LEAPS, gps_seconds)
