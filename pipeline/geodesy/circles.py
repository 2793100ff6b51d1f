"""The circle that lies nearest to measured points, and how well they fix it.

The squares of the points' distances from the circle are made least, by Gauss and Newton's method
from Kåsa's algebraic fit (Chernov 2010, "Circular and Linear Regression", chapters 4 and 5).
The algebraic fit alone makes a short arc's radius too small. Lengths are in metres.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pipeline.geodesy.error_ellipses import worst_error
from schemas.tables import Floats

_MOST_STEPS = 50
_SETTLED = 1e-9
# A matrix whose singular values are further apart than this fixes nothing.
_SINGULAR = 1e-8


@dataclass(frozen=True, eq=False)
class Circle:
    """A fitted circle, with a row of `outward` and a residual for each point.

    `outward` has the unit vectors from the centre to the points, and a residual is positive outside
    the circle. `gain` is (A'A)^-1 A', where A has a row [outward, 1] for each point: its three rows
    say how far the centre's two coordinates and the radius move as each point moves outward.
    """

    centre: Floats
    radius: float
    residuals: Floats
    outward: Floats
    gain: Floats

    @property
    def cofactors(self) -> Floats:
        """The covariance of the centre and the radius, if each coordinate has a variance of 1."""
        return self.gain @ self.gain.T

    @property
    def centre_jacobian(self) -> Floats:
        """J, of two rows: with C the covariance of `points.ravel()`, the centre's is J C J'."""
        return (self.gain[:2, :, None] * self.outward).reshape(2, -1)

    @property
    def dilution(self) -> float:
        """The centre's standard error in its worst direction, over that of one coordinate.

        It is sqrt(2/n) for n points evenly round the circle, and grows fast as the arc shortens.
        """
        return worst_error(self.cofactors)

    @property
    def redundancies(self) -> Floats:
        """The share of each point's own error that shows in its residual, from 0 to 1."""
        moved = np.einsum("ia,ai->i", self.outward, self.gain[:2]) + self.gain[2]
        return np.asarray(np.clip(1 - moved, 0, 1))

    @property
    def arc(self) -> float:
        """The angle at the centre that the points span, in radians: a turn less the widest gap."""
        angles = np.sort(np.arctan2(self.outward[:, 1], self.outward[:, 0]))
        return math.tau - float(np.diff(angles, append=angles[0] + math.tau).max())


def fit_circle(points: Floats, radius: float | None = None) -> Circle | None:
    """The circle nearest to rows of two coordinates. A `radius` that is given is held.

    None if there are under three points, or they lie on one line. Points that are nearly on a line
    do give a circle, so look at its `arc` or `dilution` before trusting it.

    >>> circle = fit_circle(np.array([[13.0, 24], [15, 20], [6, 17]]))
    >>> circle.centre.round(9).tolist(), round(circle.radius, 9)
    ([10.0, 20.0], 5.0)
    """
    if len(points) < 3:
        return None
    middle = points.mean(axis=0)
    offsets = points - middle
    squares = np.sum(offsets**2, axis=1)
    centre, _, rank, _ = np.linalg.lstsq(2 * offsets, squares - squares.mean(), rcond=_SINGULAR)
    if rank < 2:
        return None
    if radius is not None and (reach := np.linalg.norm(centre)) > radius:
        # The middle of an arc's points lies within its circle.
        centre = centre * radius / reach
    circle = _about(centre, offsets, radius)
    for _ in range(_MOST_STEPS):
        if circle is None:
            break
        step = circle.gain[:2] @ circle.residuals
        if np.linalg.norm(step) <= _SETTLED * max(circle.radius, 1.0):
            break
        circle = _about(circle.centre + _shortened(step, circle, offsets, radius), offsets, radius)
    return circle and replace(circle, centre=middle + circle.centre)


def _about(centre: Floats, points: Floats, radius: float | None) -> Circle | None:
    """The best circle with this centre: unless it is held, its radius is the mean distance."""
    distances = np.linalg.norm(points - centre, axis=1)
    outward = (points - centre) / np.maximum(distances, _SETTLED)[:, None]
    design = outward if radius else np.column_stack([outward, np.ones(len(points))])
    left, sizes, right = np.linalg.svd(design, full_matrices=False)
    if sizes[-1] < _SINGULAR * sizes[0]:
        return None
    gain = np.zeros((3, len(points)))
    gain[: len(sizes)] = (right.T / sizes) @ left.T
    radius = radius or float(distances.mean())
    return Circle(centre, radius, distances - radius, outward, gain)


def _shortened(step: Floats, circle: Circle, points: Floats, radius: float | None) -> Floats:
    """The step, halved until it improves the fit: a stray point can make a whole one overshoot."""
    for _ in range(_MOST_STEPS):
        distances = np.linalg.norm(points - circle.centre - step, axis=1)
        residuals = distances - (radius or distances.mean())
        if residuals @ residuals <= circle.residuals @ circle.residuals:
            break
        step = step / 2
    return step
