"""`setout convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import options
from pipeline.cli.console import finish, say
from schemas.layout import ColumnOrder, ExportFormat, ExportSettings, ExportUnit
from schemas.problems import SettingsError, counted, error
from schemas.quality import Profile, QualitySettings
from schemas.settings import FileSettings, JobSettings, SiteSettings
from schemas.units import AxisOrder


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
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    distance_unit: options.Distances = None,
    angle_unit: options.Angles = None,
    force: options.Force = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Write one file's reduced points in another format."""
    from pipeline.export.documents import json_rows
    from pipeline.export.registry import WRITERS, export_points
    from pipeline.job.publish import write_new
    from pipeline.job.single_file import reduced_points

    if out is not None and out.exists() and out.samefile(options.existing(file)):
        raise SettingsError(
            "usage", "This is the file being read. Give --out another name.", str(out)
        )
    reading = options.settings_from(
        FileSettings,
        encoding=encoding,
        axis_order=axis_order,
        distance_unit=distance_unit,
        angle_unit=angle_unit,
        first_station=first_station,
        site_coordinates=crs is not None and control is None,
    )
    settings = JobSettings(
        input=reading, site=SiteSettings(crs=crs), quality=QualitySettings(profile=profile)
    )
    points, problems = reduced_points(
        options.existing(file), control and options.existing(control), settings
    )
    placed = points if to in ("geojson", "kml") else points[points["north"].notna()]
    if len(placed) < len(points):
        message = (
            f"{counted(len(points) - len(placed), 'point')} left out for want of north and east. "
            "Add --crs or --control."
        )
        problems.append(error("no_coordinates", message, str(file)))
    if len(placed):
        export = ExportSettings(unit=unit, axis_order=write_order, topcon_order=topcon_order)
        name = str(out or file.stem + WRITERS[to].extension)
        files, found = export_points(placed.assign(role="design"), to, export, name)
        problems += found
        if out is None and len(files) > 1:
            raise SettingsError(
                "usage",
                f"Some names must change to fit {to}. Add --out, so that their mapping can be "
                "written beside the file.",
            )
        for path, content in files.items() if out is not None else ():
            write_new(Path(path), content, force)
            say(f"Wrote {path}", aside=True)
        if out is None and files and not as_json:
            sys.stdout.flush()
            sys.stdout.buffer.write(files[name])
    finish(
        {"path": out and str(out), "points": json_rows(points) if as_json else []},
        problems,
        as_json,
        strict,
    )
