"""Sokkia SDR33 and SDR2x: fixed fields that touch, in which a blank is not zero."""

import math
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from parsers.clock import clock_at_end
from parsers.collector import Collector, decimals
from parsers.numbers import BadRecordError, optional_angle, optional_number
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.problems import InputError
from schemas.tables import Row
from schemas.units import METRES_PER

_SIGNATURE = re.compile(r"^\x02?00[A-Z]{2}SDR ?[23]", re.MULTILINE)
_FLAGS = re.compile(r"([1-4])([1-3])\d\d([12])\d$")
# Trimble writes "Time Date 07/16/2011 Time 02:26:56".
_STAMP_LABELS = re.compile(r"Time|Date")
_ANGLE_UNITS = {"1": "degrees", "2": "gon", "3": "degrees", "4": "mil"}
_DISTANCE_UNITS = {"1": "m", "2": "ft", "3": "us-ft"}
# Each record's fields: a point's id, a number, or a code.
_LAYOUTS = {
    "02": "innnnc",
    "03": "n",
    "06": "n",
    "07": "iinn",
    "08": "innnc",
    "09": "iinnnc",
    "11": "iinnnc",
}
# Collimation, atmosphere, job, set and note records, and serial framing.
_DESCRIPTIVE = ("04", "05", "10", "12", "13", "\x03", "<STX>", "<ETX>", "\x04")


def recognise(source: Source) -> bool:
    return _SIGNATURE.search(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    reader = _Reader(out)
    out.feed(out.whole_lines(_is_whole), reader.read_line)
    return out.finish("sdr", dialect="SDR33" if reader.is_wide else "SDR2x")


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    if line.startswith(_DESCRIPTIVE):
        return True
    peers = [peer for peer in earlier[-200:] if peer[:2] == line[:2]]
    # A padded line must be as long as its peers; a trimmed one must end in a whole number.
    return any(
        len(line) >= len(peer) or (len(line) >= len(peer.rstrip()) and line[-1] == " ")
        for peer in peers
        if decimals(peer) <= decimals(line) or not line.rstrip()[-1].isdigit()
    )


class _Reader:
    def __init__(self, out: Collector) -> None:
        self.out, self.log = out, StationLog(out)
        self.is_wide, self.east_first, self.from_horizon = True, False, False
        self.angle_unit, self.metres = "", 1.0
        self.scale, self.prism_constant = 1.0, math.nan
        self.last_shot: Row | None = None
        self.resection: list[tuple[int, list[str]]] = []

    def read_line(self, line: str) -> None:
        line = line.lstrip("\x02")
        kind = line[:2]
        if kind == "00":
            self.read_header(line)
        elif kind == "01":
            self.from_horizon = line[50:51] == "2"
            constant = line[83:99] if self.is_wide else line[71:81]
            self.prism_constant = optional_number(constant, "the prism constant") / 1000
        elif line.startswith("13TS"):
            # A time stamp holds until the next. The header's date is only that of the download.
            self.out.when = {"clock": " ".join(_STAMP_LABELS.sub("", line[4:]).split())}
        elif line.startswith("13NMTemp:"):
            self.out.when = {"clock": clock_at_end(line)}
        elif line.startswith("13NMStart of Resection"):
            self.resection = []
        elif line.startswith(("13F1", "13F2")):
            self.resection.append((self.out.line, self.fields(line, _LAYOUTS["09"])))
        elif kind in _LAYOUTS and self.angle_unit:
            self.read_record(kind, line[2:4], self.fields(line, _LAYOUTS[kind]))
        elif line.strip() and not line.startswith(_DESCRIPTIVE):
            self.out.unknown(line[:4])

    def read_header(self, line: str) -> None:
        flags = _FLAGS.search(line.rstrip())
        if flags is None:
            message = (
                "The header's unit flags are damaged, so no number can be trusted. Copy the file "
                "again."
            )
            raise InputError("unit_unknown", message, self.out.source.name, self.out.line)
        self.is_wide = line[4:].replace(" ", "").startswith("SDR3")
        self.angle_unit, self.east_first = _ANGLE_UNITS[flags[1]], flags[3] == "2"
        unit = _DISTANCE_UNITS[flags[2]]
        if unit == "ft" and self.out.source.settings.distance_unit == "us-ft":
            unit = "us-ft"
        self.metres = METRES_PER[unit]

    def fields(self, line: str, layout: str) -> list[str]:
        widths = {"i": 16, "n": 16, "c": 16} if self.is_wide else {"i": 4, "n": 10, "c": 16}
        starts = list(accumulate((widths[field] for field in layout), initial=4))
        return [line[start:end].strip() for start, end in pairwise(starts)]

    def read_record(self, kind: str, origin: str, fields: list[str]) -> None:
        log = self.log
        if kind in ("02", "08", "09"):
            self.out.point = fields[1] if kind == "09" else fields[0]
        if kind == "02":
            log.lose_station()
            north, east, height = self.place(fields[1:4])
            log.occupy(
                fields[0],
                self.length(fields[4]),
                north=north,
                east=east,
                height=height,
                scale=self.scale,
            )
        elif kind == "03":
            log.target_height = math.nan
            log.target_height = self.length(fields[0])
        elif kind == "06":
            self.scale = optional_number(fields[0], "the scale factor")
        elif kind == "07":
            self.read_backsight(fields)
        elif kind == "08":
            place = self.place(fields[1:4])
            log.store(fields[0], *place, fields[4])
            if origin == "TP" and self.last_shot and self.last_shot["target"] == fields[0]:
                set_result(self.last_shot, *place)
            self.last_shot = None
        elif kind == "09" and origin != "MC":
            self.last_shot = log.shoot(fields[1], station=fields[0], **self.measures(fields))
        elif origin != "KI":
            self.out.unknown(kind + origin)

    def read_backsight(self, fields: list[str]) -> None:
        try:
            azimuth, circle = self.angle(fields[2]), self.angle(fields[3])
        except BadRecordError:
            self.log.lose_station()
            raise
        self.log.orient(fields[1], azimuth, circle)
        # A Focus notes its resection before the station, on a circle not yet oriented.
        readings, self.resection = (
            [(line, f[1], self.measures(f)) for line, f in self.resection],
            [],
        )
        zero = next((m["direction"] for _, target, m in readings if target == fields[1]), None)
        for line, target, measures in readings if zero is not None else ():
            measures["direction"] = (measures["direction"] - zero + circle) % math.tau
            self.log.shoot(target, aside=True, kind="resection", **measures)["line"] = line

    def measures(self, fields: list[str]) -> Row:
        vertical, direction = self.angle(fields[3]), self.angle(fields[4])
        if math.isnan(direction):
            raise BadRecordError("the horizontal angle is missing")
        return {
            "slope_distance": self.length(fields[2]),
            "zenith": (math.pi / 2 - vertical) % math.tau if self.from_horizon else vertical,
            "direction": direction,
            "prism_constant": self.prism_constant,
            "code": fields[5],
        }

    def place(self, fields: list[str]) -> tuple[float, float, float]:
        first, second, height = map(self.length, fields)
        return (second, first, height) if self.east_first else (first, second, height)

    def length(self, text: str) -> float:
        return optional_number(text, "the length") * self.metres

    def angle(self, text: str) -> float:
        return optional_angle(text, self.angle_unit, "the angle")
