"""job.toml. docs/job-toml.md describes every key."""

import codecs
from datetime import datetime, time
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictInt, field_validator, model_validator

from schemas.choices import HeightMethod
from schemas.layout import (
    Alignment,
    Axes,
    ConstructionGrid,
    Grade,
    StakeoutSettings,
    SurfaceSettings,
    VerticalitySettings,
)
from schemas.limits import MAX_COLUMNS
from schemas.path_patterns import name_matches, names_of
from schemas.quality import QualitySettings
from schemas.section import Count, Name, NonNegative, Number, Positive, Section
from schemas.units import AngleUnit, AxisOrder, DistanceUnit

Method = Literal["rigid", "helmert", "minimax", "affine"]
BasePosition = Literal["recorded", "same mark"]
FarDesign = Literal["plan", "height", "both"]


# A heading, a column's letter or number, or false for no column.
Column = StrictBool | StrictInt | str


class FileSettings(Section):
    """What a file does not say about itself."""

    ignore: bool = False
    encoding: str | None = None
    axis_order: AxisOrder | None = None
    distance_unit: DistanceUnit | None = None
    angle_unit: AngleUnit | None = None
    latitude_format: Literal["dms", "degrees"] | None = None
    height_at: Literal["antenna", "mark"] | None = None
    fix_codes: Literal["nmea", "rtklib"] | None = None
    station_codes: tuple[Name, ...] | None = None
    layers: tuple[Name, ...] = ()
    label_radius: Positive | None = None
    site_coordinates: bool = False
    first_station: tuple[Number, Number, Number] | None = None
    marker: Name | None = None
    antenna_height: NonNegative | None = None
    position: tuple[Number, Number, Number] | None = None
    prefix: str = ""
    sheet: tuple[Name, ...] = ()
    columns: dict[str, Column] = {}
    crs: Name | None = None

    @field_validator("sheet", mode="before")
    @classmethod
    def _one_sheet_or_several(cls, given: object) -> object:
        return (given,) if isinstance(given, str | int) else given

    @field_validator("columns", mode="before")
    @classmethod
    def _known_columns(cls, given: object) -> object:
        for key, column in given.items() if isinstance(given, dict) else ():
            is_number = type(column) is int and 1 <= column <= MAX_COLUMNS
            if not (is_number or column is False or (isinstance(column, str) and column.strip())):
                raise ValueError(
                    f"give {key} its column's heading, or its number from 1 to {MAX_COLUMNS}, or "
                    "false for none"
                )
        return given

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError(
                f'"{name}" is not a text encoding; use one like "utf-8" or "windows-1251"'
            ) from None
        return codecs.lookup(name).name


class SiteSettings(Section):
    name: Name | None = None
    crs: Name | None = None
    gnss_crs: Name | None = None
    datum_operation: Name | None = None
    coordinates: Literal["ground", "grid"] = "ground"
    geoid: Name | None = None
    # A controller's file; "" for none, whatever the folder holds.
    calibration: str | None = None
    geoid_height: Annotated[Number, Field(ge=-120, le=120)] = 0.0
    control: str | None = None
    benchmarks: str | None = None
    design: str | Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    design_is_far: FarDesign | None = None
    norms: str | None = None

    @property
    def design_files(self) -> tuple[str, ...]:
        """The paths or wildcards that `design` gives."""
        return (self.design,) if isinstance(self.design, str) else self.design or ()

    @model_validator(mode="after")
    def _grid_is_named(self) -> Self:
        if self.crs is None and (self.coordinates == "grid" or self.datum_operation):
            raise ValueError('a map grid is needed; add its code, such as crs = "EPSG:5563"')
        return self


class OccupationSettings(Section):
    plan_tolerance: Positive = 0.020
    height_tolerance: Positive = 0.040


class CalibrationSettings(Section):
    method: Method = "rigid"
    rotation: Annotated[Number, Field(ge=-360, le=360)] | None = None
    heights: HeightMethod = "auto"
    height_control: Literal["all", "benchmarks", "control"] = "all"
    sigma: Positive = 0.005
    sigma_height: Positive | None = None
    tolerance: Positive | None = None
    height_tolerance: Positive | None = None
    length_tolerance: Positive | None = None
    max_predicted_error: Positive | None = None
    max_predicted_height_error: Positive | None = None
    max_scale_ppm: Positive = 2000.0
    keep_outliers: bool = False
    refit: bool = False
    off_in_plan: tuple[Name, ...] = ()
    off_in_height: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _rotation_leaves_a_shift(self) -> Self:
        if self.rotation is not None and self.method != "rigid":
            raise ValueError("a stated rotation leaves only a shift to fit; remove method")
        return self


class StreamSettings(Section):
    radius: Positive = 0.030
    min_seconds: NonNegative = 10.0


class Window(Section):
    """A stretch of an epoch stream, in UTC, that is one point's occupation."""

    name: Name
    start: datetime | time
    end: datetime | time
    file: str | None = None

    @model_validator(mode="after")
    def _ends_alike(self) -> Self:
        if type(self.start) is not type(self.end):
            raise ValueError("give start and end both with a date, or both without")
        return self


