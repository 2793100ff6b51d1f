"""The measurements of a test on a known base line, from a table or from GNSS logs."""

from collections.abc import Sequence, Set
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd

from parsers import registry
from parsers.lists.number_table import read_table
from parsers.source import Source
from parsers.tables.headings import Layout
from parsers.tables.reader import has_table
from pipeline.geodesy.ellipsoid import to_geocentric
from schemas.field_data import FieldData
from schemas.problems import InputError, Problem, SettingsError, counted, listing, warning
from schemas.settings import FileSettings
from schemas.tables import Floats, floats

# Each column, and the entries of the headings' vocabulary that mean it.
_MEANINGS = {
    "error": "error",
    "length": "length distance measured",
    **{key: key for key in ("hrms", "vrms", "hdop", "vdop", "pdop", "tdop", "campaign")},
    "satellites": "satellites n",
    "epochs": "epochs averaging",
}
_LENGTHS = frozenset({"error", "length", "hrms", "vrms"})
_QUALITY = ["hrms", "vrms", "hdop", "vdop", "pdop", "satellites", "epochs"]
# In metres. A larger miss is a wrong name, length or fix, which no error model should learn.
_GROSS = 0.5
# A shot whose file records no status is taken as fixed.
_USABLE_STATUSES = ("fixed", "")


def _is_enough(meanings: Set[str]) -> bool:
    return "hrms" in meanings and bool(meanings & {"error", "length"})


_LAYOUT = Layout(_MEANINGS, _is_enough, quantities=frozenset({"error", "length"}))


def _is_table(source: Source) -> bool:
    return has_table(source, _LAYOUT)


def load_test(
    paths: Sequence[Path],
    line: tuple[str, str] | None,
    length: float | None,
    settings: FileSettings,
) -> tuple[pd.DataFrame, list[Problem]]:
    """A row for each measurement of the line, with `error` as its absolute error in metres.

    `line` gives the names of the two ends in a GNSS log, with or without wildcards. `length` is the
    true horizontal length in metres, which a table that lists its errors does not need.
    """
    parts = []
    problems: list[Problem] = []
    for path in paths:
        source = registry.load(path, str(path), settings, _is_table)
        if _is_table(source):
            numbers, found = read_table(source, _LAYOUT, _LENGTHS)
            parts.append(numbers)
            problems += found
        else:
            parts.append(_from_log(registry.parse(source), line, problems))
    table = pd.concat(parts, ignore_index=True).reindex(columns=list(_MEANINGS)).astype(float)
    if length is None and table["error"].isna().all():
        raise SettingsError("usage", "Give the base line's true horizontal length with --length.")
    table["error"] = table["error"].fillna(table["length"] - (length or np.nan)).abs()
    is_usable = table["error"] < _GROSS
    if unusable := int((~is_usable).sum()):
        problems.append(
            warning(
                "measurements_unused",
                f"{counted(unusable, 'measurement')} with no error, or one over {_GROSS} m, "
                "left out. Check the names and --length.",
            )
        )
    return table[is_usable], problems


def _from_log(
    data: FieldData, line: tuple[str, str] | None, problems: list[Problem]
) -> pd.DataFrame:
    """The lengths that a log gives, pairing the shots of the two ends in the order taken.

    A pair counts only if both shots are fixed. Its quality values are the means of the two.
    """
    problems += data.problems
    if data.gnss.empty:
        raise InputError(
            "no_records",
            "The file has no GNSS shots, and is no table with the columns error and hrms.",
            data.file,
        )
    if line is None:
        raise SettingsError(
            "usage",
            "Name the base line's ends with --line. The file has "
            f"{listing(data.gnss['name'].unique().tolist())}.",
            data.file,
        )
    shots = data.gnss[~data.gnss["deleted"]]
    ends = [_shots_named(shots, end) for end in line]
    count = min(map(len, ends))
    first, second = (end[:count].reset_index(drop=True) for end in ends)
    is_fixed = (
        first["status"].isin(_USABLE_STATUSES) & second["status"].isin(_USABLE_STATUSES)
    ).to_numpy()
    if unused := sum(map(len, ends)) - 2 * int(is_fixed.sum()):
        problems.append(
            warning(
                "measurements_unused",
                f"{counted(unused, 'shot')} left out, being unfixed or without a partner at the "
                "other end.",
                data.file,
            )
        )
    quality = (first[_QUALITY] + second[_QUALITY]) / 2
    return quality.assign(length=_horizontal_lengths(first, second))[is_fixed]


def _shots_named(shots: pd.DataFrame, pattern: str) -> pd.DataFrame:
    matches = [name == pattern or fnmatchcase(name, pattern) for name in shots["name"]]
    return shots[np.array(matches, dtype=bool)]


def _horizontal_lengths(first: pd.DataFrame, second: pd.DataFrame) -> Floats:
    """The chord in metres between paired shots, with both put at their mean height.

    A pair with no height is put on the ellipsoid.
    """
    height = np.nan_to_num(
        (floats(first, "ellipsoid_height") + floats(second, "ellipsoid_height")) / 2
    )
    start, end = (
        to_geocentric(floats(shots, "latitude"), floats(shots, "longitude"), height)
        for shots in (first, second)
    )
    return np.asarray(np.linalg.norm(end - start, axis=1))
