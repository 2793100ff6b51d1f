"""Finds the traverses among some observations, and closes them from their raw angles and sides."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from itertools import pairwise
from statistics import median

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import azimuth, wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from pipeline.network.sightings import Sightings
from schemas.network import Scale
from schemas.norms import TraverseClass
from schemas.problems import Problem, error, listing
from schemas.results import TraverseResult
from schemas.tables import Floats, rows_of
from schemas.units import ARCSECOND, millimetres
from schemas.verdicts import PASS, Verdict, all_of, judge

# Metres. Centring alone leaves this much, which a ratio would not allow a very short traverse.
_LEAST_LIMIT = 0.010


class Traverses:
    """`known` gives the north, east and height of the points that a traverse may end on."""

    def __init__(
        self, observations: pd.DataFrame, known: Mapping[str, Floats], scale: Scale | None
    ) -> None:
        # Side shots are most of a job, and no traverse passes through them.
        ends = {*observations["from"].unique(), *known}
        self.observations = observations[
            observations["to"].isin(ends) | (observations["kind"] == "angle")
        ]
        self.sightings = Sightings(self.observations)
        self.stations = [name for name, bundles in self.sightings.at.items() if bundles]
        self.known = known
        self.scale = scale
        self.rises: dict[tuple[str, str], list[float]] = defaultdict(list)
        rises = self.observations[self.observations["kind"] == "dh"]
        for row in rows_of(rises[rises["sight"] >= 0]):
            self.rises[row["from"], row["to"]].append(row["value"])
            self.rises[row["to"], row["from"]].append(-row["value"])

    def routes(self) -> Iterator[list[str]]:
        """From each known station, the shortest way through new stations to a known point."""
        used: set[frozenset[str]] = set()
        new_stations = set(self.stations) - set(self.known)
        for start in (name for name in self.stations if name in self.known):
            # A free station that merely sighted the start is not a traverse from it.
            sighted = [name for bundle in self.sightings.at[start] for name in bundle.readings]
            for first in self.sightings.lengths[start]:
                is_new = first in new_stations and frozenset((start, first)) not in used
                if (
                    is_new
                    and first in sighted
                    and (route := self._onward(start, first, new_stations))
                ):
                    used.update(frozenset(leg) for leg in pairwise(route))
                    yield route

    def close(
        self, classes: Mapping[str, TraverseClass], wanted: str
    ) -> tuple[list[TraverseResult], list[Problem]]:
        """Each traverse against the `wanted` class, and an error for each that fails it."""
        results = [self._close(route, classes, wanted) for route in self.routes()]
        return results, [self._failure(result, wanted) for result in results if not result.passed]

    def _onward(self, start: str, first: str, new_stations: set[str]) -> list[str] | None:
        waiting = deque([[start, first]])
        reached = {first}
        while waiting:
            route = waiting.popleft()
            back, at = route[-2:]
            onward = [
                name
                for name in self.sightings.lengths[at]
                if name != back and math.isfinite(self._angle(at, back, name))
            ]
            if end := next((name for name in onward if name in self.known), None):
                return [*route, end]
            fresh = [name for name in onward if name in new_stations and name not in reached]
            reached.update(fresh)
            waiting.extend([*route, name] for name in fresh)
        return None

    def _angle(self, at: str, back: str, fore: str) -> float:
        """Clockwise, in radians; NaN if it was not measured."""
        for bundle in self.sightings.at[at]:
            if back in bundle.readings and fore in bundle.readings:
                return bundle.readings[fore] - bundle.readings[back]
        return math.nan

    def _bearing(self, at: str, along: str) -> float:
        """The azimuth from a known station to `along`, by its furthest other known target."""
        found = [(0.0, math.nan)]
        for bundle in self.sightings.at[at]:
            for name in bundle.readings if along in bundle.readings else ():
                if name in self.known and name not in (at, along):
                    bearing, length = inverse(self.known[at][:2], self.known[name][:2])
                    turn = bundle.readings[along] - bundle.readings[name]
                    found.append((float(length), float(bearing) + turn))
        return max(found)[1]

    def _close(
        self, route: list[str], classes: Mapping[str, TraverseClass], wanted: str
    ) -> TraverseResult:
        start, end = self.known[route[0]], self.known[route[-1]]
        lengths = np.array([self.sightings.lengths[a][b] for a, b in pairwise(route)])
        rises = np.array([median(self.rises.get(leg) or [math.nan]) for leg in pairwise(route)])
        first = self._bearing(route[0], route[1])
        bearings, angular, angles = self._carried_bearings(route, first)
        if math.isnan(first) and route[0] != route[-1]:
            # With no starting direction, only the length of the closing line can be checked.
            bearings += azimuth((end - start)[:2]) - azimuth(
                direct([0, 0], bearings, lengths).sum(0)
            )
        steps = np.column_stack([direct([0, 0], bearings, lengths), np.nan_to_num(rises)])
        if self.scale is not None:
            ends = start + np.cumsum(steps, axis=0)
            steps[:, :2] *= self.scale.along(ends - steps, ends).factor[:, None]
        linear = float(np.linalg.norm(steps[:, :2].sum(axis=0) - (end - start)[:2]))
        length = float(lengths.sum())

        def verdict(limits: TraverseClass) -> Verdict:
            parts = [judge(linear, max(length / limits.relative_misclosure, _LEAST_LIMIT))]
            # A traverse that is not oriented at both ends has no angular misclosure to judge.
            if math.isfinite(angular):
                parts.append(judge(angular, limits.angular_misclosure * ARCSECOND * angles**0.5))
            return all_of(*parts)

        return TraverseResult(
            stations=route,
            length=length,
            angles=angles,
            angular_misclosure=math.degrees(angular),
            angular_limit=classes[wanted].angular_misclosure * math.sqrt(angles) / 3600,
            linear_misclosure=linear,
            height_misclosure=float(rises.sum() - (end[2] - start[2])),
            relative=length / linear if linear else None,
            relative_limit=classes[wanted].relative_misclosure,
            meets=next((name for name, limits in classes.items() if verdict(limits) == PASS), None),
            passed=verdict(classes[wanted]) == PASS,
        )

    def _carried_bearings(self, route: list[str], first: float) -> tuple[Floats, float, int]:
        """The sides' corrected azimuths, the angular misclosure, and the number of its angles."""
        corners = zip(route, route[1:], route[2:], strict=False)
        turns = [self._angle(at, back, fore) - math.pi for back, at, fore in corners]
        carried = np.concatenate([[0.0], np.cumsum(turns)])
        closing = self._angle(route[0], route[-2], route[1]) if route[0] == route[-1] else math.nan
        if math.isfinite(closing):
            angles = len(turns) + 1
            misclosure = carried[-1] + closing - math.pi
        else:
            angles = len(turns) + 2
            misclosure = first + carried[-1] + math.pi - self._bearing(route[-1], route[-2])
        misclosure = float(wrap_signed(misclosure))
        shares = np.nan_to_num(misclosure) * np.arange(1, len(carried) + 1) / angles
        return np.nan_to_num(first) + carried - shares, misclosure, angles

    def _failure(self, result: TraverseResult, wanted: str) -> Problem:
        angular = ""
        if result.angular_misclosure is not None:
            angular = (
                f'{result.angular_misclosure * 3600:.0f}" '
                f'(limit {result.angular_limit * 3600:.0f}") and '
            )
        message = (
            f"The traverse {listing(result.stations, most=20)} miscloses by {angular}"
            f"{millimetres(result.linear_misclosure)}, or 1:{result.relative or 0:,.0f} (limit "
            f"1:{result.relative_limit:,.0f}), and fails {wanted}. Remeasure it."
        )
        first = rows_of(self.observations[self.observations["from"] == result.stations[0]])[0]
        return error("traverse_misclosure", message, first["file"], first["line"])
