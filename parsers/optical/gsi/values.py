"""The lengths and angles in GSI's words, each in the unit that its own head gives."""

import math
from collections import Counter
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.numbers import BadRecordError, angle, number, quoted
from parsers.optical.gsi.words import STANDARD_WIDTHS, Block, Words
from schemas.limits import MAX_MAGNITUDE
from schemas.units import METRES_PER, RADIANS_PER

# Whether it is in feet, and the decimals that the digits hold.
_LENGTHS = {"0": (False, 3), "1": (True, 3), "6": (False, 4), "7": (True, 4), "8": (False, 5)}
_ANGLES = {"2": ("gon", 5), "3": ("degrees", 5), "4": ("dms", 5), "5": ("mil", 4)}
_COORDINATES = ("81", "82", "83", "84", "85", "86")
# A width that comes this often is the format file's, and no accident.
_REPEATED = 3


class Values:
    def __init__(self, out: Collector, blocks: Sequence[Block]) -> None:
        self.out = out
        unit = out.source.settings.distance_unit
        self._foot = METRES_PER["us-ft" if unit == "us-ft" else "ft"]
        self._must_ask_foot = unit is None
        self._sound = [block.words for block in blocks if block.words]
        self._widths: dict[str, Counter[int]] = {}
        self._is_padded = any(
            word[2:4] == "00" for words in self._sound[:50] for word in words.values()
        )
        self._usual_units: dict[bool, str] = {}

    def length(self, words: Words, index: str) -> float:
        """In metres; NaN if the word is missing or has no value."""
        if index not in words or (data := self._data(word := words[index], index)) is None:
            return math.nan
        unit = word[0]
        if unit == ".":
            unit = self._unstated_length_unit(index)
        if unit not in _LENGTHS:
            raise BadRecordError(f"word {index} has no unit of length")
        is_feet, places = _LENGTHS[unit]
        value = _number(data, places, index)
        return value * self._feet() if is_feet else value

    def angle(self, words: Words, index: str) -> float:
        """In radians; NaN if the word is missing or has no value."""
        if index not in words or (data := self._data(word := words[index], index)) is None:
            return math.nan
        digit = word[0]
        if digit in _ANGLES:
            unit, places = _ANGLES[digit]
        elif any(other.get(index, ".")[0] in _ANGLES for other in self._sound[:50]):
            raise BadRecordError(f"word {index} has no unit of angle")
        elif stated := self.out.source.settings.angle_unit:
            unit, places = stated, 4 if stated == "mil" else 5
        else:
            doubt = f"Word {index} does not give its unit of angle."
            raise self.out.ask("unit_unknown", doubt, "angle_unit", self.out.line)
        if unit != "dms":
            return _number(data, places, index) * RADIANS_PER[unit]
        return angle(_with_point(data, places), unit, f"word {index}")

    def _feet(self) -> float:
        if self._must_ask_foot:
            self._must_ask_foot = False
            self.out.unit_doubt = "foot"
            remedy = self.out.source.setting('distance_unit = "ft" or "us-ft"')
            message = f"Feet were taken as 0.3048 m. To say which foot, {remedy}."
            self.out.warn("foot_assumed", message, self.out.line)
        return self._foot

    def _unstated_length_unit(self, index: str) -> str:
        """A coordinate is written like the others. Anything else is typed, to three decimals."""
        is_coordinate = index in _COORDINATES
        if is_coordinate not in self._usual_units:
            like = _COORDINATES if is_coordinate else ("31", "32", *_COORDINATES)
            units = (words[key][0] for words in self._sound for key in like if key in words)
            unit = next((unit for unit in units if unit in _LENGTHS), "0")
            thousandths = "1" if _LENGTHS[unit][0] else "0"
            self._usual_units[is_coordinate] = unit if is_coordinate else thousandths
        return self._usual_units[is_coordinate]

    def _data(self, word: str, index: str) -> str | None:
        """The sign and the digits."""
        digits = word[2:]
        if not digits or digits.endswith("--"):
            return None
        if not digits.isdigit():
            digits = digits.lstrip().replace(",", ".")
            if not digits.replace(".", "", 1).isdigit():
                raise BadRecordError(f"word {index} {quoted(word[1:])} is not a number")
        elif len(digits) not in STANDARD_WIDTHS and self._is_padded and digits.strip("0"):
            self._check_width(index, len(digits))
        return word[1] + digits

    def _check_width(self, index: str, width: int) -> None:
        """A digit lost on the cable makes a number ten times too small."""
        if index not in self._widths:
            self._widths[index] = Counter(len(w[index]) - 2 for w in self._sound if index in w)
        widths = self._widths[index]
        if widths[width] >= _REPEATED:
            return
        for usual, count in widths.most_common(2):
            if usual != width and count >= widths[width]:
                raise BadRecordError(f"word {index} has {width} digits, and elsewhere {usual}")
        if widths[width] == 1:
            self.out.warn(
                "odd_width",
                f"Word {index} has {width} digits, not 8 or 16, and was read as it stands. Check "
                "that no digit was lost.",
                self.out.line,
            )


def _number(data: str, places: int, index: str) -> float:
    """`data` is a sign and digits, with `places` decimals unless it has a point of its own."""
    if data[1:].isdecimal() and abs(value := float(f"{data}e-{places}")) < MAX_MAGNITUDE:
        return value
    return number(_with_point(data, places), f"word {index}")


def _with_point(data: str, places: int) -> str:
    """
    >>> _with_point("-0012", 3), _with_point("+001.25", 3)
    ('-0.012', '+1.25')
    """
    whole, point, fraction = data[1:].partition(".")
    if not point:
        whole, fraction = whole[:-places], whole[-places:].zfill(places)
    return f"{data[0]}{whole.lstrip('0') or 0}.{fraction}"
