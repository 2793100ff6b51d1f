"""The report's sections on the adjustment, levelling and static baselines."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.network.blunders import shown_size
from pipeline.network.closures import Closure, ferrero
from pipeline.network.field_checks import shown_closure
from pipeline.network.precision import component_table
from pipeline.report.outcome import Outcome
from pipeline.report.tables import Section, Style, Table
from schemas.network import title_of
from schemas.results import TraverseResult
from schemas.tables import Row, rows_of

_WORST_RESIDUALS = 10


def adjustment_section(outcome: Outcome, style: Style) -> Section:
    adjusted, words = outcome.surveyed.adjusted, style.words
    if (done := adjusted.adjustment) is None:
        return Section("adjustment")
    facts = [("fact_redundant", words("of", part=done.freedom, whole=len(done.observations)))]
    if done.freedom:
        verdict = words.value(done.test.verdict)
        facts.append(
            (
                "fact_global_test",
                f"{done.sigma_ratio:.2f} (≤ {done.test.high:.2f}): {verdict}",
            )
        )
    if side := done.weakest_side:
        facts.append(
            ("fact_weakest_side", f"{side['from']} – {side['to']}, 1:{side['relative']:.0f}")
        )
    if not math.isnan(angle := ferrero(adjusted.checks.closures)):
        facts.append(("fact_ferrero", shown_size("angle", angle)))
    worst = done.observations.loc[
        done.observations["std_residual"].abs().dropna().nlargest(_WORST_RESIDUALS).index
    ]
    blunders = [
        _observation(row, row["size"], row["statistic"])
        | {
            "status": "rejected" if row["is_rejected"] else "used",
            "alternatives": ", ".join(row["alternatives"]),
        }
        for row in done.blunders
    ]
    points = done.points[~done.points["fixed"]]
    return Section(
        "adjustment",
        [
            Table("blunders", pd.DataFrame(blunders), "rejected.csv"),
            Table(
                "adjusted_points",
                points[
                    [
                        "name",
                        "north",
                        "east",
                        "height",
                        "major",
                        "minor",
                        "sd_height",
                    ]
                ],
                "adjusted_points.csv",
            ),
            Table("components", component_table(done.solution)),
            Table(
                "worst_residuals",
                pd.DataFrame(
                    [
                        _observation(row, row["residual"], row["std_residual"])
                        for row in rows_of(worst)
                    ]
                ),
                "adjusted_observations.csv",
            ),
            Table(
                "closures",
                closure_table(adjusted.checks.closures),
                "closures.csv",
                is_folded=all(c.passed for c in adjusted.checks.closures),
            ),
        ],
        facts,
    )


def closure_table(closures: list[Closure]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "kind": c.kind,
            "stations": " – ".join(c.points),
            "misclosure": shown_closure(c, c.misclosure),
            "limit": shown_closure(c, c.limit),
            "verdict": "pass" if c.passed else "fail",
        }
        for c in closures
    )


def traverse_table(traverses: Sequence[TraverseResult]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "stations": " – ".join(traverse.stations),
            "length": traverse.length,
            "angular_misclosure": math.radians(_or_nan(traverse.angular_misclosure)),
            "angular_limit": math.radians(traverse.angular_limit),
            "linear_misclosure": traverse.linear_misclosure,
            "relative": _or_nan(traverse.relative),
            "relative_limit": traverse.relative_limit,
            "meets": traverse.meets,
            "verdict": "pass" if traverse.passed else "fail",
        }
        for traverse in traverses
    )


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def static_section(outcome: Outcome) -> Section:
    static = outcome.gnss.static
    return Section(
        "static",
        [
            Table("vectors", static.lines, "vectors.csv"),
            Table("vector_loops", closure_table(static.loops), "vectors.csv"),
            Table("sessions", static.paired.sessions, "sessions.csv"),
        ],
    )


def _observation(row: Row, size: float, statistic: float) -> Row:
    return {
        "observation": title_of(row),
        "size": shown_size(row["kind"], size),
        "std_residual": statistic,
        "file": row["file"],
        "line": row["line"],
    }


def loop_table(loops: list[Row]) -> pd.DataFrame:
    table = pd.DataFrame(loops)
    if table.empty:
        return table
    return pd.DataFrame(
        {
            "kind": table["kind"],
            "stations": table["points"].map(" – ".join),
            "setups": table["setups"].astype(float).fillna(-1).astype(int),
            "length": table["length"].astype(float),
            "misclosure": table["misclosure"],
            "limit": table["limit"],
            "detectable_from": [low for low, _ in table["detectable"]],
            "detectable_surely": [high for _, high in table["detectable"]],
            "verdict": np.where(table["passed"], "pass", "fail"),
        }
    )


def levelling_section(outcome: Outcome) -> Section:
    lines = outcome.fieldwork.levels[
        ["from", "to", "dh", "setups", "length", "flaw", "file", "line"]
    ]
    return Section(
        "levelling",
        [
            Table("loops", loop_table(outcome.surveyed.adjusted.loops), "level_loops.csv"),
            Table("levels", lines, "levels.csv"),
        ],
    )
