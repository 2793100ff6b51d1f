"""`read`, `convert` and `fit`: work on single files, with no job folder."""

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
from schemas.alignments import StatedAlignment
from schemas.answers.base import UnusableListError
from schemas.answers.single_files import (
    AlignmentRecord,
    ConvertAnswer,
    GeocentricFitAnswer,
    PlaneFitAnswer,
    ReadAnswer,
)
from schemas.choices import (
    ColumnOrder,
    ExportFormat,
    ExportUnit,
    FitMethod,
    HeightMethod,
    LatitudeFormat,
    Profile,
)
from schemas.layout import ExportSettings
from schemas.limits import MAX_CONTROL_POINTS
from schemas.problems import InputError, Problem, SettingsError, counted, error, has_errors
from schemas.quality import QualitySettings
from schemas.results import GeocentricResult
from schemas.settings import CalibrationSettings, FileSettings, JobSettings, SiteSettings
from schemas.units import AngleUnit, AxisOrder, DistanceUnit

if TYPE_CHECKING:
    import pandas as pd

_GEOGRAPHIC_FORMATS = ("geojson", "kml")
# Metres: a tolerance that no residual exceeds.
_NO_TOLERANCE = 1e6


def read(
    file: AnyPath,
    *,
    sheet: str | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    axis_order: AxisOrder | None = None,
    distance_unit: DistanceUnit | None = None,
    angle_unit: AngleUnit | None = None,
    latitude_format: LatitudeFormat | None = None,
) -> ReadAnswer:
    """Give what one file holds, record by record, in metres and decimal degrees.

    For the same records as pandas tables, use `parsers.read`.

    Args:
        file: A field file or a point list.
        sheet: The sheet of a workbook to read.
        columns: For a table, the heading or number of each meaning's column.
        encoding: The text's encoding, such as "windows-1251".
        axis_order: For a file that does not say which is north.
        distance_unit: For a file that does not say.
        angle_unit: For a file that does not say; "dms" is DDD.MMSS.
        latitude_format: For an RW5 file that does not settle it.

    >>> first = read("fixtures/demo/control.csv").points[0]
    >>> first.name, first.north, first.line
    ('CP1', 921.418, 2)
    """
    import parsers
    from pipeline.export.documents import json_rows

    settings = settings_from(
        FileSettings,
        sheet=sheet,
        columns=columns,
        encoding=encoding,
        axis_order=axis_order,
        distance_unit=distance_unit,
        angle_unit=angle_unit,
        latitude_format=latitude_format,
    )
    data = parsers.read(existing_file(file), settings)
    tables = {
        name: partial(json_rows, table.drop(columns="file")) for name, table in data.tables.items()
    }
    return ReadAnswer(
        file=data.file,
        format=data.format,
        dialect=data.dialect or None,
        encoding=data.encoding or None,
        rinex=data.rinex.summary() if data.rinex else None,
        lists=data.lists,
        layers=data.layers,
        alignments=tuple(map(_alignment_record, data.alignments)),
        calibration=data.calibration,
        problems=data.problems,
        **tables,
    )


def _alignment_record(stated: StatedAlignment) -> AlignmentRecord:
    return AlignmentRecord(
        name=stated.name,
        line=stated.line,
        start_chainage=None if stated.flaw else stated.start_chainage,
        length=None if stated.flaw else sum(element.length for element in stated.elements),
        elements=len(stated.elements),
        profiles=[profile.name for profile in stated.profiles],
        flaw=stated.flaw or None,
    )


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
        tolerance=_NO_TOLERANCE if keep_outliers and tolerance is None else tolerance,
        height_tolerance=_NO_TOLERANCE if keep_outliers else None,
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
    reading = settings_from(FileSettings, encoding=encoding, axis_order=axis_order)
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
