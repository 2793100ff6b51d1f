"""One sheet of a workbook, or one text file, as rows of cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from parsers.numbers import BadRecordError, number, quoted
from parsers.source import Source
from parsers.tables.cells import StoredNumber, looks_numeric, split_unit
from schemas.limits import MAX_LIST_ROWS
from schemas.problems import InputError

# A row that is not empty: its line number, and its cells.
Line = tuple[int, list[str]]

_GROUPING = str.maketrans(
    {" ": None, "\xa0": None, "\u202f": None, "\u2009": None, "'": None, "’": None, "−": "-"}
)
_GROUPED = re.compile(r"[-+−]?\d{1,3}(?:[ \xa0\u202f\u2009'’]\d{3})+(?:[.,]\d*)?$")
_THOUSANDS = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?$"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?$"),
}
_PLAIN = {mark: re.compile(rf"-?[0-9]{{1,8}}[{mark}][0-9]+") for mark in ".,"}
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}$")


@dataclass(frozen=True)
class Appearance:
    """What a workbook hides or crosses out. Lines count from 1, and columns from 0."""

    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)


@dataclass(frozen=True)
class Sheet:
    rows: list[Line]
    decimal_mark: str = "."
    delimiter: str = ""
    title: str = ""
    is_hidden: bool = False
    appearance: Appearance = field(default_factory=Appearance)

    def number(self, text: str, what: str) -> float:
        """A cell's number, with this sheet's decimal mark and any grouping of thousands."""
        if isinstance(text, StoredNumber):
            return number(text, what)
        if _PLAIN[self.decimal_mark].fullmatch(text):
            return float(text.replace(",", "."))
        if not text.isascii() or " " in text or "'" in text:
            text = text.translate(_GROUPING) if _GROUPED.match(text) else text.replace("−", "-")
        other = "," if self.decimal_mark == "." else "."
        if other in text:
            if _EITHER_MARK.match(text):
                raise BadRecordError(
                    f'{what} {quoted(text)} has "{other}" where the other numbers have the '
                    f'decimal mark "{self.decimal_mark}", so it can be read in two ways'
                )
            if _THOUSANDS[self.decimal_mark].match(text):
                text = text.replace(other, "")
        try:
            return number(text.replace(",", "."), what)
        except BadRecordError:
            return number(text, what)


def decimal_mark(rows: Sequence[Line], delimiter: str) -> str:
    """The one that most numbers show. In a workbook, only numbers kept as text have one."""
    certain: Counter[str] = Counter()
    possible: Counter[str] = Counter()
    stored = 0
    for _, cells in rows[:2000]:
        for cell in filter(looks_numeric, cells[1:]):
            text = split_unit(cell)[0]
            if isinstance(cell, StoredNumber):
                stored += "." in cell
            elif (mark := max(".,", key=text.rfind)) in text and text.count(mark) == 1:
                (possible if _EITHER_MARK.match(text) else certain)[mark] += 1
    if delimiter == "," and not certain[","] and possible["."] + certain["."]:
        return "."
    if not certain and stored > possible[","]:
        return "."
    votes = certain or possible
    return "," if votes[","] > votes["."] else "."


def check_length(rows: int, source: Source) -> None:
    if rows > MAX_LIST_ROWS:
        raise InputError(
            "too_large", f"The table has over {MAX_LIST_ROWS:,} rows. Split it.", source.name
        )
