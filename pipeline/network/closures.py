"""The field checks that need no adjustment: triangles, horizons, poles and GNSS loops.

Each is a condition equation of classical triangulation, or a sum of vectors. Its limit comes from
propagating the stated errors of its observations, taken as independent. Angles are in radians.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pipeline.network.graph import Edge, Graph, nodes_of, short_cycles
from schemas.network import VECTOR_KINDS, Network
from schemas.tables import Row, rows_of

# A misclosure may reach this many of its standard errors.
LIMIT_IN_SIGMAS = 2.5
# The usual rule for GNSS control: a loop closes to 1:20,000 of its length.
_LOOP_RATIO = 20_000
# The sine rule is not linear enough for a triangle with an angle within about a degree of flat.
_LEAST_SINE = 0.02
# The angles of a cycle at a station add up to nothing or to a full turn. A sum over this many
# radians is the full turn.
_FULL_TURN_FROM = 1


@dataclass(frozen=True)
class Closure:
    """A figure's misclosure, and the largest that it may be.

    Both are in radians for a triangle or horizon, a ratio for a pole, and in metres for a loop.
    """

    kind: str
    points: list[str]
    misclosure: float
    limit: float

    @property
    def passed(self) -> bool:
        return abs(self.misclosure) <= self.limit


@dataclass(frozen=True)
class _Derived:
    """A value computed from observations, and its derivative by each one's row."""

    value: float
    derivatives: dict[int, float]


def _combined(value: float, *terms: tuple[float, _Derived]) -> _Derived:
    """A function of other values, by the chain rule. Each term comes with the derivative by it."""
    derivatives: dict[int, float] = defaultdict(float)
    for factor, term in terms:
        for row, derivative in term.derivatives.items():
            derivatives[row] += factor * derivative
    return _Derived(value, derivatives)


class Angles:
    """The angles that a network's directions and angles give at each station.

    Each station has a graph whose nodes are its targets and the zeros of its sets, and whose edges
    are its observations. The angle between two targets is the sum along a path. `linked` has the
    points that each point sights or is sighted from.
    """

    def __init__(self, network: Network) -> None:
        self.rows = rows_of(network.observations[network.of_kind("direction", "angle")])
        self.edges: list[Edge] = [(row["back"] or row["set"], row["to"]) for row in self.rows]
        self.stations: dict[str, Graph] = defaultdict(Graph)
        self.linked: dict[str, set[str]] = defaultdict(set)
        for index, row in enumerate(self.rows):
            self.stations[row["from"]].add(index, *self.edges[index])
            for name in filter(None, (row["back"], row["to"])):
                self.linked[row["from"]].add(name)
                self.linked[name].add(row["from"])

    def along(self, path: list[tuple[int, int]]) -> _Derived:
        """The clockwise angle that a path through a station's graph adds up to."""
        return _Derived(sum(sign * self.rows[row]["value"] for row, sign in path), dict(path))

    def inner(self, at: str, first: str, second: str) -> _Derived | None:
        """The angle of at most half a turn between two targets, if it was measured."""
        path = self.stations[at].path(first, second) if at in self.stations else None
        if not path:
            return None
        turn = self.along(path)
        signed = math.remainder(turn.value, math.tau)
        return _combined(abs(signed), (math.copysign(1, signed), turn))

    def closure(self, kind: str, points: list[str], total: _Derived) -> Closure:
        """A misclosure with its limit, propagated from the observations in it."""
        terms = (slope * self.rows[row]["sigma"] for row, slope in total.derivatives.items())
        return Closure(kind, points, total.value, LIMIT_IN_SIGMAS * math.hypot(*terms))

    def triangles(self) -> Iterator[dict[str, _Derived | None]]:
        """Each triangle with at least two measured angles, as the angle at each of its corners."""
        for a in sorted(self.linked):
            # Only later names, so that each triangle comes once. A side shot is in no triangle.
            candidates = sorted(
                name
                for name in self.linked[a]
                if name > a and (name in self.stations or self.linked[name] - {a})
            )
            for b, c in combinations(candidates, 2):
                if c not in self.linked[b]:
                    continue
                corners = {a: self.inner(a, b, c), b: self.inner(b, c, a), c: self.inner(c, a, b)}
                if sum(angle is not None for angle in corners.values()) >= 2:
                    yield corners


