"""Trimble JobXML: a log of records linked by IDs, in metres and decimal degrees."""

import math
from contextlib import suppress
from datetime import UTC, datetime

from parsers.collector import Collector
from parsers.gnss.epochs import week_to_utc
from parsers.gnss.geocentric import to_geocentric, to_geodetic
from parsers.gnss.solution_status import solution_status
from parsers.numbers import BadRecordError, number, optional_number
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from parsers.xml_tree import Node, has_root, read_tree
from schemas.field_data import FieldData
from schemas.tables import COVARIANCE_COLUMNS, Row

Place = tuple[float, float, float]

_QUALITY = {
    "hrms": ("Precision", "Horizontal"),
    "vrms": ("Precision", "Vertical"),
    "satellites": ("QualityControl1", "NumberOfSatellites"),
    "pdop": ("QualityControl1", "PDOP"),
    "hdop": ("QualityControl1", "HDOP"),
    "vdop": ("QualityControl1", "VDOP"),
    "epochs": ("QualityControl1", "NumberOfPositionsUsed"),
}
_STATUSES = {"Code": "dgps", "WAAS": "dgps"}
# Entered or derived from other records, so not measurements.
_DERIVED = ("Grid", "MTA", "Azimuth", "WGS84", "Local")


def recognise(source: Source) -> bool:
    return has_root(source, "JOBFile")


def parse(source: Source) -> FieldData:
    out = Collector(source)
    root = read_tree(out)
    reader = _Reader(out)
    book, reductions = root.child("FieldBook"), root.child("Reductions")
    # Reductions hold each point's final coordinates; without them, the keyed-in ones stand.
    reader.keeps_entered = not (reductions and reductions.children)
    for record in [*(book.children if book else ()), *(reductions.children if reductions else ())]:
        out.line = record.line
        try:
            if record.closed:
                reader.read(record)
        except BadRecordError as failure:
            out.bad(failure, point=record.value("Name") or None)
    return out.finish("jobxml")


def _number(node: Node, *path: str) -> float:
    return optional_number(node.value(*path), path[-1])


def _triple(node: Node, parent: str, tags: str) -> Place:
    first, second, third = (number(node.value(parent, tag), tag) for tag in tags.split())
    return first, second, third


def _grid(node: Node, parent: str) -> Place:
    return (
        _number(node, parent, "North"),
        _number(node, parent, "East"),
        _number(node, parent, "Elevation"),
    )


