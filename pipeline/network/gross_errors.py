"""Whether a misfit that is still in an adjustment is too large for its result to be used."""

from pipeline.network.adjustment import Adjustment
from pipeline.network.blunders import blunder_problem
from pipeline.network.snooping import GRAVE
from schemas.problems import Problem

_OF_THE_WHOLE = ("global_test", "common_scale", "prism_constant")


def judged_problems(adjustment: Adjustment) -> list[Problem]:
    """The adjustment's problems, with the warning of a gross misfit made an error.

    A blunder is gross when it is over ten sigma. It is still in the result if it was not rejected,
    or if another observation may be the true culprit. Residuals of over ten sigma as a whole are
    gross too, though no one observation is named.
    """
    problems = adjustment.problems
    gross = [
        blunder_problem(row, adjustment.is_rejecting)
        for row in adjustment.blunders
        if row["statistic"] > GRAVE and (row["alternatives"] or not row["is_rejected"])
    ]
    if not gross and adjustment.sigma_ratio > GRAVE:
        gross = [problem for problem in problems if problem.code in _OF_THE_WHOLE]
    return [
        problem.model_copy(update={"severity": "error"}) if problem in gross else problem
        for problem in problems
    ]
