"""What the three kinds of workbook have in common: a grid of values, merged cells and formats."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from parsers.source import Source
from parsers.tables.cells import as_cell, general_form
from parsers.tables.sheet import Appearance, Line, Sheet, check_length, decimal_mark
from schemas.limits import MAX_COLUMNS

_FORMAT_PART = re.compile(r'"[^"]*"|\\.|General|.', re.IGNORECASE)


class Merge(NamedTuple):
    """A cell that is merged downwards. Lines count from 1, and columns from 0."""

    column: int
    first_line: int
    last_line: int


def as_sheet(
    title: str,
    is_hidden: bool,
    rows: list[Line],
    merges: Iterable[Merge],
    appearance: Appearance,
) -> Sheet:
    """A value that is merged over several rows, as one level for a group of piles, is in each."""
    by_line = dict(rows)
    last_line = rows[-1][0] if rows else 0
    for column, first, last in merges:
        top = by_line.get(first, [])
        if column >= len(top):
            continue
        for line in filter(by_line.__contains__, range(first + 1, min(last, last_line) + 1)):
            cells = by_line[line]
            cells += [""] * (column + 1 - len(cells))
            cells[column] = top[column]
            if (first, column) in appearance.struck:
                appearance.struck.add((line, column))
    return Sheet(rows, decimal_mark(rows, ""), "", title, is_hidden, appearance)


def filled_rows(rows: Iterable[list[str]], source: Source, most: int | None) -> list[Line]:
    found = []
    for line, cells in enumerate(rows, 1):
        check_length(line, source)
        if any(cells):
            found.append((line, cells))
        if len(found) == most:
            break
    return found


def calamine_sheets(source: Source) -> Iterator[tuple[str, bool, Sequence[Sequence[object]]]]:
    """Each worksheet's title, whether it is hidden, and its values from the cell A1 on."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            check_length(sheet.end[0] if sheet.end else 0, source)
            values = sheet.to_python(skip_empty_area=False)
            yield about.name, about.visible != SheetVisibleEnum.Visible, values


def as_cells(
    values: Sequence[Sequence[object]], shown: Callable[[int, int, float], str | None]
) -> Iterator[list[str]]:
    """`shown` gives the displayed form of the number at a line and a column."""
    for line, row in enumerate(values, 1):
        yield [
            as_cell(value, shown(line, at, value) if isinstance(value, int | float) else None)
            for at, value in enumerate(row[:MAX_COLUMNS])
        ]


def displayed(value: float, pattern: str) -> str:
    """A number in one of Excel's formats, without the grouping of thousands.

    >>> displayed(1.1, "0.00"), displayed(7, '"P-"000'), displayed(1250, "0+000")
    ('1.10', 'P-007', '1+250')
    """
    if pattern == "General" or value < 0:
        return general_form(value)
    parts = _FORMAT_PART.findall(re.sub(r"\[[^\]]*\]|_.|\*.", "", pattern.split(";")[0]))
    parts = [part for part in parts if part != ","]
    if not {"0", "#"} & set(parts) or set("%Ee/?") & set(parts):
        general = general_form(value)
        words = [general if part.casefold() == "general" else _literal(part) for part in parts]
        return "".join(words) if general in words else general
    point = parts.index(".") if "." in parts else len(parts)
    places = [part for part in parts[point:] if part in "0#"]
    whole, _, fraction = f"{value:.{len(places)}f}".partition(".")
    fraction = fraction.rstrip("0").ljust(places.count("0"), "0")
    after = "".join(_literal(part) for part in parts[point + 1 :] if part not in "0#")
    return (_whole_part(whole, parts[:point]) + f".{fraction}" * bool(fraction) + after).strip()


def _whole_part(digits: str, parts: Sequence[str]) -> str:
    """Digits fill the places from the right, and the first place takes all that are left."""
    first = next((at for at, part in enumerate(parts) if part in "0#"), -1)
    text = ""
    for at in reversed(range(len(parts))):
        if parts[at] not in "0#":
            text = _literal(parts[at]) + text
            continue
        taken = digits if at == first else digits[-1:]
        digits = digits[:-1]
        text = (taken or "0" * (parts[at] == "0")) + text
    return text


def _literal(part: str) -> str:
    return part.strip('"') if part.startswith('"') else part.removeprefix("\\")
