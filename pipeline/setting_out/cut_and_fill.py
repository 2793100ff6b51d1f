"""Measured points against the design's surface."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.design.surfaces import overlaps
from pipeline.geodesy.tin import heights_on
from pipeline.site.control import ControlRegister
from schemas.problems import Problem, counted, info, listing, warning
from schemas.result_tables import CUT_AND_FILL
from schemas.surface import Surface
from schemas.tables import floats, texts

# Metres. Few earthworks are so deep everywhere; a wrong height datum or unit is likelier.
_DEEPEST = 15.0


@dataclass(frozen=True, eq=False)
class CutAndFill:
    """`points` has a row for each measured point, on the surface or not."""

    points: pd.DataFrame = field(default_factory=CUT_AND_FILL.empty)
    problems: list[Problem] = field(default_factory=list)


def cut_and_fill(
    surface: Surface | None, marks: pd.DataFrame, control: ControlRegister, has_frame: bool
) -> CutAndFill:
    """Ground above the surface is to be cut. `has_frame` says that GNSS is tied to the site."""
    if surface is None:
        return CutAndFill()
    is_stored = marks["source"] == "stored"
    left_out = _only_stored(marks[is_stored & ~marks["name"].isin(control.names)])
    if is_stored.all():
        return CutAndFill(problems=left_out)
    marks = marks[~is_stored].dropna(subset=["north", "east"])
    if obstacle := _obstacle(marks, control, has_frame):
        message = f"No cut or fill is given, as {obstacle}."
        return CutAndFill(problems=[warning("cut_fill_withheld", message, surface.file)])
    found = heights_on(surface.faces, floats(marks, ["north", "east"]))
    rise = floats(marks, "height") - found.height
    copied = "name north east height sd_height code source file line".split()
    points = CUT_AND_FILL.from_columns(
        len(marks),
        **{key: marks[key].to_numpy() for key in copied},
        surface=surface.name,
        surface_height=found.height,
        above_surface=rise,
        cut=np.where(rise >= 0, rise, np.nan),
        fill=np.where(rise < 0, -rise, np.nan),
    )
    problems = overlaps(surface, found, texts(marks, "name"))
    return CutAndFill(points, problems + left_out + _doubts(surface, points, control))


def _only_stored(stored: pd.DataFrame) -> list[Problem]:
    """An instrument's memory holds the design's own points too, which nobody measured."""
    if stored.empty:
        return []
    message = (
        f"No cut or fill is given for {listing(texts(stored, 'name'))}: the instrument stored "
        "their coordinates, and no measurement. If they were surveyed, give their file to "
        "`setout cogo offsets`, with the surface."
    )
    return [info("cut_fill_withheld", message, stored["file"].iloc[0])]


def _obstacle(marks: pd.DataFrame, control: ControlRegister, has_frame: bool) -> str | None:
    if not control.is_readable:
        return f"{control.file} could not be read whole. Correct it"
    if control.is_contradicted("plan") or control.is_contradicted("height"):
        return "the measurements contradict the control. Settle that first"
    if marks.empty or not (control.defines_plan or has_frame):
        return "nothing ties the measurements to the design. Measure the points of control.csv"
    return None


def _doubts(surface: Surface, points: pd.DataFrame, control: ControlRegister) -> list[Problem]:
    """Whether the surface and the survey seem to be in different grids or height datums."""
    # Control stands clear of the works, so it is expected to be off the surface.
    detail = points[~points["name"].isin(control.names)]
    covered = detail[detail["surface_height"].notna()]
    rises = covered["above_surface"].dropna()
    problems = []
    if len(covered) < len(detail):
        message = (
            f'Surface "{surface.name}" gives no height at {len(detail) - len(covered):,} of '
            f"{counted(len(detail), 'measured point')}, so there is no cut or fill there."
        )
        if covered.empty:
            message += " Check that it is in the control's grid and unit, with north first."
        problems.append((warning if covered.empty else info)("off_surface", message, surface.file))
    if len(rises) < len(covered):
        message = (
            f"No cut or fill is given for {counted(len(covered) - len(rises), 'point')} with no "
            "site height. Check that the control has heights, and the pole's height is known."
        )
        problems.append(warning("cut_fill_withheld", message, surface.file))
    if len(rises) and (least := rises.abs().min()) > _DEEPEST:
        message = (
            f'Every measured point is {least:.1f} m or more from surface "{surface.name}" in '
            "height. Check that it has the control's height datum and unit."
        )
        problems.append(warning("surface_far", message, surface.file))
    return problems
