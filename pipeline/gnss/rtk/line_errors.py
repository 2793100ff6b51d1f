"""The RTN error model: predicting a line's error, and fitting the model to a user's own test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import get_args

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtr

from schemas.accuracy import PUBLISHED_MODEL, PUBLISHED_WITHOUT_HDOP, AccuracyModel, Term
from schemas.tables import Flags, Floats, Row, floats

# Strict, since successive epochs are not independent and so flatter every p-value.
_ENTERS, _LEAVES = 0.001, 0.002


def term_values(table: pd.DataFrame, term: str) -> Floats:
    top, _, bottom = term.partition("/")
    values = floats(table.reindex(columns=[top, bottom]), [top, bottom])
    return (
        values[:, 0] / np.where(values[:, 1] > 0, values[:, 1], np.nan) if bottom else values[:, 0]
    )


def predicted_errors(model: AccuracyModel, table: pd.DataFrame) -> Floats:
    """NaN for a record that lacks one of the model's values."""
    total = np.sum(
        [
            coefficient * term_values(table, term)
            for term, coefficient in model.coefficients.items()
        ],
        axis=0,
    )
    if model is PUBLISHED_MODEL and np.isnan(total).any():
        total = np.where(np.isnan(total), predicted_errors(PUBLISHED_WITHOUT_HDOP, table), total)
    return np.asarray(np.maximum(total, model.floor))


def is_extrapolated(model: AccuracyModel, table: pd.DataFrame) -> Flags:
    outside = [
        (term_values(table, name) < low) | (term_values(table, name) > high)
        for name, (low, high) in model.ranges.items()
    ]
    return np.asarray(np.any([np.zeros(len(table), dtype=bool), *outside], axis=0))


def _two_sided(statistic: float, freedom: int) -> float:
    return float(2 * stdtr(freedom, -abs(statistic)))


def usable_terms(table: pd.DataFrame) -> list[str]:
    """Those that vary, and that nearly every measurement has."""
    return [
        term
        for term in get_args(Term)
        if np.isfinite(values := term_values(table, term)).mean() > 0.9
        and np.nanstd(values) > 1e-12
    ]


def correlations(table: pd.DataFrame, terms: Sequence[str]) -> list[Row]:
    """Every pair of the error and the terms, with the t-test of each."""
    columns, rows, freedom = (
        {name: term_values(table, name) for name in ("error", *terms)},
        [],
        len(table) - 2,
    )
    for first, second in combinations(columns, 2):
        if min(np.std(columns[first]), np.std(columns[second])) > 1e-12:
            r = float(np.corrcoef(columns[first], columns[second])[0, 1])
            statistic = r * math.sqrt(freedom / max(1 - r**2, 1e-15))
            rows.append(
                {
                    "first": first,
                    "second": second,
                    "r": r,
                    "t": statistic,
                    "p": _two_sided(statistic, freedom),
                }
            )
    return rows


@dataclass(frozen=True)
class Regression:
    """With no intercept, so `r_squared` is uncentred."""

    terms: list[Row]
    standard_error: float
    r_squared: float


def regress(table: pd.DataFrame, terms: Sequence[str]) -> Regression:
    design, errors = (
        np.column_stack([term_values(table, term) for term in terms]),
        floats(table, "error"),
    )
    inverse, freedom = np.linalg.pinv(design), len(table) - len(terms)
    coefficients = inverse @ errors
    squares = max(float(np.sum((errors - design @ coefficients) ** 2)), 1e-24)
    sigmas = math.sqrt(squares / freedom) * np.linalg.norm(inverse, axis=1)
    rows = [
        {
            "term": term,
            "coefficient": value,
            "standard_error": sigma,
            "t": value / sigma,
            "p": _two_sided(value / sigma, freedom),
        }
        for term, value, sigma in zip(terms, coefficients.tolist(), sigmas.tolist(), strict=True)
    ]
    return Regression(
        rows, math.sqrt(squares / freedom), 1 - squares / max(float(errors @ errors), 1e-24)
    )


def stepwise(table: pd.DataFrame, candidates: Sequence[str]) -> list[Regression]:
    """Each step adds the term that helps most, and drops any that it makes needless."""
    chosen, steps = list[str](), list[Regression]()
    for _ in range(2 * len(candidates)):
        trials = [regress(table, [*chosen, term]) for term in candidates if term not in chosen]
        best = min(trials, key=lambda trial: trial.standard_error, default=None)
        if (
            best is None
            or (chosen and best.terms[-1]["p"] > _ENTERS)
            or len(chosen) + 3 > len(table)
        ):
            break
        chosen = [row["term"] for row in best.terms[:-1] if row["p"] < _LEAVES] + [
            best.terms[-1]["term"]
        ]
        steps.append(regress(table, chosen))
    return steps


def as_model(table: pd.DataFrame, regression: Regression) -> AccuracyModel:
    variables = dict.fromkeys(name for row in regression.terms for name in row["term"].split("/"))
    return AccuracyModel.model_validate(
        {
            "coefficients": {row["term"]: row["coefficient"] for row in regression.terms},
            "ranges": {
                name: (float(table[name].min()), float(table[name].max())) for name in variables
            },
            "floor": max(float(table["error"].quantile(0.25)), 0.001),
            "standard_error": max(regression.standard_error, 1e-6),
            "measurements": len(table),
        }
    )


def averaging_tests(table: pd.DataFrame) -> tuple[list[Row], list[Row]]:
    """The RMS error of each averaging time, and F-tests between them. The errors are true ones."""
    grouped = (table["error"] ** 2).groupby(table["epochs"]).agg(["mean", "count"])
    groups = [
        {"epochs": float(str(epochs)), "count": int(count), "rms": math.sqrt(mean)}
        for epochs, mean, count in grouped.itertuples(name=None)
        if count > 2 and mean > 0
    ]
    tests = []
    for first, second in combinations(groups[:20], 2):
        ratio = (first["rms"] / second["rms"]) ** 2
        tail = float(fdtrc(first["count"], second["count"], ratio))
        tests.append(
            {
                "first": first["epochs"],
                "second": second["epochs"],
                "f": ratio,
                "p": 2 * min(tail, 1 - tail),
            }
        )
    return groups, tests
