"""Tells two revisions of one design file from two parts of a design."""

import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from schemas.field_data import FieldData
from schemas.network import COORDINATES
from schemas.problems import Problem, error

_APART = r"(?<![^\W_])"
_ENDS = r"(?![^\W_])"
# "Rev B", "r2", "v3.1", "P02", and the same in Ukrainian, Russian and German.
_REVISION = re.compile(
    rf"(?:rev(?:ision)?|{_APART}(?:issue|index|version|ред|изм|зм))"
    rf"[ ._-]*(?:[a-z]?\d+|[a-z]){_ENDS}"
    rf"|{_APART}(?:v ?\d+(?:\.\d+)?|final|new|old|latest|updated|superseded"
    rf"|copy|копія|копия){_ENDS}"
)
# These may as well name a part: a day's batch, road R2, or block C01.
_PERHAPS = re.compile(
    rf"{_APART}(?:\d{{4}}[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]\d\d[-_.]\d{{2,4}}|r\d+|[pc]\d\d){_ENDS}|\(\d+\)"
)
# Metres.
_SAME_PLACE = 0.0005


def base_name(path: str, perhaps: bool = False) -> str:
    """A file's name without its folder, its revision or its punctuation.

    >>> base_name("design/Piles_RevB.csv"), base_name("piles v2.csv"), base_name("Block B.csv")
    ('piles', 'piles', 'blockb')
    """
    stem = _REVISION.sub("", PurePosixPath(path.casefold()).stem)
    return re.sub(r"[\W_]", "", _PERHAPS.sub("", stem) if perhaps else stem)


def rival_revisions(files: Sequence[FieldData]) -> list[Problem]:
    """An error for each file that is another revision of an earlier one."""
    places = {data.file: _places(data) for data in files}
    problems = {}
    for first, second in combinations(files, 2):
        why = _why_rivals(first.file, second.file, places[first.file], places[second.file])
        if why and second.file not in problems:
            message = (
                f"{first.file} and {second.file} seem to be two revisions of one design file, as "
                f"{why}. Move the one that does not hold out of the job; or, in job.toml, list the "
                f'files that do, as in [site] design = ["{second.file}"].'
            )
            problems[second.file] = error("design_revisions", message, second.file)
    return list(problems.values())


def _places(data: FieldData) -> pd.DataFrame:
    return data.points.drop_duplicates("name").set_index("name")[COORDINATES]


def _why_rivals(first: str, second: str, one: pd.DataFrame, other: pd.DataFrame) -> str:
    shared = one.index.intersection(other.index)
    mostly_shared = 2 * len(shared) > min(len(one), len(other))
    gaps = np.abs(one.loc[shared].to_numpy() - other.loc[shared].to_numpy())
    if mostly_shared and (gaps > _SAME_PLACE).any():
        return "most of their names are the same, and some of those points differ"
    paths = [PurePosixPath(file.casefold()) for file in (first, second)]
    if paths[0].stem != paths[1].stem and base_name(first) == base_name(second):
        return "their names differ only by a revision"
    has_no_points = one.empty and other.empty and paths[0].suffix == paths[1].suffix
    is_one_name = base_name(first, perhaps=True) == base_name(second, perhaps=True)
    if is_one_name and (has_no_points or (mostly_shared and set(one.index) != set(other.index))):
        return "their names are alike and their contents overlap"
    return ""
