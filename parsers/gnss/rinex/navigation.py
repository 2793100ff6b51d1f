"""Navigation files of versions 2, 3 and 4. Every ephemeris is counted; the legacy ones are kept."""

import contextlib
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from parsers.collector import Collector
from parsers.gnss.epochs import utc_seconds
from parsers.numbers import BadRecordError
from schemas.gps_time import utc_to_gps
from schemas.problems import InputError
from schemas.rinex import SYSTEMS, Navigation

FIELDS = 31
_SYSTEM_OF_TYPE = {"N": "G", "G": "R", "H": "S", "L": "E", "E": "E", "J": "J", "C": "C"}
_LEGACY = ("", "LNAV", "INAV", "FNAV", "D1", "D2", "FDMA")
_EXPONENTS = str.maketrans("Dd", "ee")
_WIDTH = 19
_FIRST_LINE = re.compile(r".{0,60}RINEX VERSION / TYPE")
# The fields, counted from the clock's bias, that no orbit can do without. Among the others are the
# spares, where some converters write anything.
_NEEDED_GLONASS = {0, 1, *range(3, 14)}
_NEEDED_KEPLER = {*range(20), 24} - {3}


def read_navigation(text: str, is_cut: bool, out: Collector) -> Navigation:
    """Files that were joined end to end are each read by their own header."""
    text = text.replace("\r", "")
    starts = [0]
    if text.count("RINEX VERSION / TYPE") > 1:
        starts += [found.start() for found in _FIRST_LINE.finditer(text)][1:]
    rows: dict[str, list[list[float]]] = defaultdict(list)
    names: list[str] = []
    versions = []
    lines_before = 0
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        lines = text[start:end].removesuffix("\xef\xbb\xbf").rstrip("\n\x1a\0").split("\n")
        versions.append(_version(lines, out))
        is_last = end == len(text)
        for name, row in _records(lines, versions[-1], lines_before, is_cut and is_last, out):
            names.append(name)
            if row:
                rows[name].append(row)
        lines_before += text.count("\n", start, end)
    return Navigation(
        versions[0],
        {name: np.array(own) for name, own in rows.items()},
        dict(Counter(name[0] for name in names)),
        dict(Counter(name[0] for name in sorted(set(names)))),
    )


def _version(lines: list[str], out: Collector) -> float:
    with contextlib.suppress(ValueError):
        if any("END OF HEADER" in line for line in lines):
            return float(lines[0][:9])
    raise InputError(
        "file_cut",
        "The header is damaged or cut short. Copy or convert the file again.",
        out.source.name,
    )


def _records(
    lines: list[str], version: float, lines_before: int, is_cut: bool, out: Collector
) -> Iterator[tuple[str, list[float]]]:
    """Each ephemeris's satellite, and its row if it is of a kind that is used."""
    end = next(index for index, line in enumerate(lines) if "END OF HEADER" in line)
    implied = _SYSTEM_OF_TYPE.get(lines[0][20:21], "G")
    implied = lines[0][40:41] if implied == "G" and lines[0][40:41] in ("E", "J", "C") else implied
    starts = [
        index
        for index in range(end + 1, len(lines))
        if (lines[index][:1] == ">" if version >= 4 else lines[index][:3].strip())
    ]
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=False):
        record, message = lines[start:stop], ""
        if version >= 4:
            kind, _, message, *_ = [*record[0][1:].split(), "", "", ""]
            if kind != "EPH":
                continue
            record = record[1:]
        try:
            name, row = _record(record, version, implied, message in _LEGACY)
        except (ValueError, IndexError, BadRecordError):
            if stop == len(lines):
                is_cut = True
            else:
                out.skipped("an ephemeris is damaged or lacks lines", lines_before + start + 1)
            continue
        yield name, row
    if is_cut:
        out.warn(
            "file_cut",
            "The file is cut short here; the ephemerides before it were read. Copy it again.",
            lines_before + len(lines),
        )


def _record(
    lines: list[str], version: float, implied: str, is_legacy: bool
) -> tuple[str, list[float]]:
    first = lines[0]
    if first[0].isalpha():
        name, indent = f"{first[0]}{int(first[1:3]):02}", 4
    else:
        name, indent = f"{implied}{int(first[:2]):02}", 3
    if name[0] not in SYSTEMS or not is_legacy:
        return name, []
    *whole, second = first[indent - 1 : indent + _WIDTH].split()
    year, month, day, hour, minute = map(int, whole)
    time = utc_seconds(
        year + (0 if year > 99 else 1900 if year >= 80 else 2000),
        month,
        day,
        hour * 3600 + minute * 60 + float(second),
    )
    needed = 4 if name[0] == "R" else 8
    if len(lines) < needed or any(
        line.strip() and (len(line.rstrip()) - indent) % _WIDTH
        for line in lines[1 : min(needed - 1, 5)]
    ):
        raise BadRecordError("lines are missing")
    body = "".join(
        line[indent:].ljust(4 * _WIDTH)[: 4 * _WIDTH] for line in lines[:needed]
    ).translate(_EXPONENTS)
    cells = [body[at : at + _WIDTH] for at in range(_WIDTH, len(body), _WIDTH)]
    values = list(map(_value, cells))
    if not math.isfinite(sum(values)):
        vital = _NEEDED_GLONASS if name[0] == "R" else _NEEDED_KEPLER
        if not all(math.isfinite(values[at]) for at in vital):
            raise BadRecordError("a field is not a number")
        values = [value if math.isfinite(value) else 0.0 for value in values]
    time = utc_to_gps(time) if name[0] == "R" else time + 14 * (name[0] == "C")
    return name, [time, *values, *[0.0] * (FIELDS - len(values))]


def _value(cell: str) -> float:
    """A blank field is a spare, or a value that is not known. Rubbish is NaN."""
    try:
        return float(cell)
    except ValueError:
        return 0.0 if cell.isspace() else math.nan
