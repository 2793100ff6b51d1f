"""Gauss-Newton least squares. `solution.py` gives the model and its symbols."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pipeline.network.equations import Equations
from pipeline.network.inner_constraints import find_datum
from pipeline.network.matrices import DenseFactor, Matrix, by_rows
from pipeline.network.solution import Solution
from schemas.network import COORDINATES
from schemas.problems import InputError, listing
from schemas.tables import Flags, Floats, Indices, floats

if TYPE_CHECKING:
    from pipeline.network.factor import Factor

# The largest step of a coordinate, in metres, at which the iterations have settled or run away.
# A robust pass need only come near, since a plain step follows it.
_CONVERGED = 1e-6
_ROBUST_CONVERGED = 1e-3
_DIVERGED = 1e9
_MOST_ITERATIONS = 30
# How many points the message of a diverged adjustment names.
_POINTS_NAMED = 3
# The scaled normal matrix has a diagonal of about 1, so a smaller eigenvalue is rounding error.
_SINGULAR = 1e-15
# A singular matrix's null vector dominates the inverse so strongly that two steps find it.
_INVERSE_ITERATIONS = 2
# A coordinate is loose if it takes at least this share of the null vector's largest movement.
_LOOSE_SHARE = 1e-5
# An observation depends on at most three points' coordinates and one orientation.
_DERIVATIVES_PER_ROW = 10
# In a robust pass, a misclosure beyond this many sigmas loses weight. While the coordinates are
# still rough every misclosure is large, so the threshold is at least a multiple of the median.
_ROBUST_BEND = 3.0
_ROBUST_BEND_IN_MEDIANS = 5
# No sigma is inflated more than 10,000 times, so that no point is left undetermined.
_LEAST_ROBUST_FACTOR = 1e-4


class UndeterminedError(Exception):
    """`loose` marks each point's coordinates that the observations leave free to move."""

    def __init__(self, loose: Flags) -> None:
        self.loose = loose


class DivergedError(InputError):
    """The iterations did not settle."""


