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
_START_LESS_END = np.array([1.0, -1.0])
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
    differential, sd_differential = max(map(_differential, periods))
    return Settlement(
        mean=float(settlements.mean()),
        largest=float(settlements.max()),
        least=float(settlements.min()),
        differential=differential,
        sd_differential=sd_differential,
        steepest=max(pairs, key=lambda pair: pair.tilt, default=None),
        **next(filter(None, planes), _NO_PLANE),
    )


def _differential(period: Period) -> tuple[float, float]:
    """The largest difference between two marks, and its standard error."""
    heights = period.shifts.values[:, 0]
    order = np.argsort(heights, kind="stable")
    ends = [period.shifts.names[order[0]], period.shifts.names[order[-1]]]
    return float(np.ptp(heights)), _error_of_difference(period, ends)


def _error_of_difference(period: Period, ends: list[str]) -> float:
    return math.sqrt(abs(_START_LESS_END @ period.shifts.of(ends).covariance @ _START_LESS_END))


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
    sd_tilt = _error_of_difference(period, [names[high], names[low]]) / spacings[high, low]
    return SteepestPair.model_validate(
        {"from": names[high], "to": names[low], "tilt": float(tilts.max()), "sd_tilt": sd_tilt}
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
    difference = float(_START_LESS_END @ period.shifts.of(ends).values[:, 0])
    return AxisTilt.model_validate(
        {
            "from": axis.start,
            "to": axis.end,
            "length": length,
            "difference": difference,
            "tilt": difference / length,
            "sd_tilt": _error_of_difference(period, ends) / length,
            "since_cycle": period.since + 1,
        }
    )
