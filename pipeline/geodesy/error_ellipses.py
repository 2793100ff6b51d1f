"""The standard error ellipse of a position in plan, from its 2 x 2 covariance matrix."""

import math

import numpy as np

from schemas.tables import Floats


def standard_ellipses(covariances: Floats) -> tuple[Floats, Floats, Floats]:
    """Each matrix's semi-major and semi-minor axes, and the major's azimuth in radians.

    A matrix begins with north and east. The squared semi-axes are the eigenvalues,
    (nn + ee)/2 +- sqrt(((nn - ee)/2)^2 + ne^2), and the major axis has
    tan(2 azimuth) = 2 ne / (nn - ee). Ghilani (2010), Adjustment Computations, chapter 19.
    """
    north = covariances[..., 0, 0]
    east = covariances[..., 1, 1]
    both = covariances[..., 0, 1]
    mean = (north + east) / 2
    half_difference = np.hypot((north - east) / 2, both)
    # Rounding can leave a variance of zero slightly negative.
    major = np.sqrt(np.maximum(mean + half_difference, 0))
    minor = np.sqrt(np.maximum(mean - half_difference, 0))
    return major, minor, (np.arctan2(2 * both, north - east) / 2) % math.pi


def worst_error(covariance: Floats) -> float:
    """The standard error in the direction where it is largest: the semi-major axis.

    >>> worst_error(np.array([[5.0, 4.0], [4.0, 5.0]]))
    3.0
    """
    return float(standard_ellipses(covariance)[0])
