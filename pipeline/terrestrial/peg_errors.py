"""The errors of a total station's shots at pegs, in the parts that a check must tell apart."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.calibration.heights import height_sigma
from pipeline.geodesy.statistics import chi_square_limit
from pipeline.network.adjustment import Adjustment
from pipeline.network.instrument import Instrument
from pipeline.terrestrial.misfits import excess
from pipeline.terrestrial.orientation import Placement
from pipeline.terrestrial.stationing import Stationed
from pipeline.terrestrial.trial import SiteWork, Trial
from schemas.result_tables import PEG_MEASUREMENTS
from schemas.tables import Floats, Row, floats

# The control is taken to be no worse than its backsight checks allow with this confidence.
_CONFIDENCE = 0.8
# A GNSS height is about this many times worse than a coordinate in plan.
_GNSS_HEIGHT = 2.0
# Metres: how far a peg may well have been knocked.
_PEG_MOVE = 0.020


def peg_shots(trial: Trial, job: SiteWork) -> pd.DataFrame:
    """A row of `PEG_MEASUREMENTS` for each determination, with the index that it has in `single`.

    A station at coordinates that the instrument was given has not been measured, so has none.
    """
    single = trial.single
    if job.settings.stakeout.radius is None:
        single = single[single["name"].isin(job.pegs)]
    free = [number for number, own in trial.placements.items() if own.method == "resection"]
    single = single[(single["source"] != "station") | single["setup"].isin(free)]
    if single.empty:
        return PEG_MEASUREMENTS.empty()
    control = _control_errors(trial.placed.stationed.values(), job)
    parts = []
    for number, own in single.groupby("setup"):
        setup = int(str(number))
        stationed = trial.placed.stationed[setup]
        placement = trial.placements[setup]
        reach = np.linalg.norm(floats(own, ["north", "east"]) - placement.place[:2], axis=1)
        is_adjusted = setup in trial.adjusted.placements
        if is_adjusted and (adjustment := trial.adjusted.adjustment):
            placement = _without_controls_misfit(placement, adjustment)
        if _rests_on_pegs(stationed, job.pegs):
            placement = _with_pegs_in_doubt(placement, stationed)
        errors = _errors(stationed, placement, is_adjusted, reach, job.instrument, control)
        # A point that was intersected has the error that its rays gave it.
        is_polar = own["sight"].isin(trial.placed.sights[setup].number[_ranged(trial, setup)])
        errors["sd_plan"] = np.where(is_polar, errors["sd_plan"], own["sd_north"])
        carried: Row = {key: own[key].to_numpy() for key in PEG_MEASUREMENTS.columns if key in own}
        carried |= {"source": "total station", "frame": stationed.setup.label}
        parts.append(
            PEG_MEASUREMENTS.from_columns(len(own), **carried, **errors).set_axis(own.index)
        )
    return pd.concat(parts).sort_index()


def _without_controls_misfit(placement: Placement, adjustment: Adjustment) -> Placement:
    """Held control swells an adjustment's errors by its own, which are counted apart here."""
    factor = min(float(np.fmax(1.0, adjustment.sigma_ratio)) / adjustment.scale, 1.0)
    return replace(
        placement,
        sd_position=factor * placement.sd_position,
        sd_orientation=factor * placement.sd_orientation,
    )


def _rests_on_pegs(stationed: Stationed, pegs: Collection[str]) -> bool:
    """Whether only pegs that another instrument once found gave the setup its direction."""
    used = stationed.fit.used
    return bool(len(used) and (used.origin == "gnss").all() and set(used.names) <= set(pegs))


def _with_pegs_in_doubt(placement: Placement, stationed: Stationed) -> Placement:
    """Such a peg may have moved since, and its neighbours with it, which no sight would show."""
    longest = np.linalg.norm(stationed.fit.used.places[:, :2] - placement.place[:2], axis=1).max()
    return replace(
        placement,
        sd_position=math.hypot(placement.sd_position, _PEG_MOVE * (stationed.station is None)),
        sd_orientation=math.hypot(placement.sd_orientation, _PEG_MOVE / longest),
    )


