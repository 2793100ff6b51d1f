"""Everything that a job's stages found, ready to be written."""

from dataclasses import dataclass

import pandas as pd

from pipeline.stages.calibrate import Calibrated
from pipeline.stages.ingest import Inputs
from pipeline.stages.measure import Measured
from pipeline.stages.point_lists import PointList
from pipeline.stages.screen import Screened
from pipeline.stages.stake_out import StakeOut
from pipeline.version import __version__
from schemas.problems import Problem, error, has_errors, most_serious_first, status_of
from schemas.results import RunResult
from schemas.settings import JobSettings


@dataclass(frozen=True, eq=False)
class Outcome:
    settings: JobSettings
    inputs: Inputs
    screened: Screened
    marks: pd.DataFrame
    calibrated: Calibrated
    design: PointList | None
    measured: Measured
    staked: StakeOut
    rejected: pd.DataFrame
    problems: list[Problem]

    def result(self, outputs: list[str]) -> RunResult:
        problems = self.problems
        if self.marks.empty and not has_errors(problems):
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
            outputs=outputs,
            problems=most_serious_first(problems),
        )

    def _nothing_measured(self) -> Problem:
        if not self.inputs.field:
            return error(
                "no_field_data", "The folder holds no field file. Copy the day's raw files into it."
            )
        return error(
            "no_points", "No measurement was usable, so there are no points. See rejected.csv."
        )
