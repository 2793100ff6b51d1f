"""Sessions that share a marker name, though their baselines put them on different marks.

Code ranges tell marks apart only by many metres. Nearer ones would be adjusted as one point, and
would carry the distance between them into every mark that hangs on either.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from pipeline.gnss.messages import clock_text
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.findings import Line, Occupation
from pipeline.gnss.static.joining import overlap
from pipeline.gnss.static.phase_solver import Baseline
from pipeline.gnss.static.set_ups import SetUps, is_one_set_up
from schemas.problems import Problem, error, listing
from schemas.tables import Floats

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
            if not is_one_set_up(early, late):
                problems.setdefault(early.session.marker, _problem(early, late, distance))
    # A float line enters no adjustment, but it too can show that a name ties two marks together.
    fixed = [line for line in solved if line.baseline.status == "fixed"]
    floating = [line for line in solved if line not in fixed]
    set_ups = SetUps(fixed, floating)
    for line in floating:
        if (missed := set_ups.misclosure(line)) and (distance := _beyond_doubt(line, *missed)):
            for pair in set_ups.doubted_by(line):
                early, late = sorted(pair, key=lambda end: end.session.span)
                problems.setdefault(early.session.marker, _problem(early, late, distance))
    refused = Baseline("refused", [])
    kept = [
        replace(line, baseline=refused) if _names(line) & problems.keys() else line
        for line in lines
    ]
    return kept, list(problems.values())


@dataclass(frozen=True, eq=False)
class Doubts:
    sessions: list[Occupation] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def resting_on_blunders(
    lines: list[Line], rejected: list[Line], rovers: list[Occupation]
) -> Doubts:
    """The sessions and fixed lines that a blunder leaves in doubt, though they may be right.

    A line misses as well if one of its receivers stood on another mark, or has a wrong height.
    Whatever was measured only from that set-up is then out by as much, as are `rovers`' stops.
    """
    set_ups = SetUps([line for line in lines if line not in rejected], rejected)
    doubts = Doubts()
    for own in dict.fromkeys(own for line in rejected for own, _ in set_ups.doubted_by(line)):
        hanging = [line for line in set_ups.hanging_on(own) if line not in doubts.lines]
        doubts.sessions.append(own)
        doubts.lines.extend(hanging)
        name = own.session.marker
        lost = sorted({other for line in hanging for other in _names(line)} - {name})
        for rover in rovers:
            start, end = overlap(own.session, rover.session)
            lost += [rover.session.file] * (start < end)
        if lost:
            message = (
                f"The session of {name} at {clock_text(own.session.span[0])} may be on another "
                "mark or have a wrong antenna height, as a baseline was rejected. The lines that "
                f"rest on it were not used: {listing(lost)}. Correct it with a [[rename]] or a "
                "[[pole]], or measure them again."
            )
            doubts.problems.append(error("marker_shared", message, own.session.file, point=name))
    return doubts


def _names(line: Line) -> set[str]:
    return {line.base.session.marker, line.rover.session.marker}


def _apart(first: Line, second: Line) -> float | None:
    """The metres in plan by which two lines between the same names differ, if beyond doubt."""
    a = first.baseline
    b = second.baseline
    assert a.vector is not None and b.vector is not None
    assert a.covariance is not None and b.covariance is not None
    sign = 1 if first.base.session.marker == second.base.session.marker else -1
    return _beyond_doubt(first, a.vector - sign * b.vector, a.covariance + b.covariance)


def _beyond_doubt(line: Line, difference: Floats, covariance: Floats) -> float | None:
    """A geocentric difference's length in plan, in metres, if it must be that of another mark."""
    plan = axes_at(line.base.position)[:2]
    distance = float(np.linalg.norm(plan @ difference))
    sigma = math.sqrt(np.trace(plan @ covariance @ plan.T))
    return distance if distance > _ANOTHER_MARK + _SIGMAS * sigma else None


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
