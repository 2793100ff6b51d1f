"""`setout read`, `setout convert` and `setout fit`."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import options
from pipeline.cli.calibration_summary import show_calibration
from pipeline.cli.console import conclude, say, say_table, shown, shown_mm
from schemas.choices import (
    ColumnOrder,
    ExportFormat,
    ExportUnit,
    FitMethod,
    HeightMethod,
    LatitudeFormat,
    Profile,
)
from schemas.units import AxisOrder

if TYPE_CHECKING:
    from schemas.answers.base import JsonObject
    from schemas.answers.single_files import (
        ConvertAnswer,
        GeocentricFitAnswer,
        PlaneFitAnswer,
        ReadAnswer,
    )

_PREVIEW_ROWS = 10
_PREVIEW_COLUMNS = {
    "gnss": "name line latitude longitude ellipsoid_height status hrms satellites",
    "setups": "name line instrument_height north east backsight",
    "shots": "station target line direction zenith slope_distance target_height",
    "levels": "from to line dh setups length",
    "points": "name line north east height code",
}


def read(
    file: Annotated[Path, typer.Argument(help="A field file or a point list.", show_default=False)],
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    distance_unit: options.Distances = None,
    angle_unit: options.Angles = None,
    latitude_format: Annotated[
        LatitudeFormat | None,
        typer.Option(help="For an RW5 file that does not settle it."),
    ] = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Show what one file holds, record by record."""
    answer = api.read(
        file,
        sheet=sheet,
        columns=options.as_columns(columns),
        encoding=encoding,
        axis_order=axis_order,
        distance_unit=distance_unit,
        angle_unit=angle_unit,
        latitude_format=latitude_format,
    )
    conclude(answer, partial(_show_records, file), as_json, strict)


def convert(
    file: Annotated[Path, typer.Argument(help="A field file or a point list.", show_default=False)],
    to: Annotated[ExportFormat, typer.Option(help="The format to write.")] = "csv",
    out: Annotated[
        Path | None, typer.Option(help="The file to write; printed unless given.")
    ] = None,
    control: Annotated[
        Path | None, typer.Option(help="Known points for the setups to stand on.")
    ] = None,
    first_station: Annotated[
        tuple[float, float, float] | None,
        typer.Option(help="North, east and height for a first setup that has none."),
    ] = None,
    crs: Annotated[
        str | None, typer.Option(help="The map grid of the points, such as EPSG:5563.")
    ] = None,
    profile: Annotated[
        Profile, typer.Option(help="The limits that GNSS shots are screened by.")
    ] = "standard",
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
    angle_unit: options.Angles = None,
    force: options.Force = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Write one file's reduced points in another format."""
    answer = api.convert(
        file,
        to=to,
        out=out,
        control=control,
        first_station=first_station,
        crs=crs,
        profile=profile,
        unit=unit,
        write_order=write_order,
        topcon_order=topcon_order,
        sheet=sheet,
        columns=options.as_columns(columns),
        encoding=encoding,
        axis_order=axis_order,
        distance_unit=distance_unit,
        angle_unit=angle_unit,
        force=force,
    )
    for path in answer.written:
        say(f"Wrote {path}", aside=True)
    conclude(answer, _show_converted, as_json, strict)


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
    answer = api.fit(
        source,
        target,
        method=method,
        sigma=sigma,
        tolerance=tolerance,
        heights=heights,
        keep_outliers=keep_outliers,
        encoding=encoding,
        axis_order=axis_order,
    )
    conclude(answer, _show_fit, as_json, strict)


def _show_records(file: Path, answer: "ReadAnswer") -> None:
    from schemas.answers.base import Rows

    kind = ", ".join(filter(None, (answer.format, answer.dialect, answer.encoding)))
    say(f"{file}: {kind}", "bold")
    for reading in answer.lists:
        say(f"Read as: {reading.in_words()}")
    for layer in answer.layers:
        say(f"Layer {layer.in_words()}")
    for own in answer.alignments:
        extent = f"{shown(own.length, 3)} m from chainage {shown(own.start_chainage, 3)}"
        profiles = ", ".join(f'"{name}"' for name in own.profiles) or "none"
        described = own.flaw or f"{extent}; profiles: {profiles}"
        say(f'Alignment "{own.name}": {described}')
    if answer.calibration:
        show_calibration(answer.calibration)
    if answer.rinex:
        for key, value in answer.rinex.as_json().items():
            say(f"{key}: {value}")
    for name, table in answer:
        if isinstance(table, Rows) and (rows := table.as_json()):
            say(f"\n{name}: {len(rows):,}")
            if columns := _PREVIEW_COLUMNS.get(name, "").split():
                cells = [[_cell(row, key) for key in columns] for row in rows]
                say_table(columns, cells, most=_PREVIEW_ROWS)


def _cell(row: "JsonObject", key: str) -> str:
    value = row[key]
    if value is None or isinstance(value, float):
        return shown(value, 9 if key in ("latitude", "longitude") else 4)
    return f"{value} (deleted)" if key == "name" and row.get("deleted") else str(value)


def _show_converted(answer: "ConvertAnswer") -> None:
    if answer.path is None and answer.content:
        sys.stdout.flush()
        sys.stdout.buffer.write(answer.content)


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
    say(f"RMS       {shown_mm(answer.rms)} mm\n")
    say_table(
        [*header, "left out mm", ""],
        [
            [name, *map(shown_mm, values), "" if used else "rejected"]
            for name, *values, used in rows
        ],
    )
