"""The deviations of columns, rows and rings, drawn in millimetres against their tolerances."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.erection.rings import Rings
from pipeline.erection.straightness import RowLimits
from pipeline.report.listings.page import AS_FIGURE, Figure, listing_style
from pipeline.report.plots import BLUE, GREY, RED, plot_file
from pipeline.report.words import Words
from schemas.tables import Floats, Row, floats, rows_of, texts
from schemas.verdicts import FAIL

_MOST_NAMED = 40
_MOST_BARS = 100
_MOST_RINGS = 6
_BAND = "#e3f1e7"


def _words(language: str) -> Words:
    return listing_style(language, "erection").words


def _colours(verdicts: pd.Series) -> list[str]:
    return [RED if verdict == FAIL else BLUE for verdict in verdicts]


def _label(axes: Any, text: str, place: Any, colour: str, **how: Any) -> None:
    how = {"xytext": (4, 4), "fontsize": 8} | how
    axes.annotate(text, place, textcoords="offset points", color=colour, **how)


def leans_plot(leans: pd.DataFrame, path: Path, language: str) -> bytes:
    """Each part of each lean as a bar; and for coordinates, the leans as arrows on a plan."""
    words = _words(language)
    has_plan = leans["north"].notna().all()
    with plot_file(path, 9, 8 if has_plan else 4) as (figure, buffer):
        panels = figure.subplots(1 + has_plan, squeeze=False, height_ratios=[3, 2][: 1 + has_plan])
        if has_plan:
            _arrows(panels[0, 0], leans, words)
        _bars(panels[-1, 0], _worst(leans, _MOST_BARS), words)
        if len(leans) > _MOST_BARS:
            panels[-1, 0].set_title(words("plot_worst", shown=_MOST_BARS, total=len(leans)))
    return buffer.getvalue()


def leans_figure(leans: pd.DataFrame, language: str) -> Figure:
    """The same plot, for a job's report."""
    return Figure(leans_plot(leans, AS_FIGURE, language), _words(language)("note_leans"))


def _worst(leans: pd.DataFrame, most: int) -> pd.DataFrame:
    """Those that fail, and then the largest, in their own order."""
    ranked = leans.assign(failed=leans["verdict"] == FAIL).sort_values(
        ["failed", "lean"], ascending=False, kind="stable"
    )
    return ranked.head(most).sort_index()


def _arrows(axes: Any, leans: pd.DataFrame, words: Words) -> None:
    places = floats(leans, ["east", "north"])
    largest = np.nanmax([*leans["lean"], *leans["tolerance"], 0.001])
    extent = max(float(np.ptp(places, axis=0).max()), 1.0)
    scale = 0.3 * extent / math.sqrt(len(leans)) / largest
    tips = places + scale * floats(leans, ["delta_east", "delta_north"])
    colours = _colours(leans["verdict"])
    # The circles are one line, broken by NaN, which is far quicker to draw than a line each.
    turn = np.append(np.linspace(0, math.tau, 37), np.nan)[:, None]
    reach = scale * floats(leans, "tolerance")
    circles = places[:, 0] + reach * np.sin(turn), places[:, 1] + reach * np.cos(turn)
    axes.plot(*(part.T.ravel() for part in circles), color=GREY, linewidth=0.6)
    axes.plot(*places.T, "s", color=GREY, markersize=4)
    axes.quiver(
        *places.T, *(tips - places).T, color=colours, angles="xy", scale_units="xy", scale=1,
        width=0.003, zorder=3,
    )  # fmt: skip
    axes.update_datalim(tips)
    named = _worst(leans, _MOST_NAMED)
    for row, colour in zip(rows_of(named), _colours(named["verdict"]), strict=True):
        if len(leans) <= _MOST_NAMED or colour == RED:
            place = row["east"], row["north"]
            # On the side that the arrow leaves free.
            below = row["delta_north"] > 0
            text = f"{row['name']}: {1000 * row['lean']:.0f}"
            _label(axes, text, place, colour, xytext=(0, -12 if below else 6), ha="center")
    axes.set(xlabel=words("plot_east"), ylabel=words("plot_north"), title=words("plot_leans"))
    axes.ticklabel_format(style="plain")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.autoscale_view()


