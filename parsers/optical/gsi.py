"""Leica GSI-8 and GSI-16, from total stations and digital levels."""

import math
import re
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.levels.level_log import LevelLog
from parsers.numbers import BadRecordError, angle, number, quoted
from parsers.optical import gsi_clock
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.units import METRES_PER

# A word's index, and its unit digit and signed data.
Words = dict[str, tuple[str, str]]

_SIGNATURE = re.compile(
    r"^[\x02 ]*\*?[14]1[\d.]{4}[-+]\S{8}(?:\S{8})? +\d\d[\d.]{4}[-+]", re.MULTILINE
)
_WORD = {width: re.compile(rf"(\d\d[\d.]{{4}})([-+].{{{width}}})(?: +|$)") for width in (8, 16)}
# Metres, or None for feet, and the decimals that the digits hold.
_LENGTHS = {
    "0": (1.0, 3),
    ".": (1.0, 3),
    "1": (None, 3),
    "6": (1.0, 4),
    "7": (None, 4),
    "8": (1.0, 5),
}
_ANGLES = {"2": ("gon", 5), "3": ("degrees", 5), "4": ("dms", 5), "5": ("mil", 4)}
_STAFFS = {
    "330": "single",
    "331": "back",
    "335": "back",
    "332": "fore",
    "336": "fore",
    "333": "intermediate",
    "334": "intermediate",
}
# BF, BFFB, and their alternating forms.
_READINGS_PER_STAFF = {"1": 1, "2": 2, "3": 1, "4": 2}
_STATION_CODES = re.compile(r"(?:2|20|21|ST|STN|STA.*)$", re.IGNORECASE)
_FRAMING = " \t\x02\x03\x04"


