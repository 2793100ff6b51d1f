"""The GPS clock and UTC, both as seconds since 1970."""

from bisect import bisect_right
from datetime import UTC, datetime

import numpy as np

from schemas.tables import Floats

SECONDS_PER_WEEK = 604_800
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC).timestamp()

# The months that began with a leap second (IERS Bulletin C).
_LEAP_MONTHS = (
    *((1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7)),
    *((1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7)),
    *((2015, 7), (2017, 1)),
)
_LEAPS = [
    datetime(*month, 1, tzinfo=UTC).timestamp() + count
    for count, month in enumerate(_LEAP_MONTHS, 1)
]


def gps_to_utc(gps_seconds: Floats) -> Floats:
    """Times on the GPS clock, counted from 1970 as UTC is, in UTC."""
    return gps_seconds - np.searchsorted(_LEAPS, gps_seconds, side="right")


def leap_seconds(gps_seconds: float) -> int:
    """How far the GPS clock is ahead of UTC at a time on that clock."""
    return bisect_right(_LEAPS, gps_seconds)


def utc_to_gps(seconds: float) -> float:
    return seconds + leap_seconds(seconds + leap_seconds(seconds) + 1)
