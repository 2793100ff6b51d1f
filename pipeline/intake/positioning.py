"""A job's GNSS records, RTK and static, as one calibrated position for each name."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pipeline.calibration.accepting import use_accepted
from pipeline.calibration.calibrate import Calibrated, calibrate, place_marks, without_gnss
from pipeline.gnss.rtk.occupations import Reduced, reduce_occupations
from pipeline.gnss.rtk.screen import Screened, screen
from pipeline.gnss.static.points import Static, static_points
from pipeline.gnss.static.sessions import pair_sessions
from pipeline.intake.control import unmatched
from pipeline.intake.timeline import order_among
from pipeline.site.control import ControlRegister
from schemas.accepted import AcceptedCalibration
from schemas.accuracy import PUBLISHED_MODEL, AccuracyModel
from schemas.field_data import FieldData
from schemas.fieldwork import Fieldwork
from schemas.norms import Norms
from schemas.problems import Problem
from schemas.settings import JobSettings
from schemas.tables import GNSS


@dataclass(frozen=True, eq=False)
class Positioned:
    """`records` are those that were kept, and `marks` their means, in site coordinates if any."""

    screened: Screened
    static: Static
    records: pd.DataFrame
    reduced: Reduced
    calibrated: Calibrated
    marks: pd.DataFrame
    problems: list[Problem]


def position(
    files: Sequence[FieldData],
    fieldwork: Fieldwork,
    control: ControlRegister,
    settings: JobSettings,
    norms: Norms,
    accepted: AcceptedCalibration | None = None,
    model: AccuracyModel = PUBLISHED_MODEL,
) -> tuple[Positioned, ControlRegister]:
    """The GNSS points, and the register with what the calibration found."""
    screened = screen(fieldwork.gnss, fieldwork.vectors, settings.quality, model)
    sessions = pair_sessions(files, control.names, settings)
    static = static_points(sessions, screened.kept, control.defines_plan, norms)
    records = screened.kept
    if len(static.gnss):
        records = GNSS.join(
            [records, static.gnss.assign(order=order_among(records, static.gnss["time"]))]
        )
    reduced = reduce_occupations(records, settings.occupations)
    if accepted is not None:
        calibrated, control = use_accepted(accepted, records, control, settings)
    elif fieldwork.rests_on_gnss or len(records):
        calibrated, control = calibrate(reduced.marks, records, control, settings)
    else:
        calibrated = without_gnss(control, settings.site)
    marks, placing = place_marks(reduced.marks, calibrated)
    problems = [*placing, *static.problems, *reduced.problems, *screened.problems]
    return Positioned(screened, static, records, reduced, calibrated, marks, problems), control


def unmatched_control(
    control: ControlRegister, fieldwork: Fieldwork, gnss: Positioned, settings: JobSettings
) -> list[Problem]:
    """An error if nothing uses the control. A calibration speaks for itself, passed or failed."""
    if gnss.calibrated.result is not None:
        return []
    observed = {*fieldwork.optical_names, *fieldwork.points["name"], *gnss.records["name"]}
    observed |= set(fieldwork.gnss["name"]) - {""}
    on_sheets = {setup.benchmark for setup in settings.stakeout.level}
    return unmatched(control, observed | on_sheets) if observed else []
