"""Ties the GNSS positions to the site's coordinates."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.calibration.axis_order import order_by_fit, refusal
from pipeline.calibration.heights import HeightCalibration, calibrate_heights, height_sigma
from pipeline.calibration.horizontal import PlanCalibration, calibrate_plan
from pipeline.geodesy.fits import IDENTITY, PlaneFit
from pipeline.geodesy.height_fit import HeightFit
from pipeline.geodesy.map_grid import MapGrid, place_on_grid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.control import GNSS_WITNESS, ControlRegister, Evidence, Finding, evidence_on
from pipeline.site.frame import SiteFrame
from pipeline.site.grid_checks import datum_problems, describe_datum
from pipeline.site.point_list import PointList
from pipeline.site.scale import TRUE_LENGTHS, scale_of_frame, scale_of_grid
from schemas.network import Scale
from schemas.problems import Problem, has_errors, info, listing, warning
from schemas.results import CalibrationResult, DatumResult, HeightResult, PlaneResult
from schemas.settings import CalibrationSettings, JobSettings, SiteSettings
from schemas.tables import Floats, floats, texts

# Nearby points measured with one receiver share most of their error, which a fit takes up.
_UNSHARED_GNSS_ERROR = 0.5
# Metres. The plane shortens lengths by 1 ppm at 9 km from its origin, and by 10 ppm at 28 km.
_PLANE_REACH = 10_000
GEODETIC = ["latitude", "longitude", "ellipsoid_height"]


@dataclass(frozen=True, eq=False)
class Calibrated:
    """`frame` is None unless site coordinates may be given for GNSS positions."""

    problems: list[Problem] = field(default_factory=list)
    plane: SitePlane | None = None
    grid: MapGrid | None = None
    datum: DatumResult | None = None
    frame: SiteFrame | None = None
    scale: Scale = TRUE_LENGTHS
    result: CalibrationResult | None = None
    plan: PlanCalibration | None = None
    # Whether the control's X and Y were exchanged; None if it had no such columns.
    swapped_xy: bool | None = None
    # The control as listed and as measured, which the fit was made from.
    pairs: pd.DataFrame | None = None

    @property
    def is_on_map_grid(self) -> bool:
        return self.frame is not None and isinstance(self.frame.surface, MapGrid)

    def with_frame(self, frame: SiteFrame) -> "Calibrated":
        assert self.plane is not None
        return replace(self, frame=frame, scale=scale_of_frame(frame, self.plane))

    def with_problems(self, problems: list[Problem]) -> "Calibrated":
        return replace(self, problems=[*self.problems, *problems])


def calibrate(
    marks: pd.DataFrame, gnss: pd.DataFrame, control: ControlRegister, settings: JobSettings
) -> tuple[Calibrated, ControlRegister]:
    """The calibration from the GNSS `marks`, and the register with what the fit found."""
    marks = marks[marks["latitude"].notna()]
    is_in_plan = marks["name"].isin(control.listed.table.dropna(subset="north")["name"])
    calibrated = Calibrated()
    if not marks.empty:
        plane = _plane_through(marks[is_in_plan] if is_in_plan.any() else marks)
        calibrated = on_earth(plane, gnss, control.defines_plan, settings.site)
    marks = marks[marks["name"].isin(control.names)].set_index("name", drop=False)
    if not control.listed.whole:
        return _failed(calibrated, settings), control
    if not control.defines_plan:
        return _projection_alone(calibrated, marks, control, settings)
    return _fit_control(calibrated, marks, control, settings)


def without_gnss(control: ControlRegister, site: SiteSettings) -> Calibrated:
    """Nothing to fit: the control is used as it stands, with the grid's scale if it is in one."""
    if control.listed.axes == "xy":
        return Calibrated([refusal(control.listed)])
    if not control.places() or site.coordinates != "grid" or site.crs is None:
        return Calibrated()
    north, east, height = pd.DataFrame(control.listed.coordinates).median().fillna(0).tolist()
    plane = SitePlane(*place_on_grid(site.crs, north, east), height + site.geoid_height)
    grid = MapGrid.at(plane, site.crs, site.gnss_crs, site.datum_operation)
    frame = SiteFrame(grid, IDENTITY, _geoid_alone(grid), grid)
    calibrated = Calibrated([], plane, grid, describe_datum(grid, plane, site)).with_frame(frame)
    if grid.geoid:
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
    plane: SitePlane, gnss: pd.DataFrame, has_control: bool, site: SiteSettings
) -> Calibrated:
    """The site's plane and its map grid, before any fit."""
    if site.crs is None:
        return Calibrated(plane=plane)
    grid = MapGrid.at(plane, site.crs, site.gnss_crs, site.datum_operation)
    problems = datum_problems(grid, plane, gnss, calibrated=has_control)
    return Calibrated(problems, plane, grid, describe_datum(grid, plane, site))


