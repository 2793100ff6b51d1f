"""A run as an office needs it: one at a time, recorded, and skipped when nothing has changed.

The maths is imported only when there is work, which is most of an idle run's cost.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pipeline.job.checksum import checksum
from pipeline.job.fingerprint import fingerprint
from pipeline.job.folder import check_folder
from pipeline.job.hook import run_command
from pipeline.job.ledger import Ledger, open_ledger
from pipeline.job.lock import locked, state_folder
from pipeline.job.log import LOG_FILE, log
from pipeline.job.progress import Progress, no_progress
from pipeline.job.publish import is_whole, keep_edited, publish, write_new, write_whole
from schemas.file_names import CALIBRATION_FILE, OUT_FOLDER, RESULT_FILE
from schemas.problems import Problem, SetoutError, SettingsError
from schemas.results import RunResult


@dataclass(frozen=True)
class Job:
    folder: Path
    out: Path
    state: Path
    ledger: Ledger


@dataclass(frozen=True)
class Run:
    result: RunResult
    number: int
    is_unchanged: bool = False


def run_job(
    folder: str | Path, out: str | Path | None = None, *, progress: Progress = no_progress
) -> RunResult:
    """Process a job folder and write its results to `out`, by default `folder/out`.

    A failed calibration or an unreadable field file is reported in the result. Wrong settings
    raise `SettingsError`, and results that cannot be written raise `InputError`.
    """
    with open_job(Path(folder), None if out is None else Path(out)) as job:
        return run_once(job, progress=progress).result


@contextmanager
def open_job(folder: Path, out: Path | None) -> Iterator[Job]:
    check_folder(folder)
    # Two jobs may have been given one folder for their results.
    out_lock = [] if out is None else [out / ".setout-lock"]
    out = out or folder / OUT_FOLDER
    state = state_folder(folder, out)
    with locked(state / "lock", *out_lock):
        try:
            with open_ledger(state) as ledger:
                yield Job(folder, out, state, ledger)
        except SetoutError as failure:
            log(state / LOG_FILE, f"error: {failure}")
            raise


@contextmanager
def run_after(command: tuple[str, ...], folder: Path, out: Path | None) -> Iterator[list[Problem]]:
    """Runs the command if the block wrote a result, even that of a failure. Yields its problems."""
    result = (out or folder / OUT_FOLDER) / RESULT_FILE

    def stamp() -> tuple[int, int] | None:
        return (result.stat().st_ino, result.stat().st_mtime_ns) if result.is_file() else None

    before, problems = stamp(), list[Problem]()
    try:
        yield problems
    finally:
        if command and stamp() not in (before, None):
            problems += run_command(command, result)


def run_once(job: Job, force: bool = False, progress: Progress = no_progress) -> Run:
    inputs = fingerprint(job.folder)
    if not force and (standing := _standing_run(job, inputs)):
        log(job.state / LOG_FILE, f"unchanged since run {standing.number}")
        return standing
    from pipeline.job.earlier_issues import earlier_issues
    from pipeline.job.run import compute_job

    notices = [*job.ledger.problems, *keep_edited(job.out)]
    computed = compute_job(job.folder, job.state, notices, progress, earlier_issues(job.ledger))
    settings = computed.settings
    number = job.ledger.record(
        # A notice is of this run alone, so its result must not be given again.
        "" if notices else inputs,
        json.loads(computed.files[RESULT_FILE]),
        settings.model_dump_json(by_alias=True),
        # These may lie outside the folder, where the fingerprint does not reach.
        {
            name: checksum(job.folder / name)
            for name in (settings.site.norms, settings.quality.model)
            if name
        },
        computed.files,
    )
    publish(job.out, computed.files)
    job.ledger.mark_published(number)
    if isinstance(result := computed.result, SettingsError):
        raise result
    job.ledger.keep_files_of_last(settings.history.keep_runs)
    serious = [f"{p.severity}: {p}" for p in result.problems if p.severity != "info"]
    log(
        job.state / LOG_FILE,
        f"run {number}: {result.status}; stake-out: {result.stakeout.verdict}",
        *serious[:20],
    )
    return Run(result, number)


def _standing_run(job: Job, inputs: str) -> Run | None:
    """The last run, if it had these inputs and all its files are still in place."""

    def are_intact(folder: Path, files: dict[str, str]) -> bool:
        return all(checksum(folder / name) == digest for name, digest in files.items())

    for last in job.ledger.entries()[-1:]:
        outputs = job.ledger.files(last.number, "output")
        if (
            last.fingerprint == inputs
            and last.published
            and is_whole(job.out, outputs)
            and are_intact(job.out, outputs)
            and are_intact(job.folder, job.ledger.files(last.number, "norms"))
        ):
            result = json.loads((job.out / RESULT_FILE).read_bytes())
            # A run that its settings stopped has no stake-out verdict, and fails again quickly.
            if "stakeout" in result:
                return Run(RunResult.model_validate(result), last.number, is_unchanged=True)
    return None


def accept_calibration(job: Job, replace: bool, progress: Progress = no_progress) -> Run:
    """Fit the calibration afresh, freeze it, and issue the job's files from it."""
    from pipeline.job.calibration_file import accepted_bytes
    from pipeline.job.run import fresh_calibration

    path, now = job.folder / CALIBRATION_FILE, datetime.now(UTC).replace(microsecond=0)
    if path.exists() and not replace:
        raise SettingsError(
            "exists",
            "A calibration is already accepted. Add --force to fit and accept a new one, which "
            "moves the stake-out coordinates.",
            CALIBRATION_FILE,
        )
    content = accepted_bytes(fresh_calibration(job.folder, job.state, now))
    if path.is_file():
        write_whole(job.state / f"calibration-until-{now:%Y%m%dT%H%M%SZ}.toml", path.read_bytes())
    write_new(path, content, replace)
    log(job.state / LOG_FILE, "calibration accepted")
    return run_once(job, progress=progress)
