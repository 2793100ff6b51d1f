"""A job's total-station setups and levelled lines, from their readings to checked points."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.calibration.calibrated import Calibrated
from pipeline.network.traverses import Traverses
from pipeline.site.control import ControlRegister
from pipeline.site.peg_moves import superseded
from pipeline.site.point_list import PointList
from pipeline.terrestrial.adjusting import rejected_observations
from pipeline.terrestrial.common_miss import with_prisms_named
from pipeline.terrestrial.comparisons import compare, mixed_base_lines, summary
from pipeline.terrestrial.final_placing import FinalPlacing, placed_as_recorded, placed_on_site
from pipeline.terrestrial.known_points import places_of
from pipeline.terrestrial.marks import (
    at_places,
    control_in_use,
    stored_marks,
    with_adjustment,
    with_geodetic,
    with_levelled,
)
from pipeline.terrestrial.missing_heights import missing_heights
from pipeline.terrestrial.observations import StationWork, observe
from pipeline.terrestrial.orientation import Placement
from pipeline.terrestrial.peg_errors import peg_shots
from pipeline.terrestrial.points import Merged, by_last, by_majority
from pipeline.terrestrial.prism import affected
from pipeline.terrestrial.station_table import station_table, untied_files, unused_shots
from pipeline.terrestrial.trial import Adjusted, SiteWork, Trial
from schemas.network import COORDINATES
from schemas.norms import class_named
from schemas.problems import Problem
from schemas.rejections import rejections
from schemas.result_tables import (
    COMPARISONS,
    DETERMINATIONS,
    MARKS,
    PEG_MEASUREMENTS,
    REJECTED,
    STATIONS,
)
from schemas.results import TotalStationResult
from schemas.settings import OccupationSettings
from schemas.tables import floats

Merge = Callable[[pd.DataFrame, OccupationSettings], Merged]


@dataclass(frozen=True, eq=False)
class Surveyed:
    """`marks` are all the job's points, and `single` each total-station determination."""

    marks: pd.DataFrame
    single: pd.DataFrame = field(default_factory=DETERMINATIONS.empty)
    stations: pd.DataFrame = field(default_factory=STATIONS.empty)
    comparisons: pd.DataFrame = field(default_factory=COMPARISONS.empty)
    rejected: pd.DataFrame = field(default_factory=REJECTED.empty)
    # Each placed setup, with the names of its targets.
    sighted: list[tuple[Placement, list[str]]] = field(default_factory=list)
    result: TotalStationResult | None = None
    adjusted: Adjusted = field(default_factory=Adjusted)
    problems: list[Problem] = field(default_factory=list)
    # By total station and by level.
    peg_measurements: pd.DataFrame = field(default_factory=PEG_MEASUREMENTS.empty)
    # The names of columns' tops and feet, which are neither pegs nor ground.
    on_columns: frozenset[str] = frozenset()


def survey(
    job: SiteWork, calibrated: Calibrated, control: ControlRegister, design: PointList | None
) -> tuple[Surveyed, ControlRegister]:
    """The job's points, and the register with what the setups and the adjustment found."""
    class_named(
        job.norms.traverse_classes,
        job.settings.total_station.traverse_class,
        "[total_station] traverse_class",
    )
    fieldwork = job.fieldwork
    has_own_points = not fieldwork.points["file"].isin(fieldwork.gnss["file"].unique()).all()
    if not (
        len(fieldwork.shots) or len(fieldwork.setups) or len(fieldwork.levels) or has_own_points
    ):
        return Surveyed(job.marks), control
    work = observe(fieldwork, job.settings.total_station, job.pegs)
    designed = places_of(design.table) if design and job.settings.base_line else {}
    if control.defines_plan or calibrated.frame is not None:
        placing, control = placed_on_site(job, work, control, designed)
    else:
        placing = placed_as_recorded(
            job, work, control, designed, must_agree=set(job.marks["name"])
        )
        control = control.with_evidence(placing.trial.evidence)
    return _gathered(job, work, placing, calibrated, control, by_majority), control


def survey_as_instrument(
    job: SiteWork, calibrated: Calibrated, control: ControlRegister
) -> tuple[Surveyed, ControlRegister]:
    """As the instrument would have it: a name's last shot counts, and its own stations stand."""
    work = observe(job.fieldwork, job.settings.total_station)
    if control.defines_plan or calibrated.frame is not None:
        placing, control = placed_on_site(job, work, control, {})
    else:
        placing = placed_as_recorded(job, work, control, {}, must_agree=())
    return _gathered(job, work, placing, calibrated, control, by_last), control


