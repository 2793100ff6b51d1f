"""The seven-parameter transformation between geocentric coordinates.

Points are rows of X, Y and Z in metres. The fit is the closed form of Umeyama (1991),
"Least-squares estimation of transformation parameters between two point patterns", which needs
no small-angle approximation.
"""

import math
from dataclasses import dataclass

import numpy as np

from schemas.tables import Flags, Floats

# In square metres. It keeps the scale finite when all the source points coincide.
_LEAST_SPREAD = 1e-12


@dataclass(frozen=True, eq=False)
class Similarity:
    """target = translation + scale * rotation @ source, in metres; `rotation` is a 3 x 3 matrix."""

    translation: Floats
    rotation: Floats
    scale: float

    def apply(self, source: Floats) -> Floats:
        """Transform rows of X, Y and Z."""
        return self.translation + self.scale * source @ self.rotation.T

    @property
    def angles(self) -> tuple[float, float, float]:
        """Radians about X, Y and Z in the position-vector convention: R = Rx Ry Rz."""
        r = self.rotation
        return (
            math.atan2(-r[1, 2], r[2, 2]),
            math.asin(max(-1.0, min(1.0, r[0, 2]))),
            math.atan2(-r[0, 1], r[0, 0]),
        )


def fit_similarity(source: Floats, target: Floats) -> Similarity:
    """The transformation that takes `source` to `target` with the least sum of squared residuals.

    A quarter turn about Z, with lengths doubled:

    >>> fit = fit_similarity(np.eye(3), np.array([[0.0, 2, 0], [-2, 0, 0], [0, 0, 2]]))
    >>> round(math.degrees(fit.angles[2]), 9), round(fit.scale, 9)
    (90.0, 2.0)
    """
    source_centre = source.mean(axis=0)
    target_centre = target.mean(axis=0)
    everything = np.ones((1, len(source)), dtype=bool)
    rotations, scales, _ = _fit_subsets(source - source_centre, target - target_centre, everything)
    translation = target_centre - scales[0] * rotations[0] @ source_centre
    return Similarity(translation, rotations[0], float(scales[0]))


def subset_misses(source: Floats, target: Floats, subsets: Flags) -> Floats:
    """For each subset (a row), how far its fit misses every point, in metres."""
    # Centring keeps the moments' digits, and no wild point can drag a median away.
    source = source - np.median(source, axis=0)
    target = target - np.median(target, axis=0)
    rotations, scales, shifts = _fit_subsets(source, target, subsets)
    miss = scales[:, None, None] * rotations @ source.T + shifts[:, :, None] - target.T
    lengths: Floats = np.linalg.norm(miss, axis=1)
    return lengths


def _fit_subsets(source: Floats, target: Floats, subsets: Flags) -> tuple[Floats, Floats, Floats]:
    """The rotation, scale and translation for each subset, which is a row of flags."""
    weights = subsets / subsets.sum(axis=1, keepdims=True)
    source_mean = weights @ source
    target_mean = weights @ target
    mean_products = np.einsum("sn,ni,nj->sij", weights, target, source, optimize=True)
    covariance = mean_products - target_mean[:, :, None] * source_mean[:, None, :]
    left, singular_values, right = np.linalg.svd(covariance)
    # Flip the weakest axis where the best orthogonal matrix would be a mirror.
    signs = np.ones_like(singular_values)
    signs[:, 2] = np.sign(np.linalg.det(left @ right))
    rotations = (left * signs[:, None, :]) @ right
    spread = weights @ np.sum(source**2, axis=1) - np.sum(source_mean**2, axis=1)
    scales = np.sum(singular_values * signs, axis=1) / np.maximum(spread, _LEAST_SPREAD)
    shifts = target_mean - scales[:, None] * (rotations @ source_mean[:, :, None])[:, :, 0]
    return rotations, scales, shifts
