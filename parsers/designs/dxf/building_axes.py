"""Building axes: straight lines that are labelled at an end, and the points where they cross."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from parsers.designs.dxf.leaders import circles_around
from parsers.designs.dxf.shapes import Contents, Mark, Outline, Text, as_rows

_GRID_LAYER = re.compile(r"grid|ax[ie]s|achse|(?<![^\W\d_])(?:ос[іиья]|вісь|osi)", re.IGNORECASE)
_PLAIN_NAME = re.compile(r"(?:[^\W\d_]{1,2}|\d{1,3}[^\W\d_]?)(?:[./]\d)?['’′*]?")
# X1 is an axis on a layer of axes, but P1 elsewhere is a pile.
_NUMBERED_NAME = re.compile(r"[^\W\d_]{1,2}-?\d{1,2}['’′]?")
# Metres by which a line may fall short of another, or lie beside its own continuation.
_SHORTFALL = 0.01
_IN_LINE = 0.001
# The sine of the least angle at which two axes cross.
_LEAST_SINE = 0.1


@dataclass(frozen=True, eq=False)
class _Tag:
    """An axis's name as it is drawn: in a bubble, or bare."""

    name: str
    place: complex
    radius: float
    bubble: Mark | None
    text: Text | None


@dataclass(eq=False)
class _Axis:
    name: str
    start: complex
    end: complex
    lines: list[Outline]
    tags: list[_Tag]


@dataclass
class Grid:
    crossings: list[Mark] = field(default_factory=list)
    # Each axis's layer.
    layers: list[str] = field(default_factory=list)
    # The names of axes that gave no crossing.
    unclear: list[str] = field(default_factory=list)


def take_axes(found: Contents) -> Grid:
    """Finds the axes, and takes their bubbles, labels and ends out of `found`."""
    lines = [line for line in found.outlines if _is_straight(line)]
    tags = _tags(found) if lines else []
    if not tags:
        return Grid()
    axes, disputed = _axes(lines, tags)
    crossings, crossed = _crossings(axes)
    # Elsewhere than on a layer of axes, only a crossing shows that a line is one.
    axes = [axis for axis in axes if axis in crossed or _is_on_grid_layer(axis.lines[0])]
    taken = {tag for axis in axes for tag in axis.tags} | disputed
    styles = {(tag.bubble.layer, round(tag.radius, 3)) for tag in taken if tag.bubble}
    # A bubble that is set aside on a bent leader is still no pile.
    taken |= {
        tag for tag in tags if tag.bubble and (tag.bubble.layer, round(tag.radius, 3)) in styles
    }
    bubbles = {tag.bubble.place for tag in taken if tag.bubble}
    texts = {tag.text for tag in taken}
    used = {line for axis in axes for line in axis.lines}
    found.marks = [m for m in found.marks if m.place not in bubbles and m.outline not in used]
    found.texts = [text for text in found.texts if text not in texts]
    unclear = {tag.name for tag in taken} - {axis.name for axis in crossed}
    return Grid(crossings, [axis.lines[0].layer for axis in axes], sorted(unclear))


def _is_on_grid_layer(line: Outline) -> bool:
    return _GRID_LAYER.search(line.layer) is not None


def _is_straight(line: Outline) -> bool:
    if len(line.places) < 2 or not (chord := line.places[-1] - line.places[0]):
        return False
    return all(
        abs(((place - line.places[0]) / chord).imag) * abs(chord) < _IN_LINE
        for place in line.places[1:-1]
    )


def _tags(found: Contents) -> list[_Tag]:
    def is_axis_name(name: str) -> bool:
        return bool(_PLAIN_NAME.fullmatch(name) or _NUMBERED_NAME.fullmatch(name))

    circles = [mark for mark in found.marks if mark.radius]
    tags = [_Tag(m.name, m.place, m.radius, m, None) for m in circles if is_axis_name(m.name)]
    texts = [text for text in found.texts if is_axis_name(" ".join(text.rows))]
    for text, circle in zip(texts, circles_around(texts, circles), strict=True):
        if circle:
            tags.append(_Tag(text.rows[0], circle.place, circle.radius, circle, text))
        else:
            tags.append(_Tag(text.rows[0], text.centre, abs(text.along) + text.size, None, text))
    return tags


