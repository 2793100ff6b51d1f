"""Each mark's movement over time, and in plan."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.report.plots import BLUE, GREY, RED, plot_file, time_axis
from pipeline.report.words import Words
from schemas.tables import Floats, floats, texts

_ENGLISH = Words("en", ("listings/monitoring",))
_MOST_NAMED = 20
_MOST_LABELLED = 60
# The longest arrow, as a share of the plan's size.
_ARROW_SHARE = 0.15


def monitoring_plot(
    path: Path, moves: pd.DataFrame, moments: Sequence[date | None], words: Words = _ENGLISH
) -> bytes:
    """The marks that moved most are in colour and named; the others are grey."""
    stamps = np.array(moments, dtype="datetime64[s]")
    is_dated = bool((np.diff(stamps) > np.timedelta64(0)).all())
    times = stamps if is_dated else np.arange(1, len(moments) + 1)
    keys = [key for key in ("height", "horizontal") if moves[key].notna().any()]
    sizes = moves[["height", "horizontal"]].abs().max(axis=1)
    largest = sizes[moves["moved"]].groupby(moves["name"]).max().nlargest(_MOST_NAMED)
    with plot_file(path, 9, 1 + 2.6 * max(len(keys), 1)) as (figure, buffer):
        panels = figure.subplots(max(len(keys), 1), squeeze=False, sharex=True)[:, 0]
        lines: dict[str, Any] = {}
        for axes, key in zip(panels, keys, strict=False):
            lines |= _draw_series(axes, moves.dropna(subset=key), key, times, list(largest.index))
            axes.set_ylabel(words(f"plot_{key}"))
            axes.grid(linewidth=0.3)
        if not is_dated:
            panels[-1].set_xlabel(words("column_cycle"))
            panels[-1].locator_params(axis="x", integer=True)
        elif keys:
            time_axis(panels[-1])
        if lines:
            figure.legend(lines.values(), lines.keys(), loc="outside right upper", frameon=False)
    return buffer.getvalue()


def _draw_series(
    axes: Any, moves: pd.DataFrame, key: str, times: np.ndarray, named: list[str]
) -> dict[str, Any]:
    """Each line starts from zero in its mark's own first cycle. Gives the named marks' lines."""
    lines = {}
    for name, own in moves.groupby("name", sort=False):
        cycles = np.array([own["first_cycle"].iloc[-1], *own["cycle"]])
        points = times[cycles - 1], [0, *(1000 * own[key])]
        if name in named:
            rank = named.index(str(name))
            style = ".-" if rank < 10 else ".--"
            (lines[str(name)],) = axes.plot(*points, style, color=f"C{rank % 10}")
        else:
            axes.plot(*points, ".-", color=GREY, linewidth=0.5, markersize=2, zorder=1)
    return lines


def movement_plan(
    path: Path, moves: pd.DataFrame, places: Mapping[str, Floats], words: Words
) -> bytes:
    """One cycle's marks, each with its settlement in millimetres and an arrow for its shift."""
    names = texts(moves, "name")
    north, east = np.array([places[name] for name in names]).T
    colours = np.where(moves["moved"], RED, BLUE)
    reach = _ARROW_SHARE * max(np.ptp(north), np.ptp(east), 1)
    with plot_file(path, 8, 5) as (figure, buffer):
        axes = figure.subplots()
        axes.scatter(east, north, c=colours, s=14)
        if len(names) <= _MOST_LABELLED:
            labels: dict[tuple[float, float], list[str]] = {}
            for name, x, y, down in zip(names, east, north, moves["settlement"], strict=True):
                label = name if math.isnan(down) else f"{name}: {round(down * 1000, 1) + 0.0}"
                # Marks on one plumb line share a place.
                labels.setdefault((round(x, 1), round(y, 1)), []).append(label)
            for place, own in labels.items():
                axes.annotate("\n".join(own), place, xytext=(4, 4), textcoords="offset points")
        shifts = np.nan_to_num(floats(moves, ["east", "north"])) * 1000
        if (longest := np.linalg.norm(shifts, axis=1).max()) > 0:
            scale = longest / reach
            style = {"angles": "xy", "scale_units": "xy", "width": 0.003}
            arrows = axes.quiver(east, north, *shifts.T, color=colours, scale=scale, **style)
            sample = float(f"{longest:.1g}")
            axes.quiverkey(arrows, 0.1, 0.04, sample, f"{sample:g} {words('mm')}", color="black")
        axes.update_datalim([(east.min() - reach, north.min() - reach)])
        axes.update_datalim([(east.max() + reach, north.max() + reach)])
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_xlabel(f"{words('column_east')}, {words('m')}")
        axes.set_ylabel(f"{words('column_north')}, {words('m')}")
    return buffer.getvalue()
