"""Tables as CSV: decimal degrees, fixed decimals, empty cells, and text that stays text."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from schemas.tables import ANGLE_COLUMNS, floats

_EITHER = ("value", "sigma", "residual", "detectable", "misclosure")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_NEEDS_CARE = re.compile(rf"{_NEEDS_QUOTES.pattern}|\0[=+\-@]")
_PLAIN_NUMBER = re.compile(r"[-+]\d+(?:\.\d+)?$")


def as_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula.

    >>> as_text("=1+1"), as_text("-5")
    ("'=1+1", '-5')
    """
    if cell.startswith(_FORMULA_STARTS) and not _PLAIN_NUMBER.match(cell):
        return f"'{cell}"
    return cell


def decimals_of(column: str) -> int:
    """0.1 mm for lengths, and as fine on the ground for angles."""
    if column in ("latitude", "longitude"):
        return 10
    # An observation's columns hold angles and lengths alike.
    return 7 if column in ANGLE_COLUMNS or column in (*_EITHER, "scale_factor") else 4


def fixed(values: Sequence[float] | np.ndarray, decimals: int) -> list[str]:
    if np.isnan(values).all():
        return [""] * len(values)
    # Adding zero turns a negative zero into a plain one.
    rounded = (np.round(values, decimals) + 0.0).tolist()
    # One formatting of the whole column takes half the time of one for each cell.
    return (f"%.{decimals}f," * len(rounded) % tuple(rounded)).replace("nan", "").split(",")[:-1]


def _cells(table: pd.DataFrame, column: str) -> list[str]:
    kind = table[column].dtype.kind
    if kind == "f":
        values = floats(table, column)
        return fixed(np.degrees(values) if column in ANGLE_COLUMNS else values, decimals_of(column))
    if kind == "i":
        return [str(value) if value >= 0 else "" for value in table[column].tolist()]
    if kind == "b":
        return ["yes" if value else "no" for value in table[column].tolist()]
    cells = table[column].tolist()
    return (
        [_quoted(as_text(cell)) for cell in cells]
        if _NEEDS_CARE.search("\0".join(["", *cells]))
        else cells
    )


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def csv_bytes(table: pd.DataFrame, columns: Sequence[str] | None = None) -> bytes:
    columns = columns or [str(column) for column in table.columns]
    # Joined by hand, as the csv module takes longer over a large table than all the maths.
    rows = zip(*(_cells(table, column) for column in columns), strict=True)
    return "\r\n".join([",".join(columns), *map(",".join, rows), ""]).encode(errors="replace")
