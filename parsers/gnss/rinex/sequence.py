"""Tells the epochs with a wrong date from the rest, so that each loses only itself."""

from bisect import bisect_left

import numpy as np

from schemas.tables import Flags, Floats

# A first or last epoch that stands this many seconds from all the others has the wrong day.
_ALONE = 12 * 3600


def in_sequence(times: Floats) -> Flags:
    """The most epochs that run forward in time. Of two with one time, the first is kept.

    >>> in_sequence(np.array([0, 30, 86_460, 90, 90, 120, 86_550])).astype(int).tolist()
    [1, 1, 0, 1, 0, 1, 0]
    """
    kept = np.arange(len(times)) if (np.diff(times) > 0).all() else np.array(_longest_rise(times))
    steps = np.diff(times[kept])
    if len(steps) > 1 and np.median(steps) < _ALONE:
        kept = kept[int(steps[0] > _ALONE) : len(kept) - int(steps[-1] > _ALONE)]
    is_kept = np.zeros(len(times), dtype=bool)
    is_kept[kept] = True
    return is_kept


def _longest_rise(times: Floats) -> list[int]:
    """The indices of a longest increasing subsequence, by patience sorting."""
    # For each length, the least time at which a subsequence so long can end, and its index.
    end_times: list[float] = []
    ends: list[int] = []
    before = {}
    for index, time in enumerate(times.tolist()):
        length = bisect_left(end_times, time)
        if end_times[length : length + 1] != [time]:
            before[index] = ends[length - 1] if length else -1
            end_times[length : length + 1] = [time]
            ends[length : length + 1] = [index]
    chain = [ends[-1]]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return chain[::-1]
