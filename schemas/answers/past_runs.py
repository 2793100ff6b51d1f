"""The four answers of `history`."""

from pydantic import Field, JsonValue

from schemas.answers.base import Answer, Record, Rows


class PastRun(Record):
    """`files` counts its inputs. Its results are kept only if it is `restorable`."""

    run: int
    time: str
    version: str
    status: str
    stakeout: str
    files: int
    restorable: bool


class RunsAnswer(Answer):
    """The oldest first."""

    runs: list[PastRun]


class Issue(Record):
    run: int
    time: str
    path: str


class TraceAnswer(Answer):
    """The runs that issued a file. It is `current` if the latest run is among them."""

    issued: list[Issue]
    current: bool


class RestoreAnswer(Answer):
    run: int
    folder: str
    files: list[str]


class FileChanges(Record):
    added: list[str]
    removed: list[str]
    changed: list[str]


class SettingChange(Record):
    key: str
    from_: JsonValue = Field(alias="from")
    to: JsonValue


class Move(Record):
    """The later place less the earlier."""

    name: str
    north: float | None
    east: float | None
    horizontal: float | None
    height: float | None


class PointChanges(Record):
    added: list[str]
    removed: list[str]
    moved: Rows[Move]


class CalibrationChange(Record):
    """`used` and `rms` are of each run. `shift` is the stake-out's largest move in plan."""

    used: tuple[list[str], list[str]]
    rms: tuple[float | None, float | None]
    shift: float | None
    moved: Rows[Move]


class DiffAnswer(Answer):
    from_: int = Field(alias="from")
    to: int
    files: FileChanges
    settings: list[SettingChange]
    points: PointChanges
    design: PointChanges
    calibration: CalibrationChange


HistoryAnswer = RunsAnswer | DiffAnswer | TraceAnswer | RestoreAnswer
