"""Design points from job.toml's axes and construction grids.

Coordinates and offsets are in metres. Each point carries, as `axis`, the azimuth in
radians of the axis that it belongs to.
"""

import math
from collections.abc import Iterator

import numpy as np

from pipeline.geodesy.cogo import direct
from schemas.layout import Axes, ConstructionGrid
from schemas.limits import MAX_LIST_ROWS
from schemas.problems import SettingsError
from schemas.settings import BaseLine
from schemas.tables import Floats, Row

# A grid label counts whole hundreds of metres, and gives the rest to the centimetre.
_CENTIMETRES_PER_LABEL_UNIT = 10_000
# In spacings. It keeps the last line of a grid whose span divides exactly but for rounding.
_COUNT_ROUNDING = 1e-9


def _row(name: str, place: Floats, code: str, axis: float, height: float | None = None) -> Row:
    return {
        "name": name,
        "north": place[0],
        "east": place[1],
        "height": math.nan if height is None else height,
        "code": code,
        "axis": axis,
    }


def check_count(count: float, table: str) -> None:
    if count > MAX_LIST_ROWS:
        raise SettingsError(
            "too_large",
            f"[[{table}]] would make over {MAX_LIST_ROWS:,} points. Check its spacing.",
            "job.toml",
        )


def _prefixed(axes: Axes, name: str) -> str:
    return f"{axes.name}-{name}" if axes.name else name


def _distances(labels: tuple[str, ...], spacing: float | tuple[float, ...]) -> list[float]:
    return [0.0, *np.cumsum(np.broadcast_to(spacing, len(labels) - 1)).tolist()]


def _place(axes: Axes, along: float, across: float) -> Floats:
    bearing = math.radians(axes.rotation)
    return direct(direct(axes.origin, bearing, along), bearing + math.pi / 2, across)


def axis_lines(axes: Axes) -> Floats:
    """A row for each axis: north and east of its start, then of its end, out to its marks."""
    alongs = _distances(axes.letters, axes.letter_spacing)
    acrosses = _distances(axes.numbers, axes.number_spacing)
    gap = axes.offset or 0.0
    ends = [((along, -gap), (along, acrosses[-1] + gap)) for along in alongs]
    ends += [((-gap, across), (alongs[-1] + gap, across)) for across in acrosses]
    return np.array([[*_place(axes, *start), *_place(axes, *end)] for start, end in ends])


def axis_points(axes: Axes) -> Iterator[Row]:
    """The points of a building's axes.

    These are each crossing (A/1), the marks beyond the excavation at the start and end of each axis
    (A.s and A.e), and the ends of two base lines parallel to the axes (BL1.s and so on).
    """
    bearing = math.radians(axes.rotation)

    def point(name: str, along: float, across: float, code: str) -> Row:
        place = _place(axes, along, across)
        height = axes.height if code == "AXIS" else None
        return _row(_prefixed(axes, name), place, code, bearing, height)

    alongs = _distances(axes.letters, axes.letter_spacing)
    acrosses = _distances(axes.numbers, axes.number_spacing)
    for letter, along in zip(axes.letters, alongs, strict=True):
        for number, across in zip(axes.numbers, acrosses, strict=True):
            yield point(f"{letter}/{number}", along, across, "AXIS")
    if (gap := axes.offset) is not None:
        for letter, along in zip(axes.letters, alongs, strict=True):
            yield point(f"{letter}.s", along, -gap, "OFFSET")
            yield point(f"{letter}.e", along, acrosses[-1] + gap, "OFFSET")
        for number, across in zip(axes.numbers, acrosses, strict=True):
            yield point(f"{number}.s", -gap, across, "OFFSET")
            yield point(f"{number}.e", alongs[-1] + gap, across, "OFFSET")
    if (gap := axes.base_line_offset) is not None:
        yield point("BL1.s", -gap, 0, "BASELINE")
        yield point("BL1.e", -gap, acrosses[-1], "BASELINE")
        yield point("BL2.s", 0, -gap, "BASELINE")
        yield point("BL2.e", alongs[-1], -gap, "BASELINE")


def base_lines_of(axes: Axes) -> list[BaseLine]:
    lines = ("BL1", "BL2") if axes.base_line_offset else ()
    return [
        BaseLine(
            start=_prefixed(axes, f"{line}.s"),
            end=_prefixed(axes, f"{line}.e"),
            structure=axes.name,
        )
        for line in lines
    ]


def grid_label(north: float, east: float) -> str:
    """A counts hundreds of metres north, and B east.

    >>> grid_label(1422.62, 530.5), grid_label(1400, 500)
    ('A14+22.62/B5+30.50', 'A14/B5')
    """
    parts = []
    for letter, value in (("A", north), ("B", east)):
        hundreds, centimetres = divmod(round(value * 100), _CENTIMETRES_PER_LABEL_UNIT)
        rest = f"+{centimetres / 100:.2f}" if centimetres else ""
        parts.append(f"{letter}{hundreds}{rest}")
    return "/".join(parts)


def grid_lines(grid: ConstructionGrid) -> tuple[Floats, Floats]:
    """The norths and the easts of the grid's lines, each from the low end of its span."""

    def count(span: tuple[float, float]) -> int:
        return math.floor((max(span) - min(span)) / grid.spacing + _COUNT_ROUNDING) + 1

    def lines(span: tuple[float, float]) -> Floats:
        return min(span) + grid.spacing * np.arange(float(count(span)))

    check_count(count(grid.north) * count(grid.east), "construction_grid")
    return lines(grid.north), lines(grid.east)


def grid_points(grid: ConstructionGrid) -> Iterator[Row]:
    norths, easts = grid_lines(grid)
    return (
        _row(grid_label(north, east), np.array([north, east]), "GRID", 0.0)
        for north in norths.tolist()
        for east in easts.tolist()
    )
