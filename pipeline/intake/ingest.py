"""Ingest: sort what the folder's files hold into field data, control and design."""

import dataclasses
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Literal

import pandas as pd

from parsers.registry import has_field_extension
from pipeline.design.unused_geometry import how_to_add, is_only_geometry, outside_the_design
from pipeline.intake import design_files as several_files
from pipeline.intake import unreadable_lists
from pipeline.intake.calibration_files import Calibrations, calibrations_in
from pipeline.intake.control import benchmark_list, control_list, register_of
from pipeline.intake.copies import without_copies
from pipeline.intake.feet import in_the_other_foot, with_grid_foot
from pipeline.intake.file_reading import FileReading
from pipeline.intake.idle_drawings import idle_drawing
from pipeline.intake.named_grid import offer_named_grid
from pipeline.intake.revisions import rival_revisions
from pipeline.intake.selection import selected
from pipeline.site.control import ControlRegister
from pipeline.site.point_list import PointList, as_point_list
from schemas.field_data import FieldData
from schemas.problems import Problem, SettingsError, has_errors, info, listing, warning
from schemas.result_tables import REJECTED
from schemas.results import FileResult
from schemas.settings import JobSettings, Selection, path_matches

Role = Literal["control", "design", "benchmarks"]
# What a list's file may be called, before its extension.
_STEMS: dict[Role, tuple[str, ...]] = {
    "control": ("control",),
    "design": ("design",),
    "benchmarks": ("benchmarks", "benchmark"),
}
_UNRECOGNISED = ("unknown_format", "binary_file")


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
    roles: dict[str, Role] = {}
    lists: dict[Role, PointList] = {}
    problems = []
    failed: set[str] = set()
    design_files: list[FieldData] = []
    for role in _STEMS:
        others = [reading for reading in readings if reading.result.path not in roles]
        namesakes = [reading for reading in others if _is_named_for(reading, role)]
        foreign = _foreign(namesakes, others)
        found = _find_lists(others, role, settings)
        if not found and foreign and not _is_described(role, settings):
            found = foreign[:1]
        parts = []
        for reading in found:
            roles[reading.result.path] = role
            part, said = _read_list(reading, role, settings)
            parts.append(part)
            problems += said
        failed |= {part.file for part in parts if not (part.names or part.whole)}
        if role == "design" and found:
            design_files = [reading.data for reading in found if reading.data]
            problems = several_files.with_backgrounds_noted(problems, design_files)
            rivals = rival_revisions(design_files)
            # Until one of two revisions is chosen, their alignments would only clash.
            stated = (
                () if rivals else tuple(own for data in design_files for own in data.alignments)
            )
            parts = [replace(several_files.joined(parts, bool(rivals)), alignments=stated)]
            problems += rivals
        if parts:
            lists[role] = parts[0]
        instead = found[0].result.path if found else "job.toml"
        readings = [
            _as_companion(other, instead) if other in foreign and other not in found else other
            for other in readings
        ]
    readings = [
        _as_put_away(own)
        if several_files.is_put_away(own) and own.result.path not in roles
        else own
        for own in readings
    ]
    read = [reading.data for reading in readings if reading.data]
    design = [path for path, role in roles.items() if role == "design"]
    logs = [
        data
        for data in read
        if not (data.is_list or data.file in roles or _only_calibrates(data) or _only_designs(data))
    ]
    copies = without_copies(logs, {r.result.path: r.result.sha256 for r in readings}, settings)
    settings, of_feet = with_grid_foot(copies.settings)
    problems += copies.problems + of_feet
    problems += in_the_other_foot(lists.values(), settings)
    files, field = [], []
    for reading in readings:
        result, data = reading.result, reading.data
        if result.path in roles:
            status = "failed" if result.path in failed else "read"
            shown = "design" if roles[result.path] == "design" else "control"
            files.append(result.model_copy(update={"role": shown, "status": status}))
        elif data is not None and _only_calibrates(data):
            files.append(result.model_copy(update={"role": "calibration"}))
            problems += _not_excluded(data.problems, settings.exclude)
        elif result.format == "dxf" and (data or _has_code(reading, "list_unused")):
            files.append(result)
            problems.append(idle_drawing(result.path, design))
        elif data is not None and data.is_list:
            files.append(result)
            problems += reading.problems or [_unused_list(result.path, design)]
        elif data is not None and _only_designs(data):
            files.append(result)
        elif data is not None and data.file not in copies.kept:
            files.append(result.model_copy(update={"status": "skipped"}))
        elif data is not None:
            files.append(result.model_copy(update={"role": "field"}))
            field.append(copies.kept[data.file])
            problems += _not_excluded(_still_open(data, settings), settings.exclude)
        else:
            files.append(result)
            problems += reading.problems
    problems += [
        outside_the_design(data, design)
        for data in read
        if (data.alignments or data.surfaces) and not data.is_list and data.file not in design
    ]
    problems += _crs_without_effect(read, roles, settings)
    problems += offer_named_grid(field, settings)
    paths = [file.path for file in files]
    problems += [
        warning(
            "setting_unused", f'[files."{pattern}"] matches no file. Check its name.', "job.toml"
        )
        for pattern in settings.files
        if not any(path_matches(path, pattern) for path in paths)
    ]
    known = [own for role, own in lists.items() if role != "design"]
    control, replaced = register_of([*known, benchmark_list(settings.benchmark)])
    return Inputs(
        files,
        field,
        control,
        lists.get("design"),
        problems + replaced,
        settings,
        calibrations_in(read, settings),
        design_files,
        copies.rejected,
    )


