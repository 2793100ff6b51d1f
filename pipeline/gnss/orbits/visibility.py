"""The sky over a place through a day, and when it is like an earlier one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from schemas.tables import Flags, Floats

DAY = 86_400.0
# Beyond the first, satellites may have been moved or retired; beyond the second, they have.
STALE, USELESS = 7 * DAY, 60 * DAY
_LIKE_DOP = 0.2


@dataclass(frozen=True)
class Horizon:
    """Each obstruction runs clockwise from one azimuth to another, up to an elevation."""

    mask: float
    obstructions: Sequence[tuple[float, float, float]] = ()

    def shows(self, local: Floats) -> Flags:
        azimuth, shown = (
            np.arctan2(local[..., 1], local[..., 0]),
            local[..., 2] >= math.sin(self.mask),
        )
        for start, end, elevation in self.obstructions:
            width = (end - start) % math.tau or math.tau
            shown &= ((azimuth - start) % math.tau > width) | (local[..., 2] >= math.sin(elevation))
        return shown


@dataclass(frozen=True, eq=False)
class Forecast:
    local: Floats
    shown: Flags
    epochs: pd.DataFrame


def forecast(
    orbits: Orbits, place: Floats, times: Floats, horizon: Horizon, systems: str
) -> Forecast:
    names, origin = [name for name in orbits.names if name[0] in systems], int(times[0])
    local = sky.directions(orbits, names, origin, times - origin, place, USELESS + DAY)
    shown = horizon.shows(local)
    return Forecast(
        local,
        shown,
        pd.DataFrame(
            {"seconds": times, "satellites": shown.sum(axis=1), **sky.dilutions(local, shown)}
        ),
    )


def like_times(day: Forecast, earlier: Forecast, most: int = 5) -> pd.DataFrame:
    """The day's moments whose satellites stand nearest to where they stood, with no worse a DOP.

    `separation` is the mean angle from each satellite to the nearest one in the other sky.
    """
    then = earlier.local[0, earlier.shown[0]]
    if len(then) < 4:
        return day.epochs[:0].assign(separation=0.0)
    angles = np.where(
        day.shown[..., None], np.arccos(np.clip(np.nan_to_num(day.local) @ then.T, -1, 1)), math.pi
    )
    back = np.sum(angles.min(axis=2) * day.shown, axis=1) / np.maximum(day.shown.sum(axis=1), 1)
    separation = (angles.min(axis=1).mean(axis=1) + back) / 2
    is_as_good = (
        (day.epochs[["hdop", "vdop"]] <= (1 + _LIKE_DOP) * earlier.epochs[["hdop", "vdop"]].iloc[0])
        .all(axis=1)
        .to_numpy()
    )
    times, chosen = day.epochs["seconds"].to_numpy(), list[int]()
    for index in np.argsort(separation).tolist():
        if (
            is_as_good[index]
            and len(chosen) < most
            and all(abs(times[index] - times[other]) > 3600 for other in chosen)
        ):
            chosen.append(index)
    return day.epochs.assign(separation=separation).iloc[chosen]
