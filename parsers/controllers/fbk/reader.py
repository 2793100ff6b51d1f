"""A field book's points, setups and shots (Autodesk Civil 3D, Survey Command Language)."""

import math
import re
from collections.abc import Callable, Sequence

from parsers.collector import Collector, as_long_as_peers
from parsers.controllers.fbk import settings
from parsers.numbers import BadRecordError, number
from parsers.optical.station_log import StationLog
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.tables import Row

Words = Sequence[str]

# Text in quotes, a comment to the end of the line, or a word.
_WORD = re.compile(r'"[^"]*"?|!.*|[^\s"]+')
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")
_SIGNATURE = re.compile(
    r'^[ \t]*(?:NEZ|NE SS|NE|(?:AD|F1|F2|ZD|BD)(?: V[AD])?)[ \t]+(?:"[^"\n]*"|[^\s,]+)'
    r"(?:[ \t]+-?[\d.]+){2}",
    re.MULTILINE | re.IGNORECASE,
)
_SHOTS = ("AD", "F1", "F2", "DD", "ZD", "BD")
# They join points into lines, and make none.
_LINEWORK = frozenset("BEG BEGIN END CONT C3 PC CLOSE CRV MCS MCE POINT RT START FIG XC".split())
_COMMANDS = {*_SHOTS, *_LINEWORK, *settings.COMMANDS, *"NE NEZ STN BS AZ B PRISM NOTE".split()}
_COMMENT = ("!", "/", "\x1a")


def recognise(source: Source) -> bool:
    if _SIGNATURE.search(source.head) is None:
        return False
    lines = (line.split() for line in source.head.split("\n", 500)[:500])
    firsts = [words[0].upper() for words in lines if words and not words[0].startswith(_COMMENT)]
    # A point list may have points named F1 or NE, but not little else.
    is_book = not {"UNIT", "UNITS", "STN", "NEZ"}.isdisjoint(firsts) or "NE SS" in source.head
    return is_book and 2 * sum(word in _COMMANDS for word in firsts) > len(firsts)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    out.date_order = "month-day-year"
    out.feed(out.whole_lines(_is_whole), _Reader(out).read_line)
    return out.finish("fbk")


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    text = " ".join(line.split())
    command = text.partition(" ")[0]
    if text.startswith(_COMMENT) or command.upper() in _LINEWORK:
        return True
    if text.endswith('"') and text.count('"') % 2 == 0:
        return True
    peers = [" ".join(peer.split()) for peer in earlier[-200:]]
    return as_long_as_peers(text, [peer for peer in peers if peer.startswith(text[:3])], " ")


def _unquoted(word: str) -> str:
    return word.strip('"').strip()


