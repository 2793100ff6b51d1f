"""Topcon GTS-7, which South's NTS instruments write too: a keyword, then commas."""

import math
import re
from collections.abc import Sequence

from parsers.collector import Collector, as_long_as_peers
from parsers.numbers import BadRecordError, optional_angle, optional_number
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.tables import Row
from schemas.units import METRES_PER

_SIGNATURE = re.compile(r"^(?:UNITS\s+[MF],[DG]|STN\s+[^,\n]*,\s*-?[\d.]+)", re.MULTILINE)
_DESCRIPTIVE = (
    "JOB",
    "NAME",
    "INST",
    "TEMP",
    "ATMOS",
    "NOTE",
    "CTL",
    "GTS-700",
    "TopSURV",
    "TTools",
)
_MEASURES = {
    "SD": ("direction", "zenith", "slope_distance"),
    "HV": ("direction", "zenith"),
    "HD": ("direction", "horizontal_distance", "height_difference"),
}


def recognise(source: Source) -> bool:
    return _SIGNATURE.search(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    reader = _Reader(out)
    out.feed(out.whole_lines(_is_whole), reader.read_line)
    if reader.target is not None and not out.was_cut:
        name = reader.target["target"]
        out.cut(f"before the measurement of point {name}", out.line, point=name)
    if reader.has_coordinates and not source.settings.axis_order:
        remedy = source.setting('axis_order = "north-east"')
        out.note(
            "axis_order_assumed", f"XYZ was read east first, as GTS-7 defines it. If not, {remedy}."
        )
    return out.finish("gts7")


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    return as_long_as_peers(line, [peer for peer in earlier[-200:] if peer[:3] == line[:3]])


class _Reader:
    def __init__(self, out: Collector) -> None:
        self.out, self.log = out, StationLog(out)
        settings = out.source.settings
        self.angle_unit: str | None = settings.angle_unit
        self.distance_unit: str | None = settings.distance_unit
        self.scale = 1.0
        # The point named by a BS, FS or SS line, until its measurement comes.
        self.target: Row | None = None
        self.shot: Row | None = None
        self.previous = ""
        self.has_coordinates = False

    def read_line(self, line: str) -> None:
        kind, *rest = line.strip(" \t\x02\x03\x04").split(None, 1) or [""]
        fields = [field.strip() for field in "".join(rest).split(",")]
        previous, self.previous = self.previous, ""
        if kind == "UNITS":
            self.angle_unit = {"D": "dms", "G": "gon"}.get(fields[-1])
            feet = "us-ft" if self.distance_unit == "us-ft" else "ft"
            self.distance_unit = {"M": "m", "F": feet}.get(fields[0])
            if self.distance_unit == "ft":
                self.out.unit_doubt = "foot"
        elif kind == "DATE":
            self.out.when = {"clock": " ".join(fields).strip()}
        elif kind == "SCALE":
            self.scale = optional_number(fields[0], "the grid factor")
        elif kind == "STN":
            self.log.lose_station()
            self.log.occupy(fields[0], self.length([*fields, ""][1]), scale=self.scale)
        elif kind == "BKB":
            self.read_backsight(fields)
        elif kind in ("BS", "FS", "SS"):
            self.target = self.shot = None
            height, code = self.length([*fields, ""][1]), ",".join(filter(None, fields[2:]))
            self.target = {
                "target": fields[0],
                "target_height": height,
                "code": code,
                "kind": "backsight" if kind == "BS" else "",
            }
        elif kind in _MEASURES:
            self.read_measurement(_MEASURES[kind], fields)
        elif kind == "XYZ":
            self.read_coordinates(previous, fields)
        elif kind == "OFFSET" and self.shot is not None:
            self.out.shots.remove(self.shot)
            self.shot = None
            raise BadRecordError(
                "this offset's signs are not documented, so its shot cannot be placed"
            )
        elif kind and not kind.startswith(_DESCRIPTIVE):
            self.out.unknown(kind)
        self.previous = kind

    def read_backsight(self, fields: list[str]) -> None:
        try:
            azimuth, circle = map(self.angle, [*fields, "", ""][1:3])
        except BadRecordError:
            self.log.lose_station()
            raise
        self.log.orient(fields[0], azimuth, circle)

    def read_measurement(self, columns: tuple[str, ...], fields: list[str]) -> None:
        target, self.target = self.target, None
        if target is None:
            raise BadRecordError("no readable BS, FS or SS line names this measurement")
        self.out.point = target["target"]
        if len(fields) != len(columns):
            raise BadRecordError(f"the measurement has {len(fields)} values, not {len(columns)}")
        values: Row = {
            column: self.angle(text) if column in ("direction", "zenith") else self.length(text)
            for column, text in zip(columns, fields, strict=True)
        }
        if "height_difference" in values:
            # The record's rise is from the instrument's axis to the target.
            values["height_difference"] += self.log.instrument_height - target["target_height"]
        self.shot = self.log.shoot(**target, **values)
        # DATE says when the work began, and nothing of the shots after the first.
        self.out.when = {}

    def read_coordinates(self, previous: str, fields: list[str]) -> None:
        if len(fields) != 3:
            raise BadRecordError(f"the coordinates have {len(fields)} values, not 3")
        east, north, height = map(self.length, fields)
        if self.out.source.settings.axis_order == "north-east":
            north, east = east, north
        self.has_coordinates = True
        if previous == "STN" and self.log.setup:
            self.log.setup.update(north=north, east=east, height=height)
        elif previous == "BKB" and self.log.setup:
            self.log.setup.update(backsight_north=north, backsight_east=east)
        elif self.target is not None:
            self.log.store(self.target["target"], north, east, height, self.target["code"])
            self.target = None
        elif self.shot is not None:
            set_result(self.shot, north, east, height)

    def length(self, text: str) -> float:
        if self.distance_unit is None:
            raise self.out.ask(
                "unit_unknown",
                "No UNITS line gives the unit of length.",
                "distance_unit",
                self.out.line,
            )
        return optional_number(text, "the length") * METRES_PER[self.distance_unit]

    def angle(self, text: str) -> float:
        if not text:
            return math.nan
        if self.angle_unit is None:
            raise self.out.ask(
                "unit_unknown", "No UNITS line gives the angle unit.", "angle_unit", self.out.line
            )
        return optional_angle(text, self.angle_unit, "the angle")
