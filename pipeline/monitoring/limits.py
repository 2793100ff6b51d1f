"""Movements against the limits that the designer set, by the as-staked check's decision rule."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.setting_out.decision import GUARD_BAND, decide
from schemas.answers.monitoring import CycleSummary, LimitCheck
from schemas.tables import floats, texts
from schemas.verdicts import FAIL, NOT_JUDGED, all_of

# For each limit on a single mark: the displacements' columns that it is for, and their errors'.
_OF_A_MARK = {
    "settlement": {"settlement": ["sd_height"]},
    "displacement": {"horizontal": ["sd_north", "sd_east"]},
    "rate": {
        "latest_rate_height": ["sd_latest_rate_height"],
        "latest_rate_horizontal": ["sd_latest_rate_horizontal"],
    },
}
# The limits on a difference between any two marks.
_OF_A_PAIR = ("differential", "relative")


class _Size(NamedTuple):
    """`sigma` is the standard error of one of its `dimensions`."""

    value: float
    sigma: float
    dimensions: int = 1


# The sizes of one quantity in one cycle, by the mark, axis or section, and by their kind there.
_Sizes = dict[tuple[str, str], _Size]


def judged(
    cycles: Sequence[CycleSummary], moves: pd.DataFrame, limits: Mapping[str, float]
) -> list[CycleSummary]:
    """The cycles, each after the first with its checks and its verdict. References are left out.

    A mark, an axis or a section that a cycle misses is judged by its last known value, so that
    losing the worst mark does not turn a failure into a pass. For the same reason, a difference
    between marks counts as no less than in the last cycle that had each of them.
    """
    if not limits:
        return list(cycles)
    marks = dict(list(moves[~moves["is_reference"]].groupby("cycle")))
    known: dict[str, _Sizes] = {quantity: {} for quantity in limits}
    last_levelled: dict[str, int] = {}
    found = [cycles[0]]
    for number, cycle in enumerate(cycles[1:], 2):
        own = marks.get(number, moves[:0])
        last_levelled |= dict.fromkeys(own["name"][own["height"].notna()], number)
        witnesses = [cycles[last - 1] for last in set(last_levelled.values())]
        checks = []
        for quantity, limit in limits.items():
            if quantity in _OF_A_MARK:
                sizes = dict(_of_marks(own, _OF_A_MARK[quantity]))
            else:
                sizes = {(at, ""): size for at, size in _of_structure(cycle, quantity)}
            pairs = 0
            if quantity in _OF_A_PAIR and sizes:
                every = [size for c in witnesses for _, size in _of_structure(c, quantity)]
                sizes = {("", ""): max([*every, *sizes.values()])}
                # The worst of many pairs is large by chance.
                pairs = math.comb(len(last_levelled), 2)
            known[quantity] |= sizes
            checks.append(_check(quantity, known[quantity] if sizes else {}, limit, pairs))
        verdict = all_of(*(check.verdict for check in checks))
        found.append(cycle.model_copy(update={"limits": checks, "verdict": verdict}))
    return found


def _of_marks(
    moves: pd.DataFrame, columns: Mapping[str, list[str]]
) -> Iterator[tuple[tuple[str, str], _Size]]:
    for column, errors in columns.items():
        dimensions = 2 if column.endswith("horizontal") else 1
        values = np.abs(floats(moves, column)).tolist()
        sigmas = floats(moves, errors).max(axis=1).tolist()
        for name, value, sigma in zip(texts(moves, "name"), values, sigmas, strict=True):
            if not math.isnan(value):
                yield (name, column), _Size(value, sigma, dimensions)


def _of_structure(cycle: CycleSummary, quantity: str) -> Iterator[tuple[str, _Size]]:
    """Each size of a quantity that is not one mark's, after the name of its axis or section."""
    settlement = cycle.settlement
    if quantity in ("tilt", "relative"):
        # An axis gives the distance between marks that have no places.
        for axis in cycle.axes:
            yield f"{axis.from_}-{axis.to}", _Size(abs(axis.tilt), axis.sd_tilt)
    if quantity == "differential" and settlement:
        yield "", _Size(settlement.differential, settlement.sd_differential)
    elif quantity == "relative" and settlement and settlement.steepest:
        yield "", _Size(settlement.steepest.tilt, settlement.steepest.sd_tilt)
    elif quantity == "tilt" and settlement and settlement.tilt is not None:
        yield "", _Size(settlement.tilt, settlement.sd_tilt or 0.0, 2)
    elif quantity == "lean" and cycle.tower:
        yield "", _Size(cycle.tower.lean, cycle.tower.sd_lean, 2)
    elif quantity == "twist":
        for twist in cycle.twists:
            yield twist.section, _Size(abs(twist.angle), twist.sd_angle)


def _check(quantity: str, sizes: _Sizes, limit: float, pairs: int) -> LimitCheck:
    """`pairs` is how many differences the one size is the largest of, if it is such a size."""
    worst_first = sorted(sizes, key=lambda key: round(sizes[key].value, 9), reverse=True)
    places = np.array([at for at, _ in worst_first], dtype=object)
    values, sigmas, dimensions = np.reshape([sizes[key] for key in worst_first], (-1, 3)).T
    # A difference of two heights is not exact in binary, and one that is on the limit passes.
    values = values.round(9)
    limits = np.full(len(values), limit)
    most_dimensions = int(dimensions.max(initial=1))
    no_control = np.zeros(len(values))
    verdicts = decide(values, limits, sigmas, no_control, most_dimensions, pairs).verdicts
    is_near = (verdicts == NOT_JUDGED) | (np.abs(values - limit) < GUARD_BAND * sigmas)
    return LimitCheck(
        quantity=quantity,
        value=values[0] if sizes else None,
        limit=limit,
        at=(places[0] or None) if sizes else None,
        over=list(dict.fromkeys(filter(None, places[verdicts == FAIL]))),
        verdict=all_of(*verdicts.tolist()),
        sd_value=sigmas[0] if sizes else None,
        is_near=bool(is_near.any()),
        near=list(dict.fromkeys(filter(None, places[is_near]))),
    )
