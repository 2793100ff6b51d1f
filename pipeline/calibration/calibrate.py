"""Calibrate: tie the GNSS positions to the site's coordinates."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.calibration.axis_order import order_by_fit, refusal
from pipeline.calibration.heights import calibrate_heights, height_sigma
from pipeline.calibration.horizontal import PlanCalibration, calibrate_plan
from pipeline.geodesy.fits import IDENTITY
from pipeline.geodesy.height_fit import HeightFit
from pipeline.geodesy.map_grid import MapGrid, place_on_grid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.frame import SiteFrame
from pipeline.site.grid_checks import datum_problems, describe_datum
from pipeline.site.point_list import PointList
from schemas.problems import Problem, has_errors, info, listing, warning
from schemas.results import CalibrationResult, DatumResult, PlaneResult
from schemas.settings import CalibrationSettings, JobSettings
from schemas.tables import Floats, floats, texts

# Nearby points measured with one receiver share most of their error, which a fit takes up.
_UNSHARED_GNSS_ERROR = 0.5
GEODETIC = ["latitude", "longitude", "ellipsoid_height"]


@dataclass(frozen=True, eq=False)
class Calibrated:
    """`frame` is None unless site coordinates may be given."""

    problems: list[Problem] = field(default_factory=list)
    control: PointList | None = None
    plane: SitePlane | None = None
    grid: MapGrid | None = None
    datum: DatumResult | None = None
    frame: SiteFrame | None = None
    result: CalibrationResult | None = None
    plan: PlanCalibration | None = None
    # Whether the control's X and Y were exchanged; None if it had no such columns.
    swapped_xy: bool | None = None
    # The control as listed and as measured, which the fit was made from.
    pairs: pd.DataFrame | None = None


def calibrate(
    marks: pd.DataFrame,
    gnss: pd.DataFrame,
    control: PointList | None,
    settings: JobSettings,
    has_gnss: bool,
) -> Calibrated:
    """`has_gnss` is false for a job measured by total station or level alone."""
    if not has_gnss:
        return _without_gnss(control, settings)
    marks = marks[marks["latitude"].notna()]
    on_control = marks[marks["name"].isin(control.names)] if control else marks[:0]
    site = settings.site
    calibrated = Calibrated(control=control)
    if not marks.empty:
        plane = _plane_through(on_control if len(on_control) else marks)
        calibrated = replace(calibrated, plane=plane)
        if site.crs is not None:
            grid = MapGrid.at(plane, site.crs, site.gnss_crs, site.datum_operation)
            calibrated = replace(
                calibrated,
                grid=grid,
                datum=describe_datum(grid, plane, site),
                problems=datum_problems(grid, plane, gnss, calibrated=control is not None),
            )
    if control is None:
        return _projection_alone(calibrated)
    if not control.whole:
        return replace(
            calibrated, result=CalibrationResult(method=settings.calibration.method, passed=False)
        )
    return _fit_control(calibrated, control, on_control, settings)


def _without_gnss(control: PointList | None, settings: JobSettings) -> Calibrated:
    """Nothing to fit: the control is used as it stands, with the grid's scale if it is in one."""
    site = settings.site
    if control is not None and control.axes == "xy":
        return Calibrated([refusal(control)], control)
    if control is None or control.table.empty or site.coordinates != "grid" or site.crs is None:
        return Calibrated(control=control)
    north, east, height = pd.DataFrame(control.coordinates).median().fillna(0).tolist()
    plane = SitePlane(*place_on_grid(site.crs, north, east), height)
    grid = MapGrid.at(plane, site.crs, site.gnss_crs, site.datum_operation)
    return _projection_alone(
        Calibrated([], control, plane, grid, describe_datum(grid, plane, site))
    )


def _plane_through(marks: pd.DataFrame) -> SitePlane:
    latitude, longitude, height = floats(marks, ["latitude", "longitude", "ellipsoid_height"]).T
    known = height[np.isfinite(height)]
    return SitePlane.through(latitude, longitude, known if len(known) else np.zeros(1))


def _projection_alone(calibrated: Calibrated) -> Calibrated:
    grid = calibrated.grid
    if grid is None or has_errors(calibrated.problems):
        return calibrated
    no_shift = HeightFit(0.0, np.zeros(2), np.zeros(2)) if grid.geoid else None
    return replace(calibrated, frame=SiteFrame(grid, IDENTITY, no_shift, grid))


