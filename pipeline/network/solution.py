"""The result of a least-squares adjustment, and its cofactors.

This is the Gauss-Markov model of Koch (1999), Parameter Estimation and Hypothesis Testing in
Linear Models. A is the design matrix, P the weight matrix, v the residuals, Q = (A'PA)^-1 the
cofactors of the unknowns, and Qvv = P^-1 - A Q A' those of the residuals. Lengths are in metres
and angles in radians. The a-priori unit variance is 1, so a cofactor is an a-priori covariance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pipeline.network.equations import Equations
from pipeline.network.inner_constraints import Datum
from pipeline.network.matrices import DenseFactor, Matrix, by_rows, dense
from schemas.tables import Floats, Indices

if TYPE_CHECKING:
    from pipeline.network.factor import Factor

# Bounds the memory used by the quadratic forms of a large network.
_PAIRS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of one step of the adjustment.

    `places` has each point's north, east and height, and `orientations` each set's. `step` is the
    last correction to the unknowns. `residuals` are adjusted less observed.

    `whitening` is a matrix W with W'W = P. `slopes` is A with each column divided by its entry in
    `scales`, and `factor` holds the normal matrix of those scaled unknowns, if there are any.
    """

    equations: Equations
    places: Floats
    orientations: Floats
    residuals: Floats
    whitening: Matrix
    slopes: Matrix
    scales: Floats
    factor: "Factor | DenseFactor | None"
    datum: Datum
    step: Floats

    @property
    def freedom(self) -> int:
        """The degrees of freedom: observations, less unknowns, plus the datum defect."""
        return len(self.residuals) - self.equations.unknowns + self.datum.defect

    @cached_property
    def weights(self) -> Matrix:
        """P."""
        return by_rows(self.whitening.T @ self.whitening)

    @cached_property
    def weighted_slopes(self) -> Matrix:
        """P A, with scaled columns."""
        return by_rows(self.weights @ self.slopes)

    @cached_property
    def squares(self) -> Floats:
        """Each observation's share of v'Pv."""
        return np.asarray(self.residuals * (self.weights @ self.residuals))

    @cached_property
    def test_variances(self) -> Floats:
        """The diagonal of P Qvv P: the variance of each weighted residual (Baarda 1968)."""
        absorbed = self._row_forms(self.weighted_slopes, self.weighted_slopes)
        return np.asarray(np.maximum(self.weights.diagonal() - absorbed, 0))

    @cached_property
    def redundancies(self) -> Floats:
        """The diagonal of Qvv P: the share of each observation's error that its residual shows."""
        is_uncorrelated = (self.weights != 0).sum() == len(self.residuals)
        if is_uncorrelated:
            return np.asarray(self.test_variances / self.weights.diagonal())
        return 1 - self._row_forms(self.slopes, self.weighted_slopes)

    def test_covariances(self, row: int) -> Floats:
        """One column of P Qvv P."""
        column = dense(self.weights[[row]])[0]
        if self.factor is None:
            return np.asarray(column)
        influence = self.factor.solve(dense(self.weighted_slopes[[row]])[0])
        return np.asarray(column - self.weighted_slopes @ influence)

    def cofactors(self, first: Indices, second: Indices) -> Floats:
        """Q[first, second], pair by pair, for unknowns that share a point or an observation.

        The index -1 stands for a fixed value, whose cofactors are zero.
        """
        result = np.zeros(len(first))
        if self.factor is None:
            return result
        is_unknown = (first >= 0) & (second >= 0)
        first = first[is_unknown]
        second = second[is_unknown]
        values = self.factor.inverse_at(first, second)
        if self.datum.defect:
            # The wanted entries of S Q S', with S = I - motions @ fit multiplied out.
            motions = self.datum.motions
            cross = self._cofactors_with_datum
            of_motions = self.datum.fit @ cross
            values = values + np.sum(
                (motions[first] @ of_motions - cross[first]) * motions[second]
                - motions[first] * cross[second],
                axis=1,
            )
        result[is_unknown] = values / self.scales[first] / self.scales[second]
        return result

    def cofactors_times(self, right: Floats) -> Floats:
        """The whole cofactor matrix of the unknowns, times some columns."""
        if self.factor is None:
            return right
        motions = self.datum.motions
        fit = self.datum.fit
        scales = self.scales[:, None]
        right = right / scales
        solved = self.factor.solve(right - fit.T @ (motions.T @ right))
        return (solved - motions @ (fit @ solved)) / scales

    @cached_property
    def _cofactors_with_datum(self) -> Floats:
        """Q fit', between the scaled unknowns and the datum's motions."""
        assert self.factor is not None
        return self.factor.solve(self.datum.fit.T)

    def _row_forms(self, left: Matrix, right: Matrix) -> Floats:
        """left[i] Q right[i]' for each row i, summed over every pair of the two rows' entries."""
        result = np.zeros(left.shape[0])
        if self.factor is None:
            return result
        if isinstance(self.factor, DenseFactor):
            return np.asarray(np.sum(left @ self.factor.inverse * right, axis=1))
        right_counts = np.diff(right.indptr)
        pair_counts = np.diff(left.indptr).astype(np.int64) * right_counts
        batch_starts = np.flatnonzero(np.diff(np.cumsum(pair_counts) // _PAIRS_AT_ONCE)) + 1
        for rows in np.split(np.arange(len(pair_counts)), batch_starts):
            counts = pair_counts[rows]
            row = np.repeat(rows, counts)
            pair_in_row = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
            in_left, in_right = np.divmod(pair_in_row, right_counts[row])
            in_left = in_left + left.indptr[row]
            in_right = in_right + right.indptr[row]
            cofactors = self.factor.inverse_at(left.indices[in_left], right.indices[in_right])
            terms = left.data[in_left] * right.data[in_right] * cofactors
            result += np.bincount(row, terms, len(result))
        return result
