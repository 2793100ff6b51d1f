"""Independent short cycles of a graph, for every kind of closure."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Sequence

# An edge's index, and +1 if it is walked from its first end to its second, else -1.
Path = list[tuple[int, int]]
Edge = tuple[Hashable, Hashable]


class Graph:
    """An undirected graph. `links` has each node's neighbours, with the edge's index and sign."""

    def __init__(self, edges: Sequence[Edge] = ()) -> None:
        self.links: dict[Hashable, list[tuple[Hashable, int, int]]] = defaultdict(list)
        for index, (start, end) in enumerate(edges):
            self.add(index, start, end)

    def add(self, index: int, start: Hashable, end: Hashable) -> None:
        self.links[start].append((end, index, 1))
        self.links[end].append((start, index, -1))

    def reach(self, start: Hashable) -> Iterator[tuple[Hashable, Hashable, int, int]]:
        """Breadth first: each node, the node before it, and their edge's index and sign."""
        seen = {start}
        waiting = deque([start])
        while waiting:
            node = waiting.popleft()
            for other, index, sign in self.links.get(node, ()):
                if other not in seen:
                    seen.add(other)
                    waiting.append(other)
                    yield other, node, index, sign

    def path(self, start: Hashable, *ends: Hashable) -> Path | None:
        """The path of fewest edges to any of `ends`, or None if there is none."""
        steps = {}
        goals = set(ends)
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
    """A set of independent cycles, from which every other cycle can be made up.

    The graph is rebuilt edge by edge, outward from a start. An edge whose ends are already
    connected makes a cycle with the shortest path between them. The cycles are short, though not
    always the shortest possible.

    >>> short_cycles([("A", "B"), ("B", "C"), ("A", "C")])
    [[(1, 1), (2, -1), (0, 1)]]
    """
    rank = _breadth_first_ranks(Graph(edges))

    def outward(index: int) -> list[int]:
        return sorted((rank[node] for node in edges[index]), reverse=True)

    rebuilt = Graph()
    cycles = []
    for index in sorted(range(len(edges)), key=outward):
        start, end = edges[index]
        may_close = start == end or (start in rebuilt.links and end in rebuilt.links)
        if may_close and (back := rebuilt.path(end, start)) is not None:
            cycles.append([(index, 1), *back])
        rebuilt.add(index, start, end)
    return cycles


def _breadth_first_ranks(graph: Graph) -> dict[Hashable, int]:
    """The nodes numbered in the order in which they are reached, one connected part at a time."""
    rank: dict[Hashable, int] = {}
    for start in graph.links:
        if start not in rank:
            rank[start] = len(rank)
            for node, *_ in graph.reach(start):
                rank[node] = len(rank)
    return rank


def nodes_of(path: Path, edges: Sequence[Edge]) -> list[Hashable]:
    """The nodes along a path, with both ends, so a cycle's first node is also its last."""
    walked = [edges[index] if sign > 0 else edges[index][::-1] for index, sign in path]
    return [walked[0][0], *(end for _, end in walked)]


def outline(cycles: Sequence[Path], edges: Sequence[Edge]) -> Path | None:
    """The loop around several cycles, without the edges they share; None if it is not one loop."""
    kept: set[int] = set()
    for cycle in cycles:
        kept ^= {index for index, _ in cycle}
    if not kept:
        return None
    first, *rest = sorted(kept)
    graph = Graph()
    for index in rest:
        graph.add(index, *edges[index])
    start, end = edges[first]
    back = graph.path(end, start)
    return [(first, 1), *back] if back is not None and len(back) == len(rest) else None
