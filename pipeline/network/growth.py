"""Grows plan coordinates outward from known points. A place is north + i east.

Each new point takes, of all its polar, intersection and resection solutions, the one that best
fits its other observations, so that one wrong observation seldom misplaces it.
"""

import cmath
import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import combinations
from statistics import median_low

import numpy as np

from pipeline.geodesy.cogo import intersect_circles, intersect_line_and_circle, intersect_lines
from pipeline.geodesy.resection import rough_resection
from pipeline.network.sightings import Bundle, Sightings
from schemas.tables import Floats

Ray = tuple[complex, float]
Circle = tuple[complex, float]
_MOST_OF_A_KIND = 5
# Misses are relative to the sight's length. Beyond this one, a miss counts the same at any size.
_WRONG = 0.01
_LEAST_CROSSING = 0.01
_DEEPEST_GUESS = 4


def _pair(place: complex) -> Floats:
    return np.array([place.real, place.imag])


def _middle(turns: list[float]) -> float:
    return turns[0] + median_low(math.remainder(turn - turns[0], math.tau) for turn in turns)


class Frame:
    """`is_local` is for a frame of its own, in which azimuths mean nothing."""

    def __init__(
        self,
        sightings: Sightings,
        places: dict[str, complex],
        is_local: bool = False,
        has_scale: bool = True,
    ) -> None:
        self.sightings, self.places, self.is_local, self.has_scale = (
            sightings,
            places,
            is_local,
            has_scale,
        )
        self.turns: dict[Bundle, float] = {}
        # Points with two solutions that fit equally well.
        self.choices: dict[str, list[complex]] = {}
        self.misfit = 0.0
        for bundles in list(sightings.at.values()) if not is_local else ():
            for bundle in bundles:
                if bundle.is_oriented:
                    self._orient(bundle, 0.0)

    def grow(self, near: Iterable[str]) -> None:
        waiting = deque(near)
        while waiting:
            name = waiting.popleft()
            if name not in self.places:
                continue
            turned = self._orient_around(name)
            for other in dict.fromkeys([*self.sightings.neighbours[name], *turned]):
                if other not in self.places and self._locate(other):
                    waiting.append(other)

    def settle_choices(self, depth: int = _DEEPEST_GUESS) -> None:
        """Follow each of a point's two solutions, and keep one if the other leads to misfits."""
        tried = 0
        while depth and tried < min(
            4, len(undecided := [name for name in self.choices if name not in self.places])
        ):
            name = undecided[tried]
            misfits = self._misfits(name, depth)
            tried += 1
            if max(misfits) > min(misfits) + _WRONG / 2:
                self.places[name], tried = self.choices[name][misfits.index(min(misfits))], 0
                self.grow([name])

    def _misfits(self, name: str, depth: int) -> list[float]:
        """The least misfit that each of a point's solutions leads to."""
        misfits = []
        for place in self.choices[name]:
            trial = self._copy()
            trial.places[name] = place
            trial.grow([name])
            following = next((other for other in trial.choices if other not in trial.places), None)
            misfits.append(
                min(trial._misfits(following, depth - 1))
                if following and depth > 1
                else trial.misfit
            )
        return misfits

    def _copy(self) -> "Frame":
        copy = Frame(self.sightings, dict(self.places), True, self.has_scale)
        copy.is_local, copy.turns, copy.choices, copy.misfit = (
            self.is_local,
            dict(self.turns),
            dict(self.choices),
            self.misfit,
        )
        return copy

    def _orient(self, bundle: Bundle, turn: float) -> list[str]:
        """Carried on through sights back and forth, which piles up less error than coordinates."""
        self.turns[bundle], waiting, reached = turn, deque([bundle]), []
        while waiting:
            known = waiting.popleft()
            reached += [known.station, *known.readings]
            for target in known.readings:
                for other in self.sightings.at[target]:
                    if (
                        other not in self.turns
                        and not other.is_oriented
                        and known.station in other.readings
                    ):
                        self.turns[other] = _middle(self._turns_from_far_ends(other))
                        waiting.append(other)
            for other in self.sightings.at[known.station]:
                shared = next((name for name in other.readings if name in known.readings), None)
                if shared and other not in self.turns and not other.is_oriented:
                    self.turns[other] = (
                        self.turns[known] + known.readings[shared] - other.readings[shared]
                    )
                    waiting.append(other)
        return reached

    def _turns_from_far_ends(self, bundle: Bundle) -> list[float]:
        return [
            self.turns[far] + far.readings[bundle.station] + math.pi - bundle.readings[far.station]
            for far in self.sightings.seeing[bundle.station]
            if far in self.turns and far.station in bundle.readings
        ]

    def _orient_around(self, name: str) -> list[str]:
        reached = []
        for bundle in [*self.sightings.at[name], *self.sightings.seeing[name]]:
            if bundle in self.turns or bundle.is_oriented or bundle.station not in self.places:
                continue
            station = self.places[bundle.station]
            turns = [
                cmath.phase(self.places[target] - station) - reading
                for target, reading in bundle.readings.items()
                if target in self.places
            ]
            if turns:
                reached += self._orient(bundle, _middle(turns))
        return reached

    def _locate(self, name: str) -> bool:
        places, sightings = self.places, self.sightings
        rays = [
            (places[b.station], self.turns[b] + b.readings[name])
            for b in sightings.seeing[name]
            if b in self.turns and b.station in places
        ]
        fans = []
        for bundle in sightings.at[name]:
            seen = [
                (places[target], reading)
                for target, reading in bundle.readings.items()
                if target in places
            ]
            if bundle in self.turns:
                rays += [(place, self.turns[bundle] + reading + math.pi) for place, reading in seen]
            elif len(seen) > 1 and not bundle.is_oriented:
                fans.append(seen)
        circles = [
            (places[other], length)
            for other, length in sightings.lengths[name].items()
            if other in places and self.has_scale
        ]
        ranges = dict(circles)
        found = [
            start + cmath.rect(ranges[start], bearing) for start, bearing in rays if start in ranges
        ][:_MOST_OF_A_KIND]
        found = found or list(_intersections(rays, circles, fans))
        scored = sorted(
            ((_misfit(place, rays, circles, fans), index) for index, place in enumerate(found))
        )
        if not scored:
            return False
        misfit, best = scored[0][0], found[scored[0][1]]
        reach = min(
            abs(best - start)
            for start, _ in [*rays, *circles, *(sight for fan in fans for sight in fan)]
        )
        rivals = [
            found[index]
            for other, index in scored
            if other < misfit + _WRONG / 5 and abs(found[index] - best) > 0.05 * reach
        ]
        # Rivals that both miss something come from a blunder, which the adjustment will find.
        if rivals and misfit < _WRONG / 2:
            self.choices[name] = [best, rivals[0]]
            return False
        places[name] = best
        self.misfit += misfit
        return True


