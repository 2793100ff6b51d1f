"""The unit of a point list's coordinates and heights, from whatever states it."""

import re

from parsers.collector import Collector
from parsers.tables.cells import has_decimals, split_unit
from parsers.tables.table import Table
from parsers.tables.units import LENGTHS, unit_named, units_in_title
from schemas.problems import InputError
from schemas.units import FEET

_INTERNATIONAL_FOOT = re.compile(r"(?<![a-z])(?:ift|international|intl)\b", re.IGNORECASE)


def list_units(table: Table, out: Collector) -> dict[str, str]:
    """Of north, east and height: by the headings or cells, the setting, the title, or metres."""
    setting = out.source.settings.distance_unit
    stated = {key: _stated(table, key) for key in ("north", "east", "height")}
    of_plan, of_heights = (None, None) if setting else units_in_title(table.title)
    leading = (stated["north"] or stated["east"]) if "north" in table else stated["height"]
    plan = leading or setting or (of_plan if "north" in table else of_heights)
    if plan is None:
        out.unit_doubt = "unit"
    units = {key: stated[key] or plan or "m" for key in ("north", "east")}
    units["height"] = stated["height"] or of_heights or plan or "m"
    if not (stated["height"] or of_heights):
        _check_small_unit(table, units["height"], out)
    if unusable := set(units.values()) - LENGTHS.keys():
        raise InputError(
            "columns_unclear",
            f"The coordinates are headed as {unusable.pop()}. Give north and east in metres.",
            out.source.name,
        )
    if "ft" in units.values() and setting in FEET:
        return {key: str(setting) if unit == "ft" else unit for key, unit in units.items()}
    if "us-ft" in units.values():
        return {key: "us-ft" if unit == "ft" else unit for key, unit in units.items()}
    words = " ".join([table.title, *(f"{c.label} {c.heading.unit_cell}" for c in table.columns)])
    if "ft" in units.values() and not _INTERNATIONAL_FOOT.search(words):
        out.unit_doubt = out.unit_doubt or "foot"
        remedy = out.source.setting('distance_unit = "ft" or "us-ft"')
        out.warn("foot_assumed", f"Feet were taken as 0.3048 m. To say which foot, {remedy}.")
    return units


def _check_small_unit(table: Table, unit: str, out: Collector) -> None:
    """Drawings give coordinates in whole millimetres, and levels in metres beside them."""
    if unit not in ("mm", "cm") or "north" not in table or "height" not in table:
        return
    is_fine = any(map(has_decimals, table.column("height").filled))
    if is_fine and not any(map(has_decimals, table.column("north").filled)):
        heading = table.heading("height")
        raise InputError(
            "columns_unclear",
            f'The coordinates are whole {unit}, but "{heading}" has decimals and names no unit, so '
            f"it may be in metres. Give it a heading that ends in (m) or ({unit}).",
            out.source.name,
            table.header_line,
        )


def _stated(table: Table, key: str) -> str | None:
    """In the heading; or else after most of the numbers."""
    if key not in table:
        return None
    cells = table.column(key).filled[:50]
    words = [word for cell in cells if (word := split_unit(cell)[1])]
    return table.unit(key) or (unit_named(words[0]) if 2 * len(words) > len(cells) else None)
