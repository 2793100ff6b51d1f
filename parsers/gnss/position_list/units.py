"""The unit of each column of lengths in a table of positions."""

import re
from collections.abc import Mapping

import numpy as np

from parsers.collector import Collector
from parsers.tables.table import Table
from parsers.tables.units import LENGTHS, unit_named
from schemas.earth import MEAN_RADIUS
from schemas.problems import InputError
from schemas.units import FEET, METRES_PER

_LENGTHS = (
    "ellipsoid_height height north east pole_height base_height hrms vrms north_rms east_rms"
).split()
_US_FEET = re.compile(r"ftUS|\bUS[ -]?(?:survey )?f(?:oo|ee)?t", re.IGNORECASE)
_FEET = re.compile(r"\((?:ft|feet|foot)\)", re.IGNORECASE)


def column_units(out: Collector, table: Table, described: Mapping[str, str]) -> dict[str, str]:
    """A column whose heading names no unit is in that of the heights."""
    headed = {key: unit for key in _LENGTHS if (unit := table.unit(key)) in LENGTHS}
    setting = out.source.settings.distance_unit
    grid_foot = _foot_of(described.get("grid_name", ""))
    usual = (
        headed.get("ellipsoid_height" if "ellipsoid_height" in table else "height")
        or _project_unit(out, table, described, grid_foot)
        or setting
    )
    units = {key: headed.get(key) or usual or "m" for key in _LENGTHS}
    foot = setting if setting in FEET else grid_foot
    if foot is None and "ft" in units.values():
        out.unit_doubt = "foot"
    return {key: foot or unit if unit == "ft" else unit for key, unit in units.items()}


def _foot_of(grid_name: str) -> str | None:
    if _US_FEET.search(grid_name):
        return "us-ft"
    return "ft" if _FEET.search(grid_name) else None


def _project_unit(
    out: Collector, table: Table, described: Mapping[str, str], grid_foot: str | None
) -> str | None:
    """Emlid Flow writes every length in the project's unit, and names it only beside the pole."""
    if "grid_name" not in table:
        return None
    pole_unit = unit_named(described.get("pole_unit", ""))
    pole_unit = pole_unit if pole_unit in LENGTHS else None
    if pole_unit != "m" or grid_foot is None:
        return pole_unit or grid_foot
    if out.source.settings.distance_unit is None:
        doubt = "The grid is in feet and the antenna height in metres, so heights may be in either."
        raise out.ask("unit_unknown", doubt, 'distance_unit = "m", "ft" or "us-ft"')
    return None


def check_against_latitudes(out: Collector, metres: float, height_heading: str) -> None:
    """Refuse a table whose northings and eastings show that feet and metres were mistaken.

    Nothing else would show it in the heights, which have no second measure.
    """
    keys = ("latitude", "longitude", "controller_north", "controller_east")
    rows = np.array([[row.get(key, np.nan) for key in keys] for row in out.gnss[:1000]])
    if len(rows) < 2:
        return
    steps = np.diff(rows, axis=0)
    on_earth = MEAN_RADIUS * np.hypot(steps[:, 0], steps[:, 1] * np.cos(rows[1:, 0]))
    on_grid = np.hypot(steps[:, 2], steps[:, 3])
    telling = (on_earth > 1) & (on_grid > 0)
    if not telling.any():
        return
    shown = metres * np.median(on_earth[telling] / on_grid[telling])
    for unit, word in (("m", "metres"), ("ft", "feet")):
        if abs(shown / METRES_PER[unit] - 1) < 0.02 < abs(metres / METRES_PER[unit] - 1):
            raise InputError(
                "unit_unknown",
                f"The northings and eastings are in {word}, unlike what the rest of the file and "
                "its settings suggest, so the unit of its heights is in doubt. Add it to their "
                f'heading, as in "{height_heading} ({unit})".',
                out.source.name,
            )
