"""Runs simulated whole jobs, clean and with one slip each, and counts what goes wrong."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks.timing import Figure
from fixtures.simulator.jobs.drawing import draw_job
from fixtures.simulator.jobs.judging import Judgement, judge
from fixtures.simulator.jobs.slips import SLIPS, Slip
from fixtures.simulator.jobs.writing import write_job
from pipeline import run_job
from schemas import SettingsError

JOBS_FOR_EACH_SLIP = 13
CLEAN_JOBS = 400
_AT_95_PERCENT = 1.96


def try_job(scratch: Path, slip: Slip | None, seed: int) -> Judgement:
    job = slip.job(seed) if slip else draw_job(seed)
    folder = scratch / f"{slip.name if slip else 'clean'}-{seed}"
    write_job(job, folder)
    # A wrong setting stops the run, and out/ says so.
    with suppress(SettingsError):
        run_job(folder)
    return judge(job, folder / "out")


def has_escaped(slip: Slip, found: Judgement) -> bool:
    """Whether a wrong coordinate went out with exit 0, and no warning named its cause."""
    return bool(found.wrong) and not found.has_failed and not found.codes & slip.codes


def measure(scratch: Path) -> Iterator[Figure]:
    traceable = [slip for slip in SLIPS if slip.codes] * JOBS_FOR_EACH_SLIP
    run = partial(try_job, scratch)
    with ProcessPoolExecutor() as pool:
        slipped = list(pool.map(run, traceable, range(len(traceable))))
        clean = list(pool.map(run, [None] * CLEAN_JOBS, range(CLEAN_JOBS)))
    escaped = [
        f"{slip.name} {seed}"
        for seed, (slip, found) in enumerate(zip(traceable, slipped, strict=True))
        if has_escaped(slip, found)
    ]
    what = f"of {len(slipped)} jobs with a slip, wrong with exit 0 and the slip not named"
    yield Figure(what, len(escaped), 0, ", ".join(escaped))
    yield from _of_clean_jobs(clean)


def _of_clean_jobs(clean: list[Judgement]) -> Iterator[Figure]:
    warned = 100 * fmean(bool(found.codes) for found in clean)
    yield Figure(f"of {len(clean)} clean jobs, per cent with any warning", warned, 5)
    yield Figure("per cent withheld or failed", 100 * fmean(job.has_failed for job in clean), 1)
    misses: dict[str, list[float]] = defaultdict(list)
    for found in clean:
        for kind, own in found.misses.items():
            misses[kind] += own
    for kind, own in sorted(misses.items()):
        covered = 100 * fmean(abs(miss) <= _AT_95_PERCENT for miss in own)
        what = f"{kind}: the share within 1.96 stated errors is this far from 95%"
        yield Figure(what, abs(covered - 95), 2, f"{covered:.1f}% of {len(own)}")