def fit_evidence(result: CalibrationResult) -> list[Evidence]:
    """Two points check one length and no more; from three, any mistake shows."""
    finding = Finding.CONFIRMS if len(result.used) > 2 else Finding.AGREES
    return [
        *evidence_on(result.used, "plan", finding, GNSS_WITNESS),
        *evidence_on(result.rejected, "plan", Finding.REJECTS, GNSS_WITNESS),
        *_height_evidence(result.heights),
    ]


def _height_evidence(result: HeightResult | None) -> list[Evidence]:
    if result is None:
        return []
    has_spare = len(result.used) > (3 if result.method == "plane" else 1)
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


def _geoid_alone(grid: MapGrid) -> HeightFit | None:
    return HeightFit(0.0, np.zeros(2), np.zeros(2)) if grid.geoid else None


def _projection_alone(
    calibrated: Calibrated, marks: pd.DataFrame, control: ControlRegister, settings: JobSettings
) -> tuple[Calibrated, ControlRegister]:
    """The map grid gives north and east, and any benchmarks the heights."""
    if (grid := calibrated.grid) is None:
        return calibrated, control
    heights = _fit_heights(calibrated, grid, IDENTITY, marks, control, settings.calibration)
    calibrated = calibrated.with_problems(control.located(heights.problems))
    if has_errors(calibrated.problems):
        return calibrated, control
    frame = SiteFrame(grid, IDENTITY, heights.fit or _geoid_alone(grid), grid)
    return calibrated.with_frame(frame), control.with_evidence(_height_evidence(heights.result))


def _fit_control(
    calibrated: Calibrated, marks: pd.DataFrame, control: ControlRegister, settings: JobSettings
) -> tuple[Calibrated, ControlRegister]:
    table = control.listed.table
    is_paired = (table["name"].isin(marks["name"]) & table["north"].notna()).to_numpy()
    names = texts(table[is_paired], "name")
    calibrated = calibrated.with_problems(_unmeasured(control, marks))
    fit_settings = _with_gnss_error(settings.calibration, marks.loc[names])
    surface = calibrated.grid if settings.site.coordinates == "grid" else calibrated.plane
    measured = _projected(surface, marks.loc[names]) if surface else np.empty((0, 2))

    def fit(points: PointList) -> PlanCalibration:
        return calibrate_plan(names, points.coordinates[is_paired, :2], measured, fit_settings)

    if control.listed.axes == "xy" and len(names) > 1:
        swap, problem = order_by_fit(control.listed, fit)
        calibrated = replace(calibrated.with_problems([problem]), swapped_xy=swap)
        if swap is None:
            return _failed(calibrated, settings), control
        control = control.with_axes_settled(swap)
    plan = fit(control.listed)
    calibrated = replace(
        calibrated.with_problems(control.located(plan.problems)), plan=plan, result=plan.result
    )
    if surface is None or plan.fit is None or not plan.result.passed:
        return calibrated, control.with_evidence(
            evidence_on(names, "plan", Finding.MEASURES, GNSS_WITNESS)
        )

    heights = _fit_heights(calibrated, surface, plan.fit, marks, control, settings.calibration)
    calibrated = calibrated.with_problems(control.located(heights.problems))
    result = plan.result.model_copy(
        update={
            "passed": not has_errors(calibrated.problems),
            "heights": heights.result,
            "plane": plane_result(surface) if isinstance(surface, SitePlane) else None,
        }
    )
    frame = SiteFrame(surface, plan.fit, heights.fit, calibrated.grid)
    calibrated = replace(calibrated, result=result, pairs=_pairs(control, marks, frame))
    if not result.passed:
        return calibrated, control.with_evidence(fit_evidence(plan.result))
    return calibrated.with_frame(frame), control.with_evidence(fit_evidence(result))


