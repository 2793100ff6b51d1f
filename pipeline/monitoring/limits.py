"""Movements against the limits that the designer set, and the verdict on the last cycle."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from schemas.answers.monitoring import CycleSummary, LimitCheck
from schemas.problems import Problem, error, listing, warning
from schemas.verdicts import FAIL, NOT_JUDGED, all_of, judge

# The columns of the displacements that each limit on a single mark is for.
_OF_A_MARK = {
    "settlement": ["settlement"],
    "displacement": ["horizontal"],
    "rate": ["latest_rate_height", "latest_rate_horizontal"],
}
# The limits on a difference between any two marks.
_OF_A_PAIR = ("differential", "relative")
# The sizes of one quantity in one cycle, by where each is.
_Sizes = dict[str, float]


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
        checks = []
        for quantity, limit in limits.items():
            if quantity in _OF_A_MARK:
                sizes = _of_marks(own, _OF_A_MARK[quantity])
            else:
                sizes = {at: abs(size) for at, size in _of_structure(cycle, quantity)}
            if quantity in _OF_A_PAIR and sizes:
                witnesses = [cycles[last - 1] for last in set(last_levelled.values())]
                sizes[""] = max(size for c in witnesses for _, size in _of_structure(c, quantity))
            known[quantity] |= sizes
            checks.append(_check(quantity, known[quantity] if sizes else {}, limit))
        verdict = all_of(*(check.verdict for check in checks))
        found.append(cycle.model_copy(update={"limits": checks, "verdict": verdict}))
    return found


def _of_marks(moves: pd.DataFrame, columns: list[str]) -> _Sizes:
    sizes = moves[columns].abs().max(axis=1)
    return {
        name: size for name, size in zip(moves["name"], sizes, strict=True) if not math.isnan(size)
    }


def _of_structure(cycle: CycleSummary, quantity: str) -> Iterator[tuple[str, float]]:
    """Each value of a quantity that is not one mark's, after the name of its axis or section."""
    settlement = cycle.settlement
    if quantity == "differential" and settlement:
        yield "", settlement.differential
    elif quantity == "relative":
        # An axis gives the distance between marks that have no places.
        tilts = [abs(axis.tilt) for axis in cycle.axes]
        if settlement and settlement.steepest:
            tilts.append(settlement.steepest.tilt)
        if tilts:
            yield "", max(tilts)
    elif quantity == "tilt":
        yield from ((f"{axis.from_}-{axis.to}", axis.tilt) for axis in cycle.axes)
        if settlement and settlement.tilt is not None:
            yield "", settlement.tilt
    elif quantity == "lean" and cycle.tower:
        yield "", cycle.tower.lean
    elif quantity == "twist":
        yield from ((twist.section, twist.angle) for twist in cycle.twists)


def _check(quantity: str, sizes: _Sizes, limit: float) -> LimitCheck:
    # A difference of two heights is not exact in binary, and one that is on the limit passes.
    rounded = {at: round(size, 9) for at, size in sizes.items()}
    worst_first = sorted(rounded, key=rounded.__getitem__, reverse=True)
    worst = worst_first[0] if sizes else ""
    return LimitCheck(
        quantity=quantity,
        value=rounded.get(worst),
        limit=limit,
        at=worst or None,
        over=[at for at in worst_first if at and judge(rounded[at], limit) == FAIL],
        verdict=judge(rounded.get(worst, math.nan), limit),
    )


def limit_problems(cycles: Sequence[CycleSummary]) -> Iterator[Problem]:
    """An error for a limit that the last cycle breaks or cannot show; a warning for one before."""
    for position, check in enumerate(cycles[-1].limits):
        option = f"--max-{check.quantity}"
        limit = check.shown(check.limit)
        failed = [
            number
            for number, cycle in enumerate(cycles[1:-1], 2)
            if cycle.limits[position].verdict == FAIL
        ]
        if check.verdict == FAIL:
            value = check.shown(check.value)
            message = f"The last cycle reaches {value}, and {option} allows {limit}."
            if check.over:
                message += f" It is exceeded at {listing(check.over)}."
            yield error("limit_exceeded", message + " Tell the structure's engineer.")
        elif check.verdict == NOT_JUDGED:
            yield error(
                "limit_not_judged",
                f"The last cycle gives nothing to hold against {option}. A rate needs dates, a "
                "tilt needs the marks' places or --axis, a lean needs --tower, and a displacement "
                "or a twist needs north and east. Give them, or leave the limit out.",
            )
        if failed and check.verdict != FAIL:
            yield warning(
                "limit_exceeded",
                f"The limit {option}, {limit}, was exceeded in earlier cycles: {listing(failed)}. "
                "Check that the structure's engineer was told.",
            )
