"""The transformation that a controller's calibration, or a calibration.toml, holds."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import parsers
from pipeline.calibration.accepting import thaw
from pipeline.calibration.calibrate import heights_of_geoid
from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.checking import FixedCalibration
from pipeline.calibration.file_pairs import fit_pairs
from pipeline.calibration.from_file import from_file
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.map_grid import parse_crs
from pipeline.geodesy.plane import SitePlane
from pipeline.intake.feet import foot_of_grid
from pipeline.job.settings_file import load_settings
from pipeline.job.toml_file import read_versioned
from pipeline.site.control import ControlRegister
from pipeline.site.point_list import PointList
from pipeline.transforming.listed_points import Listed
from pipeline.transforming.routes import Extent, Transformation
from schemas.accepted import CALIBRATION_FORMAT, AcceptedCalibration
from schemas.controller_calibration import ControllerCalibration
from schemas.field_data import FieldData
from schemas.network import GEODETIC
from schemas.problems import InputError, Problem, SettingsError, error, has_errors, warning
from schemas.settings import FileSettings, JobSettings, SiteSettings
from schemas.tables import GNSS, floats

# With a frame, these can only be about its heights.
_ABOUT_HEIGHTS = ("calibration_unsupported", "no_height_control")


def of_file(
    path: Path, points: Listed, settings: JobSettings, geoid: Geoid | None
) -> Transformation:
    """`settings` and `geoid` are the command's own, and come before those of a job.toml."""
    if path.suffix.casefold() == ".toml":
        return _of_accepted(path, settings, geoid)
    return _of_controller(path, points, settings, geoid)


def _geoid_of_job(folder: Path, site: SiteSettings) -> Geoid | None:
    """None if it is missing too, which leaves the plan."""
    if site.geoid is None or not (path := folder / site.geoid.replace("\\", "/")).is_file():
        return None
    return Geoid.from_file(path, site.geoid)


def _of_controller(
    path: Path, points: Listed, settings: JobSettings, geoid: Geoid | None
) -> Transformation:
    data = _read(path, settings.input)
    calibration = data.calibration
    # A field file's notes and doubts are about its shots, which are not used.
    problems = [own for own in data.problems if own.severity == "error" or not data.record_count]
    if calibration is None:
        message = (
            "The file holds no calibration. Give a .dc, .cal, .jxl or .loc file that has one, or "
            "calibration.toml; or, for two lists of common points, --source and --target."
        )
        return Transformation(None, [*problems, error("no_calibration", message, data.file)])
    if has_errors(problems):
        return Transformation(None, problems)
    if geoid is None and calibration.geoid:
        geoid = _geoid_of_job(path.parent, load_settings(path.parent).site)
    near = _where(calibration, points, geoid)
    fixed = from_file(calibration, data.file, settings, geoid, near)
    found = _transformation(fixed.calibrated)
    return replace(
        found,
        problems=[*problems, *found.problems],
        extent=found.extent or _centre_of(calibration),
        unit=calibration.unit,
    )


def _read(path: Path, reading: FileSettings) -> FieldData:
    """The points' unit serves for a calibration only if that names none."""
    try:
        return parsers.read(path)
    except InputError as failure:
        if failure.problem.code != "unit_unknown" or reading.distance_unit is None:
            raise
        return parsers.read(path, FileSettings(distance_unit=reading.distance_unit))


def _where(
    calibration: ControllerCalibration, points: Listed, geoid: Geoid | None
) -> SitePlane | None:
    """The points' place and ellipsoidal height, at which a datum shift is applied."""
    middle = points.table.drop(columns=["name", "code", "file"]).median()
    if points.is_geodetic:
        latitude, longitude, height = middle[GEODETIC]
        return SitePlane(latitude, longitude, float(np.nan_to_num(height)))
    frame = from_file(calibration, "", JobSettings(), geoid).calibrated.frame
    site = np.array([middle[["north", "east", "height"]]], dtype=float)
    if frame is None or np.isnan(site[0, :2]).any():
        return None
    latitude, longitude, height = np.concatenate(frame.to_geodetic(site))
    height = np.nan_to_num(site[0, 2] if np.isnan(height) else height)
    return None if np.isnan(latitude) else SitePlane(latitude, longitude, float(height))


