"""Two sessions side by side: a row for each shared epoch, a column for each signal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.broadcast import is_geostationary
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.signals import (
    BANDS,
    LIGHT,
    LOST_LOCK,
    codes_on,
    frequency,
    laid_out,
    names_of,
    numbers_in,
)
from schemas.rinex import PhaseCentre, Session, SystemRecords
from schemas.tables import Flags, Floats, Indices

Antenna = Mapping[str, PhaseCentre]
_SYSTEMS = "GECJR"
# In seconds. Receivers that do not steer their clocks tag one epoch a little apart, and some log
# between each other's epochs. Each is computed at its own time, so only the satellite clocks' noise
# and the ionosphere's change are left. Under the first lag those are nothing, and up to the second
# they are a millimetre or two. Longer lags need the interpolation in `base_epochs`.
_SAME_EPOCH = 0.5
_LONGEST_LAG = 2.5
# Longer lags are taken only as far as is needed to keep this share of the epochs.
_LEAST_SHARE = 0.1
# A longer session is thinned to this many epochs. More add nothing, as their errors are shared.
_MOST_EPOCHS = 720
# The bit of RINEX's loss-of-lock indicator that says a phase may be half a cycle out.
_HALF_CYCLE = 2
# Phases tracked alike share their biases, so such a pair is preferred to one with up to this many
# times its data.
_ALIKE_PREFERENCE = 1.2


@dataclass(frozen=True, eq=False)
class Receiver:
    """One session's side of the tables. `epochs` gives each row's index in the session.

    `phases` and `ranges` are in metres. `restarts` marks a phase whose lock was lost since the row
    before. `satellites` has each satellite's state when its signal left.
    """

    session: Session
    antenna: Antenna
    epochs: Indices
    phases: Floats
    ranges: Floats
    restarts: Flags
    satellites: Floats


@dataclass(frozen=True, eq=False)
class Differences:
    """The two receivers' tables, and what their columns are.

    For each column, `satellite` indexes `names`, `group` indexes `bands`, and `wavelengths` is in
    metres. A group is one band of one system, whose columns share a receiver clock.
    """

    base: Receiver
    rover: Receiver
    names: list[str]
    satellite: Indices
    group: Indices
    bands: list[tuple[str, str]]
    wavelengths: Floats

    @property
    def seconds(self) -> Floats:
        return self.base.session.seconds[self.base.epochs]


def shared_epochs(base: Session, rover: Session) -> tuple[Indices, Indices]:
    """The indices, in the base and in the rover, of the epochs that both logged, evenly thinned."""
    times = rover.seconds + (rover.origin - base.origin)
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, base.seconds)
    lags = np.abs(times[nearest] - base.seconds)
    near = np.flatnonzero(lags.round(1) <= _LONGEST_LAG)
    # A fast base may have several epochs near one of the rover's, and the nearest is taken.
    by_lag = near[np.argsort(lags[near].round(3), kind="stable")]
    in_base = by_lag[np.unique(nearest[by_lag], return_index=True)[1]]
    if len(in_base):
        longest = lags[in_base].min() + _SAME_EPOCH
        longest = max(longest, np.quantile(lags[in_base], _LEAST_SHARE, method="lower"))
        in_base = in_base[lags[in_base] <= longest]
    in_base = thinned(in_base)
    return in_base, nearest[in_base]


def thinned(epochs: Indices) -> Indices:
    return epochs[:: max(1, math.ceil(len(epochs) / _MOST_EPOCHS))]


@dataclass(frozen=True)
class _SharedBand:
    """Each receiver's phase code and range code on a band, and the lesser count of phases."""

    codes: list[tuple[str, str]]
    count: int


def _shared_band(base: SystemRecords, rover: SystemRecords, band: str) -> _SharedBand | None:
    """The codes to use on a band: tracked alike, if that keeps most of the data."""
    phases = [codes_on(records, "L", band) for records in (base, rover)]
    ranges = [codes_on(records, "CP", band) for records in (base, rover)]
    if not all([*phases, *ranges]):
        return None

    def count(pair: tuple[str, str]) -> int:
        return min(phases[0][pair[0]], phases[1][pair[1]])

    def merit(pair: tuple[str, str]) -> float:
        return count(pair) * (_ALIKE_PREFERENCE if pair[0] == pair[1] else 1)

    chosen = max(product(phases[0], phases[1]), key=merit)
    codes = [(phase, _range_code(phase, own)) for phase, own in zip(chosen, ranges, strict=True)]
    return _SharedBand(codes, count(chosen))


def _range_code(phase: str, ranges: Mapping[str, int]) -> str:
    """The range tracked with a phase, which only three-letter codes tell; or else the fullest."""
    same_tracking = f"C{phase[1:]}"
    return same_tracking if len(phase) == 3 and same_tracking in ranges else next(iter(ranges))


def _shared_bands(sessions: tuple[Session, Session], system: str) -> list[tuple[str, _SharedBand]]:
    """The bands with whole-cycle phases at both ends, and over half the data of the fullest."""
    base, rover = (session.systems[system] for session in sessions)
    half_cycle_bands = "".join(session.half_cycle_bands for session in sessions)
    found = [
        (band, shared)
        for band in BANDS[system]
        if band not in half_cycle_bands and (shared := _shared_band(base, rover, band))
    ]
    most = max((shared.count for _, shared in found), default=0)
    return [(band, shared) for band, shared in found if shared.count > most / 2]


