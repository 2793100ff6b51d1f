"""LandXML: points, instrument setups and raw observations."""

import math
import re
from collections import Counter
from typing import Any

from parsers.collector import Collector
from parsers.designs.landxml_alignments import AlignmentReader
from parsers.designs.landxml_surfaces import read_surfaces
from parsers.designs.landxml_vocabulary import GROUPS, VOCABULARY
from parsers.numbers import BadRecordError, number, optional_angle, optional_number, quoted
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from parsers.xml_tree import NO_ATTRIBUTES, Node, has_root, read_tree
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
_DIRECTIONS = {
    "InstrumentSetup": ("orientationAzimuth", "circleAzimuth"),
    "Backsight": ("azimuth",),
    "RawObservation": ("azimuth",),
}
_OFFSETS = {"offsetInOut": "offset_along", "offsetLeftRight": "offset_across", "offsetUpDown": "up"}
_NOWHERE = (math.nan, math.nan, math.nan)


def recognise(source: Source) -> bool:
    return has_root(source, "LandXML")


def parse(source: Source) -> FieldData:
    out = Collector(source)
    geometry: dict[str, Any] = {}
    with read_tree(out, VOCABULARY) as root:
        if root.children:
            reader = _Reader(out, root)
            reader.read()
            alignments = AlignmentReader(out, reader.place, reader.metres, reader.height_metres)
            geometry["alignments"] = alignments.read(root)
            geometry["surfaces"] = read_surfaces(out, root, reader.metres, reader.height_metres)
    return out.finish("landxml", **geometry)


