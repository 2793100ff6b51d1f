"""Walks a JobXML file, and reads its total-station records and stored points."""

import math
from contextlib import suppress
from datetime import UTC, datetime

from parsers.calibrations import jobxml as calibration_records
from parsers.collector import Collector
from parsers.controllers.jobxml.bases import Bases
from parsers.controllers.jobxml.gnss import GnssRecords
from parsers.controllers.jobxml.records import Links, grid_at, is_deleted, number_at
from parsers.controllers.jobxml.vocabulary import VOCABULARY
from parsers.numbers import BadRecordError
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from parsers.xml_tree import Node, has_root, read_tree
from schemas.controller_calibration import ControllerCalibration
from schemas.field_data import FieldData

# Entered or derived from other records, so not measurements.
_DERIVED = ("Grid", "MTA", "Azimuth", "WGS84", "Local")
# Records that count only through the shots that refer to them, and what those shots take.
_LINKED = {
    "TargetRecord": ("TargetHeight", "PrismConstant"),
    "AntennaRecord": ("ReducedHeight",),
    "AtmosphereRecord": ("PPM", "ApplyPPMToRawDistances"),
    "ReferenceRecord": ("AntennaID",),
}
_READ = {
    *calibration_records.RECORDS,
    *_LINKED,
    *"StationRecord BackBearingRecord PointRecord Point CorrectionsRecord TimeZoneRecord".split(),
}
# Half a millimetre in 100 m.
_NEGLIGIBLE_PPM = 5.0


def recognise(source: Source) -> bool:
    return has_root(source, "JOBFile")


def parse(source: Source) -> FieldData:
    out = Collector(source)
    with read_tree(out, VOCABULARY) as root:
        calibration = _read_records(root, out)
    return out.finish("jobxml", grid_name=_grid_name(root), calibration=calibration)


def _read_records(root: Node, out: Collector) -> ControllerCalibration | None:
    book = _records(root, "FieldBook")
    reductions = _records(root, "Reductions")
    reader = _Reader(out, book, reductions)
    for record in [*book, *reductions]:
        out.line = record.line
        try:
            if record.closed:
                reader.read(record)
            else:
                record.pass_over()
        except BadRecordError as failure:
            out.bad(failure, point=record.value("Name") or None)
            record.pass_over()
    reader.gnss.report_unplaced()
    calibration = calibration_records.read_calibration(root, out)
    pairs = calibration.pairs if calibration else ()
    reader.report_geodetic_points(reductions, {pair.gnss_name for pair in pairs})
    return calibration


def _records(root: Node, section: str) -> list[Node]:
    found = root.child(section)
    return found.children if found else []


def _grid_name(root: Node) -> str:
    systems = [*root.walk("CoordinateSystemRecord"), *root.walk("CoordinateSystem")]
    if not systems:
        return ""
    return f"{systems[-1].value('SystemName')} {systems[-1].value('ZoneName')}".strip()


