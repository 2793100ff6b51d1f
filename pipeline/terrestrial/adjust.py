"""Adjust: a job's redundant total-station, level and GNSS observations, together.

Only stations and points with more than one observation enter. Side shots then hang from the
adjusted stations, and a peg is never averaged with its earlier position.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import Calibrated
from pipeline.calibration.heights import height_sigma
from pipeline.intake.corrections import Observations
from pipeline.network import observed
from pipeline.network.adjustment import Adjustment, adjust, shown_size
from pipeline.network.field_checks import FieldChecks, check_figures
from pipeline.network.levelling import level_loops, level_observations, loop_problems
from pipeline.terrestrial.job_network import JobNetwork
from pipeline.terrestrial.model import Placement, Setup
from pipeline.terrestrial.placing import Placer
from schemas.network import COORDINATES, Network, title_of
from schemas.norms import Norms, class_named
from schemas.problems import InputError, Problem, warning
from schemas.result_tables import REJECTED
from schemas.results import AdjustmentResult
from schemas.settings import JobSettings
from schemas.tables import Row, rows_of

# In sigmas. Below this, an unplaced misfit may be no more than optimistic weights.
_GRAVE = 10.0


@dataclass(frozen=True, eq=False)
class Adjusted:
    """`placements` are of the setups that it moved."""

    adjustment: Adjustment | None = None
    checks: FieldChecks = field(default_factory=FieldChecks)
    loops: list[Row] = field(default_factory=list)
    placements: dict[Setup, Placement] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    # Turning points and intermediate sights, whose names need not be unique.
    level_points: list[Row] = field(default_factory=list)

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
                for row in (self.adjustment.rejected if self.adjustment else ())
            ]
        )

    def without_blunders(self, single: pd.DataFrame) -> pd.DataFrame:
        """Single determinations of points, less what came from a rejected sight."""
        for row in self.adjustment.rejected if self.adjustment else ():
            is_own = (
                (single["line"] == row["line"])
                & (single["file"] == row["file"])
                & (single["name"] == row["to"])
            )
            single = (
                single.assign(height=single["height"].mask(is_own))
                if row["kind"] == "dh"
                else single[~is_own]
            )
        return single.reset_index(drop=True)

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
            rejected=[title_of(row) for row in done.rejected],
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
    sections, members = observed.level_sections(found.levels, found.level_setups, heights)
    try:
        loops = level_loops(sections, heights, norm) if len(sections) else []
        problems = loop_problems(loops, is_tolerance="level_class" in options.model_fields_set)
        if not options.enabled:
            return Adjusted(loops=loops, problems=problems)
        gathered = JobNetwork(placer, pegs, {*sections["from"], *sections["to"]})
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
        placements = gathered.placements(adjustment)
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
    problems += _for_a_job(adjustment)
    solved = dict(zip(adjustment.points["name"], adjustment.points["height"], strict=True))
    along = observed.turning_points(
        sections, members, solved, {(row["file"], row["line"]) for row in adjustment.blunders}
    )
    return Adjusted(adjustment, checks, loops, placements, [*problems, *checks.problems], along)


def _benchmarks(calibrated: Calibrated) -> dict[str, float]:
    control, result = calibrated.control, calibrated.result
    wrong = result.heights.rejected if result and result.heights else []
    rows = rows_of(control.table) if control else []
    return {
        row["name"]: row["height"]
        for row in rows
        if math.isfinite(row["height"]) and row["name"] not in wrong
    }


def _for_a_job(adjustment: Adjustment) -> list[Problem]:
    """A point with no coordinates harms nobody; one that may hold a large blunder does."""
    is_grave = any(row["twins"] and row["statistic"] > _GRAVE for row in adjustment.blunders)
    return [
        problem.model_copy(
            update={
                "severity": "error"
                if is_grave and problem.code == "blunder_ambiguous"
                else "warning"
            }
        )
        for problem in adjustment.problems
        if problem.severity != "info"
    ]


def _solve(network: Network, settings: JobSettings) -> Adjustment:
    """Blunders are sought with the control weighted, so that its error blames no observation."""
    options, sigmas = (
        settings.adjustment,
        (settings.calibration.sigma, height_sigma(settings.calibration)),
    )
    weighted = adjust(
        observed.with_weighted_control(network, *sigmas), options.reject, spare_twins=True
    )
    if options.control == "weighted":
        return weighted
    points, gone = network.points.copy(), list[int]()
    for row in weighted.rejected:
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
        problems=[*told, *held.problems],
    )


def with_adjusted(
    marks: pd.DataFrame, adjusted: Adjusted, sighted: set[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The marks with their adjusted coordinates, and rows for points that only it determines.

    A `sighted` point that has no mark was withheld for a conflict, and stays so.
    """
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
        ~points.index.isin({*marks["name"], *sighted})
        & points.index.isin(sources.index)
        & ~(points["fixed"] & points["north"].notna())
    ]
    others = others.join(sources[["file", "line"]]).reset_index()
    return marks, others.assign(
        source=np.where(others["north"].isna(), "level", "total station"), adjusted=~others["fixed"]
    )
