"""A network from observations to verdict: solve, reject blunders, and test."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.network import precision
from pipeline.network.approximate import approximate
from pipeline.network.blunders import blunder_problem, described, with_their_records
from pipeline.network.builder import with_all_points
from pipeline.network.common_constant import CommonConstant, find_common_constant
from pipeline.network.common_scale import CommonScale, find_common_scale, rescaled
from pipeline.network.equations import Equations, refuse
from pipeline.network.faults import undetermined
from pipeline.network.global_test import GlobalTest
from pipeline.network.snooping import Blunder, find_blunders
from pipeline.network.solution import Solution
from pipeline.network.solver import DivergedError, Solver, UndeterminedError
from schemas.network import COORDINATES, Network
from schemas.problems import InputError, Problem, raise_first_error
from schemas.tables import Floats, Row, rows_of

# A blunder of this many sigmas may have bent the geometry, so the rest wait for a new solution.
_GROSS = 100.0
_MOST_ROUNDS = 200
_MOST_LISTED = 30


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Each of the `blunders` says whether it `is_rejected`, or only flagged."""

    solution: Solution
    test: GlobalTest
    blunders: list[Row]
    common_scale: CommonScale | None
    # Of the network itself, such as points that it leaves undetermined.
    network_problems: list[Problem]
    is_rejecting: bool = False
    common_constant: CommonConstant | None = None

    @property
    def problems(self) -> list[Problem]:
        found = [blunder_problem(row, self.is_rejecting) for row in self.blunders[:_MOST_LISTED]]
        # A scale error fails the global test too, whose advice would then mislead.
        verdict = [self.common_scale.problem] if self.common_scale else self.test.problems
        if self.common_constant:
            verdict = [self.common_constant.problem()]
        return [*self.network_problems, *found, *verdict]

    @property
    def rejected(self) -> list[Row]:
        return [row for row in self.blunders if row["is_rejected"]]

    @property
    def freedom(self) -> int:
        return self.solution.freedom

    @property
    def sigma_ratio(self) -> float:
        return self.test.ratio

    @cached_property
    def scale(self) -> float:
        """What the stated errors are multiplied by for the results' errors."""
        errors = self.solution.equations.network.errors
        ratio = GlobalTest.of(self.solution).ratio
        if errors == "apriori" or math.isnan(ratio):
            return 1.0
        return ratio if errors == "aposteriori" else max(1.0, ratio)

    @cached_property
    def points(self) -> pd.DataFrame:
        return precision.point_table(self.solution, self.scale)

    @cached_property
    def lines(self) -> pd.DataFrame:
        return precision.line_table(self.solution, self.scale)

    @cached_property
    def observations(self) -> pd.DataFrame:
        return precision.observation_table(self.solution)

    @property
    def weakest_side(self) -> Row | None:
        weakest = rows_of(self.lines.dropna(subset="relative").nsmallest(1, "relative"))
        return weakest[0] if weakest else None


def solve(network: Network) -> Adjustment:
    """Every observation is used, and no blunder is sought."""
    network = with_all_points(network)
    problems = list(network.problems)
    solution, _ = _solve_determined(network, None, False, problems)
    return Adjustment(solution, GlobalTest.of(solution), [], None, problems)


def adjust(
    network: Network,
    reject: bool = False,
    *,
    trust_sigmas: bool = False,
    spare_ambiguous: bool = False,
) -> Adjustment:
    """Solve, and flag the blunders; with `reject`, leave them out, the worst first.

    With `trust_sigmas`, a blunder need not stand out from the other residuals. With
    `spare_ambiguous`, a misfit that is not gross and has no one culprit stays spread.
    """
    network = with_all_points(network)
    problems = list(network.problems)
    rejected: list[Row] = []
    places = None
    constant = None
    for _ in range(_MOST_ROUNDS):
        solution, is_rough = _solve_determined(network, places, reject, problems)
        network = solution.equations.network
        blunders, common_scale, found_constant = _search(solution, trust_sigmas)
        # Rejecting the mark that rivals a constant does not clear the constant.
        constant = found_constant or constant
        is_gross = bool(blunders) and blunders[0].statistic > _GROSS
        is_gross &= not solution.equations.is_linear
        found = [described(network, blunder) for blunder in blunders]
        if is_gross:
            leaving = found[:1]
        else:
            leaving = [row for row in found if not (spare_ambiguous and row["alternatives"])]
        if reject and leaving:
            rejected += [row | {"is_rejected": True} for row in leaving]
            network = network.without(with_their_records(network, leaving))
            places = None if is_gross else solution.places
            continue
        if is_gross:
            # Those after the first are seen truly only once it is out.
            with suppress(InputError):
                found = adjust(network, True, trust_sigmas=trust_sigmas).blunders
        if is_rough:
            solution = Solver(solution.equations).solve(solution.places)
        flagged = [row | {"is_rejected": False} for row in found]
        test = GlobalTest.of(solution)
        return Adjustment(
            solution, test, rejected + flagged, common_scale, problems, reject, constant
        )
    raise InputError(
        "not_converged",
        f"Blunders were still being found after {_MOST_ROUNDS} rounds. Check the units and the "
        "standard deviations.",
    )


