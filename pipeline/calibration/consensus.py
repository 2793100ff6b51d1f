"""The largest consistent subset of control, for any model.

Dropping the worst residual fails when points have moved together, so whole subsets compete.
A subset's cost is its chi-square plus one critical value for each point it leaves out
(MSAC; Torr and Zisserman 2000). Leaving out one more point therefore pays exactly when that
point fails Baarda's test against the rest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pipeline.geodesy.statistics import chi_square_limit
from schemas.tables import Flags, Floats

# The chance that clean control loses any of its points.
FALSE_REJECTION_RISK = 0.002
# Explanations whose costs differ by less are within 5 to 1 of each other in likelihood.
RIVAL_MARGIN = 2 * math.log(5)

# Twelve points have 4,096 subsets, which are few enough to try them all.
_EXHAUSTIVE_UP_TO = 12
# With more points, subsets are grown from at most this many minimal samples.
_SEEDS = 400
# In each round of growth a point joins if within this multiple of the critical value.
# A minimal sample extrapolates badly, so the first round is generous.
_GROWTH_SLACKS = (4.0, 1.0, 1.0, 1.0)
# A smaller fall in cost is rounding error, which could keep the search going for ever.
_LEAST_GAIN = 1e-6
# Only the few rejected points that miss by least could belong to a rival subset.
_NEAREST_REJECTED = 3
# Subsets times points in one batch, which bounds the memory used.
_BATCH_CELLS = 500_000


@dataclass(frozen=True)
class Model:
    """A transformation with `parameters` unknowns, to be fitted to `count` control points.

    `misses` gives, for each subset (a row of flags), how far its fit misses every point, in metres.
    Each point has `dimensions` coordinates, each with a standard error of `sigma` metres.
    """

    misses: Callable[[Flags], Floats]
    count: int
    dimensions: int
    parameters: int
    sigma: float

    @property
    def fewest(self) -> int:
        """How many points determine the fit, leaving no check on it."""
        return math.ceil(self.parameters / self.dimensions)

    @property
    def critical(self) -> float:
        """The chi-square that rejects one point, with the risk shared among all (Bonferroni)."""
        return chi_square_limit(self.dimensions, FALSE_REJECTION_RISK / self.count)

    def freedom(self, kept: int) -> int:
        """The degrees of freedom of a fit to `kept` points."""
        return kept * self.dimensions - self.parameters

    def squares(self, subsets: Flags) -> Floats:
        """(miss / sigma)^2, with a row for each subset and a column for each point."""
        batches = np.array_split(subsets, 1 + subsets.size // _BATCH_CELLS)
        return np.vstack(
            [(self.misses(batch) / self.sigma) ** 2 for batch in batches if len(batch)]
        )

    def costs(self, subsets: Flags) -> Floats:
        """Each subset's chi-square, plus one critical value for each point that it leaves out."""
        chi_square = np.sum(self.squares(subsets), axis=1, where=subsets)
        costs: Floats = chi_square + self.critical * np.sum(~subsets, axis=1)
        return costs

    def leave_one_out(self, kept: Flags) -> Floats:
        """The metres by which the fit to the other kept points misses each point.

        NaN where the others are too few to fit.
        """
        subsets = kept & ~np.eye(self.count, dtype=bool)
        solvable = subsets.sum(axis=1) >= self.fewest
        misses = np.full(self.count, np.nan)
        if solvable.any():
            misses[solvable] = self.misses(subsets[solvable])[:, solvable].diagonal()
        return misses


@dataclass(frozen=True, eq=False)
class Consensus:
    kept: Flags
    cost: float
    # The kept points agree, and are enough to outvote the others.
    settled: bool
    # Another subset that explains the data about as well.
    rival: Flags | None = None


def keep_all(model: Model) -> Consensus:
    """The result that rejects no point, whatever the residuals."""
    everything = np.ones(model.count, dtype=bool)
    return Consensus(everything, float(model.costs(everything[None])[0]), settled=True)


