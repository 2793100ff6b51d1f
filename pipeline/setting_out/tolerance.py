"""How far a set-out point may be from its place: by the job's tolerance or by its class."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.layout import StakeoutSettings
from schemas.norms import Norms, StakeoutClass, class_named
from schemas.tables import Floats
from schemas.units import ARCSECOND

_DEFAULT = 0.012
# A limit is this many standard errors: 95 set-out points in 100 then pass.
SIGMAS = 2


@dataclass(frozen=True)
class Tolerance:
    fixed: float
    norm: StakeoutClass | None
    height: float | None
    is_set: bool

    @classmethod
    def of(cls, settings: StakeoutSettings, norms: Norms) -> Self:
        name = settings.accuracy_class
        norm = class_named(norms.stakeout, name, "[stakeout] class") if name else None
        return cls(
            settings.tolerance or _DEFAULT,
            norm,
            settings.height_tolerance,
            bool(norm or settings.tolerance),
        )

    def position(self, reach: Floats) -> Floats:
        """For a point set out over `reach` metres."""
        if self.norm is None:
            return np.full(np.shape(reach), self.fixed)
        return SIGMAS * np.maximum(self.norm.length, reach / self.norm.ratio)

    def length(self, length: Floats) -> Floats:
        """A side has two ends, each with its own tolerance."""
        return self.position(length) * (1 if self.norm else math.sqrt(2))

    def right_angle(self, first: Floats, second: Floats) -> Floats:
        if self.norm is None:
            return self.fixed * np.sqrt(2 / first**2 + 2 / second**2)
        return np.maximum(
            SIGMAS * self.norm.angle * ARCSECOND,
            SIGMAS * self.norm.length / np.minimum(first, second),
        )

    @property
    def level(self) -> float:
        return self.height or (SIGMAS * self.norm.levelling if self.norm else self.fixed)
