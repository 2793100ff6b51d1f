"""Reads each file of a job folder, and says why if it cannot. Nothing in it is ever changed."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from parsers import registry
from parsers.designs import dxf
from parsers.registry import UnrecognisedError
from parsers.source import Source
from pipeline.intake.feet import SettledUnit, units_from_grid
from pipeline.intake.file_reading import FileReading
from pipeline.intake.idle_drawings import idle_drawing, may_be_used
from pipeline.intake.result_lists import result_lists
from pipeline.job.archives import is_archive, members
from pipeline.job.cache import ParseCache
from pipeline.job.checksum import checksum
from pipeline.job.conflict_copies import is_copy_of_own_file
from pipeline.job.folder import is_temporary, job_paths, name_in
from pipeline.job.own_outputs import is_copied_back, own_output, with_one_note
from pipeline.job.placeholders import not_here, stands_for
from pipeline.job.progress import Progress, no_progress
from schemas.field_data import FieldData
from schemas.file_names import CALIBRATION_FILE, SETTINGS_FILE
from schemas.path_patterns import path_matches
from schemas.problems import InputError, Problem, info, warning
from schemas.results import FileResult
from schemas.settings import FileSettings, JobSettings

_NOTES = (".md", ".html", ".toml", ".json")
_OWN_FORMATS = {SETTINGS_FILE: "settings", CALIBRATION_FILE: "calibration"}


@dataclass(frozen=True)
class Known:
    """From the job's state: parsed files, checksums just taken, and those of its own results."""

    cache: ParseCache | None = None
    checksums: Mapping[str, str | None] = field(default_factory=dict)
    issued: Collection[str] = ()


def read_folder(
    folder: Path,
    settings: JobSettings,
    progress: Progress = no_progress,
    known: Known | None = None,
) -> list[FileReading]:
    known = known or Known()
    paths = job_paths(folder)
    names = [name_in(folder, path) for path in paths]
    reader = _Reader(settings, known)
    by_path = []
    for done, (path, name) in enumerate(zip(paths, names, strict=True)):
        progress(f"Reading {name}", done / len(paths))
        by_path.append(reader.read_path(path, name))
    first = [reading for own in by_path for reading in own]
    holders = {
        reading.result.path: (path, name)
        for path, name, own in zip(paths, names, by_path, strict=True)
        for reading in own
    }
    # Whether a list holds RTK results depends on the control, and on the job's grid.
    results = result_lists(first, settings, lambda file: reader.source(*holders[file], file))
    first = [results.get(reading.result.path, reading) for reading in first]
    # The unit of one file may follow from where the others put the site.
    units = units_from_grid([reading.data for reading in first if reading.data], settings)
    reader = _Reader(settings, known, units)
    readings = []
    for path, name, own in zip(paths, names, by_path, strict=True):
        is_settled = any(reading.result.path in units for reading in own)
        readings += reader.read_path(path, name) if is_settled else own
    if known.cache is not None:
        known.cache.drop_unused()
    return with_one_note([results.get(reading.result.path, reading) for reading in readings])


def read_each(folder: Path, settings: JobSettings) -> list[FileReading]:
    """Each file by itself, for a job whose lists or grid are too much in doubt to be run."""
    reader = _Reader(settings, Known())
    paths = job_paths(folder)
    return [own for path in paths for own in reader.read_path(path, name_in(folder, path))]


