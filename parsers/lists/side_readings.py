"""Side levelling typed as a table: name, chainage and reading; or name, foot, top and height."""

import re
from collections.abc import Set

import pandas as pd

from parsers.collector import Collector
from parsers.numbers import BadRecordError, quoted
from parsers.source import Source
from parsers.tables.chainages import Chainages
from parsers.tables.columns import is_blank
from parsers.tables.headings import CODE, NAME, Layout, has_word
from parsers.tables.reader import has_table, only_table
from parsers.tables.table import Table
from parsers.tables.units import LENGTHS
from schemas.erection_tables import SIDE_READINGS
from schemas.limits import LONGEST_STAFF
from schemas.problems import InputError, Problem, listing
from schemas.tables import Row

# A table may give each column's readings along the axis beside those across it.
_ALONG = {"foot_along": "foot", "top_along": "top"}
_READINGS = ("reading", "foot", "top", *_ALONG)
# Metres. No column that is sighted whole is taller.
_TALLEST = 500.0
_TO_A_MILLIMETRE = re.compile(r"^\D?\d[.,]\d{3}")


def _is_enough(meanings: Set[str]) -> bool:
    has_readings = "reading" in meanings or meanings >= {"foot", "top"} or meanings >= _ALONG.keys()
    is_named = "name" in meanings or "chainage" in meanings
    return is_named and has_readings and "north" not in meanings


_LAYOUT = Layout(
    {
        "name": f"{NAME} grid_axis",
        "chainage": "chainage distance",
        "reading": "staff_reading",
        "foot": "column_foot",
        "top": "column_top",
        "foot_along": "foot_along",
        "top_along": "top_along",
        "rise": "height rise length",
        "direction": "staff_direction",
        # A list that has coordinates is not side levelling, whatever else it has.
        "north": "north x",
        "code": CODE,
    },
    _is_enough,
    quantities=frozenset({"chainage", "rise", *_READINGS}),
    harmless=frozenset({"code"}),
    holds_observations=True,
)


def recognise(source: Source) -> bool:
    return has_table(source, _LAYOUT)


def parse(source: Source) -> tuple[pd.DataFrame, list[Problem]]:
    """`SIDE_READINGS`, in metres. A row that cannot be read is an error among the problems."""
    out = Collector(source)
    table = only_table(out, _LAYOUT)
    keys = [key for key in _READINGS if key in table]
    unit = _unit_of_readings(table, keys)
    chainages = Chainages(table, "chainage")
    # A rail's points are often known by their chainages alone.
    name = "name" if "name" in table else "chainage"
    rows = []
    missed = []
    for out.line, cells in table.rows:
        try:
            values = table.values(cells)
            if name not in values:
                raise BadRecordError(f"{name} is missing")
            own: Row = {"name": str(values[name]), "chainage": chainages.metres(values)}
            own |= _heights(values, table, out) | {"line": out.line}
            for side in _sides(keys):
                if all(is_blank(values.get(key, "")) for key in side):
                    missed.append(str(values[name]))
                else:
                    rows.append(own | _readings(values, table, side, unit))
        except BadRecordError as failure:
            out.fail("bad_record", f"The row cannot be read: {failure}. Correct it.", out.line)
    if missed:
        message = f"Readings are missing for {listing(missed)}. What was not read is not judged."
        out.warn("not_judged", message)
    problems = out.finish("side levelling").problems
    return SIDE_READINGS.from_rows(rows, file=source.name), list(problems)


def _sides(keys: list[str]) -> list[list[str]]:
    """The readings of each row that belong together."""
    sides = [key for key in keys if key not in _ALONG], [key for key in keys if key in _ALONG]
    return [side for side in sides if side]


def _readings(values: dict[str, str], table: Table, keys: list[str], unit: str) -> Row:
    if missing := [key for key in keys if key not in values]:
        raise BadRecordError(f"{_ALONG.get(missing[0], missing[0])} is missing")
    row: Row = {_ALONG.get(key, key): table.length(values, key, unit) for key in keys}
    if any(abs(reading) > LONGEST_STAFF for reading in row.values()):
        raise BadRecordError("a reading is longer than any staff, so its unit is wrong")
    direction = "along" if keys[0] in _ALONG else _direction(values.get("direction", "across"))
    return row | {"direction": direction}


def _heights(values: dict[str, str], table: Table, out: Collector) -> Row:
    """A column's height is from its foot to its top, and a rail's is its level."""
    if is_blank(values.get("rise", "")):
        return {}
    rise = table.length(values, "rise")
    if "top" not in table and "top_along" not in table:
        if not has_word(table.heading("rise"), "height"):
            out.unused("column", table.heading("rise"))
            return {}
        return {"height": rise}
    if rise <= 0 or rise > _TALLEST:
        raise BadRecordError("the height from foot to top must be in metres, and over zero")
    return {"rise": rise}


def _direction(cell: str) -> str:
    for direction in ("along", "across"):
        if has_word(cell, direction):
            return direction
    raise BadRecordError(f'the direction {quoted(cell)} is neither "along" nor "across"')


def _unit_of_readings(table: Table, keys: list[str]) -> str:
    """Staffs are booked in millimetres, centimetres and metres alike, so only 1.502 is metres."""
    named = [str(unit) for key in keys if (unit := table.unit(key)) in LENGTHS]
    bare = [cell for key in keys for cell in table.column(key).filled if cell[-1].isdigit()]
    if "mm" in named and bare and all(map(_TO_A_MILLIMETRE.match, bare)):
        message = (
            f"A reading of {bare[0]} mm may be metres, or have a mark between its thousands. "
            "Write millimetres as 1502, or head the readings (m)."
        )
        raise InputError("unit_unknown", message, table.source.name, table.header_line)
    if named:
        return named[0]
    if not bare or any(map(_TO_A_MILLIMETRE.match, bare)):
        return "m"
    heading = table.heading(keys[0])
    message = f'The readings name no unit. Head them "{heading} (mm)", or with their own unit.'
    raise InputError("unit_unknown", message, table.source.name, table.header_line)
