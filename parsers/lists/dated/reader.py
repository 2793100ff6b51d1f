"""Any layout of a dated table, as one row for each reading."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from parsers.clock import read_clocks
from parsers.collector import Collector
from parsers.lists.dated import column_for_each_date, column_for_each_mark, row_for_each_reading
from parsers.lists.dated.cells import LENGTH_KEYS, Lengths, with_short_month
from parsers.numbers import quoted
from parsers.source import Source
from parsers.tables.headings import Layout
from parsers.tables.reader import Fallback, Settle, has_table, read_tables
from parsers.tables.table import Table
from schemas.choices import DateOrder, Readings
from schemas.problems import InputError, Problem, listing, raise_first_error
from schemas.tables import Floats, Row, texts

_MOST_READINGS = 200_000
# In metres. Where half the marks change by more from cycle to cycle, the unit is not metres.
_LARGEST_USUAL_STEP = 0.1
_NUMBERS = [*LENGTH_KEYS, "settlement"]


@dataclass(frozen=True)
class _Form:
    layout: Layout
    find_header: Fallback | None
    readings: Callable[[Table, Lengths], Iterator[Row]]
    settle: Settle | None = None


_BY_READING = _Form(
    row_for_each_reading.LAYOUT, None, row_for_each_reading.readings, row_for_each_reading.settle
)
_BY_DATE = _Form(
    column_for_each_date.LAYOUT, column_for_each_date.find_header, column_for_each_date.readings
)
_BY_MARK = _Form(
    column_for_each_mark.LAYOUT, column_for_each_mark.find_header, column_for_each_mark.readings
)


def _form_of(source: Source) -> _Form | None:
    # Dates as headings are the surest sign: "Cycle" may stand above them, and "Height" below.
    forms = (_BY_DATE, _BY_READING, _BY_MARK)
    return next((form for form in forms if has_table(source, form.layout, form.find_header)), None)


def is_dated_table(source: Source) -> bool:
    return _form_of(source) is not None


def read_dated_table(
    source: Source, holds: Readings | None, date_order: DateOrder | None
) -> tuple[pd.DataFrame, list[Problem]]:
    """The columns are name, cycle, line, seconds, north, east, height and their errors, in metres.

    `cycle` is the table's own label, or empty. `seconds` count from 1970, and are NaN in a table
    of numbered cycles with no dates. Settlements are given as heights above the first.
    """
    form = _form_of(source) or _BY_READING
    out = Collector(source)
    tables = read_tables(out, form.layout, form.find_header, form.settle)
    rows: list[Row] = []
    has_unit = False
    for table in tables:
        lengths = Lengths(table, out, "m" if holds in (None, "heights") else "mm")
        rows += islice(form.readings(table, lengths), _MOST_READINGS + 1)
        has_unit |= any(lengths.states_unit(key) for key in table.chosen if "height" in key)
        if form is _BY_DATE:
            column_for_each_date.warn_of_undated(table, out)
    readings = _as_table(rows, source)
    readings = readings.assign(seconds=_seconds(readings, source, date_order))
    readings = _with_north_and_east(readings, out)
    if holds in (None, "heights"):
        _check_heights(readings, source, is_sure=holds is not None, has_unit=has_unit)
    else:
        readings = _from_movements(readings, source, holds)
    problems = list(out.finish("table").problems)
    raise_first_error(problems)
    return readings, problems


def _as_table(rows: list[Row], source: Source) -> pd.DataFrame:
    """Less the rows in which nothing was measured."""
    table = pd.DataFrame(rows, columns=["name", "cycle", "clock", "line", "date_line", *_NUMBERS])
    table = table.astype(dict.fromkeys([*_NUMBERS, "date_line"], float))
    table = table.dropna(subset=_NUMBERS, how="all", ignore_index=True)
    if len(rows) > _MOST_READINGS or table.empty:
        raise InputError(
            "no_records" if table.empty else "too_large",
            f"A dated table may have from 1 to {_MOST_READINGS:,} readings. Fill it, or split it.",
            source.name,
        )
    return table


def _seconds(readings: pd.DataFrame, source: Source, date_order: DateOrder | None) -> Floats:
    clocks = [with_short_month(clock) for clock in texts(readings, "clock")]
    read = read_clocks(clocks, np.full(len(clocks), np.nan), date_order)
    seconds = np.where(np.isnan(read.utc), read.local_time, read.utc)
    is_numbered = (readings["cycle"] != "").to_numpy() & (readings["clock"] == "").to_numpy()
    unknown = np.flatnonzero(np.isnan(seconds) & ~is_numbered)
    if not len(unknown):
        return seconds
    first = int(unknown[0])
    line = int(readings["date_line"].fillna(readings["line"]).iloc[first])
    if read.ambiguous[first]:
        raise InputError(
            "readings_unclear",
            f"The date {quoted(clocks[first])} does not show which number is the day. Add "
            "--date-order day-month-year or month-day-year.",
            source.name,
            line,
        )
    raise InputError(
        "bad_record",
        f"{quoted(clocks[first])} is not a date. Write it as 2025-05-31 or 2025-05-31 14:30.",
        source.name,
        line,
    )


def _with_north_and_east(readings: pd.DataFrame, out: Collector) -> pd.DataFrame:
    if readings["x"].isna().all() or readings["north"].notna().any():
        return readings
    order = out.source.settings.axis_order
    if order is None:
        out.warn(
            "axis_order",
            "Columns X and Y do not say which is north, and X was taken. Head them north and east, "
            "or add --axis-order north-east or east-north.",
        )
    north, east = ("y", "x") if order == "east-north" else ("x", "y")
    return readings.assign(north=readings[north], east=readings[east])


def _heights_in_order(readings: pd.DataFrame) -> pd.DataFrame:
    return readings.dropna(subset="height").sort_values("seconds", kind="stable")


def _check_heights(readings: pd.DataFrame, source: Source, is_sure: bool, has_unit: bool) -> None:
    """Millimetres of settlement must not pass for metres of height, nor down for up."""
    heights = _heights_in_order(readings).groupby("name")["height"]
    starts = heights.first()
    steps = heights.diff().abs()
    steps = steps[steps > 0]
    starts_at_zero = len(starts) > 0 and (starts == 0).all()
    is_coarse = not has_unit and len(steps) > 0 and steps.median() >= _LARGEST_USUAL_STEP
    has_settlements = readings["settlement"].notna().any()
    if has_settlements or (not is_sure and (starts_at_zero or is_coarse)):
        raise InputError(
            "readings_unclear",
            "The numbers do not look like heights in metres. For movements in millimetres, add "
            "--readings settlement if down is positive, or --readings rise if up is. For heights, "
            "add --readings heights, and name any other unit in their heading.",
            source.name,
        )


def _from_movements(readings: pd.DataFrame, source: Source, holds: Readings | None) -> pd.DataFrame:
    if readings["settlement"].notna().any():
        readings = readings.assign(height=readings["settlement"])
    starts = _heights_in_order(readings).groupby("name")["height"].first()
    if late := starts.index[starts != 0].tolist():
        raise InputError(
            "readings_unclear",
            f"The first reading of {listing(late)} is not 0, so some of the movement would be "
            "lost. Add the cycle that it counts from, with its date and zeros.",
            source.name,
        )
    return readings.assign(height=readings["height"] * (-1 if holds == "settlement" else 1))
