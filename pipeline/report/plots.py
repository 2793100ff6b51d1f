"""What every plot shares. matplotlib is imported only when one is asked for."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from schemas.problems import SettingsError

BLUE, RED, GREY = "#1f5fa8", "#b3261e", "#7c8794"
_FORMATS = (".png", ".svg", ".pdf")


def check_plot_name(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in _FORMATS:
        raise SettingsError("usage", f"--plot: end the name with one of {', '.join(_FORMATS)}.")


@contextmanager
def plot_file(path: Path, width: float, height: float) -> Iterator[tuple[Any, io.BytesIO]]:
    """A figure to draw on, and the buffer that holds its file once the block ends."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # A dollar sign in a point's name is not mathematics.
    with rc_context(
        {
            "text.parse_math": False,
            "font.size": 9,
            "svg.hashsalt": "setout",
            "axes.formatter.useoffset": False,
        }
    ):
        figure, buffer = Figure(figsize=(width, height), layout="constrained"), io.BytesIO()
        yield figure, buffer
        kind = path.suffix[1:].lower()
        # With no date in it, the same drawing gives the same bytes.
        metadata = {"Date": None} if kind == "svg" else None
        figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)


def time_axis(axes: Any, zone: Any = None) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))  # type: ignore[no-untyped-call]
