"""The RTN error model, fitted to the measurements of a test on a known base line."""

from dataclasses import asdict

import pandas as pd

from pipeline.gnss.rtk import line_errors
from schemas.accuracy import PUBLISHED_MODEL
from schemas.answers.rtk_errors import AccuracyAnswer
from schemas.problems import InputError, Problem, counted, warning

_FEWEST_MEASUREMENTS = 10


def usable_measurements(found: pd.DataFrame) -> tuple[pd.DataFrame, list[str], list[Problem]]:
    """The measurements that have every term worth fitting, and those terms."""
    terms = line_errors.usable_terms(found) if len(found) else []
    table = found.dropna(subset=[name for term in terms for name in term.split("/")])
    table = table[table["satellites"] != 0]
    if len(table) < _FEWEST_MEASUREMENTS or not terms:
        raise InputError(
            "too_few_measurements",
            f"There are {len(table)} usable measurements. A model needs {_FEWEST_MEASUREMENTS} or "
            "more, under conditions that vary; check --line and --length.",
        )
    problems = []
    if unused := len(found) - len(table):
        message = f"{counted(unused, 'measurement')} left out for lack of a quality value."
        problems.append(warning("measurements_unused", message))
    return table, terms, problems


def fit_error_model(
    table: pd.DataFrame, terms: list[str], problems: list[Problem]
) -> AccuracyAnswer:
    """By stepwise regression, with the published model's terms refitted for comparison."""
    steps = line_errors.stepwise(table, terms)
    averaging, f_tests = line_errors.averaging_tests(table)
    published = [str(term) for term in PUBLISHED_MODEL.coefficients if term in terms]
    return AccuracyAnswer(
        measurements=len(table),
        correlations=line_errors.correlations(table, terms),
        steps=[asdict(step) for step in steps],
        model=line_errors.as_model(table, steps[-1]),
        published_form=asdict(line_errors.regress(table, published)) if published else None,
        averaging=averaging,
        f_tests=f_tests,
        problems=problems,
    )
