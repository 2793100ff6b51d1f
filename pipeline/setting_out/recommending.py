"""The one method that a crew would use for each point."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from schemas.tables import Floats, flags, floats
from schemas.verdicts import PASS

# Metres. Beyond this a crew would rather take the rover, if that is good enough.
_LONG_SIGHT = 300.0
# Of the methods that pass, the earliest is taken.
_PREFERRED = ("polar", "gnss", "long polar", "base line", "rectangular")


def recommend(candidates: Sequence[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Each candidate is a method and its sheet, with a row for every point.

    Between two of one kind, or where none passes, the least predicted error decides.
    """
    errors = np.array([floats(sheet, "predicted_error") for _, sheet in candidates])
    ranks = np.array([_ranks(method, sheet) for method, sheet in candidates])
    best = np.lexsort((np.nan_to_num(errors, nan=np.inf), ranks), axis=0)[0]
    parts = []
    for index, (method, sheet) in enumerate(candidates):
        chosen = sheet[best == index]
        ends = [chosen[key] for key in ("station", "backsight", "from", "to") if key in sheet]
        stations = [" ".join(names) for names in zip(*ends, strict=True)] if ends else ""
        parts.append(
            chosen[["name"]]
            .assign(method=method, stations=stations)
            .join(chosen[["predicted_error", "tolerance", "verdict"]])
        )
    return pd.DataFrame(pd.concat(parts)).sort_index()


def _ranks(method: str, sheet: pd.DataFrame) -> Floats:
    ranks = np.full(len(sheet), float(_PREFERRED.index(method)))
    if method == "polar":
        ranks[floats(sheet, "distance") > _LONG_SIGHT] = _PREFERRED.index("long polar")
    return np.where(flags(sheet["verdict"] == PASS), ranks, np.inf)
