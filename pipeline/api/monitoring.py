"""`compare`."""

import datetime
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from pipeline.api import ranges
from pipeline.api.arguments import (
    AnyPath,
    as_day,
    as_path,
    check_count,
    existing_file,
    plot_path,
    settings_from,
)
from pipeline.api.network_options import (
    instrument_errors,
    levelling_norm,
    network_options,
    norms_from,
)
from schemas.answers.monitoring import CompareAnswer
from schemas.problems import SettingsError
from schemas.settings import FileSettings
from schemas.units import AxisOrder

# One mark's name, or several.
Names = str | Sequence[str]


def compare(
    *cycles: AnyPath,
    reference: Names = (),
    date: Sequence[datetime.date] = (),
    sigma: float = 0.002,
    sigma_height: float | None = None,
    confidence: float = 0.95,
    tower: tuple[Names, Names] | None = None,
    angle_sigma: float | None = None,
    distance_sigma: float | None = None,
    distance_ppm: float | None = None,
    centring_sigma: float | None = None,
    level_sigma: float | None = None,
    out: AnyPath | None = None,
    plot: AnyPath | None = None,
    force: bool = False,
    encoding: str | None = None,
    axis_order: AxisOrder | None = None,
) -> CompareAnswer:
    """Compare survey cycles: which marks moved, how far and how fast.

    Args:
        cycles: Two or more, in order of time: point lists, job folders, or networks.
        reference: The marks that should be still.
        date: One for each cycle; unless given, each is taken from its cycle's name.
        sigma: The standard error of a listed north or east, in metres.
        sigma_height: That of a listed height, in metres; `sigma` unless given.
        confidence: The probability that a still mark is called still.
        tower: The marks at a tower's foot, and those at its top.
        angle_sigma: Arc seconds, where a network gives none; 3 unless given.
        distance_sigma: Metres, where a network gives none; 0.002 unless given.
        distance_ppm: Parts per million, added to `distance_sigma`; 2 unless given.
        centring_sigma: Metres, at each end of a sight; 0.001 unless given.
        level_sigma: Metres per set-up, or per km for lines without set-ups.
        out: Write the displacements to this CSV file.
        plot: Draw them in this .png, .svg or .pdf file.
        force: Replace a file that exists.
        encoding: The text's encoding, such as "windows-1251".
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
    from pipeline.monitoring.cycles import load_cycle
    from pipeline.monitoring.displacements import monitor
    from pipeline.report.monitoring_plot import monitoring_plot

    ranges.CYCLE_SIGMA.check("--sigma", sigma)
    ranges.CYCLE_SIGMA.check("--sigma-height", sigma_height)
    ranges.CONFIDENCE.check("--confidence", confidence)
    plot = plot_path(plot)
    if len(cycles) < 2 or (date and len(date) != len(cycles)):
        raise SettingsError("usage", "Give two or more cycles, and a --date for each or for none.")
    references = _names(reference)
    rings = _tower_rings(tower)
    options = network_options(
        levelling=levelling_norm(norms_from(None), None, level_sigma),
        instrument=instrument_errors(angle_sigma, distance_sigma, distance_ppm, centring_sigma),
        reading=settings_from(FileSettings, encoding=encoding, axis_order=axis_order),
        is_free=bool(references),
    )
    given_days = [as_day(day) for day in date] if date else [None] * len(cycles)
    loaded = [
        load_cycle(_folder_or_file(path), day, options, (sigma, sigma_height or sigma))
        for path, day in zip(cycles, given_days, strict=True)
    ]
    days = [cycle.day for cycle in loaded]
    if any(later <= earlier for earlier, later in pairwise(filter(None, days))):
        raise SettingsError(
            "usage",
            "The cycles' dates do not rise. Give them in order of time, or correct them with "
            "--date.",
        )
    found = monitor(loaded, references, 1 - confidence, rings)
    if out is not None:
        write_new(as_path(out), csv_bytes(found.moves), force)
    if plot is not None:
        write_new(plot, monitoring_plot(plot, found.moves, days), force)
    return CompareAnswer(
        confidence=confidence,
        cycles=found.cycles,
        displacements=json_rows(found.moves),
        problems=found.problems,
    )


def _folder_or_file(given: AnyPath) -> Path:
    path = as_path(given)
    return path if path.is_dir() else existing_file(path)


def _names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _tower_rings(tower: tuple[Names, Names] | None) -> tuple[list[str], list[str]] | None:
    if tower is None:
        return None
    check_count("--tower", tower, 2)
    foot = _names(tower[0])
    top = _names(tower[1])
    if not (foot and top):
        raise SettingsError("no_such_point", "--tower: name a mark at the foot and one at the top.")
    return foot, top
