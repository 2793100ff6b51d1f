"""The page that a crew takes with the calibration files, to prove them once they are loaded."""

from collections.abc import Sequence

import numpy as np

from pipeline.calibration.heights import height_sigma
from pipeline.calibration.site_places import LIMIT, SitePlaces
from pipeline.calibration.verdict import TOLERANCE_IN_SIGMAS
from pipeline.geodesy.angles import format_dms
from pipeline.report.outcome import Outcome
from pipeline.report.pages import render, style_of
from pipeline.report.tables import Unit
from schemas.controller_calibration import Pair
from schemas.network import COORDINATES
from schemas.tables import Floats, floats, texts
from schemas.units import METRES_PER

_MARKS = 3
# The file's own limit, and as much again for the rounding of what is keyed in and shown.
_KEYED_TOLERANCE = 2 * LIMIT


def check_card(
    outcome: Outcome,
    site: SitePlaces,
    extensions: Sequence[str],
    measured: Sequence[Pair],
    virtual: Sequence[str],
) -> bytes:
    """`measured` are the pairs of real marks, and `virtual` the names of the others."""
    style = style_of(outcome.settings)
    unit = outcome.settings.stakeout.unit
    length = Unit(style.words(unit.replace("-", "_")), 1 / METRES_PER[unit], 3)
    names, places = _marks(outcome, measured)
    if site.frame.heights is None:
        places[:, 2] = np.nan
    # A wrong turn or scale shows most at the edge. Whole metres keep it apart from any mark.
    edge = int(np.linalg.norm(site.north_east - site.middle, axis=1).argmax())
    keyed = site.at(site.north_east[[edge]].round())
    place, latitude, longitude, height = (values[0] for values in keyed)
    return render(
        "check_card.html",
        style,
        title=outcome.settings.site.name or style.words("card_title"),
        extensions=extensions,
        stakeout=outcome.staked.result,
        length=length,
        has_heights=site.frame.heights is not None,
        marks=[(names[index], places[index]) for index in _spread(places)],
        are_measured=any(pair.in_plan for pair in measured),
        tolerances=_tolerances(outcome),
        virtual=virtual,
        angles=[
            (key, f"{sides[int(angle < 0)]} {format_dms(abs(angle), 5)}", np.degrees(angle))
            for key, sides, angle in (("latitude", "NS", latitude), ("longitude", "EW", longitude))
        ],
        ellipsoid_height=height,
        keyed_place=place,
        keyed_tolerance=_KEYED_TOLERANCE,
    )


def _marks(outcome: Outcome, measured: Sequence[Pair]) -> tuple[list[str], Floats]:
    """Those that the calibration was fitted to; or, if there are none, the trusted control."""
    if pairs := [pair for pair in measured if pair.in_plan]:
        places = np.array([(pair.north, pair.east, pair.height) for pair in pairs], dtype=float)
        return [pair.name for pair in pairs], places
    control = outcome.staked.control
    return texts(control, "name"), floats(control, COORDINATES).copy()


def _spread(places: Floats) -> list[int]:
    """Each is the farthest from those before it. Marks with a height are preferred."""
    candidates = np.flatnonzero(np.isfinite(places[:, 2]))
    if len(candidates) < _MARKS:
        candidates = np.arange(len(places))
    if len(candidates) <= _MARKS:
        return [int(index) for index in candidates]
    plan = places[candidates, :2]
    chosen = [int(np.linalg.norm(plan - plan.mean(axis=0), axis=1).argmax())]
    while len(chosen) < _MARKS:
        gaps = np.linalg.norm(plan[:, None] - plan[chosen], axis=2).min(axis=1)
        gaps[chosen] = -1
        chosen.append(int(gaps.argmax()))
    has_height = np.flatnonzero(np.isfinite(places[candidates, 2]))
    if len(has_height) and not set(chosen) & set(has_height):
        chosen[-1] = int(has_height[0])
    return sorted(int(candidates[index]) for index in chosen)


def _tolerances(outcome: Outcome) -> tuple[float, float]:
    """In plan and in height, in metres: those by which the calibration judges a control point."""
    options, result = outcome.settings.calibration, outcome.calibrated.result
    plan = (result.tolerance if result else None) or options.tolerance
    height = result.heights.tolerance if result and result.heights else options.height_tolerance
    return (
        plan or TOLERANCE_IN_SIGMAS * options.sigma,
        height or TOLERANCE_IN_SIGMAS * height_sigma(options),
    )
