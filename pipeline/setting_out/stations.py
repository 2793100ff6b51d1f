"""Where to stand, what to sight first, and which points to set out from there.

Lengths are in metres. Nothing here knows of obstructions, so short sights are preferred: they are
the likeliest to be clear, and the crew can still hear each other.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.geodesy import neighbours
from pipeline.geodesy.cogo import inverse
from schemas.tables import Flags, Floats, Indices, flags, floats
from schemas.verdicts import PASS

MOST_STATIONS = 8
# Marks closer together than this give no direction.
SHORTEST_LINE = 0.1
# Up to this, a longer sight costs a crew less than another setup.
_EASY_SIGHT = 150.0
# Beyond it, a sight may be this many times a point's shortest.
_LONGER = 1.25
# A sight's error may be this many times a point's least: where it passes, and where none does.
_COARSER = 1.5
_COARSER_IF_FAILING = 1.1
_LONGEST_BACKSIGHT = 400.0
# All of a square of this side is an easy sight from its middle.
_BLOCK = 200.0
_SHORTEST_BACKSIGHT = 50.0
_SHORTEST_CHECK = 10.0
_LEAST_CHECK_ANGLE = math.radians(30)


def nearest_stations(control: Mapping[str, Floats], design: Floats) -> dict[str, Indices]:
    """Each station, with the design points that it might serve.

    A point may be served by its `MOST_STATIONS` nearest. In dense control those change every few
    metres, so it may also be served by the one nearest to the middle of its part of the design.
    """
    if len(control) <= MOST_STATIONS:
        return dict.fromkeys(control, np.arange(len(design)))
    places = np.array(list(control.values()))
    own = neighbours.nearest(places[:, :2], design[:, :2], MOST_STATIONS)[1]
    middles, block = _blocks(design[:, :2])
    central = neighbours.nearest(places[:, :2], middles)[1][block, 0]
    further = np.flatnonzero((own != central[:, None]).all(axis=1))
    nearest = np.concatenate([own.ravel(), central[further]])
    points = np.concatenate([np.repeat(np.arange(len(design)), MOST_STATIONS), further])
    points = points[np.lexsort((points, nearest))]
    groups = np.split(points, np.cumsum(np.bincount(nearest, minlength=len(places)))[:-1])
    return {name: group for name, group in zip(control, groups, strict=True) if len(group)}


def _blocks(places: Floats) -> tuple[Floats, Indices]:
    """Their extent in equal blocks: the middles of those that hold any, and each place's block."""
    low = places.min(axis=0)
    span = np.ptp(places, axis=0) + SHORTEST_LINE
    size = span / np.ceil(span / _BLOCK)
    middles = low + ((places - low) // size + 0.5) * size
    distinct, block = np.unique(middles[:, 0] + 1j * middles[:, 1], return_inverse=True)
    return np.column_stack([distinct.real, distinct.imag]), block


def backsight_for(station: Floats, control: Mapping[str, Floats]) -> str | None:
    """The furthest mark within sight. If that is too close to orient on, the nearest beyond."""
    names = list(control)
    _, length = inverse(station[:2], np.array(list(control.values()))[:, :2])
    is_beyond = length > _LONGEST_BACKSIGHT
    within = np.where(is_beyond, 0.0, length)
    if within.max() < _SHORTEST_BACKSIGHT and is_beyond.any():
        return names[np.where(is_beyond, length, np.inf).argmin()]
    return names[within.argmax()] if within.max() > SHORTEST_LINE else None


def check_for(station: Floats, backsight: Floats, control: Mapping[str, Floats]) -> str | None:
    """A third mark: the nearest within sight that lies in another direction than the backsight.

    The distance to the backsight cannot show a wrong orientation; only another direction can.
    """
    if not control:
        return None
    places = np.array(list(control.values()))[:, :2]
    azimuth, length = inverse(station[:2], places)
    turn = azimuth - inverse(station[:2], backsight[:2])[0]
    is_in_use = np.minimum(length, inverse(backsight[:2], places)[1]) <= SHORTEST_LINE
    is_in_line = np.cos(turn) > math.cos(_LEAST_CHECK_ANGLE)
    # The last key counts most.
    faults = (length, is_in_line, length < _SHORTEST_CHECK, length > _LONGEST_BACKSIGHT, is_in_use)
    best = np.lexsort(faults)[0]
    return None if is_in_use[best] else list(control)[best]


def choose_sights(polar: pd.DataFrame, setup: Indices, *, use_all: bool) -> Indices:
    """The row of `polar` to set each point out by, in the points' order.

    `polar` is indexed by the point's number, and `setup` numbers each row's setup. Of the sights
    that are about as good and as short as a point's best, it takes the shortest: from any setup
    with `use_all`, and otherwise from the few that serve every point.
    """
    point = polar.index.to_numpy()
    length = floats(polar, "distance")
    error = np.nan_to_num(floats(polar, "predicted_error"), nan=np.inf)

    def least(values: Floats, among: Flags) -> Floats:
        """For each row, the least of its point's values."""
        found = np.full(point.max() + 1, np.inf)
        np.minimum.at(found, point[among], values[among])
        return np.asarray(found[point])

    passes = flags(polar["verdict"] == PASS)
    best_passing = least(error, passes)
    is_good = np.where(
        np.isfinite(best_passing),
        passes & (error <= _COARSER * best_passing),
        error <= _COARSER_IF_FAILING * least(error, ~passes),
    )
    is_good &= length <= np.maximum(_EASY_SIGHT, _LONGER * least(length, is_good))
    rows = np.flatnonzero(is_good)
    if not use_all:
        rows = rows[np.isin(setup[rows], _few_setups(point[rows], setup[rows], length[rows]))]
    rows = rows[np.lexsort((length[rows], point[rows]))]
    return rows[np.diff(point[rows], prepend=-1) > 0]


def _few_setups(point: Indices, setup: Indices, length: Floats) -> list[int]:
    """Greedy set cover: again and again, the setup that serves most of the points that are left.

    Of two that serve as many, the one with the shorter sights.
    """
    chosen = []
    while len(point):
        best = int(np.lexsort((np.bincount(setup, length), -np.bincount(setup)))[0])
        chosen.append(best)
        is_left = ~np.isin(point, point[setup == best])
        point = point[is_left]
        setup = setup[is_left]
        length = length[is_left]
    return chosen
