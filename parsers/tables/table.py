"""A table whose columns have their meanings: the values of each row, in their units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from parsers.numbers import BadRecordError, quoted
from parsers.source import Source
from parsers.tables.cells import UNCALCULATED, split_unit
from parsers.tables.columns import Column, letter_of
from parsers.tables.headings import Layout
from parsers.tables.sheet import Line, Sheet
from parsers.tables.units import LENGTHS, unit_named
from schemas.list_reading import ListReading
from schemas.units import FEET

_AXIS_OF = {"N": "north", "E": "east", "H": "height"}


@dataclass(eq=False)
class Table:
    """`rows` are those below the header that are to be read. `chosen` gives each key's column.

    `width` is the number of headings, or 0 if there are none. `title` is the words above them.
    """

    source: Source
    sheet: Sheet
    layout: Layout
    rows: list[Line]
    columns: list[Column]
    chosen: dict[str, int]
    width: int = 0
    header_line: int | None = None
    title: str = ""
    left: list[str] = field(default_factory=list)
    # Those that the cells themselves have named so far.
    cell_units: set[str] = field(default_factory=set)

    def __contains__(self, key: str) -> bool:
        return key in self.chosen

    def column(self, key: str) -> Column:
        return self.columns[self.chosen[key]]

    def heading(self, key: str) -> str:
        return self.column(key).label

    def unit(self, key: str) -> str | None:
        """The one that its heading names."""
        return self._units.get(key)

    def values(self, cells: list[str]) -> dict[str, str]:
        """A row's filled cells by their meanings."""
        if any(cells[self.width :]) and self.width and self.chosen.get("code") != self.width - 1:
            raise BadRecordError(f"the row has {len(cells)} cells under {self.width} headings")
        return self.filled(cells)

    def filled(self, cells: list[str]) -> dict[str, str]:
        """The same, whatever the row's width."""
        values = {key: cells[at] for key, at in self._used if at < len(cells) and cells[at]}
        if not self.sheet.delimiter:
            if UNCALCULATED in values.values():
                raise BadRecordError("a formula has no stored value; open the workbook and save it")
            for key in values.keys() & {"code", *self.layout.names}:
                values[key] = str(getattr(values[key], "shown", values[key]))
        return values

    def cell(self, cells: list[str], key: str) -> str | None:
        """One cell of a row that may be damaged; None if it is empty or missing."""
        at = self.chosen.get(key, len(cells))
        return str(getattr(cells[at], "shown", cells[at])) or None if at < len(cells) else None

    def number(self, values: Mapping[str, str], key: str) -> float:
        """NaN for an empty cell."""
        return self.sheet.number(values[key], key.replace("_", " ")) if key in values else math.nan

    def length(self, values: Mapping[str, str], key: str, usual: str | None = None) -> float:
        """In metres. Its unit is the cell's own, the heading's, `usual` or the setting's."""
        if key not in values:
            return math.nan
        unit = self.unit(key)
        unit = unit if unit in LENGTHS else usual or self.source.settings.distance_unit or "m"
        return self.metres(values[key], self.metres_per(str(unit)), key, key.replace("_", " "))

    def metres(self, cell: str, metres_per_unit: float, key: str, what: str) -> float:
        """A cell's length, in the unit that it names itself if it does."""
        if cell[-1:].isdigit() and not cell[0].isalpha():
            return self.sheet.number(cell, what) * metres_per_unit
        text, word, axis = split_unit(cell)
        if axis and _AXIS_OF[axis] != key:
            raise BadRecordError(f"{what} {quoted(cell)} is marked as {_AXIS_OF[axis]}")
        if (unit := unit_named(word)) is not None:
            self.cell_units.add(unit)
            # Under a heading in US feet, "ft" means those.
            is_same = unit == "ft" and metres_per_unit == LENGTHS["us-ft"]
            metres_per_unit = metres_per_unit if is_same else self.metres_per(unit)
        return self.sheet.number(text, what) * metres_per_unit

    def metres_per(self, unit: str) -> float:
        """A setting says which foot is meant by "feet"."""
        setting = self.source.settings.distance_unit
        return LENGTHS[setting if unit == "ft" and setting in FEET else unit]

    def reading(self, unit: str | None = None, axis_order: str | None = None) -> ListReading:
        """How it was read, for the user to check."""
        columns = {
            key: own.heading.text or f"column {letter_of(at)}"
            for key, at in sorted(self._used, key=lambda item: item[1])
            for own in [self.columns[at]]
        }
        return ListReading(
            sheet=self.sheet.title or None,
            header_line=self.header_line,
            columns=columns,
            unit=unit,
            axis_order=axis_order,
            left=self.left,
        )

    def usual_unit(self, key: str) -> str:
        """The unit that `length` takes for a key whose cells name none."""
        unit = self.unit(key)
        return str(unit) if unit in LENGTHS else self.source.settings.distance_unit or "m"

    @cached_property
    def _used(self) -> list[tuple[str, int]]:
        return [item for item in self.chosen.items() if item[0] not in self.layout.harmless]

    @cached_property
    def _units(self) -> dict[str, str | None]:
        return {key: self.columns[at].heading.unit for key, at in self.chosen.items()}
