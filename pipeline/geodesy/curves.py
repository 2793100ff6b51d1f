"""Circular curves, and the ways to set one out.

Lengths are in metres, angles in radians. The formulas are those of Ghilani and
Wolf (2012), Elementary Surveying, chapter 24, with R the radius and I the deflection.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from schemas.tables import Floats


@dataclass(frozen=True)
class Curve:
    """A circular curve between two straights, which meet at its vertex.

    `radius` is in metres. `deflection` is the change of azimuth in radians, positive to the right.

    >>> curve = Curve(100, math.pi / 2)
    >>> [round(part, 3) for part in (curve.tangent, curve.length, curve.external, curve.chord)]
    [100.0, 157.08, 41.421, 141.421]
    """

    radius: float
    deflection: float

    @property
    def tangent(self) -> float:
        """From the vertex to either end of the curve: T = R tan(I/2)."""
        return self.radius * math.tan(abs(self.deflection) / 2)

    @property
    def length(self) -> float:
        """Along the arc: L = R I."""
        return self.radius * abs(self.deflection)

    @property
    def external(self) -> float:
        """From the vertex to the middle of the curve: E = R (sec(I/2) - 1)."""
        return self.radius * (1 / math.cos(self.deflection / 2) - 1)

    @property
    def chord(self) -> float:
        """Straight from end to end: C = 2 R sin(I/2)."""
        return 2 * self.radius * math.sin(abs(self.deflection) / 2)

    @property
    def shortening(self) -> float:
        """How much shorter the curve is than its two tangents: 2 T - L."""
        return 2 * self.tangent - self.length


def tangent_offsets(radius: float, arc: ArrayLike) -> tuple[Floats, Floats]:
    """Metres along the tangent and square to it, for points `arc` metres from the tangent point.

    x = R sin(arc/R) and y = R (1 - cos(arc/R)). The second is computed from the half angle, which
    keeps its digits on a short arc.

    >>> [round(float(part), 3) for part in tangent_offsets(250, 50)]
    [49.667, 4.983]
    """
    turn = np.asarray(arc, dtype=float) / radius
    return radius * np.sin(turn), 2 * radius * np.sin(turn / 2) ** 2


def chord_of(radius: float, arc: ArrayLike) -> Floats:
    """The chord of an arc, in metres: 2 R sin(arc / 2R)."""
    return np.asarray(2 * radius * np.sin(np.asarray(arc, dtype=float) / (2 * radius)))


def extended_chord_offsets(radius: float, chords: Floats) -> Floats:
    """How far each point of a curve lies from the previous chord produced, in metres.

    A chord c leaves its tangent at a = asin(c / 2R). After a chord that does so at b, the offset
    is 2 c sin((a + b) / 2), which is c² / R for equal chords. The first offset is square to the
    tangent: c² / 2R.

    >>> extended_chord_offsets(100, np.array([10.0, 10.0])).round(9).tolist()
    [0.5, 1.0]
    """
    angles = np.arcsin(np.minimum(chords / (2 * radius), 1))
    later = 2 * chords[1:] * np.sin((angles[1:] + angles[:-1]) / 2)
    return np.concatenate([chords[:1] ** 2 / (2 * radius), later])
