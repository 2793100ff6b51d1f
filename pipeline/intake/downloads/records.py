"""A file's records of each kind, with what identifies each and what a correction may change."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.earth import MEAN_RADIUS
from schemas.field_data import FieldData
from schemas.tables import Indices
from schemas.units import DAY

Column = NDArray[Any]
# A number for each record, which is the same in every download. None is like no other.
Keys = Sequence[int | None]


def _keys(*columns: Column) -> list[int]:
    # NaN equals nothing, so a missing value stands as infinity.
    filled = [np.where(np.isnan(c), math.inf, c) if c.dtype.kind == "f" else c for c in columns]
    return list(map(hash, zip(*(column.tolist() for column in filled), strict=True)))


def _numbered(keys: Keys) -> dict[tuple[int, int], int]:
    """Each row by its key and by how often that came before, so that repeats pair off in turn."""
    if len(set(keys)) == len(keys):
        return {(key, 1): row for row, key in enumerate(keys) if key is not None}
    rows = {}
    seen: dict[int, int] = {}
    for row, key in enumerate(keys):
        if key is not None:
            seen[key] = seen.get(key, 0) + 1
            rows[key, seen[key]] = row
    return rows


class Records:
    """One kind of record, in the order of the file."""

    tables: ClassVar[tuple[str, ...]]
    # A reading can recur by chance; this many in a row cannot.
    sure_run: ClassVar[int] = 1
    name_column: ClassVar[str] = "name"
    # The setup, base or levelled line that a record belongs to.
    group_column: ClassVar[str] = "line"

    def __init__(self, data: FieldData) -> None:
        self.data = data
        self._parts = [table for name in self.tables if len(table := getattr(data, name))]
        # Each record's row in its tables, taken one after the other.
        self.rows: Indices = np.argsort(self._joined("line"), kind="stable")

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Column:
        return self._joined(column)[self.rows]

    def _joined(self, column: str) -> Column:
        return np.concatenate([part[column].to_numpy() for part in self._parts])

    def _looked_up(self, table: pd.DataFrame, key: str, by: str, column: str) -> Column:
        """For each record, `column` of the row of `table` whose `key` is the record's `by`."""
        found = dict(zip(table[key].tolist(), table[column].tolist(), strict=True))
        missing = "" if table[column].dtype == object else math.nan
        values = [found.get(own, missing) for own in self[by].tolist()]
        return np.array(values, dtype=object if missing == "" else float)

    @cached_property
    def lines(self) -> Column:
        return self["line"]

    @cached_property
    def names(self) -> Column:
        return self[self.name_column]

    @cached_property
    def groups(self) -> Column:
        return self[self.group_column]

    @cached_property
    def group_lines(self) -> Column:
        """The line of the setup's, base's or levelled line's own record."""
        return self.groups

    @cached_property
    def deleted(self) -> Column:
        return self["deleted"]

    @cached_property
    def exact(self) -> Keys:
        """Of all that was measured."""
        raise NotImplementedError

    @cached_property
    def partial(self) -> list[Keys]:
        """Each of what one kind of correction leaves as it was."""
        return []

    @cached_property
    def values(self) -> dict[str, Column]:
        """Whatever bears on a coordinate, under the words that a message uses for it."""
        raise NotImplementedError

    @cached_property
    def indexes(self) -> list[dict[tuple[int, int], int]]:
        return [_numbered(keys) for keys in (self.exact, *self.partial)]

    @cached_property
    def exact_runs(self) -> dict[int, int]:
        """The first row of each run of records that is too long to recur by chance."""
        return self._runs(self.exact)

    def _runs(self, keys: Keys) -> dict[int, int]:
        runs = zip(*(keys[start:] for start in range(self.sure_run)), strict=False)
        return {hash(run): row for row, run in enumerate(runs) if None not in run}

    def signs(self) -> list[int]:
        """Another download of these records has at least one of these numbers."""
        runs = [*self.exact_runs, *(run for keys in self.partial for run in self._runs(keys))]
        if self.sure_run == 1:
            return runs
        # A file too short for a run can still be the start of another.
        return runs + [hash(tuple(k[: self.sure_run - 1])) for k in (self.exact, self.partial[0])]


class Positions(Records):
    tables = ("gnss", "aside_gnss")
    group_column = "base_line"

    @cached_property
    def exact(self) -> Keys:
        return _keys(self["latitude"], self["longitude"], self["recorded_height"], self["time"])

    @cached_property
    def is_timed(self) -> Column:
        """A bare date tells no two shots apart."""
        time = self["time"]
        clock = np.where(np.isnan(time), self["local_time"], time)
        return np.asarray(np.nan_to_num(clock) % DAY != 0)

    @cached_property
    def partial(self) -> list[Keys]:
        """Another pole leaves the latitude and longitude, and another base only the time."""
        in_plan = _keys(self.names, self["latitude"], self["longitude"], self["time"])
        in_time = _keys(self.names, self["time"], self["local_time"])
        is_known = (self.is_timed & (self.names != "")).tolist()
        timed = [key if known else None for key, known in zip(in_time, is_known, strict=True)]
        return [in_plan, timed]

    @cached_property
    def values(self) -> dict[str, Column]:
        def of_base(column: str) -> Column:
            return self._looked_up(self.data.bases, "line", "base_line", column)

        return {
            "name": self.names,
            "pole height": self["pole_height"],
            "base's latitude": of_base("latitude"),
            "base's longitude": of_base("longitude"),
            "base's height": of_base("ellipsoid_height"),
            "base's antenna height": of_base("recorded_height"),
            "latitude": self["latitude"],
            "longitude": self["longitude"],
            "height": self["ellipsoid_height"],
        }

    @cached_property
    def places(self) -> Column:
        """Metres north, east and up, only good for the difference of two that are close."""
        latitude = self["latitude"]
        east = self["longitude"] * math.cos(round(float(np.nan_to_num(latitude[0])), 1))
        height = np.nan_to_num(self["ellipsoid_height"])
        return np.column_stack([latitude * MEAN_RADIUS, east * MEAN_RADIUS, height])


