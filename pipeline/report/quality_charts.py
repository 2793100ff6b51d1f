"""Charts of each shot's quality against its limit, in the order measured."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.gnss.rtk.screen import Screened
from pipeline.report.site_drawing import round_down
from schemas.tables import Flags, Floats, floats

# Marks closer than a cell of this grid would overprint, so only one is drawn.
COLUMNS, ROWS = 400, 50
_NEW_SESSION = 2 * 3600
_CLOSEST_TICKS = 30
_PANELS = (
    ("satellites", "min_satellites", 1),
    ("hrms", "max_hrms", 1000),
    ("hdop", "max_hdop", 1),
    ("pdop", "max_pdop", 1),
)


@dataclass(frozen=True)
class Panel:
    key: str
    top: float
    limit: float | None
    kept: str
    rejected: str


@dataclass(frozen=True)
class Charts:
    panels: list[Panel]
    # Per cent along the axis, and the time there.
    ticks: list[tuple[float, str]]


def quality_charts(screened: Screened) -> Charts | None:
    records = screened.records
    if len(records) < 2:
        return None
    times = floats(records, "time")
    # A record without a time follows the one before it in its file.
    order = np.argsort(pd.Series(times).ffill().bfill().fillna(0).to_numpy(), kind="stable")
    panels = []
    for column, key, factor in _PANELS:
        values, limit = floats(records, column)[order] * factor, screened.result.limits.get(key)
        if np.isfinite(values).any():
            panels.append(_panel(column, values, screened.passed[order], limit and limit * factor))
    return Charts(panels, _ticks(times[order])) if panels else None


def _panel(key: str, values: Floats, passed: Flags, limit: float | None) -> Panel:
    usual = max(float(np.nanquantile(values, 0.9)) * 1.25, (limit or 0) * 1.5, 1e-3)
    step = round_down(usual) / 2
    top = (
        float(np.ceil(min(usual, 4 * (limit or usual)) / step) * step)
        if key != "satellites"
        else float(np.ceil(np.nanmax(values) / 5 + 0.01) * 5)
    )
    x = np.round((np.arange(len(values)) + 0.5) / len(values) * COLUMNS)
    y = np.round((1 - np.minimum(values / top, 1)) * ROWS)

    def marks(chosen: Flags, shape: str) -> str:
        places = (x * (ROWS + 1) + y)[chosen & np.isfinite(values)].astype(int)
        cells = np.sort(pd.unique(places)).tolist()
        return "".join(f"M{cell // (ROWS + 1)} {cell % (ROWS + 1)}{shape}" for cell in cells)

    return Panel(key, top, limit, marks(passed, "h0"), marks(~passed, "m0-4v8"))


def _ticks(times: Floats) -> list[tuple[float, str]]:
    """Each session's start where there is room, or else a few evenly spaced shots."""
    sessions = np.flatnonzero(np.diff(times, prepend=-np.inf) > _NEW_SESSION)
    wanted = sessions if len(sessions) > 1 else np.arange(3) * len(times) // 3
    ticks: list[tuple[float, str]] = []
    for index in wanted.tolist():
        along = 100 * index / len(times)
        if (
            np.isfinite(times[index])
            and along <= 100 - _CLOSEST_TICKS / 2
            and (not ticks or along - ticks[-1][0] >= _CLOSEST_TICKS)
        ):
            ticks.append(
                (round(along, 1), f"{pd.Timestamp(times[index], unit='s'):%Y-%m-%d %H:%M}")
            )
    return ticks
