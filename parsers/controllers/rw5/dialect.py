"""What an RW5 file leaves unsaid: how latitudes are written, and where heights are taken.

The banner suggests the answer and the controller's own grid results test it.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from parsers.collector import Collector
from parsers.numbers import unpack
from parsers.source import HEAD_BYTES
from schemas.choices import DateOrder
from schemas.earth import MEAN_RADIUS
from schemas.problems import InputError
from schemas.tables import Floats, floats

_ROUNDING = 0.002
_BANNER_LINES = 60


@dataclass(frozen=True)
class Producer:
    """None stands where no file or description settles the matter."""

    name: str
    banner: str
    gps_latitudes: str | None
    ep_latitudes: str | None
    height_at: str | None
    date_order: DateOrder | None = "month-day-year"


_PRODUCERS = (
    Producer("SurvX", r"SurvX|SurvStar", "dms", None, "mark", date_order=None),
    Producer("LandStar", r"LandStar|CHC ?Nav", None, "degrees", "mark"),
    Producer("SurPad", r"SurPad", "dms", "degrees", None, date_order=None),
    Producer("Cube-a", r"Cube-?a", "dms", "degrees", None, date_order=None),
    Producer("Carlson", r"Surv(?:CE|PC)|FAST Survey", "dms", None, "antenna"),
    Producer("FieldGenius", r"FieldGenius|MicroSurvey", "dms", "dms", None),
    Producer("TDS", r"Survey Pro|\bTDS\b", "dms", "dms", None),
)
UNKNOWN = Producer("", "", None, None, None)
# Notes that name hardware or a job, in which a maker's name says nothing of the software.
_NOT_A_BANNER = re.compile(r"--\s*(?:Equipment|Antenna|RTK|Geoid|Localization|Grid|G[ST],)")


def producer_of(text: str) -> Producer:
    for line in text[:HEAD_BYTES].split("\n")[:_BANNER_LINES]:
        if line.startswith("--") and not _NOT_A_BANNER.match(line):
            for producer in _PRODUCERS:
                if re.search(producer.banner, line, re.IGNORECASE):
                    return producer
    return UNKNOWN


def latitude_unit(
    rows: pd.DataFrame, expected: str | None, producer: Producer, out: Collector
) -> str:
    """Either "dms" or "degrees", for rows whose latitude and longitude are as written."""
    if out.source.settings.latitude_format:
        return out.source.settings.latitude_format
    line = int(rows["line"].iloc[0])
    remedy = out.source.setting('latitude_format = "dms" or "degrees"')
    written = floats(rows, ["latitude", "longitude"])
    readings = {"dms": unpack(written), "degrees": written}
    grid = floats(rows, ["controller_north", "controller_east"])
    fitting = [unit for unit, degrees in readings.items() if _matches_controller(degrees, grid)]
    if len(fitting) == 1:
        if expected not in (None, fitting[0]):
            out.warn(
                "dialect",
                f'Latitudes were read as "{fitting[0]}", unlike {producer.name} files, because '
                f"only that agrees with the controller's grid results. If wrong, {remedy}.",
                line,
            )
        return fitting[0]
    # A few latitudes that cannot be DD.MMSS are damage; many are another way of writing.
    unpackable = int(np.isnan(readings["dms"]).any(axis=1).sum())
    if unpackable >= max(2, 0.3 * len(rows)) or (unpackable and expected is None):
        if expected == "dms" or unpackable < 0.3 * len(rows):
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


def _matches_controller(degrees: Floats, grid: Floats) -> bool:
    """Read wrongly, short lines come out 0.36 or 2.8 times their length on the grid."""
    has_grid = np.isfinite(grid[:, 0])
    places = np.radians(degrees[has_grid])
    on_grid = np.linalg.norm(np.diff(grid[has_grid], axis=0), axis=1)
    north, east = np.diff(places, axis=0).T
    on_earth = MEAN_RADIUS * np.hypot(north, east * np.cos(places[1:, 0]))
    agrees = (np.abs(on_earth - on_grid) < 0.02 * on_grid)[on_grid > 0.5]
    return bool(2 * agrees.sum() > len(agrees))


def height_reference(rows: pd.DataFrame, producer: Producer, out: Collector) -> str:
    """Where the recorded height is: "antenna", "mark" or "unknown"."""
    if out.source.settings.height_at:
        return out.source.settings.height_at
    remedy = out.source.setting('height_at = "antenna" or "mark"')
    line = int(rows["line"].iloc[0])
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


def _shown_by_controller(rows: pd.DataFrame) -> str | None:
    """Whether the recorded height less the controller's follows the pole."""
    columns = ["recorded_height", "controller_height", "pole_height", "tilt_up"]
    heights = floats(rows, columns)
    is_usable = ~np.isnan(heights[:, 1]) & (heights[:, 2] > 0.05)
    recorded, controller, entered, tilt = heights[is_usable].T
    gaps = recorded - controller
    poles = entered - np.nan_to_num(tilt)
    # A geoid or a localization hides the gap itself, but not its steps when the pole changes.
    changes = np.abs(np.diff(poles)) > 0.05
    steps = np.diff(gaps)[changes], np.diff(poles)[changes]
    for (gap, pole), tolerance in (((gaps, poles), _ROUNDING), (steps, 0.01)):
        antenna, mark = np.sum(np.abs(gap - pole) < tolerance), np.sum(np.abs(gap) < tolerance)
        if max(antenna, mark) * 2 > len(gap):
            return "antenna" if antenna > mark else "mark"
    return None
