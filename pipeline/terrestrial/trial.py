"""One trial of the control: place the setups on it, adjust, and gather what that shows of it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.calibration.heights import height_sigma
from pipeline.network.adjustment import Adjustment
from pipeline.network.field_checks import FieldChecks, check_figures
from pipeline.network.instrument import Instrument
from pipeline.network.levelling import level_loops, level_observations, loop_problems
from pipeline.site.control import ControlRegister, Evidence, Finding, evidence_on
from pipeline.terrestrial.adjusting import adjust_job, job_problems, without_blunders
from pipeline.terrestrial.chain import Placed
from pipeline.terrestrial.job_network import JobNetwork, stations_as_placed
from pipeline.terrestrial.known_points import Backsights, KnownPoint
from pipeline.terrestrial.levelled_lines import LevelledMarks, Sections, level_sections, marks_along
from pipeline.terrestrial.misfits import ANOTHER_POINT, is_certainly_out
from pipeline.terrestrial.orientation import Placement
from pipeline.terrestrial.points import determine
from pipeline.terrestrial.relevelled_pegs import with_moved_pegs_apart
from pipeline.terrestrial.setup_evidence import height_evidence, plan_evidence
from pipeline.terrestrial.stationing import stray_problems
from schemas.fieldwork import Fieldwork
from schemas.network import Scale
from schemas.norms import LevellingClass, Norms, class_named
from schemas.problems import InputError, Problem, warning
from schemas.settings import JobSettings
from schemas.tables import Row

# Two listed heights disagree beyond this many errors of their difference.
_HEIGHTS_DIFFER = 4.0


@dataclass(frozen=True, eq=False)
class Adjusted:
    """`placements` are of the setups that the adjustment moved."""

    adjustment: Adjustment | None = None
    checks: FieldChecks = field(default_factory=FieldChecks)
    loops: list[Row] = field(default_factory=list)
    placements: dict[int, Placement] = field(default_factory=dict)
    levelled: LevelledMarks | None = None
    evidence: list[Evidence] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    # The names that stand for where levelled pegs were before they were moved.
    superseded: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Trial:
    """`observations` are from the stations as placed. `strays` are misnamed sights."""

    placed: Placed
    placements: dict[int, Placement]
    observations: pd.DataFrame
    single: pd.DataFrame
    strays: list[int]
    adjusted: Adjusted
    evidence: list[Evidence]
    problems: list[Problem]
    # The part of the evidence that each setup gives alone, before any adjustment.
    setup_evidence: list[Evidence] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class SiteWork:
    """What every trial of one job shares. `marks` are its GNSS points."""

    fieldwork: Fieldwork
    marks: pd.DataFrame
    pegs: Collection[str]
    scale: Scale
    settings: JobSettings
    norms: Norms

    @property
    def instrument(self) -> Instrument:
        return Instrument(self.settings.total_station)

    @property
    def levelling_class(self) -> LevellingClass:
        name = self.settings.adjustment.level_class
        return class_named(self.norms.levelling_classes, name, "[adjustment] level_class")


def on_control(
    job: SiteWork,
    placed: Placed,
    observations: pd.DataFrame,
    known: Mapping[str, KnownPoint],
    control: ControlRegister,
) -> Trial:
    """For setups that were placed on `known`: the control and the GNSS points."""
    single = determine(placed, placed.placements, observations, job.instrument)
    of_setups = _setup_evidence(placed, control, job)
    strays, stray_evidence, problems = _strays(placed, single, known, control, job.instrument)
    stations = stations_as_placed(placed, known, job.settings.total_station.backsight_tolerance)
    named = observations.assign(**{"from": np.array(stations, dtype=object)[observations["setup"]]})
    sound = named[~named["sight"].isin(strays)]

    sections = level_sections(job.fieldwork.levels, job.fieldwork.level_setups, control.heights())
    wanted = {*sections.ends, *control.heights()}
    gathered = JobNetwork(placed, stations, sound, single, known, job.pegs, wanted)
    adjusted = _adjusted(job, gathered, sections, control)
    placements = placed.placements | adjusted.placements
    if adjusted.adjustment is not None:
        single = determine(placed, placements, observations, job.instrument)
        single = without_blunders(single, adjusted.adjustment)
    evidence = of_setups + stray_evidence + adjusted.evidence
    problems = placed.problems + problems + adjusted.problems
    return Trial(placed, placements, sound, single, strays, adjusted, evidence, problems, of_setups)


def as_replayed(
    job: SiteWork, placed: Placed, observations: pd.DataFrame, control: ControlRegister
) -> Trial:
    """For setups in the instruments' own coordinates. Only the levelling is adjusted."""
    single = determine(placed, placed.placements, observations, job.instrument)
    sections = level_sections(job.fieldwork.levels, job.fieldwork.level_setups, control.heights())
    nothing = JobNetwork(Placed([], []), [], observations, single, {}, (), ())
    adjusted = _adjusted(replace(job, marks=job.marks[:0]), nothing, sections, control)
    problems = placed.problems + adjusted.problems
    return Trial(
        placed, placed.placements, observations, single, [], adjusted, adjusted.evidence, problems
    )


