"""`cogo angle`: how far to move a trial mark so that a set-out angle is precise."""

import math
import re

from pipeline.api import ranges
from pipeline.api.cogo_inputs import Angle, metres, radians
from schemas.answers.base import JsonObject
from schemas.answers.corrections import AngleAnswer
from schemas.problems import InputError, Problem, SettingsError, warning
from schemas.units import ARCSECOND

# A trial mark set out by theodolite is never this far out: the angles are not the same angle.
_LARGEST_CORRECTION = 600 * ARCSECOND
# One sound set in a thousand strays further from the mean, in standard errors.
_STRAY_IN_SIGMAS = 3.3


def angle(
    design: Angle,
    distance: float,
    *measured: Angle,
    anticlockwise: bool = False,
    angle_sigma: float = 3.0,
    wanted: float | None = None,
) -> AngleAnswer:
    """shift = distance tan(design - measured), and sets = (angle_sigma / wanted)^2.

    Args:
        design: The angle to set out, from the backsight.
        distance: From the station to the mark, in metres.
        measured: The angle to the trial mark, from each set.
        anticlockwise: The angles are turned to the left of the backsight.
        angle_sigma: The error of one set, in arc seconds.
        wanted: The error wanted of the angle, in arc seconds.
    """
    from pipeline.geodesy.angles import wrap_signed
    from pipeline.preanalysis.formulas import sets_needed

    ranges.ANGLE_SIGMA.check("--angle-sigma", angle_sigma)
    ranges.ANGLE_SIGMA.check("--wanted", wanted)
    designed = radians(design)
    distance = metres(distance)
    sets = [radians(one) for one in measured]
    if not sets and wanted is None:
        raise SettingsError("usage", "Give the measured angles, or --wanted for the sets needed.")
    if min([designed, *sets]) < 0:
        raise SettingsError(
            "usage", "An angle is negative. Give its size, and --anticlockwise if it turns left."
        )
    fields: JsonObject = {}
    problems = []
    if sets:
        mean = _agreed_mean(sets, angle_sigma)
        correction = float(wrap_signed(designed - mean))
        _check_is_small(correction)
        error = angle_sigma * ARCSECOND / math.sqrt(len(sets))
        fields = {
            "measured": math.degrees(mean),
            "correction": math.degrees(correction),
            "shift": distance * math.tan(-correction if anticlockwise else correction),
            "angle_error": math.degrees(error),
            "shift_error": distance * error,
        }
        problems += _unit_doubts(design, *measured)
    if wanted is not None:
        needed = sets_needed(angle_sigma, wanted)
        fields |= {"sets_needed": needed, "wanted_shift_error": distance * wanted * ARCSECOND}
        if 0 < len(sets) < needed:
            message = (
                f'An error of {wanted:g}" needs {needed} sets, and there are {len(sets)}. '
                "Measure the rest before you move the mark."
            )
            problems.append(warning("too_few_sets", message))
    return AngleAnswer(sets=len(sets), **fields, problems=problems)


def _unit_doubts(*angles: Angle) -> list[Problem]:
    """Read as DD.MMSS, 90.0012 is 12" over a right angle; as degrees it is 4"."""
    from parsers.angle_units import may_be_packed

    typed = [one for one in angles if isinstance(one, str) and re.fullmatch(r"\d+\.\d+", one)]
    fractional = [one for one in typed if not float(one).is_integer()]
    if not fractional or not all(map(may_be_packed, fractional)):
        return []
    message = (
        f"{fractional[0]} was taken as decimal degrees. If it is degrees, minutes and seconds, "
        "the shift is wrong: write the angles like 90-00-12."
    )
    return [warning("taken_as_degrees", message)]


def _agreed_mean(sets: list[float], angle_sigma: float) -> float:
    """In radians. A set may stray as far as a job allows, or further with a coarse instrument."""
    from pipeline.geodesy.angles import mean_direction, wrap_signed
    from schemas.settings import TotalStationSettings

    mean = mean_direction(sets)
    strays = [abs(float(wrap_signed(one - mean))) / ARCSECOND for one in sets]
    limit = max(TotalStationSettings().max_scatter, _STRAY_IN_SIGMAS * angle_sigma)
    if (worst := max(strays)) > limit:
        raise InputError(
            "sets_do_not_agree",
            f'Set {strays.index(worst) + 1} is {worst:.0f}" from the mean, and the limit is '
            f'{limit:.0f}". Measure it again, or give the error of one set in --angle-sigma.',
        )
    return mean


def _check_is_small(correction: float) -> None:
    if abs(correction) > _LARGEST_CORRECTION:
        raise InputError(
            "not_the_design_angle",
            f"The measured angle is {abs(math.degrees(correction)):.2f} degrees from the design's, "
            "which is too much to correct. Check both, and write minutes and seconds as 89-59-48.",
        )
