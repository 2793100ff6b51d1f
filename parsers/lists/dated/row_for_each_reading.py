"""A table with a row for each mark and date."""

from collections.abc import Iterator, Set

from parsers.lists.dated.cells import LENGTH_KEYS, MARK, Lengths, row_error
from parsers.lists.time_columns import MEANINGS, TimeColumns
from parsers.numbers import BadRecordError
from parsers.tables.headings import Layout
from parsers.tables.table import Table
from schemas.tables import Row


def _is_enough(meanings: Set[str]) -> bool:
    has_reading = any(
        meanings >= keys for keys in ({"height"}, {"settlement"}, {"north", "east"}, {"x", "y"})
    )
    has_mark = not meanings.isdisjoint({"name", "number"})
    return has_reading and has_mark and not meanings.isdisjoint({*MEANINGS, "cycle"})


LAYOUT = Layout(
    {"name": MARK, "number": "number", "cycle": "cycle", "settlement": "settlement"}
    | MEANINGS
    | {key: key for key in LENGTH_KEYS},
    _is_enough,
    quantities=frozenset({"north", "east", "x", "y", "height", "date"}),
    names=frozenset({"name", "number", "cycle"}),
)


def settle(table: Table) -> None:
    """A number names the marks only if nothing else does. Heights come before settlements."""
    chosen = table.chosen
    if "number" in chosen:
        chosen.setdefault("name", chosen.pop("number"))
    if "height" in chosen:
        chosen.pop("settlement", None)
    if {"north", "east"} <= chosen.keys():
        chosen.pop("x", None)
        chosen.pop("y", None)
    _fill_names(table)


def _fill_names(table: Table) -> None:
    """A dated row with no name is of the mark above. Left so, the last could pass for a total."""
    at = table.chosen["name"]
    above = ""
    for index, (line, cells) in enumerate(table.rows):
        if table.cell(cells, "name"):
            above = cells[at]
        elif at < len(cells) and any(table.cell(cells, key) for key in (*MEANINGS, "cycle")):
            table.rows[index] = (line, [*cells[:at], above, *cells[at + 1 :]])


def readings(table: Table, lengths: Lengths) -> Iterator[Row]:
    """An empty date or cycle is the one above, as a merged cell leaves it."""
    times = TimeColumns(table)
    keys = [key for key in (*LENGTH_KEYS, "settlement") if key in table]
    above: Row = {"cycle": "", "clock": ""}
    for line, cells in table.rows:
        try:
            values = table.values(cells)
            numbers = {key: lengths.read(values, key, line) for key in keys}
        except BadRecordError as failure:
            raise row_error(failure, table, line) from None
        above["cycle"] = values.get("cycle", above["cycle"])
        if "date" in values or "time" in values:
            above["clock"] = times.clock(values)
        yield above | numbers | {"name": values.get("name", ""), "line": line}
