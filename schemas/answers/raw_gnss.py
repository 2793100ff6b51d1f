"""The answers of `qc`, `plan` and `baseline`."""

from typing import Literal

from pydantic import Field

from schemas.answers.base import Answer, Findings, NotInJson, Record, Rows
from schemas.answers.records import RinexSummary
from schemas.results import Measured
from schemas.verdicts import Verdict

Vector = tuple[float, float, float]
# A quality profile's limits, by the names that job.toml gives them.
Limits = dict[str, int | float]


class Sky(Record):
    """The satellites above the mask, and their dilutions of precision."""

    satellites: int | float
    gdop: Measured
    pdop: Measured
    hdop: Measured
    vdop: Measured
    tdop: Measured


class ObservedEpoch(Sky):
    gps_time: str
    passed: bool
    verdict: Verdict


class Gap(Record):
    """`missing` counts epochs."""

    from_: str = Field(alias="from")
    to: str
    missing: int


class SinglePoint(Record):
    """The position from code ranges alone, and its distance from the one in the file's header."""

    xyz: Vector
    latitude: float
    longitude: float
    ellipsoid_height: float
    from_header: float | None


class Signal(Record):
    """`completeness` is a fraction, `strength` is in the file's unit, and `multipath` is an RMS."""

    system: str
    signal: str
    observations: int
    completeness: float | None
    slips: int | None
    strength: float | None
    multipath: float | None


class QcAnswer(Answer):
    """`interval` is in seconds, and `passed` counts the epochs that meet the limits."""

    rinex: RinexSummary
    interval: Measured
    completeness: float
    gaps: list[Gap]
    position: SinglePoint | None
    signals: list[Signal]
    limits: Limits
    passed: int
    epochs: Rows[ObservedEpoch]
    # Of each figure on its own, over all the epochs.
    least: NotInJson[Sky]
    median: NotInJson[Sky]
    most: NotInJson[Sky]


class Window(Record):
    """An unbroken time that meets the limits. Its ends are local times, in ISO 8601."""

    from_: str = Field(alias="from")
    to: str
    minutes: int
    least_satellites: int
    worst_pdop: float


class PlannedEpoch(Sky):
    at: str


class LikeEpoch(PlannedEpoch):
    """`separation` is the mean angle from each satellite to the nearest one in the earlier sky."""

    separation: float


class PlanAnswer(Answer):
    timezone: str
    limits: Limits
    windows: list[Window]
    like: Rows[LikeEpoch]
    epochs: Rows[PlannedEpoch]


class StopAnswer(Record):
    """One occupation of a stop-and-go rover, with a baseline's keys. Only a fixed one has a place.

    `gps_time` is its start, and `epochs` counts those that were used. Angles are in degrees.
    """

    name: str
    status: Literal["fixed", "float", "refused"]
    file: str
    line: int
    gps_time: str
    seconds: float
    antenna_height: float | None
    ratio: float | None
    epochs: int | None
    satellites: int | None
    phase_rms: float | None
    vector: Vector | None
    length: float | None
    covariance: tuple[Vector, Vector, Vector] | None
    local: Vector | None = None
    sd_local: Vector | None = None
    latitude: float | None = None
    longitude: float | None = None
    ellipsoid_height: float | None = None


class BaselineAnswer(Findings):
    """`vector` is geocentric, from mark to mark, and its `covariance` is in square metres.

    `local` is the same in north, east and up at the base. A refused baseline has none of these.
    A stop-and-go rover has them for each of its `stops`, and is fixed if they all are.
    """

    status: Literal["fixed", "float", "refused"]
    ratio: float | None
    epochs: int | None = None
    seconds: float | None = None
    satellites: int | None = None
    slips: int | None = None
    phase_rms: float | None = None
    halves_apart: float | None = None
    ambiguities: int | None = None
    ambiguities_fixed: int | None = None
    vector: Vector | None
    length: float | None
    covariance: tuple[Vector, Vector, Vector] | None
    base: Vector | None = None
    local: Vector | None = None
    sd_local: Vector | None = None
    stops: list[StopAnswer] = []
    # The base's, then the rover's.
    markers: NotInJson[tuple[str, str]]
    antenna_heights: NotInJson[tuple[float, float]]
