"""What a batch says of its jobs: the log, the index page, and its own problems."""

from collections.abc import Sequence
from pathlib import Path

from pipeline.job.batch import Batch
from pipeline.job.lock import locked
from pipeline.job.log import log
from pipeline.job.publish import publish
from schemas.answers.jobs import verdict_line
from schemas.problems import Problem, SetoutError, counted, error, listing, warning
from schemas.results import JobSummary


def log_verdict(batch: Batch, summary: JobSummary) -> None:
    log((batch.out or batch.root) / ".setout.log", verdict_line(summary))


def write_index(batch: Batch, jobs: Sequence[JobSummary]) -> list[Problem]:
    """Failing to write it is a problem and no exception, since the jobs' results stand."""
    from pipeline.report.index import INDEX_FILE, index_page

    # A root that is itself the one job has its report, and needs no index.
    if [job.job for job in jobs] == ["."]:
        return []
    folder = batch.out or batch.root
    try:
        with locked(folder / ".setout-lock"):
            publish(folder, {INDEX_FILE: index_page(jobs, folder)})
    except SetoutError as failure:
        return [failure.problem]
    return []


def loose_file_problems(loose: Sequence[Path], root: Path) -> list[Problem]:
    if not loose:
        return []
    names = listing([path.relative_to(root).as_posix() for path in loose])
    message = (
        f"Not read, being in no job: {names}. Move them into one; `setout init FOLDER` makes a "
        "folder one job."
    )
    return [warning("in_no_job", message)]


def job_problems(jobs: Sequence[JobSummary]) -> list[Problem]:
    """One for the jobs that failed, and one for those with warnings."""
    problems = []
    if failed := [job.job for job in jobs if job.status == "failed"]:
        message = f"{counted(len(failed), 'job')} failed: {listing(failed)}. See index.html."
        problems.append(error("jobs_failed", message))
    if warned := [job.job for job in jobs if job.status == "warning"]:
        message = f"{counted(len(warned), 'job')} had warnings: {listing(warned)}. See index.html."
        problems.append(warning("jobs_warning", message))
    return problems
