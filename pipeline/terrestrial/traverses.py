"""Finds the traverses among a job's setups, and closes them from their raw angles and sides."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from pipeline.geodesy.angles import wrap_signed
from pipeline.geodesy.cogo import direct, inverse
from pipeline.terrestrial.model import Known, Setup, Sight
from schemas.norms import TraverseClass
from schemas.problems import Problem, error, listing
from schemas.results import TraverseResult
from schemas.units import ARCSECOND, millimetres

# Centring alone leaves this much, which a ratio would not allow a very short traverse.
_LEAST_LIMIT = 0.010


class _Sights:
    def __init__(self, setups: Sequence[Setup]) -> None:
        self.at: dict[str, list[dict[str, Sight]]] = defaultdict(list)
        self.legs: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for setup in setups:
            seen = {s.target: s for s in reversed(setup.sights) if math.isfinite(s.direction)}
            if setup.backsight and math.isfinite(setup.backsight_circle):
                seen.setdefault(
                    setup.backsight,
                    Sight(
                        setup.backsight,
                        setup.backsight_circle,
                        math.nan,
                        math.nan,
                        1,
                        True,
                        "",
                        setup.line,
                    ),
                )
            self.at[setup.name].append(seen)
            for sight in setup.sights:
                if setup.name and sight.target != setup.name and math.isfinite(sight.horizontal):
                    self.legs[setup.name][sight.target].append((sight.horizontal, sight.rise))
                    self.legs[sight.target][setup.name].append((sight.horizontal, -sight.rise))

    def angle(self, at: str, back: str, fore: str) -> float | None:
        """Clockwise, from the last setup that saw both."""
        for seen in reversed(self.at.get(at, ())):
            if back in seen and fore in seen:
                return seen[fore].direction - seen[back].direction
        return None

    def bearing(self, at: str, along: str, known: Mapping[str, Known]) -> float | None:
        """The azimuth from a known station to `along`, by its furthest other known target."""
        found = [
            (float(length), float(bearing) + seen[along].direction - sight.direction)
            for seen in self.at.get(at, ())
            if along in seen
            for name, sight in seen.items()
            if name in known and name not in (at, along)
            for bearing, length in [inverse(known[at].place[:2], known[name].place[:2])]
        ]
        return max(found)[1] if found else None

    def side(self, start: str, end: str) -> tuple[float, float]:
        lengths, rises = np.array(self.legs[start][end]).T
        rises = rises[np.isfinite(rises)]
        return float(np.median(lengths)), float(np.median(rises)) if len(rises) else math.nan


def _routes(sights: _Sights, known: Mapping[str, Known]) -> Iterator[list[str]]:
    """From each known station, the shortest way through new stations to a known point."""
    used: set[frozenset[str]] = set()
    for start in [name for name in sights.at if name in known]:
        for first in sights.legs[start]:
            # A free station that merely sighted the start is not a traverse from it.
            is_sighted = any(first in seen for seen in sights.at[start])
            if (
                first in known
                or first not in sights.at
                or not is_sighted
                or frozenset((start, first)) in used
            ):
                continue
            queue, reached = deque([[start, first]]), {first}
            while queue:
                route = queue.popleft()
                onward = [
                    name
                    for name in sights.legs[route[-1]]
                    if name != route[-2] and sights.angle(route[-1], route[-2], name) is not None
                ]
                if end := next((name for name in onward if name in known), None):
                    used.update(frozenset(leg) for leg in pairwise([*route, end]))
                    yield [*route, end]
                    break
                fresh = [name for name in onward if name in sights.at and name not in reached]
                reached.update(fresh)
                queue.extend([*route, name] for name in fresh)


def close_traverses(
    setups: Sequence[Setup],
    known: Mapping[str, Known],
    classes: Mapping[str, TraverseClass],
    wanted: str,
    scale: float,
) -> tuple[list[TraverseResult], list[Problem]]:
    sights = _Sights(setups)
    results = [
        _close(route, sights, known, classes, wanted, scale) for route in _routes(sights, known)
    ]
    problems = []
    for result in results:
        if not result.passed:
            angular = (
                ""
                if result.angular_misclosure is None
                else (
                    f'{result.angular_misclosure * 3600:.0f}" (limit '
                    f'{result.angular_limit * 3600:.0f}") and '
                )
            )
            setup = next(setup for setup in setups if setup.name == result.stations[0])
            message = (
                f"The traverse {listing(result.stations, most=20)} miscloses by {angular}"
                f"{millimetres(result.linear_misclosure)}, or 1:{result.relative or 0:,.0f} (limit "
                f"1:{result.relative_limit:,.0f}), and fails {wanted}. Remeasure it."
            )
            problems.append(error("traverse_misclosure", message, setup.file, setup.line))
    return results, problems


def _close(
    route: list[str],
    sights: _Sights,
    known: Mapping[str, Known],
    classes: Mapping[str, TraverseClass],
    wanted: str,
    scale: float,
) -> TraverseResult:
    start, end = known[route[0]].place, known[route[-1]].place
    lengths, rises = np.array([sights.side(*leg) for leg in pairwise(route)]).T
    turns = [
        (sights.angle(at, back, fore) or 0.0) - math.pi
        for back, at, fore in zip(route, route[1:], route[2:], strict=False)
    ]
    first = sights.bearing(route[0], route[1], known)
    last = sights.bearing(route[-1], route[-2], known)
    bearings = (first or 0.0) + np.concatenate([[0.0], np.cumsum(turns)])
    closing = sights.angle(route[0], route[-2], route[1]) if route[0] == route[-1] else None
    misclosure, count = math.nan, len(turns) + 2
    if closing is not None:
        misclosure, count = float(wrap_signed(sum(turns) + closing - math.pi)), len(turns) + 1
    elif first is not None and last is not None:
        misclosure = float(wrap_signed(bearings[-1] + math.pi - last))
    bearings -= np.nan_to_num(misclosure) * np.arange(1, len(lengths) + 1) / count
    reached = direct([0, 0], bearings, lengths * scale).sum(axis=0)
    # With no starting direction, only the length of the closing line can be checked.
    linear = float(
        np.linalg.norm(reached - (end - start)[:2])
        if first is not None
        else abs(np.linalg.norm(reached) - np.linalg.norm((end - start)[:2]))
    )
    length = float(lengths.sum())

    def meets(limits: TraverseClass) -> bool:
        too_turned = abs(misclosure) > limits.angular_misclosure * ARCSECOND * math.sqrt(count)
        return not too_turned and linear <= max(length / limits.relative_misclosure, _LEAST_LIMIT)

    return TraverseResult(
        stations=route,
        length=length,
        angles=count,
        angular_misclosure=math.degrees(misclosure),
        angular_limit=classes[wanted].angular_misclosure * math.sqrt(count) / 3600,
        linear_misclosure=linear,
        height_misclosure=float(rises.sum() - (end[2] - start[2])),
        relative=length / linear if linear else None,
        relative_limit=classes[wanted].relative_misclosure,
        meets=next((name for name, limits in classes.items() if meets(limits)), None),
        passed=meets(classes[wanted]),
    )
