"""Gauss-Newton least squares, and the cofactors of its result."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pipeline.network.equations import Equations
from pipeline.network.factor import Factor, Sparse, fill_order
from pipeline.network.inner_constraints import Datum, find_datum
from schemas.network import COORDINATES
from schemas.problems import InputError, listing
from schemas.tables import Flags, Floats, Indices, floats

_CONVERGED = 1e-6
_MOST_ITERATIONS = 30
_SINGULAR = 1e-15
_PAIRS_AT_ONCE = 1_000_000
# In a robust pass, a misclosure beyond this many sigmas loses weight.
_ROBUST_BEND = 3.0


class UndeterminedError(Exception):
    """`loose` marks each point's coordinates that the observations leave free to move."""

    def __init__(self, loose: Flags) -> None:
        self.loose = loose


class DivergedError(InputError):
    """The iterations did not settle."""


@dataclass(frozen=True, eq=False)
class Solution:
    """`design` is whitened and scaled; `residuals` are adjusted less observed."""

    equations: Equations
    places: Floats
    orientations: Floats
    residuals: Floats
    whitening: Sparse
    slopes: Sparse
    scales: Floats
    factor: Factor | None
    datum: Datum
    step: Floats

    @property
    def freedom(self) -> int:
        return len(self.residuals) - self.equations.unknowns + self.datum.defect

    @cached_property
    def weights(self) -> Sparse:
        return (self.whitening.T @ self.whitening).tocsr()

    @cached_property
    def weighted_slopes(self) -> Sparse:
        return (self.weights @ self.slopes).tocsr()

    @cached_property
    def squares(self) -> Floats:
        """Each observation's share of v'Pv."""
        return np.asarray(self.residuals * (self.weights @ self.residuals))

    @cached_property
    def test_variances(self) -> Floats:
        """The diagonal of P Qvv P: the variance of each weighted residual."""
        return np.asarray(
            np.maximum(
                self.weights.diagonal()
                - self._row_forms(self.weighted_slopes, self.weighted_slopes),
                0,
            )
        )

    @cached_property
    def redundancies(self) -> Floats:
        if self.weights.nnz == len(self.residuals):
            return np.asarray(self.test_variances / self.weights.diagonal())
        return 1 - self._row_forms(self.slopes, self.weighted_slopes)

    def test_covariances(self, row: int) -> Floats:
        """One column of P Qvv P."""
        column = self.weights[[row]].toarray()[0]
        if self.factor is None:
            return np.asarray(column)
        return np.asarray(
            column
            - self.weighted_slopes @ self.factor.solve(self.weighted_slopes[[row]].toarray()[0])
        )

    def cofactors(self, first: Indices, second: Indices) -> Floats:
        """Between unknowns that share a point or an observation; -1 stands for a fixed value."""
        result, known = np.zeros(len(first)), (first >= 0) & (second >= 0)
        if self.factor is None:
            return result
        first, second = first[known], second[known]
        values = self.factor.inverse_at(first, second)
        if self.datum.defect:
            motions, spread = self.datum.motions, self._datum_spread
            inner = self.datum.fit @ spread
            values = values + np.sum(
                (motions[first] @ inner - spread[first]) * motions[second]
                - motions[first] * spread[second],
                axis=1,
            )
        result[known] = values / self.scales[first] / self.scales[second]
        return result

    def cofactors_times(self, right: Floats) -> Floats:
        """The whole cofactor matrix of the unknowns, times some columns."""
        if self.factor is None:
            return right
        motions, fit, scales = self.datum.motions, self.datum.fit, self.scales[:, None]
        right = right / scales
        solved = self.factor.solve(right - fit.T @ (motions.T @ right))
        return (solved - motions @ (fit @ solved)) / scales

    @cached_property
    def _datum_spread(self) -> Floats:
        assert self.factor is not None
        return self.factor.solve(self.datum.fit.T)

    def _row_forms(self, left: Sparse, right: Sparse) -> Floats:
        """left[i] Q right[i]' for each row, from the pairs of their entries."""
        result, widths = np.zeros(left.shape[0]), np.diff(right.indptr)
        pairs = np.diff(left.indptr).astype(np.int64) * widths
        if self.factor is None:
            return result
        for rows in np.split(
            np.arange(len(pairs)), np.flatnonzero(np.diff(np.cumsum(pairs) // _PAIRS_AT_ONCE)) + 1
        ):
            row = np.repeat(rows, pairs[rows])
            within = np.arange(len(row)) - np.repeat(
                np.cumsum(pairs[rows]) - pairs[rows], pairs[rows]
            )
            a, b = np.divmod(within, widths[row])
            a, b = a + left.indptr[row], b + right.indptr[row]
            terms = (
                left.data[a]
                * right.data[b]
                * self.factor.inverse_at(left.indices[a], right.indices[b])
            )
            result += np.bincount(row, terms, len(result))
        return result


class Solver:
    def __init__(self, equations: Equations) -> None:
        self.equations, self.whitening = equations, equations.whitening()
        self.given = floats(equations.network.points, COORDINATES)
        reach = (self.whitening != 0).astype(float) @ equations.sparse_of(
            np.ones((len(equations.values), 10))
        )
        self.pattern = ((reach.T @ reach) != 0).astype(float).tocsr()
        self.order = fill_order(self.pattern) if equations.unknowns else np.empty(0, dtype=np.int64)

    def solve(self, places: Floats, robust: bool = False) -> Solution:
        """With `robust`, iterate by L1-like weights, then take one plain step from there.

        A gross blunder then cannot bend the geometry, and still shows in full in the residuals.
        """
        equations = self.equations
        orientations = equations.orientations(places)
        anchor = np.where(np.isnan(self.given), places, self.given)
        for iteration in range(_MOST_ITERATIONS):
            try:
                solution = self._step(places, orientations, anchor, robust, iteration == 0)
            except UndeterminedError:
                if iteration == 0:
                    raise
                break
            places, orientations = solution.places, solution.orientations
            largest = np.abs(solution.step[: equations.coordinates]).max(initial=0)
            if robust and (largest < 1e-3 or iteration == _MOST_ITERATIONS - 1):
                return self._step(places, orientations, anchor, False, False)
            if not robust and (largest < _CONVERGED or equations.is_linear):
                return solution
            if not largest < 1e9:
                break
        moved = np.zeros(places.shape)
        moved[equations.is_unknown] = np.abs(solution.step[: equations.coordinates])
        worst = [equations.names[index] for index in np.argsort(-moved.max(axis=1))[:3]]
        raise DivergedError(
            "not_converged",
            f"The adjustment does not converge; {listing(worst)} still move most. Check their "
            "names, observations and approximate coordinates, or add --reject.",
        )

    def _step(
        self, places: Floats, orientations: Floats, anchor: Floats, robust: bool, is_first: bool
    ) -> Solution:
        equations = self.equations
        computed, partials = equations.evaluate(places, orientations)
        misclosures, slopes, whitening = (
            equations.misclosures(computed),
            equations.sparse_of(partials),
            self.whitening,
        )
        if robust:
            sizes = np.abs(misclosures) / equations.sigmas
            bend = max(_ROBUST_BEND, 5 * float(np.median(sizes)))
            whitening = whitening @ sparse.diags_array(
                np.maximum((1 + (sizes / bend) ** 2) ** -0.5, 1e-4)
            )
        design = whitening @ slopes
        scales = np.sqrt(np.asarray((design * design).sum(axis=0)))
        # Alike in north and east, or a coordinate that is barely observed would pass for sound.
        plan = equations.columns[:-1][equations.is_unknown[:, 0], :2]
        scales[plan] = scales[plan].max(axis=1, initial=0)[:, None]
        scales[scales == 0] = 1.0
        shrink = sparse.diags_array(1 / scales)
        design, slopes = (design @ shrink).tocsr(), (slopes @ shrink).tocsr()
        datum = find_datum(equations, places, design, scales)
        factor, step = None, np.zeros(equations.unknowns)
        if equations.unknowns:
            pins = np.isin(np.arange(equations.unknowns), datum.held).astype(float)
            factor = Factor(design.T @ design + sparse.diags_array(pins), self.pattern, self.order)
            if is_first:
                self._check_rank(factor, design, pins, scales)
            right = whitening @ misclosures
            step = factor.solve(design.T @ right)
            step += factor.solve(design.T @ (right - design @ step) - pins * step)
            drift = np.zeros(equations.unknowns)
            drift[: equations.coordinates] = (places - anchor)[equations.is_unknown]
            step -= datum.motions @ (datum.fit @ (step + drift * scales))
        residuals, step = slopes @ step - misclosures, step / scales
        places = places.copy()
        places[equations.is_unknown] += step[: equations.coordinates]
        orientations = orientations + step[equations.coordinates :]
        return Solution(
            equations,
            places,
            orientations,
            residuals,
            self.whitening,
            slopes,
            scales,
            factor,
            datum,
            step,
        )

    def _check_rank(self, factor: Factor, design: Sparse, pins: Floats, scales: Floats) -> None:
        """Inverse iteration finds the weakest motion; the design itself says if it is unseen."""
        motion = np.random.default_rng(0).normal(size=len(pins))
        for _ in range(2):
            motion = factor.solve(motion)
            motion /= np.linalg.norm(motion)
        if np.sum((design @ motion) ** 2) + np.sum(pins * motion**2) < _SINGULAR:
            moves = np.abs(motion / scales)[: self.equations.coordinates]
            loose = np.zeros(self.equations.is_unknown.shape, dtype=bool)
            loose[self.equations.is_unknown] = moves > 1e-5 * moves.max()
            raise UndeterminedError(loose)
