"""The ties between a job's sessions: fixed lines, given positions, and marker names.

An adjustment takes all the sessions of one name for one point. Here each session is a point of its
own, and its name is one more tie, which a loop that fails can put in doubt like any other.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.gnss.static.findings import Line, Occupation
from pipeline.network.graph import Graph
from schemas.tables import Floats

# The node that given positions are counted from.
_EARTH = object()


@dataclass(frozen=True, eq=False)
class _Tie:
    """Its geocentric vector in metres, and the covariance in square metres."""

    start: Hashable
    end: Hashable
    vector: Floats
    covariance: Floats


class SetUps:
    """Tied by the `fixed` lines. The ends of the `others` are tied only by their names."""

    def __init__(self, fixed: Sequence[Line], others: Sequence[Line]) -> None:
        self.fixed = fixed
        ends = dict.fromkeys(end for line in (*fixed, *others) for end in (line.base, line.rover))
        exact = np.zeros((3, 3))
        self.names = {end: _Tie(end, end.session.marker, np.zeros(3), exact) for end in ends}
        given = {end.session.marker: end.given for end in ends if end.given is not None}
        self.ties = [
            *map(_tie_of, fixed),
            *self.names.values(),
            *(_Tie(_EARTH, name, place, exact) for name, place in given.items()),
        ]

    def misclosure(self, line: Line) -> tuple[Floats, Floats] | None:
        """A line less the shortest other way between its ends, if any, and the covariance."""
        if (path := self._graph().path(line.base, line.rover)) is None:
            return None
        own = _tie_of(line)
        return (
            own.vector - np.sum([sign * self.ties[at].vector for at, sign in path], axis=0),
            own.covariance + np.sum([self.ties[at].covariance for at, _ in path], axis=0),
        )

    def doubted_by(self, line: Line) -> list[tuple[Occupation, Occupation]]:
        """If a line misses, the sessions whose name alone ties its ends, each with a namesake."""
        path = self._graph().path(line.base, line.rover) or []
        on_path = {self.ties[at] for at, _ in path}
        doubted = []
        for own, tie in self.names.items():
            if tie in on_path and self._graph(tie).path(line.base, line.rover) is None:
                namesakes = [end for end in self.names if end.session.marker == tie.end]
                doubted += [(own, end) for end in namesakes if not is_one_set_up(own, end)][:1]
        return doubted

    def hanging_on(self, own: Occupation) -> list[Line]:
        """The lines that are cut off without a session's name: the side with no given position.

        If neither has one, it is the side with fewer lines.
        """
        tie = self.names[own]
        graph = self._graph(tie)
        sides = []
        for start in (tie.start, tie.end):
            nodes = {start, *(node for node, *_ in graph.reach(start))}
            lines = [line for line in self.fixed if line.base in nodes]
            sides.append((_EARTH in nodes, len(lines), lines))
        return min(sides, key=lambda side: side[:2])[2]

    def _graph(self, without: _Tie | None = None) -> Graph:
        return Graph([(tie.start, tie.end) for tie in self.ties if tie is not without])


def is_one_set_up(early: Occupation, late: Occupation) -> bool:
    """One session, or a permanent station, known by the position that all its headers repeat."""
    position = early.session.position
    is_permanent = early.given is not None and position is not None
    return early is late or (is_permanent and position == late.session.position)


def _tie_of(line: Line) -> _Tie:
    assert line.baseline.vector is not None and line.baseline.covariance is not None
    return _Tie(line.base, line.rover, line.baseline.vector, line.baseline.covariance)
