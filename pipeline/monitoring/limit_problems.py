"""What the user is told of the limits. The last cycle sets the exit code."""

from collections.abc import Iterator, Sequence

from schemas.answers.monitoring import CycleSummary, LimitCheck
from schemas.problems import Problem, error, listing, warning
from schemas.verdicts import FAIL, NOT_JUDGED


def limit_problems(cycles: Sequence[CycleSummary]) -> Iterator[Problem]:
    """An error for a limit that the last cycle breaks or cannot show; a warning for one before."""
    for position, check in enumerate(cycles[-1].limits):
        option = f"--max-{check.quantity}"
        yield from _of_last_cycle(check, option)
        failed = [
            number
            for number, cycle in enumerate(cycles[1:-1], 2)
            if cycle.limits[position].verdict == FAIL
        ]
        if failed and check.verdict != FAIL:
            yield warning(
                "limit_exceeded",
                f"The limit {option}, {check.shown(check.limit)}, was exceeded in earlier cycles: "
                f"{listing(failed)}. Check that the structure's engineer was told.",
            )


def _of_last_cycle(check: LimitCheck, option: str) -> Iterator[Problem]:
    if check.value is None:
        yield error(
            "limit_not_judged",
            f"The last cycle gives nothing to hold against {option}. A rate needs dates, a "
            "tilt needs the marks' places or --axis, a lean needs --tower, and a displacement "
            "or a twist needs north and east. Give them, or leave the limit out.",
        )
        return
    value = check.shown(check.value)
    message = f"The last cycle reaches {value}, and {option} allows {check.shown(check.limit)}."
    if check.over:
        message += f" It is exceeded at {listing(check.over)}."
    if check.is_near:
        message += f" Its standard error is {check.shown(check.sd_value)}."
    if check.near:
        message += f" These are within their measuring error of the limit: {listing(check.near)}."
    elif check.is_near:
        message += " That is within its measuring error of the limit."

    if check.verdict == FAIL:
        yield error("limit_exceeded", message + " Tell the structure's engineer.")
    elif check.verdict == NOT_JUDGED:
        message += (
            " The measurement is too coarse to decide. Measure more finely, or give its true "
            "standard error as --sigma."
        )
        # A structure may be in danger, so a doubt does not excuse a value that is over its limit.
        if check.value > check.limit:
            yield error("limit_near", message)
        else:
            yield warning("limit_near", message)
    elif check.is_near:
        yield warning("limit_near", message + " It passes as measured. Measure it again soon.")
