"""Approximate plan coordinates, grown outward from known points.

Each new point takes, of all its polar, intersection and resection solutions, the one that best
fits its other observations, so that one wrong observation seldom misplaces it.

A place is the complex number north + i east, in metres, so its phase is an azimuth in radians.
A bundle's turn is its orientation: the angle to add to a reading to make it an azimuth.
"""

import cmath
import copy
import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, combinations
from statistics import median_low

import numpy as np

from pipeline.geodesy.cogo import intersect_circles, intersect_line_and_circle, intersect_lines
from pipeline.geodesy.resection import rough_resection
from pipeline.network.sightings import Bundle, Sightings
from schemas.tables import Floats

# A known place, and the azimuth from it to the new point.
Ray = tuple[complex, float]
# A known place, and the distance from it to the new point.
Circle = tuple[complex, float]
# The known places sighted from the new point, each with its reading on one unoriented circle.
DirectionSet = list[tuple[complex, float]]

# Solutions come from pairs and triples of observations, so only this many of each kind are used.
_MOST_OF_A_KIND = 5
# Misses are relative to the sight's length. Beyond this one, a miss counts the same at any size.
_WRONG = 0.01
# A misfit under half of one wrong observation's can be put down to errors of measurement.
_NOISE = _WRONG / 2
# A second solution is a rival if its misfit is within this of the best one's, and it is further
# from the best than this share of the shortest sight.
_RIVAL_MISFIT = _WRONG / 5
_RIVAL_SEPARATION = 0.05
# Rays that cross with a smaller sine (about half a degree) give no usable intersection.
_LEAST_CROSSING = 0.01
# In metres. It stands in for a distance of zero, which a miss cannot be divided by.
_LEAST_RADIUS = 1e-9
# Each guess doubles the work, so these bound how many are chained and how many tried in vain.
_DEEPEST_GUESS = 4
_MOST_FRUITLESS_GUESSES = 4


def _pair(place: complex) -> Floats:
    return np.array([place.real, place.imag])


def _middle(turns: list[float]) -> float:
    """The median of angles, which may lie either side of zero."""
    return turns[0] + median_low(math.remainder(turn - turns[0], math.tau) for turn in turns)


class Frame:
    """The points placed so far in one coordinate frame, and the bundles oriented in it.

    A frame that `is_local` has axes of its own, so observed azimuths mean nothing in it. One
    without `has_scale` has an arbitrary size, so observed distances mean nothing in it.
    """

    def __init__(
        self,
        sightings: Sightings,
        places: dict[str, complex],
        is_local: bool = False,
        has_scale: bool = True,
    ) -> None:
        self.sightings = sightings
        self.places = places
        self.is_local = is_local
        self.has_scale = has_scale
        self.turns: dict[Bundle, float] = {}
        # Points with two solutions that fit equally well.
        self.choices: dict[str, list[complex]] = {}
        self.misfit = 0.0
        if not is_local:
            for bundle in list(chain.from_iterable(sightings.at.values())):
                if bundle.is_oriented:
                    self._orient(bundle, 0.0)

    def grow(self, near: Iterable[str]) -> None:
        """Place every point that can be reached, starting beside the placed points in `near`."""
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
        fruitless = 0
        while depth and fruitless < _MOST_FRUITLESS_GUESSES:
            undecided = [name for name in self.choices if name not in self.places]
            if fruitless >= len(undecided):
                return
            name = undecided[fruitless]
            misfits = self._misfits(name, depth)
            fruitless += 1
            if max(misfits) > min(misfits) + _NOISE:
                self.places[name] = self.choices[name][misfits.index(min(misfits))]
                self.grow([name])
                fruitless = 0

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
        trial = copy.copy(self)
        trial.places = dict(self.places)
        trial.turns = dict(self.turns)
        trial.choices = dict(self.choices)
        return trial

    def _orient(self, bundle: Bundle, turn: float) -> list[str]:
        """Orient a bundle and all that follow from it, and return the points that they touch.

        The orientation is carried through reciprocal sights, and through targets that two bundles
        of one station share. That gathers less error than orienting on approximate coordinates.
        """
        self.turns[bundle] = turn
        waiting = deque([bundle])
        reached = []
        while waiting:
            known = waiting.popleft()
            reached += [known.station, *known.readings]
            for target in known.readings:
                for other in self.sightings.at[target]:
                    if self._needs_orienting(other) and known.station in other.readings:
                        self.turns[other] = _middle(self._turns_from_far_ends(other))
                        waiting.append(other)
            for other in self.sightings.at[known.station]:
                shared = next((name for name in other.readings if name in known.readings), None)
                if shared and self._needs_orienting(other):
                    azimuth = self.turns[known] + known.readings[shared]
                    self.turns[other] = azimuth - other.readings[shared]
                    waiting.append(other)
        return reached

    def _needs_orienting(self, bundle: Bundle) -> bool:
        return bundle not in self.turns and not bundle.is_oriented

    def _turns_from_far_ends(self, bundle: Bundle) -> list[float]:
        """The bundle's orientation by each reciprocal sight, whose azimuths differ by pi."""
        return [
            self.turns[far] + far.readings[bundle.station] + math.pi - bundle.readings[far.station]
            for far in self.sightings.seeing[bundle.station]
            if far in self.turns and far.station in bundle.readings
        ]

    def _orient_around(self, name: str) -> list[str]:
        """Orient, on placed targets, the bundles at a placed point and those that sight it."""
        reached = []
        for bundle in [*self.sightings.at[name], *self.sightings.seeing[name]]:
            if not self._needs_orienting(bundle) or bundle.station not in self.places:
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

    def _loci(self, name: str) -> tuple[list[Ray], list[Circle], list[DirectionSet]]:
        """What the observations between a new point and the placed ones say of where it is."""
        places = self.places
        rays = [
            (places[bundle.station], self.turns[bundle] + bundle.readings[name])
            for bundle in self.sightings.seeing[name]
            if bundle in self.turns and bundle.station in places
        ]
        direction_sets = []
        for bundle in self.sightings.at[name]:
            seen = [
                (places[target], reading)
                for target, reading in bundle.readings.items()
                if target in places
            ]
            if bundle in self.turns:
                rays += [(place, self.turns[bundle] + reading + math.pi) for place, reading in seen]
            elif len(seen) > 1 and not bundle.is_oriented:
                direction_sets.append(seen)
        circles = [
            (places[other], length)
            for other, length in self.sightings.lengths[name].items()
            if other in places and self.has_scale
        ]
        return rays, circles, direction_sets

    def _locate(self, name: str) -> bool:
        """Place a point and return True, if it has one best solution. Two go into `choices`."""
        rays, circles, direction_sets = self._loci(name)
        found = _polar_solutions(rays, circles) or list(
            _intersections(rays, circles, direction_sets)
        )
        if not found:
            return False
        scored = sorted(
            (_misfit(place, rays, circles, direction_sets), index)
            for index, place in enumerate(found)
        )
        misfit, best_index = scored[0]
        best = found[best_index]
        shortest_sight = min(
            abs(best - known) for known, _ in chain(rays, circles, *direction_sets)
        )
        rivals = [
            found[index]
            for other, index in scored
            if other < misfit + _RIVAL_MISFIT
            and abs(found[index] - best) > _RIVAL_SEPARATION * shortest_sight
        ]
        # Rivals that both miss something come from a blunder, which the adjustment will find.
        if rivals and misfit < _NOISE:
            self.choices[name] = [best, rivals[0]]
            return False
        self.places[name] = best
        self.misfit += misfit
        return True


