"""When each observation of a job was made, and so which of two is the later.

A file may give UTC (`time`), the reading of a clock in no stated zone (`local_time`), both, or
neither. They are put on one scale by these rules, the surest first:

1. UTC stands as given.
2. Records that have both show how far their file's clock is from UTC. That gives UTC for the
   file's other records of the same day, and orders those of its other days.
3. Any other clock is taken to show the site's time. The site's zone is that of the clocks in
   rule 2, or else the one that the longitude of the GNSS positions suggests.
4. Within a file, the order of the records holds whatever its clock says. A record with no time
   follows the last one before it that has.
5. A file with no time at all goes at the end of the day that its name or folder gives. With no
   such date, it follows every file that comes before it by name, with day9 before day10.

Only rule 2 fills in `time`. The others are good enough for an order, but not for a time.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from schemas.dates.in_names import day_in_path
from schemas.tables import Floats, Indices, floats
from schemas.units import DAY

# Of two rows from one line of a file, a setup precedes its shot, and a line its first set-up.
_TABLES = ("setups", "levels", "gnss", "shots", "level_setups")
# No zone is further from UTC than 14 hours, so a clock that is further out is simply wrong.
_WIDEST_ZONE = 14.5 * 3600
_DIGITS = re.compile(r"(\d+)")


def in_time_order(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The job's tables, row for row, with `time` completed and a new column `order`.

    `tables` holds any of "gnss", "setups", "shots", "levels" and "level_setups". `order` ranks
    the rows of them all together, from 0 for the earliest; no two rows share a rank. It does not
    depend on the order in which the files were joined.
    """
    if not tables:
        return {}
    names = sorted(tables, key=_TABLES.index)

    def joined(column: str) -> np.ndarray:
        return np.concatenate([tables[name][column].to_numpy() for name in names])

    file, paths = _numbered_by_name(joined("file"))
    line = joined("line")
    by_record = np.argsort(file * (line.max(initial=0) + 2) + line, kind="stable")
    file = file[by_record]
    utc = joined("time")[by_record]
    local = joined("local_time")[by_record]

    offset = _clock_offsets(file, utc, local)
    utc = np.where(np.isnan(utc), local + offset, utc)
    zone = _site_offset(offset, tables.get("gnss"))
    likely_offset = np.nan_to_num(_spread_in_file(offset, file), nan=zone)
    moment = np.where(np.isnan(utc), local + likely_offset, utc)
    moment = _in_record_order(moment, file)
    moment = _with_untimed_files(moment, file, paths, zone)

    order = np.empty(len(file), np.int64)
    order[by_record[np.argsort(moment, kind="stable")]] = np.arange(len(file))
    time = np.empty(len(file))
    time[by_record] = utc
    ends = np.cumsum([len(tables[name]) for name in names])[:-1]
    times = dict(zip(names, np.split(time, ends), strict=True))
    orders = dict(zip(names, np.split(order, ends), strict=True))
    return {
        name: table.assign(time=times[name], order=orders[name]) for name, table in tables.items()
    }


def order_among(records: pd.DataFrame, times: "pd.Series[float]") -> Indices:
    """For results with no record of their own: the order of the last record before each time."""
    timed = records.dropna(subset="time").sort_values("time")
    orders = np.append(-1, timed["order"].to_numpy(dtype=np.int64))
    return orders[np.searchsorted(floats(timed, "time"), times.to_numpy())]


def undated_files(tables: Iterable[pd.DataFrame]) -> frozenset[str]:
    """The files that only rule 5 orders, and by their names alone."""
    files: set[str] = set()
    timed: set[str] = set()
    for table in tables:
        files.update(table["file"].unique())
        timed.update(table["file"][table["time"].notna() | table["local_time"].notna()].unique())
    return frozenset(file for file in files - timed if math.isnan(_date_in_path(file)))


def _numbered_by_name(files: np.ndarray) -> tuple[Indices, list[str]]:
    """Each row's file as its place among the paths in natural order, and those paths."""
    codes, found = pd.factorize(files)
    paths = sorted(found, key=_natural)
    places = {path: place for place, path in enumerate(paths)}
    return np.array([places[path] for path in found], np.int64)[codes], paths


