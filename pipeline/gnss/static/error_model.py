"""What is expected of a line's errors before its data are seen: their sizes, and how they persist.

Each source is a first-order Gauss-Markov process, whose correlation is exp(-|dt| / persistence).
Sizes are standard errors of the difference between the receivers, in metres. They are only a start:
`estimation` scales each source to what the session shows.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.gnss.static.normal_points import NormalPoints, elevation_factor
from schemas.tables import Floats

BAND_OFFSET = "band offset"
# The least noise expected of a phase and of a range. Against an epoch's scatter, a part of the
# variance is white, a part is multipath, and a part lasts as a satellite's own bias.
_PHASE_NOISE = 0.0015
_RANGE_NOISE = 0.2
_WHITE_SHARE = 0.5
_LASTING_SHARE = 0.3
_MULTIPATH_SECONDS = 120.0
_LASTING_SECONDS = 1800.0
# The ionosphere at GPS L1, in metres of vertical delay: the least that is assumed, and what is
# assumed when one frequency cannot measure it. A metre is 6 TECU.
_LEAST_STRENGTH = 1.0
_USUAL_STRENGTH = 4.0
# Its differences per metre of line and of strength: each satellite's own, and a shared gradient.
_IONOSPHERE = 0.25e-6
_IONOSPHERE_SECONDS = 5400.0
_GRADIENT = 0.25e-6
# The troposphere along one sight, at the zenith, for a line of 1 km. Turbulence grows as the cube
# root of distance (Kolmogorov's law).
_TURBULENCE = 0.0006
_TURBULENCE_SECONDS = 900.0
# The relative zenith delay: per metre of line, at most, and per metre of height between the ends.
_ZENITH_DELAY = 0.5e-6
_MOST_ZENITH_DELAY = 0.03
_ZENITH_DELAY_BY_HEIGHT = 3e-5
# The shared parts change with the weather and the time of day.
_SHARED_SECONDS = 6 * 3600.0
# The air may also slope differently over the two ends: its gradient, per metre of line. On a line
# of fewer metres than the last it comes to nothing, and would only cost time.
_SLOPE = 3e-9
_SLOPE_SECONDS = 3600.0
_SLOPE_FROM = 10_000.0
# An orbit that is 1 m out, seen from 20,000 km, per metre of line.
_ORBIT = 0.05e-6
_ORBIT_SECONDS = 7200.0
# Unlike antennas with no models differ in their pattern, and in how far the second band's phase
# centre stands above the first's: 30 mm in a choke ring, and below it in many a rover's antenna.
_ANTENNA_PATTERN = 0.001
_PATTERN_DIP = 0.003
_BANDS_APART = 0.020
# Keeps every source's covariance invertible, however short the line.
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True, eq=False)
class Conditions:
    """A line's length and rise in metres, and whether its antennas may differ with no models.

    `ionosphere` is from `ionosphere_strength`. `plan` has the unit vectors north and east.
    """

    length: float
    rise: float
    unlike_antennas: bool
    ionosphere: float | None
    plan: Floats

    @property
    def vertical_delay(self) -> float:
        """The ionosphere's expected vertical delay, in metres."""
        if self.ionosphere is None:
            return _USUAL_STRENGTH
        return math.hypot(self.ionosphere, _LEAST_STRENGTH)


@dataclass(frozen=True, eq=False)
class OwnError:
    """An error that no two satellites share. `covariance` has a matrix for each satellite.

    The data may scale its variance down to `least`, or up; or not at all, if `least` is None.
    """

    covariance: Floats
    least: float | None


@dataclass(frozen=True, eq=False)
class SharedError:
    """An unknown for each span, with its `covariance`, and its effect on each normal point."""

    covariance: Floats
    effect: Floats


