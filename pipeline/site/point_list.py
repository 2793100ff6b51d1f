"""Control and design: lists in which every name must mean one point."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from schemas.field_data import Axes, FieldData
from schemas.problems import Problem, error, has_errors, info, listing
from schemas.tables import POINTS, Floats, flags, floats, rows_of, texts

_SAME = 0.0001
_MOST_LISTED = 50


@dataclass(frozen=True, eq=False)
class PointList:
    file: str
    table: pd.DataFrame
    axes: Axes = "stated"
    # False where part of the list could not be read, so that nothing may be issued from it.
    whole: bool = True

    @classmethod
    def unreadable(cls, file: str) -> Self:
        return cls(file, POINTS.empty(), whole=False)

    @property
    def names(self) -> list[str]:
        return texts(self.table, "name")

    @property
    def coordinates(self) -> Floats:
        """Rows of north, east and height."""
        return floats(self.table, ["north", "east", "height"])

    def settled(self, swap: bool) -> Self:
        table = self.table
        if swap:
            table = table.assign(north=table["east"], east=table["north"])
        return replace(self, table=table, axes="stated")


def as_point_list(data: FieldData) -> tuple[PointList, list[Problem]]:
    """The file's points, each once. A name with two different places is an error."""
    # The job settles X and Y for itself, and reports how.
    problems = [problem for problem in data.problems if problem.code != "axis_order"]
    table = data.points[
        ~data.points["deleted"] & data.points["north"].notna() & data.points["east"].notna()
    ]
    repeated = flags(table["name"].duplicated())
    firsts = table[~repeated].set_index("name", drop=False).loc[table["name"][repeated]]
    columns = ["north", "east", "height"]
    first, again = floats(firsts, columns), floats(table[repeated], columns)
    alike = np.isclose(first, again, rtol=0, atol=_SAME, equal_nan=True)
    differs = np.asarray(~alike.all(axis=1))
    clashes = zip(
        rows_of(firsts[differs][:_MOST_LISTED]),
        rows_of(table[repeated][differs][:_MOST_LISTED]),
        strict=True,
    )
    problems += [
        error(
            "duplicate_name",
            f'"{row["name"]}" has different coordinates on lines {earlier["line"]} and '
            f"{row['line']}. Remove or rename one of them.",
            data.file,
            row["line"],
        )
        for earlier, row in clashes
    ]
    if (~differs).any():
        names = texts(firsts[~differs], "name")
        problems.append(
            info(
                "repeated_point", f"Listed twice alike, and used once: {listing(names)}.", data.file
            )
        )
    table = table[~repeated & ~table["name"].isin(firsts[differs]["name"])].reset_index(drop=True)
    if table.empty and not has_errors(problems):
        problems.append(
            error(
                "no_records",
                "The file holds no coordinates. List name, north, east, height.",
                data.file,
            )
        )
    return PointList(data.file, table, data.axes, not has_errors(problems)), problems
