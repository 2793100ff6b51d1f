"""What a consensus means for the user, in plan, in height or in space."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from pipeline.calibration.consensus import Consensus, Model
from pipeline.geodesy.statistics import chi_square_limit
from schemas.problems import Problem, error, listing, warning
from schemas.tables import Flags, Floats
from schemas.units import millimetres

# Unless the job sets a tolerance, a residual may reach this many standard errors.
TOLERANCE_IN_SIGMAS = 5
# Beyond this many times the control's own reach, a fit is being extrapolated.
FAR_OUTSIDE = 2.0
# The two-sided 0.1% point of the normal distribution.
SIGNIFICANT_SIGMAS = 3.29


def named(names: Sequence[str], chosen: Flags) -> list[str]:
    return list(compress(names, chosen))


def root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def unsettled(names: Sequence[str], found: Consensus, model: Model, part: str) -> Problem:
    """Why no subset can be chosen. `part` is "in plan", "in height" or "in space"."""
    if found.rival is not None:
        return error(
            "ambiguous_control",
            f"The control is ambiguous {part}: leaving out {listing(named(names, ~found.kept))} "
            f"explains it as well as leaving out {listing(named(names, ~found.rival))}, so "
            "neither was chosen. Measure another control point, or exclude the ones known to "
            "be wrong.",
        )
    worst = float(np.abs(model.misses(np.ones((1, model.count), dtype=bool))).max())
    few = (
        f"{model.count} points are too few to name the wrong one"
        if model.count <= model.fewest + 1
        else "no majority of the points agrees"
    )
    key = "sigma_height" if model.dimensions == 1 else "sigma"
    return error(
        "inconsistent_control",
        f"The control disagrees {part} by up to {millimetres(worst)}, and {few}. Check the "
        f"coordinates and measure more control; if it is only good to more than "
        f"{millimetres(model.sigma)}, raise {key}.",
    )


def residual_problems(
    names: Sequence[str], misses: Floats, model: Model, tolerance: float, part: str
) -> list[Problem]:
    """Judge the residuals of the used points: each by the tolerance, then all together.

    `misses` and `tolerance` are in metres. The second check is the global test of least squares:
    sum((miss / sigma)²) against chi-square with the fit's degrees of freedom, at a risk of 0.1%.
    """
    worst = int(np.argmax(np.abs(misses)))
    if abs(misses[worst]) > tolerance:
        return [
            error(
                "tolerance",
                f"Control point {names[worst]} has a residual of {millimetres(abs(misses[worst]))} "
                f"{part}, over the tolerance of {millimetres(tolerance)}. Remeasure or exclude it.",
                point=names[worst],
            )
        ]
    freedom = model.freedom(len(names))
    chi_square = float(np.sum((misses / model.sigma) ** 2))
    if freedom > 0 and chi_square > chi_square_limit(freedom, 0.001):
        shown = model.sigma * math.sqrt(chi_square / freedom)
        return [
            warning(
                "noisy_control",
                f"The control scatters by {millimetres(shown)} {part}, where "
                f"{millimetres(model.sigma)} was expected. Remeasure it, or set sigma to suit.",
            )
        ]
    return []
