"""A network from observations to verdict: solve, reject blunders, and test."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.geodesy.statistics import chi_square_limit
from pipeline.network import precision
from pipeline.network.approximate import approximate
from pipeline.network.equations import Equations, refuse
from pipeline.network.faults import undetermined
from pipeline.network.snooping import Blunder, find_blunders
from pipeline.network.solver import DivergedError, Solution, Solver, UndeterminedError
from schemas.network import (
    ANGULAR_KINDS,
    COORDINATES,
    HEIGHT_KINDS,
    NETWORK_POINTS,
    PLAN_KINDS,
    Network,
    title_of,
)
from schemas.problems import InputError, Problem, info, listing, raise_first_error, warning
from schemas.tables import Floats, Row, rows_of
from schemas.units import ARCSECOND, millimetres

GLOBAL_RISK = 0.05
# A blunder of this many sigmas may have bent the geometry, so the rest wait for a new solution.
_GROSS = 100.0
_MOST_ROUNDS = 200
_MOST_LISTED = 30


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Each of the `blunders` says whether it `is_rejected`, or only flagged."""

    solution: Solution
    blunders: list[Row]
    problems: list[Problem]

    @property
    def rejected(self) -> list[Row]:
        return [row for row in self.blunders if row["is_rejected"]]

    @property
    def freedom(self) -> int:
        return self.solution.freedom

    @property
    def sigma_ratio(self) -> float:
        return (
            math.sqrt(max(self.solution.squares.sum(), 0) / self.freedom)
            if self.freedom
            else math.nan
        )

    @property
    def ratio_limits(self) -> tuple[float, float]:
        low, high = (
            math.sqrt(chi_square_limit(self.freedom, risk) / self.freedom)
            if self.freedom
            else math.nan
            for risk in (1 - GLOBAL_RISK / 2, GLOBAL_RISK / 2)
        )
        return low, high

    @property
    def scale(self) -> float:
        errors = self.solution.equations.network.errors
        if errors == "apriori" or not self.freedom:
            return 1.0
        return self.sigma_ratio if errors == "aposteriori" else max(1.0, self.sigma_ratio)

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
        return next(
            iter(rows_of(self.lines.dropna(subset="relative").nsmallest(1, "relative"))), None
        )


def with_all_points(network: Network) -> Network:
    """Lists every observed name. Where nothing holds the network, all its points are its datum."""
    observed, points = network.observations, network.points
    names = pd.unique(observed[["from", "back", "to"]].to_numpy().ravel())
    listed = {"", *points["name"]}
    new = [name for name in names if name not in listed]
    points = NETWORK_POINTS.join([points, NETWORK_POINTS.from_columns(len(new), name=new)])
    problems = list(network.problems)
    for role, part, position, others in (
        ("plan_role", "plan", "north", HEIGHT_KINDS),
        ("height_role", "height", "height", PLAN_KINDS),
    ):
        used = observed[~network.of_kind(*others)]
        is_used = points["name"].isin(used[["from", "back", "to"]].to_numpy().ravel())
        is_held = (
            points[role][is_used].isin(("fixed", "datum")).any() or network.of_kind(position).any()
        )
        points = points.assign(
            **{
                role: points[role].mask(
                    is_used & (points[role] != "fixed") & (points[role] != "datum"),
                    "free" if is_held else "datum",
                )
            }
        )
        if len(used) and not is_held:
            problems.append(
                info(
                    "free_network",
                    f"No point is fixed in {part}, so the network is adjusted as free: its shape "
                    "is determined, and its place is not.",
                )
            )
    return replace(network, points=points, problems=tuple(problems))


def _check_values(network: Network) -> None:
    refuse(
        network,
        network.of_kind("traverse"),
        "bad_record",
        "can only be planned, with `setout design`",
    )
    refuse(
        network,
        network.observations["value"].isna().to_numpy(),
        "bad_record",
        "has no value. Give it one, or plan the network with `setout design`",
    )
    points = network.points
    blank = points["name"][
        (points["plan_role"] == "fixed") & points[COORDINATES].isna().all(axis=1)
    ].tolist()
    refuse(
        network,
        network.touching(blank),
        "bad_record",
        "has a fixed point with no coordinates. Give them",
    )


