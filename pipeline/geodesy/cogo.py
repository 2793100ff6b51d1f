"""Coordinate geometry in the plane. Points are (north, east) along the last axis."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pipeline.geodesy.angles import azimuth
from schemas.tables import Floats


def heading(bearing: ArrayLike) -> Floats:
    """The unit vector along an azimuth."""
    return np.stack([np.cos(bearing), np.sin(bearing)], axis=-1)


def direct(start: ArrayLike, bearing: ArrayLike, distance: ArrayLike) -> Floats:
    """
    >>> direct([10, 10], math.pi / 2, 5).round(9).tolist()
    [10.0, 15.0]
    """
    return np.asarray(
        np.asarray(start, dtype=float)
        + heading(bearing) * np.asarray(distance, dtype=float)[..., None]
    )


def inverse(start: ArrayLike, end: ArrayLike) -> tuple[Floats, Floats]:
    """The azimuth and distance from `start` to `end`."""
    offset = np.asarray(end, dtype=float) - np.asarray(start, dtype=float)
    return azimuth(offset), np.hypot(offset[..., 0], offset[..., 1])


def along_and_across(offset: ArrayLike, bearing: ArrayLike) -> tuple[Floats, Floats]:
    """An offset's parts along an azimuth, and square to its right."""
    north, east = np.moveaxis(np.asarray(offset, dtype=float), -1, 0)
    cosine, sine = np.cos(bearing), np.sin(bearing)
    return north * cosine + east * sine, east * cosine - north * sine


def intersect_lines(
    first: ArrayLike, first_bearing: float, second: ArrayLike, second_bearing: float
) -> Floats | None:
    """Where two endless lines cross; None if they are parallel."""
    crossing = math.sin(first_bearing - second_bearing)
    if abs(crossing) < 1e-9:
        return None
    _, across = along_and_across(np.subtract(second, first), second_bearing)
    return direct(first, first_bearing, across / crossing)


def intersect_circles(
    first: ArrayLike, first_radius: float, second: ArrayLike, second_radius: float
) -> list[Floats]:
    """The point to the right of the line from `first` to `second`, then the one to its left."""
    bearing, base = map(float, inverse(first, second))
    if base == 0 or first_radius == 0:
        return []
    cosine = (base**2 + first_radius**2 - second_radius**2) / (2 * base * first_radius)
    if abs(cosine) > 1 + 1e-12:
        return []
    turn = math.acos(max(-1.0, min(1.0, cosine)))
    return [direct(first, bearing + side * turn, first_radius) for side in (1, -1)]


def intersect_line_and_circle(
    start: ArrayLike, bearing: float, centre: ArrayLike, radius: float
) -> list[Floats]:
    """In the order in which the line meets them."""
    along, across = map(float, along_and_across(np.subtract(centre, start), bearing))
    if abs(across) > radius:
        return []
    half_chord = math.sqrt(radius**2 - across**2)
    return [direct(start, bearing, along + side * half_chord) for side in (-1, 1)]
