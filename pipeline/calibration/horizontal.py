"""The calibration in plan: reject blunders, fit, and check the fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.calibration import slips
from pipeline.calibration.consensus import FALSE_REJECTION_RISK, Model, find_consensus, keep_all
from pipeline.calibration.verdict import (
    SIGNIFICANT_SIGMAS,
    TOLERANCE_IN_SIGMAS,
    named,
    residual_problems,
    root_mean_square,
    unsettled,
)
from pipeline.geodesy import fits
from pipeline.geodesy.fits import PlaneFit
from pipeline.geodesy.statistics import chi_square_limit
from schemas.problems import Problem, counted, error, has_errors, listing, warning
from schemas.results import CalibrationResult, LengthCheck, MethodSummary, Residual
from schemas.settings import CalibrationSettings
from schemas.tables import Flags, Floats
from schemas.units import millimetres

_MOST_LENGTHS_LISTED = 66
_NEARLY_A_LINE = 0.05
# Metres, as root-mean-square spreads. A road's control cannot but lie along it. That harms only an
# affine fit, so long as the control is wide enough to show swapped axes.
_ROAD_SPREAD = 250.0
_SHOWS_A_MIRROR = 0.5
_ONE_POINT_SERVES = (
    ' One point serves with [site] crs and coordinates = "grid", or with [calibration] rotation.'
)


@dataclass(frozen=True, eq=False)
class PlanCalibration:
    result: CalibrationResult
    problems: list[Problem]
    # None where the control gives no fit at all.
    fit: PlaneFit | None = None
    used_points: Floats = field(default_factory=lambda: np.empty((0, 2)))
    # The larger of the assumed standard error and the one that the residuals show.
    shown_sigma: float = math.nan
    cost: float = math.inf

    @property
    def scatter(self) -> tuple[float, int]:
        """The residuals' sum of squares, in m², and its degrees of freedom; none if it failed."""
        result = self.result
        if not result.passed or result.rms is None:
            return 0.0, 0
        return result.rms**2 * len(result.used), 2 * len(result.used) - fits.PARAMETERS[
            result.method
        ]

    def predicted_errors(self, points: Floats) -> Floats:
        """The standard error of position that the fit gives to site points, in metres."""
        cofactors = fits.position_cofactors(self.result.method, self.used_points, points)
        return self.shown_sigma * np.sqrt(cofactors)


def calibrate_plan(
    names: Sequence[str], given: Floats, measured: Floats, settings: CalibrationSettings
) -> PlanCalibration:
    """Fit the site's control to where it was measured, leaving out blunders, and judge the fit.

    `given` (site coordinates) and `measured` (a plane tangent to the ellipsoid, or a second list)
    have one row of north and east, in metres, for each name. The scatter that the residuals v
    show is sqrt(sum(v²) / r), where r is twice the points used less the fit's parameters.
    """
    if settings.rotation is None:
        return _calibrate(settings.method, names, given, measured, settings)
    return _with_stated_rotation(names, given, measured, settings, math.radians(settings.rotation))


def _with_stated_rotation(
    names: Sequence[str],
    given: Floats,
    measured: Floats,
    settings: CalibrationSettings,
    rotation: float,
) -> PlanCalibration:
    """Only a shift is left to fit, so one point is enough and each further one is a check."""
    turn = fits.turned_by(rotation)
    plan = _calibrate("shift", names, given, turn.invert(measured), settings)
    if plan.fit is None:
        return plan
    if len(names) > 1 and (plan.result.rejected or not plan.result.passed):
        free = _calibrate("rigid", names, given, measured, settings)
        if free.result.passed and not free.result.rejected:
            message = (
                f"The control fits with a rotation of {free.result.rotation:.4f}°, not the stated "
                f"{settings.rotation:g}°. Correct or remove [calibration] rotation."
            )
            failed = plan.result.model_copy(update={"passed": False})
            plan = replace(plan, result=failed, problems=[error("rotation_differs", message)])
    assert plan.fit is not None
    fit = PlaneFit(turn.apply(plan.fit.origin), turn.matrix)
    stated = {
        "origin": tuple(fit.origin.tolist()),
        "rotation": math.degrees(fit.rotation),
        "matrix": fit.matrix.tolist(),
    }
    return replace(plan, fit=fit, result=plan.result.model_copy(update=stated))


