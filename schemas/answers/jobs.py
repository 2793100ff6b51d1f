"""The answers of `run`, `accept`, `init`, `serve`, `batch` and `watch`."""

from pathlib import Path

from schemas.answers.base import Answer, NotInJson
from schemas.results import FileResult, JobSummary, RunResult


class RunAnswer(RunResult):
    """What is in `result.json`, with where it is and which run of the job wrote it."""

    out: NotInJson[Path]
    run: NotInJson[int]
    # Nothing had changed, so an earlier run's result stands.
    unchanged: NotInJson[bool]


class InitAnswer(Answer):
    """`path` is the job.toml that was written, and `files` is what the folder holds."""

    path: str
    files: list[FileResult]


class ServeAnswer(Answer):
    """`url` opens the app, and carries the token that lets a browser in."""

    url: str


class BatchAnswer(Answer):
    """Each job's latest verdict, in order of name."""

    jobs: list[JobSummary]


def verdict_line(summary: JobSummary) -> str:
    """One job's verdict, for the log and the console alike."""
    verdict = f"{summary.job}: {summary.status}; stake-out: {summary.stakeout or 'not run'}"
    unchanged = " (unchanged)" if summary.unchanged else ""
    cause = f". {summary.problems[0]}" if summary.status == "failed" else ""
    return verdict + unchanged + cause
