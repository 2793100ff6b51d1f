"""The records of all of a job's files together, corrected and in one order of time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from schemas.controller_calibration import ControllerCalibration
from schemas.tables import GNSS


@dataclass(frozen=True, eq=False)
class Fieldwork:
    """The tables are those of `schemas.tables`, and each observation has its `order` as well.

    `level_setups` also has `run_line`, the line of the file on which its levelled line starts.
    """

    gnss: pd.DataFrame
    bases: pd.DataFrame
    vectors: pd.DataFrame
    setups: pd.DataFrame
    shots: pd.DataFrame
    points: pd.DataFrame
    levels: pd.DataFrame
    level_setups: pd.DataFrame
    # The controllers' calibrations, by file.
    calibrations: Mapping[str, ControllerCalibration] = field(default_factory=dict)
    # False while the folder holds no field file, not even one that could not be read.
    has_begun: bool = True
    # The occupations of stop-and-go RINEX files, as GNSS records with no position yet.
    stops: pd.DataFrame = field(default_factory=GNSS.empty)
    # The same for static sessions. They are listed only if job.toml has a rule that may apply.
    sessions: pd.DataFrame | None = None

    @property
    def rests_on_gnss(self) -> bool:
        """Whether the job needs a calibration.

        One of other instruments alone does not, nor one whose fieldwork is yet to begin.
        """
        has_other = len(self.shots) or len(self.levels) or len(self.points)
        return len(self.gnss) > 0 or (self.has_begun and not has_other)

    @property
    def optical_names(self) -> set[str]:
        """Every point that a total station or a level stood on or sighted."""
        columns = (
            self.shots["target"],
            self.shots["station"],
            self.setups["name"],
            self.setups["backsight"],
            self.levels["from"],
            self.levels["to"],
            self.level_setups["to"],
        )
        return {name for column in columns for name in column.tolist()} - {""}
