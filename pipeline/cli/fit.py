"""`setout fit`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pipeline.cli import options
from pipeline.cli.console import finish, say, say_table, shown, shown_mm
from schemas.limits import MAX_CONTROL_POINTS
from schemas.problems import InputError, has_errors
from schemas.results import CalibrationResult, GeocentricResult
from schemas.settings import CalibrationSettings, FileSettings, HeightMethod

FitMethod = Literal["rigid", "helmert", "minimax", "affine", "seven"]


def fit(
    source: Annotated[
        Path, typer.Argument(help="The points to transform from.", show_default=False)
    ],
    target: Annotated[
        Path, typer.Argument(help="The same points in the other system.", show_default=False)
    ],
    method: Annotated[
        FitMethod | None, typer.Option(help="Unless given: rigid, or seven for geocentric lists.")
    ] = None,
    sigma: Annotated[float, typer.Option(help="Standard error of a coordinate, m.")] = 0.005,
    tolerance: Annotated[
        float | None, typer.Option(help="Largest residual allowed, m; 5 sigma unless given.")
    ] = None,
    heights: Annotated[HeightMethod, typer.Option(help="How heights are fitted.")] = "shift",
    keep_outliers: Annotated[
        bool, typer.Option("--keep-outliers", help="Fit every point.")
    ] = False,
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Fit a transformation between two point lists, with blunders rejected."""
    import parsers
    from pipeline.calibration.fit_lists import fit_lists
    from pipeline.site.point_list import as_point_list

    settings = options.settings_from(
        CalibrationSettings,
        method=None if method == "seven" else method,
        sigma=sigma,
        # Whoever keeps the outliers expects their residuals, and is warned of them instead.
        tolerance=1e6 if keep_outliers and tolerance is None else tolerance,
        height_tolerance=1e6 if keep_outliers else None,
        heights=heights,
        keep_outliers=keep_outliers,
        # Two lists may differ by any scale; it is a job's site that must be near true size.
        max_scale_ppm=1e8,
    )
    reading = options.settings_from(FileSettings, encoding=encoding, axis_order=axis_order)
    lists = [
        as_point_list(parsers.read(options.existing(path), reading)) for path in (source, target)
    ]
    (given, measured), problems = (
        (points for points, _ in lists),
        [p for _, found in lists for p in found],
    )
    if has_errors(problems):
        finish({}, problems, as_json)
    if min(len(given.table), len(measured.table)) > MAX_CONTROL_POINTS:
        raise InputError(
            "too_large",
            f"Both lists have over {MAX_CONTROL_POINTS:,} points. Cut one to the control.",
        )
    # With geocentric lists, "helmert" can only mean the seven-parameter fit.
    geocentric = None if method in (None, "helmert") else method == "seven"
    result, found = fit_lists(given, measured, settings, geocentric)
    if not as_json:
        _show(result)
    finish(result.as_json(), problems + found, as_json, strict)


def _show(result: CalibrationResult | GeocentricResult) -> None:
    say(f"{result.method} fit: {'passed' if result.passed else 'FAILED'}", "bold")
    if result.origin is None or result.scale is None:
        return
    say(f"Origin    {', '.join(shown(value) for value in result.origin)}")
    if isinstance(result, GeocentricResult):
        say(
            f"Rotation  {', '.join(shown(angle, 5, 3600) for angle in result.rotation)} arc "
            "seconds about X, Y, Z (position vector)"
        )
        header = ["point", "x mm", "y mm", "z mm"]
        rows = [(r.name, r.x, r.y, r.z, r.leave_one_out, r.used) for r in result.residuals]
    else:
        say(f"Rotation  {shown(result.rotation, 7)} degrees")
        header = ["point", "north mm", "east mm", "plan mm"]
        rows = [
            (r.name, r.north or 0.0, r.east or 0.0, r.horizontal or 0.0, r.leave_one_out, r.used)
            for r in result.residuals
        ]
    say(f"Scale     {result.scale:.9f} ({(result.scale - 1) * 1e6:+.1f} ppm)")
    say(f"RMS       {shown_mm(result.rms)} mm\n")
    say_table(
        [*header, "left out mm", ""],
        [
            [name, *map(shown_mm, values), "" if used else "rejected"]
            for name, *values, used in rows
        ],
    )
