"""The field checks that need no adjustment: triangles, horizons, poles and GNSS loops."""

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
# By the handbook's rule for GNSS control.
_LOOP_RATIO = 20_000


@dataclass(frozen=True)
class Closure:
    """In radians for a triangle or horizon, as a ratio for a pole, in metres for a loop."""

    kind: str
    points: list[str]
    misclosure: float
    limit: float

    @property
    def passed(self) -> bool:
        return abs(self.misclosure) <= self.limit


@dataclass(frozen=True)
class _Sum:
    """A value, and its slope by each observation that it is made from."""

    value: float
    slopes: dict[int, float]


def _combined(value: float, *terms: tuple[float, _Sum]) -> _Sum:
    slopes: dict[int, float] = defaultdict(float)
    for factor, term in terms:
        for row, slope in term.slopes.items():
            slopes[row] += factor * slope
    return _Sum(value, slopes)


class Angles:
    """The angles that a network's directions and angles give at each station."""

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

    def along(self, path: list[tuple[int, int]]) -> _Sum:
        return _Sum(sum(sign * self.rows[row]["value"] for row, sign in path), dict(path))

    def inner(self, at: str, first: str, second: str) -> _Sum | None:
        path = self.stations[at].path(first, second) if at in self.stations else None
        if not path:
            return None
        turn = self.along(path)
        signed = math.remainder(turn.value, math.tau)
        return _combined(abs(signed), (math.copysign(1, signed), turn))

    def closure(self, kind: str, points: list[str], total: _Sum) -> Closure:
        sigma = math.hypot(
            *(slope * self.rows[row]["sigma"] for row, slope in total.slopes.items())
        )
        return Closure(kind, points, total.value, LIMIT_IN_SIGMAS * sigma)

    def triangles(self) -> Iterator[dict[str, _Sum | None]]:
        """Those with at least two measured angles, each by its corner."""
        for a in sorted(self.linked):
            for b, c in combinations(
                sorted(
                    name
                    for name in self.linked[a]
                    if name > a and (name in self.stations or self.linked[name] - {a})
                ),
                2,
            ):
                if c in self.linked[b]:
                    corners = {
                        a: self.inner(a, b, c),
                        b: self.inner(b, c, a),
                        c: self.inner(c, a, b),
                    }
                    if sum(angle is not None for angle in corners.values()) > 1:
                        yield corners


def angle_closures(network: Network) -> list[Closure]:
    angles, closures = Angles(network), []
    around: dict[str, list[dict[str, _Sum]]] = defaultdict(list)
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
        if all(math.sin(angle.value) > 0.02 for angle in whole.values()):
            for pole in whole:
                around[pole].append({name: angle for name, angle in whole.items() if name != pole})
    return [*closures, *_horizons(angles), *_poles(angles, around)]


def _horizons(angles: Angles) -> Iterator[Closure]:
    by_station = defaultdict(list)
    for index, row in enumerate(angles.rows):
        if row["kind"] == "angle":
            by_station[row["from"]].append(index)
    for station, rows in by_station.items():
        edges = [angles.edges[row] for row in rows]
        for cycle in short_cycles(edges):
            total = angles.along([(rows[index], sign) for index, sign in cycle])
            sense = math.copysign(1, total.value) if abs(total.value) > 1 else 1
            closed = _combined(math.remainder(sense * total.value, math.tau), (sense, total))
            yield angles.closure(
                "horizon", [station, *map(str, nodes_of(cycle, edges)[:-1])], closed
            )


def _poles(angles: Angles, around: dict[str, list[dict[str, _Sum]]]) -> Iterator[Closure]:
    """A side carried round a pole by the sine rule must return to its own length."""
    figures: set[frozenset[Hashable]] = set()
    for pole, triangles in around.items():
        edges: list[Edge] = [(next(iter(corners)), list(corners)[1]) for corners in triangles]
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
    """The error of one angle that the triangles show, in radians."""
    squares = [closure.misclosure**2 for closure in closures if closure.kind == "triangle"]
    return math.sqrt(sum(squares) / (3 * len(squares))) if squares else math.nan


def vector_loops(network: Network) -> list[Closure]:
    """A loop may misclose by 1:20,000 of its length, or by what its vectors' errors allow."""
    vectors: dict[int, Row] = {}
    for row in rows_of(network.observations[network.of_kind(*VECTOR_KINDS)]):
        vector = vectors.setdefault(
            row["record"], {"ends": (row["from"], row["to"]), "parts": np.zeros(3), "variance": 0.0}
        )
        vector["parts"][VECTOR_KINDS.index(row["kind"])] = row["value"]
        vector["variance"] += row["sigma"] ** 2
    listed = list(vectors.values())
    edges, closures = [vector["ends"] for vector in listed], []
    for cycle in short_cycles(edges):
        parts = np.array([sign * listed[index]["parts"] for index, sign in cycle])
        sigma = math.sqrt(sum(listed[index]["variance"] for index, _ in cycle))
        limit = max(
            float(np.linalg.norm(parts, axis=1).sum()) / _LOOP_RATIO, LIMIT_IN_SIGMAS * sigma
        )
        closures.append(
            Closure(
                "loop",
                list(map(str, nodes_of(cycle, edges)[:-1])),
                float(np.linalg.norm(parts.sum(axis=0))),
                limit,
            )
        )
    return closures
