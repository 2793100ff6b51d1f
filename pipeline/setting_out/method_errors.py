"""The standard error of a point's position, for each classical method of setting it out.

Lengths and their errors are in metres, angles and theirs in radians. Each formula propagates
independent errors through the method's geometry, to first order (Ghilani 2010, Adjustment
Computations, chapter 6). A position error is sqrt(sd_north^2 + sd_east^2).

`ends` is the position error of each end of the base, centring included. `marking` is the error of
marking the point once it has been found.
"""

import numpy as np
from numpy.typing import ArrayLike

from schemas.tables import Floats


def _root_sum(*terms: ArrayLike) -> Floats:
    """The root of the sum of squares, by which independent errors combine."""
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
    """For a point at `distance` from the station and at `angle` from a backsight `base` away.

        m^2 = sd_distance^2 + (sd_angle distance)^2 + ends^2 (1 + r^2 - r cos(angle)) + marking^2

    with r = distance / base. For 100 m at 1:5000, 45 degrees at 10", and 10 mm control 250 m apart:

    >>> error = polar(100.0, np.radians(45), 250, 0.020, np.radians(10 / 3600), 0.010, 0)
    >>> round(float(error), 4)
    0.0226
    """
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
    """For a point set out by a distance along a line and an `offset` square to it.

        m^2 = sd_along^2 + sd_across^2 + (sd_angle offset)^2 + ends^2 + marking^2

    `sd_along` and `sd_across` are the errors of the two lengths, and `sd_angle` of the right angle.
    """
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
    """For a point where two sights cross, turned from the ends of a base of length `base`.

        m^2 = (first^2 + second^2) ((sd_angle / sine)^2 + (ends / base)^2) + marking^2

    `first` and `second` are the sights' lengths, and `sine` is of the angle at which they cross.
    """
    per_metre = _root_sum(sd_angle / sine, ends / np.asarray(base))
    return _root_sum(np.hypot(first, second) * per_metre, marking)


def distance_intersection(
    sd_first: ArrayLike, sd_second: ArrayLike, sine: ArrayLike, ends: float, marking: float
) -> Floats:
    """For a point where two distances meet, measured from the ends of a base.

        m^2 = (sd_first^2 + sd_second^2 + ends^2) / sine^2 + marking^2

    `sine` is of the angle at which the two lines cross.
    """
    return _root_sum(_root_sum(sd_first, sd_second, ends) / np.asarray(sine), marking)


def by_gnss(line: ArrayLike, calibration: ArrayLike, pole: float, marking: float) -> Floats:
    """For a point set out by RTK: m^2 = line^2 + calibration^2 + pole^2 + marking^2.

    The terms are the errors of the GNSS line, of the site calibration at the point, and of plumbing
    the pole. Lysko (2020), thesis on RTN setting out, Lviv Polytechnic, has the first and the last.
    """
    return _root_sum(line, calibration, pole, marking)


def design_level(benchmark: float, reading: float, marking: float) -> float:
    """For a height set out by level: m^2 = benchmark^2 + 2 reading^2 + marking^2.

    `reading` is the error of one staff reading. It counts twice, for backsight and foresight.
    """
    return float(_root_sum(benchmark, reading, reading, marking))
