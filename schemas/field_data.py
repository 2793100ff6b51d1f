"""What any field file becomes, whatever its format."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from schemas.problems import Problem
from schemas.tables import BASES, GNSS, POINTS, VECTORS

# "stated": the file or a setting says which number is north.
# "assumed": a list without a header, taken as name, north, east.
# "xy": columns headed X and Y. X is held as north until the job settles it.
Axes = Literal["stated", "assumed", "xy"]


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldData:
    """Every record of one file, in file order, repeats and deleted points included.

    The tables' columns are declared in `schemas.tables`.
    """

    file: str
    format: str
    dialect: str = ""
    encoding: str = ""
    axes: Axes = "stated"
    gnss: pd.DataFrame = field(default_factory=GNSS.empty)
    bases: pd.DataFrame = field(default_factory=BASES.empty)
    vectors: pd.DataFrame = field(default_factory=VECTORS.empty)
    points: pd.DataFrame = field(default_factory=POINTS.empty)
    problems: tuple[Problem, ...] = ()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            name: value for name, value in vars(self).items() if isinstance(value, pd.DataFrame)
        }

    @property
    def record_count(self) -> int:
        return sum(len(table) for table in self.tables.values())
