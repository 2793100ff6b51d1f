"""Finds a receiver that was moved during a break in the tracking.

New ambiguities after a break absorb the move, so no step of the phases shows it. The parts on
either side are solved by themselves instead, and their places are compared.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from pipeline.gnss.static.estimation import Estimator
from pipeline.gnss.static.knocks import LEAST_SHIFT, LONGEST_STEP
from pipeline.gnss.static.measurement_model import SingleDifferences
from schemas.rinex import GAP_IN_INTERVALS
from schemas.tables import Flags, Floats, Indices

# Where under this share of the arcs run on, the tracking began anew.
_LEAST_CARRIED = 0.5
# Each part costs a solution, so only the longest breaks are examined.
_MOST_BREAKS = 5
# Chi-squared with three degrees of freedom passes this about once in a million. It is so high
# because a short part's errors are known only roughly.
_CHANCE_SHIFT = 30.0
# The same for parts that are solved together: once in 6,000. Real pairs at rest reached 15.
_CHANCE_SMALL_SHIFT = 20.0
# Metres. A smaller move leaves a place between the two within a centimetre of each.
_LEAST_SMALL_SHIFT = 0.02

# A part's geocentric place in metres, and its covariance in square metres.
Place = tuple[Floats, Floats]


@dataclass(frozen=True)
class Move:
    """`row` is the first epoch after the break, and `distance` is in metres."""

    row: int
    distance: float


def breaks_in(single: SingleDifferences, arcs: Indices, usable: Flags) -> Indices:
    """The first row after each of the longest breaks, the longest first.

    `arcs` numbers each phase's arc by epoch and signal, or is -1. A part that stood far from the
    rest has no arcs at all, so every row with phases counts.
    """
    phases = np.isfinite(single.phases).sum(axis=1)
    rows = np.flatnonzero(usable & (phases > 0))
    steps = np.diff(single.seconds[rows])
    runs_on = (arcs[rows[1:]] >= 0) & (arcs[rows[1:]] == arcs[rows[:-1]])
    is_new = runs_on.sum(axis=1) < _LEAST_CARRIED * phases[rows[1:]]
    # Of a run of such rows only the first and the last can bound a part.
    is_new[1:-1] &= ~(is_new[:-2] & is_new[2:]) | (
        steps[1:-1] > GAP_IN_INTERVALS * np.median(steps)
    )
    is_gap = steps > max(LONGEST_STEP, GAP_IN_INTERVALS * float(np.median(steps)))
    found = np.flatnonzero(is_gap | is_new)
    return np.asarray(rows[1:][found[np.argsort(-steps[found], kind="stable")[:_MOST_BREAKS]]])


def move_in(breaks: Indices, count: int, place_of: Callable[[Flags], Place | None]) -> Move | None:
    """The move that parts two of a session's parts beyond doubt, the nearest in time first.

    `count` is the number of rows. `place_of` solves the flagged ones, or gives None if it cannot.
    """
    if not len(breaks):
        return None
    rows = np.arange(count)
    parts = [
        (first, place)
        for first, end in pairwise([0, *sorted(breaks.tolist()), count])
        if (place := place_of((rows >= first) & (rows < end)))
    ]

    def shift_between(early: int, late: int) -> Place:
        _, (before, before_covariance) = parts[early]
        _, (after, after_covariance) = parts[late]
        return after - before, before_covariance + after_covariance

    return _first_move([first for first, _ in parts], shift_between, LEAST_SHIFT, _CHANCE_SHIFT)


def small_move_in(breaks: Indices, seconds: Floats, fixed: Estimator) -> Move | None:
    """The same for a session that fixed as a whole. `seconds` are by row.

    It is solved again with a place for each part. The parts then share the atmosphere, and one
    that is too short to fix by itself has its integers, so a far smaller move shows.
    """
    firsts = np.sort([0, *breaks])
    of_span = np.searchsorted(seconds[firsts[1:]], fixed.points.span_seconds, side="right")
    seen, part = np.unique(of_span, return_inverse=True)
    if len(seen) < 2:
        return None
    estimator = Estimator(fixed.points, fixed.line, part)
    estimator.solve(fixed.held)
    return _first_move(
        firsts[seen].tolist(), estimator.shift_between, _LEAST_SMALL_SHIFT, _CHANCE_SMALL_SHIFT
    )


def _first_move(
    firsts: list[int], shift_between: Callable[[int, int], Place], least: float, chance: float
) -> Move | None:
    """`firsts` are the parts' first rows. A shift must pass `least` m, and chi^2 `chance`."""
    for early, late in sorted(combinations(range(len(firsts)), 2), key=lambda at: at[1] - at[0]):
        shift, covariance = shift_between(early, late)
        distance = float(np.linalg.norm(shift))
        if distance > least and shift @ np.linalg.solve(covariance, shift) > chance:
            return Move(firsts[late], distance)
    return None
