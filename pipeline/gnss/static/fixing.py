"""Chooses the ambiguities that can be fixed, and accepts their integers only on the evidence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.gnss.static.estimation import Held, Solution
from pipeline.gnss.static.integers import (
    FEWEST_FIXED,
    LEAST_RATIO,
    best_integers,
    decorrelate,
    given_integers,
)
from pipeline.gnss.static.normal_points import NormalPoints
from schemas.tables import Floats, Indices

# Integers are accepted if their bootstrapped success rate reaches one of these, and they pass the
# ratio test. Among many integers the least sure hold the ratio down, so the later rates try fewer
# and surer ones.
_SUCCESS_RATES = (0.999, 1 - 1e-6, 1 - 1e-12)
# The best set's squared distance should be about 1 for each integer. Far more is a faulty model,
# unless the ratio is beyond what a bias of a quarter cycle can give, which is 9.
_WORST_FIT = 4.0
_SURE_RATIO = 10.0
# In cycles squared. An ambiguity that is uncertain by five cycles is left floating.
_WORST_AMBIGUITY_VARIANCE = 25
# Degrees of mean elevation. Each attempt fixes only the arcs above one of these.
_FIXING_MASKS = (0, 25, 35)
# The wide lanes are the easiest to fix, and do little for the position. A part of the integers
# counts only if its standard error of position is within this factor of what all would give.
_NEARLY_AS_GOOD = 1.8


@dataclass(frozen=True, eq=False)
class Fix:
    """The accepted integers, if any. `ratio` is theirs, or else the best that was tried."""

    held: Held | None
    ratio: float | None


def fix_integers(floating: Solution, points: NormalPoints) -> Fix:
    """Partial ambiguity resolution: the largest set of integers that passes every test."""
    best_ratio = None
    for held, ratio, fit in _candidates(floating, points):
        if ratio >= (LEAST_RATIO if fit <= _WORST_FIT else _SURE_RATIO):
            return Fix(held, ratio)
        best_ratio = max(best_ratio or 0.0, ratio)
    return Fix(None, best_ratio)


def _candidates(floating: Solution, points: NormalPoints) -> Iterator[tuple[Held, float, float]]:
    """Sets of integers that are sure and useful enough, each with its ratio and its fit."""
    unknowns = np.eye(len(floating.values))
    best_error = None
    for chosen in _sets_to_fix(floating, points):
        try:
            reduced = decorrelate(floating.covariance[np.ix_(chosen, chosen)])
        except np.linalg.LinAlgError:
            continue
        best_error = best_error or _position_error(floating, unknowns[:, chosen])
        for count in sorted({reduced.surest(rate) for rate in _SUCCESS_RATES}, reverse=True):
            if count < FEWEST_FIXED:
                break
            combinations = unknowns[:, chosen] @ reduced.transform[:, -count:]
            if _position_error(floating, combinations) > _NEARLY_AS_GOOD * best_error:
                break
            if found := best_integers(floating.values @ combinations, reduced):
                integers, ratio, fit = found
                yield Held(combinations[3:], integers), ratio, fit


def _sets_to_fix(floating: Solution, points: NormalPoints) -> Iterator[Indices]:
    """The columns of the ambiguities to try: all of them, then those of ever higher satellites."""
    is_precise = np.diag(floating.covariance)[3:] < _WORST_AMBIGUITY_VARIANCE
    is_whole = points.by_ambiguity(points.has_integers[:, None].astype(float)) > 0
    sines = points.by_ambiguity(points.sines)
    sizes_tried = set()
    for mask in _FIXING_MASKS:
        chosen = 3 + np.flatnonzero(is_precise & is_whole & (sines > math.sin(math.radians(mask))))
        if len(chosen) >= FEWEST_FIXED and len(chosen) not in sizes_tried:
            sizes_tried.add(len(chosen))
            yield chosen


def _position_error(floating: Solution, combinations: Floats) -> float:
    """The standard error of position in metres, were these combinations known."""
    values = floating.values @ combinations
    _, covariance = given_integers(floating.values, floating.covariance, combinations, values)
    return math.sqrt(abs(np.trace(covariance[:3, :3])))
