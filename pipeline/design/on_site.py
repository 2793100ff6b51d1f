"""Holds the design against the site: the control, and whatever has been surveyed.

A design in the wrong axis order, unit or level datum is still a tidy list of numbers. Only where
it lies gives it away.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pipeline.geodesy import neighbours
from pipeline.geodesy.outline import Outline
from schemas.problems import Problem, counted, error, listing
from schemas.settings import FarDesign
from schemas.tables import Flags, Floats, floats, rows_of, texts
from schemas.units import METRES_PER

_FOOT = METRES_PER["ft"]
# A point is off the site beyond a gap of this many metres, and this many times the reach so far.
_PLAN_GAP = 300.0
_PLAN_GAP_IN_REACHES = 2.0
# The gap grows with the site: by this many of its widths, or for a road this share of its length.
_GAP_IN_WIDTHS = 2.0
_GAP_IN_LENGTHS = 0.1
# Metres: the longest step between the points of a road that lists only its bends.
_LONGEST_STRAIGHT = 3000.0
# Metres between a design's usual neighbours: at the very least, and as a rule.
_CLOSEST_BOLTS = 0.05
_CLOSEST_PEGS = 0.3
_FEWEST_FOR_SPACING = 4
# Metres. With no control, nothing says that the design should be where the crew has been so far.
_GAP_WITHOUT_CONTROL = 50_000.0
# Metres. A design may lie this far outside the control without a slip being looked for.
_BESIDE_THE_SITE = 50.0
# Metres: the tallest step between the levels of a tower, and the deepest to the toe of a pile.
_GAP_ABOVE = 100.0
_GAP_BELOW = 60.0
# Metres. Most levels lie this near to the ground, so one that a slip brings here is suspect.
_NEAR_THE_GROUND = 15.0
# Metres. A floor's zero is taken for the site's own if the ground is this near to zero.
_NEAR_ZERO = 3.0
# Metres. Levels that are all about zero are a floor's if the ground is this far above them.
_BELOW_BASEMENTS = 8.0
# The ground beyond the survey may rise or fall by this much for each metre.
_STEEPEST_GRADE = 0.1
_NO_HEIGHT = (-999.0, -9999.0, -99999.0, -999999.0, -32768.0, 9999.0, 99999.0)

_SWAPPED = "its north and east are swapped"
_AXIS_REMEDY = "Exchange the two columns, or set axis_order for the file in job.toml"
_UNIT_REMEDY = "Convert it, or set distance_unit for the file in job.toml"
# What is wrong, its remedy, and what undoes it.
_Slip = tuple[str, str, Callable[[Floats], Floats]]
_PLAN_SLIPS: tuple[_Slip, ...] = (
    (_SWAPPED, _AXIS_REMEDY, lambda points: points[:, ::-1]),
    ("it is in feet", _UNIT_REMEDY, lambda points: points * _FOOT),
    ("it is in millimetres", _UNIT_REMEDY, lambda points: points / 1000),
    ("it is in metres, and was read as feet", _UNIT_REMEDY, lambda points: points / _FOOT),
    (
        f"it is in feet and {_SWAPPED}",
        f"{_AXIS_REMEDY}, with distance_unit",
        lambda points: points[:, ::-1] * _FOOT,
    ),
    (
        f"it is in millimetres and {_SWAPPED}",
        f"{_AXIS_REMEDY}, with distance_unit",
        lambda points: points[:, ::-1] / 1000,
    ),
)
_IN_MILLIMETRES = [slip for slip in _PLAN_SLIPS if slip[2](np.ones((1, 2))).max() < _FOOT / 10]
_HEIGHT_UNITS = {
    "in feet": _FOOT,
    "in millimetres": 0.001,
    "in metres, and were read as feet": 1 / _FOOT,
}


@dataclass(frozen=True, eq=False)
class SiteExtent:
    """North and east of points known to be on the site, and heights known there, in metres."""

    places: Floats
    heights: Floats
    has_control: bool

    @classmethod
    def of(cls, control: Floats, heights: Floats, surveyed: Floats) -> Self:
        """`surveyed` has heights too. Shots that lie apart from the control are not the site."""
        if len(control):
            listed = cls(control, heights, True)
            is_apart = _beyond_a_gap(
                listed.distances(surveyed[:, :2]), listed.reach, _PLAN_GAP, _PLAN_GAP_IN_REACHES
            )
            surveyed = surveyed[~is_apart]
        heights = np.append(heights, surveyed[:, 2])
        return cls(
            np.vstack([control, surveyed[:, :2]]), heights[np.isfinite(heights)], len(control) > 0
        )

    def distances(self, points: Floats) -> Floats:
        """From the site's centre, which a stray shot cannot draw away."""
        return np.asarray(np.linalg.norm(points - np.median(self.places, axis=0), axis=1))

    @property
    def outline(self) -> Outline:
        return Outline.around(self.places)

    @property
    def reach(self) -> float:
        return float(self.distances(self.places).max())


