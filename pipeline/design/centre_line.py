"""An alignment that has been checked against itself, and where points lie against it."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.design.stationing import SAME_CHAINAGE, Stationing
from pipeline.geodesy.angles import wrap_signed
from pipeline.geodesy.profile import Profile
from pipeline.geodesy.route import Route
from schemas.alignments import StatedAlignment
from schemas.limits import MAX_ALIGNMENT_METRES
from schemas.problems import InputError, Problem, error, listing, warning
from schemas.tables import Floats

# Metres. Coordinates and lengths that were each rounded to a millimetre can miss by this much.
_CLOSES = 0.003
# Metres that the ends are produced by, so that a measurement of the last peg still has a chainage.
OVERRUN = 0.1
# Radians. A curve that leaves its neighbour at more than this runs the wrong way round.
_DOUBLES_BACK = math.radians(175)
# Metres that a curve with no direction of its own may swing from the tangent before it.
_FOLLOWS_ON = 0.02


@dataclass(frozen=True, eq=False)
class CentreLine:
    stated: StatedAlignment
    route: Route
    stationing: Stationing
    profile: Profile | None = None

    def heights(self, running: Floats, overrun: float = OVERRUN) -> Floats:
        """The profile's levels at running chainages; NaN where it has none."""
        if self.profile is None:
            return np.full(len(running), np.nan)
        return self.profile.heights(running, overrun)

    def locate(self, places: Floats, overrun: float = OVERRUN) -> tuple[Floats, Floats, Floats]:
        """The written chainage, the offset and the profile's level for rows of north and east."""
        running, offsets = self.route.locate(places, overrun)
        return self.stationing.written(running), offsets, self.heights(running, overrun)


def centre_line(
    stated: StatedAlignment, profile_name: str | None = None
) -> tuple[CentreLine, list[Problem]]:
    """Raises InputError if its plan is in doubt. A profile in doubt only withholds the levels."""
    if stated.flaw:
        raise _refusal(stated, stated.flaw, stated.line)
    if sum(element.length for element in stated.elements) > MAX_ALIGNMENT_METRES:
        raise _refusal(
            stated, f"it is over {MAX_ALIGNMENT_METRES / 1000:,.0f} km long", stated.line
        )
    route = Route.of(stated.elements, stated.start_chainage)
    _check_closure(stated, route)
    try:
        stationing = Stationing.of(route.start, route.end, stated.equations)
    except ValueError as failure:
        raise _refusal(stated, str(failure), stated.line) from None
    _check_chainages(stated, route, stationing)
    profile, problems = _profile(stated, profile_name)
    problems += _length_problems(stated, route, stationing)
    return CentreLine(stated, route, stationing, profile), problems


def _refusal(stated: StatedAlignment, reason: str, line: int | None) -> InputError:
    message = (
        f'Alignment "{stated.name}" was not used: {reason}. Ask the designer for a corrected '
        "export, in lines, arcs and clothoids."
    )
    return InputError("alignment_refused", message, stated.file, line)


def _check_closure(stated: StatedAlignment, route: Route) -> None:
    """Each element must reach its stated end, and start where the one before it ended."""
    reached, end_azimuths = route.element_ends()
    ends = np.array([complex(*element.end) for element in stated.elements])
    misses = np.abs(reached - ends)
    gaps = np.append(0.0, np.abs(route.starts[1:] - ends[:-1]))
    kinks = np.append(0.0, np.abs(wrap_signed(route.azimuths[1:] - end_azimuths[:-1])))
    for index, element in enumerate(stated.elements):
        is_curved = element.start_curvature or element.end_curvature
        is_adrift = element.azimuth is None and kinks[index] * element.length > _FOLLOWS_ON
        if not misses[index] <= _CLOSES:
            flaw = f"misses its stated end by {misses[index]:.3f} m"
        elif gaps[index] > _CLOSES:
            flaw = f"starts {gaps[index]:.3f} m from the end of the one before"
        elif is_adrift or (is_curved and kinks[index] > _DOUBLES_BACK):
            flaw = f"leaves the one before at {math.degrees(kinks[index]):.3f} degrees"
        else:
            continue
        raise _refusal(stated, f"element {index + 1} {flaw}", element.line)


def _check_chainages(stated: StatedAlignment, route: Route, stationing: Stationing) -> None:
    """An element may give its running chainage, its written one, or its distance from the start."""
    given = np.array([element.chainage for element in stated.elements], dtype=float)
    ahead = stationing.written(route.chainages + SAME_CHAINAGE) - SAME_CHAINAGE
    back = stationing.written(route.chainages - SAME_CHAINAGE) + SAME_CHAINAGE
    readings = np.array([route.chainages, ahead, back, route.chainages - route.start])
    if len(wrong := np.flatnonzero(np.abs(readings - given).min(axis=0) > SAME_CHAINAGE)):
        index = int(wrong[0])
        reason = (
            f"element {index + 1} is said to start at chainage {given[index]:.3f}, but the lengths "
            f"before it give {ahead[index]:.3f}"
        )
        raise _refusal(stated, reason, stated.elements[index].line)


def _length_problems(
    stated: StatedAlignment, route: Route, stationing: Stationing
) -> list[Problem]:
    length = route.end - route.start
    if not stated.length or any(
        abs(length + shift - stated.length) <= SAME_CHAINAGE for shift in (0, stationing.shifts[-1])
    ):
        return []
    message = (
        f'Alignment "{stated.name}" is said to be {stated.length:.3f} m long, but its elements '
        f"make {length:.3f} m. Ask the designer whether one is missing at either end."
    )
    return [warning("alignment_length", message, stated.file, stated.line)]


def _profile(stated: StatedAlignment, name: str | None) -> tuple[Profile | None, list[Problem]]:
    if not stated.profiles and name is None:
        return None, []
    chosen = [profile for profile in stated.profiles if name in (None, profile.name)]
    remedy = "Ask the designer for a corrected export"
    if len(chosen) != 1:
        names = listing([f'"{profile.name}"' for profile in stated.profiles]) or "none"
        flaw = f'it has no single profile called "{name}"' if name else "it has several profiles"
        remedy = f"Choose with profile_name in its [[alignment]], or --profile. It has {names}"
    elif chosen[0].flaw:
        flaw = f"in its profile {chosen[0].flaw}"
    else:
        try:
            return Profile.through(chosen[0].points), []
        except ValueError as failure:
            flaw = f"its profile cannot be used, as {failure}"
    message = f'Alignment "{stated.name}" gives no levels: {flaw}. {remedy}.'
    return None, [error("profile_refused", message, stated.file, stated.line)]
