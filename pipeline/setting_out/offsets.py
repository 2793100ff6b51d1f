"""Where each measured point lies against the job's alignments."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.design.alignment_pegs import PeggedAlignment
from schemas.result_tables import OFFSETS
from schemas.tables import floats


def measured_offsets(marks: pd.DataFrame, alignments: Sequence[PeggedAlignment]) -> pd.DataFrame:
    """A row for each alignment and point. Beyond an alignment's ends, the row has no values."""
    if not alignments:
        return OFFSETS.empty()
    measured = marks[marks["source"] != "stored"].dropna(subset=["north", "east"])
    return OFFSETS.join([_against(measured, alignment) for alignment in alignments])


def _against(marks: pd.DataFrame, alignment: PeggedAlignment) -> pd.DataFrame:
    chainages, offsets, levels = alignment.line.locate(floats(marks, ["north", "east"]))
    above = floats(marks, "height") - levels
    has_crossfall = alignment.settings.crossfall_percent is not None
    return OFFSETS.from_columns(
        len(marks),
        **{key: marks[key].to_numpy() for key in ("name", "north", "east", "height", "code")},
        alignment=alignment.settings.name,
        chainage=chainages,
        offset=offsets,
        design_height=levels,
        height_above=above,
        above_crossfall=above - alignment.rise(offsets) if has_crossfall else np.nan,
    )
