"""Sights along a slope, on a curved earth and through air that bends them.

A sight of ground length c spans the angle c / R at the earth's centre, and the ray bends by k
times that, where k is the coefficient of refraction. Seen from the middle of the line, the zenith
angle is therefore smaller than the one measured by (1 - k) c / 2R. This is one-way trigonometric
levelling, as in Rüeger, Electronic Distance Measurement (1996).
"""

import numpy as np

from schemas.earth import MEAN_RADIUS
from schemas.tables import Floats


def curvature_angle(
    horizontal: Floats, refraction: float, radius: Floats | float = MEAN_RADIUS
) -> Floats:
    """(1 - k) c / 2R, in radians, for a horizontal distance and an earth radius in metres."""
    return (1 - refraction) * horizontal / (2 * radius)


def curvature_rise(horizontal: Floats, refraction: float) -> Floats:
    """How far a level sight ends above the level surface: (1 - k) c^2 / 2R, in metres.

    >>> round(float(curvature_rise(np.array(1000.0), 0.13)), 3)
    0.068
    """
    return horizontal * curvature_angle(horizontal, refraction)


def reduce_slope(slope: Floats, zenith: Floats, refraction: float) -> tuple[Floats, Floats]:
    """The horizontal distance at the sight's mean height, and the rise from axis to target.

    `slope` and both results are in metres, and `zenith` is in radians in face 1. With e the
    curvature angle for the mean radius, they are S sin(z - e) and S cos(z - e).

    >>> [round(float(v), 4) for v in reduce_slope(np.array(800.0), np.radians(90), 0.13)]
    [800.0, 0.0437]
    """
    midway_zenith = zenith - curvature_angle(slope * np.sin(zenith), refraction)
    return slope * np.sin(midway_zenith), slope * np.cos(midway_zenith)


def radius_corrections(
    horizontal: Floats, rise: Floats, refraction: float, radius: Floats
) -> tuple[Floats, Floats]:
    """What to add to `reduce_slope`'s results once the radius along the sight is known, in metres.

    The radius differs from the mean by up to 0.6%, which is 1.5 mm of height at 2 km.
    """
    turn = curvature_angle(horizontal, refraction, radius) - curvature_angle(horizontal, refraction)
    return -rise * turn, horizontal * turn
