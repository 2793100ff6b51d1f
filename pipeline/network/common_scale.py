"""Tells a scale error that all the distances share from blunders in some of them.

It is Baarda's test (1968) with the distances' own values as the pattern of the error.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pipeline.network.snooping import AS_LIKELY, GRAVE, UNCHECKED, critical_value
from pipeline.network.solver import Solution
from schemas.network import Network
from schemas.problems import Problem, error, warning

_LENGTHS = ("distance", "slope_distance")
# No map grid, height or air bends lengths by more; a larger misfit is a blunder or a wrong unit.
_LARGEST_SCALE_ERROR = 0.005
# Coordinates this large are a map grid's.
_MAP_GRID_SIZED = 100_000.0


@dataclass(frozen=True)
class CommonScale:
    """The distances fit when multiplied by `factor`.

    It `is_only_cause` if no single blunder would explain the misfit nearly as well.
    """

    factor: float
    # In sigmas.
    statistic: float
    is_only_cause: bool

    @property
    def is_grave(self) -> bool:
        return self.is_only_cause and self.statistic > GRAVE

    @property
    def problem(self) -> Problem:
        return (error if self.is_grave else warning)("common_scale", scale_message(self.factor))


def rescaled(network: Network, factor: float) -> Network:
    factors = np.where(network.of_kind(*_LENGTHS), factor, 1.0)
    observed = network.observations
    return replace(network, observations=observed.assign(value=observed["value"] * factors))


def find_common_scale(solution: Solution) -> CommonScale | None:
    """None unless a scale is significant, and explains most of the misfit."""
    equations = solution.equations
    is_length = equations.network.of_kind(*_LENGTHS)
    if not (is_length.any() and solution.freedom):
        return None
    pattern = np.where(is_length, equations.values, 0.0)
    weighted = solution.weights @ pattern
    pull = solution.slopes.T @ weighted
    absorbed = float(pull @ solution.factor.solve(pull)) if solution.factor else 0.0
    whole = float(pattern @ weighted)
    if whole - absorbed < 1e-9 * whole:
        return None
    change = float(weighted @ solution.residuals) / (whole - absorbed)
    explained = change**2 * (whole - absorbed)
    if (
        explained < critical_value(len(pattern)) ** 2
        or explained < solution.squares.sum() / 2
        or abs(change) > _LARGEST_SCALE_ERROR
    ):
        return None

    variances = solution.test_variances
    is_checked = variances > UNCHECKED * solution.weights.diagonal()
    single = (solution.weights @ solution.residuals)[is_checked] ** 2 / variances[is_checked]
    margin = explained - float(single.max(initial=0))
    # A misfit far beyond the stated errors is also far from exact, so the margin grows with it.
    clearly = AS_LIKELY + 1e-3 * explained
    is_on_grid = np.nanmax(np.abs(solution.places[:, :2])) > _MAP_GRID_SIZED
    if margin < (-clearly if is_on_grid else clearly):
        return None
    return CommonScale(1 + change, math.sqrt(explained), margin > clearly)


def scale_message(factor: float) -> str:
    """`factor` is what the measured distances would have to be multiplied by."""
    ppm = (1 / factor - 1) * 1e6
    size = f"{abs(ppm):,.0f} ppm" if abs(ppm) < 1e4 else f"{abs(ppm) / 1e4:.1f}%"
    return (
        f"The distances share one scale error: they are all {size} too "
        f"{'long' if ppm > 0 else 'short'} for the control, and would fit if multiplied by "
        f"{factor:.6f}. If the control is on a map grid, name it: --crs or --scale for `adjust`, "
        "and "
        '[site] crs with coordinates = "grid" for a job. Otherwise check the units and the '
        "instrument's ppm."
    )
