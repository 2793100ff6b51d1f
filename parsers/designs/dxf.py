"""DXF drawings: points, block inserts and polyline vertices. In CAD, x is east."""

import io
import logging
import math
import re
from collections import Counter
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from parsers.collector import Collector
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.limits import MAX_MAGNITUDE
from schemas.problems import InputError, counted, listing
from schemas.tables import Row
from schemas.units import METRES_PER

# Under this name, setout's own drawings say each point's name, code and whether it has a height.
APPLICATION = "SETOUT"

_BINARY = b"AutoCAD Binary DXF"
_SIGNATURE = re.compile(r"^\s*0\s*\nSECTION\s*\n\s*2\s*\n(?:HEADER|ENTITIES|TABLES)", re.MULTILINE)
_UNITS = {
    1: 0.0254,
    2: METRES_PER["ft"],
    4: 0.001,
    5: 0.01,
    6: 1.0,
    7: 1000.0,
    14: 0.1,
    21: METRES_PER["us-ft"],
}
_NAME_TAGS = ("NAME", "POINT", "PNT", "PT", "PT#", "ID", "NUMBER", "NO", "NUM", "НАЗВА", "НОМЕР")
_SAME_PLACE = 4
_MOST_KINDS = 30


def recognise(source: Source) -> bool:
    return source.data.startswith(_BINARY) or _SIGNATURE.search(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    drawing = _load(source)
    if source.loss and not source.loss.rest:
        # The drawing has reached its EOF.
        out.withdraw_loss()
    metres = _metres(drawing, out)
    hidden = {
        layer.dxf.name.casefold() for layer in drawing.layers if layer.is_off() or layer.is_frozen()
    }
    wanted = [pattern.casefold() for pattern in source.settings.layers]
    lines = _lines_of_handles(source)
    labels, unread = [], Counter[str]()
    for entity in drawing.modelspace():
        kind, layer = entity.dxftype(), entity.dxf.get("layer", "0")
        is_shown = layer.casefold() not in hidden
        if kind in ("TEXT", "MTEXT"):
            labels += [_label(entity, metres)] * is_shown
        elif (
            any(fnmatchcase(layer.casefold(), pattern) for pattern in wanted)
            if wanted
            else is_shown
        ):
            found = [
                row | {"layer": layer, "line": lines.get(entity.dxf.handle, -1)}
                for row in _points(entity, metres)
            ]
            out.points += found
            unread[kind] += not found
            unread["curved POLYLINE between its vertices"] += getattr(entity, "has_arc", False)
            unread["repeated INSERT beyond its first"] += getattr(entity, "mcount", 1) > 1
        elif not wanted:
            unread[f"on hidden layer {layer}"] += 1
    if not all(
        abs(row[key]) < MAX_MAGNITUDE for row in out.points for key in ("north", "east", "height")
    ):
        raise InputError(
            "damaged_drawing",
            "A coordinate in the drawing is not a number. Audit it in CAD and save it again.",
            source.name,
        )
    out.points = _without_repeats(out.points)
    _name(out, [label for label in labels if label[0]])
    names = {row["name"] for row in out.points}
    unread["TEXT naming no point"] = sum(label[0] not in names for label in labels if label[0])
    unread["in paper space"] = sum(
        entity.dxftype() != "VIEWPORT"
        for layout in drawing.layouts
        if not layout.is_modelspace
        for entity in layout
    )
    _drop_flat_heights(out)
    if unread := +unread:
        out.note(
            "not_read",
            "Only points, the places of blocks and the vertices of polylines are read. Not read: "
            f"{', '.join(f'{n} {kind}' for kind, n in unread.most_common(_MOST_KINDS))}"
            f"{', and others' if len(unread) > _MOST_KINDS else ''}.",
        )
    return out.finish("dxf", dialect=drawing.dxfversion)


def _load(source: Source) -> Any:
    from ezdxf import recover
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    try:
        if source.data.startswith(_BINARY):
            return Drawing.load(binary_tags_loader(source.data))
        if not source.text.content.rstrip().endswith("EOF"):
            raise InputError(
                "file_cut",
                "The drawing is cut short. Copy it again.",
                source.name,
                source.text.content.count("\n") + 1,
            )
        # ezdxf takes the code page from the header, so it gets the bytes unless they are Unicode.
        is_wide = source.text.encoding.startswith(("utf-16", "utf-32"))
        data = (
            source.text.content.encode() if is_wide else source.data.removeprefix(b"\xef\xbb\xbf")
        )
        _check_coordinates(source)
        return recover.read(io.BytesIO(data if b"\n" in data else data.replace(b"\r", b"\n")))[0]
    except InputError:
        raise
    except Exception as failure:  # ezdxf raises many built-in types for a damaged drawing.
        message = f"The drawing cannot be read ({str(failure)[:80]}). Save it again as DXF."
        raise InputError("damaged_drawing", message, source.name) from None


def _check_coordinates(source: Source) -> None:
    """ezdxf's recovery would keep the readable half of a damaged number."""
    lines = source.text.content.strip("\n").split("\n")
    for index, (code, value) in enumerate(zip(lines[::2], lines[1::2], strict=False)):
        if code.strip() in ("10", "20", "30", "38"):
            try:
                float(value)
            except ValueError:
                raise InputError(
                    "bad_record",
                    "This coordinate is not a number. Save the drawing again.",
                    source.name,
                    2 * index + 2,
                ) from None


def _lines_of_handles(source: Source) -> dict[str, int]:
    if source.data.startswith(_BINARY):
        return {}
    lines = source.text.content.split("\n")
    return {
        lines[at + 1].strip(): at for at in range(0, len(lines) - 1, 2) if lines[at].strip() == "5"
    }


def _metres(drawing: Any, out: Collector) -> float:
    """The setting outranks the header, as templates often leave the wrong unit there."""
    if unit := out.source.settings.distance_unit:
        return METRES_PER[unit]
    stated = (
        _UNITS.get(drawing.header.get("$INSUNITS", 0))
        if drawing.loaded_dxfversion > "AC1009"
        else None
    )
    if stated is None:
        out.unit_doubt = "unit"
    elif stated == METRES_PER["ft"]:
        # Drawings in US feet carry this code too, since most CAD programs offer no other.
        out.unit_doubt = "foot"
    if stated != 1:
        finding = (
            "states no unit, and was read in metres"
            if stated is None
            else f"states a unit of {stated:g} m, which was applied"
        )
        report = out.warn if stated is None else out.note
        report(
            "drawing_unit",
            f"The drawing {finding}. To change that, {out.source.setting('distance_unit')}.",
        )
    return stated or 1.0


def _points(entity: Any, metres: float) -> Iterator[Row]:
    kind, extra = entity.dxftype(), {}
    if kind == "POINT":
        places = [entity.dxf.location]
        if entity.has_xdata(APPLICATION):
            extra = dict(
                zip(
                    ("name", "code", "has_height"),
                    (tag.value for tag in entity.get_xdata(APPLICATION)),
                    strict=False,
                )
            )
    elif kind == "INSERT":
        places = [entity.ocs().to_wcs(entity.dxf.insert)]
        values = {
            attribute.dxf.tag.upper(): attribute.plain_text().strip()
            for attribute in entity.attribs
        }
        name = next((values[tag] for tag in _NAME_TAGS if values.get(tag)), None)
        extra = {"name": name or (next(iter(values.values())) if len(values) == 1 else "")}
    elif kind == "LWPOLYLINE":
        places = list(entity.vertices_in_wcs())
    elif kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        places = list(entity.points_in_wcs())
    else:
        return
    for x, y, z in places:
        yield {
            "name": "",
            "north": y * metres,
            "east": x * metres,
            "height": z * metres,
            "is_vertex": kind.endswith("LINE"),
        } | extra


def _label(entity: Any, metres: float) -> tuple[str, float, float, float]:
    """The text, its north and east, and its height."""
    if entity.dxftype() == "MTEXT":
        place, size = entity.dxf.insert, entity.dxf.char_height
    else:
        place, size = entity.ocs().to_wcs(entity.get_placement()[1]), entity.dxf.height
    return " ".join(entity.plain_text().split()), place.y * metres, place.x * metres, size * metres


def _without_repeats(points: list[Row]) -> list[Row]:
    """An unnamed point on another is the same point: a closing vertex, or a symbol on a corner."""

    def place(row: Row) -> tuple[float, ...]:
        return tuple(round(row[key], _SAME_PLACE) for key in ("north", "east", "height"))

    taken = {place(row) for row in points if row["name"]}
    marked = {place(row)[:2] for row in points if not row["is_vertex"]}
    kept = []
    for row in points:
        is_outline = row.pop("is_vertex") and row["height"] == 0 and place(row)[:2] in marked
        if row["name"] or not (is_outline or place(row) in taken):
            kept.append(row)
            taken.add(place(row))
    return kept


def _name(out: Collector, labels: list[tuple[str, float, float, float]]) -> None:
    """A text names the point nearest to it, if it is also that point's nearest text."""
    from scipy.spatial import KDTree

    points = out.points
    if labels and points:
        gaps, owners = KDTree([(row["north"], row["east"]) for row in points]).query(
            np.nan_to_num([label[1:3] for label in labels])
        )
        for gap, owner, (text, _, _, size) in sorted(
            zip(np.ravel(gaps).tolist(), np.ravel(owners).tolist(), labels, strict=True)
        ):
            is_near = gap <= (out.source.settings.label_radius or 5 * size)
            # A spot height beside a point is not its name.
            if (
                is_near
                and not points[owner]["name"]
                and not re.fullmatch(r"[-+±]?\d+[.,]\d{2,}", text)
            ):
                points[owner]["name"] = text
    counts = Counter[str]()
    for row in points:
        if not row["name"]:
            counts[row["layer"]] += 1
            row["name"] = f"{row['layer']}-{counts[row['layer']]}"
    if counts:
        out.warn(
            "points_unnamed",
            f"{counted(counts.total(), 'point')} with no label nearby, named by layer "
            f"({listing(list(counts))}) "
            "and number. To choose layers or widen the search, "
            f"{out.source.setting('layers or label_radius')}.",
        )


def _drop_flat_heights(out: Collector) -> None:
    """A layer drawn wholly at zero is a plan, not a set of levels."""
    with_heights = {row["layer"] for row in out.points if row["height"] != 0}
    for row in out.points:
        layer = row.pop("layer")
        row.setdefault("code", layer)
        if not row.pop("has_height", layer in with_heights):
            row["height"] = math.nan
