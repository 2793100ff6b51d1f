"""How far a section of marks has turned about its own centre, clockwise seen from above.

A mark at (x, y) north and east of the centre that moves by (dx, dy) has turned by
(x dy - y dx) / (x^2 + y^2) radians. The twist is the mean of those turns, each weighted by
x^2 + y^2, so that a mark near the centre, which shows little, counts for little. On a ring that is
the plain mean. About the marks' centroid, a shift of them all adds nothing to it.
"""

import math
from collections.abc import Collection, Mapping

import numpy as np

from pipeline.monitoring.structure import Structure
from pipeline.monitoring.tracks import Period, Track
from schemas.answers.monitoring import Twist
from schemas.tables import Floats

# In metres. Marks nearer than this to their centre, as on one plumb line, show no turn.
_LEAST_RADIUS = 0.1


def twists_of(plan: Track, structure: Structure, marks: Collection[str]) -> list[Twist]:
    """Of a tower's foot, its top, and the top against the foot; or else of all the `marks`."""
    sections: dict[str, list[tuple[Collection[str], int]]] = {"marks": [(marks, 1)]}
    if structure.top:
        sections = {
            "foot": [(structure.foot, 1)],
            "top": [(structure.top, 1)],
            "top less foot": [(structure.top, 1), (structure.foot, -1)],
        }
    twists = []
    for section, rings in sections.items():
        for period in plan.periods({name for ring, _ in rings for name in ring}):
            places = {name: plan.first_place(name) for name in period.shifts.names}
            gains = [_gain(period, ring, places) * sign for ring, sign in rings]
            if all(gain.any() for gain in gains):
                twists.append(_twist(section, np.sum(gains, axis=0), period))
                break
    return twists


def _gain(period: Period, ring: Collection[str], places: Mapping[str, Floats]) -> Floats:
    """The ring's turn for each metre of each displacement in the period; zeros if it has none."""
    gain = np.zeros(period.shifts.values.size)
    names = [name for name in period.shifts.names if name in ring]
    if len(names) < 2:
        return gain
    offsets = np.array([places[name] for name in names])
    offsets -= offsets.mean(axis=0)
    squares = np.sum(offsets**2)
    if squares >= len(names) * _LEAST_RADIUS**2:
        north, east = offsets.T
        gain[period.shifts.rows(names)] = np.column_stack([-east, north]).ravel() / squares
    return gain


def _twist(section: str, gain: Floats, period: Period) -> Twist:
    variance = abs(gain @ period.shifts.covariance @ gain)
    return Twist(
        section=section,
        angle=math.degrees(gain @ period.shifts.values.ravel()),
        sd_angle=math.degrees(math.sqrt(variance)),
        since_cycle=period.since + 1,
    )
