"""Where each satellite is, from navigation and SP3 files. SP3 is used where it reaches."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from pipeline.gnss.orbits import broadcast
from pipeline.gnss.static.signals import LIGHT
from schemas.rinex import SYSTEMS, Navigation, PreciseOrbits, RawGnss
from schemas.tables import Floats

_OLDEST = {"G": 4 * 3600.0, "J": 2 * 3600.0, "E": 4 * 3600.0, "C": 6 * 3600.0, "R": 3600.0}
# Galileo's ephemerides hold after their time, and poorly before it.
_GALILEO_LEAD = 1500.0
_NODES = 10


class Orbits:
    def __init__(self, files: Iterable[RawGnss | None]) -> None:
        rows, states = defaultdict(list), defaultdict(list)
        for file in files:
            if isinstance(file, Navigation):
                for name, own in file.ephemerides.items():
                    rows[name].append(own)
            elif isinstance(file, PreciseOrbits):
                for name, own in file.states.items():
                    states[name].append(np.column_stack([file.times, own])[np.isfinite(own[:, 0])])
        self.ephemerides = {name: _by_time(parts) for name, parts in rows.items()}
        self.precise = {
            name: table
            for name, parts in states.items()
            if name[0] in SYSTEMS and len(table := _by_time(parts)) >= _NODES
        }

    @property
    def names(self) -> list[str]:
        return sorted({*self.ephemerides, *self.precise})

    def glonass_channel(self, name: str) -> float:
        return float(self.ephemerides[name][0, 11]) if name in self.ephemerides else np.nan

    def age_at(self, time: float) -> float:
        """Seconds from the nearest orbit record, for the median satellite."""
        tables = list((self.precise | self.ephemerides).values())
        return (
            float(np.median([np.abs(table[:, 0] - time).min() for table in tables]))
            if tables
            else np.inf
        )

    def states(
        self,
        names: Sequence[str],
        origin: int,
        seconds: Floats,
        before: Floats | float = 0.0,
        oldest: float | None = None,
    ) -> Floats:
        """X, Y, Z and clock by epoch and satellite, `before` each epoch; NaN if none is healthy.

        The ephemeris is chosen by the epoch alone, so that two receivers get the same one.
        """
        times = np.broadcast_to(seconds[:, None] - before, (len(seconds), len(names)))
        result = np.full((*times.shape, 4), np.nan)
        chosen, tables, count = np.full(times.shape, -1), [], 0
        for column, name in enumerate(names):
            if name in self.precise:
                result[:, column] = _interpolated(self.precise[name], origin, times[:, column])
            if (rows := self.ephemerides.get(name)) is not None:
                wanted = origin + seconds - _GALILEO_LEAD * (name[0] == "E")
                nearest = np.searchsorted((rows[1:, 0] + rows[:-1, 0]) / 2, wanted)
                is_sound = broadcast.is_healthy(name, rows)[nearest]
                is_sound &= np.abs(rows[nearest, 0] - origin - seconds) <= (
                    oldest or _OLDEST[name[0]]
                )
                chosen[:, column] = np.where(is_sound, count + nearest, -1)
                tables.append(rows)
                count += len(rows)
        chosen[np.isfinite(result[..., 3]) | np.isnan(times)] = -1
        if not tables:
            return result
        rows, letters = np.vstack(tables), np.array([name[0] for name in names])
        for is_glonass in (False, True):
            at = np.nonzero((chosen >= 0) & ((letters == "R") == is_glonass))
            if len(at[0]):
                since = origin - rows[chosen[at], 0] + times[at]
                geostationary = np.array(list(map(broadcast.is_geostationary, names)))[at[1]]
                result[at] = (
                    broadcast.glonass_states(rows, chosen[at], since)
                    if is_glonass
                    else broadcast.kepler_states(
                        rows[chosen[at]], since, letters[at[1]], geostationary
                    )
                )
        return result


def _by_time(parts: list[Floats]) -> Floats:
    rows = np.vstack(parts)
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def _interpolated(table: Floats, origin: int, seconds: Floats) -> Floats:
    """Lagrange's polynomial through ten epochs, never beyond their ends or across a gap."""
    knots = table[:, 0] - origin
    step = float(np.median(np.diff(knots)))
    window = np.clip(np.searchsorted(knots, seconds) - _NODES // 2, 0, len(knots) - _NODES)[
        :, None
    ] + np.arange(_NODES)
    nodes = knots[window] / step
    gaps = np.where(np.eye(_NODES, dtype=bool), 1.0, nodes[:, :, None] - nodes[:, None, :]).prod(
        axis=2
    )

    def place(time: Floats) -> Floats:
        offsets = time[:, None] / step - nodes
        offsets[offsets == 0] = 1e-14
        return np.asarray(
            np.einsum(
                "ek,ekc->ec",
                offsets.prod(axis=1, keepdims=True) / offsets / gaps,
                table[window, 1:4],
            )
        )

    position = place(seconds)
    relativity = (
        -2 * np.sum(position * (place(seconds + 0.01) - position), axis=1) / 0.01 / LIGHT**2
    )
    is_inside = (
        (seconds > knots[0] - 1) & (seconds < knots[-1] + 1) & (np.ptp(nodes, axis=1) < _NODES + 1)
    )
    return np.where(
        is_inside[:, None],
        np.column_stack([position, np.interp(seconds, knots, table[:, 4]) + relativity]),
        np.nan,
    )
