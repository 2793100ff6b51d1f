"""What one drawn object gives, other than a block."""

import math
from typing import Any

import numpy as np

from parsers.designs.dxf.arcs import STRAIGHT, Arc, is_circle
from parsers.designs.dxf.loading import APPLICATION
from parsers.designs.dxf.shapes import Contents, Face, Kind, Mark, Outline
from parsers.designs.dxf.texts import read_multileader, read_text

# Metres between the points that are given along an arc.
_ARC_SPACING = 5.0
_MOST_ARC_PARTS = 200
# A vertex with this flag steers a spline and is not on it.
_SPLINE_FRAME = 16


def read_entity(entity: Any, layer: str, metres: float) -> Contents:
    """`metres` is the length of the drawing's unit."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind in ("TEXT", "MTEXT"):
        text = read_text(entity, layer)
        return Contents(texts=[text] if text else [])
    if kind == "POINT":
        return Contents([_point(entity, layer)])
    if kind == "LINE":
        return Contents(outlines=[Outline([_plan(dxf.start), _plan(dxf.end)], layer)])
    if kind == "LEADER" and entity.vertices:
        places = [complex(vertex[0], vertex[1]) for vertex in entity.vertices]
        return Contents(outlines=[Outline(places, layer, is_leader=True)])
    if kind in ("MULTILEADER", "MLEADER") and (texts := read_multileader(entity, layer)):
        return Contents(texts=texts)
    if kind == "3DFACE":
        corners = [dxf.vtx0, dxf.vtx1, dxf.vtx2, dxf.get("vtx3", dxf.vtx2)]
        return Contents(faces=[Face(np.array([corner.xyz for corner in corners]), layer)])
    if kind in ("CIRCLE", "ARC"):
        return _round(entity, layer)
    if kind == "LWPOLYLINE" or (
        kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline)
    ):
        return _polyline(entity, layer, metres)
    found = Contents()
    if kind in ("ELLIPSE", "SPLINE"):
        found.outlines += _free_curve(entity, layer)
    found.left[layer, kind] += 1
    return found


def _plan(vector: Any) -> complex:
    return complex(vector.x, vector.y)


def _point(entity: Any, layer: str) -> Mark:
    mark = Mark("point", _plan(entity.dxf.location), entity.dxf.location.z, layer)
    if entity.has_xdata(APPLICATION):
        values = [tag.value for tag in entity.get_xdata(APPLICATION)]
        name, code, has_height = [*values, None, None, None][:3]
        mark.name = str(name or "")
        mark.is_declared = True
        mark.code = None if code is None else str(code)
        mark.has_height = None if has_height is None else bool(has_height)
    return mark


def _round(entity: Any, layer: str) -> Contents:
    dxf = entity.dxf
    is_whole = entity.dxftype() == "CIRCLE"
    start = 0 if is_whole else dxf.start_angle
    sweep = 360 if is_whole else (dxf.end_angle - start) % 360 or 360
    angles = np.linspace(start, start + sweep, math.ceil(sweep / 15) + 1).tolist()
    found = Contents(outlines=[Outline([_plan(at) for at in entity.vertices(angles)], layer)])
    if sweep == 360:
        found.outlines[0].is_circle = True
        centre = entity.ocs().to_wcs(dxf.center)
        found.marks.append(Mark("circle", _plan(centre), centre.z, layer, abs(dxf.radius)))
    else:
        found.left[layer, "ARC"] += 1
    return found


def _free_curve(entity: Any, layer: str) -> list[Outline]:
    try:
        places = [_plan(at) for at in entity.flattening(math.inf, segments=12)]
    except (ValueError, ArithmeticError, IndexError):
        # It would only have been drawn, and is reported as left in any case.
        return []
    return [Outline(places, layer)]


def _vertices(entity: Any) -> list[tuple[complex, float, float]]:
    """Each one's place, z and bulge, in the polyline's own coordinate system."""
    if entity.dxftype() == "LWPOLYLINE":
        z = entity.dxf.elevation
        return [(complex(x, y), z, float(bulge)) for x, y, bulge in entity.get_points("xyb")]
    own = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if entity.is_3d_polyline:
        return [(_plan(dxf.location), dxf.location.z, 0.0) for dxf in own]
    z = entity.dxf.elevation.z
    return [(_plan(dxf.location), z or dxf.location.z, dxf.bulge) for dxf in own]


def _polyline(entity: Any, layer: str, metres: float) -> Contents:
    """Its corners and points along its arcs; or, for a donut, its centre."""
    vertices = _vertices(entity)
    ocs = None if getattr(entity, "is_3d_polyline", False) else entity.ocs()
    outline = Outline([], layer)

    def mark(kind: Kind, place: complex, z: float) -> Mark:
        if ocs is not None and ocs.transform:
            world = ocs.to_wcs((place.real, place.imag, z))
            place, z = _plan(world), world.z
        return Mark(kind, place, z, layer, outline=None if kind == "circle" else outline)

    marks, arcs, has_straight = [], [], False
    for index, (start, z, bulge) in enumerate(vertices):
        marks.append(mark("corner", start, z))
        outline.places.append(marks[-1].place)
        end = vertices[(index + 1) % len(vertices)][0]
        if end == start or (index + 1 == len(vertices) and not entity.is_closed):
            continue
        if abs(bulge) < STRAIGHT:
            has_straight = True
            continue
        arc = Arc.from_bulge(start, end, bulge)
        arcs.append(arc)
        outline.places += [mark("arc point", place, z).place for place in arc.chords()]
        # An even number of parts, so that the arc's middle is among the points.
        parts = min(2 * math.ceil(arc.length * metres / _ARC_SPACING / 2), _MOST_ARC_PARTS)
        marks += [mark("arc point", place, z) for place in arc.divided(parts)]
    if entity.is_closed:
        outline.places += outline.places[:1]
    if arcs and not has_straight and is_circle(arcs):
        marks = [mark("circle", arcs[0].centre, vertices[0][1])]
        marks[0].radius = arcs[0].radius
        outline.is_circle = True
    return Contents(marks, [outline])
