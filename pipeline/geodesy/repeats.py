"""Means and disagreements of repeated measurements, for many groups at once.

`group` numbers each row's group from zero. A row of NaN takes no part.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.geodesy.statistics import chi_square_limit
from schemas.tables import Flags, Floats, Indices

_RISK = 0.001


@dataclass(frozen=True, eq=False)
class Disagreement:
    """Each row's distance from the most central row of its group, and how far it may be."""

    distance: Floats
    limit: Floats
    central: Indices

    @property
    def apart(self) -> Flags:
        return self.distance > self.limit


def first_rows(group: Indices) -> Indices:
    return np.unique(group, return_index=True)[1]


def total(group: Indices, values: Floats | Flags) -> Floats:
    return np.asarray(np.bincount(group, weights=values), dtype=float)


def disagreement(values: Floats, sigma: Floats, group: Indices, floor: float) -> Disagreement:
    """`sigma` is the standard error of each of a row's coordinates."""
    medians = pd.DataFrame(values).groupby(group).transform("median").to_numpy()
    order = np.lexsort((np.linalg.norm(values - medians, axis=1).round(9), group))
    central = order[first_rows(group[order])][group]
    factor = np.sqrt(chi_square_limit(values.shape[1], _RISK))
    return Disagreement(
        np.linalg.norm(values - values[central], axis=1),
        np.maximum(floor, factor * np.hypot(sigma, sigma[central])),
        central,
    )


def majority(found: Disagreement, group: Indices, present: Flags) -> Flags:
    """The rows that agree, in the groups where they are more than half."""
    agrees = present & ~found.apart
    return agrees & (2 * total(group, agrees) > total(group, present))[group]


def weighted_means(
    values: Floats, sigma: Floats, group: Indices, use: Flags, correlation: float = 0.0
) -> tuple[Floats, Floats]:
    """Each group's mean and the standard error of its coordinates; NaN where no row is used.

    The error grows where the rows scatter more than they claim (the Birge ratio), and does
    not shrink below the share of it that the rows have in common.
    """
    use = use & np.isfinite(values).all(axis=1)
    weight = np.where(use, 1 / sigma**2, 0.0)
    values = np.where(use[:, None], values, 0.0)
    count = total(group, use)
    weight_sum = np.where(count > 0, total(group, weight), np.nan)
    means = (
        np.column_stack([total(group, weight * column) for column in values.T])
        / weight_sum[:, None]
    )
    squares = np.where(use, weight * np.sum((values - means[group]) ** 2, axis=1), 0.0)
    birge = total(group, squares) / np.maximum(1, (count - 1) * values.shape[1])
    variance = np.maximum(1 + correlation * (count - 1), birge) / weight_sum
    return means, np.sqrt(variance)