def _calibrate(
    method: str,
    names: Sequence[str],
    given: Floats,
    measured: Floats,
    settings: CalibrationSettings,
) -> PlanCalibration:
    if refusal := _too_weak(method, names, given, measured, settings):
        return PlanCalibration(CalibrationResult(method=method, passed=False), [refusal])
    model = slips.plane_model(method, given, measured, settings.sigma)
    found = keep_all(model) if settings.keep_outliers else find_consensus(model)
    problems = slips.whole_list_slips(method, names, given, measured, model, found)
    if not found.settled and not problems:
        problems.append(unsettled(names, found, model, "in plan"))
    # A failed calibration blames no point, and shows the residuals of them all.
    kept = keep_all(model).kept if problems else found.kept
    if refusal := _too_weak(method, named(names, kept), given[kept], measured[kept], settings):
        return PlanCalibration(CalibrationResult(method=method, passed=False), [refusal])

    fit = fits.fit_plane(method, given[kept], measured[kept])
    offsets = (fit.invert(measured) - given) * fit.scale
    misses = np.linalg.norm(measured - fit.apply(given), axis=1)
    leave_one_out = model.leave_one_out(kept)
    tolerance = settings.tolerance or TOLERANCE_IN_SIGMAS * settings.sigma
    used = named(names, kept)
    freedom = model.freedom(len(used))
    scatter = math.sqrt(np.sum(misses[kept] ** 2) / freedom) if freedom > 0 else 0.0
    shown_sigma = max(settings.sigma, scatter)
    free_scale, free_scale_sd = _free_scale(given[kept], measured[kept], settings.sigma)
    lengths = _length_checks(used, given[kept], measured[kept], fit, settings)

    reasons = {}
    for index in map(int, np.flatnonzero(~kept)):
        problem, reasons[index] = _rejection(index, names, given, measured, fit, kept, model)
        problems.append(problem)
    if not has_errors(problems):
        problems += _scale_problems(method, fit, free_scale, free_scale_sd, settings)
        problems += residual_problems(used, misses[kept], model, tolerance, "in plan")
        problems += _length_problems(lengths, settings)
        problems += _geometry_problems(given[kept], model)

    ranked = np.where(kept, leave_one_out, np.nan)
    result = CalibrationResult(
        method=method,
        passed=not has_errors(problems),
        rms=root_mean_square(misses[kept]),
        used=used,
        rejected=named(names, ~kept),
        origin=(fit.origin[0], fit.origin[1]),
        rotation=math.degrees(fit.rotation),
        scale=fit.scale,
        matrix=fit.matrix.tolist(),
        sigma=settings.sigma,
        tolerance=tolerance,
        weakest=names[int(np.nanargmax(ranked))] if np.isfinite(ranked).any() else None,
        free_scale_ppm=(free_scale - 1) * 1e6,
        free_scale_sd_ppm=free_scale_sd * 1e6,
        residuals=[
            Residual(
                name=name,
                north=offsets[index, 0],
                east=offsets[index, 1],
                horizontal=misses[index],
                leave_one_out=leave_one_out[index],
                used=bool(kept[index]),
                reason=reasons.get(index),
            )
            for index, name in enumerate(names)
        ],
        lengths=lengths,
        methods=_methods_side_by_side(given[kept], measured[kept]),
    )
    return PlanCalibration(result, problems, fit, given[kept], shown_sigma, found.cost)


def _too_weak(
    method: str,
    names: Sequence[str],
    given: Floats,
    measured: Floats,
    settings: CalibrationSettings,
) -> Problem | None:
    fewest = fits.fewest_points(method)
    if len(names) < fewest:
        return error(
            "too_little_control",
            f"Only {counted(len(names), 'control point')} with both coordinates and a usable "
            f"measurement ({listing(names) or 'none'}); a {method} fit needs {fewest}, "
            f"and {fewest + 2} to find a blunder. Measure more control, or check that the names "
            "match." + _ONE_POINT_SERVES * (len(names) == 1),
        )
    if method == "shift":
        return None
    across, along = np.minimum(fits.width_across(given), fits.width_across(measured))
    if along < 10 * settings.sigma:
        return error(
            "too_little_control",
            f"Control points {listing(names)} lie almost on one spot, so they give no "
            "direction. Use points around the site.",
        )
    if method == "affine" and across < 10 * settings.sigma:
        return error(
            "control_collinear",
            "The control lies on one line, which cannot fix an affine fit. Add a point off the "
            'line, or use the method "rigid".',
        )
    return None


def _rejection(
    index: int,
    names: Sequence[str],
    given: Floats,
    measured: Floats,
    fit: PlaneFit,
    kept: Flags,
    model: Model,
) -> tuple[Problem, str]:
    near = 2 * model.sigma * math.sqrt(model.critical)
    code, cause = slips.point_slip(index, names, given, measured, fit, kept, near)
    north, east = fit.invert(measured[index]) - given[index]
    reason = (
        f"{millimetres(math.hypot(north, east))} from where the other points put it (north "
        f"{millimetres(north)}, east {millimetres(east)}), with sigma {millimetres(model.sigma)}"
    ) + (f"; {cause}" if cause else "")
    message = f"Control point {names[index]} was rejected in plan: {reason}. Check or remeasure it."
    return warning(code, message, point=names[index]), reason


def _free_scale(given: Floats, measured: Floats, sigma: float) -> tuple[float, float]:
    """A Helmert fit's scale and its standard error, both as ratios; the arguments are in metres.

    With the points reduced to their centroid the normal equations are diagonal, so the error is
    sigma / sqrt(sum(d²)), where d is each point's distance from the centroid.
    """
    spread = math.sqrt(np.sum((given - given.mean(axis=0)) ** 2))
    if not spread:
        return math.nan, math.nan
    return fits.fit_plane("helmert", given, measured).scale, sigma / spread


