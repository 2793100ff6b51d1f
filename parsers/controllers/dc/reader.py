"""Walks a DC file, and reads its total-station records and grid points."""

import math
from collections.abc import Callable, Mapping, Sequence

from parsers.calibrations.trimble_dc import read_calibration
from parsers.collector import Collector
from parsers.controllers.dc.gnss import GnssRecords
from parsers.controllers.dc.grid_scale import GridScale
from parsers.controllers.dc.packed_angles import unit_of_degrees
from parsers.controllers.dc.records import COORDINATE_SYSTEM, LAYOUTS, is_deleted, read_lines
from parsers.fixed_fields import REST, Units, is_nonzero, read_time_stamp, report_note
from parsers.numbers import BadRecordError, optional_number
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.problems import InputError
from schemas.tables import Row

Record = Mapping[str, str]

_OBSERVATIONS = ("67", "79", "D9")
# Covariances, precisions, instruments, a receiver's events and masks, long codes, and the
# differences of a staked point.
_DESCRIPTIVE = frozenset({"56", "59", "60", "61", "71", "75", "82", "87", "A0", "A5", "C7"})
_CORRECTIONS = {"04": "a collimation", "05": "weather that the distances may lack"}
_BACKSIGHT_CLASS = "5"
_SAME_CIRCLE = math.radians(1 / 60)
# Metres. A prism constant that would be larger is in millimetres.
_LARGEST_CONSTANT = 0.2


def parse(source: Source) -> FieldData:
    out = Collector(source)
    lines, units = read_lines(out)
    if units.angle_unit == "degrees":
        units.angle_unit = unit_of_degrees(lines, out)
    reader = _Reader(out, units, lines)
    out.feed(lines, reader.read_line)
    reader.finish()
    return out.finish("dc", calibration=read_calibration(lines, units, out))


def _calibration_points(lines: Sequence[str], side: str) -> set[str]:
    """In a file without shots, the points of its pairs belong to its calibration."""
    if any(line.startswith(_OBSERVATIONS) for line in lines):
        return set()
    return {LAYOUTS["B1"].split(line)[side] for line in lines if line.startswith("B1")}


