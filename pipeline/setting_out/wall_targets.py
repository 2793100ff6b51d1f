"""Control that can be sighted but not stood on."""

import re

import pandas as pd

from schemas.fieldwork import Fieldwork
from schemas.tables import texts

_ON_A_WALL = re.compile(
    r"(?<![^\W\d_])(?:wall|retro\w*|refl\w*|target|tgt|tape|spire|стін\w*|плівк\w*)(?![^\W\d_])",
    re.IGNORECASE,
)


def wall_targets(control: pd.DataFrame, fieldwork: Fieldwork) -> set[str]:
    """Those named or coded so, and those sighted only with no pole. None that was stood on."""
    found = {
        name
        for name, code in zip(texts(control, "name"), texts(control, "code"), strict=True)
        if _ON_A_WALL.search(f"{name} {code}")
    }
    shots = fieldwork.shots
    has_pole = shots["target_height"].abs() > 0
    # In a survey that is only in plan, every target height is zero.
    if has_pole.any():
        bare = shots.loc[shots["target_height"] == 0, "target"]
        found |= set(bare) - set(shots.loc[has_pole, "target"])
    return found - set(fieldwork.setups["name"])
