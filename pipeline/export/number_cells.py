"""Columns of numbers as text with fixed decimals, a digit of every row at a time.

For a large table this is five times as quick as formatting each number.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from schemas.tables import Floats

# A float holds a whole number of 15 digits exactly.
_LARGEST_EXACT = 1e15
# Below this many rows, formatting each number is the quicker way.
_FEW_ROWS = 200


def number_rows(columns: Sequence[tuple[Floats, int]]) -> list[str]:
    """Each row's cells joined by commas, given each column's values and decimals. NaN is empty.

    >>> number_rows([(np.array([-0.004, 12.5]), 2), (np.array([np.nan, -3.0]), 0)])
    ['0.00,', '12.50,-3']
    """
    count = len(columns[0][0])
    if count < _FEW_ROWS or any(_is_huge(*column) for column in columns):
        return list(map(",".join, zip(*(_formatted(*column) for column in columns), strict=True)))
    comma = np.full(count, ord(","), dtype=np.uint8)
    places = [place for column in columns for place in (*_characters(*column), comma)]
    places[-1] = np.full(count, ord("\n"), dtype=np.uint8)
    return np.array(places).T.tobytes().translate(None, b"\0").decode().splitlines()


def _is_huge(values: Floats, decimals: int) -> bool:
    return bool((np.abs(values) >= _LARGEST_EXACT / 10**decimals).any())


def _formatted(values: Floats, decimals: int) -> list[str]:
    # Adding zero turns a negative zero into a plain one.
    rounded = (np.round(values, decimals) + 0.0).tolist()
    return (f"%.{decimals}f," * len(rounded) % tuple(rounded)).replace("nan", "").split(",")[:-1]


def _characters(values: Floats, decimals: int) -> list[NDArray[np.uint8]]:
    """For each place from the left, every row's character there, or zero where it has none."""
    is_known = ~np.isnan(values)
    if not is_known.any():
        return []
    units = np.rint(np.where(is_known, values, 0.0) * 10**decimals).astype(np.int64)
    rest = np.abs(units)
    places = []
    for power in range(max(len(str(rest.max())), decimals + 1)):
        if decimals and power == decimals:
            places.append(is_known * np.uint8(ord(".")))
        is_shown = is_known if power <= decimals else rest > 0
        tens = rest // 10
        places.append(is_shown * ((rest - 10 * tens).astype(np.uint8) + np.uint8(ord("0"))))
        rest = tens
    places.append((units < 0) * np.uint8(ord("-")))
    return places[::-1]
