"""Tells a scale error that all the distances share from blunders in some of them.

It is Baarda's test (1968) with the distances' own values as the pattern of the error.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pipeline.network.error_patterns import (
    LENGTHS,
    best_single,
    explained_by,
    is_on_map_grid,
    margin_for,
)
from pipeline.network.snooping import GRAVE, critical_value
from pipeline.network.solution import Solution
from schemas.network import Network
from schemas.problems import Problem, error, warning
from schemas.units import METRES_PER

# No map grid, height or air bends lengths by more; a larger misfit is a blunder or a wrong unit.
_LARGEST_SCALE_ERROR = 0.005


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
    factors = np.where(network.of_kind(*LENGTHS), factor, 1.0)
    observed = network.observations
    return replace(network, observations=observed.assign(value=observed["value"] * factors))


def find_common_scale(solution: Solution) -> CommonScale | None:
    """None unless a scale is significant, and explains most of the misfit."""
    equations = solution.equations
    is_length = equations.network.of_kind(*LENGTHS)
    if not (is_length.any() and solution.freedom):
        return None
    pattern = np.where(is_length, equations.values, 0.0)
    sizes, explained = explained_by(solution, pattern[:, None])
    change = float(sizes[0])
    if (
        explained < critical_value(len(pattern)) ** 2
        or explained < solution.squares.sum() / 2
        or abs(change) > _LARGEST_SCALE_ERROR
    ):
        return None

    margin = explained - best_single(solution)
    clearly = margin_for(explained)
    if margin < (-clearly if is_on_map_grid(solution) else clearly):
        return None
    return CommonScale(1 + change, math.sqrt(explained), margin > clearly)


def scale_message(factor: float) -> str:
    """`factor` is what the measured distances would have to be multiplied by."""
    for ratio, in_feet in ((1 / METRES_PER["ft"], "control"), (METRES_PER["ft"], "distances")):
        if abs(factor / ratio - 1) < 0.002:
            return (
                f"The distances would fit the control if multiplied by {factor:.6f}, so feet were "
                f"read as metres, most likely in the {in_feet}. Set distance_unit for that file."
            )
    ppm = (1 / factor - 1) * 1e6
    size = f"{abs(ppm):,.0f} ppm" if abs(ppm) < 1e4 else f"{abs(ppm) / 1e4:.1f}%"
    return (
        f"The distances share one scale error: they are all {size} too "
        f"{'long' if ppm > 0 else 'short'} for the control, and would fit if multiplied by "
        f"{factor:.6f}. If the control is on a map grid, name it: --crs or --scale for `adjust`, "
        "and "
        '[site] crs with coordinates = "grid" for a job. Otherwise check the units and the '
        "instrument's ppm, and on lines of like length its prism constant."
    )
