"""Which epochs to compute with. Epochs seconds apart share their errors, so most add nothing.

`stop_of` gives each epoch's stop, counted from zero, or -1 on the move.
"""

from dataclasses import replace

import numpy as np

from pipeline.gnss.stop_and_go.window import CORRELATION_SECONDS, Sample
from schemas.tables import Flags, Floats, Indices

# Lock is followed at this many seconds. A stop keeps its epochs if they are no more than this many.
_FOLLOWING_SECONDS = 5.0
_STOP_EPOCHS = 60
# A window takes an epoch on the move at this many seconds, or fewer to have about this many in all.
_MOVING_SECONDS = 10.0
_MOVING_EPOCHS = 100
# From a stop it takes three epochs and one for each of these seconds, up to this many.
_FEWEST_AT_REST = 3
_RESTING_SECONDS = 40.0
_MOST_AT_REST = 40
# Multipath changes as the rover moves, so an epoch's phases count for at least this share of one.
_LEAST_MOVING_SHARE = 0.25
# A longer step between a stop's epochs, in metres, is a move to another place.
_STEP_AT_REST = 0.03


def followed(seconds: Floats, stop_of: Indices) -> Indices:
    """The epochs through which lock is followed, and from which the stops are placed."""
    is_kept = one_in_each(seconds, _FOLLOWING_SECONDS)
    for own in _each_stop(stop_of):
        is_kept[_spread(own, _STOP_EPOCHS)] = True
    return np.flatnonzero(is_kept)


def around(seconds: Floats, stop_of: Indices, wanted: Indices, reach: float) -> Sample:
    """The epochs within `reach` seconds of the `wanted` stops, each with a place of its own."""
    is_wanted = np.isin(stop_of, wanted)
    start, end = seconds[is_wanted][[0, -1]]
    is_within = (seconds >= start - reach) & (seconds <= end + reach)
    spacing = max(_MOVING_SECONDS, float(np.ptp(seconds[is_within])) / _MOVING_EPOCHS)
    is_moving = is_within & (stop_of < 0)
    shares = np.where(is_moving & one_in_each(seconds, spacing), _LEAST_MOVING_SHARE, 0.0)
    for own in _each_stop(np.where(is_within, stop_of, -1)):
        duration = float(np.ptp(seconds[own]))
        count = min(_FEWEST_AT_REST + int(duration / _RESTING_SECONDS), _MOST_AT_REST)
        chosen = _spread(own, count)
        shares[chosen] = min((1 + duration / CORRELATION_SECONDS) / len(chosen), 1.0)
    rows = np.flatnonzero(shares)
    return Sample(rows, np.arange(len(rows)), shares[rows], is_wanted[rows])


def at_rest(sample: Sample, stop_of: Indices, steps: Floats) -> Sample:
    """The same epochs, with one place for each run of a stop in which the antenna took no step.

    `steps` are the antenna's from the epoch before, in metres, and NaN where they are not known.
    """
    stays = (np.diff(stop_of, prepend=-1) == 0) & (np.linalg.norm(steps, axis=1) < _STEP_AT_REST)
    run = np.cumsum(~stays | (stop_of < 0))
    return replace(sample, place=np.unique(run[sample.rows], return_inverse=True)[1])


def _each_stop(stop_of: Indices) -> list[Indices]:
    return [np.flatnonzero(stop_of == stop) for stop in np.unique(stop_of[stop_of >= 0])]


def one_in_each(seconds: Floats, spacing: float) -> Flags:
    return np.asarray(np.diff(np.round(seconds, 1) // spacing, prepend=-np.inf) > 0)


def _spread(rows: Indices, most: int) -> Indices:
    """At most so many of these rows, evenly from the first to the last."""
    return np.asarray(rows[np.unique(np.linspace(0, len(rows) - 1, most).round().astype(int))])
