"""`setout convert`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.cli import options
from pipeline.cli.console import conclude, say
from schemas.choices import ColumnOrder, ExportFormat, ExportUnit, Profile
from schemas.units import AxisOrder

if TYPE_CHECKING:
    from schemas.answers.single_files import ConvertAnswer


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


def _show_converted(answer: "ConvertAnswer") -> None:
    if answer.path is None and answer.content:
        sys.stdout.flush()
        sys.stdout.buffer.write(answer.content)
