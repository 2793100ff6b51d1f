"""Tables as people read them: each column in the unit that suits it, in the report's language."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import format_dms
from pipeline.report.words import Words
from schemas.tables import ANGLE_COLUMNS, Flags
from schemas.units import ARCSECOND, RADIANS_PER

_SMALL_ANGLES = frozenset(
    "sd_azimuth delta_azimuth sd_angle delta_angle limit_angle collimation index_error scatter "
    "sd_orientation angular_misclosure angular_limit".split()
)
_MILLIMETRES = frozenset(
    "difference limit deviation tolerance along across cut fill move_north move_east error rms "
    "predicted_error major minor misclosure detectable_from detectable_surely "
    "leave_one_out largest_residual linear_misclosure height_misclosure backsight_along "
    "backsight_across backsight_height "
    "delta_horizontal delta_height_difference delta_height residual_north residual_east "
    "residual_plan residual_height lean".split()
)
_PLAIN = {
    "scale_factor": 7,
    "relative": 0,
    "one_in": 0,
    "relative_limit": 0,
    "scale_ppm": 1,
    "ratio": 1,
    "pdop": 1,
    "redundancy": 1,
    "sigma_ratio": 2,
    "std_residual": 1,
}
# Columns that hold the program's words, not the user's.
_KEYWORDS = frozenset(
    "change verdict method kind source status side turns height_at in_plan in_height".split()
)
_JUDGED = ("verdict", "status", "in_plan", "in_height")
_BAD = frozenset(
    {"fail", "rejected", "failed", "unplaced", "float", "refused", "in doubt", "withheld"}
)


@dataclass(frozen=True)
class Unit:
    """How a column's values are shown: multiplied by `factor`, to `decimals` places."""

    label: str = ""
    factor: float = 1.0
    decimals: int = 0
    is_dms: bool = False

    def text(self, value: float) -> str:
        if math.isnan(value):
            return ""
        if self.is_dms:
            return format_dms(value, self.decimals)
        return f"{round(value * self.factor, self.decimals) + 0.0:.{self.decimals}f}"


@dataclass(frozen=True)
class Style:
    words: Words
    angles: str

    def unit(self, column: str) -> Unit:
        words, in_gon = self.words, self.angles == "gon"
        if column in _PLAIN:
            return Unit(decimals=_PLAIN[column])
        if column in ("latitude", "longitude"):
            return Unit("°", math.degrees(1), 9)
        if column in _SMALL_ANGLES:
            return (
                Unit(words("mgon"), 1000 / RADIANS_PER["gon"], 2)
                if in_gon
                else Unit("″", 1 / ARCSECOND, 1)
            )
        if column in ANGLE_COLUMNS:
            return Unit(words("gon"), 1 / RADIANS_PER["gon"], 4) if in_gon else Unit(is_dms=True)
        if column in _MILLIMETRES or column.startswith("sd_"):
            return Unit(words("mm"), 1000, 1)
        return Unit(words("m"), 1, 4 if column == "dh" else 3)


@dataclass(frozen=True)
class Column:
    heading: str
    values: list[Any]
    unit: Unit | None = None
    key: str = ""

    @property
    def texts(self) -> list[str]:
        return [self.unit.text(value) if self.unit else str(value) for value in self.values]


@dataclass(frozen=True, eq=False)
class Table:
    """`key` names its title; `file` is the CSV that holds all of it."""

    key: str
    data: pd.DataFrame
    file: str = ""
    subtitle: str = ""
    # Shown only on request, and so not printed.
    is_folded: bool = False
    # For the columns that `Style.unit` does not know, or that this table shows otherwise.
    units: Mapping[str, Unit] = field(default_factory=dict)
    # For the columns that are headed by data, such as a date, and not by a word.
    headings: Mapping[str, str] = field(default_factory=dict)

    def bad_rows(self, most: int) -> list[bool]:
        return list(self._is_bad(self._shown(most)).tolist())

    def columns(self, style: Style, most: int) -> list[Column]:
        """At most `most` rows, failing ones first if not all fit. Empty columns are left out."""
        data, columns = self._shown(most), []
        cells = data.to_numpy(object).T
        for name, dtype, column in zip(map(str, data.columns), data.dtypes, cells, strict=True):
            values, kind, unit = column.tolist(), dtype.kind, None
            if kind == "f":
                unit = self.units.get(name) or style.unit(name)
            elif kind == "i":
                values, unit = (
                    [float(value) if value >= 0 else math.nan for value in values],
                    Unit(),
                )
            elif kind == "b":
                values = [style.words("yes") if value else "" for value in values]
            else:
                values = np.where(pd.isna(column), "", column).tolist()
                if name in _KEYWORDS:
                    values = [style.words.value(value) for value in values]
                elif name == "reason":
                    values = [style.words.message(value) for value in values]
            if any(value == value and value != "" for value in values):
                label = f", {unit.label}" if unit and unit.label else ""
                heading = self.headings.get(name) or style.words(f"column_{name}")
                columns.append(Column(heading + label, values, unit, name))
        return columns

    def _shown(self, most: int) -> pd.DataFrame:
        if len(self.data) <= most:
            return self.data
        return self.data.iloc[(~self._is_bad(self.data)).argsort(kind="stable")[:most]]

    @staticmethod
    def _is_bad(data: pd.DataFrame) -> Flags:
        is_bad = np.zeros(len(data), dtype=bool)
        for name in _JUDGED:
            if name in data:
                is_bad |= data[name].isin(_BAD).to_numpy()
        return is_bad


@dataclass(frozen=True)
class Section:
    key: str
    tables: list[Table] = field(default_factory=list)
    # Each is a word's key, and the text beside it.
    facts: list[tuple[str, str]] = field(default_factory=list)

    @property
    def filled(self) -> list[Table]:
        return [table for table in self.tables if len(table.data)]
