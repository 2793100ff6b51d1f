"""The one loader of control, for a job and for every command.

A list of coordinates, a list of names and heights, a job's [[benchmark]] tables and a command's
--fixed all become points of one register.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import parsers
from pipeline.calibration.axis_order import refusal
from pipeline.site.control import ControlRegister
from pipeline.site.look_alikes import look_alikes
from pipeline.site.point_list import SAME_AS_LISTED, PointList, as_known_points
from schemas.field_data import FieldData
from schemas.file_names import SETTINGS_FILE
from schemas.limits import MAX_CONTROL_POINTS
from schemas.network import COORDINATES
from schemas.problems import Problem, SettingsError, error, listing, raise_first_error, warning
from schemas.settings import Benchmark, FileSettings
from schemas.tables import POINTS, Row, rows_of
from schemas.units import millimetres

COMMAND_LINE = "--fixed"


def control_list(data: FieldData) -> tuple[PointList, list[Problem]]:
    """The file's points, each once, known in plan, in height or both."""
    points, problems = as_known_points(data)
    if len(points.table) <= MAX_CONTROL_POINTS:
        return points, problems
    message = (
        f"The control has {len(points.table):,} points and the limit is {MAX_CONTROL_POINTS:,}. "
        "List only the marks on and around this site."
    )
    return PointList.unreadable(data.file), [error("too_large", message, data.file)]


def register_of(lists: Sequence[PointList]) -> tuple[ControlRegister, list[Problem]]:
    """One register from several lists. What a later one gives of a point replaces the earlier."""
    lists = [own for own in lists if len(own.table) or not own.whole]
    if len(lists) < 2:
        return ControlRegister(lists[0]) if lists else ControlRegister(), []
    points: dict[str, Row] = {}
    problems = []
    for own in lists:
        alike = look_alikes(points, own.names)
        for row in rows_of(own.table):
            name = alike.get(row["name"]) or str(row["name"])
            given = {key: row[key] for key in COORDINATES if math.isfinite(row[key])}
            point = points.setdefault(name, row)
            problems += _replacement(point, given, own.file)
            point |= given
    merged = replace(
        lists[0],
        table=POINTS.from_rows(list(points.values())),
        whole=all(own.whole for own in lists),
    )
    return ControlRegister(merged), problems


def _replacement(point: Row, given: Mapping[str, float], source: str) -> list[Problem]:
    gap = float(np.linalg.norm(np.nan_to_num([point[key] - value for key, value in given.items()])))
    if gap <= SAME_AS_LISTED:
        return []
    message = (
        f"{point['name']} is {millimetres(gap)} from this in {source}, which was used. Remove the "
        "one that is wrong."
    )
    line = point["line"] if point["line"] > 0 else None
    return [warning("control_replaced", message, point["file"], line, point=point["name"])]


def benchmark_list(benchmarks: Iterable[Benchmark]) -> PointList:
    rows = [{"name": benchmark.name, "height": benchmark.height} for benchmark in benchmarks]
    heights: dict[object, object] = {}
    for row in rows:
        if heights.setdefault(row["name"], row["height"]) != row["height"]:
            message = f"[[benchmark]] {row['name']} is given two heights. Remove one."
            raise SettingsError("duplicate_name", message, SETTINGS_FILE)
    table = POINTS.from_rows(rows, file=SETTINGS_FILE).drop_duplicates("name", ignore_index=True)
    return PointList(SETTINGS_FILE, table)


def read_control(
    path: Path | None, reading: FileSettings, fixed: Mapping[str, Sequence[float]] | None = None
) -> tuple[ControlRegister, list[Problem]]:
    """For a command: its --control, read as its other files are, and its --fixed points."""
    # A sheet and its columns are those of the file that the command is about.
    return read_known_points(path, reading.model_copy(update={"sheet": (), "columns": {}}), fixed)


def read_known_points(
    path: Path | None, reading: FileSettings, fixed: Mapping[str, Sequence[float]] | None = None
) -> tuple[ControlRegister, list[Problem]]:
    lists = []
    problems: list[Problem] = []
    if path is not None:
        listed, problems = control_list(parsers.read(path, reading))
        raise_first_error(problems)
        lists.append(listed)
    rows = [
        {"name": name, **dict(zip(COORDINATES, place, strict=True))}
        for name, place in (fixed or {}).items()
    ]
    lists.append(PointList(COMMAND_LINE, POINTS.from_rows(rows, file=COMMAND_LINE)))
    control, replaced = register_of(lists)
    return control, problems + replaced


def require_axes(control: ControlRegister) -> None:
    """For a command that has no fit to tell X from Y by."""
    if control.listed.axes == "xy":
        raise_first_error([refusal(control.listed)])


def unmatched(control: ControlRegister, observed: Collection[str]) -> list[Problem]:
    """An error for a list that no observation names, since it then holds nothing."""
    if not control.names or any(name in observed for name in control.names):
        return []
    message = (
        f"No observation names any of the control: {listing(control.names)}. The observations name "
        f"{listing(sorted(observed))}. Correct the names, or give the list that belongs to them."
    )
    return [error("no_such_point", message, control.file)]


def require_matched(
    control: ControlRegister, fixed: Iterable[str], observed: Collection[str]
) -> None:
    """For a command: the list must match some observation, and each --fixed point too."""
    if absent := [name for name in fixed if name not in observed]:
        message = (
            f"No observation names {listing(absent)}. They name {listing(sorted(observed), 20)}."
        )
        raise SettingsError("no_such_point", message)
    for problem in unmatched(control, observed):
        raise SettingsError("no_such_point", problem.message, problem.file)
