"""What one setup's checks show about the control that it used."""

import math
from collections.abc import Mapping

import numpy as np

from pipeline.network.instrument import Instrument
from pipeline.site.control import Evidence, Finding, evidence_on
from pipeline.terrestrial.known_points import INDEPENDENT, Backsights
from pipeline.terrestrial.misfits import ANOTHER_POINT, excess, is_certainly_out
from pipeline.terrestrial.orientation import station_heights
from pipeline.terrestrial.stationing import Stationed
from schemas.tables import Floats

# Three points joined by distances and angles have this many checks, and no mistake passes them.
_FULL_CHECK = 3
# Metres. A station that turns out this near another control point was only misnamed.
_SAME_MARK = 0.1


def plan_evidence(
    stationed: Stationed, control: Mapping[str, Floats], instrument: Instrument
) -> list[Evidence]:
    """`control` holds the places of the points that are still trusted."""
    fit = stationed.fit
    station = [stationed.setup.name] if stationed.station else []

    def found(finding: Finding, names: list[str]) -> list[Evidence]:
        listed = (name for name in dict.fromkeys(names) if name in control)
        return evidence_on(listed, "plan", finding, stationed.setup.label)

    if (elsewhere := fit.station_elsewhere) is not None:
        if not fit.is_used.all():
            return found(Finding.DISPUTES, station + fit.left_out.names)
        if any(math.dist(elsewhere[:2], place[:2]) < _SAME_MARK for place in control.values()):
            return found(Finding.AGREES, fit.used.names)
        if (
            fit.used.is_independent.all()
            and is_certainly_out(fit.placement, fit.used, instrument).any()
        ):
            return found(Finding.CONTRADICTS, station) + found(Finding.AGREES, fit.used.names)
    if is_certainly_out(fit.placement, fit.used, instrument).any():
        # A lone control point cannot be wrong against points that may have come from itself.
        independent = len(set(fit.backsights[fit.backsights.is_independent].names)) + _is_on_known(
            stationed
        )
        return found(
            Finding.DISPUTES if independent > 1 else Finding.MEASURES,
            station + fit.backsights.names,
        )

    passes = not (excess(fit.placement, fit.used, instrument) > 1).any()
    checks = _independent_checks(stationed) if passes else 0
    ranged = fit.used[fit.used.has_distance].names
    evidence = found(Finding.AGREES if checks else Finding.MEASURES, station + fit.used.names)
    if checks >= _FULL_CHECK:
        evidence += found(Finding.CONFIRMS, station + ranged)

    left_out = fit.left_out
    is_out = is_certainly_out(fit.placement, left_out, instrument)
    # Far off, it may as well be another point under the same name.
    is_stray = (fit.placement.plan_misses(left_out) > ANOTHER_POINT) & ~left_out.sights.is_backsight
    is_singled_out = is_out & ~is_stray & (checks > 0)
    return (
        evidence
        + found(Finding.MEASURES, left_out[~is_out].names)
        + found(Finding.CONTRADICTS, left_out[is_singled_out].names)
        + found(Finding.DISPUTES, left_out[is_out & ~is_singled_out].names)
    )


def _independent_checks(stationed: Stationed) -> int:
    """How many of its observations are redundant, counting only control and GNSS points."""
    used: Backsights = stationed.fit.used
    used = used[used.is_independent]
    _, each = np.unique(used.sights.target, return_index=True)
    observations = len(each) + int(used.has_distance[each].sum())
    return max(observations - (1 if _is_on_known(stationed) else 3), 0)


def _is_on_known(stationed: Stationed) -> bool:
    return stationed.station is not None and stationed.station.origin in INDEPENDENT


def height_evidence(
    stationed: Stationed, control: Mapping[str, float], tolerance: float
) -> list[Evidence]:
    """Each listed height gives the station one; they should agree within `tolerance`, in metres."""
    used = stationed.fit.used
    heights = {
        name: height
        for name, height in zip(used.names, station_heights(used).tolist(), strict=True)
        if name in control and math.isfinite(height)
    }
    if stationed.station is not None and stationed.setup.name in control:
        heights[stationed.setup.name] = control[stationed.setup.name]
    if stationed.refusal or not heights:
        return []
    values = np.array(list(heights.values()))
    agrees = np.abs(values[:, None] - values) <= tolerance
    is_in_majority = agrees[agrees.sum(axis=1).argmax()]
    if len(values) == 1:
        findings = [Finding.MEASURES]
    elif 2 * is_in_majority.sum() <= len(values):
        findings = [Finding.DISPUTES] * len(values)
    else:
        findings = [
            Finding.CONFIRMS if within else Finding.CONTRADICTS for within in is_in_majority
        ]
    return [
        Evidence(name, "height", finding, stationed.setup.label)
        for name, finding in zip(heights, findings, strict=True)
    ]
