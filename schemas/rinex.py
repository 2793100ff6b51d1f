"""Raw GNSS observations, orbits and antenna models.

Times are seconds on the GPS clock, counted from 1970. An epoch is a whole `origin` plus small
seconds, as one float could not hold it to a tenth of a microsecond.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.tables import Floats, Indices

# A step between epochs of over this many logging intervals misses an epoch.
GAP_IN_INTERVALS = 1.5
SYSTEMS = "GRECJ"
# RINEX's event flags.
START_MOVING = 2
NEW_OCCUPATION = 3
NEW_HEADER = 4
EVENT_MARK = 5


@dataclass(frozen=True, eq=False)
class SystemRecords:
    """One row for each satellite at each epoch. `values` and `flags` (loss of lock) are by code."""

    epoch: NDArray[np.int32]
    number: NDArray[np.uint8]
    values: Mapping[str, Floats]
    flags: Mapping[str, NDArray[np.uint8]]

    def renumbered(self, epochs: NDArray[np.int32]) -> "SystemRecords":
        """`epochs` has each epoch's new index, or -1 to leave its records out."""
        kept = np.flatnonzero(epochs[self.epoch] >= 0)
        return SystemRecords(
            epochs[self.epoch[kept]],
            self.number[kept],
            {code: column[kept] for code, column in self.values.items()},
            {code: column[kept] for code, column in self.flags.items()},
        )


@dataclass(frozen=True)
class Event:
    """An event record. `epoch` is the index of the next epoch, or their count if none follows.

    `time` is the record's own, if it has one. `marker`, `antenna` and `offset` are None unless the
    record gives them. `file` is the record's, in a session that was joined from several.
    """

    flag: int
    epoch: int
    line: int
    time: float | None = None
    marker: str | None = None
    antenna: str | None = None
    offset: tuple[float, float, float] | None = None
    file: str | None = None

    @property
    def stated(self) -> dict[str, Any]:
        """What the record gives, by the names of a session's fields."""
        given = {"marker": self.marker, "antenna": self.antenna, "offset": self.offset}
        return {key: value for key, value in given.items() if value is not None}


@dataclass(frozen=True, eq=False)
class Session:
    """An observation file. `offset` is the antenna's north, east and up from the mark.

    `marker`, `antenna` and `offset` are those of the first epoch; `events` may change them. A
    height that the file does not give is NaN. `appended` are the files that were joined to the end
    of this one, each with its own header. `joined` names the later files whose epochs it holds.
    """

    file: str
    version: float
    marker: str
    antenna: str
    offset: tuple[float, float, float]
    position: tuple[float, float, float] | None
    origin: int
    seconds: Floats
    systems: Mapping[str, SystemRecords]
    half_cycle_bands: str = ""
    glonass_channels: Mapping[int, int] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    receiver: str = ""
    appended: tuple["Session", ...] = ()
    joined: tuple[str, ...] = ()

    @property
    def span(self) -> tuple[float, float]:
        return self.origin + float(self.seconds[0]), self.origin + float(self.seconds[-1])

    @property
    def count(self) -> int:
        return len(self.seconds)

    @property
    def files(self) -> tuple[str, ...]:
        return self.file, *self.joined

    @property
    def moved_at(self) -> int | None:
        """The line of the first event by which the epochs are not all of one standing antenna."""
        moving = None
        for event in self.events:
            if event.epoch == 0:
                moving = {START_MOVING: event.line, NEW_OCCUPATION: None}.get(event.flag, moving)
            elif event.epoch < self.count and (
                event.flag in (START_MOVING, NEW_OCCUPATION) or self.is_changed_by(event)
            ):
                return moving or event.line
        return moving

    @property
    def event_marks(self) -> list[Event]:
        """The whole file's external events, such as a camera's shutter or a button."""
        parts = (self, *self.appended)
        return [event for part in parts for event in part.events if event.flag == EVENT_MARK]

    def is_changed_by(self, event: Event) -> bool:
        """Whether an event gives another marker, antenna or offset."""
        return not (
            event.marker in (None, self.marker)
            and event.antenna in (None, self.antenna)
            and np.array_equal(event.offset or self.offset, self.offset, equal_nan=True)
        )

    def restated(self, marker: str, offset: tuple[float, float, float]) -> "Session":
        """Under another marker and offset, which also go into records that repeated the header."""
        events = self.events
        if not any(self.is_changed_by(event) for event in events if 0 < event.epoch < self.count):
            events = tuple(
                event
                if event.epoch == self.count and self.is_changed_by(event)
                else replace(event, marker=event.marker and marker, offset=event.offset and offset)
                for event in events
            )
        return replace(self, marker=marker, offset=offset, events=events)

    def of_epochs(self, epochs: Indices) -> "Session":
        """One or more epochs, by their indices in order, as the events before them leave things."""
        if len(epochs) == self.count:
            return self
        numbers = np.full(self.count, -1, dtype=np.int32)
        numbers[epochs] = np.arange(len(epochs))
        systems = {key: own.renumbered(numbers) for key, own in self.systems.items()}
        earlier = [event for event in self.events if event.epoch <= epochs[0]]
        # What was said before the first epoch is in the session already, or has been overridden.
        changes = [event.stated for event in earlier if event.epoch]
        stated = {key: value for change in changes for key, value in change.items()}
        moves = [event for event in earlier if event.flag in (START_MOVING, NEW_OCCUPATION)]
        # A mark's name stays behind when the antenna leaves it.
        if moves and moves[-1].flag == START_MOVING and moves[-1].epoch:
            since = earlier[earlier.index(moves[-1]) :]
            stated["marker"] = next((event.marker for event in since[::-1] if event.marker), "")
        # The last move tells whether the part begins on a mark or on the way to one.
        events = [Event(move.flag, 0, move.line, move.time, file=move.file) for move in moves[-1:]]
        last = self.count if epochs[-1] == self.count - 1 else epochs[-1]
        events += [
            replace(event, epoch=int(np.searchsorted(epochs, event.epoch)))
            for event in self.events
            if epochs[0] < event.epoch <= last
        ]
        return replace(
            self,
            **stated,
            seconds=self.seconds[epochs],
            systems={key: own for key, own in systems.items() if len(own.epoch)},
            events=tuple(events),
        )

    def summary(self) -> dict[str, Any]:
        """Of the whole file, with the marker and antenna of its first epoch."""
        parts = [part for part in (self, *self.appended) if part.count]
        times = sorted(time for part in parts for time in part.span)
        stamps = [f"{np.datetime64(round(time * 1000), 'ms')}" for time in times] or [""]
        numbers: dict[str, set[int]] = {}
        for part in parts:
            for key, own in part.systems.items():
                numbers.setdefault(key, set()).update(np.unique(own.number).tolist())
        return {
            "type": "obs",
            "version": self.version,
            "epochs": sum(part.count for part in parts),
            "satellites_per_system": {key: len(own) for key, own in numbers.items()},
            "satellite_records": sum(
                len(own.number) for part in parts for own in part.systems.values()
            ),
            "first": stamps[0] or None,
            "last": stamps[-1] or None,
            "marker": self.marker,
            "antenna": self.antenna,
            "antenna_height": None if math.isnan(self.offset[2]) else self.offset[2],
            "event_marks": len(self.event_marks),
        }


