"""A job's GNSS records, RTK and static, as one calibrated position for each name."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from pipeline.calibration.accepting import thaw
from pipeline.calibration.calibrate import calibrate, without_gnss
from pipeline.calibration.calibrated import Calibrated
from pipeline.calibration.checking import FixedCalibration, check_fixed
from pipeline.calibration.grid_as_site import held_against_map_grids
from pipeline.calibration.locating import located_control
from pipeline.calibration.site_marks import ellipsoidal_only, place_marks
from pipeline.geodesy.geoid import Geoid
from pipeline.gnss.rtk.bases import NO_BASE, Base
from pipeline.gnss.rtk.occupations import Reduced, reduce_occupations
from pipeline.gnss.rtk.one_base import OnOneBase, as_recorded, onto_one_base
from pipeline.gnss.rtk.screen import Screened, screen
from pipeline.gnss.static.findings import Static
from pipeline.intake.calibration_files import chosen_file, use_file, with_comparisons
from pipeline.intake.control import unmatched
from pipeline.intake.named_grid import named_codes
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
    """`records` are those that were kept, on one base. `marks` are their means, on the site if any.

    `base` is the one that gnss.csv holds for, or None where an accepted calibration does not say.
    `control_shots` are the records that an accepted calibration is checked by.
    """

    screened: Screened
    bases: OnOneBase
    base: Base | None
    static: Static
    records: pd.DataFrame
    control_shots: pd.DataFrame
    reduced: Reduced
    calibrated: Calibrated
    marks: pd.DataFrame
    problems: list[Problem]


@dataclass(frozen=True)
class SiteFiles:
    """What a job's own files say of GNSS on its site, beside job.toml."""

    accepted: AcceptedCalibration | None = None
    model: AccuracyModel = PUBLISHED_MODEL
    geoid: Geoid | None = None


NO_SITE_FILES = SiteFiles()


def position(
    files: Sequence[FieldData],
    fieldwork: Fieldwork,
    control: ControlRegister,
    settings: JobSettings,
    norms: Norms,
    site: SiteFiles = NO_SITE_FILES,
    pegs: Collection[str] = (),
) -> tuple[Positioned, ControlRegister]:
    """The GNSS points, and the register with what the calibration found."""
    screened = screen(fieldwork.gnss, fieldwork.vectors, settings.quality, site.model)
    kept = screened.kept
    fixed = fixed_calibration(kept, fieldwork, control, settings, site)
    sessions = None
    moving: list[Problem] = []
    if any(data.rinex is not None for data in files):
        from pipeline.gnss.static.points import anchored_marks, static_points
        from pipeline.gnss.static.rtk_bases import onto_static_marks
        from pipeline.gnss.static.sessions import pair_sessions

        sessions = pair_sessions(files, control.names, settings, fieldwork.sessions)
        # A fixed calibration holds for the base as it was started, right or wrong.
        if len(kept) and fixed is None:
            anchored = anchored_marks(sessions, norms)
            moved = onto_static_marks(kept, fieldwork.bases, anchored, settings.base)
            kept = moved.gnss
            fieldwork = replace(fieldwork, bases=moved.bases)
            moving = moved.problems
    bases = on_one_base(kept, fieldwork, control, settings, site, pegs, fixed)
    static = Static()
    if sessions is not None:
        static = static_points(sessions, bases.records, control.defines_plan, norms)
        if sessions.rovers:
            from pipeline.gnss.stop_and_go.stop_points import with_stops

            static = with_stops(static, fieldwork.stops, files, bases.records, control, settings)
    records, control_shots = bases.records, bases.control_shots
    if len(static.gnss):
        points = static.gnss.assign(order=order_among(records, static.gnss["time"]))
        records = GNSS.join([records, points])
        control_shots = GNSS.join([control_shots, as_recorded(points)])
    reduced = reduce_occupations(records, settings.occupations)
    if fixed is not None:
        calibrated, control = check_fixed(fixed, control_shots, control)
    elif fieldwork.rests_on_gnss or len(records):
        calibrated, control = calibrate(reduced.marks, records, control, settings, site.geoid)
        calibrated = held_against_map_grids(calibrated, settings, named_codes(files))
    else:
        calibrated = without_gnss(control, settings.site, site.geoid)
    calibrated = with_comparisons(calibrated, fieldwork.calibrations, settings)
    marks, placing = place_marks(reduced.marks, calibrated)
    placing += ellipsoidal_only(marks, calibrated, settings.calibration)
    problems = [*moving, *bases.problems, *placing, *static.problems]
    problems += [*reduced.problems, *screened.problems]
    base = None if fixed and fixed.base is None else bases.base
    positioned = Positioned(
        screened, bases, base, static, records, control_shots, reduced, calibrated, marks, problems
    )
    return positioned, control


def fixed_calibration(
    kept: pd.DataFrame,
    fieldwork: Fieldwork,
    control: ControlRegister,
    settings: JobSettings,
    site: SiteFiles,
) -> FixedCalibration | None:
    """The accepted calibration or a controller's, where the job is not to fit its own."""
    files = fieldwork.calibrations
    shot = len(control.places().keys() & set(kept["name"])) if files else 0
    if file := chosen_file(files, shot, site.accepted is not None, settings):
        return use_file(file, files, kept, control, settings, site.geoid)
    return thaw(site.accepted, kept, settings, site.geoid) if site.accepted else None


def on_one_base(
    kept: pd.DataFrame,
    fieldwork: Fieldwork,
    control: ControlRegister,
    settings: JobSettings,
    site: SiteFiles = NO_SITE_FILES,
    pegs: Collection[str] = (),
    fixed: FixedCalibration | None = None,
) -> OnOneBase:
    """Control that only one base shot ties it too, through a calibration from the others."""

    def locate(shots: pd.DataFrame) -> pd.DataFrame:
        if fixed is not None:
            calibrated, register = check_fixed(fixed, as_recorded(shots[:0]), control)
        else:
            marks = reduce_occupations(shots, settings.occupations).marks
            calibrated, register = calibrate(marks, shots, control, settings, site.geoid)
        return located_control(calibrated, register, kept)

    if fixed is not None and not control.defines_plan:
        # With no list, the calibration's own control still ties a base.
        _, control = check_fixed(fixed, as_recorded(kept[:0]), control)
    base = (fixed.base or NO_BASE) if fixed else None
    return onto_one_base(kept, fieldwork.bases, control, pegs, locate, settings, base)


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
