"""When a setup's backsights do not fit: which of them, or what else, is to blame."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipeline.geodesy.cogo import direct, inverse
from pipeline.geodesy.fits import fit_plane
from pipeline.network.instrument import Instrument
from pipeline.terrestrial.known_points import Backsights
from pipeline.terrestrial.orientation import Placement, free_station
from schemas.tables import Flags, Floats

Solve = Callable[[Backsights], Placement | None]
# Metres. A shot further than this from the point of its name is taken to be of another point.
ANOTHER_POINT = 5.0
# On a long sight, a backsight's limit is this many standard errors.
_LIMIT_IN_SIGMAS = 3.0
# A miss is beyond doubt at this many errors of the sight and of both its ends.
_CERTAIN_IN_SIGMAS = 4.0
# One cause explains a misfit as well as another if its squared misses are within this, in
# variances.
_AS_LIKELY = 6.0
_MOST_TRIED = 8


@dataclass(frozen=True, eq=False)
class Fit:
    """A placement, and which of the backsights it is made from."""

    placement: Placement
    backsights: Backsights
    is_used: Flags
    # What the distances would have to be multiplied by, if that explains the misfit.
    scale_error: float | None = None
    # Where the backsights put a known station, if that explains the misfit.
    station_elsewhere: Floats | None = None

    @property
    def used(self) -> Backsights:
        return self.backsights[self.is_used]

    @property
    def left_out(self) -> Backsights:
        return self.backsights[~self.is_used]


def excess(placement: Placement, backsights: Backsights, instrument: Instrument) -> Floats:
    """Each backsight's miss in plan, over its limit.

    Unless the tolerance was set, the limit allows for the errors of the known points too.
    """
    settings = instrument.settings
    if "backsight_tolerance" in settings.model_fields_set:
        errors = instrument.across(inverse(placement.place[:2], backsights.places[:, :2])[1])
    else:
        errors = _errors(
            replace(placement, sd_position=_known_error(placement)), backsights, instrument
        )
    limits = np.maximum(settings.backsight_tolerance, _LIMIT_IN_SIGMAS * errors)
    return placement.plan_misses(backsights) / limits


def is_certainly_out(placement: Placement, backsights: Backsights, instrument: Instrument) -> Flags:
    """Over its limit, and by more than the errors of the known points could account for."""
    sigmas = _errors(placement, backsights, instrument)
    is_beyond = placement.plan_misses(backsights) > _CERTAIN_IN_SIGMAS * sigmas
    return is_beyond & (excess(placement, backsights, instrument) > 1)


def best_fit(
    backsights: Backsights, solve: Solve, instrument: Instrument, station: Floats | None
) -> Fit | None:
    """From all the backsights if they agree, and otherwise without those that the rest outvote.

    `station` is its known place, or None for a resection.
    """
    if (placement := solve(backsights)) is None:
        return None
    whole = Fit(placement, backsights, np.ones(len(backsights), dtype=bool))
    if _worst(whole, instrument) <= 1:
        return whole
    trimmed = _without_blunders(
        _without_other_points(whole, solve, station), solve, instrument, station
    )

    # A cause that spares every backsight is preferred, unless leaving some out fits clearly better.
    variance = float(np.mean(_errors(placement, backsights, instrument) ** 2))
    allowed = _AS_LIKELY * variance + _squares(trimmed.placement, trimmed.used)
    if _worst(trimmed, instrument) > 1:
        allowed = math.inf
    if factor := _scale_error(backsights, solve, instrument, station, allowed):
        return replace(whole, scale_error=factor)
    if station is not None and backsights.has_distance.sum() > 1:
        free = free_station(backsights, instrument)
        if free and _explains(free, backsights, instrument, allowed):
            # Two distances cannot tell a wrong station from one wrong backsight.
            is_settled = backsights.has_distance.sum() > 2 or math.isinf(allowed)
            return replace(whole if is_settled else trimmed, station_elsewhere=free.place)
    return trimmed


def _errors(placement: Placement, backsights: Backsights, instrument: Instrument) -> Floats:
    lengths = inverse(placement.place[:2], backsights.places[:, :2])[1]
    of_sight = np.maximum(instrument.along(lengths), instrument.across(lengths))
    return np.asarray(np.sqrt(of_sight**2 + backsights.sd**2 + placement.sd_position**2 / 2))


def _known_error(placement: Placement) -> float:
    """A resected station's error comes from its backsights, and adds nothing to their misses."""
    return placement.sd_position if placement.method == "known" else 0.0


def _worst(fit: Fit, instrument: Instrument) -> float:
    return float(excess(fit.placement, fit.used, instrument).max())


def _squares(placement: Placement, backsights: Backsights) -> float:
    return float(np.sum(placement.plan_misses(backsights) ** 2))


def _explains(
    placement: Placement, backsights: Backsights, instrument: Instrument, allowed: float
) -> bool:
    fits = excess(placement, backsights, instrument).max() <= 1
    return bool(fits and _squares(placement, backsights) <= allowed)


def _scale_error(
    backsights: Backsights,
    solve: Solve,
    instrument: Instrument,
    station: Floats | None,
    allowed: float,
) -> float | None:
    """The scale of a Helmert fit to three or more points, if the setup fits with it."""
    ranged = backsights[backsights.has_distance]
    measured = direct([0, 0], ranged.sights.direction, ranged.sights.horizontal)
    known = ranged.places[:, :2]
    if station is not None:
        measured = np.vstack([measured, [0, 0]])
        known = np.vstack([known, station[:2]])
    if len(np.unique(known, axis=0)) < 3:
        return None
    factor = fit_plane("helmert", measured, known).scale
    sights = replace(backsights.sights, horizontal=backsights.sights.horizontal * factor)
    rescaled = replace(backsights, sights=sights)
    placement = solve(rescaled)
    return factor if placement and _explains(placement, rescaled, instrument, allowed) else None


def _without_other_points(fit: Fit, solve: Solve, station: Floats | None) -> Fit:
    """Detail shots may be numbered like the control, and must not outvote a true backsight."""
    if station is None:
        return fit
    along = fit.placement.misses(fit.backsights)[:, 0]
    is_used = ~(np.abs(along) > ANOTHER_POINT) | fit.backsights.sights.is_backsight
    placement = solve(fit.backsights[is_used]) if is_used.any() else None
    return replace(fit, placement=placement, is_used=is_used) if placement else fit


def _without_blunders(
    fit: Fit, solve: Solve, instrument: Instrument, station: Floats | None
) -> Fit:
    """Leaves out backsights, one at a time, while the rest can still check each other."""
    fewest = 3 if station is None else 2
    while fit.is_used.sum() > 1 and _worst(fit, instrument) > 1:
        misses = np.where(fit.is_used, excess(fit.placement, fit.backsights, instrument), -1)
        trials = []
        for suspect in np.argsort(-misses)[: min(_MOST_TRIED, fit.is_used.sum())]:
            is_used = fit.is_used & (np.arange(len(misses)) != suspect)
            if placement := solve(fit.backsights[is_used]):
                trials.append(replace(fit, placement=placement, is_used=is_used))
        trials.sort(key=lambda trial: _worst(trial, instrument))
        # With few backsights, a distance may still single one out; otherwise none can be blamed.
        is_singled_out = sum(_worst(trial, instrument) <= 1 for trial in trials[:2]) == 1
        if not trials or not (is_singled_out or fit.is_used.sum() > fewest + 1):
            break
        fit = trials[0]
    return fit
