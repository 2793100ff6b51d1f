"""A network's sights and its points' errors, to scale."""

import math
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeline.report.plots import BLUE, GREY, RED, plot_file
from pipeline.report.site_drawing import round_down
from schemas.tables import Row, rows_of


class PlanLabels(NamedTuple):
    """The title has a place for how many `times` life size the ellipses are."""

    east: str = "East, m"
    north: str = "North, m"
    title: str = "Standard ellipses, {times} times life size; the weakest side is red"


_IN_ENGLISH = PlanLabels()


def network_plot(
    path: Path,
    points: pd.DataFrame,
    observations: pd.DataFrame,
    weakest: Row | None,
    labels: PlanLabels = _IN_ENGLISH,
) -> bytes:
    """With no plan to draw, each point's error as a bar."""
    from matplotlib.patches import Ellipse

    placed = {row["name"]: row for row in rows_of(points.dropna(subset="major"))}
    with plot_file(path, 8, 7) as (figure, buffer):
        axes = figure.subplots()
        if not placed:
            axes.bar(
                points["name"], 1000 * points["sd_position"].fillna(points["sd_height"]), color=BLUE
            )
            axes.set_ylabel("Standard error, mm")
        pairs = {
            frozenset((row["from"], row[end]))
            for row in rows_of(observations)
            for end in ("to", "back")
        }
        for pair in sorted(map(sorted, pairs)):
            if set(pair) <= placed.keys():
                is_weakest = weakest is not None and set(pair) == {weakest["from"], weakest["to"]}
                axes.plot(
                    *([placed[name][key] for name in pair] for key in ("east", "north")),
                    color=RED if is_weakest else GREY,
                    linewidth=1.6 if is_weakest else 0.6,
                )
        extent = max(points[key].max() - points[key].min() for key in ("north", "east"))
        times = round_down(max(extent, 1) / 15 / max(points["major"].max(), 1e-6)) if placed else 1
        for name, row in placed.items():
            centre = row["east"], row["north"]
            axes.plot(
                *centre,
                "^" if row["fixed"] else "o",
                color="black",
                markersize=7 if row["fixed"] else 3,
            )
            axes.annotate(name, centre, xytext=(5, 5), textcoords="offset points")
            axes.add_patch(
                Ellipse(
                    centre,
                    2 * times * row["minor"],
                    2 * times * row["major"],
                    angle=-math.degrees(row["major_azimuth"]),
                    fill=False,
                    color=BLUE,
                )
            )
        if placed:
            axes.set(
                aspect="equal",
                xlabel=labels.east,
                ylabel=labels.north,
                title=labels.title.format(times=f"{times:.0f}"),
            )
            axes.ticklabel_format(style="plain")
    return buffer.getvalue()
