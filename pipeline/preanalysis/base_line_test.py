"""The measurements of a test on a known base line, from a table or from GNSS logs."""

from collections.abc import Sequence, Set
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd

from parsers import registry
from parsers.lists.number_table import read_table
from parsers.source import Source
from parsers.spreadsheet import has_table
from pipeline.geodesy.ellipsoid import to_geocentric
from schemas.field_data import FieldData
from schemas.problems import InputError, Problem, SettingsError, counted, listing, warning
from schemas.settings import FileSettings
from schemas.tables import floats

_VOCABULARY = {
    "error": "error err похибка",
    "length": "length measured distance довжина",
    "hrms": "hrms hsdv",
    "vrms": "vrms vsdv",
    **{name: name for name in ("hdop", "vdop", "pdop", "tdop")},
    "satellites": "satellites sats n супутників",
    "epochs": "epochs averaging seconds епох",
    "campaign": "campaign",
}
_QUALITY = ["hrms", "vrms", "hdop", "vdop", "pdop", "satellites", "epochs"]
# A larger miss is a wrong name, length or fix, which no error model should learn.
_GROSS = 0.5


def _is_enough(meanings: Set[str]) -> bool:
    return "hrms" in meanings and bool(meanings & {"error", "length"})


def _is_table(source: Source) -> bool:
    return has_table(source, _VOCABULARY, _is_enough)


def load_test(
    paths: Sequence[Path],
    line: tuple[str, str] | None,
    length: float | None,
    settings: FileSettings,
) -> tuple[pd.DataFrame, list[Problem]]:
    """A row for each measurement of the line, with `error` as its absolute error."""
    parts, problems = [], list[Problem]()
    for path in paths:
        source = registry.load(path, str(path), settings, _is_table)
        parts.append(
            read_table(source, _VOCABULARY, _is_enough)
            if _is_table(source)
            else _from_log(registry.parse(source), line, problems)
        )
    table = pd.concat(parts, ignore_index=True).reindex(columns=list(_VOCABULARY)).astype(float)
    if length is None and table["error"].isna().all():
        raise SettingsError("usage", "Give the base line's true horizontal length with --length.")
    table["error"] = table["error"].fillna(table["length"] - (length or np.nan)).abs()
    if len(unusable := table[~(table["error"] < _GROSS)]):
        problems.append(
            warning(
                "measurements_unused",
                f"{counted(len(unusable), 'measurement')} with no error, or one over {_GROSS} m, "
                "left out. Check the names and --length.",
            )
        )
    return table[table["error"] < _GROSS], problems


def _from_log(
    data: FieldData, line: tuple[str, str] | None, problems: list[Problem]
) -> pd.DataFrame:
    """The nth fixed shot of one end goes with the nth of the other."""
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
    ends = [
        shots[
            np.array([name == end or fnmatchcase(name, end) for name in shots["name"]], dtype=bool)
        ]
        for end in line
    ]
    count = min(map(len, ends))
    first, second = (end[:count].reset_index(drop=True) for end in ends)
    is_fixed = (
        first["status"].isin(("fixed", "")) & second["status"].isin(("fixed", ""))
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
    height = np.nan_to_num(
        (floats(first, "ellipsoid_height") + floats(second, "ellipsoid_height")) / 2
    )
    start, end = (
        to_geocentric(floats(shots, "latitude"), floats(shots, "longitude"), height)
        for shots in (first, second)
    )
    return ((first[_QUALITY] + second[_QUALITY]) / 2).assign(
        length=np.linalg.norm(end - start, axis=1)
    )[is_fixed]
