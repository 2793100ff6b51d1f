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

_EXHAUSTIVE_UP_TO = 12
_SEEDS = 400
_BATCH_CELLS = 500_000


@dataclass(frozen=True)
class Model:
    """`misses` gives, for each subset (a row of flags), how far its fit misses every point."""

    misses: Callable[[Flags], Floats]
    count: int
    dimensions: int
    parameters: int
    sigma: float

    @property
    def fewest(self) -> int:
        return math.ceil(self.parameters / self.dimensions)

    @property
    def critical(self) -> float:
        return chi_square_limit(self.dimensions, FALSE_REJECTION_RISK / self.count)

    def freedom(self, kept: int) -> int:
        return kept * self.dimensions - self.parameters

    def squares(self, subsets: Flags) -> Floats:
        batches = np.array_split(subsets, 1 + subsets.size // _BATCH_CELLS)
        return np.vstack(
            [(self.misses(batch) / self.sigma) ** 2 for batch in batches if len(batch)]
        )

    def costs(self, subsets: Flags) -> Floats:
        chi_square = np.sum(self.squares(subsets), axis=1, where=subsets)
        costs: Floats = chi_square + self.critical * np.sum(~subsets, axis=1)
        return costs

    def leave_one_out(self, kept: Flags) -> Floats:
        """How far each point is missed by the fit to the kept points other than itself."""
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
    everything = np.ones(model.count, dtype=bool)
    return Consensus(everything, float(model.costs(everything[None])[0]), settled=True)


def find_consensus(model: Model) -> Consensus:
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
    if not checked[best]:
        return Consensus(kept, float(costs[best]), settled=False)
    rival = _rival(model, subsets[checked], costs[checked], kept, float(costs[best]))
    return Consensus(
        kept, float(costs[best]), 2 * int(kept.sum()) > model.count and rival is None, rival
    )


def _all_subsets(model: Model) -> Flags:
    subsets: Flags = (np.arange(2**model.count)[::-1, None] >> np.arange(model.count)) & 1 == 1
    return np.asarray(subsets[subsets.sum(axis=1) >= model.fewest])


def _grown_subsets(model: Model) -> Flags:
    """Grow minimal samples into the points they agree with, then polish the best."""
    if math.comb(model.count, model.fewest) <= _SEEDS:
        picks = np.array(list(combinations(range(model.count), model.fewest)))
    else:
        # Seeded, so that the same control always gives the same answer.
        draws = np.random.default_rng(0).random((_SEEDS, model.count))
        picks = np.argsort(draws, axis=1)[:, : model.fewest]
    subsets = np.zeros((len(picks) + 1, model.count), dtype=bool)
    np.put_along_axis(subsets[:-1], picks, True, axis=1)
    subsets[-1] = True
    found = [subsets]
    # A minimal sample extrapolates badly, so the first round is generous.
    for slack in (4.0, 1.0, 1.0, 1.0):
        subsets = _usable(model, model.squares(subsets) < slack * model.critical)
        if not len(subsets):
            break
        found.append(subsets)
    pool = _usable(model, np.vstack(found))
    best = pool[np.argmin(model.costs(pool))]
    while True:
        neighbours = _usable(model, np.vstack([best, best ^ np.eye(model.count, dtype=bool)]))
        costs = model.costs(neighbours)
        if costs.min() >= model.costs(best[None])[0] - 1e-6:
            return np.vstack([pool, neighbours, _exchanges(model, best)])
        best = neighbours[np.argmin(costs)]


def _usable(model: Model, subsets: Flags) -> Flags:
    subsets = subsets[subsets.sum(axis=1) >= model.fewest]
    distinct = {row.tobytes(): index for index, row in enumerate(subsets)}
    return np.asarray(subsets[list(distinct.values())])


def _exchanges(model: Model, kept: Flags) -> Flags:
    """Subsets that take back one of the nearest rejected points and give up a kept one."""
    rejected = np.flatnonzero(~kept)
    nearest = rejected[np.argsort(model.squares(kept[None])[0, rejected])[:3]]
    single = np.eye(model.count, dtype=bool)
    swapped: Flags = (kept & ~single[kept])[None] | single[nearest][:, None]
    return swapped.reshape(-1, model.count)


def _rival(model: Model, subsets: Flags, costs: Floats, kept: Flags, cost: float) -> Flags | None:
    """A subset that trusts a point the best one rejects, and rejects one that it trusts."""
    shared, sizes, size = (subsets & kept).sum(axis=1), subsets.sum(axis=1), int(kept.sum())
    differs = (shared < sizes) & (shared < size)
    # Two separate groups of one size are rivals even if chance makes one of them tighter.
    chi_square = costs - model.critical * (model.count - sizes)
    sound = chi_square <= chi_square_limit(model.freedom(size), FALSE_REJECTION_RISK)
    separate = (sizes == size) & (shared < model.fewest) & sound
    rivals = np.flatnonzero(differs & (separate | (costs < cost + RIVAL_MARGIN)))
    return subsets[rivals[np.argmin(costs[rivals])]] if len(rivals) else None
