"""Levelled lines typed as a table: from, to, dh, and setups or length_km."""

import math
from collections.abc import Set

from parsers import headings
from parsers.collector import Collector
from parsers.lists import time_columns
from parsers.numbers import BadRecordError
from parsers.source import Source
from parsers.spreadsheet import cells_by_meaning, has_table, only_table
from schemas.field_data import FieldData
from schemas.units import METRES_PER

_VOCABULARY = {
    "from": "from start від початок",
    "to": "to end до кінець",
    "dh": "dh heightdifference deltah rise перевищення h",
    "setups": "setups stations n станцій штативів",
    "length": "lengthkm km length distance довжина l",
    **time_columns.VOCABULARY,
}


def _is_enough(meanings: Set[str]) -> bool:
    return meanings >= {"from", "to", "dh"}


def recognise(source: Source) -> bool:
    return has_table(source, _VOCABULARY, _is_enough)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    sheet, header, columns = only_table(out, _VOCABULARY, _is_enough)
    rise_unit = METRES_PER.get(
        headings.plain(header[columns["dh"]])[1] or source.settings.distance_unit or "m", 1.0
    )
    length_unit = _length_unit(header[columns["length"]], out) if "length" in columns else math.nan
    times = time_columns.TimeColumns(header, columns)
    out.clock_is_utc = times.is_utc
    for out.line, cells in sheet.rows:
        try:
            values = cells_by_meaning(cells, header, columns)
            clock = times.clock(values)
            if not _is_enough(values.keys()):
                raise BadRecordError("the row needs from, to and dh")
            setups, length = (
                sheet.number(values[key], key) if key in values else math.nan
                for key in ("setups", "length")
            )
            if setups < 1 or setups % 1 > 0 or length <= 0:
                raise BadRecordError(
                    "setups must be a whole number, and it and the length over zero"
                )
            out.levels.append(
                {
                    "from": values["from"],
                    "to": values["to"],
                    "dh": sheet.number(values["dh"], "dh") * rise_unit,
                    "setups": -1 if math.isnan(setups) else int(setups),
                    "length": length * length_unit,
                    "clock": clock,
                    "line": out.line,
                }
            )
        except BadRecordError as failure:
            out.bad(failure)
    return out.finish("levels")


def _length_unit(heading: str, out: Collector) -> float:
    if "km" in heading.casefold() or "км" in heading.casefold():
        return 1000.0
    if (unit := headings.plain(heading)[1]) in METRES_PER:
        return METRES_PER[str(unit)]
    out.warn(
        "unit_unknown",
        f'The column "{heading}" names no unit, and was not used. Head it length_km, or length '
        "(m).",
    )
    return math.nan
