"""A route from its tangents' vertices, with a curve and its transitions fitted into each bend."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from pipeline.geodesy.clothoids import clothoid_chords
from schemas.alignments import Element

# Curves designed to meet may overlap by this many metres once their data are rounded to 1 mm.
_ALLOWED_OVERLAP = 0.0005
_NO_LENGTH = 1e-9


@dataclass(frozen=True)
class Vertex:
    """In metres. `entry` and `exit` are the lengths of the clothoids on either side of the arc."""

    north: float
    east: float
    radius: float = 0.0
    entry: float = 0.0
    exit: float = 0.0

    @property
    def place(self) -> complex:
        return complex(self.north, self.east)


def elements_through(vertices: Sequence[Vertex]) -> list[Element]:
    """Raises ValueError if a side is too short for its curves, or a bend for its clothoids."""
    sides = [ahead.place - at.place for at, ahead in pairwise(vertices)]
    elements = []
    behind = 0.0
    for index, side in enumerate(sides):
        vertex = vertices[index + 1]
        azimuth = cmath.phase(side)
        turn = cmath.phase(sides[index + 1] / side) if side and index + 1 < len(sides) else 0.0
        arc = vertex.radius * abs(turn) - (vertex.entry + vertex.exit) / 2
        if arc < -_ALLOWED_OVERLAP:
            raise ValueError(
                f"the clothoids at point {index + 2} turn through more than its bend of "
                f"{math.degrees(abs(turn)):.4f} degrees"
            )
        before, after = _tangents(vertex, abs(turn))
        straight = abs(side) - behind - before
        if straight < -_ALLOWED_OVERLAP or not side:
            raise ValueError(
                f"its side from point {index + 1} to {index + 2} is {abs(side):.3f} m, and its "
                f"curves need {behind + before:.3f} m"
            )
        start = vertices[index].place + cmath.rect(behind, azimuth)
        elements += _chained(start, azimuth, [(straight, 0.0, 0.0)])
        if vertex.radius:
            curvature = math.copysign(1 / vertex.radius, turn)
            parts = [
                (vertex.entry, 0.0, curvature),
                (arc, curvature, curvature),
                (vertex.exit, curvature, 0.0),
            ]
            elements += _chained(vertex.place - cmath.rect(before, azimuth), azimuth, parts)
        behind = after
    return elements


def _tangents(vertex: Vertex, deflection: float) -> tuple[float, float]:
    """Metres from the vertex back to where the straight ends, and on to where the next begins.

    A clothoid shifts the circle inwards by p, and its centre lies k along the tangent. With
    deflection I, T1 = k1 + (R + p1) tan(I/2) + (p2 - p1) / sin I, and T2 likewise.
    """
    if not (vertex.radius and deflection):
        return 0.0, 0.0
    entering = _centre(vertex.radius, vertex.entry)
    leaving = _centre(vertex.radius, vertex.exit)
    half = math.tan(deflection / 2)
    skew = (leaving.imag - entering.imag) / math.sin(deflection)
    return entering.real + entering.imag * half + skew, leaving.real + leaving.imag * half - skew


def _centre(radius: float, length: float) -> complex:
    """The circle's centre from the start of its clothoid: k + i (R + p)."""
    if not length:
        return 1j * radius
    end = complex(clothoid_chords(0.0, 1 / (radius * length), length)[0])
    return end + 1j * cmath.rect(radius, length / (2 * radius))


def _chained(
    start: complex, azimuth: float, parts: Sequence[tuple[float, float, float]]
) -> list[Element]:
    """Each part is a length, and the curvatures at its start and end."""
    elements = []
    for length, first, last in parts:
        if length <= _NO_LENGTH:
            continue
        chord = complex(clothoid_chords(first, (last - first) / length, length)[0])
        end = start + chord * cmath.rect(1, azimuth)
        elements.append(
            Element(
                start=(start.real, start.imag),
                end=(end.real, end.imag),
                length=length,
                azimuth=azimuth,
                start_curvature=first,
                end_curvature=last,
            )
        )
        start = end
        azimuth += (first + last) / 2 * length
    return elements
