"""A plan of erection work, judged: each method against its limit, and each dimension chain."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.preanalysis import erection_errors
from pipeline.preanalysis.dimension_chains import part_tolerance, solve_chain
from pipeline.preanalysis.erection_limits import class_error
from schemas import works
from schemas.answers.preanalysis import DesignAnswer
from schemas.answers.works import DimensionChain, PartTolerance, PlannedMethod
from schemas.norms import SIGMAS, Norms, class_named
from schemas.problems import Problem, SettingsError, error, info, listing
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, judge

_Method = works.Vertical | works.Horizontal
# An error that equals its limit but for rounding passes.
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Limits:
    """The class, and the largest standard error in metres, for a method with none of its own."""

    norms: Norms
    accuracy_class: str | None
    target: float | None


def judge_plan(plan: works.Works, limits: Limits, file: str) -> DesignAnswer:
    """`file` is the plan's name, for messages."""
    if limits.accuracy_class:
        class_named(limits.norms.stakeout_classes, limits.accuracy_class, "--class", None)
    listed = list(_methods(plan))
    methods = [
        _planned(method, kind, name, _allowed(method, name, limits, file))
        for kind, name, method in listed
    ]
    parts = [part_tolerance(part) for part in plan.part]
    chains = list(_chains(plan, parts, file))
    if not (methods or parts or chains):
        raise SettingsError(
            "settings", "There is nothing to judge. Add a method, a [[part]] or a [[chain]].", file
        )
    problems = [*_method_problems(methods, file), *_chain_problems(chains, file)]
    has_own_limits = all(method.tolerance or method.accuracy_class for _, _, method in listed)
    if has_own_limits and (limits.accuracy_class or limits.target):
        message = "--class and --target were not used: they are for methods that have no limit."
        problems.append(info("limit_unused", message, file))
    # A chain with no planned survey asks what is allowed, and has nothing to pass.
    verdicts = {method.verdict for method in methods}
    verdicts |= {chain.verdict for chain in chains} - {NOT_JUDGED}
    is_open = FAIL not in verdicts and (NOT_JUDGED in verdicts or not verdicts)
    return DesignAnswer(
        type="erection",
        erection_methods=methods,
        parts=parts,
        chains=chains,
        passed=None if is_open else FAIL not in verdicts,
        problems=problems,
    )


def _methods(plan: works.Works) -> Iterator[tuple[str, str, _Method]]:
    """Each with its table, such as "plumbing.plummet", and its name."""
    groups = {"plumbing": plan.plumbing, "alignment": plan.alignment, "heights": plan.heights}
    for work, group in groups.items():
        for means in type(group).model_fields:
            kind = f"{work}.{means}"
            for number, method in enumerate(getattr(group, means), 1):
                yield kind, method.name or f"{kind} {number}", method


def _allowed(method: _Method, name: str, limits: Limits, file: str) -> float | None:
    """The largest standard error. The method's own limit comes before the command's."""
    if method.tolerance:
        return method.tolerance / SIGMAS
    wanted = method.accuracy_class or limits.accuracy_class
    if wanted is None:
        return limits.target
    class_named(limits.norms.stakeout_classes, wanted, name, file)
    allowed = class_error(method, wanted, limits.norms)
    if allowed is None:
        message = (
            f'The class "{wanted}" has no figure for such work as "{name}". Give it a tolerance or '
            "another class."
        )
        raise SettingsError("settings", message, file)
    if limits.target and not method.accuracy_class:
        return min(allowed, limits.target)
    return allowed


def _planned(method: _Method, kind: str, name: str, allowed: float | None) -> PlannedMethod:
    terms = erection_errors.terms_of(method)
    total = math.hypot(*terms.values())
    verdict = NOT_JUDGED if allowed is None else judge(total, allowed * _ROUNDING)
    extras = {}
    if isinstance(method, works.TheodolitePlumbing) and method.depth:
        extras["largest_station_offset"] = erection_errors.largest_station_offset(method)
    if isinstance(method, works.Wire):
        greatest = erection_errors.greatest_tension(method)
        extras = {"sag": erection_errors.sag(method), "greatest_tension": greatest}
        if method.tension > greatest * _ROUNDING:
            verdict = FAIL
    return PlannedMethod(
        name=name, method=kind, terms=terms, error=total, allowed=allowed, verdict=verdict, **extras
    )


def _chains(plan: works.Works, parts: list[PartTolerance], file: str) -> Iterator[DimensionChain]:
    errors = {part.name: part.error for part in parts}
    for number, chain in enumerate(plan.chain, 1):
        links = (*chain.making, *chain.erection)
        if unknown := [one.name for one in links if one.sigma is None and one.name not in errors]:
            message = f"These links need a sigma, or a [[part]] of their name: {listing(unknown)}."
            raise SettingsError("settings", message, file)
        yield solve_chain(chain, chain.name or f"chain {number}", errors)


def _method_problems(methods: list[PlannedMethod], file: str) -> Iterator[Problem]:
    for method in (method for method in methods if method.verdict == FAIL):
        if method.allowed is not None and method.error > method.allowed * _ROUNDING:
            message = (
                f'"{method.name}" would have an error of {method.error * 1000:.2f} mm, and '
                f"{method.allowed * 1000:.2f} mm is allowed. Reduce its largest term, "
                f"{max(method.terms, key=method.terms.__getitem__)}, or choose another method."
            )
        else:
            message = (
                f'The wire "{method.name}" bears at most {method.greatest_tension:.1f} kg. Hang a '
                "lighter weight, or take a thicker wire."
            )
        yield error("design_fails", message, file)


def _chain_problems(chains: list[DimensionChain], file: str) -> Iterator[Problem]:
    for chain in (chain for chain in chains if chain.verdict == FAIL):
        if chain.allowed and chain.planned:
            message = (
                f'The survey of "{chain.name}" would have an error of '
                f"{millimetres(chain.planned.error)}, and its share is "
                f"{millimetres(chain.allowed.error)}. Set out the axes to "
                f"{millimetres(chain.allowed.axes)}, and plumb to "
                f"{millimetres(chain.allowed.plumbing)}."
            )
        else:
            message = (
                f'Making and erecting "{chain.name}" have an error of '
                f"{millimetres(chain.building)}, which leaves nothing for the survey. Ask the "
                "designer for a wider tolerance or better parts."
            )
        yield error("design_fails", message, file)
