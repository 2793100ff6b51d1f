"""Where a job's setups finally stand: on its control, or else where the instruments had them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from pipeline.calibration.heights import height_sigma
from pipeline.network.common_constant import CommonConstant
from pipeline.site.control import PARTS, ControlRegister, Evidence, Finding
from pipeline.terrestrial.chain import Placed, base_line_ends
from pipeline.terrestrial.comparisons import against_benchmarks
from pipeline.terrestrial.instrument_heights import find_wrong_heights, with_heights_corrected
from pipeline.terrestrial.known_points import KnownPoint, controller_points, site_points
from pipeline.terrestrial.marks import at_places
from pipeline.terrestrial.observations import StationWork
from pipeline.terrestrial.placing import Placer
from pipeline.terrestrial.prism import (
    find_wrong_prism,
    prism_problem,
    without_constant,
    without_support_for,
)
from pipeline.terrestrial.replay import Replay, against_instrument, without_curvature
from pipeline.terrestrial.station_table import moved_stations
from pipeline.terrestrial.stored_points import StoredPoints, as_stored, tied_to
from pipeline.terrestrial.trial import SiteWork, Trial, as_replayed, on_control
from schemas.problems import Problem, info
from schemas.tables import Floats


@dataclass(frozen=True, eq=False)
class FinalPlacing:
    """The setups as they finally stand, and the points that they stand on."""

    trial: Trial
    stored: StoredPoints
    known: dict[str, KnownPoint]
    traverse_ends: dict[str, Floats]
    marks: pd.DataFrame
    problems: list[Problem]
    wrong_prism: CommonConstant | None = None
    # Measured points that must not come back from the adjustment or a file's own coordinates.
    withheld: frozenset[str] = frozenset()


def placed_on_site(
    job: SiteWork, work: StationWork, control: ControlRegister, design: Mapping[str, Floats]
) -> tuple[FinalPlacing, ControlRegister]:
    """Whenever a control point is found wrong, everything is computed again without it."""
    base_lines = base_line_ends(job.settings.base_line, design)
    earlier: list[Problem] = []
    prism = None
    calibration = job.settings.calibration
    while True:
        known = site_points(job.marks, control, calibration.sigma, height_sigma(calibration))
        stored = tied_to(known, work.setups, job.fieldwork, job.settings).without(
            control.rejected("plan")
        )
        placer = Placer(work.observations, stored, known, job.instrument, job.scale, base_lines)
        trial = on_control(job, placer.run(job.pegs), work.observations, known, control)
        if prism is None and (prism := find_wrong_prism(job, trial, placer, known, control)):
            earlier.append(prism_problem(work, prism))
            if prism.is_likeliest:
                # The control is judged by the distances as they should have been.
                work = without_constant(work, prism)
                continue
        if wrong_heights := find_wrong_heights(job, trial, control):
            earlier += [found.problem for found in wrong_heights]
            work = with_heights_corrected(work, wrong_heights)
            continue
        if prism is not None and prism.rival:
            trial = without_support_for(trial, prism.rival)
        judged = control.with_evidence(trial.evidence)
        if not (wrong := _most_contradicted(control, judged, trial.evidence)):
            break
        control = control.with_evidence(wrong)
        names = {item.name for item in wrong}
        earlier += [problem for problem in trial.problems if problem.point in names]
        job = replace(job, marks=_without_outvoted(job.marks, wrong))
    moved = moved_stations(trial.placed, job.settings.total_station.backsight_tolerance)
    ends = {name: point.place for name, point in known.items()}
    return FinalPlacing(trial, stored, known, ends, job.marks, earlier + moved, prism), judged


def _most_contradicted(
    before: ControlRegister, judged: ControlRegister, evidence: list[Evidence]
) -> list[Evidence]:
    """The findings that reject the worst points. The others may only have suffered from those."""
    for part in PARTS:
        against = [
            item for item in evidence if item.finding is Finding.CONTRADICTS and item.part == part
        ]
        against = [item for item in against if before.standing(item.name, part) != "rejected"]
        votes = {item.name: judged.votes_against(item.name, part) for item in against}
        if (most := max(votes.values(), default=0)) > 0:
            return [
                Evidence(item.name, part, Finding.REJECTS, item.witness)
                for item in against
                if votes[item.name] == most
            ]
    return []


def _without_outvoted(marks: pd.DataFrame, wrong: list[Evidence]) -> pd.DataFrame:
    """GNSS agreed with what is now rejected, so the mark has moved since it was shot."""
    in_plan, in_height = (
        marks["name"].isin([item.name for item in wrong if item.part == part]) for part in PARTS
    )
    return marks.assign(height=marks["height"].mask(in_height))[~in_plan].reset_index(drop=True)


def placed_as_recorded(
    job: SiteWork,
    work: StationWork,
    control: ControlRegister,
    design: Mapping[str, Floats],
    must_agree: Collection[str],
) -> FinalPlacing:
    """In the instruments' own coordinates, as the job has no others."""
    refraction = job.settings.total_station.refraction
    known = controller_points(job.marks, job.fieldwork.gnss)
    stored = as_stored(work.setups, job.fieldwork, job.settings)
    base_lines = base_line_ends(job.settings.base_line, design)

    def replay(observations: pd.DataFrame) -> Placed:
        return Replay(observations, stored, known, job.instrument, job.scale, base_lines).run(
            must_agree
        )

    placed = replay(work.observations)
    problems, flat_files = against_instrument(work, placed, refraction)
    if flat_files:
        work = without_curvature(work, flat_files, refraction)
        placed = replay(work.observations)
    trial = as_replayed(job, placed, work.observations, control)
    problems += against_benchmarks(trial.single, control, job.settings.occupations.height_tolerance)
    marks = job.marks
    if known:
        marks = at_places(marks, known)
        message = "With no control or crs, GNSS points have the controller's own coordinates."
        problems.append(info("controller_coordinates", message))
    # A traverse may also end on the point that the instrument started from.
    ends = {name: point.place for name, point in known.items()}
    for number, placement in list(placed.placements.items())[:1]:
        ends.setdefault(placed.setups[number].name, placement.place)
    return FinalPlacing(trial, stored, known, ends, marks, problems)
