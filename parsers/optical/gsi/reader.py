"""Walks a GSI file, and gives each block to the level's reader or the total station's."""

import math
import re

from parsers.collector import Collector
from parsers.leftovers import Parts, Tagged
from parsers.levels.level_log import LevelLog
from parsers.numbers import BadRecordError
from parsers.optical.gsi import clock
from parsers.optical.gsi.total_station import TotalStation
from parsers.optical.gsi.values import Values
from parsers.optical.gsi.words import FRAMING, Block, Words, is_blank, is_whole, split, text
from parsers.source import Source
from schemas.field_data import FieldData

_SIGNATURE = re.compile(
    r"^[\x02 ]*\*?[14]1[\d.]{2,6}[-+][^\n,;]{1,24}?[ \t]\d{2,3}[\d.]{2,4}[-+]", re.MULTILINE
)
_WORDS = Parts(
    "GSI word",
    # Names and times; corrections that the readings already hold; a level's running sums.
    harmless=frozenset(
        "11 12 13 17 18 19 25 51 52 53 58 59 531 532 538 390 391 392 571 572 573 574".split()
    ),
    moving={
        **dict.fromkeys(("22", "31", "32", "33"), "a measurement"),
        **dict.fromkeys(("81", "82", "83", "84", "85", "86"), "a coordinate"),
        **dict.fromkeys(("87", "88"), "a height"),
    },
)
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
_HOLDS_DATA = re.compile(r"[-+]\d|\d{7}|\d\.\.")
_MAY_BE_STATION = re.compile(r" (?:8[456]|4[23])\.")


def recognise(source: Source) -> bool:
    return _SIGNATURE.search(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    blocks: list[Block] = []

    def gather(line: str) -> None:
        line = line.strip(FRAMING)
        if line.startswith("!") or (not _HOLDS_DATA.search(line) and not line[:2].isdigit()):
            if line:
                out.unused("text", line)
            return
        try:
            for words in split(line):
                blocks.append(Block(out.line, line, words))
        except BadRecordError:
            blocks.append(Block(out.line, line, None))
            raise

    out.feed(out.whole_lines(is_whole), gather)
    reader = _Reader(out, blocks)
    for block in blocks:
        reader.read(block)
    reader.level.end_line()
    reader.total_station.finish()
    return out.finish("gsi", dialect="GSI-16" if "*" in source.head[:200] else "GSI-8")


class _Reader:
    def __init__(self, out: Collector, blocks: list[Block]) -> None:
        self.out = out
        self.values = Values(out, blocks)
        self.total_station = TotalStation(out, self.values, blocks)
        self.level = LevelLog(out)
        self.clock = clock.GsiClock()
        # A level's first height comes before its first reading.
        self.is_levelling = any(b.words and not _STAFFS.keys().isdisjoint(b.words) for b in blocks)

    def read(self, block: Block) -> None:
        self.out.line = block.line
        if block.words is None:
            self.forget(block.text)
            return
        words = Tagged(block.words, _WORDS, block.line)
        try:
            self.read_words(words)
        except BadRecordError as failure:
            self.forget(block.text)
            self.out.bad(failure, point=text(words, "11") or None)
            return
        if unused := words.unused():
            words.pass_over(*(index for index in unused if is_blank(block.words[index])))
            self.out.leftovers.add_unused(words)

    def forget(self, line: str) -> None:
        """What a damaged line may have changed."""
        self.level.lose_reading()
        if _MAY_BE_STATION.search(line) or (" 88." in line and " 21." not in line):
            self.total_station.log.lose_station()
        elif " 87." in line:
            self.total_station.log.target_height = math.nan

    def read_words(self, words: Words) -> None:
        name = text(words, "11")
        has_clock = not clock.WORDS.isdisjoint(words)
        self.out.when = {"clock": self.clock.read(words)} if has_clock else {}
        is_code_block = "41" in words and not any(key in words for key in ("11", "21", "81"))
        if is_code_block and (code := text(words, "41")).startswith("?"):
            self.level.start_line(_READINGS_PER_STAFF.get(code.lstrip("?.")))
        elif self.is_levelling and not any(key in words for key in ("21", "81", "84", "88")):
            self.read_level(name, words)
        elif is_code_block:
            self.total_station.read_code_block(words)
        else:
            self.total_station.read_measurement(name, words)

    def read_level(self, name: str, words: Words) -> None:
        if staff := next((index for index in words if index in _STAFFS), None):
            reading = self.values.length(words, staff)
            if math.isnan(reading):
                raise BadRecordError(f"word {staff} has no value")
            self.level.read_staff(_STAFFS[staff], name, reading, self.values.length(words, "32"))
        elif "41" in words:
            self.out.unused("code", text(words, "41"))
        if "83" in words:
            height = self.values.length(words, "83")
            # Beside a reading, only a foresight's height ends its set-up.
            if not staff or _STAFFS[staff] != "back":
                self.level.read_height(name, height)
