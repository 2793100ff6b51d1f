"""The rover's place from differenced code ranges alone: good to a metre, as a start for phases."""

import numpy as np

from pipeline.gnss.static.epoch_weights import elevation_weights
from pipeline.gnss.static.measurement_model import SingleDifferences
from pipeline.gnss.static.single_point import without_clocks
from schemas.tables import Flags, Floats

# So many epochs, spread over the session, are enough for a start.
_MOST_EPOCHS = 30
# A range that misses by this many metres has half weight.
_WILD = 3.0
_PASSES = 3
# A singular value below this share of the largest means that the sky fixes no position.
_SINGULAR = 1e-4


def range_correction(single: SingleDifferences, usable: Flags) -> Floats | None:
    """The geocentric metres to add to the rover's place; None if the ranges give no position."""
    epochs = np.flatnonzero(usable & np.isfinite(single.ranges).any(axis=1))
    epochs = epochs[:: len(epochs) // _MOST_EPOCHS + 1]
    ranges = single.ranges[epochs]
    row, column = np.nonzero(np.isfinite(ranges))
    at = epochs[row], column
    _, clock = np.unique(row * len(single.group) + single.group[column], return_inverse=True)
    table = np.column_stack([-single.lines[at], single.ranges[at]])
    by_elevation = elevation_weights(single.sines[at], 1.0)
    residuals = single.ranges[at]
    for _ in range(_PASSES):
        weights = by_elevation / (1 + (residuals / _WILD) ** 2)
        design, misses = np.hsplit(without_clocks(table, weights, clock), [3])
        root = np.sqrt(weights)[:, None]
        correction, _, rank, _ = np.linalg.lstsq(design * root, misses * root, rcond=_SINGULAR)
        if rank < 3:
            return None
        residuals = (misses - design @ correction)[:, 0]
    return np.asarray(correction[:, 0])
