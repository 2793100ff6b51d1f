"""Tables as CSV: decimal degrees, fixed decimals, empty cells, and text that stays text."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from pipeline.export.number_cells import number_rows
from schemas.tables import ANGLE_COLUMNS, Floats

_EITHER = ("value", "sigma", "residual", "detectable", "misclosure")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_QUOTED_CHARACTERS = '",;\t\r\n'
_NEEDS_QUOTES = re.compile(f"[{_QUOTED_CHARACTERS}]")
_STARTS_A_FORMULA = re.compile(r"\0[=+\-@]")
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


def _pieces(table: pd.DataFrame, columns: Sequence[str]) -> Iterator[list[str]]:
    """The cells of each column; but of neighbouring columns of numbers, already joined."""
    kinds = {name: kind.kind for name, kind in table.dtypes.items()}
    for are_numbers, run in groupby(columns, lambda column: kinds[column] in "fi"):
        if are_numbers:
            yield number_rows([_numbers(table, column) for column in run])
        else:
            yield from (_words(table[column]) for column in run)


def _numbers(table: pd.DataFrame, column: str) -> tuple[Floats, int]:
    """The values as they are written, and their decimals. A negative count is a missing one."""
    cells = table[column]
    values = np.asarray(cells, dtype=np.float64)
    if cells.dtype.kind == "i":
        return np.where(values >= 0, values, np.nan), 0
    return np.degrees(values) if column in ANGLE_COLUMNS else values, decimals_of(column)


def _words(column: "pd.Series[Any]") -> list[str]:
    cells = column.tolist()
    if column.dtype.kind == "b":
        return ["yes" if value else "no" for value in cells]
    if not _needs_care("\0" + "\0".join(cells)):
        return cells
    written = {cell: _quoted(as_text(cell)) for cell in set(cells)}
    return [written[cell] for cell in cells]


def _needs_care(column: str) -> bool:
    """`column` has a zero character before each cell."""
    return any(mark in column for mark in _QUOTED_CHARACTERS) or bool(
        _STARTS_A_FORMULA.search(column)
    )


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def csv_bytes(table: pd.DataFrame, columns: Sequence[str] | None = None) -> bytes:
    columns = columns or [str(column) for column in table.columns]
    # Joined by hand, as the csv module takes longer over a large table than all the maths.
    rows = zip(*_pieces(table, columns), strict=True)
    return "\r\n".join([",".join(columns), *map(",".join, rows), ""]).encode(errors="replace")
