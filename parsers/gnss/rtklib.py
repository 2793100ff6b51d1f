"""RTKLIB solution files (.pos), and Emlid's LLH logs, which are the same without a header."""

import math
import re
from collections.abc import Sequence

import numpy as np

from parsers.collector import Collector, decimals
from parsers.gnss.epochs import utc_seconds, week_to_utc
from parsers.gnss.geocentric import to_geodetic
from parsers.gnss.solution_status import RTKLIB_STATUSES
from parsers.numbers import BadRecordError, check_position, number
from parsers.source import Source
from schemas.field_data import FieldData
from schemas.gps_time import gps_to_utc
from schemas.problems import InputError
from schemas.tables import Row

_TIME = r"(?:(\d{4})/(\d\d)/(\d\d) (\d\d):(\d\d):(\d\d(?:\.\d+)?)|(\d{3,4})[ ,]+(\d{1,6}\.\d+))"
_RECORD = re.compile(rf"\s*{_TIME}[\s,;]+(.*)")
_DATED = re.compile(
    r"^\d{4}/\d\d/\d\d [\d:.]+(?:[\s,;]+-?\d+\.\d+){3}[\s,;]+[0-7][\s,;]+\d+[\s,;]", re.MULTILINE
)
_COLUMNS = re.compile(
    r"^%\s+(GPST|UTC|JST)[\s,;]+(latitude\(deg|latitude\(d'|x-ecef|e-baseline)", re.MULTILINE
)
# After the position: Q, satellites, three errors, three covariances, age and ratio.
_USUAL_VALUES = 10
_REFERENCE = re.compile(r"%\s*ref pos\s*:\s*(.*\d)")


def recognise(source: Source) -> bool:
    return bool(_COLUMNS.search(source.head) or _DATED.search(source.head))


def parse(source: Source) -> FieldData:
    out = Collector(source)
    header = _COLUMNS.search(source.head)
    clock, form = header.groups() if header else ("GPST", "latitude(deg")
    if form == "e-baseline" or "/geodetic" in source.head or "=Tokyo" in source.head:
        message = (
            "The solution is not in WGS 84 with ellipsoidal heights. Process it again with "
            "latitude, longitude and ellipsoidal height as its output."
        )
        raise InputError("unusable_solution", message, source.name)
    # With an antenna height entered for the rover, the solution is the mark's.
    pole_height = _antenna_height(source.head, 1)
    height_at = source.settings.height_at or ("mark" if pole_height else "antenna")

    def read_line(line: str) -> None:
        if line.lstrip().startswith("%"):
            if reference := _REFERENCE.match(line):
                out.bases.append(_base(reference[1], form, source.head) | {"line": out.line})
            return
        found = _RECORD.match(line)
        if found is None:
            raise BadRecordError("the line does not begin with a time")
        texts = re.split(r"[\s,;]+", found[9].strip())
        position, values = _position(form, texts)
        if len(values) < 9:
            raise BadRecordError("the line has too few values")
        if len(values) > _USUAL_VALUES:
            out.unused("columns after", "ratio")
        # Errors of geocentric axes say little of plan and height, so both get the total.
        hrms, vrms = (
            (math.hypot(*values[2:5]),) * 2
            if form == "x-ecef"
            else (math.hypot(*values[2:4]), values[4])
        )
        out.gnss.append(
            {
                **dict(zip(("latitude", "longitude", "ellipsoid_height"), position, strict=True)),
                "recorded_height": position[2],
                "height_at": height_at,
                "pole_height": pole_height or math.nan,
                "status": RTKLIB_STATUSES.get(int(values[0]), "none"),
                "satellites": values[1],
                "hrms": hrms,
                "vrms": vrms,
                "age": abs(values[8]),
                "time": _time(found, clock),
                "base_line": out.bases[-1]["line"] if out.bases else -1,
                "line": out.line,
            }
        )

    out.feed(out.stream_lines(_is_whole), read_line)
    return out.finish("rtklib", dialect="pos" if header else "LLH")


def _antenna_height(head: str, receiver: int) -> float:
    """Metres, as entered for the rover (1) or the base (2); 0 where none was."""
    pattern = rf"^% antenna{receiver}\s*:.*\(\s*\S+\s+\S+\s+(\d+\.\d+)\)"
    found = re.search(pattern, head, re.MULTILINE)
    return float(found[1]) if found else 0.0


def _base(text: str, form: str, head: str) -> Row:
    """With no antenna height entered, the reference position is the antenna's."""
    (latitude, longitude, height), _ = _position(form, re.split(r"[\s,;]+", text))
    pole = _antenna_height(head, 2)
    base = {"latitude": latitude, "longitude": longitude, "recorded_height": height + pole}
    return base | {"ellipsoid_height": height, "pole_height": pole} if pole else base


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    return any(
        len(line.split()) == len(peer.split()) and decimals(line) == decimals(peer)
        for peer in earlier[-2:]
    )


def _position(form: str, texts: list[str]) -> tuple[tuple[float, float, float], list[float]]:
    """Latitude, longitude and height, and the values after them."""
    values = [number(text, "the value") for text in texts]
    used = 7 if form == "latitude(d'" else 3
    if len(values) < used:
        raise BadRecordError("the line has too few values")
    if form == "x-ecef":
        return to_geodetic(*values[:3]), values[3:]
    latitude, longitude = values[:2]
    if used == 7:
        latitude, longitude = (
            math.copysign(abs(d) + m / 60 + s / 3600, d) for d, m, s in (values[:3], values[3:6])
        )
    position = math.radians(latitude), math.radians(longitude), values[used - 1]
    check_position(*position)
    return position, values[used:]


def _time(found: re.Match[str], clock: str) -> float:
    if found[7]:
        return week_to_utc(float(found[7]), float(found[8]))
    year, month, day, hour, minute = map(int, found.groups()[:5])
    stamp = utc_seconds(year, month, day, hour * 3600 + minute * 60 + float(found[6]))
    if clock == "GPST":
        return float(gps_to_utc(np.asarray(stamp)))
    return stamp - (9 * 3600 if clock == "JST" else 0)
