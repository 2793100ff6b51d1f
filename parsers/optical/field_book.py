"""A total-station field book typed as a table. An empty station means the one above."""

import math
from collections.abc import Set

from parsers import headings
from parsers.angle_units import settle_unit, typed_angle
from parsers.collector import Collector
from parsers.lists import time_columns
from parsers.numbers import BadRecordError, angle
from parsers.optical.station_log import StationLog
from parsers.source import Source
from parsers.spreadsheet import (
    Sheet,
    cell_under,
    cells_by_meaning,
    has_table,
    looks_numeric,
    only_table,
)
from schemas.field_data import FieldData
from schemas.tables import Row
from schemas.units import METRES_PER

_VOCABULARY = {
    "station": "station stn at from setup occupied станція станция",
    "target": "target to point foresight name sight ціль точка пункт цель",
    "backsight": "backsight bs орієнтир",
    "direction": (
        "direction hz ha horizontalangle hangle hcr circle reading angle напрямок гк "
        "горизонтальнийкут направление"
    ),
    "zenith": "zenith zenithangle v va za z vcr зеніт зенітнавідстань вк",
    "slope_distance": "slopedistance sd slope slopedist похилавідстань",
    "horizontal_distance": "horizontaldistance hd horizontal горизонтальнепрокладення прокладення",
    "distance": "distance dist відстань расстояние",
    "instrument_height": "instrumentheight hi ih висотаприладу висотаінструмента",
    "target_height": "targetheight ht th hr prismheight висотацілі висотавідбивача",
    "code": "code description note remark код опис примітка",
    **time_columns.VOCABULARY,
}
_ANGLES = ("direction", "zenith")


def _is_enough(meanings: Set[str]) -> bool:
    return meanings >= {"station", "target", "direction"}


def recognise(source: Source) -> bool:
    return has_table(source, _VOCABULARY, _is_enough)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    sheet, header, columns = only_table(out, _VOCABULARY, _is_enough)
    reader = _Reader(out, sheet, header, columns)
    for out.line, cells in sheet.rows:
        try:
            reader.read(cells)
        except BadRecordError as failure:
            out.bad(failure, point=cell_under(cells, columns, "target"))
    return out.finish("fieldbook")


class _Reader:
    def __init__(
        self, out: Collector, sheet: Sheet, header: list[str], columns: dict[str, int]
    ) -> None:
        self.out, self.sheet, self.header, self.columns = out, sheet, header, columns
        self.log = StationLog(out)
        self.units = {key: headings.plain(header[at])[1] for key, at in columns.items()}
        self.station = ""
        self.times = time_columns.TimeColumns(header, columns)
        out.clock_is_utc = self.times.is_utc
        self.angle_unit = next(filter(None, (self.units.get(key) for key in _ANGLES)), None)

    def read(self, cells: list[str]) -> None:
        log, at = self.log, self.columns["station"]
        name = (cells[at] if at < len(cells) else "") or self.station
        if name != self.station:
            log.lose_station()
        self.station = name
        values = cells_by_meaning(cells, self.header, self.columns)
        self.out.when = {"clock": self.times.clock(values)}
        if not name:
            raise BadRecordError("no station is named on or above this row")
        height = self.length(values, "instrument_height")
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
            log.target_height = self.length(values, "target_height")
        # A plain distance is along the sight if the sight has a zenith angle.
        plain = "slope_distance" if "zenith" in values else "horizontal_distance"
        lengths: Row = {
            key: self.length(values, key) for key in ("slope_distance", "horizontal_distance")
        }
        if "distance" in values:
            lengths[plain] = self.length(values, "distance")
        angles: Row = {key: self.angle(values, key) for key in _ANGLES}
        if not math.isnan(angles["zenith"]) and abs(math.sin(angles["zenith"])) < 0.2:
            raise BadRecordError(
                "the zenith angle is near vertical; give it from the zenith, not the horizon"
            )
        log.shoot(values["target"], code=values.get("code", ""), **angles, **lengths)

    def length(self, values: dict[str, str], key: str) -> float:
        if key not in values:
            return math.nan
        unit = self.units[key] or self.out.source.settings.distance_unit or "m"
        return self.sheet.number(values[key], key.replace("_", " ")) * METRES_PER.get(unit, 1.0)

    def angle(self, values: dict[str, str], key: str) -> float:
        if key not in values:
            return math.nan
        if (typed := typed_angle(values[key], key)) is not None:
            return typed
        text = values[key].replace(",", ".")
        if not looks_numeric(text) or self.sheet.number(text, key) == 0:
            return self.sheet.number(text, key)
        if self.angle_unit not in ("dms", "degrees", "gon", "mil"):
            self.angle_unit = self._bare_unit()
        return angle(text, self.angle_unit, key)

    def _bare_unit(self) -> str:
        directions, zeniths = (
            [
                cells[self.columns[key]].replace(",", ".")
                for _, cells in self.sheet.rows
                if len(cells) > self.columns.get(key, len(cells))
            ]
            for key in _ANGLES
        )
        return settle_unit(directions, zeniths, self.out, self.out.line)
