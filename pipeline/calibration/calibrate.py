"""Ties the GNSS positions to the site's coordinates."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.calibration.axis_order import order_by_fit, refusal
from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.grid_fit import identity_problems, wrong_zone
from pipeline.calibration.heights import (
    HeightCalibration,
    calibrate_heights,
    height_errors,
    height_sigma,
)
from pipeline.calibration.horizontal import PlanCalibration, calibrate_plan
from pipeline.calibration.measurement_error import fit_with_measurement_error
from pipeline.calibration.site_marks import mark_heights, projected
from pipeline.geodesy.fits import IDENTITY, PlaneFit
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.height_fit import HeightFit
from pipeline.geodesy.map_grid import MapGrid, place_on_grid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.control import GNSS_WITNESS, ControlRegister, Evidence, Finding, evidence_on
from pipeline.site.frame import SiteFrame
from pipeline.site.grid_checks import datum_problems, describe_datum
from pipeline.site.point_list import PointList
from pipeline.site.scale import scale_of_grid
from schemas.network import GEODETIC
from schemas.problems import Problem, has_errors, info, listing, warning
from schemas.results import CalibrationResult, HeightResult, PlaneResult
from schemas.settings import CalibrationSettings, JobSettings, SiteSettings
from schemas.tables import GNSS, Floats, floats, texts


def calibrate(
    marks: pd.DataFrame,
    gnss: pd.DataFrame,
    control: ControlRegister,
    settings: JobSettings,
    geoid: Geoid | None = None,
) -> tuple[Calibrated, ControlRegister]:
    """The calibration from the GNSS `marks`, and the register with what the fit found."""
    marks = marks[marks["latitude"].notna()]
    is_in_plan = marks["name"].isin(control.listed.table.dropna(subset="north")["name"])
    calibrated = Calibrated()
    if not marks.empty:
        plane = _plane_through(marks[is_in_plan] if is_in_plan.any() else marks)
        calibrated = on_earth(plane, gnss, control.defines_plan, settings.site, geoid)
    marks = marks[marks["name"].isin(control.names)].set_index("name", drop=False)
    if not control.listed.whole:
        return _failed(calibrated, settings), control
    if not control.defines_plan:
        return _projection_alone(calibrated, marks, control, settings)
    return _fit_control(calibrated, marks, control, settings)


def without_gnss(control: ControlRegister, site: SiteSettings, geoid: Geoid | None) -> Calibrated:
    """Nothing to fit: the control is used as it stands, with the grid's scale if it is in one."""
    if control.listed.axes == "xy":
        return Calibrated([refusal(control.listed)])
    if not control.places() or site.coordinates != "grid" or site.crs is None:
        return Calibrated()
    north, east, height = pd.DataFrame(control.listed.coordinates).median().fillna(0).tolist()
    plane = SitePlane(*place_on_grid(site.crs, north, east), height + site.geoid_height)
    calibrated = replace(on_earth(plane, GNSS.empty(), True, site, geoid), problems=[])
    assert calibrated.grid is not None
    geoid = calibrated.geoid
    calibrated = calibrated.with_frame(
        SiteFrame(calibrated.grid, IDENTITY, _geoid_alone(geoid), geoid)
    )
    if geoid:
        return calibrated
    problems = [] if control.heights() else [no_height_for_scale(control.file)]
    scale = scale_of_grid(site.crs, height, site.geoid_height)
    return replace(calibrated, scale=scale, problems=problems)


def no_height_for_scale(file: str | None) -> Problem:
    message = (
        "No height is known, so distances were reduced to the map grid as if at sea level. Each "
        "100 m of height changes them by 16 mm in a kilometre. Give the control's heights."
    )
    return warning("no_height_for_scale", message, file or None)


def on_earth(
    plane: SitePlane, gnss: pd.DataFrame, has_control: bool, site: SiteSettings, geoid: Geoid | None
) -> Calibrated:
    """The site's plane and its map grid, before any fit."""
    if geoid is not None:
        geoid.require_cover(plane.latitude, plane.longitude)
    if site.crs is None:
        return Calibrated(plane=plane, geoid=geoid)
    grid = MapGrid.at(plane, site.crs, site.gnss_crs, site.datum_operation, geoid)
    problems = datum_problems(grid, plane, gnss, calibrated=has_control)
    return Calibrated(problems, plane, grid, describe_datum(grid, plane, site), geoid=grid.geoid)