def _bars(axes: Any, leans: pd.DataFrame, words: Words) -> None:
    at = np.arange(len(leans))
    axes.use_sticky_edges = False
    limits = 1000 * floats(leans, "tolerance")
    if np.isfinite(limits).any():
        axes.bar(at, 2 * limits, 1.0, -limits, color=_BAND, label=words("column_tolerance"))
    parts = [part for part in ("along", "across") if leans[part].notna().any()]
    for index, part in enumerate(parts):
        axes.bar(
            at + 0.3 * (index - (len(parts) - 1) / 2),
            1000 * floats(leans, part),
            0.3,
            yerr=1000 * floats(leans, "sd_lean"),
            color=GREY if part == "along" else BLUE,
            error_kw={"linewidth": 0.7},
            label=words(f"column_{part}"),
        )
    step = math.ceil(len(leans) / _MOST_NAMED)
    axes.set_xticks(at[::step], texts(leans, "name")[::step], rotation=90 * (len(leans) > 14))
    for label, colour in zip(
        axes.get_xticklabels(), _colours(leans["verdict"])[::step], strict=True
    ):
        label.set_color(RED if colour == RED else "black")
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_ylabel(words("plot_lean"))
    if parts:
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.15), ncols=3, frameon=False)


def row_plot(row: pd.DataFrame, limits: RowLimits, side: str, path: Path, language: str) -> bytes:
    """The deviations along the row, in plan and in height. `side` is the word for their sign."""
    words = _words(language)
    has_chainage = row["chainage"].notna().all()
    along = floats(row, "chainage") if has_chainage else np.arange(1.0, len(row) + 1)
    panels = [("deviation", "plan_verdict", limits.tolerance, side)]
    if row["height_deviation"].notna().any():
        panels.append(("height_deviation", "height_verdict", limits.height_tolerance, "upward"))
    with plot_file(path, 9, 0.8 + 2.8 * len(panels)) as (figure, buffer):
        grid = figure.subplots(len(panels), squeeze=False, sharex=True)[:, 0]
        for axes, (column, verdict, tolerance, label) in zip(grid, panels, strict=True):
            sizes = 1000 * floats(row, column)
            colours = _colours(row[verdict])
            if tolerance:
                axes.axhspan(-1000 * tolerance, 1000 * tolerance, color=_BAND)
            axes.axhline(0, color="black", linewidth=0.6)
            errors = 1000 * floats(row, f"sd_{column}")
            axes.errorbar(along, sizes, errors, color=GREY, linewidth=1, elinewidth=0.6)
            axes.scatter(along, sizes, s=18, c=colours, zorder=3)
            for name, *place, colour in zip(row["name"], along, sizes, colours, strict=True):
                if len(row) <= _MOST_NAMED and math.isfinite(place[1]):
                    _label(axes, name, place, colour)
            axes.set_ylabel(f"{words(label)}, {words('mm')}")
            axes.margins(0.05, 0.12)
        grid[-1].set_xlabel(words("plot_chainage" if has_chainage else "column_name"))
    return buffer.getvalue()


