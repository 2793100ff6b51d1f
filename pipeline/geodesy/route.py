"""A route in plan: from a chainage and an offset to a place, and back.

Lengths are in metres and azimuths in radians. Chainages are running ones, which no station
equation breaks. An offset is positive to the right.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pipeline.geodesy.clothoids import Complexes, clothoid_chords
from schemas.alignments import Element
from schemas.tables import Floats

_Indexes = NDArray[np.intp]
# Metres between the samples that the search for a point's foot starts from.
_SAMPLE_SPACING = 1.0
# Inside a bend, the nearest sample may be on the leg that is slightly the farther.
_CANDIDATES = 4
_MOST_STEPS = 30
_SETTLED = 1e-7
_SQUARE = 1e-6
# Metres added to a distance that is not square to the route. Rounded elements meet with a small
# step, and from 30 m away a step of 1 mm would be nearer than a true foot 0.2 m along.
_HANDICAP = 0.01
# Keeps Newton's step finite for a point at the centre of a curve.
_LEAST_STRETCH = 1e-3


@dataclass(frozen=True, eq=False)
class Route:
    """Each array has a value for the start of each element. `rates` are of curvature, in 1/m²."""

    chainages: Floats
    lengths: Floats
    starts: Complexes
    azimuths: Floats
    curvatures: Floats
    rates: Floats

    @classmethod
    def of(cls, elements: Sequence[Element], start_chainage: float = 0.0) -> Self:
        """An element with no azimuth is turned so that it points at its stated end."""
        lengths = np.array([element.length for element in elements])
        starts = np.array([complex(*element.start) for element in elements])
        ends = np.array([complex(*element.end) for element in elements])
        curvatures = np.array([element.start_curvature for element in elements])
        rates = (np.array([element.end_curvature for element in elements]) - curvatures) / lengths
        stated = np.array([element.azimuth for element in elements], dtype=float)
        by_ends = np.angle(ends - starts) - np.angle(clothoid_chords(curvatures, rates, lengths))
        azimuths = np.where(np.isnan(stated), by_ends, stated)
        chainages = start_chainage + np.concatenate([[0.0], np.cumsum(lengths[:-1])])
        return cls(chainages, lengths, starts, azimuths, curvatures, rates)

    @property
    def start(self) -> float:
        return float(self.chainages[0])

    @property
    def end(self) -> float:
        return float(self.chainages[-1] + self.lengths[-1])

    def element_ends(self) -> tuple[Complexes, Floats]:
        """Where each element's own length and curvature take it, and its azimuth there."""
        return self._on(np.arange(len(self.lengths)), self.lengths)

    def at(self, chainages: Floats, offsets: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Rows of north and east, and the route's azimuth beside each."""
        index = np.maximum(np.searchsorted(self.chainages, chainages, side="right") - 1, 0)
        places, azimuths = self._on(index, chainages - self.chainages[index])
        places = places + 1j * offsets * np.exp(1j * azimuths)
        return np.column_stack([places.real, places.imag]), azimuths

    def locate(self, places: Floats, overrun: float = 0.0) -> tuple[Floats, Floats]:
        """The chainage and offset of each row of north and east, from the route's nearest point.

        The end tangents are produced by `overrun` metres, and beyond that both values are NaN.
        Outside a corner that has no curve, the offset is the distance from the corner.
        """
        chainages = np.full(len(places), np.nan)
        offsets = np.full(len(places), np.nan)
        known = np.flatnonzero(np.isfinite(places).all(axis=1))
        if not len(known):
            return chainages, offsets
        points = places[known, 0] + 1j * places[known, 1]
        index, along = self._nearest(points)
        foot, azimuths = self._on(index, along)
        local = (points - foot) * np.exp(-1j * azimuths)

        last = len(self.lengths) - 1
        is_before = (along <= 0) & (local.real < 0)
        is_after = (along >= self.lengths[index]) & (local.real > 0)
        is_beyond = (is_before & (index == 0)) | (is_after & (index == last))
        is_corner = (is_before | is_after) & ~is_beyond
        # At a sharp corner one leg alone may put a point on the wrong side; their bisector cannot.
        ahead = np.clip(index + is_after, 0, last)
        bisector = np.exp(1j * self.azimuths[ahead]) + np.exp(
            1j * self.element_ends()[1][ahead - 1]
        )
        from_corner = np.copysign(np.abs(local), ((points - foot) * bisector.conj()).imag)

        beyond = np.where(is_beyond, local.real, 0.0)
        is_beside = np.abs(beyond) <= overrun
        chainages[known] = np.where(is_beside, self.chainages[index] + along + beyond, np.nan)
        offsets[known] = np.where(is_beside, np.where(is_corner, from_corner, local.imag), np.nan)
        return chainages, offsets

    def _on(self, index: _Indexes, along: Floats) -> tuple[Complexes, Floats]:
        curvatures = self.curvatures[index]
        rates = self.rates[index]
        azimuths = self.azimuths[index]
        chords = clothoid_chords(curvatures, rates, along) * np.exp(1j * azimuths)
        return self.starts[index] + chords, azimuths + (curvatures + rates * along / 2) * along

    def _samples(self) -> tuple[_Indexes, Floats]:
        """The middles of equal pieces of each element."""
        counts = np.ceil(self.lengths / _SAMPLE_SPACING).astype(np.intp)
        index = np.repeat(np.arange(len(counts)), counts)
        piece = np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
        return index, (piece + 0.5) * (self.lengths / counts)[index]

    def _nearest(self, points: Complexes) -> tuple[_Indexes, Floats]:
        """The element that is nearest to each point, and how far along it."""
        from scipy.spatial import KDTree

        sample_index, sample_along = self._samples()
        samples = self._on(sample_index, sample_along)[0]
        tree = KDTree(np.column_stack([samples.real, samples.imag]))
        ranks = list(range(1, min(_CANDIDATES, len(samples)) + 1))
        nearest = np.asarray(tree.query(np.column_stack([points.real, points.imag]), ranks)[1])
        first, *others = nearest.T
        index = sample_index[first]
        along, distances = self._descend(points, index, sample_along[first])

        def attempt(rows: _Indexes, elements: _Indexes, start: Floats) -> Floats:
            found, found_distances = self._descend(points[rows], elements, start)
            is_nearer = found_distances < distances[rows]
            rows = rows[is_nearer]
            index[rows] = elements[is_nearer]
            along[rows] = found[is_nearer]
            distances[rows] = found_distances[is_nearer]
            return found

        for other in others:
            is_apart = (sample_index[other] != index) | (np.abs(other - first) > _CANDIDATES)
            rows = np.flatnonzero(is_apart)
            attempt(rows, sample_index[other[rows]], sample_along[other[rows]])
        # A foot that stopped at the end of its element may lie on the next, or the next again.
        for step, is_stopped in ((1, along >= self.lengths[index]), (-1, along <= 0)):
            rows = np.flatnonzero(is_stopped)
            elements = index[rows]
            while len(rows):
                elements = elements + step
                exists = (elements >= 0) & (elements < len(self.lengths))
                rows = rows[exists]
                elements = elements[exists]
                lengths = self.lengths[elements]
                start = lengths if step < 0 else np.zeros(len(rows))
                has_crossed = np.abs(attempt(rows, elements, start) - start) >= lengths
                rows = rows[has_crossed]
                elements = elements[has_crossed]
        return index, along

    def _descend(self, points: Complexes, index: _Indexes, start: Floats) -> tuple[Floats, Floats]:
        """Newton's method for each point's foot within one element, and the distance to it.

        A point x ahead of the trial foot and y to its right moves it by x / (1 - curvature y).
        """
        along = start.copy()
        distances = np.empty(len(points))
        rows = np.arange(len(points))
        for _ in range(_MOST_STEPS):
            elements = index[rows]
            trial = along[rows]
            foot, azimuths = self._on(elements, trial)
            local = (points[rows] - foot) * np.exp(-1j * azimuths)
            distances[rows] = np.abs(local) + _HANDICAP * (np.abs(local.real) > _SQUARE)
            curvatures = self.curvatures[elements] + self.rates[elements] * trial
            step = local.real / np.maximum(1 - curvatures * local.imag, _LEAST_STRETCH)
            step = np.clip(step, -_SAMPLE_SPACING, _SAMPLE_SPACING)
            along[rows] = np.clip(trial + step, 0, self.lengths[elements])
            rows = rows[np.abs(along[rows] - trial) > _SETTLED]
            if not len(rows):
                break
        return along, distances
