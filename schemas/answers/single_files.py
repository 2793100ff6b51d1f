"""The answers of `read`, `convert` and `fit`."""

from pathlib import Path

from schemas.answers import records
from schemas.answers.base import Answer, NotInJson, Record, Rows
from schemas.controller_calibration import ControllerCalibration
from schemas.drawing_layer import DrawingLayer
from schemas.list_reading import ListReading
from schemas.results import CalibrationResult, GeocentricResult


class AlignmentRecord(Record):
    """`flaw` says why it cannot be used, and then it has no chainage or length."""

    name: str
    line: int | None
    start_chainage: float | None
    length: float | None
    elements: int
    profiles: list[str]
    flaw: str | None


class ReadAnswer(Answer):
    """Every record in file order, repeats and deleted points included."""

    file: str
    format: str
    dialect: str | None
    encoding: str | None
    gnss: Rows[records.GnssRecord]
    bases: Rows[records.BaseRecord]
    vectors: Rows[records.VectorRecord]
    points: Rows[records.PointRecord]
    setups: Rows[records.SetupRecord]
    shots: Rows[records.ShotRecord]
    levels: Rows[records.LevelRecord]
    level_setups: Rows[records.LevelSetupRecord]
    level_readings: Rows[records.LevelReadingRecord]
    # Outside the main log: superseded records, and resections in notes.
    aside_gnss: Rows[records.GnssRecord]
    aside_shots: Rows[records.ShotRecord]
    rinex: records.RinexSummary | None
    # A controller's coordinate system and site calibration.
    calibration: ControllerCalibration | None = None
    # How each typed table was read.
    lists: tuple[ListReading, ...] = ()
    # What each layer of a drawing yielded.
    layers: tuple[DrawingLayer, ...] = ()
    alignments: tuple[AlignmentRecord, ...] = ()


class ReducedPoint(Record):
    name: str | None
    north: float | None
    east: float | None
    height: float | None
    latitude: float | None
    longitude: float | None
    ellipsoid_height: float | None
    sd_north: float | None
    sd_east: float | None
    sd_height: float | None
    grid_north: float | None
    grid_east: float | None
    height_at: str | None
    occupations: int | None
    records: int | None
    code: str | None
    source: str | None
    file: str | None
    line: int | None
    adjusted: bool


class ConvertAnswer(Answer):
    path: str | None
    points: Rows[ReducedPoint]
    # The converted file; empty if no point could be converted.
    content: NotInJson[bytes]
    # `path`, and beside it the mapping of any names that had to change.
    written: NotInJson[list[Path]]


class PlaneFitAnswer(Answer, CalibrationResult):
    """target = origin + scale * exp(i * rotation) * (north + i * east); exactly, `matrix`."""


class GeocentricFitAnswer(Answer, GeocentricResult):
    """target = origin + matrix @ source; `rotation` is about X, Y and Z, by position vector."""