def rings_plot(rings: Rings, kind: str, path: Path, language: str) -> bytes:
    """The worst rings' shapes; and of several rings, the centres' deviations along the work."""
    words = _words(language)
    table = rings.table
    worst = table.assign(failed=table["verdict"] == FAIL).sort_values(
        ["failed", "out_of_round"], ascending=False, kind="stable"
    )
    shown = rows_of(worst.head(_MOST_RINGS).sort_index())
    across = min(len(shown), 3)
    down = math.ceil(len(shown) / across)
    parts = ("offset", "above") if kind == "tunnel" else ("delta_north", "delta_east")
    has_trend = len(table) > 1 and bool(table[parts[0]].notna().any())
    side = 9 / max(across, 1.7)
    with plot_file(path, side * across, (side + 0.4) * down + 2.6 * has_trend) as (figure, buffer):
        heights = [side] * down + [2.2] * has_trend
        grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
        on_shown = rings.points[rings.points["ring"].isin([ring["name"] for ring in shown])]
        residuals = on_shown["residual"][~on_shown["stray"]].abs()
        largest = 1000 * max(residuals.max(), 0.002)
        for index, ring in enumerate(shown):
            axes = figure.add_subplot(grid[divmod(index, across)], projection="polar")
            _shape(axes, on_shown[on_shown["ring"] == ring["name"]], largest)
            labels = words(f"plot_sides_{kind}").split()
            axes.set_thetagrids([0, 90, 180, 270], labels, color=GREY)
            colour = RED if ring["verdict"] == FAIL else "black"
            axes.set_title(_ring_title(ring, parts, words), color=colour, fontsize=9)
        if has_trend:
            _trend(figure.add_subplot(grid[-1, :]), table, parts, words)
    return buffer.getvalue()


def _ring_title(ring: Row, parts: tuple[str, str], words: Words) -> str:
    title = words("plot_ring", name=ring["name"], radius=f"{ring['radius']:.3f}")
    shifts = [
        f"{words(f'column_{part}').lower()} {1000 * ring[part]:+.0f}"
        for part in parts
        if math.isfinite(ring[part])
    ]
    return f"{title}\n{words('plot_shift', shifts=', '.join(shifts))}" if shifts else title


def _shape(axes: Any, points: pd.DataFrame, largest: float) -> None:
    """The black circle is the fitted one. A stray is a cross, at the edge if it is beyond it."""
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_rlim(-3.5 * largest, 1.5 * largest)
    step = float(f"{largest:.1g}")
    axes.set_rgrids([-step, 0, step], [f"−{step:g}", "0", f"+{step:g}"], angle=20, fontsize=7)
    axes.spines["polar"].set_visible(False)
    axes.grid(linewidth=0.4)
    turn = np.linspace(0, math.tau, 181)
    axes.plot(turn, 0 * turn, color="black", linewidth=0.8)
    kept = points[~points["stray"]].sort_values("angle")
    angles = floats(kept, "angle")
    sizes = 1000 * floats(kept, "residual")
    axes.plot(*_outline(angles, sizes), color=BLUE, linewidth=1)
    axes.plot(angles, sizes, "o", color=BLUE, markersize=3.5 if len(kept) < 100 else 1)
    for stray in rows_of(points[points["stray"]].head(_MOST_NAMED)):
        place = stray["angle"], np.clip(1000 * stray["residual"], -1.8 * largest, 1.4 * largest)
        axes.plot(*place, "x", color=RED)
        _label(axes, f"{stray['name']}: {1000 * stray['residual']:+.0f}", place, RED)


def _outline(angles: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """A curve through the points, which is broken where over a sixth of the ring is unmeasured."""
    turn = np.linspace(0, math.tau, 721)
    around = np.concatenate([angles[-1:] - math.tau, angles, angles[:1] + math.tau])
    gaps = np.diff(around)[np.clip(np.searchsorted(around, turn) - 1, 0, len(angles))]
    curve = np.interp(turn, angles, sizes, period=math.tau)
    return turn, np.where(gaps > math.radians(65), np.nan, curve)


def _trend(axes: Any, table: pd.DataFrame, parts: tuple[str, str], words: Words) -> None:
    along = "chainage" if table["chainage"].notna().any() else "height"
    for part, colour in zip(parts, (BLUE, GREY), strict=True):
        axes.errorbar(
            floats(table, along),
            1000 * floats(table, part),
            1000 * floats(table, "sd_centre"),
            marker="o",
            markersize=3.5,
            color=colour,
            elinewidth=0.6,
            label=words(f"column_{part}"),
        )
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xlabel=words(f"plot_{along}"), ylabel=words("plot_centre"))
    axes.legend(frameon=False, ncols=2)
