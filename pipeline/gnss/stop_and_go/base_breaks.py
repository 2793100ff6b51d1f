"""Where a base may have moved, and where its own signals show that it did.

Between two receivers, a move of the base looks like one of the rover, which is free to move. So the
base is differenced against itself a moment later: its phases then show a knock of centimetres, and
across a break in its tracking its ranges show a move of metres. Times are on the GPS clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.arcs import row_medians
from pipeline.gnss.static.differences import pair_up
from pipeline.gnss.static.epoch_weights import CODE_SIGMA, elevation_weights
from pipeline.gnss.static.knocks import LEAST_SHIFT, LONGEST_STEP
from pipeline.gnss.static.measurement_model import MeasurementModel, SingleDifferences
from pipeline.gnss.static.session_quality import runs
from pipeline.gnss.stop_and_go.epoch_fits import fit_epochs
from pipeline.gnss.stop_and_go.lock import snoop
from pipeline.gnss.stop_and_go.sampling import one_in_each
from schemas.rinex import SYSTEMS, Session
from schemas.tables import Floats, Indices

# In radians.
_MASK = 0.17
# The phases are compared at about this many epochs, but within these seconds of each other.
_EPOCHS = 1500
_SPACING = (5.0, 30.0)
# A step of over this many usual ones is a gap.
_GAP = 1.5
# A satellite's usual drift and scatter are those of so many steps on either side.
_NEIGHBOURS = 15
_SIGMAS_PER_MEDIAN = 1.4826
# In metres.
_LEAST_PHASE_SIGMA = 0.004
# Lock held if this share of the satellites, and this many, agree with one shift.
_LEAST_HELD_SHARE = 0.6
_FEWEST_HELD = 5
# A shift is real if its chi-squared passes this, and the second with any one satellite left out.
# They are far above chance, since the satellites' clocks now and then jump.
_SURE = 60.0
_SURE_WITHOUT_ONE = 25.0
# The ranges of so many seconds on each side of a break are compared, if they are no more than these
# seconds apart. The atmosphere and the orbits let them drift by these metres a second.
_RANGE_SECONDS = 60.0
_LONGEST_BREAK = 1800.0
_RANGE_DRIFT = 0.001
# Each costs a solution, so only the longest breaks of a session have their ranges compared.
_MOST_BREAKS = 20


@dataclass(frozen=True, eq=False)
class Break:
    """From the base's last epoch before to its first after, which is in `session`.

    `shift` is the geocentric move in metres, or None if the base's signals show none.
    """

    session: Session
    start: float
    end: float
    shift: Floats | None

    @property
    def is_new_set_up(self) -> bool:
        """After so long, as on another day, the base is taken to have been put on its mark anew."""
        return self.end - self.start > _LONGEST_BREAK


def breaks_of(
    sessions: Sequence[Session], orbits: Orbits, mark: Floats, until: float
) -> list[Break]:
    """Those within and between one base's sessions, in order. `mark` is geocentric, in metres."""
    found = [each for session in sessions for each in _Base(session, orbits, mark).breaks(until)]
    for earlier, later in pairwise(sorted(sessions, key=lambda session: session.span)):
        shift = _Base(earlier, orbits, mark).range_shift(earlier.count - 1, later, 0)
        found.append(Break(later, earlier.span[1], later.span[0], shift))
    return sorted(found, key=lambda each: each.start)


