"""`setout batch` and `setout watch`."""

import signal
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import options
from pipeline.cli.console import finish, print_json, progress_bar, say, say_problems
from schemas.problems import Problem, SetoutError, SettingsError, counted, error, listing, warning
from schemas.results import JobSummary

if TYPE_CHECKING:
    from pipeline.job.batch import Batch

Root = Annotated[Path, typer.Argument(help="The folder that holds the jobs.", show_default=False)]
Out = Annotated[
    Path | None, typer.Option(help="Put each job's results, and the index, under this folder.")
]
Workers = Annotated[
    int | None, typer.Option(min=1, max=61, help="Jobs at a time; one for each core unless given.")
]


def batch(
    root: Root,
    out: Out = None,
    workers: Workers = None,
    after: options.After = None,
    force: options.Recompute = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Run every job under a folder, and write an index page of their verdicts."""
    from pipeline.job.finding import find_jobs

    work = _prepared(root, out, after, workers, force)
    jobs, loose = find_jobs(root, out)
    if not jobs:
        raise SettingsError(
            "no_jobs", "No job was found. Give the folder that holds the job folders.", str(root)
        )
    done: list[JobSummary] = []
    with progress_bar() as progress:
        for summary in work.run(jobs):
            done.append(summary)
            progress(summary.job, len(done) / len(jobs))
            _announce(work, summary)
    done.sort(key=lambda summary: summary.job)
    problems = [*_in_no_job(loose, root), *_write_index(work, done)]
    for status, report in (("failed", error), ("warning", warning)):
        if names := [summary.job for summary in done if summary.status == status]:
            what = "failed" if status == "failed" else "had warnings"
            problems.append(
                report(
                    f"jobs_{status}",
                    f"{counted(len(names), 'job')} {what}: {listing(names)}. See index.html.",
                )
            )
    if not as_json:
        say(f"{counted(len(done), 'job')} run. The verdicts are in {(out or root) / 'index.html'}")
    finish({"jobs": [summary.as_json() for summary in done]}, problems, as_json, strict)


def watch(
    root: Root,
    out: Out = None,
    settle: Annotated[
        float, typer.Option(min=0, help="Seconds that a job's files must be still.")
    ] = 10,
    interval: Annotated[
        float, typer.Option(min=0.05, max=86400, help="Seconds between looks.")
    ] = 2,
    workers: Workers = None,
    after: options.After = None,
    as_json: options.Json = False,
) -> None:
    """Rerun each job under a folder when its files have changed, until stopped with Ctrl+C."""
    from pipeline.job.finding import find_jobs

    work, stop = _prepared(root, out, after, workers), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # From a thread, as the interrupted one may hold the event's own lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    say(f"Watching {root}. Stop with Ctrl+C.", aside=True)
    say_problems(_in_no_job(find_jobs(root, out)[1], root))
    latest: dict[str, JobSummary] = {}
    for summary in work.watch(settle, interval, stop):
        latest[summary.job] = summary
        say_problems(
            _write_index(work, (job for job in latest.values() if (root / job.job).is_dir()))
        )
        _announce(work, summary)
    if as_json:
        print_json(
            {
                "status": "ok",
                "jobs": [latest[job].as_json() for job in sorted(latest)],
                "problems": [],
            }
        )


def _prepared(
    root: Path, out: Path | None, after: str | None, workers: int | None, force: bool = False
) -> "Batch":
    from pipeline.job.batch import Batch
    from pipeline.job.folder import check_folder
    from pipeline.job.hook import parse_command

    check_folder(root)
    return Batch(root, out, parse_command(after), workers, force)


def _in_no_job(loose: list[Path], root: Path) -> list[Problem]:
    names = listing([path.relative_to(root).as_posix() for path in loose])
    message = (
        f"Not read, being in no job: {names}. Move them into one; `setout init FOLDER` makes a "
        "folder one job."
    )
    return [warning("in_no_job", message)] if loose else []


def _announce(work: "Batch", summary: JobSummary) -> None:
    from pipeline.job.log import log

    verdict = f"{summary.job}: {summary.status}; stake-out: {summary.stakeout or 'not run'}"
    cause = f". {summary.problems[0]}" if summary.status == "failed" else ""
    line = verdict + (" (unchanged)" if summary.unchanged else "") + cause
    say(line, "red" if cause else "", aside=True)
    log((work.out or work.root) / ".setout.log", line)


def _write_index(work: "Batch", jobs: Iterable[JobSummary]) -> list[Problem]:
    from pipeline.job.lock import locked
    from pipeline.job.publish import publish
    from pipeline.report.index import INDEX_FILE, index_page

    folder, jobs = work.out or work.root, list(jobs)
    # A root that is itself the one job has its report, and needs no index.
    if [job.job for job in jobs] == ["."]:
        return []
    try:
        with locked(folder / ".setout-lock"):
            publish(folder, {INDEX_FILE: index_page(jobs, folder)})
    except SetoutError as failure:
        return [failure.problem]
    return []