def of_files(files: Sequence[FieldData], control: ControlRegister, settings: JobSettings) -> Inputs:
    """For a command that is given its field files and its control, and has no folder to sort."""
    copies = without_copies(files, {data.file: data.file for data in files}, settings)
    field = [copies.kept[data.file] for data in files if data.file in copies.kept]
    problems = [*copies.problems, *(problem for data in field for problem in data.problems)]
    return Inputs([], field, control, None, problems, copies.settings, rejected=copies.rejected)


def list_roles(readings: Sequence[FileReading], settings: JobSettings) -> dict[str, Role]:
    """By path: the control, the design and the benchmarks, where the folder has them."""
    roles: dict[str, Role] = {}
    for role in _STEMS:
        others = [reading for reading in readings if reading.result.path not in roles]
        roles |= {reading.result.path: role for reading in _find_lists(others, role, settings)}
    return roles


def _crs_without_effect(
    read: Sequence[FieldData], roles: Collection[str], settings: JobSettings
) -> list[Problem]:
    idle = [
        data.file
        for data in read
        if settings.for_file(data.file).crs not in (settings.input.crs, settings.site.crs)
        and (data.file in roles or data.format not in ("points", "positions"))
    ]
    if not idle:
        return []
    message = (
        f"crs has no effect on {listing(idle)}: it is only for a list of RTK results. The grid of "
        "the control and the design is [site] crs."
    )
    return [warning("setting_unused", message, "job.toml")]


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
            if _is_named_for(reading, role) and not _is_log(reading) and not _is_foreign(reading)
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


def _is_foreign(reading: FileReading) -> bool:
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
        if _is_foreign(reading)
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
    if _is_foreign(reading) and not path.casefold().endswith(".txt"):
        return PointList.unreadable(path), [unreadable_lists.unreadable_list(path, role)]
    if reading.data is None:
        failures = [
            problem.model_copy(update={"severity": "error"}) for problem in reading.problems
        ]
        return PointList.unreadable(path), failures
    kept = tuple(_not_excluded(reading.data.problems, settings.exclude))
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


def _unused_list(path: str, design: Sequence[str]) -> Problem:
    return warning(
        "list_unused",
        "This point list is neither the control nor the design, and was not used. Name it "
        f'control or benchmarks, or set [site] control = "{path}". To set it out, '
        f'{how_to_add(path, design)}. Otherwise, under [files."{path}"], set ignore = true.',
        path,
    )


def _still_open(data: FieldData, settings: JobSettings) -> list[Problem]:
    """The file's problems, less those that the job's settings answer."""

    def is_answered(problem: Problem) -> bool:
        if problem.code == "fix_codes_unknown":
            # To list a fix code among the statuses is to say which number is good.
            return bool(data.gnss["fix_code"].isin(settings.quality.statuses).any())
        if problem.code == "pole_unknown":
            poleless = data.gnss[data.gnss["pole_height"].isna()]
            for rule in (*settings.pole, *settings.exclude):
                poleless = poleless[~selected(poleless, rule)]
            return poleless.empty
        return False

    return [problem for problem in data.problems if not is_answered(problem)]


def _not_excluded(problems: Sequence[Problem], exclusions: Sequence[Selection]) -> list[Problem]:
    """A damaged line that the job excludes is known about, and no longer an error."""

    def is_excluded(problem: Problem) -> bool:
        return problem.code in ("bad_record", "file_cut") and any(
            rule.line_range is not None
            and path_matches(problem.file or "", rule.file or "")
            and rule.line_range[0] <= (problem.line or 0) <= rule.line_range[1]
            for rule in exclusions
        )

    return [
        problem.model_copy(update={"severity": "info", "code": "excluded_record"})
        if is_excluded(problem)
        else problem
        for problem in problems
    ]