def _natural(path: str) -> tuple[list[str | int], str]:
    """Sorts day9 before day10, and day9 before day9-2 whatever their extensions."""
    stem = re.sub(r"\.[^./]*$", "", path).casefold()
    return [int(part) if part.isdecimal() else part for part in _DIGITS.split(stem)], path


def _clock_offsets(file: Indices, utc: Floats, local: Floats) -> Floats:
    """UTC less the clock, in seconds, for each row's file and day; NaN where none shows it.

    A day at a time, as a job may span a change to summer time. The median, as the two stamps
    of one position are from the start and the end of its occupation.
    """
    difference = utc - local
    if np.isnan(difference).all():
        return difference
    day = np.nan_to_num(local // DAY).astype(np.int64)
    file_and_day = file * (day.max() + 1) + day
    days = pd.Series(difference).groupby(file_and_day)
    offset = days.transform("median").to_numpy()
    # One record cannot show that a clock is days out: its note may be from the job's reopening.
    is_sure = (np.abs(offset) <= _WIDEST_ZONE) | (days.transform("count").to_numpy() > 1)
    return np.where(is_sure, offset, np.nan)


def _site_offset(offsets: Floats, gnss: pd.DataFrame | None) -> float:
    """UTC less the time on site, in seconds."""
    zones = offsets[np.abs(offsets) <= _WIDEST_ZONE]
    if len(zones):
        return float(np.median(zones))
    longitudes = np.empty(0) if gnss is None else floats(gnss, "longitude")
    longitudes = longitudes[np.isfinite(longitudes)]
    if not len(longitudes):
        return 0.0
    return -3600.0 * round(24 * float(np.median(longitudes)) / math.tau)


def _spread_in_file(values: Floats, file: Indices) -> Floats:
    """Each gap takes the last value before it in its file, or else the file's first."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) in (0, len(values)):
        return values
    count_so_far = np.cumsum(~np.isnan(values))
    before = known[np.maximum(count_so_far - 1, 0)]
    after = known[np.minimum(count_so_far, len(known) - 1)]
    source = np.where(file[before] == file, before, after)
    return np.where(file[source] == file, values[source], np.nan)


def _in_record_order(moment: Floats, file: Indices) -> Floats:
    """Moments that never go back within a file, for every row of a file that has any."""
    timed = np.flatnonzero(~np.isnan(moment))
    before, middle, after = timed[:-2], timed[1:-1], timed[2:]
    # One stamp far ahead of both its neighbours would drag the rest of its file along with it.
    is_stray = (file[before] == file[after]) & (
        moment[middle] > np.maximum(moment[before], moment[after]) + DAY
    )
    moment = moment.copy()
    moment[middle[is_stray]] = np.nan
    latest_so_far = pd.Series(_spread_in_file(moment, file)).groupby(file).cummax()
    return np.asarray(latest_so_far, np.float64)


def _with_untimed_files(moment: Floats, file: Indices, paths: Sequence[str], zone: float) -> Floats:
    last_rows = np.searchsorted(file, np.arange(len(paths)), side="right") - 1
    ends = moment[last_rows]
    for number in np.flatnonzero(np.isnan(ends)).tolist():
        ends[number] = _date_in_path(paths[number]) + zone + DAY - 1
    latest_so_far = np.maximum.accumulate(np.nan_to_num(ends, nan=-math.inf))
    ends = np.where(np.isnan(ends), latest_so_far, ends)
    return np.where(np.isnan(moment), ends[file], moment)


def _date_in_path(path: str) -> float:
    """The midnight that starts the path's last sure date, in seconds since 1970, or NaN.

    >>> _date_in_path("1980-01-01/levels_19800102.gsi") - _date_in_path("01.01.1980/a.gsi")
    86400.0
    >>> _date_in_path("05-06-2025.gsi")
    nan
    """
    day = day_in_path(path)
    return math.nan if day is None else float((day - date(1970, 1, 1)).days * DAY)
