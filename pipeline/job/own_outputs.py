"""Results that were copied back into the job, as they are from an instrument's card."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from pipeline.intake.file_reading import FileReading
from pipeline.intake.idle_drawings import may_be_used
from schemas.path_patterns import path_matches
from schemas.problems import info, listing
from schemas.results import FileResult
from schemas.settings import JobSettings

_FORMAT = "own output"


def is_copied_back(
    name: str, digest: str | None, issued: Collection[str], settings: JobSettings
) -> bool:
    """Unless its name or a setting makes it the control, the design or the calibration."""
    if digest not in issued or may_be_used(name, settings):
        return False
    return not (settings.site.calibration and path_matches(name, settings.site.calibration))


def own_output(name: str, digest: str | None) -> FileReading:
    result = FileResult(path=name, sha256=digest, format=_FORMAT, status="skipped")
    return FileReading(result, ignored=True)


def with_one_note(readings: Sequence[FileReading]) -> list[FileReading]:
    own = [reading for reading in readings if reading.result.format == _FORMAT]
    if not own:
        return list(readings)
    names = [reading.result.path for reading in own]
    message = f"Skipped, as results that setout itself wrote: {listing(names)}."
    noted = replace(own[0], problems=(info("own_output", message, names[0]),))
    return [noted if reading is own[0] else reading for reading in readings]
