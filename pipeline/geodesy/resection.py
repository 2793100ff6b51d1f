"""A free station from directions and distances to known points, by least squares."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.angles import mean_direction, wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from pipeline.geodesy.fits import fit_plane
from schemas.tables import Floats


@dataclass(frozen=True, eq=False)
class Resection:
    """`orientation` turns directions to azimuths. The covariance is of north, east and it."""

    position: Floats
    orientation: float
    covariance: Floats

    @property
    def sd_position(self) -> float:
        return math.sqrt(self.covariance[0, 0] + self.covariance[1, 1])


def rough_resection(targets: Floats, directions: Floats, distances: Floats) -> Floats | None:
    """A first position, from two targets with distances or three with directions alone."""
    ranged = np.isfinite(distances)
    if ranged.sum() >= 2:
        return fit_plane(
            "rigid", direct([0, 0], directions[ranged], distances[ranged]), targets[ranged]
        ).origin
    if len(targets) < 3:
        return None
    # Each target lies on its ray: linear in the turned station and the turn's cosine and sine.
    centre, size = targets.mean(axis=0), float(np.ptp(targets)) or 1.0
    north, east = ((targets - centre) / size).T
    cosine, sine = np.cos(directions), np.sin(directions)
    rows = np.column_stack(
        [east * cosine - north * sine, -north * cosine - east * sine, sine, -cosine]
    )
    c, s, along, across = np.linalg.svd(rows)[2][-1]
    if (norm := c * c + s * s) < 1e-20:
        return None
    return np.asarray(
        centre + size * np.array([c * along - s * across, s * along + c * across]) / norm
    )


def resect(
    targets: Floats, directions: Floats, distances: Floats, sd_across: Floats, sd_along: Floats
) -> Resection | None:
    """NaN marks a missing distance. Errors are metres at the target, across and along the sight."""
    position = rough_resection(targets, directions, distances)
    if position is None:
        return None
    ranged = np.isfinite(distances)
    orientation = mean_direction(inverse(position, targets)[0] - directions)
    for _ in range(20):
        bearings, lengths = inverse(position, targets)
        if lengths.min() < 1e-3:
            return None
        cosine, sine = np.cos(bearings), np.sin(bearings)
        across = np.column_stack([sine, -cosine, -lengths]) / sd_across[:, None]
        along = np.column_stack([-cosine, -sine, 0 * lengths]) / sd_along[:, None]
        design = np.vstack([across, along[ranged]])
        misses = np.concatenate(
            [
                wrap_signed(directions + orientation - bearings) * lengths / sd_across,
                ((distances - lengths) / sd_along)[ranged],
            ]
        )
        step, _, rank, _ = np.linalg.lstsq(design, misses, rcond=1e-9)
        if rank < 3:
            return None
        position, orientation = position + step[:2], orientation + float(step[2])
        if np.abs(step[:2]).max() < 1e-6:
            pseudo_inverse = np.linalg.pinv(design)
            return Resection(position, orientation, pseudo_inverse @ pseudo_inverse.T)
    return None
