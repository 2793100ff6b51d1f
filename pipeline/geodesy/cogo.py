"""Coordinate geometry in the plane.

Points are (north, east) along the last axis. Coordinates, distances and radii are in metres.
A bearing is an azimuth: radians, clockwise from north. The methods are those of Ghilani and
Wolf (2012), Elementary Surveying, chapters 10 and 11.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from pipeline.geodesy.angles import azimuth
from schemas.tables import Floats

# Lines that cross at less than this many radians (0.0002") are taken as parallel.
_PARALLEL = 1e-9
# For circles that just touch, rounding can carry a cosine this far beyond 1.
_COSINE_ROUNDING = 1e-12


def heading(bearing: ArrayLike) -> Floats:
    """The unit vector along an azimuth."""
    return np.stack([np.cos(bearing), np.sin(bearing)], axis=-1)


def direct(start: ArrayLike, bearing: ArrayLike, distance: ArrayLike) -> Floats:
    """The point `distance` metres from `start`: dN = S cos(bearing), dE = S sin(bearing).

    >>> direct([10, 10], math.pi / 2, 5).round(9).tolist()
    [10.0, 15.0]
    """
    offset = heading(bearing) * np.asarray(distance, dtype=float)[..., None]
    return np.asarray(np.asarray(start, dtype=float) + offset)


def inverse(start: ArrayLike, end: ArrayLike) -> tuple[Floats, Floats]:
    """The azimuth atan2(dE, dN) in radians, and the distance in metres, from `start` to `end`.

    >>> bearing, distance = inverse([100, 200], [103, 204])
    >>> round(math.degrees(bearing), 4), float(distance)
    (53.1301, 5.0)
    """
    offset = np.asarray(end, dtype=float) - np.asarray(start, dtype=float)
    return azimuth(offset), np.hypot(offset[..., 0], offset[..., 1])


def along_and_across(offset: ArrayLike, bearing: ArrayLike) -> tuple[Floats, Floats]:
    """The components of a (north, east) offset along an azimuth and square to its right, in metres.

    Facing east, a point to the north is on the left:

    >>> [round(float(part), 9) for part in along_and_across([3, 4], math.pi / 2)]
    [4.0, -3.0]
    """
    north, east = np.moveaxis(np.asarray(offset, dtype=float), -1, 0)
    cosine, sine = np.cos(bearing), np.sin(bearing)
    return north * cosine + east * sine, east * cosine - north * sine


def intersect_lines(
    first: ArrayLike, first_bearing: float, second: ArrayLike, second_bearing: float
) -> Floats | None:
    """Where two endless lines cross, each given by a point and an azimuth; None if parallel.

    By the sine rule, the distance along the first line is the perpendicular distance from
    `first` to the second line, over the sine of the angle between the lines.

    >>> intersect_lines([0, 0], math.radians(45), [0, 10], math.radians(315)).round(9).tolist()
    [5.0, 5.0]
    """
    sine = math.sin(first_bearing - second_bearing)
    if abs(sine) < _PARALLEL:
        return None
    _, across = along_and_across(np.subtract(second, first), second_bearing)
    return direct(first, first_bearing, across / sine)


def intersect_circles(
    first: ArrayLike, first_radius: float, second: ArrayLike, second_radius: float
) -> list[Floats]:
    """Where two circles meet, each given by its centre and radius; empty if they do not.

    The cosine rule gives the angle at `first`. The point to the right of the line from `first` to
    `second` comes first, then the one to its left.

    >>> [point.round(9).tolist() for point in intersect_circles([0, 0], 5, [6, 0], 5)]
    [[3.0, 4.0], [3.0, -4.0]]
    """
    bearing, base = map(float, inverse(first, second))
    if base == 0 or first_radius == 0:
        return []
    cosine = (base**2 + first_radius**2 - second_radius**2) / (2 * base * first_radius)
    if abs(cosine) > 1 + _COSINE_ROUNDING:
        return []
    turn = math.acos(max(-1.0, min(1.0, cosine)))
    return [direct(first, bearing + side * turn, first_radius) for side in (1, -1)]


def intersect_line_and_circle(
    start: ArrayLike, bearing: float, centre: ArrayLike, radius: float
) -> list[Floats]:
    """Where an endless line meets a circle, in order along `bearing`; empty if it misses.

    The points lie half a chord either side of the foot of the perpendicular from the centre.

    >>> [point.round(9).tolist() for point in intersect_line_and_circle([0, 0], 0, [10, 3], 5)]
    [[6.0, 0.0], [14.0, 0.0]]
    """
    along, across = map(float, along_and_across(np.subtract(centre, start), bearing))
    if abs(across) > radius:
        return []
    half_chord = math.sqrt(radius**2 - across**2)
    return [direct(start, bearing, along + side * half_chord) for side in (-1, 1)]
