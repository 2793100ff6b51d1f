"""A controller's calibration file as the site's calibration."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.calibration import file_pairs
from pipeline.calibration.calibrate import on_earth
from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.checking import FixedCalibration
from pipeline.calibration.controller_model import frame_of_parameters
from pipeline.calibration.exact_pairs import VIRTUAL
from pipeline.calibration.heights import height_errors, height_sigma
from pipeline.calibration.horizontal import PlanCalibration
from pipeline.calibration.verdict import TOLERANCE_IN_SIGMAS, root_mean_square
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.frame import SiteFrame
from schemas.controller_calibration import ControllerCalibration
from schemas.network import GEODETIC
from schemas.problems import Problem, error, has_errors, info, listing, warning
from schemas.results import (
    CalibrationResult,
    FileComparison,
    HeightResidual,
    HeightResult,
    Residual,
)
from schemas.settings import CalibrationSettings, JobSettings
from schemas.tables import GNSS, Floats, floats, texts
from schemas.units import millimetres

# Beyond this many tolerances, the pairs are not poor: the parameters are not theirs.
_CONTRADICTED = 10
_REFIT = "set [calibration] refit = true, or give --refit"


def from_file(
    calibration: ControllerCalibration,
    file: str,
    settings: JobSettings,
    geoid: Geoid | None = None,
    near: SitePlane | None = None,
) -> FixedCalibration:
    """By its parameters, or with `refit` by its pairs. The problems say why if it gives no frame.

    `near` is where the work is, for a file whose pairs do not show it.
    """
    pairs, problems = file_pairs.pair_table(calibration, file)
    if len(pairs):
        latitude, longitude, height = floats(pairs, GEODETIC).T
        near = SitePlane.through(
            latitude,
            longitude,
            height[np.isfinite(height)] if np.isfinite(height).any() else np.zeros(1),
        )
    frame = None
    if calibration.projection is not None and not calibration.unsupported:
        frame = frame_of_parameters(calibration, geoid, near.height if near else 0.0)
        # Whoever keeps the outliers has lifted the tolerance, which could then show nothing.
        options = settings.calibration
        tolerance = _tolerances(CalibrationSettings() if options.keep_outliers else options)[0]
        pairs, undone = file_pairs.with_adjustment_undone(pairs, calibration, frame, tolerance)
        problems += undone
    if settings.calibration.refit:
        calibrated = _refitted(calibration, pairs, frame, file, settings, geoid)
    elif calibration.unsupported:
        calibrated = _refused(_unsupported(calibration, file, len(pairs) > 1))
    elif frame is not None:
        plane = near or _origin(calibration, frame)
        calibrated = _as_given(frame, plane, pairs, file, settings)
        calibrated = calibrated.with_problems(_without_heights(calibration, frame, file, settings))
    else:
        calibrated = _as_its_controller_fits(pairs, file, settings, geoid)
    assert calibrated.result is not None
    calibrated = replace(
        calibrated,
        result=calibrated.result.model_copy(update={"file": file}),
        problems=[*problems, *calibrated.problems],
    )
    remedy = "shoot the control and fit the job's own calibration"
    marked = pairs[~pairs["name"].astype(str).str.fullmatch(rf"{VIRTUAL}\d+")]
    return FixedCalibration(calibrated, file_pairs.as_points(marked), file, remedy)


def compare(own: SiteFrame, other: SiteFrame, places: Floats, file: str) -> FileComparison:
    """How far apart two calibrations put the same GNSS positions, at rows of north and east."""
    site = np.column_stack([places, np.zeros(len(places))])
    latitude, longitude, height = own.to_geodetic(site)
    gaps = other.to_site(latitude, longitude, height) - site
    return FileComparison(
        file=file,
        horizontal=float(np.linalg.norm(gaps[:, :2], axis=1).max()),
        height=float(np.abs(gaps[:, 2]).max()),
    )


def _tolerances(options: CalibrationSettings) -> tuple[float, float]:
    return (
        options.tolerance or TOLERANCE_IN_SIGMAS * options.sigma,
        options.height_tolerance or TOLERANCE_IN_SIGMAS * height_sigma(options),
    )


def _refused(problem: Problem) -> Calibrated:
    return Calibrated([problem], result=CalibrationResult(method="helmert", passed=False))


def _unsupported(calibration: ControllerCalibration, file: str, has_pairs: bool) -> Problem:
    remedy = (
        f"To fit its pairs instead, {_REFIT}"
        if has_pairs
        else "Ask for its control points, and shoot them"
    )
    message = (
        f"The calibration has {listing(list(calibration.unsupported))}, which setout cannot "
        f"honour, so it was not used. {remedy}."
    )
    return error("calibration_unsupported", message, file)


def _origin(calibration: ControllerCalibration, frame: SiteFrame) -> SitePlane:
    """The middle of the site, as nearly as the parameters alone give it."""
    assert calibration.projection is not None
    origin = calibration.projection.false_north, calibration.projection.false_east
    latitude, longitude = frame.surface.unproject(
        np.array(calibration.plan.origin if calibration.plan else origin)
    )
    return SitePlane(float(latitude), float(longitude), 0.0)


def _without_heights(
    calibration: ControllerCalibration, frame: SiteFrame, file: str, settings: JobSettings
) -> list[Problem]:
    if settings.calibration.heights == "none":
        return []
    if calibration.geoid and frame.geoid is None:
        message = (
            f'The calibration takes its heights from the geoid "{calibration.geoid}", so none was '
            "converted. Name that model's grid (GTX or GeoTIFF) in [site] geoid or --geoid; or, "
            "for "
            'work in plan only, set [calibration] heights = "none".'
        )
        return [error("calibration_unsupported", message, file)]
    if calibration.geoid and frame.geoid:
        message = (
            f'{frame.geoid.name} was taken to be the geoid "{calibration.geoid}" that it names.'
        )
        return [info("calibration_file", message, file)]
    if frame.heights is None:
        message = (
            "The calibration has no height adjustment and no geoid, so no height was converted. A "
            "rover that uses it shows ellipsoidal heights. Ask for one with heights; or, for work "
            'in plan only, set [calibration] heights = "none".'
        )
        return [warning("no_height_control", message, file)]
    return []


def _refitted(
    calibration: ControllerCalibration,
    pairs: pd.DataFrame,
    frame: SiteFrame | None,
    file: str,
    settings: JobSettings,
    geoid: Geoid | None,
) -> Calibrated:
    if pairs["north"].isna().all():
        message = "The file holds no pairs to fit again. Remove [calibration] refit, or --refit."
        return _refused(error("too_little_control", message, file))
    calibrated = file_pairs.fit_pairs(pairs, settings, geoid)
    if frame is None and not calibration.has_parameters:
        frame = file_pairs.fit_as_a_controller(pairs, geoid).frame
    if frame is None or calibrated.frame is None or calibrated.result is None:
        return calibrated
    places = calibrated.frame.to_site(*floats(pairs, GEODETIC).T)[:, :2]
    compared = [compare(calibrated.frame, frame, places, file)]
    return replace(calibrated, result=calibrated.result.model_copy(update={"compared": compared}))


def _as_its_controller_fits(
    pairs: pd.DataFrame, file: str, settings: JobSettings, geoid: Geoid | None
) -> Calibrated:
    if pairs["north"].notna().sum() < 2:
        message = (
            "The file has no parameters, and fewer than two whole pairs in plan. With one pair the "
            f'direction is a map grid\'s: set [site] crs and coordinates = "grid", and {_REFIT}.'
        )
        return _refused(error("too_little_control", message, file))
    fitted = file_pairs.fit_as_a_controller(pairs, geoid)
    if fitted.frame is None or fitted.plane is None:
        return fitted
    calibrated = _as_given(fitted.frame, fitted.plane, pairs, file, settings)
    # Its pairs are all that it has, so one that does not fit has bent the whole.
    problems = [
        problem.model_copy(update={"severity": "error"})
        if problem.code == "pairs_disagree"
        else problem
        for problem in calibrated.problems
    ]
    if has_errors(problems) and calibrated.result:
        result = calibrated.result.model_copy(update={"passed": False})
        return replace(calibrated, frame=None, result=result, problems=problems)
    return calibrated


def _as_given(
    frame: SiteFrame, plane: SitePlane, pairs: pd.DataFrame, file: str, settings: JobSettings
) -> Calibrated:
    """The frame as it stands, with its pairs' residuals."""
    options = settings.calibration
    frame = replace(frame, heights=None) if options.heights == "none" else frame
    tolerance, height_tolerance = _tolerances(options)
    misses = file_pairs.misses(pairs, frame)
    names = texts(pairs, "name")
    residuals = [
        Residual(name=name, north=north, east=east, horizontal=size, used=size <= tolerance)
        for name, (north, east, _) in zip(names, misses.tolist(), strict=True)
        if math.isfinite(size := math.hypot(north, east))
    ]
    used = [row.name for row in residuals if row.used]
    heights = _height_result(frame, names, misses[:, 2], height_sigma(options), height_tolerance)
    problems = _disagreement(residuals, heights, file, tolerance)
    result = CalibrationResult(
        method="helmert",
        passed=not has_errors(problems),
        rms=root_mean_square(np.array([row.horizontal for row in residuals if row.used]))
        if used
        else None,
        used=used,
        rejected=[row.name for row in residuals if not row.used],
        origin=(frame.fit.origin[0], frame.fit.origin[1]),
        rotation=math.degrees(frame.fit.rotation),
        scale=frame.fit.scale,
        matrix=frame.fit.matrix.tolist(),
        sigma=options.sigma,
        tolerance=tolerance,
        residuals=residuals,
        heights=heights,
    )
    places = frame.to_site(*floats(pairs, GEODETIC).T)[:, :2]
    calibrated = replace(
        on_earth(plane, GNSS.empty(), True, settings.site, frame.geoid),
        problems=problems,
        result=result,
        pairs=pairs.assign(
            north=pairs["north"].fillna(pd.Series(places[:, 0])),
            east=pairs["east"].fillna(pd.Series(places[:, 1])),
        ).drop(columns=["file", "line"]),
        is_given=True,
    )
    if len(used) > 1:
        points = places[np.isin(names, used)]
        calibrated = replace(
            calibrated, plan=PlanCalibration(result, [], frame.fit, points, options.sigma)
        )
    if heights is not None and heights.used:
        errors = height_errors(
            heights, places[np.isin(names, heights.used)], frame.geoid is not None
        )
        calibrated = replace(calibrated, height_errors=errors)
    return calibrated.with_frame(frame) if result.passed else calibrated


