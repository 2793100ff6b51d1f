"""The header, units and records of a .dc or .cal file, for its observations and its calibration.

Every length is in the header's unit, the ellipsoid's radius included. Latitudes and longitudes
are decimal degrees.
"""

import re
from collections.abc import Sequence

from parsers.collector import Collector
from parsers.fixed_fields import Layout, Units, read_units
from parsers.source import Source
from schemas.problems import InputError

_HEADER = re.compile(r"^\x02?00[A-Z]{2} *SC +V ?\d", re.MULTILINE)


def wide(names: str) -> dict[str, int]:
    """Fields of the usual 16 characters."""
    return dict.fromkeys(names.split(), 16)


_MARKS = {"method": 1, "class": 1}
_SHOT = Layout(wide("station target slope vertical direction code") | {"class": 1})
LAYOUTS = {
    "02": Layout(wide("name first second height instrument code")),
    "07": Layout(wide("station target azimuth circle")),
    "50": Layout(wide("north east shift_north shift_east rotation scale")),
    "57": Layout({"height": 16, "method": 1}),
    "64": Layout(
        {"projection": 1}
        | wide("latitude longitude height north east elevation scale parallel_1 parallel_2")
    ),
    "66": Layout(wide("name latitude longitude height code") | _MARKS | wide("hrms vrms")),
    "67": Layout(wide("name dx dy dz code") | _MARKS | wide("hrms vrms")),
    "69": Layout(wide("name first second height code") | _MARKS),
    "73": Layout(wide("name")),
    "77": Layout(wide("height constant offset")),
    "79": _SHOT,
    "B1": Layout(wide("gnss_name grid_name") | {"dimension": 1}),
    "C6": Layout(
        {"satellites": 2, "relative": 1}
        | wide("pdop hdop vdop rms")
        | {"epochs": 4}
        | wide("horizontal_sd vertical_sd")
        | {"week": 4, "seconds": 16, "end_week": 4, "end_seconds": 16, "monitored": 1}
    ),
    "D9": _SHOT,
    "E0": Layout(wide("name instrument scale") | {"scale_type": 1}),
    "E1": Layout(wide("station target azimuth circle")),
}
# The datum, the plan adjustment, the projection, the ellipsoid, the height adjustment, the pairs,
# and the names and files that go with them.
COORDINATE_SYSTEM = frozenset({"49", "50", "64", "65", "81", "B1", "B6", "C8", "D5", "D8"})


def recognise(source: Source) -> bool:
    return _HEADER.search(source.head) is not None


def read_lines(out: Collector) -> tuple[list[str], Units]:
    """The file's whole lines, and the units of its first header."""
    lines = [line.lstrip("\x02") for line in out.whole_lines(_is_whole)]
    for out.line, line in enumerate(lines, 1):
        if _HEADER.match(line):
            return lines, read_units(line, out)
    message = "The file seems cut short in its header. Copy it again."
    raise InputError("file_cut", message, out.source.name)


def is_deleted(classification: str) -> bool:
    """Classes 1 to 5 are normal, control, as-built, check and backsight; 6 to 10, those deleted."""
    return classification in ("6", "7", "8", "9", ":")


def _is_whole(line: str, earlier: Sequence[str]) -> bool:
    """A record must reach its code, and be no shorter than every other of its type."""
    layout = LAYOUTS.get(line[:2])
    if layout is None:
        return len(line) >= 4
    least = layout.slices["code"].start if "code" in layout.slices else 20
    peers = [len(peer) for peer in earlier[-200:] if peer[:2] == line[:2]]
    return len(line) >= max(least, min(peers, default=0))
