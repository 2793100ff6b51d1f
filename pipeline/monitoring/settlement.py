"""A foundation's settlement in one cycle, and how it tilts. Down is positive; lengths are metres.

A tilt is a difference of settlement over a distance, (s2 - s1) / l. Each difference is taken over
a period in which both marks were followed, or a mark that was set late would seem to stand high.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.geodesy.angles import azimuth
from pipeline.geodesy.fits import width_across
from pipeline.monitoring.structure import Axis, along_and_across, error_of_length
from pipeline.monitoring.tracks import Period
from schemas.answers.monitoring import AxisTilt, Settlement, SteepestPair
from schemas.tables import Floats, Row

# Over a shorter distance, in metres, a tilt is only the errors of measurement.
_SHORTEST_BASE = 0.5
_NO_PLANE = dict.fromkeys(
    ("tilt", "tilt_direction", "sd_tilt", "tilt_along", "tilt_across", "tilt_since_cycle")
)

# The north and east of each mark whose place is known.
Places = Mapping[str, Floats]


def settlement_of(
    settlements: Floats, periods: Sequence[Period], places: Places, building_azimuth: float | None
) -> Settlement | None:
    """`settlements` are each mark's since its own first cycle, and `periods` are of heights."""
    if not periods:
        return None
    pairs = [pair for period in periods if (pair := _steepest(period, places))]
    planes = (_plane(period, places, building_azimuth) for period in periods)
    return Settlement(
        mean=float(settlements.mean()),
        largest=float(settlements.max()),
        least=float(settlements.min()),
        differential=max(float(np.ptp(period.shifts.values)) for period in periods),
        steepest=max(pairs, key=lambda pair: pair.tilt, default=None),
        **next(filter(None, planes), _NO_PLANE),
    )


def _placed(period: Period, places: Places) -> tuple[list[str], Floats]:
    names = [name for name in period.shifts.names if name in places]
    return names, np.array([places[name] for name in names])


def _steepest(period: Period, places: Places) -> SteepestPair | None:
    """The two marks with the largest tilt between them, from the higher to the lower."""
    names, plan = _placed(period, places)
    if len(names) < 2:
        return None
    spacings = np.linalg.norm(plan[:, None] - plan, axis=2)
    is_base = spacings > _SHORTEST_BASE
    if not is_base.any():
        return None
    down = -period.shifts.of(names).values[:, 0]
    tilts = np.full(spacings.shape, -np.inf)
    np.divide(down - down[:, None], spacings, out=tilts, where=is_base)
    high, low = np.unravel_index(tilts.argmax(), tilts.shape)
    return SteepestPair.model_validate(
        {"from": names[high], "to": names[low], "tilt": float(tilts.max())}
    )


def _plane(period: Period, places: Places, building_azimuth: float | None) -> Row | None:
    """The slope (a, b) of the plane s = s0 + a N + b E, by least squares; None for a row."""
    names, plan = _placed(period, places)
    if len(names) < 3 or width_across(plan)[0] <= _SHORTEST_BASE:
        return None
    shifts = period.shifts.of(names)
    gain = np.linalg.pinv(plan - plan.mean(axis=0))
    slope = gain @ -shifts.values[:, 0]
    along, across = along_and_across(slope, building_azimuth)
    return {
        "tilt": math.hypot(*slope),
        "tilt_direction": math.degrees(azimuth(slope)),
        "sd_tilt": error_of_length(slope, gain @ shifts.covariance @ gain.T),
        "tilt_along": along,
        "tilt_across": across,
        "tilt_since_cycle": period.since + 1,
    }


def axis_length(axis: Axis, places: Places) -> float | None:
    """The length that was given, or else the one between its marks' places."""
    if axis.length is None and axis.start in places and axis.end in places:
        return math.dist(places[axis.start], places[axis.end]) or None
    return axis.length


def axis_tilt(axis: Axis, periods: Sequence[Period], places: Places) -> AxisTilt | None:
    """Positive where the end has sunk more than the start. None unless both were measured."""
    ends = [axis.start, axis.end]
    period = next((own for own in periods if set(ends) <= set(own.shifts.names)), None)
    length = axis_length(axis, places)
    if period is None or length is None:
        return None
    shifts = period.shifts.of(ends)
    start_less_end = np.array([1.0, -1.0])
    difference = float(start_less_end @ shifts.values[:, 0])
    variance = abs(start_less_end @ shifts.covariance @ start_less_end)
    return AxisTilt.model_validate(
        {
            "from": axis.start,
            "to": axis.end,
            "length": length,
            "difference": difference,
            "tilt": difference / length,
            "sd_tilt": math.sqrt(variance) / length,
            "since_cycle": period.since + 1,
        }
    )