class Shots(Records):
    tables = ("shots", "aside_shots")
    sure_run = 3
    name_column = "target"
    group_column = "setup"

    @cached_property
    def group_lines(self) -> Column:
        return self._of_setup("line")

    def _of_setup(self, column: str) -> Column:
        return self._looked_up(self.data.setups, "setup", "setup", column)

    @cached_property
    def exact(self) -> Keys:
        distances = self["slope_distance"], self["horizontal_distance"]
        return _keys(self["direction"], self["zenith"], *distances)

    @cached_property
    def partial(self) -> list[Keys]:
        """Any two of the three readings. Another prism constant leaves the angles, for one."""
        known = self.names, self["local_time"]
        direction, zenith = self["direction"], self["zenith"]
        distances = self["slope_distance"], self["horizontal_distance"]
        return [
            _keys(*known, direction, zenith),
            _keys(*known, zenith, *distances),
            _keys(*known, direction, *distances),
        ]

    @cached_property
    def values(self) -> dict[str, Column]:
        return {
            "name": self.names,
            "station": self["station"],
            "backsight": self._of_setup("backsight"),
            "instrument height": self["instrument_height"],
            "prism height": self["target_height"],
            "prism constant": np.nan_to_num(self["prism_constant"]),
            "ppm": np.nan_to_num(self["ppm"]),
            "offset along": np.nan_to_num(self["offset_along"]),
            "offset across": np.nan_to_num(self["offset_across"]),
            "slope distance": self["slope_distance"],
            "horizontal distance": self["horizontal_distance"],
            "height difference": self["height_difference"],
            "direction": self["direction"],
            "direction on face 2": self["direction_face2"],
            "zenith angle": self["zenith"],
            "backsight's circle reading": self._of_setup("backsight_circle"),
            "backsight's north": self._of_setup("backsight_north"),
            "backsight's east": self._of_setup("backsight_east"),
            "station's north": self._of_setup("north"),
            "station's east": self._of_setup("east"),
            "station's height": self._of_setup("height"),
            "setup's orientation": self._of_setup("orientation"),
            "setup's scale in ppm": (self._of_setup("scale") - 1) * 1e6,
        }


class LevelSetups(Records):
    """Each knows its line, even where a line was taken up again after others."""

    tables = ("level_setups",)
    sure_run = 2
    name_column = "to"
    group_column = "run"

    @cached_property
    def group_lines(self) -> Column:
        return self.data.levels["line"].reindex(self.groups).to_numpy()

    @cached_property
    def deleted(self) -> Column:
        return np.zeros(len(self), dtype=bool)

    @cached_property
    def _staff(self) -> Column:
        return self._looked_up(self.data.level_readings, "line", "line", "staff")

    @cached_property
    def exact(self) -> Keys:
        # Levelling a line again gives the same rise, but from other readings.
        return _keys(self._staff, self["dh"], self["length"])

    @cached_property
    def partial(self) -> list[Keys]:
        """A corrected reading leaves the set-up's other one."""
        ends = self["from"], self.names
        return [_keys(*ends, self._staff), _keys(*ends, np.round(self._staff - self["dh"], 6))]

    @cached_property
    def values(self) -> dict[str, Column]:
        start = pd.Series(self["height"] - self["dh"]).groupby(self.groups).transform("first")
        return {
            "name": self.names,
            "backsight": self["from"],
            "rise": self["dh"],
            # A line that was given no height starts from zero.
            "line's starting height": start.mask(start.abs() < 1e-9).to_numpy(),
        }


class TypedLines(Records):
    """Levelled lines with no readings, as a table gives them."""

    tables = ("levels",)
    sure_run = 2
    name_column = "to"

    @cached_property
    def exact(self) -> Keys:
        return _keys(self["from"], self.names, self["dh"], self["length"], self["clock"])

    @cached_property
    def partial(self) -> list[Keys]:
        return [_keys(self["from"], self.names, self["clock"])]

    def signs(self) -> list[int]:
        return list(self.exact_runs)

    @cached_property
    def values(self) -> dict[str, Column]:
        return {"name": self.names, "backsight": self["from"], "rise": self["dh"]}


class StoredPoints(Records):
    """They show nothing of where a file came from, as every job on a site may hold them."""

    tables = ("points",)

    @cached_property
    def exact(self) -> Keys:
        """A measured point's coordinates follow from its shot, which is compared instead."""
        measured = {*self.data.shots["target"], *self.data.gnss["name"]}
        measured -= {*self.data.setups["name"], *self.data.setups["backsight"]}
        return [None if name in measured else hash(name) for name in self.names]

    def signs(self) -> list[int]:
        return []

    @cached_property
    def values(self) -> dict[str, Column]:
        return {f"stored {key}": self[key] for key in ("north", "east", "height")}


def records_of(data: FieldData) -> dict[type[Records], Records]:
    """The kinds that the file has."""
    levelled = LevelSetups if len(data.level_setups) else TypedLines
    return {
        kind: kind(data)
        for kind in (Positions, Shots, levelled, StoredPoints)
        if any(len(getattr(data, name)) for name in kind.tables)
    }
