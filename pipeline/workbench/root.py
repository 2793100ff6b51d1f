"""The folder that the app was opened on: its jobs, and making new ones."""

import hashlib
import json
import shutil
import threading
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from pipeline.job.finding import find_jobs, snapshot
from pipeline.workbench.changes import cannot_change
from pipeline.workbench.confinement import checked_name, is_inside
from pipeline.workbench.desk import Desk
from pipeline.workbench.settings_text import SetKey, edited
from schemas.file_names import OUT_FOLDER, RESULT_FILE, SETTINGS_FILE, STATE_FOLDER
from schemas.problems import SettingsError

# In an installed setout, and in a checkout.
_DEMOS = (Path(__file__).parent / "demo", Path(__file__).parents[2] / "fixtures" / "demo")
# A large job's workings take hundreds of megabytes.
_MOST_IN_MEMORY = 3


@dataclass(frozen=True)
class Listed:
    """A job and its last result. `status` is None if it has none."""

    key: str
    name: str
    status: str | None = None
    stakeout: str | None = None
    time: datetime | None = None
    has_changed: bool = False


class Root:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._desks: dict[str, Desk] = {}
        self._lock = threading.Lock()

    def key_of(self, job: Path) -> str:
        """Stands for the job in addresses, which so never hold a path to it."""
        name = job.relative_to(self.folder).as_posix()
        return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:12]

    def jobs(self) -> list[Path]:
        found = [job for job in find_jobs(self.folder)[0] if is_inside(job, self.folder)]
        # A job that has only a folder of field files so far is not a folder of jobs.
        has_own_jobs = any(
            (job / name).exists() for job in found for name in (SETTINGS_FILE, STATE_FOLDER)
        )
        if (self.folder / STATE_FOLDER).is_dir() and not has_own_jobs:
            return [self.folder]
        return found

    def listing(self) -> list[Listed]:
        return [self._listed(job) for job in self.jobs()]

    def desk(self, key: str) -> Desk | None:
        """An empty root may become a job itself."""
        with self._lock:
            desk = self._desks.pop(key, None)
            if desk is None or not desk.folder.is_dir():
                jobs = self.jobs() or [self.folder]
                folder = next((job for job in jobs if self.key_of(job) == key), None)
                if folder is None:
                    return None
                desk = Desk(folder, self.folder)
            self._desks[key] = desk
            for older in list(self._desks.values())[:-_MOST_IN_MEMORY]:
                older.forget()
            return desk

    def new_job(self, name: str) -> str:
        folder = self._new_folder(checked_name(name.strip().replace("/", "-")))
        settings = edited("", [SetKey(("site", "name"), name.strip())])
        try:
            folder.mkdir()
            (folder / SETTINGS_FILE).write_bytes(settings.encode())
        except OSError as failure:
            raise cannot_change(failure) from None
        return self.key_of(folder)

    def new_demo(self) -> str:
        names = (f"Demo {number}".removesuffix(" 1") for number in count(1))
        folder = self._new_folder(next(n for n in names if not (self.folder / n).exists()))
        demo = next(path for path in _DEMOS if path.is_dir())
        leftovers = shutil.ignore_patterns(OUT_FOLDER, STATE_FOLDER)
        try:
            shutil.copytree(demo, folder, ignore=leftovers, copy_function=shutil.copyfile)
        except OSError as failure:
            raise cannot_change(failure) from None
        return self.key_of(folder)

    def _new_folder(self, name: str) -> Path:
        if self.jobs() == [self.folder]:
            message = "This folder is itself a job. Open the app on the folder above it."
            raise SettingsError("usage", message)
        if any(path.name.casefold() == name.casefold() for path in self.folder.iterdir()):
            raise SettingsError("exists", f'"{name}" is already there. Choose another name.')
        return self.folder / name

    def _listed(self, job: Path) -> Listed:
        key, name = self.key_of(job), job.relative_to(self.folder).as_posix()
        path = job / OUT_FOLDER / RESULT_FILE
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            if is_inside(path, self.folder):
                result, written = json.loads(path.read_bytes()), path.stat()
                stakeout = result.get("stakeout", {}).get("verdict")
                has_changed = any(when > written.st_mtime_ns for _, _, when in snapshot(job))
                time = datetime.fromtimestamp(written.st_mtime)
                return Listed(key, name, str(result["status"]), stakeout, time, has_changed)
        return Listed(key, name)