def _intersections(
    rays: list[Ray], circles: list[Circle], fans: list[list[Ray]]
) -> Iterator[complex]:
    rays, ranges, circles = rays[:_MOST_OF_A_KIND], dict(circles), circles[:_MOST_OF_A_KIND]
    found: list[Floats | None] = []
    for (a, first), (b, second) in combinations(rays, 2):
        if a != b and abs(math.sin(first - second)) > _LEAST_CROSSING:
            found.append(intersect_lines(_pair(a), first, _pair(b), second))
    for (a, first), (b, second) in combinations(circles, 2):
        gap = abs(b - a)
        # Circles that just miss each other meet on the line between their centres.
        touching = (
            _pair(a + (b - a) * (first**2 - second**2 + gap**2) / (2 * gap**2)) if gap else None
        )
        found += list(intersect_circles(_pair(a), first, _pair(b), second)) or [touching]
    for start, bearing in rays:
        for centre, radius in circles:
            found += intersect_line_and_circle(_pair(start), bearing, _pair(centre), radius)
    for fan in fans:
        for chosen in [fan, *list(combinations(fan[:_MOST_OF_A_KIND], 3))]:
            targets, readings = zip(*chosen, strict=True)
            lengths = np.array([ranges.get(target, math.nan) for target in targets])
            found.append(
                rough_resection(np.array(list(map(_pair, targets))), np.array(readings), lengths)
            )
    return (complex(*place) for place in found if place is not None and np.isfinite(place).all())


def _misfit(place: complex, rays: list[Ray], circles: list[Circle], fans: list[list[Ray]]) -> float:
    misses = [
        math.remainder(cmath.phase(place - start) - bearing, math.tau) for start, bearing in rays
    ]
    misses += [abs(place - centre) / max(radius, 1e-9) - 1 for centre, radius in circles]
    for fan in fans:
        turns = [cmath.phase(target - place) - reading for target, reading in fan]
        middle = _middle(turns)
        misses += [math.remainder(turn - middle, math.tau) for turn in turns]
    return sum(min(abs(miss), _WRONG) for miss in misses)
