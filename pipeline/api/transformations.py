"""`transform`: a point list carried through a calibration, or through a fit of two lists."""

from functools import partial
from pathlib import Path
from typing import get_args

from pipeline.api.arguments import (
    AnyPath,
    Columns,
    as_path,
    check_choice,
    existing_file,
    settings_from,
)
from pipeline.api.conversions import write_files
from pipeline.api.list_fits import fit_settings
from schemas.answers.transformed import TransformAnswer
from schemas.choices import ColumnOrder, ExportUnit, FitMethod, HeightMethod, TransformFormat
from schemas.layout import ExportSettings
from schemas.problems import Problem, SettingsError, listing, warning
from schemas.settings import FileSettings, JobSettings, SiteSettings
from schemas.units import FEET, AxisOrder, DistanceUnit


def transform(
    points: AnyPath,
    *,
    calibration: AnyPath | None = None,
    source: AnyPath | None = None,
    target: AnyPath | None = None,
    inverse: bool = False,
    crs: str | None = None,
    geoid: AnyPath | None = None,
    refit: bool = False,
    method: FitMethod | None = None,
    sigma: float = 0.005,
    tolerance: float | None = None,
    heights: HeightMethod = "shift",
    keep_outliers: bool = False,
    to: TransformFormat = "csv",
    out: AnyPath | None = None,
    unit: ExportUnit = "m",
    write_order: AxisOrder = "north-east",
    topcon_order: ColumnOrder = "PENZC",
    sheet: str | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    axis_order: AxisOrder | None = None,
    distance_unit: DistanceUnit | None = None,
    force: bool = False,
) -> TransformAnswer:
    """Carry a point list through a calibration, or through a fit of two lists.

    GNSS positions go to the site, and north and east go to latitudes. Between two lists of one
    kind, the points go from the source to the target.

    Args:
        points: The list or GNSS file to carry.
        calibration: A controller's calibration file, or a calibration.toml.
        source: Common points in one system.
        target: The same points in the other system.
        inverse: Go from the target to the source.
        crs: The map grid of the target, or of a site that is on one, such as "EPSG:5563".
        geoid: A geoid grid, GTX or GeoTIFF.
        refit: Fit the calibration's pairs again, with the blunder search.
        method: Unless given, "rigid", or "seven" for two lists of GNSS positions.
        sigma: The standard error of a coordinate, in metres.
        tolerance: The largest residual allowed, in metres; five times `sigma` unless given.
        heights: How heights are fitted.
        keep_outliers: Fit every point.
        to: The format to write.
        out: The file to write. Without it nothing is written, and `content` has the bytes.
        unit: The unit of the written file; the answer's `points` stay in metres.
        write_order: The order to write, for csv and nikon.
        topcon_order: The columns to write, for topcon.
        sheet: The sheet of the points' workbook.
        columns: For the points' table, the heading or number of each meaning's column.
        encoding: The text's encoding, such as "windows-1251".
        axis_order: For a list that does not say which is north.
        distance_unit: For a file that does not say.
        force: Replace a file that exists.

    >>> lists = "fixtures/examples/transform"
    >>> carried = transform(
    ...     f"{lists}/design.csv", source=f"{lists}/site.csv", target=f"{lists}/rtn.csv"
    ... )
    >>> carried.direction, round(carried.points[0].north, 2)
    ('to target', 5424296.16)
    """
    from pipeline.export.documents import json_rows
    from pipeline.geodesy.geoid import Geoid
    from pipeline.geodesy.map_grid import parse_crs
    from pipeline.transforming.between_lists import of_lists
    from pipeline.transforming.carrying import carry
    from pipeline.transforming.listed_points import read_listed
    from pipeline.transforming.through_file import of_file
    from pipeline.transforming.written import carried_files, extension_of

    path = existing_file(points)
    file = existing_file(calibration)
    lists = [existing_file(own) for own in (source, target) if own is not None]
    grid_file = existing_file(geoid)
    if len(lists) != (0 if file else 2):
        message = "Give either --calibration FILE, or both --source LIST and --target LIST."
        raise SettingsError("usage", message)
    written = as_path(out)
    _check_not_read(written, [path, file, grid_file, *lists])
    check_choice("--to", to, get_args(TransformFormat))
    check_choice("--write-order", write_order, get_args(AxisOrder))
    layout = settings_from(
        ExportSettings, unit=unit, axis_order=write_order, topcon_order=topcon_order
    )
    of_any_list = settings_from(
        FileSettings, encoding=encoding, axis_order=axis_order, distance_unit=distance_unit
    )
    reading = settings_from(
        FileSettings, **dict(of_any_list) | {"sheet": sheet, "columns": columns}
    )
    is_fitted = refit or file is None
    options = fit_settings(method, sigma, tolerance, heights, keep_outliers and is_fitted)
    if crs is not None:
        parse_crs(crs)
    settings = JobSettings(
        input=reading,
        site=SiteSettings(crs=crs, coordinates="grid" if crs else "ground"),
        calibration=options.model_copy(update={"refit": refit}),
    )
    model = Geoid.from_file(grid_file, grid_file.name) if grid_file else None

    listed = read_listed(path, reading)
    controls = [read_listed(own, of_any_list) for own in lists]
    if method == "seven" and [own.is_geodetic for own in controls] != [True, True]:
        raise SettingsError("usage", "--method seven needs two lists of GNSS positions.")
    if file is not None:
        found = of_file(file, listed, settings, model)
    else:
        found = of_lists(controls[0], controls[1], inverse, settings, model)
    if listed.data.unit_doubt == "foot" and found.unit in FEET:
        # A list in plain "feet" is in the calibration's own.
        listed = read_listed(path, reading.model_copy(update={"distance_unit": found.unit}))
    carried = carry(listed, found, crs, model)

    name = str(written or path.stem + extension_of(to))
    files, of_writing = carried_files(carried, to, layout, name)
    write_files(files, written, to, force)
    idle = {"--method": method, "--keep-outliers": keep_outliers}
    idle["--heights"] = heights in ("plane", "auto")
    idle["--crs"] = bool(crs and file and file.suffix.casefold() != ".toml")
    return TransformAnswer(
        direction=carried.direction,
        fit=found.fit,
        path=str(written) if written and files else None,
        points=partial(json_rows, carried.points.drop(columns=["file", "is_carried"])),
        content=files.get(name, b""),
        written=[] if written is None else list(files),
        problems=[
            *carried.problems,
            *of_writing,
            *_without_effect([flag for flag, given in idle.items() if given and not is_fitted]),
        ],
    )


def _check_not_read(written: Path | None, inputs: list[Path | None]) -> None:
    if written and written.exists() and any(own and written.samefile(own) for own in inputs):
        message = "This is a file being read. Give --out another name."
        raise SettingsError("usage", message, str(written))


def _without_effect(flags: list[str]) -> list[Problem]:
    if not flags:
        return []
    message = (
        f"{listing(flags)} had no effect, as a calibration is used as it stands. Add --refit to "
        "fit its pairs again."
    )
    return [warning("setting_unused", message)]
