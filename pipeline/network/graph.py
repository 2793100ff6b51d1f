"""Independent short cycles of a graph, for every kind of closure."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Sequence

# An edge's index, and +1 if it is walked from its first end to its second, else -1.
Path = list[tuple[int, int]]
Edge = tuple[Hashable, Hashable]


class Graph:
    def __init__(self, edges: Sequence[Edge] = ()) -> None:
        self.links: dict[Hashable, list[tuple[Hashable, int, int]]] = defaultdict(list)
        for index, (start, end) in enumerate(edges):
            self.add(index, start, end)

    def add(self, index: int, start: Hashable, end: Hashable) -> None:
        self.links[start].append((end, index, 1))
        self.links[end].append((start, index, -1))

    def reach(self, start: Hashable) -> Iterator[tuple[Hashable, Hashable, int, int]]:
        """Breadth first: each node, with the node and edge that it was reached by."""
        seen, waiting = {start}, deque([start])
        while waiting:
            node = waiting.popleft()
            for other, index, sign in self.links.get(node, ()):
                if other not in seen:
                    seen.add(other)
                    waiting.append(other)
                    yield other, node, index, sign

    def path(self, start: Hashable, *ends: Hashable) -> Path | None:
        """The fewest edges to any of `ends`."""
        steps, goals = {}, set(ends)
        if start in goals:
            return []
        for node, previous, index, sign in self.reach(start):
            steps[node] = previous, index, sign
            if node in goals:
                path = []
                while node != start:
                    node, index, sign = steps[node]
                    path.append((index, sign))
                return path[::-1]
        return None


def short_cycles(edges: Sequence[Edge]) -> list[Path]:
    """Edges are laid outward from a start, and each that closes a gap does so the shortest way."""
    whole, rank = Graph(edges), dict[Hashable, int]()
    for start in list(whole.links):
        if start not in rank:
            for node in [start, *(node for node, *_ in whole.reach(start))]:
                rank[node] = len(rank)
    laid, cycles = Graph(), []
    for index in sorted(
        range(len(edges)),
        key=lambda index: sorted(-rank[node] for node in edges[index]),
        reverse=True,
    ):
        start, end = edges[index]
        is_closing = start == end or (start in laid.links and end in laid.links)
        if is_closing and (back := laid.path(end, start)) is not None:
            cycles.append([(index, 1), *back])
        laid.add(index, start, end)
    return cycles


def nodes_of(path: Path, edges: Sequence[Edge]) -> list[Hashable]:
    """With both ends, so a cycle's first node is also its last."""
    return [edges[path[0][0]][path[0][1] < 0], *(edges[index][sign > 0] for index, sign in path)]


def outline(cycles: Sequence[Path], edges: Sequence[Edge]) -> Path | None:
    """The loop around several cycles, if it is a single one."""
    kept: set[int] = set()
    for cycle in cycles:
        kept ^= {index for index, _ in cycle}
    if not kept:
        return None
    first, *rest = sorted(kept)
    graph = Graph()
    for index in rest:
        graph.add(index, *edges[index])
    back = graph.path(edges[first][1], edges[first][0])
    return [(first, 1), *back] if back is not None and len(back) == len(rest) else None
