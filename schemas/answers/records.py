"""A field file's records as `read` gives them: one class for each table of `schemas.tables`."""

from pydantic import Field

from schemas.answers.base import Record


class _Logged(Record):
    line: int | None


class _Timed(Record):
    """`time` is UTC in ISO 8601, and `clock` is the instrument's own, as it was written.

    `local_time` is what that clock showed, in seconds since 1970 and in no known zone.
    """

    time: str | None
    clock: str | None
    local_time: str | None


class _Stored(Record):
    """The coordinates that the instrument itself computed."""

    controller_north: float | None
    controller_east: float | None
    controller_height: float | None


class GnssRecord(_Logged, _Timed, _Stored):
    """`height_at` says whether `ellipsoid_height` is of the mark or of the antenna."""

    name: str | None
    latitude: float | None
    longitude: float | None
    ellipsoid_height: float | None
    height_at: str | None
    recorded_height: float | None
    entered_pole_height: float | None
    pole_height: float | None
    hrms: float | None
    vrms: float | None
    satellites: int | float | None
    hdop: float | None
    vdop: float | None
    pdop: float | None
    age: float | None
    epochs: int | float | None
    fixed_epochs: int | float | None
    status: str | None
    base_line: int | None
    code: str | None
    deleted: bool
    flaw: str | None
    tilt_north: float | None
    tilt_east: float | None
    tilt_up: float | None
    fix_code: str | None


class BaseRecord(_Logged, _Stored):
    name: str | None
    latitude: float | None
    longitude: float | None
    ellipsoid_height: float | None
    recorded_height: float | None
    pole_height: float | None
    kind: str | None


class VectorRecord(_Logged):
    """Geocentric, from the base's phase centre to the rover's; covariances in square metres."""

    base: str | None
    name: str | None
    dx: float | None
    dy: float | None
    dz: float | None
    xx: float | None
    yy: float | None
    zz: float | None
    xy: float | None
    xz: float | None
    yz: float | None
    base_line: int | None
    position_line: int | None
    deleted: bool


class PointRecord(_Logged):
    name: str | None
    north: float | None
    east: float | None
    height: float | None
    code: str | None
    deleted: bool


class SetupRecord(_Logged, _Timed):
    name: str | None
    setup: int | None
    instrument_height: float | None
    north: float | None
    east: float | None
    height: float | None
    backsight: str | None
    backsight_circle: float | None
    backsight_north: float | None
    backsight_east: float | None
    orientation: float | None
    scale: float | None
    collimation: float | None


class ShotRecord(_Logged, _Timed, _Stored):
    """As read: face 2 is not folded, and a zero distance means that none was measured."""

    station: str | None
    target: str | None
    direction: float | None
    zenith: float | None
    slope_distance: float | None
    target_height: float | None
    instrument_height: float | None
    direction_face2: float | None
    horizontal_distance: float | None
    height_difference: float | None
    prism_constant: float | None
    ppm: float | None
    offset_along: float | None
    offset_across: float | None
    kind: str | None
    setup: int | None
    code: str | None
    deleted: bool


class LevelRecord(_Logged, _Timed):
    """A levelled line, from its first point to its last."""

    from_: str | None = Field(alias="from")
    to: str | None
    dh: float | None
    setups: int | None
    length: float | None
    flaw: str | None
    deleted: bool


class LevelSetupRecord(_Logged, _Timed):
    """One set-up of a level, or an intermediate sight. `run` is its line's index in `levels`."""

    from_: str | None = Field(alias="from")
    to: str | None
    dh: float | None
    length: float | None
    height: float | None
    controller_height: float | None
    intermediate: bool
    run: int | None


class LevelReadingRecord(_Logged):
    name: str | None
    kind: str | None
    staff: float | None
    distance: float | None
    deleted: bool


class RinexSummary(Record):
    """Which of the later keys there are depends on `type`: obs, nav, sp3 or antex."""

    type: str
    version: float | None
    epochs: int
    satellites_per_system: dict[str, int]
    satellite_records: int | None = None
    # In GPS time.
    first: str | None = None
    last: str | None = None
    marker: str | None = None
    antenna: str | None = None
    antenna_height: float | None = None
    ephemeris_records: dict[str, int] | None = None
    antennas: int | None = None
    event_marks: int | None = None
