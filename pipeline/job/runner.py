"""A run as an office needs it: one at a time, recorded, and skipped when nothing has changed.

The maths is imported only when there is work, which is most of an idle run's cost.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.job.checksum import checksum
from pipeline.job.failure import failure_files, logged
from pipeline.job.fingerprint import Contents
from pipeline.job.folder import check_folder
from pipeline.job.frozen import missing_calibration
from pipeline.job.ledger import PASSING, Ledger, open_ledger
from pipeline.job.lock import locked, state_folder
from pipeline.job.log import LOG_FILE, log
from pipeline.job.outside_files import state_of
from pipeline.job.progress import Progress, no_progress
from pipeline.job.publish import is_whole, keep_edited, publish
from schemas.file_names import OUT_FOLDER, RESULT_FILE
from schemas.problems import Problem, SetoutError, SettingsError
from schemas.results import RunResult
from schemas.settings import JobSettings

if TYPE_CHECKING:
    from pipeline.job.computing import Computed
    from pipeline.job.past import Past

# What may mend with no change to the job: a file closed, a disk cleared, a share come back.
PASSING_CODES = frozenset(
    {"file_in_use", "cannot_write", "busy", "crashed", "no_folder", "unreadable", "after_failed"}
)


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
    # The workings, unless an earlier run's result stands.
    computed: "Computed | None" = None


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


def run_once(
    job: Job, force: bool = False, progress: Progress = no_progress, unfreeze: bool = False
) -> Run:
    """With `unfreeze`, an accepted calibration whose file is missing no longer holds."""
    settings = JobSettings()
    try:
        contents = Contents.of(job.folder)
    except SettingsError as failure:
        # This may be no job at all, and is then left as it is.
        if job.ledger.entries():
            record_failure(job, failure.problem)
        raise
    missing = None if unfreeze else missing_calibration(job.ledger, contents)
    fingerprint = contents.fingerprint(missing.checksum if missing else None)
    if not force and (standing := _standing_run(job, fingerprint)):
        log(job.state / LOG_FILE, f"unchanged since run {standing.number}")
        return standing
    notices = [*job.ledger.problems, *keep_edited(job.out)]
    try:
        from pipeline.job.computing import Computation
        from pipeline.job.past import Past
        from pipeline.job.settings_file import load_settings

        settings = load_settings(job.folder)
        past = Past(job.ledger)
        computation = Computation(contents, job.state, settings, past, missing, notices, progress)
        computed = computation.results()
    except SetoutError as failure:
        stopped = failure
    except Exception as failure:
        stopped = logged(failure, job.state)
    else:
        # A notice is of this run alone, so its result must not be given again.
        is_repeatable = not notices and _rests_on(computed, contents)
        try:
            return _issue(job, computed, settings, past, fingerprint if is_repeatable else "")
        except (SetoutError, OSError, sqlite3.Error):
            # What keeps these results from being written would stop a failure's too.
            raise
        except Exception as failure:
            stopped = logged(failure, job.state)
    record_failure(job, stopped.problem, settings)
    raise stopped


def workings(job: Job, progress: Progress = no_progress) -> "Computed":
    """Those of the run that stands, computed again with nothing written."""
    from pipeline.job.computing import Computation
    from pipeline.job.past import Past
    from pipeline.job.settings_file import load_settings

    contents = Contents.of(job.folder)
    missing = missing_calibration(job.ledger, contents)
    settings = load_settings(job.folder)
    past = Past(job.ledger)
    return Computation(contents, job.state, settings, past, missing, [], progress).results()


def record_failure(job: Job, problem: Problem, settings: JobSettings | None = None) -> None:
    """Put a failure in the place of results that no longer follow from the folder."""
    settings = settings or JobSettings()
    keep_edited(job.out)
    _publish(job, "", failure_files(problem, settings), settings, {}, {})


def _rests_on(computed: "Computed", contents: Contents) -> bool:
    """Whether nothing changed between taking the fingerprint and reading the last byte."""
    read = {file.path: file.sha256 for file in computed.result.files}
    return contents.were_read(read) and _are_as_they_were(contents.folder, computed.outside)


def _are_as_they_were(folder: Path, outside: Mapping[str, str | None]) -> bool:
    return all(state_of(folder, key) == state for key, state in outside.items())


def _issue(
    job: Job, computed: "Computed", settings: JobSettings, past: "Past", fingerprint: str
) -> Run:
    result, state = computed.result, computed.state
    may_pass = any(problem.code in PASSING_CODES for problem in result.problems)
    if may_pass:
        fingerprint, state = "", state | {PASSING: ""}
    number = _publish(job, fingerprint, computed.files, settings, computed.outside, state)
    # The next run passes over such a one, and compares itself with an earlier one's files.
    if not may_pass:
        job.ledger.keep_files_of_last(settings.history.keep_runs, past.needed)
    serious = [f"{p.severity}: {p}" for p in result.problems if p.severity != "info"]
    log(
        job.state / LOG_FILE,
        f"run {number}: {result.status}; stake-out: {result.stakeout.verdict}",
        *(problem.message for problem in result.problems if problem.code == "since_last_run"),
        *serious[:20],
    )
    return Run(result, number, computed=computed)


def _publish(
    job: Job,
    fingerprint: str,
    files: Mapping[str, bytes],
    settings: JobSettings,
    outside: Mapping[str, str | None],
    state: Mapping[str, str],
) -> int:
    result = json.loads(files[RESULT_FILE])
    as_set = settings.model_dump_json(by_alias=True)
    number = job.ledger.record(fingerprint, result, as_set, outside, state, files)
    publish(job.out, files)
    job.ledger.mark_published(number)
    return number


def _standing_run(job: Job, fingerprint: str) -> Run | None:
    """The last run, if it had these inputs and all its files are still in place."""
    for last in job.ledger.entries()[-1:]:
        outputs = job.ledger.files(last.number, "output")
        if (
            last.fingerprint == fingerprint
            and last.published
            and is_whole(job.out, outputs)
            and all(checksum(job.out / name) == digest for name, digest in outputs.items())
            and _are_as_they_were(job.folder, job.ledger.files(last.number, "norms"))
        ):
            result = json.loads((job.out / RESULT_FILE).read_bytes())
            return Run(RunResult.model_validate(result), last.number, is_unchanged=True)
    return None
