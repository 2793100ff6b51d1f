"""Finds the point lists of a job that are RTK results, in a map grid or geocentric."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.exceptions import ProjError

from parsers.gnss import position_list
from parsers.source import Source
from pipeline.calibration.axis_order import order_by_fit, order_of_design, refusal
from pipeline.calibration.horizontal import PlanCalibration, calibrate_plan
from pipeline.geodesy.map_grid import ZONE_OVERLAP, MapGrid, parse_crs, place_on_grid
from pipeline.geodesy.plane import SitePlane
from pipeline.intake.coordinate_shots import (
    geocentric_shots,
    grid_shots,
    is_geocentric,
    listed_shots,
    with_settings,
)
from pipeline.intake.feet import foot_of_grid
from pipeline.intake.file_reading import FileReading
from pipeline.intake.list_finding import list_roles
from pipeline.site.look_alikes import look_alikes
from pipeline.site.point_list import PointList
from schemas.field_data import FieldData
from schemas.file_names import SETTINGS_FILE
from schemas.limits import MAX_CONTROL_POINTS
from schemas.problems import InputError, Problem, SettingsError, error, info, warning
from schemas.settings import CalibrationSettings, JobSettings
from schemas.tables import POINTS, Flags, Floats, floats
from schemas.units import METRES_PER, DistanceUnit

_PLAN = ["north", "east"]
# Metres. Coordinates nearer than this to the control's are a version of it, in its own system.
_OWN_COORDINATES = 2.0


def result_lists(
    readings: Sequence[FileReading], settings: JobSettings, source_of: Callable[[str], Source]
) -> dict[str, FileReading]:
    """By path, the readings that change: to GNSS records, or by what must be said of them."""
    roles = list_roles(readings, settings)
    read = [(reading, reading.data) for reading in readings if reading.data]
    control_file = next((path for path, role in roles.items() if role == "control"), None)
    control = _control([data for _, data in read], control_file)
    changed = {}
    for reading, data in read:
        if data.format != "points" or data.file in roles:
            continue
        try:
            found = _as_shots(data, source_of(data.file), control, settings)
        except SettingsError:
            raise
        except InputError as failure:
            found = failure.problem
        if isinstance(found, FieldData):
            update = {"format": found.format, "records": found.record_count, "lists": found.lists}
            changed[data.file] = FileReading(reading.result.model_copy(update=update), found)
        elif found is not None:
            changed[data.file] = replace(reading, problems=(found,))
    return changed


def _control(files: Sequence[FieldData], path: str | None) -> PointList:
    """The job's list, or else the pairs of its calibration files."""
    for data in files:
        if data.file == path:
            return _placed_points(data)
    pairs = [pair for data in files if data.calibration for pair in data.calibration.pairs]
    rows = [pair.model_dump(include={"name", *_PLAN}) for pair in pairs if pair.north is not None]
    return PointList("", POINTS.from_rows(rows))


def _placed_points(data: FieldData) -> PointList:
    north, east = floats(data.points, _PLAN).T
    is_placed: Flags = ~np.isnan(north + east)
    return PointList(data.file, data.points[is_placed], data.axes)


def _as_shots(
    data: FieldData, source: Source, control: PointList, settings: JobSettings
) -> FieldData | Problem | None:
    """The shots; or why a list that may be shots is not used; or None for any other list."""
    stated = source.settings.crs
    is_stated_geocentric = stated is not None and _system(stated, data.file).is_geocentric
    if is_stated_geocentric or is_geocentric(data):
        return geocentric_shots(source)
    points = _placed_points(data)
    if points.table.empty:
        return None
    has_quality = position_list.has_quality_columns(source)
    if (crs := stated or settings.site.crs) is None:
        return _needs_crs(data.file, "") if has_quality else None
    given, measured = _shared(control, points)
    is_ground = settings.site.coordinates == "ground"
    is_controls_own = len(given) > 0 and any(
        np.median(np.linalg.norm(order - given, axis=1)) < _OWN_COORDINATES
        for order in (measured, measured[:, ::-1])
    )
    if not (stated or has_quality or (is_ground and len(given) and not is_controls_own)):
        return None

    grid = MapGrid.projection_of(crs)
    ways = _ways_into(grid, crs, points, data)
    # A grid with no stated area holds any numbers, the site's own among them.
    if not stated and is_ground and is_controls_own and grid.crs.area_of_use is None:
        ways = []
    if not ways and stated:
        message = (
            f"The points do not lie in {grid.crs.name}, and were not used. Check the list's crs in "
            "job.toml, its unit, and which column is north."
        )
        return error("outside_crs", message, data.file)
    if not ways:
        where = f", and does not lie in {grid.crs.name}"
        return _needs_crs(data.file, where) if has_quality else None

    unit, swap = ways[0]
    problems = _about_unit(unit, ways, data.file)
    if data.axes == "xy" and (unit, True) in ways and not swap:
        order, problem = _order_by_control(points, control, not is_ground and not stated)
        if order is None:
            order, problem = _order_of_grid(points, grid)
        if order is None:
            return problem
        swap = order
        problems.append(problem)
    elif swap or data.axes == "xy":
        problems.append(_only_order_inside(data, swap, grid))
    shots = listed_shots(with_settings(source, distance_unit=unit) if unit else source)
    placing = _grid_at(shots.gnss, swap, crs, settings)
    problems.append(_taken_as_results(data.file, grid, is_stated=bool(stated)))
    if crs != settings.site.crs and not placing.is_survey_grade:
        problems.append(_rough_datum(data.file, placing, has_control=len(given) > 0))
    shots = grid_shots(shots, placing, swap)
    kept = [own for own in shots.problems if not (swap and own.code == "axis_order_assumed")]
    return replace(shots, unit_doubt="", problems=(*kept, *problems))


