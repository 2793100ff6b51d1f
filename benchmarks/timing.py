"""Times whole processes, and holds a figure against its target."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

REPEATS = 3
# An installed package has its bytecode, as the libraries in every comparison do.
_AS_INSTALLED = {
    key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"
}
SETOUT = (sys.executable, "-m", "pipeline.cli")


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    target: float
    detail: str = ""
    at_least: bool = False

    @property
    def met(self) -> bool:
        return self.value >= self.target if self.at_least else self.value <= self.target


def process_cost(
    *command: object, before: Callable[[], object] = lambda: None, repeats: int = REPEATS
) -> Cost:
    """The quickest of a few runs, and the most memory that any took. Needs Linux."""
    costs = []
    for _ in range(repeats):
        before()
        start = time.perf_counter()
        child = subprocess.Popen(
            [str(part) for part in command],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=_AS_INSTALLED,
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise RuntimeError(f"{command} failed")
        costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 1024))
    return Cost(min(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def call_seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def paired_ratio(what: str, pairs: Sequence[tuple[Cost, Cost]], target: float) -> Figure:
    """The median of the ratios. A pair's runs follow each other, under a like load."""
    ours, other = (median(cost.seconds for cost in side) for side in zip(*pairs, strict=True))
    middle = median(first.seconds / second.seconds for first, second in pairs)
    return Figure(what, middle, target, f"{ours:.3f} s / {other:.3f} s")


def ratio(what: str, ours: float, other: float, target: float, at_least: bool = False) -> Figure:
    return Figure(what, ours / other, target, f"{ours:.3f} s / {other:.3f} s", at_least)
