"""LandXML's surfaces: the points and faces of each one's Definition."""

from dataclasses import replace

import numpy as np

from parsers.collector import Collector
from parsers.designs.faces import surface_of_faces
from parsers.numbers import BadRecordError, number, quoted
from parsers.xml_tree import Node
from schemas.surface import Surface
from schemas.tables import Floats


def read_surfaces(
    out: Collector, root: Node, metres: float, height_metres: float
) -> tuple[Surface, ...]:
    """`metres` and `height_metres` are the metres in the file's units of length and of height."""
    surfaces: list[Surface] = []
    for group in root.walk("Surfaces"):
        for node in group.walk("Surface"):
            name = node.attributes.get("name") or f"Surface {len(surfaces) + 1}"
            try:
                corners = _corners(out, node) * [metres, metres, height_metres]
            except BadRecordError as failure:
                # Without one of its faces, a surface would have a hole that nobody designed.
                message = (
                    f"Surface {quoted(name)} was not read: {failure}. If it is needed, export it "
                    "again with its points and faces."
                )
                out.warn("surface_unreadable", message, out.line)
                node.pass_over()
                corners = np.empty((0, 4, 3))
            surface = surface_of_faces(name, corners, out.source.name, node.line)
            state = node.attributes.get("state") or group.attributes.get("state")
            surfaces.append(replace(surface, is_existing=state == "existing"))
    return tuple(surfaces)


def _corners(out: Collector, surface: Node) -> Floats:
    """Four for each visible face. Breaklines and boundaries are what the faces were made from."""
    out.line = surface.line
    definition = surface.child("Definition")
    if definition is None:
        raise BadRecordError("it has no Definition")
    definition.pass_over()
    if source_data := surface.child("SourceData"):
        source_data.pass_over()
    rows, places = _points(out, definition)
    faces = []
    for face in definition.walk("F"):
        # An invisible face lies in a hole, or outside the boundary.
        if face.attributes.get("i") in ("1", "true"):
            continue
        out.line = face.line
        ids = face.text.split()
        if len(ids) not in (3, 4):
            raise BadRecordError(f"the face {quoted(face.text)} has not three or four corners")
        try:
            faces.append((rows[ids[0]], rows[ids[1]], rows[ids[2]], rows[ids[-1]]))
        except KeyError as missing:
            raise BadRecordError(f"it has no point {quoted(missing.args[0])}") from None
    if not faces:
        raise BadRecordError("it has no visible face")
    return np.array(places).take(faces, axis=0)


def _points(out: Collector, definition: Node) -> tuple[dict[str, int], list[list[float]]]:
    """The row of each id, and the rows of north, east and height."""
    rows: dict[str, int] = {}
    places: list[list[float]] = []
    for point in definition.walk("P"):
        out.line = point.line
        place = [number(text, "the coordinate") for text in point.text.split()]
        if len(place) != 3:
            raise BadRecordError(f"{quoted(point.text)} is not north, east and height")
        key = point.attributes.get("id", "").strip()
        row = rows.setdefault(key, len(places))
        places.append(place)
        if places[row] != place:
            raise BadRecordError(f"two of its points have the id {quoted(key)}")
    return rows, places
