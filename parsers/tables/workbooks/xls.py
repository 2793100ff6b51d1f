"""Excel 97-2003. Calamine gives the values, and xlrd what is hidden, crossed out or formatted."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from parsers.source import Source
from parsers.tables.sheet import Appearance, Line, Sheet
from parsers.tables.workbooks import grid


def sheets(source: Source, most_rows: int | None) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=source.data, formatting_info=True, logfile=io.StringIO()
    )
    for title, is_hidden, values in grid.calamine_sheets(source):
        looks = book.sheet_by_name(title)
        rows = _rows(values, book, looks, source, most_rows)
        appearance = Appearance(
            {at + 1 for at, row in looks.rowinfo_map.items() if row.hidden},
            {at for at, column in looks.colinfo_map.items() if column.hidden},
            {
                (line, at)
                for line, cells in rows
                for at, cell in enumerate(cells)
                if cell and book.font_list[_style(book, looks, line, at).font_index].struck_out
            },
        )
        merges = (grid.Merge(left, top + 1, bottom) for top, bottom, left, _ in looks.merged_cells)
        yield grid.as_sheet(title, is_hidden, rows, merges, appearance)


def _rows(
    values: Sequence[Sequence[object]], book: Any, looks: Any, source: Source, most: int | None
) -> list[Line]:
    def shown(line: int, at: int, value: float) -> str:
        pattern = book.format_map.get(_style(book, looks, line, at).format_key)
        return grid.displayed(value, pattern.format_str or "General" if pattern else "General")

    return grid.filled_rows(grid.as_cells(values, shown), source, most)


def _style(book: Any, looks: Any, line: int, at: int) -> Any:
    return book.xf_list[looks.cell_xf_index(line - 1, at)]
