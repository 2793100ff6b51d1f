"""What any field file becomes, whatever its format."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from schemas.alignments import StatedAlignment
from schemas.controller_calibration import ControllerCalibration
from schemas.drawing_layer import DrawingLayer
from schemas.list_reading import ListReading
from schemas.problems import Problem
from schemas.rinex import RawGnss
from schemas.surface import Surface
from schemas.tables import (
    BASES,
    GNSS,
    LEVEL_READINGS,
    LEVEL_SETUPS,
    LEVELS,
    POINTS,
    SETUPS,
    SHOTS,
    VECTORS,
    Floats,
    Table,
)

# "stated": the file or a setting says which number is north.
# "assumed": a list without a header, taken as name, north, east.
# "xy": columns headed X and Y. X is held as north until the job settles it.
Axes = Literal["stated", "assumed", "xy"]
# What a file leaves open about its lengths: "foot" if they are in feet of either kind, which are
# read as international; "unit" if it names none, and metres are read.
UnitDoubt = Literal["", "foot", "unit"]

TABLES: dict[str, Table] = {
    "gnss": GNSS,
    "bases": BASES,
    "vectors": VECTORS,
    "points": POINTS,
    "setups": SETUPS,
    "shots": SHOTS,
    "levels": LEVELS,
    "level_setups": LEVEL_SETUPS,
    "level_readings": LEVEL_READINGS,
    "aside_gnss": GNSS,
    "aside_shots": SHOTS,
}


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
    unit_doubt: UnitDoubt = ""
    # The map grid, in the file's own words.
    grid_name: str = ""
    # How each of its typed tables was read.
    lists: tuple[ListReading, ...] = ()
    gnss: pd.DataFrame = field(default_factory=GNSS.empty)
    bases: pd.DataFrame = field(default_factory=BASES.empty)
    vectors: pd.DataFrame = field(default_factory=VECTORS.empty)
    points: pd.DataFrame = field(default_factory=POINTS.empty)
    setups: pd.DataFrame = field(default_factory=SETUPS.empty)
    shots: pd.DataFrame = field(default_factory=SHOTS.empty)
    levels: pd.DataFrame = field(default_factory=LEVELS.empty)
    level_setups: pd.DataFrame = field(default_factory=LEVEL_SETUPS.empty)
    level_readings: pd.DataFrame = field(default_factory=LEVEL_READINGS.empty)
    # Outside the main log: superseded records, resections in notes, and JobXML's code positions.
    aside_gnss: pd.DataFrame = field(default_factory=GNSS.empty)
    aside_shots: pd.DataFrame = field(default_factory=SHOTS.empty)
    alignments: tuple[StatedAlignment, ...] = ()
    surfaces: tuple[Surface, ...] = ()
    # A drawing's lines as straight pieces: rows of north and east of the start, then of the end.
    lines: Floats = field(default_factory=lambda: np.empty((0, 4)))
    layers: tuple[DrawingLayer, ...] = ()
    calibration: ControllerCalibration | None = None
    rinex: RawGnss | None = None
    problems: tuple[Problem, ...] = ()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in TABLES}

    @property
    def is_list(self) -> bool:
        """A list or a drawing, which no instrument logged."""
        return self.format in ("points", "dxf")

    @property
    def has_observations(self) -> bool:
        """Whether an instrument measured any of it, as against points and geometry alone."""
        return bool(self.rinex) or any(
            len(own) for key, own in self.tables.items() if key != "points"
        )

    @property
    def record_count(self) -> int:
        if self.rinex:
            return self.rinex.count
        count = sum(len(table) for table in self.tables.values())
        count += len(self.alignments)
        count += sum(len(surface.faces) for surface in self.surfaces)
        # Lines are only drawn, but a background plan that has nothing else is not empty.
        return count or len(self.lines)
