"""The 95% relative error of every pair of points, whether or not an observation joins them.

The difference of two points a and b has the covariance Caa + Cbb - Cab - Cba. Its error in plan
is the semi-major axis of that matrix's 95% ellipse, which the ALTA/NSPS land title standard calls
the relative positional precision. Lengths are in metres.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.geodesy.statistics import chi_square_limit, normal_limit, student_limit
from pipeline.network.adjustment import Adjustment
from pipeline.network.precision import plan_errors
from schemas.problems import Problem, SettingsError, error, listing, warning
from schemas.tables import Floats, Indices, rows_of
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, PASS, Verdict, judge_each

_RISK = 0.05
# Every pair is computed up to this many points, which is two million pairs.
_MOST_POINTS = 2_000
# In a larger network, this many of the weakest points are each held against all the others.
_WEAKEST_POINTS = 300
_MOST_LISTED = 2_000
# Bounds the memory that the columns of the cofactor matrix take.
_POINTS_AT_ONCE = 50
_PLAN, _HEIGHT = [0, 1], [2]


@dataclass(frozen=True)
class Allowance:
    """`constant` metres, plus `ppm` millionths of the distance between the two points."""

    constant: float
    ppm: float

    def over(self, distances: Floats) -> Floats:
        """A pair known only in height has no distance, and is allowed the constant."""
        return self.constant + self.ppm * 1e-6 * np.nan_to_num(distances)


@dataclass(frozen=True, eq=False)
class RelativeErrors:
    """`pairs` has those that were asked for by name, and then the worst of the `tested`.

    `factor` took standard errors to 95%. `untested` pairs were neither computed nor shown by a
    bound to be within the allowance.
    """

    pairs: pd.DataFrame
    allowance: Allowance | None
    is_in_plan: bool
    factor: float
    tested: int
    failed: int
    untested: int

    @property
    def verdict(self) -> Verdict:
        if self.failed:
            return FAIL
        return PASS if self.allowance and self.tested and not self.untested else NOT_JUDGED

    @property
    def problems(self) -> list[Problem]:
        if self.failed:
            over = self.pairs[self.pairs["verdict"] == FAIL]
            (worst,) = rows_of(over.nlargest(1, "share"))
            message = (
                f"The 95% relative error is over the allowance for {self.failed:,} of "
                f"{self.tested:,} pairs of points. The worst is {worst['from']}-{worst['to']}, "
                f"with {millimetres(worst['error'])} against {millimetres(worst['allowed'])}. "
                "Measure between those points, or measure more precisely."
            )
            return [error("relative_error", message)]
        if self.allowance and self.untested:
            message = (
                f"The network is too large for every pair of points to be tested, and "
                f"{self.untested:,} pairs were not. Name those that matter with --pair."
            )
            return [warning("pairs_untested", message)]
        return []


def confidence_factor(adjustment: Adjustment, dimensions: int) -> float:
    """What takes a standard error (1 dimension) or a standard ellipse (2) to 95%.

    It is 1.96 or 2.45 where the stated errors hold. Where the errors rest on the residuals alone,
    with f degrees of freedom, it is Student's t, or sqrt(2 F(2, f)) = sqrt(f (0.05^(-2/f) - 1)).
    """
    errors = adjustment.solution.equations.network.errors
    is_refuted = errors == "larger" and adjustment.test.verdict == FAIL
    freedom = adjustment.freedom
    if not (freedom and (is_refuted or errors == "aposteriori")):
        return normal_limit(_RISK) if dimensions == 1 else math.sqrt(chi_square_limit(2, _RISK))
    if dimensions == 1:
        return student_limit(freedom, _RISK)
    return math.sqrt(freedom * (_RISK ** (-2 / freedom) - 1))


def relative_errors(
    adjustment: Adjustment, allowance: Allowance | None, named: Sequence[tuple[str, str]] = ()
) -> RelativeErrors:
    """In plan; or in height, for a network that has no plan. Two fixed points are not a pair."""
    pairs = _Pairs(adjustment, allowance)
    if allowance and not (allowance.constant or pairs.is_in_plan):
        raise SettingsError(
            "usage",
            "A network of heights has no distances for --allowance-ppm. Give --allowance-mm.",
        )
    asked = [pairs.indices_of(ends) for ends in dict.fromkeys(named)]
    # The weakest first, and the fixed points last.
    order = pairs.points[np.lexsort((-pairs.own_errors, pairs.is_fixed))]
    loose = int((~pairs.is_fixed).sum())
    leading = loose if len(order) <= _MOST_POINTS else min(loose, _WEAKEST_POINTS)

    worst = pairs.table(order[:0], order[:0])
    tested = failed = 0
    for start, end in _batches(order, leading):
        batch = pairs.table(start, end)
        tested += len(batch)
        failed += int(batch["is_over"].sum())
        worst = pd.concat([worst, batch.nlargest(_MOST_LISTED, "share")], ignore_index=True)
        worst = worst.nlargest(_MOST_LISTED, "share")

    untested = math.comb(len(order) - leading, 2) - math.comb(len(order) - loose, 2)
    # No pair's error is more than the sum of its two points' own.
    if untested and allowance and 2 * np.sort(pairs.own_errors)[-leading - 1] <= allowance.constant:
        tested, untested = tested + untested, 0

    wanted = pairs.table(*np.array(asked, dtype=np.int64).reshape(-1, 2).T)
    listed = pd.concat([wanted.assign(named=True), worst.assign(named=False)], ignore_index=True)
    listed = listed[~pd.DataFrame(np.sort(listed[["start", "end"]].to_numpy())).duplicated()]
    beyond = listed["named"] & ~listed[["start", "end"]].isin(order[:leading].tolist()).any(axis=1)
    failed += int(listed["is_over"][beyond].sum())
    return RelativeErrors(
        pairs.described(listed), allowance, pairs.is_in_plan, pairs.factor, tested, failed, untested
    )


def _batches(order: Indices, leading: int) -> Iterator[tuple[Indices, Indices]]:
    """Each of the `leading` points with every point after it, a few leading points at a time."""
    for first in range(0, leading, _POINTS_AT_ONCE):
        ranks = np.arange(first, min(first + _POINTS_AT_ONCE, leading))
        start, end = np.nonzero(ranks[:, None] < np.arange(len(order)))
        yield order[ranks[start]], order[end]


class _Pairs:
    """`points` index the points that can be paired, and `own_errors` are theirs, at 95%."""

    def __init__(self, adjustment: Adjustment, allowance: Allowance | None) -> None:
        self.adjustment = adjustment
        self.allowance = allowance
        self.solution = adjustment.solution
        equations = self.solution.equations
        self.names = np.array(equations.names, dtype=object)
        in_plan, _, in_height = equations.is_unknown.any(axis=0)
        self.is_in_plan = bool(in_plan or (not in_height and equations.is_observed[:, 0].any()))
        self.axes = _PLAN if self.is_in_plan else _HEIGHT
        self.factor = confidence_factor(adjustment, len(self.axes))
        table = adjustment.points.set_index("name").reindex(equations.names)
        own = table["major" if self.is_in_plan else "sd_height"].to_numpy(float)
        self.points = np.flatnonzero(np.isfinite(own))
        self.own_errors = own[self.points] * self.factor
        self.is_fixed = ~equations.is_unknown[self.points, self.axes[0]]
        self.columns = equations.columns[:-1, self.axes]
        size = len(self.axes)
        first = np.repeat(self.columns, size, axis=1).ravel()
        second = np.tile(self.columns, size).ravel()
        self.own_cofactors = self.solution.cofactors(first, second).reshape(-1, size, size)

    def indices_of(self, ends: tuple[str, str]) -> list[int]:
        known = dict(zip(self.names[self.points], self.points.tolist(), strict=True))
        if absent := [name for name in ends if name not in known]:
            raise SettingsError(
                "no_such_point",
                f"--pair names {listing(absent)}, which the adjustment did not place. It placed "
                f"{listing(sorted(known), 20)}.",
            )
        return [known[name] for name in ends]

    def table(self, start: Indices, end: Indices) -> pd.DataFrame:
        """`share` is the part of the allowance that a pair takes; with none, it is the error."""
        between = self._cofactors_between(start, end)
        cofactors = self.own_cofactors[start] + self.own_cofactors[end] - between - between.mT
        covariances = cofactors * (self.adjustment.scale * self.factor) ** 2
        places = self.solution.places
        distances = np.linalg.norm(places[end, :2] - places[start, :2], axis=1)
        unknown = np.full(len(start), np.nan)
        if self.is_in_plan:
            ellipse = plan_errors(covariances)
            errors, minor, azimuth = ellipse["major"], ellipse["minor"], ellipse["major_azimuth"]
        else:
            errors, minor, azimuth = np.sqrt(np.maximum(covariances[:, 0, 0], 0)), unknown, unknown
        allowed = self.allowance.over(distances) if self.allowance else unknown
        return pd.DataFrame(
            {
                "start": start,
                "end": end,
                "horizontal": distances,
                "error": errors,
                "minor": minor,
                "major_azimuth": azimuth,
                "allowed": allowed,
                "share": errors / np.maximum(allowed, 1e-9) if self.allowance else errors,
                "is_over": errors > allowed,
            }
        )

    def _cofactors_between(self, start: Indices, end: Indices) -> Floats:
        """From whole columns of the cofactor matrix, as its sparse part has only neighbours."""
        unknowns = self.solution.equations.unknowns
        stations, station_of = np.unique(start, return_inverse=True)
        wanted = self.columns[stations].ravel()
        # The added row serves index -1, which stands for a fixed coordinate.
        units = np.zeros((unknowns + 1, len(wanted)))
        units[wanted, np.arange(len(wanted))] = 1
        columns = np.zeros(units.shape)
        if len(wanted):
            columns[:-1] = self.solution.cofactors_times(units[:-1])
        by_station = columns.reshape(unknowns + 1, len(stations), len(self.axes))
        return np.asarray(by_station[self.columns[end], station_of[:, None]])

    def described(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """With names for the indices, and a verdict."""
        given = pairs[["start", "end"]].to_numpy()
        # A named pair reads as it was asked for, and any other in the order of the points.
        start, end = np.where(pairs[["named"]].to_numpy(bool), given, np.sort(given)).T
        ends = {"from": self.names[start], "to": self.names[end]}
        figures = pairs.drop(columns=["start", "end", "is_over"]).reset_index(drop=True)
        if self.allowance is None:
            figures = figures.assign(share=np.nan)
        verdicts = judge_each(figures["error"], figures["allowed"]).astype(object)
        named = pd.concat([pd.DataFrame(ends, dtype=object), figures], axis=1)
        return named.assign(verdict=verdicts)
