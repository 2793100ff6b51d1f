"""Least squares on differences between two receivers, over a whole session.

Each group's clock is taken out at each epoch, which is the same as double differencing with its
full correlation. One arc of each group is held, so the others' ambiguities are whole cycles.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from schemas.tables import Flags, Floats, Indices

PHASE_SIGMA, CODE_SIGMA = 0.003, 0.4
_OUTLIER = 4.5


@dataclass(frozen=True, eq=False)
class Rows:
    """Flat observations. The design is by the rover's position, then by each free ambiguity."""

    design: sparse.csr_array
    misses: Floats
    weights: Floats
    clock: Indices
    epoch: Indices
    is_phase: Flags

    def normals(self, weights: Floats) -> tuple[Floats, Floats]:
        table = sparse.hstack([self.design, sparse.csr_array(self.misses[:, None])], format="csr")
        count = len(weights)
        summing = sparse.csr_array((weights, self.clock, np.arange(count + 1))).T
        sums = (summing @ table).toarray() / np.sqrt(
            np.maximum(np.bincount(self.clock, weights), 1e-300)
        )[:, None]
        normal = (table.T @ (table * weights[:, None])).toarray() - sums.T @ sums
        return normal[:-1, :-1], normal[:-1, -1]

    def residuals(self, solution: Floats, weights: Floats) -> Floats:
        left = self.misses - self.design @ solution
        means = np.bincount(self.clock, weights * left) / np.maximum(
            np.bincount(self.clock, weights), 1e-300
        )
        return np.asarray(left - means[self.clock])


@dataclass(frozen=True, eq=False)
class Float:
    """`variance` is how much noisier the phases are than assumed; `covariance` leaves it out."""

    solution: Floats
    covariance: Floats
    weights: Floats
    variance: float


def elevation_weights(sines: Floats, sigma: float) -> Floats:
    return 1 / (sigma**2 * (1 + 1 / sines**2))


def solve_float(rows: Rows) -> Float | None:
    """Outliers are left out, and the ranges are weighted as their own residuals show."""
    weights, variance = rows.weights.copy(), 1.0
    for attempt in range(5):
        normal, right = rows.normals(weights)
        # An arc that has lost all its observations keeps a harmless, unknown ambiguity.
        normal[3:, 3:] += 1e-6 * np.eye(len(normal) - 3)
        try:
            covariance = np.linalg.inv(normal)
        except np.linalg.LinAlgError:
            return None
        if not (np.diag(covariance) > 0).all():
            return None
        solution = covariance @ right
        sizes = np.abs(rows.residuals(solution, weights)) * np.sqrt(weights)
        updated = weights.copy()
        for is_phase in (True, False):
            own = (rows.is_phase == is_phase) & (weights > 0)
            if not own.any():
                continue
            scale = max(1.48 * float(np.median(sizes[own])), 0.5 if is_phase else 1.0)
            # A gross error drags its epoch's others along, so the largest go first.
            updated[own & (sizes > max(_OUTLIER * scale, sizes[own].max() / 3))] = 0
            if is_phase:
                variance = float(np.mean(sizes[own] ** 2))
            elif scale > 1.3:
                updated[own] /= scale**2
        if attempt == 4 or np.array_equal(updated, weights):
            break
        weights = updated
    return Float(solution, (covariance + covariance.T) / 2, weights, variance)
