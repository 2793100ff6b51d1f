"""Least-squares and minimax transformations between two sets of plane coordinates."""

import math
from dataclasses import dataclass

import numpy as np

from schemas.tables import Flags, Floats

PARAMETERS = {"rigid": 3, "minimax": 3, "helmert": 4, "affine": 6}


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
        """For an affine fit, the geometric mean of its two scales."""
        (a, b), (c, d) = self.matrix
        return round(math.sqrt(abs(a * d - b * c)), 14)


IDENTITY = PlaneFit(np.zeros(2), np.eye(2))


def fewest_points(method: str) -> int:
    return math.ceil(PARAMETERS[method] / 2)


def fit_plane(method: str, source: Floats, target: Floats) -> PlaneFit:
    """Fit by "rigid", "helmert", "affine" or "minimax".

    >>> fit = fit_plane("rigid", np.array([[0.0, 0], [10, 0]]), np.array([[5.0, 5], [5, 15]]))
    >>> math.degrees(fit.rotation), fit.origin.round(9).tolist()
    (90.0, [5.0, 5.0])
    """
    source_centre, target_centre = source.mean(axis=0), target.mean(axis=0)
    centred = source - source_centre, target - target_centre
    matrices, _ = _fit_subsets(method, *centred, np.ones((1, len(source)), dtype=bool))
    matrix, shift = matrices[0], np.zeros(2)
    if method == "minimax":
        matrix, shift = _minimax(*centred, matrix)
    return PlaneFit(target_centre + shift - matrix @ source_centre, matrix)


def subset_misses(method: str, source: Floats, target: Floats, subsets: Flags) -> Floats:
    """For each subset (a row), how far its least-squares fit misses every point, in metres."""
    source, target = source - np.median(source, axis=0), target - np.median(target, axis=0)
    matrices, shifts = _fit_subsets(method, source, target, subsets)
    miss = matrices @ source.T + shifts[:, :, None] - target.T
    return np.hypot(miss[:, 0], miss[:, 1])


def position_cofactors(method: str, control: Floats, points: Floats) -> Floats:
    """The variance of transformed points (north plus east), in control coordinate variances."""
    centre = control.mean(axis=0)
    control, points = control - centre, points - centre
    if method == "affine":
        spread = np.linalg.pinv(control.T @ control)
        lever: Floats = 2 * np.einsum("ni,ij,nj->n", points, spread, points)
    else:
        lever = (PARAMETERS[method] - 2) * np.sum(points**2, axis=1) / np.sum(control**2)
    return 2 / len(control) + lever


def width_across(points: Floats) -> tuple[float, float]:
    """The root-mean-square spread of points across and along their best straight line."""
    centred = points - points.mean(axis=0)
    across, along = np.sqrt(np.abs(np.linalg.eigvalsh(centred.T @ centred / len(points))))
    return float(across), float(along)


def _fit_subsets(
    method: str, source: Floats, target: Floats, subsets: Flags
) -> tuple[Floats, Floats]:
    """The closed-form optimum for many subsets at once (Umeyama 1991, in two dimensions)."""
    weights = subsets / subsets.sum(axis=1, keepdims=True)
    source_mean, target_mean = weights @ source, weights @ target

    def moments(left: Floats, left_mean: Floats) -> Floats:
        products = (left[:, :, None] * source[:, None, :]).reshape(-1, 4)
        return np.asarray(
            (weights @ products).reshape(-1, 2, 2) - left_mean[:, :, None] * source_mean[:, None, :]
        )

    cross, own = moments(target, target_mean), moments(source, source_mean)
    if method == "affine":
        matrices = cross @ np.linalg.pinv(own, hermitian=True)
    else:
        cosine, sine = cross[:, 0, 0] + cross[:, 1, 1], cross[:, 1, 0] - cross[:, 0, 1]
        rotation = np.arctan2(sine, cosine)
        matrices = _rotations(rotation)
        if method == "helmert":
            spread = np.maximum(own[:, 0, 0] + own[:, 1, 1], 1e-12)
            matrices = matrices * (np.hypot(cosine, sine) / spread)[:, None, None]
    return matrices, target_mean - (matrices @ source_mean[:, :, None])[:, :, 0]


def _rotations(angle: Floats) -> Floats:
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.stack([np.stack([cosine, -sine], -1), np.stack([sine, cosine], -1)], -2)


def _minimax(source: Floats, target: Floats, start: Floats) -> tuple[Floats, Floats]:
    """The rigid fit whose largest residual is least, from the least-squares one."""
    from scipy.optimize import NonlinearConstraint, minimize

    turned = source @ start.T
    # Unknowns are scaled to about one: shift, arc at the site's edge and bound, in residuals.
    unit = float(np.linalg.norm(target - turned, axis=1).max())
    reach = float(np.linalg.norm(source, axis=1).max())
    if unit < 1e-9 or reach < 1e-9:
        return start, np.zeros(2)

    def unpack(x: Floats) -> tuple[Floats, Floats]:
        return _rotations(np.asarray(x[2] * unit / reach)), x[:2] * unit

    def slack(x: Floats) -> Floats:
        turn, shift = unpack(x)
        squares: Floats = np.sum(((target - turned @ turn.T - shift) / unit) ** 2, axis=1)
        return float(x[3]) - squares

    def slopes(x: Floats) -> Floats:
        turn, shift = unpack(x)
        moved = turned @ turn.T
        miss = 2 * (target - moved - shift) / unit
        by_arc = (miss[:, 1] * moved[:, 0] - miss[:, 0] * moved[:, 1]) / reach
        return np.column_stack([miss, by_arc, np.ones(len(miss))])

    best = minimize(  # type: ignore[call-overload]
        lambda x: float(x[3]),
        np.array([0.0, 0.0, 0.0, 1.0]),
        method="SLSQP",
        constraints=NonlinearConstraint(slack, 0, np.inf, jac=slopes),
        tol=1e-9,
    )
    turn, shift = unpack(best.x)
    return turn @ start, shift
