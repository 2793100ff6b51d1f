"""Results as they are published: metres, decimal degrees, and None for a missing value."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from schemas.list_reading import ListReading
from schemas.problems import Problem, Status, exit_code_of
from schemas.verdicts import NOT_JUDGED, Verdict

RESULT_SCHEMA = 1

# The maths marks a missing value with NaN, which JSON does not have.
Measured = Annotated[
    float | None,
    AfterValidator(lambda value: value if value is None or math.isfinite(value) else None),
]


class Result(BaseModel):
    model_config = ConfigDict(frozen=True, populate_by_name=True, defer_build=True)

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True)


class FileResult(Result):
    path: str
    sha256: str | None
    format: str | None = None
    status: Literal["read", "skipped", "failed"]
    role: Literal["control", "design", "field", "calibration"] | None = None
    dialect: str | None = None
    encoding: str | None = None
    records: int = 0
    lists: tuple[ListReading, ...] = ()


class Residual(Result):
    """Measured minus given, along the axes of the given coordinates."""

    name: str
    north: Measured
    east: Measured
    horizontal: Measured
    # How far the point is missed by the fit to all the other used points.
    leave_one_out: Measured = None
    used: bool
    reason: str | None = None


class HeightResidual(Result):
    name: str
    height: Measured
    leave_one_out: Measured = None
    used: bool
    reason: str | None = None


class LengthCheck(Result):
    start: str = Field(serialization_alias="from", validation_alias="from")
    end: str = Field(serialization_alias="to", validation_alias="to")
    given: float
    measured: float
    difference: float
    limit: float


class MethodSummary(Result):
    method: str
    rms: float
    largest_residual: float
    scale: float


class HeightResult(Result):
    """site height = measured height + shift + slopes x offsets from `centre`."""

    method: str
    shift: float
    slope_north: float
    slope_east: float
    centre: tuple[float, float]
    sigma: float
    tolerance: float
    rms: float
    used: list[str]
    rejected: list[str]
    residuals: list[HeightResidual]
    # How many slopes were fitted: one where the control lies along a line.
    slopes: int | None = None

    @property
    def slope_count(self) -> int:
        return 2 * (self.method == "plane") if self.slopes is None else self.slopes


class DatumResult(Result):
    crs: str
    name: str
    operation: str
    # None where PROJ does not know it.
    accuracy: float | None
    pipeline: str
    geoid: str | None = None
    grid_to_ground_ppm: float
    # Grid files that PROJ lacks, with which it would have a better operation.
    missing_grids: list[str] = []


class DistortionResult(Result):
    """dS/S, a map-grid length less the ground's, over the ground's, at the site; and its parts.

    `longest_length` is that whose dS reaches `tolerance`, or None if no length's does.
    """

    ppm: float
    projection_ppm: float
    height_ppm: float
    ellipsoid_height: float
    tolerance: float
    longest_length: Measured


class PlaneResult(Result):
    latitude: float
    longitude: float
    ellipsoid_height: float


class DriftCheck(Result):
    """A control point as measured since the calibration was accepted, less its coordinates."""

    name: str
    north: Measured
    east: Measured
    horizontal: Measured
    height: Measured
    passed: bool
    file: str
    line: int
    verdict: Verdict = NOT_JUDGED


class FileComparison(Result):
    """The most that a file's calibration differs from the one in use, over the control."""

    file: str
    horizontal: Measured
    height: Measured


class CalibrationResult(Result):
    """target = origin + scale * exp(i * rotation) * (north + i * east); exactly, `matrix`."""

    method: str
    passed: bool
    rms: Measured = None
    used: list[str] = []
    rejected: list[str] = []
    origin: tuple[float, float] | None = None
    rotation: float | None = None
    scale: float | None = None
    matrix: list[list[float]] | None = None
    sigma: float | None = None
    tolerance: float | None = None
    weakest: str | None = None
    free_scale_ppm: Measured = None
    free_scale_sd_ppm: Measured = None
    largest_predicted_error: Measured = None
    residuals: list[Residual] = []
    lengths: list[LengthCheck] = []
    methods: list[MethodSummary] = []
    heights: HeightResult | None = None
    plane: PlaneResult | None = None
    # When it was frozen, and the checks on it since.
    accepted: str | None = None
    checks: list[DriftCheck] = []
    largest_predicted_height_error: Measured = None
    # The controller's file that it came from, and how the folder's other calibrations differ.
    file: str | None = None
    compared: list[FileComparison] = []


BaseStanding = Literal["reference", "agrees", "not checked", "shifted", "in doubt", "withheld"]


class BaseResult(Result):
    """The shots of one file and day from one base, and the shift that was added to them.

    The position is the base's mark as recorded. `marks` are those that it was judged by.
    """

    file: str
    line: int | None
    date: str | None
    name: str | None
    kind: Literal["own", "network", "unknown"]
    latitude: Measured
    longitude: Measured
    ellipsoid_height: Measured
    records: int
    plan: BaseStanding
    height: BaseStanding
    shift_north: Measured
    shift_east: Measured
    shift_height: Measured
    sd_plan: float
    sd_height: float
    marks: list[str]


ControlStanding = Literal["checked", "not checked", "not measured", "in doubt", "rejected"]


