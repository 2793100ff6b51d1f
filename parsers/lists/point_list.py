"""Lists of named coordinates, or of names and heights, as text or in a workbook."""

import math
import re
from collections import Counter
from collections.abc import Set
from operator import itemgetter

from parsers.collector import Collector
from parsers.lists.bare_lists import check_bare_columns, other_header
from parsers.lists.list_units import list_units
from parsers.numbers import BadRecordError, quoted
from parsers.source import Source
from parsers.tables.cells import has_decimals, looks_numeric
from parsers.tables.columns import is_blank, name_column
from parsers.tables.headings import CODE, NAME, Layout, is_phrase, words_of
from parsers.tables.reader import has_table, read_tables
from parsers.tables.sheet import Line
from parsers.tables.table import Table
from parsers.tables.units import LENGTHS
from schemas.field_data import Axes, FieldData
from schemas.list_reading import ListReading
from schemas.problems import InputError, counted, listing
from schemas.tables import Row

_DATE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:")
_COORDINATES = ("north", "east", "height")
_coordinates_of = itemgetter(*_COORDINATES)
_UNFILLED = dict.fromkeys(("name", *_COORDINATES), "")


def _is_enough(meanings: Set[str]) -> bool:
    return meanings >= {"north", "east"} or meanings >= {"x", "y"}


LAYOUT = Layout(
    {"name": f"{NAME} station", "code": CODE, "latitude": "latitude b", "longitude": "longitude l"}
    | {key: key for key in (*_COORDINATES, "x", "y", "ellipsoid_height", "date", "time")},
    _is_enough,
    quantities=frozenset({*_COORDINATES, "x", "y"}),
    harmless=frozenset({"latitude", "longitude", "ellipsoid_height", "date", "time"}),
    alone={"height": "height_alone", "east": "east_alone"},
)


def recognise(source: Source) -> bool:
    return has_table(source, LAYOUT, other_header)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    orders: dict[Table, Axes] = {}

    def settle(table: Table) -> None:
        orders[table] = _settle_columns(table)

    tables = read_tables(out, LAYOUT, other_header, settle)
    readings = tuple(_read_rows(table, orders[table], out) for table in tables)
    found = {orders[table] for table in tables if "north" in table} or {"stated"}
    if "xy" in found and len(found) > 1:
        doubt = "Part of the list is headed X and Y, and part north and east."
        raise out.ask("axis_order", doubt, 'axis_order = "north-east" or "east-north"')
    axes: Axes = "assumed" if "assumed" in found else "xy" if "xy" in found else "stated"
    remedy = source.setting('axis_order = "north-east" or "east-north"')
    if axes == "xy":
        out.warn(
            "axis_order",
            "Columns X and Y do not say which is north; X is shown as north. Head the columns "
            f"north and east; or, {remedy} (the first is what X means).",
            tables[0].header_line,
        )
    elif axes == "assumed":
        out.note(
            "axis_order_assumed",
            f"No header names the columns, so they were read as name, north, east, height. If "
            f"east is first, {remedy}.",
        )
    return out.finish("points", axes=axes, lists=readings)


def _settle_columns(table: Table) -> Axes:
    """Leaves north, east and the names with a column each, and says how sure their order is."""
    chosen = table.chosen
    settings = table.source.settings
    axes: Axes = "stated" if table.width or settings.columns.keys() & {"north"} else "assumed"
    x, y = chosen.pop("x", None), chosen.pop("y", None)
    if x is not None and y is not None and not {"north", "east"} <= chosen.keys():
        # Beside X and Y, a column headed N holds the points' numbers.
        if "north" in chosen:
            chosen.setdefault("name", chosen["north"])
        chosen.update(north=x, east=y)
        axes = "xy"
    if "north" not in chosen:
        axes = "stated"
    elif axes != "stated" and settings.axis_order:
        if settings.axis_order == "east-north":
            chosen.update(north=chosen["east"], east=chosen["north"])
        axes = "stated"
    if _is_ellipsoidal(table):
        chosen["ellipsoid_height"] = chosen.pop("height")
    try:
        if not table.width and not settings.columns.keys() & {"north", "x"}:
            check_bare_columns(table)
        elif "name" not in settings.columns:
            _choose_names(table)
    except BadRecordError as failure:
        example = table.source.setting("columns = { name = 1, north = 2, east = 3, height = 4 }")
        raise InputError(
            "columns_unclear",
            f"The columns cannot be told apart: {failure}. Give the list one header row of name, "
            "north, east, height, and use semicolons between columns if numbers have commas; or, "
            f"with its own columns' numbers, {example}.",
            table.source.name,
            table.header_line or (table.rows[0][0] if table.rows else None),
        ) from None
    return axes


def _is_ellipsoidal(table: Table) -> bool:
    """B, L and H go together."""
    keys = ("latitude", "longitude", "height")
    if "height" in table.source.settings.columns or not all(key in table for key in keys):
        return False
    is_next = table.chosen["height"] == table.chosen["longitude"] + 1
    return is_next and [words_of(table.heading(key)) for key in keys] == [("b",), ("l",), ("h",)]


def _choose_names(table: Table) -> None:
    at = name_column(table.columns, table.chosen)
    if at is None and table.rows:
        labels = listing([quoted(column.label) for column in table.columns if column.filled], 12)
        raise BadRecordError(f"none of {labels} holds the points' names")
    if at is not None:
        if table.chosen.get("code") == at:
            del table.chosen["code"]
        table.chosen["name"] = at


