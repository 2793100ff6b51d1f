"""Any typed table of numbers under known headings, for the commands that take one."""

import math
from collections.abc import Callable, Mapping, Set

import pandas as pd

from parsers import headings
from parsers.collector import Collector
from parsers.numbers import BadRecordError
from parsers.source import Source
from parsers.spreadsheet import cells_by_meaning, only_table
from schemas.problems import InputError, raise_first_error
from schemas.tables import Row
from schemas.units import METRES_PER

IsEnough = Callable[[Set[str]], bool]


def read_table(source: Source, vocabulary: Mapping[str, str], is_enough: IsEnough) -> pd.DataFrame:
    """A column for each meaning, and `line`. `name` is text; a heading's unit is made metres."""
    out = Collector(source)
    sheet, header, columns = only_table(out, vocabulary, is_enough)
    factors = {
        key: METRES_PER.get(headings.plain(header[at])[1] or "m", 1.0)
        for key, at in columns.items()
    }
    rows: list[Row] = []
    for line, cells in sheet.rows:
        try:
            values = cells_by_meaning(cells, header, columns)
            numbers = {
                key: sheet.number(text, key) * factors[key]
                for key, text in values.items()
                if key != "name"
            }
        except BadRecordError as failure:
            raise InputError(
                "bad_record", f"This row cannot be read: {failure}. Correct it.", source.name, line
            ) from None
        rows.append(
            dict.fromkeys(vocabulary, math.nan)
            | numbers
            | {"name": values.get("name", ""), "line": line}
        )
    raise_first_error(out.problems)
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*vocabulary, "name", "line"])))
