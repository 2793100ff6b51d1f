"""Looks for a wrong prism constant in a job, before any control is blamed for it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.network.common_constant import CommonConstant
from pipeline.site.control import ControlRegister, Finding
from pipeline.terrestrial.known_points import KnownPoint
from pipeline.terrestrial.observations import StationWork
from pipeline.terrestrial.placing import Placer
from pipeline.terrestrial.trial import SiteWork, Trial, on_control
from schemas.problems import Problem
from schemas.tables import Flags, flags

# Metres. With this tolerance, no backsight is left out for a prism's sake.
_LENIENT = 0.15


def find_wrong_prism(
    job: SiteWork,
    trial: Trial,
    placer: Placer,
    known: Mapping[str, KnownPoint],
    control: ControlRegister,
) -> CommonConstant | None:
    """A setup leaves out the backsights that miss most, so a trial with misses is made again."""
    adjustment = trial.adjusted.adjustment
    has_misses = trial.placed.refused or any(
        own.problems or not own.fit.is_used.all() for own in trial.placed.stationed.values()
    )
    is_blamed = any(
        item.finding in (Finding.DISPUTES, Finding.CONTRADICTS) for item in trial.evidence
    )
    if has_misses or is_blamed or not job.settings.adjustment.enabled:
        settings = job.settings
        lenient = {
            "total_station": settings.total_station.model_copy(
                update={"backsight_tolerance": _LENIENT}
            ),
            "adjustment": settings.adjustment.model_copy(
                update={"enabled": True, "reject": True, "control": "weighted"}
            ),
        }
        job = replace(job, settings=settings.model_copy(update=lenient))
        observations = placer.observations
        again = Placer(
            observations, placer.stored, known, job.instrument, job.scale, placer.base_lines
        )
        trial = on_control(job, again.run(job.pegs), observations, known, control)
        adjustment = trial.adjusted.adjustment
    return adjustment.common_constant if adjustment else None


def affected(table: pd.DataFrame, found: CommonConstant) -> Flags:
    """The rows of the files whose distances hold the constant."""
    return flags(table["file"] == found.file) if found.file else np.ones(len(table), dtype=bool)


def without_constant(work: StationWork, found: CommonConstant) -> StationWork:
    observations = work.observations
    is_wrong = affected(observations, found) & flags(observations["kind"] == "distance")
    corrected = observations["value"] + found.correction * is_wrong
    return replace(work, observations=observations.assign(value=corrected))


def without_support_for(trial: Trial, name: str) -> Trial:
    """A mark that fits only once a doubtful constant is taken off has not been checked."""
    support = (Finding.AGREES, Finding.CONFIRMS)
    evidence = [
        replace(item, finding=Finding.MEASURES)
        if (item.name, item.part) == (name, "plan") and item.finding in support
        else item
        for item in trial.evidence
    ]
    return replace(trial, evidence=evidence)


def prism_problem(work: StationWork, found: CommonConstant) -> Problem:
    recorded = work.shots["prism_constant"][affected(work.shots, found)].fillna(0.0).median()
    withheld = "The points measured with them are withheld. " if found.is_grave else ""
    return found.problem(float(recorded), withheld)
