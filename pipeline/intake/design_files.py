"""A design that comes as several files: in the folder design/, or as job.toml lists them."""

from collections.abc import Sequence
from pathlib import PurePosixPath

from pipeline.intake import unreadable_lists
from pipeline.intake.file_reading import FileReading
from pipeline.intake.revisions import base_name
from pipeline.site.point_list import PointList
from schemas.field_data import Axes, FieldData
from schemas.limits import MAX_DESIGN_FILES
from schemas.path_patterns import path_matches
from schemas.problems import Problem, SettingsError
from schemas.tables import POINTS

_FOLDER = "design"
# Offices keep earlier revisions in folders of these names.
_PUT_AWAY = frozenset("old superseded ss archive archived obsolete void архів архив".split())
# A file of these kinds that cannot be read is a missing part of the design. Others only go with it.
_HOLD_DESIGNS = frozenset(
    ".csv .tsv .xlsx .xlsm .xlsb .xls .ods .xml .dxf .dwg .dgn .ifc .shp .12da".split()
)


def listed_files(readings: Sequence[FileReading], patterns: Sequence[str]) -> list[FileReading]:
    """A path means that file alone, though a namesake lies in another folder."""
    paths: dict[str, FileReading] = {}
    for pattern in patterns:
        wanted = pattern.replace("\\", "/").casefold().removeprefix("./")
        found = [own for own in readings if own.result.path.casefold() == wanted]
        found = found or [own for own in readings if path_matches(own.result.path, pattern)]
        if not found:
            message = (
                f'[site] design = "{pattern}" is not a file in the job folder. Check its name.'
            )
            raise SettingsError("missing_file", message, "job.toml")
        paths |= {own.result.path: own for own in (found if len(found) == 1 else _meant(found))}
    return _within_limit(list(paths.values()))


def in_design_folder(readings: Sequence[FileReading]) -> list[FileReading]:
    inside = [own for own in readings if _folders(own)[:1] == (_FOLDER,) and not is_put_away(own)]
    return _within_limit(_meant(inside))


def is_put_away(reading: FileReading) -> bool:
    folders = _folders(reading)
    return folders[:1] == (_FOLDER,) and not _PUT_AWAY.isdisjoint(folders)


def _folders(reading: FileReading) -> tuple[str, ...]:
    return PurePosixPath(reading.result.path.casefold()).parts[:-1]


def _meant(readings: Sequence[FileReading]) -> list[FileReading]:
    """Those that hold a part of the design, whether or not they could be read."""
    readings = [own for own in readings if not own.ignored]
    readable = {base_name(own.result.path) for own in readings if own.data}

    def is_meant(reading: FileReading) -> bool:
        path = reading.result.path
        if reading.data is not None:
            return not reading.data.has_observations
        is_source = unreadable_lists.is_document(path) and base_name(path) in readable
        holds_design = PurePosixPath(path.casefold()).suffix in _HOLD_DESIGNS
        return (holds_design or reading.result.status == "failed") and not is_source

    return [reading for reading in readings if is_meant(reading)]


def _within_limit(readings: list[FileReading]) -> list[FileReading]:
    if len(readings) > MAX_DESIGN_FILES:
        message = (
            f"The design has {len(readings):,} files and the limit is {MAX_DESIGN_FILES}. List "
            "those that are to be set out in [site] design."
        )
        raise SettingsError("too_large", message, "job.toml")
    return readings


def with_backgrounds_noted(problems: list[Problem], files: Sequence[FieldData]) -> list[Problem]:
    """Beside files that give points, a drawing of lines is their background, and no fault."""
    if not any(len(data.points) or data.alignments for data in files):
        return problems
    return [
        problem.model_copy(update={"severity": "info"}) if problem.code == "only_lines" else problem
        for problem in problems
    ]


def joined(lists: Sequence[PointList], has_rivals: bool) -> PointList:
    """Names that several files share are judged later, once each file's X and Y are settled."""
    if len(lists) == 1:
        return lists[0]
    unsettled = tuple(own.file for own in lists if own.axes == "xy")
    axes: Axes = "xy" if unsettled else "stated"
    damaged = [own.file for own in lists if not own.whole]
    return PointList(
        (damaged or unsettled or [lists[0].file])[0],
        POINTS.join(own.table for own in lists[: 1 if has_rivals else None]),
        axes,
        whole=not (damaged or has_rivals),
        unsettled_files=unsettled,
    )
