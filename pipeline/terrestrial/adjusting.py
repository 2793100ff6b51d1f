"""A job's adjustment, and what it shows about the control."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from pipeline.calibration.heights import height_sigma
from pipeline.geodesy.statistics import chi_square_limit
from pipeline.network.adjustment import Adjustment, adjust, solve
from pipeline.network.blunders import shown_size, with_their_records
from pipeline.network.builder import with_weighted_control
from pipeline.network.snooping import GRAVE
from pipeline.site.control import Evidence, Finding, Part
from pipeline.terrestrial.setups import Setup
from schemas.network import Network, title_of
from schemas.problems import Problem
from schemas.result_tables import REJECTED
from schemas.results import AdjustmentResult
from schemas.settings import JobSettings
from schemas.tables import Row, rows_of
from schemas.verdicts import PASS

# A listed coordinate with less redundancy than this is hardly checked.
_CHECKED = 0.05
# One sound job in forty fails the global test, and only one in five hundred is warned of it.
_WARNING_RISK = 0.002


def adjust_job(
    network: Network, setups: list[Setup], settings: JobSettings
) -> tuple[Adjustment, list[Evidence]]:
    """Blunders and the global test are judged with the control weighted by its stated error.

    Held as faultless, its ordinary error would be blamed on the observations.
    """
    sigmas = settings.calibration.sigma, height_sigma(settings.calibration)
    tested = with_weighted_control(network, *sigmas)
    weighted = adjust(tested, settings.adjustment.reject, spare_ambiguous=True)
    evidence = _evidence(tested.observations, weighted, setups)
    if settings.adjustment.control == "weighted":
        return weighted, evidence
    points = network.points.copy()
    for row in weighted.rejected:
        if not row["file"]:
            points.loc[points["name"] == row["to"], f"{_part_of(row)}_role"] = "free"
    measured = [row for row in weighted.rejected if row["file"]]
    held = solve(replace(network, points=points).without(with_their_records(network, measured)))
    return replace(
        weighted, solution=held.solution, network_problems=held.network_problems
    ), evidence


def _part_of(row: Row) -> Part:
    return "height" if row["kind"] in ("dh", "height") else "plan"


def _evidence(
    observations: pd.DataFrame, weighted: Adjustment, setups: list[Setup]
) -> list[Evidence]:
    """A finding for each listed point, in the name of each setup or level file that measured it."""
    findings: dict[tuple[str, Part], Finding] = {}
    is_sound = weighted.common_scale is None and not weighted.test.ratio > GRAVE
    for row in rows_of(weighted.observations[weighted.observations["file"] == ""]):
        if is_sound and row["redundancy"] > _CHECKED:
            findings[row["to"], _part_of(row)] = Finding.AGREES
        elif weighted.common_scale and weighted.common_scale.is_grave and _part_of(row) == "plan":
            findings[row["to"], "plan"] = Finding.DISPUTES
        else:
            findings.setdefault((row["to"], _part_of(row)), Finding.MEASURES)
    for blunder in weighted.blunders:
        findings |= _suspected(blunder, rows_of(observations.loc[blunder["rows"]]))

    names = {name for name, _ in findings}
    touching = observations[observations["from"].isin(names) | observations["to"].isin(names)]
    witnesses: dict[tuple[str, Part], dict[str, None]] = defaultdict(dict)
    for row in rows_of(touching[touching["from"] != ""]):
        witness = setups[row["setup"]].label if row["setup"] >= 0 else row["file"]
        for end in ("from", "to"):
            witnesses[row[end], _part_of(row)][witness] = None
    return [
        Evidence(name, part, finding, witness)
        for (name, part), finding in findings.items()
        for witness in witnesses[name, part]
    ]


def _suspected(blunder: Row, suspects: list[Row]) -> dict[tuple[str, Part], Finding]:
    listed = {row["to"] for row in suspects if not row["file"]}
    if len(listed) == 1 and all(listed & {row["from"], row["to"]} for row in suspects):
        finding = Finding.CONTRADICTS
    elif blunder["statistic"] > GRAVE or _part_of(blunder) == "height":
        finding = Finding.DISPUTES
    else:
        # A traverse may misclose by this much within its class, with nothing wrong at its ends.
        finding = Finding.MEASURES
    return {(name, _part_of(blunder)): finding for name in listed}


def job_problems(adjustment: Adjustment) -> list[Problem]:
    """A point with no coordinates harms nobody; one that may hold a large blunder does."""
    is_grave = any(row["alternatives"] and row["statistic"] > GRAVE for row in adjustment.blunders)
    problems = []
    for problem in adjustment.problems:
        if problem.code == "blunder_ambiguous" and is_grave:
            problems.append(problem.model_copy(update={"severity": "error"}))
        elif problem in adjustment.network_problems and problem.severity == "error":
            problems.append(problem.model_copy(update={"severity": "warning"}))
        elif problem.code == "global_test" and not _is_plainly_too_noisy(adjustment):
            problems.append(problem.model_copy(update={"severity": "info"}))
        elif problem.severity != "info":
            problems.append(problem)
    return problems


def _is_plainly_too_noisy(adjustment: Adjustment) -> bool:
    squares = adjustment.sigma_ratio**2 * adjustment.freedom
    return squares > chi_square_limit(adjustment.freedom, _WARNING_RISK)


def rejected_observations(adjustment: Adjustment) -> pd.DataFrame:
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
            for row in adjustment.rejected
        ]
    )


def without_blunders(single: pd.DataFrame, adjustment: Adjustment) -> pd.DataFrame:
    """Single determinations of points, less what came from a rejected sight."""

    def from_rejected(part: Part) -> "pd.Series[bool]":
        sights = [row["sight"] for row in adjustment.rejected if _part_of(row) == part]
        return single["sight"].isin(sights) & (single["sight"] >= 0)

    single = single.assign(height=single["height"].mask(from_rejected("height")))
    return single[~from_rejected("plan")].reset_index(drop=True)


def summary(adjustment: Adjustment) -> AdjustmentResult:
    side = adjustment.weakest_side
    return AdjustmentResult(
        points=int((~adjustment.points["fixed"]).sum()),
        observations=len(adjustment.observations),
        degrees_of_freedom=adjustment.freedom,
        sigma0_ratio=adjustment.sigma_ratio,
        passed=adjustment.test.verdict == PASS,
        verdict=adjustment.test.verdict,
        rejected=[title_of(row) for row in adjustment.rejected],
        weakest_side=(side["from"], side["to"], side["relative"]) if side else None,
    )
