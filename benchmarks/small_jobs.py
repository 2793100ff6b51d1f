"""Where fixed costs rule: the demo, and a job of many small files."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.main_job import write_lists, write_log
from benchmarks.timing import SETOUT, Figure, process_cost, ratio
from fixtures.simulator.demo import SITE
from fixtures.simulator.rw5 import Rw5Log

DEMO = Path(__file__).parents[1] / "fixtures" / "demo"
_IMPORT = (sys.executable, "-c", "import pandas, pyproj, pydantic")
PAIRS = 7


def _cold_seconds(folder: Path) -> float:
    for name in ("out", ".setout"):
        shutil.rmtree(folder / name, ignore_errors=True)
    return process_cost(*SETOUT, "run", folder, repeats=1).seconds


def _import_seconds() -> float:
    return process_cost(*_IMPORT, repeats=1).seconds


def median_pair(what: str, pairs: list[tuple[float, float]], target: float) -> Figure:
    middle = median(ours / other for ours, other in pairs)
    return ratio(what, *next(pair for pair in pairs if pair[0] / pair[1] == middle), target)


def write_small_files(folder: Path, count: int, is_numbered_alike: bool = False) -> None:
    """The control in one file, and three ground shots in each of the others."""
    write_log(folder / "control.rw5", 10)
    write_lists(folder)
    for seed in range(2, count + 1):
        log = Rw5Log(SITE, seed)
        for index in range(3):
            point = (log.random.uniform(900, 1100), log.random.uniform(1900, 2100), 250.0)
            log.shoot(str(index) if is_numbered_alike else f"{seed}-{index}", point, "GROUND")
        log.write(folder / f"shots-{seed}.rw5")


def measure(scratch: Path) -> Iterator[Figure]:
    demo = shutil.copytree(DEMO, scratch / "demo")
    # The first run writes the bytecode.
    _cold_seconds(demo)
    pairs = [(_cold_seconds(demo), _import_seconds()) for _ in range(PAIRS)]
    yield median_pair("the demo, cold / the import", pairs, 3)

    for kind, is_alike in (("small files", False), ("that all count from 0", True)):
        few, many = scratch / f"few {kind}", scratch / f"many {kind}"
        write_small_files(few, 500, is_alike)
        write_small_files(many, 2000, is_alike)
        pairs = [(_cold_seconds(many), _cold_seconds(few)) for _ in range(3)]
        yield median_pair(f"2,000 {kind} / 500", pairs, 4.4)
