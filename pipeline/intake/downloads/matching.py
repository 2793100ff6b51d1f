"""Finds the records that two files share, even where one of them was corrected.

Readings that are the same to the last digit prove a common origin. Records that agree only in
part are paired on that proof, or where they differ as no second measurement would.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pipeline.intake.downloads.records import Column, Positions, Records, Shots, TypedLines
from schemas.tables import Indices

# Radians and metres: two measurements of one sight may differ by this much, and no correction does.
_ANGLE_NOISE = math.radians(30 / 3600)
_DISTANCE_NOISE = 0.0025
# Metres: two positions that were shifted together, but for the rounding of the file.
_SAME_SHIFT = 0.0003
# The share of the shorter file that must pair off, where no reading proves a common origin.
_MOST = 0.75


@dataclass(frozen=True, eq=False)
class Match:
    """Row `rows[i]` of `records` is row `other_rows[i]` of `other`."""

    records: Records
    other: Records
    rows: Indices
    other_rows: Indices

    @classmethod
    def of(cls, records: Records, other: Records, pairs: dict[int, int]) -> "Match":
        both = np.array(sorted(pairs.items()), dtype=np.int64).reshape(-1, 2)
        return cls(records, other, both[:, 0], both[:, 1])

    def __len__(self) -> int:
        return len(self.rows)

    def reversed(self) -> "Match":
        pairs = dict(zip(self.other_rows.tolist(), self.rows.tolist(), strict=True))
        return Match.of(self.other, self.records, pairs)

    def where(self, chosen: Column) -> "Match":
        return Match(self.records, self.other, self.rows[chosen], self.other_rows[chosen])

    def both(self, value: str) -> tuple[Column, Column]:
        return self.records.values[value][self.rows], self.other.values[value][self.other_rows]

    def missing_from_other(self) -> list[int]:
        """Rows between two that follow each other in the other file, which has thus lost them.

        A file that lacks more than it shares is an extract, and has lost nothing.
        """
        gaps = np.flatnonzero((np.diff(self.rows) > 1) & (np.diff(self.other_rows) == 1))
        if (self.rows[gaps + 1] - self.rows[gaps] - 1).sum() >= len(self):
            return []
        shared = set(self.rows.tolist())
        between = (row for gap in gaps for row in range(self.rows[gap] + 1, self.rows[gap + 1]))
        return [row for row in between if row not in shared]


def match(records: Records, other: Records, is_related: bool = False) -> Match:
    """`is_related` says that other records have shown the files to be of one job."""
    nothing = Match.of(records, other, {})
    proven = _in_exact_runs(records, other)
    is_proven = is_related or bool(proven)
    if records.data.format != other.data.format:
        return Match.of(records, other, proven)
    pairs = dict(proven)
    _add_by_key(pairs, records.indexes[0], other.indexes[0])
    exact = Match.of(records, other, pairs)
    for own, others in zip(records.indexes[1:], other.indexes[1:], strict=True):
        _add_by_key(pairs, own, others)
    _add_by_place(pairs)
    if proven and isinstance(records, Positions):
        _add_cut_position(pairs, records, other)
    found = Match.of(records, other, pairs)
    shorter = min(len(records), len(other))
    if isinstance(records, TypedLines):
        # Levelling a line again may well give the same millimetre.
        return found if is_proven and len(exact) >= _MOST * shorter else nothing
    if isinstance(records, Shots) and (again := _measured_again(found)):
        return Match.of(records, other, proven) if len(proven) > again else nothing
    if is_proven:
        return found
    if len(found) < _MOST * shorter:
        return nothing
    if isinstance(records, Positions) and isinstance(other, Positions):
        is_same = _moved_together(records, other, found)
    elif isinstance(records, Shots):
        is_same = _changed_beyond_noise(found)
    else:
        is_same = len(exact) > 0
    return found if is_same else nothing


def _in_exact_runs(records: Records, other: Records) -> dict[int, int]:
    """Only pairs that `_add_by_key` would make too, so that a repeat is never paired twice."""
    in_runs = {
        row + step
        for run, row in records.exact_runs.items()
        if run in other.exact_runs
        for step in range(records.sure_run)
    }
    shorter = min(len(records), len(other))
    if shorter == records.sure_run - 1 and records.exact[:shorter] == other.exact[:shorter]:
        in_runs = set() if isinstance(records, TypedLines) else set(range(shorter))
    others = other.indexes[0]
    return {
        row: others[key]
        for key, row in records.indexes[0].items()
        if row in in_runs and key in others
    }


def _add_by_key(
    pairs: dict[int, int], own: dict[tuple[int, int], int], others: dict[tuple[int, int], int]
) -> None:
    taken = set(pairs.values())
    for key, row in own.items():
        if row not in pairs and key in others and others[key] not in taken:
            pairs[row] = others[key]


def _add_by_place(pairs: dict[int, int]) -> None:
    """A lone record between the same two neighbours is the same, however it was edited."""
    taken = set(pairs.values())
    for (row, there), (next_row, next_there) in pairwise(sorted(pairs.items())):
        if next_row - row == next_there - there == 2 and there + 1 not in taken:
            pairs[row + 1] = there + 1


def _add_cut_position(pairs: dict[int, int], records: Records, other: Records) -> None:
    """A copy that ends within a record lacks the time that follows its position."""
    row, there = max(pairs) + 1, max(pairs.values()) + 1
    if min(len(records) - row, len(other) - there) == 1 and all(
        records.values[what][row] == other.values[what][there]
        for what in ("name", "latitude", "longitude")
    ):
        pairs[row] = there


def _change(found: Match, value: str) -> Column:
    own, others = found.both(value)
    return np.asarray(np.nan_to_num(np.abs(own - others)))


def _turn(found: Match) -> Column:
    return np.asarray(np.maximum(_change(found, "direction"), _change(found, "zenith angle")))


def _measured_again(found: Match) -> int:
    """How many shots have angles that differ only as two pointings do."""
    change = _turn(found)
    count = int(((change > 0) & (change < _ANGLE_NOISE)).sum())
    # One alone may have been typed over.
    return count if count > 1 else 0


def _changed_beyond_noise(found: Match) -> bool:
    distance = np.maximum(_change(found, "slope distance"), _change(found, "horizontal distance"))
    return bool(((_turn(found) >= _ANGLE_NOISE) | (distance > _DISTANCE_NOISE)).any())


def _moved_together(records: Positions, other: Positions, found: Match) -> bool:
    """A new base or pole shifts the shots as one, which measuring them again never does."""
    shifts = records.places[found.rows] - other.places[found.other_rows]
    if len(found) == 1:
        is_in_place = np.abs(shifts[0, :2]).max() < _SAME_SHIFT
        return bool(is_in_place and records.is_timed[found.rows[0]])
    is_as_last = np.abs(np.diff(shifts, axis=0)).max(axis=1) < _SAME_SHIFT
    return bool(is_as_last.mean() >= 0.5)