def _gathered(
    job: SiteWork,
    work: StationWork,
    placing: FinalPlacing,
    calibrated: Calibrated,
    control: ControlRegister,
    merge: Merge,
) -> Surveyed:
    located = set(placing.trial.single["name"])
    placing, withheld = _without_wrong_prism(placing)
    trial = placing.trial
    placed = trial.placed
    shots = peg_shots(trial, job)
    levelled = trial.adjusted.levelled
    current = replace(trial, single=_at_last_places(trial.single, shots, job.pegs))
    marks, merged = _marks(job, replace(placing, trial=current), calibrated, control, merge)
    traverse_class = job.settings.total_station.traverse_class
    traverses, traverse_problems = Traverses(
        trial.observations, placing.traverse_ends, job.scale
    ).close(job.norms.traverse_table(traverse_class), traverse_class)
    comparisons, comparison_problems = compare(
        placed, job.marks, calibrated.plane, job.instrument, job.pegs
    )
    unused, unused_problems = unused_shots(work, placed, {*marks["name"], *located})
    adjustment = trial.adjusted.adjustment
    problems = [
        *work.problems,
        *placing.problems,
        *trial.problems,
        *unused_problems,
        *missing_heights(work.shots, trial.placements, marks),
        *untied_files(job.fieldwork, placing.stored),
        *merged.problems,
        *traverse_problems,
        *comparison_problems,
        *mixed_base_lines(placed, job.settings.base_line),
    ]
    return Surveyed(
        marks=marks,
        single=trial.single,
        stations=station_table(work, placed, trial.placements),
        comparisons=comparisons,
        rejected=REJECTED.join(
            [
                work.rejected,
                merged.rejected,
                withheld,
                unused,
                _stray_rejections(trial, control),
                rejected_observations(adjustment) if adjustment else REJECTED.empty(),
            ]
        ),
        sighted=[
            (own, placed.sights[number].target.tolist()) for number, own in trial.placements.items()
        ],
        result=summary(placed, len(job.fieldwork.shots), traverses, comparisons),
        adjusted=trial.adjusted,
        peg_measurements=PEG_MEASUREMENTS.join([shots, levelled.pegs] if levelled else [shots]),
        problems=problems if placing.wrong_prism else with_prisms_named(problems, placed),
    )


def _without_wrong_prism(placing: FinalPlacing) -> tuple[FinalPlacing, pd.DataFrame]:
    """The detail may have been shot to another prism than the control, so none of it is issued."""
    prism = placing.wrong_prism
    if prism is None or not prism.is_grave:
        return placing, REJECTED.empty()
    single = placing.trial.single
    is_lost = affected(single, prism) & ~single["name"].isin(list(placing.known))
    trial = replace(placing.trial, single=single[~is_lost].reset_index(drop=True))
    reason = "the distances of its file have a wrong prism constant"
    lost = rejections(single[is_lost], "prism", reason)
    return replace(placing, trial=trial, withheld=frozenset(lost["name"])), lost


def _at_last_places(
    single: pd.DataFrame, shots: pd.DataFrame, pegs: Collection[str]
) -> pd.DataFrame:
    """The determinations less those of a moved peg's earlier places, which are no conflict."""
    shots = shots[shots["name"].isin(pegs)]
    sigma, sigma_height = (
        np.linalg.norm(floats(shots, [part, f"{part}_frame", f"{part}_control"]), axis=1)
        for part in ("sd_plan", "sd_level")
    )
    peg = pd.factorize(shots["name"])[0]
    places = floats(shots, COORDINATES)
    in_plan, in_height = superseded(places, sigma, sigma_height, peg, shots["order"].to_numpy())
    height = single["height"].mask(single.index.isin(shots.index[in_height]))
    return single.assign(height=height).drop(index=shots.index[in_plan])


def _marks(
    job: SiteWork,
    placing: FinalPlacing,
    calibrated: Calibrated,
    control: ControlRegister,
    merge: Merge,
) -> tuple[pd.DataFrame, Merged]:
    trial = placing.trial
    single = trial.single
    of_control = control_in_use(trial.placed, single, placing.known)
    of_control = of_control[~of_control["name"].isin(placing.marks["name"])]
    taken = {*placing.marks["name"], *of_control["name"]}
    merged = merge(single[~single["name"].isin(taken)], job.settings.occupations)
    # What an instrument stored under a control point's name is not that point's place either.
    measured = {*taken, *single["name"], *placing.withheld, *control.untrusted("plan")}
    stored = stored_marks(job.fieldwork.points, placing.stored, measured)
    is_listed = stored["name"].isin(list(placing.known))
    stored = MARKS.join([stored[~is_listed], at_places(stored[is_listed], placing.known)])
    found = with_geodetic(MARKS.join([merged.marks, of_control, stored]), calibrated)
    marks = MARKS.join([placing.marks, found])
    if (adjustment := trial.adjusted.adjustment) is not None:
        held = control if job.settings.adjustment.control == "fixed" else ControlRegister()
        marks = with_adjustment(
            marks,
            adjustment,
            held,
            {*single["name"], *placing.withheld, *trial.adjusted.superseded},
        )
        is_moved = marks["adjusted"] & marks["north"].notna()
        marks = pd.concat(
            [marks[~is_moved], with_geodetic(marks[is_moved], calibrated)]
        ).sort_index()
    if trial.adjusted.levelled is not None:
        marks = with_levelled(marks, trial.adjusted.levelled)
    return marks, merged


def _stray_rejections(trial: Trial, control: ControlRegister) -> pd.DataFrame:
    single = trial.single
    is_stray = np.isin(single["sight"], trial.strays) & single["name"].isin(list(control.places()))
    return rejections(single[is_stray], "name", "it is not at the control point of its name")
