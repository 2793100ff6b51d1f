"""A total-station field book typed as a table. An empty station means the one above."""

import math
from collections.abc import Set

from parsers.angle_units import settle_unit, typed_angle
from parsers.collector import Collector
from parsers.lists import time_columns
from parsers.numbers import BadRecordError, angle
from parsers.optical.station_log import StationLog
from parsers.source import Source
from parsers.tables.cells import looks_numeric
from parsers.tables.headings import CODE, NAME, Layout
from parsers.tables.reader import has_table, only_table
from parsers.tables.table import Table
from schemas.field_data import FieldData
from schemas.tables import Row

_ANGLES = ("direction", "zenith")
_DISTANCES = ("slope_distance", "horizontal_distance", "distance")
_MEASURED = (*_ANGLES, *_DISTANCES, "instrument_height", "target_height")


def _is_enough(meanings: Set[str]) -> bool:
    """A list of points may have stations and angles too, but no distances."""
    is_list = meanings >= {"north", "east"} and not meanings & {"zenith", *_DISTANCES}
    return meanings >= {"station", "target", "direction"} and not is_list


_LAYOUT = Layout(
    {key: key for key in (*_MEASURED, "north", "east")}
    | {"station": "station from", "target": f"target to foresight {NAME}"}
    | {"backsight": "backsight reference_object", "code": CODE}
    | time_columns.MEANINGS,
    _is_enough,
    quantities=frozenset(_MEASURED),
    names=frozenset({"station", "target", "backsight"}),
    harmless=frozenset({"north", "east"}),
    holds_observations=True,
)


def recognise(source: Source) -> bool:
    return has_table(source, _LAYOUT)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    table = only_table(out, _LAYOUT)
    reader = _Reader(out, table)
    for out.line, cells in table.rows:
        try:
            reader.read(cells)
        except BadRecordError as failure:
            out.bad(failure, point=table.cell(cells, "target"))
    lengths = table.usual_unit(next((key for key in _DISTANCES if key in table), ""))
    unit = ", ".join(filter(None, (lengths, reader.angle_unit)))
    return out.finish("fieldbook", lists=(table.reading(unit),))


class _Reader:
    def __init__(self, out: Collector, table: Table) -> None:
        self.out = out
        self.table = table
        self.log = StationLog(out)
        self.station = ""
        self.times = time_columns.TimeColumns(table)
        out.clock_is_utc = self.times.is_utc
        self.angle_unit = next(filter(None, map(table.unit, _ANGLES)), None)

    def read(self, cells: list[str]) -> None:
        log = self.log
        name = self.table.cell(cells, "station") or self.station
        if name != self.station:
            log.lose_station()
        self.station = name
        values = self.table.values(cells)
        self.out.when = {"clock": self.times.clock(values)}
        if not name:
            raise BadRecordError("no station is named on or above this row")
        height = self.table.length(values, "instrument_height")
        if log.setup is None or abs(height - log.instrument_height) > 0:
            log.occupy(name, height)
        elif not math.isnan(height):
            log.set_instrument_height(height)
        if values.get("backsight", "") not in ("", (log.setup or {}).get("backsight")):
            # With a backsight column, angles are turned from it.
            log.orient(values["backsight"], math.nan, 0.0)
        if not values.keys() & {"target", *_ANGLES}:
            return
        if "target" not in values:
            raise BadRecordError("the target has no name")
        if "target_height" in values:
            log.target_height = math.nan
            log.target_height = self.table.length(values, "target_height")
        # A plain distance is along the sight if the sight has a zenith angle.
        plain = "slope_distance" if "zenith" in values else "horizontal_distance"
        lengths: Row = {
            key: self.table.length(values, key) for key in ("slope_distance", "horizontal_distance")
        }
        if "distance" in values:
            lengths[plain] = self.table.length(values, "distance")
        angles: Row = {key: self.angle(values, key) for key in _ANGLES}
        if not math.isnan(angles["zenith"]) and abs(math.sin(angles["zenith"])) < 0.2:
            raise BadRecordError(
                "the zenith angle is near vertical; give it from the zenith, not the horizon"
            )
        log.shoot(values["target"], code=values.get("code", ""), **angles, **lengths)

    def angle(self, values: dict[str, str], key: str) -> float:
        if key not in values:
            return math.nan
        if (typed := typed_angle(values[key], key)) is not None:
            return typed
        text = values[key].replace(",", ".")
        if not looks_numeric(text) or self.table.sheet.number(text, key) == 0:
            return self.table.sheet.number(text, key)
        if self.angle_unit not in ("dms", "degrees", "gon", "mil"):
            self.angle_unit = self._bare_unit()
        return angle(text, self.angle_unit, key)

    def _bare_unit(self) -> str:
        directions, zeniths = (
            [(self.table.cell(cells, key) or "").replace(",", ".") for _, cells in self.table.rows]
            for key in _ANGLES
        )
        return settle_unit(directions, zeniths, self.out, self.out.line)
