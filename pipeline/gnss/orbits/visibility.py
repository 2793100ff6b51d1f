"""The sky over a place through a day, and when it is like an earlier one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from schemas.tables import Flags, Floats
from schemas.units import DAY

# Ages of an orbit in seconds. After a week a satellite may have been moved or retired, and after
# two months some will have been.
STALE = 7 * DAY
USELESS = 60 * DAY
# A sky is as good as an earlier one if its DOPs are at most this share larger.
_LIKE_DOP = 0.2
# A sky with fewer satellites gives no position, so there is nothing to repeat.
_FEWEST_SATELLITES = 4
# Suggested times are more than this many seconds apart, so that each is a separate opportunity.
_LEAST_SPACING = 3600


@dataclass(frozen=True)
class Horizon:
    """What hides the sky: an elevation `mask` all round, and obstructions. Angles are in radians.

    An obstruction is (start, end, elevation). It runs clockwise from one azimuth to the other, or
    all the way round if they are equal.
    """

    mask: float
    obstructions: Sequence[tuple[float, float, float]] = ()

    def shows(self, local: Floats) -> Flags:
        """Which of these unit vectors (north, east, up) point to open sky."""
        azimuth = np.arctan2(local[..., 1], local[..., 0])
        sine_elevation = local[..., 2]
        shown = sine_elevation >= math.sin(self.mask)
        for start, end, elevation in self.obstructions:
            width = (end - start) % math.tau or math.tau
            is_beside = (azimuth - start) % math.tau > width
            shown &= is_beside | (sine_elevation >= math.sin(elevation))
        return shown


@dataclass(frozen=True, eq=False)
class Forecast:
    """By epoch and satellite, the unit vector (north, east, up) and whether it is in open sky.

    `epochs` has each epoch's time, count of satellites and DOPs.
    """

    local: Floats
    shown: Flags
    epochs: pd.DataFrame


def forecast(
    orbits: Orbits, place: Floats, times: Floats, horizon: Horizon, systems: str
) -> Forecast:
    """The sky over a geocentric `place` (metres) at `times` (seconds on the GPS clock)."""
    names = [name for name in orbits.names if name[0] in systems]
    origin = int(times[0])
    local = sky.directions(orbits, names, origin, times - origin, place, oldest=USELESS + DAY)
    shown = horizon.shows(local)
    epochs = {"seconds": times, "satellites": shown.sum(axis=1), **sky.dilutions(local, shown)}
    return Forecast(local, shown, pd.DataFrame(epochs))


def like_times(day: Forecast, earlier: Forecast, most: int = 5) -> pd.DataFrame:
    """The day's epochs whose sky is most like the first epoch of `earlier`, with DOPs as good.

    `separation` is the mean angle, in radians, from a satellite to the nearest in the other sky.
    """
    earlier_sky = earlier.local[0, earlier.shown[0]]
    if len(earlier_sky) < _FEWEST_SATELLITES:
        return day.epochs[:0].assign(separation=0.0)
    separation = _separations(day, earlier_sky)
    dops = ["hdop", "vdop"]
    limits = (1 + _LIKE_DOP) * earlier.epochs[dops].iloc[0]
    is_as_good = (day.epochs[dops] <= limits).all(axis=1).to_numpy()
    times = day.epochs["seconds"].to_numpy()
    chosen: list[int] = []
    for index in np.argsort(separation).tolist():
        if len(chosen) >= most:
            break
        is_apart = all(abs(times[index] - times[other]) > _LEAST_SPACING for other in chosen)
        if is_as_good[index] and is_apart:
            chosen.append(index)
    return day.epochs.assign(separation=separation).iloc[chosen]


def _separations(day: Forecast, earlier_sky: Floats) -> Floats:
    """For each epoch, the mean angle to the nearest satellite of the other sky, taken both ways."""
    cosines = np.clip(np.nan_to_num(day.local) @ earlier_sky.T, -1, 1)
    # By epoch, the day's satellite and the earlier one. A hidden satellite is never the nearest.
    angles = np.where(day.shown[..., None], np.arccos(cosines), math.pi)
    from_earlier = angles.min(axis=1).mean(axis=1)
    counts = np.maximum(day.shown.sum(axis=1), 1)
    from_day = np.sum(np.where(day.shown, angles.min(axis=2), 0.0), axis=1) / counts
    return np.asarray((from_earlier + from_day) / 2)
