"""`setout transform`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import options
from pipeline.cli.console import conclude, say, shown_mm
from schemas.choices import ColumnOrder, ExportUnit, FitMethod, HeightMethod, TransformFormat
from schemas.units import AxisOrder
from schemas.wording import counted, listing

if TYPE_CHECKING:
    from schemas.answers.transformed import TransformAnswer


def transform(
    points: Annotated[
        Path, typer.Argument(help="The list or GNSS file to carry.", show_default=False)
    ],
    calibration: Annotated[
        Path | None, typer.Option(help="A .dc, .cal, .jxl or .loc file, or calibration.toml.")
    ] = None,
    source: Annotated[Path | None, typer.Option(help="Common points in one system.")] = None,
    target: Annotated[Path | None, typer.Option(help="The same points in the other.")] = None,
    inverse: Annotated[
        bool, typer.Option("--inverse", help="Go from the target to the source.")
    ] = False,
    crs: Annotated[
        str | None, typer.Option(help="The map grid of the target, or of a site that is on one.")
    ] = None,
    geoid: Annotated[Path | None, typer.Option(help="A geoid grid, GTX or GeoTIFF.")] = None,
    refit: Annotated[
        bool, typer.Option("--refit", help="Fit the calibration's pairs again.")
    ] = False,
    method: Annotated[
        FitMethod | None, typer.Option(help="Unless given: rigid, or seven for two GNSS lists.")
    ] = None,
    sigma: Annotated[float, typer.Option(help="Standard error of a coordinate, m.")] = 0.005,
    tolerance: Annotated[
        float | None, typer.Option(help="Largest residual allowed, m; 5 sigma unless given.")
    ] = None,
    heights: Annotated[HeightMethod, typer.Option(help="How heights are fitted.")] = "shift",
    keep_outliers: Annotated[
        bool, typer.Option("--keep-outliers", help="Fit every point.")
    ] = False,
    to: Annotated[TransformFormat, typer.Option(help="The format to write.")] = "csv",
    out: Annotated[
        Path | None, typer.Option(help="The file to write; printed unless given.")
    ] = None,
    unit: Annotated[ExportUnit, typer.Option(help="The unit to write.")] = "m",
    write_order: Annotated[
        AxisOrder, typer.Option(help="The order to write, for csv and nikon.")
    ] = "north-east",
    topcon_order: Annotated[
        ColumnOrder, typer.Option(help="The columns to write, for topcon.")
    ] = "PENZC",
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    distance_unit: options.Distances = None,
    force: options.Force = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Carry a point list through a calibration, or through a fit of two lists."""
    answer = api.transform(
        points,
        calibration=calibration,
        source=source,
        target=target,
        inverse=inverse,
        crs=crs,
        geoid=geoid,
        refit=refit,
        method=method,
        sigma=sigma,
        tolerance=tolerance,
        heights=heights,
        keep_outliers=keep_outliers,
        to=to,
        out=out,
        unit=unit,
        write_order=write_order,
        topcon_order=topcon_order,
        sheet=sheet,
        columns=options.as_columns(columns),
        encoding=encoding,
        axis_order=axis_order,
        distance_unit=distance_unit,
        force=force,
    )
    for path in answer.written:
        say(f"Wrote {path}", aside=True)
    conclude(answer, _show, as_json, strict)


def _show(answer: "TransformAnswer") -> None:
    """The file alone goes to stdout, so that it can be redirected."""
    if answer.path is None and answer.content:
        sys.stdout.flush()
        sys.stdout.buffer.write(answer.content)
        sys.stdout.flush()
    if (fit := answer.fit) is not None and fit.used:
        rejected = f"; rejected {listing(fit.rejected)}" if fit.rejected else ""
        file = getattr(fit, "file", None)
        source = f"The calibration of {file}" if file else f"{fit.method} fit"
        say(
            f"{source} on {counted(len(fit.used), 'point')}: "
            f"{'passed' if fit.passed else 'FAILED'}, RMS {shown_mm(fit.rms)} mm{rejected}",
            aside=True,
        )
    if answer.content:
        say(f"Carried {answer.direction}.", aside=True)
