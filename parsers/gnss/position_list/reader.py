"""Reads a table of positions row by row, with the base of each."""

import math
from collections.abc import Set
from dataclasses import replace
from datetime import UTC, datetime

from parsers.angle_units import latitude_or_longitude
from parsers.collector import Collector
from parsers.gnss.base_kinds import is_network_name
from parsers.gnss.position_list.fix_codes import decode_fix_codes
from parsers.gnss.position_list.units import check_against_latitudes, column_units
from parsers.gnss.solution_status import solution_status
from parsers.lists import time_columns
from parsers.numbers import BadRecordError, check_position
from parsers.source import Source
from parsers.tables.headings import CODE, NAME, Layout, words_of
from parsers.tables.reader import has_table, only_table
from parsers.tables.sheet import Sheet
from parsers.tables.table import Table
from parsers.tables.units import LENGTHS, unit_named
from schemas.field_data import FieldData
from schemas.tables import Row

_QUALITY = "hrms vrms north_rms east_rms satellites hdop vdop pdop age epochs".split()
# Some receivers count the satellites of each system, and give no total.
_BY_SYSTEM = [f"{system}_satellites" for system in ("gps", "glonass", "galileo", "beidou", "qzss")]
_OTHERS = (
    "ellipsoid_height height pole_height pole_unit status base_name base_latitude base_longitude "
    "base_height base_grid mount_point grid_name latitude longitude b l"
).split()


def _is_enough(meanings: Set[str]) -> bool:
    """With north and east too, it is a point list unless it says how good its positions are."""
    has_quality = bool(meanings & {"status", *_QUALITY})
    if meanings >= {"latitude", "longitude"}:
        return has_quality or "north" not in meanings
    return meanings >= {"b", "l", "height"} and "north" not in meanings


_LAYOUT = Layout(
    {key: key for key in (*_QUALITY, *_BY_SYSTEM, *_OTHERS)}
    | {"name": f"{NAME} station", "north": "north x", "east": "east y", "code": CODE}
    | time_columns.MEANINGS,
    _is_enough,
    quantities=frozenset({"latitude", "longitude", "ellipsoid_height"}),
    harmless=frozenset({"base_grid", "b", "l"}),
)


def _is_enough_without_latitudes(meanings: Set[str]) -> bool:
    others = {"status", "ellipsoid_height", "pole_height", "time", "date", *_QUALITY, *_BY_SYSTEM}
    return meanings >= {"north", "east"} and bool(meanings & others)


def _has_quality(meanings: Set[str]) -> bool:
    """A schedule of piles may have a status, an age or samples, but never these."""
    telling = {*_QUALITY, *_BY_SYSTEM} - {"age", "epochs"}
    return meanings >= {"north", "east"} and bool(meanings & telling)


_WITHOUT_LATITUDES = replace(_LAYOUT, is_enough=_is_enough_without_latitudes)
_WITH_QUALITY = replace(_LAYOUT, is_enough=_has_quality)


def recognise(source: Source) -> bool:
    return has_table(source, _LAYOUT)


def has_more_than_coordinates(source: Source) -> bool:
    """Whether a list of north and east, or of X and Y, has any other column of a shot."""
    return has_table(source, _WITHOUT_LATITUDES)


def has_quality_columns(source: Source) -> bool:
    """Whether such a list says how good its positions are, as only a receiver does."""
    return has_table(source, _WITH_QUALITY)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    return _read_rows(out, only_table(out, _LAYOUT, _settle_columns))


def parse_without_latitudes(source: Source) -> FieldData:
    """All else that such a list says of its shots. Whoever knows its system places them."""
    out = Collector(source)
    return _read_rows(out, only_table(out, _WITHOUT_LATITUDES))


def _read_rows(out: Collector, table: Table) -> FieldData:
    source = out.source
    height = "ellipsoid_height" if "ellipsoid_height" in table else "height"
    described = {key: _first_filled(table, key) for key in ("pole_unit", "grid_name")}
    units = column_units(out, table, described)
    metres = {key: LENGTHS[unit] for key, unit in units.items()}
    if height == "height" and height in table:
        out.warn(
            "height_assumed",
            f'The column "{table.heading(height)}" was taken as ellipsoidal height. If it is, '
            "head it ellipsoid_height.",
        )
    times = time_columns.TimeColumns(table)
    out.clock_is_utc = times.is_utc
    for out.line, cells in table.rows:
        try:
            values = table.values(cells)
            row = _position(values, table, height, metres, source.settings.height_at)
            base = _base(values, table.sheet, metres["base_height"], "mount_point" in table)
            row["clock"] = times.clock(values)
            out.gnss.append(row | {"base_line": _base_line(base, out), "line": out.line})
        except BadRecordError as failure:
            out.bad(failure, point=table.cell(cells, "name"))
    if height in table and table.unit(height) is None:
        check_against_latitudes(out, metres["north"], table.heading(height))
    if "status" in table:
        decode_fix_codes(out, table.heading("status"))
    is_emlid = "time" in table and table.heading("time") == "Averaging start"
    return out.finish(
        "positions",
        dialect="Emlid" if is_emlid else "",
        grid_name=described["grid_name"],
        lists=(table.reading(units[height]),),
    )


