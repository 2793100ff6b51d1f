"""Measured points sorted into rings, each in its own plane. Lengths are in metres."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.design.centre_line import CentreLine
from pipeline.erection.ring_shape import ring_shape
from schemas.tables import Floats, Indices, Row

# Metres that an alignment's ends are produced by, so that a ring at a portal is whole.
_OVERRUN = 2.0
# Half the length over which the profile's grade is taken.
_GRADE_STEP = 0.05
# Points are in one plane if they stand out of it by less than this share of their width in it.
_FLAT = 0.15
# Radians. Two rings of a tunnel that are far enough apart to seem round in plan span less.
_MOSTLY_ROUND = math.radians(230)


@dataclass(frozen=True, eq=False)
class Section:
    """One ring's `rows` of the list, and their `places` in its plane.

    A place is up and to the right in a tunnel, and north and east in a shaft. Where the design
    gives the centre, that is the origin. `describe` turns a centre into columns of `RINGS`.
    """

    rows: Indices
    places: Floats
    describe: Callable[[Floats], Row]
    has_design_centre: bool


def _apart(along: Floats, gap: float) -> list[Indices]:
    """The rows in rising groups, which lie over `gap` from each other. A NaN is in none."""
    known = np.flatnonzero(np.isfinite(along))
    order = known[np.argsort(along[known], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(along[order]) > gap) + 1)
    return [np.sort(rows) for rows in groups if len(rows)]


def shaft_sections(points: Floats, centre: Floats | None, gap: float) -> list[Section]:
    """A level ring at each height. Points with no height are a ring of their own."""
    heights = points[:, 2]
    origin = np.zeros(2) if centre is None else centre

    def section(rows: Indices) -> Section:
        def describe(found: Floats) -> Row:
            north, east = origin + found
            row = {"north": north, "east": east, "height": heights[rows].mean()}
            if centre is None:
                return row
            return row | {"delta_north": found[0], "delta_east": found[1]}

        return Section(rows, points[rows, :2] - origin, describe, centre is not None)

    groups = [*_apart(heights, gap), np.flatnonzero(np.isnan(heights))]
    return [section(rows) for rows in groups if len(rows)]


def is_round_in_plan(points: Floats, sigma: float) -> bool:
    """Whether points at several levels are plainly a shaft's.

    Each level alone cannot tell: where it cuts two rings of a tunnel, the points are on a circle.
    """
    shape = ring_shape(points[:, :2], sigma, None)
    return shape is not None and shape.arc >= _MOSTLY_ROUND


def upright_section(points: Floats) -> Section | None:
    """The one ring of a tunnel with no alignment, in the plane that lies nearest to its points.

    None if they are in no plane, or if it is nearer to level than to upright. It is seen looking
    north of an east-west line.
    """
    rows = np.flatnonzero(np.isfinite(points[:, 2]))
    if len(rows) < 3:
        return None
    middle = points[rows].mean(axis=0)
    _, spreads, directions = np.linalg.svd(points[rows] - middle, full_matrices=False)
    ahead = directions[2] * math.copysign(1, directions[2, 0])
    if spreads[2] > _FLAT * spreads[0] or abs(ahead[2]) > math.sqrt(0.5):
        return None
    right = np.array([-ahead[1], ahead[0], 0.0]) / math.hypot(*ahead[:2])
    axes = np.array([np.cross(ahead, right), right])

    def describe(found: Floats) -> Row:
        return dict(zip(("north", "east", "height"), middle + found @ axes, strict=True))

    return Section(rows, (points[rows] - middle) @ axes.T, describe, has_design_centre=False)


def tunnel_sections(
    points: Floats, line: CentreLine, axis_height: float, gap: float
) -> list[Section]:
    """A ring at each chainage, square to the axis, which lies `axis_height` over the profile.

    On a slope v, a point that is h above the axis at its own chainage is h cos v from the axis,
    and its ring crosses the axis h sin v cos v further on. With no profile the rings are upright,
    and the design gives no centre.
    """
    running, offsets = line.route.locate(points[:, :2], _OVERRUN)

    def axis(chainages: Floats) -> tuple[Floats, Floats]:
        """Its height, and its slope in radians."""
        if line.profile is None:
            return np.zeros(len(chainages)), np.zeros(len(chainages))
        back, here, fore = (
            line.heights(chainages + step, _OVERRUN) for step in (-_GRADE_STEP, 0, _GRADE_STEP)
        )
        return here + axis_height, np.arctan2(fore - back, 2 * _GRADE_STEP)

    heights, slopes = axis(running)
    above = (points[:, 2] - heights) * np.cos(slopes)
    crossings = running + above * np.sin(slopes)

    def section(rows: Indices) -> Section:
        crossing = crossings[rows].mean(keepdims=True)
        (height,), (slope,) = axis(crossing)

        def describe(found: Floats) -> Row:
            up, right = found
            ((north, east),), _ = line.route.at(crossing - up * math.sin(slope), right)
            return {
                "north": north,
                "east": east,
                "height": height + up * math.cos(slope),
                "chainage": line.stationing.written(crossing)[0],
                "offset": right,
                "above": math.nan if line.profile is None else up,
            }

        places = np.column_stack([above[rows], offsets[rows]])
        return Section(rows, places, describe, line.profile is not None)

    return [section(rows) for rows in _apart(crossings, gap)]
