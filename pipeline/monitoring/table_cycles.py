"""The cycles of one dated table."""

from pathlib import Path

import numpy as np
import pandas as pd

from parsers import registry
from parsers.lists.dated.reader import is_dated_table, read_dated_table
from pipeline.monitoring.cycles import PARTS, Cycle, listed_parts
from pipeline.monitoring.moments import moment_at
from schemas.choices import DateOrder, Readings
from schemas.problems import InputError, SettingsError
from schemas.settings import FileSettings
from schemas.tables import Indices, floats, texts
from schemas.units import DAY

_MOST_CYCLES = 2_000
# In seconds. Readings with a longer pause between them are of different cycles.
_LONGEST_PAUSE = 6 * 3600


def load_table(
    path: Path,
    settings: FileSettings,
    sigmas: tuple[float, float],
    holds: Readings | None,
    date_order: DateOrder | None,
) -> list[Cycle]:
    """In order of time. `sigmas` are for coordinates and heights with no error of their own."""
    source = None if path.is_dir() else registry.load(path, str(path), settings, is_dated_table)
    if source is None or not is_dated_table(source):
        raise SettingsError(
            "usage",
            "Give two or more cycles, or one table that holds them all. It needs columns such as "
            "mark, date and height; or a column for each date, headed like 2025-05-31.",
            str(path),
        )
    readings, problems = read_dated_table(source, holds, date_order)
    readings, places = _without_fixed_places(readings)
    groups = _rows_of_cycles(readings)
    if not 2 <= len(groups) <= _MOST_CYCLES:
        raise InputError(
            "too_large" if len(groups) > 2 else "no_records",
            f"The number of cycles in the table is {len(groups):,}, and must be from 2 to "
            f"{_MOST_CYCLES:,}. Check its dates, or split it.",
            str(path),
        )
    seconds = floats(readings, "seconds")
    # A workbook gives a plain date the time 00:00, so midnight is a time only among others.
    has_times = bool((seconds % DAY > 0).any())
    cycles: list[Cycle] = []
    for rows in groups:
        start = np.fmin.reduce(seconds[rows])
        when = None if np.isnan(start) else moment_at(start, has_times)
        parts = listed_parts(readings.iloc[rows], path, sigmas)
        cycles.append(Cycle(str(path), when, parts, False, () if cycles else problems, places))
    return cycles


def _without_fixed_places(
    readings: pd.DataFrame,
) -> tuple[pd.DataFrame, dict[str, tuple[float, float]]]:
    """A north and east that never change say where a levelled mark is, and were not measured."""
    distinct = readings.dropna(subset=PARTS["plan"]).drop_duplicates(["name", *PARTS["plan"]])
    if distinct["name"].duplicated().any() or readings["height"].isna().all():
        return readings, {}
    rows = zip(texts(distinct, "name"), floats(distinct, PARTS["plan"]).tolist(), strict=True)
    places = {name: (north, east) for name, (north, east) in rows}
    return readings.assign(north=np.nan, east=np.nan).dropna(subset="height"), places


def _rows_of_cycles(readings: pd.DataFrame) -> list[Indices]:
    """By the table's own cycles where it names them, and otherwise by the times."""
    labels = np.array(texts(readings, "cycle"), dtype=object)
    seconds = floats(readings, "seconds")
    if not labels.all():
        return _split_at_pauses(seconds, pd.factorize(readings["name"])[0])
    numbers, distinct = pd.factorize(labels)
    groups = [np.flatnonzero(numbers == number) for number in range(len(distinct))]
    order = np.array([np.fmin.reduce(seconds[rows]) for rows in groups])
    if np.isnan(order).any():
        is_numbered = all(label.isdecimal() for label in distinct)
        order = distinct.astype(float) if is_numbered else np.arange(len(groups))
    return [groups[at] for at in np.argsort(order, kind="stable")]


def _split_at_pauses(seconds: np.ndarray, marks: Indices) -> list[Indices]:
    """Readings are cut at their longest pauses until no cycle has a mark twice.

    So each reading may have its own time, as a motorised instrument's do.

    >>> minutes = np.array([0, 2, 4, 62, 64])
    >>> [rows.tolist() for rows in _split_at_pauses(60 * minutes, np.array([0, 1, 2, 1, 2]))]
    [[0, 1, 2], [3, 4]]
    """
    cycles = []
    waiting = [np.argsort(seconds, kind="stable")] if len(seconds) else []
    while waiting:
        rows = waiting.pop()
        pauses = np.diff(seconds[rows])
        longest = pauses.max(initial=0)
        has_repeats = len(np.unique(marks[rows])) < len(rows)
        if longest > _LONGEST_PAUSE or (has_repeats and longest > 0):
            waiting += reversed(np.split(rows, np.flatnonzero(pauses == longest) + 1))
        else:
            cycles.append(np.sort(rows))
    return cycles
