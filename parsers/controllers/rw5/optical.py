"""RW5's total-station records: stations, backsights, shots and resection notes."""

import math
import re

from parsers.collector import Collector
from parsers.controllers.rw5.record import Fields, Units, point_name, split
from parsers.numbers import BadRecordError, optional_number, quoted
from parsers.optical.station_log import StationLog
from schemas.tables import Row

SHOT_RECORDS = ("SS", "TR", "OB", "SK", "BD", "BR", "FD", "FR", "RB", "RF")
_BACKSIGHTS = ("BD", "BR", "RB")
_BEARING = re.compile(r"([NS])\s*([\d.]+)\s*([EW])$")
# A direction is a multiple of the tag's value, plus a half turn for deflections.
_TURNED = {"AR": (1, 0.0), "AL": (-1, 0.0), "DR": (1, math.pi), "DL": (-1, math.pi)}


class OpticalRecords:
    def __init__(self, out: Collector, units: Units) -> None:
        self.out, self.units = out, units
        self.log = StationLog(out)
        # A resection is noted before its station's OC, and on a circle not yet oriented.
        self.resected, self.resection_height = "", math.nan
        self.readings: list[Row] = []
        # The setup or shot that the next date and time belong to.
        self.last_record: Row | None = None

    def read_station(self, fields: Fields, _: str) -> None:
        self.log.lose_station()
        name, height = point_name(fields, "OP"), self.log.instrument_height
        place = {"north": "N ", "east": "E ", "height": "EL"}
        coordinates = {key: self._length(fields, tag) for key, tag in place.items()}
        self.last_record = self.log.occupy(name, height, scale=self.units.scale, **coordinates)

    def read_heights(self, fields: Fields) -> None:
        if "HI" in fields:
            self.log.set_instrument_height(self._length(fields, "HI"))
        if "HR" in fields:
            self.log.target_height = self._length(fields, "HR")

    def read_backsight(self, fields: Fields, _: str) -> None:
        try:
            azimuth = self._from_north(self.units.angle(fields.get("BS"), "the backsight azimuth"))
            circle = self.units.angle(fields.get("BC", "").strip() or "0", "the backsight circle")
        except BadRecordError:
            self.log.lose_station()
            raise
        backsight = fields.get("BP", "").strip()
        self.log.orient(backsight, azimuth, circle)
        self.last_record = self.log.setup
        self._attach_resection(backsight, circle)

    def read_shot(self, kind: str, fields: Fields, description: str) -> None:
        target = point_name(fields, "FP" if "FP" in fields else "BP")
        self.last_record = self.log.shoot(
            target,
            station=point_name(fields, "OP"),
            kind="backsight" if kind in _BACKSIGHTS else "",
            code=description,
            **self._measures(fields),
        )

    def read_resection_note(self, note: str) -> None:
        label, _, body = note.partition(":")
        if label == "Resection":
            fields = split(body)[0]
            self.resected, self.readings = point_name(fields), []
            self.resection_height = self._length(fields, "HI")
        elif label == "Used XY" and self.readings:
            if "Z: No" in body:
                self.readings[-1]["target_height"] = math.nan
            self.readings[-1]["deleted"] = body.strip().startswith("No")
        elif body.startswith("FP") and self.resected:
            # The target height comes after the description.
            body, found, height = body.rpartition(",HR") if ",HR" in body else (body, "", "")
            fields = split(body)[0] | ({"HR": height} if found else {})
            self.readings.append(
                {
                    "target": point_name(fields, "FP"),
                    "line": self.out.line,
                    **self._measures(fields),
                }
            )

    def _attach_resection(self, backsight: str, circle: float) -> None:
        readings, self.readings = self.readings, []
        if self.log.setup is None or self.log.setup["name"] != self.resected:
            return
        on_backsight = [
            r["direction"]
            for r in readings
            if r["target"] == backsight and not r["zenith"] > math.pi
        ]
        for reading in readings:
            target, line = reading.pop("target"), reading.pop("line")
            if on_backsight:
                reading["direction"] = (reading["direction"] - on_backsight[0] + circle) % math.tau
            kind = "resection" if on_backsight else "unoriented"
            shot = self.log.shoot(
                target, aside=True, kind=kind, instrument_height=self.resection_height, **reading
            )
            shot["line"] = line

    def _measures(self, fields: Fields) -> Row:
        zenith = self.units.angle(fields.get("ZE"), "the zenith angle")
        if "VA" in fields:
            zenith = (math.pi / 2 - self.units.angle(fields["VA"], "the vertical angle")) % math.tau
        measures = {
            "direction": self._direction(fields),
            "zenith": zenith,
            "slope_distance": self._length(fields, "SD"),
            "horizontal_distance": self._length(fields, "HD"),
            "height_difference": self._length(fields, "CE"),
        }
        return measures | ({"target_height": self._length(fields, "HR")} if "HR" in fields else {})

    def _direction(self, fields: Fields) -> float:
        for tag, (sign, extra) in _TURNED.items():
            if tag in fields:
                value = self.units.angle(fields[tag], "the horizontal angle")
                return value if tag == "AR" else (sign * value + extra) % math.tau
        if "AZ" in fields:
            azimuth = self._from_north(self.units.angle(fields["AZ"], "the azimuth"))
        elif bearing := _BEARING.match(fields.get("BR", "").strip()):
            size = self.units.angle(bearing[2], "the bearing") * (1 if bearing[3] == "E" else -1)
            azimuth = size if bearing[1] == "N" else math.pi - size
        else:
            raise BadRecordError(f"there is no horizontal angle among {quoted(' '.join(fields))}")
        orientation = self.log.setup.setdefault("orientation", 0.0) if self.log.setup else 0.0
        if math.isnan(orientation):
            raise BadRecordError("an azimuth follows a backsight that has none")
        return (azimuth - orientation) % math.tau

    def _from_north(self, azimuth: float) -> float:
        return azimuth + math.pi if self.units.south_azimuths else azimuth

    def _length(self, fields: Fields, tag: str) -> float:
        return optional_number(fields.get(tag), tag.strip()) * self.units.metres_per_unit(
            self.out.line
        )