class _Reader:
    def __init__(self, out: Collector) -> None:
        self.out, self.log = out, StationLog(out)
        self.by_id: dict[str, Node] = {}
        self.bases: dict[str, Node] = {}
        self.station: Node | None = None
        self.keeps_entered = False
        self.hours_to_utc = math.nan

    def read(self, record: Node) -> None:
        self.by_id[record.attributes.get("ID", "")] = record
        self.read_time_stamp(record)
        if record.tag == "StationRecord":
            self.log.lose_station()
            self.station = record
            self.log.occupy(
                record.value("StationName"),
                _number(record, "TheodoliteHeight"),
                scale=_number(record, "ScaleFactor"),
            )
        elif record.tag == "BackBearingRecord":
            circle = math.radians(_number(record, "Face1HorizontalCircle"))
            correction = math.radians(_number(record, "OrientationCorrection"))
            self.log.orient(record.value("BackSight"), circle + correction, circle)
            if self.log.setup:
                faces = circle - math.radians(_number(record, "Face2HorizontalCircle")) + math.pi
                self.log.setup.update(
                    orientation=correction, collimation=math.remainder(faces, math.tau) / 2
                )
        elif record.tag == "PointRecord":
            self.read_point(record)
        elif record.tag == "Point":
            self.log.store(record.value("Name"), *_grid(record, "Grid"), record.value("Code"))
        elif record.tag == "CorrectionsRecord" and (
            record.value("SouthAzimuth") == "true"
            or record.value("GridOrientation") not in ("", "IncreasingNorthEast")
        ):
            self.out.warn(
                "grid_orientation",
                "The job's grid does not increase north and east, so check its stored coordinates "
                "against control.",
                record.line,
            )

    def read_time_stamp(self, record: Node) -> None:
        """Stamps are local, in the zone of the last TimeZoneRecord. A damaged one gives no UTC."""
        if record.tag == "TimeZoneRecord":
            self.hours_to_utc = math.nan
            with suppress(BadRecordError):
                self.hours_to_utc = _number(record, "HoursToUTC")
        stamp = record.attributes.get("TimeStamp", "")
        self.out.when = {"clock": stamp}
        with suppress(ValueError):
            local = datetime.fromisoformat(stamp)
            if local.tzinfo is None and abs(self.hours_to_utc) < 24:
                seconds = local.replace(tzinfo=UTC).timestamp()
                self.out.when["time"] = seconds + 3600 * self.hours_to_utc

    def linked(self, record: Node | None, tag: str) -> Node:
        found = self.by_id.get(record.value(tag)) if record and record.value(tag) else None
        if found is None:
            raise BadRecordError(f"its {tag} refers to no record before it")
        return found

    def read_point(self, record: Node) -> None:
        name, deleted = record.value("Name"), record.value("Deleted") == "true"
        if not deleted and (record.child("WGS84") or record.child("ECEF")):
            self.bases[name] = record
        if record.child("Circle"):
            self.read_shot(record, deleted)
        elif record.child("ECEFDeltas") or (record.child("AntennaID") and record.child("ECEF")):
            self.read_position(record, deleted)
        elif record.child("Grid") and self.keeps_entered and not deleted:
            self.log.store(name, *_grid(record, "Grid"), record.value("Code"))
        elif not deleted and not any(record.child(tag) for tag in _DERIVED):
            self.out.unknown(f"point by {record.value('Method')}")

    def read_shot(self, record: Node, deleted: bool) -> None:
        if self.linked(record, "StationID") is not self.station:
            raise BadRecordError("it belongs to an earlier station than the one before it")
        target = self.linked(record, "TargetID")
        atmosphere = self.by_id.get(self.station.value("AtmosphereID")) if self.station else None
        unapplied = atmosphere and atmosphere.value("ApplyPPMToRawDistances") != "false"
        shot = self.log.shoot(
            record.value("Name"),
            aside=deleted,
            deleted=deleted,
            direction=math.radians(_number(record, "Circle", "HorizontalCircle")),
            zenith=math.radians(_number(record, "Circle", "VerticalCircle")),
            slope_distance=_number(record, "Circle", "EDMDistance"),
            target_height=_number(target, "TargetHeight"),
            prism_constant=_number(target, "PrismConstant"),
            ppm=_number(atmosphere, "PPM") if atmosphere and unapplied else math.nan,
            kind="backsight" if record.value("Classification") == "BackSight" else "",
            code=record.value("Code"),
        )
        set_result(shot, *_grid(record, "ComputedGrid"))

    def read_position(self, record: Node, deleted: bool) -> None:
        antenna, line = self.linked(record, "AntennaID"), record.line
        is_rtk = record.child("ECEFDeltas") is not None
        if is_rtk:
            delta = _triple(record, "ECEFDeltas", "DeltaX DeltaY DeltaZ")
            base = self.base_antenna(record)
            latitude, longitude, height = to_geodetic(
                *(a + b for a, b in zip(base, delta, strict=True))
            )
        else:
            latitude, longitude, height = to_geodetic(*_triple(record, "ECEF", "X Y Z"))
        pole, method = (
            number(antenna.value("ReducedHeight"), "ReducedHeight"),
            record.value("SurveyMethod"),
        )
        row: Row = {
            "name": record.value("Name"),
            "latitude": latitude,
            "longitude": longitude,
            "recorded_height": height,
            "ellipsoid_height": height - pole,
            "height_at": "mark",
            "pole_height": pole,
            "entered_pole_height": _number(antenna, "MeasuredHeight"),
            "status": _STATUSES.get(method) or solution_status(method),
            **{column: _number(record, *path) for column, path in _QUALITY.items()},
            **self.out.when,
            "code": record.value("Code"),
            "deleted": deleted,
            "line": line,
        }
        if start := record.child("QualityControl1", "StartTime"):
            # GPS time is the better, but a damaged one must not cost the position.
            with suppress(BadRecordError):
                row["time"] = week_to_utc(_number(start, "GPSWeek"), _number(start, "Seconds"))
        set_result(row, *_grid(record, "ComputedGrid"))
        (self.out.gnss if is_rtk and not deleted else self.out.aside_gnss).append(row)
        if is_rtk:
            self.out.vectors.append(
                {
                    "base": record.value("RTK_Base"),
                    "name": row["name"],
                    "position_line": line,
                    "deleted": deleted,
                    "line": line,
                }
                | dict(zip(("dx", "dy", "dz"), delta, strict=True))
                | {
                    key: _number(record, "QualityControl2", f"VCV{key}")
                    for key in COVARIANCE_COLUMNS
                }
            )

    def base_antenna(self, record: Node) -> Place:
        """Where the vector starts: the base's mark, raised by its own antenna height."""
        base = self.bases.get(record.value("RTK_Base"))
        if base is None:
            raise BadRecordError("its RTK base has no latitude and longitude in the file")
        if base.child("WGS84"):
            latitude, longitude, height = _triple(base, "WGS84", "Latitude Longitude Height")
            latitude, longitude = math.radians(latitude), math.radians(longitude)
        else:
            latitude, longitude, height = to_geodetic(*_triple(base, "ECEF", "X Y Z"))
            if base.child("AntennaID"):
                height -= _number(self.linked(base, "AntennaID"), "ReducedHeight")
        antenna = self.linked(self.linked(record, "ReferenceRecordID"), "AntennaID")
        return to_geocentric(
            latitude, longitude, height + number(antenna.value("ReducedHeight"), "ReducedHeight")
        )
