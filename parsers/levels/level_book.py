"""An optical level's book: backsights, intermediate sights and foresights, typed as a table."""

import math
from collections.abc import Set

from parsers.collector import Collector
from parsers.levels.level_log import LevelLog
from parsers.lists import time_columns
from parsers.numbers import BadRecordError
from parsers.source import Source
from parsers.tables.columns import is_blank
from parsers.tables.headings import CODE, NAME, Layout
from parsers.tables.reader import has_table, only_table
from parsers.tables.table import Table
from schemas.field_data import FieldData
from schemas.limits import LONGEST_STAFF
from schemas.problems import counted, listing
from schemas.units import millimetres

_SIGHTS = ("backsight", "intermediate", "foresight")
_DISTANCES = ("distance", "back_distance", "fore_distance")
# Metres. A booked level is rounded, and may carry its share of a small misclosure.
_BOOKED_WITHIN = 0.0051


def _is_enough(meanings: Set[str]) -> bool:
    return meanings >= {"backsight", "foresight"} and not meanings & {"direction"}


_LAYOUT = Layout(
    {key: key for key in (*_SIGHTS, *_DISTANCES, "from", "to", "height", "collimation")}
    | {"name": f"{NAME} station", "code": CODE, "reduction": "rise fall dh", "direction": "zenith"}
    | time_columns.MEANINGS,
    _is_enough,
    quantities=frozenset(_SIGHTS),
    names=frozenset({"name", "from", "to", "code"}),
    harmless=frozenset({"collimation", "reduction", "direction"}),
    holds_observations=True,
)


def recognise(source: Source) -> bool:
    return has_table(source, _LAYOUT)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    table = only_table(out, _LAYOUT, _name_the_points)
    book = _Book(out, table)
    for out.line, cells in table.rows:
        try:
            book.read(
                {key: cell for key, cell in table.values(cells).items() if not is_blank(cell)}
            )
        except BadRecordError as failure:
            out.bad(failure, point=table.cell(cells, "name"))
            book.log.lose_reading()
    book.finish()
    return out.finish("levelbook", lists=(table.reading(book.unit),))


def _name_the_points(table: Table) -> None:
    """Many books have no column of names, and say in the remarks where the staff stood."""
    chosen = table.chosen
    if "code" in chosen and not chosen.keys() & {"name", "from"}:
        chosen["name"] = chosen.pop("code")
    if not chosen.keys() & {"name", "from"}:
        doubt = "No column of the level book names the points."
        raise Collector(table.source).ask("columns_unclear", doubt, "columns = { name = 1 }")


class _Book:
    def __init__(self, out: Collector, table: Table) -> None:
        self.out = out
        self.table = table
        self.log = LevelLog(out)
        self.times = time_columns.TimeColumns(table)
        out.clock_is_utc = self.times.is_utc
        self.unit = self._unit()
        # The last foresight's point, until a backsight is taken to it.
        self._turning_point: str | None = None
        self._has_backsight = False
        # The height of the line of sight and of the last point, as the booked levels go.
        self._collimation = math.nan
        self._height = math.nan
        self._misbooked: list[tuple[int, str, float]] = []

    def _unit(self) -> str:
        """Staff readings are often booked as four digits of millimetres."""
        table = self.table
        if table.unit("backsight") or self.out.source.settings.distance_unit:
            return table.usual_unit("backsight")
        cells = [cell for key in _SIGHTS if key in table for cell in table.column(key).filled]
        is_whole = all(cell.lstrip("-").isdecimal() for cell in cells)
        return "mm" if is_whole and any(abs(int(cell[:9])) > 100 for cell in cells) else "m"

    def read(self, values: dict[str, str]) -> None:
        self.out.when = {"clock": self.times.clock(values)}
        staff = {key: self._staff(values, key) for key in _SIGHTS if key in values}
        if not staff:
            self.out.unused("row", next(iter(values.values()), ""))
            return
        if "from" in self.table:
            self._read_set_up(values, staff)
            return
        if staff.keys() >= {"intermediate"} and len(staff) > 1:
            raise BadRecordError("an intermediate sight shares its row with another reading")
        name = values.get("name") or self._unnamed(staff)
        for kind in ("foresight", "intermediate", "backsight"):
            if kind in staff:
                self._sight(kind, name, staff[kind], self._distance(values, kind, len(staff)))
                if kind != "backsight" or len(staff) == 1:
                    self._hold_against_booked(name, values, kind, staff[kind])

    def _read_set_up(self, values: dict[str, str], staff: dict[str, float]) -> None:
        """A row for each set-up, from one point to another."""
        if not values.keys() >= {"from", "to", "backsight", "foresight"}:
            raise BadRecordError("the row needs from, to, a backsight and a foresight")
        for kind, end in (("backsight", "from"), ("foresight", "to")):
            self._sight(kind, values[end], staff[kind], self._distance(values, kind, 2))

    def _unnamed(self, staff: dict[str, float]) -> str:
        if "intermediate" in staff:
            raise BadRecordError("the intermediate sight has no name")
        if "foresight" in staff:
            return f"{self.out.source.name}:{self.out.line}"
        if self._turning_point is None:
            raise BadRecordError("the backsight has no name, and follows no foresight")
        return self._turning_point

    def _sight(self, kind: str, name: str, staff: float, distance: float) -> None:
        if kind == "backsight":
            if self._has_backsight:
                raise BadRecordError("a second backsight follows one that has no foresight")
            if name != self._turning_point:
                self.log.start_line(1)
                self._height = math.nan
            self._has_backsight = True
            self._turning_point = None
            self._collimation = self._height + staff
        elif not self._has_backsight:
            raise BadRecordError(
                f"the {kind.replace('ate', 'ate sight')} has no backsight before it"
            )
        elif kind == "foresight":
            self._has_backsight = False
            self._turning_point = name
            self._height = self._collimation - staff
        self.log.read_staff(kind.removesuffix("sight"), name, staff, distance)

    def _hold_against_booked(
        self, name: str, values: dict[str, str], kind: str, staff: float
    ) -> None:
        """A misread or mistyped reading shows against the level that the book reduced from it."""
        booked = self.table.length(values, "height", "m" if self.unit == "mm" else None)
        if math.isnan(booked):
            return
        if kind == "backsight":
            self._collimation = booked + staff
            return
        miss = self._collimation - staff - booked
        if abs(miss) > _BOOKED_WITHIN:
            self._misbooked.append((self.out.line, name, miss))
        if kind == "foresight":
            self._height = booked

    def _staff(self, values: dict[str, str], key: str) -> float:
        reading = self.table.length(values, key, self.unit)
        if abs(reading) > LONGEST_STAFF:
            raise BadRecordError(f"the {key} of {reading:g} m is longer than any staff")
        return reading

    def _distance(self, values: dict[str, str], kind: str, sights: int) -> float:
        """A plain distance on a row of two sights is taken as the two together."""
        own = {"backsight": "back_distance", "foresight": "fore_distance"}.get(kind, "")
        usual = "m" if self.unit == "mm" else None
        if own in values:
            return self.table.length(values, own, usual)
        return self.table.length(values, "distance", usual) / sights

    def finish(self) -> None:
        self.log.end_line()
        if self._misbooked:
            worst = max(abs(miss) for *_, miss in self._misbooked)
            self.out.warn(
                "booked_level",
                f"{counted(len(self._misbooked), 'booked level')} not what the readings give, by "
                "up "
                f"to {millimetres(worst)}: {listing([name for _, name, _ in self._misbooked])}. "
                "The "
                "readings were used. Check both against the book.",
                self._misbooked[0][0],
            )
