"""Any typed table of numbers under known headings, for the commands that take one."""

import math
from collections.abc import Set

import pandas as pd

from parsers.collector import Collector
from parsers.numbers import BadRecordError
from parsers.source import Source
from parsers.tables.headings import Layout
from parsers.tables.reader import only_table
from schemas.problems import InputError, Problem, raise_first_error
from schemas.tables import Row


def read_table(
    source: Source, layout: Layout, lengths: Set[str]
) -> tuple[pd.DataFrame, list[Problem]]:
    """A column for each meaning, and `line`. `name` is text, and `lengths` are made metres."""
    out = Collector(source)
    table = only_table(out, layout)
    keys = [key for key in layout.meanings if key not in {"name", *layout.harmless}]
    rows: list[Row] = []
    for line, cells in table.rows:
        try:
            values = table.values(cells)
            numbers = {
                key: table.length(values, key, "m") if key in lengths else table.number(values, key)
                for key in keys
            }
        except BadRecordError as failure:
            raise InputError(
                "bad_record", f"This row cannot be read: {failure}. Correct it.", source.name, line
            ) from None
        rows.append(
            dict.fromkeys(keys, math.nan) | numbers | {"name": values.get("name", ""), "line": line}
        )
    problems = list(out.finish("table").problems)
    raise_first_error(problems)
    return pd.DataFrame(rows, columns=[*keys, "name", "line"]), problems
