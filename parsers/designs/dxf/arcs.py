"""The arcs of a polyline.

A vertex's bulge is tan(angle / 4) of the arc to the next vertex, positive anticlockwise
(the DXF reference, LWPOLYLINE group 42).
"""

import cmath
import math
from dataclasses import dataclass
from typing import Self

# A flatter arc lies within 0.05 mm of a chord of 100 m.
STRAIGHT = 1e-6


@dataclass(frozen=True)
class Arc:
    """`angle` is in radians, anticlockwise from `start`."""

    centre: complex
    start: complex
    angle: float

    @classmethod
    def from_bulge(cls, start: complex, end: complex, bulge: float) -> Self:
        """
        >>> Arc.from_bulge(0j, 2 + 0j, 1.0).centre
        (1+0j)
        """
        to_the_left = 1j * (end - start) * (1 - bulge**2) / (4 * bulge)
        return cls((start + end) / 2 + to_the_left, start, 4 * math.atan(bulge))

    @property
    def radius(self) -> float:
        return abs(self.start - self.centre)

    @property
    def length(self) -> float:
        return self.radius * abs(self.angle)

    def divided(self, parts: int) -> list[complex]:
        """The places between its ends that cut it into equal parts."""
        return [
            self.centre + (self.start - self.centre) * cmath.exp(1j * self.angle * step / parts)
            for step in range(1, parts)
        ]

    def chords(self) -> list[complex]:
        """As `divided`, finely enough to draw."""
        return self.divided(max(2, math.ceil(abs(self.angle) / math.radians(15))))


def is_circle(arcs: list[Arc]) -> bool:
    """Whether the arcs go once round one centre, as those of a donut do."""
    first = arcs[0]
    is_concentric = all(abs(arc.centre - first.centre) < 1e-3 * first.radius for arc in arcs)
    return is_concentric and abs(abs(sum(arc.angle for arc in arcs)) - math.tau) < 0.01
