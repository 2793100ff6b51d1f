"""Navigation files of versions 2, 3 and 4. Every ephemeris is counted; the legacy ones are kept."""

import math
from collections import Counter, defaultdict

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


def read_navigation(text: str, is_cut: bool, out: Collector) -> Navigation:
    lines = text.replace("\r", "").rstrip("\n\x1a\0").split("\n")
    end = next((index for index, line in enumerate(lines) if "END OF HEADER" in line), None)
    try:
        version = float(lines[0][:9])
    except ValueError:
        end = None
    if end is None:
        raise InputError(
            "file_cut",
            "The header is damaged or cut short. Copy or convert the file again.",
            out.source.name,
        )
    implied = _SYSTEM_OF_TYPE.get(lines[0][20:21], "G")
    implied = lines[0][40:41] if implied == "G" and lines[0][40:41] in ("E", "J", "C") else implied
    starts = [
        index
        for index in range(end + 1, len(lines))
        if (lines[index][:1] == ">" if version >= 4 else lines[index][:3].strip())
    ]
    rows, counts, seen = defaultdict(list), Counter[str](), set()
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
                out.skipped("an ephemeris is damaged or lacks lines", start + 1)
            continue
        counts[name[0]] += 1
        seen.add(name)
        if row:
            rows[name].append(row)
    if is_cut:
        out.warn(
            "file_cut",
            "The file is cut short here; the ephemerides before it were read. Copy it again.",
            len(lines),
        )
    return Navigation(
        version,
        {name: np.array(own) for name, own in rows.items()},
        dict(counts),
        dict(Counter(name[0] for name in sorted(seen))),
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
        line.strip() and (len(line.rstrip()) - indent) % _WIDTH for line in lines[1 : needed - 1]
    ):
        raise BadRecordError("lines are missing")
    body = "".join(
        line[indent:].ljust(4 * _WIDTH)[: 4 * _WIDTH] for line in lines[:needed]
    ).translate(_EXPONENTS)
    # A blank field is a spare, or a value that is not known.
    values = [
        float(cell) if (cell := body[at : at + _WIDTH].strip()) else 0.0
        for at in range(_WIDTH, len(body), _WIDTH)
    ]
    if not math.isfinite(sum(values)):
        raise BadRecordError("a field is not a number")
    time = utc_to_gps(time) if name[0] == "R" else time + 14 * (name[0] == "C")
    return name, [time, *values, *[0.0] * (FIELDS - len(values))]
