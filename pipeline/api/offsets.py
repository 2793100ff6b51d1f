"""`cogo offsets`: where the points of a list lie against a design."""

import math
from typing import TYPE_CHECKING

from pipeline.api.arguments import AnyPath, Columns, existing_file, settings_from
from schemas.answers.base import UnusableListError
from schemas.answers.coordinate_geometry import OffsetsAnswer
from schemas.problems import InputError, Problem, SettingsError, counted, has_errors, info, listing
from schemas.settings import FileSettings
from schemas.units import AxisOrder

if TYPE_CHECKING:
    from schemas.alignments import StatedAlignment
    from schemas.field_data import FieldData


def offsets(
    design: AnyPath,
    points: AnyPath,
    *,
    alignment: str | None = None,
    profile: str | None = None,
    surface: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Columns | None = None,
    axis_order: AxisOrder | None = None,
) -> OffsetsAnswer:
    import numpy as np

    from pipeline.api.surface_offsets import surface_levels
    from pipeline.design.centre_line import OVERRUN, centre_line
    from schemas.tables import floats, texts

    reading = settings_from(
        FileSettings, encoding=encoding, sheet=sheet, columns=columns, axis_order=axis_order
    )
    drawn, problems = read_whole(design)
    listed, of_list = read_whole(points, reading)
    table = listed.points[~listed.points["deleted"]]
    if table.empty:
        message = "The file holds no points. List name, north, east, height."
        raise InputError("no_records", message, listed.file)
    names = texts(table, "name")
    places = floats(table, ["north", "east"])

    problems += of_list
    wants_line = bool(drawn.alignments) or alignment is not None or profile is not None
    is_surface = surface is not None or (bool(drawn.surfaces) and not wants_line)
    chainages = across = levels = np.full(len(names), np.nan)
    if wants_line or not is_surface:
        is_line = not drawn.alignments and alignment is None
        line, of_line = centre_line(
            line_between(drawn) if is_line else chosen_alignment(drawn, alignment), profile
        )
        # A base line is meant to be produced; an alignment says nothing of what lies beyond it.
        chainages, across, levels = line.locate(places, math.inf if is_line else OVERRUN)
        problems += of_line
        if beyond := [names[row] for row in np.flatnonzero(np.isnan(chainages))]:
            message = (
                f"No chainage for {counted(len(beyond), 'point')} beyond the ends of the "
                f"alignment, or without north and east: {listing(beyond)}."
            )
            problems.append(info("beyond_alignment", message, listed.file))
    if is_surface:
        levels, of_surface = surface_levels(drawn, surface, names, places)
        problems += of_surface
    elif drawn.surfaces:
        message = "The heights are the alignment's. For a surface's, name it with --surface."
        problems.append(info("surface_unused", message, drawn.file))

    found = {
        "chainage": chainages,
        "offset": across,
        "design_height": levels,
        "height_above": floats(table, "height") - levels,
    }
    cells = [
        [None if math.isnan(cell) else cell for cell in column.tolist()]
        for column in found.values()
    ]
    keys = ("name", *found)
    rows = [dict(zip(keys, row, strict=True)) for row in zip(names, *cells, strict=True)]
    return OffsetsAnswer.model_validate({"points": rows, "problems": problems})


def read_whole(
    path: AnyPath, settings: FileSettings | None = None
) -> tuple["FieldData", list[Problem]]:
    import parsers
    from pipeline.calibration.axis_order import refusal
    from pipeline.site.point_list import PointList

    data = parsers.read(existing_file(path), settings)
    problems = list(data.problems)
    if data.axes == "xy":
        problems = [problem for problem in problems if problem.code != "axis_order"]
        problems.append(refusal(PointList.unreadable(data.file)))
    if has_errors(problems):
        raise UnusableListError(problems)
    return data, problems


def chosen_alignment(design: "FieldData", name: str | None) -> "StatedAlignment":
    found = [stated for stated in design.alignments if name in (None, stated.name)]
    if len(found) == 1:
        return found[0]
    names = listing([f'"{stated.name}"' for stated in design.alignments], most=30) or "none"
    doubt = f'no single alignment called "{name}"' if name else "several alignments"
    message = f"The design has {doubt}. Name one with --alignment. It has {names}."
    raise SettingsError("usage", message, design.file)


def line_between(design: "FieldData") -> "StatedAlignment":
    """From the first point of a list of two, on an even grade if both have a height."""
    from schemas.alignments import Element, GradePoint, StatedAlignment, StatedProfile
    from schemas.tables import floats

    ends = design.points[~design.points["deleted"]].dropna(subset=["north", "east"])
    if len(ends) != 2:
        message = (
            f"The design has no alignment, and {counted(len(ends), 'point')}. Give a LandXML "
            "design, or a list of the two ends of a line."
        )
        raise InputError("no_records", message, design.file)
    start, end = floats(ends, ["north", "east"]).tolist()
    length = math.dist(start, end)
    if length == 0:
        message = "The line's two points are the same, so it has no direction. Check them."
        raise InputError("same_point", message, design.file)
    first, second = floats(ends, "height").tolist()
    grade = (GradePoint(chainage=0, height=first), GradePoint(chainage=length, height=second))
    return StatedAlignment(
        name="-".join(ends["name"]),
        file=design.file,
        elements=(Element(start=start, end=end, length=length),),
        profiles=() if math.isnan(first + second) else (StatedProfile(points=grade),),
    )
