"""The whole job, from top to bottom."""

from collections.abc import Sequence
from pathlib import Path

from pipeline.export.job_files import failure_files, job_files
from pipeline.jobs.folder import OUT_FOLDER, read_folder
from pipeline.jobs.norms import load_norms
from pipeline.jobs.publish import publish
from pipeline.jobs.settings import check_folder, load_settings
from pipeline.progress import Progress, no_progress
from pipeline.setting_out.tolerance import Tolerance
from pipeline.stages.calibrate import calibrate, place_marks
from pipeline.stages.check import check_staked
from pipeline.stages.corrections import apply_corrections
from pipeline.stages.design import complete_design, with_base_lines
from pipeline.stages.ingest import FileReading, ingest
from pipeline.stages.measure import measure
from pipeline.stages.occupations import reduce_occupations
from pipeline.stages.outcome import Outcome
from pipeline.stages.plan_sheets import plan_sheets
from pipeline.stages.screen import screen
from pipeline.stages.stake_out import settle_design, stake_out
from pipeline.stages.total_station import reduce_stations
from schemas.norms import Norms
from schemas.problems import SettingsError
from schemas.results import RunResult
from schemas.settings import JobSettings


def run_job(
    folder: str | Path, out: str | Path | None = None, *, progress: Progress = no_progress
) -> RunResult:
    """Process a job folder and write its results to `out`, by default `folder/out`.

    A failed calibration or an unreadable field file is reported in the result. Wrong settings
    raise `SettingsError`, and results that cannot be written raise `InputError`.
    """
    folder, settings = Path(folder), JobSettings()
    out = Path(out) if out is not None else folder / OUT_FOLDER
    check_folder(folder)
    try:
        settings = load_settings(folder)
        norms = load_norms(folder / settings.site.norms if settings.site.norms else None)
        readings = read_folder(folder, settings, lambda step, done: progress(step, 0.6 * done))
        progress("Computing", 0.6)
        outcome = process(readings, settings, norms)
    except SettingsError as failure:
        # The earlier results no longer follow from the folder, so they must not stand.
        publish(out, failure_files(failure.problem, settings))
        raise
    progress("Writing results", 0.8)
    result, files = job_files(outcome)
    publish(out, files)
    return result


def process(
    readings: Sequence[FileReading],
    settings: JobSettings,
    norms: Norms,
    as_instrument: bool = False,
) -> Outcome:
    settings, tolerance = with_base_lines(settings), Tolerance.of(settings.stakeout, norms)
    inputs = ingest(readings, settings)
    observed = apply_corrections(inputs, settings)
    screened = screen(observed.gnss, observed.vectors, settings.quality)
    reduced = reduce_occupations(screened.kept, settings.occupations)
    calibrated = calibrate(
        reduced.marks, screened.kept, observed.control, settings, observed.rests_on_gnss
    )
    marks, placing = place_marks(reduced.marks, calibrated)
    design, settling = settle_design(observed.design, calibrated, marks)
    design, completing = complete_design(design, settings)
    surveyed = reduce_stations(
        observed, screened.kept, marks, calibrated, design, settings, norms, as_instrument
    )
    measured = measure(surveyed.marks, calibrated, design, settings)
    staked = stake_out(design, calibrated, surveyed.marks, settings)
    planned = plan_sheets(
        staked.points, staked.control, surveyed.marks, calibrated, settings, tolerance
    )
    checked = check_staked(
        design if staked.points is not None else None,
        screened.kept,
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
