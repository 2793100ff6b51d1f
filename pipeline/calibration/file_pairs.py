"""The pairs in a controller's calibration: held against its parameters, or fitted again."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import calibrate
from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.controller_model import to_site_fit
from pipeline.geodesy.fits import width_across
from pipeline.geodesy.geoid import Geoid
from pipeline.site.control import ControlRegister
from pipeline.site.frame import SiteFrame
from pipeline.site.point_list import PointList
from schemas.controller_calibration import ControllerCalibration
from schemas.earth import MEAN_RADIUS
from schemas.limits import NO_TOLERANCE
from schemas.network import COORDINATES, GEODETIC
from schemas.problems import Problem, counted, info, listing, warning
from schemas.result_tables import MARKS
from schemas.settings import CalibrationSettings, JobSettings
from schemas.tables import GNSS, POINTS, Floats, flags, floats
from schemas.units import millimetres

# Metres. Pairs nearer than this to one line give no slope across it.
_NARROWEST_PLANE = 1.0


def pair_table(calibration: ControllerCalibration, file: str) -> tuple[pd.DataFrame, list[Problem]]:
    """The pairs in use, in radians, with NaN for the site coordinates that a pair does not hold."""
    pairs = [pair for pair in calibration.pairs if pair.in_plan or pair.in_height]

    def numbers(key: str) -> Floats:
        return np.array([getattr(pair, key) for pair in pairs], dtype=float)

    north, east, height = map(numbers, COORDINATES)
    latitude, longitude, ellipsoid_height = map(numbers, GEODETIC)
    in_plan = (numbers("in_plan") > 0) & ~np.isnan(north + east)
    in_height = (numbers("in_height") > 0) & ~np.isnan(ellipsoid_height + height)
    table = pd.DataFrame(
        {
            "name": pd.Series([pair.name for pair in pairs], dtype=object),
            "north": np.where(in_plan, north, np.nan),
            "east": np.where(in_plan, east, np.nan),
            "height": np.where(in_height, height, np.nan),
            "latitude": np.radians(latitude),
            "longitude": np.radians(longitude),
            "ellipsoid_height": ellipsoid_height,
            "line": np.nan_to_num(numbers("line"), nan=-1).astype(int),
            "file": file,
        }
    )
    is_whole = ~np.isnan(latitude + longitude) & (in_plan | in_height)
    is_first = is_whole & ~flags(table["name"].where(is_whole).duplicated())
    problems = []
    for is_left, why in (
        (~is_whole, "the file lacks one of its points"),
        (is_whole & ~is_first, "its point is in an earlier pair"),
    ):
        if names := [pair.name for pair in compress(pairs, is_left)]:
            message = f"{counted(len(names), 'pair')} left out, as {why}: {listing(names)}."
            problems.append(info("pairs_unused", message, file))
    return table[is_first].reset_index(drop=True), problems


def misses(pairs: pd.DataFrame, frame: SiteFrame) -> Floats:
    """Where the frame puts each GNSS position, less its site coordinates, in metres."""
    return frame.to_site(*floats(pairs, GEODETIC).T) - floats(pairs, COORDINATES)


def with_adjustment_undone(
    pairs: pd.DataFrame, calibration: ControllerCalibration, frame: SiteFrame, tolerance: float
) -> tuple[pd.DataFrame, list[Problem]]:
    """Some exports store the control with the plan adjustment applied to it once more."""
    in_plan = pairs["north"].notna().to_numpy()
    if calibration.plan is None or in_plan.sum() < 2:
        return pairs, []
    north, east = to_site_fit(calibration.plan).invert(floats(pairs, ["north", "east"])).T
    undone = pairs.assign(north=north, east=east)
    stored, restored = (
        np.linalg.norm(misses(own, frame)[in_plan, :2], axis=1) for own in (pairs, undone)
    )
    if not np.median(restored) < tolerance < np.median(stored) / 3:
        return pairs, []
    message = (
        f"The file's control points are up to {millimetres(stored.max())} from where its "
        "parameters "
        "put them, because the plan adjustment was applied to them once more. It was taken off "
        "again, and they then fit. Do not use the points as the file lists them."
    )
    return undone, [warning("pairs_adjusted_twice", message, str(pairs["file"].iloc[0]))]


def fit_as_a_controller(pairs: pd.DataFrame, geoid: Geoid | None) -> Calibrated:
    """Every pair, with a free scale, and an inclined plane through three heights or more."""
    in_height = pairs[pairs["height"].notna()]
    places = np.column_stack(
        [in_height["latitude"], in_height["longitude"] * np.cos(in_height["latitude"])]
    )
    has_plane = len(places) > 2 and width_across(MEAN_RADIUS * places)[0] > _NARROWEST_PLANE
    options = CalibrationSettings(
        method="helmert",
        heights="plane" if has_plane else "shift",
        keep_outliers=True,
        tolerance=NO_TOLERANCE,
        height_tolerance=NO_TOLERANCE,
    )
    return fit_pairs(pairs, JobSettings(calibration=options), geoid)


def fit_pairs(pairs: pd.DataFrame, settings: JobSettings, geoid: Geoid | None) -> Calibrated:
    """As a job's own control and shots would be fitted."""
    file = str(pairs["file"].iloc[0]) if len(pairs) else ""
    marks = MARKS.from_columns(
        len(pairs), **{key: pairs[key].to_numpy() for key in ("name", *GEODETIC)}, height_at="mark"
    )
    control = ControlRegister(PointList(file, as_points(pairs)))
    calibrated, _ = calibrate(marks, GNSS.empty(), control, settings, geoid)
    return replace(calibrated, problems=control.located(calibrated.problems))


def as_points(pairs: pd.DataFrame) -> pd.DataFrame:
    keys = ("name", *COORDINATES, "file", "line")
    return POINTS.from_columns(len(pairs), **{key: pairs[key].to_numpy() for key in keys})
