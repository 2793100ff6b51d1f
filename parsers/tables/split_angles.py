"""Books that give an angle three columns, of degrees, minutes and seconds."""

import re
from dataclasses import replace

from parsers.tables.header import MOST_TITLE_ROWS
from parsers.tables.sheet import Sheet

_PARTS = re.compile(
    r"(?:°|º|d|deg|degrees|град)\t(?:'|′|’|m|min|minutes|хв|мин)\t(?:\"|″|”|''|s|sec|seconds|сек)"
)


def with_whole_angles(sheet: Sheet) -> Sheet:
    """Each angle is put in its first column. The other two stay, empty, so that none moves."""
    for index, (line, cells) in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
        words = [cell.casefold().rstrip(".") for cell in cells]
        starts = [at for at in range(len(words)) if _PARTS.fullmatch("\t".join(words[at : at + 3]))]
        if index and starts:
            units = list(cells)
            for at in starts:
                units[at : at + 3] = ["dms", "", ""]
            body = [(number, _joined(row, starts)) for number, row in sheet.rows[index + 1 :]]
            return replace(sheet, rows=[*sheet.rows[:index], (line, units), *body])
    return sheet


def _joined(cells: list[str], starts: list[int]) -> list[str]:
    """A part that is missing shows as "?", so that the angle is refused.

    >>> _joined(["A", "40", "9", "6.5"], [1])
    ['A', '40°09\\'06.5"', '', '']
    """
    cells = list(cells)
    for at in starts:
        parts = [*cells[at : at + 3], "", "", ""][:3]
        if any(parts):
            degrees, minutes, seconds = (part or "?" for part in parts)
            minutes, seconds = (re.sub(r"^\d(?!\d)", r"0\g<0>", own) for own in (minutes, seconds))
            cells[at : at + 3] = [f"{degrees}°{minutes}'{seconds}\"", "", ""]
    return cells