@dataclass(frozen=True, eq=False)
class Navigation:
    """`ephemerides` has a row for each usable record of a satellite: its time, then its fields."""

    version: float
    ephemerides: Mapping[str, Floats]
    records: Mapping[str, int]
    satellites: Mapping[str, int]

    @property
    def count(self) -> int:
        return sum(self.records.values())

    def summary(self) -> dict[str, Any]:
        counts = {"satellites_per_system": self.satellites, "ephemeris_records": self.records}
        return {"type": "nav", "version": self.version, "epochs": 0, **counts}


@dataclass(frozen=True, eq=False)
class PreciseOrbits:
    """By satellite, rows of X, Y, Z in metres and the clock in seconds; NaN where missing."""

    times: Floats
    states: Mapping[str, Floats]

    @property
    def count(self) -> int:
        return len(self.times)

    def summary(self) -> dict[str, Any]:
        letters = [name[0] for name in self.states]
        counts = {letter: letters.count(letter) for letter in dict.fromkeys(letters)}
        return {
            "type": "sp3",
            "version": None,
            "epochs": self.count,
            "satellites_per_system": counts,
        }


@dataclass(frozen=True, eq=False)
class PhaseCentre:
    """Metres. `variations` has a row for each azimuth from 0 to 360, or one for all."""

    offset: Floats
    zeniths: Floats
    variations: Floats


@dataclass(frozen=True, eq=False)
class Antennas:
    """Receiver antennas by "TYPE DOME", and each one's frequencies by a name such as G01."""

    models: Mapping[str, Mapping[str, PhaseCentre]]

    @property
    def count(self) -> int:
        return len(self.models)

    def summary(self) -> dict[str, Any]:
        return {
            "type": "antex",
            "version": None,
            "epochs": 0,
            "satellites_per_system": {},
            "antennas": self.count,
        }


RawGnss = Session | Navigation | PreciseOrbits | Antennas


def antenna_name(text: str) -> str:
    """
    >>> antenna_name("TRM29659.00"), antenna_name("LEIAR20         LEIM"), antenna_name("Unknown")
    ('TRM29659.00 NONE', 'LEIAR20 LEIM', '')
    """
    words = text.upper().split()
    if not words or words[0].strip("-") in ("UNKNOWN", "NONE", "ADVNULLANTENNA", ""):
        return ""
    has_dome = len(words) > 1 and len(words[-1]) == 4
    return " ".join(words if has_dome else [*words, "NONE"])
