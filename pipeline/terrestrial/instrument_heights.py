"""Finds an instrument height that was typed or taped wrongly, before any control is blamed.

Backsights that agree give the height of the instrument's axis, whatever is wrong at the station.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pipeline.site.control import ControlRegister, Evidence, Finding
from pipeline.terrestrial.observations import StationWork
from pipeline.terrestrial.orientation import mean_height_error, station_heights
from pipeline.terrestrial.setups import Setup
from pipeline.terrestrial.stationing import Stationed, height_limits
from pipeline.terrestrial.trial import SiteWork, Trial
from schemas.problems import Problem, listing, warning
from schemas.units import millimetres


@dataclass(frozen=True)
class WrongHeight:
    """`correction` is what must be added to the recorded instrument height, in metres.

    `sd` is its standard error.
    """

    setup: Setup
    correction: float
    sd: float
    backsights: list[str]

    @property
    def problem(self) -> Problem:
        setup = self.setup
        message = (
            f"{setup.title}: {listing(self.backsights)} agree that the instrument stood "
            f"{millimetres(abs(self.correction))} {'higher' if self.correction > 0 else 'lower'} "
            "than recorded, so its heights were taken from them. If the instrument height was "
            "mistyped, add an [[instrument_height]] to job.toml. If the target height was wrong "
            "for the backsights alone, add a [[pole]]."
        )
        return warning("instrument_height", message, setup.file, setup.line, point=setup.name)


def find_wrong_heights(job: SiteWork, trial: Trial, control: ControlRegister) -> list[WrongHeight]:
    """The setups on a trusted height whose backsights all miss by the same amount."""
    found = []
    for stationed in trial.placed.stationed.values():
        used = stationed.fit.used[stationed.fit.used.is_independent]
        placement = stationed.fit.placement
        misses = station_heights(used) - placement.place[2]
        has_height = np.isfinite(misses)
        names = list(dict.fromkeys(used[has_height].names))
        if len(names) < 2:
            continue
        limits = height_limits(placement, used, job.instrument)[has_height]
        misses = misses[has_height]
        is_common = (np.abs(misses) > limits).all() and np.ptp(misses) <= limits.max()
        if is_common and _stands_on_a_trusted_height(stationed, trial, control):
            of_backsights = mean_height_error(placement.place, used, job.instrument)
            sd = math.hypot(placement.sd_height, of_backsights)
            found.append(WrongHeight(stationed.setup, float(misses.mean()), sd, names))
    return found


def _stands_on_a_trusted_height(
    stationed: Stationed, trial: Trial, control: ControlRegister
) -> bool:
    """Whether GNSS or another setup vouches for the mark, and no other setup finds it moved."""
    if stationed.station is None:
        return False
    name = stationed.setup.name
    others: list[Evidence] = [
        item
        for item in (*control.evidence, *trial.setup_evidence)
        if (item.name, item.part) == (name, "height") and item.witness != stationed.setup.label
    ]
    findings = {item.finding for item in others}
    return Finding.CONFIRMS in findings and Finding.CONTRADICTS not in findings


def with_heights_corrected(work: StationWork, wrong: list[WrongHeight]) -> StationWork:
    observations = work.observations
    correction = observations["setup"].map({own.setup.number: own.correction for own in wrong})
    correction = correction.astype(float).fillna(0.0)
    # Its rises are now no better than the heights that they were corrected by.
    sd = observations["setup"].map({own.setup.number: own.sd for own in wrong}).astype(float)
    is_rise = observations["kind"] == "dh"
    corrected = observations.assign(
        sigma=sd.where(is_rise).fillna(observations["sigma"]),
        value=observations["value"] + correction * is_rise,
        instrument_height=observations["instrument_height"] + correction,
    )
    return replace(work, observations=corrected)
