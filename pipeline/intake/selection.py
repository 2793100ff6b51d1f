"""The records that a rule of job.toml is about."""

import numpy as np
import pandas as pd

from schemas.path_patterns import path_matches
from schemas.settings import Selection
from schemas.tables import Flags, flags


def selected(table: pd.DataFrame, rule: Selection) -> Flags:
    chosen = np.ones(len(table), dtype=bool)
    if rule.name is not None:
        chosen &= flags(table["name"] == rule.name)
    if rule.file is not None:
        files = [file for file in table["file"].unique() if path_matches(file, rule.file)]
        chosen &= flags(table["file"].isin(files))
    if rule.line_range is not None:
        chosen &= flags(table["line"].between(*rule.line_range))
    return chosen
