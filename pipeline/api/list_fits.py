"""`fit`: a transformation between two point lists."""

from pipeline.api.arguments import AnyPath, Columns, existing_file, settings_from
from schemas.answers.base import UnusableListError
from schemas.answers.single_files import GeocentricFitAnswer, PlaneFitAnswer
from schemas.choices import FitMethod, HeightMethod
from schemas.limits import MAX_CONTROL_POINTS, NO_TOLERANCE
from schemas.problems import InputError, has_errors
from schemas.results import GeocentricResult
from schemas.settings import CalibrationSettings, FileSettings
from schemas.units import AxisOrder


def fit_settings(
    method: FitMethod | None,
    sigma: float,
    tolerance: float | None,
    heights: HeightMethod,
    keep_outliers: bool,
) -> CalibrationSettings:
    return settings_from(
        CalibrationSettings,
        method=None if method == "seven" else method,
        sigma=sigma,
        # Whoever keeps the outliers expects their residuals, and is warned of them instead.
        tolerance=NO_TOLERANCE if keep_outliers and tolerance is None else tolerance,
        height_tolerance=NO_TOLERANCE if keep_outliers else None,
        heights=heights,
        keep_outliers=keep_outliers,
    )


def fit(
    source: AnyPath,
    target: AnyPath,
    *,
    method: FitMethod | None = None,
    sigma: float = 0.005,
    tolerance: float | None = None,
    heights: HeightMethod = "shift",
    keep_outliers: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Columns | None = None,
    axis_order: AxisOrder | None = None,
) -> PlaneFitAnswer | GeocentricFitAnswer:
    """Fit a transformation between two point lists, with blunders rejected.

    Args:
        source: The points to transform from.
        target: The same points in the other system.
        method: Unless given, "rigid", or "seven" for geocentric lists.
        sigma: The standard error of a coordinate, in metres.
        tolerance: The largest residual allowed, in metres; five times `sigma` unless given.
        heights: How heights are fitted.
        keep_outliers: Fit every point.
        encoding: The text's encoding, such as "windows-1251".
        sheet: The sheet of a workbook to read.
        columns: For a table, the heading or number of each meaning's column.
        axis_order: For a list that does not say which is north.

    >>> cycles = "fixtures/examples/cycles"
    >>> fitted = fit(f"{cycles}/2025-03-01.csv", f"{cycles}/2025-06-01.csv")
    >>> fitted.method, fitted.passed, fitted.rms < 0.005
    ('rigid', True, True)
    """
    import parsers
    from pipeline.calibration.fit_lists import fit_lists
    from pipeline.design.unused_geometry import with_geometry_noted
    from pipeline.site.point_list import as_point_list

    settings = fit_settings(method, sigma, tolerance, heights, keep_outliers)
    # Two lists may differ by any scale; it is a job's site that must be near true size.
    settings = settings.model_copy(update={"max_scale_ppm": 1e8})
    reading = settings_from(
        FileSettings, encoding=encoding, sheet=sheet, columns=columns, axis_order=axis_order
    )
    files = [parsers.read(existing_file(path), reading) for path in (source, target)]
    given, source_problems = as_point_list(with_geometry_noted(files[0]))
    measured, target_problems = as_point_list(with_geometry_noted(files[1]))
    problems = [*source_problems, *target_problems]
    if has_errors(problems):
        raise UnusableListError(problems)
    if min(len(given.table), len(measured.table)) > MAX_CONTROL_POINTS:
        raise InputError(
            "too_large",
            f"Both lists have over {MAX_CONTROL_POINTS:,} points. Cut one to the control.",
        )
    # With geocentric lists, "helmert" can only mean the seven-parameter fit.
    geocentric = None if method in (None, "helmert") else method == "seven"
    result, fit_problems = fit_lists(given, measured, settings, geocentric)
    answer = GeocentricFitAnswer if isinstance(result, GeocentricResult) else PlaneFitAnswer
    return answer(**dict(result), problems=problems + fit_problems)
