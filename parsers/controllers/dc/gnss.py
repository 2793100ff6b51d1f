"""A DC file's GNSS positions and vectors, which are the antenna's, as positions of marks."""

import math
from collections.abc import Mapping
from contextlib import suppress

from parsers.collector import Collector
from parsers.controllers.dc.records import is_deleted
from parsers.fixed_fields import Units, is_nonzero
from parsers.gnss.base_kinds import is_network_name
from parsers.gnss.epochs import week_to_utc
from parsers.gnss.geocentric import to_geocentric, to_geodetic
from parsers.numbers import BadRecordError, check_position, number, optional_number
from schemas.problems import counted, listing
from schemas.tables import Row

Record = Mapping[str, str]
Position = tuple[float, float, float]

# Methods that measure nothing: keyed in, and copied.
_ENTERED = ("1", "5")
# Origins of a position that repeats others: a base heard, a point looked up, and a mean.
_REPEATED = ("SI", "FD", "AV")
# Any other method leaves the status unknown.
_STATUSES = {"2": "single", "3": "float", "4": "fixed", "6": "dgps", "7": "dgps"}
_TO_PHASE_CENTRE = "1"
_ANTENNA_NUMBERS = 66


class GnssRecords:
    def __init__(self, out: Collector, units: Units) -> None:
        self.out = out
        self.units = units
        self._entered_height = math.nan
        self._is_reduced = True
        # From where the height was measured up to the phase centre; NaN for a slant height.
        self._antenna_offset = math.nan
        self._marks: dict[str, Position] = {}
        self._base: Row | None = None
        self._base_name = ""
        self._last: Row | None = None
        self._unplaced: dict[str, list[tuple[str, int]]] = {}

    @property
    def pole_height(self) -> float:
        return self._entered_height + (0.0 if self._is_reduced else self._antenna_offset)

    def read_antenna(self, line: str) -> None:
        """E2 ends in the radius and the tape offset of a slant height, and the vertical offset."""
        self._antenna_offset = math.nan
        numbers = line[_ANTENNA_NUMBERS:]
        if not is_nonzero(numbers[:32]):
            self._antenna_offset = self.units.length(numbers[32:48])

    def read_height(self, origin: str, record: Record) -> None:
        self._entered_height = math.nan
        self._entered_height = self.units.length(record["height"])
        self._is_reduced = record["method"] == _TO_PHASE_CENTRE

    def read_position(self, origin: str, record: Record) -> None:
        name = self.out.point = record["name"]
        self._last = None
        latitude = math.radians(number(record["latitude"], "the latitude"))
        longitude = math.radians(number(record["longitude"], "the longitude"))
        height = self.units.length(record["height"])
        check_position(latitude, longitude, height)
        is_entered = record["method"] in _ENTERED
        if not is_entered and origin not in _REPEATED:
            self._add(record, (latitude, longitude, height))
            return
        self.out.unused("keyed-in or repeated position in record", "66")
        if not is_deleted(record["class"]):
            pole = 0.0 if is_entered else self.pole_height
            self._marks[name] = (latitude, longitude, height - pole)

    def read_base(self, origin: str, record: Record) -> None:
        self._base = None
        self._base_name = record["name"]
        latitude, longitude, height = self._marks.get(self._base_name, (math.nan,) * 3)
        if math.isnan(height + self.pole_height):
            return
        self._base = {
            "name": self._base_name,
            "latitude": latitude,
            "longitude": longitude,
            "ellipsoid_height": height,
            "recorded_height": height + self.pole_height,
            "pole_height": self.pole_height,
            "kind": "network" if is_network_name(self._base_name) else "",
            "line": self.out.line,
        }
        self.out.bases.append(self._base)

    def read_vector(self, origin: str, record: Record) -> None:
        """Geocentric, from the base's antenna to the rover's."""
        name = self.out.point = record["name"]
        self._last = None
        vector = {key: self.units.length(record[key]) for key in ("dx", "dy", "dz")}
        if math.isnan(sum(vector.values())):
            raise BadRecordError("a part of the vector is missing")
        base = self._base
        if base is None:
            if not is_deleted(record["class"]):
                self._unplaced.setdefault(self._base_name, []).append((name, self.out.line))
            return
        x, y, z = to_geocentric(base["latitude"], base["longitude"], base["recorded_height"])
        row = self._add(record, to_geodetic(x + vector["dx"], y + vector["dy"], z + vector["dz"]))
        row["base_line"] = base["line"]
        shared = {key: row[key] for key in ("name", "base_line", "deleted", "line")}
        self.out.vectors.append(
            {"base": base["name"], "position_line": row["line"]} | shared | vector
        )

    def read_quality(self, origin: str, record: Record) -> None:
        if self._last is None:
            return
        for key in ("satellites", "pdop", "hdop", "vdop", "epochs"):
            self._last[key] = optional_number(record[key], key)
        # GPS time is the better, but a damaged one must not cost the position.
        with suppress(BadRecordError):
            week = number(record["week"], "the week")
            self._last["time"] = week_to_utc(week, number(record["seconds"], "the time"))

    def _add(self, record: Record, antenna: Position) -> Row:
        latitude, longitude, height = antenna
        pole = self.pole_height
        has_pole = math.isfinite(pole)
        self._last = {
            "name": record["name"],
            "latitude": latitude,
            "longitude": longitude,
            "recorded_height": height,
            "ellipsoid_height": height - pole if has_pole else height,
            "height_at": "mark" if has_pole else "antenna",
            "entered_pole_height": self._entered_height,
            "pole_height": pole,
            "hrms": self.units.length(record["hrms"]),
            "vrms": self.units.length(record["vrms"]),
            "status": _STATUSES.get(record["method"], ""),
            "code": record["code"],
            "deleted": is_deleted(record["class"]),
            "line": self.out.line,
            **self.out.when,
        }
        self.out.gnss.append(self._last)
        if not self._last["deleted"]:
            self._marks.setdefault(record["name"], (latitude, longitude, height - pole))
        return self._last

    def report(self) -> None:
        if self.out.gnss:
            self.out.warn(
                "heights_unchecked",
                "The antenna heights of a DC file are taken off by a rule that has not been "
                "checked on a real job. Check the height of a known mark, or export the job as "
                "JobXML.",
                self.out.gnss[0]["line"],
            )
        for base, shots in self._unplaced.items():
            self.out.fail(
                "base_unplaced",
                f'The file does not give the position and antenna height of base "{base}", so '
                f"{counted(len(shots), 'shot')} from it cannot be placed: "
                f"{listing([name for name, _ in shots])}. Export the job as JobXML.",
                shots[0][1],
            )
