"""The textbook's closed forms for planning: traverses, instruments and error budgets."""

import math

import numpy as np

from pipeline.geodesy.cogo import along_and_across, inverse
from schemas.tables import Floats
from schemas.units import ARCSECOND

# Each class's best angle in arc seconds, and best distance in metres.
_INSTRUMENTS = (("routine", 10.0, 0.005), ("accurate", 5.0, 0.004), ("precision", 1.0, 0.001))


def straight_end_error(
    length: float, sides: int, distance_sigma: float, angle_sigma: float
) -> float:
    """Of a straight traverse whose angles were adjusted first."""
    return math.sqrt(sides * distance_sigma**2 + (angle_sigma * length) ** 2 * (sides + 3) / 12)


def bent_end_error(points: Floats, distance_sigma: float, angle_sigma: float) -> float:
    spread = float(np.sum((points - points.mean(axis=0)) ** 2))
    return math.sqrt((len(points) - 1) * distance_sigma**2 + angle_sigma**2 * spread)


def is_bent(points: Floats) -> bool:
    """It leaves its closing line by over a tenth of its length, or by 20 degrees."""
    bearing = inverse(points[0], points[-1])[0]
    along, across = along_and_across(np.diff(points, axis=0), bearing)
    return bool(
        np.abs(np.cumsum(across)).max() > np.hypot(along, across).sum() / 10
        or np.abs(np.arctan2(across, along)).max() > math.radians(20)
    )


def traverse_needs(sides: int, mean_side: float, ratio: float) -> tuple[float, float]:
    """The angle and distance errors that share a limit of 1:`ratio` equally."""
    share = 1 / (2 * ratio * math.sqrt(2))
    return share * math.sqrt(12 / (sides + 3)), share * mean_side * math.sqrt(sides)


def instrument_class(angle_sigma: float, distance_sigma: float) -> str | None:
    """The plainest class that is good enough; NaN asks nothing."""
    return next(
        (
            name
            for name, angle, distance in _INSTRUMENTS
            if not (angle * ARCSECOND > angle_sigma or distance > distance_sigma)
        ),
        None,
    )


def sets_needed(one_set: float, wanted: float) -> int:
    return max(1, math.ceil((one_set / wanted) ** 2 - 1e-9))


def split_budget(total: float, stages: int, step: float) -> list[float]:
    """Errors that add up in squares to `total`, each `step` times the one before."""
    shares = step ** np.arange(stages)
    return list((total * shares / np.linalg.norm(shares)).tolist())


def longest_level_line(error: float, km_limit: float) -> float:
    """In metres: the line whose permitted misclosure is twice `error`."""
    return 1000 * (2 * error / km_limit) ** 2