def fit_evidence(result: CalibrationResult) -> list[Evidence]:
    """Two points check one length and no more; from three, any mistake shows."""
    finding = {1: Finding.MEASURES, 2: Finding.AGREES}.get(len(result.used), Finding.CONFIRMS)
    return [
        *evidence_on(result.used, "plan", finding, GNSS_WITNESS),
        *evidence_on(result.rejected, "plan", Finding.REJECTS, GNSS_WITNESS),
        *_height_evidence(result.heights),
    ]


def _height_evidence(result: HeightResult | None) -> list[Evidence]:
    if result is None:
        return []
    has_spare = len(result.used) > 1 + result.slope_count
    return [
        *evidence_on(
            result.used, "height", Finding.CONFIRMS if has_spare else Finding.MEASURES, GNSS_WITNESS
        ),
        *evidence_on(result.rejected, "height", Finding.REJECTS, GNSS_WITNESS),
    ]


def _plane_through(marks: pd.DataFrame) -> SitePlane:
    latitude, longitude, height = floats(marks, GEODETIC).T
    known = height[np.isfinite(height)]
    return SitePlane.through(latitude, longitude, known if len(known) else np.zeros(1))


def _failed(calibrated: Calibrated, settings: JobSettings) -> Calibrated:
    return replace(
        calibrated, result=CalibrationResult(method=settings.calibration.method, passed=False)
    )


def _geoid_alone(geoid: Geoid | None) -> HeightFit | None:
    return HeightFit(0.0, np.zeros(2), np.zeros(2)) if geoid else None


def _projection_alone(
    calibrated: Calibrated, marks: pd.DataFrame, control: ControlRegister, settings: JobSettings
) -> tuple[Calibrated, ControlRegister]:
    """The map grid gives north and east, and any benchmarks the heights."""
    if (grid := calibrated.grid) is None:
        return calibrated, control
    heights = _fit_heights(calibrated, grid, IDENTITY, marks, control, settings.calibration)
    calibrated = _with_heights(calibrated, heights, control)
    if has_errors(calibrated.problems):
        return calibrated, control
    frame = SiteFrame(grid, IDENTITY, heights.fit or _geoid_alone(grid.geoid), grid.geoid)
    return calibrated.with_frame(frame), control.with_evidence(_height_evidence(heights.result))


def _fit_control(
    calibrated: Calibrated, marks: pd.DataFrame, control: ControlRegister, settings: JobSettings
) -> tuple[Calibrated, ControlRegister]:
    table = control.listed.table
    usable = set(marks["name"]) - control.switched_off("plan")
    is_paired = (table["name"].isin(usable) & table["north"].notna()).to_numpy()
    names = texts(table[is_paired], "name")
    calibrated = calibrated.with_problems(_unmeasured(control, marks))
    surface = calibrated.grid if settings.site.coordinates == "grid" else calibrated.plane
    measured = projected(surface, marks.loc[names]) if surface else np.empty((0, 2))

    options = settings.calibration
    if isinstance(surface, MapGrid) and len(names) == 1 and options.rotation is None:
        options = options.model_copy(update={"rotation": 0.0})

    def fit(points: PointList) -> PlanCalibration:
        given = points.coordinates[is_paired, :2]
        return fit_with_measurement_error(
            lambda sigma: calibrate_plan(
                names, given, measured, options.model_copy(update={"sigma": sigma})
            ),
            options.sigma,
            marks["sd_north"].loc[names],
        )

    if control.listed.axes == "xy" and len(names) > 1:
        swap, problem = order_by_fit(control.listed, fit)
        calibrated = replace(calibrated.with_problems([problem]), swapped_xy=swap)
        if swap is None:
            return _failed(calibrated, settings), control
        control = control.with_axes_settled(swap)
    plan = fit(control.listed)
    plan = replace(plan, problems=control.located(plan.problems))
    if isinstance(surface, MapGrid):
        plan = _held_to_the_grid(
            plan, surface, control.listed.coordinates[is_paired, :2], marks.loc[names]
        )
    calibrated = replace(calibrated.with_problems(plan.problems), plan=plan, result=plan.result)
    if surface is None or plan.fit is None or not plan.result.passed:
        return calibrated, control.with_evidence(
            evidence_on(names, "plan", Finding.MEASURES, GNSS_WITNESS)
        )

    heights = _fit_heights(calibrated, surface, plan.fit, marks, control, settings.calibration)
    calibrated = _with_heights(calibrated, heights, control)
    result = plan.result.model_copy(
        update={
            "passed": not has_errors(calibrated.problems),
            "heights": heights.result,
            "plane": plane_result(surface) if isinstance(surface, SitePlane) else None,
        }
    )
    frame = SiteFrame(
        surface,
        plan.fit,
        heights.fit or heights_of_geoid(calibrated.geoid, control),
        calibrated.geoid,
    )
    calibrated = replace(calibrated, result=result, pairs=_pairs(control, marks, frame))
    if not result.passed:
        return calibrated, control.with_evidence(fit_evidence(plan.result))
    return calibrated.with_frame(frame), control.with_evidence(fit_evidence(result))