def own_errors(points: NormalPoints, line: Conditions) -> dict[str, OwnError]:
    lag = np.abs(points.seconds[:, :, None] - points.seconds[:, None, :])
    is_seen = (points.count > 0).astype(float)
    is_same_signal = (points.band[:, None] == points.band) & (
        points.is_phase[:, None] == points.is_phase
    )

    def process(sizes: Floats, persistence: float) -> Floats:
        return np.asarray(_outer(sizes) * np.exp(-lag / persistence))

    # A mean over T seconds keeps about 1 / (1 + T / 2 tau) of a process's variance.
    kept = 1 / (1 + points.count * points.interval / (2 * _MULTIPATH_SECONDS))
    white = np.eye(len(points.span)) * (_WHITE_SHARE / np.maximum(points.count, 1))[..., None]
    lasting = np.exp(-lag / _LASTING_SECONDS) * is_same_signal
    noise = white + process(np.sqrt(kept), _MULTIPATH_SECONDS) * is_same_signal
    noise += _LASTING_SHARE * lasting
    by_elevation = is_seen * elevation_factor(np.where(points.count > 0, points.sines, 1.0))
    phases = by_elevation * points.is_phase * max(points.phase_scatter, _PHASE_NOISE)
    ranges = by_elevation * ~points.is_phase * max(points.range_scatter, _RANGE_NOISE)
    ionosphere = _IONOSPHERE * line.vertical_delay * line.length * _slant(points)
    turbulence = _TURBULENCE * (line.length / 1000) ** (1 / 3) * points.wet_mapping
    others = process(_ORBIT * line.length * is_seen, _ORBIT_SECONDS)
    if line.unlike_antennas:
        others += _outer(_ANTENNA_PATTERN * is_seen) * lasting
    return {
        "phases": OwnError(_outer(phases) * noise, 0.25),
        "ranges": OwnError(_outer(ranges) * noise, 0.5),
        "ionosphere": OwnError(process(ionosphere, _IONOSPHERE_SECONDS), 0.25),
        "turbulence": OwnError(process(turbulence, _TURBULENCE_SECONDS), 0.25),
        "orbits and antennas": OwnError(others, None),
    }


def shared_errors(points: NormalPoints, line: Conditions) -> dict[str, SharedError]:
    lag = np.abs(points.span_seconds[:, None] - points.span_seconds)
    correlation = np.exp(-lag / _SHARED_SECONDS)
    zenith_delay = math.hypot(
        min(_ZENITH_DELAY * line.length, _MOST_ZENITH_DELAY),
        _ZENITH_DELAY_BY_HEIGHT * line.rise,
    )
    sources = {
        "zenith delay": (zenith_delay, points.wet_mapping),
        "vertical delay": (line.vertical_delay, points.ionosphere_tilt * points.dispersion),
        "gradient": (_GRADIENT * line.vertical_delay * line.length, _slant(points)),
    }
    errors = {
        name: SharedError(max(size, _NEGLIGIBLE) ** 2 * correlation, effect)
        for name, (size, effect) in sources.items()
    }
    if line.length > _SLOPE_FROM:
        # It adds m^2 cos(elevation) cos(azimuth), for the mapping m. The satellites on one side of
        # the sky share that delay, so it passes for a shift in plan.
        slope = (_SLOPE * line.length) ** 2 * np.exp(-lag / _SLOPE_SECONDS)
        for name, axis in zip(("north", "east"), line.plan, strict=True):
            errors[f"slope_{name}"] = SharedError(
                slope, points.wet_mapping**2 * (points.lines @ axis)
            )
    if line.unlike_antennas:
        # A pattern dips at middle elevations, as sin^2(2 elevation), some millimetres more in one
        # antenna than in another. Left out, that would pass for a zenith delay and move the height.
        # On a line too short to have such a delay, estimating the dip would only add noise.
        steady = min(_PATTERN_DIP, zenith_delay) ** 2 + _NEGLIGIBLE**2 * np.eye(len(lag))
        errors["pattern"] = SharedError(steady, 4 * points.sines**2 * (1 - points.sines**2))
    if line.unlike_antennas and points.band.any():
        # The vector is then that of the point midway between the two bands' phase centres.
        steady = _BANDS_APART**2 + _NEGLIGIBLE**2 * np.eye(len(lag))
        errors[BAND_OFFSET] = SharedError(steady, points.sines * (points.band - 0.5))
    return errors


def _slant(points: NormalPoints) -> Floats:
    """What a metre of vertical ionospheric delay at GPS L1 adds to each normal point."""
    return points.ionosphere_mapping * points.dispersion


def _outer(sizes: Floats) -> Floats:
    return sizes[:, :, None] * sizes[:, None, :]
