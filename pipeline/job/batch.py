"""Many jobs, each in a worker process, so that one job's failure or crash stops no other."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from multiprocessing.connection import wait
from pathlib import Path

from pipeline.job.finding import Watcher, find_jobs
from pipeline.job.hook import run_after
from pipeline.job.log import LOG_FILE, log
from pipeline.job.runner import PASSING_CODES, open_job, record_failure, run_once
from schemas.file_names import OUT_FOLDER
from schemas.problems import (
    Problem,
    SetoutError,
    error,
    most_serious_first,
    status_of,
)
from schemas.results import JobSummary

_RETRY_SECONDS = 60.0


@dataclass(frozen=True)
class Batch:
    root: Path
    out: Path | None = None
    after: tuple[str, ...] = ()
    workers: int | None = None
    force: bool = False

    def out_of(self, job: Path) -> Path:
        return self.out / job.relative_to(self.root) if self.out else job / OUT_FOLDER

    def summary(self, job: Path, problems: Sequence[Problem], **known: object) -> JobSummary:
        serious = most_serious_first(problem for problem in problems if problem.severity != "info")
        return JobSummary.model_validate(
            {
                "job": job.relative_to(self.root).as_posix(),
                "out": str(self.out_of(job)),
                "status": status_of(serious),
                "problems": serious[:10],
                **known,
            }
        )

    def run(self, jobs: Sequence[Path]) -> Iterator[JobSummary]:
        """Each job's summary as it finishes."""
        unfinished = set(jobs)
        for job, summary in self._in_pool(jobs):
            unfinished.remove(job)
            yield summary
        # A worker died and took the pool with it. Alone, only the job at fault dies again.
        for job in sorted(unfinished):
            yield dict(self._in_pool([job])).get(job) or self._record_death(job)

    def _record_death(self, folder: Path) -> JobSummary:
        """The worker could not, and the job's earlier results must not go on saying ok."""
        message = "The process died, perhaps for lack of memory. Run this job by itself."
        problems = [error("crashed", message)]
        out = self.out_of(folder) if self.out else None
        failures: list[Problem] = []
        try:
            with run_after(self.after, folder, out) as failures, open_job(folder, out) as job:
                log(job.state / LOG_FILE, f"error: {problems[0]}")
                record_failure(job, problems[0])
        except SetoutError as failure:
            problems.append(failure.problem)
        return self.summary(folder, [*problems, *failures])

    def _in_pool(self, jobs: Sequence[Path]) -> Iterator[tuple[Path, JobSummary]]:
        if not jobs:
            return
        # The jobs fill the cores; threads within each would only compete.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        workers = min(self.workers or _cores(), len(jobs))
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
        try:
            futures = {pool.submit(self._run_one, job): job for job in jobs}
            for future in as_completed(futures):
                if not isinstance(future.exception(), BrokenProcessPool):
                    yield futures[future], future.result()
        except BrokenProcessPool:
            return
        finally:
            pool.shutdown(cancel_futures=True)

    def _run_one(self, folder: Path) -> JobSummary:
        out = self.out_of(folder) if self.out else None
        failures: list[Problem] = []
        try:
            with run_after(self.after, folder, out) as failures, open_job(folder, out) as job:
                run = run_once(job, self.force)
        except SetoutError as failure:
            return self.summary(folder, [failure.problem, *failures])
        except Exception as failure:
            message = (
                f"setout itself failed on this job ({failure!r}). `setout run` on it gives the "
                "details to report."
            )
            return self.summary(folder, [error("internal_error", message)])
        return self.summary(
            folder,
            [*failures, *run.result.problems],
            stakeout=run.result.stakeout.verdict,
            run=run.number,
            unchanged=run.is_unchanged,
        )

    def watch(self, settle: float, interval: float, stop: threading.Event) -> Iterator[JobSummary]:
        """Polls, since network shares send no reliable notice of a change."""
        watcher = Watcher(settle)
        while not stop.is_set():
            due = [
                job
                for job in find_jobs(self.root, self.out)[0]
                if watcher.is_due(job, time.monotonic())
            ]
            for summary in self.run(due):
                if any(problem.code in PASSING_CODES for problem in summary.problems):
                    watcher.try_again(self.root / summary.job, time.monotonic() + _RETRY_SECONDS)
                yield summary
                if stop.is_set():
                    return
            stop.wait(interval)


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else min(os.cpu_count() or 1, 61)


def _start_worker() -> None:
    """Ctrl+C lets the job in hand finish; the death of the parent ends the worker too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            wait([parent.sentinel])
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
