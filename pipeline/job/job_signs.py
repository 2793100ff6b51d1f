"""What shows a folder to be a job, and what shows it to be only a folder of jobs."""

import contextlib
import re
import tomllib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from pipeline.intake.unreadable_lists import is_document
from pipeline.job.folder import is_temporary
from pipeline.job.publish import owned_files
from schemas.file_names import CALIBRATION_FILE, OUT_FOLDER, SETTINGS_FILE, STATE_FOLDER

_LISTS = {"control", "design"}
_LIST_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".dxf", ".xml", ".jxl")
_NOTE_SUFFIXES = (".md", ".html", ".htm", ".toml", ".json", ".bak", ".old", ".lnk", ".eml")
_HEAD_BYTES = 4096
_TWO_COORDINATES = re.compile(rb"\d\d[^\n\d]{1,30}\d\d")
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")
_PUT_AWAY = re.compile(r"\b(?:old|backups?|copy|superseded)\b|копія|копия", re.IGNORECASE)


def _may_be_data(path: Path) -> bool:
    return not is_document(path.name) and path.suffix.casefold() not in _NOTE_SUFFIXES


def _may_be_list(path: Path) -> bool:
    """By a glance, since `watch` asks every few seconds. A run does the reading."""
    if path.suffix.casefold() in _LIST_SUFFIXES:
        return True
    if not _may_be_data(path):
        return False
    try:
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
    except OSError:
        return True
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", errors="replace").encode()
    return bool(_TWO_COORDINATES.search(head)) and not _CONTROL_BYTES.search(head)


def _role(path: Path) -> str:
    return path.name.casefold().partition(".")[0]


class Folder:
    """Its own files, less setout's, and the folders in it down to `levels` deep."""

    def __init__(self, path: Path, out: Path | None, levels: int) -> None:
        self.path = path
        self._out = out
        self._levels = levels
        ours = {OUT_FOLDER, *owned_files(path)}
        paths = []
        with contextlib.suppress(OSError):
            paths = sorted(
                own for own in path.iterdir() if not is_temporary(own.name) and own.name not in ours
            )
        self.files = [own for own in paths if own.is_file()]
        self.folders = [
            own for own in paths if own.is_dir() and not (out and own.resolve() == out.resolve())
        ]

    @cached_property
    def inner(self) -> list["Folder"]:
        if not self._levels:
            return []
        return [Folder(path, self._out, self._levels - 1) for path in self.folders]

    @cached_property
    def lists(self) -> set[str]:
        return {_role(path) for path in self.files if _role(path) in _LISTS and _may_be_list(path)}

    def _has(self, name: str) -> bool:
        return any(path.name.casefold() == name for path in self.files)

    @property
    def has_run(self) -> bool:
        return (self.path / STATE_FOLDER).is_dir()

    @property
    def is_marked(self) -> bool:
        return bool(self.lists) or self._has(SETTINGS_FILE) or self._has(CALIBRATION_FILE)

    def holds_other_jobs(self) -> bool:
        """Whether its marks are strays, such as a template, above the real jobs.

        A job may itself hold a day's folder with a copy of the control, or a backup.
        """
        below = list(self._jobs_below())
        if not below or self._names_a_list_below() or (self.lists and self._has_own_logs()):
            return False
        whole = sum(job._is_whole() for job in below)
        if self.lists == _LISTS or self._has(CALIBRATION_FILE):
            return whole > 1
        has_other_fieldwork = any(
            inner._has_fieldwork() and not inner.is_marked and not any(inner._jobs_below())
            for inner in self.inner
        )
        return whole > 0 or not (self.lists and has_other_fieldwork)

    def _jobs_below(self) -> Iterator["Folder"]:
        for inner in self.inner:
            if _PUT_AWAY.search(inner.path.name) or inner.path.name.casefold() == "design":
                continue
            if inner.is_marked and (inner.has_run or inner._has_fieldwork()):
                yield inner
            else:
                yield from inner._jobs_below()

    def _is_whole(self) -> bool:
        return self.has_run or self.lists == _LISTS or self._has(SETTINGS_FILE)

    def _has_fieldwork(self) -> bool:
        is_here = any(_role(path) not in _LISTS and _may_be_data(path) for path in self.files)
        return is_here or any(inner._has_fieldwork() for inner in self.inner)

    def _has_own_logs(self) -> bool:
        from parsers.registry import has_field_extension

        return any(has_field_extension(path.name) for path in self.files)

    def _names_a_list_below(self) -> bool:
        """Whether job.toml takes the control or the design from a folder within."""
        with contextlib.suppress(OSError, ValueError, AttributeError, TypeError):
            text = (self.path / SETTINGS_FILE).read_text(encoding="utf-8-sig")
            site = tomllib.loads(text).get("site", {})
            named = [site.get(role, []) for role in _LISTS]
            paths = [own for one in named for own in ([one] if isinstance(one, str) else one)]
            tops = {path.replace("\\", "/").casefold().partition("/")[0] for path in paths}
            return any(folder.name.casefold() in tops for folder in self.folders)
        return False