def _read_rows(table: Table, axes: Axes, out: Collector) -> ListReading:
    units = list_units(table, out)
    metres = {key: LENGTHS[unit] for key, unit in units.items()}
    widths = Counter(len(cells) for _, cells in table.rows).most_common(1)
    width = table.width or (widths[0][0] if widths else 0)
    has_tail = table.sheet.delimiter == " " and table.chosen.get("code") == max(
        table.chosen.values()
    )
    first = len(out.points)
    empty = []
    for out.line, cells in table.rows:
        try:
            values = _UNFILLED | table.filled(cells)
            if has_tail:
                values["code"] = " ".join(cells[table.chosen["code"] :])
            has_numbers = any(map(looks_numeric, _coordinates_of(values)))
            if not has_numbers and _is_remark(values, cells):
                empty.append((out.line, cells))
                continue
            _check_width(cells, table, width)
            out.points.append(_point(values, table, metres) | {"line": out.line})
        except BadRecordError as failure:
            if is_phrase(cells[0], "footer") and not any(map(has_decimals, cells)):
                out.unused("row", cells[0], out.line)
            else:
                out.bad(failure)
    _report_rows_without_numbers(empty, [row["name"] for row in out.points[first:]], table, out)
    unit = units["north"] if "north" in table else units["height"]
    if "height" in table and units["height"] != unit:
        unit += f", heights in {units['height']}"
    return table.reading(unit, _axis_order(table, axes))


def _axis_order(table: Table, axes: Axes) -> str | None:
    if "north" not in table:
        return None
    if axes == "xy":
        return "X-Y"
    return "north-east" if table.chosen["north"] < table.chosen["east"] else "east-north"


def _is_remark(values: dict[str, str], cells: list[str]) -> bool:
    """Whether a row with no coordinates is no damaged point either."""
    if _has_lost_columns(cells):
        return False
    has_words = any(not is_blank(values[key]) for key in ("north", "east"))
    # Words such as "TBC" where a numbered point's coordinates should be are an error.
    has_digit = any(c.isdigit() for c in values["name"] + values["north"] + values["east"])
    is_label = cells[0].endswith(":")
    return is_label or not (has_words and has_digit)


def _report_rows_without_numbers(
    rows: list[Line], names: list[str], table: Table, out: Collector
) -> None:
    """A row named like the points is one that was not filled in. Any other is a note or a title."""
    shapes = {_shape(name) for name in names[:2000]}
    waiting = []
    for line, cells in rows:
        name = table.cell(cells, "name") or ""
        is_one_word = not (" " in name or name.isalpha() or name.endswith(":"))
        if name and (is_one_word or not shapes or _shape(name) in shapes):
            waiting.append((line, name))
        else:
            out.unused("row", next(cell for cell in cells if cell), line)
    if rows:
        table.left.append(f"{counted(len(rows), 'row')} without coordinates")
    if waiting:
        out.warn(
            "no_coordinates",
            f"{counted(len(waiting), 'row')} without coordinates left out: "
            f"{listing([name for _, name in waiting])}, on lines "
            f"{listing([line for line, _ in waiting])}. If they are points, fill them in.",
            waiting[0][0],
        )


def _shape(name: str) -> str:
    """
    >>> _shape("P-12a"), _shape("Block A")
    ('a-0a', 'a a')
    """
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name))


def _check_width(cells: list[str], table: Table, width: int) -> None:
    """A decimal comma, or a blank in a name, shifts every later number one column along."""
    if table.sheet.delimiter not in (",", " ") or not any(cells[width:]):
        return
    last_number = max(table.chosen.get(key, 0) for key in _COORDINATES)
    split_number = any(cell.lstrip("-").isdigit() for cell in cells[1 : last_number + 1])
    if len(cells) > last_number + 1 and split_number and looks_numeric(cells[last_number + 1]):
        raise BadRecordError(
            f"the row has {len(cells)} cells where {width} are expected, perhaps from a decimal "
            "comma or a blank in the name"
        )


def _has_lost_columns(cells: list[str]) -> bool:
    """A row typed with another separator lands whole in one cell."""
    return any(
        len(re.findall(r"\d[.,]\d", cell)) >= 2
        and not re.search(r"\d\d\.\d\d\.\d\d|\w{3} \w+ \w", cell)
        for cell in cells
    )


def _point(values: dict[str, str], table: Table, metres: dict[str, float]) -> Row:
    name = values["name"]
    if not name:
        raise BadRecordError("the point has no name")
    if _DATE.match(name):
        raise BadRecordError(f"the spreadsheet has turned the name into the date {quoted(name)}")
    is_benchmark = is_blank(values["north"]) and is_blank(values["east"])
    given = [] if is_benchmark and not is_blank(values["height"]) else ["north", "east"]
    if not is_blank(values["height"]):
        given.append("height")
    point: Row = {"name": name, "north": math.nan, "east": math.nan, "height": math.nan}
    for key in given:
        try:
            point[key] = table.metres(values[key], metres[key], key, key)
        except BadRecordError as failure:
            # The message begins with the key. Quoting every name beforehand would be slow.
            raise BadRecordError(f"{key} of {quoted(name)}{str(failure)[len(key) :]}") from None
    point["code"] = values.get("code", "")
    return point
