"""The decision rule of the as-staked check: what a measurement with an error can prove.

A measurement is fine if its standard error is at most a third of the tolerance. It is then held
against the tolerance itself. A coarser one has a guard band on both sides of the tolerance, and
inside it proves nothing (ISO 14253-1, at its default probability of 95%). Either way, nothing fails
by a deviation that some faultless peg of the job could be expected to show.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.statistics import chi_square_limit
from schemas.tables import Flags, Floats
from schemas.verdicts import FAIL, NOT_JUDGED, PASS, Verdicts

FINE_ENOUGH = 1 / 3
# In standard errors: the normal distribution's 95%, on one side.
GUARD_BAND = 1.645
# The chance that one kind of check fails anything in a job whose pegs are all faultless.
_JOB_RISK = 0.003


@dataclass(frozen=True, eq=False)
class Decided:
    """A size passes up to `pass_within` and fails beyond `fail_beyond`."""

    verdicts: Verdicts
    pass_within: Floats
    fail_beyond: Floats
    is_coarse: Flags


def decide(
    sizes: Floats,
    limits: Floats,
    sigma: Floats,
    sigma_control: Floats,
    dimensions: int = 1,
    count: int = 0,
) -> Decided:
    """For all the checks of one kind in a job. The arrays share one unit, metres or radians.

    `sigma` is the standard error of one coordinate, relative to the control as listed. The
    control's own, `sigma_control`, is common to the job and can only stop a failure. `count`
    is how many checks share the risk, if they are more than these.

    >>> sizes, tolerance = np.array([0.004, 0.016, 0.050]), np.full(3, 0.012)
    >>> decide(sizes, tolerance, np.full(3, 0.002), np.zeros(3), 2).verdicts.tolist()
    ['pass', 'fail', 'fail']
    >>> decide(sizes, tolerance, np.full(3, 0.008), np.zeros(3), 2).verdicts.tolist()
    ['not judged', 'not judged', 'fail']
    """
    sizes = np.abs(sizes)
    count = max(int(np.isfinite(sizes).sum()), count, 1)
    is_coarse = sigma > FINE_ENOUGH * limits
    guard = np.where(is_coarse, GUARD_BAND * sigma, 0.0)
    by_chance = np.hypot(
        math.sqrt(chi_square_limit(dimensions, _JOB_RISK / count)) * sigma,
        math.sqrt(chi_square_limit(dimensions, _JOB_RISK)) * sigma_control,
    )
    pass_within = np.where(np.isnan(sigma), np.nan, limits - guard)
    fail_beyond = np.maximum(limits + guard, by_chance)
    verdicts = np.select([sizes <= pass_within, sizes > fail_beyond], [PASS, FAIL], NOT_JUDGED)
    return Decided(verdicts, pass_within, fail_beyond, is_coarse)
