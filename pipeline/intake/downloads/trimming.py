"""Takes records out of a file, keeping its setups and levelled lines usable."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.intake.downloads.records import LevelSetups, Records, Shots
from schemas.field_data import FieldData
from schemas.tables import Flags


def still_needed(records: Records, shared: Flags, barred: Flags) -> Flags:
    """The shared records that the file's own cannot do without.

    A levelled line needs all its set-ups. A setup needs the shots that place and orient it.
    """
    if not isinstance(records, Shots | LevelSetups):
        return np.zeros(len(records), dtype=bool)
    is_own = ~shared & ~barred & ~records.deleted
    needed = shared & ~barred & np.isin(records.groups, records.groups[is_own])
    if isinstance(records, Shots):
        orients = records["kind"] != ""
        is_marked = np.isin(records.groups, records.groups[orients])
        # A free station may rest on any of its shots.
        is_free = records.values["backsight"] == ""
        needed &= orients | (records.names == records.values["backsight"]) | is_free | ~is_marked
    return np.asarray(needed)


def without(data: FieldData, gone: Mapping[Records, Flags], doubted: set[str]) -> FieldData:
    """The instrument's own coordinates of the `doubted` names go too."""
    tables: dict[str, pd.DataFrame] = dict(data.tables)
    for records, flags in gone.items():
        is_kept = np.empty(len(records), dtype=bool)
        is_kept[records.rows] = ~flags
        for name in records.tables:
            count = len(tables[name])
            tables[name] = tables[name][is_kept[:count]]
            is_kept = is_kept[count:]

    def lost(column: str, *names: str) -> set[int]:
        before = {value for name in names for value in data.tables[name][column].tolist()}
        return before - {value for name in names for value in tables[name][column].tolist()}

    for name, column, values in (
        ("vectors", "position_line", lost("line", "gnss", "aside_gnss")),
        ("setups", "setup", lost("setup", "shots", "aside_shots")),
        ("points", "name", doubted),
    ):
        if values and len(tables[name]):
            tables[name] = tables[name][~tables[name][column].isin(values)]
    if runs := lost("run", "level_setups"):
        tables["levels"] = tables["levels"][~tables["levels"].index.isin(runs)]
    return replace(data, **tables)  # type: ignore[arg-type]
