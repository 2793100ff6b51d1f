"""Observation fields (F14.3 and two flags), converted eight characters at a time."""

import numpy as np
from numpy.typing import NDArray

from schemas.tables import Flags, Floats, Indices

Bytes = NDArray[np.uint8]
WIDTH = 16

_BLANK, _MINUS, _POINT, _OTHER = 0x10, 0x20, 0x40, 0x80
_CLASSES = bytes(
    code - 48
    if 48 <= code <= 57
    else {32: _BLANK, 13: _BLANK, 10: _BLANK, 45: _MINUS, 46: _POINT}.get(code, _OTHER)
    for code in range(256)
)


def _each(byte: int, count: int = 8) -> np.uint64:
    return np.uint64(int.from_bytes(bytes([byte] * count), "little"))


def classify(text: bytes, longest: int) -> Bytes:
    """Every line start's next `longest` characters, as digits and classes, without copying."""
    classes = np.frombuffer(text.translate(_CLASSES) + bytes([_BLANK]) * longest, np.uint8)
    return np.lib.stride_tricks.sliding_window_view(classes, longest)


def cut_lines(windows: Bytes, starts: Indices, lengths: Indices, width: int) -> Bytes:
    """Rows of `width` characters, blank beyond each line's end."""
    rows = windows[starts, :width]
    np.copyto(
        rows,
        _BLANK,
        where=np.arange(width, dtype=np.int16)
        >= np.clip(lengths, 0, width).astype(np.int16)[:, None],
    )
    return rows


def _decimal(digits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Eight digits, one to a byte, joined pairwise three times."""
    digits = ((digits & _each(0x0F)) * np.uint64(2561)) >> np.uint64(8)
    digits = ((digits & np.uint64(0x00FF00FF00FF00FF)) * np.uint64(6553601)) >> np.uint64(16)
    return ((digits & np.uint64(0x0000FFFF0000FFFF)) * np.uint64(42949672960001)) >> np.uint64(32)


def convert(rows: Bytes) -> tuple[Floats, Bytes, Flags]:
    """Values (NaN if blank or zero), loss-of-lock flags, and which fields are not such numbers."""
    words = np.ascontiguousarray(rows).view("<u8")
    head, tail = words[:, 0::2].copy(), words[:, 1::2] & _each(0xFF, 6)
    eight = np.uint64(8)
    # The tail is "dd.ddd": with its point taken out, five more digits.
    joined = ((tail & _each(0xFF, 2)) << np.uint64(24)) | ((tail >> np.uint64(24)) << np.uint64(40))
    values = (_decimal(head) * np.uint64(100_000) + _decimal(joined)).astype(np.float64) / 1000
    np.negative(values, out=values, where=((head | tail) & _each(_MINUS)) != 0)
    blanks = head & _each(_BLANK)
    is_number = (
        ((tail & np.uint64(0xF0F0F0F0C0C0)) == np.uint64(_POINT << 16))
        & ((head & _each(_POINT | _OTHER)) == 0)
        & ((((blanks >> eight) | ((tail & _each(_BLANK, 1)) << np.uint64(56))) & ~blanks) == 0)
    )
    is_blank = (head == _each(_BLANK)) & (tail == _each(_BLANK, 6))
    values[~is_number | (values == 0)] = np.nan
    return values, rows[:, 14::WIDTH] & np.uint8(0x07), ~(is_number | is_blank)


def is_in_columns(row: Bytes, values: Floats, is_odd: Flags) -> bool:
    """Whether a record with a field that is no number has the others in their right columns.

    A character lost or gained shifts all that follows. Letters, or a sound number further on, show
    that one field was only overwritten.
    """
    first, *others = np.flatnonzero(is_odd).tolist()
    return not others and bool((row & _OTHER).any() or np.isfinite(values[first:]).any())
