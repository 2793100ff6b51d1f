"""Which design point a measurement is of: by its name, or by where it lies."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from pipeline.geodesy import neighbours
from pipeline.site.look_alikes import look_alikes, resembling
from schemas.layout import StakeoutSettings
from schemas.tables import Floats, Indices, floats

# Metres. Shots this near each other are of one peg, before and after it was moved.
_SAME_PEG = 0.1


def name_forms(designed: Collection[str], settings: StakeoutSettings) -> dict[str, str]:
    """Every name that a design point may be measured under, with that point. Its own name wins."""
    return {
        f"{before}{name}{after}": name
        for before, after in (
            (settings.prefix, settings.suffix),
            (settings.prefix, ""),
            ("", settings.suffix),
            ("", ""),
        )
        for name in designed
    }


def by_name(
    names: Iterable[str],
    designed: Collection[str],
    settings: StakeoutSettings,
    control: Collection[str] = (),
) -> tuple[dict[str, str], dict[str, str]]:
    """Each measured name's design point, and those among them that only look alike.

    A name of the `control` is never a peg's.
    """
    forms = name_forms(designed, settings)
    measured = dict.fromkeys(name for name in resembling(forms, names) if name not in control)
    alike = {
        name: forms[form]
        for name, form in sorted(look_alikes(forms, measured).items())
        if form not in measured
    }
    return {name: forms[name] for name in measured if name in forms} | alike, alike


def by_nearness(
    measured: pd.DataFrame, waiting: pd.DataFrame, radius: float | None
) -> dict[str, str]:
    """Each design point takes the nearest measurement of which it is the nearest design point.

    It also takes those beside that one, since a peg that is shot again gets the next number.
    """
    measured = measured[measured["north"].notna()]
    if radius is None or measured.empty or waiting.empty:
        return {}
    gaps, rows = _nearest_of(waiting, measured)
    pairs = measured[["name", "north", "east"]].assign(
        design=waiting["name"].to_numpy()[rows], gap=gaps
    )
    pairs = pairs[pairs["gap"] <= radius].sort_values("gap", kind="stable")
    nearest = pairs.groupby("design")[["north", "east"]].transform("first")
    apart = np.linalg.norm(floats(pairs, ["north", "east"]) - nearest.to_numpy(dtype=float), axis=1)
    pairs = pairs[apart <= _SAME_PEG]
    return dict(zip(pairs["name"], pairs["design"], strict=True))


def by_ending(measured: pd.DataFrame, design: pd.DataFrame, radius: float | None) -> dict[str, str]:
    """A peg that is shot again may get an ending, as P1A or P1_2, since its own name is taken."""
    measured = measured[measured["north"].notna()]
    if radius is None or measured.empty or design.empty:
        return {}
    gaps, rows = _nearest_of(design, measured)
    nearest = design["name"].to_numpy()[rows]
    return {
        name: peg
        for name, peg, gap in zip(measured["name"], nearest, gaps, strict=True)
        # A further digit makes another number: 12 is not peg 1 again.
        if gap <= radius and name.startswith(peg) and not name[len(peg) - 1 :].isdigit()
    }


def _nearest_of(design: pd.DataFrame, measured: pd.DataFrame) -> tuple[Floats, Indices]:
    """Each measured point's distance to the nearest design point, and that one's row."""
    plan = ["north", "east"]
    gaps, rows = neighbours.nearest(floats(design, plan), floats(measured, plan))
    return gaps[:, 0], rows[:, 0]