def plane_result(plane: SitePlane) -> PlaneResult:
    return PlaneResult(
        latitude=math.degrees(plane.latitude),
        longitude=math.degrees(plane.longitude),
        ellipsoid_height=plane.height,
    )


def _projected(surface: SitePlane | MapGrid, marks: pd.DataFrame) -> Floats:
    return surface.project(floats(marks, "latitude"), floats(marks, "longitude"))


def _mark_heights(marks: pd.DataFrame) -> Floats:
    """Ellipsoidal; NaN where only the antenna's is known."""
    return np.where(marks["height_at"] == "mark", marks["ellipsoid_height"], np.nan)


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
    measured = _mark_heights(marks)
    if calibrated.grid is not None:
        measured -= calibrated.grid.geoid_separation(
            floats(marks, "latitude"), floats(marks, "longitude")
        )
    return calibrate_heights(
        list(given),
        fit.invert(_projected(surface, marks)),
        np.array(list(given.values())),
        measured,
        _with_gnss_error(settings, marks),
    )


def _pairs(control: ControlRegister, marks: pd.DataFrame, frame: SiteFrame) -> pd.DataFrame:
    """A benchmark has no listed north and east, so it is given those that were measured."""
    pairs = control.listed.table[["name", "north", "east", "height"]].merge(
        marks[GEODETIC].reset_index()
    )
    measured = frame.fit.invert(_projected(frame.surface, pairs))
    return pairs.assign(
        north=np.where(pairs["north"].isna(), measured[:, 0], pairs["north"]),
        east=np.where(pairs["east"].isna(), measured[:, 1], pairs["east"]),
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


def _unmeasured(control: ControlRegister, marks: pd.DataFrame) -> list[Problem]:
    names = [name for name in control.names if name not in marks.index]
    if not names:
        return []
    message = (
        f"No usable GNSS measurement of control {listing(names)}. If one was made, look in "
        "rejected.csv, or pair the names with a [[rename]] in job.toml."
    )
    return [info("control_unmeasured", message, control.file)]


def place_marks(marks: pd.DataFrame, calibrated: Calibrated) -> tuple[pd.DataFrame, list[Problem]]:
    """The marks with their site and map-grid coordinates, where the job gives them."""
    if marks.empty:
        return marks, []
    if calibrated.grid is not None:
        grid = _projected(calibrated.grid, marks)
        marks = marks.assign(grid_north=grid[:, 0], grid_east=grid[:, 1])
    if calibrated.frame is None:
        if calibrated.result is not None or calibrated.grid is not None:
            return marks, []
        message = (
            "Add control.csv (name,north,east,height) for site coordinates, or set [site] crs in "
            "job.toml for a map grid."
        )
        return marks, [info("no_control", message)]
    north, east, height = calibrated.frame.to_site(
        floats(marks, "latitude"), floats(marks, "longitude"), _mark_heights(marks)
    ).T
    return marks.assign(north=north, east=east, height=height), _too_distant(
        marks, calibrated.frame
    )


def _too_distant(marks: pd.DataFrame, frame: SiteFrame) -> list[Problem]:
    if not isinstance(frame.surface, SitePlane):
        return []
    distant = texts(
        marks[np.linalg.norm(_projected(frame.surface, marks), axis=1) > _PLANE_REACH], "name"
    )
    if not distant:
        return []
    message = (
        f"Points {listing(distant)} lie over 10 km from the control, too far for one site plane. "
        'Check that their files belong to this job; for a long site use coordinates = "grid".'
    )
    return [warning("far_from_control", message)]