class _Reader:
    def __init__(self, out: Collector, book: list[Node], reductions: list[Node]) -> None:
        self.out = out
        self.log = StationLog(out)
        self.links = Links()
        self.bases = Bases(out, self.links, book, reductions)
        self.gnss = GnssRecords(out, self.links, self.bases)
        self.station: Node | None = None
        # Reductions hold each point's final coordinates; without them, the keyed-in ones stand.
        self.keeps_entered = not reductions
        self.hours_to_utc = math.nan
        # The station's, and any that has followed it.
        self.atmosphere: Node | None = None
        self.latest_atmosphere: Node | None = None
        # Entered as latitude and longitude, which gives no point unless it is reduced.
        self.geodetic_points: list[Node] = []

    def read(self, record: Node) -> None:
        if record.tag not in _READ:
            return
        self.links.add(record)
        self.read_time_stamp(record)
        if record.tag in _LINKED:
            for tag in _LINKED[record.tag]:
                record.value(tag)
            if record.tag == "AtmosphereRecord":
                self.latest_atmosphere = record
        elif record.tag in calibration_records.RECORDS:
            record.pass_over()
        elif record.tag == "StationRecord":
            self.latest_atmosphere = None
            self.atmosphere = self.links.by_id.get(record.value("AtmosphereID"))
            self.log.lose_station()
            self.station = record
            self.log.occupy(
                record.value("StationName"),
                number_at(record, "TheodoliteHeight"),
                scale=number_at(record, "ScaleFactor"),
            )
        elif record.tag == "BackBearingRecord":
            circle = math.radians(number_at(record, "Face1HorizontalCircle"))
            correction = math.radians(number_at(record, "OrientationCorrection"))
            self.log.orient(record.value("BackSight"), circle + correction, circle)
            faces = circle - math.radians(number_at(record, "Face2HorizontalCircle")) + math.pi
            if self.log.setup:
                self.log.setup.update(
                    orientation=correction, collimation=math.remainder(faces, math.tau) / 2
                )
        elif record.tag == "PointRecord":
            self.read_point(record)
        elif record.tag == "Point":
            self.log.store(record.value("Name"), *grid_at(record, "Grid"), record.value("Code"))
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
                self.hours_to_utc = number_at(record, "HoursToUTC")
        stamp = record.attributes.get("TimeStamp", "")
        self.out.when = {"clock": stamp}
        with suppress(ValueError):
            local = datetime.fromisoformat(stamp)
            if local.tzinfo is None and abs(self.hours_to_utc) < 24:
                seconds = local.replace(tzinfo=UTC).timestamp()
                self.out.when["time"] = seconds + 3600 * self.hours_to_utc

    def read_point(self, record: Node) -> None:
        name, deleted = record.value("Name"), is_deleted(record)
        self.bases.note_point(record)
        if record.child("Circle"):
            self.read_shot(record, deleted)
        elif record.child("ECEFDeltas") or (record.child("AntennaID") and record.child("ECEF")):
            self.gnss.read_position(record)
        elif record.child("Grid") and self.keeps_entered and not deleted:
            self.log.store(name, *grid_at(record, "Grid"), record.value("Code"))
        else:
            record.pass_over()
            if deleted:
                return
            if not any(record.child(tag) for tag in _DERIVED):
                self.out.unknown(f"point by {record.value('Method')}")
            elif record.child("WGS84") or record.child("Local"):
                self.geodetic_points.append(record)

    def report_geodetic_points(self, reductions: list[Node], paired: set[str]) -> None:
        used = paired | {point.value("Name") for point in reductions}
        used |= {base["name"] for base in self.out.bases}
        for record in self.geodetic_points:
            if record.value("Name") not in used:
                self.out.unused("latitude and longitude in", record.tag, record.line)

    def read_shot(self, record: Node, deleted: bool) -> None:
        if self.links.follow(record, "StationID") is not self.station:
            raise BadRecordError("it belongs to an earlier station than the one before it")
        target = self.links.follow(record, "TargetID")
        atmosphere = self.atmosphere
        if atmosphere and self.latest_atmosphere:
            change = number_at(self.latest_atmosphere, "PPM") - number_at(atmosphere, "PPM")
            if abs(change) > _NEGLIGIBLE_PPM:
                line = self.latest_atmosphere.line
                self.out.unused("element", "AtmosphereRecord", line, effect="a mid-setup ppm")
            self.latest_atmosphere = None
        unapplied = atmosphere and atmosphere.value("ApplyPPMToRawDistances") != "false"
        shot = self.log.shoot(
            record.value("Name"),
            aside=deleted,
            deleted=deleted,
            direction=math.radians(number_at(record, "Circle", "HorizontalCircle")),
            zenith=math.radians(number_at(record, "Circle", "VerticalCircle")),
            slope_distance=number_at(record, "Circle", "EDMDistance"),
            target_height=number_at(target, "TargetHeight"),
            prism_constant=number_at(target, "PrismConstant"),
            ppm=number_at(atmosphere, "PPM") if atmosphere and unapplied else math.nan,
            kind="backsight" if record.value("Classification") == "BackSight" else "",
            code=record.value("Code"),
        )
        set_result(shot, *grid_at(record, "ComputedGrid"))