def _centre_of(calibration: ControllerCalibration) -> Extent | None:
    """A controller puts its adjustments' origins at the control. A map grid has no centre."""
    plan, heights = calibration.plan, calibration.heights
    if plan is not None and any(plan.origin):
        return Extent(np.add(plan.origin, plan.shift))
    if heights is not None and any(heights.origin):
        return Extent(np.array(heights.origin))
    return None


def _transformation(calibrated: Calibrated) -> Transformation:
    frame, pairs = calibrated.frame, calibrated.pairs
    if frame is None:
        return Transformation(calibrated.result, calibrated.problems)
    about_heights = [own for own in calibrated.problems if own.code in _ABOUT_HEIGHTS]
    control = np.empty((0, 2)) if pairs is None else floats(pairs, ["north", "east"])
    return Transformation(
        calibrated.result,
        [problem for problem in calibrated.problems if problem not in about_heights],
        frame,
        Extent.of(calibrated.plan.used_points if calibrated.plan else control),
        swapped_xy=calibrated.swapped_xy,
        about_heights=about_heights,
    )


def _of_accepted(path: Path, given: JobSettings, geoid: Geoid | None) -> Transformation:
    file = str(path)
    accepted = read_versioned(AcceptedCalibration, path, file, CALIBRATION_FORMAT)
    job = load_settings(path.parent)
    crs = given.site.crs or job.site.crs
    if accepted.coordinates == "grid" and crs is None:
        message = (
            "This calibration is on a map grid, which it does not name. Give --crs, or keep the "
            "job's job.toml beside it."
        )
        raise SettingsError("crs", message, file)
    site = job.site.model_copy(update={"crs": crs, "coordinates": accepted.coordinates})
    settings = given.model_copy(update={"site": site})
    geoid = geoid or _geoid_of_job(path.parent, site)
    fixed, about_heights = _thawed(accepted, settings, geoid, file)
    calibrated = fixed.calibrated
    if not calibrated.is_on_map_grid:
        # They are about the job's map grid, which a site on the ground does not pass through.
        calibrated = replace(calibrated, problems=[])
    frame = calibrated.frame
    assert frame is not None
    assert calibrated.pairs is not None
    if settings.calibration.refit:
        pairs = fixed.control.join(calibrated.pairs[GEODETIC]).dropna(subset="latitude")
        calibrated = fit_pairs(pairs.reset_index(drop=True), settings, calibrated.geoid)
        return _transformation(replace(calibrated, swapped_xy=accepted.swapped_xy))
    if settings.calibration.heights == "none":
        frame = replace(frame, heights=None)
        about_heights = []
    elif frame.heights is None and not about_heights:
        control = ControlRegister(PointList(file, fixed.control))
        frame = replace(frame, heights=heights_of_geoid(frame.geoid, control))
        about_heights = [] if frame.heights else [no_heights(file)]
    found = _transformation(calibrated.with_frame(frame))
    foot = foot_of_grid(crs) if calibrated.is_on_map_grid else None
    return replace(found, about_heights=about_heights, unit=job.input.distance_unit or foot or "m")


def _thawed(
    accepted: AcceptedCalibration, settings: JobSettings, geoid: Geoid | None, file: str
) -> tuple[FixedCalibration, list[Problem]]:
    """Whole; or else in plan alone, with the error that says why."""
    try:
        return thaw(accepted, GNSS.empty(), settings, geoid), []
    except SettingsError:
        flat = accepted.model_copy(
            update={
                "fit": accepted.fit.model_copy(update={"heights": None}),
                "control": tuple(
                    point.model_copy(update={"ellipsoid_height": None})
                    for point in accepted.control
                ),
            }
        )
    site = settings.site
    if site.crs is not None and (crs := parse_crs(site.crs)).is_compound:
        site = site.model_copy(update={"crs": crs.sub_crs_list[0].to_wkt()})
    fixed = thaw(flat, GNSS.empty(), settings.model_copy(update={"site": site}), None)
    message = (
        "The calibration's heights do not come out as they did when it was accepted, so none was "
        "converted. Give --geoid the grid that the job had then, and no other; or restore the file."
    )
    return fixed, [error("geoid", message, file)]


def no_heights(file: str | None) -> Problem:
    message = (
        "No control point has a height in both systems, so no height was converted. Add such "
        "heights; or, for work in plan only, give --heights none."
    )
    return warning("no_height_control", message, file)
