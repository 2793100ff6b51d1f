"""The float solution of a stretch of a survey: its ambiguities and its atmosphere.

The rover has an unknown place at each epoch, or one for several epochs at rest. Places and clocks
are eliminated, so what is left is what the epochs share.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pipeline.gnss.static.arcs import held_arcs
from pipeline.gnss.static.epoch_weights import CODE_SIGMA, PHASE_SIGMA, elevation_weights
from pipeline.gnss.static.measurement_model import SingleDifferences
from pipeline.gnss.stop_and_go.epoch_fits import LEAST_WEIGHT, POSITION_PRIOR_WEIGHT
from schemas.tables import Flags, Floats, Indices

# Multipath persists for about this long, so epochs within it count as one.
CORRELATION_SECONDS = 120.0
# Each satellite's ionosphere runs straight between this many moments, and is correlated over this
# many seconds.
_NODES = 7
_IONOSPHERE_SECONDS = 1800.0
# Only the longest arcs are kept, since the work grows as the cube of their number.
_MOST_ARCS = 400
# In 1/cycles^2. The first keeps an arc that lost its rows solvable; the second holds a reference.
_FREE_WEIGHT = 1e-6
_HELD_WEIGHT = 1e6
# A residual beyond this many standard errors is an outlier. A gross one drags the rest of its epoch
# along, so a pass rejects only those within a factor of the largest.
_OUTLIER = 4.5
_OUTLIER_SPAN = 2
_MOST_PASSES = 6


@dataclass(frozen=True)
class Priors:
    """Standard errors, in metres, of the vertical delays between the two receivers.

    `band_offset` is that of the height between the two bands' phase centres, where the antennas
    differ with no models. It looks like an ionosphere, and would move the height threefold.
    """

    ionosphere: float
    troposphere: float
    band_offset: float


@dataclass(frozen=True, eq=False)
class Sample:
    """The epochs that stand for a stretch, in order, and each one's place, counted from zero.

    `least_shares` is the least part of an independent epoch that each one's phases count for.
    `is_wanted` flags those of the stops to be solved.
    """

    rows: Indices
    place: Indices
    least_shares: Floats
    is_wanted: Flags


class Window:
    """The unknowns are each arc's ambiguity in cycles, the ionosphere, band offset and troposphere.

    `arcs` numbers the arcs of the whole survey as the unknowns do, with -1 for one not among them.
    `whole_arcs` are those whose ambiguities can be fixed, which GLONASS's cannot.
    `solution` and `covariance` are the float ones, and `variance` is the phases' of unit weight,
    or 1 if that is more. Raises LinAlgError if nothing can be solved.
    """

    def __init__(
        self, single: SingleDifferences, arcs: Indices, sample: Sample, priors: Priors
    ) -> None:
        self.single = single
        self.sample = sample
        self.arcs = _longest_arcs(arcs, sample)
        self.count = int(self.arcs.max()) + 1
        if not self.count:
            raise np.linalg.LinAlgError
        seconds = single.seconds[sample.rows]
        self._nodes = np.linspace(seconds[0], max(seconds[-1], seconds[0] + 1), _NODES)
        self._satellites = int(single.satellite.max()) + 1
        self._size = self.count + self._satellites * _NODES + 2
        self._mappings = single.ionosphere_mapping, single.wet_mapping
        # The place is then midway between the two bands' phase centres.
        self._band_sides = np.zeros(len(single.group))
        for columns, side in zip(single.band_pairs, (-0.5, 0.5), strict=True):
            self._band_sides[columns] = side

        own = self.arcs[sample.rows]
        self._epoch, self._column = np.nonzero(own >= 0)
        self._at = sample.rows[self._epoch], self._column
        arc = own[self._epoch, self._column]
        lengths = np.bincount(arc)
        # Taking whole cycles out of each arc keeps the unknowns small, and still integers.
        cycles = single.phases[self._at] / single.wavelengths[self._column]
        self._whole_cycles = np.round(np.bincount(arc, cycles) / lengths)
        self.merits = np.bincount(arc, single.sines[self._at])
        self.mean_sines = self.merits / lengths
        self.groups = np.zeros(self.count, dtype=np.int64)
        self.groups[arc] = single.group[self._column]
        self.whole_arcs = np.unique(arc[single.has_integers[self._column]])
        self._prior = self._prior_weights(
            held_arcs(own, single.group, single.sines[sample.rows]), priors
        )
        self.solution, self.covariance, self.variance = self._solve(_shares(own, seconds))

    def phase_equations(self, rows: Indices, columns: Indices) -> tuple[sparse.csr_array, Floats]:
        """The derivatives of these phases by the unknowns, and their misses in metres."""
        whole = self._whole_cycles[self.arcs[rows, columns]] * self.single.wavelengths[columns]
        return self._design(rows, columns, is_phase=True), self.single.phases[rows, columns] - whole

    def ionosphere_found(self, solution: Floats, covariance: Floats, tracked: Indices) -> float:
        """The RMS, in metres, of a solution's vertical ionosphere, with its own uncertainty.

        It is taken over the `tracked` satellites at the window's middle.
        """
        at = self.count + tracked * _NODES + _NODES // 2
        return float(np.sqrt(np.mean(solution[at] ** 2 + np.diag(covariance)[at])))

    def _design(self, rows: Indices, columns: Indices, is_phase: bool) -> sparse.csr_array:
        single = self.single
        along = np.interp(single.seconds[rows], self._nodes, np.arange(_NODES))
        node = np.minimum(along.astype(np.int64), _NODES - 2)
        first = self.count + single.satellite[columns] * _NODES + node
        # The ionosphere delays a range, and advances a phase by as much.
        slant = single.dispersion[columns] * self._mappings[0][rows, columns]
        slant = -slant if is_phase else slant
        entries = [
            (self.arcs[rows, columns], single.wavelengths[columns] * is_phase),
            (first, slant * (node + 1 - along)),
            (first + 1, slant * (along - node)),
            (
                np.full(len(rows), self._size - 2),
                single.sines[rows, columns] * self._band_sides[columns],
            ),
            (np.full(len(rows), self._size - 1), self._mappings[1][rows, columns]),
        ]
        unknowns, values = (np.column_stack(parts) for parts in zip(*entries, strict=True))
        return rows_with(values, unknowns, self._size)

    def _prior_weights(self, is_held: Flags, priors: Priors) -> Floats:
        apart = np.abs(self._nodes[:, None] - self._nodes)
        over_time = np.linalg.inv(priors.ionosphere**2 * np.exp(-apart / _IONOSPHERE_SECONDS))
        prior = np.zeros((self._size, self._size))
        prior[: self.count, : self.count] = np.diag(np.where(is_held, _HELD_WEIGHT, _FREE_WEIGHT))
        prior[self.count : -2, self.count : -2] = np.kron(np.eye(self._satellites), over_time)
        prior[-2, -2] = priors.band_offset**-2
        prior[-1, -1] = priors.troposphere**-2
        return prior

    def _solve(self, shares: Floats) -> tuple[Floats, Floats, float]:
        """Outliers are left out, and each epoch's ranges are weighted as their residuals show."""
        single = self.single
        by_phase, phases = self.phase_equations(*self._at)
        epoch = np.tile(self._epoch, 2)
        is_phase = np.arange(len(epoch)) < len(phases)
        misses = np.concatenate([phases, single.ranges[self._at]])
        group_at_epoch = self._epoch * (single.group.max() + 1) + single.group[self._column]
        equations = _Equations(
            by_place=np.tile(-single.lines[self._at], (2, 1)),
            place=self.sample.place[epoch],
            design=sparse.vstack([by_phase, self._design(*self._at, is_phase=False)], format="csr"),
            misses=np.nan_to_num(misses),
            clock=np.tile(group_at_epoch, 2) * 2 + is_phase,
        )
        shares = np.tile(shares[self._epoch, self._column], 2)
        shares = np.where(is_phase, np.maximum(shares, self.sample.least_shares[epoch]), shares)
        sigmas = np.where(is_phase, PHASE_SIGMA, CODE_SIGMA)
        assumed = np.tile(elevation_weights(single.sines[self._at], 1.0), 2) / sigmas**2
        is_kept = np.isfinite(misses)
        variances = np.ones(len(misses))
        for _ in range(_MOST_PASSES):
            weights = assumed * shares * is_kept / variances
            solution, normal, residuals = equations.solve(weights, self._prior)
            squares = residuals**2 * assumed * is_kept
            shown = _variances(squares, is_kept, is_phase, epoch)
            is_outlier = _outliers(squares, is_phase) | _outliers(squares, ~is_phase)
            if not is_outlier.any() and np.allclose(shown, variances, rtol=0.5):
                break
            is_kept &= ~is_outlier
            variances = shown
        covariance = np.linalg.inv(normal)
        return solution, (covariance + covariance.T) / 2, float(variances[0])