def _height_result(
    frame: SiteFrame, names: list[str], misses: Floats, sigma: float, tolerance: float
) -> HeightResult | None:
    if (fit := frame.heights) is None:
        return None
    residuals = [
        HeightResidual(name=name, height=miss, used=abs(miss) <= tolerance)
        for name, miss in zip(names, misses.tolist(), strict=True)
        if math.isfinite(miss)
    ]
    used = [row for row in residuals if row.used]
    return HeightResult(
        method="plane" if np.abs(fit.slope).max() > 1e-9 else "shift",
        # The slopes are given, and add no error of fitting.
        slopes=0,
        shift=fit.shift,
        slope_north=fit.slope[0],
        slope_east=fit.slope[1],
        centre=(fit.centre[0], fit.centre[1]),
        sigma=sigma,
        tolerance=tolerance,
        rms=root_mean_square(np.array([row.height for row in used])) if used else 0.0,
        used=[row.name for row in used],
        rejected=[row.name for row in residuals if not row.used],
        residuals=residuals,
    )


def _disagreement(
    residuals: list[Residual], heights: HeightResult | None, file: str, tolerance: float
) -> list[Problem]:
    parts = [("plan", {row.name: row.horizontal or 0.0 for row in residuals}, tolerance)]
    if heights is not None:
        sizes = {row.name: abs(row.height or 0.0) for row in heights.residuals}
        parts.append(("height", sizes, heights.tolerance))
    problems = []
    for part, sizes, limit in parts:
        if not (off := [name for name, size in sizes.items() if size > limit]):
            continue
        is_contradicted = np.median(list(sizes.values())) > _CONTRADICTED * limit
        message = (
            f"Of the file's {len(sizes)} pairs in {part}, {len(off)} ({listing(off)}) miss its "
            f"calibration by up to {millimetres(max(sizes.values()))}, over the tolerance of "
            f"{millimetres(limit)}. They are not issued as control. Ask whoever made the file; or, "
            f"to search its pairs for blunders, {_REFIT}."
        )
        problems.append((error if is_contradicted else warning)("pairs_disagree", message, file))
    return problems
