"""What the listings of `adjust` and `level` share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.network.adjustment import Adjustment
from pipeline.report.tables import Style, Table, Unit
from schemas.network import ANGULAR_KINDS
from schemas.problems import Problem, status_of

SUBJECT = "networks"
_FIGURES = {"redundancy": Unit(decimals=2)}


def verdict_of(problems: Sequence[Problem], style: Style) -> str:
    words = {"failed": "network_failed", "ok": "network_passed"}
    return style.words(words.get(status_of(problems), "network_doubtful"))


def tenths_of_mm(style: Style) -> Unit:
    """Metres, to four places."""
    return Unit(style.words("m"), 1, 4)


def fit_figures(adjustment: Adjustment, style: Style) -> list[tuple[str, str]]:
    count = len(adjustment.solution.residuals)
    figures = [("figure_redundant", style.words("of", part=adjustment.freedom, whole=count))]
    if adjustment.freedom:
        figures.append(("figure_ratio", f"{adjustment.sigma_ratio:.2f}"))
    return figures


def fit_facts(adjustment: Adjustment, style: Style) -> list[tuple[str, str]]:
    words, test = style.words, adjustment.test
    errors = "errors_stated" if adjustment.scale == 1 else "errors_scaled"
    facts = [("fact_errors", words(errors, scale=f"{adjustment.scale:.2f}"))]
    if adjustment.freedom:
        finding = f"{test.ratio:.2f} (≤ {test.high:.2f}): {words.value(test.verdict)}"
        facts.append(("fact_global_test", finding))
    return facts


def observation_tables(adjustment: Adjustment, style: Style) -> list[Table]:
    """The angles and the lengths apart, since their units differ. A flagged one is in doubt."""
    observed = adjustment.observations
    flagged = [row["rows"][0] for row in adjustment.blunders if not row["is_rejected"]]
    is_angle = observed["kind"] == "angle"
    table = pd.DataFrame(
        {
            "kind": observed["kind"],
            "at": observed["from"].where(is_angle, ""),
            "from": observed["back"].where(is_angle, observed["from"]),
            "to": observed["to"],
            "observed": observed["value"],
            "residual": observed["residual"],
            "adjusted": observed["value"] + observed["residual"],
            "sigma": observed["sigma"],
            "std_residual": observed["std_residual"],
            "redundancy": observed["redundancy"],
            "status": np.where(observed.index.isin(flagged), "in doubt", ""),
        }
    )
    is_angular = table["kind"].isin(ANGULAR_KINDS)
    angles = table[is_angular].assign(adjusted=table["adjusted"][is_angular] % (2 * np.pi))
    return [
        Table(
            key,
            rows,
            units=_FIGURES
            | {"observed": whole, "adjusted": whole, "residual": fine, "sigma": fine},
        )
        for key, rows, whole, fine in (
            ("angular_observations", angles, Unit(decimals=1, is_dms=True), style.unit("sd_angle")),
            ("linear_observations", table[~is_angular], tenths_of_mm(style), style.unit("error")),
        )
    ]
