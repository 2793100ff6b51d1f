"""`run`, `accept` and `init`: work on one job folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.api.arguments import AnyPath, after_command, as_path
from pipeline.job.progress import Progress, no_progress
from schemas.answers.jobs import InitAnswer, RunAnswer
from schemas.file_names import SETTINGS_FILE
from schemas.problems import Problem, SettingsError
from schemas.settings import JobSettings

if TYPE_CHECKING:
    from pipeline.job.runner import Run


def run(
    folder: AnyPath,
    *,
    out: AnyPath | None = None,
    after: str | Sequence[str] | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> RunAnswer:
    """Read, screen, calibrate and write the stake-out files of a job.

    A failed calibration or an unreadable field file is a problem in the answer, and no exception.

    Args:
        folder: The job folder.
        out: Where the results go; `folder/out` unless given.
        after: A program and its arguments, run after new results with result.json's path last.
        force: Run even if nothing has changed.
        progress: Called with what is being done, and the fraction that is finished.

    >>> import shutil, tempfile
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     job = shutil.copytree("fixtures/demo", f"{scratch}/demo")
    ...     result = run(job)
    >>> result.stakeout.verdict, result.calibration.method, result.exit_code()
    ('issued', 'rigid', 0)
    """
    from pipeline.job.hook import run_after
    from pipeline.job.runner import open_job, run_once

    folder = as_path(folder)
    out = as_path(out)
    with run_after(after_command(after), folder, out) as failures, open_job(folder, out) as job:
        done = run_once(job, force, progress)
    return _answer(done, job.out, failures)


def accept(
    folder: AnyPath,
    *,
    out: AnyPath | None = None,
    force: bool = False,
    withdraw: bool = False,
    progress: Progress = no_progress,
) -> RunAnswer:
    """Freeze a job's calibration, so that new files check it and no longer move it.

    It is written to the folder's calibration.toml, and the job is run with it.

    Args:
        folder: The job folder.
        out: Where the results go; `folder/out` unless given.
        force: Replace the accepted calibration with a new fit.
        withdraw: Give up the accepted calibration instead, so that every run fits afresh.
        progress: Called with what is being done, and the fraction that is finished.

    >>> import shutil, tempfile
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     job = shutil.copytree("fixtures/demo", f"{scratch}/demo")
    ...     result = accept(job)
    >>> result.calibration.accepted is not None
    True
    """
    from pipeline.job.acceptance import accept_calibration, withdraw_calibration
    from pipeline.job.runner import open_job

    with open_job(as_path(folder), as_path(out)) as job:
        if withdraw:
            done = withdraw_calibration(job, progress)
        else:
            done = accept_calibration(job, force, progress)
    return _answer(done, job.out, [])


def _answer(done: "Run", out: Path, failures: list[Problem]) -> RunAnswer:
    """`failures` are those of the command that ran afterwards, so result.json lacks them."""
    fields = dict(done.result)
    if failures:
        fields |= {"status": "failed", "problems": [*failures, *done.result.problems]}
    return RunAnswer(**fields, out=out, run=done.number, unchanged=done.is_unchanged)


def init(
    folder: AnyPath = ".", *, force: bool = False, progress: Progress = no_progress
) -> InitAnswer:
    """Write a commented job.toml from what a folder holds.

    Args:
        folder: The job folder; made if it is missing.
        force: Replace a job.toml that exists.
        progress: Called with what is being done, and the fraction that is finished.

    >>> import shutil, tempfile
    >>> with tempfile.TemporaryDirectory() as job:
    ...     _ = shutil.copy("fixtures/demo/field/2025-05-12.rw5", job)
    ...     started = init(job)
    >>> Path(started.path).name, [file.format for file in started.files]
    ('job.toml', ['rw5'])
    """
    from pipeline.job.publish import write_new
    from pipeline.job.reading import read_folder
    from pipeline.job.template import settings_template

    folder = as_path(folder)
    if folder.is_file():
        raise SettingsError("no_folder", "This is a file. Give the job's folder.", str(folder))
    found = read_folder(folder, JobSettings(), progress) if folder.exists() else []
    readings = [reading for reading in found if reading.result.path != SETTINGS_FILE]
    path = folder / SETTINGS_FILE
    write_new(path, settings_template(readings).encode(), force)
    return InitAnswer(path=str(path), files=[reading.result for reading in readings])
