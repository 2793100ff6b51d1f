"""Settles which of a list's X and Y is north, from the fit or from where the points lie."""

from collections.abc import Callable

import numpy as np

from pipeline.calibration.consensus import RIVAL_MARGIN
from pipeline.calibration.horizontal import PlanCalibration
from pipeline.site.point_list import PointList
from schemas.problems import Problem, error, info, warning
from schemas.tables import Floats

# The wrong order must put a list this many times further away than the right one.
_CLEARLY_FURTHER = 20


def _meaning(swap: bool) -> str:
    return "X is east" if swap else "X is north"


def refusal(points: PointList) -> Problem:
    return error(
        "axis_order",
        "Columns X and Y do not say which is north, and the data does not settle it. Head the "
        f'columns north and east; or, in job.toml, under [files."{points.file}"], set '
        'axis_order = "north-east" if X is north, or "east-north" if X is east.',
        points.file,
    )


def order_by_fit(
    points: PointList, fit: Callable[[PointList], PlanCalibration]
) -> tuple[bool | None, Problem]:
    """Whether to swap X and Y: only one order fits, as the other is a mirror image."""
    trials = [fit(points.settled(swap)) for swap in (False, True)]
    costs = [
        trial.cost if np.linalg.det(trial.fit.matrix) > 0 else np.inf
        for trial in trials
        if trial.fit
    ]
    if len(costs) < 2 or min(costs) + 4 * RIVAL_MARGIN >= max(costs):
        return None, refusal(points)
    swap = costs[1] < costs[0]
    message = f"{_meaning(swap)} in this list, as only that order fits the measurements."
    return swap, info("axis_order_settled", message, points.file)


def order_of_design(
    design: PointList, site: Floats, control_swap: bool | None
) -> tuple[bool | None, Problem]:
    """Whether to swap the design's X and Y, given points known to be on the site."""
    centre = np.median(design.coordinates[:, :2], axis=0)
    site_centre = np.median(site, axis=0)
    reach = max(float(np.linalg.norm(site - site_centre, axis=1).max()), 10.0)
    gaps = [float(np.linalg.norm(order - site_centre)) for order in (centre, centre[::-1])]
    if max(gaps) > _CLEARLY_FURTHER * max(min(gaps), reach):
        swap = gaps[1] < gaps[0]
        message = f"{_meaning(swap)} in this list, as only that order puts it on the site."
        return swap, info("axis_order_settled", message, design.file)
    if control_swap is None:
        return None, refusal(design)
    message = (
        f"{_meaning(control_swap)} in the control, and the design's X was taken to mean the same. "
        "If the design came from elsewhere, check that; head its columns north and east, or set "
        "axis_order in job.toml."
    )
    return control_swap, warning("axis_order_settled", message, design.file)
