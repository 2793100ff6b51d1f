"""Everything that a job's stages found, ready to be written."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pipeline.calibration.calibrate import Calibrated
from pipeline.gnss.rtk.occupations import Reduced
from pipeline.gnss.rtk.screen import Screened
from pipeline.gnss.static.points import Static
from pipeline.intake.corrections import Observations
from pipeline.intake.ingest import Inputs
from pipeline.setting_out.as_staked import Checked
from pipeline.setting_out.job_sheets import Planned
from pipeline.setting_out.lines_and_angles import Measured
from pipeline.setting_out.stake_out import StakeOut
from pipeline.site.point_list import PointList
from pipeline.terrestrial.survey import Surveyed
from pipeline.version import __version__
from schemas.problems import Problem, error, has_errors, most_serious_first, status_of
from schemas.rejections import in_file_order, unreadable_records
from schemas.results import RunResult, StaticLine
from schemas.settings import JobSettings
from schemas.tables import rows_of


@dataclass(frozen=True, eq=False)
class Outcome:
    settings: JobSettings
    inputs: Inputs
    observed: Observations
    screened: Screened
    static: Static
    reduced: Reduced
    calibrated: Calibrated
    design: PointList | None
    surveyed: Surveyed
    measured: Measured
    staked: StakeOut
    planned: Planned
    checked: Checked
    other_problems: list[Problem]

    @property
    def marks(self) -> pd.DataFrame:
        return self.surveyed.marks

    @property
    def problems(self) -> list[Problem]:
        """The stages that decide the verdict come first."""
        return [
            *self.calibrated.problems,
            *self.inputs.problems,
            *self.other_problems,
            *self.staked.problems,
            *self.checked.problems,
            *self.planned.problems,
            *self.surveyed.problems,
            *self.measured.problems,
            *self.static.problems,
            *self.reduced.problems,
            *self.screened.problems,
            *self.observed.problems,
        ]

    @cached_property
    def rejected(self) -> pd.DataFrame:
        stages = (self.observed, self.screened, self.static.paired, self.reduced, self.surveyed)
        return in_file_order(
            [unreadable_records(self.inputs.problems), *(stage.rejected for stage in stages)]
        )

    def result(self, outputs: list[str], export_problems: list[Problem]) -> RunResult:
        problems = [*self.problems, *export_problems]
        is_empty = self.marks.empty and self.observed.levels.empty
        # An accepted calibration issues files when the field files have been archived away.
        is_archived = (
            self.staked.points is not None and self.calibrated.frame and not self.inputs.field
        )
        if is_empty and not is_archived and not has_errors(problems):
            problems = [*problems, self._nothing_measured()]
        calibration = self.calibrated.result
        if calibration is not None and self.staked.points is not None:
            worst = float(self.staked.points["predicted_error"].max())
            calibration = calibration.model_copy(update={"largest_predicted_error": worst})
        return RunResult(
            version=__version__,
            status=status_of(problems),
            stakeout=self.staked.result,
            files=self.inputs.files,
            screening=self.screened.result,
            points=len(self.marks),
            datum=self.calibrated.datum,
            calibration=calibration,
            total_station=self.surveyed.result,
            adjustment=self.surveyed.adjusted.result,
            baselines=[StaticLine.model_validate(row) for row in rows_of(self.static.lines)],
            as_staked=self.checked.result,
            outputs=outputs,
            problems=most_serious_first(problems),
        )

    def _nothing_measured(self) -> Problem:
        if not self.inputs.field:
            return error(
                "no_field_data", "The folder holds no field file. Copy the day's raw files into it."
            )
        if len(self.static.paired.sessions):
            return error(
                "no_points",
                "No baseline was fixed, so there are no points. The other messages say what is "
                "missing.",
            )
        return error(
            "no_points", "No measurement was usable, so there are no points. See rejected.csv."
        )
