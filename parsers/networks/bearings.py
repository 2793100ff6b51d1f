"""Quadrant bearings, or rhumbs: an angle of up to 90° from north or south, towards east or west."""

import math
import re
from typing import NamedTuple

from parsers.angle_units import typed_angle
from parsers.numbers import BadRecordError, quoted

# English, Ukrainian and Russian. A lone С is north in the first place and east in the second.
# Latin C, X and B are typed for the Cyrillic letters that they look like.
_NORTH = "north|n|пн|північ|север|с|c"
_SOUTH = "south|s|пд|південь|юг|ю"
_EAST = "east|e|е|схід|сх|cx|с|c|восток|в|b"
_WEST = "west|w|захід|зх|запад|з"
_GAP = r"[\s.:/=-]*"
_MERIDIAN = rf"(?:(?P<north>{_NORTH})|{_SOUTH})"
_SIDE = rf"(?:(?P<east>{_EAST})|{_WEST})"
_SIZE = r"(?P<size>\d.*?)"
_FORMS = [
    re.compile(_GAP.join(parts) + r"\.?", re.IGNORECASE)
    for parts in ((_MERIDIAN, _SIZE, _SIDE), (_MERIDIAN, _SIDE, _SIZE), (_SIZE, _MERIDIAN, _SIDE))
]
_CARDINAL = re.compile(r"(?:due )?(?:(n|north)|(e|east)|(s|south)|(w|west))", re.IGNORECASE)
_DECIMAL_MINUTES = re.compile(r"(\d\d?)\s*[°º˚\s-]\s*([0-5]?\d\.\d+)\s*['′’]?")
_BARE = re.compile(r"\d+(?:\.\d*)?")
_DOTTED = re.compile(r"^(\d\d?)\.(\d\d)\.(\d\d)")
# A word processor turns hyphens into these.
_DASHES = str.maketrans("–—−", "---")
_LONGEST = 60


class Bearing(NamedTuple):
    """`size` is the angle from the meridian, as it was typed but with a decimal point."""

    is_north: bool
    is_east: bool
    size: str

    def stated_angle(self) -> float | None:
        """Radians from the meridian; None for a bare number, whose unit is not stated."""
        if _BARE.fullmatch(self.size):
            return None
        if found := _DECIMAL_MINUTES.fullmatch(self.size):
            return math.radians(int(found[1]) + float(found[2]) / 60)
        if (angle := typed_angle(self.size, "the bearing")) is None:
            raise BadRecordError(f"the bearing's angle {quoted(self.size)} is not like 45-30-10")
        return angle

    def azimuth(self, angle: float) -> float:
        """Clockwise from north, for the bearing's angle; both in radians."""
        if angle > math.pi / 2 + 1e-12:
            raise BadRecordError(f"the bearing's angle {quoted(self.size)} is over a right angle")
        from_north = angle if self.is_north else math.pi - angle
        return from_north if self.is_east else -from_north % math.tau


def quadrant_bearing(text: str) -> Bearing | None:
    """None for text that is not one.

    >>> quadrant_bearing("ПдЗх: 45°30,5'")
    Bearing(is_north=False, is_east=False, size="45°30.5'")
    """
    if len(text) > _LONGEST:
        return None
    if found := _CARDINAL.fullmatch(text):
        north, east, south, _ = found.groups()
        return Bearing(not south, bool(east), "0" if north or south else "90°")
    for form in _FORMS:
        if found := form.fullmatch(text.translate(_DASHES)):
            size = _DOTTED.sub(r"\1-\2-\3", found["size"]).replace(",", ".")
            return Bearing(bool(found["north"]), bool(found["east"]), size)
    return None
