"""How fast each mark moves, and whether it is speeding up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.monitoring.moments import Moment, years_between
from schemas.tables import Floats, Indices


@dataclass(frozen=True, eq=False)
class Rates:
    """By cycle and mark, in metres and years; NaN where unknown. Heights are positive up.

    `step`, `latest` and `interval` are since the mark's previous cycle. `mean` is since its first.
    """

    step: Floats
    mean: Floats
    latest: Floats
    acceleration: Floats
    interval: Floats


def mark_rates(shifts: Floats, moments: Sequence[Moment | None]) -> Rates:
    """`shifts` are by cycle, mark and coordinate, and NaN where a mark was not measured.

    A step's rate is v = step / t, and holds at the middle of its interval t. So the acceleration is
    (v2 - v1) / ((t1 + t2) / 2), which is exact when it is steady, however uneven the intervals.
    """
    count, marks, _ = shifts.shape
    step, mean, latest, acceleration = np.full((4, count, marks), np.nan)
    intervals = np.full((count, marks), np.nan)
    first = np.argmax(~np.isnan(shifts[:, :, 0]), axis=0)
    previous = first.copy()
    for cycle in range(1, count):
        own = np.flatnonzero(~np.isnan(shifts[cycle, :, 0]) & (first < cycle))
        before = previous[own]
        interval = _years_to(cycle, before, moments)
        step[cycle, own] = _size(shifts[cycle, own] - shifts[before, own])
        mean[cycle, own] = _size(shifts[cycle, own]) / _years_to(cycle, first[own], moments)
        latest[cycle, own] = step[cycle, own] / interval
        between_middles = (intervals[before, own] + interval) / 2
        acceleration[cycle, own] = (latest[cycle, own] - latest[before, own]) / between_middles
        intervals[cycle, own] = interval
        previous[own] = cycle
    return Rates(step, mean, latest, acceleration, intervals)


def _size(shifts: Floats) -> Floats:
    """A change of height with its sign, or the length of a change in plan."""
    return shifts[:, 0] if shifts.shape[1] == 1 else np.asarray(np.linalg.norm(shifts, axis=1))


def _years_to(cycle: int, starts: Indices, moments: Sequence[Moment | None]) -> Floats:
    distinct, which = np.unique(starts, return_inverse=True)
    return np.array([years_between(moments[start], moments[cycle]) for start in distinct])[which]