def _only_order_inside(data: FieldData, swap: bool, grid: MapGrid) -> Problem:
    first = "X" if data.axes == "xy" else "The first number"
    message = (
        f"{first} is {'east' if swap else 'north'} in this list, as only that order lies in "
        f"{grid.crs.name}."
    )
    return info("axis_order_settled", message, data.file)


def _taken_as_results(file: str, grid: MapGrid, *, is_stated: bool) -> Problem:
    message = f"The list was taken as RTK results in {grid.crs.name}."
    if not is_stated:
        message += f' If it is not, under [files."{file}"] in job.toml, set ignore = true.'
    return info("coordinate_shots", message, file)


def _rough_datum(file: str, placing: MapGrid, *, has_control: bool) -> Problem:
    message = (
        f'The list comes from its grid through "{placing.operation}", which may be metres out. '
        "Control shot in this list takes that up; other files' shots need marks in common."
    )
    report = info if has_control else warning
    return report("datum_accuracy", message, file)


def _system(text: str, file: str) -> CRS:
    try:
        crs = CRS.from_user_input(text)
    except ProjError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geocentric):
        message = (
            f'crs = "{text}" for {file} is not a map grid that PROJ knows. Give an EPSG code, such '
            'as "EPSG:5563", or "EPSG:4978" for geocentric X, Y, Z.'
        )
        raise SettingsError("crs", message, SETTINGS_FILE)
    return crs


def _needs_crs(file: str, where: str) -> Problem:
    message = (
        f"This list has the quality columns of RTK results but no latitudes{where}, so it was not "
        f'used. Name its map grid in job.toml: set crs = "EPSG:..." under [files."{file}"], or '
        "under [site] if the job is in it. If it has site coordinates, export latitudes instead."
    )
    return warning("list_unused", message, file)


def _shared(control: PointList, points: PointList) -> tuple[Floats, Floats]:
    """North and east in each list, for the names that are in both."""
    alike = look_alikes(control.names, points.names)
    listed = points.table.assign(name=[alike.get(name, name) for name in points.names])
    both = control.table.merge(listed.drop_duplicates("name"), on="name", suffixes=("", "_shot"))
    both = both[:MAX_CONTROL_POINTS]
    return floats(both, _PLAN), floats(both, ["north_shot", "east_shot"])


def _ways_into(
    grid: MapGrid, crs: str, points: PointList, data: FieldData
) -> list[tuple[DistanceUnit | None, bool]]:
    """Each unit and exchange of axes that puts a list in the grid's area, the likeliest first.

    A unit of None is the one that the list was read in.
    """
    foot = foot_of_grid(crs)
    units: dict[DistanceUnit | None, float] = {None: 1.0}
    if foot and data.unit_doubt == "foot":
        units = {foot: 1.0}
    elif foot and data.unit_doubt == "unit":
        units = {foot: METRES_PER[foot], None: 1.0}
    centre = np.median(points.coordinates[:, :2], axis=0)

    return [
        (unit, swap)
        for unit, metres in units.items()
        for swap in ((False,) if data.axes == "stated" else (False, True))
        if grid.holds(metres * (centre[::-1] if swap else centre), ZONE_OVERLAP)
    ]


def _about_unit(
    unit: DistanceUnit | None, ways: list[tuple[DistanceUnit | None, bool]], file: str
) -> list[Problem]:
    if unit is None:
        return []
    message = f"Lengths were read in {unit}, the unit of the list's map grid."
    if all(other == unit for other, _ in ways):
        return [info("unit_from_grid", message, file)]
    message += f' To confirm or change that, under [files."{file}"], set distance_unit.'
    return [warning("unit_from_grid", message, file)]


def _order_by_control(
    points: PointList, control: PointList, is_same_grid: bool
) -> tuple[bool | None, Problem]:
    """Whether X is east, where the grid's area holds both orders."""
    if control.axes == "xy" or control.table.empty:
        return None, refusal(points)

    def fit(listed: PointList) -> PlanCalibration:
        given, measured = _shared(control, listed)
        names = [str(number) for number in range(len(given))]
        return calibrate_plan(names, given, measured, CalibrationSettings(method="helmert"))

    swap, problem = order_by_fit(points, fit)
    if swap is None and is_same_grid:
        return order_of_design(points, control.coordinates[:, :2], None)
    return swap, problem


def _order_of_grid(points: PointList, grid: MapGrid) -> tuple[bool | None, Problem]:
    """Where nothing else tells, X is what the grid's own definition calls X."""
    named = [axis.direction for axis in grid.crs.axis_info if axis.abbrev.upper() == "X"]
    if named not in (["north"], ["east"]):
        return None, refusal(points)
    message = (
        f"X was taken as {named[0]} in this list, as {grid.crs.name} defines it; the other order "
        f'lies in its area too. To confirm or change that, under [files."{points.file}"] in '
        "job.toml, set axis_order."
    )
    return named == ["east"], warning("axis_order_settled", message, points.file)


def _grid_at(shots: pd.DataFrame, swap: bool, crs: str, settings: JobSettings) -> MapGrid:
    """The job's own grid is entered by the job's own datum operation, so that it undoes exactly."""
    site = settings.site
    keys = ["controller_north", "controller_east"]
    north, east = shots[keys[::-1] if swap else keys].median().fillna(0.0)
    height = float(np.nan_to_num(shots["ellipsoid_height"].dropna().median()))
    plane = SitePlane(*place_on_grid(crs, north, east), height)
    system = parse_crs(crs)
    horizontal = system.sub_crs_list[0].to_wkt() if system.is_compound else crs
    operation = site.datum_operation if crs == site.crs else None
    return MapGrid.at(plane, horizontal, site.gnss_crs, operation)