def adjust(
    network: Network,
    reject: bool = False,
    *,
    trust_sigmas: bool = False,
    flag: bool = True,
    spare_twins: bool = False,
) -> Adjustment:
    """Points that cannot be determined are reported and left out, if any others remain.

    With `spare_twins`, a misfit that is not gross and has no one culprit stays spread among them.
    """
    network = with_all_points(network)
    _check_values(network)
    problems, found, places = list(network.problems), list[Row](), None
    for _ in range(_MOST_ROUNDS):
        if network.observations.empty:
            raise_first_error(problems)
            raise InputError("no_records", "There are no observations to adjust.")
        equations = Equations(network)
        try:
            solution, is_rough = _solve(equations, places, reject)
        except UndeterminedError as failure:
            problem, gone = undetermined(equations, failure.loose)
            network, problems = network.without(gone), [*problems, problem]
            continue
        blunders = find_blunders(solution, trust_sigmas) if flag else []
        is_gross = not equations.is_linear and bool(blunders) and blunders[0].statistic > _GROSS
        blunders = blunders[:1] if reject and is_gross else blunders
        described = [_described(network, blunder) for blunder in blunders]
        rows = [
            blunder.row
            for blunder, row in zip(blunders, described, strict=True)
            if reject and (is_gross or not (spare_twins and row["twins"]))
        ]
        if not rows:
            if is_gross:
                # Those after the first are seen truly only once it is out.
                with suppress(InputError):
                    described = adjust(network, True, trust_sigmas=trust_sigmas).blunders
            found += [row | {"is_rejected": False} for row in described]
            solution = Solver(equations).solve(solution.places) if is_rough else solution
            problems += [_blunder_problem(row, reject) for row in found[:_MOST_LISTED]]
            adjustment = Adjustment(solution, found, problems)
            return replace(adjustment, problems=[*problems, *_verdict(adjustment)])
        found += [
            row | {"is_rejected": True}
            for blunder, row in zip(blunders, described, strict=True)
            if blunder.row in rows
        ]
        records = network.observations["record"].to_numpy()
        network = network.without(
            np.isin(np.arange(len(records)), rows)
            | ((records >= 0) & np.isin(records, records[rows]))
        )
        places = None if is_gross else solution.places
    raise InputError(
        "not_converged",
        f"Blunders were still being found after {_MOST_ROUNDS} rounds. Check the units and the "
        "standard deviations.",
    )


def as_solved(adjustment: Adjustment) -> Network:
    """What was adjusted, with the result as the approximations that it lacked."""
    network = adjustment.solution.equations.network
    solved = pd.DataFrame(adjustment.solution.places, network.points.index, COORDINATES)
    return replace(network, points=network.points.fillna(solved))


def _solve(equations: Equations, places: Floats | None, reject: bool) -> tuple[Solution, bool]:
    """The solution, and whether it is only one step from a robust one."""
    solver = Solver(equations)
    places = approximate(equations) if places is None else places
    if (lacking := equations.is_observed & np.isnan(places)).any():
        raise UndeterminedError(lacking)
    if not reject or equations.is_linear:
        return solver.solve(places), False
    try:
        solution = solver.solve(places)
        if np.abs(solution.residuals / equations.sigmas).max() < _GROSS:
            return solution, False
    except DivergedError:
        pass
    return solver.solve(places, robust=True), True


def _described(network: Network, blunder: Blunder) -> Row:
    row, *twins = rows_of(network.observations.iloc[[blunder.row, *blunder.twins]])
    sets = network.observations["set"]
    # Either direction of a set of two takes the same angle with it.
    twins = [
        twin
        for twin in twins
        if not (twin["set"] == row["set"] >= 0 and (sets == row["set"]).sum() == 2)
        and not twin["record"] == row["record"] >= 0
    ]
    index = network.observations.index
    return row | {
        "size": blunder.size,
        "statistic": blunder.statistic,
        "twins": list(map(title_of, twins)),
        "equals": index[blunder.equals].tolist(),
        "sizes": [blunder.size, *blunder.twins.values()],
        "rows": index[[blunder.row, *blunder.twins]].tolist(),
    }


def shown_size(kind: str, size: float) -> str:
    return f'{size / ARCSECOND:,.1f}"' if kind in ANGULAR_KINDS else millimetres(size)


def _blunder_problem(row: Row, is_rejecting: bool) -> Problem:
    finding = (
        f"The {'' if row['file'] else 'listed '}{title_of(row)} is out by "
        f"{shown_size(row['kind'], row['size'])} "
        f"({row['statistic']:.1f} sigma)"
    )
    place = row["file"] or None, max(row["line"], 0) or None
    outcome = (
        "was rejected"
        if row["is_rejected"]
        else "is still in the result" + ("" if is_rejecting else " (see --reject)")
    )
    if row["twins"]:
        return warning(
            "blunder_ambiguous",
            f"{finding} and {outcome}. It cannot be told apart from {listing(row['twins'])}, so "
            "the points between may be wrong. Remeasure them all.",
            *place,
        )
    return warning("blunder", f"{finding} and {outcome}. Check or remeasure it.", *place)


def _verdict(adjustment: Adjustment) -> list[Problem]:
    if not adjustment.freedom:
        return [
            warning(
                "no_redundancy",
                "No observation is redundant, so nothing checks the result. Measure more.",
            )
        ]
    ratio, (low, high) = adjustment.sigma_ratio, adjustment.ratio_limits
    finding = (
        f"The residuals are {ratio:.2f} times what the standard deviations predict ({low:.2f} to "
        f"{high:.2f} is expected)"
    )
    if ratio > high:
        return [
            warning(
                "global_test",
                f"The global test fails. {finding}. Look for a blunder or wrong control, or state "
                "larger errors.",
            )
        ]
    return (
        [info("global_test_low", f"{finding}; the stated errors are cautious.")]
        if ratio < low
        else []
    )