class _Reader:
    def __init__(self, out: Collector, root: Node) -> None:
        self.out, self.root, self.log = out, root, StationLog(out)
        units = next(root.walk("Metric", "Imperial"), Node("", NO_ATTRIBUTES, 1)).attributes
        metres = _LENGTHS.get(units.get("linearUnit", "")) or METRES_PER.get(
            out.source.settings.distance_unit or ""
        )
        if metres is None:
            raise out.ask(
                "unit_unknown", "No Units element gives the unit of length.", "distance_unit"
            )
        self.metres = metres
        self.height_metres = self.height_unit(units.get("elevationUnit", ""))
        self.angle_unit = _ANGLES.get(units.get("angularUnit", "radians"))
        stated = units.get("directionUnit")
        self.direction_unit = _ANGLES.get(stated) if stated else self.unstated_direction_unit()
        self.places: dict[str, Place] = {}
        self.targets: dict[str, Node] = {}

    def height_unit(self, name: str) -> float:
        """Metres in the unit of heights. The schema's "feet" does not say which foot."""
        if name == "feet":
            return self.metres if self.metres == METRES_PER["us-ft"] else METRES_PER["ft"]
        if name and name not in _LENGTHS:
            self.out.unused("attribute", "elevationUnit", 0, effect="a unit that is not known")
        return _LENGTHS.get(name, self.metres)

    def unstated_direction_unit(self) -> str | None:
        """The schema's default is radians, but many writers mean the unit of their angles."""
        if self.angle_unit == "radians":
            return "radians"
        texts = (
            node.attributes.get(key, "").strip()
            for node in self.root.walk(*_DIRECTIONS)
            for key in _DIRECTIONS[node.tag]
        )
        sizes = [abs(float(text)) for text in texts if re.fullmatch(r"-?\d+\.?\d*", text)]
        if not 0 < max(sizes, default=0) <= math.tau:
            return self.angle_unit
        self.out.warn(
            "unit_unknown",
            "The file states no directionUnit, so its azimuths were read in radians, as LandXML "
            "prescribes. If they are in the unit of its angles, add directionUnit to its Units.",
        )
        return "radians"

    def read(self) -> None:
        points = []
        for node in self.root.walk("CgPoint", "TargetSetup", *GROUPS):
            if node.tag == "CgPoint":
                points.append(node)
            elif node.tag == "TargetSetup":
                self.targets[node.attributes.get("id", "")] = node
        # A point may refer to one that follows it.
        for point in sorted(points, key=lambda point: not point.text):
            self.out.line = point.line
            try:
                self.read_point(point)
            except BadRecordError as failure:
                self.out.bad(failure, point=point.attributes.get("name"))
                point.pass_over()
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
        name = attributes.get("name") or attributes.get("oID")
        if not point.text.strip():
            if attributes.get("pntRef") not in self.places:
                self.out.unknown("CgPoint without coordinates")
                point.pass_over()
                return
            # A group lists its members by reference. Under a new name, it is another point.
            if "name" not in attributes or name in self.places:
                return
        if not name:
            raise BadRecordError("the point has no name")
        place = self.places[name] = self.place(point)
        self.log.store(name, *place, attributes.get("code") or attributes.get("desc", ""))

    def sights_by_setup(self) -> dict[str, list[Node]]:
        """An observation names its setup, or takes that of its group, backsight or parent."""
        sights: dict[str, list[Node]] = {}

        def visit(parent: Node, current: str) -> None:
            for node in parent.children:
                is_setup = node.tag == "InstrumentSetup"
                is_part = node.tag in ("ObservationGroup", "RawObservation", "Backsight")
                named = node.attributes.get("id" if is_setup else "setupID" if is_part else "")
                if node.tag not in ("RawObservation", "Backsight"):
                    visit(node, named or current)
                elif node.closed:
                    current = named or current
                    sights.setdefault(current, []).append(node)
                else:
                    node.pass_over()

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
                node.pass_over()

    def read_station(self, setup: Node) -> None:
        name = setup.attributes.get("stationName", "")
        point = setup.child("InstrumentPoint")
        place = self.place(point) if point else _NOWHERE
        north, east, height = self.places.get(name, place) if math.isnan(place[0]) else place
        orientation = self.azimuth(setup, "orientationAzimuth") - (
            self.azimuth(setup, "circleAzimuth") if "circleAzimuth" in setup.attributes else 0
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
        azimuth, circle = self.azimuth(backsight, "azimuth"), self.angle(backsight, "circle")
        setup = self.log.setup or {}
        # The setup may have given the azimuth. Some writers put 0 there for none.
        stated = setup.get("orientation", 0.0) if "backsight" not in setup else 0.0
        if math.isnan(azimuth) and math.isnan(north) and circle == 0 and stated:
            azimuth = stated
        self.log.orient(_name(point), azimuth, circle)
        if self.log.setup:
            self.log.setup.update(backsight_north=north, backsight_east=east)

    def read_shot(self, sight: Node) -> None:
        point = sight.child("TargetPoint")
        place = self.place(point) if point and point.text.strip() else None
        attributes = sight.attributes
        zenith = self.angle(sight, "zenithAngle")
        if not math.isnan(zenith):
            sight.pass_over("vertDistance", "directFace")
        elif attributes.untaken.get("directFace") in ("true", "1"):
            sight.pass_over("directFace")
        target = self.targets.get(attributes.get("targetSetupID", ""), sight)
        target_height = self.length(
            sight if "targetHeight" in attributes else target, "targetHeight"
        )
        offsets = self.offsets(sight)
        is_unused = attributes.get("unused") in ("true", "1")
        shot = self.log.shoot(
            _name(point),
            direction=self.direction(sight),
            zenith=zenith,
            slope_distance=self.length(sight, "slopeDistance"),
            horizontal_distance=self.length(sight, "horizDistance"),
            # A point above the prism is one that a shorter pole would reach.
            target_height=target_height - offsets.pop("up", 0.0),
            kind="backsight" if attributes.get("purpose") == "backsight" else "",
            deleted=attributes.get("status") == "deleted" or is_unused,
            **offsets,
        )
        if place is not None:
            set_result(shot, *place)

    def direction(self, sight: Node) -> float:
        """The circle's reading; or else the one that the sight's azimuth stands for."""
        if sight.attributes.get("horizAngle") or not sight.attributes.get("azimuth"):
            sight.pass_over("azimuth")
            return self.angle(sight, "horizAngle")
        setup = self.log.setup or {}
        orientation = setup.get("orientation", math.nan)
        if math.isnan(orientation):
            shots = self.out.shots
            if "backsight" in setup or (shots and shots[-1]["setup"] == setup.get("setup")):
                raise BadRecordError("it has only an azimuth, and its setup's circle has none")
            orientation = setup["orientation"] = 0.0
        return float(self.azimuth(sight, "azimuth") - orientation) % math.tau

    def offsets(self, sight: Node) -> dict[str, Any]:
        """Metres from the prism to the point: away, right and up, as seen from the instrument."""
        node = sight.child("OffsetVals")
        if node is None:
            return {}
        found = {column: self.length(node, key) for key, column in _OFFSETS.items()}
        return {column: value for column, value in found.items() if abs(value) > 0}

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
        return self.radians(node, key, self.angle_unit, "angularUnit")

    def azimuth(self, node: Node, key: str) -> float:
        return self.radians(node, key, self.direction_unit, "directionUnit")

    def radians(self, node: Node, key: str, unit: str | None, stated_by: str) -> float:
        if key not in node.attributes:
            return math.nan
        unit = unit or self.out.source.settings.angle_unit
        if unit is None:
            raise self.out.ask(
                "unit_unknown",
                f"The file's {stated_by} is not a known one.",
                "angle_unit",
                node.line,
            )
        return optional_angle(node.attributes.get(key), unit, key)


def _name(point: Node | None) -> str:
    attributes = point.attributes if point else NO_ATTRIBUTES
    return str(attributes.get("pntRef") or attributes.get("name") or attributes.get("desc", ""))
