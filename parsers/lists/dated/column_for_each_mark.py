"""A table of heights with a row for each date and a column for each mark."""

from collections.abc import Iterator
from itertools import zip_longest

from parsers.lists.dated.cells import Lengths, has_date, row_error
from parsers.lists.time_columns import MEANINGS, TimeColumns
from parsers.numbers import BadRecordError
from parsers.tables.header import MOST_TITLE_ROWS, Chosen, Header, Heading, is_unit_row
from parsers.tables.headings import Layout, has_word, is_phrase
from parsers.tables.sheet import Sheet
from parsers.tables.table import Table
from parsers.tables.units import without_unit
from schemas.tables import Row

# Its headings are the marks' names, so only `find_header` finds it.
LAYOUT = Layout(MEANINGS, lambda meanings: False, frozenset())
# A table with one of these headings has a row for each reading, or holds observations.
_OF_OTHER_TABLES = "name subject target height north from dh kind"


def find_header(sheet: Sheet, chosen: Chosen) -> Header | None:
    rows = [cells for _, cells in sheet.rows[: MOST_TITLE_ROWS + 1]]
    for index, cells in enumerate(rows[:-1]):
        columns: dict[str, int | None] = {}
        for at, cell in enumerate(cells):
            if (match := LAYOUT.match(cell)) and match.key not in columns:
                columns[match.key] = at
            elif cell and not _is_no_mark(cell):
                columns[f"height {at}"] = at
        when = columns.get("date", columns.get("time"))
        units = rows[index + 1] if is_unit_row(rows[index + 1]) else []
        end = index + 1 + bool(units)
        if when is None or end == len(rows) or not any(map(has_date, rows[end][when : when + 1])):
            continue
        if any(is_phrase(cell, _OF_OTHER_TABLES) for cell in cells if len(cell) > 1):
            return None
        pairs = zip_longest(cells, units, fillvalue="")
        return Header(index, end, [Heading(cell, "", unit) for cell, unit in pairs], columns)
    return None


def _is_no_mark(heading: str) -> bool:
    """Such as "Load, kN" or "Mean". A name with a digit, such as "CH20", is always a mark's."""
    if any(map(str.isdigit, heading)) or (len(heading) == 1 and heading.isupper()):
        return False
    return has_word(heading, "dimension total cycle number remark")


def readings(table: Table, lengths: Lengths) -> Iterator[Row]:
    times = TimeColumns(table)
    names = {
        key: without_unit(table.heading(key))[0].strip(" ,()[]")
        for key in table.chosen
        if key not in MEANINGS
    }
    for line, cells in table.rows:
        try:
            values = table.values(cells)
            labels = {"cycle": str(line), "clock": times.clock(values), "line": line}
            for key, name in names.items():
                yield labels | {"name": name, "height": lengths.read(values, key, line)}
        except BadRecordError as failure:
            raise row_error(failure, table, line) from None