def _ranged(trial: Trial, setup: int) -> np.ndarray:
    return np.isfinite(trial.placed.sights[setup].horizontal)


def _errors(
    stationed: Stationed,
    placement: Placement,
    is_adjusted: bool,
    reach: Floats,
    instrument: Instrument,
    control: tuple[float, float],
) -> dict[str, Floats]:
    """Standard errors of a coordinate at `reach` metres: of the sight, setup and control."""
    used = stationed.fit.used
    lengths = np.linalg.norm(used.places[:, :2] - placement.place[:2], axis=1)
    origin = stationed.station.origin if stationed.station else None
    # A listed point's own error is counted once, as the control's.
    position = 0.0 if origin == "control" else placement.sd_position
    orientation = placement.sd_orientation
    if origin == "control" and not is_adjusted and len(used) and (used.origin == "control").all():
        orientation = float(np.sum((lengths / instrument.across(lengths)) ** 2) ** -0.5)
    level = position / math.sqrt(2) * (_GNSS_HEIGHT if origin == "gnss" else 1.0)
    # An error at either end of the backsight swings whatever lies beyond it further.
    lever = np.hypot(1, reach / lengths.max()) if len(used) else np.ones(len(reach))
    shown = _shown_by_misses(stationed, instrument)
    return {
        "sd_plan": np.hypot(instrument.along(reach), instrument.across(reach)) / math.sqrt(2),
        "sd_plan_frame": np.hypot(position, orientation * reach) / math.sqrt(2),
        "sd_plan_control": max(control[0], shown[0]) * lever,
        "sd_level": instrument.vertical(reach),
        "sd_level_frame": np.full(len(reach), level),
        "sd_level_control": np.full(len(reach), max(control[1], shown[1])),
    }


def _shown_by_misses(stationed: Stationed, instrument: Instrument) -> tuple[float, float]:
    """In plan and height: half of a backsight's miss, where that is over its tolerance.

    Such a setup would find a faultless peg as far out, so must not have the peg moved for it.
    """
    used = stationed.fit.used
    if not len(used):
        return 0.0, 0.0
    placement = stationed.fit.placement
    tolerance = instrument.settings.backsight_tolerance
    in_plan = float(np.nan_to_num(placement.plan_misses(used)).max())
    in_height = float(np.nan_to_num(np.abs(placement.misses(used)[:, 2])).max())
    is_poor = bool((excess(placement, used, instrument) > 1).any())
    return in_plan / 2 * is_poor, in_height / 2 * (in_height > 2 * tolerance)


def _control_errors(setups: Collection[Stationed], job: SiteWork) -> tuple[float, float]:
    """Of a listed coordinate and a listed height: as stated, unless the setups show them better."""
    squares = np.zeros(2)
    checks = np.zeros(2)
    for stationed in setups:
        used = stationed.fit.used
        if not len(used) or not (used.origin == "control").all():
            continue
        misses = stationed.fit.placement.misses(used)
        unknowns = (1, 0) if stationed.station else (3, 1)
        for part, own in enumerate((misses[:, :2], misses[:, 2])):
            squares[part] += np.nansum(own**2)
            checks[part] += max(int(np.isfinite(own).sum()) - unknowns[part], 0)
    calibration = job.settings.calibration
    return (
        min(calibration.sigma, _upper_bound(squares[0], checks[0])),
        min(height_sigma(calibration), _upper_bound(squares[1], checks[1])),
    )


def _upper_bound(squares: float, checks: float) -> float:
    """On a point's standard error, from the squared misses between pairs of points, in m²."""
    return math.sqrt(squares / 2 / chi_square_limit(checks, _CONFIDENCE)) if checks else math.inf
