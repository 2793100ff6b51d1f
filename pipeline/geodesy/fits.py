"""Least-squares and minimax transformations between two sets of plane coordinates.

Points are rows of (north, east) in metres, paired by row and weighted equally. The methods are:

- "shift": a shift alone;
- "rigid": a shift and a rotation, with a scale of exactly 1;
- "helmert": a shift, a rotation and one scale;
- "affine": a shift and any 2 x 2 matrix;
- "minimax": as "rigid", but making the largest residual least.

The rigid and Helmert fits are the closed form of Umeyama (1991), "Least-squares estimation of
transformation parameters between two point patterns", in two dimensions.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.minimax import least_largest_miss
from schemas.tables import Flags, Floats

PARAMETERS = {"shift": 2, "rigid": 3, "minimax": 3, "helmert": 4, "affine": 6}

# Rounding here lets a rigid fit report a scale of exactly 1.
_SCALE_DECIMALS = 14
# In square metres. It keeps the scale finite when all the source points coincide.
_LEAST_SPREAD = 1e-12


@dataclass(frozen=True, eq=False)
class PlaneFit:
    """target = origin + matrix @ source, for (north, east) in metres."""

    origin: Floats
    matrix: Floats

    def apply(self, source: Floats) -> Floats:
        return self.origin + source @ self.matrix.T

    def invert(self, target: Floats) -> Floats:
        return (target - self.origin) @ np.linalg.inv(self.matrix).T

    @property
    def rotation(self) -> float:
        """Radians, clockwise; for an affine fit, that of the nearest rotation."""
        (a, b), (c, d) = self.matrix
        return math.atan2(c - b, a + d)

    @property
    def scale(self) -> float:
        """Target length over source length; for an affine fit, the geometric mean of its two."""
        (a, b), (c, d) = self.matrix
        return round(math.sqrt(abs(a * d - b * c)), _SCALE_DECIMALS)


IDENTITY = PlaneFit(np.zeros(2), np.eye(2))


def turned_by(angle: float) -> PlaneFit:
    """A rotation about the origin that adds `angle` radians to every azimuth."""
    return PlaneFit(np.zeros(2), _rotations(np.asarray(angle)))


def fewest_points(method: str) -> int:
    """How many points determine a fit, leaving no check on it."""
    return math.ceil(PARAMETERS[method] / 2)


def fit_plane(method: str, source: Floats, target: Floats) -> PlaneFit:
    """The transformation by `method` that best takes `source` to `target`, both in metres.

    >>> fit = fit_plane("rigid", np.array([[0.0, 0], [10, 0]]), np.array([[5.0, 5], [5, 15]]))
    >>> math.degrees(fit.rotation), fit.origin.round(9).tolist()
    (90.0, [5.0, 5.0])
    """
    source_centre = source.mean(axis=0)
    target_centre = target.mean(axis=0)
    source = source - source_centre
    target = target - target_centre
    everything = np.ones((1, len(source)), dtype=bool)
    matrices, _ = _fit_subsets(method, source, target, everything)
    matrix = matrices[0]
    shift = np.zeros(2)
    if method == "minimax":
        matrix, shift = _minimax(source, target, matrix)
    return PlaneFit(target_centre + shift - matrix @ source_centre, matrix)


def subset_misses(method: str, source: Floats, target: Floats, subsets: Flags) -> Floats:
    """For each subset (a row), how far its least-squares fit misses every point, in metres."""
    # Centring keeps the moments' digits, and no wild point can drag a median away.
    source = source - np.median(source, axis=0)
    target = target - np.median(target, axis=0)
    matrices, shifts = _fit_subsets(method, source, target, subsets)
    miss = matrices @ source.T + shifts[:, :, None] - target.T
    return np.hypot(miss[:, 0], miss[:, 1])


def position_cofactors(method: str, control: Floats, points: Floats) -> Floats:
    """The variance (north plus east) that a fit to `control` gives each of `points`.

    The unit is the variance of one control coordinate. For n control points at distances d
    from their centroid, and a point at distance r from it, error propagation gives
    2/n + k r^2 / sum(d^2), where k is 1 for a rigid fit and 2 for a Helmert fit.

    >>> square = np.array([[1.0, 1], [1, -1], [-1, -1], [-1, 1]])
    >>> position_cofactors("helmert", square, np.array([[0.0, 0], [1, 1]])).tolist()
    [0.5, 1.0]
    """
    centre = control.mean(axis=0)
    control = control - centre
    points = points - centre
    from_shift = 2 / len(control)
    if method == "shift":
        return np.full(len(points), from_shift)
    if method == "affine":
        inverse_moments = np.linalg.pinv(control.T @ control)
        from_matrix: Floats = 2 * np.einsum("ni,ij,nj->n", points, inverse_moments, points)
    else:
        matrix_parameters = PARAMETERS[method] - 2
        from_matrix = matrix_parameters * np.sum(points**2, axis=1) / np.sum(control**2)
    return from_shift + from_matrix


def width_across(points: Floats) -> tuple[float, float]:
    """The root-mean-square spread of points across and along their best line, in metres."""
    centred = points - points.mean(axis=0)
    across, along = np.sqrt(np.abs(np.linalg.eigvalsh(centred.T @ centred / len(points))))
    return float(across), float(along)


def _fit_subsets(
    method: str, source: Floats, target: Floats, subsets: Flags
) -> tuple[Floats, Floats]:
    """The least-squares matrix and shift for each subset, which is a row of flags."""
    weights = subsets / subsets.sum(axis=1, keepdims=True)
    source_mean = weights @ source
    target_mean = weights @ target

    def covariance_with_source(points: Floats, mean: Floats) -> Floats:
        products = (points[:, :, None] * source[:, None, :]).reshape(-1, 4)
        mean_products = (weights @ products).reshape(-1, 2, 2)
        return np.asarray(mean_products - mean[:, :, None] * source_mean[:, None, :])

    cross = covariance_with_source(target, target_mean)
    own = covariance_with_source(source, source_mean)
    if method == "shift":
        matrices = _rotations(np.zeros(len(subsets)))
    elif method == "affine":
        matrices = cross @ np.linalg.pinv(own, hermitian=True)
    else:
        # The rotation's cosine and sine, each times the scale and the source's spread.
        cosine = cross[:, 0, 0] + cross[:, 1, 1]
        sine = cross[:, 1, 0] - cross[:, 0, 1]
        matrices = _rotations(np.arctan2(sine, cosine))
        if method == "helmert":
            spread = np.maximum(own[:, 0, 0] + own[:, 1, 1], _LEAST_SPREAD)
            matrices = matrices * (np.hypot(cosine, sine) / spread)[:, None, None]
    return matrices, target_mean - (matrices @ source_mean[:, :, None])[:, :, 0]


def _rotations(angle: Floats) -> Floats:
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.stack([np.stack([cosine, -sine], -1), np.stack([sine, cosine], -1)], -2)


def _minimax(source: Floats, target: Floats, start: Floats) -> tuple[Floats, Floats]:
    """The rotation matrix and shift whose largest residual is least, for centred points.

    `start` is the least-squares rotation.
    """
    angle, shift = least_largest_miss(source @ start.T, target)
    return _rotations(np.asarray(angle)) @ start, shift
