"""The coordinate system and site calibration in a JobXML file."""

import math
from collections.abc import Sequence

from parsers.calibrations import parts
from parsers.calibrations.parts import NOWHERE, Triple
from parsers.collector import Collector
from parsers.numbers import BadRecordError, number, optional_number
from parsers.xml_tree import Node
from schemas.controller_calibration import (
    ControllerCalibration,
    DatumShift,
    InclinedPlane,
    Pair,
    PlaneAdjustment,
    Projection,
)

_PROJECTIONS = {
    "TransverseMercator": "tmerc",
    "ObliqueStereographic": "sterea",
    "RDStereographic": "sterea",
    "Lambert1Parallel": "lcc",
    "Lambert2Parallel": "lcc",
}
_NOT_ON_EARTH = ("", "ScaleOnly", "NoProjection")
_PLAN = "OriginNorth OriginEast TranslationNorth TranslationEast Rotation ScaleFactor".split()
_HEIGHTS = "OriginNorth OriginEast ConstantAdjustment SlopeNorthPerUnit SlopeEastPerUnit".split()
# In plan, and in height.
_USES = {"1D": (False, True), "2D": (True, False), "3D": (True, True)}
RECORDS = ("HorizontalAdjustmentRecord", "VerticalAdjustmentRecord", "CalibrationPointRecord")


def read_calibration(root: Node, out: Collector) -> ControllerCalibration | None:
    """Call it once the shots are read, as a pair's GNSS position may be one of them."""
    section = root.child("FieldBook")
    book = [record for record in section.children if record.closed] if section else []
    reader = _Reader(root, book)
    try:
        found = reader.calibration(_pairs(root, book, out))
    except BadRecordError as failure:
        # It is an error only for a job that would use it.
        out.unused("damaged calibration", str(failure), reader.line)
        damage = f"a damaged element on line {reader.line} ({failure})"
        return ControllerCalibration(unsupported=(damage,))
    if found.projection is None and not found.unsupported:
        for node in filter(None, map(reader.part, ("HorizontalAdjustment", "VerticalAdjustment"))):
            if node.value("Type") not in ("", "NoAdjustment", "GeoidModel"):
                out.unused("adjustment without a projection", node.value("Type"), node.line)
    return found if found.has_parameters or found.pairs else None


