"""A block's attributes: its name, its level and its code."""

import re
from dataclasses import dataclass
from typing import Any

from schemas.units import METRES_PER

_NAME_TAGS = (
    *("NAME", "POINT", "PNT", "PT", "PT#", "ID", "NUMBER", "NO", "NUM", "НАЗВА", "НОМЕР"),
    *("PILE", "MARK", "REF", "LABEL", "TAG", "ИМЯ", "№"),
)
# As in PILE_NO and POINTNAME.
_COMPOUND_NAME = re.compile(
    r"(?:PILE|POINT|PNT|PT|COL|COLUMN)[-_ ]?(?:NAME|NO|NR|NUM|NUMBER|ID|REF)"
)
_LEVEL_TAG = re.compile(
    r"(?:(?:PILE|POINT|PT|DESIGN)[-_ ]?)?(?:(?:TOP|CUT[-_ ]?OFF)(?:[-_ ]?(?:LEVEL|ELEV|EL|RL))?"
    r"|LEVEL|LVL|EL|ELEV|ELEVATION|RL|Z|H|HEIGHT|TOC|ВІДМІТКА|ПОЗНАЧКА|ВИСОТА|ОТМЕТКА|ОТМ|ВЫСОТА)"
)
_LEVEL_VALUE = re.compile(r"(?:[^\W\d]+[.:=\s]*)?([-+±−]?)\s?(\d+)(?:[.,](\d+))?\s?([mм]?)")
_MEASURE = re.compile(r"[-+±−]?\d+[.,]\d{2,}")
_NO_VALUE = ("", "-", "?")


@dataclass(frozen=True)
class Attributes:
    name: str = ""
    # Under a tag that says it is the name, rather than the only attribute that there is.
    is_declared: bool = False
    levels: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()


def read_attributes(insert: Any) -> Attributes:
    values = {
        attribute.dxf.tag.upper(): value
        for attribute in insert.attribs
        if (value := attribute.plain_text().strip()) not in _NO_VALUE
    }
    levels = tuple(values.pop(tag) for tag in list(values) if _LEVEL_TAG.fullmatch(tag))
    tags = [tag for tag in _NAME_TAGS if tag in values]
    tags = [*filter(_COMPOUND_NAME.fullmatch, values), *tags]
    if tags:
        name = values.pop(tags[0])
        return Attributes(name, True, levels, tuple(values))
    if len(values) == 1 and not _MEASURE.fullmatch(only := next(iter(values.values()))):
        return Attributes(only, False, levels)
    return Attributes("", False, levels, tuple(values))


def level_in_metres(typed: str, metres: float) -> float | None:
    """None if it is no number or its unit is in doubt. `metres` is the drawing's unit.

    A drawing in millimetres writes its levels in metres, with decimals. A whole number there
    could be either.

    >>> level_in_metres("-1,250", 0.001), level_in_metres("1250", 0.001)
    (-1.25, None)
    """
    found = _LEVEL_VALUE.fullmatch(typed)
    if found is None:
        return None
    sign, whole, decimals, unit = found.groups()
    value = float(f"{whole}.{decimals or 0}") * (-1 if sign in ("-", "−") else 1)
    if unit or value == 0:
        return value
    if metres in METRES_PER.values() and metres > 0.3:
        return value * metres
    is_metric = metres in (0.001, 0.01, 0.1)
    # No site is 9 km up, so a larger number is not in metres.
    return value if is_metric and len(decimals or "") >= 2 and abs(value) < 9000 else None