class TotalStationSettings(Section):
    """Angles are in arc seconds."""

    angle_sigma: Positive = 3.0
    distance_sigma: Positive = 0.002
    distance_ppm: NonNegative = 2.0
    centring_sigma: NonNegative = 0.001
    refraction: Number = 0.13
    max_collimation: Positive = 30.0
    max_index_error: Positive = 30.0
    max_scatter: Positive = 15.0
    backsight_tolerance: Positive = 0.020
    traverse_class: Name = "rank-2"


class AdjustmentSettings(Section):
    enabled: bool = True
    reject: bool = True
    control: Literal["fixed", "weighted"] = "fixed"
    level_class: Name = "III"


class StaticSettings(Section):
    mask: Annotated[NonNegative, Field(le=60)] = 15.0
    systems: Annotated[str, Field(pattern="^[GRECJ]+$")] = "GRECJ"


class Benchmark(Section):
    name: Name
    height: Number


class BaseLine(Section):
    start: Name
    end: Name
    structure: str = ""


class MeasureSettings(Section):
    lines: tuple[tuple[Name, Name], ...] = ()
    angles: tuple[tuple[Name, Name, Name], ...] = ()
    tolerance: Positive | None = None


class ReportSettings(Section):
    language: Literal["en", "uk"] = "en"
    angles: Literal["dms", "gon"] = "dms"


class HistorySettings(Section):
    keep_runs: Annotated[Count, Field(ge=1, le=1_000_000)] = 30


class Selection(Section):
    """The records that a correction applies to: those that match every key given."""

    file: str | None = None
    name: Name | None = None
    line: Count | None = None
    lines: tuple[Count, Count] | None = None
    reason: str = ""

    @model_validator(mode="after")
    def _selects_something(self) -> Self:
        if self.file is None and self.name is None:
            raise ValueError("say which records are meant, with name, file or both")
        if self.file is None and self.line_range is not None:
            raise ValueError("a line number needs its file; add file")
        if self.line is not None and self.lines is not None:
            raise ValueError("give line or lines, not both")
        return self

    @property
    def line_range(self) -> tuple[int, int] | None:
        return self.lines if self.line is None else (self.line, self.line)


class Rename(Selection):
    to: Name


class PoleCorrection(Selection):
    height: Annotated[NonNegative, Field(le=30)]


class InstrumentHeight(Selection):
    """`name` is the station's."""

    height: Annotated[NonNegative, Field(le=30)]


class PrismConstant(Selection):
    """Metres to add to each distance as its file stores it."""

    constant: Number

    @field_validator("constant")
    @classmethod
    def _in_metres(cls, constant: float) -> float:
        if abs(constant) > 0.2:
            raise ValueError(
                f"{constant:g} m is too large for a prism constant; if it is in millimetres, "
                f"write {constant / 1000:g}"
            )
        return constant


class BaseRule(Selection):
    """`name` and `line` are those of the base's own record."""

    position: BasePosition


class JobSettings(Section):
    site: SiteSettings = SiteSettings()
    input: FileSettings = FileSettings()
    files: dict[str, FileSettings] = {}
    quality: QualitySettings = QualitySettings()
    occupations: OccupationSettings = OccupationSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    measure: MeasureSettings = MeasureSettings()
    streams: StreamSettings = StreamSettings()
    window: tuple[Window, ...] = ()
    total_station: TotalStationSettings = TotalStationSettings()
    adjustment: AdjustmentSettings = AdjustmentSettings()
    static: StaticSettings = StaticSettings()
    base: tuple[BaseRule, ...] = ()
    benchmark: tuple[Benchmark, ...] = ()
    base_line: tuple[BaseLine, ...] = ()
    axes: tuple[Axes, ...] = ()
    construction_grid: tuple[ConstructionGrid, ...] = ()
    alignment: tuple[Alignment, ...] = ()
    grade: tuple[Grade, ...] = ()
    surface: SurfaceSettings = SurfaceSettings()
    stakeout: StakeoutSettings = StakeoutSettings()
    verticality: VerticalitySettings = VerticalitySettings()
    report: ReportSettings = ReportSettings()
    history: HistorySettings = HistorySettings()
    exclude: tuple[Selection, ...] = ()
    rename: tuple[Rename, ...] = ()
    pole: tuple[PoleCorrection, ...] = ()
    instrument_height: tuple[InstrumentHeight, ...] = ()
    prism_constant: tuple[PrismConstant, ...] = ()

    @model_validator(mode="after")
    def _grid_is_named(self) -> Self:
        if self.stakeout.coordinates == "grid" and self.site.crs is None:
            raise ValueError('[stakeout] coordinates = "grid" needs a map grid; add [site] crs')
        return self

    def for_file(self, path: str) -> FileSettings:
        """[input], overridden by each [files] table that matches, in the order written.

        Those of a file's zip come before its own.
        """
        merged = self.input
        for name in names_of(path):
            for pattern, settings in self.files.items():
                if name_matches(name, pattern):
                    merged = merged.model_copy(update=settings.model_dump(exclude_unset=True))
        return merged