def _fit_control(
    calibrated: Calibrated, control: PointList, marks: pd.DataFrame, settings: JobSettings
) -> Calibrated:
    problems = list(calibrated.problems)
    is_measured = control.table["name"].isin(marks["name"]).to_numpy()
    names = texts(control.table[is_measured], "name")
    marks = marks.set_index("name", drop=False).loc[names]
    problems += _unmeasured(control, texts(control.table[~is_measured], "name"))
    fit_settings = _with_gnss_error(settings.calibration, marks)
    latitude, longitude = floats(marks, "latitude"), floats(marks, "longitude")
    surface = calibrated.grid if settings.site.coordinates == "grid" else calibrated.plane
    measured = surface.project(latitude, longitude) if surface else np.empty((0, 2))

    def fit(points: PointList) -> PlanCalibration:
        return calibrate_plan(names, points.coordinates[is_measured, :2], measured, fit_settings)

    swap = None
    if control.axes == "xy" and len(names) > 1:
        swap, problem = order_by_fit(control, fit)
        problems.append(problem)
        if swap is None:
            failed = CalibrationResult(method=fit_settings.method, passed=False)
            return replace(calibrated, problems=problems, result=failed)
        control = control.settled(swap)
    plan = fit(control)
    problems += _located(plan.problems, control)
    calibrated = replace(
        calibrated, control=control, plan=plan, result=plan.result, swapped_xy=swap
    )
    if surface is None or plan.fit is None or not plan.result.passed:
        return replace(calibrated, problems=problems)

    height = np.where(marks["height_at"] == "mark", marks["ellipsoid_height"], np.nan)
    if calibrated.grid is not None:
        height = height - calibrated.grid.geoid_separation(latitude, longitude)
    given = control.coordinates[is_measured, 2]
    heights = calibrate_heights(names, plan.fit.invert(measured), given, height, fit_settings)
    problems += _located(heights.problems, control)
    passed = not has_errors(problems)
    plane = None
    if isinstance(surface, SitePlane):
        plane = PlaneResult(
            latitude=math.degrees(surface.latitude),
            longitude=math.degrees(surface.longitude),
            ellipsoid_height=surface.height,
        )
    return replace(
        calibrated,
        problems=problems,
        pairs=control.table[["name", "north", "east", "height"]].merge(
            marks[GEODETIC].reset_index()
        ),
        frame=SiteFrame(surface, plan.fit, heights.fit, calibrated.grid) if passed else None,
        result=plan.result.model_copy(
            update={"passed": passed, "heights": heights.result, "plane": plane}
        ),
    )


def _with_gnss_error(settings: CalibrationSettings, marks: pd.DataFrame) -> CalibrationSettings:
    """A residual holds the error of the measurement as well as that of the control."""

    def combined(sigma: float, column: str) -> float:
        stated = marks[column].dropna()
        return math.hypot(sigma, _UNSHARED_GNSS_ERROR * stated.median() if len(stated) else 0.0)

    return settings.model_copy(
        update={
            "sigma": combined(settings.sigma, "sd_north"),
            "sigma_height": combined(height_sigma(settings), "sd_height"),
        }
    )


def _unmeasured(control: PointList, names: list[str]) -> list[Problem]:
    if not names:
        return []
    message = (
        f"No usable GNSS measurement of control {listing(names)}. If one was made, look in "
        "rejected.csv, or pair the names with a [[rename]] in job.toml."
    )
    return [info("control_unmeasured", message, control.file)]


def _located(problems: list[Problem], control: PointList) -> list[Problem]:
    """Point each problem at the control list, and at the line of the point that it names."""
    lines = dict(zip(control.names, control.table["line"].tolist(), strict=True))

    def line_of(problem: Problem) -> int | None:
        named = (name for name in lines if problem.message.startswith(f"Control point {name} "))
        return lines.get(next(named, ""))

    return [p.model_copy(update={"file": control.file, "line": line_of(p)}) for p in problems]


def place_marks(marks: pd.DataFrame, calibrated: Calibrated) -> tuple[pd.DataFrame, list[Problem]]:
    """The marks with their site and map-grid coordinates, where the job gives them."""
    if marks.empty:
        return marks, []
    latitude, longitude = floats(marks, "latitude"), floats(marks, "longitude")
    if calibrated.grid is not None:
        grid = calibrated.grid.project(latitude, longitude)
        marks = marks.assign(grid_north=grid[:, 0], grid_east=grid[:, 1])
    if calibrated.frame is None:
        if calibrated.control is not None or calibrated.grid is not None:
            return marks, []
        message = (
            "Add control.csv (name,north,east,height) for site coordinates, or set [site] crs in "
            "job.toml for a map grid."
        )
        return marks, [info("no_control", message)]
    height: Floats = np.where(marks["height_at"] == "mark", marks["ellipsoid_height"], np.nan)
    north, east, height = calibrated.frame.to_site(latitude, longitude, height).T
    return marks.assign(north=north, east=east, height=height), _too_distant(marks, calibrated)


def _too_distant(marks: pd.DataFrame, calibrated: Calibrated) -> list[Problem]:
    """The plane shortens lengths by 1 ppm at 9 km from its origin, and by 10 ppm at 28 km."""
    if calibrated.frame is None or not isinstance(plane := calibrated.frame.surface, SitePlane):
        return []
    offsets = plane.project(floats(marks, "latitude"), floats(marks, "longitude"))
    distant = texts(marks[np.linalg.norm(offsets, axis=1) > 10_000], "name")
    if not distant:
        return []
    message = (
        f"Points {listing(distant)} lie over 10 km from the control, too far for one site plane. "
        'Check that their files belong to this job; for a long site use coordinates = "grid".'
    )
    return [warning("far_from_control", message)]
