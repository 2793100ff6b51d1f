"""A job with 50,000 design points written in every format, against one with 5,000."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.main_job import write_lists, write_log
from benchmarks.timing import SETOUT, Figure, process_cost, ratio
from fixtures.simulator.site import write_points
from pipeline.export.registry import WRITERS


def measure(scratch: Path) -> Iterator[Figure]:
    seconds = []
    for count in (5_000, 50_000):
        folder = scratch / str(count)
        write_log(folder / "day.rw5", 10)
        write_lists(folder)
        write_points(
            folder / "design.csv",
            {
                f"Паля-{n}": (920 + n % 250 * 0.6, 1920 + n // 250 * 0.7, 250.0)
                for n in range(count)
            },
        )
        (folder / "job.toml").write_text(f"[stakeout]\nformats = {list(WRITERS)}")
        seconds.append(process_cost(*SETOUT, "run", folder, repeats=1).seconds)
    yield ratio("50,000 design points / 5,000", seconds[1], seconds[0], 11)
