"""Ingest: sort what the folder's files hold into field data, control and design."""

import dataclasses
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from pipeline.design.unused_geometry import how_to_add, is_only_geometry, outside_the_design
from pipeline.intake.calibration_files import Calibrations, calibrations_in
from pipeline.intake.control import benchmark_list, register_of
from pipeline.intake.copies import without_copies
from pipeline.intake.feet import in_the_other_foot, with_grid_foot
from pipeline.intake.file_reading import FileReading
from pipeline.intake.idle_drawings import idle_drawing
from pipeline.intake.job_lists import JobLists, job_lists
from pipeline.intake.named_grid import offer_named_grid
from pipeline.intake.setting_effects import (
    crs_without_effect,
    not_excluded,
    patterns_without_file,
    still_open,
)
from pipeline.site.control import ControlRegister
from pipeline.site.point_list import PointList
from schemas.field_data import FieldData
from schemas.problems import Problem, has_errors, warning
from schemas.result_tables import REJECTED
from schemas.results import FileResult
from schemas.settings import JobSettings


@dataclass(frozen=True, eq=False)
class Inputs:
    files: list[FileResult]
    field: list[FieldData]
    control: ControlRegister
    design: PointList | None
    problems: list[Problem]
    # With each correction pointed at the download that holds its records.
    settings: JobSettings
    calibrations: Calibrations = dataclasses.field(default_factory=dict)
    # Each file of the design, with whatever geometry it holds.
    design_files: list[FieldData] = dataclasses.field(default_factory=list)
    # The records on which two downloads disagree.
    rejected: pd.DataFrame = dataclasses.field(default_factory=REJECTED.empty)


def ingest(readings: Sequence[FileReading], settings: JobSettings) -> Inputs:
    lists = job_lists(readings, settings)
    read = [reading.data for reading in lists.readings if reading.data]
    logs = [data for data in read if data.file not in lists.roles and _is_fieldwork(data)]
    checksums = {reading.result.path: reading.result.sha256 for reading in lists.readings}
    copies = without_copies(logs, checksums, settings)
    settings, of_feet = with_grid_foot(copies.settings)
    problems = [*lists.problems, *copies.problems, *of_feet]
    problems += in_the_other_foot(lists.by_role.values(), settings)
    files = []
    for reading in lists.readings:
        result, said = _sorted_file(reading, lists, copies.kept, settings)
        files.append(result)
        problems += said
    field = [copies.kept[data.file] for data in logs if data.file in copies.kept]
    design = lists.design_paths
    problems += [
        outside_the_design(data, design)
        for data in read
        if (data.alignments or data.surfaces) and not data.is_list and data.file not in design
    ]
    problems += crs_without_effect(read, lists.roles, settings)
    problems += offer_named_grid(field, settings)
    problems += patterns_without_file([file.path for file in files], settings)
    known = [own for role, own in lists.by_role.items() if role != "design"]
    control, replaced = register_of([*known, benchmark_list(settings.benchmark)])
    return Inputs(
        files,
        field,
        control,
        lists.by_role.get("design"),
        problems + replaced,
        settings,
        calibrations_in(read, settings),
        lists.design_files,
        copies.rejected,
    )


def of_files(files: Sequence[FieldData], control: ControlRegister, settings: JobSettings) -> Inputs:
    """For a command that is given its field files and its control, and has no folder to sort."""
    copies = without_copies(files, {data.file: data.file for data in files}, settings)
    field = [copies.kept[data.file] for data in files if data.file in copies.kept]
    problems = [*copies.problems, *(problem for data in field for problem in data.problems)]
    return Inputs([], field, control, None, problems, copies.settings, rejected=copies.rejected)


def _sorted_file(
    reading: FileReading, lists: JobLists, kept_logs: Collection[str], settings: JobSettings
) -> tuple[FileResult, Sequence[Problem]]:
    """The file with its role and status in the job, and what is still to be said of it."""
    result, data = reading.result, reading.data
    if result.path in lists.roles:
        status = "failed" if result.path in lists.failed else "read"
        shown = "design" if lists.roles[result.path] == "design" else "control"
        return result.model_copy(update={"role": shown, "status": status}), []
    if data is not None and _only_calibrates(data):
        problems = not_excluded(data.problems, settings.exclude)
        return result.model_copy(update={"role": "calibration"}), problems
    if result.format == "dxf" and (data or _has_code(reading, "list_unused")):
        return result, [idle_drawing(result.path, lists.design_paths)]
    if data is None:
        return result, reading.problems
    if data.is_list:
        return result, reading.problems or [_unused_list(result.path, lists.design_paths)]
    if _only_designs(data):
        return result, []
    if data.file not in kept_logs:
        return result.model_copy(update={"status": "skipped"}), []
    return result.model_copy(update={"role": "field"}), still_open(data, settings)


def _is_fieldwork(data: FieldData) -> bool:
    return not (data.is_list or _only_calibrates(data) or _only_designs(data))


def _only_calibrates(data: FieldData) -> bool:
    """Whether it holds a calibration, and no records but the points of its pairs."""
    if data.calibration is None or data.record_count > len(data.points):
        return False
    paired = {name for pair in data.calibration.pairs for name in (pair.name, pair.gnss_name)}
    return set(data.points["name"]) <= paired


def _only_designs(data: FieldData) -> bool:
    """It is no fieldwork, unless it is damaged and so may have lost its observations."""
    return is_only_geometry(data) and not has_errors(data.problems)


def _has_code(reading: FileReading, code: str) -> bool:
    return any(problem.code == code for problem in reading.problems)


def _unused_list(path: str, design: Sequence[str]) -> Problem:
    return warning(
        "list_unused",
        "This point list is neither the control nor the design, and was not used. Name it "
        f'control or benchmarks, or set [site] control = "{path}". To set it out, '
        f'{how_to_add(path, design)}. Otherwise, under [files."{path}"], set ignore = true.',
        path,
    )
