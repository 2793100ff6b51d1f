"""Which of a folder's files are its control, its design and its benchmarks."""

from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Literal, get_args

from parsers.registry import has_field_extension
from pipeline.intake import design_files as several_files
from pipeline.intake import unreadable_lists
from pipeline.intake.file_reading import FileReading
from schemas.path_patterns import path_matches
from schemas.problems import SettingsError, listing
from schemas.settings import JobSettings

Role = Literal["control", "design", "benchmarks"]
# In the order in which they take their files.
ROLES: tuple[Role, ...] = get_args(Role)
# What a list's file may be called, before its extension.
_STEMS: dict[Role, tuple[str, ...]] = {
    "control": ("control",),
    "design": ("design",),
    "benchmarks": ("benchmarks", "benchmark"),
}
_UNRECOGNISED = ("unknown_format", "binary_file")


def list_roles(readings: Sequence[FileReading], settings: JobSettings) -> dict[str, Role]:
    """By path: the control, the design and the benchmarks, where the folder has them."""
    roles: dict[str, Role] = {}
    for role in ROLES:
        others = [reading for reading in readings if reading.result.path not in roles]
        roles |= {reading.result.path: role for reading in _find_lists(others, role, settings)}
    return roles


def files_for(
    role: Role, readings: Sequence[FileReading], settings: JobSettings
) -> tuple[list[FileReading], list[FileReading]]:
    """The files to take as this list, and the others of its name that cannot be read.

    If nothing else gives the list, an unreadable namesake is taken, so that the job fails on it.
    """
    namesakes = [reading for reading in readings if _is_named_for(reading, role)]
    foreign = _foreign(namesakes, readings)
    found = _find_lists(readings, role, settings)
    if not found and foreign and not _is_described(role, settings):
        found = foreign[:1]
    return found, [reading for reading in foreign if reading not in found]


def _find_lists(
    readings: Sequence[FileReading], role: Role, settings: JobSettings
) -> list[FileReading]:
    """Only the design may be several files."""
    if role == "design" and settings.site.design_files:
        return several_files.listed_files(readings, settings.site.design_files)
    if found := _find_list(
        readings, role, None if role == "design" else getattr(settings.site, role)
    ):
        return [found]
    return several_files.in_design_folder(readings) if role == "design" else []


def _find_list(
    readings: Sequence[FileReading], role: Role, wanted: str | None
) -> FileReading | None:
    if wanted is not None:
        found = [reading for reading in readings if path_matches(reading.result.path, wanted)]
        if not found:
            raise SettingsError(
                "missing_file",
                f'[site] {role} = "{wanted}" is not a file in the job folder. Check its name.',
                "job.toml",
            )
    else:
        found = [
            reading
            for reading in readings
            if _is_named_for(reading, role) and not _is_log(reading) and not is_foreign(reading)
        ]
    if len(found) > 1:
        paths = [reading.result.path for reading in found]
        raise SettingsError(
            "several_lists",
            f"{listing(paths)} could each be the {role}. Keep one, or name it in job.toml: "
            f'[site] {role} = "{paths[0]}".',
        )
    return found[0] if found else None


def _is_named_for(reading: FileReading, role: Role) -> bool:
    path = PurePosixPath(reading.result.path.casefold())
    # Windows hides extensions, so control.csv.txt is a common accident.
    if reading.ignored or len(path.parts) > 1 or path.name.partition(".")[0] not in _STEMS[role]:
        return False
    return path.suffix not in (".bak", ".old", ".gtx") and reading.result.format != "geoid"


def _is_log(reading: FileReading) -> bool:
    """A day's log may well be called control.rw5, and stays a log if it is damaged."""
    if reading.data is None or not reading.data.record_count:
        return has_field_extension(reading.result.path)
    return reading.data.has_observations


def is_foreign(reading: FileReading) -> bool:
    """Of a kind that is not read, as against a list that is damaged or needs a setting."""
    path = reading.result.path
    if reading.data is not None or path.casefold().endswith((".csv", ".tsv")):
        return False
    codes = [problem.code for problem in reading.problems]
    return unreadable_lists.is_document(path) or any(code in _UNRECOGNISED for code in codes)


def _foreign(
    namesakes: Sequence[FileReading], readings: Sequence[FileReading]
) -> list[FileReading]:
    """Those that may be meant as the list but cannot be read, the likeliest first."""
    # A controller keeps files of its own beside a log, under the same name.
    has_log = any(map(_is_log, namesakes))
    # An archive that gave data is no more than a folder.
    folders = {r.result.path.partition("/")[0] for r in readings if r.data}
    found = [
        reading
        for reading in namesakes
        if is_foreign(reading)
        and not _is_log(reading)
        and reading.result.path not in folders
        and (unreadable_lists.is_document(reading.result.path) or not has_log)
    ]
    return sorted(found, key=lambda reading: unreadable_lists.likelihood(reading.result.path))


def _is_described(role: Role, settings: JobSettings) -> bool:
    """Whether job.toml itself gives the points, as when axes are typed in from a drawing."""
    if role == "design":
        return bool(
            settings.axes
            or settings.construction_grid
            or any(own.points for own in settings.alignment)
            or settings.grade
        )
    return role == "benchmarks" and bool(settings.benchmark)
