"""The calibration in height, with its own blunders: a bad benchmark can be a good plan point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.calibration.consensus import Model, find_consensus, keep_all
from pipeline.calibration.verdict import (
    TOLERANCE_IN_SIGMAS,
    named,
    residual_problems,
    root_mean_square,
    unsettled,
)
from pipeline.geodesy import height_fit
from pipeline.geodesy.fits import width_across
from pipeline.geodesy.height_fit import HeightFit
from schemas.problems import Problem, error, warning
from schemas.results import HeightResidual, HeightResult
from schemas.settings import CalibrationSettings
from schemas.tables import Floats
from schemas.units import METRES_PER, millimetres

# A geoid's slope is the deflection of the vertical, which stays under 60" even in mountains.
_STEEPEST_GEOID = 300e-6


@dataclass(frozen=True, eq=False)
class HeightCalibration:
    problems: list[Problem]
    result: HeightResult | None = None
    fit: HeightFit | None = None


def height_sigma(settings: CalibrationSettings) -> float:
    """Twice the plan's unless it is set, as GNSS heights are about half as good."""
    return settings.sigma_height or 2 * settings.sigma


def calibrate_heights(
    names: Sequence[str],
    north_east: Floats,
    given: Floats,
    measured: Floats,
    settings: CalibrationSettings,
) -> HeightCalibration:
    """Fit given less measured height, at the points that have both, as a shift or a plane.

    Heights and `north_east` are in metres. The plane is shift + slope · (place - centre), with
    slopes in metres per metre; over a site it stands in for the geoid.
    """
    both = np.isfinite(given) & np.isfinite(measured)
    if settings.heights == "none" or not both.any():
        return HeightCalibration([])
    names = named(names, both)
    north_east = north_east[both]
    given = given[both]
    measured = measured[both]
    method = settings.heights
    differences = given - measured
    model = Model(
        partial(height_fit.subset_misses, method, north_east, differences),
        len(names),
        1,
        height_fit.PARAMETERS[method],
        height_sigma(settings),
    )
    found = keep_all(model) if settings.keep_outliers else find_consensus(model)
    kept = found.kept if found.settled else keep_all(model).kept
    if method == "plane" and (kept.sum() < 3 or width_across(north_east[kept])[0] < 1):
        message = (
            "An inclined plane needs three benchmarks that are not on one line. Add benchmarks, "
            'or set [calibration] heights = "shift".'
        )
        return HeightCalibration([error("too_little_control", message)])

    fit = height_fit.fit_heights(method, north_east[kept], differences[kept])
    residuals = fit.at(north_east) - differences
    tolerance = settings.height_tolerance or TOLERANCE_IN_SIGMAS * model.sigma
    reasons = {
        int(index): f"measured {millimetres(abs(residuals[index]))} "
        f"{'above' if residuals[index] > 0 else 'below'} its given height, with sigma "
        f"{millimetres(model.sigma)}"
        for index in np.flatnonzero(~kept)
    }
    problems = [
        warning(
            "height_rejected",
            f"Control point {names[index]} was rejected in height: {reason}. Check the "
            "benchmark and the pole height.",
            point=names[index],
        )
        for index, reason in reasons.items()
    ]
    if found.settled:
        problems += residual_problems(
            named(names, kept), residuals[kept], model, tolerance, "in height"
        )
        problems += _weaknesses(int(kept.sum()), model, fit)
    else:
        problems.append(
            _slip(given, measured, model) or unsettled(names, found, model, "in height")
        )
    leave_one_out = model.leave_one_out(kept)
    result = HeightResult(
        method=method,
        shift=fit.shift,
        slope_north=fit.slope[0],
        slope_east=fit.slope[1],
        centre=(fit.centre[0], fit.centre[1]),
        sigma=model.sigma,
        tolerance=tolerance,
        rms=root_mean_square(residuals[kept]),
        used=named(names, kept),
        rejected=named(names, ~kept),
        residuals=[
            HeightResidual(
                name=name,
                height=residuals[index],
                leave_one_out=leave_one_out[index],
                used=bool(kept[index]),
                reason=reasons.get(index),
            )
            for index, name in enumerate(names)
        ],
    )
    return HeightCalibration(problems, result, fit)


def _slip(given: Floats, measured: Floats, model: Model) -> Problem | None:
    if not given.any():
        return error(
            "inconsistent_control",
            "Every control height is zero, and the marks are not level. If zero means no "
            'height, empty the column or set [calibration] heights = "none".',
        )
    in_feet = given * METRES_PER["ft"] - measured
    if (
        len(given) > 2
        and np.ptp(in_feet) < 2 * model.sigma * math.sqrt(model.critical) < np.ptp(given) / 4
    ):
        return error(
            "feet_for_metres",
            "The control's heights fit only if they are in feet. Convert them to metres.",
        )
    return None


def _weaknesses(used: int, model: Model, fit: HeightFit) -> list[Problem]:
    problems = []
    if used <= model.fewest:
        problems.append(
            warning(
                "weak_heights",
                "There is no benchmark to spare, so a wrong control height would go unseen. "
                "Measure another.",
            )
        )
    if (slope := float(np.linalg.norm(fit.slope))) > _STEEPEST_GEOID:
        problems.append(
            warning(
                "steep_height_plane",
                f"The height plane slopes by {slope * 1e5:.0f} mm in 100 m, more than a geoid "
                'does, so it may be hiding a bad benchmark. Try heights = "shift".',
            )
        )
    return problems
