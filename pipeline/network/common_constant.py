"""Tells a constant that the distances share, a wrong prism constant, from a scale or a blunder.

It is Baarda's test (1968) with a one for each distance as the pattern of the error. Each file is
tried alone as well, since a prism is changed from one day to the next.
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
from pipeline.network.snooping import critical_value
from pipeline.network.solution import Solution
from schemas.network import Network
from schemas.problems import Problem, error, warning
from schemas.tables import Flags, flags

# Metres: the usual differences between makers' prisms, and between a prism and none.
USUAL_CONSTANTS = (0.0175, 0.0231, 0.030, 0.0344, 0.040)
# No two prisms differ by more.
_LARGEST = 0.1
# Below this, a constant stays within the default tolerance for setting out.
_HARMLESS = 0.010
_MOST_POINTS_TRIED = 4


@dataclass(frozen=True)
class CommonConstant:
    """The distances of `file`, or all if it is "", fit when `correction` metres are added.

    `rival` names a known point whose moving would explain the misfit nearly as well, or better if
    the constant is not `is_likeliest`.
    """

    correction: float
    sd: float
    file: str
    may_be_scale: bool
    rival: str
    is_likeliest: bool

    @property
    def is_grave(self) -> bool:
        return abs(self.correction) > _HARMLESS

    @property
    def usual(self) -> float | None:
        return usual_constant(self.correction, self.sd)

    def problem(self, recorded: float = 0.0, consequence: str = "") -> Problem:
        """`recorded` is the constant that was added to these distances already, in metres."""
        usual = self.usual
        message = (
            f"The distances{f' of {self.file}' if self.file else ''} are all "
            f"{abs(self.correction) * 1000:.1f} mm too "
            f"{'short' if self.correction > 0 else 'long'} (standard error {self.sd * 1000:.1f} "
            "mm), as with a wrong prism "
            f"constant{f'; {abs(usual) * 1000:g} mm is a usual one' if usual else ''}. "
        )
        if self.may_be_scale:
            message += "The lines are too alike in length to rule out a scale error instead. "
        if self.rival:
            message += (
                f"A wrong place for {self.rival} would fit too; a sight the other way would tell. "
            )
        message += (
            f"{consequence}Check the prism against the instrument's setting, and add to job.toml a "
            f'[[prism_constant]] with file = "{self.file or "*"}" and constant = '
            f"{recorded + (usual or self.correction):.4f}, in place of any that it has."
        )
        report = error if self.is_grave else warning
        return report("prism_constant", message, self.file or None)

    def applied_to(self, network: Network) -> Network:
        observed = network.observations
        added = self.correction * _lengths_of(network, self.file)
        return replace(network, observations=observed.assign(value=observed["value"] + added))


def usual_constant(correction: float, sd: float) -> float | None:
    """The nearest usual constant, with the sign of `correction`, if within 2.5 `sd` metres.

    >>> usual_constant(-0.0312, 0.001), usual_constant(0.060, 0.001)
    (-0.03, None)
    """
    nearest = min(USUAL_CONSTANTS, key=lambda usual: abs(usual - abs(correction)))
    is_near = abs(nearest - abs(correction)) <= 2.5 * sd
    return math.copysign(nearest, correction) if is_near else None


def find_common_constant(solution: Solution) -> CommonConstant | None:
    """None unless a constant is significant, explains most of the misfit, and is no blunder."""
    network = solution.equations.network
    is_length = network.of_kind(*LENGTHS)
    if not (is_length.any() and solution.freedom):
        return None
    files = network.observations["file"][is_length].unique().tolist()
    fits = {
        file: explained_by(solution, _lengths_of(network, file)[:, None].astype(float))
        for file in (["", *files] if len(files) > 1 else files)
    }
    file = max(fits, key=lambda own: fits[own].squares)
    # One file is singled out only if the others clearly do not share its error.
    if "" in fits and fits[file].squares - fits[""].squares < margin_for(fits[file].squares):
        file = ""
    squares = fits[file].squares
    correction = float(fits[file].sizes[0])
    if (
        squares < critical_value(len(is_length)) ** 2
        or squares < solution.squares.sum() / 2
        or abs(correction) > _LARGEST
    ):
        return None
    margin = margin_for(squares)
    is_position = network.of_kind("north", "east")
    rival, of_rival = _best_moved_point(solution)
    if squares - best_single(solution, ~is_position) < margin or of_rival - squares > margin:
        return None
    lengths = np.where(_lengths_of(network, file), solution.equations.values, 0.0)
    over_scale = squares - explained_by(solution, lengths[:, None]).squares
    sd = abs(correction) / math.sqrt(squares)
    found = CommonConstant(
        correction,
        sd,
        file,
        may_be_scale=over_scale < margin,
        rival=rival if squares - of_rival < margin else "",
        is_likeliest=squares > of_rival,
    )
    # Where another cause fits too, a usual size speaks for the prism, and a map grid for a scale.
    if found.may_be_scale and (over_scale < -margin or is_on_map_grid(solution)):
        return None
    return found if found.usual or not (found.may_be_scale or found.rival) else None


def _lengths_of(network: Network, file: str) -> Flags:
    is_length = network.of_kind(*LENGTHS)
    return is_length & flags(network.observations["file"] == file) if file else is_length


def _best_moved_point(solution: Solution) -> tuple[str, float]:
    """The listed or GNSS position whose being wrong would explain most of v'Pv, and how much."""
    network = solution.equations.network
    rows = np.flatnonzero(network.of_kind("north", "east"))
    names = network.observations["to"].to_numpy()[rows]
    worst_first = names[np.argsort(-solution.squares[rows])].tolist()
    squares = {"": 0.0}
    for name in list(dict.fromkeys(worst_first))[:_MOST_POINTS_TRIED]:
        patterns = np.arange(len(solution.residuals))[:, None] == rows[names == name]
        squares[name] = explained_by(solution, patterns.astype(float)).squares
    return max(squares.items(), key=lambda item: item[1])