@dataclass(frozen=True)
class _Reader:
    settings: JobSettings
    known: Known
    units: Mapping[str, SettledUnit] = field(default_factory=dict)

    def read_path(self, path: Path, name: str) -> list[FileReading]:
        geoid = self.settings.site.geoid
        if own := "geoid" if geoid and path_matches(name, geoid) else _OWN_FORMATS.get(name):
            return [
                FileReading(FileResult(path=name, sha256=checksum(path), format=own, status="read"))
            ]
        digest = self.known.checksums.get(name) or checksum(path)
        if no_input := self._as_no_input(path, name, digest):
            return [no_input]
        if name.casefold().endswith(".gtx") and not self._ignored(name):
            message = f'Not used. If it is the geoid, set [site] geoid = "{name}" in job.toml.'
            return [_unread(warning("geoid_not_named", message, name), digest)]
        if skipped := self._ignored(name):
            return [_unread(skipped, digest)]
        if not path.is_file():
            message = (
                "Skipped: a link to a folder, a special file, or a folder that cannot be opened. "
                "Copy any field files into the job."
            )
            return [_unread(warning("not_a_file", message, name), None)]
        try:
            if is_archive(name):
                inside = [self._read_member(*member) for member in members(path, name)]
                return [
                    FileReading(FileResult(path=name, sha256=digest, format="zip", status="read")),
                    *inside,
                ]
            return [
                self._cached(name, digest)
                or self._parsed(registry.load(path, name, self._settings_for(name)))
            ]
        except InputError as failure:
            return [_unread(_judged(failure, name), digest)]

    def _as_no_input(self, path: Path, name: str, digest: str | None) -> FileReading | None:
        """A placeholder, a second copy of the settings, or one of the job's own results."""
        if (real := stands_for(name)) and not (self._ignored(real) or self._is_set_aside(name)):
            if real != name and path.with_name(PurePosixPath(real).name).exists():
                return _unread(info("ignored", f"Skipped, as {real} itself is here.", name), digest)
            problem = not_here(name, real)
            return _unread(problem, digest if problem.file == name else None)
        if is_copy_of_own_file(name):
            # `check_own_files` says what is to be said of it.
            return FileReading(FileResult(path=name, sha256=digest, status="skipped"), ignored=True)
        if is_copied_back(name, digest, self.known.issued, self.settings):
            return own_output(name, digest)
        return None

    def source(self, path: Path, name: str, file: str) -> Source:
        """A file that was read, which may be one inside the archive `name`."""
        if is_archive(name):
            return Source(file, dict(members(path, name))[file], self._settings_for(file))
        return registry.load(path, name, self._settings_for(name))

    def _read_member(self, name: str, content: bytes) -> FileReading:
        problem, digest = self._ignored(name), hashlib.sha256(content).hexdigest()
        if is_copied_back(name, digest, self.known.issued, self.settings):
            return own_output(name, digest)
        if problem is None and is_archive(name):
            problem = warning(
                "nested_archive",
                "Skipped: an archive inside an archive. Unpack the outer one.",
                name,
            )
        if problem is None:
            try:
                return self._cached(name, digest) or self._parsed(
                    Source(name, content, self._settings_for(name))
                )
            except InputError as failure:
                problem = _judged(failure, name)
        return _unread(problem, digest)

    def _settings_for(self, name: str) -> FileSettings:
        own = self.settings.for_file(name)
        if name not in self.units:
            return own
        return own.model_copy(update={"distance_unit": self.units[name].unit})

    def _with_notice(self, data: FieldData) -> FieldData:
        if data.file not in self.units:
            return data
        return replace(data, problems=(*data.problems, self.units[data.file].notice))

    def _is_set_aside(self, name: str) -> bool:
        return bool(self._settings_for(name).ignore)

    def _ignored(self, name: str) -> Problem | None:
        if self._is_set_aside(name):
            return info("ignored", "Skipped, as job.toml asks.", name)
        # An archive of the whole job holds its hidden folders too.
        *folders, own = name.split("/")
        if is_temporary(own) or any(part.startswith(".") and part.strip(".") for part in folders):
            return info("ignored", "Skipped, as a hidden or temporary file.", name)
        return None

    def _cached(self, name: str, digest: str | None) -> FileReading | None:
        if (cache := self.known.cache) is None or digest is None:
            return None
        data = cache.load(cache.path_for(name, self._settings_for(name), digest))
        if data is None or (data.format == "dxf" and not may_be_used(name, self.settings)):
            return None
        return _reading(self._with_notice(data), digest)

    def _parsed(self, source: Source) -> FileReading:
        if dxf.recognise(source) and not may_be_used(source.name, self.settings):
            skipped = _unread(idle_drawing(source.name), hashlib.sha256(source.data).hexdigest())
            return replace(skipped, result=skipped.result.model_copy(update={"format": "dxf"}))
        # Of the very bytes that were parsed, in case the file is still growing.
        data, digest = registry.parse(source), hashlib.sha256(source.data).hexdigest()
        # RINEX is read about as fast as a cached copy of it could be.
        if (cache := self.known.cache) is not None and data.rinex is None:
            cache.store(cache.path_for(source.name, source.settings, digest), data)
        return _reading(self._with_notice(data), digest)


def _reading(data: FieldData, digest: str) -> FileReading:
    result = FileResult(
        path=data.file,
        sha256=digest,
        format=data.format,
        status="read" if data.record_count or data.calibration else "failed",
        dialect=data.dialect or None,
        encoding=data.encoding or None,
        records=data.record_count,
        lists=data.lists,
    )
    return FileReading(result, data)


def _unread(problem: Problem, digest: str | None) -> FileReading:
    result = FileResult(
        path=problem.file or "",
        sha256=digest,
        status="failed" if problem.severity == "error" else "skipped",
    )
    return FileReading(result, None, (problem,), ignored=problem.code == "ignored")


def _judged(failure: InputError, name: str) -> Problem:
    """Photographs, drawings and notes are expected in a job folder; unknown text is not."""
    if not isinstance(failure, UnrecognisedError) or registry.has_field_extension(name):
        return failure.problem.model_copy(update={"file": name})
    path = PurePosixPath(name.casefold())
    expected = (
        failure.problem.code == "binary_file" or path.suffix in _NOTES or path.stem == "readme"
    )
    return failure.problem.model_copy(update={"severity": "info" if expected else "warning"})
