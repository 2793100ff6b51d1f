"""`setout convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import options
from pipeline.cli.console import finish, say
from schemas.problems import SettingsError, counted
from schemas.quality import Profile, QualitySettings
from schemas.settings import FileSettings, JobSettings, SiteSettings


def convert(
    file: Annotated[Path, typer.Argument(help="A field file or a point list.", show_default=False)],
    to: Annotated[str, typer.Option(help="The format to write.")] = "csv",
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
    encoding: options.Encoding = None,
    axis_order: options.Axes = None,
    distance_unit: options.Distances = None,
    angle_unit: options.Angles = None,
    force: options.Force = False,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Write one file's reduced points in another format."""
    from pipeline.convert import reduced_points
    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.documents import json_rows
    from pipeline.jobs.publish import write_new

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
    if len(points):
        content = csv_bytes(points, ["name", "north", "east", "height", "code"])
        if out is not None:
            write_new(out, content, force)
            say(f"Wrote {counted(len(points), 'point')} to {out}", aside=True)
        elif not as_json:
            sys.stdout.flush()
            sys.stdout.buffer.write(content)
    finish(
        {"path": out and str(out), "points": json_rows(points) if as_json else []},
        problems,
        as_json,
        strict,
    )
