"""job.toml's description of what is to be set out, and how."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.section import Name, NonNegative, Number, Positive, Section
from schemas.units import AxisOrder

ExportFormat = Literal[
    "csv", "gsi8", "gsi16", "sdr33", "topcon", "nikon", "m5", "landxml", "dxf", "geojson", "kml"
]
CalibrationFormat = Literal["dc", "jxl", "loc", "prj"]
ExportUnit = Literal["m", "ft", "us-ft"]
# Point, north, east, height and code.
ColumnOrder = Literal["PENZC", "PNEZC", "PCENZ", "PCNEZ"]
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
    """Each point is north and east; those between the ends may add a curve's radius."""

    name: Name
    points: Annotated[
        tuple[Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)], ...],
        Field(min_length=2),
    ]
    start_chainage: NonNegative = 0.0
    interval: Positive = 20.0
    offsets: tuple[Number, ...] = ()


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
