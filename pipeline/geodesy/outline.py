"""The convex outline of some points in plan, and how far others lie outside it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.tables import Floats

_MANY = 100
# Metres: far more than rounding.
_INSIDE = 1e-6


@dataclass(frozen=True, eq=False)
class Outline:
    """`corners` are north + east * 1j, in order around it. A line has two, and a point one.

    >>> square = Outline.around(np.array([[0.0, 0], [0, 4], [4, 4], [4, 0], [1, 2]]))
    >>> square.outside(np.array([[2.0, 2], [2, 6], [7, 8]])).tolist()
    [0.0, 2.0, 5.0]
    """

    corners: np.ndarray

    @classmethod
    def around(cls, points: Floats) -> Self:
        """By Andrew's monotone chain, which also takes points that lie on one line."""
        ordered = np.unique(_without_inner(points[:, 0] + 1j * points[:, 1])).tolist()
        corners = _chain(ordered)[:-1] + _chain(ordered[::-1])[:-1]
        return cls(np.array(corners or ordered))

    @property
    def length(self) -> float:
        return float(np.abs(self.corners[:, None] - self.corners).max())

    @property
    def mean_width(self) -> float:
        corners = self.corners - self.corners[0]
        area = float((corners.conj() * np.roll(corners, -1)).imag.sum()) / 2
        return area / self.length if area else 0.0

    def outside(self, points: Floats) -> Floats:
        """Each point's distance from the outline, or 0 if it is inside."""
        places = points[:, 0] + 1j * points[:, 1]
        nearest = np.abs(places - self.corners[0])
        is_inside = np.full(len(places), len(self.corners) > 2)
        for start, end in zip(self.corners, np.roll(self.corners, -1), strict=True):
            if start != end:
                # Along the side and across it, as shares of its length.
                share = (places - start) / (end - start)
                beyond = np.abs(share - np.clip(share.real, 0, 1)) * abs(end - start)
                nearest = np.minimum(nearest, beyond)
                is_inside &= share.imag >= 0
        return np.asarray(np.where(is_inside, 0.0, nearest))


def _without_inner(places: np.ndarray) -> np.ndarray:
    """Less those well inside the polygon of the outermost few (Akl and Toussaint 1978)."""
    if len(places) < _MANY:
        return places
    turns = np.exp(-2j * np.pi * np.arange(8) / 8)
    corners = places[[np.argmax((places * turn).real) for turn in turns]]
    sides = [pair for pair in zip(corners, np.roll(corners, -1), strict=True) if pair[0] != pair[1]]
    is_inner = np.full(len(places), len(sides) > 2)
    for start, end in sides:
        is_inner &= ((places - start) * np.conj(end - start)).imag > _INSIDE * abs(end - start)
    return np.asarray(places[~is_inner])


def _chain(ordered: list[complex]) -> list[complex]:
    """Those of the points that turn one way only."""
    chain: list[complex] = []
    for point in ordered:
        while len(chain) > 1 and (
            ((chain[-1] - chain[-2]).conjugate() * (point - chain[-2])).imag <= 0
        ):
            chain.pop()
        chain.append(point)
    return chain