def heights_of_geoid(geoid: Geoid | None, control: ControlRegister) -> HeightFit | None:
    """With no fit a geoid gives the heights, unless listed ones could be on another datum."""
    return None if control.listed.table["height"].notna().any() else _geoid_alone(geoid)


def _held_to_the_grid(
    plan: PlanCalibration, grid: MapGrid, given: Floats, marks: pd.DataFrame
) -> PlanCalibration:
    """A wrong zone also explains whatever else the fit found, so it is named alone."""
    zone = wrong_zone(grid, given, floats(marks, "latitude"), floats(marks, "longitude"))
    problems = [zone] if zone else [*plan.problems, *identity_problems(plan, grid)]
    result = plan.result.model_copy(update={"passed": not has_errors(problems)})
    return replace(plan, result=result, problems=problems)


def _with_heights(
    calibrated: Calibrated, heights: HeightCalibration, control: ControlRegister
) -> Calibrated:
    calibrated = calibrated.with_problems(control.located(heights.problems))
    if heights.result is None:
        return calibrated
    errors = height_errors(heights.result, heights.used_points, calibrated.geoid is not None)
    return replace(calibrated, height_errors=errors)


def plane_result(plane: SitePlane) -> PlaneResult:
    return PlaneResult(
        latitude=math.degrees(plane.latitude),
        longitude=math.degrees(plane.longitude),
        ellipsoid_height=plane.height,
    )


def _fit_heights(
    calibrated: Calibrated,
    surface: SitePlane | MapGrid,
    fit: PlaneFit,
    marks: pd.DataFrame,
    control: ControlRegister,
    settings: CalibrationSettings,
) -> HeightCalibration:
    """On every measured point that has a listed height, with or without north and east."""
    given = {name: height for name, height in control.heights().items() if name in marks.index}
    if not given:
        return HeightCalibration([])
    marks = marks.loc[list(given)]
    measured = mark_heights(marks)
    if calibrated.geoid is not None:
        measured -= calibrated.geoid.separation(
            floats(marks, "latitude"), floats(marks, "longitude")
        )
    places = fit.invert(projected(surface, marks))
    benchmarks = set(given) - set(control.places()) - control.switched_off("plan")
    return fit_with_measurement_error(
        lambda sigma: calibrate_heights(
            list(given),
            places,
            np.array(list(given.values())),
            measured,
            settings.model_copy(update={"sigma_height": sigma}),
            benchmarks,
        ),
        height_sigma(settings),
        marks["sd_height"],
    )


def _pairs(control: ControlRegister, marks: pd.DataFrame, frame: SiteFrame) -> pd.DataFrame:
    """A benchmark has no listed north and east, so it is given those that were measured."""
    pairs = control.listed.table[["name", "north", "east", "height"]].merge(
        marks[GEODETIC].reset_index()
    )
    measured = frame.fit.invert(projected(frame.surface, pairs))
    return pairs.assign(
        north=np.where(pairs["north"].isna(), measured[:, 0], pairs["north"]),
        east=np.where(pairs["east"].isna(), measured[:, 1], pairs["east"]),
    )


def _unmeasured(control: ControlRegister, marks: pd.DataFrame) -> list[Problem]:
    names = [name for name in control.names if name not in marks.index]
    if not names:
        return []
    message = (
        f"No usable GNSS measurement of control {listing(names)}. If one was made, look in "
        "rejected.csv, or pair the names with a [[rename]] in job.toml."
    )
    return [info("control_unmeasured", message, control.file)]