def _fits(tag: _Tag, line: Outline, end: complex, outward: complex) -> bool:
    """Whether the tag stands beyond this end of the line, and in line with it."""
    offset = (tag.place - end) / (outward / abs(outward)) / tag.radius
    if not _is_on_grid_layer(line):
        is_touching = 0.9 < offset.real < 2 and abs(offset.imag) < 0.05
        is_long = abs(outward) > 6 * tag.radius
        return bool(tag.bubble and is_touching and is_long and _PLAIN_NAME.fullmatch(tag.name))
    if tag.bubble is None:
        is_apart = _PLAIN_NAME.fullmatch(tag.name) or (
            tag.text and _GRID_LAYER.search(tag.text.layer)
        )
        return bool(is_apart) and -0.5 < offset.real < 3 and abs(offset.imag) < 1
    # A line may run to the middle of its own bubble, but so it may to that of a pile.
    least = -0.1 if _GRID_LAYER.search(tag.bubble.layer) else 0.9
    return least < offset.real < 4 and abs(offset.imag) < 0.25


def _axes(lines: list[Outline], tags: list[_Tag]) -> tuple[list[_Axis], set[_Tag]]:
    """The axes, and the tags of grid lines that have two different names."""
    from scipy.spatial import KDTree

    ends = [place for line in lines for place in (line.places[0], line.places[-1])]
    near = KDTree(as_rows(ends)).query_ball_point(
        as_rows([tag.place for tag in tags]), [4.2 * tag.radius for tag in tags]
    )
    tagged: dict[Outline, list[_Tag]] = defaultdict(list)
    disputed: set[_Tag] = set()
    for tag, indices in zip(tags, near, strict=True):
        # An end's partner is the other of its pair.
        asides = {
            at: abs(((tag.place - ends[at]) / outward).imag) * abs(outward)
            for at in sorted(indices)
            if _fits(tag, lines[at // 2], ends[at], outward := ends[at] - ends[at ^ 1])
        }
        for at, aside in asides.items():
            if aside < min(asides.values()) + _IN_LINE:
                tagged[lines[at // 2]].append(tag)
    by_name: dict[str, list[_Axis]] = defaultdict(list)
    for line, own in tagged.items():
        # A bare text near an end, such as a dimension, does not dispute a bubble.
        own = [tag for tag in own if tag.bubble] or own
        if len({tag.name for tag in own}) == 1:
            axis = _Axis(own[0].name, line.places[0], line.places[-1], [line], own)
            if not any(_joined(other, axis) for other in by_name[axis.name]):
                by_name[axis.name].append(axis)
        elif _is_on_grid_layer(line):
            disputed.update(own)
    return [axis for own in by_name.values() for axis in own], disputed


def _joined(axis: _Axis, piece: _Axis) -> bool:
    """Lengthens the axis by the piece, if they are in one line."""
    chord = axis.end - axis.start
    parts = [(place - axis.start) / chord for place in (piece.start, piece.end)]
    if any(abs(part.imag) * abs(chord) > _IN_LINE for part in parts):
        return False
    along = [0.0, 1.0, *(part.real for part in parts)]
    axis.end = axis.start + max(along) * chord
    axis.start += min(along) * chord
    axis.lines += piece.lines
    axis.tags += piece.tags
    return True


def _in_order(axis: _Axis) -> tuple[bool, int, str]:
    """Letters before numbers, and 2 before 10."""
    return axis.name[0].isdigit(), len(axis.name), axis.name


def _crossings(axes: list[_Axis]) -> tuple[list[Mark], set[_Axis]]:
    """Where the lines meet as they are drawn, and the axes that meet another."""
    axes = sorted(axes, key=_in_order)
    starts = np.array([axis.start for axis in axes])
    chords = np.array([axis.end - axis.start for axis in axes])
    lengths = np.abs(chords)
    marks, crossed = [], set()
    for index, axis in enumerate(axes):
        # In this axis's frame: real along it from its start, imaginary to its left.
        direction = chords[index] / lengths[index]
        start = (starts - axis.start) / direction
        heading = chords / lengths / direction
        is_across = np.abs(heading.imag) > _LEAST_SINE
        on_other = -start.imag / np.where(is_across, heading.imag, 1)
        on_this = start.real + on_other * heading.real
        meets = is_across & (np.abs(on_other - lengths / 2) <= lengths / 2 + _SHORTFALL)
        meets &= np.abs(on_this - lengths[index] / 2) <= lengths[index] / 2 + _SHORTFALL
        meets[: index + 1] = False
        for at in np.flatnonzero(meets).tolist():
            other, line = axes[at], axis.lines[0]
            place = complex(axis.start + on_this[at] * direction)
            mark = Mark("crossing", place, 0.0, line.layer, name=f"{axis.name}/{other.name}")
            mark.has_height = False
            mark.is_wanted = line.is_wanted or other.lines[0].is_wanted
            mark.line = line.line
            marks.append(mark)
            crossed |= {axis, other}
    return marks, crossed
