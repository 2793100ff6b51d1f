"""Setups, their mean sights, and where they stood."""

import math
from dataclasses import dataclass, field

import numpy as np

from pipeline.geodesy.cogo import direct
from schemas.settings import TotalStationSettings
from schemas.tables import Floats
from schemas.units import ARCSECOND


def nowhere() -> Floats:
    return np.full(3, np.nan)


@dataclass(frozen=True, slots=True)
class Sight:
    """The mean of a setup's shots to one target, in face 1. `rise` is from mark to mark."""

    target: str
    direction: float
    horizontal: float
    rise: float
    shots: int
    is_backsight: bool
    code: str
    line: int
    # The file stores coordinates computed from this very sight, which therefore cannot place it.
    has_result: bool = False


@dataclass(eq=False)
class Setup:
    name: str
    file: str
    line: int
    # What the file says: in its own coordinates until `file_frames` brings them to the job's.
    stored: Floats = field(default_factory=nowhere)
    stored_backsight: Floats = field(default_factory=nowhere)
    stored_orientation: float = math.nan
    stored_collimation: float = math.nan
    backsight: str = ""
    backsight_circle: float = math.nan
    scale: float = 1.0
    is_resection: bool = False
    is_assumed: bool = False
    sights: list[Sight] = field(default_factory=list)
    collimation: float = math.nan
    index_error: float = math.nan
    scatter: float = math.nan

    @property
    def title(self) -> str:
        return f"Station {self.name}" if self.name else "A setup without a station record"

    def sight_to(self, name: str) -> Sight | None:
        return next(
            (s for s in self.sights if s.target == name and math.isfinite(s.direction)), None
        )


@dataclass(frozen=True, eq=False, slots=True)
class Known:
    """`origin` is "control", "gnss", "total station" or "stored"; `sd` is of each coordinate."""

    place: Floats
    sd: float
    origin: str

    @property
    def is_primary(self) -> bool:
        return self.origin in ("control", "gnss")


@dataclass(frozen=True, eq=False)
class Placement:
    """The checks are the worst of the backsights, measured less known."""

    place: Floats
    orientation: float
    method: str
    sd_position: float = 0.0
    sd_orientation: float = 0.0
    backsights: tuple[str, ...] = ()
    checks: Floats = field(default_factory=nowhere)
    base_line: tuple[str, str] | None = None
    scale: float = 1.0

    def locate(self, direction: Floats, horizontal: Floats, rise: Floats) -> Floats:
        plan = direct(self.place[:2], direction + self.orientation, horizontal * self.scale)
        return np.column_stack([plan, self.place[2] + rise])


@dataclass(frozen=True)
class Instrument:
    """Standard errors at the target, in metres, centring at both ends included."""

    settings: TotalStationSettings

    @property
    def angle(self) -> float:
        return self.settings.angle_sigma * ARCSECOND

    @property
    def centring(self) -> float:
        return math.sqrt(2) * self.settings.centring_sigma

    def distance(self, length: Floats) -> Floats:
        return self.settings.distance_sigma + self.settings.distance_ppm * 1e-6 * length

    def along(self, length: Floats) -> Floats:
        return np.hypot(self.distance(length), self.centring)

    def across(self, length: Floats) -> Floats:
        return np.hypot(self.angle * length, self.centring)

    def vertical(self, length: Floats) -> Floats:
        """Two taped heights of about 1.5 mm each, and the zenith angle."""
        return np.hypot(self.angle * length, 0.002)
