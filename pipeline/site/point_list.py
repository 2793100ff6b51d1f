"""Control and design: lists in which every name must mean one point."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from schemas.alignments import StatedAlignment
from schemas.field_data import Axes, FieldData
from schemas.network import COORDINATES
from schemas.problems import Problem, counted, error, has_errors, info, listing, warning
from schemas.tables import POINTS, Floats, flags, floats, rows_of, texts

# Metres. Two listings of a point that agree within this are one.
SAME_AS_LISTED = 0.0001
_MOST_LISTED = 50


@dataclass(frozen=True, eq=False)
class PointList:
    file: str
    table: pd.DataFrame
    axes: Axes = "stated"
    # False where part of the list could not be read, so that nothing may be issued from it.
    whole: bool = True
    # Of a list that is joined from several files: those whose X and Y are still to be settled.
    unsettled_files: tuple[str, ...] = ()
    # Of a design: those in its files, from which more points may come.
    alignments: tuple[StatedAlignment, ...] = ()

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
    """The file's points that have north and east, each once."""
    points = data.points[~data.points["deleted"]]
    has_plan = points["north"].notna() & points["east"].notna()
    lacking = points[~has_plan & points["height"].notna()]
    problems = []
    if len(lacking) and has_plan.any():
        message = (
            f"{counted(len(lacking), 'point')} left out for want of north and east: "
            f"{listing(texts(lacking, 'name'))}. Fill them in."
        )
        problems.append(warning("no_coordinates", message, data.file, int(lacking["line"].iloc[0])))
    return _each_once(data, points[has_plan], problems)


def as_known_points(data: FieldData) -> tuple[PointList, list[Problem]]:
    """The file's points that have north and east, a height or both, each once."""
    points = data.points[~data.points["deleted"]]
    has_plan = points["north"].notna() & points["east"].notna()
    points = points.assign(
        north=points["north"].where(has_plan), east=points["east"].where(has_plan)
    )
    return _each_once(data, points[has_plan | points["height"].notna()], [])


def _each_once(
    data: FieldData, table: pd.DataFrame, problems: list[Problem]
) -> tuple[PointList, list[Problem]]:
    """A name with two different places is an error. One row may give what another leaves out."""
    # The job settles X and Y for itself, and reports how.
    problems = [problem for problem in data.problems if problem.code != "axis_order"] + problems
    is_repeat = flags(table["name"].duplicated())
    if is_repeat.any():
        stated = table.groupby("name", sort=False)[COORDINATES].transform("first")
        differs = flags(((table[COORDINATES] - stated).abs() > SAME_AS_LISTED).any(axis=1))
        first_lines = table.groupby("name", sort=False)["line"].first()
        for row in rows_of(table[differs][:_MOST_LISTED]):
            message = (
                f'"{row["name"]}" has different coordinates on lines {first_lines[row["name"]]} '
                "and "
                f"{row['line']}. Remove or rename one of them."
            )
            problems.append(
                error("duplicate_name", message, data.file, row["line"], point=row["name"])
            )
        if alike := texts(table[is_repeat & ~differs], "name"):
            message = f"Listed twice alike, and used once: {listing(alike)}."
            problems.append(info("repeated_point", message, data.file))
        is_kept = ~is_repeat & ~table["name"].isin(table["name"][differs])
        table = table.assign(**{key: stated[key] for key in COORDINATES})[is_kept]
    if table.empty and not has_errors(problems):
        message = "The file holds no coordinates. List name, north, east, height."
        problems.append(error("no_records", message, data.file))
    return PointList(
        data.file, table.reset_index(drop=True), data.axes, not has_errors(problems)
    ), problems
