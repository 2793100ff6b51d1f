"""Adjust: a job's redundant total-station, level and GNSS observations, together.

Only stations and points with more than one observation enter. Side shots then hang from the
adjusted stations, and a peg is never averaged with its earlier position.
"""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.calibration.heights import height_sigma
from pipeline.network import observed
from pipeline.network.adjustment import Adjustment, adjust, shown_size, with_all_points
from pipeline.network.field_checks import FieldChecks, check_figures
from pipeline.network.levelling import level_loops, level_observations, loop_problems
from pipeline.stages.calibrate import Calibrated
from pipeline.stages.corrections import Observations
from pipeline.stations.model import Placement, Setup
from pipeline.stations.placing import Placer
from schemas.network import COORDINATES, NETWORK_POINTS, Network, title_of
from schemas.norms import Norms, class_named
from schemas.problems import InputError, Problem, warning
from schemas.results import AdjustmentResult
from schemas.settings import JobSettings
from schemas.tables import REJECTED, Floats, Row, floats, rows_of

# A sight further than this from its point's other determinations is to another point.
_ANOTHER_POINT = 0.5
_ADJUSTED_METHODS = ("known", "traverse", "resection")


@dataclass(frozen=True, eq=False)
class Adjusted:
    """`placements` are of the setups that it moved."""

    adjustment: Adjustment | None = None
    checks: FieldChecks = field(default_factory=FieldChecks)
    loops: list[Row] = field(default_factory=list)
    placements: dict[Setup, Placement] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    @property
    def rejected(self) -> pd.DataFrame:
        return REJECTED.from_rows(
            [
                {
                    "name": row["to"],
                    "file": row["file"],
                    "line": row["line"],
                    "check": "adjustment",
                    "value": f"{row['statistic']:.1f}",
                    "reason": (
                        f"adjustment: the {title_of(row)} is out by "
                        f"{shown_size(row['kind'], row['size'])}"
                    ),
                }
                for row in (
                    self.adjustment.blunders
                    if self.adjustment and self.adjustment.is_rejecting
                    else ()
                )
            ]
        )

    @property
    def result(self) -> AdjustmentResult | None:
        if (done := self.adjustment) is None:
            return None
        side = done.weakest_side
        return AdjustmentResult(
            points=int((~done.points["fixed"]).sum()),
            observations=len(done.observations),
            degrees_of_freedom=done.freedom,
            sigma0_ratio=done.sigma_ratio,
            passed=not done.sigma_ratio > done.ratio_limits[1],
            rejected=[title_of(row) for row in done.blunders if done.is_rejecting],
            weakest_side=(side["from"], side["to"], side["relative"]) if side else None,
        )


def adjust_job(
    found: Observations,
    marks: pd.DataFrame,
    placer: Placer,
    calibrated: Calibrated,
    pegs: set[str],
    settings: JobSettings,
    norms: Norms,
) -> Adjusted:
    options = settings.adjustment
    norm = class_named(norms.levelling, options.level_class, "[adjustment] level_class")
    control = {
        name: known.place
        for name, known in placer.ground.primary.items()
        if known.origin == "control"
    }
    heights = _benchmarks(calibrated) | {
        benchmark.name: benchmark.height for benchmark in settings.benchmark
    }
    sections, _ = observed.level_sections(found.levels, found.level_setups, heights)
    try:
        loops = level_loops(sections, heights, norm) if len(sections) else []
        problems = loop_problems(loops, is_tolerance="level_class" in options.model_fields_set)
        if not options.enabled:
            return Adjusted(loops=loops, problems=problems)
        gathered = _Gathered(placer, pegs, {*sections["from"], *sections["to"]})
        network = gathered.network(level_observations(sections, norm), marks, control, heights)
        if len(sections) and (network is None or not network.of_kind("dh").any()):
            message = (
                "The levelling reaches no known height, so it gives none. Add a [[benchmark]] to "
                "job.toml, or a height to control.csv."
            )
            problems.append(warning("levels_untied", message, sections["file"].iloc[0]))
        if network is None:
            return Adjusted(loops=loops, problems=problems)
        checks = check_figures(network, norms, None)
        adjustment = _solve(network, settings)
    except InputError as failure:
        message = (
            "The network was not adjusted, so each setup stands as it was placed. "
            f"{failure.problem.message}"
        )
        return Adjusted(
            problems=[warning("not_adjusted", message, failure.problem.file, failure.problem.line)]
        )
    if not adjustment.freedom and not adjustment.blunders and sections.empty:
        return Adjusted()
    problems += [
        _for_a_job(problem) for problem in adjustment.problems if problem.code != "global_test_low"
    ]
    return Adjusted(
        adjustment, checks, loops, gathered.placements(adjustment), [*problems, *checks.problems]
    )


