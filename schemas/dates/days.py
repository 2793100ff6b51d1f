"""Calendar dates as people and instruments write them, with every reading that each allows."""

import re
from datetime import UTC, date, datetime, timedelta

from schemas.choices import DateOrder

DATE_ORDERS: tuple[DateOrder, ...] = ("year-month-day", "day-month-year", "month-day-year")

DATE = re.compile(
    r"(?<!\d)(\d{4}|\d\d?)(?P<mark>[-./_ ])(\d\d?|[^\W\d_]{3})(?P=mark)(\d{4}|\d\d?)(?![\d:])"
)
_MONTH_NAMES = (
    "jan feb mar apr may jun jul aug sep oct nov dec",
    "січ лют бер кві тра чер лип сер вер жов лис гру",
    "янв фев мар апр май июн июл авг сен окт ноя дек",
)
_MONTHS = {name: number for names in _MONTH_NAMES for number, name in enumerate(names.split(), 1)}
# No instrument logged before GPS time began, so a year of two digits counts from then.
_FIRST_YEAR = 1980


def date_readings(text: str) -> dict[DateOrder, float]:
    """The midnight that starts the date, in seconds since 1970, by each order that can read it.

    A date whose form settles its order reads the same by all three: one that starts with a
    year of four digits, one that names its month, and 12.05.2025, which is day first wherever
    dots are used. Text that is no date has no reading.

    >>> list(date_readings("05/13/2025"))
    ['month-day-year']
    >>> len(set(date_readings("05/12/2025").values()))
    2
    >>> set(date_readings("2-Jan-80").values()) == set(date_readings("1980-01-02").values())
    True
    """
    found = DATE.fullmatch(text)
    if found is None:
        return {}
    first, separator, middle, last = found.groups()
    month = str(_MONTHS.get(middle.casefold(), middle))
    readings: dict[DateOrder, float | None]
    if len(first) == 4:
        readings = dict.fromkeys(DATE_ORDERS, _midnight(first, month, last))
    elif middle.isalpha() or (separator == "." and len(last) == 4):
        readings = dict.fromkeys(DATE_ORDERS, _midnight(last, month, first))
    else:
        readings = {
            "year-month-day": _midnight(first, month, last),
            "day-month-year": _midnight(last, month, first),
            "month-day-year": _midnight(last, first, month),
        }
    return {order: midnight for order, midnight in readings.items() if midnight is not None}


def sure_day(text: str) -> date | None:
    """The date, if it has a whole year and reads in only one way.

    Without a whole year, 1-2-13 is as likely a job's number.

    >>> str(sure_day("13/05/2025")), sure_day("12/05/2025"), sure_day("2-Jan-25")
    ('2025-05-13', None, None)
    """
    midnights = set(date_readings(text).values())
    if len(midnights) != 1 or not re.search(r"\d{4}", text):
        return None
    return date(1970, 1, 1) + timedelta(seconds=midnights.pop())


def _midnight(year: str, month: str, day: str) -> float | None:
    try:
        number = int(year)
        if len(year) == 2:
            number = _FIRST_YEAR + (number - _FIRST_YEAR) % 100
        if not _FIRST_YEAR <= number < _FIRST_YEAR + 200:
            return None
        return datetime(number, int(month), int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return None
