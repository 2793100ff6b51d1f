"""The answers of `setout design`, as JSON documents."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.calibration.simulation import compare_methods
from pipeline.export.documents import json_rows
from pipeline.export.network_documents import adjustment_document, published
from pipeline.network.field_checks import FieldChecks
from pipeline.preanalysis import class_checks, prediction
from pipeline.preanalysis.class_checks import Check
from pipeline.report.network_plot import network_plot
from schemas.network import Network
from schemas.norms import Norms
from schemas.problems import InputError, Problem, SettingsError, error, listing, warning
from schemas.tables import Floats

Document = dict[str, Any]
_MOST_SIMULATED = 20_000_000


@dataclass(frozen=True)
class Demands:
    """`one_set` is in radians; `target` is the largest standard error of a point."""

    wanted: str | None
    ratio: float | None
    target: float | None
    one_set: float
    unit_error: float
    trials: int | None
    seed: int


def analyse(
    network: Network, demands: Demands, norms: Norms, plot: Path | None
) -> tuple[Document, list[Problem], bytes | None]:
    by_length = bool(network.of_kind("traverse").any())
    if by_length:
        predicted, points, traverses = prediction.junction_network(network, demands.unit_error)
    else:
        predicted = prediction.predict(network)
        points, traverses = predicted.points, prediction.planned_traverses(predicted, norms)
    planned = predicted.solution.equations.network
    checks = (
        class_checks.class_checks(predicted, traverses, norms, demands.wanted)
        if demands.wanted
        else []
    )
    if demands.ratio:
        checks += [
            Check(
                f"{'-'.join(t['stations'])}: limiting error, 1 in",
                t["relative"],
                demands.ratio,
                True,
                True,
            )
            for t in traverses
        ] or class_checks.side_check(predicted, demands.ratio)
    if demands.target:
        checks.append(
            Check(
                "largest point error, m",
                float(points[["sd_position", "sd_height"]].max().max()),
                demands.target,
                follows_errors=True,
            )
        )
    unseen = prediction.unseen_blunders(predicted)
    bearings = json_rows(predicted.lines.dropna(subset="sd_azimuth").nlargest(1, "sd_azimuth"))
    document = adjustment_document(predicted, FieldChecks()) | {
        "type": class_checks.network_type(planned, bool(traverses)),
        **({"points": json_rows(points), "lines": []} if by_length else {}),
        "sigma0_ratio": None,
        "global_test": None,
        "variance_components": [],
        "weakest_bearing": bearings[0] if bearings else None,
        "unseen_blunders": json_rows(
            pd.DataFrame(unseen[:10]).assign(size=published(pd.DataFrame(unseen[:10]))["size"])
        ),
        "traverses": traverses,
        "checks": [
            {key: asdict(check)[key] for key in ("what", "value", "limit")}
            | {"passed": check.passed}
            for check in checks
        ],
        "passed": all(check.passed for check in checks) if checks else None,
        "needs": class_checks.network_needs(planned, checks, demands.one_set),
    }
    if demands.trials:
        if demands.trials * len(planned.observations) > _MOST_SIMULATED:
            raise SettingsError(
                "usage",
                f"--monte-carlo: give at most {_MOST_SIMULATED // len(planned.observations):,} "
                "trials for this network.",
            )
        simulated = prediction.monte_carlo(predicted, demands.trials, demands.seed)
        if by_length:
            simulated = simulated.assign(
                sd_north=simulated["sd_height"],
                true_north=simulated["true_height"],
                sd_height=np.nan,
                true_height=np.nan,
            )
        document["monte_carlo"] = {
            "trials": demands.trials,
            "seed": demands.seed,
            "sampling_error": 1 / math.sqrt(2 * demands.trials),
            "points": json_rows(simulated),
        }
    problems = list(predicted.problems)
    if failed := [
        f"{check.what} {check.value:,.4g} against {check.limit:,.4g}"
        if check.value < 1000
        else f"{check.what} {check.value:,.0f} against {check.limit:,.0f}"
        for check in checks
        if not check.passed
    ]:
        problems.append(
            error(
                "design_fails",
                f"The design falls short: {'; '.join(failed[:6])}. Change the layout, or measure "
                "better.",
            )
        )
    if unchecked := [
        row["observation"] for row in unseen if math.isnan(row["size"]) and row["kind"] != "azimuth"
    ]:
        problems.append(
            warning(
                "unchecked",
                f"Nothing would check {listing(unchecked)}: a blunder of any size would go unseen. "
                "Plan another observation.",
            )
        )
    return (
        document,
        problems,
        network_plot(plot, points, planned.observations, predicted.weakest_side) if plot else None,
    )


def analyse_calibration(
    control: Floats, checked: Floats, sigma: float, demands: Demands
) -> Document:
    if len(control) < 2 or not np.ptp(control, axis=0).any():
        raise InputError(
            "too_little_control",
            "A calibration needs two control points at different places. Add more.",
        )
    trials = min(demands.trials or 200, 10_000)
    return {
        "type": "calibration",
        "trials": trials,
        "seed": demands.seed,
        "sigma": sigma,
        "methods": compare_methods(control, checked, sigma, trials, demands.seed),
    }
