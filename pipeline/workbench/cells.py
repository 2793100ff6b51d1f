"""The first rows of a typed table as they stand, from which the user picks its columns."""

from collections.abc import Sequence
from dataclasses import dataclass

from parsers.source import Source
from parsers.tables.columns import letter_of
from parsers.tables.header import is_wordy
from parsers.tables.sheet import Line
from parsers.tables.sheets import head_sheets
from parsers.tables.workbooks import is_workbook
from schemas.list_reading import ListReading

_MOST_COLUMNS = 40
_ROWS_SHOWN = 6
_POINTS = ("name", "north", "east", "height", "code")
# By the format that a table was read as. One that could not be read is taken for a point list.
MEANINGS = {
    "points": _POINTS,
    "positions": ("name", "latitude", "longitude", "ellipsoid_height", "pole_height", "status"),
    "fieldbook": (
        *("station", "target", "direction", "zenith", "slope_distance"),
        *("instrument_height", "target_height"),
    ),
    "levels": ("from", "to", "dh", "setups", "length"),
    "levelbook": ("name", "backsight", "intermediate", "foresight"),
}


@dataclass(frozen=True)
class Choice:
    """`setting` is the column's heading, which survives a revision that moves it, or its number."""

    letter: str
    heading: str
    setting: str | int
    number: int

    def is_called(self, setting: str | int | None) -> bool:
        if isinstance(setting, str):
            return setting.casefold() == self.heading.casefold() or setting == self.letter
        return setting == self.number


@dataclass(frozen=True)
class Cells:
    """`sheets` are all of a workbook's, and `rows` are of the one called `sheet`."""

    sheets: list[str]
    sheet: str
    header_line: int | None
    rows: list[Line]
    columns: list[Choice]


def cells_of(source: Source, reading: ListReading | None) -> Cells | None:
    if not (source.head or is_workbook(source.data)):
        return None
    sheets = head_sheets(source)
    wanted = [*source.settings.sheet, reading.sheet if reading else None]
    named = (sheet for title in wanted for sheet in sheets if sheet.title == title)
    sheet = next(named, None) or next((own for own in sheets if own.rows), None)
    if sheet is None:
        return None
    header_line = (reading.header_line if reading else None) or _line_above_the_numbers(sheet.rows)
    rows = [row for row in sheet.rows if row[0] >= (header_line or 0)][: _ROWS_SHOWN + 1]
    width = min(max((len(cells) for _, cells in rows), default=0), _MOST_COLUMNS)
    rows = [(line, [*cells, *[""] * width][:width]) for line, cells in rows]
    headings = rows[0][1] if rows and rows[0][0] == header_line else [""] * width
    folded = [heading.casefold() for heading in headings]
    columns = [
        Choice(
            letter_of(at),
            heading,
            heading if heading and folded.count(heading.casefold()) == 1 else at + 1,
            at + 1,
        )
        for at, heading in enumerate(headings)
    ]
    titles = [own.title for own in sheets if own.title]
    return Cells(titles, sheet.title, header_line, rows, columns)


def _line_above_the_numbers(rows: Sequence[Line]) -> int | None:
    first = next((at for at, (_, cells) in enumerate(rows) if not is_wordy(cells)), 0)
    return rows[first - 1][0] if first else None
