"""Topcon GTS-7, which South's NTS instruments write too: a keyword, then commas."""

import math
import re
from collections.abc import Sequence

from parsers.collector import Collector, as_long_as_peers
from parsers.numbers import BadRecordError, optional_angle, optional_number
from parsers.optical.axis_order import exchange_axes, is_mirrored
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.problems import counted
from schemas.tables import Row
from schemas.units import METRES_PER

_SIGNATURE = re.compile(r"^(?:UNITS\s+[MF],[DG]|STN\s+[^,\n]*,\s*-?[\d.]+)", re.MULTILINE)
_DESCRIPTIVE = ("JOB", "NAME", "INST", "TEMP", "ATMOS", "GTS-", "TopSURV", "TTools")
# Remarks, drawing codes, and results worked out from shots that the file also holds.
_DERIVED = ("NOTE", "CTL", "MLM", "PTL_OFF")
_FIELD_COUNTS = {"UNITS": 2, "SCALE": 3, "STN": 3, "BKB": 3, "OFFSET": 3}
# Radians.
_SAME_BEARING = 0.001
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
    if reader.has_coordinates:
        _settle_axes(out)
        _mend_orientations(out)
    if reader.offset_lines:
        out.warn(
            "eccentric_shots",
            f"{counted(len(reader.offset_lines), 'offset')} applied as away from the station, to "
            "its right and up. Check one against the field notes, and do not use these points as "
            "control.",
            reader.offset_lines[0],
        )
    return out.finish("gts7")


def _settle_axes(out: Collector) -> None:
    """XYZ was read east first, as GTS-7 defines it, but some programs write north first."""
    stated = out.source.settings.axis_order
    shown = is_mirrored(out)
    is_north_first = stated == "north-east" if stated else bool(shown)
    if is_north_first:
        exchange_axes(out)
    if stated and shown not in (None, is_north_first):
        message = (
            f'XYZ was read as axis_order = "{stated}" says, but the file\'s own bearings fit only '
            "the other order. Remove that setting for this file."
        )
        out.warn("axis_order", message)
    elif shown and not stated:
        out.note("axis_order_settled", "XYZ was read north first, as the file's bearings show.")
    elif shown is None and not stated:
        remedy = out.source.setting('axis_order = "north-east"')
        message = f"XYZ was read east first, as GTS-7 defines it. If not, {remedy}."
        out.note("axis_order_assumed", message)


def _mend_orientations(out: Collector) -> None:
    """Topcon's office programs leave BKB's bearing at zero where the circle reads azimuths."""
    for setup in out.setups:
        if "north" in setup and "backsight_north" in setup:
            bearing = math.atan2(
                setup["backsight_east"] - setup["east"], setup["backsight_north"] - setup["north"]
            )
            circle = setup["backsight_circle"]
            is_unset = setup["orientation"] == -circle
            if is_unset and abs(math.remainder(bearing - circle, math.tau)) < _SAME_BEARING:
                setup["orientation"] = 0.0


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
        # The point of the last measurement, which a second face may follow.
        self.measured: Row | None = None
        self.offset_lines: list[int] = []
        self.previous = ""
        self.has_coordinates = False

    def read_line(self, line: str) -> None:
        kind, *rest = line.strip(" \t\x02\x03\x04").split(None, 1) or [""]
        fields = [field.strip() for field in "".join(rest).split(",")]
        previous, self.previous = self.previous, ""
        if any(extra := fields[_FIELD_COUNTS.get(kind, len(fields)) :]):
            self.out.unused(f"end of {kind}", ",".join(extra))
        if kind not in (*_MEASURES, *_DERIVED, "OFFSET", "XYZ"):
            self.measured = None
        if kind == "UNITS":
            self.angle_unit = {"D": "dms", "G": "gon"}.get([*fields, ""][1])
            feet = "us-ft" if self.distance_unit == "us-ft" else "ft"
            self.distance_unit = {"M": "m", "F": feet}.get(fields[0])
            if self.distance_unit == "ft":
                self.out.unit_doubt = "foot"
        elif kind == "DATE":
            self.out.when = {"clock": " ".join(fields).strip()}
        elif kind == "SCALE":
            self.scale = optional_number(fields[0], "the grid factor")
        elif kind == "STN":
            self.shot = None
            self.log.lose_station()
            self.log.occupy(fields[0], self.length([*fields, ""][1]), scale=self.scale)
        elif kind == "BKB":
            self.read_backsight(fields)
        elif kind in ("BS", "FS", "SS", "RES_OBS"):
            self.read_target(kind, fields)
        elif kind in _MEASURES:
            self.read_measurement(_MEASURES[kind], fields)
        elif kind == "XYZ":
            self.read_coordinates(previous, fields)
        elif kind == "OFFSET":
            self.read_offset(fields)
        elif kind in _DERIVED:
            self.out.unused(kind, ",".join(fields))
            kind = previous
        elif kind and not kind.startswith(_DESCRIPTIVE):
            self.out.unknown(kind)
        self.previous = kind

    def read_target(self, kind: str, fields: list[str]) -> None:
        if self.target is not None:
            self.out.unused("point with no measurement", self.target["target"])
        self.target = self.shot = None
        self.target = {
            "target": fields[0],
            "target_height": self.length([*fields, ""][1]),
            "code": ",".join(filter(None, fields[2:])),
            "kind": {"BS": "backsight", "RES_OBS": "resection"}.get(kind, ""),
            # These come before the station that they gave.
            "aside": kind == "RES_OBS",
        }

    def read_offset(self, fields: list[str]) -> None:
        """Radial, tangential and vertical: from the prism to the point."""
        shot, self.shot = self.shot, None
        try:
            along, across, up = (self.length(text or "0") for text in [*fields, "", ""][:3])
        except BadRecordError:
            if shot is not None and self.out.shots and self.out.shots[-1] is shot:
                self.out.shots.pop()
            raise
        self.shot = shot
        if not (along or across or up):
            return
        if shot is None:
            raise BadRecordError("the offset follows no readable measurement")
        shot.update(offset_along=along, offset_across=across)
        # A point above the prism is one with a shorter pole.
        shot["target_height"] -= up
        if "height_difference" in shot:
            shot["height_difference"] += up
        self.offset_lines.append(self.out.line)

    def read_backsight(self, fields: list[str]) -> None:
        try:
            azimuth, circle = map(self.angle, [*fields, "", ""][1:3])
        except BadRecordError:
            self.log.lose_station()
            raise
        self.log.orient(fields[0], azimuth, circle)

    def read_measurement(self, columns: tuple[str, ...], fields: list[str]) -> None:
        target = self.measured = self.target or self.measured
        self.target = self.shot = None
        if target is None:
            raise BadRecordError("no readable BS, FS or SS line names this measurement")
        self.out.point = target["target"]
        while len(fields) > len(columns) and not fields[-1]:
            fields.pop()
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
        if len(fields) < 3 or any(fields[3:]):
            raise BadRecordError(f"the coordinates have {len(fields)} values, not 3")
        east, north, height = map(self.length, fields[:3])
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
            self.log.store(self.shot["target"], north, east, height, self.shot["code"])
        else:
            self.out.unused("record", "XYZ", effect="coordinates of no named point")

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
