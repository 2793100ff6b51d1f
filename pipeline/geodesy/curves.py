"""Circular curves, and routes made of them and of straights.

Lengths and chainages are in metres, angles in radians. The formulas are those of Ghilani and
Wolf (2012), Elementary Surveying, chapter 24, with R the radius and I the deflection.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipeline.geodesy.angles import wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from schemas.tables import Floats

# Curves designed to meet may overlap by this many metres once their data are rounded to 1 mm.
_ALLOWED_OVERLAP = 0.0005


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

    For a chord c that follows a chord b the offset is c (b + c) / 2R, which holds for chords
    much shorter than the radius. The first offset is from the tangent, so there b is zero.

    >>> extended_chord_offsets(100, np.array([10.0, 10.0])).tolist()
    [0.5, 1.0]
    """
    previous = np.concatenate([[0.0], chords[:-1]])
    return np.asarray(chords * (chords + previous) / (2 * radius))


@dataclass(frozen=True, eq=False)
class Stretch:
    """One element of a route: a curve, or a straight if `curve` is None.

    `chainage`, `start` (north, east) and `bearing` are those of its beginning.
    """

    chainage: float
    length: float
    start: Floats
    bearing: float
    curve: Curve | None = None


def route_through(vertices: Floats, radii: Sequence[float], chainage: float) -> list[Stretch]:
    """The straights and curves along `vertices`, which are rows of (north, east).

    `radii` has one value for each vertex, zero where there is no curve. `chainage` is that of the
    first vertex. Raises ValueError if a side is too short for the curves at its ends.
    """
    bearings, lengths = (values.tolist() for values in inverse(vertices[:-1], vertices[1:]))
    turns = [0.0, *wrap_signed(np.diff(bearings)).tolist(), 0.0]
    curves = [Curve(radius, turn) for radius, turn in zip(radii, turns, strict=True)]
    stretches = []
    for index, (bearing, length) in enumerate(zip(bearings, lengths, strict=True)):
        behind, ahead = curves[index : index + 2]
        straight = length - behind.tangent - ahead.tangent
        if straight < -_ALLOWED_OVERLAP or length == 0:
            raise ValueError(
                f"its side from point {index + 1} to {index + 2} is {length:.3f} m, and its curves "
                f"need {length - straight:.3f} m"
            )
        straight = max(straight, 0)
        start = direct(vertices[index], bearing, behind.tangent)
        stretches.append(Stretch(chainage, straight, start, bearing))
        chainage += straight
        if ahead.length:
            start = direct(vertices[index + 1], bearing, -ahead.tangent)
            stretches.append(Stretch(chainage, ahead.length, start, bearing, ahead))
            chainage += ahead.length
    return stretches


def along_route(route: Sequence[Stretch], chainages: Floats) -> tuple[Floats, Floats]:
    """The (north, east) of the route at these chainages, and its azimuth there.

    Each point is reached by the chord from the start of its stretch, which leaves the tangent
    by half the angle turned. Beyond the route's ends, the first or last stretch is extended.
    """
    start_chainages = np.array([stretch.chainage for stretch in route])
    starts = np.array([stretch.start for stretch in route])
    bearings = np.array([stretch.bearing for stretch in route])
    curvatures = np.array(
        [stretch.curve.deflection / stretch.length if stretch.curve else 0.0 for stretch in route]
    )
    at = np.maximum(np.searchsorted(start_chainages, chainages, side="right") - 1, 0)
    arc = chainages - start_chainages[at]
    turn = arc * curvatures[at]
    # This is 2 R sin(turn / 2), in a form that also holds on a straight.
    chord = arc * np.sinc(turn / math.tau)
    return direct(starts[at], bearings[at] + turn / 2, chord), bearings[at] + turn
