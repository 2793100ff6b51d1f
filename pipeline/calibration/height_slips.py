"""The usual reasons why control does not fit in height, recognised by name."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.calibration.consensus import Consensus
from pipeline.calibration.height_model import STEEPEST_GEOID, HeightModel, best_model, inclined
from pipeline.calibration.verdict import named, unsettled
from schemas.problems import Problem, error, listing
from schemas.tables import Flags, Floats
from schemas.units import METRES_PER, millimetres

# Metres. Over a longer site the geoid can bend away from any plane by more than a height's error.
_FLAT_GEOID = 3000.0


def two_datums(names: Sequence[str], level: HeightModel, is_benchmark: Flags) -> Problem | None:
    """Benchmarks that agree, and control heights that agree, but not with each other.

    Numbers cannot outvote here: whichever list is longer, the design may be on the other's datum.
    """
    if min(is_benchmark.sum(), (~is_benchmark).sum()) < 2:
        return None
    sides = []
    for own in (is_benchmark, ~is_benchmark):
        part = replace(level, places=level.places[own], differences=level.differences[own])
        model, found = best_model(part, keep_outliers=False)
        if not found.settled:
            return None
        sides.append(model.fit(found.kept))
    gaps = sides[1].at(level.places) - sides[0].at(level.places)
    gap = float(np.median(gaps))
    if np.abs(gaps).min() < level.sigma * math.sqrt(level.model.critical) or np.ptp(gaps) > abs(
        gap
    ):
        return None
    return error(
        "two_height_datums",
        f"Benchmarks {listing(named(names, is_benchmark))} agree with each other, and so do the "
        f"control's heights, but those are {millimetres(abs(gap))} "
        f"{'higher' if gap > 0 else 'lower'}. Say which the design's levels are counted from: set "
        "[calibration] height_control = "
        '"benchmarks" or "control".',
    )


def slope_hint(chosen: HeightModel) -> str:
    """A sentence, if a slope that was not fitted would explain every height."""
    plane = inclined(chosen)
    if len(plane.directions) <= len(chosen.directions):
        return ""
    found = plane.consensus(keep_outliers=False)
    slope = plane.slope(found.kept)
    if not (found.settled and found.kept.all()) or slope > STEEPEST_GEOID:
        return ""
    remedy = (
        'Set [calibration] heights = "auto" or "plane"'
        if len(plane.places) > plane.model.fewest
        else "No benchmark is left to check that, so measure another"
    )
    return (
        f" A geoid that slopes by {slope * 1e6:.0f} mm in a kilometre would explain all the "
        f"heights. {remedy}, or name a geoid grid in [site] geoid."
    )


def why_unsettled(
    names: Sequence[str], given: Floats, measured: Floats, chosen: HeightModel, found: Consensus
) -> Problem:
    model = chosen.model
    if not given.any():
        return error(
            "inconsistent_control",
            "Every control height is zero, and the marks are not level. If zero means no "
            'height, empty the column or set [calibration] heights = "none".',
        )
    in_feet = given * METRES_PER["ft"] - measured
    if (
        len(given) > 2
        and np.ptp(in_feet) < 2 * model.sigma * math.sqrt(model.critical) < np.ptp(given) / 4
    ):
        return error(
            "feet_for_metres",
            "The control's heights fit only if they are in feet. Convert them to metres.",
        )
    if hint := slope_hint(chosen):
        spread = millimetres(float(np.ptp(chosen.differences)))
        return error(
            "geoid_slope",
            f"One shift does not fit the control's heights, which differ by {spread}.{hint}",
        )
    problem = unsettled(names, found, model, "in height")
    if np.ptp(chosen.places, axis=0).max() < _FLAT_GEOID:
        return problem
    curved = " The geoid may not be flat over so long a site: name its grid in [site] geoid."
    return problem.model_copy(update={"message": problem.message + curved})
