"""NMEA 0183 logs: one epoch for each GGA, with what GSA, GST, GNS and RMC add to it."""

import math
import re
from collections.abc import Sequence
from functools import reduce
from operator import xor

from parsers.collector import Collector
from parsers.gnss.epochs import utc_seconds
from parsers.numbers import BadRecordError, check_position, optional_number, quoted
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.problems import counted
from schemas.tables import Row
from schemas.units import DAY

_SIGNATURE = re.compile(
    r"\$(?:G[A-Z]|BD)[A-Z]{3},[^\n$]*\*[0-9A-Fa-f]{2}|^\$G[A-Z]GGA,\d{6}", re.MULTILINE
)
_SENTENCE = re.compile(r"\$([A-Z][^$*]*)(?:\*([0-9A-Fa-f]{2}))?")
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d+)?)$")
_COORDINATE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d+)?)$")
_STATUSES = {
    "1": "single",
    "2": "dgps",
    "3": "single",
    "4": "fixed",
    "5": "float",
    "6": "estimated",
    "7": "entered",
    "8": "simulated",
    "9": "dgps",
}
# They repeat the position, or say nothing of it.
_DESCRIPTIVE = frozenset("GSV VTG GLL TXT HDT ROT GRS GBS".split())
_FEWEST_FIELDS = {"GGA": 14, "GNS": 8, "GST": 9, "GSA": 18, "RMC": 10, "ZDA": 5}
# As of NMEA 4.11, counting the sentence's name.
_MOST_FIELDS = {"GGA": 15, "GNS": 14, "GST": 9, "GSA": 19, "RMC": 14, "ZDA": 7}


def recognise(source: Source) -> bool:
    # Receivers mix binary messages among their sentences.
    return _SIGNATURE.search(source.head or source.data[:8192].decode("latin-1")) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    out.bad_is_error = False
    reader = _Reader(out)
    out.feed(out.stream_lines(_is_whole), reader.read_line)
    reader.finish()
    return out.finish("nmea")


def _is_whole(line: str, _: Sequence[str]) -> bool:
    return "$" not in line or re.search(r"\*[0-9A-Fa-f]{2}\s*$", line) is not None


def _seconds(clock: str) -> float:
    found = _CLOCK.match(clock)
    if found is None:
        raise BadRecordError(f"the time {quoted(clock)} is not hhmmss")
    return int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3])


def _coordinate(text: str, side: str, sides: str) -> float:
    found = _COORDINATE.match(text)
    if found is None or side not in tuple(sides):
        raise BadRecordError(f"{quoted(text + side)} is not degrees and minutes")
    return math.radians(int(found[1]) + float(found[2]) / 60) * (1 if side == sides[0] else -1)


