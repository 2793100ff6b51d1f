"""Two files that each number their points from 1, told from points that merely disagree."""

import numpy as np
import pandas as pd

from schemas.problems import Problem, counted, listing, warning
from schemas.tables import Flags, Floats, texts

_FEWEST = 3
# Metres. Namesakes lie further apart than this, and their gaps vary by more. A moved base or a
# wrong station puts every point out alike.
_UNRELATED = 1.0


def collisions(
    records: pd.DataFrame, others: pd.DataFrame, gaps: Floats
) -> tuple[Flags, list[Problem]]:
    """Which conflicts come from files that share their numbering, and one warning for each pair.

    Row by row, `records` and `others` have one name, and lie `gaps` metres apart in plan.
    """
    pairs = np.sort(np.column_stack([texts(records, "file"), texts(others, "file")]), axis=1)
    is_far = (gaps > _UNRELATED) & (pairs[:, 0] != pairs[:, 1])
    explained = np.zeros(len(gaps), dtype=bool)
    problems = []
    for first, second in sorted(set(map(tuple, pairs[is_far].tolist()))):
        own = is_far & (pairs == [first, second]).all(axis=1)
        names = list(records["name"][own].unique())
        if len(names) < _FEWEST or np.ptp(gaps[own]) < _UNRELATED:
            continue
        explained |= own
        message = (
            f"{first} and {second} use {counted(len(names), 'name')} for different points "
            f"({listing(names)}), up to {gaps[own].max():,.0f} m apart, so they were not averaged; "
            f'rejected.csv lists what was left out. Under [files."{second}"] in job.toml, set '
            'prefix = "B-".'
        )
        problems.append(warning("conflict", message, second))
    return explained, problems
