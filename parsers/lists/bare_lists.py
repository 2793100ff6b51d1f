"""Lists that the usual headings do not describe: those with none, and those of heights alone."""

import re
from collections.abc import Sequence
from dataclasses import replace

from parsers.numbers import BadRecordError
from parsers.tables.cells import has_decimals, looks_numeric
from parsers.tables.columns import is_blank
from parsers.tables.header import MOST_TITLE_ROWS, Chosen, Header, find_header
from parsers.tables.headings import CODE, NAME, Layout, has_word
from parsers.tables.sheet import Sheet
from parsers.tables.table import Table

_PLAN = frozenset({"north", "east", "x", "y"})
_HEIGHTS = Layout(
    {"name": f"{NAME} station", "code": CODE} | {key: key for key in (*_PLAN, "height")},
    lambda meanings: "height" in meanings and not meanings & _PLAN,
    _PLAN | {"height"},
)


def other_header(sheet: Sheet, chosen: Chosen) -> Header | None:
    rows = [cells for _, cells in sheet.rows[:200]]
    if chosen:
        is_of_heights = "height" in chosen and _no_header(rows) is None
        return _of_heights(sheet, rows, chosen) if is_of_heights else None
    return _no_header(rows) or _of_heights(sheet, rows, {})


def _of_heights(sheet: Sheet, rows: Sequence[list[str]], chosen: Chosen) -> Header | None:
    """Names and heights, with no two other columns of decimals that could be coordinates."""
    header = find_header(sheet.rows, _HEIGHTS, chosen)
    if header is None and chosen:
        return None
    if header is None:
        is_pair = [
            len(cells) in (2, 3) and list(map(has_decimals, cells))[:2] == [False, True]
            for cells in rows
        ]
        is_list = (
            bool(rows) and all(is_pair) and not any(has_decimals(c[-1]) for c in rows if len(c) > 2)
        )
        return Header(0, 0, [], {"name": 0, "height": 1, "code": 2}) if is_list else None
    heights = {*replace(header, chosen={}).candidates(_HEIGHTS).get("height", ())}
    heights |= {at for key, at in header.chosen.items() if key == "height" and at is not None}
    body = rows[header.end :]
    others = {
        at
        for cells in body
        for at, cell in enumerate(cells)
        if has_decimals(cell) and at not in heights
        if not (at < len(header.headings) and has_word(header.headings[at].text, "dimension"))
    }
    has_heights = any(
        at < len(cells) and looks_numeric(cells[at]) for cells in body for at in heights
    )
    # Beside an unknown column, a second "height" may be a coordinate, as in the German R, H, Z.
    could_be_plan = len(others) > 1 or (others and len(heights) > 1 and min(others) < min(heights))
    return header if (has_heights or not body) and not could_be_plan else None


def _no_header(rows: Sequence[list[str]]) -> Header | None:
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in rows), default=0)

    def is_point(cells: list[str]) -> bool:
        pair = cells[margin + 1 : margin + 3]
        return len(pair) == 2 and all(map(looks_numeric, pair)) and len(cells[margin]) <= 64

    first = next((index for index, cells in enumerate(rows) if is_point(cells)), None)
    if first is None or first > MOST_TITLE_ROWS:
        return None
    points = [cells for cells in rows[first:] if is_point(cells)]
    if len(points) < max(0.6 * (len(rows) - first), first / 3):
        return None
    # One word down the first column is a record type, not the points' names.
    if len(points) > 10 and 5 * len({cells[margin] for cells in points}) < len(points):
        return None
    # A row of words, one over each column, is a header of some other kind of table.
    above = rows[first - 1] if first else []
    if sum(map(bool, above)) >= 3 and not any(map(looks_numeric, above)):
        return None
    columns: dict[str, int | None] = {"name": margin, "north": margin + 1, "east": margin + 2}
    fourth = [cells[margin + 3] for cells in points if len(cells) > margin + 3]
    fourth = [cell for cell in fourth if not is_blank(cell)]
    if fourth and sum(map(looks_numeric, fourth)) * 2 < len(fourth):
        columns["code"] = margin + 3
    else:
        columns.update(height=margin + 3, code=margin + 4)
    # A damaged first row is a bad record, not a title.
    while first and len(rows[first - 1]) >= 3 and any(map(looks_numeric, rows[first - 1][1:])):
        first -= 1
    return Header(first, first, [], columns)


def check_bare_columns(table: Table) -> None:
    """Refuses a list with no header that is not name, north, east and height after all."""
    rows = [cells for _, cells in table.rows[:200]]
    name = table.chosen["name"]
    if all(re.fullmatch(r"-?\d+[.,]\d{3,}", cells[name]) for cells in rows if len(cells) > name):
        raise BadRecordError("the first column holds coordinates, not names")
    if table.sheet.delimiter == "," and all(
        len(cells) >= 5 and all(re.fullmatch(r"-?\d+", cell) for cell in cells[1:5])
        for cells in rows
    ):
        raise BadRecordError("commas seem to separate both the columns and the decimals")
    if all(
        len(cells) > 4
        and cells[1].isdigit()
        and all("." in c or "," in c for c in cells[2:5])
        and looks_numeric(cells[4])
        for cells in rows
    ):
        raise BadRecordError("two columns of names or numbers stand before the coordinates")
