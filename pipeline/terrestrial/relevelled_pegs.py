"""A peg that ends levelled lines, and was moved between them, is two points to the adjustment."""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pipeline.network.levelling import line_sigmas
from pipeline.site.peg_moves import before_last_move
from schemas.norms import LevellingClass
from schemas.tables import rows_of

# Metres, for standing the staff on the same peg again.
STAFF_ON_PEG = 0.001
# A peg's name, and the row of the line that reached it. Any other point has the row -1.
Visit = tuple[str, int]


def with_moved_pegs_apart(
    lines: pd.DataFrame, pegs: Collection[str], heights: Mapping[str, float], norm: LevellingClass
) -> tuple[pd.DataFrame, frozenset[str]]:
    """The lines with another name for each peg's earlier heights, and those names."""
    reached = lines["to"][lines["to"].isin(pegs)]
    if not reached.duplicated().any():
        return lines, frozenset()
    rows = rows_of(lines)
    latest: dict[str, int] = {}
    ends: dict[int, tuple[Visit, Visit]] = {}
    for index in np.argsort(lines["order"].to_numpy(), kind="stable").tolist():
        row = rows[index]
        start = (row["from"], latest.get(row["from"], -1))
        if row["to"] in pegs:
            latest[row["to"]] = index
        ends[index] = start, (row["to"], latest.get(row["to"], -1))

    found = _carried(ends, lines, heights, norm)
    visits = [visit for visit in found if visit[1] >= 0]
    values = np.array([found[visit] for visit in visits]).reshape(-1, 2)
    is_earlier = before_last_move(
        values[:, :1],
        np.hypot(values[:, 1], STAFF_ON_PEG),
        pd.factorize(pd.Series([name for name, _ in visits], dtype=object))[0],
        np.array([rows[index]["order"] for _, index in visits], dtype=np.int64),
    )
    names = {
        (name, index): f"{name} ({rows[index]['file']}:{rows[index]['line']})"
        for (name, index), is_gone in zip(visits, is_earlier, strict=True)
        if is_gone
    }
    columns = {
        column: np.array(
            [names.get(ends[index][end], row[column]) for index, row in enumerate(rows)],
            dtype=object,
        )
        for end, column in enumerate(("from", "to"))
    }
    return lines.assign(**columns), frozenset(names.values())


def _carried(
    ends: Mapping[int, tuple[Visit, Visit]],
    lines: pd.DataFrame,
    heights: Mapping[str, float],
    norm: LevellingClass,
) -> dict[Visit, tuple[float, float]]:
    """Each visit's height and standard error, in metres, by the fewest lines from a benchmark."""
    sigmas = line_sigmas(lines, norm).tolist()
    rises = lines["dh"].tolist()
    steps = defaultdict(list)
    for index, (start, end) in ends.items():
        steps[start].append((end, rises[index], sigmas[index]))
        steps[end].append((start, -rises[index], sigmas[index]))
    found = {(name, -1): (height, 0.0) for name, height in heights.items()}
    waiting = deque(found)
    while waiting:
        here = waiting.popleft()
        for there, rise, sigma in steps[here]:
            if there not in found:
                found[there] = found[here][0] + rise, math.hypot(found[here][1], sigma)
                waiting.append(there)
    return found
