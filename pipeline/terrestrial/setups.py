"""What a file says about each setup of a total station, apart from its sights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from schemas.tables import Floats, Row, rows_of

# A stored scale outside these limits is some other number, such as a zero for "none".
_LEAST_SCALE = 0.9
_GREATEST_SCALE = 1.1


def nowhere() -> Floats:
    return np.full(3, np.nan)


@dataclass(frozen=True, eq=False)
class Setup:
    """`number` counts a job's setups from zero, in order of time.

    What is `stored` is in the file's own coordinates until `stored_points` brings it to the job's.
    """

    number: int
    name: str
    file: str
    line: int
    time: float
    order: int
    stored: Floats = field(default_factory=nowhere)
    stored_backsight: Floats = field(default_factory=nowhere)
    stored_orientation: float = math.nan
    stored_collimation: float = math.nan
    stored_scale: float = 1.0
    backsight: str = ""
    backsight_circle: float = math.nan
    is_resection: bool = False
    # Its stored place is one that the user gave, for want of any other.
    is_assumed: bool = False
    # The file's coordinates of these targets come from this setup, so they cannot place it.
    computed_targets: frozenset[str] = frozenset()

    @property
    def title(self) -> str:
        return f"Station {self.name}" if self.name else "A setup without a station record"

    @property
    def label(self) -> str:
        """Tells it from any other setup on the same point."""
        return f"{self.name or 'station'} ({self.file}:{self.line})"


def gather_setups(table: pd.DataFrame, shots: pd.DataFrame) -> tuple[list[Setup], pd.DataFrame]:
    """The setups, and the shots with their own one's number in `setup`."""
    records = {(row["file"], row["setup"]): row for row in rows_of(table)}
    for row in rows_of(shots.drop_duplicates(["file", "setup"])):
        records.setdefault((row["file"], row["setup"]), row | {"name": row["station"]})
    keys = sorted(records, key=lambda key: records[key]["order"])
    numbers = {key: number for number, key in enumerate(keys)}
    own = [
        numbers[key] for key in zip(shots["file"].tolist(), shots["setup"].tolist(), strict=True)
    ]
    shots = shots.assign(setup=np.array(own, dtype=np.int64))

    resections = set(shots["setup"][shots["kind"] == "resection"].tolist())
    computed = shots[shots["controller_north"].notna()].groupby("setup")["target"].agg(frozenset)
    setups = [
        Setup(
            number,
            **{key: row[key] for key in ("name", "file", "line", "time", "order")},
            **_stored(row),
            is_resection=number in resections,
            computed_targets=computed.get(number, frozenset()),
        )
        for number, row in enumerate(records[key] for key in keys)
    ]
    return setups, shots


def _stored(row: Row) -> Row:
    """Nothing for a setup that only its shots tell of."""
    if "backsight" not in row:
        return {}
    return {
        "stored": np.array([row["north"], row["east"], row["height"]]),
        "stored_backsight": np.array([row["backsight_north"], row["backsight_east"], math.nan]),
        "stored_orientation": row["orientation"],
        "stored_collimation": row["collimation"],
        "stored_scale": row["scale"] if _LEAST_SCALE < row["scale"] < _GREATEST_SCALE else 1.0,
        "backsight": row["backsight"],
        "backsight_circle": row["backsight_circle"],
    }


def station_names(setups: Sequence[Setup]) -> list[str]:
    """A resected name is often used again for the next free station, which is another place."""
    latest: dict[str, str] = {}
    names: list[str] = []
    taken = set()
    for setup in setups:
        if setup.is_resection or not setup.name or setup.name not in latest:
            choices = (setup.name, f"{setup.name or 'station'} (line {setup.line})")
            latest[setup.name] = next(
                (name for name in choices if name and name not in taken), setup.label
            )
            taken.add(latest[setup.name])
        names.append(latest[setup.name])
    return names
