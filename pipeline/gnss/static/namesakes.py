"""Sessions that share a marker name, though their baselines put them on different marks.

Code ranges tell marks apart only by many metres. Nearer ones would be adjusted as one point, and
would carry the distance between them into every mark that hangs on either.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from pipeline.gnss.messages import clock_text
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.findings import Line, Occupation
from pipeline.gnss.static.phase_solver import Baseline
from schemas.problems import Problem, error

# Metres in plan. Less may be poor centring, which the loops and the adjustment judge.
_ANOTHER_MARK = 0.2
# The standard errors to allow beyond that, as a float line may be one of the two.
_SIGMAS = 5.0


def without_namesakes(lines: list[Line]) -> tuple[list[Line], list[Problem]]:
    """Refuses every line of a name that stands for two marks. Nothing says which of them it is."""
    problems: dict[str, Problem] = {}
    solved = [line for line in lines if line.baseline.vector is not None]
    for first, second in combinations(solved, 2):
        if _names(first) != _names(second) or (distance := _apart(first, second)) is None:
            continue
        ends = sorted(
            (first.base, first.rover, second.base, second.rover),
            key=lambda end: (end.session.marker, end.session.span),
        )
        for early, late in (ends[:2], ends[2:]):
            if not _is_one_set_up(early, late):
                problems.setdefault(early.session.marker, _problem(early, late, distance))
    refused = Baseline("refused", [])
    kept = [
        replace(line, baseline=refused) if _names(line) & problems.keys() else line
        for line in lines
    ]
    return kept, list(problems.values())


def _names(line: Line) -> set[str]:
    return {line.base.session.marker, line.rover.session.marker}


def _apart(first: Line, second: Line) -> float | None:
    """The metres in plan by which two lines between the same names differ, if beyond doubt."""
    a = first.baseline
    b = second.baseline
    assert a.base is not None and a.vector is not None and b.vector is not None
    assert a.covariance is not None and b.covariance is not None
    sign = 1 if first.base.session.marker == second.base.session.marker else -1
    plan = axes_at(a.base)[:2]
    distance = float(np.linalg.norm(plan @ (a.vector - sign * b.vector)))
    sigma = math.sqrt(np.trace(plan @ (a.covariance + b.covariance) @ plan.T))
    return distance if distance > _ANOTHER_MARK + _SIGMAS * sigma else None


def _is_one_set_up(early: Occupation, late: Occupation) -> bool:
    """One session, or a permanent station, known by the position that all its headers repeat."""
    position = early.session.position
    is_permanent = early.given is not None and position is not None
    return early is late or (is_permanent and position == late.session.position)


def _problem(early: Occupation, late: Occupation, distance: float) -> Problem:
    name = early.session.marker
    file = late.session.file
    message = (
        f"The name {name} may stand for two marks, so it gives no point. Its baselines from "
        f"{early.session.file} at {clock_text(early.session.span[0])} and from {file} at "
        f"{clock_text(late.session.span[0])} are {distance:.2f} m apart. Give each mark its own "
        "name in job.toml, with a file's marker or a [[window]]."
    )
    return error("marker_shared", message, file, point=name)
