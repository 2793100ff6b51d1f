"""Levelled lines typed as a table: from, to, dh, and setups or length_km."""

import math
from collections.abc import Set

from parsers.collector import Collector
from parsers.lists import time_columns
from parsers.numbers import BadRecordError
from parsers.source import Source
from parsers.tables.headings import CODE, Layout
from parsers.tables.reader import has_table, only_table
from parsers.tables.table import Table
from parsers.tables.units import LENGTHS
from schemas.field_data import FieldData
from schemas.tables import Row


def _is_enough(meanings: Set[str]) -> bool:
    return meanings >= {"from", "to"} and bool(meanings & {"dh", "rise", "fall"})


_LAYOUT = Layout(
    {key: key for key in ("from", "to", "dh", "rise", "fall", "backsight", "foresight")}
    | {"setups": "setups n", "length": "length distance l", "code": CODE}
    | time_columns.MEANINGS,
    _is_enough,
    quantities=frozenset({"dh", "rise", "fall", "length"}),
    names=frozenset({"from", "to"}),
    harmless=frozenset({"code", "backsight", "foresight"}),
    holds_observations=True,
)


def recognise(source: Source) -> bool:
    return has_table(source, _LAYOUT)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    table = only_table(out, _LAYOUT)
    length_unit = _length_unit(table, out)
    times = time_columns.TimeColumns(table)
    out.clock_is_utc = times.is_utc
    for out.line, cells in table.rows:
        try:
            values = table.values(cells)
            clock = times.clock(values)
            out.levels.append(
                _line(values, table, length_unit) | {"clock": clock, "line": out.line}
            )
        except BadRecordError as failure:
            out.bad(failure)
    unit = table.usual_unit("dh" if "dh" in table else "rise")
    return out.finish("levels", lists=(table.reading(unit),))


def _line(values: dict[str, str], table: Table, length_unit: str | None) -> Row:
    if not _is_enough(values.keys()):
        raise BadRecordError("the row needs from, to and dh")
    setups = table.number(values, "setups")
    has_unit = length_unit or not values.get("length", "0")[-1].isdigit()
    length = table.length(values, "length", length_unit) if has_unit else math.nan
    if setups < 1 or setups % 1 > 0 or length <= 0:
        raise BadRecordError("setups must be a whole number, and it and the length over zero")
    if "dh" in values:
        dh = table.length(values, "dh")
    else:
        rise, fall = (table.length(values, key) if key in values else 0 for key in ("rise", "fall"))
        dh = rise - abs(fall)
    return {
        "from": values["from"],
        "to": values["to"],
        "dh": dh,
        "setups": -1 if math.isnan(setups) else int(setups),
        "length": length,
    }


def _length_unit(table: Table, out: Collector) -> str | None:
    """None if the heading names none, since lengths are kept in metres and kilometres alike."""
    if "length" not in table:
        return None
    heading = table.heading("length")
    if table.unit("length") in LENGTHS:
        return table.unit("length")
    if "km" in heading.casefold() or "км" in heading.casefold():
        return "km"
    if any(cell[-1].isdigit() for cell in table.column("length").filled):
        out.warn(
            "unit_unknown",
            f'The column "{heading}" names no unit, and was not used. Head it length_km, or '
            "length (m).",
        )
    return None
