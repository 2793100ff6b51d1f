"""The RTN error model: predicting a line's error, and fitting the model to a user's own test.

The mean absolute error of a line, in metres, is a linear function of the receiver's quality values,
with no intercept. The model and the way it is built, by correlations, stepwise regression and
F-tests of the averaging time, follow Lysko's thesis on RTN setting out (Lviv Polytechnic, 2020).

A table has a row for each measurement. Its `error`, `hrms` and `vrms` are in metres.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import get_args

import numpy as np
import pandas as pd

from schemas.accuracy import PUBLISHED_MODEL, PUBLISHED_WITHOUT_HDOP, AccuracyModel, Term
from schemas.tables import Flags, Floats, Row, floats

# The p-values at which a term enters the model and leaves it. They are strict, since successive
# epochs are not independent, which makes every p-value too small.
_ENTERS = 0.001
_LEAVES = 0.002
# A term is usable if more than this share of the measurements have it.
_LEAST_COVERAGE = 0.9
# A column with a smaller standard deviation is constant but for rounding.
_LEAST_SPREAD = 1e-12
# These keep the t statistics of a perfect fit finite: 1 - r^2, and a sum of squares in m^2.
_LEAST_UNEXPLAINED = 1e-15
_LEAST_SQUARES = 1e-24
# A regression must keep this many degrees of freedom for its t-tests to mean anything.
_LEAST_FREEDOM = 2
# A model never predicts less than the lower quartile of its test's errors, nor less than 1 mm.
_FLOOR_QUANTILE = 0.25
_LEAST_FLOOR = 0.001
# In metres. A saved model's standard error must be positive, even after a perfect fit.
_LEAST_STANDARD_ERROR = 1e-6
# An averaging time needs a few measurements to have an RMS. Every pair of times is tested, so
# their number is bounded.
_FEWEST_IN_GROUP = 3
_MOST_GROUPS = 20


def term_values(table: pd.DataFrame, term: str) -> Floats:
    """A column such as "hdop", or a quotient such as "hrms/satellites"; NaN where it is missing."""
    top, _, bottom = term.partition("/")
    numerator, denominator = floats(table.reindex(columns=[top, bottom]), [top, bottom]).T
    if not bottom:
        return np.asarray(numerator)
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))


def predicted_errors(model: AccuracyModel, table: pd.DataFrame) -> Floats:
    """The mean absolute error of a line, in metres, for each record: sum(coefficient x term).

    It is NaN for a record that lacks one of the model's values, except that the published model
    has a second form for records with no HDOP. It is never less than the model's floor.
    """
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
    """The records with a value known to be outside the range that the model was fitted on."""
    outside = np.zeros(len(table), dtype=bool)
    for name, (low, high) in model.ranges.items():
        values = term_values(table, name)
        outside |= (values < low) | (values > high)
    return outside


def _two_sided(statistic: float, freedom: int) -> float:
    """The two-sided p-value of Student's t."""
    from scipy.special import stdtr

    return float(2 * stdtr(freedom, -abs(statistic)))


def usable_terms(table: pd.DataFrame) -> list[str]:
    """The terms that vary, and that nearly every measurement has."""

    def is_usable(values: Floats) -> bool:
        is_covered = np.isfinite(values).mean() > _LEAST_COVERAGE
        return bool(is_covered and np.nanstd(values) > _LEAST_SPREAD)

    return [term for term in get_args(Term) if is_usable(term_values(table, term))]


def correlations(table: pd.DataFrame, terms: Sequence[str]) -> list[Row]:
    """Pearson's r for every pair of the error and the terms, with t = r sqrt((n-2) / (1-r^2))."""
    columns = {name: term_values(table, name) for name in ("error", *terms)}
    freedom = len(table) - 2
    rows = []
    for first, second in combinations(columns, 2):
        if min(np.std(columns[first]), np.std(columns[second])) > _LEAST_SPREAD:
            r = float(np.corrcoef(columns[first], columns[second])[0, 1])
            statistic = r * math.sqrt(freedom / max(1 - r**2, _LEAST_UNEXPLAINED))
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
    """Each term's coefficient with its t-test, and the residuals' `standard_error` in metres.

    There is no intercept, so `r_squared` is taken about zero and not about the mean.
    """

    terms: list[Row]
    standard_error: float
    r_squared: float


def regress(table: pd.DataFrame, terms: Sequence[str]) -> Regression:
    """The ordinary least-squares fit of the errors to these terms, through the origin."""
    design = np.column_stack([term_values(table, term) for term in terms])
    errors = floats(table, "error")
    freedom = len(table) - len(terms)
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ errors
    squares = max(float(np.sum((errors - design @ coefficients) ** 2)), _LEAST_SQUARES)
    standard_error = math.sqrt(squares / freedom)
    sigmas = standard_error * np.linalg.norm(inverse, axis=1)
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
    r_squared = 1 - squares / max(float(errors @ errors), _LEAST_SQUARES)
    return Regression(rows, standard_error, r_squared)


def stepwise(table: pd.DataFrame, candidates: Sequence[str]) -> list[Regression]:
    """The regression after each step of stepwise selection (Efroymson 1960).

    Each step adds the term that helps most, and drops any that it makes needless. The first term
    enters whatever its p-value.
    """
    chosen: list[str] = []
    steps: list[Regression] = []
    # Enough steps for every term to enter twice. The bound stops terms from swapping for ever.
    for _ in range(2 * len(candidates)):
        trials = [regress(table, [*chosen, term]) for term in candidates if term not in chosen]
        freedom = len(table) - len(chosen) - 1
        if not trials or freedom < _LEAST_FREEDOM:
            break
        *earlier, newest = min(trials, key=lambda trial: trial.standard_error).terms
        if chosen and newest["p"] > _ENTERS:
            break
        chosen = [row["term"] for row in earlier if row["p"] < _LEAVES]
        chosen.append(newest["term"])
        steps.append(regress(table, chosen))
    return steps


def as_model(table: pd.DataFrame, regression: Regression) -> AccuracyModel:
    """A regression as a model to predict with, valid over the ranges that the test covered."""
    variables = dict.fromkeys(name for row in regression.terms for name in row["term"].split("/"))
    return AccuracyModel.model_validate(
        {
            "coefficients": {row["term"]: row["coefficient"] for row in regression.terms},
            "ranges": {
                name: (float(table[name].min()), float(table[name].max())) for name in variables
            },
            "floor": max(float(table["error"].quantile(_FLOOR_QUANTILE)), _LEAST_FLOOR),
            "standard_error": max(regression.standard_error, _LEAST_STANDARD_ERROR),
            "measurements": len(table),
        }
    )


def averaging_tests(table: pd.DataFrame) -> tuple[list[Row], list[Row]]:
    """The RMS error in metres of each averaging time, and a two-sided F-test of each pair.

    F is the ratio of two mean squares. The errors are from the true length and not from a mean, so
    each group has as many degrees of freedom as measurements.
    """
    from scipy.special import fdtrc

    grouped = (table["error"] ** 2).groupby(table["epochs"]).agg(["mean", "count"])
    groups = [
        {"epochs": float(str(epochs)), "count": int(count), "rms": math.sqrt(mean)}
        for epochs, mean, count in grouped.itertuples(name=None)
        if count >= _FEWEST_IN_GROUP and mean > 0
    ]
    tests = []
    for first, second in combinations(groups[:_MOST_GROUPS], 2):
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
