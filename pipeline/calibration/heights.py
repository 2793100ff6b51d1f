"""The calibration in height, with its own blunders: a bad benchmark can be a good plan point."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.calibration import height_slips
from pipeline.calibration.consensus import Consensus, Model, keep_all
from pipeline.calibration.height_model import STEEPEST_GEOID, HeightModel, best_model
from pipeline.calibration.verdict import (
    TOLERANCE_IN_SIGMAS,
    named,
    residual_problems,
    root_mean_square,
)
from pipeline.geodesy.fits import width_across
from pipeline.geodesy.height_fit import PLANE, SHIFT, HeightErrors, HeightFit
from schemas.problems import Problem, error, has_errors, info, listing, warning
from schemas.results import HeightResidual, HeightResult
from schemas.settings import CalibrationSettings
from schemas.tables import Flags, Floats
from schemas.units import millimetres

# Metres for each metre: the usual deflection of the vertical, 5", and what a geoid model leaves.
_USUAL_SLOPE = 25e-6
_SLOPE_LEFT_BY_A_GEOID = 5e-6


@dataclass(frozen=True, eq=False)
class HeightCalibration:
    problems: list[Problem]
    result: HeightResult | None = None
    fit: HeightFit | None = None
    used_points: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def scatter(self) -> tuple[float, int]:
        """The residuals' sum of squares, in m², and its degrees of freedom; none if it failed."""
        if self.result is None or has_errors(self.problems):
            return 0.0, 0
        return _scatter(self.result)


def height_sigma(settings: CalibrationSettings) -> float:
    """Twice the plan's unless it is set, as GNSS heights are about half as good."""
    return settings.sigma_height or 2 * settings.sigma


def height_errors(result: HeightResult, used_points: Floats, has_geoid: bool) -> HeightErrors:
    """`used_points` are north and east, in metres, in the order of `result.used`."""
    squares, freedom = _scatter(result)
    residuals = np.array([row.height for row in result.residuals if row.used], dtype=float)
    return HeightErrors.of(
        used_points,
        residuals,
        max(result.sigma, math.sqrt(squares / freedom) if freedom > 0 else 0.0),
        result.slope_count,
        _SLOPE_LEFT_BY_A_GEOID if has_geoid else _USUAL_SLOPE,
    )


def _scatter(result: HeightResult) -> tuple[float, int]:
    return result.rms**2 * len(result.used), len(result.used) - 1 - result.slope_count


def calibrate_heights(
    names: Sequence[str],
    north_east: Floats,
    given: Floats,
    measured: Floats,
    settings: CalibrationSettings,
    benchmarks: Collection[str] = (),
) -> HeightCalibration:
    """Fit given less measured height, at the points that have both, as a shift or a plane.

    Heights and `north_east` are in metres. The plane is shift + slope · (place - centre), with
    slopes in metres per metre; over a site it stands in for the geoid. `benchmarks` names the
    points that are listed in height alone.
    """
    both = np.isfinite(given) & np.isfinite(measured)
    if settings.heights == "none" or not both.any():
        return HeightCalibration([])
    names = named(names, both)
    north_east = north_east[both]
    level = HeightModel(north_east, (given - measured)[both], height_sigma(settings), SHIFT)
    is_benchmark = np.array([name in benchmarks for name in names])
    is_asked = {"benchmarks": is_benchmark, "control": ~is_benchmark}.get(
        settings.height_control, is_benchmark | True
    )
    if not is_asked.any():
        message = (
            f'[calibration] height_control = "{settings.height_control}", but none of those has a '
            "measured height. Shoot them, or remove the setting."
        )
        return HeightCalibration([error("too_little_control", message)])
    chosen, found = _choose(level, is_asked, settings)
    model = chosen.model
    kept = found.kept if found.settled else keep_all(model).kept
    if settings.heights == "plane" and (kept.sum() < 3 or width_across(north_east[kept])[0] < 1):
        message = (
            "An inclined plane needs three benchmarks that are not on one line. Add benchmarks, "
            'or set [calibration] heights = "auto".'
        )
        return HeightCalibration([error("too_little_control", message)])

    fit = chosen.fit(kept)
    residuals = fit.at(north_east) - level.differences
    tolerance = settings.height_tolerance or TOLERANCE_IN_SIGMAS * model.sigma
    reasons = {
        int(index): f"measured {millimetres(abs(residuals[index]))} "
        f"{'above' if residuals[index] > 0 else 'below'} its given height, with sigma "
        f"{millimetres(model.sigma)}"
        for index in np.flatnonzero(~kept)
    }
    two_datums = height_slips.two_datums(names, level, is_benchmark) if is_asked.all() else None
    if two_datums and not (found.settled and kept.all()):
        problems = [two_datums]
    elif not found.settled:
        problems = [height_slips.why_unsettled(names, given[both], measured[both], chosen, found)]
    else:
        problems = _rejections(
            names, reasons, is_asked, height_slips.slope_hint(chosen) if reasons else ""
        )
        problems += residual_problems(
            named(names, kept), residuals[kept], model, tolerance, "in height"
        )
        problems += _weaknesses(int(kept.sum()), model, fit)
        problems += _choice_of_plane(fit) if settings.heights == "auto" and fit.slope.any() else []
    leave_one_out = model.leave_one_out(kept)
    result = HeightResult(
        method="plane" if len(chosen.directions) else "shift",
        slopes=len(chosen.directions),
        shift=fit.shift,
        slope_north=fit.slope[0],
        slope_east=fit.slope[1],
        centre=(fit.centre[0], fit.centre[1]),
        sigma=model.sigma,
        tolerance=tolerance,
        rms=root_mean_square(residuals[kept]),
        used=named(names, kept),
        rejected=named(names, ~kept),
        residuals=[
            HeightResidual(
                name=name,
                height=residuals[index],
                leave_one_out=leave_one_out[index],
                used=bool(kept[index]),
                reason=reasons.get(index),
            )
            for index, name in enumerate(names)
        ],
    )
    return HeightCalibration(problems, result, fit, north_east[kept])


