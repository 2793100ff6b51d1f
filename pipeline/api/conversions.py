"""`convert`: one file's points in another format."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from pipeline.api.arguments import (
    AnyPath,
    Columns,
    as_path,
    check_choice,
    existing_file,
    settings_from,
)
from schemas.answers.single_files import ConvertAnswer
from schemas.choices import ColumnOrder, ExportFormat, ExportUnit, Profile
from schemas.layout import ExportSettings
from schemas.problems import Problem, SettingsError, counted, error
from schemas.quality import QualitySettings
from schemas.settings import FileSettings, JobSettings, SiteSettings
from schemas.units import AngleUnit, AxisOrder, DistanceUnit

if TYPE_CHECKING:
    import pandas as pd

_GEOGRAPHIC_FORMATS = ("geojson", "kml")


def convert(
    file: AnyPath,
    *,
    to: ExportFormat = "csv",
    out: AnyPath | None = None,
    control: AnyPath | None = None,
    first_station: tuple[float, float, float] | None = None,
    crs: str | None = None,
    profile: Profile = "standard",
    unit: ExportUnit = "m",
    write_order: AxisOrder = "north-east",
    topcon_order: ColumnOrder = "PENZC",
    sheet: str | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    axis_order: AxisOrder | None = None,
    distance_unit: DistanceUnit | None = None,
    angle_unit: AngleUnit | None = None,
    force: bool = False,
) -> ConvertAnswer:
    """Give one file's reduced points in another format.

    Args:
        file: A field file or a point list.
        to: The format to write.
        out: The file to write. Without it nothing is written, and `content` has the bytes.
        control: Known points for the setups to stand on.
        first_station: North, east and height in metres, for a first setup that has none.
        crs: The map grid of the points, such as "EPSG:5563".
        profile: The limits that GNSS shots are screened by.
        unit: The unit of the converted file; `points` stays in metres.
        write_order: The order to write, for csv and nikon.
        topcon_order: The columns to write, for topcon.
        sheet: The sheet of a workbook to read.
        columns: For a table, the heading or number of each meaning's column.
        encoding: The text's encoding, such as "windows-1251".
        axis_order: For a file that does not say which is north.
        distance_unit: For a file that does not say.
        angle_unit: For a file that does not say; "dms" is DDD.MMSS.
        force: Replace a file that exists.

    >>> converted = convert("fixtures/demo/control.csv", write_order="east-north")
    >>> converted.content.splitlines()[1]
    b'CP1,1897.2620,921.4180,248.7310,SIMULATED'
    """
    from pipeline.export.documents import json_rows
    from pipeline.export.registry import WRITERS, export_points
    from pipeline.job.single_file import reduced_points

    source = existing_file(file)
    target = as_path(out)
    if target is not None and target.exists() and target.samefile(source):
        raise SettingsError(
            "usage", "This is the file being read. Give --out another name.", str(target)
        )
    check_choice("--to", to, get_args(ExportFormat))
    check_choice("--write-order", write_order, get_args(AxisOrder))
    layout = settings_from(
        ExportSettings, unit=unit, axis_order=write_order, topcon_order=topcon_order
    )
    settings = JobSettings(
        input=settings_from(
            FileSettings,
            sheet=sheet,
            columns=columns,
            encoding=encoding,
            axis_order=axis_order,
            distance_unit=distance_unit,
            angle_unit=angle_unit,
            first_station=first_station,
            site_coordinates=crs is not None and control is None,
        ),
        site=settings_from(SiteSettings, crs=crs),
        quality=settings_from(QualitySettings, profile=profile),
    )
    points, problems = reduced_points(source, existing_file(control), settings)
    placed = points if to in _GEOGRAPHIC_FORMATS else points[points["north"].notna()]
    problems += _left_out(points, placed, source)
    name = str(target or source.stem + WRITERS[to].extension)
    files: dict[str, bytes] = {}
    if len(placed):
        files, export_problems = export_points(placed.assign(role="design"), to, layout, name)
        problems += export_problems
    write_files(files, target, to, force)
    return ConvertAnswer(
        path=None if target is None else str(target),
        points=partial(json_rows, points),
        content=files.get(name, b""),
        written=[] if target is None else list(files),
        problems=problems,
    )


def write_files(files: dict[str, bytes], target: Path | None, to: str, force: bool) -> None:
    """With no `target` the one file is printed instead."""
    from pipeline.job.publish import write_new

    if target is not None:
        for path, content in files.items():
            write_new(Path(path), content, force)
    elif len(files) > 1:
        raise SettingsError(
            "usage",
            f"Some names must change to fit {to}. Add --out, so that their mapping can be "
            "written beside the file.",
        )


def _left_out(points: "pd.DataFrame", placed: "pd.DataFrame", file: Path) -> list[Problem]:
    if len(placed) == len(points):
        return []
    message = (
        f"{counted(len(points) - len(placed), 'point')} left out for want of north and east. "
        "Add --crs or --control."
    )
    return [error("no_coordinates", message, str(file))]
