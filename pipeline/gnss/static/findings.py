"""What a job's static sessions gave. A job without any needs these, and not the solver."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.network.closures import Closure
from schemas.problems import Problem
from schemas.result_tables import REJECTED
from schemas.rinex import Session
from schemas.tables import GNSS, Flags, Floats, Row

if TYPE_CHECKING:
    from pipeline.gnss.static.phase_solver import Baseline
    from pipeline.gnss.stop_and_go.vectors import StopVector

# Metres by which marks held in common may disagree.
SAME_FRAME = 0.05


@dataclass(frozen=True, eq=False)
class Occupation:
    """A session on a mark. Positions are geocentric X, Y and Z in metres."""

    session: Session
    # From its code ranges, so good to metres.
    position: Floats
    # For each epoch, whether it meets the quality limits.
    passing: Flags
    # From job.toml.
    given: Floats | None


@dataclass(frozen=True, eq=False)
class Line:
    base: Occupation
    rover: Occupation
    baseline: "Baseline"


@dataclass(frozen=True, eq=False)
class Paired:
    """`rovers` are the stop-and-go sessions, and `standing` those that may be their bases."""

    sessions: pd.DataFrame = field(default_factory=pd.DataFrame)
    lines: list[Line] = field(default_factory=list)
    rejected: pd.DataFrame = field(default_factory=REJECTED.empty)
    problems: list[Problem] = field(default_factory=list)
    rovers: list[Occupation] = field(default_factory=list)
    standing: list[Occupation] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Static:
    paired: Paired = field(default_factory=Paired)
    gnss: pd.DataFrame = field(default_factory=GNSS.empty)
    loops: list[Closure] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    stop_lines: list[Row] = field(default_factory=list)

    @property
    def lines(self) -> pd.DataFrame:
        ends = [
            (line.base.session, line.rover.session, line.baseline) for line in self.paired.lines
        ]
        rows = [vector_row(a.marker, b.marker, found, b.file) for a, b, found in ends]
        return pd.DataFrame([*rows, *self.stop_lines])


def vector_row(start: str, end: str, found: "Baseline | StopVector", file: str) -> Row:
    """A row of vectors.csv."""
    vector = np.full(3, np.nan) if found.vector is None else found.vector
    return {
        "from": start,
        "to": end,
        "status": found.status,
        "slope": float(np.linalg.norm(vector)),
        **dict(zip(("dx", "dy", "dz"), vector.tolist(), strict=True)),
        "error": math.nan if found.covariance is None else math.sqrt(np.trace(found.covariance)),
        "ratio": found.ratio or math.nan,
        "file": file,
    }
