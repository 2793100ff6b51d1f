"""The whole job, from top to bottom."""

from collections.abc import Sequence

from pipeline.design.points import design_names, resolve_design, with_base_lines
from pipeline.design.surfaces import with_surface
from pipeline.intake.corrections import apply_corrections
from pipeline.intake.file_reading import FileReading
from pipeline.intake.ingest import ingest
from pipeline.intake.pegs import at_last_places, measured_pegs
from pipeline.intake.positioning import SiteFiles, position, unmatched_control
from pipeline.intake.timeline import undated_files
from pipeline.job.surveying import survey_job
from pipeline.report.outcome import Outcome
from pipeline.setting_out.as_staked import check_staked
from pipeline.setting_out.job_sheets import make_sheets
from pipeline.setting_out.lines_and_angles import measure
from pipeline.setting_out.peg_measurements import locate_pegs, with_pegs
from pipeline.setting_out.peg_names import name_forms
from pipeline.setting_out.stake_out import stake_out
from pipeline.setting_out.tolerance import Tolerance
from pipeline.terrestrial.trial import SiteWork
from schemas.norms import Norms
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
    design = with_surface(design, inputs.design_files, settings)
    peg_names = measured_pegs(design, control, fieldwork, gnss, settings)
    gnss = at_last_places(gnss, peg_names, settings)

    # Total stations and levels: placed and adjusted.
    work = SiteWork(fieldwork, gnss.marks, peg_names, calibrated.scale, settings, norms)
    surveyed, control, with_columns = survey_job(work, gnss, control, design)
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
            staked, control, fieldwork, surveyed, calibrated, settings, tolerance, design.alignments
        ),
        tolerance=tolerance,
        checked=with_columns(check_staked(staked, control, pegs, tolerance)),
    )
