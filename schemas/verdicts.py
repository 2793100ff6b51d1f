"""Whether a check passed. A value that is missing never passes: it is not judged."""

from typing import TYPE_CHECKING, Final, Literal, TypeAlias

# The results' models need only the words, and `setout --help` must not wait for numpy.
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

Verdict = Literal["pass", "fail", "not judged"]
Verdicts: TypeAlias = "NDArray[np.str_]"

PASS: Final = "pass"
FAIL: Final = "fail"
NOT_JUDGED: Final = "not judged"


def judge_each(values: "ArrayLike", limits: "ArrayLike") -> Verdicts:
    """Each value's size against its limit, in the same unit.

    >>> judge_each([0.004, -0.02, float("nan")], 0.01).tolist()
    ['pass', 'fail', 'not judged']
    """
    import numpy as np

    sizes = np.abs(np.asarray(values, dtype=float))
    limits = np.asarray(limits, dtype=float)
    return np.select([sizes <= limits, sizes > limits], [PASS, FAIL], NOT_JUDGED)


def judge(value: float, limit: float) -> Verdict:
    """One value's size against its limit, in the same unit."""
    if abs(value) <= limit:
        return PASS
    return FAIL if abs(value) > limit else NOT_JUDGED


def all_of_each(*parts: Verdicts) -> Verdicts:
    """Row by row, the verdict of a check in several parts: it passes only if every part does.

    >>> all_of_each(judge_each([1, 1, 3], 2), judge_each([1, None, None], 2)).tolist()
    ['pass', 'not judged', 'fail']
    """
    import numpy as np

    stacked = np.array(parts)
    has_failure = (stacked == FAIL).any(axis=0)
    is_whole = (stacked == PASS).all(axis=0)
    return np.select([has_failure, is_whole], [FAIL, PASS], NOT_JUDGED)


def all_of(*parts: Verdict) -> Verdict:
    """The verdict of one check in several parts. With no parts, nothing was judged."""
    if FAIL in parts:
        return FAIL
    return PASS if set(parts) == {PASS} else NOT_JUDGED
