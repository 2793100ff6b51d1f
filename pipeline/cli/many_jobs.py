"""`setout batch` and `setout watch`."""

import signal
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import options
from pipeline.cli.console import conclude, print_json, progress_bar, say, say_problems
from schemas.wording import counted

if TYPE_CHECKING:
    from schemas.answers.jobs import BatchAnswer
    from schemas.results import JobSummary

Root = Annotated[Path, typer.Argument(help="The folder that holds the jobs.", show_default=False)]
Out = Annotated[
    Path | None, typer.Option(help="Put each job's results, and the index, under this folder.")
]
Workers = Annotated[
    int | None, options.within(ranges.WORKERS, "Jobs at a time; one for each core unless given.")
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
    with progress_bar() as progress:
        answer = api.batch(
            root,
            out=out,
            workers=workers,
            after=after,
            force=force,
            progress=progress,
            on_job=_announce,
        )

    def show(answer: "BatchAnswer") -> None:
        index = (out or root) / "index.html"
        say(f"{counted(len(answer.jobs), 'job')} run. The verdicts are in {index}")

    conclude(answer, show, as_json, strict)


def watch(
    root: Root,
    out: Out = None,
    settle: Annotated[
        float, options.within(ranges.SETTLE, "Seconds that a job's files must be still.")
    ] = 10,
    interval: Annotated[float, options.within(ranges.INTERVAL, "Seconds between looks.")] = 2,
    workers: Workers = None,
    after: options.After = None,
    as_json: options.Json = False,
) -> None:
    """Rerun each job under a folder when its files have changed, until stopped with Ctrl+C."""
    stop = threading.Event()

    def begin() -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            # From a thread, as the interrupted one may hold the event's own lock.
            signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
        say(f"Watching {root}. Stop with Ctrl+C.", aside=True)

    answer = api.watch(
        root,
        out=out,
        settle=settle,
        interval=interval,
        workers=workers,
        after=after,
        stop=stop,
        on_start=begin,
        on_job=_announce,
        on_problems=say_problems,
    )
    if as_json:
        print_json(answer.as_json())


def _announce(summary: "JobSummary") -> None:
    from schemas.answers.jobs import verdict_line

    say(verdict_line(summary), "red" if summary.status == "failed" else "", aside=True)
