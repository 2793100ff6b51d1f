"""Where levelled lines meet, at their ends or in mid-line.

Crews count turning points anew in each line, so a shared name alone does not make a junction.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from schemas.tables import Row, rows_of

_TURNING_POINT = re.compile(r"(?:TP|CP|WP|ZD|ТП|ПТ|[TVXZТХ])[-_. ]?\d+", re.IGNORECASE)
# Metres. Two visits to one mark agree within this before any adjustment.
_SAME_MARK = 0.02


class Visit(NamedTuple):
    """`height` is above the start of its levelled line, in metres."""

    line: int
    height: float


# By the name of the mark.
Visits = dict[str, list[Visit]]


class Junctions(NamedTuple):
    """`links` are the intermediate sights, by file and line, that alone tie a line to the rest."""

    names: set[str]
    links: set[tuple[str, int]]


class _Parts:
    """The lines that are joined so far, each with its start's height in its part (union-find)."""

    def __init__(self, count: int) -> None:
        self.part = list(range(count))
        self.start = [0.0] * count
        self.members = [[line] for line in range(count)]
        self.has_benchmark = [False] * count

    def height(self, visit: Visit) -> float:
        return self.start[visit.line] + visit.height

    def is_tied(self, visit: Visit) -> bool:
        return self.has_benchmark[self.part[visit.line]]

    def tie(self, visit: Visit) -> None:
        self.has_benchmark[self.part[visit.line]] = True

    def join(self, visits: Sequence[Visit]) -> None:
        for visit in visits[1:]:
            small, large = sorted(
                (visits[0], visit), key=lambda own: len(self.members[self.part[own.line]])
            )
            old, new = self.part[small.line], self.part[large.line]
            if old != new:
                shift = self.height(large) - self.height(small)
                for line in self.members[old]:
                    self.part[line] = new
                    self.start[line] += shift
                self.members[new] += self.members[old]
                self.has_benchmark[new] |= self.has_benchmark[old]

    def agree(self, visits: Sequence[Visit]) -> bool:
        """Whether the visits from each part are at one height."""
        first: dict[int, float] = {}
        return all(
            abs(first.setdefault(self.part[visit.line], self.height(visit)) - self.height(visit))
            < _SAME_MARK
            for visit in visits
        )


def find_junctions(
    lines: Sequence[Row], setups: Sequence[pd.DataFrame | None], benchmarks: Collection[str]
) -> Junctions:
    """`setups` has each line's set-ups, or None where only its ends count."""
    ends, passed, sights = _visits(lines, setups)
    names = {*benchmarks, *(name for name in ends if not name.isdigit())}
    nodes = {name: list(visits) for name, visits in ends.items()}
    for name in names & passed.keys():
        nodes.setdefault(name, []).extend(passed[name])
    parts = _Parts(len(lines))
    for name, visits in nodes.items():
        parts.join(visits)
        if name in benchmarks:
            parts.tie(visits[0])

    names |= _met_in_mid_line(passed, names, parts)

    links = set()
    for row, visit in sights:
        name = row["to"]
        if name in names and _ties_by_sight(visit, nodes.get(name) or passed.get(name), parts):
            links.add((row["file"], row["line"]))
            # Cut at the backsight too, so that the link gets its share of the line's correction.
            if len(passed.get(row["from"], ())) == 1 and row["from"] not in ends:
                names.add(row["from"])
    return Junctions(names, links)


def _visits(
    lines: Sequence[Row], setups: Sequence[pd.DataFrame | None]
) -> tuple[Visits, Visits, list[tuple[Row, Visit]]]:
    """The visits at lines' ends, those at turning points, and the intermediate sights."""
    ends: Visits = defaultdict(list)
    passed: Visits = defaultdict(list)
    sights: list[tuple[Row, Visit]] = []
    for number, (line, own) in enumerate(zip(lines, setups, strict=True)):
        ends[line["from"]].append(Visit(number, 0.0))
        ends[line["to"]].append(Visit(number, line["dh"]))
        rows = [] if own is None else list(rows_of(own))
        chain = [row for row in rows if not row["intermediate"]]
        start = chain[0]["height"] - chain[0]["dh"] if chain else 0.0
        for row in chain[:-1]:
            passed[row["to"]].append(Visit(number, row["height"] - start))
        sights += [
            (row, Visit(number, row["height"] - start)) for row in rows if row["intermediate"]
        ]
    return ends, passed, sights


def _met_in_mid_line(passed: Visits, known: Collection[str], parts: _Parts) -> set[str]:
    """The turning points that several lines truly share. Their parts are joined."""
    names = set()
    shared = {
        name: visits
        for name, visits in passed.items()
        if name and name not in known and not name.isdigit() and len({v.line for v in visits}) > 1
    }
    series = Counter((v.line, _stem(name)) for name, visits in passed.items() for v in visits)
    for name, visits in shared.items():
        is_counted = all(series[visit.line, _stem(name)] > 1 for visit in visits)
        if not (is_counted or _TURNING_POINT.fullmatch(name)) and parts.agree(visits):
            parts.join(visits)
            names.add(name)
    doubtful = {name: visits for name, visits in shared.items() if name not in names}
    return names | _shared_turning_points(doubtful, parts)


def _ties_by_sight(visit: Visit, there: list[Visit] | None, parts: _Parts) -> bool:
    """Whether an intermediate sight gives a tie that was lacking. If so, the tie is made.

    `there` has the lines' own visits to the sighted mark: none, for a benchmark off every line.
    """
    if not there:
        was_tied = parts.is_tied(visit)
        parts.tie(visit)
        return not was_tied
    is_apart = parts.part[visit.line] != parts.part[there[0].line]
    if not is_apart or (parts.is_tied(visit) and parts.is_tied(there[0])):
        return False
    parts.join([visit, there[0]])
    return True


def _stem(name: str) -> str:
    return name.rstrip("0123456789")


def _shared_turning_points(shared: Mapping[str, list[Visit]], parts: _Parts) -> set[str]:
    """Those that tie a part with no benchmark, unless the heights show them to be counted anew."""
    between: dict[tuple[int, int], dict[str, float]] = defaultdict(dict)
    for name, visits in shared.items():
        first, *others = sorted(visits, key=lambda visit: parts.part[visit.line])
        for other in others:
            pair = parts.part[first.line], parts.part[other.line]
            between[pair][name] = parts.height(other) - parts.height(first)
    names = set()
    for (one, another), shifts in between.items():
        name = next(iter(shifts))
        visits = shared[name]
        # Two short lines that both count from 1 share that name and no other.
        is_first = len(shifts) == 1 and name.removeprefix(_stem(name)).lstrip("0") == "1"
        is_needed = one != another and not all(map(parts.is_tied, visits))
        is_rigid = max(shifts.values()) - min(shifts.values()) < _SAME_MARK
        if is_needed and is_rigid and not is_first and len(visits) == 2:
            parts.join(visits)
            names.add(name)
    return names
