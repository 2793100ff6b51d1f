"""Reads a table of positions row by row, with the base of each."""

import math
import re
from collections.abc import Set
from datetime import UTC, datetime

from parsers import headings
from parsers.angle_units import typed_angle
from parsers.collector import Collector
from parsers.gnss.base_kinds import is_network_name
from parsers.gnss.position_list.fix_codes import decode_fix_codes
from parsers.gnss.position_list.units import check_against_latitudes, column_units, unit_named
from parsers.gnss.solution_status import solution_status
from parsers.lists import time_columns
from parsers.numbers import BadRecordError, check_position
from parsers.source import Source
from parsers.spreadsheet import Sheet, cell_under, cells_by_meaning, has_table, only_table
from schemas.field_data import FieldData
from schemas.tables import Row
from schemas.units import METRES_PER

_QUALITY = {
    "hrms": (
        "hrms lateralrms hsdv horizontalrms horizontalprecision horizontalaccuracy hzprec скпплан"
    ),
    "vrms": (
        "vrms elevationrms vsdv verticalrms verticalprecision verticalaccuracy vtprec скпвисота"
    ),
    "north_rms": "nrms northingrms",
    "east_rms": "erms eastingrms",
    "satellites": "satellites satellitesinuse satellitesused sats sat svs numsats satellitecount "
    "супутники спутники",
    "hdop": "hdop",
    "vdop": "vdop",
    "pdop": "pdop",
    "age": "age correctionage вік",
    "epochs": "epochs samples епохи",
}
# Some receivers count the satellites of each system, and give no total.
_BY_SYSTEM = {
    f"{system}_satellites": f"{system}satellites"
    for system in ("gps", "glonass", "galileo", "beidou", "qzss")
}
_VOCABULARY = (
    _QUALITY
    | _BY_SYSTEM
    | {
        "name": headings.NAME,
        "latitude": "latitude lat широта",
        "longitude": "longitude lon long lng довгота долгота",
        "ellipsoid_height": "ellipsoidheight ellipsoidalheight ellheight hell еліпсоїдальнависота",
        "height": "height elevation h altitude alt висота высота",
        "north": "northing north n x",
        "east": "easting east e y",
        "pole_height": "antennaheight poleheight rodheight instrumentht висотаантени",
        "pole_unit": "antennaheightunits",
        "status": "status solutionstatus solution fix fixtype fixid fixquality fixstatus "
        "gpsquality gnssquality ggaquality nmeaquality solutiontype quality q статус рішення",
        "base_name": "basename baseid basestation",
        "base_latitude": "baselatitude baselat",
        "base_longitude": "baselongitude baselon baselong",
        "base_height": "baseellipsoidalheight baseellipsoidheight baseheight",
        "mount_point": "mountpoint ntripmountpoint",
        "grid_name": "csname coordinatesystem crs",
        **time_columns.VOCABULARY,
        "code": headings.CODE,
    }
)
_HEMISPHERE = re.compile(r"([NSEW]?)\s*(.*?)\s*([NSEW]?)$")


def _is_enough(meanings: Set[str]) -> bool:
    """With north and east too, it is a point list unless it says how good its positions are."""
    has_quality = bool(meanings & {"status", *_QUALITY})
    return meanings >= {"latitude", "longitude"} and (has_quality or "north" not in meanings)


def recognise(source: Source) -> bool:
    return has_table(source, _VOCABULARY, _is_enough)


def parse(source: Source) -> FieldData:
    out = Collector(source)
    sheet, header, columns = only_table(out, _VOCABULARY, _is_enough)
    height = "ellipsoid_height" if "ellipsoid_height" in columns else "height"
    described = {key: _first_filled(sheet, columns, key) for key in ("pole_unit", "grid_name")}
    metres = column_units(out, header, columns, described)
    if height == "height" and height in columns:
        out.warn(
            "height_assumed",
            f'The column "{header[columns[height]]}" was taken as ellipsoidal height. If it is, '
            "head it ellipsoid_height.",
        )
    times = time_columns.TimeColumns(header, columns)
    out.clock_is_utc = times.is_utc
    for out.line, cells in sheet.rows:
        try:
            values = cells_by_meaning(cells, header, columns)
            row = _position(values, sheet, height, metres, source.settings.height_at)
            base = _base(values, sheet, metres["base_height"], "mount_point" in columns)
            row["clock"] = times.clock(values)
            out.gnss.append(row | {"base_line": _base_line(base, out), "line": out.line})
        except BadRecordError as failure:
            out.bad(failure, point=cell_under(cells, columns, "name"))
    if height in columns and headings.plain(header[columns[height]])[1] is None:
        check_against_latitudes(out, metres["north"], header[columns[height]])
    if "status" in columns:
        decode_fix_codes(out, header[columns["status"]])
    dialect = "Emlid" if "Averaging start" in header else ""
    return out.finish("positions", dialect=dialect, grid_name=described["grid_name"])


def _first_filled(sheet: Sheet, columns: dict[str, int], meaning: str) -> str:
    return next(filter(None, (cell_under(cells, columns, meaning) for _, cells in sheet.rows)), "")


def _base(values: dict[str, str], sheet: Sheet, metres: float, lists_mount_points: bool) -> Row:
    """Empty where the row names no base. The height is the antenna's, as it is broadcast."""
    try:
        latitude = _degrees(values.get("base_latitude", ""), "base latitude", sheet)
        longitude = _degrees(values.get("base_longitude", ""), "base longitude", sheet)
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
    sheet: Sheet,
    height: str,
    metres: dict[str, float],
    height_at: str | None,
) -> Row:
    def number(key: str) -> float:
        if key not in values:
            return math.nan
        return sheet.number(values[key], key) * metres.get(key, 1.0)

    row: Row = {key: number(key) for key in _QUALITY}
    if math.isnan(row["satellites"]) and values.keys() & _BY_SYSTEM:
        row["satellites"] = sum(number(key) for key in _BY_SYSTEM if key in values)
    combined = math.hypot(row.pop("north_rms"), row.pop("east_rms"))
    if any(value < 0 for value in row.values()):
        raise BadRecordError("a quality value is negative")
    latitude, longitude = (
        _degrees(values.get(key, ""), key, sheet) for key in ("latitude", "longitude")
    )
    recorded = number(height)
    check_position(latitude, longitude, recorded)
    pole = number("pole_height")
    pole_unit = unit_named(values.get("pole_unit", ""))
    # Beside a table in US feet, "ft" means those.
    if pole_unit and (pole_unit, metres["pole_height"]) != ("ft", METRES_PER["us-ft"]):
        pole *= METRES_PER[pole_unit] / metres["pole_height"]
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


def _degrees(text: str, what: str, sheet: Sheet) -> float:
    found = _HEMISPHERE.match(text)
    before, text, after = found.groups() if found else ("", text, "")
    value = typed_angle(text, what)
    value = math.radians(sheet.number(text, what)) if value is None else value
    return -abs(value) if before + after in ("S", "W") else value


def _utc(text: str) -> float:
    """An ISO time, taken as UTC unless it has an offset; any other form stays as `clock`."""
    try:
        stamp = datetime.fromisoformat(text.replace(" UTC", ""))
        return (stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        return math.nan
