"""Reruns of a season's job against a cold run, and `batch` on two cores against one."""

import shutil
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from benchmarks.main_job import cold_run, write_lists, write_log
from benchmarks.timing import SETOUT, Figure, process_cost, ratio


def measure(scratch: Path) -> Iterator[Figure]:
    season, seeds = scratch / "season", count(1)

    def add_a_day() -> None:
        seed = next(seeds)
        write_log(season / f"day-{seed}.rw5", 500, seed)

    for _ in range(200):
        add_a_day()
    write_lists(season)
    cold = cold_run(season).seconds
    yield ratio(
        "unchanged rerun / cold run", process_cost(*SETOUT, "run", season).seconds, cold, 0.2
    )
    yield ratio(
        "one new file / cold run",
        process_cost(*SETOUT, "run", season, before=add_a_day).seconds,
        cold,
        0.5,
    )

    root = scratch / "root"
    for seed in range(100):
        write_log(root / str(seed) / "day.rw5", 500, seed)
        write_lists(root / str(seed))

    def forget() -> None:
        for folder in [*root.glob("*/out"), *root.glob("*/.setout")]:
            shutil.rmtree(folder)

    one, two = (
        process_cost(
            "taskset", "-c", cores, *SETOUT, "batch", root, before=forget, repeats=1
        ).seconds
        for cores in ("0", "0,1")
    )
    yield ratio("100 jobs, one core / two cores", one, two, 1.6, at_least=True)
