"""LandXML's alignments: their elements in plan, station equations and profiles.

Directions are taken from coordinates, never from `dir`, which some programs count from north and
others from east.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from parsers.collector import Collector
from parsers.numbers import BadRecordError, number, quoted
from parsers.xml_tree import Node
from schemas.alignments import Element, GradePoint, StatedAlignment, StatedProfile, StationEquation

_Plan = tuple[float, float]
# They follow from what is read, or only describe it.
_DERIVED = (
    "dir dirStart dirEnd chord delta external midOrd tangent crvType theta totalX totalY tanLong "
    "tanShort note"
).split()
_TURNS = {"cw": 1, "ccw": -1}
_NOT_GEOMETRY = "Feature"


class AlignmentReader:
    """`place` gives a point element's north, east and height, in metres."""

    def __init__(
        self,
        out: Collector,
        place: Callable[[Node], tuple[float, float, float]],
        metres: float,
        height_metres: float,
    ) -> None:
        self.out = out
        self.place = place
        self.metres = metres
        self.height_metres = height_metres

    def read(self, root: Node) -> tuple[StatedAlignment, ...]:
        return tuple(map(self.alignment, root.walk("Alignment")))

    def alignment(self, node: Node) -> StatedAlignment:
        """One that cannot be read keeps its name and its flaw, and spoils no other."""
        name = node.attributes.get("name", "").strip() or "CL"
        file = self.out.source.name
        self.out.line = node.line
        try:
            start = self.length(node, "staStart")
            length = self.length(node, "length")
            equations = tuple(map(self.equation, node.walk("StaEquation")))
            elements = tuple(self.elements(node))
            if not elements:
                raise BadRecordError("it has no line, arc or clothoid")
        except BadRecordError as failure:
            node.pass_over()
            message = f'Alignment "{name}" cannot be used: {failure}.'
            self.out.note("alignment_not_read", message, self.out.line)
            return StatedAlignment(name=name, file=file, line=self.out.line, flaw=str(failure))
        for profile in node.walk("Profile"):
            profile.pass_over("staStart")
        return StatedAlignment(
            name=name,
            file=file,
            line=node.line,
            start_chainage=(elements[0].chainage or 0.0) if start is None else start,
            length=length,
            elements=elements,
            equations=equations,
            profiles=tuple(map(self.profile, node.walk("ProfAlign"))),
        )

    def elements(self, alignment: Node) -> Iterator[Element]:
        readers = {"Line": self.line, "Curve": self.arc, "Spiral": self.clothoid}
        for node in (child for group in alignment.walk("CoordGeom") for child in group.children):
            self.out.line = node.line
            node.pass_over(*_DERIVED)
            if node.tag == "IrregularLine":
                yield from self.polyline(node)
            elif node.tag in readers:
                # Programs leave an empty element where two curves touch.
                if self.length(node, "length") == 0:
                    node.pass_over()
                elif (element := readers[node.tag](node)).length > 0:
                    where = {"chainage": self.length(node, "staStart"), "line": node.line}
                    yield element.model_copy(update=where)
                elif element.length < 0:
                    raise BadRecordError(f"its {node.tag} has a negative length")
            elif node.tag != _NOT_GEOMETRY:
                raise BadRecordError(f"an element of type {quoted(node.tag)} is not supported")

    def line(self, node: Node) -> Element:
        start = self.point(node, "Start")
        end = self.point(node, "End")
        length = self.length(node, "length") or math.dist(start, end)
        return Element(start=start, end=end, length=length, azimuth=_azimuth(start, end))

    def polyline(self, node: Node) -> Iterator[Element]:
        size = 3 if node.child("PntList3D") else 2
        values = [
            number(text, "the coordinate") * self.metres
            for text in node.value(f"PntList{size}D").split()
        ]
        if len(values) % size:
            raise BadRecordError("its IrregularLine has an incomplete point")
        if size == 3 and any(values[2::3]):
            self.out.unused("height in element", node.tag)
        node.pass_over("length", "staStart")
        between = zip(values[::size], values[1::size], strict=True)
        for start, end in pairwise([self.point(node, "Start"), *between, self.point(node, "End")]):
            if length := math.dist(start, end):
                azimuth = _azimuth(start, end)
                yield Element(start=start, end=end, length=length, azimuth=azimuth, line=node.line)

    def arc(self, node: Node) -> Element:
        start = self.point(node, "Start")
        end = self.point(node, "End")
        turn = _turn(node)
        radius = abs(self.length(node, "radius") or 0)
        length = self.length(node, "length")
        azimuth = None
        if vertex := node.child("PI"):
            vertex.pass_over()
        if node.child("Center"):
            centre = self.point(node, "Center")
            radius = radius or math.dist(start, centre)
            azimuth = _azimuth(centre, start) + turn * math.pi / 2
            swept = turn * (_azimuth(centre, end) - _azimuth(centre, start)) % math.tau
            length = length or radius * swept
        if not radius or length is None:
            raise BadRecordError("its Curve needs a Center, or a radius and a length")
        return Element(
            start=start,
            end=end,
            length=length,
            azimuth=azimuth,
            start_curvature=turn / radius,
            end_curvature=turn / radius,
        )

    def clothoid(self, node: Node) -> Element:
        kind = node.attributes.get("spiType", "clothoid")
        if kind.strip().casefold() != "clothoid":
            raise BadRecordError(
                f"a spiral of type {quoted(kind)} is not supported, only clothoids"
            )
        node.pass_over("constant")
        start = self.point(node, "Start")
        turn = _turn(node)
        return Element(
            start=start,
            end=self.point(node, "End"),
            length=self.required(node, "length"),
            azimuth=_azimuth(start, self.point(node, "PI")) if node.child("PI") else None,
            start_curvature=turn * self.curvature(node, "radiusStart"),
            end_curvature=turn * self.curvature(node, "radiusEnd"),
        )

    def curvature(self, node: Node, key: str) -> float:
        """A straight's radius is written as INF, as zero, as a huge number or not at all."""
        try:
            radius = abs(float(node.attributes.get(key, "").strip() or 0)) * self.metres
        except ValueError:
            radius = self.required(node, key)
        if math.isnan(radius):
            raise BadRecordError(f"its {key} is not a number")
        return 1 / radius if radius else 0.0

    def equation(self, node: Node) -> StationEquation:
        self.out.line = node.line
        if node.attributes.get("staIncrement", "increasing") != "increasing":
            raise BadRecordError("chainages that decrease after an equation are not supported")
        return StationEquation(
            ahead=self.required(node, "staAhead"),
            back=self.length(node, "staBack"),
            running=self.length(node, "staInternal"),
        )

    def profile(self, node: Node) -> StatedProfile:
        name = node.attributes.get("name", "").strip()
        points = []
        for child in node.children:
            try:
                if child.tag != _NOT_GEOMETRY:
                    points.append(self.grade_point(child))
            except BadRecordError as failure:
                node.pass_over()
                return StatedProfile(name=name, flaw=f"on line {child.line}, {failure}")
        return StatedProfile(name=name, points=tuple(points))

    def grade_point(self, node: Node) -> GradePoint:
        values = node.text.split()
        if len(values) != 2:
            raise BadRecordError(f"{quoted(node.text)} is not a chainage and a level")
        curve: dict[str, float | None] = {}
        if node.tag == "ParaCurve":
            curve = dict.fromkeys(("before", "after"), self.required(node, "length") / 2)
        elif node.tag == "UnsymParaCurve":
            curve["before"] = self.required(node, "lengthIn")
            curve["after"] = self.required(node, "lengthOut")
        elif node.tag == "CircCurve":
            # The grades say whether it is a crest or a sag; programs differ on the radius's sign.
            curve["radius"] = abs(self.required(node, "radius"))
            curve["circle_length"] = self.length(node, "length")
        elif node.tag != "PVI":
            raise BadRecordError(f"a vertical curve of type {quoted(node.tag)} is not supported")
        chainage = number(values[0], "the chainage") * self.metres
        height = number(values[1], "the level") * self.height_metres
        return GradePoint.model_validate({"chainage": chainage, "height": height, **curve})

    def point(self, node: Node, tag: str) -> _Plan:
        child = node.child(tag)
        north, east, height = self.place(child) if child else (math.nan,) * 3
        if math.isnan(north):
            raise BadRecordError(f"its {node.tag} has no coordinates for its {tag}")
        if abs(height) > 0:
            self.out.unused("height in element", node.tag)
        return north, east

    def length(self, node: Node, key: str) -> float | None:
        return self.required(node, key) if node.attributes.get(key, "").strip() else None

    def required(self, node: Node, key: str) -> float:
        return number(node.attributes.get(key, ""), f"its {node.tag}'s {key}") * self.metres


def _turn(node: Node) -> int:
    if (turn := _TURNS.get(node.attributes.get("rot", "").strip().casefold())) is None:
        raise BadRecordError(f'its {node.tag} needs rot="cw" or "ccw"')
    return turn


def _azimuth(start: _Plan, end: _Plan) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])
