"""Places a rover's stops with the ambiguities that it carries between them (Remondi 1985).

Stops near in time are solved together, with the epochs before and after them. So a stop of a few
epochs fixes if its satellites were tracked for long enough, either on the way to it or from it.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.gnss.orbits import sky
from pipeline.gnss.static.base_epochs import InterpolatedModel
from pipeline.gnss.static.epoch_weights import CODE_SIGMA, elevation_weights
from pipeline.gnss.static.measurement_model import SingleDifferences
from pipeline.gnss.stop_and_go import sampling
from pipeline.gnss.stop_and_go.epoch_fits import fit_epochs
from pipeline.gnss.stop_and_go.fixing import Fixer
from pipeline.gnss.stop_and_go.lock import follow_lock
from pipeline.gnss.stop_and_go.stop_place import Moved, StopPlace, stop_place
from pipeline.gnss.stop_and_go.window import Priors, Sample, Window
from schemas.tables import Floats, Indices

# From the base, the ranges reach a rover 100 km away in this many steps.
_TRACK_PASSES = 3
# In square metres. An epoch whose ranges are less sure than 30 m takes its neighbours' place.
_WORST_TRACK_VARIANCE = 900.0
# The troposphere's zenith delay falls by this much for each metre of height.
_DELAY_PER_HEIGHT = 0.0003
# Stops that begin within this many seconds share a window. It reaches the first of these many
# seconds beyond them, and then the second.
_TOGETHER_SECONDS = 600.0
_REACHES = (600.0, 3600.0)
# The vertical ionosphere expected between the receivers, per metre of line. One band cannot show
# that it is larger, so there the larger figure is assumed from the start.
_QUIET_IONOSPHERE = 2e-6
_ACTIVE_IONOSPHERE = 6e-6
# A fix that finds an ionosphere this many times the expected one must hold with that one too.
_UNEXPECTED = 1.5
# The zenith delay expected between the receivers: per metre of line, and per metre of height.
_TROPOSPHERE = 0.5e-6
_TROPOSPHERE_PER_HEIGHT = 3e-5
# In metres. How far the height between two bands' phase centres differs among types of antenna.
_BAND_OFFSET = 0.020
# In metres. Keeps the priors finite on the shortest line.
_LEAST_DELAY = 0.0005


@dataclass(frozen=True, eq=False)
class Carried:
    """`places` has what was found for each stop that fixed, by its number in `stop_of`."""

    places: dict[int, StopPlace | Moved]
    slips: int


def carry(model: InterpolatedModel, stop_of: Indices, unlike_antennas: bool) -> Carried | None:
    """`stop_of` gives the stop of each of the model's epochs, or -1 on the move.

    The model's rover must have no antenna offset, since each stop has its own. None if its ranges
    give no place at any epoch.
    """
    track = _track_by_ranges(model, len(stop_of))
    if track is None:
        return None
    survey = _Survey(model, track, stop_of, unlike_antennas)
    for wanted in _near_in_time(survey.single.seconds, stop_of):
        survey.solve(wanted)
    return Carried(survey.places, survey.slips)


def _track_by_ranges(model: InterpolatedModel, count: int) -> Floats | None:
    """The antenna's place at each epoch from the differenced ranges, good to a metre or so."""
    track = np.tile(model.before.base, (count, 1))
    for _ in range(_TRACK_PASSES):
        single = _without_biased_ranges(model.at(track))
        weights = elevation_weights(single.sines, CODE_SIGMA)
        fits = fit_epochs(single.lines, single.ranges, weights, single.group)
        known = np.flatnonzero(np.trace(fits.cofactors, axis1=1, axis2=2) < _WORST_TRACK_VARIANCE)
        if not len(known):
            return None
        found = (track + fits.shifts)[known]
        track = np.column_stack([np.interp(np.arange(count), known, axis) for axis in found.T])
    return track


