"""What to tell the surveyor about a rover's stops: once for each cause, with every name."""

from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np

from pipeline.gnss.static.base_epochs import LONGEST_STEP
from pipeline.gnss.stop_and_go.repeats import offset_between
from pipeline.gnss.stop_and_go.stops import Stop
from pipeline.gnss.stop_and_go.vectors import Fault, StopVector
from schemas.problems import Problem, Severity, counted, listing, warning
from schemas.tables import Floats
from schemas.units import millimetres

# For each fault: its problem's code, what is wrong, and the remedy.
_FAULTS: dict[Fault, tuple[str, str, str]] = {
    "no_epochs": ("stop_empty", "no epoch was logged", "Stand for longer than the interval."),
    "no_height": (
        "no_antenna_height",
        "the antenna height is missing, or is not that of a pole",
        "Give it in metres: with --rover-height, or with a [[pole]] in job.toml.",
    ),
    "no_base": (
        "no_overlap",
        "no standing base logged at that time",
        f"Add the base's file for it, with an epoch at least every {LONGEST_STEP:g} s.",
    ),
    "no_signals": (
        "no_common_signals",
        "the files share too few phases of satellites that have orbits",
        "Convert them with phases, and add the day's navigation file.",
    ),
    "moved": (
        "not_static",
        "the antenna did not stay at one place",
        "Remeasure, and end each occupation before you lift the pole.",
    ),
    "not_fixed": (
        "not_fixed",
        "the whole cycles could not be fixed, or too few satellites kept them",
        "Remeasure: after a loss of lock, track for some minutes in the open. A nearer base and a "
        "second frequency help.",
    ),
}
# These are told once, of the base.
_BASE_FAULTS: dict[Fault, str] = {
    "bad_base": "its base could not be used",
    "base_moved": "its base had moved",
}
# In metres. Among poles taller than this, a height of zero was probably never typed.
_POLE = 1.0


def reason_of(fault: Fault) -> str:
    return _BASE_FAULTS.get(fault) or _FAULTS[fault][1]


def lost_stops(stops: Sequence[StopVector], fixed: Collection[str]) -> list[Problem]:
    """A stop that gave no point is an error, unless its name is among those `fixed` elsewhere."""
    causes: dict[tuple[Fault, Severity], list[Stop]] = {}
    for each in stops:
        if each.fault is not None and each.fault not in _BASE_FAULTS:
            severity: Severity = "warning" if each.stop.name in fixed else "error"
            causes.setdefault((each.fault, severity), []).append(each.stop)
    problems = []
    for (fault, severity), lost in causes.items():
        code, reason, remedy = _FAULTS[fault]
        names = list(dict.fromkeys(stop.name for stop in lost))
        if severity == "warning":
            remedy = "Other occupations give these marks."
        problems.append(
            Problem(
                severity=severity,
                code=code,
                message=f"{counted(len(lost), 'stop')} gave no point, as {reason}: "
                f"{listing(names)}. {remedy}",
                file=lost[0].file,
                line=lost[0].line,
                point=names[0] if len(names) == 1 else None,
            )
        )
    return problems


def doubted_heights(stops: Sequence[Stop]) -> list[Problem]:
    zero = [stop for stop in stops if stop.offset[2] == 0]
    if not zero or not any(stop.offset[2] > _POLE for stop in stops):
        return []
    message = (
        f"The antenna height is zero at {listing([stop.name for stop in zero])}, and a pole's at "
        "the other stops. If it was not typed, correct it in the file or with a [[pole]] in "
        "job.toml."
    )
    return [warning("odd_antenna_height", message, zero[0].file, zero[0].line)]


def disagreeing_repeats(stops: Sequence[StopVector], base: Floats) -> list[Problem]:
    """For a command that lists stops. A job means each name's occupations, and checks them then."""
    problems = {}
    for first, second in combinations((each for each in stops if each.fault is None), 2):
        name = first.stop.name
        if name != second.stop.name or name in problems:
            continue
        if (offset := offset_between(first, second)).is_real(base):
            apart = float(np.linalg.norm(offset.vector))
            message = (
                f"{name} is {millimetres(apart)} from its stop at line {first.stop.line}. Check "
                "the names and antenna heights."
            )
            problems[name] = warning(
                "conflict", message, second.stop.file, second.stop.line, point=name
            )
    return list(problems.values())