def _benchmarks(calibrated: Calibrated) -> dict[str, float]:
    control, result = calibrated.control, calibrated.result
    wrong = result.heights.rejected if result and result.heights else []
    rows = rows_of(control.table) if control else []
    return {
        row["name"]: row["height"]
        for row in rows
        if math.isfinite(row["height"]) and row["name"] not in wrong
    }


def _for_a_job(problem: Problem) -> Problem:
    """A point without coordinates harms nobody; one that may hold an unplaced blunder does."""
    if problem.severity == "info":
        return problem
    return problem.model_copy(
        update={"severity": "error" if problem.code == "blunder_ambiguous" else "warning"}
    )


def _solve(network: Network, settings: JobSettings) -> Adjustment:
    """Blunders are sought with the control weighted, so that its error blames no observation."""
    options, sigmas = (
        settings.adjustment,
        (settings.calibration.sigma, height_sigma(settings.calibration)),
    )
    weighted = adjust(observed.with_weighted_control(network, *sigmas), options.reject)
    if options.control == "weighted":
        return weighted
    points, gone = network.points.copy(), list[int]()
    for row in weighted.blunders if options.reject else ():
        if row["file"]:
            gone.append(row["rows"][0])
        else:
            points.loc[
                points["name"] == row["to"],
                "height_role" if row["kind"] == "height" else "plan_role",
            ] = "free"
    records = network.observations["record"]
    is_gone = (
        network.observations.index.isin(gone)
        | (records.isin(records[gone]) & (records >= 0)).to_numpy()
    )
    held = adjust(replace(network, points=points).without(is_gone), flag=False)
    told = [problem for problem in weighted.problems if problem.code.startswith("blunder")]
    return replace(
        held,
        blunders=weighted.blunders,
        is_rejecting=options.reject,
        problems=[*told, *held.problems],
    )


