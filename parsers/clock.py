"""Reads the clocks of one file's records, which parsers keep as written, into numbers.

The file is read as a whole, since 05-06-2025 is settled only by the dates or GNSS times beside
it. A clock that cannot be read costs its record the time, and nothing else.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from schemas.choices import DateOrder
from schemas.dates.days import DATE_ORDERS, date_readings
from schemas.dates.times import CLOCK, split_clock
from schemas.tables import Flags, Floats, Indices
from schemas.units import DAY

# A time of day alone, or after a month and day with no year: sound, but on no known date.
_UNDATED = re.compile(r"(?:--\d\d-\d\d )?\d\d?:\d\d")
# A date of ten characters, a blank or a T, and hh:mm:ss: what nearly every long log writes.
_USUAL_LENGTH = 19


@dataclass(frozen=True, eq=False)
class ClockReadings:
    """For each clock, in seconds since 1970, or NaN."""

    local_time: Floats
    # Known only for a clock that states its zone.
    utc: Floats
    unreadable: Flags
    # The date reads in more than one way, and nothing shows which is meant.
    ambiguous: Flags


def read_clocks(
    clocks: Sequence[str], known_utc: Floats, usual_order: DateOrder | None = None
) -> ClockReadings:
    """`known_utc` is each record's GNSS time, or NaN; `usual_order` is the format's own rule.

    >>> no_gnss = np.full(2, np.nan)
    >>> np.diff(read_clocks(["05/12/2025 23:00", "05/13/2025 1:30 AM"], no_gnss).local_time)
    array([9000.])
    >>> read_clocks(["05/12/2025 23:00", "noon"], no_gnss).ambiguous
    array([ True, False])
    """
    dates, date_numbers, seconds, zones = _split(clocks)
    readings = [date_readings(date) for date in dates]
    # One row for each distinct date, and one column for each order.
    midnights = np.array(
        [[reading.get(order, math.nan) for order in DATE_ORDERS] for reading in readings]
    )
    is_date = ~np.isnan(midnights).all(axis=1)
    orders = _likely_orders(midnights, date_numbers, known_utc - seconds, usual_order)
    agreed = np.where(np.ptp(midnights[:, orders], axis=1) == 0, midnights[:, orders[0]], np.nan)
    shown = agreed[date_numbers] + seconds

    ambiguous = (is_date & np.isnan(agreed))[date_numbers]
    unreadable = np.zeros(len(clocks), dtype=bool)
    for index in np.flatnonzero(~is_date[date_numbers]).tolist():
        unreadable[index] = bool(clocks[index]) and not _UNDATED.match(clocks[index])
    # A time in UTC says nothing of the time on site.
    return ClockReadings(np.where(zones == 0, np.nan, shown), shown - zones, unreadable, ambiguous)


def _likely_orders(
    midnights: Floats, date_numbers: Indices, gnss_midnights: Floats, usual: DateOrder | None
) -> Indices:
    """The orders that read the most dates, narrowed by GNSS time or else by the format's rule."""
    dates_read = np.sum(~np.isnan(midnights), axis=0)
    likely = dates_read == dates_read.max()
    timed = np.flatnonzero(~np.isnan(gnss_midnights))
    apart = np.abs(midnights[date_numbers[timed]] - gnss_midnights[timed, None])
    confirmed = likely & (apart < DAY).any(axis=0)
    if confirmed.any():
        return np.flatnonzero(confirmed)
    if usual is not None and likely[DATE_ORDERS.index(usual)]:
        return np.array([DATE_ORDERS.index(usual)])
    return np.flatnonzero(likely)


def _split(clocks: Sequence[str]) -> tuple[list[str], Indices, Floats, Floats]:
    """The distinct dates; and each clock's place among them, seconds of the day, and zone.

    The zone is in seconds east of Greenwich, or NaN.
    """
    lengths = np.fromiter(map(len, clocks), np.int64, len(clocks))
    dates = np.full(len(clocks), "", dtype=object)
    seconds = np.full(len(clocks), np.nan)
    zones = np.full(len(clocks), np.nan)
    usual = np.flatnonzero(lengths == _USUAL_LENGTH)
    if len(usual):
        dates[usual], seconds[usual] = _split_usual(np.asarray(clocks, dtype=object)[usual])
    for index in np.flatnonzero(np.isnan(seconds) & (lengths > 0)).tolist():
        dates[index], seconds[index], zones[index] = split_clock(clocks[index])
    date_numbers, distinct = pd.factorize(dates)
    return list(distinct), date_numbers, seconds, zones


def _split_usual(clocks: np.ndarray) -> tuple[np.ndarray, Floats]:
    """The dates and seconds of clocks of the usual length, all at once; NaN for another form."""
    text = "".join(clocks).encode("ascii", "replace")
    characters = np.frombuffer(text, np.uint8).reshape(-1, _USUAL_LENGTH)
    # Unsigned, so any character that is not a digit comes out over 9.
    digits = characters[:, [11, 12, 14, 15, 17, 18]] - np.uint8(ord("0"))
    seconds = digits @ np.array([36_000.0, 3600, 600, 60, 10, 1])
    is_usual = (
        (digits <= [2, 9, 5, 9, 5, 9]).all(axis=1)
        & (seconds < DAY)
        & (characters[:, [13, 16]] == ord(":")).all(axis=1)
        & np.isin(characters[:, 10], list(b" T"))
    )
    is_new_date = np.append(True, (characters[1:, :10] != characters[:-1, :10]).any(axis=1))
    dates = np.array([clock[:10].strip() for clock in clocks[is_new_date]], dtype=object)
    return dates[np.cumsum(is_new_date) - 1], np.where(is_usual, seconds, np.nan)


def clock_at_end(note: str) -> str:
    """The date and time that end a note, or "".

    >>> clock_at_end("Temp:20C Press:760mmHg Prism:0 04-Feb-2010 13:47:08 ")
    '04-Feb-2010 13:47:08'
    """
    clock = " ".join(note.split()[-2:])
    return clock if CLOCK.fullmatch(clock) else ""