@dataclass(frozen=True, eq=False)
class _Base:
    session: Session
    orbits: Orbits
    mark: Floats

    def breaks(self, until: float) -> list[Break]:
        times = self.session.origin + self.session.seconds
        seconds = self.session.seconds[: np.searchsorted(times, until) + _NEIGHBOURS]
        spacing = float(np.clip(np.ptp(seconds) / _EPOCHS, *_SPACING))
        epochs = np.flatnonzero(one_in_each(seconds, spacing))
        if (steps := self._steps(epochs[:-1], self.session, epochs[1:])) is None:
            return []
        pauses = np.diff(seconds[epochs])
        departures, weights = _departures(steps.phases, pauses)
        tracked = (weights > 0).sum(axis=1)
        snoop(departures, weights, steps)
        least_held = np.maximum(_LEAST_HELD_SHARE * tracked, _FEWEST_HELD)
        is_held = ((weights > 0).sum(axis=1) >= least_held) & (pauses < LONGEST_STEP)
        shifts, sizes = _fitted_shifts(steps.lines, departures, weights * is_held[:, None])
        is_knock = sizes > _SURE
        for row in np.flatnonzero(is_knock):
            is_knock[row] = _is_shown_by_all(steps.lines[row], departures[row], weights[row])

        is_gap = pauses > _GAP * max(float(np.median(pauses)), spacing)
        found = []
        spans = sorted(runs(is_knock | is_gap | ~is_held), key=lambda run: -pauses[run[0]])
        for number, (first, last) in enumerate(spans):
            before, after = epochs[[first, last + 1]]
            own = slice(first, last + 1)
            # One epoch's stray phases step out and back again.
            lasting = shifts[max(first - 1, 0) : last + 2].sum(axis=0)
            knock = shifts[own][is_knock[own]].sum(axis=0)
            size = float(np.linalg.norm(knock))
            shift = knock if size > LEAST_SHIFT and np.linalg.norm(lasting) > size / 2 else None
            if not is_held[own].all() and number < _MOST_BREAKS:
                by_ranges = self.range_shift(before, self.session, after)
                shift = shift if by_ranges is None else by_ranges
            if shift is not None or not is_knock[own].all():
                found.append(Break(self.session, times[before], times[after], shift))
        return found

    def range_shift(self, last: int, later: Session, first: int) -> Floats | None:
        """The move that the ranges show, from this session's epoch `last` to `later`'s `first`."""
        seconds = self.session.seconds
        before = np.arange(np.searchsorted(seconds, seconds[last] - _RANGE_SECONDS), last + 1)
        before = before[-(later.count - first) :]
        after = first + np.arange(len(before))
        lags = later.seconds[after] - seconds[before]
        lag = float(np.median(lags)) + later.origin - self.session.origin
        if lag > _LONGEST_BREAK or (steps := self._steps(before, later, after)) is None:
            return None
        middle = [len(before) // 2]
        steps = replace(steps, lines=steps.lines[middle])
        changes = row_medians(steps.ranges.T)[None]
        variances = 1 / elevation_weights(steps.sines[middle], CODE_SIGMA)
        variances += (_RANGE_DRIFT * lag) ** 2
        weights = np.where(np.isfinite(changes + variances), 1 / variances, 0.0)
        shifts, sizes = _fitted_shifts(steps.lines, changes, weights)
        is_sure = sizes[0] > _SURE and _is_shown_by_all(steps.lines[0], changes[0], weights[0])
        return np.asarray(shifts[0]) if is_sure else None

    def _steps(self, before: Indices, later: Session, after: Indices) -> SingleDifferences | None:
        """Each satellite's first band, later less earlier. One clock serves all the systems."""
        if not len(before):
            return None
        sessions = self.session, later
        paired = pair_up(sessions, ({}, {}), self.orbits, SYSTEMS, 1, (before, after))
        if paired is None:
            return None
        steps = MeasurementModel(paired, self.mark, _MASK).at(self.mark)
        return replace(steps, group=np.zeros_like(steps.group))


def _departures(steps: Floats, pauses: Floats) -> tuple[Floats, Floats]:
    """The phases' steps less the clock's and their usual drift, in metres, and weights in 1/m^2."""
    steps = steps - row_medians(steps)[:, None]
    departures = steps - _running_medians(steps / pauses[:, None]) * pauses[:, None]
    departures -= row_medians(departures)[:, None]
    scatter = _SIGMAS_PER_MEDIAN * _running_medians(np.abs(departures))
    longer = np.maximum(pauses / np.median(pauses), 1.0)
    sigmas = np.hypot(scatter * longer[:, None], _LEAST_PHASE_SIGMA)
    return departures, np.where(np.isfinite(departures), sigmas**-2, 0.0)


def _running_medians(table: Floats) -> Floats:
    padded = np.pad(table, ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)), constant_values=np.nan)
    nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=0)
    return row_medians(nearby.reshape(table.size, -1)).reshape(table.shape)


def _fitted_shifts(lines: Floats, steps: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each row's shift in metres, and its chi-squared, lessened if the steps fit it badly.

    A shift that no satellite checks has a chi-squared of zero.
    """
    fits = fit_epochs(lines, steps, weights, np.zeros(steps.shape[1], dtype=np.int64))
    freedom = np.where(weights > 0, fits.redundancies, 0.0).sum(axis=1).round()
    variances = (weights * fits.residuals**2).sum(axis=1) / np.maximum(freedom, 1)
    squares = np.einsum("ei,eij,ej->e", fits.shifts, np.linalg.inv(fits.cofactors), fits.shifts)
    return fits.shifts, np.where(freedom > 0, squares / np.maximum(variances, 1.0), 0.0)


def _is_shown_by_all(lines: Floats, steps: Floats, weights: Floats) -> bool:
    """Some shift fits one satellite's stray step too, so it must show without any one of them."""
    without_one = weights * (1 - np.eye(len(weights))[weights > 0])
    count = len(without_one)
    _, sizes = _fitted_shifts(
        np.tile(lines, (count, 1, 1)), np.tile(steps, (count, 1)), without_one
    )
    return bool((sizes > _SURE_WITHOUT_ONE).all())