def find_consensus(model: Model) -> Consensus:
    """The subset of least cost, and whether the data settle on it."""
    everything = keep_all(model)
    if model.count <= model.fewest:
        freedom = model.freedom(model.count)
        agree = freedom <= 0 or everything.cost <= chi_square_limit(freedom, FALSE_REJECTION_RISK)
        return Consensus(everything.kept, everything.cost, settled=agree)
    subsets = _all_subsets(model) if model.count <= _EXHAUSTIVE_UP_TO else _grown_subsets(model)
    costs = model.costs(subsets)
    # A subset with no point to spare agrees with itself whatever it holds.
    checked = subsets.sum(axis=1) > model.fewest
    best = int(np.argmin(costs))
    kept = subsets[best]
    cost = float(costs[best])
    if not checked[best]:
        return Consensus(kept, cost, settled=False)
    rival = _rival(model, subsets[checked], costs[checked], kept, cost)
    is_majority = 2 * int(kept.sum()) > model.count
    return Consensus(kept, cost, settled=is_majority and rival is None, rival=rival)


def _all_subsets(model: Model) -> Flags:
    """Every subset that can be fitted, the full set first. Bit i of a number flags point i."""
    numbers = np.arange(2**model.count)[::-1, None]
    subsets: Flags = ((numbers >> np.arange(model.count)) & 1) == 1
    return np.asarray(subsets[subsets.sum(axis=1) >= model.fewest])


def _grown_subsets(model: Model) -> Flags:
    """Grow minimal samples into the points they agree with, then polish the best."""
    subsets = _starting_subsets(model)
    found = [subsets]
    for slack in _GROWTH_SLACKS:
        subsets = _usable(model, model.squares(subsets) < slack * model.critical)
        if not len(subsets):
            break
        found.append(subsets)
    pool = _usable(model, np.vstack(found))
    best, neighbours = _polish(model, pool[np.argmin(model.costs(pool))])
    return np.vstack([pool, neighbours, _exchanges(model, best)])


def _starting_subsets(model: Model) -> Flags:
    """Samples of just enough points to fit (Fischler and Bolles 1981), then the full set."""
    if math.comb(model.count, model.fewest) <= _SEEDS:
        picks = np.array(list(combinations(range(model.count), model.fewest)))
    else:
        # Seeded, so that the same control always gives the same answer.
        draws = np.random.default_rng(0).random((_SEEDS, model.count))
        picks = np.argsort(draws, axis=1)[:, : model.fewest]
    subsets = np.zeros((len(picks) + 1, model.count), dtype=bool)
    np.put_along_axis(subsets[:-1], picks, True, axis=1)
    subsets[-1] = True
    return subsets


def _polish(model: Model, best: Flags) -> tuple[Flags, Flags]:
    """Add or drop one point while that lowers the cost; give the result and its neighbours."""
    while True:
        neighbours = _usable(model, np.vstack([best, best ^ np.eye(model.count, dtype=bool)]))
        costs = model.costs(neighbours)
        if costs.min() >= model.costs(best[None])[0] - _LEAST_GAIN:
            return best, neighbours
        best = neighbours[np.argmin(costs)]


def _usable(model: Model, subsets: Flags) -> Flags:
    """The distinct subsets that have enough points to be fitted."""
    subsets = subsets[subsets.sum(axis=1) >= model.fewest]
    distinct = {row.tobytes(): index for index, row in enumerate(subsets)}
    return np.asarray(subsets[list(distinct.values())])


def _exchanges(model: Model, kept: Flags) -> Flags:
    """Subsets that take back one of the nearest rejected points and give up a kept one."""
    rejected = np.flatnonzero(~kept)
    squares = model.squares(kept[None])[0, rejected]
    nearest = rejected[np.argsort(squares)[:_NEAREST_REJECTED]]
    single = np.eye(model.count, dtype=bool)
    swapped: Flags = (kept & ~single[kept])[None] | single[nearest][:, None]
    return swapped.reshape(-1, model.count)


def _rival(model: Model, subsets: Flags, costs: Floats, kept: Flags, cost: float) -> Flags | None:
    """A subset that trusts a point the best one rejects, and rejects one that it trusts."""
    size = int(kept.sum())
    sizes = subsets.sum(axis=1)
    shared = (subsets & kept).sum(axis=1)
    differs = (shared < sizes) & (shared < size)
    # Two separate groups of one size are rivals even if chance makes one of them tighter.
    chi_square = costs - model.critical * (model.count - sizes)
    sound = chi_square <= chi_square_limit(model.freedom(size), FALSE_REJECTION_RISK)
    separate = (sizes == size) & (shared < model.fewest) & sound
    rivals = np.flatnonzero(differs & (separate | (costs < cost + RIVAL_MARGIN)))
    return subsets[rivals[np.argmin(costs[rivals])]] if len(rivals) else None