class _Gathered:
    """The placed setups as a network."""

    def __init__(self, placer: Placer, pegs: set[str], levelled: set[str]) -> None:
        self.placer = placer
        is_tied = not placer.ground.follows_instrument
        self.setups = {
            setup: placed
            for setup, placed in placer.placements.items()
            if is_tied and placed.method in _ADJUSTED_METHODS
        }
        self.places: dict[str, Floats] = {
            name: known.place for name, known in placer.ground.primary.items()
        }
        self.stations = {
            setup: self._station(setup, placed) for setup, placed in self.setups.items()
        }
        backsights = {name for placed in self.setups.values() for name in placed.backsights}
        counts = Counter(sight.target for setup in self.setups for sight in setup.sights)
        stood_on = {*self.stations.values(), *backsights}
        self.wanted = stood_on | {
            name
            for name in counts
            if name not in pegs and (counts[name] > 1 or name in self.places or name in levelled)
        }
        # What a base line or the instrument's own coordinates gave stays as it was given.
        self.held = {
            name: known.place
            for setup, _, name, known in placer.found
            if setup not in self.setups and name in stood_on and name not in placer.ground.primary
        }
        for setup, placed in self.setups.items():
            for name in placed.backsights:
                stored = placer.ground.stored.get(setup.file, {}).get(name)
                if stored and name not in self.places and name not in placer.computed:
                    self.held[name] = stored.place
        self.places |= self.held
        found: dict[str, list[Floats]] = {}
        for _, _, name, known in placer.found:
            if name in self.wanted and name not in self.places:
                found.setdefault(name, []).append(known.place)
        for name, places in found.items():
            if np.ptp(np.array(places)[:, :2], axis=0).max() < _ANOTHER_POINT or name in backsights:
                self.places[name] = places[-1]

    def _station(self, setup: Setup, placed: Placement) -> str:
        """A name that was stood on at two places is two stations."""
        place = self.places.setdefault(setup.name, placed.place)
        is_elsewhere = (
            math.dist(place[:2], placed.place[:2]) > self.placer.tolerance
            and placed.method == "resection"
        )
        name = (
            f"{setup.name} ({setup.file}:{setup.line})"
            if is_elsewhere or not setup.name
            else setup.name
        )
        self.places.setdefault(name, placed.place)
        return name

    def network(
        self,
        levels: pd.DataFrame,
        marks: pd.DataFrame,
        control: dict[str, Floats],
        heights: dict[str, float],
    ) -> Network | None:
        rows = []
        for number, (setup, placed) in enumerate(self.setups.items()):
            sights = [
                sight
                for sight in observed.sights_of(setup)
                if sight.target in self.wanted and sight.target in self.places
            ]
            rows += observed.sight_rows(setup, self.stations[setup], number, sights, placed.scale)
        levelled = {*levels["from"], *levels["to"]}
        in_plan = {row[end] for row in rows for end in ("from", "to")}
        gnss = marks[marks["name"].isin(in_plan | levelled) & (marks["source"] == "gnss")]
        gnss = gnss.assign(
            **{
                key: gnss[key].where(gnss["name"].isin(in_plan - set(control)))
                for key in ("north", "east")
            },
            height=gnss["height"].where(~gnss["name"].isin(heights)),
        )
        fixed_heights = {
            name: place[2] for name, place in self.held.items() if math.isfinite(place[2])
        } | heights
        if not (in_plan | levelled) & {*fixed_heights, *gnss["name"][gnss["height"].notna()]}:
            rows, levels = [row for row in rows if row["kind"] != "dh"], levels[:0]
        if not rows and levels.empty:
            return None
        points = [
            {
                "name": name,
                **dict(
                    zip(
                        COORDINATES,
                        self.places.get(name, ()) if name in in_plan else (),
                        strict=False,
                    )
                ),
            }
            | (
                {"plan_role": "fixed"}
                if name in in_plan and (name in control or name in self.held)
                else {}
            )
            | (
                {"height": fixed_heights[name], "height_role": "fixed"}
                if name in fixed_heights
                else {}
            )
            for name in sorted(in_plan | levelled)
        ]
        network = with_all_points(
            Network(
                NETWORK_POINTS.from_rows(points),
                observed.as_observations(rows, observed.position_rows(gnss, 0), levels),
            )
        )
        lengths = observed.sight_lengths(network, floats(network.points, COORDINATES))
        return observed.with_instrument_sigmas(network, self.placer.ground.instrument, *lengths)

    def placements(self, adjustment: Adjustment) -> dict[Setup, Placement]:
        solution, points = (
            adjustment.solution,
            {row["name"]: row for row in rows_of(adjustment.points)},
        )
        equations, moved = solution.equations, {}
        columns = equations.coordinates + np.arange(len(equations.sets))
        errors = np.sqrt(solution.cofactors(columns, columns)) * adjustment.scale
        turns = dict(
            zip(
                equations.sets.tolist(),
                zip(solution.orientations.tolist(), errors.tolist(), strict=True),
                strict=True,
            )
        )
        for number, (setup, placed) in enumerate(self.setups.items()):
            point = points.get(self.stations[setup])
            if point and number in turns and math.isfinite(point["north"]):
                place = np.array([point[key] for key in COORDINATES])
                place = np.where(np.isnan(place), placed.place, place)
                moved[setup] = replace(
                    placed,
                    place=place,
                    orientation=turns[number][0],
                    sd_orientation=turns[number][1],
                    sd_position=point["sd_position"] or placed.sd_position,
                )
        return moved


def with_adjusted(marks: pd.DataFrame, adjusted: Adjusted) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The marks with their adjusted coordinates, and rows for points that only it determines."""
    assert adjusted.adjustment is not None
    points = adjusted.adjustment.points.set_index("name")
    observations = adjusted.adjustment.observations
    values = {}
    for key in COORDINATES:
        new = marks["name"].map(points[key].where(points[f"sd_{key}"] > 0)).astype(float)
        values[key] = new.fillna(marks[key])
        values[f"sd_{key}"] = (
            marks["name"]
            .map(points[f"sd_{key}"])
            .astype(float)
            .where(new.notna(), marks[f"sd_{key}"])
        )
    marks = marks.assign(**values, adjusted=marks["name"].isin(points.index[~points["fixed"]]))
    sources = (
        pd.concat([observations.assign(name=observations[end]) for end in ("to", "from")])
        .drop_duplicates("name")
        .set_index("name")
    )
    others = points[
        ~points.index.isin(marks["name"])
        & points.index.isin(sources.index)
        & ~(points["fixed"] & points["north"].notna())
    ]
    others = others.join(sources[["file", "line"]]).reset_index()
    return marks, others.assign(
        source=np.where(others["north"].isna(), "level", "total station"), adjusted=~others["fixed"]
    )