def _setup_evidence(placed: Placed, control: ControlRegister, job: SiteWork) -> list[Evidence]:
    places = control.places()
    heights = control.heights()
    tolerance = max(
        2 * job.settings.total_station.backsight_tolerance,
        _HEIGHTS_DIFFER * math.sqrt(2) * height_sigma(job.settings.calibration),
    )
    return [
        item
        for stationed in (placed.stationed | placed.refused).values()
        for item in plan_evidence(stationed, places, job.instrument)
        + height_evidence(stationed, heights, tolerance)
    ]


def _strays(
    placed: Placed,
    single: pd.DataFrame,
    known: Mapping[str, KnownPoint],
    control: ControlRegister,
    instrument: Instrument,
) -> tuple[list[int], list[Evidence], list[Problem]]:
    """Sights that are certainly not of the known point named, and so stay out of the adjustment."""
    places = control.places()
    strays: list[int] = []
    for stationed in placed.stationed.values():
        left_out = stationed.fit.left_out
        is_out = is_certainly_out(stationed.fit.placement, left_out, instrument)
        strays += left_out.sights.number[is_out & left_out.is_independent].tolist()

    # A setup with backsights of its own has not compared the other known points that it saw.
    others = single[single["name"].isin(list(known)) & (single["sight"] >= 0)]
    others = others[~others["sight"].isin(strays)]
    listed = np.array([known[name].place[:2] for name in others["name"]]).reshape(-1, 2)
    far = others[
        np.linalg.norm(others[["north", "east"]].to_numpy() - listed, axis=1) > ANOTHER_POINT
    ]
    evidence = []
    problems = []
    for number, own in far.groupby("setup"):
        setup = placed.setups[int(str(number))]
        sights = placed.sights[setup.number]
        found = Backsights.among(sights[np.isin(sights.number, own["sight"])], known.get)
        found = found[np.array([name in places for name in found.names], dtype=bool)]
        evidence += evidence_on(found.names, "plan", Finding.DISPUTES, setup.label)
        problems += stray_problems(setup, found)
    return strays + far["sight"].tolist(), evidence, problems


def _adjusted(
    job: SiteWork, gathered: JobNetwork, sections: Sections, control: ControlRegister
) -> Adjusted:
    options = job.settings.adjustment
    norm = job.levelling_class
    try:
        lines, superseded = with_moved_pegs_apart(sections.lines, job.pegs, control.heights(), norm)
        sections = replace(sections, lines=lines)
        loops = level_loops(lines, control.heights(), norm) if len(lines) else []
        problems = loop_problems(loops, is_tolerance="level_class" in options.model_fields_set)
        if not options.enabled:
            return Adjusted(loops=loops, problems=problems)
        levels = level_observations(lines, norm)
        network = gathered.network(levels, job.marks, control.held(), job.instrument, job.scale)
        if len(lines) and (network is None or not network.of_kind("dh").any()):
            message = (
                "The levelling reaches no known height, so it gives none. Add a [[benchmark]] to "
                "job.toml, or a height to control.csv."
            )
            problems.append(warning("levels_untied", message, lines["file"].iloc[0]))
        if network is None:
            return Adjusted(loops=loops, problems=problems)
        checks = check_figures(network, job.norms, None)
        adjustment, evidence = adjust_job(network, gathered.placed.setups, job.settings)
        placements = gathered.placements(adjustment)
    except InputError as failure:
        cause = failure.problem
        message = (
            f"The network was not adjusted, so each setup stands as it was placed. {cause.message}"
        )
        return Adjusted(problems=[warning("not_adjusted", message, cause.file, cause.line)])
    adds_nothing = not (adjustment.freedom or adjustment.blunders or len(lines))
    if adds_nothing and not _completes(gathered.placed, placements):
        return Adjusted(evidence=evidence)
    solved = adjustment.points.dropna(subset="height")
    heights = control.heights() | dict(zip(solved["name"], solved["height"], strict=True))
    left_out = {(row["file"], row["line"]) for row in adjustment.blunders}
    levelled = marks_along(sections, heights, left_out, norm, job.pegs)
    problems += job_problems(adjustment) + checks.problems + levelled.problems
    return Adjusted(adjustment, checks, loops, placements, levelled, evidence, problems, superseded)


def _completes(placed: Placed, placements: Mapping[int, Placement]) -> bool:
    """Whether a station gets its first height, or its first true error, from the adjustment."""
    for number, moved in placements.items():
        own = placed.stationed[number]
        if math.isnan(own.fit.placement.place[2]) and math.isfinite(moved.place[2]):
            return True
        if own.station is not None and own.station.origin == "network":
            return True
    return False
