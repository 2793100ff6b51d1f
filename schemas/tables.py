"""Bulk tables, and the columns of those that a file is read into.

They hold metres, radians, north then east, UTC, names as text.
A missing number is NaN and missing text is "". Every row keeps its file and line.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Row = dict[str, Any]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]
# Columns of one type as the rows of an array, and their places in the table.
_Block = tuple[NDArray[Any], Indices]

_FEW_COLUMNS = 6
_TAKES_BLOCKS = int(pd.__version__.partition(".")[0]) >= 3
_MISSING: dict[type, Any] = {float: math.nan, str: "", bool: False, int: -1}
_DTYPE: dict[type, type] = {float: np.float64, str: object, bool: np.bool_, int: np.int64}


@dataclass(frozen=True)
class Table:
    """A table's declared columns, each a float, str, bool or int."""

    columns: Mapping[str, type]

    def from_rows(self, rows: Sequence[Row], **constants: object) -> pd.DataFrame:
        columns = {}
        for name in set[str]().union(*rows):
            kind = self.columns[name]
            values = np.fromiter([row.get(name) for row in rows], object, len(rows))
            values[pd.isna(values)] = _MISSING[kind]
            columns[name] = values
        return self.from_columns(len(rows), **columns, **constants)

    def from_columns(self, length: int, /, **values: object) -> pd.DataFrame:
        """Each value is a whole column or one constant; columns left out are missing."""
        if undeclared := values.keys() - self.columns.keys():
            raise KeyError(f"undeclared columns {sorted(undeclared)}")
        names = list(self.columns)
        blocks: list[_Block] = []
        for kind, places in self._places.items():
            block: NDArray[Any] = np.empty((len(places), length), dtype=_DTYPE[kind])
            for column, place in zip(block, places.tolist(), strict=True):
                column[:] = values.get(names[place], _MISSING[kind])
            blocks.append((block, places))
        return _of_blocks(blocks, pd.RangeIndex(length), self._labels.view())

    def empty(self) -> pd.DataFrame:
        return self._empty.copy(deep=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.from_columns(0)

    @cached_property
    def _places(self) -> dict[type, Indices]:
        """Where the columns of each type stand."""
        kinds = list(self.columns.values())
        return {
            kind: np.flatnonzero([other is kind for other in kinds])
            for kind in dict.fromkeys(kinds)
        }

    @cached_property
    def _labels(self) -> pd.Index:
        return pd.Index(list(self.columns))

    def join(self, parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
        filled = [part for part in parts if len(part)]
        if len(filled) == 1:
            return filled[0].reset_index(drop=True)
        return pd.concat(filled, ignore_index=True) if filled else self.empty()


def _of_blocks(blocks: list[_Block], index: pd.Index, labels: pd.Index) -> pd.DataFrame:
    """A table with one array for each type, which is far quicker to make and to pick rows from."""
    if _TAKES_BLOCKS:
        from pandas.api.internals import create_dataframe_from_blocks

        table: pd.DataFrame = create_dataframe_from_blocks(blocks, index, labels)
        return table
    parts = [
        pd.DataFrame(block.T, index, labels[places], dtype=block.dtype) for block, places in blocks
    ]
    return pd.concat(parts, axis=1)[labels]


def floats(table: pd.DataFrame, columns: str | list[str]) -> Floats:
    """A writable copy of one column, or of several side by side."""
    if isinstance(columns, str):
        return np.array(table[columns].values, dtype=np.float64)
    if len(columns) > _FEW_COLUMNS:
        places = np.array([table.columns.get_loc(name) for name in columns])
        return table.take(places, axis=1).to_numpy(np.float64, copy=True)
    # For a few, this is quicker than to have pandas make a table of them.
    found = np.array([table[name].values for name in columns], dtype=np.float64)
    return found.reshape(len(columns), len(table)).T


def flags(condition: "pd.Series[Any]") -> Flags:
    return np.array(condition, dtype=np.bool_)


def texts(table: pd.DataFrame, column: str) -> list[str]:
    return table[column].tolist()


def rows_of(table: pd.DataFrame) -> list[Row]:
    names = [str(name) for name in table.columns.tolist()]
    return [dict(zip(names, row, strict=True)) for row in table.to_numpy(object).tolist()]


def float_columns(names: str) -> dict[str, type]:
    return dict.fromkeys(names.split(), float)


SOURCE_COLUMNS: dict[str, type] = {"file": str, "line": int}
# Seconds since 1970 in UTC, and the instrument's own clock as it was written.
_WHEN: dict[str, type] = {"time": float, "clock": str}
# What that clock showed, in seconds since 1970 on its own face: comparable, but in no known zone.
_LOCAL_TIME: dict[str, type] = {"local_time": float}
_CONTROLLER = float_columns("controller_north controller_east controller_height")

# What was added to the foot of a plumb pole to reach the tip of a leaning one, by true north.
# It is in proportion to `pole_height`, and missing where the reader applied no tilt.
TILT_COLUMNS = ["tilt_north", "tilt_east", "tilt_up"]

GNSS = Table(
    {
        "name": str,
        **float_columns("latitude longitude ellipsoid_height"),
        # "mark", or "antenna" or "unknown" where the file does not let the pole be taken off.
        "height_at": str,
        # The pole as typed in the field, and with the antenna's own offset added.
        **float_columns("recorded_height entered_pole_height pole_height"),
        **float_columns("hrms vrms satellites hdop vdop pdop age epochs fixed_epochs"),
        "status": str,
        **_WHEN,
        **_CONTROLLER,
        "base_line": int,
        "code": str,
        "deleted": bool,
        # Why the record cannot be trusted, though its position could be read.
        "flaw": str,
        **SOURCE_COLUMNS,
        **_LOCAL_TIME,
        **dict.fromkeys(TILT_COLUMNS, float),
        # The number that a table of positions gave as the status.
        "fix_code": str,
    }
)

# `ellipsoid_height` is the mark's, and missing where the file gives only the antenna's.
# `recorded_height` is the antenna's wherever `pole_height`, which lies between them, is known.
BASES = Table(
    {
        "name": str,
        **float_columns("latitude longitude ellipsoid_height recorded_height pole_height"),
        **_CONTROLLER,
        **SOURCE_COLUMNS,
        # As far as the file tells: "own" for the crew's, "network" for a reference station or a
        # virtual one, or "".
        "kind": str,
    }
)

COVARIANCE_COLUMNS = ["xx", "yy", "zz", "xy", "xz", "yz"]

# Geocentric, from the base's phase centre to the rover's; covariances in square metres.
VECTORS = Table(
    {
        "base": str,
        "name": str,
        **float_columns("dx dy dz"),
        **dict.fromkeys(COVARIANCE_COLUMNS, float),
        "base_line": int,
        "position_line": int,
        "deleted": bool,
        **SOURCE_COLUMNS,
    }
)

POINTS = Table(
    {
        "name": str,
        **float_columns("north east height"),
        "code": str,
        "deleted": bool,
        **SOURCE_COLUMNS,
    }
)

SETUPS = Table(
    {
        "name": str,
        # Numbers the file's setups, so that its shots can refer to them.
        "setup": int,
        **float_columns("instrument_height north east height"),
        "backsight": str,
        **float_columns("backsight_circle backsight_north backsight_east"),
        # What the instrument added to a direction for its azimuth, and multiplied lengths by.
        **float_columns("orientation scale"),
        # Half the difference of its two faces, where it takes that off each shot it computes.
        "collimation": float,
        **SOURCE_COLUMNS,
        **_WHEN,
        **_LOCAL_TIME,
    }
)

SHOTS = Table(
    {
        "station": str,
        "target": str,
        # As read: face 2 is not folded, and a zero distance means that none was measured.
        **float_columns("direction zenith slope_distance target_height instrument_height"),
        **float_columns("direction_face2 horizontal_distance height_difference"),
        # Only what the format leaves unapplied. Offsets are away from the station and to its right.
        **float_columns("prism_constant ppm offset_along offset_across"),
        **_CONTROLLER,
        # "backsight", "resection", "unoriented" (on another circle than the setup's) or "".
        "kind": str,
        # Negative where the file records no setup for the shot; each value is another setup.
        "setup": int,
        "code": str,
        "deleted": bool,
        **SOURCE_COLUMNS,
        **_WHEN,
        **_LOCAL_TIME,
    }
)

# One row for each levelled line, from its first point to its last.
LEVELS = Table(
    {
        "from": str,
        "to": str,
        "dh": float,
        "setups": int,
        "length": float,
        "flaw": str,
        "deleted": bool,
        **SOURCE_COLUMNS,
        **_WHEN,
        **_LOCAL_TIME,
    }
)

# One row for each set-up of a level, and each intermediate sight. `run` is its line's row.
LEVEL_SETUPS = Table(
    {
        "from": str,
        "to": str,
        **float_columns("dh length height controller_height"),
        "intermediate": bool,
        "run": int,
        **SOURCE_COLUMNS,
        **_WHEN,
        **_LOCAL_TIME,
    }
)

LEVEL_READINGS = Table(
    {"name": str, "kind": str, **float_columns("staff distance"), "deleted": bool, **SOURCE_COLUMNS}
)

# Held in radians, and written in decimal degrees.
ANGLE_COLUMNS = frozenset(
    {"latitude", "longitude", "direction", "zenith", "direction_face2", "backsight_circle"}
    | {"orientation", "sd_orientation", "collimation", "index_error", "scatter"}
    | {
        "gnss_angle",
        "limit_angle",
        "move_azimuth",
        "first_angle",
        "second_angle",
        "deflection",
        "dip",
        "major_azimuth",
    }
    | {f"{of}{angle}" for of in ("", "sd_", "design_", "delta_") for angle in ("azimuth", "angle")}
)
