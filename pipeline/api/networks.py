"""`adjust` and `level`."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, Columns, as_path, existing_files, settings_from
from pipeline.api.listing_file import listing_file
from pipeline.api.network_options import (
    DEFAULT_LEVELLING_CLASS,
    Fixed,
    allowance_of,
    levelling_norm,
    named_pairs,
    network_options,
    norms_from,
)
from schemas.answers.networks import AdjustAnswer, LevelAnswer
from schemas.choices import Language
from schemas.problems import SettingsError
from schemas.settings import FileSettings, SiteSettings, TotalStationSettings
from schemas.units import AngleUnit, AxisOrder, DistanceUnit


def adjust(
    *files: AnyPath,
    reject: bool = False,
    control: AnyPath | None = None,
    fixed: Fixed | None = None,
    control_sigma: float | None = None,
    free: bool = False,
    crs: str | None = None,
    scale: float | None = None,
    geoid_height: float | None = None,
    refraction: float | None = None,
    class_: str | None = None,
    angle_sigma: float | None = None,
    distance_sigma: float | None = None,
    distance_ppm: float | None = None,
    centring_sigma: float | None = None,
    level_sigma: float | None = None,
    norms: AnyPath | None = None,
    out: AnyPath | None = None,
    gama: AnyPath | None = None,
    force: bool = False,
    sheet: str | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    angle_unit: AngleUnit | None = None,
    distance_unit: DistanceUnit | None = None,
    axis_order: AxisOrder | None = None,
    allowance_mm: float | None = None,
    allowance_ppm: float | None = None,
    pair: Sequence[tuple[str, str]] = (),
    listing: AnyPath | None = None,
    language: Language = "en",
) -> AdjustAnswer:
    """Check a network's closures, adjust it by least squares, and find its blunders.

    Args:
        files: Field files, or one typed table, or one file of Gama's XML.
        reject: Leave out blunders, one at a time.
        control: A list of points to hold.
        fixed: Points to hold, in metres: a height, (north, east) or (north, east, height).
        control_sigma: Weight the held points by this standard error, in metres.
        free: Let the held points define the datum, without fixing them.
        crs: The map grid of the control and the results, such as "EPSG:32635". The observations
            are on the ground, and are reduced to it.
        scale: In place of `crs`, a length between the coordinates over the same on the ground.
        geoid_height: With `crs`, ellipsoidal height less the control's height, in metres; 0
            unless given.
        refraction: The coefficient of refraction; 0.13 unless given.
        class_: The class that the closures must meet, such as "rank-1".
        angle_sigma: Arc seconds, where the file gives none; 3 unless given.
        distance_sigma: Metres, where the file gives none; 0.002 unless given.
        distance_ppm: Parts per million, added to `distance_sigma`; 2 unless given.
        centring_sigma: Metres, at each end of a sight; 0.001 unless given.
        level_sigma: Metres per set-up, or per km for lines without set-ups.
        norms: Your own norm tables, in TOML.
        out: Write the points to this CSV file.
        gama: Write the network to this file as Gama's XML.
        force: Replace a file that exists.
        sheet: The sheet of a workbook to read.
        columns: For a table, the heading or number of each meaning's column.
        encoding: The text's encoding, such as "windows-1251".
        angle_unit: For a file that does not say; "dms" is DDD.MMSS.
        distance_unit: For a file that does not say.
        axis_order: For a file that does not say which is north.
        allowance_mm: The 95% relative error allowed between any two points, in millimetres.
        allowance_ppm: Added to it, in millionths of the distance between them.
        pair: Pairs of points whose relative error is wanted, observed together or not.
        listing: Write a page to print and sign to this .html file.
        language: The listing's: "en" or "uk".

    >>> network = adjust("fixtures/examples/quadrilateral.csv")
    >>> network.degrees_of_freedom, network.global_test.passed
    (9, False)
    >>> first = network.points[0]
    >>> first.name, first.north, first.fixed
    ('A', 1000.0, True)
    """
    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.gama import gama_xml
    from pipeline.export.network_documents import (
        adjustment_document,
        points_of,
        relative_errors_document,
    )
    from pipeline.intake.networks import load_network
    from pipeline.job.publish import write_new
    from pipeline.network import adjustment as engine
    from pipeline.network.field_checks import check_network
    from pipeline.network.gross_errors import judged_problems
    from pipeline.network.relative_errors import relative_errors

    page = listing_file(listing, language, force)
    allowance = allowance_of(allowance_mm, allowance_ppm)
    named = named_pairs(pair)
    ranges.CONTROL_SIGMA.check("--control-sigma", control_sigma)
    if free and control_sigma:
        raise SettingsError("usage", "Give --free or --control-sigma, not both.")
    ranges.SCALE.check("--scale", scale)
    if crs is not None and scale is not None:
        raise SettingsError("usage", "Give --crs or --scale, not both.")
    if crs is None and geoid_height is not None:
        raise SettingsError("usage", "--geoid-height is for a map grid. Give --crs as well.")
    tables = norms_from(norms)
    options = network_options(
        levelling=levelling_norm(tables, None, level_sigma),
        instrument=settings_from(
            TotalStationSettings,
            angle_sigma=angle_sigma,
            distance_sigma=distance_sigma,
            distance_ppm=distance_ppm,
            centring_sigma=centring_sigma,
            refraction=refraction,
        ),
        reading=settings_from(
            FileSettings,
            sheet=sheet,
            columns=columns,
            encoding=encoding,
            angle_unit=angle_unit,
            distance_unit=distance_unit,
            axis_order=axis_order,
        ),
        control=control,
        fixed=fixed,
        control_sigma=control_sigma,
        is_free=free,
    )
    site = settings_from(
        SiteSettings, crs=crs, coordinates=crs and "grid", geoid_height=geoid_height
    )
    options = replace(
        options, settings=options.settings.model_copy(update={"site": site}), scale=scale or 1.0
    )
    network = load_network(existing_files(files), options)
    adjustment = engine.adjust(network, reject)
    checks = check_network(network, tables, class_)
    problems = [*judged_problems(adjustment), *checks.problems]
    relative = None
    if allowance or named or page:
        relative = relative_errors(adjustment, allowance, named)
        problems += relative.problems
    if page and relative:
        from pipeline.report.listings.adjustment import Adjusted, adjustment_listing

        adjusted = Adjusted(adjustment, points_of(adjustment), checks, relative, options)
        page.write(
            adjustment_listing(adjusted, problems, language), [*files, control, norms], problems
        )
    if gama is not None:
        write_new(as_path(gama), gama_xml(engine.as_cartesian(adjustment)), force)
    if out is not None:
        write_new(as_path(out), csv_bytes(points_of(adjustment)), force)
    return AdjustAnswer(
        **adjustment_document(adjustment, checks),
        relative_errors=relative and relative_errors_document(relative),
        adjusted_observations=len(adjustment.solution.residuals),
        problems=problems,
    )


def level(
    *files: AnyPath,
    fixed: Fixed | None = None,
    sigma: float | None = None,
    class_: str | None = None,
    control: AnyPath | None = None,
    norms: AnyPath | None = None,
    out: AnyPath | None = None,
    force: bool = False,
    sheet: str | None = None,
    columns: Columns | None = None,
    encoding: str | None = None,
    distance_unit: DistanceUnit | None = None,
    listing: AnyPath | None = None,
    language: Language = "en",
) -> LevelAnswer:
    """Test levelling loops, name the lines that hold blunders, and adjust the rest.

    Args:
        files: Digital level files, or tables of from, to, dh, and setups or length_km.
        fixed: Benchmarks' heights by name, in metres.
        sigma: Metres per set-up, or per km for lines without set-ups.
        class_: The class to meet, such as "II", in place of `sigma`.
        control: A list of points whose heights are held.
        norms: Your own norm tables, in TOML.
        out: Write the heights to this CSV file.
        force: Replace a file that exists.
        sheet: The sheet of a workbook to read.
        columns: For a table, the heading or number of each meaning's column.
        encoding: The text's encoding, such as "windows-1251".
        distance_unit: For a file that does not say.
        listing: Write a page to print and sign to this .html file.
        language: The listing's: "en" or "uk".

    >>> levelled = level("fixtures/examples/levels.csv", fixed={"R00": 100.0}, sigma=0.0003)
    >>> {point.name: round(point.height, 2) for point in levelled.points}["R10"]
    98.0
    >>> levelled.suspects
    []
    """
    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.documents import json_rows
    from pipeline.export.network_documents import number
    from pipeline.intake.levelling import level_files
    from pipeline.job.publish import write_new
    from pipeline.network.levelling import loop_problems

    page = listing_file(listing, language, force)
    if sigma is not None and class_:
        raise SettingsError("usage", "Give --sigma or --class, not both.")
    norm = levelling_norm(norms_from(norms), class_, sigma)
    options = network_options(
        levelling=norm,
        reading=settings_from(
            FileSettings,
            sheet=sheet,
            columns=columns,
            encoding=encoding,
            distance_unit=distance_unit,
        ),
        control=control,
        fixed=fixed,
    )
    if unheld := [name for name, place in options.fixed.items() if math.isnan(place[2])]:
        raise SettingsError(
            "usage", f"--fixed {unheld[0]} needs one height, with a decimal point and not a comma."
        )
    found = level_files(existing_files(files), options)
    levelled = found.levelled
    adjustment = levelled.adjustment
    problems = found.problems + loop_problems(levelled.loops, class_ is not None)
    if page:
        from pipeline.report.listings.levelling import levelling_listing

        class_name = class_ or (DEFAULT_LEVELLING_CLASS if sigma is None else None)
        sheets = levelling_listing(found, norm, class_name, problems, language)
        page.write(sheets, [*files, control, norms], problems)
    if out is not None:
        write_new(as_path(out), csv_bytes(found.points), force)
    return LevelAnswer(
        points=json_rows(found.points),
        loops=levelled.loops,
        suspects=levelled.suspects,
        turning_points=found.sights,
        degrees_of_freedom=adjustment.freedom if adjustment else 0,
        sigma0_ratio=number(adjustment.sigma_ratio) if adjustment else None,
        adjusted_lines=len(adjustment.solution.residuals) if adjustment else 0,
        problems=problems,
    )
