"""How one file reads under some settings, drawn over the control, before anything is kept."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from parsers import registry
from pipeline.calibration.axis_order import order_of_design
from pipeline.intake.list_finding import list_roles
from pipeline.report.site_drawing import Plan, plan_of_lists
from pipeline.site.point_list import PointList
from pipeline.workbench.cells import MEANINGS, Cells, cells_of
from pipeline.workbench.sources import source_of
from pipeline.workbench.view import View
from schemas.field_data import FieldData
from schemas.problems import Problem, SetoutError
from schemas.settings import FileSettings
from schemas.tables import POINTS, floats

# Metres. However small the control, a list this near is not remarked on.
_NEAR = 200.0


@dataclass(frozen=True)
class Preview:
    """`is_swapped` says how the job takes a list of X and Y: None if it cannot tell.

    `gap` is the metres from the middle of the points to the middle of the control.
    """

    settings: FileSettings
    data: FieldData | None
    cells: Cells | None
    problems: list[Problem]
    points: pd.DataFrame
    is_swapped: bool | None = None
    plan: Plan | None = None
    gap: float | None = None
    is_far: bool = False

    @property
    def meanings(self) -> tuple[str, ...]:
        return MEANINGS.get(self.data.format if self.data else "points", ())


def roles_in(view: View) -> dict[str, str]:
    with suppress(SetoutError):
        return dict(list_roles(view.readings, view.settings))
    return {}


def preview(view: View, name: str, settings: FileSettings) -> Preview:
    reading = view.reading(name)
    is_as_run = settings == view.settings.for_file(name)
    data = reading.data if reading and is_as_run else None
    problems = list(data.problems) if data else []
    cells = None
    try:
        if data is None or data.format in MEANINGS:
            source = source_of(view, name, settings)
            try:
                data = data or registry.parse(source)
                problems = list(data.problems)
            except SetoutError as failure:
                problems = [failure.problem]
            if data is None or data.format in MEANINGS:
                first = next(iter(data.lists), None) if data else None
                cells = cells_of(source, first)
    except SetoutError as failure:
        problems = problems or [failure.problem]
    if data is None or data.has_observations:
        return Preview(settings, data, cells, problems, POINTS.empty())
    return _drawn(view, name, Preview(settings, data, cells, problems, data.points), data)


def _drawn(view: View, name: str, read: Preview, data: FieldData) -> Preview:
    outcome = view.worked.outcome if view.worked else None
    is_control = roles_in(view).get(name) == "control"
    control = outcome.control.listed.table.dropna(subset="north") if outcome else POINTS.empty()
    site = floats(control, ["north", "east"])
    points, problems = data.points, read.problems
    placed = points.dropna(subset="north")
    is_swapped = None
    if data.axes == "xy" and outcome and len(placed):
        is_swapped = outcome.calibrated.swapped_xy
        if not is_control and len(site):
            is_swapped = order_of_design(PointList(name, placed), site, is_swapped)[0]
        if is_swapped is not None:
            problems = [problem for problem in problems if problem.code != "axis_order"]
        if is_swapped:
            points = points.assign(north=points["east"], east=points["north"])
    gap, is_far = None, False
    if is_control:
        design = outcome.design.points if outcome else None
        lists = {"control": points, "design": design.table if design else POINTS.empty()}
    else:
        lists = {"control": control, "design": points}
        if len(site) and len(placed):
            middle = np.nanmedian(floats(points, ["north", "east"]), axis=0)
            gap = float(np.linalg.norm(middle - np.median(site, axis=0)))
            is_far = gap > max(float(np.linalg.norm(np.ptp(site, axis=0))), _NEAR)
    plan = plan_of_lists(lists, data.lines)
    return Preview(read.settings, data, read.cells, problems, points, is_swapped, plan, gap, is_far)
