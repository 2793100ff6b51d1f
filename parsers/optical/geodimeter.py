"""Geodimeter job and area files: `label=value` lines, in blocks that a name begins."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from parsers.angle_units import settle_unit
from parsers.collector import Collector, as_long_as_peers
from parsers.leftovers import Parts, Tagged
from parsers.numbers import BadRecordError, angle, number, optional_angle, optional_number, quoted
from parsers.optical.station_log import StationLog, set_result
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.units import METRES_PER

_LINE = re.compile(r"\s*(\d{1,3})=(.*)")
_PACKED_DATE = re.compile(r"^(\d{4})\.(\d\d)(\d\d)$")
_PACKED_TIME = re.compile(r"(\d\d?)\.(\d{1,4})")
_STATION, _POINT, _BACKSIGHT = "2", "5", "62"
_DIRECTIONS, _ZENITHS = ("7", "24", "17"), ("8", "25", "18")
_SET_TO_AZIMUTH = math.radians(0.1)
_TEXT_LABELS = ("0", "1", "4", "15", "50", "51", "52", "53", "54", "55")
_LABELS = Parts(
    "label",
    # Descriptions; differences of the faces; weather and constants that the readings already hold.
    harmless=frozenset("0 1 15 16 19 20 30 46 50 53 54 55 56 74".split()),
    moving={
        **dict.fromkeys((*_DIRECTIONS, *_ZENITHS, "9", "10", "11", "49"), "a measurement"),
        **dict.fromkeys(("70", "71", "72", "73"), "an offset"),
        "23": "other units",
        "43": "a scale",
    },
)
_ONCE_IN_A_BLOCK = ("6", "8", "9", "11", "38", "39")
# Label 23's last two digits.
_DISTANCE_UNITS = {"1": "m", "2": "ft"}
_ANGLE_UNITS = {"1": "gon", "2": "dms", "3": "degrees", "4": "mil"}


@dataclass
class _Block:
    label: str
    name: str
    line: int
    values: dict[str, str] = field(default_factory=dict)
    is_damaged: bool = False


def recognise(source: Source) -> bool:
    lines = [line for line in source.head.split("\n", 60)[:60] if line.strip()]
    labels = [found[1] for line in lines if (found := _LINE.match(line))]
    return 2 * len(labels) > len(lines) > 1 and (_STATION in labels or _POINT in labels)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    blocks = [_Block("", "", 1)]

    def gather(line: str) -> None:
        found = _LINE.match(line.strip("\x02\x03\x04"))
        if found is None:
            blocks[-1].is_damaged = True
            raise BadRecordError(
                f"{quoted(line)} is not label=value, so its block cannot be trusted"
            )
        label, value = found[1], found[2].strip()
        if label in (_STATION, _POINT, _BACKSIGHT):
            blocks.append(_Block(label, value, out.line))
        elif label in blocks[-1].values and label in (*_DIRECTIONS, "37"):
            blocks[-1].is_damaged = True
            raise BadRecordError(f"label {label} comes twice for one point, so a name is missing")
        else:
            if label in _ONCE_IN_A_BLOCK and blocks[-1].values.get(label, value) != value:
                out.unused("earlier label", label, effect="another value for the same point")
            blocks[-1].values[label] = value

    out.feed(out.whole_lines(_is_whole), gather)
    if _is_unfinished(blocks, out.was_cut):
        lost = blocks.pop()
        if not out.was_cut:
            out.cut(
                f"within the block of {quoted(lost.name)}, which was left out",
                lost.line,
                point=lost.name,
            )
    reader = _Reader(out, blocks)
    for block in blocks:
        out.line = block.line
        try:
            reader.read(block)
        except BadRecordError as failure:
            out.bad(failure, point=block.name or None)
    return out.finish("geodimeter")


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    label = line.partition("=")[0]
    if "=" in line and label in _TEXT_LABELS:
        return True
    return as_long_as_peers(
        line, [peer for peer in earlier[-500:] if peer.startswith(f"{label}=")], "="
    )


def _is_unfinished(blocks: Sequence[_Block], was_cut: bool) -> bool:
    """The last block stops part-way through the labels that every like block has."""
    last = list(blocks[-1].values)
    peers = [list(block.values) for block in blocks[-200:-1] if block.label == blocks[-1].label]
    peers = [[label for label in peer if label != "0"] for peer in peers]
    is_start = any(len(peer) > len(last) and peer[: len(last)] == last for peer in peers)
    return len(blocks) > 1 and (
        was_cut or (is_start and [x for x in last if x != "0"] not in peers)
    )


def _unit_shown(blocks: Sequence[_Block]) -> str | None:
    """The unit in which zenith angles turn slope distances into the stored coordinates."""
    agree: Counter[str] = Counter()
    station: dict[str, str] = {}
    for block in blocks[:500]:
        station = block.values if block.label == _STATION else station
        with suppress(BadRecordError, KeyError):
            offset = (number(block.values[x], "") - number(station[x], "") for x in ("37", "38"))
            horizontal, slope = math.hypot(*offset), number(block.values["9"], "")
            for unit in ("gon", "degrees", "dms"):
                agree[unit] += (
                    abs(slope * abs(math.sin(angle(block.values["8"], unit, ""))) - horizontal)
                    < 0.003
                )
    (best, most), (_, second) = [*agree.most_common(2), ("", 0), ("", 0)][:2]
    return best if most >= 3 + 2 * second else None


class _Reader:
    def __init__(self, out: Collector, blocks: Sequence[_Block]) -> None:
        self.out, self.log = out, StationLog(out)
        flags = next((block.values["23"] for block in blocks if "23" in block.values), "")
        distance_unit = _DISTANCE_UNITS.get(flags[-2:-1]) or out.source.settings.distance_unit
        if distance_unit is None:
            out.note(
                "unit_assumed",
                "No label 23 gives the units; lengths were read as metres. If not, "
                f"{out.source.setting('distance_unit')}.",
            )
        self.metres = METRES_PER[distance_unit or "m"]
        self.flags = flags[-2:]
        if distance_unit == "ft" and out.source.settings.distance_unit == "us-ft":
            self.metres = METRES_PER["us-ft"]
        elif distance_unit == "ft":
            out.unit_doubt = "foot"
        self.date = ""
        directions, zeniths = (
            [b.values[x] for b in blocks for x in labels if x in b.values]
            for labels in (_DIRECTIONS, _ZENITHS)
        )
        self.unit = _ANGLE_UNITS.get(flags[-1:]) or (
            settle_unit(directions, zeniths, out, 1, _unit_shown(blocks)) if directions else ""
        )

    def read(self, block: _Block) -> None:
        values = Tagged(block.values, _LABELS, block.line)
        self.read_values(block, values)
        if block.is_damaged:
            return
        for label in values.unused():
            text = block.values[label]
            is_idle = not text.strip("+-0.") or (label == "43" and text.rstrip("0.") == "1")
            if is_idle or (label == "23" and text[-2:] == self.flags):
                values.pass_over(label)
        self.out.leftovers.add_unused(values)

    def read_values(self, block: _Block, values: Tagged[str]) -> None:
        log = self.log
        if "51" in values or "52" in values:
            self.read_clock(values)
        if block.label == _STATION:
            log.lose_station()
        if block.is_damaged:
            log.target_height = math.nan
            return
        north, east, height = (self.length(values, label) for label in ("37", "38", "39"))
        if block.label == _STATION:
            log.occupy(block.name, self.length(values, "3"), north=north, east=east, height=height)
        elif "3" in values:
            log.set_instrument_height(self.length(values, "3"))
        if "6" in values:
            log.target_height = math.nan
            log.target_height = self.length(values, "6")
        if block.label == _BACKSIGHT:
            log.orient(block.name, math.nan, self.angle(values, "21"))
            if log.setup:
                log.setup.update(backsight_north=north, backsight_east=east)
                bearing = math.atan2(east - log.setup["east"], north - log.setup["north"])
                # A circle set to the backsight's azimuth makes every direction an azimuth.
                if (
                    abs(math.remainder(bearing - log.setup["backsight_circle"], math.tau))
                    < _SET_TO_AZIMUTH
                ):
                    log.setup["orientation"] = 0.0
        if block.label and any(label in values for label in ("7", "24")):
            self.read_shot(block, values, (north, east, height))
        if block.label == _POINT and ("37" in values or "39" in values):
            log.store(block.name, north, east, height, values.get("4", ""))

    def read_clock(self, values: Mapping[str, str]) -> None:
        """Labels 51 and 52 are packed, as YYYY.MMDD and hh.mmss. They hold until the next."""
        if "51" in values:
            self.date = _PACKED_DATE.sub(r"\1-\2-\3", values["51"])
        time = values.get("52", "")
        if packed := _PACKED_TIME.fullmatch(time):
            digits = packed[2].ljust(4, "0")
            time = f"{packed[1]:0>2}:{digits[:2]}:{digits[2:]}"
        self.out.when = {"clock": f"{self.date} {time}".strip()}

    def read_shot(
        self, block: _Block, values: Tagged[str], place: tuple[float, float, float]
    ) -> None:
        # These repeat the readings that are taken: as a mean of both faces, or as a rise.
        if "8" in values or "25" in values:
            values.pass_over("18", "25", "49")
        values.pass_over("7")
        zenith = self.angle(values, "8" if "8" in values else "25")
        if "8" not in values and "18" in values:
            zenith = (zenith + math.tau - self.angle(values, "18")) / 2
        shot = self.log.shoot(
            block.name,
            # Beside both faces, label 7 is their mean.
            direction=self.angle(values, "24" if "24" in values else "7"),
            direction_face2=self.angle(values, "17"),
            zenith=zenith,
            slope_distance=self.length(values, "9"),
            horizontal_distance=self.length(values, "11"),
            height_difference=self.length(values, "10"),
            kind="backsight" if block.label == _BACKSIGHT else "",
            code=values.get("4", ""),
        )
        if block.label == _POINT:
            set_result(shot, *place)

    def length(self, values: Mapping[str, str], label: str) -> float:
        return optional_number(values.get(label), f"label {label}") * self.metres

    def angle(self, values: Mapping[str, str], label: str) -> float:
        return (
            optional_angle(values.get(label), self.unit, f"label {label}")
            if self.unit
            else math.nan
        )
