"""A receiver's dates and GPS weeks as seconds since 1970, UTC."""

from datetime import UTC, datetime

from parsers.numbers import BadRecordError
from schemas.gps_time import GPS_EPOCH, SECONDS_PER_WEEK, leap_seconds


def utc_seconds(year: int, month: int, day: int, seconds_of_day: float = 0.0) -> float:
    try:
        return datetime(year, month, day, tzinfo=UTC).timestamp() + seconds_of_day
    except (ValueError, OverflowError):
        raise BadRecordError(f"{year}-{month:02}-{day:02} is not a date") from None


def week_to_utc(week: float, seconds_of_week: float) -> float:
    """
    >>> week_to_utc(2000, 18) == utc_seconds(2018, 5, 6)
    True
    """
    if not (0 <= week < 10_000 and 0 <= seconds_of_week <= SECONDS_PER_WEEK):
        raise BadRecordError(f"GPS week {week:g}, second {seconds_of_week:g} is not a time")
    gps_seconds = GPS_EPOCH + week * SECONDS_PER_WEEK + seconds_of_week
    return gps_seconds - leap_seconds(gps_seconds)