class _Reader:
    def __init__(self, out: Collector) -> None:
        self.out = out
        self.log = StationLog(out)
        self.settings = settings.Settings(out)
        self.places: dict[str, tuple[float, float, float]] = {}
        self.azimuths: dict[tuple[str, str], float] = {}
        self.backsight = ""
        self.circle = math.nan
        # Whether the setup's directions are azimuths for now, and not readings of its circle.
        self.on_azimuths = False
        self.has_shots = False
        self.date = ""
        self.untimed: Row | None = None
        self.handlers: dict[str, Callable[[str, Words], None]] = {
            "NE": self.read_point,
            "NEZ": self.read_point,
            "STN": self.read_station,
            "BS": self.read_backsight,
            "AZ": self.read_azimuth,
            "B": self.read_azimuth,
            "PRISM": self.read_prism,
            **dict.fromkeys(_SHOTS, self.read_shot),
        }

    def read_line(self, line: str) -> None:
        if line.lstrip().startswith(_COMMENT):
            self.read_comment(line.lstrip()[1:].strip())
            return
        first, *words = (word for word in _WORD.findall(line) if word[0] != "!")
        command = first.upper()
        # Autodesk's own manual writes F1VA as well as F1 VA.
        if command[:2] in _SHOTS and command[2:] in ("VA", "VD"):
            words.insert(0, command[2:])
            command = command[:2]
        self.untimed = None
        if command in self.handlers:
            self.handlers[command](command, words)
        elif command in settings.COMMANDS:
            self.settings.read(command, [word.upper() for word in words])
        elif command in _LINEWORK or command == "NOTE":
            self.out.unused("command", command)
        else:
            self.out.unknown(first)

    def read_comment(self, text: str) -> None:
        """Carlson's export keeps in comments its scale, and the time of the shot before."""
        if re.match(r"DT\d", text):
            self.date = text[2:]
        elif re.match(r"TM\d", text):
            self.out.when = {"clock": f"{self.date} {text[2:]}".strip()}
            if self.untimed is not None:
                self.untimed.update(self.out.when)
            self.untimed = None
        elif text.startswith("TS Scale:"):
            self.settings.scale = number(text.partition(":")[2], "the scale factor")
        elif text.strip("!-=* "):
            self.out.unused("comment", "!")

    def split(self, words: Words, count: int) -> tuple[str, Words, str]:
        """A point's name, its `count` values, and its description."""
        if words:
            self.out.point = _unquoted(words[0])
        if len(words) <= count:
            raise BadRecordError(f"it needs a point's name and {count} values")
        rest = words[count + 1 :]
        if rest and rest[0].startswith('"'):
            self.report_extra(rest[1:])
            rest = rest[:1]
        return _unquoted(words[0]), words[1 : count + 1], " ".join(map(_unquoted, rest))

    def report_extra(self, words: Words) -> None:
        if words:
            self.out.unused("extra text", " ".join(map(_unquoted, words)))

    def read_point(self, command: str, words: Words) -> None:
        if words and words[0].upper() == "SS":
            words = words[1:]
        if len(words) == 3 and not any(word.strip("0.") for word in words):
            self.out.unused("nameless point at zero in command", command)
            return
        has_height = command == "NEZ" or (len(words) > 3 and _NUMBER.fullmatch(words[3]))
        name, values, code = self.split(words, 3 if has_height else 2)
        north, east, height = [*map(self.settings.length, values), math.nan][:3]
        self.places[name] = (north, east, height)
        self.log.store(name, north, east, height, code)

    def read_station(self, command: str, words: Words) -> None:
        self.log.lose_station()
        self.backsight = ""
        self.circle = math.nan
        self.on_azimuths = self.has_shots = False
        has_height = len(words) > 1 and words[1][0] in "0123456789.-+"
        name, values, _ = self.split(words, int(has_height))
        instrument_height = self.settings.length(values[0]) if values else math.nan
        north, east, height = self.places.get(name, (math.nan,) * 3)
        self.log.occupy(name, instrument_height, north=north, east=east, height=height)

    def read_backsight(self, command: str, words: Words) -> None:
        """The circle reads zero on it unless a reading follows."""
        has_circle = len(words) > 1 and not words[1].startswith('"')
        try:
            self.backsight, values, _ = self.split(words, int(has_circle))
            self.circle = self.settings.turned(values[0]) if values else 0.0
        except BadRecordError:
            self.log.lose_station()
            raise
        self.orient(on_azimuths=False)

    def orient(self, on_azimuths: bool) -> None:
        self.on_azimuths = on_azimuths
        self.has_shots = False
        if on_azimuths:
            self.log.orient("", 0.0, 0.0)
        elif self.log.setup is not None:
            azimuth = self.azimuths.get((self.log.setup["name"], self.backsight), math.nan)
            self.log.orient(self.backsight, azimuth, self.circle)

    def read_azimuth(self, command: str, words: Words) -> None:
        """AZ and B give the direction to a backsight that has no coordinates."""
        end, values, _ = self.split(words[1:], 1 if command == "AZ" else 2)
        start = _unquoted(words[0])
        azimuth = (
            self.settings.angle(*values) if command == "AZ" else self.settings.azimuth(*values)
        )
        self.azimuths[start, end] = azimuth
        self.azimuths[end, start] = (azimuth + math.pi) % math.tau
        if self.backsight in (start, end) and not self.has_shots:
            self.orient(on_azimuths=False)

    def read_prism(self, command: str, words: Words) -> None:
        if words and words[0].upper() in ("CONSTANT", "CONST", "OFFSET"):
            self.settings.read(command, [word.upper() for word in words])
            return
        self.log.target_height = math.nan
        self.log.target_height = self.settings.length("".join(words[:1]))
        self.report_extra(words[1:])

    def read_shot(self, command: str, words: Words) -> None:
        vertical = words[0].upper() if words and words[0].upper() in ("VA", "VD") else ""
        angles = 2 if command == "BD" else 1
        name, values, code = self.split(words[bool(vertical) :], angles + 1 + bool(vertical))
        measures = self.distances(vertical, values[angles:])
        direction = self.direction(command, values[:angles])
        # Without a zenith angle, nothing else would show the face.
        if command == "F2" and math.isnan(measures.get("zenith", math.nan)):
            direction = (direction - math.pi) % math.tau
        if (command in ("ZD", "BD")) != self.on_azimuths:
            self.orient(not self.on_azimuths)
        if self.log.setup is not None:
            scale = self.log.setup.setdefault("scale", self.settings.scale)
            # Carlson's scale changes a little with every shot.
            if abs(scale - self.settings.scale) > 5e-6:
                if self.has_shots:
                    self.orient(self.on_azimuths)
                self.log.setup["scale"] = self.settings.scale
        self.untimed = self.log.shoot(name, direction=direction, code=code, **measures)
        self.has_shots = True

    def direction(self, command: str, values: Words) -> float:
        if command == "BD":
            return self.settings.azimuth(*values)
        if command == "ZD":
            return self.settings.angle(values[0])
        if command == "DD":
            # A deflection is turned from the line of the backsight, carried on past the station.
            return (self.circle + math.pi + self.settings.turned(values[0])) % math.tau
        return self.settings.turned(values[0])

    def distances(self, vertical: str, values: Words) -> Row:
        """The distance is a slope one with VA, and otherwise horizontal."""
        distance = self.settings.length(values[0])
        if vertical == "VA":
            return {"slope_distance": distance, "zenith": self.settings.zenith(values[1])}
        if not vertical:
            return {"horizontal_distance": distance}
        # From the telescope to the prism; or from mark to mark, where neither has a height.
        heights = (self.log.instrument_height, self.log.target_height)
        to_marks = 0.0 if all(map(math.isnan, heights)) else heights[0] - heights[1]
        rise = self.settings.length(values[1]) + to_marks
        return {"horizontal_distance": distance, "height_difference": rise}
