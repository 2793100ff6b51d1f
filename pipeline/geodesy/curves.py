"""Circular curves, and routes made of them and of straights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipeline.geodesy.angles import wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from schemas.tables import Floats


@dataclass(frozen=True)
class Curve:
    """`radius` in metres; `deflection` in radians, positive to the right.

    >>> round(Curve(100, math.pi / 2).tangent, 6)
    100.0
    """

    radius: float
    deflection: float

    @property
    def tangent(self) -> float:
        return self.radius * math.tan(abs(self.deflection) / 2)

    @property
    def length(self) -> float:
        return self.radius * abs(self.deflection)

    @property
    def external(self) -> float:
        return self.radius * (1 / math.cos(self.deflection / 2) - 1)

    @property
    def chord(self) -> float:
        return 2 * self.radius * math.sin(abs(self.deflection) / 2)

    @property
    def shortening(self) -> float:
        """How much shorter the curve is than its two tangents."""
        return 2 * self.tangent - self.length


def tangent_offsets(radius: float, arc: ArrayLike) -> tuple[Floats, Floats]:
    """Along the tangent and square to it, for points at `arc` metres from its end."""
    turn = np.asarray(arc, dtype=float) / radius
    return radius * np.sin(turn), 2 * radius * np.sin(turn / 2) ** 2


def chord_of(radius: float, arc: ArrayLike) -> Floats:
    return np.asarray(2 * radius * np.sin(np.asarray(arc, dtype=float) / (2 * radius)))


def extended_chord_offsets(radius: float, chords: Floats) -> Floats:
    """How far each point lies from the prolonged chord before it; the first, from the tangent."""
    return np.asarray(chords * (chords + np.concatenate([[0.0], chords[:-1]])) / (2 * radius))


@dataclass(frozen=True, eq=False)
class Stretch:
    chainage: float
    length: float
    start: Floats
    bearing: float
    curve: Curve | None = None


def route_through(vertices: Floats, radii: Sequence[float], chainage: float) -> list[Stretch]:
    """`radii` has one for each vertex, zero where there is no curve."""
    bearings, lengths = (values.tolist() for values in inverse(vertices[:-1], vertices[1:]))
    turns = [0.0, *wrap_signed(np.diff(bearings)).tolist(), 0.0]
    curves = [Curve(radius, turn) for radius, turn in zip(radii, turns, strict=True)]
    stretches = []
    for index, (bearing, length) in enumerate(zip(bearings, lengths, strict=True)):
        behind, ahead = curves[index : index + 2]
        straight = length - behind.tangent - ahead.tangent
        if straight < -0.0005 or length == 0:
            raise ValueError(
                f"its side from point {index + 1} to {index + 2} is {length:.3f} m, and its curves "
                f"need {length - straight:.3f} m"
            )
        stretches.append(
            Stretch(
                chainage,
                max(straight, 0),
                direct(vertices[index], bearing, behind.tangent),
                bearing,
            )
        )
        chainage += max(straight, 0)
        if ahead.length:
            start = direct(vertices[index + 1], bearing, -ahead.tangent)
            stretches.append(Stretch(chainage, ahead.length, start, bearing, ahead))
            chainage += ahead.length
    return stretches


def along_route(route: Sequence[Stretch], chainages: Floats) -> tuple[Floats, Floats]:
    """The places at these chainages, and the route's azimuth there."""
    at = np.maximum(
        np.searchsorted([stretch.chainage for stretch in route], chainages, side="right") - 1, 0
    )
    run = chainages - np.array([stretch.chainage for stretch in route])[at]
    turn = run * np.array([s.curve.deflection / s.length if s.curve else 0.0 for s in route])[at]
    bearing = np.array([stretch.bearing for stretch in route])[at]
    chord = run * np.sinc(turn / math.tau)
    return direct(
        np.array([stretch.start for stretch in route])[at], bearing + turn / 2, chord
    ), bearing + turn
