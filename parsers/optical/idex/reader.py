"""An IDEX file's points, setups and shots, which refer to each other by number.

Directions are azimuths, and distances hold the prism constant and the ppm that stand beside them.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.leftovers import Parts, sounds_moving
from parsers.numbers import BadRecordError, optional_angle, optional_number, quoted
from parsers.optical.idex.blocks import Blocks
from parsers.optical.idex.stored_points import join_points
from parsers.optical.station_log import StationLog
from parsers.source import Source
from schemas.choices import DateOrder
from schemas.field_data import FieldData
from schemas.problems import InputError
from schemas.tables import Row
from schemas.units import METRES_PER

_SIGNATURE = re.compile(r"\A\s*HEADER\s*\n(?:.*\n){0,8}?\s*(?:VERSION\s+\d|UNITS\s*\n)")
_ANGLE_UNITS = {
    "DMS": "dms",
    **dict.fromkeys(("GRADS", "GRAD", "GON", "GONS"), "gon"),
    **dict.fromkeys(("DEGREES", "DEGREE", "DEG"), "degrees"),
    **dict.fromkeys(("MIL", "MILS"), "mil"),
    "RADIANS": "radians",
}
_DISTANCE_UNITS = {
    **dict.fromkeys(("METRE", "METER", "METRES", "METERS"), "m"),
    **dict.fromkeys(("FOOT", "FEET", "INTFOOT", "INTFEET"), "ft"),
    **dict.fromkeys(("USFOOT", "USFEET"), "us-ft"),
}
_DATE_ORDERS: dict[str, DateOrder] = {
    "DMY": "day-month-year",
    "MDY": "month-day-year",
    "YMD": "year-month-day",
}
_HARMLESS_SETTINGS = frozenset("VERSION SYSTEM TEMP PRESS NAME OPERATOR CREATION_DATE".split())
# The columns of each table that are used, or that only describe a measurement already corrected.
_COLUMNS = {
    "POINTS": "pointno pointid east north elevation code date class",
    "SLOPE": "tgtno tgtid cfgno hz vz sdist refht date ppm appltype flags",
    "INSTRUMENTS": "name theono edmno v_type",
    "CONFIGS": "cfgno instrname date addconst",
    "ELEMENTS": "stnno stnid date drytemp atmpress refcoeff",
}
_KNOWN_COLUMNS = {table: frozenset(names.split()) for table, names in _COLUMNS.items()}
_NEEDED = {"POINTS": ("pointid", "east", "north"), "SLOPE": ("tgtid", "hz", "vz", "sdist")}
_REMARKS = ("THEMINFO", "ANNOTATIONS")


def recognise(source: Source) -> bool:
    return _SIGNATURE.match(source.head) is not None


def parse(source: Source) -> FieldData:
    out = Collector(source)
    reader = _Reader(out)
    blocks = Blocks(out, reader.open_block, reader.read_setting, reader.read_row)
    out.feed(out.whole_lines(_is_whole), blocks.read_line)
    blocks.check_closed()
    join_points(out, reader.listed, reader.stations, reader.shots)
    return out.finish("idex")


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    return line.strip() in ("END THEODOLITE", "END DATABASE", "END METEO", "\x1a")


class _Reader:
    def __init__(self, out: Collector) -> None:
        self.out = out
        self.log = StationLog(out)
        self.angle_unit: str | None = out.source.settings.angle_unit
        self.distance_unit: str | None = out.source.settings.distance_unit
        self.points: dict[str, Row] = {}
        self.listed: list[Row] = []
        # By setup: its station's point, and each shot with its own.
        self.stations: dict[int, Row | None] = {}
        self.shots: dict[int, list[tuple[Row, Row | None]]] = defaultdict(list)

    def open_block(self, name: str) -> None:
        if name == "SETUP":
            self.out.when = {}
            self.log.occupy("", math.nan)

    def read_setting(self, block: str, key: str, value: str) -> None:
        setup = self.log.setup if block == "SETUP" else None
        word = re.sub("[^A-Z]", "", value.upper())
        if key == "ANGULAR":
            self.angle_unit = _ANGLE_UNITS.get(word, self.angle_unit)
        elif key == "LINEAR":
            self.read_distance_unit(word)
        elif key == "TIME":
            self.out.date_order = _DATE_ORDERS.get(word)
        elif setup and key == "STN_NO":
            self.stations[setup["setup"]] = self.points.get(value)
        elif setup and key == "STN_ID":
            setup["name"] = value
        elif setup and key == "INST_HT":
            self.log.set_instrument_height(self.length(value))
        elif block in ("", "THEODOLITE", "DATABASE"):
            self.out.unknown("line outside any table")
        elif key not in _HARMLESS_SETTINGS:
            is_moving = block == "SETUP" or sounds_moving(key)
            self.out.unused("IDEX setting", key, effect="a measurement" if is_moving else "")

    def read_distance_unit(self, word: str) -> None:
        is_plain_foot = word in ("FOOT", "FEET")
        if is_plain_foot:
            self.out.unit_doubt = "foot"
        if not (is_plain_foot and self.distance_unit == "us-ft"):
            self.distance_unit = _DISTANCE_UNITS.get(word, self.distance_unit)

    def read_row(self, table: str, row: dict[str, str]) -> None:
        if table in _REMARKS:
            self.out.unused("IDEX table", table)
            return
        if table not in _KNOWN_COLUMNS:
            self.out.unknown(table)
            return
        if missing := [name for name in _NEEDED.get(table, ()) if name not in row]:
            raise BadRecordError(f"its table has no column {quoted(missing[0])}")
        if unknown := row.keys() - _KNOWN_COLUMNS[table]:
            moving = {name: "a correction" for name in unknown if sounds_moving(name)}
            self.out.tagged(row, Parts("IDEX column", _KNOWN_COLUMNS[table], moving))
        if table == "POINTS":
            self.read_point(row)
        elif table == "SLOPE":
            self.read_shot(row)
        elif table == "INSTRUMENTS" and row.get("v_type", "").upper() not in ("", "ZENITH"):
            message = (
                f"The vertical angles are of type {quoted(row['v_type'])}, which is not read. "
                "Export the job with zenith angles, or as GSI."
            )
            raise InputError("unit_unknown", message, self.out.source.name, self.out.line)

    def read_point(self, row: dict[str, str]) -> None:
        self.out.point = row["pointid"]
        point = {
            "name": row["pointid"],
            "north": self.length(row["north"]),
            "east": self.length(row["east"]),
            "height": self.length(row.get("elevation", "")),
            "code": row.get("code", ""),
            "line": self.out.line,
        }
        self.listed.append(point)
        if number := row.get("pointno"):
            self.points[number] = point

    def read_shot(self, row: dict[str, str]) -> None:
        self.out.point = row["tgtid"]
        self.out.when = {"clock": re.sub(r"/(?=\d\d?:)", " ", row.get("date", ""))}
        shot = self.log.shoot(
            row["tgtid"],
            direction=self.angle(row["hz"]),
            zenith=self.angle(row["vz"]),
            slope_distance=self.length(row["sdist"]),
            target_height=self.length(row.get("refht", "")),
        )
        self.shots[shot["setup"]].append((shot, self.points.get(row.get("tgtno", ""))))

    def length(self, text: str) -> float:
        if self.distance_unit is None:
            doubt = "No LINEAR line gives a known unit of length."
            raise self.out.ask("unit_unknown", doubt, "distance_unit", self.out.line)
        return optional_number(text, "the length") * METRES_PER[self.distance_unit]

    def angle(self, text: str) -> float:
        if self.angle_unit is None:
            doubt = "No ANGULAR line gives a known angle unit."
            raise self.out.ask("unit_unknown", doubt, "angle_unit", self.out.line)
        return optional_angle(text, self.angle_unit, "the angle")
