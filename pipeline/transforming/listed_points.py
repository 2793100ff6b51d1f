"""A file's points as they are listed, and the kind of coordinates that they have."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from parsers import registry
from pipeline.design.unused_geometry import with_geometry_noted
from pipeline.intake.coordinate_shots import geocentric_shots, is_geocentric
from schemas.field_data import FieldData
from schemas.network import COORDINATES, GEODETIC
from schemas.problems import InputError, Problem, counted, error, has_errors, info, listing, warning
from schemas.settings import FileSettings
from schemas.tables import SOURCE_COLUMNS, Floats, Table, floats, texts

CARRIED = Table(
    {"name": str, **dict.fromkeys([*COORDINATES, *GEODETIC], float), "code": str, **SOURCE_COLUMNS}
)
_SOUND_STATUSES = ("", "fixed")


@dataclass(frozen=True, eq=False)
class Listed:
    """`table` has the columns of CARRIED, with either the plane or the geodetic ones filled."""

    data: FieldData
    table: pd.DataFrame
    is_geodetic: bool
    problems: list[Problem]

    @property
    def file(self) -> str:
        return self.data.file

    @property
    def plan(self) -> Floats:
        return floats(self.table, ["north", "east"])

    @property
    def has_heights(self) -> bool:
        return bool(self.table[["height", "ellipsoid_height"]].notna().any(axis=None))

    def with_problems(self, *problems: Problem) -> Self:
        return replace(self, problems=[*self.problems, *problems])

    def swapped(self) -> Self:
        table = self.table
        return replace(self, table=table.assign(north=table["east"], east=table["north"]))


def read_listed(path: Path, settings: FileSettings) -> Listed:
    """Every point in file order, repeats included."""
    data = with_geometry_noted(_read(path, settings))
    is_geodetic = len(data.gnss) > 0
    records = data.gnss if is_geodetic else data.points
    kept = records[~records["deleted"]]
    keys = ("name", *(GEODETIC if is_geodetic else COORDINATES), "code", "file", "line")
    table = CARRIED.from_columns(len(kept), **{key: kept[key].to_numpy() for key in keys})
    # Which of X and Y is north is settled once the site is known.
    problems = [problem for problem in data.problems if problem.code != "axis_order"]
    problems += _not_carried(data, len(records) - len(kept))
    if is_geodetic:
        table.loc[(kept["height_at"] != "mark").to_numpy(), "ellipsoid_height"] = np.nan
    if table.empty and not has_errors(problems):
        message = (
            "The file holds no coordinates. List name, north, east, height; or name, latitude, "
            "longitude, ellipsoid_height."
        )
        problems.append(error("no_records", message, data.file))
    return Listed(data, table, is_geodetic, problems)


def _read(path: Path, settings: FileSettings) -> FieldData:
    data = registry.read(path, settings)
    if data.format != "points" or not (is_geocentric(data) or data.points.empty):
        return data
    # Latitudes beside X, Y and Z say the same, and are there even for a point with no height.
    columns = {"north": False, "east": False, "date": False, **settings.columns}
    with suppress(InputError):
        geodetic = registry.read(path, settings.model_copy(update={"columns": columns}))
        if geodetic.format == "positions" and len(geodetic.gnss) >= len(data.points):
            return geodetic
    if data.points.empty:
        return data
    return geocentric_shots(registry.load(path, data.file, settings))


def _not_carried(data: FieldData, deleted: int) -> list[Problem]:
    problems = []
    if len(data.shots):
        message = (
            f"The file's {counted(len(data.shots), 'total-station shot')} were not carried. Reduce "
            "them to a list with `setout convert`, and carry that."
        )
        problems.append(warning("not_carried", message, data.file))
    counts = {
        "deleted record": deleted,
        "stored point": len(data.points) if len(data.gnss) else 0,
    }
    if left := [counted(count, what) for what, count in counts.items() if count]:
        problems.append(info("not_carried", f"Not carried: {listing(left)}.", data.file))
    return problems


def doubtful_shots(listed: Listed) -> list[Problem]:
    """Shots are carried as recorded, so what a job would reject outright is said."""
    shots = listed.data.gnss[~listed.data.gnss["deleted"]]
    doubts = {
        "had no fixed solution or a flaw, and may be decimetres out": (
            ~shots["status"].isin(_SOUND_STATUSES) | (shots["flaw"] != "")
        ),
        "had no pole height, so no height was carried": (
            (shots["height_at"] != "mark") & shots["ellipsoid_height"].notna()
        ),
    }
    return [
        warning(
            "shots_unscreened",
            f"{counted(len(own), 'shot')} ({named(own)}) {doubt}. A job screens shots, and takes "
            "corrections: put the file in one.",
            listed.file,
            int(own["line"].iloc[0]),
        )
        for doubt, applies in doubts.items()
        if len(own := shots[applies])
    ]


def named(rows: pd.DataFrame) -> str:
    """For a message: by their names, or their lines where they have none."""
    names = zip(texts(rows, "name"), rows["line"].tolist(), strict=True)
    return listing([name or f"line {line}" for name, line in names])