def rows_with(values: Floats, columns: Indices, width: int) -> sparse.csr_array:
    """A sparse matrix with the same number of entries in each row."""
    starts = np.arange(len(values) + 1) * values.shape[1]
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(values), width))


@dataclass(frozen=True, eq=False)
class _Equations:
    """A row for each phase or range. `by_place` has its derivatives by its place's X, Y and Z."""

    by_place: Floats
    place: Indices
    design: sparse.csr_array
    misses: Floats
    clock: Indices

    def solve(self, weights: Floats, prior: Floats) -> tuple[Floats, Floats, Floats]:
        """The shared unknowns, their reduced normal matrix, and the residuals in metres."""
        places = int(self.place.max()) + 1
        split = 3 * places
        by_places = rows_with(self.by_place, 3 * self.place[:, None] + np.arange(3), split)
        misses = sparse.csr_array(self.misses[:, None])
        table = sparse.hstack([by_places, self.design, misses], format="csr")
        totals = np.maximum(np.bincount(self.clock, weights), LEAST_WEIGHT)
        summing = rows_with(
            (weights / np.sqrt(totals[self.clock]))[:, None], self.clock, len(totals)
        )
        sums = summing.T @ table
        full = (table.T @ (table * weights[:, None]) - sums.T @ sums).toarray()

        each = np.arange(places)
        blocks = full[:split, :split].reshape(places, 3, places, 3)[each, :, each]
        coupling = full[:split, split:]
        inverses = np.linalg.inv(blocks + POSITION_PRIOR_WEIGHT * np.eye(3))
        carried = (inverses @ coupling.reshape(places, 3, -1)).reshape(split, -1)
        reduced = full[split:, split:] - coupling.T @ carried
        normal = reduced[:-1, :-1] + prior
        solution = np.linalg.solve(normal, reduced[:-1, -1])

        shifts = carried[:, -1] - carried[:, :-1] @ solution
        with_clocks = self.misses - self.design @ solution - by_places @ shifts
        clocks = np.bincount(self.clock, weights * with_clocks) / totals
        return solution, normal, with_clocks - clocks[self.clock]


