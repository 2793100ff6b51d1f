"""Each parser's time on a file and on one ten times as long."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import parsers
from benchmarks.timing import Cost, Figure, call_seconds, paired_ratio
from fixtures.simulator import formats

_PAIRS = 5


def measure(scratch: Path) -> Iterator[Figure]:
    for name in (*formats.OPTICAL, *formats.STREAMS, *formats.LEVELS):
        small, large = (scratch / f"{name}-{count}" for count in (1_000, 10_000))
        small.write_text(formats.sample(name, 1_000), encoding="utf-8")
        large.write_text(formats.sample(name, 10_000), encoding="utf-8")
        parsers.read(small)
        # Both sides of a pair last about as long, so a burst of speed favours neither.
        pairs = [(_mean_cost(large, 1), _mean_cost(small, 10)) for _ in range(_PAIRS)]
        yield paired_ratio(f"{name}, 10,000 records / 1,000", pairs, 12)


def _mean_cost(path: Path, readings: int) -> Cost:
    seconds = sum(call_seconds(partial(parsers.read, path), 1) for _ in range(readings))
    return Cost(seconds / readings, math.nan)