def off_site_problems(
    design: pd.DataFrame, site: SiteExtent, confirmed: FarDesign | None
) -> list[Problem]:
    """An error for a design that lies off the site, in plan or else in height."""
    if not len(site.places) or design.empty:
        return []
    problem = None if confirmed in ("plan", "both") else _in_plan(design, site)
    with_heights = design.dropna(subset="height")
    problem = problem or _placeholders(with_heights, site)
    if problem is None and confirmed not in ("height", "both"):
        problem = _in_height(with_heights, site)
    return [problem] if problem else []


def _in_plan(design: pd.DataFrame, site: SiteExtent) -> Problem | None:
    points = floats(design, ["north", "east"])
    outline = site.outline
    distance = outline.outside(points)
    gap = max(_PLAN_GAP, _GAP_IN_WIDTHS * outline.mean_width, _GAP_IN_LENGTHS * outline.length)
    if not distance.any():
        return None
    spacing = _spacing(points)
    step = max(gap, min(_PLAN_GAP_IN_REACHES * spacing, _LONGEST_STRAIGHT))
    is_off = _beyond_a_gap(distance, 0.0, step, _PLAN_GAP_IN_REACHES)
    if is_off.any():
        slips = _leaving_apart(spacing, _CLOSEST_BOLTS)
        suspects = [points, points[is_off]] if is_off.mean() > 1 / 2 else [points[is_off]]
        named = (_plan_slip(own, outline, slips, np.median, _PLAN_GAP) for own in suspects)
        slip = next(filter(None, named), None)
        is_another_grid = distance[is_off].min() > _GAP_WITHOUT_CONTROL
        if not (slip or site.has_control or is_another_grid):
            return None
    else:
        # A site near its grid's origin or diagonal is not thrown far by a slip, and a road may
        # cross its own mirror image.
        is_beside = np.median(site.distances(points)) > site.reach + max(
            site.reach, _BESIDE_THE_SITE
        )
        if not (is_beside or np.median(distance) > _PLAN_GAP / 2):
            return None
        slips = _leaving_apart(spacing, _CLOSEST_PEGS) if is_beside else _PLAN_SLIPS[:1]
        if (slip := _plan_slip(points, outline, slips, np.max, _BESIDE_THE_SITE)) is None:
            return None
        is_off = distance > 0
    cause = "Check its coordinate system, units and axis order"
    if slip:
        cause = f"It would lie on the site if {slip[0]}. {slip[1]}"
    what = f"off the site, up to {distance[is_off].max():,.0f} m outside it"
    return _refusal("design_outside_control", design, is_off, f"{what}. {cause}", "plan")


def _plan_slip(
    points: Floats,
    outline: Outline,
    slips: Sequence[_Slip],
    measure: Callable[[Floats], float],
    limit: float,
) -> tuple[str, str] | None:
    """The slip that brings the points nearest to the site, if that is within `limit` metres."""
    trials = [
        (float(measure(outline.outside(undo(points)))), slip, remedy)
        for slip, remedy, undo in slips
    ]
    distance, slip, remedy = min(trials, key=lambda trial: trial[0])
    return (slip, remedy) if distance <= limit else None


def _leaving_apart(spacing: float, closest: float) -> Sequence[_Slip]:
    """The slips to try. Any design fits a site at its grid's origin once it is shrunk to a dot."""
    if 0 < spacing / 1000 < closest:
        return [slip for slip in _PLAN_SLIPS if slip not in _IN_MILLIMETRES]
    return _PLAN_SLIPS


def _spacing(points: Floats) -> float:
    """The usual distance from a point to its nearest neighbour, or 0 among too few to tell."""
    places = np.unique(points, axis=0)
    if len(places) < _FEWEST_FOR_SPACING:
        return 0.0
    return float(np.median(neighbours.nearest(places, places, 2)[0][:, 1]))


