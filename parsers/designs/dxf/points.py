"""From what is drawn to rows of points: each place once, with a name and a height."""

import math
from collections import defaultdict

from parsers.collector import Collector
from parsers.designs.dxf.attributes import level_in_metres
from parsers.designs.dxf.shapes import Mark, plan_key
from schemas.problems import listing

# Metres by which two statements of a level may differ, as one of them is rounded.
_SAME_LEVEL = 0.006


def without_repeats(marks: list[Mark]) -> list[Mark]:
    """An unnamed point on another is the same point: a closing vertex, or a ring round a pile."""
    at_place: dict[tuple[float, float], list[Mark]] = defaultdict(list)
    for mark in marks:
        at_place[plan_key(mark.place)].append(mark)
    kept = set()
    for own in at_place.values():
        # The one that says most stands for the others.
        own.sort(
            key=lambda m: (not m.is_wanted, not m.name, m.is_on_outline, not m.z, not m.levels)
        )
        distinct: list[Mark] = []
        for mark in own:
            same = next((other for other in distinct if _repeats(mark, other)), None)
            if same is None:
                distinct.append(mark)
            else:
                same.radius = max(same.radius, mark.radius)
                same.levels = same.levels or mark.levels
        kept.update(distinct)
    return [mark for mark in marks if mark in kept]


def _repeats(mark: Mark, other: Mark) -> bool:
    if mark.name:
        return False
    is_flat = mark.z == 0 and mark.kind != "point" and not other.is_on_outline
    return is_flat or abs(mark.z - other.z) < 0.00005


def add_points(marks: list[Mark], metres: float, out: Collector) -> None:
    """A layer drawn wholly at zero is a plan, not a set of levels."""
    with_heights = {mark.layer for mark in marks if mark.z != 0}
    unclear = []
    for mark in marks:
        has_height = mark.layer in with_heights if mark.has_height is None else mark.has_height
        height = mark.z if has_height else math.nan
        if mark.levels:
            height = _stated_level(mark, metres)
            if math.isnan(height):
                unclear.append(mark)
        out.points.append(
            {
                "name": mark.name,
                "north": mark.place.imag,
                "east": mark.place.real,
                "height": height,
                "code": mark.layer if mark.code is None else mark.code,
                "line": mark.line,
            }
        )
    if unclear:
        first = unclear[0]
        out.warn(
            "level_in_doubt",
            f"No height was given to {listing([mark.name for mark in unclear])}: the level "
            "attribute is not a number in a clear unit, or differs from another or from the "
            f"block's own z. {first.name} says {' and '.join(first.levels)}, and is drawn at "
            f"{first.z:.3f} m. Make them agree in the drawing, written like 12.350.",
            first.line if first.line > 0 else None,
        )


def _stated_level(mark: Mark, metres: float) -> float:
    """NaN unless the attributes agree, with each other and with any z but zero."""
    stated = [level_in_metres(typed, metres) for typed in mark.levels]
    levels = [mark.z] if mark.z else []
    levels += [level for level in stated if level is not None]
    if not levels or (None in stated and not mark.z):
        return math.nan
    return levels[0] if max(levels) - min(levels) <= _SAME_LEVEL else math.nan
