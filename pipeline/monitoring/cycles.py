"""Survey cycles from files: lists of coordinates or heights, job folders, or networks."""

import re
from collections.abc import Set
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from parsers import registry
from parsers.lists.number_table import read_table
from parsers.networks import gama, observation_table
from parsers.source import Source
from parsers.tables.headings import NAME, Layout
from parsers.tables.reader import has_table
from pipeline.intake.networks import NetworkOptions, is_point_list, listed_points, load_network
from pipeline.monitoring.deformation import Epoch
from pipeline.network.adjustment import adjust
from schemas.file_names import OUT_FOLDER
from schemas.network import COORDINATES
from schemas.problems import InputError, Problem, listing
from schemas.tables import floats, texts

_LENGTHS = frozenset({*COORDINATES, *(f"sd_{key}" for key in COORDINATES)})
_MOST_MARKS = 1_500
_PARTS = {"plan": np.array([0, 1]), "height": np.array([2])}


@dataclass(frozen=True, eq=False)
class Cycle:
    """`parts` holds "plan" and "height", where it has them. `is_free` has no datum of its own."""

    file: str
    day: date | None
    parts: dict[str, Epoch]
    is_free: bool
    problems: list[Problem]


def _is_enough(meanings: Set[str]) -> bool:
    return (
        "name" in meanings
        and "x" not in meanings
        and ("height" in meanings or meanings >= {"north", "east"})
    )


_LAYOUT = Layout(
    {"name": NAME, "x": "x", "ellipsoid_height": "ellipsoid_height"}
    | {key: key for key in sorted(_LENGTHS)},
    _is_enough,
    quantities=frozenset(COORDINATES),
    harmless=frozenset({"x", "ellipsoid_height"}),
)


def _is_table(source: Source) -> bool:
    return has_table(source, _LAYOUT) and not observation_table.recognise(source)


def load_cycle(
    path: Path, day: date | None, options: NetworkOptions, sigmas: tuple[float, float]
) -> Cycle:
    """`sigmas` are for coordinates and heights that come with no error of their own."""
    if day is None and (found := re.search(r"(\d{4})[-_.]?(\d\d)[-_.]?(\d\d)", path.name)):
        with suppress(ValueError):
            day = date(*map(int, found.groups()))
    file = path / OUT_FOLDER / "points.csv" if path.is_dir() else path
    source = registry.load(
        file,
        str(file),
        options.settings.input,
        _is_table,
        gama.recognise,
        observation_table.recognise,
    )
    problems: list[Problem] = []
    if _is_table(source):
        table, problems = read_table(source, _LAYOUT, _LENGTHS)
    elif is_point_list(file, options):
        points, problems = listed_points(file, options)
        table = pd.DataFrame(list(points.values()), columns=COORDINATES).assign(
            name=list(points), line=0
        )
    else:
        return _adjusted(path, day, options)
    for _, row in table[table["name"].duplicated() | (table["name"] == "")][:1].iterrows():
        raise InputError(
            "bad_record",
            f'The name "{row["name"]}" is empty or listed twice. Keep one row for each mark.',
            str(file),
            int(row["line"]),
        )
    for _, row in table[table["north"].isna() != table["east"].isna()][:1].iterrows():
        raise InputError(
            "bad_record",
            f"{row['name']} has only one of north and east. Give both, or neither.",
            str(file),
            int(row["line"]),
        )
    _check_size(len(table), path)
    parts = {}
    for (part, axes), sigma in zip(_PARTS.items(), sigmas, strict=True):
        keys = [COORDINATES[axis] for axis in axes]
        if len(own := table.dropna(subset=keys)):
            errors = floats(
                own.reindex(columns=[f"sd_{key}" for key in keys]), [f"sd_{key}" for key in keys]
            ).ravel()
            parts[part] = Epoch(
                texts(own, "name"),
                floats(own, keys),
                np.diag(np.where(errors >= 0, errors, sigma) ** 2),
            )
    return Cycle(str(path), day, parts, False, problems)


def _check_size(marks: int, path: Path) -> None:
    if not 0 < marks <= _MOST_MARKS:
        raise InputError(
            "too_large" if marks else "no_records",
            f"The cycle has {marks:,} points, and may have from 1 to {_MOST_MARKS:,}. List only "
            "the monitored marks.",
            str(path),
        )


def _adjusted(path: Path, day: date | None, options: NetworkOptions) -> Cycle:
    network = load_network([path], options)
    _check_size(len(network.points), path)
    done = adjust(network, reject=True)
    solution, equations = done.solution, done.solution.equations
    if doubtful := [row["to"] for row in done.blunders if row["alternatives"]]:
        raise InputError(
            "blunder_ambiguous",
            f"This cycle holds a blunder near {listing(doubtful)} that cannot be placed, and would "
            "pass for movement. See `setout adjust`.",
            str(path),
        )
    cofactors = np.pad(solution.cofactors_times(np.eye(equations.unknowns)), (0, 1)) * done.scale**2
    has_scale = (
        bool(network.of_kind("distance", "slope_distance", "delta_north", "north").any())
        or not solution.datum.defect
    )
    parts = {}
    for part, axes in _PARTS.items():
        if len(marks := np.flatnonzero(equations.is_observed[:, axes[0]])):
            columns = equations.columns[np.ix_(marks, axes)].ravel()
            parts[part] = Epoch(
                [equations.names[mark] for mark in marks],
                solution.places[np.ix_(marks, axes)],
                cofactors[np.ix_(columns, columns)],
                has_scale,
            )
    problems = [
        problem.model_copy(update={"file": problem.file or str(path)})
        for problem in done.problems
        if problem.severity != "info"
    ]
    return Cycle(str(path), day, parts, bool(solution.datum.defect), problems)
