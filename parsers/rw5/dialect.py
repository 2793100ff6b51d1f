"""What an RW5 file leaves unsaid: how latitudes are written, and where heights are taken.

The banner suggests the answer and the controller's own grid results test it.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from parsers.collector import Collector
from parsers.numbers import BadRecordError, angle
from schemas.problems import InputError
from schemas.tables import Row

_EARTH_RADIUS = 6_371_000.0
_ROUNDING = 0.002
_SAMPLE = 500


@dataclass(frozen=True)
class Producer:
    """None stands where no file or description settles the matter."""

    name: str
    banner: str
    gps_latitudes: str | None
    ep_latitudes: str | None
    height_at: str | None


_PRODUCERS = (
    Producer("SurvX", r"SurvX|SurvStar", "dms", None, "mark"),
    Producer("LandStar", r"LandStar|CHC ?Nav", None, "degrees", "mark"),
    Producer("SurPad", r"SurPad", "dms", "degrees", None),
    Producer("Cube-a", r"Cube-?a", "dms", "degrees", None),
    Producer("Carlson", r"Surv(?:CE|PC)|FAST Survey", "dms", None, "antenna"),
    Producer("FieldGenius", r"FieldGenius|MicroSurvey", "dms", "dms", None),
    Producer("TDS", r"Survey Pro|\bTDS\b", "dms", "dms", None),
)
UNKNOWN = Producer("", "", None, None, None)
# Notes that name hardware or a job, in which a maker's name says nothing of the software.
_NOT_A_BANNER = re.compile(r"--\s*(?:Equipment|Antenna|RTK|Geoid|Localization|Grid|G[ST],)")


def producer_of(lines: Sequence[str]) -> Producer:
    for line in lines[:60]:
        if line.startswith("--") and not _NOT_A_BANNER.match(line):
            for producer in _PRODUCERS:
                if re.search(producer.banner, line, re.IGNORECASE):
                    return producer
    return UNKNOWN


def latitude_unit(
    rows: Sequence[Row], expected: str | None, producer: Producer, out: Collector
) -> str:
    """ "dms" or "degrees", for rows whose latitude and longitude are still text."""
    if out.source.settings.latitude_format:
        return out.source.settings.latitude_format
    sample = rows[:: len(rows) // _SAMPLE + 1]
    line = rows[0]["line"]
    remedy = out.source.setting('latitude_format = "dms" or "degrees"')
    fitting = [unit for unit in ("dms", "degrees") if _matches_controller(sample, unit)]
    if len(fitting) == 1:
        if expected not in (None, fitting[0]):
            out.warn(
                "dialect",
                f'Latitudes were read as "{fitting[0]}", unlike {producer.name} files, because '
                f"only that agrees with the controller's grid results. If wrong, {remedy}.",
                line,
            )
        return fitting[0]
    unpackable = sum(_position(row, "dms") is None for row in sample if _position(row, "degrees"))
    if unpackable >= max(2, 0.3 * len(sample)) or (unpackable and expected is None):
        if expected == "dms" or unpackable < 0.3 * len(sample):
            raise _unsettled(out, remedy, line)
        return "degrees"
    if expected is not None:
        return expected
    if producer is not UNKNOWN:
        raise _unsettled(out, remedy, line)
    out.warn(
        "dialect",
        "The file names no known software, so latitudes were read as DD.MMSS, as the RW5 "
        f"format defines them. To confirm or change that, {remedy}.",
        line,
    )
    return "dms"


def _unsettled(out: Collector, remedy: str, line: int) -> InputError:
    return InputError(
        "unit_unknown",
        "Latitudes may be DD.MMSS or decimal degrees, which lie kilometres apart, and nothing "
        f"in the file settles which. To say, {remedy}.",
        out.source.name,
        line,
    )


def _position(row: Row, unit: str) -> tuple[float, float] | None:
    try:
        return angle(row["latitude"], unit, ""), angle(row["longitude"], unit, "")
    except BadRecordError:
        return None


def _matches_controller(rows: Sequence[Row], unit: str) -> bool:
    """Read wrongly, short lines come out 0.36 or 2.8 times their length on the grid."""
    ratios = []
    for first, second in pairwise(row for row in rows if "controller_north" in row):
        on_grid = math.hypot(
            first["controller_north"] - second["controller_north"],
            first["controller_east"] - second["controller_east"],
        )
        if on_grid < 0.5:
            continue
        start, end = _position(first, unit), _position(second, unit)
        if start is None or end is None:
            ratios.append(math.inf)
        else:
            arc = math.hypot(start[0] - end[0], (start[1] - end[1]) * math.cos(start[0]))
            ratios.append(abs(arc * _EARTH_RADIUS / on_grid - 1))
    return bool(ratios) and median(ratios) < 0.02


def height_reference(rows: Sequence[Row], producer: Producer, out: Collector) -> str:
    """Where the recorded height is: "antenna", "mark" or "unknown"."""
    if out.source.settings.height_at:
        return out.source.settings.height_at
    remedy = out.source.setting('height_at = "antenna" or "mark"')
    line = rows[0]["line"]
    shown = _shown_by_controller(rows)
    if shown is not None:
        if producer.height_at not in (None, shown):
            out.warn(
                "dialect",
                f"Recorded heights were taken to be at the {shown}, unlike {producer.name} "
                f"files, because the controller's own results show it. If wrong, {remedy}.",
                line,
            )
        return shown
    if producer.height_at is not None:
        return producer.height_at
    if producer is UNKNOWN:
        out.warn(
            "dialect",
            "The file names no known software, so recorded heights were taken to be at the "
            f"antenna, as Carlson's RW5 defines them. To confirm or change that, {remedy}.",
            line,
        )
        return "antenna"
    out.warn(
        "height_reference",
        f"Nothing shows whether this {producer.name} file's heights include the pole, so they "
        f"give no site heights. To say, {remedy}.",
        line,
    )
    return "unknown"


def _shown_by_controller(rows: Sequence[Row]) -> str | None:
    """Whether the recorded height less the controller's follows the pole."""
    pairs = [
        (row["recorded_height"] - row["controller_height"], row["pole_height"])
        for row in rows
        if "controller_height" in row and row.get("pole_height", 0) > 0.05
    ]
    # A geoid or a localization hides the gap itself, but not its steps when the pole changes.
    steps = [
        (gap - last_gap, pole - last_pole)
        for (last_gap, last_pole), (gap, pole) in pairwise(pairs)
        if abs(pole - last_pole) > 0.05
    ]
    for evidence, tolerance in ((pairs, _ROUNDING), (steps, 0.01)):
        antenna = sum(abs(gap - pole) < tolerance for gap, pole in evidence)
        mark = sum(abs(gap) < tolerance for gap, _ in evidence)
        if max(antenna, mark) * 2 > len(evidence):
            return "antenna" if antenna > mark else "mark"
    return None
