"""Means and disagreements of repeated measurements, for many groups at once.

`values` has a row for each measurement and a column for each coordinate, in metres. `sigma` is
the standard error of each of a row's coordinates, in metres. `group` numbers each row's group
from zero. A row of NaN takes no part.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.statistics import chi_square_limit
from schemas.tables import Flags, Floats, Indices
from schemas.verdicts import FAIL, PASS, judge_each

# The chance that two sound measurements are found to disagree.
_RISK = 0.001
# Rows equally far from the median to a nanometre are tied, and the first of them is central.
_TIE_DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Disagreement:
    """Each row's distance from the most central row of its group, and its limit, in metres.

    `central` gives, for each row, the index of that central row.
    """

    distance: Floats
    limit: Floats
    central: Indices

    @property
    def apart(self) -> Flags:
        """The rows that are known to disagree. One that cannot be judged is not among them."""
        return self.distance > self.limit


def first_rows(group: Indices) -> Indices:
    """The index of each group's first row."""
    return np.unique(group, return_index=True)[1]


def total(group: Indices, values: Floats | Flags) -> Floats:
    """The sum of `values` in each group."""
    return np.asarray(np.bincount(group, weights=values), dtype=float)


def _medians(values: Floats, group: Indices) -> Floats:
    """For each row, the median of its group's values that are not NaN."""
    ranked = values[np.lexsort((values, group))]
    sizes = np.bincount(group)
    first = (np.cumsum(sizes) - sizes)[group]
    # NaN sorts last, so a group that has nothing else gives NaN.
    known = np.maximum(total(group, ~np.isnan(values)).astype(np.int64), 1)[group]
    return np.asarray((ranked[first + (known - 1) // 2] + ranked[first + known // 2]) / 2)


def _nearest_to_median(values: Floats, group: Indices) -> Indices:
    """For each row, the index of the row of its group that is nearest to the group's median."""
    medians = np.column_stack([_medians(column, group) for column in values.T])
    from_median = np.linalg.norm(values - medians, axis=1).round(_TIE_DECIMALS)
    order = np.lexsort((from_median, group))
    return order[np.searchsorted(group[order], group)]


def disagreement(values: Floats, sigma: Floats, group: Indices, floor: float) -> Disagreement:
    """Compare each row with the one nearest to its group's median.

    The limit is the standard error of the difference, sqrt(sigma^2 + sigma_central^2), times the
    root of the chi-square critical value for that many coordinates. It is at least `floor` metres.
    """
    central = np.arange(len(group))
    # Most points are measured once, and a lone row is its own centre.
    if len(rows := np.flatnonzero(np.bincount(group)[group] > 1)):
        central[rows] = rows[_nearest_to_median(values[rows], group[rows])]
    factor = np.sqrt(chi_square_limit(values.shape[1], _RISK))
    return Disagreement(
        distance=np.linalg.norm(values - values[central], axis=1),
        limit=np.maximum(floor, factor * np.hypot(sigma, sigma[central])),
        central=central,
    )


def majority(found: Disagreement, group: Indices, present: Flags) -> Flags:
    """The rows that agree, in the groups where they are more than half of those `present`.

    A row that cannot be judged neither agrees nor counts against the others.
    """
    verdicts = judge_each(found.distance, found.limit)
    agreeing = present & (verdicts == PASS)
    disagreeing = present & (verdicts == FAIL)
    has_majority = total(group, agreeing) > total(group, disagreeing)
    return np.asarray(agreeing & has_majority[group])


def weighted_means(
    values: Floats, sigma: Floats, group: Indices, use: Flags, correlation: float = 0.0
) -> tuple[Floats, Floats]:
    """Each group's mean and the standard error of its coordinates, in metres.

    The rows flagged in `use` have weights w = 1 / sigma^2; a group with none gives NaN. The mean's
    variance is 1 / sum(w), times the larger of two factors:

    - 1 + correlation (n - 1), because averaging n rows does not reduce the error that they share;
    - the chi-square per degree of freedom, for rows that scatter more than they claim
      (Birge 1932, "The calculation of errors by the method of least squares").

    >>> heights, sigma = np.array([[10.000], [10.005]]), np.array([0.003, 0.004])
    >>> mean, error = weighted_means(heights, sigma, np.array([0, 0]), np.array([True, True]))
    >>> round(mean.item(), 6), round(error.item(), 6)
    (10.0018, 0.0024)
    """
    use = use & np.isfinite(values).all(axis=1)
    weight = np.where(use, 1 / sigma**2, 0.0)
    values = np.where(use[:, None], values, 0.0)
    count = total(group, use)
    weight_sum = np.where(count > 0, total(group, weight), np.nan)
    weighted_sums = np.column_stack([total(group, weight * column) for column in values.T])
    means = weighted_sums / weight_sum[:, None]

    squares = np.where(use, weight * np.sum((values - means[group]) ** 2, axis=1), 0.0)
    degrees_of_freedom = np.maximum(1, (count - 1) * values.shape[1])
    scatter_factor = total(group, squares) / degrees_of_freedom
    correlation_factor = 1 + correlation * (count - 1)
    return means, np.sqrt(np.maximum(correlation_factor, scatter_factor) / weight_sum)
