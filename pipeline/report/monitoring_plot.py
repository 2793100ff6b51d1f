"""Each mark's movement over time."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from pipeline.report.plots import GREY, plot_file, time_axis

_MOST_NAMED = 20


def monitoring_plot(path: Path, moves: pd.DataFrame, days: Sequence[date | None]) -> bytes:
    """Marks that moved are in colour and named; the others are grey."""
    times = list(days) if all(days) else list(range(1, len(days) + 1))
    labels = {
        key: label
        for key, label in (
            ("height", "Height change, mm"),
            ("horizontal", "Displacement in plan, mm"),
        )
        if moves[key].notna().any()
    }
    named = moves["name"][moves["moved"]].unique().tolist()[:_MOST_NAMED]
    with plot_file(path, 9, 1 + 3 * len(labels)) as (figure, buffer):
        for axes, (key, label) in zip(
            figure.subplots(max(len(labels), 1), squeeze=False, sharex=True)[:, 0],
            labels.items(),
            strict=False,
        ):
            for name, own in moves.groupby("name", sort=False):
                when, sizes = (
                    [times[0], *(times[cycle - 1] for cycle in own["cycle"])],
                    [0, *(1000 * own[key])],
                )
                (line,) = axes.plot(
                    when,
                    sizes,
                    ".-",
                    **({} if name in named else {"color": GREY, "linewidth": 0.5}),
                )
                if name in named:
                    axes.annotate(
                        str(name),
                        (when[-1], sizes[-1]),
                        xytext=(4, 0),
                        textcoords="offset points",
                        color=line.get_color(),
                    )
            axes.set_ylabel(label)
            if all(days):
                time_axis(axes)
            else:
                axes.set(xticks=times, xlabel="Cycle")
    return buffer.getvalue()
