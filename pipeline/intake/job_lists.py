"""A job's control, design and benchmarks, read from the files that were found for them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipeline.intake import design_files as several_files
from pipeline.intake import unreadable_lists
from pipeline.intake.control import control_list
from pipeline.intake.file_reading import FileReading
from pipeline.intake.list_finding import ROLES, Role, files_for, is_foreign
from pipeline.intake.revisions import rival_revisions
from pipeline.intake.setting_effects import not_excluded
from pipeline.site.point_list import PointList, as_point_list
from schemas.field_data import FieldData
from schemas.problems import Problem, has_errors, info
from schemas.settings import JobSettings


@dataclass(frozen=True, eq=False)
class JobLists:
    by_role: dict[Role, PointList]
    # By path.
    roles: dict[str, Role]
    # The paths of the lists that gave nothing.
    failed: set[str]
    design_files: list[FieldData]
    # All the folder's files, with those that a list has displaced marked as skipped.
    readings: list[FileReading]
    problems: list[Problem]

    @property
    def design_paths(self) -> list[str]:
        return [path for path, role in self.roles.items() if role == "design"]


def job_lists(readings: Sequence[FileReading], settings: JobSettings) -> JobLists:
    roles: dict[str, Role] = {}
    lists: dict[Role, PointList] = {}
    problems = []
    failed: set[str] = set()
    design_files: list[FieldData] = []
    for role in ROLES:
        others = [reading for reading in readings if reading.result.path not in roles]
        found, companions = files_for(role, others, settings)
        parts = []
        for reading in found:
            roles[reading.result.path] = role
            part, said = _read_list(reading, role, settings)
            parts.append(part)
            problems += said
        failed |= {part.file for part in parts if not (part.names or part.whole)}
        if role == "design" and found:
            design_files = [reading.data for reading in found if reading.data]
            lists[role], rivals = _one_design(parts, design_files)
            problems = [*several_files.with_backgrounds_noted(problems, design_files), *rivals]
        elif found:
            lists[role] = parts[0]
        instead = found[0].result.path if found else "job.toml"
        readings = [_as_companion(own, instead) if own in companions else own for own in readings]
    readings = [
        _as_put_away(own)
        if several_files.is_put_away(own) and own.result.path not in roles
        else own
        for own in readings
    ]
    return JobLists(lists, roles, failed, design_files, readings, problems)


def _one_design(parts: list[PointList], files: list[FieldData]) -> tuple[PointList, list[Problem]]:
    rivals = rival_revisions(files)
    # Until one of two revisions is chosen, their alignments would only clash.
    stated = () if rivals else tuple(own for data in files for own in data.alignments)
    return replace(several_files.joined(parts, bool(rivals)), alignments=stated), rivals


def _as_companion(reading: FileReading, instead: str) -> FileReading:
    path = reading.result.path
    # Plain text could be the newer list in a layout that is not known, so it keeps its warning.
    if path.casefold().endswith(".txt"):
        return reading
    result = reading.result.model_copy(update={"status": "skipped"})
    return FileReading(result, problems=(unreadable_lists.companion(path, instead),))


def _as_put_away(reading: FileReading) -> FileReading:
    result = reading.result.model_copy(update={"status": "skipped"})
    message = "Skipped, as its folder is named for earlier revisions."
    return FileReading(result, problems=(info("ignored", message, result.path),), ignored=True)


def _read_list(
    reading: FileReading, role: Role, settings: JobSettings
) -> tuple[PointList, list[Problem]]:
    path = reading.result.path
    if is_foreign(reading) and not path.casefold().endswith(".txt"):
        return PointList.unreadable(path), [unreadable_lists.unreadable_list(path, role)]
    if reading.data is None:
        failures = [
            problem.model_copy(update={"severity": "error"}) for problem in reading.problems
        ]
        return PointList.unreadable(path), failures
    kept = tuple(not_excluded(reading.data.problems, settings.exclude))
    data = replace(reading.data, problems=kept)
    if role == "design" and data.record_count and data.points.empty and not data.has_observations:
        # Its points, if any, come from its geometry.
        return PointList(path, data.points, whole=not has_errors(kept)), list(kept)
    if role == "design":
        return as_point_list(data)
    if role == "benchmarks":
        data = _heights_only(data)
    return control_list(data)


def _heights_only(data: FieldData) -> FieldData:
    """A benchmark's north and east, if it has any, are only good for finding it."""
    if data.points["north"].isna().all():
        return data
    message = (
        "Only the heights of this list were used. List a point in the control to hold it in plan."
    )
    return replace(
        data,
        points=data.points.assign(north=math.nan, east=math.nan),
        axes="stated",
        problems=(*data.problems, info("heights_only", message, data.file)),
    )
