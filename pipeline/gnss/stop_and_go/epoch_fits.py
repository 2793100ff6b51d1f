"""A position for each epoch by itself, for all epochs at once.

Tables have a row for each epoch and a column for each signal, as in the measurement model.
"""

from dataclasses import dataclass

import numpy as np

from schemas.tables import Flags, Floats, Indices

# In 1/m^2: a prior of a kilometre, which keeps an epoch with too few satellites solvable.
POSITION_PRIOR_WEIGHT = 1e-6
# Stands in for the total weight of a clock that has no signal.
LEAST_WEIGHT = 1e-300


@dataclass(frozen=True, eq=False)
class EpochFits:
    """Each epoch's geocentric `shifts` in metres, and their `cofactors` in square metres.

    `gains` (epoch, axis, signal) turn misses into shifts. `shares` is each signal's part in its
    clock. `residuals` are in metres, and zero where the weight is.
    """

    shifts: Floats
    cofactors: Floats
    gains: Floats
    design: Floats
    shares: Floats
    residuals: Floats

    @property
    def redundancies(self) -> Floats:
        """The share of an error in each signal that shows in its own residual (Baarda 1968)."""
        return np.asarray(1 - self.shares - np.einsum("eci,eic->ec", self.design, self.gains))


def fit_epochs(lines: Floats, misses: Floats, weights: Floats, group: Indices) -> EpochFits:
    """Least squares for a shift, and a clock for each `group` of columns, at each epoch.

    `lines` are the unit vectors to the satellites, `misses` are observed less computed in metres,
    and `weights` are in 1/m^2. A signal with no miss or no weight is left out. A clock is
    eliminated by taking its group's weighted mean from each signal.
    """
    is_used = np.isfinite(misses) & (weights > 0)
    weights = np.where(is_used, weights, 0.0)
    same_clock = (group[:, None] == group).astype(np.float64)
    shares = weights / np.maximum(weights @ same_clock, LEAST_WEIGHT)
    table = np.where(is_used[..., None], np.dstack([-lines, misses]), 0.0)
    table -= same_clock @ (table * shares[..., None])
    design = table[..., :3]
    weighted = (design * weights[..., None]).mT
    cofactors = np.linalg.inv(weighted @ design + POSITION_PRIOR_WEIGHT * np.eye(3))
    gains = cofactors @ weighted
    shifts = gains @ table[..., 3:]
    residuals = np.where(is_used, (table[..., 3:] - design @ shifts)[..., 0], 0.0)
    return EpochFits(shifts[..., 0], np.asarray(cofactors), gains, design, shares, residuals)


def members(labels: Indices) -> Floats:
    """A row for each column and a column for each label, with 1 where the column has that label."""
    return np.asarray(labels[:, None] == np.arange(labels.max() + 1), dtype=np.float64)


def satellites_in(is_used: Flags, satellite: Indices) -> Flags:
    """By epoch and satellite, whether any of its columns is used."""
    return np.asarray(is_used @ members(satellite) > 0)