class _Reader:
    def __init__(self, out: Collector, units: Units, lines: Sequence[str]) -> None:
        self.out = out
        self.units = units
        self.log = StationLog(out)
        self.gnss = GnssRecords(out, units)
        self.grid = GridScale()
        self.calibration_points = _calibration_points(lines, "grid_name")
        self.paired_positions = _calibration_points(lines, "gnss_name")
        self.header = ""
        self.places: dict[str, tuple[float, float, float]] = {}
        self.last_place = (math.nan, math.nan, math.nan)
        self.last_shot: Row | None = None
        self.awaits_backsight = False
        self.prism_constant = math.nan
        self.handlers: dict[str, Callable[[str, Record], None]] = {
            "02": self.read_station,
            "07": self.read_backsight,
            "57": self.gnss.read_height,
            "66": self.gnss.read_position,
            "67": self.gnss.read_vector,
            "69": self.read_point,
            "73": self.gnss.read_base,
            "77": self.read_target,
            "79": self.read_shot,
            "C6": self.gnss.read_quality,
            "D9": self.read_shot,
            "E0": self.read_station,
            "E1": self.read_backsight,
        }

    def read_line(self, line: str) -> None:
        kind = line[:2]
        if kind == "66" and line[4:20].strip() in self.paired_positions:
            return
        if kind in self.handlers:
            record = LAYOUTS[kind].split(line)
            self.handlers[kind](line[2:4], record)
            if record[REST]:
                self.out.unused(f"extra text in record {kind}", record[REST])
        elif kind in COORDINATE_SYSTEM:
            self.read_coordinate_system(kind, line)
        elif kind == "00":
            self.read_header(line.rstrip())
        elif kind == "10":
            self.grid.read_job(line)
        elif kind == "13":
            (read_time_stamp if line[2:4] == "TS" else report_note)(line, self.out)
        elif kind == "78":
            if line[4:].strip() != "11":
                self.out.unused("DC record", kind, effect="axes that are not north and east")
        elif kind == "E2":
            self.gnss.read_antenna(line)
        elif kind in _CORRECTIONS:
            if is_nonzero(line[4:]):
                self.out.unused("DC record", kind, effect=_CORRECTIONS[kind])
        elif kind in _DESCRIPTIVE:
            self.out.unused("DC record", kind)
        elif line[:1] not in "\x03\x1a":
            self.out.unknown(line[:4])

    def read_header(self, line: str) -> None:
        self.header = self.header or line
        if line[-6:] != self.header[-6:]:
            message = "A second header gives other units than the first. Export each job alone."
            raise InputError("unit_unknown", message, self.out.source.name, self.out.line)

    def read_coordinate_system(self, kind: str, line: str) -> None:
        if kind == "64":
            self.grid.read_projection(LAYOUTS[kind].split(line), self.units, self.out.line)
        elif kind == "50":
            self.grid.read_adjustment(LAYOUTS[kind].split(line))
        elif kind == "B6":
            self.out.unused("DC record", kind)

    def read_point(self, origin: str, record: Record) -> None:
        name = self.out.point = record["name"]
        place = self.units.place(record)
        if name in self.calibration_points:
            return
        self.log.store(name, *place, record["code"])
        if is_deleted(record["class"]):
            self.out.points[-1]["deleted"] = True
            return
        shot = self.last_shot
        if shot and shot["target"] == name and name not in self.places and origin != "KI":
            set_result(shot, *place)
        self.last_shot = None
        self.places[name] = self.last_place = place

    def read_station(self, origin: str, record: Record) -> None:
        name = self.out.point = record["name"]
        self.log.lose_station()
        self.awaits_backsight = False
        place = self.units.place(record) if record.get("first") else self.places.get(name)
        north, east, height = place or (math.nan,) * 3
        own_scale = optional_number(record.get("scale"), "the scale factor")
        # The scale changes slowly, so any point of the site serves for a station not yet placed.
        _, near_east, near_height = place or self.last_place
        self.log.occupy(
            name,
            self.units.length(record["instrument"]),
            north=north,
            east=east,
            height=height,
            scale=self.grid.at(near_east, near_height) * (own_scale if own_scale > 0 else 1.0),
        )

    def read_backsight(self, origin: str, record: Record) -> None:
        """Its azimuth is blank unless it was keyed in."""
        try:
            azimuth = self.units.angle(record["azimuth"])
            circle = self.units.direction(record["circle"])
        except BadRecordError:
            self.log.lose_station()
            raise
        if self.log.setup and record["station"] != self.log.setup["name"]:
            self.log.lose_station()
        self.log.orient(record["target"], azimuth, circle)
        self.awaits_backsight = True

    def read_target(self, origin: str, record: Record) -> None:
        self.log.target_height = self.prism_constant = math.nan
        constant = self.units.length(record["constant"])
        if abs(constant) > _LARGEST_CONSTANT:
            constant = optional_number(record["constant"], "the prism constant") / 1000
        self.log.target_height = self.units.length(record["height"])
        self.prism_constant = constant
        if is_nonzero(record["offset"]):
            self.out.unused("DC record", "77", effect="a further offset of the target")

    def read_shot(self, origin: str, record: Record) -> None:
        self.out.point = record["target"]
        if origin not in ("F1", "F2"):
            self.out.unknown(f"shot of origin {origin}")
            return
        direction = self.units.direction(record["direction"])
        if math.isnan(direction):
            raise BadRecordError("the horizontal angle is missing")
        self.last_shot = self.log.shoot(
            record["target"],
            station=record["station"],
            direction=direction,
            zenith=self.units.angle(record["vertical"]),
            slope_distance=self.units.length(record["slope"]),
            prism_constant=self.prism_constant,
            kind="backsight" if record["class"] == _BACKSIGHT_CLASS else "",
            deleted=is_deleted(record["class"]),
            code=record["code"],
        )
        if self.awaits_backsight and not self.last_shot["deleted"]:
            self.awaits_backsight = False
            self.take_circle_from(self.last_shot)

    def take_circle_from(self, shot: Row) -> None:
        """Converters put the computed azimuth where the backsight's reading should stand."""
        setup = self.log.setup
        if setup is None or shot["target"] != setup["backsight"]:
            return
        change = math.remainder(shot["direction"] - setup["backsight_circle"], math.tau)
        if abs(change) < _SAME_CIRCLE:
            setup["backsight_circle"] += change
            setup["orientation"] -= change

    def finish(self) -> None:
        self.gnss.report()
        if self.out.shots and (line := self.grid.other_projection):
            self.out.unused("DC record", "64", line, effect="the scale of a map projection")
        if shot := next((s for s in self.out.shots if abs(s["prism_constant"]) > 0), None):
            self.out.warn(
                "prism_constant_added",
                f"The file's prism constants, such as {shot['prism_constant'] * 1000:g} mm, were "
                "added to its distances, which Trimble stores raw. Check a known distance; if "
                "they held it already, add a [[prism_constant]] of 0 to job.toml.",
                shot["line"],
            )