def _scale_problems(
    method: str, fit: PlaneFit, free_scale: float, sd: float, settings: CalibrationSettings
) -> list[Problem]:
    if np.linalg.det(fit.matrix) < 0:
        return [slips.SWAPPED_AXES]
    if slip := slips.unit_slip(free_scale):
        return [slip]
    stretch = float(np.abs(np.linalg.svd(fit.matrix, compute_uv=False) - 1).max()) * 1e6
    if stretch > settings.max_scale_ppm:
        return [
            error(
                "scale_mismatch",
                f"The fit stretches lengths by {stretch:,.0f} ppm, more than any map grid "
                "explains. Check the control's units and names, or raise max_scale_ppm.",
            )
        ]
    if math.isnan(free_scale) or abs(free_scale - 1) < SIGNIFICANT_SIGMAS * sd:
        return []
    effect = (
        "The fit keeps design lengths true, so the residuals hold the difference"
        if fits.PARAMETERS[method] <= 3
        else "The fit passes this on to every design length"
    )
    ppm = (free_scale - 1) * 1e6
    return [
        warning(
            "scale_significant",
            f"Measured lengths differ from the given ones by {ppm:+,.0f} ppm "
            f"({ppm / 10:+,.1f} mm in 100 m). {effect}. If the control is in a map grid, set "
            '[site] crs and coordinates = "grid".',
        )
    ]


def _length_checks(
    names: Sequence[str],
    given: Floats,
    measured: Floats,
    fit: PlaneFit,
    settings: CalibrationSettings,
) -> list[LengthCheck]:
    """The control-to-control lengths that disagree most, worst first, in metres.

    A length between two points of standard error sigma has the error sigma·sqrt(2). Unless a
    tolerance is set, the limit shares the risk of a false alarm among all the pairs (Bonferroni).
    """
    if len(names) < 2:
        return []
    start, end = np.triu_indices(len(names), 1)
    designed = np.linalg.norm(given[end] - given[start], axis=1)
    found = np.linalg.norm(measured[end] - measured[start], axis=1)
    limit = settings.length_tolerance
    if limit is None:
        risk = FALSE_REJECTION_RISK / len(start)
        limit = settings.sigma * math.sqrt(2 * chi_square_limit(1, risk))
        # A scale that the fit takes up is reported once, not again on every line.
        limit += abs(fit.scale - 1) * float(designed.max())
    return [
        LengthCheck(
            start=names[start[pair]],
            end=names[end[pair]],
            given=designed[pair],
            measured=found[pair],
            difference=found[pair] - designed[pair],
            limit=limit,
        )
        for pair in np.argsort(-np.abs(found - designed), kind="stable")[:_MOST_LENGTHS_LISTED]
    ]


def _length_problems(lengths: list[LengthCheck], settings: CalibrationSettings) -> list[Problem]:
    if not lengths or abs((worst := lengths[0]).difference) <= worst.limit:
        return []
    report = warning if settings.length_tolerance is None else error
    return [
        report(
            "length_check",
            f"The length {worst.start}-{worst.end} differs from its given value by "
            f"{millimetres(worst.difference)}, over the limit of {millimetres(worst.limit)}. "
            "Remeasure both ends.",
        )
    ]


def _geometry_problems(used: Floats, model: Model) -> list[Problem]:
    problems = []
    if len(used) <= model.fewest + 1:
        lack = (
            "can give no real check: a blunder, or swapped north and east, would go unseen"
            if len(used) == model.fewest
            else "can show a blunder but not name it"
        )
        problems.append(
            warning(
                "weak_control",
                f"{counted(len(used), 'control point')} {lack}. Measure at least "
                f"{model.fewest + 2}.",
            )
        )
    across, along = fits.width_across(used)
    is_a_road = along > _ROAD_SPREAD and across > _SHOWS_A_MIRROR and model.parameters <= 4
    if model.parameters > 2 and len(used) > 2 and across < _NEARLY_A_LINE * along and not is_a_road:
        problems.append(
            warning(
                "control_collinear",
                f"The control lies nearly on one line (within {across:.2f} m), so little checks "
                "the site to either side of it. Add a point off the line.",
            )
        )
    return problems


def _methods_side_by_side(given: Floats, measured: Floats) -> list[MethodSummary]:
    summaries = []
    for method in ("rigid", "minimax", "helmert", "affine"):
        if len(given) >= fits.fewest_points(method):
            fit = fits.fit_plane(method, given, measured)
            misses = np.linalg.norm(measured - fit.apply(given), axis=1)
            summaries.append(
                MethodSummary(
                    method=method,
                    rms=root_mean_square(misses),
                    largest_residual=float(misses.max()),
                    scale=fit.scale,
                )
            )
    return summaries
