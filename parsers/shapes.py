"""Matches a pattern against many records at once.

A record's shape is its text with every digit made a zero. A long log has few shapes, so the
pattern is tried once on each, and the fields are then cut from all the records as arrays.
"""

import re

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from schemas.tables import Flags, Floats, Indices

_ZEROS = bytes.maketrans(b"123456789", b"000000000")
# A float holds a whole number of this many digits exactly.
_EXACT_DIGITS = 15
# And these powers of ten.
_MOST_DECIMALS = 22
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_MOST_DECIMALS + 1)])


class ShapeMatches:
    """The records that follow each `separator` in UTF-8 `data`, and the fields of those that match.

    `pattern` sees zeros for all digits. Each array has a row for each record.

    >>> found = ShapeMatches(b";A-1.5;B;C20", b";", re.compile(rb"(?P<name>.)(?P<size>[-0.]+)"))
    >>> found.texts("name").tolist(), found.numbers("size").tolist()
    (['A', '', 'C'], [-1.5, nan, 20.0])
    """

    def __init__(self, data: bytes, separator: bytes, pattern: re.Pattern[bytes]) -> None:
        self._data = data
        self._groups = pattern.groupindex
        lead, *records = data.translate(_ZEROS).split(separator)
        self._shape, shapes = pd.factorize(np.array(records, dtype=object))
        self._shapes: list[bytes] = list(shapes)

        self._spans = np.full((len(shapes), pattern.groups + 1, 2), -1, dtype=np.int32)
        for index, shape in enumerate(shapes):
            if found := pattern.fullmatch(shape):
                self._spans[index] = found.regs
        self.is_matched: Flags = self._spans[self._shape, 0, 0] >= 0

        sizes = np.array([len(shape) for shape in shapes], dtype=np.int64)[self._shape]
        self.ends: Indices = len(lead) + np.cumsum(sizes + len(separator))
        self.starts: Indices = self.ends - sizes
        feeds = np.array([shape.count(b"\n") for shape in shapes], dtype=np.int64)[self._shape]
        # The number of the line on which each starts.
        self.lines: Indices = (
            1 + lead.count(b"\n") + np.cumsum(feeds + separator.count(b"\n")) - feeds
        )

    def has(self, group: str) -> Flags:
        return np.asarray(self._spans[:, self._groups[group], 0] >= 0)[self._shape]

    def spans(self, group: str) -> tuple[Indices, Indices]:
        """Where the field starts in the data, and its length: zero if the record lacks it."""
        start, end = self._spans[:, self._groups[group]].T
        return self.starts + start[self._shape], (end - start)[self._shape]

    def texts(self, group: str) -> NDArray[np.object_]:
        """Empty where the record lacks the field."""
        spans = self._spans[:, self._groups[group]].tolist()
        fields = [shape[start:end] for shape, (start, end) in zip(self._shapes, spans, strict=True)]
        texts = np.array([field.decode() for field in fields], dtype=object)[self._shape]
        # A field with no digit is its own shape.
        has_digits = np.array([b"0" in field for field in fields], dtype=bool)[self._shape]
        starts, lengths = (part[has_digits] for part in self.spans(group))
        places = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
        texts[has_digits] = [self._data[start:end].decode() for start, end in places]
        return texts

    def numbers(self, group: str) -> Floats:
        """What `float` gives, or NaN where the record lacks the field.

        It may hold a minus sign, digits, and a point with up to 22 decimals.
        The digits as a whole number and the power of ten are both exact, so their quotient is
        rounded correctly (Clinger 1990, "How to read floating point numbers accurately").
        """
        characters = self._characters(group)
        if not len(characters):
            return np.full(len(self.starts), np.nan)
        is_digit = characters >= ord("0")
        whole = np.zeros(len(self.starts))
        decimals = np.zeros(len(self.starts), dtype=np.uint8)
        is_past_point = np.zeros(len(self.starts), dtype=bool)
        for place, counts in zip(characters, is_digit, strict=True):
            np.copyto(whole, whole * 10 + (place - ord("0")), where=counts)
            is_past_point |= place == ord(".")
            decimals += is_past_point & counts
        values: Floats = whole / _POWERS_OF_TEN[decimals]
        values[characters[0] == ord("-")] *= -1
        values[characters[0] == 0] = np.nan
        if len(long := np.flatnonzero(whole >= 10**_EXACT_DIGITS)):
            texts = np.ascontiguousarray(characters.T[long]).view(f"S{len(characters)}")
            values[long] = texts[:, 0].astype(np.float64)
        return values

    def contradicts(self, group: str, other: str) -> Flags:
        """Where a field that repeats the shape of the `other` has different digits."""
        own = self._characters(group)
        if not len(own):
            return np.zeros(len(self.starts), dtype=bool)
        differs = (own != self._characters(other)[: len(own)]) & (own != 0)
        return np.asarray(differs.any(axis=0))

    def _characters(self, group: str) -> NDArray[np.uint8]:
        """A row for each place in the field and a column for each record; zero past its end."""
        width = int(np.diff(self._spans[:, self._groups[group]]).max(initial=0))
        if not width:
            return np.zeros((0, len(self.starts)), dtype=np.uint8)
        starts, lengths = self.spans(group)
        data = np.frombuffer(self._data, np.uint8)
        if starts.max() + width > len(data):
            data = np.pad(data, (0, width))
        characters = np.ascontiguousarray(sliding_window_view(data, width)[starts].T)
        characters *= np.arange(width, dtype=np.int32)[:, None] < lengths
        return characters