class _Reader:
    def __init__(self, out: Collector) -> None:
        self.out = out
        # What the sentences with the current time stamp have said.
        self.seconds, self.epoch, self.in_use = math.nan, Row(), set[tuple[str, ...]]()
        # Each epoch's time of day, and the midnight before it where a sentence gave the date.
        self.stamps: list[tuple[float, float]] = []
        self.midnight = math.nan
        self.without_fix: list[int] = []
        self.has_checksums = False

    def read_line(self, line: str) -> None:
        if line.startswith("#"):
            return
        if "$" not in line:
            self.out.unknown("text")
        for body, checksum in _SENTENCE.findall(line):
            fields = body.strip().split(",")
            kind = fields[0] if fields[0].startswith("P") else fields[0][2:]
            if kind in _FEWEST_FIELDS:
                self.check(body, checksum, fields, kind)
                self.read_sentence(kind, fields)
            elif kind == "DTM":
                if "".join(fields[1:2]) not in ("", "W84"):
                    self.out.unused("sentence", "DTM", effect="a datum other than WGS 84")
            elif kind not in _DESCRIPTIVE:
                self.out.unknown(fields[0])

    def check(self, body: str, checksum: str, fields: list[str], kind: str) -> None:
        self.has_checksums |= bool(checksum)
        if self.has_checksums and (
            not checksum or reduce(xor, body.encode(errors="replace"), 0) != int(checksum, 16)
        ):
            raise BadRecordError(f"the checksum of this {kind} sentence is wrong")
        if len(fields) < _FEWEST_FIELDS[kind]:
            raise BadRecordError(f"this {kind} sentence has too few fields")
        if any(fields[_MOST_FIELDS[kind] :]):
            self.out.unused("extra fields of sentence", kind)

    def read_sentence(self, kind: str, fields: list[str]) -> None:
        if kind == "GSA":
            system = "".join(fields[18:19])
            self.in_use |= {
                (fields[0], system, satellite) for satellite in fields[3:15] if satellite
            }
            self.epoch.update(
                pdop=optional_number(fields[15], "PDOP"), vdop=optional_number(fields[17], "VDOP")
            )
            return
        if not fields[1]:
            self.without_fix += [self.out.line] * (kind == "GGA")
            return
        if (seconds := _seconds(fields[1])) != self.seconds:
            self.close_epoch()
            self.seconds = seconds
        if kind == "GGA":
            self.read_position(fields)
        elif kind == "GNS":
            self.epoch["all_satellites"] = optional_number(fields[7], "the satellite count")
        elif kind == "GST":
            north, east, up = (optional_number(text, "the error") for text in fields[6:9])
            self.epoch.update(hrms=math.hypot(north, east), vrms=up)
        elif kind == "RMC" and re.fullmatch(r"\d{6}", date := fields[9]):
            self.midnight = utc_seconds(
                1980 + (int(date[4:]) - 80) % 100, int(date[2:4]), int(date[:2])
            )
        elif kind == "ZDA" and all(map(str.isdecimal, fields[2:5])):
            self.midnight = utc_seconds(int(fields[4]), int(fields[3]), int(fields[2]))

    def read_position(self, fields: list[str]) -> None:
        if fields[6] in ("", "0") or not fields[2]:
            self.without_fix.append(self.out.line)
            return
        latitude, longitude = (
            _coordinate(fields[2], fields[3], "NS"),
            _coordinate(fields[4], fields[5], "EW"),
        )
        altitude, separation = (
            optional_number(fields[9], "the altitude"),
            optional_number(fields[11], "the geoid separation"),
        )
        if unit := (fields[10] + fields[12]).upper().replace("M", ""):
            raise BadRecordError(f"the heights are in {quoted(unit)}, and NMEA's are in metres")
        check_position(latitude, longitude, altitude)
        position = {
            "latitude": latitude,
            "longitude": longitude,
            "recorded_height": altitude,
            "ellipsoid_height": altitude + separation,
            "height_at": "antenna",
            "status": _STATUSES.get(fields[6], f"quality {fields[6]}"),
            "satellites": optional_number(fields[7], "the satellite count"),
            "hdop": optional_number(fields[8], "HDOP"),
            "age": optional_number(fields[13], "the correction age"),
            "clock": f"{fields[1][:2]}:{fields[1][2:4]}:{fields[1][4:]}",
            "line": self.out.line,
        }
        if "latitude" in self.epoch:
            self.close_epoch()
        self.epoch.update(position)

    def close_epoch(self) -> None:
        epoch, counts = self.epoch, (len(self.in_use), self.epoch.pop("all_satellites", 0))
        if "latitude" in epoch:
            # Many receivers stop GGA's count at twelve.
            if epoch["satellites"] == 12:
                epoch["satellites"] = max(12, *counts)
            self.out.gnss.append(epoch)
            self.stamps.append((self.seconds, self.midnight))
        self.epoch, self.in_use, self.midnight = {}, set(), math.nan

    def finish(self) -> None:
        self.close_epoch()
        # An epoch without a date takes that of the last one with, or failing that the first.
        known = next(
            (midnight + seconds for seconds, midnight in self.stamps if midnight == midnight),
            math.nan,
        )
        for epoch, (seconds, midnight) in zip(self.out.gnss, self.stamps, strict=True):
            known = (
                midnight + seconds
                if midnight == midnight
                else known + math.remainder(seconds - known, DAY)
            )
            epoch["time"] = known
        if self.without_fix:
            self.out.warn(
                "no_fix",
                f"{counted(len(self.without_fix), 'epoch')} without a position left out.",
                self.without_fix[0],
            )
