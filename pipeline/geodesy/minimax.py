"""The turn and shift that make the largest residual of a plane fit least.

A bound on every squared residual is minimised by the barrier method (Boyd and Vandenberghe 2004,
Convex Optimization, section 11.3): Newton's method finds the least of

    weight * bound - sum(log(bound - residual^2))

for ever larger weights. Points are complex numbers, north + i east.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from schemas.tables import Floats

_Points = NDArray[np.complex128]

# In metres. With no larger residual, or no larger site, there is nothing to improve.
_NEGLIGIBLE = 1e-9
# The bound ends within (points / last weight) of its least, as a share of its first value.
_WEIGHTS = 30.0 ** np.arange(8)
_MOST_STEPS = 100
_MOST_HALVINGS = 40
# A step that promises to lower the cost by less than this is not worth taking.
_SETTLED = 1e-3
_LEAST_GAIN = 0.3
_FIRST_POINTS = 8


def least_largest_miss(source: Floats, target: Floats) -> tuple[float, Floats]:
    """The angle in radians, north towards east, to turn `source` by; and its shift in metres.

    Both lists are rows of north and east, centred, and already fitted by least squares.
    """
    places = source @ np.array([1, 1j])
    misses = (target - source) @ np.array([1, 1j])
    unit = float(np.abs(misses).max())
    reach = float(np.abs(places).max())
    if unit < _NEGLIGIBLE or reach < _NEGLIGIBLE:
        return 0.0, np.zeros(2)
    whole = _Fit(places / unit, misses / unit, unit / reach)
    # A few points settle the fit, and many would slow the steps. So it is found for the worst,
    # and whichever then has the largest residual joins them, until it is one of them.
    worst = np.argsort(-np.abs(misses))[:_FIRST_POINTS].tolist()
    while True:
        unknowns = _Fit(whole.places[worst], whole.misses[worst], unit / reach).solved()
        squares = np.abs(whole.residuals(unknowns)[0]) ** 2
        farthest = int(squares.argmax())
        if farthest in worst:
            return float(unknowns[2]) * unit / reach, unknowns[:2] * unit
        worst.append(farthest)


@dataclass(frozen=True, eq=False)
class _Fit:
    """The unknowns are the shift north and east, the arc turned at the site's edge, and the bound.

    Lengths are in units of the largest least-squares residual, so that each is about one.
    """

    places: _Points
    misses: _Points
    radians_per_arc: float

    def solved(self) -> Floats:
        unknowns = np.array([0.0, 0.0, 0.0, 2.0])
        for weight in _WEIGHTS:
            unknowns = self._centred(unknowns, weight)
        return unknowns

    def _centred(self, unknowns: Floats, weight: float) -> Floats:
        """The unknowns of least cost. Each step is halved until it gains a part of its promise."""
        for _ in range(_MOST_STEPS):
            step, promise = self._newton_step(unknowns, weight)
            if promise < _SETTLED:
                break
            barrier = self._barrier(unknowns)
            for _ in range(_MOST_HALVINGS):
                gain = barrier - self._barrier(unknowns + step) - weight * step[3]
                if gain > _LEAST_GAIN * promise:
                    break
                step = step / 2
                promise /= 2
            else:
                # Only rounding error is left.
                break
            unknowns = unknowns + step
        return unknowns

    def residuals(self, unknowns: Floats) -> tuple[_Points, _Points]:
        """The residuals, and the turned places."""
        moves = self.places * np.expm1(1j * unknowns[2] * self.radians_per_arc)
        return self.misses - moves - complex(unknowns[0], unknowns[1]), self.places + moves

    def _barrier(self, unknowns: Floats) -> float:
        slack = unknowns[3] - np.abs(self.residuals(unknowns)[0]) ** 2
        return -float(np.log(slack).sum()) if slack.min() > 0 else math.inf

    def _newton_step(self, unknowns: Floats, weight: float) -> tuple[Floats, float]:
        """The step, and the fall in cost that its slope promises."""
        residuals, turned = self.residuals(unknowns)
        slack = unknowns[3] - np.abs(residuals) ** 2
        # How each point moves with the shift and the arc.
        motions = np.empty((len(slack), 3), dtype=complex)
        motions[:, :2] = 1, 1j
        motions[:, 2] = 1j * turned * self.radians_per_arc
        # The derivatives of each log(slack).
        slopes = np.ones((len(slack), 4))
        slopes[:, :3] = 2 * (residuals.conj()[:, None] * motions).real
        slopes /= slack[:, None]
        downhill = slopes.sum(axis=0)
        downhill[3] -= weight
        curvature = slopes.T @ slopes
        curvature[:3, :3] += 2 * (motions.conj().T / slack @ motions).real
        # The arc's own bend counts only where it keeps the curvature positive.
        bend = 2 * self.radians_per_arc**2 * np.sum((residuals.conj() * turned).real / slack)
        curvature[2, 2] += max(bend, 0.0)
        step = np.linalg.lstsq(curvature, downhill)[0]
        return step, float(downhill @ step)