class Solver:
    """Adjusts one set of equations. Their structure is analysed once, for every iteration."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.whitening = equations.whitening()
        self.given = floats(equations.network.points, COORDINATES)

    @cached_property
    def _structure(self) -> tuple[Matrix, Indices]:
        """The entries that a sparse normal matrix has, and the order to factor it in."""
        from pipeline.network.factor import fill_order

        equations = self.equations
        # From the structure, not the values: a derivative may be zero at one iteration only.
        structure = equations.matrix_of(np.ones((len(equations.values), _DERIVATIVES_PER_ROW)))
        whitened = (self.whitening != 0).astype(float) @ structure
        pattern = ((whitened.T @ whitened) != 0).astype(float).tocsr()
        return pattern, fill_order(pattern)

    def _factored(self, normal: Matrix) -> "Factor | DenseFactor":
        if self.equations.storage.is_dense:
            return DenseFactor(normal)
        from pipeline.network.factor import Factor

        return Factor(normal, *self._structure)

    def solve(self, places: Floats, robust: bool = False) -> Solution:
        """Iterate from approximate `places`: rows of north, east and height in metres.

        With `robust`, iterate with large misclosures weighted down, then take one plain step.
        A gross blunder then cannot bend the geometry, and still shows in full in the residuals.

        Raises UndeterminedError for a singular network, and DivergedError if it does not settle.
        """
        equations = self.equations
        orientations = equations.orientations(places)
        anchor = np.where(np.isnan(self.given), places, self.given)
        for iteration in range(_MOST_ITERATIONS):
            is_first = iteration == 0
            is_last = iteration == _MOST_ITERATIONS - 1
            try:
                solution = self._step(
                    places, orientations, anchor, robust=robust, check_rank=is_first
                )
            except UndeterminedError:
                if is_first:
                    raise
                break
            places = solution.places
            orientations = solution.orientations
            largest = np.abs(solution.step[: equations.coordinates]).max(initial=0)
            if robust and (largest < _ROBUST_CONVERGED or is_last):
                return self._step(places, orientations, anchor, robust=False, check_rank=False)
            if not robust and (largest < _CONVERGED or equations.is_linear):
                return solution
            if np.isnan(largest) or largest >= _DIVERGED:
                break
        raise self._diverged(solution)

    def _diverged(self, last: Solution) -> DivergedError:
        equations = self.equations
        moved = np.zeros(last.places.shape)
        moved[equations.is_unknown] = np.abs(last.step[: equations.coordinates])
        worst = [equations.names[index] for index in np.argsort(-moved.max(axis=1))[:_POINTS_NAMED]]
        return DivergedError(
            "not_converged",
            f"The adjustment does not converge; {listing(worst)} still move most. Check their "
            "names, observations and approximate coordinates, or add --reject.",
        )

    def _step(
        self,
        places: Floats,
        orientations: Floats,
        anchor: Floats,
        *,
        robust: bool,
        check_rank: bool,
    ) -> Solution:
        """Linearise and solve once. A free network's datum points stay nearest to `anchor`."""
        equations = self.equations
        computed, partials = equations.evaluate(places, orientations)
        misclosures = equations.misclosures(computed)
        slopes = equations.matrix_of(partials)
        whitening = self._robust_whitening(misclosures) if robust else self.whitening

        design = whitening @ slopes
        scales = self._column_scales(design)
        shrink = equations.storage.diagonal(1 / scales)
        design = by_rows(design @ shrink)
        slopes = by_rows(slopes @ shrink)
        datum = find_datum(equations, places, design, scales)

        factor = None
        step = np.zeros(equations.unknowns)
        if equations.unknowns:
            pins = np.isin(np.arange(equations.unknowns), datum.held).astype(float)
            factor = self._factored(design.T @ design + equations.storage.diagonal(pins))
            if check_rank:
                self._check_rank(factor, design, pins, scales)
            right = whitening @ misclosures
            step = factor.solve(design.T @ right)
            # One round of iterative refinement wins back digits that the normal equations lose.
            step += factor.solve(design.T @ (right - design @ step) - pins * step)
            # The S-transformation takes in the drift of earlier steps as well as this one.
            drift = np.zeros(equations.unknowns)
            drift[: equations.coordinates] = (places - anchor)[equations.is_unknown]
            step -= datum.motions @ (datum.fit @ (step + drift * scales))

        residuals = slopes @ step - misclosures
        step = step / scales
        places = places.copy()
        places[equations.is_unknown] += step[: equations.coordinates]
        return Solution(
            equations=equations,
            places=places,
            orientations=orientations + step[equations.coordinates :],
            residuals=residuals,
            whitening=self.whitening,
            slopes=slopes,
            scales=scales,
            factor=factor,
            datum=datum,
            step=step,
        )

    def _robust_whitening(self, misclosures: Floats) -> Matrix:
        """The whitening with Cauchy's weights, 1 / (1 + (size / bend)^2), for sizes in sigmas.

        See Holland and Welsch (1977), "Robust regression using iteratively reweighted
        least-squares".
        """
        sizes = np.abs(misclosures) / self.equations.sigmas
        bend = max(_ROBUST_BEND, _ROBUST_BEND_IN_MEDIANS * float(np.median(sizes)))
        factors = np.maximum((1 + (sizes / bend) ** 2) ** -0.5, _LEAST_ROBUST_FACTOR)
        return self.whitening @ self.equations.storage.diagonal(factors)

    def _column_scales(self, design: Matrix) -> Floats:
        """The length of each column, by which it is divided to put all unknowns on one scale."""
        equations = self.equations
        scales: Floats = np.sqrt(np.asarray((design * design).sum(axis=0)))
        # A point's north and east share a scale. Scaled by itself, a coordinate that is barely
        # observed would look as well determined as any other.
        plan = equations.columns[:-1][equations.is_unknown[:, 0], :2]
        scales[plan] = scales[plan].max(axis=1, initial=0)[:, None]
        scales[scales == 0] = 1.0
        return scales

    def _check_rank(
        self, factor: "Factor | DenseFactor", design: Matrix, pins: Floats, scales: Floats
    ) -> None:
        """Raise UndeterminedError if the unknowns can move without changing any observation.

        Inverse iteration finds the least determined motion. It is tested on the design matrix,
        because the factor has been made regular on purpose.
        """
        motion = np.random.default_rng(0).normal(size=len(pins))
        for _ in range(_INVERSE_ITERATIONS):
            motion = factor.solve(motion)
            motion /= np.linalg.norm(motion)
        if np.sum((design @ motion) ** 2) + np.sum(pins * motion**2) < _SINGULAR:
            moves = np.abs(motion / scales)[: self.equations.coordinates]
            loose = np.zeros(self.equations.is_unknown.shape, dtype=bool)
            loose[self.equations.is_unknown] = moves > _LOOSE_SHARE * moves.max()
            raise UndeterminedError(loose)