def _shared_satellites(sessions: tuple[Session, Session], system: str, orbits: Orbits) -> Indices:
    """The numbers of the satellites that both tracked, that have an orbit, and that move."""
    base, rover = (session.systems[system] for session in sessions)
    numbers = np.intersect1d(numbers_in(base), numbers_in(rover))
    known = set(orbits.names)
    is_usable = [name in known and not is_geostationary(name) for name in names_of(system, numbers)]
    return np.asarray(numbers[np.array(is_usable, dtype=bool)])


def _glonass_channels(
    sessions: tuple[Session, Session], numbers: Indices, orbits: Orbits
) -> Floats:
    """Each satellite's frequency channel, from a header or else its ephemeris; NaN if unknown."""
    stated = {**sessions[0].glonass_channels, **sessions[1].glonass_channels}
    return np.array(
        [
            stated.get(number, orbits.glonass_channel(f"R{number:02}"))
            for number in numbers.tolist()
        ],
        dtype=float,
    )


def pair_up(
    sessions: tuple[Session, Session],
    antennas: tuple[Antenna, Antenna],
    orbits: Orbits,
    systems: str,
    frequencies: int,
    epochs: tuple[Indices, Indices] | None = None,
) -> Differences | None:
    """What a base and a rover have in common, on at most `frequencies` bands of each system.

    `epochs` pairs their epochs in place of `shared_epochs`. None if they share no epoch or signal.
    """
    epochs = epochs or shared_epochs(*sessions)
    names: list[str] = []
    satellite: list[int] = []
    group: list[int] = []
    hertz: list[float] = []
    bands: list[tuple[str, str]] = []
    tables: tuple[list[Floats], list[Floats]] = ([], [])
    for system in _SYSTEMS:
        if system not in systems or any(system not in session.systems for session in sessions):
            continue
        numbers = _shared_satellites(sessions, system, orbits)
        channels = np.zeros(len(numbers))
        if system == "R":
            channels = _glonass_channels(sessions, numbers, orbits)
            numbers = numbers[np.isfinite(channels)]
            channels = channels[np.isfinite(channels)]
        # A double difference takes two satellites.
        shared_bands = _shared_bands(sessions, system) if len(numbers) > 1 else []
        for band, shared in shared_bands[:frequencies]:
            for session, own_epochs, table, (phase, code) in zip(
                sessions, epochs, tables, shared.codes, strict=True
            ):
                table.append(_signal(session, system, phase, code, own_epochs, numbers))
            satellite += range(len(names), len(names) + len(numbers))
            group += [len(bands)] * len(numbers)
            hertz += [frequency(system, band, channel) for channel in channels.tolist()]
            bands.append((system, band))
        names += names_of(system, numbers)
    if not bands or not len(epochs[0]):
        return None

    wavelengths = LIGHT / np.array(hertz)
    origin = sessions[0].origin
    seconds = sessions[0].seconds[epochs[0]]
    receivers = []
    for session, antenna, own_epochs, table in zip(sessions, antennas, epochs, tables, strict=True):
        cycles, ranges, losses = np.concatenate(table, axis=2)
        lag = (session.origin - origin + session.seconds[own_epochs] - seconds)[:, None]
        by_satellite = _first_ranges(ranges, satellite, len(names))
        states = sky.at_transmission(orbits, names, origin, seconds, by_satellite, lag)
        receivers.append(
            Receiver(session, antenna, own_epochs, cycles * wavelengths, ranges, losses > 0, states)
        )
    base, rover = receivers
    # A satellite's clock cancels between the two only after its drift during the lag is removed.
    drift = LIGHT * np.nan_to_num(rover.satellites[..., 3] - base.satellites[..., 3])[:, satellite]
    rover = replace(rover, phases=rover.phases + drift, ranges=rover.ranges + drift)
    return Differences(base, rover, names, np.array(satellite), np.array(group), bands, wavelengths)


def _first_ranges(ranges: Floats, satellite: list[int], count: int) -> Floats:
    """One range for each epoch and satellite, from the first of its columns that has one."""
    result = np.full((len(ranges), count), np.nan)
    for column in reversed(range(len(satellite))):
        own = ranges[:, column]
        np.copyto(result[:, satellite[column]], own, where=np.isfinite(own))
    return result


def _signal(
    session: Session, system: str, phase: str, code: str, epochs: Indices, numbers: Indices
) -> Floats:
    """Three tables by epoch and satellite: cycles, ranges in metres, and 1 where lock was lost."""
    records = session.systems[system]
    flags = records.flags[phase]
    whole_cycles = np.where(flags & _HALF_CYCLE, np.nan, records.values[phase])
    cycles = laid_out(session, system, whole_cycles, epochs, numbers)
    ranges = laid_out(session, system, records.values[code], epochs, numbers)
    # A loss of lock at an epoch that is thinned out counts at the next one that is kept.
    # One after the last kept epoch lands in a spare row.
    lost = np.flatnonzero((flags & LOST_LOCK).astype(bool) & np.isin(records.number, numbers))
    rows = np.searchsorted(epochs, records.epoch[lost])
    columns = np.searchsorted(numbers, records.number[lost])
    losses = np.zeros((len(epochs) + 1, len(numbers)))
    losses[rows, columns] = 1
    return np.array([cycles, ranges, losses[:-1]])
