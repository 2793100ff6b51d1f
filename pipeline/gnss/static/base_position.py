"""Where a base is held: at its given position or its header's, if its own code ranges agree.

A base that is out moves every point with it, and also bends each line by about 0.03 ppm a metre.
Positions are geocentric X, Y and Z in metres.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pipeline.gnss.messages import no_orbits
from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.phase_solver import RefusedError
from pipeline.gnss.static.signals import best_signals
from pipeline.gnss.static.single_point import single_point
from schemas.problems import Problem, error, warning
from schemas.rinex import Session
from schemas.tables import Floats

# A few epochs usually confirm a position. Before one is contradicted, many are taken.
_FEW_EPOCHS = 6
_MANY_EPOCHS = 120
# These systems' ranges need no corrections for delays in the satellite, and give metres. BeiDou's
# alone can be 40 m out, so without the first three every limit is this many times as wide.
_SURE_SYSTEMS = "GEJ"
_UNSURE_WIDENING = 4.0
# The most that ranges on two frequencies are out, in metres, in plan and in height.
PLAN_LIMIT = 8.0
_HEIGHT_LIMIT = 12.0
# On one frequency the ionosphere stays in. It can add these metres in plan, and can lift the place
# by these, though seldom by over half of them.
_IONOSPHERE_IN_PLAN = 7.0
_IONOSPHERE_LIFT = 28.0
# Under trees or by a wall the ranges are worse. That shows in how far the session's halves are
# apart, so this many times that distance widens the limits.
_PER_HALVES_APART = 2.0
# A header's position is often the receiver's own rough one. It is held only within this share of
# the limits, and otherwise the ranges' position is, which is good to about these metres.
_HEADER_SHARE = 0.5
_RANGES_ERROR = 3.0


@dataclass(frozen=True, eq=False)
class HeldBase:
    """The base's `mark`, and its standard `error` in metres as far as the ranges can tell."""

    mark: Floats
    error: float
    problems: list[Problem]


@dataclass(frozen=True, eq=False)
class _RangePlace:
    """A mark from code ranges, and the metres by which it may be out in plan and in height.

    The ionosphere may have lifted it by `lift` more.
    """

    mark: Floats
    plan: float
    height: float
    lift: float

    def gaps(self, other: Floats) -> tuple[float, float]:
        """How far the other position is from this one in plan, and how far below it."""
        north, east, below = sky.axes_at(self.mark) @ (self.mark - other)
        return math.hypot(north, east), float(below)

    def agrees(self, other: Floats, share: float = 1.0) -> bool:
        plan, below = self.gaps(other)
        is_level = -share * self.height <= below <= share * (self.height + self.lift)
        return plan <= share * self.plan and is_level


def held_base(base: Session, orbits: Orbits, given: Floats | None) -> HeldBase:
    """The given position, or else the header's, or else the ranges'. May raise RefusedError."""
    if given is not None and not np.isfinite(given).all():
        raise _wrong(base, "has a coordinate that is not a number. Correct it")
    stated = given
    if stated is None and base.position is not None:
        stated = np.array(base.position)
    place = _range_place(base, orbits, _FEW_EPOCHS)
    if stated is None or not place.agrees(stated, _HEADER_SHARE):
        place = _range_place(base, orbits, _MANY_EPOCHS)
        if given is not None:
            return HeldBase(given, 0.0, _check_given(base, orbits, place, given))
        if stated is None or not place.agrees(stated, _HEADER_SHARE):
            return HeldBase(place.mark, _RANGES_ERROR, [])
    if given is not None:
        return HeldBase(given, 0.0, [])
    # The gap holds the errors of two positions in three directions each, taken as six equal parts.
    return HeldBase(stated, float(np.linalg.norm(stated - place.mark)) / math.sqrt(6), [])


def are_apart(a: Session, b: Session, orbits: Orbits) -> bool:
    """Whether two sessions' ranges put them further apart in plan than either can be out."""
    try:
        first, second = (_range_place(each, orbits, _MANY_EPOCHS) for each in (a, b))
    except RefusedError:
        return False
    slack = _PER_HALVES_APART * max(_halves_apart(each, orbits) for each in (a, b))
    return first.gaps(second.mark)[0] > max(first.plan, second.plan) + slack


def _range_place(
    session: Session, orbits: Orbits, epochs: int, part: tuple[float, float] = (0, 1)
) -> _RangePlace:
    """From the best of the session's signals that give a position."""
    sure = {name: own for name, own in session.systems.items() if name in _SURE_SYSTEMS}
    dual = {name: own for name, own in sure.items() if len(best_signals(own, name)) > 1}
    for systems, is_dual, widening in (
        (dual, True, 1.0),
        (sure, False, 1.0),
        (session.systems, False, _UNSURE_WIDENING),
    ):
        antenna = single_point(replace(session, systems=systems), orbits, epochs, part)
        if antenna is not None:
            return _RangePlace(
                mark=antenna - np.nan_to_num(session.offset) @ sky.axes_at(antenna),
                plan=widening * (PLAN_LIMIT + (0.0 if is_dual else _IONOSPHERE_IN_PLAN)),
                height=widening * _HEIGHT_LIMIT,
                lift=0.0 if is_dual else _IONOSPHERE_LIFT,
            )
    raise RefusedError(no_orbits(session, "error"))


def _check_given(base: Session, orbits: Orbits, place: _RangePlace, given: Floats) -> list[Problem]:
    """Refuses a position that the ranges contradict, and warns of one that they leave in doubt."""
    plan, below = place.gaps(given)
    where = (
        f"is {abs(below):,.0f} m {'below' if below > 0 else 'above'} and {plan:,.0f} m aside from "
        "where its own ranges put it"
    )
    if not place.agrees(given):
        slack = _PER_HALVES_APART * _halves_apart(base, orbits)
        if not replace(place, plan=place.plan + slack, height=place.height + slack).agrees(given):
            remedy = "Check it and its datum, and that it is this file's"
            if plan <= place.plan:
                remedy = "Check that it was worked from the ellipsoidal height, not sea level"
            raise _wrong(base, f"{where}. {remedy}")
    elif below <= place.height + place.lift / 2:
        return []
    message = f"The base's given position {where}, though they are too rough to be sure. Check it."
    return [warning("base_doubted", message, base.file)]


def _halves_apart(session: Session, orbits: Orbits) -> float:
    """The metres between the places that the session's two halves give; zero if they give none."""
    try:
        early, late = (
            _range_place(session, orbits, _MANY_EPOCHS // 2, half).mark
            for half in ((0, 0.5), (0.5, 1))
        )
    except RefusedError:
        return 0.0
    return float(np.linalg.norm(late - early))


def _wrong(base: Session, fault: str) -> RefusedError:
    return RefusedError(error("wrong_base", f"The base's given position {fault}.", base.file))
