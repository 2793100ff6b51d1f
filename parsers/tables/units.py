"""The unit that a heading, a cell or a title names."""

import re
import unicodedata
from functools import lru_cache

from schemas.units import METRES_PER

LENGTHS: dict[str, float] = {**METRES_PER, "cm": 0.01, "km": 1000.0}
_SPELLINGS = {
    "us-ft": r"u\.?s\.?[ _-]?(?:survey[ _])?f(?:ee|oo)?t|ft[ _]?us|sft|survey feet",
    "ft": r"(?:international |intl?\.? |i)?ft|(?:international )?f(?:ee|oo)t|фут\w*|'|′",
    "mm": r"mm|мм|millimet(?:re|er)s?",
    "cm": r"cm|см|centimet(?:re|er)s?",
    "km": r"km|км|kilomet(?:re|er)s?",
    "m": r"m(?:a?od|ahd|a?m?sl)?|м|m[eè]t(?:re|er|ro)s?|метр\w*|metry",
    "dms": r"dms|d\.?m\.?s\.?|ddd?\.mmss|° ?['′] ?(?:\"|′′|'')",
    "degrees": r"deg|degrees|°",
    "gon": r"gon|grads?",
    "seconds": r"s|sec",
}
UNIT_WORD = "|".join(f"(?:{spelling})" for spelling in _SPELLINGS.values())
_IN_HEADING = re.compile(rf"(?<=[\s,_(\[/])(?:{UNIT_WORD})(?![^\W_])", re.IGNORECASE)
_STATED = r"\W+(?:[^\W\d]+ ){0,3}?" + rf"\(?({UNIT_WORD})(?![^\W_])"
_OF_ALL = re.compile(
    rf"\b(?:units?|co-?ordinates|coords|einheit|koordinaten|одиниці|единицы|координат\w*){_STATED}",
    re.IGNORECASE,
)
_OF_HEIGHTS = re.compile(rf"\b(?:levels|heights|elevations|höhen){_STATED}", re.IGNORECASE)
IN_A_UNIT = re.compile(rf"\b(?:in|en|[вуw]) (?:{UNIT_WORD})(?![^\W_])", re.IGNORECASE)
# "Piles 450 mm" gives a size, and not the unit of the column below it.
A_QUANTITY = re.compile(r"(?<![\w.,-])\d+(?:[.,]\d+)? ?(?:mm|cm|мм|см|ft)(?![^\W_])", re.IGNORECASE)
_FEET = re.compile(rf"(?<![\w.])(?<!\d )({_SPELLINGS['us-ft']}|feet)\b", re.IGNORECASE)


@lru_cache(maxsize=1024)
def unit_named(word: str) -> str | None:
    """
    >>> unit_named("Feet"), unit_named("(US ft)"), unit_named("m AOD"), unit_named("")
    ('ft', 'us-ft', 'm', None)
    """
    word = re.sub(r"(?<=m) ?(?=a?od|ahd|asl)", "", word.casefold().strip("()[] ."))
    return next((unit for unit, known in _SPELLINGS.items() if re.fullmatch(known, word)), None)


def without_unit(heading: str) -> tuple[str, str | None]:
    """A heading less the unit that it names, and that unit.

    >>> without_unit("Northing (ft)"), without_unit("Х, м")
    (('Northing ()', 'ft'), ('Х, ', 'm'))
    """
    text = unicodedata.normalize("NFC", heading)
    found = _IN_HEADING.search(text)
    # A lone s is a unit only at the end: "S. No" is a serial number.
    if found is None or (found[0] in "sS" and text[found.end() :].strip(")] .")):
        return text, None
    if text[: found.end()].upper().endswith("N/S"):
        return text, None
    return text[: found.start()] + text[found.end() :], unit_named(found[0])


def units_in_title(title: str) -> tuple[str | None, str | None]:
    """Of the coordinates and of the heights, where the words above a table state them.

    >>> units_in_title("Coordinates are in mm, levels in m"), units_in_title("Piles 450 mm")
    (('mm', 'm'), (None, None))
    """
    of_all = _OF_ALL.search(title) or _FEET.search(title)
    plan, height = (
        unit if found and (unit := unit_named(found[1])) in LENGTHS else None
        for found in (of_all, _OF_HEIGHTS.search(title))
    )
    return plan, height or plan
