"""Where each satellite is, from navigation and SP3 files. SP3 is used where it reaches.

Times are seconds on the GPS clock. To keep their digits they are split into a whole `origin` and
the `seconds` after it. A state is Earth-fixed X, Y and Z in metres, then the clock in seconds.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from pipeline.gnss.orbits import broadcast
from pipeline.gnss.static.signals import LIGHT
from schemas.rinex import SYSTEMS, Navigation, PreciseOrbits, RawGnss
from schemas.tables import Flags, Floats, Indices

# How many seconds from its own time each system's ephemeris may be used.
_OLDEST = {"G": 4 * 3600.0, "J": 2 * 3600.0, "E": 4 * 3600.0, "C": 6 * 3600.0, "R": 3600.0}
# Galileo's ephemerides hold after their time, and poorly before it, so the one chosen is that
# nearest to this many seconds earlier.
_GALILEO_LEAD = 1500.0
# SP3 epochs in one interpolating polynomial: the usual number for epochs 15 minutes apart.
_NODES = 10
# In seconds. A signal received at an SP3 file's first epoch left the satellite just before it.
_END_MARGIN = 1
# The seconds over which an interpolated position is differenced for its velocity.
_VELOCITY_STEP = 0.01
# In SP3 intervals. It stands in for a time exactly on an epoch, which would give 0 / 0.
_ON_NODE = 1e-14


class Orbits:
    """The orbits of several files, merged by satellite and sorted by time."""

    def __init__(self, files: Iterable[RawGnss | None]) -> None:
        rows = defaultdict(list)
        states = defaultdict(list)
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
        """A GLONASS satellite's frequency channel, or NaN if it has no ephemeris."""
        if name not in self.ephemerides:
            return np.nan
        return float(self.ephemerides[name][0, broadcast.GLONASS_CHANNEL])

    def age_at(self, time: float) -> float:
        """Seconds from the nearest orbit record, for the median satellite."""
        tables = list((self.precise | self.ephemerides).values())
        if not tables:
            return np.inf
        return float(np.median([np.abs(table[:, 0] - time).min() for table in tables]))

    def states(
        self,
        names: Sequence[str],
        origin: int,
        seconds: Floats,
        before: Floats | float = 0.0,
        oldest: float | None = None,
    ) -> Floats:
        """The states by epoch and satellite, `before` seconds earlier than each epoch.

        A state is NaN where there is no healthy orbit. `oldest` overrides the seconds for which an
        ephemeris is used. It is chosen by the epoch alone, so that two receivers get the same one.
        """
        times = np.broadcast_to(seconds[:, None] - before, (len(seconds), len(names)))
        result = np.full((*times.shape, 4), np.nan)
        for column, name in enumerate(names):
            if name in self.precise:
                result[:, column] = _interpolated(self.precise[name], origin, times[:, column])
        if not any(name in self.ephemerides for name in names):
            return result

        rows, chosen = self._choose_ephemerides(names, origin, seconds, oldest)
        is_wanted = (chosen >= 0) & ~np.isfinite(result[..., 3]) & ~np.isnan(times)
        letters = np.array([name[0] for name in names])
        is_glonass = letters == "R"

        def age(at: Flags) -> Floats:
            return np.asarray(origin - rows[chosen[at], 0] + times[at])

        if (at := is_wanted & ~is_glonass).any():
            _, columns = np.nonzero(at)
            geostationary = np.array([broadcast.is_geostationary(name) for name in names])
            result[at] = broadcast.kepler_states(
                rows[chosen[at]], age(at), letters[columns], geostationary[columns]
            )
        if (at := is_wanted & is_glonass).any():
            result[at] = broadcast.glonass_states(rows, chosen[at], age(at))
        return result

    def _choose_ephemerides(
        self, names: Sequence[str], origin: int, seconds: Floats, oldest: float | None
    ) -> tuple[Floats, Indices]:
        """These satellites' ephemerides in one table, and its row for each epoch and satellite.

        The row is the nearest in time, or -1 if that one is unhealthy or too old.
        """
        chosen = np.full((len(seconds), len(names)), -1)
        tables = []
        first_row = 0
        for column, name in enumerate(names):
            if (rows := self.ephemerides.get(name)) is None:
                continue
            lead = _GALILEO_LEAD if name[0] == "E" else 0.0
            midpoints = (rows[1:, 0] + rows[:-1, 0]) / 2
            nearest = np.searchsorted(midpoints, origin + seconds - lead)
            is_fresh = np.abs(rows[nearest, 0] - origin - seconds) <= (oldest or _OLDEST[name[0]])
            is_usable = broadcast.is_healthy(name, rows)[nearest] & is_fresh
            chosen[:, column] = np.where(is_usable, first_row + nearest, -1)
            tables.append(rows)
            first_row += len(rows)
        return np.vstack(tables), chosen


def _by_time(parts: list[Floats]) -> Floats:
    """Tables merged in order of their first column, keeping the first row for each time."""
    rows = np.vstack(parts)
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def _interpolated(table: Floats, origin: int, seconds: Floats) -> Floats:
    """States between SP3 epochs; NaN beyond the table's ends or across a gap in it.

    The position is Lagrange's polynomial through the nearest epochs, and the clock is linear.
    SP3 clocks leave out the relativistic term, -2 r.v / c^2 (IS-GPS-200, section 20.3.3.3.3.1).
    """
    epochs = table[:, 0] - origin
    interval = float(np.median(np.diff(epochs)))
    first = np.clip(np.searchsorted(epochs, seconds) - _NODES // 2, 0, len(epochs) - _NODES)
    window = first[:, None] + np.arange(_NODES)
    nodes = epochs[window] / interval
    node_differences = nodes[:, :, None] - nodes[:, None, :]
    denominators = np.where(np.eye(_NODES, dtype=bool), 1.0, node_differences).prod(axis=2)

    def position_at(time: Floats) -> Floats:
        offsets = time[:, None] / interval - nodes
        offsets[offsets == 0] = _ON_NODE
        weights = offsets.prod(axis=1, keepdims=True) / offsets / denominators
        return np.asarray(np.einsum("ek,ekc->ec", weights, table[window, 1:4]))

    position = position_at(seconds)
    movement = position_at(seconds + _VELOCITY_STEP) - position
    relativity = -2 * np.sum(position * movement, axis=1) / _VELOCITY_STEP / LIGHT**2
    clock = np.interp(seconds, epochs, table[:, 4]) + relativity
    is_inside = (seconds > epochs[0] - _END_MARGIN) & (seconds < epochs[-1] + _END_MARGIN)
    # An unbroken window spans _NODES - 1 intervals, so this allows it one missing epoch.
    has_no_gap = np.ptp(nodes, axis=1) < _NODES + 1
    return np.where((is_inside & has_no_gap)[:, None], np.column_stack([position, clock]), np.nan)
