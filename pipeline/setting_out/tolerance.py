"""How far a set-out point may be from its place: by the job's tolerance or by its class."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.layout import DEFAULT_TOLERANCE, StakeoutSettings
from schemas.norms import SIGMAS, Norms, StakeoutClass, class_named
from schemas.tables import Floats
from schemas.units import ARCSECOND


@dataclass(frozen=True)
class Tolerance:
    """The limits for one job. Lengths are in metres, and angles in radians.

    An accuracy class, `norm`, states standard errors, and its limits are `SIGMAS` times those.
    Without one, every point has the `fixed` limit. `height` is the job's own limit for levels.
    `is_set` says whether the job chose its limit in plan, or has the default.
    """

    fixed: float
    norm: StakeoutClass | None
    height: float | None
    is_set: bool

    @classmethod
    def of(cls, settings: StakeoutSettings, norms: Norms) -> Self:
        name = settings.accuracy_class
        norm = class_named(norms.stakeout_classes, name, "[stakeout] class") if name else None
        return cls(
            fixed=settings.tolerance or DEFAULT_TOLERANCE,
            norm=norm,
            height=settings.height_tolerance,
            is_set=bool(norm or settings.tolerance),
        )

    def position(self, reach: Floats) -> Floats:
        """The limit for a point set out over `reach` metres.

        A class gives a constant error and a relative one, and the larger applies.
        """
        if self.norm is None:
            return np.full(np.shape(reach), self.fixed)
        return SIGMAS * np.maximum(self.norm.length, reach / self.norm.ratio)

    def length(self, length: Floats) -> Floats:
        """The limit for a side of this length.

        A class states the error of a length directly. A fixed tolerance is for each of the two
        ends, so the side is allowed sqrt(2) times it.
        """
        return self.position(length) * (1 if self.norm else math.sqrt(2))

    def right_angle(self, first: Floats, second: Floats) -> Floats:
        """The limit in radians for a corner between sides of `first` and `second` metres.

        With a fixed tolerance t, each side's azimuth may be out by t sqrt(2) / length, and the two
        add in squares. A class states the angle's error, but a short side is allowed the angle that
        the class's length error subtends over it.
        """
        if self.norm is None:
            return self.fixed * np.sqrt(2 / first**2 + 2 / second**2)
        return np.maximum(
            SIGMAS * self.norm.angle * ARCSECOND,
            SIGMAS * self.norm.length / np.minimum(first, second),
        )

    @property
    def level(self) -> float:
        """The limit for a height: the job's own, or else its class's, or else `fixed`."""
        if self.height:
            return self.height
        return SIGMAS * self.norm.levelling if self.norm and self.norm.levelling else self.fixed
