"""A total station's GSI blocks: stations, shots, coordinates and codes."""

import cmath
import math
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.optical.gsi.station_codes import names_something, station_codes
from parsers.optical.gsi.values import Values
from parsers.optical.gsi.words import SIGHT, Block, Words, filled_text, text
from parsers.optical.station_log import StationLog, set_result
from schemas.problems import counted
from schemas.tables import Row

_STATION_WORDS = {"north": "85", "east": "84", "height": "86"}
# Wild's code for a new target height, beside code 2 for a station.
_TARGET_HEIGHT_CODE = "3"
# Metres.
_SAME_STATION = 0.05


class TotalStation:
    def __init__(self, out: Collector, values: Values, blocks: Sequence[Block]) -> None:
        self.out = out
        self.values = values
        self.log = StationLog(out)
        self.station_codes = station_codes(blocks, out)
        sound = [block.words for block in blocks if block.words]
        self._has_shots = any(not SIGHT.isdisjoint(words) for words in sound)
        self._has_coded_heights = "2" in self.station_codes and not any("87" in w for w in sound)
        self._codes_follow = _codes_follow_points(sound, self.station_codes)
        self._code = ""
        self._last_rows: list[Row] = []
        # A point with an instrument height, which is a station if a shot comes next.
        self._possible_station: tuple[str, float, Row] | None = None
        self._is_sighting = False
        self._height_changes: list[int] = []

    def read_code_block(self, words: Words) -> None:
        code = text(words, "41")
        if code in self.station_codes and names_something(words):
            self._read_station_block(text(words, "42"), self.values.length(words, "43"))
        elif code == _TARGET_HEIGHT_CODE and self._has_coded_heights and "42" in words:
            self.log.target_height = self.values.length(words, "42")
        elif self._codes_follow and self._last_rows:
            for row in self._last_rows:
                row["code"] = f"{row['code']} {code}".strip()
        else:
            self._code = f"{self._code} {code}".strip()

    def read_measurement(self, name: str, words: Words) -> None:
        length = self.values.length
        held = words.keys()
        has_station = "84" in held or "85" in held
        # A station's own line may hold the circle reading that it was oriented to.
        is_shot = "22" in held or "31" in held
        is_shot |= "21" in held and ("32" in held or not has_station)
        place = [length(words, "82"), length(words, "81"), length(words, "83")]
        if "87" in held:
            self.log.target_height = length(words, "87")
        if has_station and not self._has_shots and "88" not in held:
            place = [length(words, index) for index in _STATION_WORDS.values()]
        elif has_station:
            self._read_station(name, words, is_shot)
            if not is_shot and "81" not in held:
                return
        elif not is_shot and not self._is_point(name, words, place):
            return
        code = filled_text(words, "71") or filled_text(words, "41")
        if self._code not in ("", code):
            code = f"{code} {self._code}" if code else self._code
        self._code = ""
        self._last_rows = []
        if is_shot:
            # An instrument writes zeros for coordinates that it could not compute.
            if place[0] == place[1] == 0:
                place = [math.nan] * 3
            self._read_shot(name, words, code, place)
            if "81" not in held:
                return
        self.log.store(name, place[0], place[1], place[2], code)
        self._last_rows.append(self.out.points[-1])

    def finish(self) -> None:
        if self._code:
            self.out.unused("code with no point", self._code)
        if self._height_changes:
            self.out.warn(
                "station_unmarked",
                f"The instrument height changes {counted(len(self._height_changes), 'time')} with "
                "no station record. The shots were kept on the station before. If the instrument "
                "moved, their points are wrong: add a line with the station's words 11 and 88.",
                self._height_changes[0],
            )

    def _read_station_block(self, name: str, instrument_height: float) -> None:
        setup = self.log.setup
        if setup is None or setup["name"] != name or self._is_sighting:
            self._occupy(name, instrument_height)
        elif not math.isnan(instrument_height):
            # The station's coordinates came just before, and still hold.
            self.log.set_instrument_height(instrument_height)

    def _is_point(self, name: str, words: Words, place: Sequence[float]) -> bool:
        """For a block with no shot and no station coordinates. It may still mark a station."""
        self._possible_station = None
        has_place = "81" in words or "82" in words
        if "88" not in words:
            if not has_place and not words.keys() & {"83", "87"} and name:
                self.out.unused("point with no measurement", name)
            return has_place or "83" in words
        height = self.values.length(words, "88")
        setup = self.log.setup
        if has_place:
            self._possible_station = (name, height, dict(zip(_STATION_WORDS, place, strict=True)))
        elif not name or (setup and name == setup["name"] and not self._is_sighting):
            self.log.set_instrument_height(height)
        else:
            level = self.values.length(words, "86") if "86" in words else place[2]
            known = {"height": level}
            if setup and name == setup["name"]:
                known = {key: setup.get(key, math.nan) for key in _STATION_WORDS}
            self._occupy(name, height, **known)
        return has_place

    def _read_station(self, name: str, words: Words, is_shot: bool) -> None:
        place = {key: self.values.length(words, index) for key, index in _STATION_WORDS.items()}
        setup = self.log.setup
        name = filled_text(words, "16") or ("" if is_shot else name)
        height = self.values.length(words, "88")
        # A shot can carry its station's words too; only a change starts a new setup.
        if is_shot and setup and name in ("", setup["name"]):
            moves = (abs(setup.get(key, math.inf) - value) for key, value in place.items())
            if not any(move > 0 for move in moves):
                return
            if "north" not in setup and not self._is_sighting:
                setup.update(place, orientation=0.0)
                return
        if math.isnan(height) and setup and name == setup["name"] and not self._is_sighting:
            height = self.log.instrument_height
        self._occupy(name, height, orientation=0.0, **place)

    def _occupy(self, name: str, instrument_height: float, **values: float) -> None:
        self.log.occupy(name, instrument_height, **values)
        self._possible_station = None
        self._is_sighting = False

    def _read_shot(self, name: str, words: Words, code: str, place: Sequence[float]) -> None:
        length = self.values.length
        if self._possible_station:
            station, height, known = self._possible_station
            self._occupy(station, height, **known)
        sight = {
            "direction": self.values.angle(words, "21"),
            "zenith": self.values.angle(words, "22"),
            "slope_distance": length(words, "31"),
            "horizontal_distance": length(words, "32"),
            # From mark to mark: the instrument has applied both heights.
            "height_difference": length(words, "33"),
        }
        if not (sight["slope_distance"] > 0 or sight["horizontal_distance"] > 0):
            sight["height_difference"] = math.nan
        if "88" in words:
            self._read_instrument_height(length(words, "88"), sight, place)
        heights = self.log.instrument_height + self.log.target_height
        if "33" not in words and self.log.setup and math.isnan(heights + sight["zenith"]):
            sight["height_difference"] = place[2] - self.log.setup.get("height", math.nan)
        shot = self.log.shoot(name, None, False, code=code, **sight)
        set_result(shot, *place)
        self._last_rows.append(shot)
        self._is_sighting = True

    def _read_instrument_height(self, height: float, sight: Row, place: Sequence[float]) -> None:
        """On a shot. In a file with no station records, a change is all that shows a move."""
        if self._is_sighting and abs(height - self.log.instrument_height) > 0:
            if self.log.setup is None:
                self.log.lose_station()
            elif not _is_from(self.log.setup, sight, place):
                self._height_changes.append(self.out.line)
        if self.log.setup and math.isnan(self.log.setup["instrument_height"]):
            self.log.set_instrument_height(height)
        self.log.instrument_height = height


def _is_from(setup: Row, sight: Row, place: Sequence[float]) -> bool:
    """Whether the coordinates stored with a shot were computed from this station."""
    reach = sight["slope_distance"] * math.sin(sight["zenith"])
    station = complex(setup.get("north", math.nan), setup.get("east", math.nan))
    computed = station + reach * cmath.exp(1j * sight["direction"])
    return bool(abs(computed - complex(place[0], place[1])) < _SAME_STATION)


def _codes_follow_points(blocks: Sequence[Words], stations: set[str]) -> bool:
    """An instrument stores a code before its point or after it. The file's two ends show which."""
    is_code = [
        "11" not in words
        for words in blocks
        if "21" in words or "81" in words or ("41" in words and text(words, "41") not in stations)
    ]
    return bool(is_code) and is_code[-1] and not is_code[0]
