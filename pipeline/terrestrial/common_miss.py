"""A prism constant as the backsight checks show it, in a job that has no adjustment to find it."""

from collections import defaultdict

import numpy as np

from pipeline.network.common_constant import usual_constant
from pipeline.terrestrial.chain import Placed
from schemas.problems import Problem, counted, once_for_each, warning
from schemas.units import millimetres

# Fewer different lines than this may share a miss because one mark has moved.
_FEWEST_LINES = 4
# Metres: how nearly the misses must agree.
_ALIKE = 0.004


def with_prisms_named(problems: list[Problem], placed: Placed) -> list[Problem]:
    """A file's failed backsight checks become one warning where most of them miss alike.

    The points that then disagree with each other have the same cause, and are counted together.
    """
    failed = {problem.file for problem in problems if problem.code == "backsight_check"}
    found = {
        file: problem
        for file, misses in _misses_along(placed).items()
        if file in failed and (problem := _common_miss(file, misses))
    }
    others = [own for own in problems if not (own.code == "backsight_check" and own.file in found)]

    def cause(problem: Problem) -> object:
        return problem.file if problem.code == "conflict" and problem.file in found else id(problem)

    return [*found.values(), *once_for_each(others, cause, "point")]


def _misses_along(placed: Placed) -> dict[str, dict[frozenset[str], float]]:
    """For each file and line, the measured less the known length, in metres."""
    misses: dict[str, dict[frozenset[str], float]] = defaultdict(dict)
    for stationed in placed.stationed.values():
        ranged = stationed.fit.backsights[stationed.fit.backsights.has_distance]
        if stationed.station is not None and len(ranged):
            along = stationed.fit.placement.misses(ranged)[:, 0].tolist()
            lines = [frozenset((stationed.setup.name, name)) for name in ranged.names]
            misses[stationed.setup.file].update(zip(lines, along, strict=True))
    return misses


def _common_miss(file: str, by_line: dict[frozenset[str], float]) -> Problem | None:
    misses = np.array(list(by_line.values()))
    median = float(np.median(misses))
    alike = int((np.abs(misses - median) <= _ALIKE).sum())
    if alike < max(_FEWEST_LINES, len(misses) / 2) or abs(median) < 3 * _ALIKE:
        return None
    constant = usual_constant(-median, _ALIKE / 4) or round(-median, 4)
    message = (
        f"Of {counted(len(misses), 'line')} to backsights, {alike} are {millimetres(abs(median))} "
        f"{'longer' if median > 0 else 'shorter'} than the stored coordinates give, as with a "
        "wrong "
        f'prism constant. If so, add to job.toml a [[prism_constant]] with file = "{file}" and '
        f"constant = {constant:g}."
    )
    return warning("prism_constant", message, file)
