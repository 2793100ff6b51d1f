"""The chainage, offset and level of 100,000 points along a winding road of 20 km."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Figure, call_seconds, ratio
from pipeline.design.alignments import job_alignments
from schemas.layout import Alignment


def _seconds(kilometres: int, count: int) -> float:
    """Each bend has its clothoids, and a vertical curve; the points lie within 50 m of the road."""
    last = 2 * kilometres + 1
    bends = [(480 * bend, 140 * (bend % 2), 300, 60) for bend in range(1, last)]
    grades = [(500 * bend, 100 + 5 * (bend % 2), 120) for bend in range(1, last)]
    table = Alignment(
        name="R",
        points=((0, 0), *bends, (480 * last, 140)),
        profile=((0, 100), *grades, (500 * last, 105)),
    )
    line = job_alignments([], [table], has_points=False)[0][0].line
    random = np.random.default_rng(1)
    chainages = random.uniform(0, 1000 * kilometres, count)
    places = line.route.at(chainages, random.uniform(-50, 50, count))[0]
    if not np.abs(line.locate(places)[0] - chainages).max() < 1e-5:
        raise RuntimeError("the chainages are wrong")
    return call_seconds(lambda: line.locate(places))


def measure(_scratch: Path) -> Iterator[Figure]:
    seconds = _seconds(20, 100_000)
    yield Figure("100,000 points against 20 km, seconds", seconds, 3)
    yield ratio("100,000 points and 20 km / 10,000 and 2 km", seconds, _seconds(2, 10_000), 12)
