"""Excel's XLSX. openpyxl streams the cells; what it then skips is found in the sheet's XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from parsers.source import Source
from parsers.tables.cells import UNCALCULATED, as_cell
from parsers.tables.sheet import Appearance, Sheet
from parsers.tables.workbooks.grid import Merge, as_sheet, displayed, filled_rows
from schemas.limits import MAX_COLUMNS

_HIDDEN = rb'\b(?:hidden="(?:1|true)"|(?:ht|width)="0(?:\.0*)?")'
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*%s)[^>]*?\br="(\d+)"' % _HIDDEN)
_HIDDEN_COLUMNS = re.compile(
    rb'<(?:\w+:)?col\b(?=[^>]*%s)(?=[^>]*\bmin="(\d+)")(?=[^>]*\bmax="(\d+)")' % _HIDDEN
)
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\b[^>]*?\bref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
# A formula with no value after it. One of type "str" was calculated, and gave an empty text.
_UNCALCULATED = re.compile(
    rb'<c\b(?![^>]*\bt="str")[^>]*?\br="([A-Z]+)(\d+)"[^>]*>\s*<f\b[^>]*?(?:/>|>[^<]*</f>)'
    rb"\s*(?:<v\s*/>|<v></v>)?\s*</c>"
)


def sheets(source: Source, most_rows: int | None) -> Iterator[Sheet]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for worksheet in book.worksheets:
            yield _sheet(worksheet, archive, source, most_rows)


def _sheet(
    worksheet: Any, archive: zipfile.ZipFile, source: Source, most_rows: int | None
) -> Sheet:
    xml = archive.read(worksheet._worksheet_path)
    appearance = Appearance(
        {int(line) for line in _HIDDEN_ROW.findall(xml)},
        {
            column
            for first, last in _HIDDEN_COLUMNS.findall(xml)
            for column in range(int(first) - 1, min(int(last), MAX_COLUMNS))
        },
    )
    uncalculated = {(int(line), _column(letters)) for letters, line in _UNCALCULATED.findall(xml)}

    def text(cell: Any, place: tuple[int, int]) -> str:
        value = cell.value
        if value is None:
            return UNCALCULATED if place in uncalculated else ""
        if not cell.has_style:
            return as_cell(value)
        if cell.font.strike:
            appearance.struck.add(place)
        is_number = isinstance(value, int | float)
        return as_cell(value, displayed(value, cell.number_format) if is_number else None)

    # Some programs declare a smaller range than they fill.
    worksheet.reset_dimensions()
    cells = (
        [text(cell, (line, at)) for at, cell in enumerate(row[:MAX_COLUMNS])]
        for line, row in enumerate(worksheet.iter_rows(), 1)
    )
    rows = filled_rows(cells, source, most_rows)
    merges = (Merge(_column(at), int(first), int(last)) for at, first, last in _MERGE.findall(xml))
    return as_sheet(worksheet.title, worksheet.sheet_state != "visible", rows, merges, appearance)


def _column(letters: bytes) -> int:
    from openpyxl.utils import column_index_from_string

    return column_index_from_string(letters.decode()) - 1
