"""JobXML's GNSS records as positions of marks, and vectors."""

from collections import defaultdict
from contextlib import suppress

from parsers.collector import Collector
from parsers.controllers.jobxml.bases import Bases
from parsers.controllers.jobxml.records import (
    Links,
    Triple,
    grid_at,
    is_deleted,
    number_at,
    triple_at,
    vector_of,
)
from parsers.controllers.jobxml.tilt import tilt_correction
from parsers.gnss.epochs import week_to_utc
from parsers.gnss.geocentric import displaced, to_geocentric, to_geodetic
from parsers.gnss.solution_status import solution_status
from parsers.numbers import BadRecordError
from parsers.optical.station_log import set_result
from parsers.xml_tree import Node
from schemas.problems import counted, listing
from schemas.tables import COVARIANCE_COLUMNS, TILT_COLUMNS, Row

_QUALITY = {
    "hrms": ("Precision", "Horizontal"),
    "vrms": ("Precision", "Vertical"),
    "satellites": ("QualityControl1", "NumberOfSatellites"),
    "pdop": ("QualityControl1", "PDOP"),
    "hdop": ("QualityControl1", "HDOP"),
    "vdop": ("QualityControl1", "VDOP"),
    "epochs": ("QualityControl1", "NumberOfPositionsUsed"),
}
# Current receivers write RTK for every carrier solution, and its precision tells the rest.
# xFill coasts without the base and RTX has a datum of its own, so neither passes as fixed.
_METHODS = {
    "fixed": "RTK NetworkRTK WideAreaFix WideAreaFixed",
    "float": "WideAreaFloat xFillFloat",
    "dgps": "Code WAAS OmniSTARVBS",
    "xfill": "xFill xFillFix xFillX RTKxFill",
    "rtx": "RTX RTXFast",
}
_STATUSES = {word.lower(): status for status, words in _METHODS.items() for word in words.split()}


class GnssRecords:
    def __init__(self, out: Collector, links: Links, bases: Bases) -> None:
        self.out = out
        self.links = links
        self.bases = bases
        self._unplaced: dict[str, list[Node]] = defaultdict(list)

    def read_position(self, record: Node) -> None:
        if record.child("ECEFDeltas"):
            self._read_vector(record)
            return
        row = self._row(record, triple_at(record, "ECEF", "X Y Z"))
        is_surveyed = row["status"] in ("rtx", "xfill") and not row["deleted"]
        (self.out.gnss if is_surveyed else self.out.aside_gnss).append(row)

    def _read_vector(self, record: Node) -> None:
        vector = vector_of(record)
        base = self.bases.base_of(record)
        if base is None:
            record.pass_over()
            if not is_deleted(record):
                self._unplaced[self.bases.name_of(record)].append(record)
            return
        start = to_geocentric(base["latitude"], base["longitude"], base["recorded_height"])
        x, y, z = (a + b for a, b in zip(start, vector, strict=True))
        row = self._row(record, (x, y, z)) | {"base_line": base["line"]}
        covariance = {
            key: number_at(record, "QualityControl2", f"VCV{key}") for key in COVARIANCE_COLUMNS
        }
        if row["deleted"]:
            self.out.aside_gnss.append(row)
        else:
            self.out.gnss.append(row)
            mark = (row["latitude"], row["longitude"], row["ellipsoid_height"])
            self.bases.note_shot(row["name"], mark)
        self.out.vectors.append(
            {
                "base": base["name"],
                "position_line": record.line,
                **{key: row[key] for key in ("name", "base_line", "deleted", "line")},
                **dict(zip(("dx", "dy", "dz"), vector, strict=True)),
                **covariance,
            }
        )

    def _row(self, record: Node, antenna: Triple) -> Row:
        latitude, longitude, height = to_geodetic(*antenna)
        pole = self.links.pole_height(record)
        tilt = tilt_correction(record, pole)
        north, east, up = tilt or (0.0, 0.0, 0.0)
        latitude, longitude = displaced(latitude, longitude, height, north, east)
        method = record.value("SurveyMethod")
        row: Row = {
            "name": record.value("Name"),
            "latitude": latitude,
            "longitude": longitude,
            "recorded_height": height,
            "ellipsoid_height": height - pole + up,
            "height_at": "mark",
            "pole_height": pole,
            "entered_pole_height": number_at(
                self.links.follow(record, "AntennaID"), "MeasuredHeight"
            ),
            "status": _STATUSES.get(method.lower()) or solution_status(method),
            **{column: number_at(record, *path) for column, path in _QUALITY.items()},
            **self.out.when,
            "code": record.value("Code"),
            "deleted": is_deleted(record),
            "line": record.line,
        }
        if tilt is not None:
            row.update(zip(TILT_COLUMNS, tilt, strict=True))
        if start := record.child("QualityControl1", "StartTime"):
            # GPS time is the better, but a damaged one must not cost the position.
            with suppress(BadRecordError):
                row["time"] = week_to_utc(number_at(start, "GPSWeek"), number_at(start, "Seconds"))
        set_result(row, *grid_at(record, "ComputedGrid"))
        return row

    def report_unplaced(self) -> None:
        for base, shots in self._unplaced.items():
            self.out.fail(
                "base_unplaced",
                f"Nothing in the file gives the latitude and longitude of base {base}, so "
                f"{counted(len(shots), 'shot')} from it cannot be placed: "
                f"{listing([shot.value('Name') for shot in shots])}. Export the whole job again "
                "with its reduced points, or key the base in as latitude, longitude and height.",
                shots[0].line,
            )
