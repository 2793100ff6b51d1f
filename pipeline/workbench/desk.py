"""One job in the app. Its runs take turns in a thread, so that the pages stay usable."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pipeline.job.failure import logged
from pipeline.job.finding import snapshot
from pipeline.job.progress import Progress
from pipeline.job.reading import read_each, read_folder
from pipeline.job.runner import Job, Run, open_job, run_once, workings
from pipeline.job.settings_file import load_settings
from pipeline.workbench.confinement import check_link, check_links, check_settings, is_inside
from pipeline.workbench.settings_text import SettingsFile
from pipeline.workbench.view import View, Worked
from schemas.file_names import OUT_FOLDER, RESULT_FILE, SETTINGS_FILE, STATE_FOLDER
from schemas.problems import Problem, SetoutError, SettingsError
from schemas.settings import JobSettings

# Does something to the job, and runs it.
Task = Callable[[Job, Progress], Run]


def plain_run(job: Job, progress: Progress) -> Run:
    return run_once(job, progress=progress)


class Desk:
    """Holds nothing that the folder does not: `view` is only its last run, kept at hand.

    `version` counts the views. `refusal` is why the last task other than a plain run failed.
    """

    def __init__(self, folder: Path, root: Path) -> None:
        self.folder, self.root = folder, root
        self.view: View | None = None
        self.version = 0
        self.done = 0.0
        self.refusal: Problem | None = None
        # Held while a request changes the job's files.
        self.editing = threading.Lock()
        self._tasks: deque[Task] = deque()
        self._queueing = threading.Lock()
        self._idle = threading.Event()
        self._idle.set()
        self._result_time: int | None = None

    @property
    def is_working(self) -> bool:
        return not self._idle.is_set()

    def wait(self, seconds: float) -> bool:
        return self._idle.wait(seconds)

    def take_refusal(self) -> Problem | None:
        refusal, self.refusal = self.refusal, None
        return refusal

    def is_confined(self) -> bool:
        """Whether the job's state may be read, as no link in it leads outside the root."""
        try:
            check_links(self.folder / STATE_FOLDER, self.root)
        except SetoutError:
            return False
        return all(is_inside(self.folder / name, self.root) for name in (STATE_FOLDER, OUT_FOLDER))

    def settings_file(self) -> SettingsFile:
        check_link(self.folder, SETTINGS_FILE, self.root)
        return SettingsFile.of(self.folder)

    def forget(self) -> None:
        self.view = None

    def refresh(self) -> None:
        """Run it if its files or its results are no longer those of the view."""
        if not self.is_working and (
            self.view is None
            or self.view.snapshot != snapshot(self.folder)
            or self._result_time != self._time_of_result()
        ):
            self.start()

    def start(self, task: Task = plain_run) -> None:
        with self._queueing:
            # One waiting run serves any number of edits.
            if task is not plain_run or plain_run not in self._tasks:
                self._tasks.append(task)
            if not self.is_working:
                self._idle.clear()
                threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while True:
            with self._queueing:
                if not self._tasks:
                    self._idle.set()
                    return
                task = self._tasks.popleft()
            self.done = 0.0
            view = self._perform(task)
            if view.failure and task is not plain_run:
                # The job itself may be sound, as when there is no calibration to accept.
                self.refusal = view.failure
                view = self._perform(plain_run)
            self._result_time = self._time_of_result()
            self.view = replace(view, version=self.version + 1)
            self.version += 1

    def _perform(self, task: Task) -> View:
        before = snapshot(self.folder)
        settings = JobSettings()
        try:
            check_links(self.folder, self.root)
            with suppress(SettingsError):
                settings = load_settings(self.folder)
            check_settings(settings, self.folder, self.root)
        except SetoutError as failure:
            return View(self.folder, self.root, before, settings, failure=failure.problem)
        has_files = any(path.name != SETTINGS_FILE for path, _, _ in before)
        if not has_files and self._time_of_result() is None:
            return View(self.folder, self.root, before, settings)
        try:
            with open_job(self.folder, None) as job:
                run = task(job, self._progress)
                computed = run.computed or workings(job, self._progress)
            worked = Worked(run.number, run.result, computed.outcome, computed.loaded)
            return View(self.folder, self.root, before, settings, computed.loaded.readings, worked)
        except SetoutError as failure:
            problem = failure.problem
        except Exception as failure:
            problem = logged(failure, self.folder / STATE_FOLDER).problem
        readings = []
        # The files are still listed, as it is there that many such failures are mended.
        with suppress(Exception):
            try:
                readings = read_folder(self.folder, settings)
            except SetoutError:
                readings = read_each(self.folder, settings)
        return View(self.folder, self.root, before, settings, readings, failure=problem)

    def _progress(self, step: str, done: float) -> None:
        self.done = done

    def _time_of_result(self) -> int | None:
        try:
            return (self.folder / OUT_FOLDER / RESULT_FILE).stat().st_mtime_ns
        except OSError:
            return None
