"""How much of an adjustment's misfit a supposed error would explain (Baarda 1968)."""

from typing import NamedTuple

import numpy as np

from pipeline.network.snooping import AS_LIKELY, UNCHECKED
from pipeline.network.solution import Solution
from schemas.limits import MAP_GRID_SIZED
from schemas.tables import Flags, Floats

LENGTHS = ("distance", "slope_distance")


class Explained(NamedTuple):
    """Adding the patterns, each times its size, to the observations lowers v'Pv by `squares`."""

    sizes: Floats
    squares: float


def explained_by(solution: Solution, patterns: Floats) -> Explained:
    """`patterns` C has a row for each observation, in its unit, and a column for each error.

    The sizes are (C'PC - C'PA N^-1 A'PC)^-1 C'Pv. What the unknowns would absorb whole gets none.
    """
    weighted = np.asarray(solution.weights @ patterns)
    whole = patterns.T @ weighted
    normal = whole.copy()
    if solution.factor:
        pulls = np.asarray(solution.slopes.T @ weighted)
        normal -= pulls.T @ np.column_stack([solution.factor.solve(pull) for pull in pulls.T])
    values, vectors = np.linalg.eigh(normal)
    is_seen = values > 1e-9 * np.trace(whole)
    misfits = weighted.T @ solution.residuals
    sizes = vectors[:, is_seen] @ (vectors[:, is_seen].T @ misfits / values[is_seen])
    return Explained(sizes, float(sizes @ misfits))


def best_single(solution: Solution, among: Flags | bool = True) -> float:
    """The most of v'Pv that a blunder in one observation would explain."""
    variances = solution.test_variances
    is_checked = variances > UNCHECKED * solution.weights.diagonal()
    is_checked &= among
    single = (solution.weights @ solution.residuals)[is_checked] ** 2 / variances[is_checked]
    return float(single.max(initial=0))


def margin_for(squares: float) -> float:
    """By how much one cause must explain more than another, to be preferred.

    A misfit far beyond the stated errors is also far from exact, so the margin grows with it.
    """
    return AS_LIKELY + 1e-3 * squares


def is_on_map_grid(solution: Solution) -> bool:
    return bool(np.nanmax(np.abs(solution.places[:, :2])) > MAP_GRID_SIZED)
