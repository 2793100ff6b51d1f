"""Whether the calibration reaches the design: its predicted errors there, against their limits."""

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.heights import height_sigma
from pipeline.calibration.verdict import FAR_OUTSIDE, TOLERANCE_IN_SIGMAS
from schemas.problems import Problem, counted, error, listing, warning
from schemas.settings import JobSettings
from schemas.tables import Floats, floats, texts
from schemas.units import millimetres


def reach_problems(
    points: pd.DataFrame, design: pd.DataFrame, calibrated: Calibrated, settings: JobSettings
) -> list[Problem]:
    """`points` have their predicted errors, and `design` has the file and line of each."""
    return [
        *_in_plan(points, design, calibrated, settings),
        *_in_height(points, design, calibrated, settings),
    ]


def _in_plan(
    points: pd.DataFrame, design: pd.DataFrame, calibrated: Calibrated, settings: JobSettings
) -> list[Problem]:
    plan = calibrated.plan
    if plan is None:
        return []
    centre = plan.used_points.mean(axis=0)
    reach = float(np.linalg.norm(plan.used_points - centre, axis=1).max())
    distance = np.linalg.norm(floats(points, ["north", "east"]) - centre, axis=1)
    # A direction that was given is not extrapolated.
    is_expected = plan.result.method == "shift" or settings.site.design_is_far in ("plan", "both")
    outside = (distance > FAR_OUTSIDE * reach) & (not is_expected)
    worst = float(points["predicted_error"].max())
    limit = settings.calibration.max_predicted_error or 2 * (plan.result.tolerance or 0)
    if worst <= limit and not outside.any():
        return []
    what = "The control is too weak for the design"
    if outside.any():
        what = (
            f"{counted(int(outside.sum()), 'design point')} "
            f"({listing(texts(points[outside], 'name'))}) far outside the control, up to "
            f"{distance.max():,.0f} m from its centre"
        )
    message = f"{what}; the predicted error reaches {millimetres(worst)}"
    if worst > limit:
        message += f", over max_predicted_error of {millimetres(limit)}"
    message += (
        ". Check the design's coordinate system, units and axis order, or add control around it."
    )
    report = error if worst > limit else warning
    return [report("design_outside_control", message, *_source_of_worst(design, distance))]


def _in_height(
    points: pd.DataFrame, design: pd.DataFrame, calibrated: Calibrated, settings: JobSettings
) -> list[Problem]:
    """It warns where two standard errors pass the tolerance, and withholds as in plan."""
    errors = np.nan_to_num(floats(points, "predicted_height_error"))
    options = settings.calibration
    tolerance = options.height_tolerance or TOLERANCE_IN_SIGMAS * height_sigma(options)
    limit = options.max_predicted_height_error or 2 * tolerance
    is_weak = errors > (options.max_predicted_height_error or tolerance / 2)
    if not is_weak.any():
        return []
    worst = float(errors.max())
    over = f", over max_predicted_height_error of {millimetres(limit)}" if worst > limit else ""
    message = (
        f"The heights of {counted(int(is_weak.sum()), 'design point')} "
        f"({listing(texts(points[is_weak], 'name'))}) are extrapolated from the control; their "
        f"predicted error reaches {millimetres(worst)}{over}. Shoot a benchmark near them, or name "
        "a geoid grid in [site] geoid and fit a shift."
    )
    report = error if worst > limit else warning
    return [report("height_extrapolated", message, *_source_of_worst(design, errors))]


def _source_of_worst(design: pd.DataFrame, values: Floats) -> tuple[str, int | None]:
    row = int(np.argmax(values))
    return str(design["file"].iloc[row]), max(0, int(design["line"].iloc[row])) or None
