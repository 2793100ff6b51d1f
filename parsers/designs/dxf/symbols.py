"""A block is either a symbol, which stands for one point, or a group of objects that each count."""

from dataclasses import replace
from typing import Any

from parsers.designs.dxf.attributes import Attributes
from parsers.designs.dxf.shapes import Contents, Mark, Outline

# Metres across. A larger block with no name is part of the plan, and no symbol.
_LARGEST_SYMBOL = 5.0
_SAME_PLACE = 0.001


def as_inserted(
    inside: Contents, insert: Any, layer: str, attributes: Attributes, metres: float
) -> Contents:
    """The block's contents with the points that this insert gives, in the block's own axes."""
    base = insert.block().block.dxf.base_point
    origin = Mark("block", complex(base.x, base.y), base.z, layer, is_wanted=False)
    unit = metres * abs(insert.dxf.xscale) or metres
    near = _SAME_PLACE / unit
    centres = [mark for mark in inside.marks if not mark.is_on_outline]
    if attributes.name:
        centres = _without_balloon(centres, inside.outlines, insert.block(), origin.place, near)
    is_single = all(abs(mark.place - centres[0].place) < near for mark in centres)
    is_small = not inside.faces and _is_within(inside.outlines, origin, _LARGEST_SYMBOL / unit)
    if not (is_single and (is_small or attributes.name)):
        return replace(inside, marks=_group(inside.marks, origin, attributes, near))
    symbol = _symbol(inside.outlines, centres, origin)
    if abs(symbol.place - origin.place) > near:
        symbol = replace(symbol, centre_of=insert.dxf.name)
    return replace(inside, marks=[_with(symbol, attributes)])


def _is_within(outlines: list[Outline], origin: Mark, size: float) -> bool:
    """Objects that were pasted as a block keep their coordinates, far from its base point."""
    places = [origin.place, *(place for outline in outlines for place in outline.places)]
    return all(
        max(values) - min(values) <= size
        for values in ([place.real for place in places], [place.imag for place in places])
    )


def _without_balloon(
    centres: list[Mark], outlines: list[Outline], block: Any, base: complex, near: float
) -> list[Mark]:
    """A circle that holds the name, beside a base point that is itself marked, is a balloon."""
    aside = [mark for mark in centres if abs(mark.place - base) > max(mark.radius, near)]
    if len(aside) != 1 or not aside[0].radius:
        return centres
    (circle,) = aside
    strokes = [(own.places[0], own.places[-1]) for own in outlines if own.places]
    strokes = [(start, end) for start, end in strokes if abs(start - end) > near]
    has_leader = sum(min(abs(start - base), abs(end - base)) < near for start, end in strokes) == 1
    has_cross = any(abs((start + end) / 2 - base) < near for start, end in strokes)
    holds_name = any(
        abs(complex(*own.get_placement()[1].vec2) - circle.place) < circle.radius
        for own in block.attdefs()
    )
    if has_leader or (holds_name and (has_cross or len(centres) > 1)):
        return [mark for mark in centres if mark is not circle]
    return centres


def _group(marks: list[Mark], origin: Mark, attributes: Attributes, near: float) -> list[Mark]:
    members = [
        replace(
            mark,
            is_declared=False,
            group=mark.group or attributes.name,
            levels=mark.levels or (() if mark.is_on_outline else attributes.levels),
        )
        for mark in marks
    ]
    centres = [mark.place for mark in marks if not mark.is_on_outline]
    # As a column amid its bolts, or a cap amid its piles.
    if attributes.name and abs(sum(centres) / len(centres) - origin.place) < near:
        return [_with(origin, attributes), *members]
    return members


def _with(mark: Mark, attributes: Attributes) -> Mark:
    return replace(
        mark,
        name=attributes.name or mark.name,
        is_declared=attributes.is_declared,
        levels=attributes.levels or mark.levels,
    )


def _symbol(outlines: list[Outline], centres: list[Mark], origin: Mark) -> Mark:
    """The one point that a block stands for: its centre if it shows one, else its base point."""
    if centres:
        centre = max(centres, key=lambda mark: (bool(mark.name), mark.radius))
        layer = centre.layer if origin.layer == "0" else origin.layer
        is_wanted = any(mark.is_wanted for mark in centres)
        return replace(centre, kind="block", layer=layer, is_wanted=is_wanted)
    rings = [outline.places for outline in outlines if outline.is_closed]
    if len(rings) == 1 and len(rings[0]) == 5:
        first, second, third, fourth, _ = rings[0]
        middle = (first + third) / 2
        is_rectangle = abs(middle - (second + fourth) / 2) < 1e-3 * abs(third - first)
        # A box beside other strokes may be only the frame of a label.
        if is_rectangle and (len(outlines) == 1 or _is_in_ring(outlines, middle, first)):
            return replace(origin, place=middle, radius=abs(first - middle))
    return origin


def _is_in_ring(outlines: list[Outline], middle: complex, corner: complex) -> bool:
    reach = 1.001 * abs(corner - middle)
    return all(abs(place - middle) <= reach for outline in outlines for place in outline.places)
