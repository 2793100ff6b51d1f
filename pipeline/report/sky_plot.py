"""A sky plot beside satellites and DOP over time, for `qc` and `plan`."""

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.gnss.static.session_quality import passing
from pipeline.report.plots import BLUE, RED, plot_file, time_axis
from schemas.tables import Floats, floats

_COLOURS = {"G": BLUE, "R": "#c05a00", "E": "#17683a", "C": "#7a3fa0", "J": "#555555"}
_MOST_POINTS = 3000


def sky_plot(
    path: Path,
    title: str,
    names: Sequence[str],
    local: Floats,
    epochs: pd.DataFrame,
    limits: Mapping[str, float],
    zone: tzinfo | None = None,
) -> bytes:
    """`local` holds unit vectors by time and satellite, NaN where one is not to be drawn."""
    epochs, local = epochs[:: 1 + len(epochs) // _MOST_POINTS], local[:: 1 + len(local) // 300]
    times = (floats(epochs, "seconds") * 1000).astype("datetime64[ms]")
    with plot_file(path, 12, 5.5) as (figure, buffer):
        figure.suptitle(title)
        panels = figure.subplot_mosaic(
            [["sky", "count"], ["sky", "dop"]], per_subplot_kw={"sky": {"projection": "polar"}}
        )
        sky = panels["sky"]
        sky.set(
            theta_zero_location="N",
            theta_direction=-1,
            rlim=(0, 90),
            yticks=[30, 60, 90],
            yticklabels=["60°", "30°", ""],
        )
        azimuths, zeniths = (
            np.arctan2(local[..., 1], local[..., 0]),
            np.degrees(np.arccos(np.clip(local[..., 2], -1, 1))),
        )
        for column, name in enumerate(names):
            if len(seen := np.flatnonzero(np.isfinite(zeniths[:, column]))):
                sky.plot(
                    azimuths[seen, column],
                    zeniths[seen, column],
                    ".",
                    color=_COLOURS[name[0]],
                    markersize=1.5 if len(seen) > 30 else 5,
                )
                sky.annotate(
                    name,
                    (azimuths[seen[-1], column], zeniths[seen[-1], column]),
                    fontsize=6,
                    color=_COLOURS[name[0]],
                )
        panels["count"].step(times, epochs["satellites"], where="mid", color=BLUE)
        panels["count"].set(ylabel="Satellites", ylim=(0, None))
        if "min_satellites" in limits:
            panels["count"].axhline(limits["min_satellites"], color=BLUE, linestyle="--")
        for key in ("pdop", "hdop", "vdop"):
            (line,) = panels["dop"].plot(times, epochs[key].clip(upper=20), label=key.upper())
            if f"max_{key}" in limits:
                panels["dop"].axhline(limits[f"max_{key}"], color=line.get_color(), linestyle="--")
        panels["dop"].set(
            ylim=(0, None), xlabel=f"{zone or 'GPS time'}; dashed: limits; shaded: over a limit"
        )
        panels["dop"].legend(ncols=3)
        for axes in (panels["count"], panels["dop"]):
            axes.fill_between(
                times,
                0,
                1,
                where=~passing(epochs, limits),
                color=RED,
                alpha=0.15,
                linewidth=0,
                transform=axes.get_xaxis_transform(),
            )
            time_axis(axes, zone)
    return buffer.getvalue()