def _beyond_a_gap(values: Floats, start: float, gap: float, share: float = 0.0) -> Flags:
    """The values that no chain of steps from `start` reaches, as a road's pegs reach its far end.

    A step may be `gap` long, or `share` of the way come so far.
    """
    chain = np.sort(np.append(values[values > start], start))
    breaks = np.flatnonzero(np.diff(chain) > np.maximum(gap, share * chain[:-1]))
    return np.asarray(values > (chain[breaks[0]] if len(breaks) else np.inf))


def _placeholders(design: pd.DataFrame, site: SiteExtent) -> Problem | None:
    """No setting confirms these. A mountain site may really be at such a height."""
    heights = floats(design, "height")
    written = np.trunc(np.column_stack([heights, (heights / _FOOT).round(3)]))
    is_placeholder = np.asarray(np.isin(written, _NO_HEIGHT).any(axis=1))
    if len(site.heights):
        is_placeholder &= np.abs(heights - np.median(site.heights)) > _GAP_ABOVE
    if not is_placeholder.any():
        return None
    what = 'at a height such as -9999, which stands for "none". Empty those cells'
    return _refusal("design_heights", design, is_placeholder, what, None)


def _in_height(design: pd.DataFrame, site: SiteExtent) -> Problem | None:
    heights = floats(design, "height")
    if not len(heights) or not len(site.heights):
        return None
    low, high = float(site.heights.min()), float(site.heights.max())
    slack = _STEEPEST_GRADE * np.maximum(
        site.distances(floats(design, ["north", "east"])) - site.reach, 0
    )

    def outside(levels: Floats) -> Floats:
        """Metres above the site if positive, and below it if negative."""
        return np.asarray(levels - np.clip(levels, low - slack, high + slack))

    rise = outside(heights)
    is_off = _beyond_a_gap(rise, 0.0, _GAP_ABOVE) | _beyond_a_gap(-rise, 0.0, _GAP_BELOW)
    is_off |= (heights == 0) & (rise < -_NEAR_THE_GROUND)
    is_all_away = bool((np.abs(rise) > _NEAR_THE_GROUND).all())
    suspects = is_off if is_off.any() else np.full(len(heights), is_all_away)
    cause = ""
    if low > _NEAR_ZERO and _is_from_the_floor(heights, rise, suspects):
        suspects = suspects if suspects.any() else ~suspects
        cause = (
            "They seem counted from the floor, or zero stands for no height. Add the floor's "
            "level, or empty the cells"
        )
    elif suspects.any():
        for unit, metres in _HEIGHT_UNITS.items():
            if np.median(np.abs(outside(heights * metres)[suspects])) < min(
                _NEAR_THE_GROUND, np.abs(rise[suspects]).min() / 3
            ):
                cause = f"They would fit if they are {unit}. Convert them"
                break
    if not cause and not is_off.any():
        return None
    levels = heights[suspects]
    if not cause and (rise[suspects] < 0).all():
        cause = "Check their unit and datum. If they are counted from a floor, add its level"
    what = (
        f"at levels of {levels.min():,.3f} to {levels.max():,.3f} m, where the site's heights are "
        f"{low:,.1f} to {high:,.1f} m. {cause or 'Check their unit and datum'}"
    )
    return _refusal("design_heights", design, suspects, what, "height")


def _is_from_the_floor(heights: Floats, rise: Floats, suspects: Flags) -> bool:
    """Levels about zero, all under the site; or, however little under it, some at zero exactly."""
    if suspects.any():
        return bool((rise[suspects] < 0).all() and np.abs(heights[suspects]).min() <= _NEAR_ZERO)
    if np.abs(heights).max() <= _NEAR_ZERO and rise.max() < -_BELOW_BASEMENTS:
        return True
    return bool((heights == 0).any() and np.median(rise) < -_NEAR_ZERO)


def _refusal(
    code: str, design: pd.DataFrame, is_off: Flags, what: str, part: FarDesign | None
) -> Problem:
    off = design[is_off]
    names = texts(off, "name")
    (first,) = rows_of(off[:1])
    message = f"The design has {counted(len(names), 'point')} ({listing(names)}) {what}."
    if part:
        message += (
            " If the design is right as it stands, "
            f'set [site] design_is_far = "{part}" in job.toml.'
        )
    return error(
        code,
        message,
        first["file"],
        first["line"] if first["line"] > 0 else None,
        point=names[0] if len(names) == 1 else None,
    )
