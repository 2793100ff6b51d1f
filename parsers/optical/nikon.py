"""Nikon RAW, and its imitations. The settings are in `CO` comments."""

import math
import re
from collections.abc import Sequence

from parsers.clock import clock_at_end
from parsers.collector import Collector, as_long_as_peers
from parsers.numbers import BadRecordError, optional_angle, optional_number
from parsers.optical.station_log import StationLog
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.units import METRES_PER

_SIGNATURE = re.compile(
    r"^CO,.*(?:RAW data|Angle Units:|Coord Order:)", re.MULTILINE | re.IGNORECASE
)
_ANGLE_UNITS = (
    ("ddd", "dms"),
    ("dms", "dms"),
    ("gon", "gon"),
    ("grad", "gon"),
    ("mil", "mil"),
    ("deg", "degrees"),
)
_DISTANCE_UNITS = (("met", "m"), ("us", "us-ft"), ("f", "ft"))
# Where each record has its target height, after which come distance, direction and zenith.
_SHOTS = {"SS": 2, "F1": 2, "F2": 2, "SO": 3, "CP": 3}
_POINTS = ("UP", "MP", "CC", "RE", "MC")
_SAME_CIRCLE = math.radians(0.05)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d")
# Settings that are read or already applied, and the instrument's notes of what a record replaced.
_HARMLESS_COMMENT = re.compile(
    r"\s*(?:$|\w+ RAW data|(?:Description|Client|Comments):\s*$|Downloaded|Software:|Instrument:|"
    r"S/N:|(?:Dist|Angle) Units:|Zero azimuth:|(?:Zero )?VA:|Coord Order:|HA Raw data:|"
    r"(?:Tilt|C&R) correction:|Projection correction: OFF|.*<JOB>|Temp:|HA set in|O/S MSR|"
    r"HT changed|OLD=|Input HD)",
    re.IGNORECASE,
)


