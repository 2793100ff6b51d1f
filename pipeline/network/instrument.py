"""A total station's standard errors, from its specification and the centring at both ends."""

import math
from dataclasses import dataclass

import numpy as np

from schemas.settings import TotalStationSettings
from schemas.tables import Floats
from schemas.units import ARCSECOND

# Metres: the instrument's and the target's height, each taped to about 1.5 mm.
_TAPED_HEIGHTS = 0.002


@dataclass(frozen=True)
class Instrument:
    """Lengths and errors are in metres, and `angle` is in radians."""

    settings: TotalStationSettings

    @property
    def angle(self) -> float:
        return self.settings.angle_sigma * ARCSECOND

    @property
    def centring(self) -> float:
        """Of the instrument and the target together."""
        return math.sqrt(2) * self.settings.centring_sigma

    def distance(self, length: Floats) -> Floats:
        """Of the distance meter alone: a constant plus parts per million, as makers state it."""
        return self.settings.distance_sigma + self.settings.distance_ppm * 1e-6 * length

    def along(self, length: Floats) -> Floats:
        """At the target, along the sight."""
        return np.hypot(self.distance(length), self.centring)

    def across(self, length: Floats) -> Floats:
        """At the target, square to the sight."""
        return np.hypot(self.angle * length, self.centring)

    def vertical(self, length: Floats) -> Floats:
        """Of the rise from mark to mark."""
        return np.hypot(self.angle * length, _TAPED_HEIGHTS)

    def between(self, first: Floats, second: Floats) -> Floats:
        """Of an angle between sights of these two lengths, in radians."""
        return np.asarray(np.sqrt(self.angle**2 + self.centring**2 * (first**-2 + second**-2)))
