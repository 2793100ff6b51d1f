"""`setout fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown, shown_mm
from schemas.choices import FitMethod, HeightMethod

if TYPE_CHECKING:
    from schemas.answers.single_files import GeocentricFitAnswer, PlaneFitAnswer
    from schemas.results import HeightResult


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
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    axis_order: options.Axes = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Fit a transformation between two point lists, with blunders rejected."""
    answer = api.fit(
        source,
        target,
        method=method,
        sigma=sigma,
        tolerance=tolerance,
        heights=heights,
        keep_outliers=keep_outliers,
        encoding=encoding,
        sheet=sheet,
        columns=options.as_columns(columns),
        axis_order=axis_order,
    )
    conclude(answer, _show_fit, as_json, strict)


def _show_fit(answer: "PlaneFitAnswer | GeocentricFitAnswer") -> None:
    from schemas.answers.single_files import GeocentricFitAnswer

    say(f"{answer.method} fit: {'passed' if answer.passed else 'FAILED'}", "bold")
    if answer.origin is None or answer.scale is None:
        return
    say(f"Origin    {', '.join(shown(value) for value in answer.origin)}")
    if isinstance(answer, GeocentricFitAnswer):
        say(
            f"Rotation  {', '.join(shown(angle, 5, 3600) for angle in answer.rotation)} arc "
            "seconds about X, Y, Z (position vector)"
        )
        header = ["point", "x mm", "y mm", "z mm"]
        rows = [(r.name, r.x, r.y, r.z, r.leave_one_out, r.used) for r in answer.residuals]
    else:
        say(f"Rotation  {shown(answer.rotation, 7)} degrees")
        header = ["point", "north mm", "east mm", "plan mm"]
        rows = [
            (r.name, r.north or 0.0, r.east or 0.0, r.horizontal or 0.0, r.leave_one_out, r.used)
            for r in answer.residuals
        ]
    say(f"Scale     {answer.scale:.9f} ({(answer.scale - 1) * 1e6:+.1f} ppm)")
    say(f"RMS       {shown_mm(answer.rms)} mm")
    if not isinstance(answer, GeocentricFitAnswer) and answer.heights and answer.heights.used:
        _show_heights(answer.heights)
    say()
    say_table(
        [*header, "left out mm", ""],
        [
            [name, *map(shown_mm, values), "" if used else "rejected"]
            for name, *values, used in rows
        ],
    )


def _show_heights(heights: "HeightResult") -> None:
    """The fit's shift is added to the target's heights, so the target is higher by minus that."""
    from schemas.problems import counted, listing

    place = " at their centre" if heights.slope_count else ""
    rejected = f"; rejected {listing(heights.rejected)}" if heights.rejected else ""
    say(
        f"Heights   {heights.method} on {counted(len(heights.used), 'point')}; target less source "
        f"{shown(-heights.shift)} m{place}; RMS {shown_mm(heights.rms)} mm{rejected}"
    )
