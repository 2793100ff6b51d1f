"""Where lock held on a rover that may be moving: arcs of phase that are shown to be free of slips.

Between two epochs, a step of the antenna and of the clocks must explain every phase's change.
A signal keeps its ambiguity only if it agrees, and if a slip in it would have been seen.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.gnss.static.arcs import row_medians
from pipeline.gnss.static.epoch_weights import PHASE_SIGMA, elevation_weights
from pipeline.gnss.static.measurement_model import SingleDifferences
from pipeline.gnss.stop_and_go.epoch_fits import EpochFits, fit_epochs, members
from schemas.tables import Flags, Floats, Indices

# Metres a second by which a phase's miss drifts without a slip. The sight turns by 0.15 mrad a
# second, and the track from code ranges is a metre or so out.
_DRIFT = 0.0002
# A residual of more standard errors than this is a slip.
_SLIP = 4.0
# A slip would have been seen if it made this many standard errors. The assumed ones are generous.
_SEEN = 5.0
# In metres. A slip of one cycle on each of two bands moves their difference by 54 mm or more.
_BANDS_APART = 0.030
# In metres. The least slip is a cycle of the upper band. One that the two bands' difference does
# not show is at least five such cycles, with four of the lower band.
_LEAST_SLIP = 0.19
_LEAST_SLIP_OF_BOTH = 0.9
# Another satellite whose test is this near to the worst one's may be the one that slipped.
_AS_SUSPECT = 0.9
# A residual that shows less of its own error than this tests nothing.
_LEAST_REDUNDANCY = 1e-6


@dataclass(frozen=True, eq=False)
class Lock:
    """`arcs` numbers each phase's arc, or is -1. `phases` are the misses less the clock's steps.

    `steps` is the antenna's geocentric shift since the epoch before, beyond that of the track which
    the misses are from, in metres; NaN where no lock held. `slips` counts the broken arcs.
    """

    arcs: Indices
    phases: Floats
    steps: Floats
    slips: int


def follow_lock(single: SingleDifferences) -> Lock:
    changes = np.diff(single.phases, axis=0, prepend=np.nan)
    is_tracked = np.isfinite(changes)
    changes[single.restarts] = np.nan
    has_two_bands = _drop_where_bands_part(changes, single)
    pauses = np.diff(single.seconds, prepend=single.seconds[0])
    variances = 1 / elevation_weights(single.sines, PHASE_SIGMA) + (_DRIFT * pauses[:, None]) ** 2
    weights = np.where(np.isfinite(changes), 1 / variances, 0.0)
    snoop(changes, weights, single)

    fits = fit_epochs(single.lines, changes, weights, single.group)
    least_slip = np.where(has_two_bands, _LEAST_SLIP_OF_BOTH, _LEAST_SLIP)
    is_held = least_slip * _slip_visibility(fits, weights, single, has_two_bands) > _SEEN
    is_seen = np.isfinite(single.phases)
    begun = np.cumsum((is_seen & ~is_held).T).reshape(is_seen.T.shape).T
    clock = np.cumsum(np.nan_to_num(row_medians(np.where(is_held, changes, np.nan))))
    return Lock(
        arcs=np.where(is_seen, begun - 1, -1),
        phases=single.phases - clock[:, None],
        steps=np.where(is_held.any(axis=1, keepdims=True), fits.shifts, np.nan),
        slips=int((is_tracked & ~is_held).sum()),
    )


def _drop_where_bands_part(changes: Floats, single: SingleDifferences) -> Flags:
    """Blank the changes on which a satellite's two bands disagree, and flag those where they agree.

    No movement shows in the bands' difference. Turning the antenna does, but alike for all of a
    system's satellites.
    """
    first, second = single.band_pairs
    apart = changes[:, first] - changes[:, second]
    for group in np.unique(single.group[first]):
        own = single.group[first] == group
        apart[:, own] -= row_medians(apart[:, own])[:, None]
    agree = np.zeros(changes.shape, dtype=bool)
    for columns in (first, second):
        changes[:, columns] = np.where(np.abs(apart) > _BANDS_APART, np.nan, changes[:, columns])
        agree[:, columns] = np.abs(apart) <= _BANDS_APART
    return agree


def snoop(changes: Floats, weights: Floats, single: SingleDifferences) -> None:
    """Take the weight from each epoch's worst satellite until the rest agree (Baarda 1968)."""
    by_satellite = members(single.satellite)
    rows = np.arange(len(changes))
    while len(rows):
        fits = fit_epochs(single.lines[rows], changes[rows], weights[rows], single.group)
        sums = (weights[rows] * fits.residuals) @ by_satellite
        whole = np.abs(sums) / np.sqrt(_satellite_weights(fits, weights[rows], by_satellite))
        redundancies = np.maximum(fits.redundancies, _LEAST_REDUNDANCY)
        alone = np.abs(fits.residuals) * np.sqrt(weights[rows] / redundancies)
        sizes = np.where(weights[rows] > 0, np.maximum(alone, whole[:, single.satellite]), 0.0)
        worst = sizes.max(axis=1, keepdims=True)
        is_suspect = (worst > _SLIP) & (sizes >= _AS_SUSPECT * worst)
        has_slipped = (is_suspect @ by_satellite)[:, single.satellite] > 0
        weights[rows] = np.where(has_slipped, 0.0, weights[rows])
        rows = rows[is_suspect.any(axis=1)]


def _satellite_weights(fits: EpochFits, weights: Floats, by_satellite: Floats) -> Floats:
    """The weight, in 1/m^2, with which the residuals show an error in all of a satellite's bands.

    For the satellite's indicator c it is c' P Qv P c: what is left of its weights once the clocks
    and the shift have taken their parts.
    """
    less_clocks = (weights * (1 - fits.shares)) @ by_satellite
    pulls = by_satellite.T @ (fits.design * weights[..., None])
    taken_by_shift = np.einsum("esi,esi->es", pulls @ fits.cofactors, pulls)
    return np.asarray(np.maximum(less_clocks - taken_by_shift, _LEAST_REDUNDANCY))


def _slip_visibility(
    fits: EpochFits, weights: Floats, single: SingleDifferences, has_two_bands: Flags
) -> Floats:
    """The standard errors that a slip of one metre would make in each signal's test."""
    whole = _satellite_weights(fits, weights, members(single.satellite))[:, single.satellite]
    alone = weights * np.maximum(fits.redundancies, 0.0)
    return np.asarray(np.sqrt(np.where(has_two_bands & (weights > 0), whole, alone)))
