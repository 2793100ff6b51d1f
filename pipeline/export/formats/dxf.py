"""A DXF drawing: design and control on their own layers, each point with its label.

empty_drawing.txt is an AutoCAD 2010 drawing as ezdxf 1.4 writes it, with this file's four layers,
and with blanks for what depends on the points. To fill it in is far quicker than to load ezdxf.
"""

from collections.abc import Sequence
from pathlib import Path

from parsers.designs.dxf import APPLICATION
from pipeline.export.formats.point import Point, printable
from schemas.layout import ExportSettings
from schemas.units import METRES_PER

# The values of $INSUNITS and $MEASUREMENT.
_UNITS = {"m": (6, 1), "ft": (2, 0), "us-ft": (21, 1)}
_LABEL_HEIGHT = 0.4
_LONGEST_TEXT = 255
# Every object has a number, its handle. The empty drawing's own come before this one.
_FIRST_HANDLE = 0x34
_MODEL_SPACE = "17"
# Objects of the empty drawing that are numbered after the points, and the first unused handle.
_LAST_HANDLES = ("view_handle", "hatch_handle", "ezdxf_handle", "stamp_handle", "next_handle")

_Tag = tuple[int, object]


def write(points: Sequence[Point], settings: ExportSettings) -> bytes:
    size = _LABEL_HEIGHT / METRES_PER[settings.unit]
    tags: list[_Tag] = []
    for index, point in enumerate(points):
        tags += _point_and_label(point, _FIRST_HANDLE + 2 * index, size)
    norths = [float(point.north) for point in points]
    easts = [float(point.east) for point in points]
    unit, measurement = _UNITS[settings.unit]
    blanks: dict[str, object] = {
        "unit": unit,
        "measurement": measurement,
        "size": size,
        "north": (min(norths) + max(norths)) / 2,
        "east": (min(easts) + max(easts)) / 2,
        "view_height": 1.2 * max(max(norths) - min(norths), max(easts) - min(easts), 10 * size),
        "entities": "".join(f"{code:3}\n{value}\n" for code, value in tags),
    }
    for handle, name in enumerate(_LAST_HANDLES, _FIRST_HANDLE + 2 * len(points)):
        blanks[name] = handle
    empty = Path(__file__).with_name("empty_drawing.txt").read_text(encoding="utf-8")
    return (empty % blanks).replace("\n", "\r\n").encode()


def _point_and_label(point: Point, handle: int, size: float) -> list[_Tag]:
    """The point carries its name and code as extended data, which no edit of the label changes."""
    layer = point.role.upper()
    name = printable(point.name)
    east = float(round(point.east, 4))
    north = float(round(point.north, 4))
    height = float(round(point.height, 4)) if point.has_height else 0.0
    return [
        *_entity("POINT", handle, layer),
        (100, "AcDbPoint"),
        (10, east),
        (20, north),
        (30, height),
        (1001, APPLICATION),
        (1000, name[:_LONGEST_TEXT]),
        (1000, printable(point.code)[:_LONGEST_TEXT]),
        (1070, int(point.has_height)),
        *_entity("TEXT", handle + 1, f"{layer}_LABELS"),
        (100, "AcDbText"),
        (10, east + size),
        (20, north + size / 2),
        (30, height),
        (40, size),
        # In a text, ^ and %% would begin a special character.
        (1, name.replace("^", "^ ").replace("%%", "%%%%%%")),
        (100, "AcDbText"),
    ]


def _entity(kind: str, handle: int, layer: str) -> list[_Tag]:
    return [(0, kind), (5, f"{handle:X}"), (330, _MODEL_SPACE), (100, "AcDbEntity"), (8, layer)]
