"""`batch` and `watch`.

Jobs run in new processes, which import the caller's script again. So a script must call these
under `if __name__ == "__main__":`.
"""

import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, after_command, as_path
from pipeline.job.progress import Progress, no_progress
from schemas.answers.jobs import BatchAnswer
from schemas.problems import Problem, SettingsError
from schemas.results import JobSummary

if TYPE_CHECKING:
    from pipeline.job.batch import Batch


def _ignore(*_: object) -> None:
    """For callers that do not listen."""


def batch(
    root: AnyPath,
    *,
    out: AnyPath | None = None,
    workers: int | None = None,
    after: str | Sequence[str] | None = None,
    force: bool = False,
    progress: Progress = no_progress,
    on_job: Callable[[JobSummary], object] = _ignore,
) -> BatchAnswer:
    """Run every job under a folder, and write an index page of their verdicts.

    Jobs run in new processes, so a script must call this under `if __name__ == "__main__":`.

    Args:
        root: The folder that holds the jobs.
        out: Put each job's results, and the index, under this folder.
        workers: Jobs at a time; one for each core unless given.
        after: A program and its arguments, run after new results with result.json's path last.
        force: Run a job even if nothing has changed.
        progress: Called with the job that has ended, and the fraction that is finished.
        on_job: Called with each job's verdict as it ends.

    >>> import shutil, tempfile
    >>> with tempfile.TemporaryDirectory() as root:
    ...     _ = shutil.copytree("fixtures/demo", f"{root}/bridge")
    ...     done = batch(root)
    >>> [(job.job, job.stakeout) for job in done.jobs]
    [('bridge', 'issued')]
    """
    from pipeline.job import batch_verdicts as verdicts
    from pipeline.job.finding import find_jobs

    work = _prepared(root, out, after, workers, force)
    jobs, loose = find_jobs(work.root, work.out)
    if not jobs:
        message = "No job was found. Give the folder that holds the job folders."
        raise SettingsError("no_jobs", message, str(work.root))
    done: list[JobSummary] = []
    for summary in work.run(jobs):
        done.append(summary)
        verdicts.log_verdict(work, summary)
        progress(summary.job, len(done) / len(jobs))
        on_job(summary)
    done.sort(key=lambda summary: summary.job)
    problems = [
        *verdicts.loose_file_problems(loose, work.root),
        *verdicts.write_index(work, done),
        *verdicts.job_problems(done),
    ]
    return BatchAnswer(jobs=done, problems=problems)


def watch(
    root: AnyPath,
    *,
    out: AnyPath | None = None,
    settle: float = 10,
    interval: float = 2,
    workers: int | None = None,
    after: str | Sequence[str] | None = None,
    stop: threading.Event | None = None,
    on_start: Callable[[], object] = _ignore,
    on_job: Callable[[JobSummary], object] = _ignore,
    on_problems: Callable[[list[Problem]], object] = _ignore,
) -> BatchAnswer:
    """Rerun each job under a folder when its files have changed, until `stop` is set.

    Jobs run in new processes, so a script must call this under `if __name__ == "__main__":`.
    The answer has each job's latest verdict. Its own status is "ok", as the watch ended well.

    Args:
        root: The folder that holds the jobs.
        out: Put each job's results, and the index, under this folder.
        settle: Seconds that a job's files must be still.
        interval: Seconds between looks.
        workers: Jobs at a time; one for each core unless given.
        after: A program and its arguments, run after new results with result.json's path last.
        stop: Set it to end the watch. Without it, only an exception such as Ctrl+C does.
        on_start: Called once the arguments are accepted and watching begins.
        on_job: Called with each job's verdict as it ends.
        on_problems: Called with the watch's own problems: files in no job, an unwritten index.

    >>> import shutil, tempfile
    >>> stop = threading.Event()
    >>> with tempfile.TemporaryDirectory() as root:
    ...     _ = shutil.copytree("fixtures/demo", f"{root}/bridge")
    ...     done = watch(root, settle=0, interval=0.1, stop=stop, on_job=lambda job: stop.set())
    >>> [(job.job, job.stakeout) for job in done.jobs]
    [('bridge', 'issued')]
    """
    from pipeline.job import batch_verdicts as verdicts
    from pipeline.job.finding import find_jobs

    ranges.SETTLE.check("--settle", settle)
    ranges.INTERVAL.check("--interval", interval)
    work = _prepared(root, out, after, workers, force=False)
    on_start()
    _, loose = find_jobs(work.root, work.out)
    if problems := verdicts.loose_file_problems(loose, work.root):
        on_problems(problems)
    latest: dict[str, JobSummary] = {}
    for summary in work.watch(settle, interval, stop or threading.Event()):
        latest[summary.job] = summary
        present = [job for job in latest.values() if (work.root / job.job).is_dir()]
        if problems := verdicts.write_index(work, present):
            on_problems(problems)
        verdicts.log_verdict(work, summary)
        on_job(summary)
    return BatchAnswer(jobs=[latest[job] for job in sorted(latest)])


def _prepared(
    root: AnyPath,
    out: AnyPath | None,
    after: str | Sequence[str] | None,
    workers: int | None,
    force: bool,
) -> "Batch":
    from pipeline.job.batch import Batch
    from pipeline.job.folder import check_folder

    ranges.WORKERS.check("--workers", workers)
    folder = as_path(root)
    check_folder(folder)
    return Batch(folder, as_path(out), after_command(after), workers, force)
