"""LandXML: points, instrument setups and raw observations."""

import math
from collections import Counter

from parsers.collector import Collector
from parsers.numbers import BadRecordError, number, optional_angle, optional_number, quoted
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from parsers.xml_tree import Node, has_root, read_tree
from schemas.field_data import FieldData
from schemas.units import METRES_PER

Place = tuple[float, float, float]

_LENGTHS = {
    "meter": 1.0,
    "millimeter": 0.001,
    "centimeter": 0.01,
    "kilometer": 1000.0,
    "inch": 0.0254,
    "foot": METRES_PER["ft"],
    "USSurveyFoot": METRES_PER["us-ft"],
}
_ANGLES = {
    "radians": "radians",
    "grads": "gon",
    "decimal degrees": "degrees",
    "decimal dd.mm.ss": "dms",
}
_UNREAD = (
    "Alignment",
    "Parcel",
    "Surface",
    "PipeNetwork",
    "GPSVector",
    "GPSPosition",
    "ReducedObservation",
)
_NOWHERE = (math.nan, math.nan, math.nan)


def recognise(source: Source) -> bool:
    return has_root(source, "LandXML")


def parse(source: Source) -> FieldData:
    out = Collector(source)
    root = read_tree(out)
    if root.children:
        _Reader(out, root).read()
    if unread := Counter(node.tag for node in root.walk(*_UNREAD)):
        shown = ", ".join(f"{count} {tag}" for tag, count in unread.items())
        out.note("not_read", f"Only points and raw observations are read, not its {shown}.")
    return out.finish("landxml")


class _Reader:
    def __init__(self, out: Collector, root: Node) -> None:
        self.out, self.root, self.log = out, root, StationLog(out)
        units = next(root.walk("Metric", "Imperial"), Node("", {}, 1)).attributes
        metres = _LENGTHS.get(units.get("linearUnit", "")) or METRES_PER.get(
            out.source.settings.distance_unit or ""
        )
        if metres is None:
            raise out.ask(
                "unit_unknown", "No Units element gives the unit of length.", "distance_unit"
            )
        self.metres = metres
        self.height_metres = _LENGTHS.get(units.get("elevationUnit", ""), metres)
        self.angle_unit = _ANGLES.get(units.get("angularUnit", "radians"))
        self.places: dict[str, Place] = {}

    def read(self) -> None:
        for point in self.root.walk("CgPoint"):
            self.out.line = point.line
            try:
                self.read_point(point)
            except BadRecordError as failure:
                self.out.bad(failure, point=point.attributes.get("name"))
        sights = self.sights_by_setup()
        for setup in self.root.walk("InstrumentSetup"):
            self.read_setup(setup, sights.pop(setup.attributes.get("id", ""), []))
        for orphans in sights.values():
            self.read_setup(None, orphans)
        # A point's coordinates are a shot's own result only if nothing else went into them.
        times = Counter(shot["target"] for shot in self.out.shots)
        for shot in self.out.shots:
            if times[shot["target"]] == 1 and "controller_north" not in shot:
                set_result(shot, *self.places.get(shot["target"], _NOWHERE))

    def read_point(self, point: Node) -> None:
        attributes = point.attributes
        if not point.text.strip():
            if "pntRef" not in attributes:
                self.out.unknown("CgPoint without coordinates")
            return
        name = attributes.get("name") or attributes.get("oID")
        if not name:
            raise BadRecordError("the point has no name")
        place = self.places[name] = self.place(point)
        self.log.store(name, *place, attributes.get("code") or attributes.get("desc", ""))

    def sights_by_setup(self) -> dict[str, list[Node]]:
        """An observation names its setup, or takes that of its group, backsight or parent."""
        sights: dict[str, list[Node]] = {}

        def visit(parent: Node, current: str) -> None:
            for node in parent.children:
                named = node.attributes.get("id" if node.tag == "InstrumentSetup" else "setupID")
                if node.tag not in ("RawObservation", "Backsight"):
                    visit(node, named or current)
                elif node.closed:
                    current = named or current
                    sights.setdefault(current, []).append(node)

        visit(self.root, "")
        return sights

    def read_setup(self, setup: Node | None, sights: list[Node]) -> None:
        self.log.lose_station()
        for node in [setup, *sights] if setup else sights:
            self.out.line = node.line
            self.out.when = {"clock": node.attributes.get("timeStamp", "")}
            try:
                if node is setup:
                    self.read_station(node)
                elif node.tag == "Backsight":
                    self.read_backsight(node)
                else:
                    self.read_shot(node)
            except BadRecordError as failure:
                if node.tag != "RawObservation":
                    self.log.lose_station()
                self.out.bad(failure, point=_name(node.child("TargetPoint")) or None)

    def read_station(self, setup: Node) -> None:
        name = setup.attributes.get("stationName", "")
        point = setup.child("InstrumentPoint")
        place = self.place(point) if point else _NOWHERE
        north, east, height = self.places.get(name, place) if math.isnan(place[0]) else place
        orientation = self.angle(setup, "orientationAzimuth") - (
            self.angle(setup, "circleAzimuth") if "circleAzimuth" in setup.attributes else 0
        )
        self.log.occupy(
            name,
            self.length(setup, "instrumentHeight"),
            north=north,
            east=east,
            height=height,
            orientation=orientation,
        )

    def read_backsight(self, backsight: Node) -> None:
        point = backsight.child("BacksightPoint")
        north, east, _ = self.place(point) if point else _NOWHERE
        self.log.orient(
            _name(point), self.angle(backsight, "azimuth"), self.angle(backsight, "circle")
        )
        if self.log.setup:
            self.log.setup.update(backsight_north=north, backsight_east=east)

    def read_shot(self, sight: Node) -> None:
        point = sight.child("TargetPoint")
        place = self.place(point) if point and point.text.strip() else None
        shot = self.log.shoot(
            _name(point),
            direction=self.angle(sight, "horizAngle"),
            zenith=self.angle(sight, "zenithAngle"),
            slope_distance=self.length(sight, "slopeDistance"),
            horizontal_distance=self.length(sight, "horizDistance"),
            target_height=self.length(sight, "targetHeight"),
            kind="backsight" if sight.attributes.get("purpose") == "backsight" else "",
            deleted=sight.attributes.get("status") == "deleted",
        )
        if place is not None:
            set_result(shot, *place)

    def place(self, point: Node) -> Place:
        """The element's text is north, east and height; or it refers to a point."""
        values = point.text.split()
        if not values:
            return self.places.get(point.attributes.get("pntRef", ""), _NOWHERE)
        if len(values) not in (2, 3):
            raise BadRecordError(f"{quoted(point.text)} is not north, east and height")
        north, east = (number(text, "the coordinate") * self.metres for text in values[:2])
        return north, east, optional_number("".join(values[2:]), "the height") * self.height_metres

    def length(self, node: Node, key: str) -> float:
        return optional_number(node.attributes.get(key), key) * self.metres

    def angle(self, node: Node, key: str) -> float:
        unit = self.angle_unit or self.out.source.settings.angle_unit
        if unit is None:
            raise self.out.ask(
                "unit_unknown",
                "The file's angularUnit is not a known one.",
                "angle_unit",
                node.line,
            )
        return optional_angle(node.attributes.get(key), unit, key)


def _name(point: Node | None) -> str:
    attributes = point.attributes if point else {}
    return attributes.get("pntRef") or attributes.get("name") or attributes.get("desc", "")
