"""Angles as people type them, and the unit of those that a file leaves bare."""

import math
import re
from collections.abc import Callable, Sequence
from statistics import median

from parsers.collector import Collector
from parsers.numbers import BadRecordError, angle, quoted

_SEXAGESIMAL = re.compile(
    r"([-+−]?)(\d{1,3})\s*[°º˚dD:\s-]\s*(\d{1,2})(?:\s*['′’‘`´mM:\s-]\s*(\d{1,2}(?:[.,]\d+)?))?\s*[\"″”“'′’sS]{0,2}$"
)
_WITH_UNIT = re.compile(r"([-+]?\d+(?:[.,]\d+)?)\s*(g|gon|grad|°|deg)$", re.IGNORECASE)
_BARE = re.compile(r"[-+]?\d+(?:\.(\d*))?$")
_HEMISPHERE = re.compile(r"([NSEW]?)\s*(.*?)\s*([NSEW]?)$")
# The chance that decimal fractions all happen to look like minutes and seconds.
_BY_CHANCE = 1e-4


def typed_angle(text: str, what: str) -> float | None:
    """Radians for an angle that shows its own unit; None for a bare number.

    >>> [round(math.degrees(typed_angle(t, "")), 4) for t in ("40°49'46\\"", "40-49-46", "50g")]
    [40.8294, 40.8294, 45.0]
    """
    if found := _WITH_UNIT.match(text):
        unit = "gon" if found[2][0] in "gG" else "degrees"
        return angle(found[1].replace(",", "."), unit, what)
    if found := _SEXAGESIMAL.match(text):
        minutes, seconds = int(found[3]), float((found[4] or "0").replace(",", "."))
        if minutes > 59 or seconds >= 60:
            raise BadRecordError(f"{what} {quoted(text)} has over 59 minutes or seconds")
        size = math.radians(int(found[2]) + minutes / 60 + seconds / 3600)
        return -size if found[1] in ("-", "−") else size
    return None


def latitude_or_longitude(text: str, what: str, number: Callable[[str, str], float]) -> float:
    """In radians, with or without its hemisphere's letter. A bare `number` is decimal degrees."""
    found = _HEMISPHERE.match(text)
    before, text, after = found.groups() if found else ("", text, "")
    value = typed_angle(text, what)
    value = math.radians(number(text, what)) if value is None else value
    return -abs(value) if before + after in ("S", "W") else value


def may_be_packed(text: str) -> bool:
    """Whether a bare number could be DD.MMSS as well as decimal degrees.

    >>> [may_be_packed(text) for text in ("45.3010", "45.3075", "45.5", "45.00", "45-30-10")]
    [True, False, False, False, False]
    """
    digits = bare[1] or "" if (bare := _BARE.match(text)) else ""
    return len(digits) > 1 and int(digits) > 0 and digits[0] < "6" and digits[2:3] < "6"


def settle_unit(
    directions: Sequence[str],
    zeniths: Sequence[str],
    out: Collector,
    line: int,
    proven: str | None = None,
) -> str:
    """The unit of bare angles, from the setting, a proof by coordinates, or their values."""
    if known := out.source.settings.angle_unit or proven:
        return known
    bare = [found for text in (*directions, *zeniths) if (found := _BARE.match(text))]
    sizes = [abs(float(found[0])) for found in bare]
    pairs = [part for found in bare for part in _digit_pairs(found[1] or "")]
    unpackable = sum(int(pair) > 59 for pair in pairs)
    # One odd value among many is a slip of the pen, not another unit.
    slips = len(bare) // 50
    unit = None
    if sum(360 < size <= 400 for size in sizes) > slips:
        unit = "gon"
    elif unpackable <= slips and 0.6 ** sum(pair != "00" for pair in pairs) < _BY_CHANCE:
        unit = "dms"
    elif unpackable > slips:
        unit = _unit_of_level_sights([float(text) for text in zeniths if _BARE.match(text)])
    assignment = 'angle_unit = "dms", "degrees" or "gon" (with no job, --angle-unit)'
    if unit is None:
        doubt = "The file does not state its angle unit, and its values do not settle it."
        raise out.ask("unit_unknown", doubt, assignment, line)
    out.warn(
        "unit_inferred",
        f'The file does not state its angle unit; its values show "{unit}". To confirm or change '
        f"that, {out.source.setting(assignment)}.",
        line,
    )
    return unit


def _digit_pairs(fraction: str) -> list[str]:
    return [pair.ljust(2, "0") for pair in (fraction[:2], fraction[2:4]) if pair]


def _unit_of_level_sights(zeniths: Sequence[float]) -> str | None:
    """Two faces add up to a full turn; failing that, most sights are near the horizontal."""
    first, second = [z for z in zeniths if z < 180], [z for z in zeniths if z > 200]
    for unit, turn in (("gon", 400), ("degrees", 360)):
        if second and any(abs(second[0] + z - turn) < 0.05 for z in first):
            return unit
    for unit, level in (("gon", 100), ("degrees", 90)):
        if len(first) >= 5 and abs(median(first) - level) < 2.5:
            return unit
    return None
