"""Lists of named coordinates, or of names and heights, in CSV, TXT or XLSX."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from parsers import headings
from parsers.collector import Collector
from parsers.numbers import BadRecordError, quoted
from parsers.source import Source
from parsers.spreadsheet import UNCALCULATED, Sheet, head_sheets, looks_numeric, read_sheets
from schemas.field_data import Axes, FieldData
from schemas.problems import InputError, counted, listing
from schemas.tables import Row
from schemas.units import METRES_PER

_VOCABULARY = {
    "name": headings.NAME,
    "north": "north northing n nord norte hochwert localn gridnorthing північ північна пн север",
    "east": "east easting e ost este rechtswert locale grideasting схід східна сх восток",
    "x": "x coordx xcoord xcoordinate координатаx координатах",
    "y": "y coordy ycoord ycoordinate координатаy координатау",
    "height": "height elevation elev el h z level rl ht altitude localz висота відмітка позначка "
    "высота отметка",
    "code": headings.CODE,
}
_MOST_TITLE_ROWS = 30
_NO_HEIGHT = frozenset({"", "-", "--", "—", "–", "?", "n/a", "na", "null", "none"})
_SUMS = frozenset("total totals sum average разом всього сума итого всего".split())
_DECIMAL = re.compile(r"[-+]?\d+[.,]\d+")
_INTERNATIONAL_FOOT = re.compile(r"(?<![a-z])ift\b", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:")


@dataclass(frozen=True)
class _Layout:
    first_row: int
    columns: dict[str, int]
    axes: Axes
    header: list[str] = field(default_factory=list)


def recognise(source: Source) -> bool:
    return any(_layout(sheet) is not None for sheet in head_sheets(source))


def parse(source: Source) -> FieldData:
    out = Collector(source)
    lists = [(sheet, layout) for sheet in read_sheets(out) if (layout := _layout(sheet))]
    if not lists:
        return out.finish("points")
    if len(lists) > 1:
        raise InputError(
            "several_sheets",
            f"Sheets {listing([sheet.title for sheet, _ in lists])} all hold points. Save the one "
            "that is meant as a file of its own.",
            source.name,
        )
    sheet, layout = lists[0]
    _read_rows(sheet, layout, out)
    axes = layout.axes
    if axes != "stated" and source.settings.axis_order:
        axes = "stated"
        if source.settings.axis_order == "east-north":
            for point in out.points:
                point["north"], point["east"] = point["east"], point["north"]
    remedy = source.setting('axis_order = "north-east" or "east-north"')
    if axes == "xy":
        out.warn(
            "axis_order",
            "Columns X and Y do not say which is north; X is shown as north. Head the columns "
            f"north and east; or, {remedy} (the first is what X means).",
            sheet.rows[layout.first_row - 1][0],
        )
    elif axes == "assumed":
        out.note(
            "axis_order_assumed",
            f"No header names the columns, so they were read as name, north, east, height. If "
            f"east is first, {remedy}.",
        )
    return out.finish("points", axes=axes)


def _layout(sheet: Sheet) -> _Layout | None:
    rows = [cells for _, cells in sheet.rows[:200]]
    for index, cells in enumerate(rows[:_MOST_TITLE_ROWS]):
        if sum(map(looks_numeric, cells)) >= 3:
            break
        if layout := _headed_layout(rows, index):
            return layout
    return _bare_layout(rows) or _heights_layout(rows)


def _heights_layout(rows: Sequence[list[str]]) -> _Layout | None:
    """Names and heights, with no other column of decimals that could be coordinates."""
    for index, cells in enumerate(rows[:_MOST_TITLE_ROWS]):
        columns = headings.find_columns(cells, _VOCABULARY)
        if "height" in columns and not columns.keys() & {"north", "east", "x", "y"}:
            before = columns["height"] - 1
            if before >= 0 and before not in columns.values():
                columns.setdefault("name", before)
            layout = _Layout(index + 1, columns, "stated", cells)
            break
    else:
        layout = _Layout(0, {"name": 0, "height": 1, "code": 2}, "stated")
    body = [cells for cells in rows[layout.first_row :] if any(map(_DECIMAL.fullmatch, cells))]
    if "name" not in layout.columns or len(body) < (1 if layout.header else max(len(rows), 1)):
        return None
    at = layout.columns["height"]
    others = [cell for cells in body for index, cell in enumerate(cells) if index != at]
    if any(map(_DECIMAL.fullmatch, others)) or (not layout.header and max(map(len, body)) > 3):
        return None
    return layout


def _headed_layout(rows: Sequence[list[str]], index: int) -> _Layout | None:
    cells = rows[index]
    columns = headings.find_columns(cells, _VOCABULARY)
    axes: Axes = "stated"
    if "x" in columns and "y" in columns and not ("north" in columns and "east" in columns):
        # Beside X and Y, a column headed N holds the points' numbers.
        if "north" in columns:
            columns.setdefault("name", columns["north"])
        columns["north"], columns["east"], axes = columns["x"], columns["y"], "xy"
    if "north" not in columns or "east" not in columns:
        return None
    columns = {key: column for key, column in columns.items() if key not in ("x", "y")}
    if index > 0:
        # In a two-row header, the name and height often stand in the upper row.
        above = headings.find_columns(rows[index - 1], _VOCABULARY)
        for key in ("name", "height", "code"):
            if key in above and above[key] not in columns.values():
                columns.setdefault(key, above[key])
    before = min(columns["north"], columns["east"]) - 1
    if "name" not in columns and before >= 0 and before not in columns.values():
        columns["name"] = before
    return _Layout(index + 1, columns, axes, cells)


def _bare_layout(rows: Sequence[list[str]]) -> _Layout | None:
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in rows), default=0)

    def is_point(cells: list[str]) -> bool:
        pair = cells[margin + 1 : margin + 3]
        return len(pair) == 2 and all(map(looks_numeric, pair)) and len(cells[margin]) <= 64

    first = next((index for index, cells in enumerate(rows) if is_point(cells)), None)
    if first is None or first > _MOST_TITLE_ROWS:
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
    columns = {"name": margin, "north": margin + 1, "east": margin + 2}
    fourth = [cells[margin + 3] for cells in points if len(cells) > margin + 3]
    fourth = [cell for cell in fourth if cell.casefold() not in _NO_HEIGHT]
    if fourth and sum(map(looks_numeric, fourth)) * 2 < len(fourth):
        columns["code"] = margin + 3
    else:
        columns.update(height=margin + 3, code=margin + 4)
    # A damaged first row is a bad record, not a title.
    while first and len(rows[first - 1]) >= 3 and any(map(looks_numeric, rows[first - 1][1:])):
        first -= 1
    return _Layout(first, columns, "assumed")


def _read_rows(sheet: Sheet, layout: _Layout, out: Collector) -> None:
    rows = sheet.rows[layout.first_row :]
    try:
        _check_layout(sheet, layout)
    except BadRecordError as failure:
        raise InputError(
            "columns_unclear",
            f"The columns cannot be told apart: {failure}. Give the list one header row of name, "
            "north, east, height, and use semicolons between columns if numbers have commas.",
            out.source.name,
            sheet.rows[max(0, layout.first_row - 1)][0],
        ) from None
    units = _units(sheet, layout, out)
    usual_width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0] if rows else 0
    empty = []
    for position, (out.line, cells) in enumerate(rows):
        values = {key: cells[at] if at < len(cells) else "" for key, at in layout.columns.items()}
        if sheet.delimiter == " " and layout.columns.get("code") == max(layout.columns.values()):
            values["code"] = " ".join(cells[layout.columns["code"] :])
        if cells == layout.header or (position == 0 and _is_subheading(cells)):
            continue
        values = {"north": "", "east": "", "height": ""} | values
        if cells[0].startswith("#") and not looks_numeric(values["north"] or values["height"]):
            continue
        try:
            is_blank = not (values["north"] or values["east"] or _is_benchmark(values))
            if is_blank and not _has_lost_columns(cells):
                empty.append(out.line)
                continue
            if values["name"].casefold().rstrip(":") in _SUMS:
                out.warn(
                    "total_row",
                    f"The row {quoted(values['name'])} was taken as a sum and left out. If it is a "
                    "point, rename it.",
                    out.line,
                )
                continue
            _check_width(cells, sheet, layout, usual_width)
            out.points.append(_point(values, sheet, units) | {"line": out.line})
        except BadRecordError as failure:
            out.bad(failure)
    if empty:
        out.warn(
            "no_coordinates",
            f"{counted(len(empty), 'row')} without coordinates left out, on lines "
            f"{listing(empty)}. If they are points, fill them in.",
            empty[0],
        )


def _is_benchmark(values: dict[str, str]) -> bool:
    """A name and a height, with north and east left empty."""
    has_plan = any(values[key].casefold() not in _NO_HEIGHT for key in ("north", "east"))
    return not has_plan and bool(values["name"]) and looks_numeric(values["height"])


def _check_layout(sheet: Sheet, layout: _Layout) -> None:
    if "name" not in layout.columns:
        raise BadRecordError("no column holds the points' names")
    if layout.header:
        headings.check_unrepeated(layout.header, layout.columns)
        return
    rows = [cells for _, cells in sheet.rows[layout.first_row :][:200]]
    name = layout.columns["name"]
    if all(re.fullmatch(r"-?\d+[.,]\d{3,}", cells[name]) for cells in rows if len(cells) > name):
        raise BadRecordError("the first column holds coordinates, not names")
    if sheet.delimiter == "," and all(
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


def _check_width(cells: list[str], sheet: Sheet, layout: _Layout, usual_width: int) -> None:
    """A decimal comma, or a blank in a name, shifts every later number one column along."""
    if sheet.delimiter not in (",", " "):
        return
    width = len(layout.header) or usual_width
    last_number = max(at for key, at in layout.columns.items() if key not in ("name", "code"))
    surplus = any(cells[width:]) and len(cells) > last_number + 1
    split_number = any(cell.lstrip("-").isdigit() for cell in cells[1 : last_number + 1])
    if surplus and split_number and looks_numeric(cells[last_number + 1]):
        raise BadRecordError(
            f"the row has {len(cells)} cells where {width} are expected, perhaps from a decimal "
            "comma or a blank in the name"
        )


def _has_lost_columns(cells: list[str]) -> bool:
    """A row typed with another separator lands whole in one cell."""
    return any(
        len(re.findall(r"\d[.,]\d", cell)) >= 2 and not re.search(r"\d\d\.\d\d\.\d\d", cell)
        for cell in cells
    )


def _is_subheading(cells: list[str]) -> bool:
    """A row of units, or the numbers 1, 2, 3, 4 that forms print under their headings."""
    filled = [cell for cell in cells if cell]
    numbered = filled == [str(n + 1) for n in range(len(filled))] and len(filled) >= 4
    return numbered or all(cell.strip("()[]").casefold() in ("m", "м", "-") for cell in filled)


def _has_row_of_metres(sheet: Sheet, layout: _Layout) -> bool:
    below = sheet.rows[layout.first_row : layout.first_row + 1]
    return any(_is_subheading(cells) and not any(map(looks_numeric, cells)) for _, cells in below)


def _units(sheet: Sheet, layout: _Layout, out: Collector) -> dict[str, float]:
    stated = {
        key: headings.plain(layout.header[at])[1]
        for key, at in layout.columns.items()
        if key in ("north", "east", "height") and at < len(layout.header)
    }
    leading = stated.get("north" if "north" in layout.columns else "height")
    default = leading or out.source.settings.distance_unit or "m"
    if leading is None and not _has_row_of_metres(sheet, layout):
        out.unit_doubt = "unit"
    units = {key: stated.get(key) or default for key in ("north", "east", "height")}
    if "ft" in units.values():
        if out.source.settings.distance_unit in ("ft", "us-ft"):
            foot = out.source.settings.distance_unit or "ft"
            units = {key: foot if unit == "ft" else unit for key, unit in units.items()}
        elif not any(_INTERNATIONAL_FOOT.search(cell) for cell in layout.header):
            out.unit_doubt = out.unit_doubt or "foot"
            remedy = out.source.setting('distance_unit = "ft" or "us-ft"')
            out.warn("foot_assumed", f"Feet were taken as 0.3048 m. To say which foot, {remedy}.")
    if unusable := set(units.values()) - METRES_PER.keys():
        raise InputError(
            "columns_unclear",
            f"The coordinates are headed as {unusable.pop()}. Give north and east in metres.",
            out.source.name,
        )
    return {key: METRES_PER[unit] for key, unit in units.items()}


def _point(values: dict[str, str], sheet: Sheet, units: dict[str, float]) -> Row:
    name = values["name"]
    if UNCALCULATED in values.values():
        raise BadRecordError("a formula has no stored value; open the workbook and save it")
    if not name:
        raise BadRecordError("the point has no name")
    if _DATE.match(name):
        raise BadRecordError(f"the spreadsheet has turned the name into the date {quoted(name)}")
    given = [] if _is_benchmark(values) else ["north", "east"]
    if values["height"].casefold() not in _NO_HEIGHT:
        given.append("height")
    point: Row = {"name": name, "north": math.nan, "east": math.nan, "height": math.nan}
    for key in given:
        point[key] = sheet.number(values[key], f"{key} of {quoted(name)}") * units[key]
    return point | {"code": values.get("code", "")}
