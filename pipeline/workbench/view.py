"""A job as its last run left it, with the workings that the pages show."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pipeline.intake.file_reading import FileReading
from pipeline.intake.named_grid import NamedGrid, named_grid
from pipeline.job.computing import Loaded
from pipeline.job.finding import Snapshot
from pipeline.report.outcome import Outcome
from pipeline.report.report import verdict_of
from pipeline.report.site_drawing import Plan, site_plan
from schemas.problems import Problem
from schemas.results import FileResult, RunResult
from schemas.settings import JobSettings
from schemas.tables import GNSS


@dataclass(frozen=True)
class Worked:
    run: int
    result: RunResult
    outcome: Outcome
    loaded: Loaded


@dataclass(frozen=True, eq=False)
class View:
    """`snapshot` is of the folder just before the run. A run that stopped has a `failure`."""

    folder: Path
    root: Path
    snapshot: Snapshot = ()
    settings: JobSettings = field(default_factory=JobSettings)
    readings: list[FileReading] = field(default_factory=list)
    worked: Worked | None = None
    failure: Problem | None = None
    # Counts a job's views, so that an open page can tell that there is a newer one.
    version: int = 0
    # The lines of the few files that were last looked into.
    lines: dict[str, list[str]] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        return self.worked is None and self.failure is None

    @property
    def verdict(self) -> str:
        """The key of its words."""
        return verdict_of(self.worked.result) if self.worked else "verdict_failed"

    @property
    def problems(self) -> list[Problem]:
        if self.worked:
            return self.worked.result.problems
        return [self.failure] if self.failure else []

    @property
    def files(self) -> list[FileResult]:
        if self.worked:
            return self.worked.result.files
        return [reading.result for reading in self.readings]

    @property
    def paths(self) -> list[str]:
        return [file.path for file in self.files]

    @property
    def calibration_files(self) -> list[str]:
        """The files that hold a controller's calibration of a site."""
        held = {own.result.path: own.data.calibration for own in self.readings if own.data}
        return [path for path, own in held.items() if own and own.is_of_a_site]

    def reading(self, path: str) -> FileReading | None:
        return next((own for own in self.readings if own.result.path == path), None)

    @cached_property
    def place(self) -> tuple[float, float] | None:
        """The site's latitude and longitude in radians, even if a setting stopped the run."""
        shots = GNSS.join(reading.data.gnss for reading in self.readings if reading.data)
        if shots["latitude"].notna().any():
            return float(shots["latitude"].median()), float(shots["longitude"].median())
        plane = self.worked.outcome.calibrated.plane if self.worked else None
        return (plane.latitude, plane.longitude) if plane else None

    @cached_property
    def named_grid(self) -> NamedGrid | None:
        return named_grid([reading.data for reading in self.readings if reading.data])

    @cached_property
    def plan(self) -> Plan | None:
        return site_plan(self.worked.outcome) if self.worked else None
