"""The whole job, from top to bottom."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from pipeline.calibration.accepting import freeze
from pipeline.design.changes import Issue
from pipeline.design.points import design_names, resolve_design, with_base_lines
from pipeline.design.surfaces import with_surface
from pipeline.export.job_files import failure_files, job_files
from pipeline.geodesy.geoid import Geoid
from pipeline.intake.corrections import apply_corrections
from pipeline.intake.file_reading import FileReading
from pipeline.intake.ingest import ingest
from pipeline.intake.pegs import at_last_places, measured_pegs
from pipeline.intake.positioning import SiteFiles, position, unmatched_control
from pipeline.intake.timeline import undated_files
from pipeline.job.accuracy_model import load_model
from pipeline.job.cache import ParseCache
from pipeline.job.calibration_file import load_accepted
from pipeline.job.norms import load_norms
from pipeline.job.progress import Progress, no_progress
from pipeline.job.reading import read_folder
from pipeline.job.settings_file import load_settings
from pipeline.report.outcome import Outcome
from pipeline.setting_out.as_staked import check_staked
from pipeline.setting_out.job_sheets import make_sheets
from pipeline.setting_out.lines_and_angles import measure
from pipeline.setting_out.peg_measurements import locate_pegs, with_pegs
from pipeline.setting_out.peg_names import name_forms
from pipeline.setting_out.stake_out import stake_out
from pipeline.setting_out.tolerance import Tolerance
from pipeline.terrestrial.survey import survey
from pipeline.terrestrial.trial import SiteWork
from schemas.accepted import AcceptedCalibration
from schemas.norms import Norms
from schemas.problems import Problem, SettingsError
from schemas.results import RunResult
from schemas.settings import JobSettings


def process(
    readings: Sequence[FileReading],
    settings: JobSettings,
    norms: Norms,
    site: SiteFiles,
) -> Outcome:
    """Each step takes what the ones before it found. The control register passes through them."""
    tolerance = Tolerance.of(settings.stakeout, norms)

    # What the folder holds, with the job's corrections.
    inputs = ingest(readings, with_base_lines(settings))
    settings = inputs.settings
    corrected = apply_corrections(inputs, settings)
    fieldwork = corrected.fieldwork

    # GNSS: screened, brought onto one base, meaned and calibrated.
    designed = name_forms(design_names(corrected.design, settings), settings.stakeout).keys()
    gnss, control = position(
        inputs.field, fieldwork, corrected.control, settings, norms, site, designed
    )
    calibrated = gnss.calibrated
    design = resolve_design(corrected.design, control, calibrated, gnss.marks, settings)
    design = with_surface(design, inputs.design_files, inputs.field, settings)
    peg_names = measured_pegs(design, control, fieldwork, gnss, settings)
    gnss = at_last_places(gnss, peg_names, settings)

    # Total stations and levels: placed and adjusted.
    work = SiteWork(fieldwork, gnss.marks, peg_names, calibrated.scale, settings, norms)
    surveyed, control = survey(work, calibrated, control, design.points)
    undated = undated_files([fieldwork.gnss, fieldwork.setups, fieldwork.shots, fieldwork.levels])
    pegs = locate_pegs(design, control, gnss.records, surveyed, calibrated, undated, settings)
    surveyed = with_pegs(surveyed, pegs, calibrated)
    unmatched = unmatched_control(control, fieldwork, gnss, settings)

    # What the crew takes to site, and what they have staked.
    staked = stake_out(
        design.points, control, calibrated, gnss.base, surveyed.marks, unmatched, settings
    )
    return Outcome(
        settings=settings,
        inputs=inputs,
        corrected=corrected,
        gnss=gnss,
        control=control,
        design=design,
        surveyed=surveyed,
        measured=measure(
            surveyed.marks, gnss.bases.records, control, calibrated, design.points, settings
        ),
        staked=staked,
        sheets=make_sheets(
            staked, control, surveyed, calibrated, settings, tolerance, design.alignments
        ),
        tolerance=tolerance,
        checked=check_staked(staked, control, pegs, tolerance),
    )


@dataclass(frozen=True)
class Computed:
    """`files` are the bytes of out/. `result` is the error if a wrong setting stopped the run."""

    result: RunResult | SettingsError
    files: dict[str, bytes]
    settings: JobSettings


def compute_job(
    folder: Path,
    state: Path,
    notices: list[Problem],
    progress: Progress,
    earlier: Sequence[Issue] = (),
) -> Computed:
    settings = JobSettings()
    try:
        settings = load_settings(folder)
        outcome = _read_and_process(folder, state, settings, load_accepted(folder), progress)
    except SettingsError as failure:
        # The earlier results no longer follow from the folder, so they must not stand.
        return Computed(failure, failure_files(failure.problem, settings), settings)
    progress("Writing results", 0.8)
    return Computed(*job_files(replace(outcome, earlier_issues=earlier), notices), settings)


def fresh_calibration(folder: Path, state: Path, now: datetime) -> AcceptedCalibration:
    outcome = _read_and_process(folder, state, load_settings(folder), None, no_progress)
    gnss = outcome.gnss
    return freeze(gnss.calibrated, outcome.control, gnss.control_shots, gnss.bases.base, now)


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
    name = settings.site.geoid
    geoid = Geoid.from_file(folder / name.replace("\\", "/"), name) if name else None
    site = SiteFiles(accepted, load_model(folder, settings.quality.model), geoid)
    return process(readings, settings, norms, site)
