"""One line of the M5 family: an id block, and up to three tagged values."""

import math
import re
from dataclasses import dataclass

from parsers.collector import Collector
from parsers.numbers import BadRecordError, angle, number, quoted
from schemas.units import METRES_PER

BARRED = re.compile(r"For[ _](M5|R4|R5)\|(?:Adr[ \d]+\|)?(.*)")
REC500 = re.compile(r" {3}[ \d]{3}\d .{27} ")
_REC500_VALUES = ((36, 50), (51, 66), (67, 78))
_VALUE = re.compile(r"(.{2})\s*(\S+)(?:\s+(\S.*))?$")
_TIME_OF_DAY = re.compile(r"[0-2]\d:[0-5]\d:[0-5]\d")
_ANGLE_UNITS = {"dms": "dms", "grd": "gon", "gon": "gon", "deg": "degrees", "mil": "mil"}


@dataclass(frozen=True)
class Record:
    dialect: str
    # TI, PI1, KD1 and so on; empty in REC500.
    kind: str
    identity: str
    # Each tag's number and unit, as written.
    values: dict[str, tuple[str, str]]
    out: Collector

    @property
    def time_of_day(self) -> str:
        """A DiNi can log it in the id block, where the next field touches it. There is no date."""
        found = _TIME_OF_DAY.search(self.identity)
        return found[0] if found else ""

    def length(self, tag: str) -> float:
        if tag not in self.values:
            return math.nan
        text, unit = self.values[tag]
        setting = self.out.source.settings.distance_unit
        unit = (setting or "m") if not unit or (unit == "ft" and setting == "us-ft") else unit
        if unit == "ft":
            self.out.unit_doubt = "foot"
        if unit not in METRES_PER:
            raise BadRecordError(f"{quoted(unit)} is not a unit of length")
        return number(text, tag) * METRES_PER[unit]

    def angle(self, tag: str, unstated: str | None) -> float:
        if tag not in self.values:
            return math.nan
        text, written = self.values[tag]
        unit = _ANGLE_UNITS.get(written.lower()) if written else unstated
        if unit is None:
            raise BadRecordError(f"{tag} has no angle unit")
        return angle(text, unit, tag)


def split(line: str, out: Collector) -> Record | None:
    """None for a line that is not a record."""
    if found := BARRED.match(line.lstrip("\x02 ")):
        identity, *blocks = found[2].split("|")
        if len(blocks) < 4:
            raise BadRecordError("the line does not have three value blocks")
        width = 4 if found[1] == "M5" else 3
        return Record(
            found[1], identity[:width].strip(), identity[width:], _values(blocks[:3]), out
        )
    line = line.ljust(79)
    if REC500.match(line):
        return Record(
            "REC500", "", line[8:35], _values([line[a:b] for a, b in _REC500_VALUES]), out
        )
    return None


def _values(blocks: list[str]) -> dict[str, tuple[str, str]]:
    values = {}
    for block in blocks:
        if found := _VALUE.match(block.rstrip()):
            values[found[1].strip()] = (found[2], found[3] or "")
    return values
