"""Two sessions side by side: a row for each shared epoch, a column for each signal."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.broadcast import is_geostationary
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.signals import (
    BANDS,
    LIGHT,
    codes_on,
    frequency,
    laid_out,
    names_of,
    numbers_in,
)
from schemas.rinex import PhaseCentre, Session, SystemRecords
from schemas.tables import Flags, Floats, Indices

Antenna = Mapping[str, PhaseCentre]
_SAME_EPOCH = 0.03
# More add nothing, as their errors are shared.
_MOST_EPOCHS = 720
_HALF_CYCLE = 2


@dataclass(frozen=True, eq=False)
class Receiver:
    """`restarts` marks a phase whose lock was lost since the row before."""

    session: Session
    antenna: Antenna
    epochs: Indices
    phases: Floats
    ranges: Floats
    restarts: Flags
    satellites: Floats


@dataclass(frozen=True, eq=False)
class Differences:
    """A group is one band of one system, whose columns share a receiver clock."""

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

    def misses(self, receiver: Receiver, mark: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Phases and ranges less what a mark there would give; unit vectors; sines of elevation."""
        axes = sky.axes_at(mark)
        place = mark + np.array(receiver.session.offset) @ axes
        ranges, lines = sky.sight_lines(receiver.satellites, place)
        local = lines @ axes.T
        expected = (ranges + sky.troposphere(place, local[..., 2]))[:, self.satellite]
        for group, (system, band) in enumerate(self.bands if receiver.antenna else ()):
            own, other = f"{system}0{band}", "G01" if frequency(system, band) > 1.4e9 else "G02"
            if centre := receiver.antenna.get(own) or receiver.antenna.get(other):
                expected[:, self.group == group] += sky.antenna_delay(
                    centre, local[:, self.satellite[self.group == group]]
                )
        return (
            receiver.phases - expected,
            receiver.ranges - expected,
            lines[:, self.satellite],
            local[:, self.satellite, 2],
        )


def shared_epochs(base: Session, rover: Session) -> tuple[Indices, Indices]:
    times = rover.seconds + (rover.origin - base.origin)
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, base.seconds)
    own = np.flatnonzero(np.abs(times[nearest] - base.seconds) < _SAME_EPOCH)
    own = own[np.unique(nearest[own], return_index=True)[1]]
    own = own[:: max(1, -(-len(own) // _MOST_EPOCHS))]
    return own, nearest[own]


def _shared_codes(
    base: SystemRecords, rover: SystemRecords, band: str
) -> tuple[int, list[tuple[str, str]]] | None:
    """Each receiver's phase and range code: tracked alike if that keeps most of the data."""
    phases = [codes_on(records, "L", band) for records in (base, rover)]
    ranges = [codes_on(records, "CP", band) for records in (base, rover)]
    if not all([*phases, *ranges]):
        return None
    chosen = max(
        ((a, b) for a in phases[0] for b in phases[1]),
        key=lambda pair: (
            min(phases[0][pair[0]], phases[1][pair[1]]) * (1.2 if pair[0] == pair[1] else 1)
        ),
    )
    codes = [
        (phase, f"C{phase[1:]}" if len(phase) == 3 and f"C{phase[1:]}" in own else next(iter(own)))
        for phase, own in zip(chosen, ranges, strict=True)
    ]
    return min(phases[0][chosen[0]], phases[1][chosen[1]]), codes


def pair_up(
    sessions: tuple[Session, Session],
    antennas: tuple[Antenna, Antenna],
    orbits: Orbits,
    systems: str,
    frequencies: int,
) -> Differences | None:
    epochs, known = shared_epochs(*sessions), set(orbits.names)
    names, satellite, group, bands = list[str](), list[int](), list[int](), list[tuple[str, str]]()
    tables: tuple[list[Floats], list[Floats]] = ([], [])
    for system in (
        key for key in "GECJ" if key in systems and all(key in s.systems for s in sessions)
    ):
        base, rover = (session.systems[system] for session in sessions)
        numbers = np.intersect1d(numbers_in(base), numbers_in(rover))
        numbers = numbers[
            np.array(
                [
                    name in known and not is_geostationary(name)
                    for name in names_of(system, numbers)
                ],
                dtype=bool,
            )
        ]
        squared = "".join(session.half_cycle_bands for session in sessions)
        found = {
            band: codes
            for band in BANDS[system]
            if band not in squared and (codes := _shared_codes(base, rover, band))
        }
        most = max((count for count, _ in found.values()), default=0)
        for band in [
            band for band, (count, _) in found.items() if count > most / 2 and len(numbers) > 1
        ][:frequencies]:
            for session, own, table, (phase, code) in zip(
                sessions, epochs, tables, found[band][1], strict=True
            ):
                table.append(_signal(session, system, phase, code, own, numbers))
            satellite += range(len(names), len(names) + len(numbers))
            group += [len(bands)] * len(numbers)
            bands.append((system, band))
        names += names_of(system, numbers)
    if not bands or not len(epochs[0]):
        return None
    wavelengths = np.array([LIGHT / frequency(*bands[index]) for index in group])
    receivers = []
    for session, antenna, own, table in zip(sessions, antennas, epochs, tables, strict=True):
        cycles, ranges, losses = np.concatenate(table, axis=2)
        dating = np.full((len(own), len(names)), np.nan)
        for column in range(len(satellite) - 1, -1, -1):
            np.copyto(
                dating[:, satellite[column]],
                ranges[:, column],
                where=np.isfinite(ranges[:, column]),
            )
        seconds = sessions[0].seconds[epochs[0]]
        lag = (session.origin - sessions[0].origin + session.seconds[own] - seconds)[:, None]
        states = sky.at_transmission(orbits, names, sessions[0].origin, seconds, dating, lag)
        receivers.append(
            Receiver(session, antenna, own, cycles * wavelengths, ranges, losses > 0, states)
        )
    return Differences(
        receivers[0], receivers[1], names, np.array(satellite), np.array(group), bands, wavelengths
    )


def _signal(
    session: Session, system: str, phase: str, code: str, epochs: Indices, numbers: Indices
) -> Floats:
    records = session.systems[system]
    flags = records.flags[phase]
    cycles = np.where(flags & _HALF_CYCLE, np.nan, records.values[phase])
    # A loss of lock at an epoch that is thinned out counts at the next one that is kept.
    lost, losses = (
        np.flatnonzero((flags & 1).astype(bool) & np.isin(records.number, numbers)),
        np.zeros((len(epochs) + 1, len(numbers))),
    )
    losses[
        np.searchsorted(epochs, records.epoch[lost]), np.searchsorted(numbers, records.number[lost])
    ] = 1
    return np.array(
        [
            *(
                laid_out(session, system, values, epochs, numbers)
                for values in (cycles, records.values[code])
            ),
            losses[:-1],
        ]
    )
