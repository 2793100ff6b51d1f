"""A free station from directions and distances to known points, by least squares.

`targets` are rows of (north, east) in metres. `directions` are circle readings in radians,
clockwise. `distances` are horizontal, in metres, and NaN where none was measured.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.angles import mean_direction, wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from pipeline.geodesy.fits import fit_plane
from schemas.tables import Floats

# North, east and the orientation.
_UNKNOWNS = 3
# A sound figure settles in a few iterations, to a step under `_CONVERGED` metres.
_MOST_ITERATIONS = 20
_CONVERGED = 1e-6
# In metres. A station nearer than this to a target has no direction to it.
_SHORTEST_SIGHT = 1e-3
# A singular value below this share of the largest means no solution, as on the danger circle.
_SINGULAR = 1e-9
# Below this, cos^2 + sin^2 of the linear solution is rounding error: the rays are parallel.
_NO_ORIENTATION = 1e-20


@dataclass(frozen=True, eq=False)
class Resection:
    """A station's (north, east) in metres, and the radians to add to a direction for its azimuth.

    `covariance` is the 3 x 3 matrix of north, east and orientation, in those units.
    """

    position: Floats
    orientation: float
    covariance: Floats

    @property
    def sd_position(self) -> float:
        """sqrt(sd_north^2 + sd_east^2), in metres."""
        return math.sqrt(self.covariance[0, 0] + self.covariance[1, 1])


def rough_resection(targets: Floats, directions: Floats, distances: Floats) -> Floats | None:
    """A first (north, east), from two targets with distances or three with directions alone.

    None if the sights do not determine one.
    """
    has_distance = np.isfinite(distances)
    if has_distance.sum() >= 2:
        from_station = direct([0, 0], directions[has_distance], distances[has_distance])
        return fit_plane("rigid", from_station, targets[has_distance]).origin
    if len(targets) < 3:
        return None
    return _from_directions(targets, directions)


def _from_directions(targets: Floats, directions: Floats) -> Floats | None:
    """The three-point problem, for three targets or more, solved without iteration.

    That a target lies on its ray is a homogeneous linear equation in four unknowns: the cosine and
    sine of the orientation, and the station's coordinates along and across the circle's zero.
    The last right singular vector solves these equations, up to a common factor.
    """
    centre = targets.mean(axis=0)
    size = float(np.ptp(targets, axis=0).max()) or 1.0
    north, east = ((targets - centre) / size).T
    cosine, sine = np.cos(directions), np.sin(directions)
    rows = np.column_stack(
        [east * cosine - north * sine, -north * cosine - east * sine, sine, -cosine]
    )
    turn_cosine, turn_sine, along, across = np.linalg.svd(rows).Vh[-1]
    factor_squared = turn_cosine * turn_cosine + turn_sine * turn_sine
    if factor_squared < _NO_ORIENTATION:
        return None
    station = np.array(
        [turn_cosine * along - turn_sine * across, turn_sine * along + turn_cosine * across]
    )
    return np.asarray(centre + size * station / factor_squared)


def resect(
    targets: Floats, directions: Floats, distances: Floats, sd_across: Floats, sd_along: Floats
) -> Resection | None:
    """The weighted least-squares station, or None if the sights do not determine one.

    `sd_across` and `sd_along` are each sight's standard errors at the target, in metres. The
    observation equations are those of Ghilani (2010), Adjustment Computations, chapters 14 and 15,
    with each direction's equation multiplied by the sight's length to put it in metres.

    >>> targets = np.array([[110.0, 20], [10, 70], [-30, 20]])
    >>> no_distances, errors = np.full(3, np.nan), np.full(3, 0.002)
    >>> station = resect(targets, np.radians([330, 60, 150]), no_distances, errors, errors)
    >>> station.position.round(6).tolist(), round(math.degrees(station.orientation), 6)
    ([10.0, 20.0], 30.0)
    """
    position = rough_resection(targets, directions, distances)
    if position is None:
        return None
    has_distance = np.isfinite(distances)
    bearings, _ = inverse(position, targets)
    orientation = mean_direction(bearings - directions)
    for _ in range(_MOST_ITERATIONS):
        bearings, lengths = inverse(position, targets)
        if lengths.min() < _SHORTEST_SIGHT:
            return None
        cosine, sine = np.cos(bearings), np.sin(bearings)
        across = np.column_stack([sine, -cosine, -lengths]) / sd_across[:, None]
        along = np.column_stack([-cosine, -sine, np.zeros_like(lengths)]) / sd_along[:, None]
        design = np.vstack([across, along[has_distance]])
        miss_across = wrap_signed(directions + orientation - bearings) * lengths / sd_across
        miss_along = (distances - lengths) / sd_along
        misclosures = np.concatenate([miss_across, miss_along[has_distance]])
        step, _, rank, _ = np.linalg.lstsq(design, misclosures, rcond=_SINGULAR)
        if rank < _UNKNOWNS:
            return None
        position = position + step[:2]
        orientation += float(step[2])
        if np.abs(step[:2]).max() < _CONVERGED:
            pseudo_inverse = np.linalg.pinv(design)
            return Resection(position, orientation, pseudo_inverse @ pseudo_inverse.T)
    return None