def _choose(
    level: HeightModel, is_asked: Flags, settings: CalibrationSettings
) -> tuple[HeightModel, Consensus]:
    """The points that are asked decide, and the others join them if they agree."""
    asked = replace(level, places=level.places[is_asked], differences=level.differences[is_asked])
    if settings.heights == "auto":
        asked, found = best_model(asked, settings.keep_outliers)
    else:
        asked = replace(asked, directions=PLANE if settings.heights == "plane" else SHIFT)
        found = asked.consensus(settings.keep_outliers)
    chosen = replace(level, directions=asked.directions)
    if is_asked.all():
        return chosen, found
    misses = asked.fit(found.kept).at(level.places) - level.differences
    kept = (misses / level.sigma) ** 2 < chosen.model.critical
    kept[is_asked] = found.kept
    return chosen, Consensus(kept, found.cost, found.settled)


def _rejections(
    names: Sequence[str], reasons: dict[int, str], is_asked: Flags, hint: str
) -> list[Problem]:
    problems = [
        warning(
            "height_rejected",
            f"Control point {names[index]} was rejected in height: {reason}. Check the "
            f"benchmark and the pole height.{hint}",
            point=names[index],
        )
        for index, reason in reasons.items()
        if is_asked[index]
    ]
    if overruled := [names[index] for index in reasons if not is_asked[index]]:
        message = (
            f"The heights of {listing(overruled)} disagree with those that height_control names, "
            "and are not used."
        )
        problems.append(info("height_rejected", message))
    return problems


def _choice_of_plane(fit: HeightFit) -> list[Problem]:
    message = (
        "The control's heights show that the geoid slopes by "
        f"{np.linalg.norm(fit.slope) * 1e6:.0f} "
        'mm in a kilometre, so an inclined plane was fitted. [calibration] heights = "shift" '
        "forbids it."
    )
    return [info("height_plane", message)]


def _weaknesses(used: int, model: Model, fit: HeightFit) -> list[Problem]:
    problems = []
    if used <= model.fewest:
        problems.append(
            warning(
                "weak_heights",
                "There is no benchmark to spare, so a wrong control height would go unseen. "
                "Measure another.",
            )
        )
    if (slope := float(np.linalg.norm(fit.slope))) > STEEPEST_GEOID:
        problems.append(
            warning(
                "steep_height_plane",
                f"The height plane slopes by {slope * 1e5:.0f} mm in 100 m, more than a geoid "
                'does, so it may be hiding a bad benchmark. Try heights = "shift".',
            )
        )
    return problems
