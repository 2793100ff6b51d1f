"""Raw GNSS observations, orbits and antenna models.

Times are seconds on the GPS clock, counted from 1970. An epoch is a whole `origin` plus small
seconds, as one float could not hold it to a tenth of a microsecond.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.tables import Floats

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


@dataclass(frozen=True)
class Event:
    """An event record. `epoch` is the index of the next epoch, or their count if none follows.

    `time` is the record's own, if it has one. `marker`, `antenna` and `offset` are None unless the
    record gives them.
    """

    flag: int
    epoch: int
    line: int
    time: float | None = None
    marker: str | None = None
    antenna: str | None = None
    offset: tuple[float, float, float] | None = None


@dataclass(frozen=True, eq=False)
class Session:
    """An observation file. `offset` is the antenna's north, east and up from the mark.

    `marker`, `antenna` and `offset` are those of the first epoch; `events` may change them.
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
    # The line of an event that says the antenna moved, between two epochs.
    moved_at: int | None = None
    half_cycle_bands: str = ""
    glonass_channels: Mapping[int, int] = field(default_factory=dict)
    events: tuple[Event, ...] = ()

    @property
    def span(self) -> tuple[float, float]:
        return self.origin + float(self.seconds[0]), self.origin + float(self.seconds[-1])

    @property
    def count(self) -> int:
        return len(self.seconds)

    def summary(self) -> dict[str, Any]:
        first, last = (
            (f"{np.datetime64(round(time * 1000), 'ms')}" for time in self.span)
            if self.count
            else (None, None)
        )
        return {
            "type": "obs",
            "version": self.version,
            "epochs": self.count,
            "satellites_per_system": {
                key: len(np.unique(own.number)) for key, own in self.systems.items()
            },
            "satellite_records": sum(len(own.number) for own in self.systems.values()),
            "first": first,
            "last": last,
            "marker": self.marker,
            "antenna": self.antenna,
            "antenna_height": self.offset[2],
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
