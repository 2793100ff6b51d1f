"""The transformation that two lists of common points give, with blunders rejected."""

from dataclasses import replace

import numpy as np

from pipeline.calibration.calibrate import calibrate
from pipeline.calibration.fit_lists import fit_settled_lists, paired
from pipeline.calibration.geocentric import calibrate_geocentric
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.geodesy.fits import PlaneFit
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.height_fit import HeightFit
from pipeline.job.single_file import as_instrument
from pipeline.site.control import ControlRegister
from pipeline.site.point_list import PointList, as_known_points, as_point_list
from pipeline.transforming.listed_points import Listed
from pipeline.transforming.routes import Extent, PlaneRoute, SpaceRoute, Transformation
from pipeline.transforming.through_file import no_heights
from schemas.limits import MAX_CONTROL_POINTS
from schemas.network import GEODETIC
from schemas.problems import InputError, Problem, SettingsError, has_errors
from schemas.result_tables import MARKS
from schemas.results import CalibrationResult
from schemas.settings import JobSettings
from schemas.tables import GNSS, floats

# Two plane lists may differ by any scale; only a site on the Earth must be near true size.
_ANY_SCALE_PPM = 1e8


def of_lists(
    source: Listed, target: Listed, is_inverse: bool, settings: JobSettings, geoid: Geoid | None
) -> Transformation:
    is_mixed = source.is_geodetic != target.is_geodetic
    given, of_source = _control(source, is_mixed)
    measured, of_target = _control(target, is_mixed)
    problems = [*of_source, *of_target]
    if has_errors(problems):
        return Transformation(None, problems)
    if min(len(given.table), len(measured.table)) > MAX_CONTROL_POINTS:
        message = f"Both lists have over {MAX_CONTROL_POINTS:,} points. Cut one to the control."
        raise InputError("too_large", message)
    if is_mixed:
        site, shots = (measured, given) if source.is_geodetic else (given, measured)
        found = _site_to_earth(site, shots, settings, geoid)
    elif source.is_geodetic:
        found = _in_space(given, measured, is_inverse, settings)
    else:
        found = _in_plan(given, measured, is_inverse, settings)
    if settings.calibration.heights == "none":
        found = replace(found, about_heights=[])
    return replace(found, problems=[*problems, *found.problems])


def _control(listed: Listed, with_benchmarks: bool) -> tuple[PointList, list[Problem]]:
    """Each name once. Shots are screened and meaned, as a job's are."""
    if not listed.is_geodetic:
        return (as_known_points if with_benchmarks else as_point_list)(listed.data)
    shots = listed.data.gnss
    is_plain = shots["name"].is_unique and shots["hrms"].isna().all()
    if is_plain and (shots["status"] == "").all():
        return PointList(listed.file, listed.table), listed.problems
    marks, problems = as_instrument(listed.data, None, JobSettings())
    marks = marks[marks["latitude"].notna()].reset_index(drop=True)
    heights = marks["ellipsoid_height"].where(marks["height_at"] == "mark")
    return PointList(listed.file, marks.assign(ellipsoid_height=heights)), problems


def _site_to_earth(
    site: PointList, shots: PointList, settings: JobSettings, geoid: Geoid | None
) -> Transformation:
    site, shots, problems = paired(site, shots)
    keys = shots.table.columns.intersection(["name", *GEODETIC, "sd_north", "sd_height"])
    columns = {key: shots.table[key].to_numpy() for key in keys}
    marks = MARKS.from_columns(len(shots.table), **columns, height_at="mark")
    if site.table["north"].isna().all():
        message = "The lists share no point that has north and east. Check that the names match."
        raise InputError("too_little_control", message, site.file)
    calibrated, _ = calibrate(marks, GNSS.empty(), ControlRegister(site), settings, geoid)
    frame, plan = calibrated.frame, calibrated.plan
    return Transformation(
        calibrated.result,
        [*problems, *calibrated.problems],
        frame,
        Extent.of(plan.used_points) if plan else None,
        swapped_xy=calibrated.swapped_xy,
        about_heights=[no_heights(None)] if frame and frame.heights is None else [],
    )


def _in_plan(
    source: PointList, target: PointList, is_inverse: bool, settings: JobSettings
) -> Transformation:
    options = settings.calibration.model_copy(update={"max_scale_ppm": _ANY_SCALE_PPM})
    result, problems, swaps = fit_settled_lists(source, target, options, False)
    assert isinstance(result, CalibrationResult)
    if not result.passed:
        return Transformation(result, problems)
    fit = PlaneFit(np.array(result.origin), np.array(result.matrix))
    heights = None
    if (found := result.heights) is not None:
        slope = np.array([found.slope_north, found.slope_east])
        heights = HeightFit(found.shift, slope, np.array(found.centre))
    is_used = source.table["name"].isin(result.used).to_numpy()
    used = source.settled(bool(swaps[0])).coordinates[is_used, :2]
    extents = Extent.of(used), Extent.of(fit.apply(used))
    return Transformation(
        result,
        problems,
        PlaneRoute(fit, heights, is_inverse),
        extents[is_inverse],
        extents[not is_inverse],
        swaps[is_inverse],
        about_heights=[] if heights else [no_heights(None)],
    )


def _in_space(
    source: PointList, target: PointList, is_inverse: bool, settings: JobSettings
) -> Transformation:
    """A pair that lacks a height in either list is put at the others' mean in both."""
    if settings.calibration.method in ("minimax", "affine"):
        message = "Two lists of GNSS positions take the seven-parameter fit. Remove --method."
        raise SettingsError("usage", message)
    source, target, problems = paired(source, target)
    sides = np.array([floats(side.table, GEODETIC) for side in (source, target)])
    is_whole = np.isfinite(sides[:, :, 2]).all(axis=0) & (settings.calibration.heights != "none")
    usual = sides[:, is_whole, 2].mean(axis=1) if is_whole.any() else np.zeros(2)
    heights = np.where(is_whole, sides[:, :, 2], usual[:, None])
    places = to_geocentric(sides[:, :, 0], sides[:, :, 1], heights)
    result, found = calibrate_geocentric(source.names, places[0], places[1], settings.calibration)
    if not result.passed:
        return Transformation(result, problems + found)
    side = int(is_inverse)
    has_heights = bool(is_whole.any())
    route = SpaceRoute(
        np.array(result.origin), np.array(result.matrix), usual[side], has_heights, is_inverse
    )
    return Transformation(
        result,
        problems + found,
        route,
        Extent.of(places[side][np.isin(source.names, result.used)]),
        about_heights=[] if has_heights else [no_heights(None)],
    )
