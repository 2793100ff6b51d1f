"""Least squares on differences between two receivers, over a whole session.

Each group's clock is taken out at each epoch, which is the same as double differencing with its
full correlation. One arc of each group is held, so the others' ambiguities are whole cycles.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from schemas.tables import Flags, Floats, Indices

# The sigmas, in metres, that `elevation_weights` starts from.
PHASE_SIGMA = 0.003
CODE_SIGMA = 0.4
# A residual beyond this many robust standard errors is an outlier.
_OUTLIER = 4.5
# A gross error drags the rest of its epoch along, so a pass rejects only residuals that are within
# this factor of the largest.
_OUTLIER_SPAN = 3
_MOST_PASSES = 5
# The standard error of a normal distribution over its median absolute value.
_SIGMAS_PER_MEDIAN = 1.48
# However quiet the data, the scatter is taken as at least this share of the assumed one.
_LEAST_PHASE_SCATTER = 0.5
_LEAST_CODE_SCATTER = 1.0
# Ranges that scatter over this many times more than assumed are weighted down to match.
_NOISY_CODE = 1.3
# A prior of 1,000 cycles, which keeps the ambiguity of an arc that lost all its rows solvable.
_AMBIGUITY_PRIOR_WEIGHT = 1e-6
# Stands in for the total weight of a clock whose rows have all been rejected.
_LEAST_WEIGHT = 1e-300


@dataclass(frozen=True, eq=False)
class Rows:
    """The observation equations, with one row for each between-receiver phase or range.

    The columns of `design` are the rover's X, Y and Z in metres, then each free ambiguity in
    cycles. `misses` are observed less computed, in metres, and `weights` are in 1/m^2. Rows with
    the same number in `clock` share one unknown clock error.
    """

    design: sparse.csr_array
    misses: Floats
    weights: Floats
    clock: Indices
    epoch: Indices
    is_phase: Flags

    def normals(self, weights: Floats) -> tuple[Floats, Floats]:
        """The normal matrix A'PA and right side A'Pl, with the clocks eliminated.

        Eliminating a clock takes s s' / sum(w) from them, where s is the weighted sum of its rows.
        """
        table = sparse.hstack([self.design, sparse.csr_array(self.misses[:, None])], format="csr")
        summing = sparse.csr_array((weights, self.clock, np.arange(len(weights) + 1))).T
        sums = (summing @ table).toarray() / np.sqrt(self._clock_weights(weights))[:, None]
        normal = (table.T @ (table * weights[:, None])).toarray() - sums.T @ sums
        return normal[:-1, :-1], normal[:-1, -1]

    def residuals(self, solution: Floats, weights: Floats) -> Floats:
        """Observed less adjusted, in metres, with each clock at its least-squares value."""
        with_clocks = self.misses - self.design @ solution
        clocks = np.bincount(self.clock, weights * with_clocks) / self._clock_weights(weights)
        return np.asarray(with_clocks - clocks[self.clock])

    def _clock_weights(self, weights: Floats) -> Floats:
        return np.asarray(np.maximum(np.bincount(self.clock, weights), _LEAST_WEIGHT))


@dataclass(frozen=True, eq=False)
class Float:
    """The float solution, whose ambiguities are not yet integers, in the columns of `Rows`.

    `weights` are the final ones, zero for an outlier. `variance` is the phases' variance of unit
    weight, and `covariance` has not been multiplied by it.
    """

    solution: Floats
    covariance: Floats
    weights: Floats
    variance: float


def elevation_weights(sines: Floats, sigma: float) -> Floats:
    """Weights in 1/m^2, from the variance sigma^2 (1 + 1 / sin^2(elevation))."""
    return 1 / (sigma**2 * (1 + 1 / sines**2))


def solve_float(rows: Rows) -> Float | None:
    """The float solution, or None if the equations are singular.

    Outliers are left out, and the ranges are weighted as their own residuals show.
    """
    weights = rows.weights.copy()
    variance = 1.0
    for passes in range(1, _MOST_PASSES + 1):
        normal, right = rows.normals(weights)
        normal[3:, 3:] += _AMBIGUITY_PRIOR_WEIGHT * np.eye(len(normal) - 3)
        try:
            covariance = np.linalg.inv(normal)
        except np.linalg.LinAlgError:
            return None
        if not (np.diag(covariance) > 0).all():
            return None
        solution = covariance @ right
        sizes = np.abs(rows.residuals(solution, weights)) * np.sqrt(weights)
        phases = rows.is_phase & (weights > 0)
        if phases.any():
            variance = float(np.mean(sizes[phases] ** 2))
        updated = _reweighted(weights, sizes, rows.is_phase)
        if passes == _MOST_PASSES or np.array_equal(updated, weights):
            break
        weights = updated
    return Float(solution, (covariance + covariance.T) / 2, weights, variance)


def _reweighted(weights: Floats, sizes: Floats, is_phase: Flags) -> Floats:
    """The weights for the next pass. `sizes` are the residuals, in their assumed sigmas."""
    updated = weights.copy()
    phases = is_phase & (weights > 0)
    ranges = ~is_phase & (weights > 0)
    if phases.any():
        _, is_outlier = _scatter_and_outliers(sizes, phases, _LEAST_PHASE_SCATTER)
        updated[is_outlier] = 0
    if ranges.any():
        scatter, is_outlier = _scatter_and_outliers(sizes, ranges, _LEAST_CODE_SCATTER)
        updated[is_outlier] = 0
        if scatter > _NOISY_CODE:
            updated[ranges] /= scatter**2
    return updated


def _scatter_and_outliers(sizes: Floats, among: Flags, least: float) -> tuple[float, Flags]:
    scatter = max(_SIGMAS_PER_MEDIAN * float(np.median(sizes[among])), least)
    limit = max(_OUTLIER * scatter, sizes[among].max() / _OUTLIER_SPAN)
    return scatter, among & (sizes > limit)
