"""Lets a map grid in feet settle what files and settings leave open about their unit.

The US survey foot is 2 ppm longer than the international one, which is metres in state-plane
coordinates.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.geodesy.map_grid import MapGrid, parse_crs
from pipeline.site.point_list import PointList
from schemas.field_data import FieldData
from schemas.file_names import SETTINGS_FILE
from schemas.problems import Problem, info, listing, warning
from schemas.settings import JobSettings
from schemas.tables import floats
from schemas.units import METRES_PER, DistanceUnit

_FEET: dict[DistanceUnit, str] = {"ft": "international feet", "us-ft": "US survey feet"}
# Metres: a list this near the job's GNSS shots is of the same site.
_SAME_SITE = 20_000.0


@dataclass(frozen=True)
class SettledUnit:
    unit: DistanceUnit
    notice: Problem


def foot_of_grid(crs: str | None) -> DistanceUnit | None:
    """
    >>> foot_of_grid("EPSG:2263"), foot_of_grid("EPSG:2222"), foot_of_grid("EPSG:5563")
    ('us-ft', 'ft', None)
    """
    if crs is None:
        return None
    metres = parse_crs(crs).axis_info[0].unit_conversion_factor
    return next((foot for foot in _FEET if math.isclose(METRES_PER[foot], metres)), None)


def units_from_grid(files: Sequence[FieldData], settings: JobSettings) -> dict[str, SettledUnit]:
    """The files that must be read again in the grid's foot, each with what to say of it."""
    unsettled = [
        data
        for data in files
        if data.unit_doubt and settings.for_file(data.file).distance_unit is None
    ]
    crs = settings.site.crs
    if not unsettled or crs is None or (foot := foot_of_grid(crs)) is None:
        return {}
    said = f"Lengths were read in {_FEET[foot]}, the unit of [site] crs"
    notices = {
        data.file: info("unit_from_grid", f"{said}.", data.file)
        for data in unsettled
        if data.unit_doubt == "foot"
    }
    if settings.site.coordinates == "grid":
        grid = MapGrid.projection_of(crs)
        bare = [data for data in unsettled if data.unit_doubt == "unit"]
        placed = {data.file: _units_that_fit(data, files, grid, foot) for data in bare}
        is_metric_job = ["m"] in placed.values() and [foot] not in placed.values()
        for file, fitting in placed.items():
            if fitting == [foot]:
                message = f"{said}: only so do its points lie on the site."
                notices[file] = info("unit_from_grid", message, file)
            elif fitting != ["m"] and not is_metric_job:
                message = (
                    f"{said}, since the file names none. To confirm or change that, in job.toml, "
                    f'under [files."{file}"], set distance_unit = "{foot}" or "m".'
                )
                notices[file] = warning("unit_from_grid", message, file)
    return {file: SettledUnit(foot, notice) for file, notice in notices.items()}


def _units_that_fit(
    data: FieldData, files: Sequence[FieldData], grid: MapGrid, foot: DistanceUnit
) -> list[str]:
    """Those of metres and feet that put a list by the GNSS shots, or else in the grid's zone."""
    plan = data.points[["north", "east"]].dropna()
    if plan.empty:
        return []
    centre = np.median(floats(plan, ["north", "east"]), axis=0)
    centres = [centre] if data.axes == "stated" else [centre, centre[::-1]]
    shots = pd.concat([other.gnss[["latitude", "longitude"]] for other in files])
    site = grid.project(*np.median(shots, axis=0)) if len(shots) else None

    def fits(place: np.ndarray) -> bool:
        if site is not None:
            return math.dist(place, site) < _SAME_SITE
        latitude, longitude = grid.unproject(place)
        return grid.covers(float(latitude), float(longitude))

    return [unit for unit in ("m", foot) if any(fits(at * METRES_PER[unit]) for at in centres)]


def with_grid_foot(settings: JobSettings) -> tuple[JobSettings, list[Problem]]:
    """Grid coordinates are issued in the grid's own foot, unless the job reads the other too."""
    asked = settings.stakeout.unit
    if asked != "ft" or settings.site.coordinates != "grid":
        return settings, []
    stated = [own.distance_unit for own in (settings.input, *settings.files.values())]
    if foot_of_grid(settings.site.crs) != "us-ft" or asked in stated:
        return settings, []
    message = (
        '[stakeout] unit = "ft" was taken as the US survey foot of [site] crs, since the two feet '
        'lie far apart in its coordinates. Set unit = "us-ft"; or, if the whole job is in '
        'international feet, set [input] distance_unit = "ft".'
    )
    stakeout = settings.stakeout.model_copy(update={"unit": "us-ft"})
    settled = settings.model_copy(update={"stakeout": stakeout})
    return settled, [warning("unit_from_grid", message, SETTINGS_FILE)]


def in_the_other_foot(lists: Iterable[PointList], settings: JobSettings) -> list[Problem]:
    """Warns of grid coordinates that job.toml gives a foot which is not the grid's."""
    foot = foot_of_grid(settings.site.crs) if settings.site.coordinates == "grid" else None
    stated = {listed.file: settings.for_file(listed.file).distance_unit for listed in lists}
    files = [file for file, unit in stated.items() if unit in _FEET and unit != foot]
    if foot is None or not files:
        return []
    message = (
        f"distance_unit gives {listing(files)} another foot than the {_FEET[foot]} of [site] crs. "
        "The two differ by 2 mm in each kilometre from the grid's origin. Set distance_unit = "
        f'"{foot}"; or, if the lists really are in the other, name the grid in metres.'
    )
    return [warning("unit_from_grid", message, SETTINGS_FILE)]
