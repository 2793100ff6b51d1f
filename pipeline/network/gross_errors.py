"""Whether a misfit that is still in an adjustment is too large for its result to be used."""

import numpy as np

from pipeline.network.adjustment import Adjustment
from pipeline.network.blunders import blunder_problem
from pipeline.network.snooping import GRAVE
from pipeline.network.solver import Solution
from schemas.problems import Problem
from schemas.tables import Row

_OF_THE_WHOLE = ("global_test", "common_scale", "prism_constant")


def judged_problems(adjustment: Adjustment) -> list[Problem]:
    """The adjustment's problems, with the warning of a gross misfit made an error.

    A blunder is gross when it is over ten sigma. It is still in the result if it was not rejected,
    or if another observation may be the true culprit. Residuals of over ten sigma as a whole are
    gross too, though no one observation is named.
    """
    problems = adjustment.problems
    left_in = [row for row in adjustment.blunders if not row["is_rejected"]]
    is_tolerated = _is_tolerated(adjustment.solution, left_in)
    gross = [
        blunder_problem(row, adjustment.is_rejecting)
        for row in adjustment.blunders
        if row["statistic"] > GRAVE
        and (row["alternatives"] if row["is_rejected"] else not is_tolerated)
    ]
    if not gross and adjustment.sigma_ratio > GRAVE and not is_tolerated:
        gross = [problem for problem in problems if problem.code in _OF_THE_WHOLE]
    return [
        problem.model_copy(update={"severity": "error"}) if problem in gross else problem
        for problem in problems
    ]


def _is_tolerated(solution: Solution, blunders: list[Row]) -> bool:
    """Whether every misfit is within the file's own limit. An angle's is taken at its target.

    A residual shows only a share of a blunder, so one in a length counts with its whole size.
    """
    equations = solution.equations
    plan = solution.places[:, :2]
    sights = np.linalg.norm(plan[equations.end] - plan[equations.start], axis=1)
    sizes = {row["rows"][0]: row["size"] for row in blunders}
    whole = equations.network.observations.index.map(sizes).to_numpy(dtype=float)
    residuals = np.abs(solution.residuals)
    metres = np.where(equations.is_angular, residuals * sights, np.fmax(residuals, np.abs(whole)))
    return bool((metres < equations.network.tolerated_residual).all())