class ControlResult(Result):
    """A control point's standing in plan and in height; None for a part that is not listed."""

    name: str
    plan: ControlStanding | None
    height: ControlStanding | None
    plan_measured_by: list[str]
    height_measured_by: list[str]
    plan_rejected_by: list[str]
    height_rejected_by: list[str]
    # As the point is listed.
    north: float | None = None
    east: float | None = None
    listed_height: float | None = None


class GeocentricResidual(Result):
    name: str
    x: float
    y: float
    z: float
    length: float
    leave_one_out: Measured
    used: bool


class GeocentricResult(Result):
    """target = origin + matrix @ source; `rotation` is about X, Y and Z, by position vector."""

    method: Literal["seven"] = "seven"
    passed: bool
    origin: list[float]
    rotation: list[float]
    scale: float
    matrix: list[list[float]]
    rms: float
    used: list[str]
    rejected: list[str]
    residuals: list[GeocentricResidual]


class ScreeningResult(Result):
    profile: str
    limits: dict[str, float]
    records: int
    kept: int
    # Records that broke each limit; one record can break several.
    failed: dict[str, int]
    # Kept records whose file does not give the value that a limit tests.
    unknown: dict[str, int]


class TraverseResult(Result):
    """`relative` is T in 1:T, and `meets` is the best class whose limits are met."""

    stations: list[str]
    length: float
    angles: int
    angular_misclosure: Measured
    angular_limit: float
    linear_misclosure: float
    height_misclosure: Measured
    relative: Measured
    relative_limit: float
    meets: str | None
    passed: bool


class TotalStationResult(Result):
    """The RMS figures are of total station less GNSS."""

    setups: int
    placed: int
    shots: int
    traverses: list[TraverseResult]
    line_rms: Measured
    angle_rms: Measured


class StaticLine(Result):
    """A baseline from RINEX: geocentric, from mark to mark."""

    start: str = Field(serialization_alias="from", validation_alias="from")
    end: str = Field(serialization_alias="to", validation_alias="to")
    status: Literal["fixed", "float", "refused"]
    dx: Measured
    dy: Measured
    dz: Measured
    slope: Measured
    error: Measured
    ratio: Measured


class AdjustmentResult(Result):
    """`weakest_side` is its two ends, and T in 1:T."""

    points: int
    observations: int
    degrees_of_freedom: int
    sigma0_ratio: Measured
    passed: bool
    rejected: list[str]
    weakest_side: tuple[str, str, float] | None
    # Of the global test. `passed` is true only for "pass".
    verdict: Verdict = NOT_JUDGED


class StakeoutResult(Result):
    verdict: Literal["issued", "withheld", "no design"]
    points: int = 0
    # What gnss.csv holds for; None if there is none, or its accepted calibration does not say.
    base: str | None = None
    datum: str | None = None


class DesignChangesResult(Result):
    """Against the latest run that issued another design."""

    since_run: int
    added: list[str]
    removed: list[str]
    moved: list[str]
    moved_and_staked: list[str]


class MoveResult(Result):
    """The largest moves in plan and in height. `points` counts those that moved over 2 mm."""

    since_run: int
    points: int
    horizontal: float
    height: float
    furthest: str | None


class ChangesResult(Result):
    """Against the latest run on other files. `issued` is against the latest that issued any."""

    since_run: int
    added: list[str]
    changed: list[str]
    removed: list[str]
    # By each file's new name, its old one.
    renamed: dict[str, str]
    settings: list[str]
    points_added: int
    points_removed: int
    measured: MoveResult
    issued: MoveResult | None


class ColumnsResult(Result):
    """The columns that were measured at foot and top. Each one's lean is in verticality.csv."""

    measured: int
    failed: list[str]
    not_judged: list[str]
    largest_lean: float


class AsStakedResult(Result):
    staked: int
    failed: list[str]
    failed_figures: int
    not_staked: int
    # None where the pegs were only levelled.
    largest_deviation: float | None
    not_judged: list[str] = []
    columns: ColumnsResult | None = None


class RunResult(Result):
    """What `setout run` found; also `out/result.json`."""

    schema_version: int = Field(
        default=RESULT_SCHEMA, serialization_alias="schema", validation_alias="schema"
    )
    version: str
    status: Status
    stakeout: StakeoutResult
    files: list[FileResult]
    screening: ScreeningResult
    points: int
    datum: DatumResult | None
    calibration: CalibrationResult | None
    total_station: TotalStationResult | None
    baselines: list[StaticLine] = []
    adjustment: AdjustmentResult | None = None
    as_staked: AsStakedResult | None
    control: list[ControlResult] = []
    bases: list[BaseResult] = []
    grid_distortion: DistortionResult | None = None
    design_changes: DesignChangesResult | None = None
    changes: ChangesResult | None = None
    outputs: list[str]
    problems: list[Problem]

    def exit_code(self, strict: bool = False) -> int:
        return exit_code_of(self.status, strict)


class JobSummary(Result):
    """One job of `setout batch` or `watch`. `stakeout` is None if it could not be run."""

    job: str
    out: str
    status: Status
    stakeout: str | None = None
    run: int | None = None
    unchanged: bool = False
    problems: list[Problem]
