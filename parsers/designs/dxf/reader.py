"""The steps from a DXF file to its points, lines and layers. In CAD, x is east."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from parsers.collector import Collector
from parsers.designs.dxf.blocks import MISSING_BLOCK, Walker
from parsers.designs.dxf.building_axes import take_axes
from parsers.designs.dxf.labels import name_marks, withdraw_repeated_names
from parsers.designs.dxf.layers import Layers, account
from parsers.designs.dxf.leaders import follow_leaders
from parsers.designs.dxf.loading import load, metres_per_unit
from parsers.designs.dxf.numbering import Slot, number_the_unnamed
from parsers.designs.dxf.points import add_points, without_repeats
from parsers.designs.dxf.shapes import Contents, Mark, as_rows
from parsers.designs.dxf.texts import is_level_note
from parsers.designs.faces import surface_of_faces
from parsers.source import Source
from schemas.drawing_layer import DrawingLayer
from schemas.field_data import FieldData
from schemas.limits import MAX_MAGNITUDE
from schemas.problems import InputError, counted, listing
from schemas.surface import Surface
from schemas.tables import Floats

_MOST_LAYERS = 15


def parse(source: Source) -> FieldData:
    out = Collector(source)
    drawing, undefined = load(source)
    if source.loss and not source.loss.rest:
        # The drawing has reached its EOF.
        out.withdraw_loss()
    metres = metres_per_unit(drawing, out)
    layers = Layers(drawing, source.settings.layers)
    walker = Walker(source, drawing, layers, metres)
    found = _walked(walker, source)
    yielded = _find_points(found, walker.slots, out)
    add_points(found.marks, metres, out)
    for face in found.faces:
        (yielded if face.is_wanted else found.left)[face.layer, "3DFACE"] += 1
    by_layer = account(layers, found, yielded)
    _report_blocks(found, undefined, out)
    if not (found.marks or found.faces) and any(line.is_wanted for line in found.outlines):
        out.warn(
            "only_lines",
            "The drawing gives no point to set out, only lines for the plan. If it should, draw "
            "its outlines as polylines, or mark its points with circles or blocks.",
        )
    _report_layers(by_layer, drawing, out)
    return out.finish(
        "dxf",
        dialect=drawing.dxfversion,
        lines=_segments(found),
        layers=by_layer,
        surfaces=_surfaces(found, source.name),
    )


def _surfaces(found: Contents, file: str) -> tuple[Surface, ...]:
    """The 3DFACEs of each layer that is read make one surface, named after the layer."""
    corners: dict[str, list[Floats]] = defaultdict(list)
    for face in found.faces:
        if face.is_wanted:
            corners[face.layer].append(face.corners)
    return tuple(
        surface_of_faces(layer, np.array(own)[:, :, [1, 0, 2]], file)
        for layer, own in corners.items()
    )


def _walked(walker: Walker, source: Source) -> Contents:
    damaged = InputError(
        "damaged_drawing",
        "A coordinate in the drawing is not a number. Audit it in CAD and save it again.",
        source.name,
    )
    try:
        found = walker.model_space()
    except (ValueError, ArithmeticError, AttributeError, TypeError):
        # What ezdxf raises for an object that lacks a place, a direction or a size.
        raise damaged from None
    numbers = [value for mark in found.marks for value in (mark.place, mark.z, mark.radius)]
    numbers += [place for outline in found.outlines for place in outline.places]
    for values in (np.array(numbers), np.array([face.corners for face in found.faces])):
        if not (np.abs(values) < MAX_MAGNITUDE).all():
            raise damaged
    found.texts = [
        text for text in found.texts if abs(text.centre) + abs(text.along) < MAX_MAGNITUDE
    ]
    return found


def _find_points(found: Contents, slots: list[Slot], out: Collector) -> Counter[tuple[str, str]]:
    """Leaves the named points in `found.marks`, and counts the labels and axes by layer."""
    grid = take_axes(found)
    follow_leaders(found)
    marks = without_repeats(found.marks) + grid.crossings
    naming = name_marks(marks, found.texts, out.source.settings.label_radius)
    found.left.update((mark.layer, str(mark.kind)) for mark in marks if not mark.is_wanted)
    found.left.update(
        (text.layer, "level note" if is_level_note(text) else "TEXT naming no point")
        for text in found.texts
        if text not in naming.used
    )
    found.marks = [mark for mark in marks if mark.is_wanted]
    _report_doubts(naming.doubts | withdraw_repeated_names(found.marks), out)
    number_the_unnamed(found.marks, slots, out)
    if grid.unclear:
        out.warn(
            "axis_unclear",
            f"No crossing was found for the axes {listing(grid.unclear)}. Draw each as one "
            "straight line with one name at its end, or describe them under [[axes]] in job.toml.",
        )
    yielded = Counter((text.layer, "label") for text in found.texts if text in naming.used)
    return yielded + Counter((layer, "axis") for layer in grid.layers)


def _segments(found: Contents) -> Floats:
    ends = [
        place
        for outline in found.outlines
        if outline.is_wanted
        for segment in pairwise(outline.places)
        for place in segment
    ]
    return as_rows(ends)[:, ::-1].reshape(-1, 4)


def _report_doubts(doubts: dict[str, Mark], out: Collector) -> None:
    doubts = {name: mark for name, mark in doubts.items() if mark.is_wanted}
    if not doubts:
        return
    name, mark = next(iter(doubts.items()))
    out.warn(
        "name_in_doubt",
        f"{counted(len(doubts), 'name')} not given, as the drawing does not show which one point "
        f"each belongs to: {listing(list(doubts))}. {name} is near north {mark.place.imag:.2f}, "
        f"east {mark.place.real:.2f}. In the drawing, put each name once, close to its own "
        "point or in a block's attribute.",
        mark.line if mark.line > 0 else None,
    )


def _report_blocks(found: Contents, undefined: int, out: Collector) -> None:
    missing = undefined + sum(n for (_, kind), n in found.left.items() if kind == MISSING_BLOCK)
    if missing:
        out.warn(
            "block_missing",
            f"The file does not hold the contents of {counted(missing, 'inserted block')}, as with "
            "an external reference. If they are to be set out, bind them in CAD and save again.",
        )
    if centred := {mark.centre_of for mark in found.marks} - {""}:
        out.note(
            "block_centre",
            f"The blocks {listing(sorted(centred))} were taken at the centre of their "
            "shape, which is not their insertion point.",
        )


def _report_layers(by_layer: tuple[DrawingLayer, ...], drawing: Any, out: Collector) -> None:
    on_paper = sum(
        entity.dxftype() != "VIEWPORT"
        for layout in drawing.layouts
        if not layout.is_modelspace
        for entity in layout
    )
    # A line that gives no point is only drawn, which the user may not expect.
    has_more = any(layer.left or "line" in layer.yielded for layer in by_layer)
    if not (on_paper or has_more):
        return
    shown = sorted(by_layer, key=lambda layer: -layer.points)[:_MOST_LAYERS]
    parts = [f"Layer {layer.in_words()}." for layer in shown]
    if len(by_layer) > len(shown):
        parts.append(f"`setout read` lists all {len(by_layer)} layers.")
    if on_paper:
        parts.append(f"Left {on_paper} in paper space.")
    out.note("not_read", " ".join([*parts, "Lines are drawn on the plan, and are not set out."]))