def _longest_arcs(arcs: Indices, sample: Sample) -> Indices:
    """The arcs with two sampled epochs or more, the wanted stops' first, numbered from zero."""
    own = arcs[sample.rows]
    size = int(arcs.max()) + 1
    lengths = np.bincount(own[own >= 0], minlength=size)
    is_wanted = np.isin(np.arange(size), own[sample.is_wanted])
    rank = np.argsort(np.lexsort((-lengths, ~(is_wanted & (lengths > 1)))))
    # The extra last entry serves the number -1, which stands for no arc.
    is_kept = np.append((lengths > 1) & (rank < _MOST_ARCS), False)
    return np.asarray(np.where(is_kept, np.cumsum(is_kept) - 1, -1)[arcs])


def _shares(arcs: Indices, seconds: Floats) -> Floats:
    """The part of an independent epoch that each signal counts for.

    Those of an arc add up to 1 + its duration / `CORRELATION_SECONDS`.
    """
    pauses = np.minimum(np.diff(seconds) / CORRELATION_SECONDS, 1.0)
    between = np.where(arcs[1:] == arcs[:-1], pauses[:, None], 1.0)
    padded = np.pad(between, ((1, 1), (0, 0)), constant_values=1.0)
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def _variances(squares: Floats, is_kept: Flags, is_phase: Flags, epoch: Indices) -> Floats:
    """Each row's variance of unit weight, at least 1: one for all phases, one an epoch for ranges.

    Ranges under a tree are many times worse than in the open, a few steps away.
    """
    is_range = is_kept & ~is_phase
    of_ranges = np.bincount(epoch, squares * is_range) / np.maximum(np.bincount(epoch, is_range), 1)
    of_phases = squares[is_phase].sum() / max(int((is_kept & is_phase).sum()), 1)
    return np.asarray(np.maximum(np.where(is_phase, of_phases, of_ranges[epoch]), 1.0))


def _outliers(squares: Floats, among: Flags) -> Flags:
    limit = max(_OUTLIER**2, float(squares[among].max()) / _OUTLIER_SPAN**2)
    return among & (squares > limit)