def as_cartesian(adjustment: Adjustment) -> Network:
    """What was adjusted, reduced to plane geometry, with the result as its approximations."""
    equations = adjustment.solution.equations
    network = equations.network
    places = adjustment.solution.places
    is_rise = network.of_kind("dh")
    reduced = network.observations.assign(
        value=equations.values - equations.reductions(places) - equations.lift * is_rise
    )
    reduced.loc[is_rise, ["instrument_height", "target_height"]] = np.nan
    solved = pd.DataFrame(places, network.points.index, COORDINATES)
    return replace(network, points=network.points.fillna(solved), observations=reduced, scale=None)


def _search(
    solution: Solution, trust_sigmas: bool
) -> tuple[list[Blunder], CommonScale | None, CommonConstant | None]:
    """An error that the distances share is taken off first, or each would pass for a blunder."""
    constant = find_common_constant(solution)
    if constant is not None and constant.is_likeliest:
        equations = Equations(constant.applied_to(solution.equations.network))
        solution, _ = _solve(equations, solution.places, True)
        return find_blunders(solution, trust_sigmas), None, constant
    common_scale = find_common_scale(solution)
    if common_scale is not None and common_scale.is_only_cause:
        equations = Equations(rescaled(solution.equations.network, common_scale.factor))
        solution, _ = _solve(equations, solution.places, True)
    return find_blunders(solution, trust_sigmas), common_scale, None if common_scale else constant


def _solve_determined(
    network: Network, places: Floats | None, expects_blunders: bool, problems: list[Problem]
) -> tuple[Solution, bool]:
    """Points that cannot be determined are left out and added to `problems`, if others remain."""
    _check_values(network)
    while not network.observations.empty:
        equations = Equations(network)
        try:
            return _solve(equations, places, expects_blunders)
        except UndeterminedError as failure:
            problem, gone = undetermined(equations, failure.loose)
            problems.append(problem)
            network = network.without(gone)
    raise_first_error(problems)
    raise InputError("no_records", "There are no observations to adjust.")


def _solve(
    equations: Equations, places: Floats | None, expects_blunders: bool
) -> tuple[Solution, bool]:
    """The solution, and whether it is only one step from a robust one."""
    solver = Solver(equations)
    places = approximate(equations) if places is None else places
    if (lacking := equations.is_observed & np.isnan(places)).any():
        raise UndeterminedError(lacking)
    if not expects_blunders or equations.is_linear:
        return solver.solve(places), False
    with suppress(DivergedError):
        solution = solver.solve(places)
        if np.abs(solution.residuals / equations.sigmas).max() < _GROSS:
            return solution, False
    return solver.solve(places, robust=True), True


def _check_values(network: Network) -> None:
    points = network.points
    is_blank = (points["plan_role"] == "fixed") & points[COORDINATES].isna().all(axis=1)
    for faulty, what in (
        (network.of_kind("traverse"), "can only be planned, with `setout design`"),
        (
            network.observations["value"].isna().to_numpy(),
            "has no value. Give it one, or plan the network with `setout design`",
        ),
        (
            network.touching(points["name"][is_blank].tolist()),
            "has a fixed point with no coordinates. Give them",
        ),
    ):
        refuse(network, faulty, "bad_record", what)
