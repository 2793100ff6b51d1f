"""job.toml's description of what is to be set out, and how."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from schemas.choices import ColumnOrder, ExportFormat, ExportUnit
from schemas.section import Name, NonNegative, Number, Positive, Section
from schemas.units import AxisOrder

# Metres that a peg may be out, in a job that sets neither a tolerance nor a class.
DEFAULT_TOLERANCE = 0.012

CalibrationFormat = Literal["dc", "jxl", "loc", "prj"]
Labels = Annotated[tuple[Name, ...], Field(min_length=1, max_length=1000)]


class Axes(Section):
    """A building's grid. The letters advance along `rotation`, the numbers square to its right."""

    name: str = ""
    origin: tuple[Number, Number]
    rotation: Number = 0.0
    letters: Labels
    letter_spacing: Positive | tuple[Positive, ...]
    numbers: Labels
    number_spacing: Positive | tuple[Positive, ...]
    height: Number | None = None
    offset: Positive | None = None
    base_line_offset: Positive | None = None

    @model_validator(mode="after")
    def _one_spacing_for_each_bay(self) -> Self:
        for kind, labels, spacing in (
            ("letter", self.letters, self.letter_spacing),
            ("number", self.numbers, self.number_spacing),
        ):
            if isinstance(spacing, tuple) and len(spacing) != len(labels) - 1:
                raise ValueError(
                    f"{len(labels)} {kind}s need one {kind}_spacing, or a list of {len(labels) - 1}"
                )
        return self


class ConstructionGrid(Section):
    north: tuple[NonNegative, NonNegative]
    east: tuple[NonNegative, NonNegative]
    spacing: Positive = 100.0


class Alignment(Section):
    """With `points` it describes an alignment; without, it names one of a design file.

    Each point is north and east. Those between the ends may add a curve's radius, and then the
    length of both its clothoids, or of each. A row of `profile` is a chainage and a level, and
    perhaps the size of a vertical curve. Each of `equations` is the chainage back and ahead.
    """

    name: Name
    points: Annotated[
        tuple[Annotated[tuple[Number, ...], Field(min_length=2, max_length=5)], ...],
        Field(min_length=2),
    ] = ()
    start_chainage: Number = 0.0
    equations: tuple[tuple[Number, Number], ...] = ()
    file: Name | None = None
    profile: tuple[Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)], ...] = ()
    vertical_curves: Literal["length", "radius"] = "length"
    profile_name: Name | None = None
    prefix: Name | None = None
    interval: Positive = 20.0
    offsets: tuple[Number, ...] = ()
    crossfall_percent: Number | tuple[Number, Number] | None = None
    offset_levels: Literal["profile", "surface"] | None = None

    @property
    def crossfalls(self) -> tuple[float, float]:
        """Per cent, to the left and to the right; negative falls away from the centre line."""
        given = self.crossfall_percent or 0.0
        return given if isinstance(given, tuple) else (given, given)

    @model_validator(mode="after")
    def _each_key_has_an_effect(self) -> Self:
        if not self.points and (self.start_chainage or self.equations):
            raise ValueError("start_chainage and equations need points; a design file has its own")
        if self.points and (self.file or self.profile_name):
            raise ValueError("file and profile_name choose from a design file; remove the points")
        if self.profile and self.profile_name:
            raise ValueError("give profile or profile_name, not both")
        if self.offset_levels == "surface" and self.crossfall_percent is not None:
            raise ValueError('give crossfall_percent or offset_levels = "surface", not both')
        return self


class Grade(Section):
    """A sloping line from `start` to `end`; with `offsets`, a sloping plane.

    `percent` is positive for a rise towards the end, and `cross_percent` for one to the right.
    """

    name: Name
    start: tuple[Number, Number, Number]
    end: Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]
    percent: Number | None = None
    interval: Positive = 10.0
    offsets: tuple[Number, ...] = ()
    cross_percent: Number = 0.0

    @property
    def length(self) -> float:
        return math.dist(self.start[:2], self.end[:2])

    @property
    def slope(self) -> float:
        """Metres of rise in each horizontal metre."""
        if self.percent is None:
            return (self.end[2] - self.start[2]) / self.length
        return self.percent / 100

    @model_validator(mode="after")
    def _one_slope(self) -> Self:
        if (self.percent is None) == (len(self.end) == 2):
            raise ValueError("give either percent, or a level as the third number of end")
        if self.length < 0.01:
            raise ValueError("start and end are at the same place; check their north and east")
        if self.cross_percent and not any(self.offsets):
            raise ValueError("cross_percent needs a width; add offsets, such as [-5, 5]")
        return self


class SurfaceSettings(Section):
    """`name` is "" for no surface, whatever the design holds."""

    name: Name | Literal[""] | None = None
    levels: StrictBool = True


class VerticalitySettings(Section):
    """`columns` are names, in which * and ? are wild. Unless given, any design point may be one."""

    columns: tuple[Name, ...] | None = None
    tolerance: Annotated[Positive, Field(le=0.5)] | None = None
    ratio: Annotated[Positive, Field(ge=10)] | None = None
    top: Name | None = None
    foot: Name | None = None

    @model_validator(mode="after")
    def _two_endings(self) -> Self:
        if self.top and self.top.lower() == (self.foot or "").lower():
            raise ValueError("top and foot must be different endings")
        return self


class StationChoice(Section):
    name: Name
    backsight: Name


class LevelSetup(Section):
    benchmark: Name
    reading: Number


class ExportSettings(Section):
    unit: ExportUnit = "m"
    axis_order: AxisOrder = "north-east"
    topcon_order: ColumnOrder = "PENZC"


class StakeoutSettings(ExportSettings):
    formats: tuple[Literal[ExportFormat, CalibrationFormat], ...] = ("csv",)
    coordinates: Literal["site", "grid"] = "site"
    tolerance: Positive | None = None
    accuracy_class: Name | None = Field(default=None, alias="class")
    height_tolerance: Positive | None = None
    marking_sigma: NonNegative = 0.001
    gnss_sigma: Positive = 0.0038
    pole_sigma: NonNegative = 0.002
    level_sigma: Positive = 0.001
    axis_azimuth: Number | None = None
    prefix: str = ""
    suffix: str = ""
    radius: Positive | None = None
    station: tuple[StationChoice, ...] = ()
    level: tuple[LevelSetup, ...] = ()

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.tolerance is not None and self.accuracy_class is not None:
            raise ValueError("give tolerance or class, not both")
        return self
