"""`compare`."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from pipeline.api import ranges
from pipeline.api.arguments import (
    AnyPath,
    Columns,
    as_day,
    as_path,
    check_choice,
    check_count,
    existing_file,
    plot_path,
    settings_from,
)
from pipeline.api.listing_file import listing_file
from pipeline.api.network_options import (
    instrument_errors,
    levelling_norm,
    network_options,
    norms_from,
)
from schemas.answers.monitoring import CompareAnswer
from schemas.choices import DateOrder, Language, Readings
from schemas.problems import SettingsError
from schemas.settings import FileSettings
from schemas.units import AxisOrder

if TYPE_CHECKING:
    from pipeline.monitoring.cycles import Cycle
    from pipeline.monitoring.structure import Axis, Structure

# One mark's name, or several.
Names = str | Sequence[str]
# Two marks, and the distance between them in metres if the cycles do not give it.
AxisEnds = tuple[str, str] | tuple[str, str, float]


def compare(
    *cycles: AnyPath,
    reference: Names = (),
    date: Sequence[datetime.date] = (),
    sigma: float = 0.002,
    sigma_height: float | None = None,
    confidence: float = 0.95,
    tower: tuple[Names, Names] | None = None,
    axis: Sequence[AxisEnds] = (),
    azimuth: float | None = None,
    max_settlement: float | None = None,
    max_differential: float | None = None,
    max_relative: float | None = None,
    max_tilt: float | None = None,
    max_displacement: float | None = None,
    max_rate: float | None = None,
    max_lean: float | None = None,
    max_twist: float | None = None,
    readings: Readings | None = None,
    date_order: DateOrder | None = None,
    angle_sigma: float | None = None,
    distance_sigma: float | None = None,
    distance_ppm: float | None = None,
    centring_sigma: float | None = None,
    level_sigma: float | None = None,
    out: AnyPath | None = None,
    plot: AnyPath | None = None,
    listing: AnyPath | None = None,
    language: Language = "en",
    force: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Columns | None = None,
    axis_order: AxisOrder | None = None,
) -> CompareAnswer:
    """Compare survey cycles: which marks moved, how far and how fast.

    Args:
        cycles: Two or more, in order of time: point lists, job folders, or networks. Or one
            dated table that holds them all.
        reference: The marks that should be still.
        date: A date or a datetime for each cycle; unless given, each is from its cycle's name.
        sigma: The standard error of a listed north or east, in metres.
        sigma_height: That of a listed height, in metres; `sigma` unless given.
        confidence: The probability that a still mark is called still.
        tower: The marks at a tower's foot, and those at its top.
        axis: Pairs of marks to give the tilt between, each with its length in metres if the
            marks have no north and east.
        azimuth: The building's, in degrees, to give tilt and lean along and across; that of the
            first `axis` unless given.
        max_settlement: The limit of any mark's settlement or heave, in metres.
        max_differential: That of the difference between two marks' settlements, in metres.
        max_relative: That of such a difference over the marks' distance, as a ratio.
        max_tilt: That of the foundation's tilt and each axis's, as a ratio.
        max_displacement: That of any mark's displacement in plan, in metres.
        max_rate: That of any mark's latest rate, in plan or in height, in metres a year.
        max_lean: That of the tower's lean, in metres.
        max_twist: That of any twist, in arc seconds.
        readings: What a dated table holds, if not heights in metres: "settlement" or "rise", in
            millimetres.
        date_order: For a table whose dates do not show which number is the day.
        angle_sigma: Arc seconds, where a network gives none; 3 unless given.
        distance_sigma: Metres, where a network gives none; 0.002 unless given.
        distance_ppm: Parts per million, added to `distance_sigma`; 2 unless given.
        centring_sigma: Metres, at each end of a sight; 0.001 unless given.
        level_sigma: Metres per set-up, or per km for lines without set-ups.
        out: Write the displacements to this CSV file.
        plot: Draw them in this .png, .svg or .pdf file.
        listing: Write a page to print and sign to this .html file.
        language: The listing's, "en" or "uk".
        force: Replace a file that exists.
        encoding: The text's encoding, such as "windows-1251".
        sheet: The sheet of a workbook to read.
        columns: For a table, the heading or number of each meaning's column.
        axis_order: For a file that does not say which is north.

    >>> march = "fixtures/examples/cycles/2025-03-01.csv"
    >>> september = "fixtures/examples/cycles/2025-09-01.csv"
    >>> compared = compare(march, september, reference=["R1", "R2", "R3", "R4"], sigma=0.001)
    >>> "TOP" in compared.cycles[-1].moved
    True
    """
    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.documents import json_rows
    from pipeline.job.publish import write_new
    from pipeline.monitoring.cycles import cycle_file, load_cycle
    from pipeline.monitoring.series import monitor
    from pipeline.monitoring.table_cycles import load_table
    from pipeline.report.listings.monitoring import monitoring_listing
    from pipeline.report.monitoring_plot import monitoring_plot

    ranges.CYCLE_SIGMA.check("--sigma", sigma)
    ranges.CYCLE_SIGMA.check("--sigma-height", sigma_height)
    ranges.CONFIDENCE.check("--confidence", confidence)
    _check_cycles(len(cycles), readings, date_order)
    plot = plot_path(plot)
    page = listing_file(listing, language, force)
    references = _names(reference)
    structure = _structure(tower, axis, azimuth)
    limits = _limits(
        settlement=max_settlement,
        differential=max_differential,
        relative=max_relative,
        tilt=max_tilt,
        displacement=max_displacement,
        rate=max_rate,
        lean=max_lean,
        twist=max_twist,
    )
    reading = settings_from(
        FileSettings, encoding=encoding, sheet=sheet, columns=columns, axis_order=axis_order
    )
    options = network_options(
        levelling=levelling_norm(norms_from(None), None, level_sigma),
        instrument=instrument_errors(angle_sigma, distance_sigma, distance_ppm, centring_sigma),
        reading=reading,
        is_free=bool(references),
    )

    paths = [_folder_or_file(path) for path in cycles]
    sigmas = (sigma, sigma_height or sigma)
    if len(paths) == 1:
        loaded = load_table(paths[0], reading, sigmas, readings, date_order)
    else:
        loaded = [load_cycle(path, options, sigmas) for path in paths]
    loaded = _with_dates(loaded, date)
    found = monitor(loaded, references, 1 - confidence, structure, limits)
    answer = CompareAnswer(
        confidence=confidence,
        verdict=found.cycles[-1].verdict,
        cycles=found.cycles,
        displacements=json_rows(found.moves),
        problems=found.problems,
    )

    moments = [cycle.when for cycle in loaded]
    if out is not None:
        write_new(as_path(out), csv_bytes(found.moves), force)
    if plot is not None:
        write_new(plot, monitoring_plot(plot, found.moves, moments), force)
    if page is not None:
        content = monitoring_listing(answer, found.moves, moments, found.places, language)
        page.write(content, map(cycle_file, paths), answer.problems)
    return answer


def _check_cycles(count: int, readings: Readings | None, date_order: DateOrder | None) -> None:
    if count == 0:
        raise SettingsError("usage", "Give two or more cycles, or one table that holds them all.")
    if count > 1 and (readings or date_order):
        raise SettingsError(
            "usage", "--readings and --date-order are for one dated table. Leave them out."
        )
    if readings is not None:
        check_choice("--readings", readings, get_args(Readings))
    if date_order is not None:
        check_choice("--date-order", date_order, get_args(DateOrder))


def _with_dates(cycles: "list[Cycle]", dates: Sequence[datetime.date]) -> "list[Cycle]":
    from pipeline.monitoring.moments import without_zone

    if not dates:
        return cycles
    if len(dates) != len(cycles):
        raise SettingsError(
            "usage", f"There are {len(cycles)} cycles. Give a --date for each, or for none."
        )
    moments = [
        without_zone(date) if isinstance(date, datetime.datetime) else as_day(date)
        for date in dates
    ]
    return [replace(cycle, when=when) for cycle, when in zip(cycles, moments, strict=True)]


def _limits(**given: float | None) -> dict[str, float]:
    """Those that were set, in the units of the answer."""
    for quantity, limit in given.items():
        allowed = ranges.TILT if quantity in ("tilt", "relative") else ranges.POSITIVE
        allowed.check(f"--max-{quantity}", limit)
    limits = {quantity: limit for quantity, limit in given.items() if limit is not None}
    if "twist" in limits:
        limits["twist"] /= 3600
    return limits


def _folder_or_file(given: AnyPath) -> Path:
    path = as_path(given)
    return path if path.is_dir() else existing_file(path)


def _names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _structure(
    tower: tuple[Names, Names] | None, axes: Sequence[AxisEnds], azimuth: float | None
) -> "Structure":
    from pipeline.monitoring.structure import Structure

    ranges.AZIMUTH.check("--azimuth", azimuth)
    check_count("--tower", tower, 2)
    foot = list(dict.fromkeys(_names(tower[0]))) if tower else []
    top = list(dict.fromkeys(_names(tower[1]))) if tower else []
    if tower and not (foot and top):
        raise SettingsError("no_such_point", "--tower: name a mark at the foot and one at the top.")
    if not set(foot).isdisjoint(top):
        raise SettingsError("usage", "--tower: name each mark at the foot or at the top, not both.")
    radians = None if azimuth is None else math.radians(azimuth)
    return Structure([_axis(ends) for ends in axes], radians, foot, top)


def _axis(ends: AxisEnds) -> "Axis":
    from pipeline.monitoring.structure import Axis

    if isinstance(ends, str) or len(ends) not in (2, 3) or ends[0] == ends[1]:
        raise SettingsError(
            "usage", "--axis: give two different marks, and then their distance if it is needed."
        )
    axis = Axis(*ends)
    ranges.POSITIVE.check("--axis", axis.length)
    return axis
