"""Static sessions as records for job.toml's corrections, and the sessions that those leave.

A session has a record for each of its files, so that a rule may pick one hour of several.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from pipeline.gnss.static.joining import with_appended
from schemas.rinex import Session
from schemas.tables import Indices, Row, rows_of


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
    # As text, a missing height equals another.
    set_ups = {row["file"]: (row["name"], str(row["pole_height"])) for row in rows_of(own)}
    epochs = _epochs_by_file(session, files)
    parts = []
    for (name, height), run in groupby((f for f in epochs if f in set_ups), set_ups.__getitem__):
        first, *later = run
        part = session.of_epochs(np.concatenate([epochs[file] for file in (first, *later)]))
        if part is not session:
            part = replace(part, file=first, joined=tuple(later))
        parts.append(part.restated(name, (*part.offset[:2], float(height))))
    return parts


def _epochs_by_file(session: Session, files: Mapping[str, Session]) -> dict[str, Indices]:
    """An epoch that two files hold is the earlier one's, as it was in joining them."""
    times = session.origin + session.seconds
    owner = np.zeros(session.count, dtype=np.int64)
    for index, file in reversed(list(enumerate(session.files))):
        for part in with_appended(files[file]):
            owner[(times >= part.span[0]) & (times <= part.span[1])] = index
    return {session.files[index]: np.flatnonzero(owner == index) for index in np.unique(owner)}
