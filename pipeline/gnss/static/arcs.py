"""Cuts phases into arcs free of cycle slips, and notices a receiver that moved.

Tables have a row for each epoch and a column for each signal. Phases are in metres.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pipeline.gnss.static.epoch_weights import elevation_weights
from pipeline.gnss.static.knocks import knocked_at
from schemas.tables import Flags, Floats, Indices

if TYPE_CHECKING:
    from pipeline.gnss.static.measurement_model import SingleDifferences

# A larger step is a slip, in metres: about a quarter of the shortest wavelength.
_SLIP = 0.045
# A flagged loss of lock with a smaller step than this, in metres, left no slip.
_NO_SLIP = 0.015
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
# Its steps spread by this many times the session's median step: four standard errors.
_MOVE_TO_USUAL = 6
# A shift and a clock are four unknowns, so it takes five satellites to test them.
_FEWEST_SATELLITES = 5
# Unit vectors that agree to this many decimals are two bands of one satellite.
_SAME_SATELLITE_DECIMALS = 3
# The ionosphere's step may be this many times the median of its last and next few: six standard
# errors. While that median is no more than noise, it is at most a share of the line's length. It is
# always at most half a metre, since slips of 3 and 4 cycles on GPS's bands look like 0.63 m of it.
_NOISY_STEP = 0.02
_STEPS_PER_MEDIAN = 9
_NEIGHBOURS = 5
_MOST_STEP_PER_METRE = 1e-5
_MOST_IONOSPHERE_STEP = 0.5
# A larger step of the ionosphere-free phase is a slip, in metres. One cycle on both bands is 0.107.
_IONOSPHERE_FREE_SLIP = 0.07
# In looking for a small move, a step of over these metres is taken for a slip.
_SLIPPED = 0.1
# Bands whose dispersions are any nearer cannot tell the ionosphere from noise.
_LEAST_DISPERSION_GAP = 0.3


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


def find_arcs(single: "SingleDifferences", length: float) -> Arcs:
    """Find slips by triple differences: steps between epochs that other satellites do not share.

    A step of the ionosphere is neither slip nor move. The line's `length` is in metres.
    """
    misses = single.phases
    lines = single.lines
    by_band = np.diff(misses, axis=0, prepend=np.nan)
    steps, is_combined, is_doubted = _without_ionosphere(by_band, single, length)
    limits = np.where(is_combined, _IONOSPHERE_FREE_SLIP, _SLIP)
    # Receivers flag many losses of lock that left no step, and those need no new ambiguity.
    is_clear = np.abs(steps) < _NO_SLIP
    steps[single.restarts & ~is_clear] = np.nan
    is_slip = np.abs(steps) > limits
    is_compared = np.isfinite(steps)
    share = is_slip.sum(axis=1) / np.maximum(is_compared.sum(axis=1), 1)

    suspects = np.flatnonzero(share > _SUSPECT_SHARE).tolist()
    usual = float(np.median(np.abs(steps[is_compared]))) if suspects else 0.0
    moved_at = next((row for row in suspects if _is_a_move(steps[row], lines[row], usual)), None)
    if moved_at is None and is_slip.sum() > _TOO_MANY_SLIPS * is_compared.sum():
        moved_at = int(np.argmax(share > _TOO_MANY_SLIPS))
    if moved_at is None:
        # The ionosphere-free phase is too noisy to show a small move, so each band is taken.
        by_band -= row_medians(by_band)[:, None]
        weights = np.where(np.abs(by_band) < _SLIPPED, elevation_weights(single.sines, 1.0), 0.0)
        moved_at = knocked_at(by_band, weights, lines, single.seconds)

    is_seen = np.isfinite(misses)
    is_broken = is_slip | ~is_compared | (is_doubted & ~is_clear)
    begins = is_seen & (is_broken | (share > _RESTART_SHARE)[:, None])
    return Arcs(_number_arcs(begins, is_seen), int(is_slip.sum()), moved_at)


def _without_ionosphere(
    steps: Floats, single: "SingleDifferences", length: float
) -> tuple[Floats, Flags, Flags]:
    """The steps less their clock, where they are ionosphere-free, and where they hide a slip.

    A move changes both bands alike, and the ionosphere by their dispersions m. Its step is
    I = (s1 - s2) / (m2 - m1), which leaves s1 + m1 I. That is three times as noisy as either
    band, so it stands in for them only while the ionosphere is active.
    """
    first, second = single.band_pairs
    gaps = single.dispersion[second] - single.dispersion[first]
    is_apart = np.abs(gaps) > _LEAST_DISPERSION_GAP
    first = first[is_apart]
    second = second[is_apart]
    ionosphere = (steps[:, first] - steps[:, second]) / gaps[is_apart]
    free = steps[:, first] + single.dispersion[first] * ionosphere
    padded = np.pad(
        np.abs(ionosphere), ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)), constant_values=np.nan
    )
    nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=0)
    usual = row_medians(nearby.reshape(-1, nearby.shape[2])).reshape(ionosphere.shape)
    most = np.where(usual > _NOISY_STEP, np.inf, _MOST_STEP_PER_METRE * length)
    limit = np.minimum(_STEPS_PER_MEDIAN * usual, np.minimum(most, _MOST_IONOSPHERE_STEP))
    # A step beyond the limit is a slip's, and each band then speaks for itself.
    is_active = (limit > _SLIP) & (np.abs(ionosphere) <= limit)

    result = steps.copy()
    is_combined = np.zeros(steps.shape, dtype=bool)
    is_doubted = np.zeros(steps.shape, dtype=bool)
    for columns in (first, second):
        result[:, columns] = np.where(is_active, free, steps[:, columns])
        is_combined[:, columns] = is_active
    clock = row_medians(result)[:, None]
    # The ionosphere's change can hide a slip from each band, but not from their combination.
    is_doubted[:, first] = is_doubted[:, second] = np.abs(free - clock) > _IONOSPHERE_FREE_SLIP
    return result - clock, is_combined, is_doubted


def _number_arcs(begins: Flags, is_seen: Flags) -> Indices:
    """Number the arcs from zero, down each column in turn; -1 outside them and for short ones."""
    begun = np.cumsum(begins.T).reshape(begins.T.shape).T
    number = np.where(is_seen, begun, 0)
    is_kept = np.bincount(number.ravel()) >= _SHORTEST_ARC
    is_kept[0] = False
    return np.asarray(np.where(is_kept, np.cumsum(is_kept) - 1, -1)[number])


def _is_a_move(steps: Floats, lines: Floats, usual: float) -> bool:
    """Whether one shift of the receiver, with a clock step, explains an epoch's steps.

    In a thin sky some shift fits one satellite's stray step too, so the others must also stand
    clear of the session's `usual` step. Both are in metres.
    """
    known = np.isfinite(steps)
    steps = steps[known]
    design = np.column_stack([lines[known], np.ones(len(steps))])
    sights, satellite = np.unique(
        design.round(_SAME_SATELLITE_DECIMALS), axis=0, return_inverse=True
    )
    if len(sights) < _FEWEST_SATELLITES:
        return False
    others = steps[satellite != satellite[np.abs(steps).argmax()]]
    if np.std(others) < _MOVE_TO_USUAL * usual:
        return False
    shift = np.linalg.lstsq(design, steps)[0]
    size = float(np.linalg.norm(shift[:3]))
    scatter = float(np.std(steps - design @ shift))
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