def _polar_solutions(rays: list[Ray], circles: list[Circle]) -> list[complex]:
    """The places given by an azimuth and a distance from the same known point."""
    ranges = dict(circles)
    found = [
        start + cmath.rect(ranges[start], bearing) for start, bearing in rays if start in ranges
    ]
    return found[:_MOST_OF_A_KIND]


def _intersections(
    rays: list[Ray], circles: list[Circle], direction_sets: list[DirectionSet]
) -> Iterator[complex]:
    """The places given by two rays, two circles, a ray and a circle, or a resection."""
    ranges = dict(circles)
    rays = rays[:_MOST_OF_A_KIND]
    circles = circles[:_MOST_OF_A_KIND]
    found: list[Floats | None] = []
    for (a, first), (b, second) in combinations(rays, 2):
        if a != b and abs(math.sin(first - second)) > _LEAST_CROSSING:
            found.append(intersect_lines(_pair(a), first, _pair(b), second))
    for one, other in combinations(circles, 2):
        found += _circles_meet(one, other)
    for start, bearing in rays:
        for centre, radius in circles:
            found += intersect_line_and_circle(_pair(start), bearing, _pair(centre), radius)
    for directions in direction_sets:
        # The whole set, then its triples, of which some will be free of any one blunder.
        for chosen in [directions, *combinations(directions[:_MOST_OF_A_KIND], 3)]:
            targets, readings = zip(*chosen, strict=True)
            lengths = np.array([ranges.get(target, math.nan) for target in targets])
            found.append(
                rough_resection(np.array(list(map(_pair, targets))), np.array(readings), lengths)
            )
    return (complex(*place) for place in found if place is not None and np.isfinite(place).all())


def _circles_meet(first: Circle, second: Circle) -> list[Floats]:
    """Circles that miss each other are taken to meet on the line through their centres."""
    a, a_radius = first
    b, b_radius = second
    gap = abs(b - a)
    if not gap:
        return []
    crossings = intersect_circles(_pair(a), a_radius, _pair(b), b_radius)
    return crossings or [_pair(a + (b - a) * (a_radius**2 - b_radius**2 + gap**2) / (2 * gap**2))]


def _misfit(
    place: complex, rays: list[Ray], circles: list[Circle], direction_sets: list[DirectionSet]
) -> float:
    """The sum of a place's misses, each in radians or as a share of its distance, and capped."""
    misses = [
        math.remainder(cmath.phase(place - start) - bearing, math.tau) for start, bearing in rays
    ]
    misses += [abs(place - centre) / max(radius, _LEAST_RADIUS) - 1 for centre, radius in circles]
    for directions in direction_sets:
        turns = [cmath.phase(target - place) - reading for target, reading in directions]
        middle = _middle(turns)
        misses += [math.remainder(turn - middle, math.tau) for turn in turns]
    return sum(min(abs(miss), _WRONG) for miss in misses)
