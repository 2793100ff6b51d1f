"""The whole design as points: its list, and those that job.toml describes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.calibration.axis_order import order_of_design, refusal
from pipeline.calibration.calibrated import Calibrated
from pipeline.design import layouts
from pipeline.design.alignment_pegs import PeggedAlignment
from pipeline.design.alignments import job_alignments
from pipeline.design.grades import grade_points
from pipeline.site.control import ControlRegister
from pipeline.site.point_list import PointList
from schemas.file_names import SETTINGS_FILE
from schemas.network import COORDINATES
from schemas.problems import Problem, error, listing, warning
from schemas.result_tables import DESIGN
from schemas.settings import JobSettings
from schemas.surface import Surface
from schemas.tables import POINTS, Floats, floats, rows_of, texts

_MOST_LISTED = 20
# Metres. A drawing's copy of a control point may be rounded by this much.
_SAME_POINT = 0.002
# Metres. Two files may give one point to the millimetre and to a finer figure.
_ROUNDING = 0.0006
_PREFIX = "D-"


@dataclass(frozen=True, eq=False)
class Design:
    """`points` is None if the job has no design. `pegs` names those that are not control."""

    points: PointList | None
    pegs: frozenset[str]
    problems: list[Problem]
    alignments: Sequence[PeggedAlignment] = ()
    surface: Surface | None = None


def with_base_lines(settings: JobSettings) -> JobSettings:
    """The settings, with the base lines of each building's axes among those declared."""
    made = [line for axes in settings.axes for line in layouts.base_lines_of(axes)]
    return settings.model_copy(update={"base_line": (*settings.base_line, *made)})


def resolve_design(
    listed: PointList | None,
    control: ControlRegister,
    calibrated: Calibrated,
    marks: pd.DataFrame,
    settings: JobSettings,
) -> Design:
    """With its X and Y settled, its described points added, and each name meaning one place."""
    problems: list[Problem] = []
    if listed is not None and listed.axes == "xy" and len(listed.table):
        listed, problems = _with_axes_settled(
            listed, site_extent(control, marks), calibrated.swapped_xy
        )
    alignments, of_alignments = _alignments(listed, settings)
    problems += of_alignments + [problem for own in alignments for problem in own.problems()]
    points, clashes = _with_described(listed, alignments, settings)
    if points is None:
        return Design(None, frozenset(), problems)
    points, renamed = _apart_from_control(points, control)
    return Design(
        points,
        frozenset(points.names) - set(control.names),
        problems + clashes + renamed,
        alignments,
    )


def whole_design(listed: PointList | None, settings: JobSettings) -> PointList | None:
    """The listed points and the described ones, before anything is known of the site."""
    return _with_described(listed, _alignments(listed, settings)[0], settings)[0]


def design_names(listed: PointList | None, settings: JobSettings) -> list[str]:
    points = whole_design(listed, settings)
    return points.names if points else []


def listed_axis(settings: JobSettings) -> float:
    """The azimuth, in radians, that deviations are along where a point has no axis of its own."""
    azimuth = settings.stakeout.axis_azimuth
    if azimuth is None:
        azimuth = settings.axes[0].rotation if settings.axes else 0.0
    return math.radians(azimuth)


def site_extent(control: ControlRegister, marks: pd.DataFrame) -> Floats:
    """North and east of points known to be on the site: the control, or else the survey."""
    if places := control.places():
        return np.array(list(places.values()))[:, :2]
    return floats(marks[marks["north"].notna()], ["north", "east"])


def _with_axes_settled(
    design: PointList, site: Floats, control_swap: bool | None
) -> tuple[PointList, list[Problem]]:
    """Each file's X is settled by where its own points lie."""
    if not len(site):
        return design, [refusal(design)]
    table = design.table.copy()
    problems = []
    for file in design.unsettled_files or [design.file]:
        is_own = (table["file"] == file) | (not design.unsettled_files)
        if not is_own.any():
            continue
        swap, problem = order_of_design(PointList(file, table[is_own]), site, control_swap)
        problems.append(problem)
        if swap is None:
            return replace(design, file=file), problems
        if swap:
            table.loc[is_own, ["north", "east"]] = floats(table[is_own], ["east", "north"])
    return replace(design, table=table, axes="stated", unsettled_files=()), problems


