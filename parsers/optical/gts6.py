"""Topcon GTS-6: one stream of fields between underscores, cut into serial blocks."""

import math
import re
from bisect import bisect_right
from itertools import accumulate

from parsers.collector import Collector
from parsers.numbers import BadRecordError, angle, optional_number, quoted
from parsers.optical.station_log import StationLog
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.tables import Row
from schemas.units import METRES_PER

_SIGNATURE = re.compile(r"_\+[^_]{1,20}_ ?[?R<x][-+\d]\d{6}")
# Blocks end in a check number and ETX, wherever in a number that falls.
_FRAMING = re.compile(r"\d{4}\x03|[\x02\x04]")
_POLAR = re.compile(r"([?R])\+(\d{8})([mf])(\d{7})([-+]\d{7})([dg])([-+]\d{8})")
_ANGLES_ONLY = re.compile(r"<(\d{7})([-+]\d{7})(?:[-+]\d{4})?([dg])")
_COORDINATE = re.compile(r"([xyz])([-+]\d{8,11})")
_UNITS = {"d": "dms", "g": "gon"}


def recognise(source: Source) -> bool:
    return _SIGNATURE.search(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    lines = [_FRAMING.sub("", line) for line in source.text.content.split("\n")]
    line_ends = list(accumulate(map(len, lines)))
    *fields, unfinished = "".join(lines).split("_")
    if re.fullmatch(r"z[-+]\d{9}", unfinished.strip()):
        # A list of coordinates has no closing underscore.
        fields, unfinished = [*fields, unfinished], ""
    unit = "m"
    if re.search(r"\d{8}f\d", source.head):
        unit = "us-ft" if source.settings.distance_unit == "us-ft" else "ft"
        out.unit_doubt = "foot"
    reader = _Reader(out, METRES_PER[unit])
    for field, start in zip(
        fields, accumulate((len(field) + 1 for field in fields), initial=0), strict=False
    ):
        out.line = bisect_right(line_ends, start) + 1
        try:
            reader.read_field(field)
        except BadRecordError as failure:
            reader.shot = None
            out.bad(failure)
    if unfinished.strip() or reader.name is not None:
        out.cut("in the middle of a record, which was left out", out.line)
    return out.finish("gts6")


class _Reader:
    def __init__(self, out: Collector, metres: float) -> None:
        self.out, self.log, self.metres = out, StationLog(out), metres
        # A shot is whole only with the target height that follows it.
        self.name: str | None = None
        self.shot: Row | None = None
        self.place: dict[str, float] = {}

    def read_field(self, field: str) -> None:
        mark, value = field[:1], field[1:].strip()
        if mark == "'":
            self.add_shot(math.nan)
            self.log.occupy(value, math.nan)
        elif mark == ")":
            self.log.set_instrument_height(
                optional_number(value, "the instrument height") * self.metres
            )
        elif mark == "+":
            self.add_shot(math.nan)
            self.name, self.place = value, {}
        elif found := _COORDINATE.fullmatch(field.strip()):
            self.read_coordinate(found[1], int(found[2]) / 1000 * self.metres)
        elif mark == "*" and self.shot is not None:
            self.shot["code"] = value
        elif mark == ",":
            self.add_shot(optional_number(value, "the target height") * self.metres)
        elif field.strip()[:1] in ("?", "R", "<"):
            self.shot = self.measures(field.strip())
        elif mark == "*" and value:
            self.out.unused("code", value)
        elif field.strip() and mark not in "(*":
            self.out.unknown(field.strip()[:1])

    def read_coordinate(self, axis: str, value: float) -> None:
        """x is north and y east. z comes last."""
        self.place[axis] = value
        if axis == "z":
            name, place, self.name, self.place = self.name, self.place, None, {}
            if name is None or len(place) < 3:
                raise BadRecordError("the point lacks its name or a coordinate")
            self.log.store(name, place["x"], place["y"], place["z"])

    def add_shot(self, target_height: float) -> None:
        name, shot, self.name, self.shot = self.name, self.shot, None, None
        if shot is not None:
            if name is None:
                raise BadRecordError("the measurement has no point name")
            self.log.shoot(name, target_height=target_height, **shot)
        elif name is not None:
            self.out.unused("point with no measurement", name)

    def measures(self, field: str) -> Row:
        if found := _ANGLES_ONLY.match(field):
            return _angles(*found.groups())
        if (found := _POLAR.match(field)) is None:
            raise BadRecordError(f"{quoted(field)} is not a measurement")
        mode, distance, _, zenith, direction, unit, _ = found.groups()
        column = "slope_distance" if mode == "?" else "horizontal_distance"
        lengths = {column: int(distance) / 1000 * self.metres}
        if mode == "?":
            lengths["horizontal_distance"] = abs(int(found[7])) / 1000 * self.metres
        return _angles(zenith, direction, unit) | lengths


def _angles(zenith: str, direction: str, unit: str) -> Row:
    return {
        "zenith": angle(f"{zenith[:3]}.{zenith[3:]}", _UNITS[unit], "the zenith angle"),
        # A minus marks a circle that reads anticlockwise.
        "direction": angle(f"{direction[:4]}.{direction[4:]}", _UNITS[unit], "the direction")
        % math.tau,
    }
