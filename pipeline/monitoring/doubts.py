"""What a comparison should say of its datum, its marks and its dates; each cause once."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np

from pipeline.monitoring.cycles import Cycle
from pipeline.monitoring.moments import years_between
from pipeline.monitoring.tracks import Track
from schemas.problems import Problem, error, info, listing, warning

# With fewer, a reference that moves cannot be told from the others.
_ENOUGH_REFERENCES = 3


def without_references(cycles: Sequence[Cycle]) -> Problem:
    if any(cycle.is_free for cycle in cycles):
        return warning(
            "no_reference",
            "No --reference was given, so the marks that agree with each other were taken to be "
            "still.",
        )
    return info(
        "no_reference", "No --reference was given, so the coordinates were taken as they stand."
    )


def datum_problems(
    track: Track, cycles: Sequence[Cycle], has_references: bool
) -> Iterator[Problem]:
    part = track.part
    reported: set[str] = set()
    weak_datums: list[list[str]] = []
    untested = []
    for index, stable in track.stable.items():
        file = cycles[index].file
        number = index + 1
        if stable is None:
            yield error(
                "no_stable_marks",
                f"No two reference marks agree in {part} in cycle {number}, so nothing can be said "
                "to have moved. Add references, or check the stated errors.",
                file,
            )
            continue
        if index not in track.tested:
            untested.append(number)
            continue
        if dropped := [name for name in track.tested[index] if name not in {*stable, *reported}]:
            reported.update(dropped)
            yield warning(
                "reference_moved",
                f"{listing(dropped)} did not hold still in {part}, and did not serve as reference. "
                f"This shows first in cycle {number}.",
                file,
            )
        if len(stable) < _ENOUGH_REFERENCES and stable not in weak_datums:
            weak_datums.append(stable)
            yield warning(
                "few_references",
                f"Only {listing(stable)} hold the datum in {part}, so their own movement could go "
                "unseen. Use three or more.",
                file,
            )
    if untested and has_references:
        yield warning(
            "no_reference",
            f"No reference had been measured in {part} before these cycles, so their coordinates "
            f"were taken as they stand: {listing(untested)}. Check that they share one datum.",
        )


def mark_problems(tracks: Collection[Track], cycles: Sequence[Cycle]) -> Iterator[Problem]:
    """The marks that came late, and those that a cycle missed."""
    added: dict[int, dict[str, None]] = defaultdict(dict)
    missed: dict[str, set[int]] = defaultdict(set)
    for track in tracks:
        compared = np.array([at for at, stable in track.stable.items() if stable is not None], int)
        for mark, name in enumerate(track.names):
            first = int(track.first[mark])
            if first > 0:
                added[first + 1][name] = None
            absent = compared[(compared > first) & np.isnan(track.shifts[compared, mark, 0])]
            if first >= 0 and len(absent):
                missed[name].update((absent + 1).tolist())
    for number, new in sorted(added.items()):
        yield info(
            "marks_added",
            f"These marks are followed from cycle {number}, their first in plan or in height: "
            f"{listing(list(new))}. What they did before it is not known.",
            cycles[number - 1].file,
        )
    by_cycles: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for name, own in missed.items():
        by_cycles[tuple(sorted(own))].append(name)
    for numbers, names in by_cycles.items():
        yield warning(
            "marks_unmatched",
            f"Not measured in plan or in height in cycle {listing(numbers)}, and so not compared "
            f"there: {listing(names)}. If they were measured, check their names.",
            cycles[numbers[0] - 1].file,
        )


def date_problems(cycles: Sequence[Cycle]) -> Iterator[Problem]:
    moments = [cycle.when for cycle in cycles]
    if None in moments:
        yield info(
            "no_dates",
            "Not every cycle has a date, and one without it has no rates. Add --date for each, or "
            "put YYYY-MM-DD in the names.",
        )
    elif any(math.isnan(years_between(*pair)) for pair in pairwise(moments)):
        yield info(
            "no_dates",
            "Cycles on one day with no time have no rate between them. Add --date "
            "YYYY-MM-DDTHH:MM for each, or put the time after the date.",
        )
