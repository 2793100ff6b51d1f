"""Sights along a slope, reduced to the horizontal with curvature and refraction."""

import numpy as np

from pipeline.geodesy.ellipsoid import MEAN_RADIUS
from schemas.tables import Floats


def curvature_rise(horizontal: Floats, refraction: float) -> Floats:
    """How far a level sight ends above the level surface, in metres.

    >>> round(float(curvature_rise(np.array(1000.0), 0.13)), 3)
    0.068
    """
    return (1 - refraction) * horizontal**2 / (2 * MEAN_RADIUS)


def reduce_slope(slope: Floats, zenith: Floats, refraction: float) -> tuple[Floats, Floats]:
    """The horizontal distance at the sight's mean height, and the rise from axis to target."""
    across, up = slope * np.sin(zenith), slope * np.cos(zenith)
    horizontal = across - (1 - refraction) * across * up / (2 * MEAN_RADIUS)
    return horizontal, up + curvature_rise(across, refraction)
