"""A table's cells, as text that may hold a number."""

import re
from datetime import date, time

# Marks a workbook cell whose formula has never been calculated.
UNCALCULATED = "#FORMULA"

_NUMBER = r"[-+−(]?[\d.,][\d.,' \xa0\u202f\u2009’]*(?:[eE][-+]?\d+)?"
_NUMBER_LIKE = re.compile(f"{_NUMBER}$")
_WITH_UNIT = re.compile(
    r"([-+−]?\d[\d.,' \xa0\u202f\u2009’]*?) ?"
    r"((?:mm|cm|km|m|мм|см|км|м|us ?-?ft|ftus|sft|ift|ft|feet|'|′)\.?)?"
    r" ?(?:(?<=[m ])(?:a?od|ahd|a?m?sl|ngf)|(?:(?<=[m' t])|(?<=[.,]\d{3}))([ne]))?$",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?\d+(?:[.,]\d+)?")
_LABELLED = re.compile(r"(?:([NE])|RL|EL|Z|H)(?: ?[=:] ?| )([-+]?\d+[.,]\d{3,})")
_DECIMAL = re.compile(r"[-+−]?\d[\d' \xa0\u202f’,]*[.,]\d+(?:[eE][-+]?\d+)?")
_ANGLE_LIKE = re.compile(
    r"-?\d{1,3}(?:[°º:-] ?\d\d?['′’:-] ?\d\d?|[.,]\d+ ?(?:g|gon|°|deg)$)(?:[.,]\d+)?\W{0,2}[NSEW]?$"
)
_INVISIBLE = " \t\xa0\u200b\u202f\x00\x02\x03\x04"
_UNCLEAN = re.compile(f"[{_INVISIBLE}'=]")
_GUARDED = re.compile(r"'[=+\-@]")
_EXCEL_TEXT = re.compile(r'="(.*)"$')
_LONGEST_NUMBER = 40


class StoredNumber(str):
    """A number that a workbook holds as one. `shown` is how it displays, such as 1.10 or 007."""

    shown: str


def as_cell(value: object, shown: str | None = None) -> str:
    """A workbook's value."""
    if value is None:
        return ""
    if isinstance(value, date | time):
        stamp = value.isoformat()
        return f"{stamp}T00:00:00" if type(value) is date else stamp
    if isinstance(value, bool) or not isinstance(value, int | float):
        return clean(str(value))
    cell = StoredNumber(int(value) if float(value).is_integer() else value)
    cell.shown = shown or general_form(value)
    return cell


def general_form(value: float) -> str:
    """As a spreadsheet shows a number that has no format, with no noise in its last digits."""
    return str(int(value)) if float(value).is_integer() else f"{value:.11g}"


def is_clean(line: str) -> bool:
    """Whether `clean` would change none of its cells."""
    return _UNCLEAN.search(line) is None


def clean(cell: str) -> str:
    cell = cell.strip(_INVISIBLE)
    if cell.startswith(("'", "=")):
        # Undo the two usual ways of keeping a cell as text in a spreadsheet.
        if _GUARDED.match(cell):
            return cell[1:]
        if found := _EXCEL_TEXT.match(cell):
            return found[1]
    return cell.replace("\n", " ")


def split_unit(cell: str) -> tuple[str, str, str]:
    """A number, the unit after it, and the letter of its axis.

    >>> split_unit("250.600 m"), split_unit("523456.12mE"), split_unit("P1")
    (('250.600', 'm', ''), ('523456.12', 'm', 'E'), ('P1', '', ''))
    >>> split_unit("E 2030.125"), split_unit("RL=101.250")
    (('2030.125', '', 'E'), ('101.250', '', 'H'))
    """
    if labelled := _LABELLED.fullmatch(cell):
        return labelled[2], "", labelled[1] or "H"
    if cell[-1:].isdigit() or len(cell) > _LONGEST_NUMBER or not (found := _WITH_UNIT.match(cell)):
        return cell, "", ""
    return found[1].strip(), found[2] or "", (found[3] or "").upper()


def looks_numeric(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):
        return True
    number = split_unit(cell)[0]
    return _NUMBER_LIKE.match(number) is not None and any(c.isdigit() for c in number)


def has_decimals(cell: str) -> bool:
    return _DECIMAL.fullmatch(split_unit(cell)[0]) is not None


def is_value(cell: str) -> bool:
    """Whether it is a number or an angle."""
    return (looks_numeric(cell) and not cell.endswith(",")) or _ANGLE_LIKE.match(cell) is not None