def recognise(source: Source) -> bool:
    return _SIGNATURE.search(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    reader = _Reader(out)
    out.feed(out.whole_lines(_is_whole), reader.read_line)
    reader.level.end_line()
    return out.finish("gsi", dialect="GSI-16" if "*" in source.head[:200] else "GSI-8")


def _words(line: str) -> Words:
    """Cut by width, as text may hold blanks."""
    line = line.strip(_FRAMING)
    wide = line.startswith("*")
    pattern, position = _WORD[16 if wide else 8], int(wide)
    line = line + " " * 16 if line[-1:] and not line[-1].isdigit() else line
    words = {}
    while position < len(line):
        found = pattern.match(line, position)
        if found is None:
            raise BadRecordError(f"{quoted(line[position:])} is not a GSI word")
        head = found[1]
        # After 11 and 41 comes a block number; other three-digit indexes are a level's.
        index = head[:2] if head[:2] in ("11", "41") or head[2] == "." else head[:3]
        words[index] = (head[5], found[2])
        position = found.end()
    return words


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    """A line cut between two words has the first words of a longer line above it."""

    def indexes(text: str) -> list[str]:
        try:
            return list(_words(text))
        except BadRecordError:
            return []

    own, peers = indexes(line), [indexes(peer) for peer in earlier[-50:]]
    return len(own) > 1 and (own in peers or not any(peer[: len(own)] == own for peer in peers))


def _text(words: Words, index: str) -> str:
    data = words[index][1][1:].strip() if index in words else ""
    return "" if not data.strip("0-") and "-" in data else data.lstrip("0") or data[-1:]


class _Reader:
    def __init__(self, out: Collector) -> None:
        self.out = out
        self.log, self.level = StationLog(out), LevelLog(out)
        self.is_levelling = False
        self.clock = gsi_clock.GsiClock()
        self.foot = METRES_PER["us-ft" if out.source.settings.distance_unit == "us-ft" else "ft"]
        self.must_ask_foot = out.source.settings.distance_unit is None

    def read_line(self, line: str) -> None:
        try:
            self.read_words(_words(line))
        except BadRecordError:
            self.level.lose_reading()
            if re.search(r" (?:8[456]|4[23])\.", line):
                self.log.lose_station()
            elif " 87." in line:
                self.log.target_height = math.nan
            raise

    def read_words(self, words: Words) -> None:
        name = _text(words, "11")
        self.out.point = name
        has_clock = not gsi_clock.WORDS.isdisjoint(words)
        self.out.when = {"clock": self.clock.read(words)} if has_clock else {}
        if "41" in words:
            self.read_code_block(words)
        elif staff := next((index for index in words if index in _STAFFS), None):
            self.is_levelling = True
            self.level.read_staff(
                _STAFFS[staff],
                name,
                self.length(words, staff, needed=True),
                self.length(words, "32"),
            )
        elif self.is_levelling and "81" not in words and "21" not in words:
            if "83" in words:
                self.level.read_height(name, self.length(words, "83"))
        elif words:
            self.read_measurement(name, words)

    def read_code_block(self, words: Words) -> None:
        code = _text(words, "41")
        if code.startswith("?"):
            self.is_levelling = True
            self.level.start_line(_READINGS_PER_STAFF.get(code.lstrip("?.")))
        elif _STATION_CODES.match(code) and "42" in words:
            height = _text(words, "43")
            # The word has no unit: it is typed in millimetres, or in metres with a point.
            metres = (
                number(height, "the instrument height") / (1 if "." in height else 1000)
                if height
                else math.nan
            )
            self.log.occupy(_text(words, "42"), metres)
        else:
            self.out.unknown(f"code block {code}")

    def read_measurement(self, name: str, words: Words) -> None:
        log = self.log
        place = [self.length(words, index) for index in ("82", "81", "83")]
        if "87" in words:
            log.target_height = self.length(words, "87")
        if "84" in words or "85" in words:
            station = {
                key: self.length(words, index)
                for key, index in (("north", "85"), ("east", "84"), ("height", "86"))
            }
            # A shot can carry its station's words too; only a change starts a new setup.
            if (
                "21" not in words
                or not log.setup
                or any(log.setup.get(k) != v for k, v in station.items())
            ):
                log.occupy(
                    "" if "21" in words else name,
                    self.length(words, "88"),
                    orientation=0.0,
                    **station,
                )
        if "88" in words:
            log.instrument_height = self.length(words, "88")
        code = _text(words, "71")
        if "21" in words:
            shot = log.shoot(
                name,
                direction=self.angle(words, "21"),
                zenith=self.angle(words, "22"),
                slope_distance=self.length(words, "31"),
                horizontal_distance=self.length(words, "32"),
                target_height=self.length(words, "87"),
                code=code,
            )
            if "87" not in words and log.setup is not None:
                shot["target_height"] = log.target_height
            set_result(shot, *place)
        if "81" in words:
            log.store(name, place[0], place[1], place[2], code)
        elif not words.keys() & {"21", "84", "85", "87", "88"}:
            self.out.unknown("words " + " ".join(words))

    def length(self, words: Words, index: str, needed: bool = False) -> float:
        if (data := self._data(words, index)) is None:
            if needed:
                raise BadRecordError(f"word {index} has no value")
            return math.nan
        if words[index][0] not in _LENGTHS:
            raise BadRecordError(f"word {index} has no unit of length")
        metres, places = _LENGTHS[words[index][0]]
        if metres is None and self.must_ask_foot:
            self.must_ask_foot = False
            self.out.unit_doubt = "foot"
            remedy = self.out.source.setting('distance_unit = "ft" or "us-ft"')
            self.out.warn(
                "foot_assumed",
                f"Feet were taken as 0.3048 m. To say which foot, {remedy}.",
                self.out.line,
            )
        return number(f"{data[:-places]}.{data[-places:]}", f"word {index}") * (metres or self.foot)

    def angle(self, words: Words, index: str) -> float:
        if (data := self._data(words, index)) is None:
            return math.nan
        if words[index][0] not in _ANGLES:
            raise BadRecordError(f"word {index} has no unit of angle")
        unit, places = _ANGLES[words[index][0]]
        return angle(
            f"{data[0]}{data[1:-places].lstrip('0')}.{data[-places:]}", unit, f"word {index}"
        )

    @staticmethod
    def _data(words: Words, index: str) -> str | None:
        """The signed digits; dashes mean no value."""
        if index not in words or words[index][1].endswith("--"):
            return None
        data = words[index][1]
        if not data[1:].isdigit():
            raise BadRecordError(f"word {index} {quoted(data)} is not a number")
        return data