def _alignments(
    listed: PointList | None, settings: JobSettings
) -> tuple[list[PeggedAlignment], list[Problem]]:
    in_files = listed.alignments if listed else ()
    tables = list(settings.alignment)
    if listed is not None and not listed.whole:
        # One that the job names may be in the part that could not be read, which is reported.
        names = {stated.name for stated in in_files}
        tables = [table for table in tables if table.points or table.name in names]
    has_points = bool((listed and len(listed.table)) or settings.axes or settings.construction_grid)
    return job_alignments(in_files, tables, has_points)


def _with_described(
    listed: PointList | None, alignments: Sequence[PeggedAlignment], settings: JobSettings
) -> tuple[PointList | None, list[Problem]]:
    """Each point gains `axis`: the azimuth that its deviations are measured along."""
    rows = [
        *(row for axes in settings.axes for row in layouts.axis_points(axes)),
        *(row for grade in settings.grade for row in grade_points(grade)),
        *(row for grid in settings.construction_grid for row in layouts.grid_points(grid)),
    ]
    if listed is None and not (rows or alignments):
        return None, []
    design = listed or PointList(SETTINGS_FILE, POINTS.empty())
    table = DESIGN.join(
        [
            design.table.assign(axis=listed_axis(settings)),
            DESIGN.from_rows(rows, file=SETTINGS_FILE),
            *(alignment.points() for alignment in alignments),
        ]
    )
    problems = _clashes(table)
    if table["name"].duplicated().any():
        table = table.assign(height=table.groupby("name", sort=False)["height"].transform("first"))
    table = table.drop_duplicates("name", ignore_index=True)
    return replace(design, table=table, whole=design.whole and not problems), problems


def _clashes(table: pd.DataFrame) -> list[Problem]:
    """A name in two places. One of its rows may lack the level that another gives."""
    if table["name"].is_unique:
        return []
    repeats = table[table["name"].duplicated(keep=False)]
    by_name = repeats.groupby("name", sort=False)
    gaps = (repeats[COORDINATES] - by_name[COORDINATES].transform("first")).abs()
    first = repeats.drop_duplicates("name").set_index("name")
    problems = []
    for row in rows_of(repeats[(gaps > _ROUNDING).any(axis=1)].head(_MOST_LISTED)):
        (other,) = rows_of(first.loc[[row["name"]]])
        where = other["file"] + (f":{other['line']}" if other["line"] > 0 else "")
        remedy = ", or give the table a name" if row["file"] == SETTINGS_FILE else " or remove it"
        message = (
            f'"{row["name"]}" is made here, and is also in {where} with other coordinates. Rename '
            f"one{remedy}."
        )
        line = row["line"] if row["line"] > 0 else None
        problems.append(error("duplicate_name", message, row["file"], line, point=row["name"]))
    return problems


def _apart_from_control(
    design: PointList, control: ControlRegister
) -> tuple[PointList, list[Problem]]:
    """A name is the control's, so a design point of that name elsewhere gets a prefix."""
    table = design.table
    shared = table[table["name"].isin(control.names)]
    if shared.empty or design.axes == "xy" or not control.is_readable:
        return design, []
    listed = control.listed.table.set_index("name").loc[shared["name"]]
    gaps = np.abs(floats(shared, COORDINATES) - floats(listed, COORDINATES))
    is_elsewhere = np.asarray((gaps > _SAME_POINT).any(axis=1))
    if not is_elsewhere.any():
        return design, []
    clashing = shared[is_elsewhere]
    taken = {*design.names, *control.names}
    prefix = _PREFIX
    while any(prefix + name in taken for name in clashing["name"]):
        prefix = _PREFIX[0] + prefix
    names = texts(clashing, "name")
    message = (
        f"Design points {listing(names)} have the names of control points, and other coordinates. "
        f"They are issued as {listing([prefix + name for name in names])}, and must be staked "
        "under those names. If one is meant to be the control point, remove it from the design."
    )
    first = rows_of(clashing[:1])[0]
    line = first["line"] if first["line"] > 0 else None
    renamed = table.assign(
        name=table["name"].mask(table.index.isin(clashing.index), prefix + table["name"])
    )
    return replace(design, table=renamed), [
        warning("design_renamed", message, first["file"], line, point=names[0])
    ]
