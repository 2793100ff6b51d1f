"""SP3 precise orbits of versions a to d, through georinex.

georinex fills each epoch by position and stops at any damage. So it is given the sound records,
with SP3's own sign for "unknown" in place of each one that is missing.
"""

import io
import re

import numpy as np

from parsers.collector import Collector
from parsers.gnss.epochs import utc_seconds
from parsers.gnss.rinex.sequence import in_sequence
from parsers.numbers import BadRecordError
from schemas.gps_time import utc_to_gps
from schemas.problems import InputError
from schemas.rinex import PreciseOrbits
from schemas.tables import Floats

_NO_CLOCK = 999_999
_UNKNOWN_CLOCK = f"{_NO_CLOCK:14.6f}"
_UNKNOWN = f"{0:14.6f}" * 3 + _UNKNOWN_CLOCK
_AHEAD_OF_GPS = {"TAI": 19, "BDT": -14}
_NAMES_ON_A_LINE = 17
_NUMBER = r"(?=[ \d-]{7}\.) *-?\d*\.\d{6}"
_RECORD = re.compile(rf"(?m)^P([A-Z ][ \d]\d)((?:{_NUMBER}){{3}})({_NUMBER})?")
_ANY_TIME = "2000  1  1  0  0  0.00000000"


def read_sp3(text: str, is_cut: bool, out: Collector) -> PreciseOrbits:
    header, *blocks = re.split(r"(?m)^(?=\* )", text.replace("\r", ""))
    listed = {
        _name(name)
        for line in re.findall(r"(?m)^\+ .{7}(.*)", header)
        for name in re.findall("...", line[:51])
        if name.strip(" 0")
    }
    lines = (1 + np.cumsum([part.count("\n") for part in (header, *blocks)])).tolist()
    stamps = np.array([_time(block) for block in blocks])
    is_dated = np.isfinite(stamps)
    is_dated[is_dated] = in_sequence(stamps[is_dated])
    epochs = []
    for block, line, has_date in zip(blocks, lines, is_dated, strict=False):
        if not has_date:
            out.skipped("an epoch's time is damaged, repeated or out of order", line)
            continue
        records = {
            _name(name): place + (clock or _UNKNOWN_CLOCK)
            for name, place, clock in _RECORD.findall(block)
        }
        if listed - records.keys():
            out.skipped("a satellite's record is damaged or missing at an epoch", line)
        epochs.append(records)
    if is_cut or "EOF" not in text[-200:]:
        out.warn(
            "file_cut",
            "The file is cut short; the epochs before the cut were read. Copy it again.",
            lines[-1],
        )
    names = list(dict.fromkeys(name for records in epochs for name in records))
    if not names:
        raise InputError(
            "bad_record", "The file holds no readable orbit. Download it again.", out.source.name
        )
    times = stamps[is_dated]
    scale = found[1] if (found := re.search(r"(?m)^%c.{7}(...)", header)) else "GPS"
    times = (
        np.array(list(map(utc_to_gps, times)))
        if scale in ("UTC", "GLO")
        else times - _AHEAD_OF_GPS.get(scale, 0)
    )
    states = _states(names, epochs)
    return PreciseOrbits(times, {name: states[:, index] for index, name in enumerate(names)})


def _name(text: str) -> str:
    """Version a has GPS alone, and gives its satellites no letter."""
    return f"{text[0].strip() or 'G'}{text[1:].replace(' ', '0')}"


def _time(block: str) -> float:
    """Seconds since 1970 on the file's own clock; NaN if they cannot be read."""
    try:
        year, month, day, hour, minute, second = block.partition("\n")[0].split()[1:7]
        of_day = int(hour) * 3600 + int(minute) * 60 + float(second)
        return utc_seconds(int(year), int(month), int(day), of_day)
    except (ValueError, BadRecordError):
        return np.nan


def _states(names: list[str], epochs: list[dict[str, str]]) -> Floats:
    """By epoch and satellite, X, Y and Z in metres and the clock in seconds."""
    import georinex

    lines = [f"#dP{_ANY_TIME} {len(epochs):7}", "##"]
    for at in range(0, len(names), _NAMES_ON_A_LINE):
        lines.append(f"+  {len(names):3}   {''.join(names[at : at + _NAMES_ON_A_LINE])}")
    for records in epochs:
        lines += [f"*  {_ANY_TIME}", *(f"P{name}{records.get(name, _UNKNOWN)}" for name in names)]
    data = georinex.load_sp3(io.StringIO("\n".join([*lines, "EOF"])), None)
    places = data["position"].to_numpy() * 1000
    clocks = data["clock"].to_numpy()
    return np.dstack(
        [
            np.where(places.any(axis=2, keepdims=True), places, np.nan),
            np.where(np.abs(clocks) < _NO_CLOCK, clocks * 1e-6, np.nan),
        ]
    )
