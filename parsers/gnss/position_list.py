"""Tables of GNSS positions with quality columns, such as Emlid's point export."""

import math
import re
from collections.abc import Set
from datetime import UTC, datetime

from parsers import headings
from parsers.angle_units import typed_angle
from parsers.collector import Collector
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
    "satellites": "satellites sats sat svs numsats satellitecount супутники спутники",
    "hdop": "hdop",
    "vdop": "vdop",
    "pdop": "pdop",
    "age": "age correctionage вік",
    "epochs": "epochs samples епохи",
}
_VOCABULARY = _QUALITY | {
    "name": headings.NAME,
    "latitude": "latitude lat широта",
    "longitude": "longitude lon long lng довгота долгота",
    "ellipsoid_height": "ellipsoidheight ellipsoidalheight ellheight hell еліпсоїдальнависота",
    "height": "height elevation h altitude alt висота высота",
    "north": "northing north n x",
    "east": "easting east e y",
    "pole_height": "antennaheight poleheight rodheight висотаантени",
    "pole_unit": "antennaheightunits",
    "status": "status solutionstatus solution fix fixtype quality статус рішення",
    **time_columns.VOCABULARY,
    "code": headings.CODE,
}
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
    unit = headings.plain(header[columns[height]])[1] if height in columns else None
    metres = METRES_PER.get(unit or source.settings.distance_unit or "m", 1.0)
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
            out.gnss.append(
                _position(values, sheet, height, metres, source.settings.height_at)
                | {"clock": times.clock(values), "line": out.line}
            )
        except BadRecordError as failure:
            out.bad(failure, point=cell_under(cells, columns, "name"))
    return out.finish("positions", dialect="Emlid" if "Averaging start" in header else "")


def _position(
    values: dict[str, str], sheet: Sheet, height: str, metres: float, height_at: str | None
) -> Row:
    def number(key: str) -> float:
        return sheet.number(values[key], key) if key in values else math.nan

    row: Row = {key: number(key) for key in _QUALITY}
    combined = math.hypot(row.pop("north_rms"), row.pop("east_rms"))
    if any(value < 0 for value in row.values()):
        raise BadRecordError("a quality value is negative")
    latitude, longitude = (
        _degrees(values.get(key, ""), key, sheet) for key in ("latitude", "longitude")
    )
    recorded = number(height) * metres
    check_position(latitude, longitude, recorded)
    pole = number("pole_height") * METRES_PER.get(values.get("pole_unit", ""), metres)
    takes_pole = height_at == "antenna" and not math.isnan(pole)
    if height == "ellipsoid_height":
        row.update(
            {f"controller_{key}": number(key) * metres for key in ("north", "east", "height")}
        )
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
