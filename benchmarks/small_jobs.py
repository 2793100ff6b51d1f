"""Where fixed costs rule: the demo, cold and after an edit, and a job of many small files."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.main_job import write_lists, write_log
from benchmarks.timing import SETOUT, Figure, call_seconds, process_cost, ratio
from fixtures.simulator.demo import SITE
from fixtures.simulator.rw5 import Rw5Log
from pipeline import api

_DEMO = Path(__file__).parents[1] / "fixtures" / "demo"
_IMPORT = (sys.executable, "-c", "import pandas, pyproj, pydantic")
_PAIRS = 7


def _cold_seconds(folder: Path) -> float:
    for name in ("out", ".setout"):
        shutil.rmtree(folder / name, ignore_errors=True)
    return process_cost(*SETOUT, "run", folder, repeats=1).seconds


def _edited_seconds(folder: Path, sigma: float) -> float:
    """In this process, as a program that embeds the API has it."""
    settings = (_DEMO / "job.toml").read_text(encoding="utf-8")
    (folder / "job.toml").write_text(settings.replace("0.005", f"{sigma:g}"), encoding="utf-8")
    return call_seconds(lambda: api.run(folder), repeats=1)


def _import_seconds() -> float:
    return process_cost(*_IMPORT, repeats=1).seconds


def _median_pair(what: str, pairs: list[tuple[float, float]], target: float) -> Figure:
    middle = median(ours / other for ours, other in pairs)
    return ratio(what, *next(pair for pair in pairs if pair[0] / pair[1] == middle), target)


def write_small_files(folder: Path, count: int) -> None:
    """The control in one file, and three ground shots in each of the others."""
    write_log(folder / "control.rw5", 10)
    write_lists(folder)
    for seed in range(2, count + 1):
        log = Rw5Log(SITE, seed)
        for index in range(3):
            point = (log.random.uniform(900, 1100), log.random.uniform(1900, 2100), 250.0)
            log.shoot(f"{seed}-{index}", point, "GROUND")
        log.write(folder / f"shots-{seed}.rw5")


def measure(scratch: Path) -> Iterator[Figure]:
    demo = shutil.copytree(_DEMO, scratch / "demo")
    # The first run of each kind writes the bytecode, or does the imports.
    _cold_seconds(demo)
    pairs = [(_cold_seconds(demo), _import_seconds()) for _ in range(_PAIRS)]
    yield _median_pair("the demo, cold / the import", pairs, 3)
    _edited_seconds(demo, 0.004)
    pairs = [(_edited_seconds(demo, 0.005 + n / 1e4), _import_seconds()) for n in range(_PAIRS)]
    yield _median_pair("the demo, warm, after an edit / the import", pairs, 1)

    few, many = scratch / "few", scratch / "many"
    write_small_files(few, 500)
    write_small_files(many, 2000)
    pairs = [(_cold_seconds(many), _cold_seconds(few)) for _ in range(3)]
    yield _median_pair("2,000 small files / 500", pairs, 4.4)
    yield Figure("2,000 small files, ms each", median(pair[0] for pair in pairs) / 2, 15)
