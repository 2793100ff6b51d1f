"""Cuts phases into arcs free of cycle slips, and notices a receiver that moved.

Tables have a row for each epoch and a column for each signal. Phases are in metres.
"""

from dataclasses import dataclass

import numpy as np

from schemas.tables import Flags, Floats, Indices

# A larger step is a slip, in metres: about a quarter of the shortest wavelength.
_SLIP = 0.045
# An arc of fewer epochs adds an ambiguity and next to nothing else.
_SHORTEST_ARC = 3
# An epoch is examined for a move if over this share of its signals step.
_SUSPECT_SHARE = 0.1
# If over this share step, the median may have slipped too, so every arc starts again.
_RESTART_SHARE = 0.4
# If over this share of all the session's steps are slips, the receiver was not standing still.
_TOO_MANY_SLIPS = 0.2
# A move is a shift of over `_MOVED` metres that explains an epoch's steps: to within `_FITS_A_MOVE`
# metres, and to within its own size over `_MOVE_TO_SCATTER`.
_MOVED = 0.04
_FITS_A_MOVE = 0.015
_MOVE_TO_SCATTER = 10
# A shift and a clock are four unknowns, so it takes five satellites to test them.
_FEWEST_SATELLITES = 5
# Unit vectors that agree to this many decimals are two bands of one satellite.
_SAME_SATELLITE_DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Arcs:
    """`number` is each phase's arc, or -1. `moved_at` is the row at which the receiver moved."""

    number: Indices
    slips: int
    moved_at: int | None


def row_medians(table: Floats) -> Floats:
    """The median of each row's finite values, the lower of two middle ones; NaN if it has none."""
    ordered = np.sort(table, axis=1)
    counts = np.isfinite(table).sum(axis=1)
    return np.asarray(ordered[np.arange(len(table)), np.maximum(counts - 1, 0) // 2])


def find_arcs(misses: Floats, restarts: Flags, lines: Floats, clear_below: float) -> Arcs:
    """Find slips by triple differences: steps between epochs that other satellites do not share.

    `misses` are the between-receiver phases less their computed values, and `lines` the unit
    vectors to the satellites. A loss of lock in `restarts` begins a new arc, unless the step there
    is under `clear_below` metres.
    """
    steps = np.diff(misses, axis=0, prepend=np.nan)
    steps -= row_medians(steps)[:, None]
    # Receivers flag many losses of lock that left no step, and those need no new ambiguity.
    is_clear = np.abs(steps) < clear_below
    steps[restarts & ~is_clear] = np.nan
    is_slip = np.abs(steps) > _SLIP
    is_compared = np.isfinite(steps)
    share = is_slip.sum(axis=1) / np.maximum(is_compared.sum(axis=1), 1)

    suspects = np.flatnonzero(share > _SUSPECT_SHARE).tolist()
    moved_at = next((row for row in suspects if _is_a_move(steps[row], lines[row])), None)
    if moved_at is None and is_slip.sum() > _TOO_MANY_SLIPS * is_compared.sum():
        moved_at = int(np.argmax(share > _TOO_MANY_SLIPS))

    is_seen = np.isfinite(misses)
    begins = is_seen & (is_slip | ~is_compared | (share > _RESTART_SHARE)[:, None])
    return Arcs(_number_arcs(begins, is_seen), int(is_slip.sum()), moved_at)


def _number_arcs(begins: Flags, is_seen: Flags) -> Indices:
    """Number the arcs from zero, down each column in turn; -1 outside them and for short ones."""
    begun = np.cumsum(begins.T).reshape(begins.T.shape).T
    number = np.where(is_seen, begun, 0)
    is_kept = np.bincount(number.ravel()) >= _SHORTEST_ARC
    is_kept[0] = False
    return np.asarray(np.where(is_kept, np.cumsum(is_kept) - 1, -1)[number])


def _is_a_move(steps: Floats, lines: Floats) -> bool:
    """Whether one shift of the receiver, with a clock step, explains an epoch's steps."""
    known = np.isfinite(steps)
    design = np.column_stack([lines[known], np.ones(known.sum())])
    if len(np.unique(design.round(_SAME_SATELLITE_DECIMALS), axis=0)) < _FEWEST_SATELLITES:
        return False
    shift = np.linalg.lstsq(design, steps[known])[0]
    size = float(np.linalg.norm(shift[:3]))
    scatter = float(np.std(steps[known] - design @ shift))
    return size > _MOVED and scatter < min(_FITS_A_MOVE, size / _MOVE_TO_SCATTER)


def held_arcs(number: Indices, group: Indices, sines: Floats) -> Flags:
    """The reference arcs, whose ambiguities are held: one for each run of overlapping arcs.

    A run stays within one `group` of columns. A reference's errors enter all the others, so it is
    the longest and highest: the arc with the greatest sum of `sines` of elevation.
    """
    rows, columns = np.nonzero(number >= 0)
    arc = number[rows, columns]
    lengths = np.bincount(arc)
    merit = np.bincount(arc, sines[rows, columns])
    _, first = np.unique(arc, return_index=True)
    groups = group[columns[first]].tolist()
    starts = rows[first].tolist()
    held = np.zeros(len(lengths), dtype=bool)
    reference = -1
    # The group and last row of the current run. An arc that starts after it begins a new run.
    run_end = (-1, -1)
    for own_group, start, index in sorted(zip(groups, starts, range(len(lengths)), strict=True)):
        if (own_group, start) > run_end:
            reference = index
        elif merit[index] > merit[reference]:
            held[reference] = False
            reference = index
        held[reference] = True
        run_end = max(run_end, (own_group, start + int(lengths[index]) - 1))
    return held
