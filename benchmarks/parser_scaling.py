"""Each parser's time on a file and on one ten times as long."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import parsers
from benchmarks.timing import Figure, call_seconds, ratio
from fixtures.simulator import formats


def measure(scratch: Path) -> Iterator[Figure]:
    for name in (*formats.OPTICAL, *formats.STREAMS, *formats.LEVELS):
        seconds = []
        for count in (1_000, 10_000):
            path = scratch / f"{name}-{count}"
            path.write_text(formats.sample(name, count), encoding="utf-8")
            seconds.append(call_seconds(partial(parsers.read, path)))
        yield ratio(f"{name}, 10,000 records / 1,000", seconds[1], seconds[0], 12)
