"""All arithmetic on angles: radians, clockwise from north."""

import math

import numpy as np
from numpy.typing import ArrayLike

from schemas.tables import Floats


def wrap_positive(angle: ArrayLike) -> Floats:
    """Into [0, 2 pi).

    >>> float(wrap_positive(-1e-20))
    0.0
    """
    wrapped = np.mod(np.asarray(angle, dtype=float), math.tau)
    # The remainder of a tiny negative angle rounds up to a full turn.
    return np.where(wrapped == math.tau, 0.0, wrapped)


def wrap_signed(angle: ArrayLike) -> Floats:
    """Into [-pi, pi], leaving a small angle exactly as it is."""
    angle = np.asarray(angle, dtype=float)
    return np.asarray(angle - math.tau * np.round(angle / math.tau))


def azimuth(offset: ArrayLike) -> Floats:
    """The azimuth of (north, east) offsets, held in the last axis.

    >>> math.degrees(azimuth([0.0, -5.0]))
    270.0
    """
    offset = np.asarray(offset, dtype=float)
    return wrap_positive(np.arctan2(offset[..., 1], offset[..., 0]))


def mean_direction(angles: ArrayLike, weights: ArrayLike | None = None) -> float:
    """The mean of angles that lie within half a turn of each other, across zero too."""
    angles = np.asarray(angles, dtype=float)
    mean_offset = np.average(
        wrap_signed(angles - angles[0]),
        weights=np.asarray(weights, dtype=float) if weights is not None else None,
    )
    return float(wrap_positive(angles[0] + mean_offset))


def format_dms(angle: float, decimals: int = 0) -> str:
    """Degrees, minutes and seconds, rounded once so that 60 never shows.

    >>> print(format_dms(math.radians(-10.99999999), 1))
    -11°00'00.0"
    """
    per_second = 10**decimals
    ticks = round(abs(math.degrees(angle)) * 3600 * per_second) % (360 * 3600 * per_second)
    minutes, rest = divmod(ticks, 60 * per_second)
    sign = "-" if angle < 0 and ticks else ""
    width = 2 + (decimals + 1 if decimals else 0)
    return f"{sign}{minutes // 60}°{minutes % 60:02}'{rest / per_second:0{width}.{decimals}f}\""
