"""Everything that a job's steps found, ready to be written."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.stated_errors import with_calibration_errors
from pipeline.design.changes import Changes, Issue, design_changes
from pipeline.design.points import Design
from pipeline.intake.corrections import Corrected
from pipeline.intake.ingest import Inputs
from pipeline.intake.positioning import Positioned
from pipeline.setting_out.as_staked import Checked
from pipeline.setting_out.cut_and_fill import CutAndFill, cut_and_fill
from pipeline.setting_out.job_sheets import JobSheets
from pipeline.setting_out.lines_and_angles import Measured
from pipeline.setting_out.offsets import measured_offsets
from pipeline.setting_out.stake_out import StakeOut
from pipeline.setting_out.tolerance import Tolerance
from pipeline.site.control import ControlRegister
from pipeline.site.grid_checks import describe_distortion
from pipeline.terrestrial.adjusting import summary
from pipeline.terrestrial.survey import Surveyed
from pipeline.version import __version__
from schemas.fieldwork import Fieldwork
from schemas.problems import (
    Problem,
    error,
    has_errors,
    info,
    listing,
    most_serious_first,
    status_of,
)
from schemas.rejections import in_file_order, unreadable_records
from schemas.results import DistortionResult, RunResult, StaticLine
from schemas.settings import JobSettings
from schemas.tables import rows_of
from schemas.verdicts import PASS


@dataclass(frozen=True, eq=False)
class Outcome:
    """`control` is the register as the last step left it."""

    settings: JobSettings
    inputs: Inputs
    corrected: Corrected
    gnss: Positioned
    control: ControlRegister
    design: Design
    surveyed: Surveyed
    measured: Measured
    staked: StakeOut
    sheets: JobSheets
    checked: Checked
    tolerance: Tolerance
    earlier_issues: Sequence[Issue] = ()

    @cached_property
    def design_changes(self) -> Changes:
        if not self.earlier_issues or self.staked.points is None:
            return Changes()
        pegs = self.checked.points
        marks = self.surveyed.marks
        measured = {*pegs["name"], *marks["name"][marks["source"] != "stored"]}
        measured -= set(self.control.names)
        in_place = set(pegs["name"][pegs["verdict"] == PASS])
        return design_changes(self.staked.points, self.earlier_issues, measured, in_place)

    @property
    def revision(self) -> str:
        """The design's files, each with the start of its checksum."""
        files = [file for file in self.inputs.files if file.role == "design"]
        return listing([f"{file.path} ({(file.sha256 or '')[:7]})" for file in files], 3)

    @cached_property
    def marks(self) -> pd.DataFrame:
        return with_calibration_errors(self.surveyed.marks, self.calibrated)

    @cached_property
    def cut_and_fill(self) -> CutAndFill:
        has_frame = self.calibrated.frame is not None
        marks = self.marks
        if self.surveyed.on_columns:
            marks = marks[~marks["name"].isin(self.surveyed.on_columns)]
        return cut_and_fill(self.design.surface, marks, self.control, has_frame)

    @cached_property
    def offsets(self) -> pd.DataFrame:
        """Where the stake-out is withheld, the design and the survey may not be in one frame."""
        is_issued = self.staked.points is not None
        return measured_offsets(self.marks, self.design.alignments if is_issued else ())

    @property
    def calibrated(self) -> Calibrated:
        return self.gnss.calibrated

    @property
    def fieldwork(self) -> Fieldwork:
        return self.corrected.fieldwork

    @property
    def is_control_unchecked(self) -> bool:
        return not self.fieldwork.has_begun and self.calibrated.result is None

    @property
    def run_id(self) -> str:
        """A short checksum of the files that were read, job.toml among them, and of the version."""
        digests = sorted(file.sha256 or "" for file in self.inputs.files if file.status == "read")
        return hashlib.sha256(" ".join([__version__, *digests]).encode()).hexdigest()[:8]

    @property
    def problems(self) -> list[Problem]:
        """The steps that decide the verdict come first."""
        return [
            *self.calibrated.problems,
            *self.inputs.problems,
            *self.control.problems(),
            *self._unchecked_control(),
            *self.design.problems,
            *self.staked.problems,
            *self.design_changes.problems,
            *self.checked.problems,
            *self.sheets.problems,
            *self.cut_and_fill.problems,
            *self.surveyed.problems,
            *self.measured.problems,
            *self.gnss.problems,
            *self.corrected.problems,
        ]

    @cached_property
    def rejected(self) -> pd.DataFrame:
        gnss = self.gnss
        steps = (
            self.corrected,
            gnss.screened,
            gnss.bases,
            gnss.static.paired,
            gnss.reduced,
            self.surveyed,
        )
        return in_file_order(
            [unreadable_records(self.inputs.problems), *(step.rejected for step in steps)]
        )

    def result(self, outputs: list[str], export_problems: list[Problem]) -> RunResult:
        problems = [*self.problems, *export_problems]
        is_empty = self.marks.empty and self.fieldwork.levels.empty
        # Files are issued before any fieldwork, and after the field files have been archived away.
        needs_none = self.staked.points is not None and not self.inputs.field
        if is_empty and not needs_none and not has_errors(problems):
            problems = [*problems, self._nothing_measured()]
        adjustment = self.surveyed.adjusted.adjustment
        calibration = self.calibrated.result
        if calibration is not None and self.staked.points is not None:
            worst = {
                f"largest_{column}": float(values.max())
                for column in ("predicted_error", "predicted_height_error")
                if len(values := self.staked.points[column].dropna())
            }
            calibration = calibration.model_copy(update=worst)
        return RunResult(
            version=__version__,
            status=status_of(problems),
            stakeout=self.staked.result,
            files=self.inputs.files,
            screening=self.gnss.screened.result,
            points=len(self.marks),
            datum=self.calibrated.datum,
            calibration=calibration,
            total_station=self.surveyed.result,
            adjustment=summary(adjustment) if adjustment else None,
            control=self.control.results(),
            bases=self.gnss.bases.results,
            baselines=[StaticLine.model_validate(row) for row in rows_of(self.gnss.static.lines)],
            as_staked=self.checked.result,
            grid_distortion=self._grid_distortion(),
            design_changes=self.design_changes.result,
            outputs=outputs,
            problems=most_serious_first(problems),
        )

    def _grid_distortion(self) -> DistortionResult | None:
        grid, plane = self.calibrated.grid, self.calibrated.plane
        if grid is None or plane is None:
            return None
        found = describe_distortion(grid, plane, float(self.tolerance.position(np.zeros(1))[0]))
        # A class's limit grows with the length, and may outrun the distortion.
        if (length := found.longest_length) and (
            self.tolerance.position(np.array([length]))[0] > found.tolerance
        ):
            return found.model_copy(update={"longest_length": None})
        return found

    def _unchecked_control(self) -> list[Problem]:
        if self.staked.points is None or not self.is_control_unchecked:
            return []
        message = (
            "The folder holds no field file yet, so nothing has checked the control. At each "
            "setup, make the checks on its sheet before you set out. Then copy the day's raw "
            "files into the folder."
        )
        return [info("control_unchecked", message, self.control.file or None)]

    def _nothing_measured(self) -> Problem:
        if not self.inputs.field:
            return error(
                "no_field_data", "The folder holds no field file. Copy the day's raw files into it."
            )
        if len(self.gnss.static.paired.sessions):
            return error(
                "no_points",
                "No baseline was fixed, so there are no points. The other messages say what is "
                "missing.",
            )
        return error(
            "no_points", "No measurement was usable, so there are no points. See rejected.csv."
        )