def recognise(source: Source) -> bool:
    return _SIGNATURE.search(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    out.feed(out.whole_lines(_is_whole), _Reader(out).read_line)
    return out.finish("nikon")


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    if line.startswith("CO,") or re.search(r",\s*\d\d:\d\d:\d\d", line):
        return True
    return as_long_as_peers(line, [peer for peer in earlier[-200:] if peer[:3] == line[:3]])


class _Reader:
    def __init__(self, out: Collector) -> None:
        self.out, self.log = out, StationLog(out)
        self.stated: dict[str, str] = {}
        # Shots have only a time of day. The date is in the comment before each station.
        self.date = ""
        self.time_of_day = ""

    def read_line(self, line: str) -> None:
        fields = [field.strip() for field in line.strip("\x02\x03\x04").split(",")]
        kind = fields[0].lstrip("*")
        superseded = fields[0].startswith("*")
        if kind != "CO" and len(fields) > 1:
            self.out.point = fields[1]
        if kind == "CO":
            self.read_comment(line[3:])
        elif kind == "ST":
            self.read_station(fields)
        elif kind in _SHOTS:
            self.read_shot(kind, fields, superseded)
        elif kind in _POINTS and not superseded:
            self.read_point(fields)
        elif kind in _POINTS:
            self.out.unused("superseded point", fields[1] if len(fields) > 1 else "")
        elif kind and len(fields) == 1 and len(kind) > 2:
            self.out.unused("text", kind)
        elif kind:
            self.out.unknown(fields[0])

    def read_comment(self, comment: str) -> None:
        if comment.startswith("TI "):
            # A Trimble M3 notes its heights, and each new zero of the circle, in place of ST.
            if found := re.search(r"\bih\s+([\d.]+) m", comment):
                self.log.set_instrument_height(optional_number(found[1], "the instrument height"))
            if " Hz " in comment:
                self.log.lose_station()
            return
        if (clock := clock_at_end(comment)) and "Downloaded" not in comment:
            self.date, _, self.time_of_day = clock.partition(" ")
            self.out.when = {"clock": clock}
        # The job's name follows the banner.
        if len(self.stated) != 1 and not _HARMLESS_COMMENT.match(comment):
            self.out.unused("comment", comment)
        label, _, value = comment.partition(":")
        self.stated[label.strip().lower()] = value.strip().lower()

    def read_station(self, fields: list[str]) -> None:
        self.log.lose_station()
        if len(fields) < 8:
            raise BadRecordError("the station has fewer than 8 fields")
        height, azimuth, circle = (
            self.length(fields[5]),
            self.angle(fields[6]),
            self.angle(fields[7]),
        )
        self.report_unused("ST", fields[2], fields[4], *fields[8:])
        if self.reads_azimuths:
            circle = azimuth
        if self.stated.get("zero azimuth") == "south":
            azimuth += math.pi
        self.log.occupy(fields[1], height)
        self.log.orient(fields[3], azimuth, circle)

    def read_shot(self, kind: str, fields: list[str], superseded: bool) -> None:
        at, setup = _SHOTS[kind], self.log.setup or {}
        if len(fields) < at + 4:
            raise BadRecordError(f"the shot has fewer than {at + 4} fields")
        direction, zenith = self.angle(fields[at + 2]), self.angle(fields[at + 3])
        if not self.stated.get("zero va", self.stated.get("va", "zenith")).startswith("zen"):
            zenith = (math.pi / 2 - zenith) % math.tau
        if kind == "CP":
            self.report_unused(kind, fields[2])
        role = ""
        if kind in ("F1", "F2") and fields[1] in ("", setup.get("backsight")):
            # The backsight is read before the circle is set, so it may be on another one.
            turn = direction - setup.get("backsight_circle", direction)
            role = (
                "backsight" if abs(math.remainder(turn, math.pi)) < _SAME_CIRCLE else "unoriented"
            )
        time_of_day = fields[at + 4] if len(fields) > at + 4 else ""
        if _TIME_OF_DAY.fullmatch(time_of_day):
            self.read_time_of_day(time_of_day.zfill(8))
        self.log.shoot(
            fields[1],
            aside=superseded,
            deleted=superseded,
            kind=role,
            direction=direction,
            zenith=zenith,
            slope_distance=self.length(fields[at + 1]),
            target_height=self.length(fields[at]),
            code=",".join(field for field in fields[at + 4 :] if not _TIME_OF_DAY.fullmatch(field)),
        )

    def read_time_of_day(self, time_of_day: str) -> None:
        if time_of_day[:2] < self.time_of_day.zfill(8)[:2]:
            # An earlier hour is on a later day, and nothing says which.
            self.date = ""
        self.time_of_day = time_of_day
        self.out.when = {"clock": f"{self.date} {time_of_day}".strip()}

    def read_point(self, fields: list[str]) -> None:
        if len(fields) < 6:
            raise BadRecordError("the point has fewer than 6 fields")
        self.report_unused(fields[0], fields[2])
        first, second, height = map(self.length, fields[3:6])
        order = {"nez": "north-east", "enz": "east-north"}.get(self.stated.get("coord order", ""))
        order = order or self.out.source.settings.axis_order
        if order is None:
            raise self.out.ask(
                "axis_order",
                "No comment gives the order of coordinates.",
                'axis_order = "north-east" or "east-north"',
                self.out.line,
            )
        north, east = (first, second) if order == "north-east" else (second, first)
        self.log.store(fields[1], north, east, height, ",".join(fields[6:]))

    def report_unused(self, kind: str, *fields: str) -> None:
        for field in filter(None, fields):
            self.out.unused(f"field of {kind}", field)

    @property
    def reads_azimuths(self) -> bool:
        return self.stated.get("ha raw data", "").startswith("azimuth")

    def length(self, text: str) -> float:
        return (
            optional_number(text, "the length")
            * METRES_PER[self.unit("dist units", _DISTANCE_UNITS, "distance_unit")]
        )

    def angle(self, text: str) -> float:
        return optional_angle(
            text, self.unit("angle units", _ANGLE_UNITS, "angle_unit"), "the angle"
        )

    def unit(self, label: str, known: tuple[tuple[str, str], ...], setting: str) -> str:
        stated = self.stated.get(label, "")
        for word, unit in known:
            if word in stated:
                return unit
        if unit := getattr(self.out.source.settings, setting):
            return str(unit)
        raise self.out.ask("unit_unknown", f"No comment gives the {label}.", setting, self.out.line)
