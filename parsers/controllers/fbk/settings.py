"""The field-book commands that say how later numbers are to be read."""

import math
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.numbers import BadRecordError, angle, number, quoted
from schemas.problems import InputError
from schemas.units import METRES_PER

COMMANDS = frozenset(
    "UNIT UNITS HORIZ VERT ANGLE ANGLES SF SCALE CR ATMOS COLLIMATION EDM TEMP PRESS PRESSURE "
    "JOB".split()
)
_DISTANCE_UNITS = {
    **dict.fromkeys(("METER", "METERS", "METRE", "METRES", "METRIC"), "m"),
    **dict.fromkeys(("FOOT", "FEET", "IFOOT", "INTFOOT"), "ft"),
    **dict.fromkeys(("USFOOT", "USFEET", "US"), "us-ft"),
}
_ANGLE_UNITS = {
    "DMS": "dms",
    **dict.fromkeys(("DECDEG", "DEGREES"), "degrees"),
    **dict.fromkeys(("GRAD", "GRADS", "GON", "GONS"), "gon"),
    **dict.fromkeys(("MIL", "MILS"), "mil"),
    **dict.fromkeys(("RAD", "RADIAN", "RADIANS"), "radians"),
}
_VERTICAL_ZEROS = ("ZENITH", "NADIR", "HORIZ", "HORIZON", "HORIZONTAL")
# Curvature is always applied, and the weather counts only after ATMOS ON.
_HARMLESS = ("JOB", "CR", "TEMP", "PRESS", "PRESSURE")
_SWITCHES = {"ATMOS": "a correction for the weather", "COLLIMATION": "a collimation"}
_NULL = ("NULL", "<NULL>")


class Settings:
    def __init__(self, out: Collector) -> None:
        self.out = out
        self.distance_unit: str | None = out.source.settings.distance_unit
        self.angle_unit: str | None = out.source.settings.angle_unit
        self.angles_left = False
        self.vertical_zero = "ZENITH"
        self.scale = 1.0

    def read(self, command: str, words: Sequence[str]) -> None:
        if command in ("UNIT", "UNITS"):
            self._read_units(words)
        elif command in ("HORIZ", "VERT", "ANGLE", "ANGLES"):
            self._read_angles(words)
        elif command in ("SF", "SCALE"):
            self.scale = number("".join(words[-1:]), "the scale factor")
        elif command in _SWITCHES:
            if list(words) != ["OFF"]:
                self.out.unused("command", command, effect=_SWITCHES[command])
        elif command not in _HARMLESS and number("".join(words[-1:]), "the offset"):
            self.out.unused("command", f"{command} {words[0]}", effect="a correction to distances")

    def _read_units(self, words: Sequence[str]) -> None:
        for word in words:
            if word in _ANGLE_UNITS:
                self.angle_unit = _ANGLE_UNITS[word]
            elif word in ("FOOT", "FEET") and self.out.source.settings.distance_unit == "us-ft":
                self.distance_unit = "us-ft"
            elif word in _DISTANCE_UNITS:
                self.distance_unit = _DISTANCE_UNITS[word]
            else:
                raise self._unknown(word)

    def _read_angles(self, words: Sequence[str]) -> None:
        for word in words:
            if word in ("LEFT", "RIGHT"):
                self.angles_left = word == "LEFT"
            elif word in _VERTICAL_ZEROS:
                self.vertical_zero = word
            elif word not in ("ANGLE", "ANGLES"):
                raise self._unknown(word)

    def _unknown(self, word: str) -> InputError:
        message = (
            f"{quoted(word)} is not a known unit or kind of angle, so the numbers after it cannot "
            "be trusted. Correct the line, as in UNITS METER DMS or VERT ANGLE ZENITH."
        )
        return InputError("unit_unknown", message, self.out.source.name, self.out.line)

    def length(self, text: str) -> float:
        if text.upper() in _NULL:
            return math.nan
        if self.distance_unit is None:
            doubt = "No UNITS line gives the unit of length."
            raise self.out.ask("unit_unknown", doubt, "distance_unit", self.out.line)
        if self.distance_unit == "ft":
            self.out.unit_doubt = "foot"
        return number(text, "the length") * METRES_PER[self.distance_unit]

    def angle(self, text: str) -> float:
        if text.upper() in _NULL:
            return math.nan
        if self.angle_unit is None:
            doubt = "No UNITS line gives the angle unit."
            raise self.out.ask("unit_unknown", doubt, "angle_unit", self.out.line)
        value = angle(text, self.angle_unit, "the angle")
        if abs(value) > math.tau + 1e-4:
            raise BadRecordError(f"the angle {quoted(text)} is over a full turn")
        return value

    def turned(self, text: str) -> float:
        """A horizontal angle, clockwise. A negative one is turned the other way."""
        return (-self.angle(text) if self.angles_left else self.angle(text)) % math.tau

    def zenith(self, text: str) -> float:
        reading = self.angle(text)
        if self.vertical_zero == "ZENITH":
            return reading
        zero = math.pi if self.vertical_zero == "NADIR" else math.pi / 2
        return (zero - reading) % math.tau

    def azimuth(self, bearing: str, quadrant: str) -> float:
        """Quadrants 1 to 4 are north-east, south-east, south-west and north-west."""
        size = self.angle(bearing)
        azimuths = {"1": size, "2": math.pi - size, "3": math.pi + size, "4": math.tau - size}
        if quadrant not in azimuths:
            raise BadRecordError(f"the quadrant {quoted(quadrant)} is not 1, 2, 3 or 4")
        return azimuths[quadrant]