def angle_closures(network: Network) -> list[Closure]:
    """Every triangle, horizon and pole condition. A triangle's angles must add up to pi."""
    angles = Angles(network)
    closures = []
    # For each point, the other two corners of every triangle that it is in.
    around: dict[str, list[dict[str, _Derived]]] = defaultdict(list)
    for corners in angles.triangles():
        measured = [angle for angle in corners.values() if angle]
        excess = _combined(
            sum(angle.value for angle in measured) - math.pi, *((1.0, angle) for angle in measured)
        )
        if len(measured) == 3:
            closures.append(angles.closure("triangle", list(corners), excess))
        # An unmeasured angle is half a turn less the other two, whose errors it takes reversed.
        whole = {
            name: angle or _combined(-excess.value, (-1.0, excess))
            for name, angle in corners.items()
        }
        if all(math.sin(angle.value) > _LEAST_SINE for angle in whole.values()):
            for pole in whole:
                around[pole].append({name: angle for name, angle in whole.items() if name != pole})
    return [*closures, *_horizons(angles), *_poles(angles, around)]


def _horizons(angles: Angles) -> Iterator[Closure]:
    """The angles measured around a station must add up to a whole number of turns."""
    by_station = defaultdict(list)
    for index, row in enumerate(angles.rows):
        if row["kind"] == "angle":
            by_station[row["from"]].append(index)
    for station, rows in by_station.items():
        edges = [angles.edges[row] for row in rows]
        for cycle in short_cycles(edges):
            total = angles.along([(rows[index], sign) for index, sign in cycle])
            # Count a full turn clockwise, so that angles which are too large misclose positively.
            sense = math.copysign(1, total.value) if abs(total.value) > _FULL_TURN_FROM else 1
            closed = _combined(math.remainder(sense * total.value, math.tau), (sense, total))
            yield angles.closure(
                "horizon", [station, *map(str, nodes_of(cycle, edges)[:-1])], closed
            )


def _poles(angles: Angles, around: dict[str, list[dict[str, _Derived]]]) -> Iterator[Closure]:
    """A side carried round a pole by the sine rule must return to its own length.

    The misclosure is the sum of ln(sin A) - ln(sin B) over the triangles of the ring, where A and B
    are the two angles away from the pole. The derivative of ln(sin A) is cot A.
    """
    figures: set[frozenset[Hashable]] = set()
    for pole, triangles in around.items():
        edges: list[Edge] = [(first, second) for first, second in map(list, triangles)]
        for cycle in short_cycles(edges):
            ring = nodes_of(cycle, edges)[:-1]
            # A braced quadrilateral has one such condition, whichever corner is the pole.
            if (figure := frozenset([pole, *ring])) in figures:
                continue
            figures.add(figure)
            terms = [
                (sign * side, angle)
                for index, sign in cycle
                for side, angle in zip((1, -1), triangles[index].values(), strict=True)
            ]
            logarithm = sum(factor * math.log(math.sin(angle.value)) for factor, angle in terms)
            total = _combined(
                logarithm, *((factor / math.tan(angle.value), angle) for factor, angle in terms)
            )
            yield angles.closure("pole", [pole, *map(str, ring)], total)


def ferrero(closures: list[Closure]) -> float:
    """The standard error of one angle, in radians, from the misclosures W of n triangles.

    Ferrero's formula: sqrt(sum(W^2) / 3n). NaN if there are no triangles.

    >>> ferrero([Closure("triangle", [], 3.0, 9.0), Closure("triangle", [], -3.0, 9.0)]) == 3**0.5
    True
    """
    squares = [closure.misclosure**2 for closure in closures if closure.kind == "triangle"]
    return math.sqrt(sum(squares) / (3 * len(squares))) if squares else math.nan


def vector_loops(network: Network) -> list[Closure]:
    """The length, in metres, by which each loop of GNSS vectors fails to close.

    A loop may misclose by 1:20,000 of its length or by what its vectors' errors allow, whichever
    is more.
    """
    vectors = _whole_vectors(network)
    edges = [vector["ends"] for vector in vectors]
    closures = []
    for cycle in short_cycles(edges):
        legs = np.array([sign * vectors[index]["parts"] for index, sign in cycle])
        length = float(np.linalg.norm(legs, axis=1).sum())
        sigma = math.sqrt(sum(vectors[index]["variance"] for index, _ in cycle))
        points = list(map(str, nodes_of(cycle, edges)[:-1]))
        misclosure = float(np.linalg.norm(legs.sum(axis=0)))
        limit = max(length / _LOOP_RATIO, LIMIT_IN_SIGMAS * sigma)
        closures.append(Closure("loop", points, misclosure, limit))
    return closures


def _whole_vectors(network: Network) -> list[Row]:
    """Each vector put together from its components' rows, with the sum of their variances."""
    vectors: dict[int, Row] = {}
    for row in rows_of(network.observations[network.of_kind(*VECTOR_KINDS)]):
        vector = vectors.setdefault(
            row["record"], {"ends": (row["from"], row["to"]), "parts": np.zeros(3), "variance": 0.0}
        )
        vector["parts"][VECTOR_KINDS.index(row["kind"])] = row["value"]
        vector["variance"] += row["sigma"] ** 2
    return list(vectors.values())
