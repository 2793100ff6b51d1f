"""What a user does to a job. Each action changes the folder, and then has the job run."""

from collections.abc import Callable, Sequence
from functools import partial

from pipeline.job.acceptance import accept_calibration, withdraw_calibration
from pipeline.job.progress import Progress
from pipeline.job.runner import Job, Run, run_once
from pipeline.workbench.changes import (
    Change,
    join_to_next,
    last_change,
    make_change,
    note_change,
    undo,
)
from pipeline.workbench.confinement import check_links, check_settings
from pipeline.workbench.desk import Desk, Task
from pipeline.workbench.settings_text import Edit, edited, settings_of
from schemas.file_names import CALIBRATION_FILE, SETTINGS_FILE
from schemas.problems import SettingsError


def edit_settings(desk: Desk, seen: str, what: str, edits: Sequence[Edit]) -> None:
    """`seen` is the checksum of job.toml when the user's page was made."""
    rewrite_settings(desk, seen, what, lambda text: edited(text, edits))


def rewrite_settings(desk: Desk, seen: str, what: str, rewrite: Callable[[str], str]) -> None:
    _rewrite(desk, seen, what, rewrite)
    desk.start()


def _rewrite(desk: Desk, seen: str, what: str, rewrite: Callable[[str], str]) -> Change | None:
    with desk.editing:
        check_links(desk.folder, desk.root)
        now = desk.settings_file()
        if now.checksum != seen:
            raise SettingsError(
                "edited_elsewhere",
                "The settings were changed elsewhere after this page was opened, so your change "
                "was not made. The page now shows them as they are: make it again if it still "
                "applies.",
                SETTINGS_FILE,
            )
        text = rewrite(now.text)
        check_settings(settings_of(text), desk.folder, desk.root)
        if text == now.text:
            return None
        make_change(desk.folder, what, {SETTINGS_FILE: now.bytes_of(text)})
        return last_change(desk.folder)


def undo_change(desk: Desk, number: int) -> None:
    with desk.editing:
        check_links(desk.folder, desk.root)
        change = last_change(desk.folder)
        if change is None or change.number != number:
            message = "Another change was made after this page was opened. Nothing was undone."
            raise SettingsError("edited_elsewhere", message)
        undo(desk.folder, change)
    # Otherwise the ledger would keep an acceptance in force that was just taken back.
    unfreeze = CALIBRATION_FILE in change.after
    desk.start(lambda job, progress: run_once(job, progress=progress, unfreeze=unfreeze))


def accept(desk: Desk, seen_run: int) -> None:
    """The calibration of the run that the user saw, and no other."""

    def accepting(job: Job, progress: Progress) -> Run:
        if run_once(job, progress=progress).number != seen_run:
            raise _changed_meanwhile()
        return accept_calibration(job, False, progress)

    desk.start(partial(_of_the_calibration, desk, "accept", accepting))


def accept_afresh(desk: Desk, seen: str, seen_run: int, edits: Sequence[Edit]) -> None:
    """In the place of the accepted one, once the user has seen how far that moves the stake-out."""
    desk.refresh()
    worked = desk.view.worked if desk.view else None
    if desk.is_working or worked is None or worked.run != seen_run:
        raise _changed_meanwhile()
    change = _rewrite(desk, seen, "calibration", lambda text: edited(text, edits))

    def accepting(job: Job, progress: Progress) -> Run:
        run = _of_the_calibration(desk, "accept", _replace_accepted, job, progress)
        # It was one press, and half of it would leave the old fit under the new settings.
        if change:
            with desk.editing:
                join_to_next(desk.folder, change)
        return run

    desk.start(accepting)


def _replace_accepted(job: Job, progress: Progress) -> Run:
    return accept_calibration(job, True, progress)


def _changed_meanwhile() -> SettingsError:
    message = "The job has changed. Look at the calibration again, and then accept it."
    return SettingsError("edited_elsewhere", message)


def withdraw(desk: Desk) -> None:
    desk.start(partial(_of_the_calibration, desk, "withdraw", withdraw_calibration))


def _of_the_calibration(desk: Desk, what: str, task: Task, job: Job, progress: Progress) -> Run:
    def content() -> dict[str, bytes | None]:
        path = job.folder / CALIBRATION_FILE
        return {CALIBRATION_FILE: path.read_bytes() if path.is_file() else None}

    before = content()
    run = task(job, progress)
    with desk.editing:
        note_change(job.folder, what, before, content())
    return run
