"""The seven-parameter transformation between geocentric coordinates (Umeyama 1991)."""

import math
from dataclasses import dataclass

import numpy as np

from schemas.tables import Flags, Floats


@dataclass(frozen=True, eq=False)
class Similarity:
    """target = translation + scale * rotation @ source."""

    translation: Floats
    rotation: Floats
    scale: float

    def apply(self, source: Floats) -> Floats:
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
    source_centre, target_centre = source.mean(axis=0), target.mean(axis=0)
    everything = np.ones((1, len(source)), dtype=bool)
    rotations, scales, _ = _fit_subsets(source - source_centre, target - target_centre, everything)
    translation = target_centre - scales[0] * rotations[0] @ source_centre
    return Similarity(translation, rotations[0], float(scales[0]))


def subset_misses(source: Floats, target: Floats, subsets: Flags) -> Floats:
    """For each subset (a row), how far its fit misses every point, in metres."""
    source, target = source - np.median(source, axis=0), target - np.median(target, axis=0)
    rotations, scales, shifts = _fit_subsets(source, target, subsets)
    miss = scales[:, None, None] * rotations @ source.T + shifts[:, :, None] - target.T
    lengths: Floats = np.linalg.norm(miss, axis=1)
    return lengths


def _fit_subsets(source: Floats, target: Floats, subsets: Flags) -> tuple[Floats, Floats, Floats]:
    weights = subsets / subsets.sum(axis=1, keepdims=True)
    source_mean, target_mean = weights @ source, weights @ target
    cross = np.einsum("sn,ni,nj->sij", weights, target, source, optimize=True)
    left, strengths, right = np.linalg.svd(
        cross - target_mean[:, :, None] * source_mean[:, None, :]
    )
    # Flip the weakest axis where the best orthogonal matrix would be a mirror.
    signs = np.ones_like(strengths)
    signs[:, 2] = np.sign(np.linalg.det(left @ right))
    rotations = (left * signs[:, None, :]) @ right
    spread = weights @ np.sum(source**2, axis=1) - np.sum(source_mean**2, axis=1)
    scales = np.sum(strengths * signs, axis=1) / np.maximum(spread, 1e-12)
    shifts = target_mean - scales[:, None] * (rotations @ source_mean[:, :, None])[:, :, 0]
    return rotations, scales, shifts
