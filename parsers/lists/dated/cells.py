"""What the layouts of a dated table share: the headings, and a cell as a reading."""

import math
import re
from collections.abc import Mapping

from parsers.collector import Collector
from parsers.numbers import BadRecordError, quoted
from parsers.tables.cells import UNCALCULATED
from parsers.tables.columns import is_blank
from parsers.tables.table import Table
from parsers.tables.units import LENGTHS, units_in_title
from schemas.dates.days import DATE, date_readings
from schemas.problems import InputError

MARK = "name subject target label"
# The lengths that a reading may have. Each is also its entry of the headings.
LENGTH_KEYS = ("north", "east", "x", "y", "height", "sd_north", "sd_east", "sd_height")
_IN_HEIGHT = ("height", "sd_height", "settlement")
_LONG_MONTH = re.compile(r"(?<!\d)(\d\d?)([- ])([^\W\d_]{3})[^\W\d_]+\2(\d{4})")


def with_short_month(cell: str) -> str:
    """
    >>> with_short_month("Baseline 12 March 2025"), with_short_month("2 cycle 2025")
    ('Baseline 12 Mar 2025', '2 cycle 2025')
    """

    def shortened(found: re.Match[str]) -> str:
        date = found[2].join((found[1], found[3], found[4]))
        return date if date_readings(date) else found[0]

    return _LONG_MONTH.sub(shortened, cell)


def has_date(cell: str) -> bool:
    found = DATE.search(with_short_month(cell))
    return found is not None and bool(date_readings(found[0]))


def row_error(failure: BadRecordError, table: Table, line: int) -> InputError:
    message = f"This row cannot be read: {failure}. Correct it."
    return InputError("bad_record", message, table.source.name, line)


class Lengths:
    """Reads a table's cells in metres. `usual` is the unit of heights that name none.

    A key is a meaning, and after a blank whatever tells its columns apart, as in "height 3".
    """

    def __init__(self, table: Table, out: Collector, usual: str) -> None:
        in_plan, in_height = units_in_title(table.title)
        self._table = table
        self._out = out
        self._plan_unit = in_plan or "m"
        self._height_unit = in_height or usual
        self._unit_in_title = in_height

    def states_unit(self, key: str) -> bool:
        table = self._table
        return bool(table.unit(key) in LENGTHS or self._unit_in_title or table.cell_units)

    def read(self, values: Mapping[str, str], key: str, line: int) -> float:
        """NaN for a cell that is empty, is crossed out, or holds a word such as "destroyed"."""
        table = self._table
        cell = values.get(key, "")
        if is_blank(cell):
            return math.nan
        is_word = not any(map(str.isdigit, cell)) and cell != UNCALCULATED
        if is_word or (line, table.chosen[key]) in table.sheet.appearance.struck:
            self._out.unused("reading", cell, line)
            return math.nan
        meaning = key.split()[0]
        unit = table.unit(key)
        if unit not in LENGTHS:
            unit = self._height_unit if meaning in _IN_HEIGHT else self._plan_unit
        what = f"under {quoted(table.heading(key))}, the value"
        return table.metres(cell, table.metres_per(str(unit)), meaning, what)
