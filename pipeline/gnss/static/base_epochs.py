"""The base at each of the rover's epochs: as it logged, or interpolated between two of its own.

A reference station logs every 30 s, and a rover may log, or stop, only in between. What is
interpolated is the base's observed less computed value, which changes only with the clocks and the
atmosphere.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipeline.gnss.static.arcs import row_medians
from pipeline.gnss.static.differences import Differences, shared_epochs, thinned
from pipeline.gnss.static.measurement_model import MeasurementModel, SingleDifferences
from schemas.rinex import Session
from schemas.tables import Flags, Floats, Indices

# In seconds. Between epochs further apart, the satellites' clocks wander by centimetres.
LONGEST_STEP = 30.0
# In seconds. Tags this near are one epoch's.
_SAME_EPOCH = 0.1
# In metres. A phase slipped in a gap if its change over it differs by this much from its usual
# one, which is the median of so many gaps on either side, if there are enough.
_SLIP = 0.09
_NEIGHBOURS = 3
_FEWEST_GAPS = 3


@dataclass(frozen=True, eq=False)
class BaseEpochs:
    """Some of the `rover`'s epochs, each with the base's `before` and `after` it, as indices.

    `since` and `until` are the seconds from the one and to the other. At an epoch that both logged,
    the two are the same epoch, and those seconds are zero.
    """

    rover: Indices
    before: Indices
    after: Indices
    since: Floats
    until: Floats

    def __getitem__(self, rows: Indices) -> "BaseEpochs":
        return BaseEpochs(
            self.rover[rows],
            self.before[rows],
            self.after[rows],
            self.since[rows],
            self.until[rows],
        )

    @property
    def is_between(self) -> Flags:
        return np.asarray(self.before != self.after)

    @property
    def shares(self) -> Floats:
        """The weight of the later epoch."""
        return np.asarray(self.since / np.maximum(self.since + self.until, _SAME_EPOCH))


def base_epochs(base: Session, rover: Session) -> BaseEpochs:
    """All the rover's epochs that the base covers."""
    times = rover.seconds + (rover.origin - base.origin)
    before = np.searchsorted(base.seconds, times + _SAME_EPOCH) - 1
    after = np.searchsorted(base.seconds, times - _SAME_EPOCH)
    within = np.flatnonzero((before >= 0) & (after < base.count))
    before = before[within]
    # A base at 10 Hz has several epochs near enough.
    after = np.maximum(after[within], before)
    since = np.where(after > before, times[within] - base.seconds[before], 0.0)
    until = np.where(after > before, base.seconds[after] - times[within], 0.0)
    found = BaseEpochs(within, before, after, since, until)
    return found[np.flatnonzero(since + until < LONGEST_STEP + _SAME_EPOCH)]


def static_epochs(base: Session, rover: Session, fewest: int) -> BaseEpochs:
    """The epochs that both logged. If those are under `fewest`, one in each of the base's gaps."""
    in_base, in_rover = shared_epochs(base, rover)
    if len(in_base) < fewest:
        covered = base_epochs(base, rover)
        firsts = np.unique(covered.before, return_index=True)[1]
        if len(firsts) > len(in_base):
            return covered[thinned(firsts)]
    no_lag = np.zeros(len(in_base))
    return BaseEpochs(in_rover, in_base, in_base, no_lag, no_lag)


@dataclass(frozen=True, eq=False)
class InterpolatedModel:
    """The rover against the base's epochs `before` and `after` its own, at the rover's `seconds`.

    `after` is None if no epoch needs it.
    """

    before: MeasurementModel
    after: MeasurementModel | None
    epochs: BaseEpochs
    seconds: Floats

    def at(self, track: Floats) -> SingleDifferences:
        """The differences for a rover at one geocentric place, or one for each epoch, in metres."""
        earlier = replace(self.before.at(track), seconds=self.seconds)
        if self.after is None:
            return earlier
        later = self.after.at(track)
        shares = self.epochs.shares[:, None]
        change = later.phases - earlier.phases
        change -= row_medians(change)[:, None]
        change[self._has_slipped(change)] = np.nan
        return replace(
            earlier,
            phases=earlier.phases + shares * np.where(shares > 0, change, 0.0),
            ranges=earlier.ranges + shares * np.where(shares > 0, later.ranges - earlier.ranges, 0),
        )

    def _has_slipped(self, change: Floats) -> Flags:
        """Where the base may have slipped in the gap. Interpolation would spread that unseen."""
        rows = np.flatnonzero(self.epochs.is_between)
        _, firsts, gap = np.unique(self.epochs.before[rows], return_index=True, return_inverse=True)
        # The rover cancels in the change, so any of a gap's rows that has it will do.
        by_gap = np.fmax.reduceat(change[rows], firsts)
        padded = np.pad(by_gap, ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)), constant_values=np.nan)
        nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=0)
        usual = row_medians(nearby.reshape(by_gap.size, -1)).reshape(by_gap.shape)
        usual[np.isfinite(nearby).sum(axis=2) < _FEWEST_GAPS] = 0.0
        has_slipped = np.zeros(change.shape, dtype=bool)
        has_slipped[rows] = np.abs(change[rows] - usual[gap]) > _SLIP
        return has_slipped


def interpolated_model(
    epochs: BaseEpochs,
    pair: Callable[[tuple[Indices, Indices]], Differences | None],
    base_mark: Floats,
    mask: float,
) -> InterpolatedModel | None:
    """`pair` lays the base's and the rover's given epochs side by side. None if it cannot.

    `base_mark` is geocentric, in metres, and `mask` is the least elevation, in radians.
    """

    def against(in_base: Indices) -> MeasurementModel | None:
        paired = pair((in_base, epochs.rover))
        return MeasurementModel(paired, base_mark, mask) if paired else None

    if (before := against(epochs.before)) is None:
        return None
    after = against(epochs.after) if epochs.is_between.any() else None
    seconds = before.paired.rover.session.seconds[epochs.rover]
    return InterpolatedModel(before, after, epochs, seconds)
