"""Chainages as surveyors write them: 150, 1+50, 0+150 or ПК1+50."""

import re
from collections.abc import Mapping

from parsers.numbers import BadRecordError, quoted
from parsers.tables.table import Table

_WITH_PLUS = re.compile(
    r"(?:(?P<picket>пк)|(?P<kilometre>km|км)|pk|ch|sta)?[.: ]*(?P<minus>[-−])?(?P<whole>\d{1,6})"
    r"(?: ?\+ ?(?P<plus>\d{1,3})(?:[.,](?P<decimals>\d{1,9}))?)?",
    re.IGNORECASE,
)


class Chainages:
    """Reads one column of a table.

    The number before a plus counts kilometres if any cell has three digits after its plus, as
    0+050 has. Otherwise, and always after "ПК", it counts hundreds of the column's unit.
    """

    def __init__(self, table: Table, key: str) -> None:
        self._table = table
        self._key = key
        cells = table.column(key).filled if key in table else ()
        written = filter(None, map(_WITH_PLUS.fullmatch, cells))
        self._step = 1000 if any(len(own["plus"] or "") == 3 for own in written) else 100

    def metres(self, values: Mapping[str, str]) -> float:
        """A row's chainage; NaN for an empty cell."""
        table = self._table
        cell = values.get(self._key, "")
        found = _WITH_PLUS.fullmatch(cell)
        if found is None or not (found["plus"] or found["picket"] or found["kilometre"]):
            return table.length(values, self._key)
        step = 100 if found["picket"] else 1000 if found["kilometre"] else self._step
        plus = float(f"{found['plus'] or 0}.{found['decimals'] or 0}")
        if plus >= step:
            raise BadRecordError(f"the chainage {quoted(cell)} has over 100 m after its picket")
        size = int(found["whole"]) * step + plus
        unit = table.usual_unit(self._key)
        # Under a heading in kilometres, what follows the plus is still metres.
        metres_per_unit = 1.0 if unit == "km" else table.metres_per(unit)
        return (-size if found["minus"] else size) * metres_per_unit