def _settle_columns(table: Table) -> None:
    """B and L are latitude and longitude. Of two plain heights, the one after those is theirs."""
    chosen = table.chosen
    if "latitude" not in chosen or "longitude" not in chosen:
        chosen.update(latitude=chosen.pop("b"), longitude=chosen.pop("l"))
        if words_of(table.heading("height")) == ("h",):
            chosen.setdefault("ellipsoid_height", chosen.pop("height"))
    after = max(chosen["latitude"], chosen["longitude"]) + 1
    if "ellipsoid_height" in chosen or "height" in table.source.settings.columns:
        return
    for column in table.columns[after : after + 1]:
        if (match := column.heading.match(_LAYOUT)) and match.key == "height":
            chosen["height"] = after


def _first_filled(table: Table, key: str) -> str:
    return next(filter(None, (table.cell(cells, key) for _, cells in table.rows)), "")


def _base(values: dict[str, str], sheet: Sheet, metres: float, lists_mount_points: bool) -> Row:
    """Empty where the row names no base. The height is the antenna's, as it is broadcast."""
    try:
        latitude = latitude_or_longitude(
            values.get("base_latitude", ""), "base latitude", sheet.number
        )
        longitude = latitude_or_longitude(
            values.get("base_longitude", ""), "base longitude", sheet.number
        )
        check_position(latitude, longitude, 0.0)
    except BadRecordError:
        # Exports fill these cells with blanks, zeros or "n/a" when there was no base.
        return {}
    name = values.get("base_name") or values.get("mount_point", "")
    base: Row = {"name": name, "latitude": latitude, "longitude": longitude}
    if "base_height" in values:
        base["recorded_height"] = sheet.number(values["base_height"], "base height") * metres
    if "mount_point" in values or is_network_name(name):
        return base | {"kind": "network"}
    return base | {"kind": "own" if lists_mount_points else ""}


def _base_line(base: Row, out: Collector) -> int:
    """A run of rows with the same base shares one row of bases."""
    if not base:
        return -1
    if not out.bases or out.bases[-1] != base | {"line": out.bases[-1]["line"]}:
        out.bases.append(base | {"line": out.line})
    return int(out.bases[-1]["line"])


def _position(
    values: dict[str, str],
    table: Table,
    height: str,
    metres: dict[str, float],
    height_at: str | None,
) -> Row:
    def number(key: str) -> float:
        if key not in values:
            return math.nan
        if key in metres:
            return table.metres(values[key], metres[key], key, key)
        return table.number(values, key)

    row: Row = {key: number(key) for key in _QUALITY}
    if math.isnan(row["satellites"]) and values.keys() & _BY_SYSTEM:
        row["satellites"] = sum(number(key) for key in _BY_SYSTEM if key in values)
    combined = math.hypot(row.pop("north_rms"), row.pop("east_rms"))
    if any(value < 0 for value in row.values()):
        raise BadRecordError("a quality value is negative")
    recorded = number(height)
    latitude = longitude = math.nan
    if table.layout is _LAYOUT:
        latitude, longitude = (
            latitude_or_longitude(values.get(key, ""), key, table.sheet.number)
            for key in ("latitude", "longitude")
        )
        check_position(latitude, longitude, recorded)
    pole = number("pole_height")
    pole_unit = unit_named(values.get("pole_unit", ""))
    # Beside a table in US feet, "ft" means those.
    if pole_unit in LENGTHS and (pole_unit, metres["pole_height"]) != ("ft", LENGTHS["us-ft"]):
        pole *= LENGTHS[str(pole_unit)] / metres["pole_height"]
    takes_pole = height_at == "antenna" and not math.isnan(pole)
    if height == "ellipsoid_height":
        row.update({f"controller_{key}": number(key) for key in ("north", "east", "height")})
    return row | {
        "name": values.get("name", ""),
        "latitude": latitude,
        "longitude": longitude,
        "recorded_height": recorded,
        "ellipsoid_height": recorded - pole if takes_pole else recorded,
        "height_at": "antenna" if height_at == "antenna" and not takes_pole else "mark",
        "pole_height": pole,
        "hrms": combined if math.isnan(row["hrms"]) else row["hrms"],
        "status": solution_status(values.get("status", "")),
        "time": _utc(values.get("time", "")),
        "code": values.get("code", ""),
    }


def _utc(text: str) -> float:
    """An ISO time, taken as UTC unless it has an offset; any other form stays as `clock`."""
    try:
        stamp = datetime.fromisoformat(text.replace(" UTC", ""))
        return (stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        return math.nan
