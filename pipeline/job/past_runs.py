"""A job's earlier runs: listing them, tracing a file to one, and writing one's files again."""

from pathlib import Path

from pipeline.job.checksum import checksum
from pipeline.job.history import entry_of
from pipeline.job.ledger import Ledger
from pipeline.job.publish import keep_edited, publish
from schemas.answers.past_runs import Issue, PastRun, RestoreAnswer, RunsAnswer, TraceAnswer
from schemas.problems import InputError


def list_runs(ledger: Ledger) -> RunsAnswer:
    runs = [
        PastRun(
            run=entry.number,
            time=entry.time,
            version=entry.version,
            status=entry.status if entry.published else "interrupted",
            stakeout=entry.verdict,
            files=len(ledger.files(entry.number, "input")),
            restorable=ledger.holds_files_of(entry.number),
        )
        for entry in ledger.entries()
    ]
    return RunsAnswer(runs=runs, problems=ledger.problems)


def trace_file(ledger: Ledger, path: Path) -> TraceAnswer:
    """By its content, so that a renamed copy is found too."""
    issuers = ledger.issuers(checksum(path) or "")
    if not issuers:
        raise InputError(
            "not_issued",
            "No run of this job issued a file with this content. It was edited, or is from another "
            "job.",
            str(path),
        )
    entries = ledger.entries()
    times = {entry.number: entry.time for entry in entries}
    issued = [Issue(run=run, time=times[run], path=name) for run, name in issuers]
    is_current = issued[-1].run == entries[-1].number
    return TraceAnswer(issued=issued, current=is_current, problems=ledger.problems)


def restore_run(ledger: Ledger, number: int, folder: Path) -> RestoreAnswer:
    run = entry_of(ledger, number).number
    files = {name: ledger.stored(run, name) for name in ledger.files(run, "output")}
    problems = [*ledger.problems, *keep_edited(folder)]
    publish(folder, files)
    return RestoreAnswer(run=run, folder=str(folder), files=sorted(files), problems=problems)
