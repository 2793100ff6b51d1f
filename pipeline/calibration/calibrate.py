"""Ties the GNSS positions to the site's coordinates."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.calibration.axis_order import order_by_fit, refusal
from pipeline.calibration.grid_fit import identity_problems, wrong_zone
from pipeline.calibration.heights import (
    HeightCalibration,
    calibrate_heights,
    height_errors,
    height_sigma,
)
from pipeline.calibration.horizontal import PlanCalibration, calibrate_plan
from pipeline.calibration.measurement_error import fit_with_measurement_error
from pipeline.geodesy.fits import IDENTITY, PlaneFit
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.height_fit import HeightErrors, HeightFit
from pipeline.geodesy.map_grid import MapGrid, place_on_grid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.control import GNSS_WITNESS, ControlRegister, Evidence, Finding, evidence_on
from pipeline.site.frame import SiteFrame, Surface
from pipeline.site.grid_checks import datum_problems, describe_datum
from pipeline.site.point_list import PointList
from pipeline.site.scale import TRUE_LENGTHS, scale_of_frame, scale_of_grid
from schemas.network import Scale
from schemas.problems import Problem, has_errors, info, listing, warning
from schemas.results import CalibrationResult, DatumResult, HeightResult, PlaneResult
from schemas.settings import CalibrationSettings, JobSettings, SiteSettings
from schemas.tables import GNSS, Floats, floats, texts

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
    geoid: Geoid | None = None
    height_errors: HeightErrors | None = None
    # A controller's file defines the site, whatever it was fitted to.
    is_given: bool = False

    @property
    def can_stake_by_gnss(self) -> bool:
        """Whether control, or a datum operation of survey grade, ties the site to the receiver."""
        is_tied = self.plan is not None or (self.grid is not None and self.grid.is_survey_grade)
        return self.frame is not None and (is_tied or self.is_given)

    def predicted_errors(self, north_east: Floats) -> tuple[Floats, Floats]:
        """The calibration's standard errors of position and of height there, in metres, or NaN."""
        unknown = np.full(len(north_east), np.nan)
        return (
            self.plan.predicted_errors(north_east) if self.plan and self.frame else unknown,
            self.height_errors.at(north_east) if self.height_errors else unknown,
        )

    @property
    def is_on_map_grid(self) -> bool:
        return self.frame is not None and isinstance(self.frame.surface, MapGrid)

    def with_frame(self, frame: SiteFrame) -> "Calibrated":
        assert self.plane is not None
        return replace(self, frame=frame, scale=scale_of_frame(frame, self.plane))

    def with_problems(self, problems: list[Problem]) -> "Calibrated":
        return replace(self, problems=[*self.problems, *problems])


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
    measured = _projected(surface, marks.loc[names]) if surface else np.empty((0, 2))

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


def _projected(surface: Surface, marks: pd.DataFrame) -> Floats:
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
    if calibrated.geoid is not None:
        measured -= calibrated.geoid.separation(
            floats(marks, "latitude"), floats(marks, "longitude")
        )
    places = fit.invert(_projected(surface, marks))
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
    measured = frame.fit.invert(_projected(frame.surface, pairs))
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


def place_marks(marks: pd.DataFrame, calibrated: Calibrated) -> tuple[pd.DataFrame, list[Problem]]:
    """The marks with their site and map-grid coordinates, where the job gives them."""
    if marks.empty:
        return marks, []
    latitude, longitude = floats(marks, ["latitude", "longitude"]).T
    grid, frame, geoid = calibrated.grid, calibrated.frame, calibrated.geoid
    if grid is not None and not (grid.is_ballpark and frame is None):
        marks = marks.assign(
            **dict(zip(("grid_north", "grid_east"), _projected(grid, marks).T, strict=True))
        )
    if frame is None:
        if calibrated.result is not None or grid is not None:
            return marks, []
        if geoid is not None:
            marks = marks.assign(
                height=_mark_heights(marks) - geoid.separation(latitude, longitude)
            )
        message = (
            "Add control.csv (name,north,east,height) for site coordinates, or set [site] crs in "
            "job.toml for a map grid."
        )
        return marks, [info("no_control", message)]
    north, east, height = frame.to_site(latitude, longitude, _mark_heights(marks)).T
    marks = marks.assign(north=north, east=east, height=height)
    if calibrated.is_on_map_grid:
        # The control says what the grid is here, better than any datum operation.
        marks = marks.assign(grid_north=north, grid_east=east)
    return marks, [*_too_distant(marks, frame), *outside_geoid(marks, geoid)]


def ellipsoidal_only(
    marks: pd.DataFrame, calibrated: Calibrated, settings: CalibrationSettings
) -> list[Problem]:
    """Why marks that are placed in plan have no height, unless the job asked for none."""
    frame = calibrated.frame
    if frame is None or frame.heights is not None or settings.heights == "none":
        return []
    if not np.isfinite(_mark_heights(marks)).any():
        return []
    message = (
        "GNSS gives only ellipsoidal heights here, as nothing ties them to the site's datum. "
        "Measure a benchmark by GNSS, and list its height with the control."
    )
    if calibrated.geoid is None:
        message += " For heights above sea level, a geoid grid in [site] geoid can serve instead."
    return [info("ellipsoidal_only", message)]


def outside_geoid(points: pd.DataFrame, geoid: Geoid | None) -> list[Problem]:
    """`points` have a name, a latitude and a longitude."""
    if geoid is None:
        return []
    is_outside = np.isnan(geoid.separation(floats(points, "latitude"), floats(points, "longitude")))
    if not is_outside.any():
        return []
    message = (
        f"The geoid {geoid.name} does not reach {listing(texts(points[is_outside], 'name'))}, so "
        "no height is converted there. Give a grid that covers the whole site."
    )
    return [warning("outside_geoid", message, "job.toml")]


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
