"""What a calibration leaves for the later steps, however it was made."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.calibration.horizontal import PlanCalibration
from pipeline.geodesy.geoid import Geoid
from pipeline.geodesy.height_fit import HeightErrors
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.frame import SiteFrame
from pipeline.site.scale import TRUE_LENGTHS, scale_of_frame
from schemas.network import Scale
from schemas.problems import Problem
from schemas.results import CalibrationResult, DatumResult
from schemas.tables import Floats


@dataclass(frozen=True, eq=False)
class Calibrated:
    """`frame` is None unless site coordinates may be given for GNSS positions."""

    problems: list[Problem] = field(default_factory=list)
    plane: SitePlane | None = None
    grid: MapGrid | None = None
    datum: DatumResult | None = None
    frame: SiteFrame | None = None
    scale: Scale = TRUE_LENGTHS
    result: CalibrationResult | None = None
    plan: PlanCalibration | None = None
    # Whether the control's X and Y were exchanged; None if it had no such columns.
    swapped_xy: bool | None = None
    # The control as listed and as measured, which the fit was made from.
    pairs: pd.DataFrame | None = None
    geoid: Geoid | None = None
    height_errors: HeightErrors | None = None
    # A controller's file defines the site, whatever it was fitted to.
    is_given: bool = False

    @property
    def can_stake_by_gnss(self) -> bool:
        """Whether control, or a datum operation of survey grade, ties the site to the receiver."""
        is_tied = self.plan is not None or (self.grid is not None and self.grid.is_survey_grade)
        return self.frame is not None and (is_tied or self.is_given)

    def predicted_errors(self, north_east: Floats) -> tuple[Floats, Floats]:
        """The calibration's standard errors of position and of height there, in metres, or NaN."""
        unknown = np.full(len(north_east), np.nan)
        return (
            self.plan.predicted_errors(north_east) if self.plan and self.frame else unknown,
            self.height_errors.at(north_east) if self.height_errors else unknown,
        )

    @property
    def is_on_map_grid(self) -> bool:
        return self.frame is not None and isinstance(self.frame.surface, MapGrid)

    def with_frame(self, frame: SiteFrame) -> "Calibrated":
        assert self.plane is not None
        return replace(self, frame=frame, scale=scale_of_frame(frame, self.plane))

    def with_problems(self, problems: list[Problem]) -> "Calibrated":
        return replace(self, problems=[*self.problems, *problems])
