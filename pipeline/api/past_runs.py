"""`history`."""

from typing import overload

from pipeline.api.arguments import AnyPath, as_path, check_count, existing_file
from schemas.answers.past_runs import (
    DiffAnswer,
    HistoryAnswer,
    RestoreAnswer,
    RunsAnswer,
    TraceAnswer,
)
from schemas.file_names import OUT_FOLDER
from schemas.problems import InputError, SettingsError


@overload
def history(folder: AnyPath, *, out: AnyPath | None = None) -> RunsAnswer: ...
@overload
def history(
    folder: AnyPath, *, diff: tuple[int, int], out: AnyPath | None = None
) -> DiffAnswer: ...
@overload
def history(folder: AnyPath, *, which: AnyPath, out: AnyPath | None = None) -> TraceAnswer: ...
@overload
def history(
    folder: AnyPath, *, restore: int, to: AnyPath | None = None, out: AnyPath | None = None
) -> RestoreAnswer: ...
@overload
def history(
    folder: AnyPath,
    *,
    diff: tuple[int, int] | None = None,
    which: AnyPath | None = None,
    restore: int | None = None,
    to: AnyPath | None = None,
    out: AnyPath | None = None,
) -> HistoryAnswer: ...
def history(
    folder: AnyPath,
    *,
    diff: tuple[int, int] | None = None,
    which: AnyPath | None = None,
    restore: int | None = None,
    to: AnyPath | None = None,
    out: AnyPath | None = None,
) -> HistoryAnswer:
    """List a job's runs, compare two, trace a file to its run, or restore one.

    Args:
        folder: The job folder.
        diff: Give what changed between the runs of these two numbers, in metres.
        which: Name the runs that issued this file.
        restore: Write the files of the run of this number again.
        to: Where to restore; `folder/restored-RUN` unless given.
        out: The results' folder, for a read-only job.

    >>> import shutil, tempfile
    >>> from pipeline import api
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     job = shutil.copytree("fixtures/demo", f"{scratch}/demo")
    ...     _ = api.run(job)
    ...     latest = history(job).runs[-1]
    ...     traced = history(job, which=f"{job}/out/stakeout/gnss.csv")
    >>> latest.stakeout, traced.current
    ('issued', True)
    """
    from pipeline.job.folder import check_folder
    from pipeline.job.history import differences
    from pipeline.job.lock import state_folder
    from pipeline.job.past_runs import list_runs, restore_run, trace_file
    from pipeline.job.runner import open_job

    questions = sum(option is not None for option in (diff, which, restore))
    if questions > 1 or (to and restore is None):
        raise SettingsError(
            "usage", "Give one of --diff, --which and --restore; --to goes with --restore."
        )
    check_count("--diff", diff, 2)
    folder = as_path(folder)
    out = as_path(out)
    check_folder(folder)
    if not state_folder(folder, out or folder / OUT_FOLDER).is_dir():
        raise InputError(
            "no_history",
            "This job has no runs yet. Run it; for a read-only job, give its --out.",
            str(folder),
        )
    with open_job(folder, out) as job:
        if diff is not None:
            return DiffAnswer(**differences(job.ledger, *diff), problems=job.ledger.problems)
        if which is not None:
            return trace_file(job.ledger, existing_file(which))
        if restore is not None:
            return restore_run(job.ledger, restore, as_path(to) or folder / f"restored-{restore}")
        return list_runs(job.ledger)