class _Reader:
    def __init__(self, root: Node, book: Sequence[Node]) -> None:
        self.system = root.child("Environment", "CoordinateSystem")
        self.last = {record.tag: record for record in book}
        self.line = root.line
        self.unsupported: list[str] = []

    def part(self, tag: str) -> Node | None:
        """As the environment has it, or else the field book's last record of it."""
        found = self.system.child(tag) if self.system else None
        if found is None and tag in ("Projection", "LocalSite") and "ProjectionRecord" in self.last:
            found = self.last["ProjectionRecord"].child(tag)
        found = found or self.last.get(f"{tag}Record")
        self.line = found.line if found else self.line
        return found

    def calibration(self, pairs: tuple[Pair, ...]) -> ControllerCalibration:
        names = self.system or self.last.get("CoordinateSystemRecord")
        name = f"{names.value('SystemName')} {names.value('ZoneName')}".strip() if names else ""
        projection = self.part("Projection")
        if projection is None or projection.value("Type") in _NOT_ON_EARTH:
            return ControllerCalibration(name=name, pairs=pairs)
        vertical = self.part("VerticalAdjustment")
        has_geoid = vertical is not None and "Geoid" in vertical.value("Type")
        return ControllerCalibration(
            name=name,
            projection=self.projection(projection),
            datum=self.datum(),
            plan=self.plan(),
            heights=self.heights(vertical),
            geoid=(vertical.value("GeoidName") or "unnamed") if vertical and has_geoid else "",
            pairs=pairs,
            unsupported=tuple(self.unsupported),
        )

    def projection(self, node: Node) -> Projection | None:
        kind = node.value("Type")
        if node.value("GridOrientation") not in ("", "IncreasingNorthEast"):
            self.unsupported.append(parts.SOUTH_WEST)
        if grid := node.value("ShiftGridFileName"):
            self.unsupported.append(f'the shift grid "{grid[:40]}"')
        if (site := self.part("LocalSite")) and site.value("Type") not in ("", "Grid"):
            self.unsupported.append("ground coordinates with a scale or offset of their own")
        tags = ["CentralLatitude", "CentralLongitude", "FalseNorthing", "FalseEasting"]
        tags += ["NorthParallel", "SouthParallel"] if kind == "Lambert2Parallel" else ["Scale"]
        ellipsoid = self.part("Ellipsoid")
        if kind not in _PROJECTIONS or not all(map(node.value, tags)) or ellipsoid is None:
            self.unsupported.append(f'the projection "{kind[:40]}" as this file describes it')
            return None
        self.line = node.line
        latitude, longitude, north, east, *others = _numbers(node, tags)
        radius, flattening = _numbers(ellipsoid, ["EarthRadius", "Flattening"])
        parallels = {"Lambert1Parallel": [latitude], "Lambert2Parallel": others}.get(kind, [])
        values = {
            "kind": _PROJECTIONS[kind],
            "latitude": latitude,
            "longitude": longitude,
            "false_north": north,
            "false_east": east,
            "scale": others[0] if len(others) == 1 else 1.0,
            "parallels": parallels,
            "semi_major": radius,
            "inverse_flattening": 1 / flattening if 1e-6 < flattening < 1 else flattening,
        }
        return parts.checked_projection(Projection.model_validate(values))

    def datum(self) -> DatumShift | None:
        node = self.part("Datum")
        kind = node.value("Type") if node else ""
        if node is None or kind in ("", "NoDatum"):
            return None
        if kind not in ("ThreeParameter", "SevenParameter"):
            self.unsupported.append(f'a datum shift of type "{kind[:40]}"')
            return None
        x, y, z, about_x, about_y, about_z = (
            number(node.value(f"{part}{axis}") or "0", f"{part}{axis}")
            for part in ("Translation", "Rotation")
            for axis in "XYZ"
        )
        ppm = (number(node.value("Scale") or "1", "Scale") - 1) * 1e6
        if not any((x, y, z, about_x, about_y, about_z, ppm)):
            return None
        sign = {"WGS84ToLocal": 1, "LocalToWGS84": -1}.get(node.value("Direction"))
        # No real file has shown the unit or the sense of JobXML's rotations.
        if sign is None or any((about_x, about_y, about_z)) or abs(ppm) > 1000:
            self.unsupported.append("a datum shift with rotations, or of no stated direction")
            return None
        return DatumShift(translation=(sign * x, sign * y, sign * z), scale_ppm=sign * ppm)

    def plan(self) -> PlaneAdjustment | None:
        node = self.part("HorizontalAdjustment")
        kind = node.value("Type") if node else ""
        if node is not None and kind == "PlaneAdjustment":
            return parts.plane_adjustment(_numbers(node, _PLAN))
        if kind not in ("", "NoAdjustment"):
            self.unsupported.append(f'a horizontal adjustment of type "{kind[:40]}"')
        return None

    def heights(self, node: Node | None) -> InclinedPlane | None:
        kind = node.value("Type") if node else ""
        if node is not None and "InclinedPlane" in kind:
            self.line = node.line
            return parts.inclined_plane(_numbers(node, _HEIGHTS))
        if kind not in ("", "NoAdjustment", "GeoidModel"):
            self.unsupported.append(f'a vertical adjustment of type "{kind[:40]}"')
        return None


def _numbers(node: Node, tags: Sequence[str]) -> list[float]:
    return [number(node.value(tag), tag) for tag in tags]


def _pairs(root: Node, book: Sequence[Node], out: Collector) -> tuple[Pair, ...]:
    """Each calibration writes its pairs before its adjustment, so the last run of them holds."""
    links: dict[tuple[str, str], Node] = {}
    is_new_run = False
    for record in book:
        if record.tag == "CalibrationPointRecord":
            links = {} if is_new_run else links
            links[record.value("GridPointName"), record.value("WGS84PointName")] = record
        if record.tag in RECORDS:
            is_new_run = record.tag != "CalibrationPointRecord"
    if not links:
        return ()
    reductions = root.child("Reductions")
    points = [
        record
        for record in (*book, *(reductions.children if reductions else ()))
        if record.tag in ("PointRecord", "Point") and record.value("Deleted") != "true"
    ]
    sites = _places(points, "Grid", "North East Elevation")
    positions = {
        row["name"]: (
            math.degrees(row["latitude"]),
            math.degrees(row["longitude"]),
            row["ellipsoid_height"],
        )
        for row in out.gnss
    }
    # A measured point's own WGS84 may be its antenna's, and its reduced one is the mark's.
    entered = [point for point in points if point.child("AntennaID") is None]
    positions |= _places(entered, "WGS84", "Latitude Longitude Height")
    return tuple(
        parts.pair_of(
            names,
            sites.get(names[0], NOWHERE),
            positions.get(names[1], NOWHERE),
            _USES.get(record.value("Dimension"), (False, False)),
            record.line,
        )
        for names, record in links.items()
    )


def _places(points: Sequence[Node], parent: str, tags: str) -> dict[str, Triple]:
    """A keyed-in place outranks the reduced one, which for a shot's own name is computed."""
    places = {}
    for point in sorted(points, key=lambda point: point.tag == "PointRecord"):
        if point.child(parent) is not None:
            first, second, third = (
                optional_number(point.value(parent, tag), tag) for tag in tags.split()
            )
            places[point.value("Name")] = (first, second, third)
    return places
