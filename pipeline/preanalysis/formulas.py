"""Closed forms for planning traverses, choosing instruments and sharing out an error budget.

Lengths and their errors are in metres, angles and theirs in radians. In the formulas, m_s is the
standard error of one side, m_b that of one angle, and n the number of sides. They are the
classical results of propagating independent errors along a traverse.
"""

import math

import numpy as np

from pipeline.geodesy.cogo import along_and_across, inverse
from schemas.norms import SIGMAS
from schemas.tables import Floats
from schemas.units import ARCSECOND

# Plainest first: each class, its angle error in arc seconds, and its distance error in metres.
_INSTRUMENTS = (("routine", 10.0, 0.005), ("accurate", 5.0, 0.004), ("precision", 1.0, 0.001))
# A traverse counts as straight while it keeps within a tenth of its length from its closing line,
# and each side keeps within this angle of that line.
_STRAIGHT_RATIO = 10
_STRAIGHT_ANGLE = math.radians(20)
# Keeps a whole number of sets from being rounded up by floating-point error.
_COUNT_ROUNDING = 1e-9


def straight_end_error(
    length: float, sides: int, distance_sigma: float, angle_sigma: float
) -> float:
    """The position error, in metres, at the end of a straight traverse of total `length` L.

    M^2 = n m_s^2 + (m_b L)^2 (n + 3) / 12, for equal sides and angles that were adjusted first.

    >>> round(straight_end_error(3000, 10, 0.02, 2 * ARCSECOND), 3)
    0.07
    """
    return math.sqrt(sides * distance_sigma**2 + (angle_sigma * length) ** 2 * (sides + 3) / 12)


def bent_end_error(points: Floats, distance_sigma: float, angle_sigma: float) -> float:
    """The position error, in metres, at the end of a traverse through (north, east) `points`.

    M^2 = n m_s^2 + m_b^2 sum(D^2), where D runs from each point to their centroid. The angles are
    taken to have been adjusted first.
    """
    spread = float(np.sum((points - points.mean(axis=0)) ** 2))
    return math.sqrt((len(points) - 1) * distance_sigma**2 + angle_sigma**2 * spread)


def is_bent(points: Floats) -> bool:
    """Whether a traverse strays too far from its closing line for the straight formula."""
    closing_bearing, _ = inverse(points[0], points[-1])
    along, across = along_and_across(np.diff(points, axis=0), closing_bearing)
    length = np.hypot(along, across).sum()
    largest_offset = np.abs(np.cumsum(across)).max()
    largest_angle = np.abs(np.arctan2(across, along)).max()
    return bool(largest_offset > length / _STRAIGHT_RATIO or largest_angle > _STRAIGHT_ANGLE)


def traverse_needs(sides: int, mean_side: float, ratio: float) -> tuple[float, float]:
    """The angle error (radians) and side error (metres) that just meet a limit of 1:`ratio`.

    This is `straight_end_error` solved with its two terms equal. With T the ratio and S the mean
    side in metres, m_b = sqrt(12 / (n + 3)) / (2 T sqrt 2) and m_s = S sqrt(n) / (2 T sqrt 2).
    """
    share = 1 / (SIGMAS * ratio * math.sqrt(2))
    return share * math.sqrt(12 / (sides + 3)), share * mean_side * math.sqrt(sides)


def instrument_class(angle_sigma: float, distance_sigma: float) -> str | None:
    """The plainest class of instrument within these errors (radians, metres), if there is one.

    NaN stands for a quantity that the network does not measure, so any class will do for it.

    >>> instrument_class(6 * ARCSECOND, math.nan)
    'accurate'
    """
    for name, angle, distance in _INSTRUMENTS:
        suits_angles = math.isnan(angle_sigma) or angle * ARCSECOND <= angle_sigma
        suits_distances = math.isnan(distance_sigma) or distance <= distance_sigma
        if suits_angles and suits_distances:
            return name
    return None


def sets_needed(one_set: float, wanted: float) -> int:
    """How many sets bring the error `one_set` down to `wanted`: (one_set / wanted)^2, rounded up.

    Both errors are in the same unit.

    >>> sets_needed(5, 2)
    7
    """
    return max(1, math.ceil((one_set / wanted) ** 2 - _COUNT_ROUNDING))


def split_budget(total: float, stages: int, step: float) -> list[float]:
    """An error for each stage of control, in the unit of `total`.

    Their squares add up to the square of `total`, and each is `step` times the one before.

    >>> [round(error, 3) for error in split_budget(0.1, 3, 2)]
    [0.022, 0.044, 0.087]
    """
    shares = step ** np.arange(stages)
    return list((total * shares / np.linalg.norm(shares)).tolist())


def longest_level_line(error: float, km_limit: float) -> float:
    """The length in metres of the levelled line whose permitted misclosure is twice `error`.

    A line of L km may misclose by `km_limit` sqrt(L). Both arguments are in metres.
    """
    kilometres = (SIGMAS * error / km_limit) ** 2
    return 1000 * kilometres
