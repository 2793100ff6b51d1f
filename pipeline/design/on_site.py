"""Holds the design against the site: the control, and whatever has been surveyed.

A design in the wrong axis order, unit or level datum is still a tidy list of numbers. Only where
it lies gives it away.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from schemas.problems import Problem, counted, error, listing
from schemas.settings import FarDesign
from schemas.tables import Flags, Floats, floats, rows_of, texts
from schemas.units import METRES_PER

_FOOT = METRES_PER["ft"]
# A point is off the site beyond a gap of this many metres, and this many times the reach so far.
_PLAN_GAP = 300.0
_PLAN_GAP_IN_REACHES = 2.0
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
# The ground beyond the survey may rise or fall by this much for each metre.
_STEEPEST_GRADE = 0.1
_NO_HEIGHT = (-999.0, -9999.0, -99999.0, -999999.0, -32768.0, 9999.0, 99999.0)

_SWAPPED = "its north and east are swapped"
_AXIS_REMEDY = "Exchange the two columns, or set axis_order for the file in job.toml"
_UNIT_REMEDY = "Convert it, or set distance_unit for the file in job.toml"
_PLAN_SLIPS: tuple[tuple[str, str, Callable[[Floats], Floats]], ...] = (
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
    def reach(self) -> float:
        return float(self.distances(self.places).max())


def off_site_problems(
    design: pd.DataFrame, site: SiteExtent, confirmed: FarDesign | None
) -> list[Problem]:
    """An error for a design that lies off the site, in plan or else in height."""
    if not len(site.places) or design.empty:
        return []
    problem = None if confirmed in ("plan", "both") else _in_plan(design, site)
    if problem is None and confirmed not in ("height", "both"):
        problem = _in_height(design.dropna(subset="height"), site)
    return [problem] if problem else []


def _in_plan(design: pd.DataFrame, site: SiteExtent) -> Problem | None:
    points = floats(design, ["north", "east"])
    distance = site.distances(points)
    reach = site.reach
    is_off = _beyond_a_gap(distance, reach, _PLAN_GAP, _PLAN_GAP_IN_REACHES)
    if is_off.any():
        landing = reach + max(_PLAN_GAP, _PLAN_GAP_IN_REACHES * reach)
        slip = _plan_slip(points[is_off], site, lambda found: float(np.median(found)), landing)
        is_another_grid = distance[is_off].min() > _GAP_WITHOUT_CONTROL
        if not (slip or site.has_control or is_another_grid):
            return None
    elif np.median(distance) > reach + max(reach, _BESIDE_THE_SITE):
        # A site near its grid's origin or diagonal is not thrown far by a slip.
        is_off = distance > reach
        if (slip := _plan_slip(points, site, lambda found: float(found.max()), reach)) is None:
            return None
    else:
        return None
    cause = "Check its coordinate system, units and axis order"
    if slip:
        cause = f"It would lie on the site if {slip[0]}. {slip[1]}"
    what = f"off the site, up to {distance[is_off].max():,.0f} m from its centre"
    return _refusal("design_outside_control", design, is_off, f"{what}. {cause}", "plan")


def _plan_slip(
    points: Floats, site: SiteExtent, measure: Callable[[Floats], float], limit: float
) -> tuple[str, str] | None:
    """The slip that brings the points nearest to the site, if that is within `limit` metres."""
    trials = [
        (measure(site.distances(undo(points))), slip, remedy) for slip, remedy, undo in _PLAN_SLIPS
    ]
    distance, slip, remedy = min(trials, key=lambda trial: trial[0])
    return (slip, remedy) if distance <= limit else None


def _beyond_a_gap(values: Floats, start: float, gap: float, share: float = 0.0) -> Flags:
    """The values that no chain of steps from `start` reaches, as a road's pegs reach its far end.

    A step may be `gap` long, or `share` of the way come so far.
    """
    chain = np.sort(np.append(values[values > start], start))
    breaks = np.flatnonzero(np.diff(chain) > np.maximum(gap, share * chain[:-1]))
    return np.asarray(values > (chain[breaks[0]] if len(breaks) else np.inf))


def _in_height(design: pd.DataFrame, site: SiteExtent) -> Problem | None:
    heights = floats(design, "height")
    is_placeholder = np.isin(heights, _NO_HEIGHT) | np.isin((heights / _FOOT).round(1), _NO_HEIGHT)
    if is_placeholder.any():
        what = 'at a height such as -9999, which stands for "none". Empty those cells'
        return _refusal("design_heights", design, is_placeholder, what, "height")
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
    what = (
        f"at levels of {levels.min():,.3f} to {levels.max():,.3f} m, where the site's heights are "
        f"{low:,.1f} to {high:,.1f} m. {cause or 'Check their unit and datum'}"
    )
    return _refusal("design_heights", design, suspects, what, "height")


def _is_from_the_floor(heights: Floats, rise: Floats, suspects: Flags) -> bool:
    """Levels about zero, all under the site; or, however little under it, some at zero exactly."""
    if suspects.any():
        return bool((rise[suspects] < 0).all() and np.abs(heights[suspects]).min() <= _NEAR_ZERO)
    return bool((heights == 0).any() and np.median(rise) < -_NEAR_ZERO)


def _refusal(code: str, design: pd.DataFrame, is_off: Flags, what: str, part: FarDesign) -> Problem:
    off = design[is_off]
    names = texts(off, "name")
    (first,) = rows_of(off[:1])
    return error(
        code,
        f"The design has {counted(len(names), 'point')} ({listing(names)}) {what}. If the design "
        f'is right as it stands, set [site] design_is_far = "{part}" in job.toml.',
        first["file"],
        first["line"] if first["line"] > 0 else None,
        point=names[0] if len(names) == 1 else None,
    )
