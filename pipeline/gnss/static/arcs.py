"""Cuts phases into arcs free of cycle slips, and notices a receiver that moved."""

from dataclasses import dataclass

import numpy as np

from schemas.tables import Flags, Floats, Indices

_SLIP = 0.045
_SHORTEST_ARC = 3
_MOVED, _FITS_A_MOVE = 0.04, 0.015
_TOO_MANY_SLIPS = 0.2


@dataclass(frozen=True, eq=False)
class Arcs:
    """`number` is each phase's arc, or -1. `moved_at` is the row at which the receiver moved."""

    number: Indices
    slips: int
    moved_at: int | None


def row_medians(table: Floats) -> Floats:
    """Of the finite values; NaN for a row with none."""
    ordered, counts = np.sort(table, axis=1), np.isfinite(table).sum(axis=1)
    return np.asarray(ordered[np.arange(len(table)), np.maximum(counts - 1, 0) // 2])


def find_arcs(misses: Floats, restarts: Flags, lines: Floats, clear_below: float) -> Arcs:
    """A slip shows as a step between epochs that the other satellites do not share."""
    steps = np.diff(misses, axis=0, prepend=np.nan)
    steps -= row_medians(steps)[:, None]
    # Receivers flag many losses of lock that left no step, and those need no new ambiguity.
    steps[restarts & ~(np.abs(steps) < clear_below)] = np.nan
    is_slip, is_compared = np.abs(steps) > _SLIP, np.isfinite(steps)
    share = is_slip.sum(axis=1) / np.maximum(is_compared.sum(axis=1), 1)
    moved = next(
        (int(row) for row in np.flatnonzero(share > 0.1) if _is_a_move(steps[row], lines[row])),
        None,
    )
    if moved is None and is_slip.sum() > _TOO_MANY_SLIPS * is_compared.sum():
        moved = int(np.argmax(share > _TOO_MANY_SLIPS))
    is_seen = np.isfinite(misses)
    begins = is_seen & (is_slip | ~is_compared | (share > 0.4)[:, None])
    number = np.where(is_seen, np.cumsum(begins.T).reshape(misses.T.shape).T, 0)
    is_kept = np.bincount(number.ravel()) >= _SHORTEST_ARC
    is_kept[0] = False
    return Arcs(np.where(is_kept, np.cumsum(is_kept) - 1, -1)[number], int(is_slip.sum()), moved)


def _is_a_move(steps: Floats, lines: Floats) -> bool:
    known = np.isfinite(steps)
    design = np.column_stack([lines[known], np.ones(known.sum())])
    if len(np.unique(design.round(3), axis=0)) < 5:
        return False
    shift = np.linalg.lstsq(design, steps[known])[0]
    size = float(np.linalg.norm(shift[:3]))
    return size > _MOVED and float(np.std(steps[known] - design @ shift)) < min(
        _FITS_A_MOVE, size / 10
    )


def held_arcs(number: Indices, group: Indices, sines: Floats) -> Flags:
    """The longest and highest of each run of overlapping arcs: its errors enter the others."""
    rows, columns = np.nonzero(number >= 0)
    arc = number[rows, columns]
    lengths, worth = np.bincount(arc), np.bincount(arc, sines[rows, columns])
    first = np.unique(arc, return_index=True)[1]
    held, longest, reach = np.zeros(len(lengths), dtype=bool), -1, (-1, -1)
    for own_group, start, index in sorted(
        zip(group[columns[first]].tolist(), rows[first].tolist(), range(len(lengths)), strict=True)
    ):
        if (own_group, start) > reach:
            longest = index
        elif worth[index] > worth[longest]:
            held[longest], longest = False, index
        held[longest], reach = True, max(reach, (own_group, start + int(lengths[index]) - 1))
    return held
