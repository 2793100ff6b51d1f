"""The endings that make a name a column's foot or top, as in A1B and A1-top."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

# The Cyrillic letters stand for "verkh" and "nyz", top and bottom.
TOP_ENDINGS = ("top", "head", "верх", "t", "в")
FOOT_ENDINGS = ("bottom", "foot", "base", "bot", "btm", "низ", "b", "f", "н")
_SEPARATORS = "-_./ "
_TOP_CODE = re.compile(r"(?<![^\W\d_])(?:col(?:umn)?)?(?:top|верх)(?![^\W\d_])", re.IGNORECASE)
_COLUMN_CODE = re.compile(r"(?<![^\W\d_])(?:col|column|кол|колонн?а)(?![^\W\d_])", re.IGNORECASE)


@dataclass(frozen=True)
class Endings:
    """Capitals do not matter, and a dash, stop, slash or blank may stand before an ending."""

    top: tuple[str, ...] = TOP_ENDINGS
    foot: tuple[str, ...] = FOOT_ENDINGS

    def as_top(self, name: str) -> list[str]:
        """The names of the columns whose top this could be.

        >>> Endings().as_top("A/1-Top"), Endings().as_top("A1T"), Endings().as_top("A1")
        (['A/1'], ['A1'], [])
        """
        return list(_stems(name, self.top))

    def as_foot(self, name: str) -> list[str]:
        """The names of the columns whose foot this could be."""
        return list(_stems(name, self.foot))


def _stems(name: str, endings: tuple[str, ...]) -> Iterator[str]:
    for ending in endings:
        stem = name[: -len(ending)]
        # A further digit makes another number: 12 is not the top of column 1.
        is_number = (stem[-1:] + ending[0]).isdigit()
        if stem and name[-len(ending) :].lower() == ending.lower() and not is_number:
            yield stem.rstrip(_SEPARATORS)


def is_top_code(code: str) -> bool:
    """
    >>> is_top_code("COL TOP"), is_top_code("TOPO"), is_top_code("stop")
    (True, False, False)
    """
    return _TOP_CODE.search(code) is not None


def is_column_code(code: str) -> bool:
    return _COLUMN_CODE.search(code) is not None
