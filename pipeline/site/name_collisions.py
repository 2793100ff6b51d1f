"""Two files that each number their points from 1, told from points that merely disagree."""

from collections.abc import Collection, Sequence
from string import ascii_uppercase

import numpy as np
import pandas as pd

from schemas.problems import Problem, counted, listing, warning
from schemas.tables import Flags, Floats, texts

FEWEST = 3
# Metres. Namesakes lie further apart than this, and their gaps vary by more. A moved base or a
# wrong station puts every point out alike.
UNRELATED = 1.0


def collisions(
    records: pd.DataFrame, others: pd.DataFrame, gaps: Floats
) -> tuple[Flags, list[Problem]]:
    """Which conflicts come from files that share their numbering, and one warning for them all.

    Row by row, `records` and `others` have one name, and lie `gaps` metres apart in plan.
    """
    pairs = np.sort(np.column_stack([texts(records, "file"), texts(others, "file")]), axis=1)
    is_far = (gaps > UNRELATED) & (pairs[:, 0] != pairs[:, 1])
    explained = np.zeros(len(gaps), dtype=bool)
    files: set[str] = set()
    for first, second in sorted(set(map(tuple, pairs[is_far].tolist()))):
        own = is_far & (pairs == [first, second]).all(axis=1)
        names = list(records["name"][own].unique())
        if len(names) < FEWEST or np.ptp(gaps[own]) < UNRELATED:
            continue
        explained |= own
        files |= {first, second}
    if not files:
        return explained, []
    return explained, [collision_problem(sorted(files), set(records["name"][explained]))]


def collision_problem(files: Sequence[str], names: Collection[str]) -> Problem:
    """The first of `files` keeps its names, and each of the others is offered its own prefix."""
    letters = [*ascii_uppercase[1:], *(f"F{number}" for number in range(len(files)))]
    remedies = [
        f'under [files."{file}"] set prefix = "{letter}-"'
        for file, letter in zip(files[1:], letters, strict=False)
    ]
    shown = sorted(names, key=lambda name: (len(name), name))
    message = (
        f"{', '.join(files[:-1])} and {files[-1]} use {counted(len(names), 'name')} for different "
        f"points ({listing(shown)}), so they were not averaged; rejected.csv lists what was left "
        f"out. In job.toml, {'; '.join(remedies)}."
    )
    return warning("conflict", message, files[1])
