"""Static sessions as records for job.toml's corrections, and the sessions that those leave.

A session has a record for each of its files, so that a rule may pick one hour of several.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

import numpy as np
import pandas as pd

from pipeline.gnss.static.joining import unbroken_runs, with_appended
from schemas.rinex import Session
from schemas.tables import Indices, Row, rows_of

Value = TypeVar("Value")


def session_records(session: Session, files: Mapping[str, Session]) -> list[Row]:
    """GNSS records with no position. `time` and `epochs` identify the whole session."""
    height = session.offset[2]
    return [
        {"name": session.marker, "file": file, "line": 1, "height_at": "mark"}
        | {"time": session.span[0], "epochs": session.count}
        | {"pole_height": height, "entered_pole_height": height}
        for file in _epochs_by_file(session, files)
    ]


def as_recorded(
    session: Session, files: Mapping[str, Session], records: pd.DataFrame
) -> list[Session]:
    """The epochs of the files that still have a record. Another name or height parts them."""
    own = records[(records["time"] == session.span[0]) & (records["epochs"] == session.count)]
    epochs = _epochs_by_file(session, files)
    runs = unbroken_runs(files[file] for file in epochs)
    names = over_runs(dict(zip(own["file"], own["name"], strict=True)), session.marker, runs)
    # As text, a missing height equals another.
    heights = {row["file"]: str(row["pole_height"]) for row in rows_of(own)}
    heights = over_runs(heights, str(session.offset[2]), runs)
    set_ups = {file: (names[file], heights[file]) for file in names}
    parts = []
    for (name, height), run in groupby((f for f in epochs if f in set_ups), set_ups.__getitem__):
        first, *later = run
        part = session.of_epochs(np.concatenate([epochs[file] for file in (first, *later)]))
        if part is not session:
            part = replace(part, file=first, joined=tuple(later))
        parts.append(part.restated(name, (*part.offset[:2], float(height))))
    return parts


def over_runs(values: Mapping[str, Value], usual: Value, runs: list[list[str]]) -> dict[str, Value]:
    """What is set for one file holds for the rest of its run, as the antenna did not move.

    >>> over_runs({"a": None, "b": 1.5, "c": None}, None, [["a", "b"], ["c"]])
    {'a': 1.5, 'b': 1.5, 'c': None}
    """
    spread = dict(values)
    for run in runs:
        files = [file for file in run if file in values]
        if len(stated := {values[file] for file in files} - {usual}) == 1:
            spread |= dict.fromkeys(files, stated.pop())
    return spread


def _epochs_by_file(session: Session, files: Mapping[str, Session]) -> dict[str, Indices]:
    """An epoch that two files hold is the earlier one's, as it was in joining them."""
    times = session.origin + session.seconds
    owner = np.zeros(session.count, dtype=np.int64)
    for index, file in reversed(list(enumerate(session.files))):
        for part in with_appended(files[file]):
            owner[(times >= part.span[0]) & (times <= part.span[1])] = index
    return {session.files[index]: np.flatnonzero(owner == index) for index in np.unique(owner)}
