"""Automatic names, such as WALL-7.

Pegs are staked under them, so one drawing must always give a name to the same place. A layer's
points, inserts and vertices are therefore counted first, in file order, whether or not each gives
a point. Circles, the contents of blocks and all else come after them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from parsers.collector import Collector
from parsers.designs.dxf.attributes import read_attributes
from parsers.designs.dxf.shapes import Mark, plan_key
from schemas.problems import counted, listing

_SAME_Z = 0.00005


class Slot(NamedTuple):
    """What holds a number of its layer. If no point is there, the number is passed over."""

    layer: str
    place: complex
    z: float = 0.0
    is_vertex: bool = False


def slots_of(entity: Any, marks: list[Mark], layer: str, metres: float) -> list[Slot]:
    """Of an object in the model space, which gave `marks` in the drawing's own unit."""
    kind = entity.dxftype()
    is_polyline = kind.endswith("POLYLINE")
    if not (is_polyline or kind in ("POINT", "INSERT")):
        return []
    if kind == "INSERT" and len(marks) != 1:
        if read_attributes(entity).name:
            return []
        at = entity.ocs().to_wcs(entity.dxf.insert) * metres
        return [Slot(layer, complex(at.x, at.y), at.z)]
    slots = [
        Slot(layer, mark.place * metres, mark.z * metres, is_polyline)
        for mark in marks
        if mark.kind != "arc point"
    ]
    if is_polyline and marks and marks[0].kind == "circle":
        # A donut's centre stands for its first vertex only.
        _, *others = entity.vertices_in_wcs() if kind == "LWPOLYLINE" else entity.points_in_wcs()
        slots += [Slot(layer, complex(at.x, at.y) * metres, at.z * metres, True) for at in others]
    return slots


def number_the_unnamed(marks: list[Mark], slots: list[Slot], out: Collector) -> None:
    layers = Counter(mark.layer for mark in marks if not mark.name)
    if not layers:
        return
    numbers = _number_by_slot(marks, slots)
    taken = {mark.name for mark in marks}
    for mark in marks:
        if mark.name:
            continue
        stem = f"{mark.group}." if mark.group else f"{mark.layer}-"
        stem += "arc" if mark.kind == "arc point" else ""
        while not mark.name or mark.name in taken:
            numbers[stem] += 1
            mark.name = f"{stem}{numbers[stem]}"
        taken.add(mark.name)
    out.warn(
        "points_unnamed",
        f"{counted(layers.total(), 'point')} without a name, numbered by layer "
        f"({listing(list(layers))}) or block. To choose layers or widen the "
        f"search, {out.source.setting('layers or label_radius')}.",
    )


def _number_by_slot(marks: list[Mark], slots: list[Slot]) -> Counter[str]:
    """Names the marks that stand on a slot, and returns the last number of each stem so used."""
    at_place: dict[tuple[float, float], list[Mark]] = defaultdict(list)
    for mark in marks:
        at_place[plan_key(mark.place)].append(mark)
    given = {mark.name for mark in marks} - {""}
    numbers = Counter[str]()
    used = set()
    for slot, key in _distinct(slots):
        here = at_place.get(key, [])
        here = [own for own in here if abs(own.z - slot.z) < _SAME_Z] or here
        if here and all(own.name in given for own in here):
            continue
        stem = f"{slot.layer}-"
        numbers[stem] += 1
        name = f"{stem}{numbers[stem]}"
        free = [own for own in here if not (own.name or own.group)]
        if free and name not in given:
            free[0].name = name
            used.add(stem)
    return Counter({stem: numbers[stem] for stem in used})


def _distinct(slots: list[Slot]) -> Iterator[tuple[Slot, tuple[float, float]]]:
    """Each with its place's key. A repeat holds no number, nor does a flat vertex under a point."""
    keys = [plan_key(slot.place) for slot in slots]
    marked = {key for slot, key in zip(slots, keys, strict=True) if not slot.is_vertex}
    seen = set()
    for slot, key in zip(slots, keys, strict=True):
        place = key, round(slot.z, 4)
        is_under = slot.is_vertex and slot.z == 0 and key in marked
        if not (is_under or place in seen):
            seen.add(place)
            yield slot, key
