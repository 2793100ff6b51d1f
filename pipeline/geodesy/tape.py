"""A tape's reading and the true length, each from the other. Lengths are in metres.

The textbook adds three corrections to a reading L:

    D = L + L (l - l0) / l0 + a L (t - t0) - h^2 / (2 L)

Here the first two are factors and the slope is by Pythagoras, which holds on steep ground too.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Tape:
    """`standardisation` is the tape's true length over its nominal one, l / l0.

    `expansion` is its length at work over that at the standard temperature, 1 + a (t - t0).

    >>> cold_and_long = Tape(30.004 / 30, 1 + 12.5e-6 * -15)
    >>> round(cold_and_long.reading_for(60, rise=1.2), 4)
    60.0153
    """

    standardisation: float = 1.0
    expansion: float = 1.0

    def length_of(self, reading: float) -> float:
        """The true length along the tape."""
        return reading * self.standardisation * self.expansion

    def horizontal_of(self, reading: float, rise: float) -> float:
        """The true horizontal length, where one end is `rise` above the other."""
        return math.sqrt(self.length_of(reading) ** 2 - rise**2)

    def reading_for(self, horizontal: float, rise: float) -> float:
        """What to lay off along the slope, so that the horizontal length is true."""
        return math.hypot(horizontal, rise) / self.length_of(1.0)
