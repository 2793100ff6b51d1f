"""Dates in the names of files and folders, where a colon or a slash cannot be typed."""

import re
from contextlib import suppress
from datetime import date, datetime, time

from schemas.dates.days import DATE, sure_day
from schemas.dates.times import hour_of_day

_YEAR_FIRST = r"(?P<year>\d{4})[-_.]?(?P<month>\d\d)[-_.]?(?P<day>\d\d)"
_DAY_FIRST = r"(?<!\d)(?P<day>\d\d?)\.(?P<month>\d\d)\.(?P<year>\d{4})"
_TIME = (
    r"(?:[-_ T]?(?P<hour>[01]\d|2[0-3])[-_.:h]?(?P<minute>[0-5]\d)(?:[-_.:]?[0-5]\d)?(?!\d)"
    r"[-_ ]?(?P<half>[ap]m\b)?)?"
)
_COMPACT_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)(\d\d)(\d\d)(?=\d{4}|\D|$)")


def moment_in_name(name: str) -> date | None:
    """The date in a file's name, as a `datetime` if a time follows it.

    >>> str(moment_in_name("slab 2026-05-04_0830.csv")), str(moment_in_name("04.05.2026-am.csv"))
    ('2026-05-04 08:30:00', '2026-05-04')
    """
    for pattern in (_DAY_FIRST, _YEAR_FIRST):
        if found := re.search(pattern + _TIME, name, re.IGNORECASE):
            with suppress(ValueError):
                day = date(int(found["year"]), int(found["month"]), int(found["day"]))
                if found["hour"] is None:
                    return day
                hour = hour_of_day(int(found["hour"]), found["half"])
                return datetime.combine(day, time(hour, int(found["minute"])))
    return None


def day_in_path(path: str) -> date | None:
    """The last sure date anywhere in a path.

    >>> str(day_in_path("1980-01-01/levels_19800102.gsi")), day_in_path("05-06-2025.gsi")
    ('1980-01-02', None)
    """
    dashed = _COMPACT_DATE.sub(r"\1-\2-\3 ", path)
    # A search from each number, since what precedes a date may look like the start of one.
    for digits in reversed(list(re.finditer(r"\d+", dashed))):
        if (found := DATE.match(dashed, digits.start())) and (day := sure_day(found[0])):
            return day
    return None
