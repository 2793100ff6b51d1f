"""The answer of `accuracy`. Each `t` is Student's statistic, and each `p` is two-sided."""

from schemas.accuracy import AccuracyModel
from schemas.answers.base import Answer, Record


class Correlation(Record):
    first: str
    second: str
    r: float
    t: float
    p: float


class FittedTerm(Record):
    term: str
    coefficient: float
    standard_error: float
    t: float
    p: float


class Regression(Record):
    """With no intercept, so `r_squared` is uncentred."""

    terms: list[FittedTerm]
    standard_error: float
    r_squared: float


class Averaging(Record):
    """The RMS error of the measurements that were averaged over this many epochs."""

    epochs: float
    count: int
    rms: float


class AveragingTest(Record):
    """Fisher's test between two numbers of epochs."""

    first: float
    second: float
    f: float
    p: float


class AccuracyAnswer(Answer):
    """`model` is the last of the `steps`, and `published_form` has the published model's terms."""

    measurements: int
    correlations: list[Correlation]
    steps: list[Regression]
    model: AccuracyModel
    published_form: Regression | None
    averaging: list[Averaging]
    f_tests: list[AveragingTest]
