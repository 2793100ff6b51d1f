"""`setout run` on a large simulated job, against a script that only splits its lines."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import REPEATS, SETOUT, Cost, Figure, paired_ratio, process_cost, ratio
from fixtures.simulator.demo import AXES, CONTROL, SITE
from fixtures.simulator.rw5 import Quality, Rw5Log
from fixtures.simulator.site import write_points

_PAIRS = 7
_FLOOR = """
import sys, pandas, pyproj, pydantic
for line in open(sys.argv[1]):
    line.split(",")
"""


def write_log(path: Path, shots: int, seed: int = 1) -> None:
    """The control, then ground shots of which one in twenty is float."""
    log = Rw5Log(SITE, seed)
    for name, point in CONTROL.items():
        log.shoot(name, point)
    for index in range(shots - len(CONTROL)):
        point = (log.random.uniform(900, 1100), log.random.uniform(1900, 2100), 250.0)
        quality = log.usual_quality() if index % 20 else Quality(0.2, 0.4, status="FLOAT")
        log.shoot(f"{seed}-{index}", point, "GROUND", quality)
    log.write(path)


def write_lists(folder: Path) -> None:
    write_points(folder / "control.csv", CONTROL)
    write_points(folder / "design.csv", AXES)


def cold_run(folder: Path, repeats: int = REPEATS) -> Cost:
    def forget() -> None:
        for name in ("out", ".setout"):
            shutil.rmtree(folder / name, ignore_errors=True)

    return process_cost(*SETOUT, "run", folder, before=forget, repeats=repeats)


def measure(scratch: Path) -> Iterator[Figure]:
    costs = {}
    for shots in (10_000, 100_000):
        folder = scratch / str(shots)
        write_log(folder / "day.rw5", shots)
        write_lists(folder)
        costs[shots] = cold_run(folder)
    floor = (sys.executable, "-c", _FLOOR, folder / "day.rw5")
    pairs = [(cold_run(folder, 1), process_cost(*floor, repeats=1)) for _ in range(_PAIRS)]
    large = costs[100_000]
    yield paired_ratio("100,000 shots / splitting the lines", pairs, 4.5)
    yield ratio("100,000 shots / 10,000 shots", large.seconds, costs[10_000].seconds, 11)
    yield Figure("100,000 shots, peak MB", large.megabytes, 1024)
    yield Figure("its report, MB", (folder / "out/report.html").stat().st_size / 1e6, 5)
