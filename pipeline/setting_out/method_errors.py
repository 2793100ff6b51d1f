"""Standard errors of position by each classical method, in metres and radians.

`ends` is the position error of each end of the base, with centring; `marking` is that of
fixing the point.
"""

import numpy as np
from numpy.typing import ArrayLike

from schemas.tables import Floats


def _root_sum(*terms: ArrayLike) -> Floats:
    return np.asarray(np.sqrt(sum(np.square(np.asarray(term, dtype=float)) for term in terms)))


def polar(
    distance: Floats,
    angle: Floats,
    base: float,
    sd_distance: ArrayLike,
    sd_angle: float,
    ends: float,
    marking: float,
) -> Floats:
    ratio = distance / base
    return _root_sum(
        sd_distance,
        sd_angle * distance,
        ends * np.sqrt(1 + ratio**2 - ratio * np.cos(angle)),
        marking,
    )


def rectangular(
    offset: ArrayLike,
    sd_along: ArrayLike,
    sd_across: ArrayLike,
    sd_angle: float,
    ends: float,
    marking: float,
) -> Floats:
    """`offset` is the leg that is laid off square to the other."""
    return _root_sum(sd_along, sd_across, sd_angle * np.asarray(offset), ends, marking)


def angle_intersection(
    first: Floats,
    second: Floats,
    sine: Floats,
    base: ArrayLike,
    sd_angle: float,
    ends: float,
    marking: float,
) -> Floats:
    """`first` and `second` are the ranges, and `sine` is of the angle at which they cross."""
    return _root_sum(
        np.hypot(first, second) * _root_sum(sd_angle / sine, ends / np.asarray(base)), marking
    )


def distance_intersection(
    sd_first: ArrayLike, sd_second: ArrayLike, sine: ArrayLike, ends: float, marking: float
) -> Floats:
    return _root_sum(_root_sum(sd_first, sd_second, ends) / np.asarray(sine), marking)


def by_gnss(line: ArrayLike, calibration: ArrayLike, pole: float, marking: float) -> Floats:
    return _root_sum(line, calibration, pole, marking)


def design_level(benchmark: float, reading: float, marking: float) -> float:
    return float(_root_sum(benchmark, reading, reading, marking))
