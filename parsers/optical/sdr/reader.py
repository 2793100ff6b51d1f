"""Walks an SDR file's records (Sokkia, Interfacing with the SDR Electronic Field Book, ch. 3)."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

from parsers.clock import clock_at_end
from parsers.collector import Collector, decimals
from parsers.fixed_fields import (
    DISTANCE_UNITS,
    REST,
    Units,
    is_nonzero,
    read_time_stamp,
    read_units,
    with_chosen_foot,
)
from parsers.numbers import BadRecordError, optional_number
from parsers.optical.sdr import notes
from parsers.optical.sdr.instrument import Instrument
from parsers.optical.sdr.layouts import SDR2X, SDR33
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.problems import InputError
from schemas.tables import Row

Record = Mapping[str, str]

_SIGNATURE = re.compile(r"^\x02?00[A-Z]{2}SDR ?[23]", re.MULTILINE)
# The marks of a serial transfer, and its checksum.
_FRAMING = re.compile(r"\x03|\x04|\x1a|<STX>|<ETX>|\d{4,5}\s*$|\s*$")
_WITHOUT_MEASUREMENTS = ("04", "05", "10", "12", "13")
_NUMBER = re.compile(r"-?\d+\.\d+")


def recognise(source: Source) -> bool:
    return _SIGNATURE.search(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    lines = out.whole_lines(_is_whole)
    reader = _Reader(out)
    # Only Trimble words its time stamps so.
    reader.instrument.is_trimble_export = "\n13TSTime Date" in source.text.content
    out.feed(lines, reader.read_line)
    reader.drop_derived_repeats()
    return out.finish("sdr", dialect="SDR2x" if reader.layouts is SDR2X else "SDR33")


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    if line.startswith(_WITHOUT_MEASUREMENTS) or _FRAMING.match(line):
        return True
    peers = [peer for peer in earlier[-200:] if peer[:2] == line[:2]]
    # A padded line must be as long as its peers; a trimmed one must end in a whole number.
    return any(
        len(line) >= len(peer) or (len(line) >= len(peer.rstrip()) and line[-1] == " ")
        for peer in peers
        if decimals(peer) <= decimals(line) or not line.rstrip()[-1].isdigit()
    )


class _BadSet:
    """A set that the crew rejected: its `count` shots, and any repeats of its targets after."""

    def __init__(self, count: float) -> None:
        self.left = count
        self.targets: set[str] = set()

    def takes(self, target: str) -> bool:
        if self.left > 0:
            self.left -= 1
            self.targets.add(target)
        elif target not in self.targets:
            self.targets.clear()
        return target in self.targets


class _Reader:
    def __init__(self, out: Collector) -> None:
        self.out = out
        self.log = StationLog(out)
        self.instrument = Instrument(out)
        self.layouts = SDR33
        self._units: Units | None = None
        self.scale = 1.0
        self.last_shot: Row | None = None
        self.bad_set = _BadSet(0)
        self.keyed_azimuths: dict[tuple[str, str], float] = {}
        self.resection: list[tuple[int, Record]] = []
        # A sight is the line of its station's record, and its target.
        self.station_line = 0
        self.raw_sights: set[tuple[int, str]] = set()
        self.derived: list[tuple[tuple[int, str], str, Row]] = []
        self.handlers: dict[str, Callable[[str, Record], None]] = {
            "02": self.read_station,
            "03": self.read_target,
            "04": self.read_collimation,
            "05": self.read_weather,
            "06": self.read_scale,
            "07": self.read_backsight,
            "08": self.read_point,
            "09": self.read_shot,
            "11": self.read_reduced,
            "12": self.read_set,
        }

    @property
    def units(self) -> Units:
        if self._units is None:
            raise BadRecordError("it comes before the header, which gives its units")
        return self._units

    def read_line(self, line: str) -> None:
        line = line.lstrip("\x02")
        kind = line[:2]
        if _FRAMING.match(line):
            return
        if kind in self.handlers:
            record = self.layouts[kind].split(line)
            self.handlers[kind](line[2:4], record)
            if rest := record[REST].strip("\x03\x1a"):
                self.out.unused(f"extra text in record {kind}", rest)
        elif kind == "00":
            self.read_header(line)
        elif kind == "01":
            self.instrument.read_details(line, self.layouts is SDR33)
        elif kind == "10":
            self.instrument.read_job(line)
        elif kind == "13":
            self.read_note(line)
        elif kind == "DD":
            self.out.unused("deleted record", line.lstrip("D")[:2])
        else:
            self.out.unknown(line[:4])

    def read_header(self, line: str) -> None:
        self._units = read_units(line, self.out)
        self.layouts = SDR33 if line[4:].replace(" ", "").startswith("SDR3") else SDR2X
        if self._units.distance_unit == "ft":
            self.out.unit_doubt = "foot"

    def read_note(self, line: str) -> None:
        if line.startswith("13TS"):
            read_time_stamp(line, self.out)
        elif line.startswith("13DU"):
            self.read_unit_note(line[4:5])
        elif line.startswith("13NMDist Units:"):
            if "US" in line and self.units.distance_unit == "ft":
                self.read_unit_note("3")
        elif line.startswith("13NMTemp:"):
            self.out.when = {"clock": clock_at_end(line)}
        elif line.startswith("13NMStart of Resection"):
            self.resection = []
        elif line.startswith(("13F1", "13F2")) and (shot := self.shot_in_note(line)):
            self.resection.append((self.out.line, shot))
        else:
            notes.report(line, self.out)

    def shot_in_note(self, line: str) -> Record | None:
        record = self.layouts["09"].split(line)
        return record if _NUMBER.fullmatch(record["direction"]) else None

    def read_unit_note(self, code: str) -> None:
        """It holds from here on, and is the only way that Sokkia has to say US feet."""
        if code not in DISTANCE_UNITS:
            message = "The 13DU note names no known unit of length. Copy the file again."
            raise InputError("unit_unknown", message, self.out.source.name, self.out.line)
        self.units.distance_unit = with_chosen_foot(DISTANCE_UNITS[code], self.out)
        self.out.unit_doubt = ""

    def read_station(self, origin: str, record: Record) -> None:
        self.out.point = record["name"]
        self.log.lose_station()
        self.station_line = self.out.line
        self.bad_set = _BadSet(0)
        north, east, height = self.units.place(record)
        self.log.occupy(
            record["name"],
            self.units.length(record["instrument"]),
            north=north,
            east=east,
            height=height,
            scale=self.scale,
        )

    def read_target(self, origin: str, record: Record) -> None:
        self.log.target_height = math.nan
        self.log.target_height = self.units.length(record["height"])

    def read_collimation(self, origin: str, record: Record) -> None:
        if is_nonzero(record["vertical"] + record["horizontal"]):
            self.out.unused("SDR record", "04", effect="a collimation for shots on one face")

    def read_weather(self, origin: str, record: Record) -> None:
        self.instrument.read_weather(*self.units.weather(record["pressure"], record["temperature"]))

    def read_scale(self, origin: str, record: Record) -> None:
        self.scale = optional_number(record["scale"], "the scale factor")

    def read_set(self, origin: str, record: Record) -> None:
        count = int(record["count"]) if record["count"].isdecimal() else 0
        is_bad = self.layouts is SDR33 and record["bad"] == "2"
        self.bad_set = _BadSet((count or math.inf) if is_bad else 0)

    def read_backsight(self, origin: str, record: Record) -> None:
        try:
            azimuth = self.units.angle(record["azimuth"])
            circle = self.units.direction(record["circle"])
        except BadRecordError:
            self.log.lose_station()
            raise
        if self.log.setup and record["station"] not in ("", self.log.setup["name"]):
            # The instrument has moved, and its station record is lost.
            self.log.lose_station()
            self.log.occupy(record["station"], math.nan, scale=self.scale)
        if math.isnan(azimuth):
            azimuth = self.keyed_azimuths.get((record["station"], record["target"]), math.nan)
        self.log.orient(record["target"], azimuth, circle)
        self.keep_resection(record["target"], circle)

    def keep_resection(self, backsight: str, circle: float) -> None:
        """A Focus notes its resection before the station, on a circle not yet oriented."""
        noted = self.resection
        self.resection = []
        readings = [(line, record["target"], self.measures(record)) for line, record in noted]
        zero = next((m["direction"] for _, target, m in readings if target == backsight), None)
        for line, target, measures in readings:
            if zero is None:
                self.out.unused("note", "shot of a resection", line)
                continue
            measures["direction"] = (measures["direction"] - zero + circle) % math.tau
            self.log.shoot(target, aside=True, kind="resection", **measures)["line"] = line

    def read_point(self, origin: str, record: Record) -> None:
        self.out.point = record["name"]
        place = self.units.place(record)
        self.log.store(record["name"], *place, record["code"])
        if origin == "TP" and self.last_shot and self.last_shot["target"] == record["name"]:
            set_result(self.last_shot, *place)
        self.last_shot = None

    def read_shot(self, origin: str, record: Record) -> None:
        target = self.out.point = record["target"]
        if origin == "MC":
            self.read_corrected(record)
            return
        self.raw_sights.add((self.station_line, target))
        self.last_shot = self.log.shoot(
            target,
            station=record["station"],
            deleted=self.bad_set.takes(target),
            ppm=self.instrument.ppm,
            **self.measures(record),
        )

    def measures(self, record: Record) -> Row:
        direction = self.units.direction(record["direction"])
        if math.isnan(direction):
            raise BadRecordError("the horizontal angle is missing")
        return {
            "slope_distance": self.units.length(record["slope"]),
            "zenith": self.instrument.zenith(self.units.angle(record["vertical"])),
            "direction": direction,
            "code": record["code"],
        }

    def read_corrected(self, record: Record) -> None:
        """09MC: an azimuth, with a zenith angle and a slope distance from mark to mark."""
        slope = self.units.length(record["slope"])
        zenith = self.units.angle(record["vertical"])
        values = {"slope_distance": slope, "zenith": zenith}
        if self.instrument.corrects_curvature and slope > 0 and math.isfinite(zenith):
            # The zenith angle holds curvature and refraction, which must not be added again.
            values = {
                "horizontal_distance": slope * abs(math.sin(zenith)),
                "height_difference": slope * math.cos(zenith),
            }
        self.add_derived("09MC", record, self.units.angle(record["direction"]), values)

    def read_reduced(self, origin: str, record: Record) -> None:
        """11: an azimuth, a rise, and a horizontal distance that holds the job's scale factor."""
        self.out.point = record["target"]
        azimuth = self.units.angle(record["azimuth"])
        horizontal = self.units.length(record["horizontal"])
        if origin != "KI":
            values = {
                "horizontal_distance": horizontal / (self.scale if self.scale > 0 else 1.0),
                "height_difference": self.units.length(record["rise"]),
            }
            self.add_derived("11", record, azimuth, values)
            return
        self.keyed_azimuths[record["station"], record["target"]] = azimuth
        if horizontal > 0:
            self.out.unused("SDR record", "11KI", effect="a keyed-in distance")

    def add_derived(self, label: str, record: Record, azimuth: float, values: Row) -> None:
        """Puts a corrected or reduced shot back on its setup's circle."""
        sight = (self.station_line, record["target"])
        if sight in self.raw_sights:
            self.report_repeat(label, self.out.line)
            return
        setup = self.log.setup
        if setup is None or setup["name"] != record["station"]:
            self.log.occupy(record["station"], math.nan, scale=self.scale)
        elif "orientation" in setup and math.isnan(setup["orientation"]):
            raise BadRecordError("it holds an azimuth, and its backsight record holds none")
        setup = self.log.setup or {}
        # With no backsight, the field book takes the circle to read azimuths.
        orientation = setup.setdefault("orientation", 0.0)
        self.last_shot = self.log.shoot(
            record["target"],
            direction=(azimuth - orientation) % math.tau,
            instrument_height=0.0,
            target_height=0.0,
            code=record["code"],
            **values,
        )
        self.derived.append((sight, label, self.last_shot))

    def drop_derived_repeats(self) -> None:
        """A shot may be sent in several views, in any order. It counts once, as it was read."""
        corrected = {sight for sight, label, _ in self.derived if label == "09MC"}
        repeats = set()
        for sight, label, shot in self.derived:
            if sight in self.raw_sights or (label == "11" and sight in corrected):
                self.report_repeat(label, shot["line"])
                repeats.add(shot["line"])
        if repeats:
            self.out.shots = [shot for shot in self.out.shots if shot["line"] not in repeats]

    def report_repeat(self, label: str, line: int) -> None:
        self.out.unused("repeat of a shot in record", label, line)
