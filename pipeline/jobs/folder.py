"""Walks a job folder and reads its files. Nothing in it is ever changed."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from parsers import registry
from parsers.registry import UnrecognisedError
from pipeline.jobs.publish import owned_files
from pipeline.jobs.settings import SETTINGS_FILE
from pipeline.progress import Progress, no_progress
from pipeline.stages.ingest import FileReading
from schemas.limits import MAX_FILE_BYTES, MAX_FILES
from schemas.problems import InputError, Problem, SettingsError, info, warning
from schemas.results import FileResult
from schemas.settings import JobSettings

OUT_FOLDER = "out"
_HOUSEKEEPING = ("thumbs.db", "desktop.ini")
_TEMPORARY = (".tmp", ".part", ".partial", ".crdownload", ".filepart", ".!sync", ".swp", "~")
_NOTES = (".md", ".html", ".toml", ".json")


def is_temporary(name: str) -> bool:
    """Hidden files, and those that editors and sync tools keep while they work."""
    name = name.casefold()
    return name.startswith((".", "~")) or name.endswith(_TEMPORARY) or name in _HOUSEKEEPING


def job_paths(folder: Path) -> list[Path]:
    """Every input, in an order that is the same on every system."""
    paths = []
    for path in _walk(folder, set(), is_top=True):
        paths.append(path)
        if len(paths) > MAX_FILES:
            raise SettingsError(
                "too_large",
                f"The folder holds over {MAX_FILES:,} files. Give one job's folder.",
                str(folder),
            )
    return sorted(paths, key=lambda path: path.relative_to(folder).as_posix())


def _walk(folder: Path, ours: set[Path], is_top: bool = False) -> Iterator[Path]:
    ours = ours | {folder / name for name in owned_files(folder)}
    try:
        with os.scandir(folder) as listing:
            entries = list(listing)
    except OSError:
        yield folder
        return
    for entry in entries:
        path = Path(entry.path)
        if path in ours or entry.name.startswith(".setout"):
            continue
        if not entry.is_dir(follow_symlinks=False):
            yield path
        elif not entry.name.startswith((".", "__MACOSX")) and not (
            is_top and entry.name == OUT_FOLDER
        ):
            yield from _walk(path, ours)


def read_folder(
    folder: Path, settings: JobSettings, progress: Progress = no_progress
) -> list[FileReading]:
    paths = job_paths(folder)
    readings = []
    for done, path in enumerate(paths):
        name = _printable(path.relative_to(folder).as_posix())
        progress(f"Reading {name}", done / len(paths))
        readings.append(_read(path, name, settings))
    return readings


def _printable(name: str) -> str:
    return name.encode("utf-8", errors="replace").decode()


def _checksum(path: Path) -> str | None:
    try:
        if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
            return None
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def _read(path: Path, name: str, settings: JobSettings) -> FileReading:
    def unread(problem: Problem, ignored: bool = False) -> FileReading:
        status = "failed" if problem.severity == "error" else "skipped"
        result = FileResult(path=name, sha256=_checksum(path), status=status)
        return FileReading(result, None, (problem,), ignored)

    options = settings.for_file(name)
    if name == SETTINGS_FILE:
        return FileReading(
            FileResult(path=name, sha256=_checksum(path), format="settings", status="read")
        )
    if options.ignore or is_temporary(path.name):
        why = "as job.toml asks" if options.ignore else "as a hidden or temporary file"
        return unread(info("ignored", f"Skipped, {why}.", name), ignored=True)
    if not path.is_file():
        message = (
            "Skipped: a link to a folder, a special file, or a folder that cannot be opened. Copy "
            "any field files into the job."
        )
        return unread(warning("not_a_file", message, name))
    try:
        source = registry.load(path, name, options)
        data = registry.parse(source)
    except UnrecognisedError as failure:
        if registry.has_field_extension(name):
            return unread(failure.problem)
        # Photographs, drawings and notes are expected in a job folder; unknown text is not.
        is_note = name.casefold().endswith(_NOTES) or path.stem.casefold() == "readme"
        expected = failure.problem.code == "binary_file" or is_note
        return unread(
            failure.problem.model_copy(update={"severity": "info" if expected else "warning"})
        )
    except InputError as failure:
        return unread(failure.problem)
    result = FileResult(
        path=name,
        sha256=hashlib.sha256(source.data).hexdigest(),
        format=data.format,
        status="read" if data.record_count else "failed",
        dialect=data.dialect or None,
        encoding=data.encoding or None,
        records=data.record_count,
    )
    return FileReading(result, data)
