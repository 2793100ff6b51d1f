"""Survey cycles from files: lists of coordinates or heights, job folders, or networks."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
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
from pipeline.monitoring.moments import Moment
from pipeline.network.adjustment import adjust
from schemas.dates.in_names import moment_in_name
from schemas.file_names import OUT_FOLDER
from schemas.network import COORDINATES
from schemas.problems import InputError, Problem, listing
from schemas.tables import floats, texts

_LENGTHS = frozenset({*COORDINATES, *(f"sd_{key}" for key in COORDINATES)})
_MOST_MARKS = 1_500
# The two parts of a cycle, which are compared separately, and their coordinates.
PARTS = {"plan": ["north", "east"], "height": ["height"]}


@dataclass(frozen=True, eq=False)
class Cycle:
    """`parts` holds "plan" and "height", where it has them. `is_free` has no datum of its own.

    `places` has the north and east of marks that were not measured in plan, for their tilts.
    """

    file: str
    when: Moment | None
    parts: dict[str, Epoch]
    is_free: bool = False
    problems: Sequence[Problem] = ()
    places: Mapping[str, tuple[float, float]] = field(default_factory=dict)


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


def cycle_file(path: Path) -> Path:
    """A job folder's cycle is the points of its last run."""
    return path / OUT_FOLDER / "points.csv" if path.is_dir() else path


def load_cycle(path: Path, options: NetworkOptions, sigmas: tuple[float, float]) -> Cycle:
    """`sigmas` are for coordinates and heights that come with no error of their own."""
    when = moment_in_name(path.name)
    file = cycle_file(path)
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
        return _adjusted(path, when, options)
    return Cycle(str(path), when, listed_parts(table, file, sigmas), problems=problems)


def listed_parts(table: pd.DataFrame, file: Path, sigmas: tuple[float, float]) -> dict[str, Epoch]:
    """One cycle's plan and height, from a table with a row for each mark."""
    _check_rows(table, file)
    check_size(len(table), file)
    names = np.array(texts(table, "name"), dtype=object)
    parts = {}
    for (part, keys), sigma in zip(PARTS.items(), sigmas, strict=True):
        values = floats(table, keys)
        error_keys = [f"sd_{key}" for key in keys]
        stated = floats(table.reindex(columns=error_keys), error_keys)
        errors = np.where(stated >= 0, stated, sigma)
        if (has := ~np.isnan(values[:, 0])).any():
            parts[part] = Epoch(names[has].tolist(), values[has], errors[has].ravel() ** 2)
    return parts


def _check_rows(table: pd.DataFrame, file: Path) -> None:
    seen = set()
    is_half = np.isnan(floats(table, "north")) != np.isnan(floats(table, "east"))
    for name, line, lacks_one in zip(texts(table, "name"), table["line"], is_half, strict=True):
        if not name or name in seen:
            raise InputError(
                "bad_record",
                f'The name "{name}" is empty or listed twice. Keep one row for each mark in a '
                "cycle. A table of several cycles is given alone, with a date or time for each.",
                str(file),
                int(line),
            )
        if lacks_one:
            raise InputError(
                "bad_record",
                f"{name} has only one of north and east. Give both, or neither.",
                str(file),
                int(line),
            )
        seen.add(name)


def check_size(marks: int, path: Path | str) -> None:
    if not 0 < marks <= _MOST_MARKS:
        raise InputError(
            "too_large" if marks else "no_records",
            f"There are {marks:,} points, and there may be from 1 to {_MOST_MARKS:,}. List only "
            "the monitored marks.",
            str(path),
        )


def _adjusted(path: Path, when: Moment | None, options: NetworkOptions) -> Cycle:
    network = load_network([path], options)
    check_size(len(network.points), path)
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
    for part, keys in PARTS.items():
        axes = np.array([COORDINATES.index(key) for key in keys])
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
    return Cycle(str(path), when, parts, bool(solution.datum.defect), problems)
