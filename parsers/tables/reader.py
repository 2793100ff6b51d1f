"""Finds the tables of one kind in a file, and reports everything else that the file holds."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from parsers.collector import Collector
from parsers.numbers import quoted
from parsers.source import Source
from parsers.tables import left_out
from parsers.tables.cells import has_decimals, is_value, looks_numeric
from parsers.tables.columns import choose_columns, sample_columns
from parsers.tables.header import MOST_TITLE_ROWS, Chosen, Header, find_header, is_wordy
from parsers.tables.headings import Layout
from parsers.tables.sheet import Line, Sheet
from parsers.tables.sheets import all_sheets, head_sheets, wanted_sheets
from parsers.tables.table import Table
from schemas.problems import InputError, listing

# Finds a sheet's header where the layout's headings do not, as in a list that has none.
Fallback = Callable[[Sheet, Chosen], Header | None]
# Settles the columns that headings alone cannot, in place.
Settle = Callable[[Table], None]

_MOST_TABLES = 200
# What a spreadsheet writes for a formula that failed. Such a row is no comment.
_CELL_ERRORS = ("#FORMULA", "#REF", "#N/A", "#VALUE", "#DIV/0", "#NAME?", "#NUM!")


def has_table(source: Source, layout: Layout, fallback: Fallback | None = None) -> bool:
    sheets = wanted_sheets(head_sheets(source), source)
    return any(_header_of(sheet, layout, source, fallback) for sheet in sheets)


def only_table(out: Collector, layout: Layout, settle: Settle | None = None) -> Table:
    tables = read_tables(out, layout, settle=settle)
    if len(tables) != 1:
        message = f"The file holds {len(tables)} such tables. Save each as a file of its own."
        raise InputError("several_sheets", message, out.source.name)
    return tables[0]


def read_tables(
    out: Collector, layout: Layout, fallback: Fallback | None = None, settle: Settle | None = None
) -> list[Table]:
    """A sheet holds several where a later header orders its columns differently."""
    source = out.source
    sheets = all_sheets(out)
    headed = [
        (sheet, header)
        for sheet in wanted_sheets(sheets, source)
        if (header := _header_of(sheet, layout, source, fallback))
    ]
    if len(headed) > 1 and not source.settings.sheet:
        raise _several_sheets([sheet.title for sheet, _ in headed], layout, source)
    tables = [
        table for sheet, header in headed for table in _tables_on(sheet, header, layout, source)
    ]
    declined = {key for key, wanted in source.settings.columns.items() if wanted is False}
    for table in tables:
        table.rows = left_out.without_cancelled(table, out)
        if settle is not None:
            settle(table)
        table.rows = left_out.without_totals(table, out)
        left_out.other_columns(table, out, declined)
    others = [sheet for sheet in sheets if not any(sheet is own for own, _ in headed)]
    if tables:
        tables[0].left += left_out.other_sheets(others, out)
    return tables


def headings_seen(source: Source) -> list[str]:
    """The row of words above the first rows of numbers, in a file that no layout fits."""
    for sheet in wanted_sheets(head_sheets(source), source):
        rows = [cells for _, cells in sheet.rows[: MOST_TITLE_ROWS + 1]]
        for index, cells in enumerate(rows[1:], 1):
            headings = [cell for cell in rows[index - 1] if cell]
            is_table = len(headings) > 1 and (sheet.delimiter != " " or len(headings) == len(cells))
            if is_table and is_wordy(headings) and not is_wordy(cells):
                return [quoted(heading) for heading in headings]
    return []


def has_rows_of_decimals(source: Source) -> bool:
    """Whether a file that no layout fits could still be a list."""
    rows = [cells for sheet in head_sheets(source) for _, cells in sheet.rows]
    return 2 * sum(sum(map(has_decimals, cells)) >= 2 for cells in rows) > len(rows)


def _header_of(
    sheet: Sheet, layout: Layout, source: Source, fallback: Fallback | None
) -> Header | None:
    chosen = source.settings.columns
    header = find_header(sheet.rows, layout, chosen)
    if header is None and fallback is not None:
        given = {key: own for key, own in chosen.items() if own is not False}
        declined = dict.fromkeys(chosen.keys() - given.keys())
        header = fallback(sheet, given)
        return header and replace(header, chosen=header.chosen | declined)
    return header


def _several_sheets(titles: Sequence[str], layout: Layout, source: Source) -> InputError:
    names = [f'"{title}"' for title in titles]
    is_list = not layout.holds_observations and "north" in layout.quantities
    remedy = source.setting(f"sheet = {names[0]}")
    if is_list:
        remedy += f"; or, to read them as one list, sheet = [{', '.join(names[:20])}]"
    what = "points" if is_list else "such a table"
    message = f"Sheets {listing(names)} all hold {what}. To say which is meant, {remedy}."
    return InputError("several_sheets", message, source.name)


def _tables_on(sheet: Sheet, header: Header, layout: Layout, source: Source) -> list[Table]:
    tables: list[Table] = []
    rows = sheet.rows
    title = " ".join(cell for _, cells in rows[: header.start] for cell in cells if cell)
    while True:
        body, rows, following = _body(rows, header, layout, source, len(tables) < _MOST_TABLES)
        line = body.header_line
        hidden = sheet.appearance.hidden_columns | {
            at for struck_line, at in sheet.appearance.struck if struck_line == line
        }
        seen = [row for row in body.rows if row[0] not in sheet.appearance.hidden_lines]
        columns = sample_columns(header, seen, hidden)
        chosen = choose_columns(header, columns, layout, source, line or 1)
        width = len(header.headings)
        tables.append(Table(source, sheet, layout, body.rows, columns, chosen, width, line, title))
        if following is None:
            return tables
        header = following


class _Body:
    def __init__(self, header_line: int | None) -> None:
        self.header_line = header_line
        self.rows: list[Line] = []


def _body(
    rows: list[Line], header: Header, layout: Layout, source: Source, may_split: bool
) -> tuple[_Body, list[Line], Header | None]:
    """The rows under a header, less comments; then the rows from the next header on, and it."""
    body = _Body(rows[header.start][0] if header.end > header.start else None)
    repeated = [cells for _, cells in rows[header.start : header.end]]
    for index in range(header.end, len(rows)):
        cells = rows[index][1]
        if cells in repeated or _is_comment(cells, layout):
            continue
        if may_split and repeated and len(cells) > 2 and _has_no_values(cells):
            following = find_header(rows[index : index + 4], layout, source.settings.columns)
            if following is not None and following.start == 0 and _is_headed(following, layout):
                return body, rows[index:], following
        body.rows.append(rows[index])
    return body, [], None


def _has_no_values(cells: list[str]) -> bool:
    """The second cell is tried first, as it settles nearly every row of a long list."""
    return not (is_value(cells[1]) or any(map(is_value, cells)))


def _is_headed(header: Header, layout: Layout) -> bool:
    """By its own words, and not only by the user's column numbers."""
    return header.end > header.start and replace(header, chosen={}).suffices(layout)


def _is_comment(cells: list[str], layout: Layout) -> bool:
    """In a list, "#1" before two numbers is a point's name."""
    if not cells[0].startswith("#") or cells[0].startswith(_CELL_ERRORS):
        return False
    return layout.holds_observations or not any(map(looks_numeric, cells[1:3]))
