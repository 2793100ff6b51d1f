"""One line of the M5 family: an id block, and up to three tagged values."""

import math
import re
from dataclasses import dataclass

from parsers.collector import Collector
from parsers.leftovers import Parts, Tagged
from parsers.numbers import BadRecordError, angle, number, quoted
from schemas.units import METRES_PER

BARRED = re.compile(r"For[ _](M5|R4|R5)\|(?:Adr[ \d]+\|)?(.*)")
REC500 = re.compile(r" {3}[ \d]{3}\d .{27} ")
_REC500_VALUES = ((36, 50), (51, 66), (67, 78))
_VALUE = re.compile(r"(.{2})\s*(\S+)(?:\s+(\S.*))?$")
_TIME_OF_DAY = re.compile(r"[0-2]\d:[0-5]\d:[0-5]\d")
_ANGLE_UNITS = {"dms": "dms", "grd": "gon", "gon": "gon", "deg": "degrees", "mil": "mil"}
_VALUES = Parts(
    "M5 value",
    # The instrument's identity, weather and constants, which its readings already hold.
    harmless=frozenset("Om PC A T_ P i c SZ SK sR sL 01 02 03 04 05 06 20 21 22".split()),
    moving={
        **dict.fromkeys("SD D HD E h Hz V1 V2 V3 V4".split(), "a measurement"),
        **dict.fromkeys("X Y Z N x y z".split(), "a coordinate"),
        **dict.fromkeys("Tv Th Tl Tr Ts".split(), "an offset"),
        "m": "a scale",
    },
)


@dataclass(frozen=True)
class Record:
    dialect: str
    # TI, PI1, KD1 and so on; empty in REC500.
    kind: str
    identity: str
    # Each tag's number and unit, as written.
    values: Tagged[tuple[str, str]]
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
        # Some programs put one blank after a kind of two letters.
        is_narrow = found[1] != "M5" or (identity[2:3] == " " and identity[3:4].isalpha())
        width = 3 if is_narrow else 4
        if remark := "|".join(blocks[3:]).strip(" |\x03\x04"):
            out.unused("text after the values", remark)
        kind = identity[:width].strip()
        return Record(found[1], kind, identity[width:], _values(blocks[:3], out), out)
    line = line.ljust(79)
    if REC500.match(line):
        blocks = [line[start:end] for start, end in _REC500_VALUES]
        return Record("REC500", "", line[8:35], _values(blocks, out), out)
    return None


def _values(blocks: list[str], out: Collector) -> Tagged[tuple[str, str]]:
    values = {}
    for block in blocks:
        if found := _VALUE.match(block.rstrip()):
            values[found[1].strip()] = (found[2], found[3] or "")
        elif block.strip():
            out.unused("M5 value with no number", block)
    return Tagged(values, _VALUES, out.line)
