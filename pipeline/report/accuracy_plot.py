"""A test's errors against the model's, and by averaging time."""

from pathlib import Path

from pipeline.report.plots import BLUE, RED, plot_file
from schemas.tables import Floats, Row


def accuracy_plot(path: Path, predicted: Floats, true: Floats, groups: list[Row]) -> bytes:
    with plot_file(path, 10 if groups else 6, 5) as (figure, buffer):
        fit, *others = figure.subplots(1, 1 + bool(groups), squeeze=False)[0]
        fit.plot(1000 * predicted, 1000 * true, ".", color=BLUE, alpha=0.5)
        fit.axline((0, 0), slope=1, color=RED)
        fit.set(xlabel="Predicted error, mm", ylabel="True error, mm")
        for axes in others:
            axes.plot(
                [group["epochs"] for group in groups],
                [1000 * group["rms"] for group in groups],
                "o-",
                color=BLUE,
            )
            axes.set(xlabel="Epochs averaged", ylabel="RMS error, mm", ylim=(0, None))
    return buffer.getvalue()