def _without_biased_ranges(single: SingleDifferences) -> SingleDifferences:
    """Between makes of receiver, GLONASS's ranges differ by metres from channel to channel.

    Its phases are biased too, but their ambiguities are left floating, and take that up.
    """
    return replace(single, ranges=np.where(single.has_integers, single.ranges, np.nan))


def with_height_in_the_delay(single: SingleDifferences, up: Floats) -> SingleDifferences:
    """The track is metres out in height, and a higher antenna has less troposphere above it."""
    thinning = _DELAY_PER_HEIGHT * single.wet_mapping[..., None] * up
    return replace(single, lines=single.lines + thinning)


def _near_in_time(seconds: Floats, stop_of: Indices) -> list[Indices]:
    stops, firsts = np.unique(stop_of, return_index=True)
    starts = seconds[firsts[stops >= 0]]
    period = (starts - starts[:1]) // _TOGETHER_SECONDS
    return [stops[stops >= 0][period == each] for each in np.unique(period)]


class _Survey:
    def __init__(
        self, model: InterpolatedModel, track: Floats, stop_of: Indices, unlike_antennas: bool
    ) -> None:
        self.band_offset = _BAND_OFFSET if unlike_antennas else _LEAST_DELAY
        self.base = model.before.base
        self.up = sky.axes_at(model.before.base)[2]
        self.track = track
        self.stop_of = stop_of
        single = with_height_in_the_delay(_without_biased_ranges(model.at(track)), self.up)
        lock = follow_lock(single)
        self.single = replace(single, phases=lock.phases)
        self.arcs = lock.arcs
        self.steps = lock.steps + np.diff(track, axis=0, prepend=np.nan)
        self.slips = lock.slips
        self.places: dict[int, StopPlace | Moved] = {}

    def solve(self, wanted: Indices) -> None:
        """Assume as little as will fix the stops: at first, not even that the antenna rested."""
        near, far = (
            sampling.around(self.single.seconds, self.stop_of, wanted, reach) for reach in _REACHES
        )
        samples = [near, sampling.at_rest(near, self.stop_of, self.steps)]
        if not np.array_equal(near.rows, far.rows):
            samples.append(sampling.at_rest(far, self.stop_of, self.steps))
        has_two_bands = len(self.single.band_pairs[0]) > 0
        for ionosphere in (_QUIET_IONOSPHERE, _ACTIVE_IONOSPHERE)[not has_two_bands :]:
            for sample in samples:
                if left := [stop for stop in wanted.tolist() if stop not in self.places]:
                    self._attempt(left, sample, self._priors(sample, ionosphere))

    def _priors(self, sample: Sample, ionosphere: float) -> Priors:
        line = np.median(self.track[sample.rows[sample.is_wanted]], axis=0) - self.base
        length = float(np.linalg.norm(line))
        rise = abs(float(line @ self.up))
        return Priors(
            ionosphere=_LEAST_DELAY + ionosphere * length,
            troposphere=_LEAST_DELAY + _TROPOSPHERE * length + _TROPOSPHERE_PER_HEIGHT * rise,
            band_offset=self.band_offset,
        )

    def _attempt(self, stops: list[int], sample: Sample, expected: Priors) -> None:
        try:
            window = Window(self.single, self.arcs, sample, expected)
        except np.linalg.LinAlgError:
            return
        fixer = Fixer(window)
        doubted = {}
        for stop in stops:
            rows = np.flatnonzero(self.stop_of == stop)
            for fix in fixer.fixes(rows):
                if (found := stop_place(window, fix, self.track, rows)) is None:
                    continue
                # A floating ambiguity hides its satellite's ionosphere.
                shows_it = (window.arcs[rows] >= 0).any(axis=0) & self.single.has_integers
                tracked = np.unique(self.single.satellite[shows_it])
                ionosphere = window.ionosphere_found(fix.solution, fix.covariance, tracked)
                if ionosphere > _UNEXPECTED * expected.ionosphere:
                    doubted[stop] = ionosphere
                else:
                    self.places[stop] = found
                break
        if doubted:
            self._attempt(
                list(doubted), sample, replace(expected, ionosphere=max(doubted.values()))
            )
