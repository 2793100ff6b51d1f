"""The whole job, from top to bottom."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pipeline.calibration.accepting import freeze, use_accepted
from pipeline.calibration.calibrate import calibrate, place_marks
from pipeline.design.points import complete_design, with_base_lines
from pipeline.export.job_files import failure_files, job_files
from pipeline.gnss.rtk.occupations import reduce_occupations
from pipeline.gnss.rtk.screen import screen
from pipeline.gnss.static.points import static_points
from pipeline.gnss.static.sessions import pair_sessions
from pipeline.intake.corrections import apply_corrections
from pipeline.intake.ingest import FileReading, ingest
from pipeline.job.accuracy_model import load_model
from pipeline.job.cache import ParseCache
from pipeline.job.calibration_file import load_accepted
from pipeline.job.norms import load_norms
from pipeline.job.progress import Progress, no_progress
from pipeline.job.reading import read_folder
from pipeline.job.settings_file import load_settings
from pipeline.report.outcome import Outcome
from pipeline.setting_out.as_staked import check_staked
from pipeline.setting_out.job_sheets import plan_sheets
from pipeline.setting_out.lines_and_angles import measure
from pipeline.setting_out.stake_out import settle_design, stake_out
from pipeline.setting_out.tolerance import Tolerance
from pipeline.terrestrial.survey import reduce_stations
from schemas.accepted import AcceptedCalibration
from schemas.accuracy import PUBLISHED_MODEL, AccuracyModel
from schemas.norms import Norms
from schemas.problems import Problem, SettingsError
from schemas.results import RunResult
from schemas.settings import JobSettings
from schemas.tables import GNSS


@dataclass(frozen=True)
class Computed:
    """`files` are the bytes of out/. `result` is the error if a wrong setting stopped the run."""

    result: RunResult | SettingsError
    files: dict[str, bytes]
    settings: JobSettings


def compute_job(folder: Path, state: Path, notices: list[Problem], progress: Progress) -> Computed:
    settings = JobSettings()
    try:
        settings = load_settings(folder)
        outcome = _read_and_process(folder, state, settings, load_accepted(folder), progress)
    except SettingsError as failure:
        # The earlier results no longer follow from the folder, so they must not stand.
        return Computed(failure, failure_files(failure.problem, settings), settings)
    progress("Writing results", 0.8)
    return Computed(*job_files(outcome, notices), settings)


def fresh_calibration(folder: Path, state: Path, now: datetime) -> AcceptedCalibration:
    outcome = _read_and_process(folder, state, load_settings(folder), None, no_progress)
    return freeze(outcome.calibrated, GNSS.join([outcome.screened.kept, outcome.static.gnss]), now)


def _read_and_process(
    folder: Path,
    state: Path,
    settings: JobSettings,
    accepted: AcceptedCalibration | None,
    progress: Progress,
) -> Outcome:
    norms = load_norms(folder / settings.site.norms if settings.site.norms else None)
    readings = read_folder(
        folder, settings, lambda step, done: progress(step, 0.6 * done), ParseCache(state / "cache")
    )
    progress("Computing", 0.6)
    return process(readings, settings, norms, accepted, load_model(folder, settings.quality.model))


def process(
    readings: Sequence[FileReading],
    settings: JobSettings,
    norms: Norms,
    accepted: AcceptedCalibration | None = None,
    model: AccuracyModel = PUBLISHED_MODEL,
    *,
    as_instrument: bool = False,
) -> Outcome:
    settings, tolerance = with_base_lines(settings), Tolerance.of(settings.stakeout, norms)
    inputs = ingest(readings, settings)
    settings = inputs.settings
    observed = apply_corrections(inputs, settings)
    screened = screen(observed.gnss, observed.vectors, settings.quality, model)
    sessions = pair_sessions(
        inputs.field, observed.control.names if observed.control else [], settings
    )
    static = static_points(sessions, screened.kept, observed.control is not None, norms)
    gnss = GNSS.join([screened.kept, static.gnss]) if len(static.gnss) else screened.kept
    reduced = reduce_occupations(gnss, settings.occupations)
    calibrated = (
        use_accepted(accepted, gnss, observed.control, settings)
        if accepted
        else calibrate(
            reduced.marks,
            gnss,
            observed.control,
            settings,
            observed.rests_on_gnss or not gnss.empty,
        )
    )
    marks, placing = place_marks(reduced.marks, calibrated)
    design, settling = settle_design(observed.design, calibrated, marks)
    design, completing = complete_design(design, settings)
    surveyed = reduce_stations(
        observed, gnss, marks, calibrated, design, settings, norms, as_instrument
    )
    measured = measure(surveyed.marks, screened.kept, calibrated, design, settings)
    staked = stake_out(design, calibrated, surveyed.marks, settings)
    planned = plan_sheets(
        staked.points, staked.control, surveyed.marks, calibrated, settings, tolerance
    )
    checked = check_staked(
        design if staked.points is not None else None,
        gnss,
        surveyed,
        calibrated,
        settings,
        tolerance,
    )
    return Outcome(
        settings,
        inputs,
        observed,
        screened,
        static,
        reduced,
        calibrated,
        design,
        surveyed,
        measured,
        staked,
        planned,
        checked,
        [*settling, *completing, *placing],
    )
