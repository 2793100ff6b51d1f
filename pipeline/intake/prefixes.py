"""A prefix for one file's names, so that two files may each number their points from 1.

A name stays as it is where it means the same point in other files too: control, design points, and
a station, backsight or base that one file takes from another. Points that share the design's
numbers but not its shape are not design points.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.intake.numbering import NamesByFile, on_known_points, unlike_the_design
from pipeline.setting_out.peg_names import by_name
from pipeline.site.look_alikes import look_alikes
from pipeline.site.point_list import PointList
from schemas.fieldwork import Fieldwork
from schemas.file_names import SETTINGS_FILE
from schemas.path_patterns import path_matches
from schemas.problems import Problem, counted, info, listing
from schemas.settings import JobSettings
from schemas.tables import floats, rows_of

# The columns of each table that hold a point's name.
NAME_COLUMNS = {
    "gnss": ("name",),
    "stops": ("name",),
    "points": ("name",),
    "setups": ("name", "backsight"),
    "shots": ("station", "target"),
    "levels": ("from", "to"),
    "level_setups": ("from", "to"),
}
_WITH_BASES = NAME_COLUMNS | {"bases": ("name",), "vectors": ("base", "name")}
# Radians: five metres of arc, as a base may have read its own position.
_SAME_MARK = 8e-7


def with_prefixes(
    fieldwork: Fieldwork, control: Collection[str], design: PointList | None, settings: JobSettings
) -> tuple[Fieldwork, list[Problem]]:
    """After the renames, whose new names are final."""
    held = _names_by_file(fieldwork)
    prefixes = {file: prefix for file in held if (prefix := settings.for_file(file).prefix)}
    if not prefixes:
        return fieldwork, []
    borrowed = _borrowed(fieldwork)
    unlike = unlike_the_design(fieldwork, design)
    designed = design.names if design else []
    problems = []
    for file, prefix in sorted(prefixes.items()):
        names = held[file]
        kept = names & {
            *control,
            *look_alikes(control, sorted(names)),
            *by_name(names - unlike[file], designed, settings.stakeout)[0],
            *(rule.to for rule in settings.rename if path_matches(file, rule.file or "*")),
            *_shared(file, held, borrowed, prefixes),
        }
        fieldwork = _renamed(fieldwork, file, {name: prefix + name for name in names - kept})
        message = (
            f'The prefix "{prefix}" was given to {counted(len(names - kept), "name")} of {file}.'
        )
        if kept:
            message += f" Known or shared points keep theirs: {listing(sorted(kept))}."
        problems.append(info("correction", message, SETTINGS_FILE))
    return fieldwork, problems


def _names_by_file(fieldwork: Fieldwork) -> NamesByFile:
    held: NamesByFile = defaultdict(set)
    for name, columns in _WITH_BASES.items():
        table = getattr(fieldwork, name)
        for file, own in table[["file", *columns]].groupby("file"):
            held[file] |= set(own[list(columns)].to_numpy().ravel()) - {""}
    return held


def _borrowed(fieldwork: Fieldwork) -> NamesByFile:
    """The points that each file starts from, without having measured them itself."""
    shots = fieldwork.shots
    setups = fieldwork.setups
    is_backsight = shots["kind"].isin(("backsight", "resection"))
    resected = shots[shots["kind"] == "resection"]
    # Of rows with one order, the earlier entry here decides.
    roles = [
        (resected.assign(order=-1), "station", False),
        (setups, "backsight", True),
        (shots[shots["station"].isin(on_known_points(fieldwork))], "station", True),
        (shots[is_backsight], "target", True),
        (shots[~is_backsight], "target", False),
        (fieldwork.gnss, "name", False),
        (fieldwork.levels, "from", True),
        (fieldwork.levels, "to", False),
    ]
    uses = pd.concat(
        table[["file", "order"]].assign(name=table[column], is_taken=is_taken)
        for table, column, is_taken in roles
    )
    first = uses.sort_values("order", kind="stable").drop_duplicates(["file", "name"])
    borrowed: NamesByFile = defaultdict(set)
    for row in rows_of(first[first["is_taken"]]):
        borrowed[row["file"]].add(row["name"])
    for base in rows_of(fieldwork.bases):
        gnss = fieldwork.gnss
        namesakes = gnss[(gnss["name"] == base["name"]) & (gnss["file"] != base["file"])]
        gaps = floats(namesakes, ["latitude", "longitude"]) - [base["latitude"], base["longitude"]]
        if (np.abs(gaps).max(axis=1) < _SAME_MARK).any():
            borrowed[base["file"]].add(base["name"])
    return borrowed


def _shared(
    file: str, held: NamesByFile, borrowed: NamesByFile, prefixes: Mapping[str, str]
) -> set[str]:
    """What the file takes from another, and what another can only have taken from it."""
    others = [other for other in held if other != file]
    taken = borrowed[file] & set().union(*(held[other] for other in others))
    wanted = set().union(*(borrowed[other] for other in others))
    supplied = set().union(
        *(held[other] - borrowed[other] for other in others if other not in prefixes)
    )
    return taken | (wanted - supplied)


def _renamed(fieldwork: Fieldwork, file: str, names: Mapping[str, str]) -> Fieldwork:
    tables = {}
    for name, columns in _WITH_BASES.items():
        table = getattr(fieldwork, name).copy()
        for column in columns:
            chosen = (table["file"] == file) & table[column].isin(names.keys())
            table.loc[chosen, column] = [names[old] for old in table[column][chosen]]
        tables[name] = table
    return replace(fieldwork, **tables)
