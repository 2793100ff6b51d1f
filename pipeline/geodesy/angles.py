"""All arithmetic on angles: radians, clockwise from north."""

import math

import numpy as np
from numpy.typing import ArrayLike

from schemas.tables import Floats

_SECONDS_PER_DEGREE = 3600


def wrap_positive(angle: ArrayLike) -> Floats:
    """The same direction in [0, 2 pi), in radians.

    >>> float(wrap_positive(-1e-20))
    0.0
    """
    wrapped = np.mod(np.asarray(angle, dtype=float), math.tau)
    # The remainder of a tiny negative angle rounds up to a full turn.
    return np.where(wrapped == math.tau, 0.0, wrapped)


def wrap_signed(angle: ArrayLike) -> Floats:
    """The same direction in [-pi, pi], in radians. A small angle is left exactly as it is.

    >>> round(math.degrees(wrap_signed(math.radians(350))), 9)
    -10.0
    """
    angle = np.asarray(angle, dtype=float)
    return np.asarray(angle - math.tau * np.round(angle / math.tau))


def azimuth(offset: ArrayLike) -> Floats:
    """The azimuth in [0, 2 pi) radians of (north, east) offsets, held in the last axis.

    >>> math.degrees(azimuth([0.0, -5.0]))
    270.0
    """
    offset = np.asarray(offset, dtype=float)
    return wrap_positive(np.arctan2(offset[..., 1], offset[..., 0]))


def mean_direction(angles: ArrayLike, weights: ArrayLike | None = None) -> float:
    """The weighted mean, in radians, of angles that lie within half a turn of each other.

    The differences from the first angle are averaged, so the angles may lie either side of zero.

    >>> round(math.degrees(mean_direction(np.radians([359, 3]))), 9)
    1.0
    """
    angles = np.asarray(angles, dtype=float)
    if weights is not None:
        weights = np.asarray(weights, dtype=float)
    mean_offset = np.average(wrap_signed(angles - angles[0]), weights=weights)
    return float(wrap_positive(angles[0] + mean_offset))


def format_dms(angle: float, decimals: int = 0) -> str:
    """An angle in radians as degrees, minutes and seconds, with `decimals` places of seconds.

    It is rounded once, to a whole count of the last place, so that 60 never shows.

    >>> print(format_dms(math.radians(-10.99999999), 1))
    -11°00'00.0"
    """
    ticks_per_second = 10**decimals
    ticks_per_turn = 360 * _SECONDS_PER_DEGREE * ticks_per_second
    ticks = round(abs(math.degrees(angle)) * _SECONDS_PER_DEGREE * ticks_per_second)
    ticks %= ticks_per_turn
    whole_minutes, rest = divmod(ticks, 60 * ticks_per_second)
    degrees, minutes = divmod(whole_minutes, 60)
    seconds = rest / ticks_per_second
    sign = "-" if angle < 0 and ticks else ""
    width = len("00.") + decimals if decimals else len("00")
    return f"{sign}{degrees}°{minutes:02}'{seconds:0{width}.{decimals}f}\""
