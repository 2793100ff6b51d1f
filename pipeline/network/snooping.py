"""Finds blunders by their standardised residuals (Baarda 1968), several at once.

Leaving observations out is worked through in the linear model, so one factorisation serves the
whole search. It looks ahead as Rosner's test does, so that like blunders cannot mask each other.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pipeline.geodesy.statistics import chi_square_limit, normal_limit, student_limit
from pipeline.network.solution import Solution
from schemas.tables import Floats

# The chance of blaming any observation of a sound network.
FALSE_ALARM_RISK = 0.01
# Baarda's shift for a risk of 0.1% and a power of 80%.
DETECTABLE = 4.13
UNCHECKED = 1e-6
# In sigmas. Below this, a misfit with no one culprit may be no more than optimistic weights.
GRAVE = 10.0
_LOOK_AHEAD = 3
_MOST_AT_ONCE = 30
_MOST_ALTERNATIVES = 500
_MOST_PAIRED = 4
_PAIR_CANDIDATES = 16
# Another observation is as likely a culprit if blaming it leaves v'Pv within this.
AS_LIKELY = 4.0


@dataclass(frozen=True)
class Blunder:
    """`size` is how much too large the observation is. `alternatives` would explain it as well."""

    row: int
    size: float
    statistic: float
    alternatives: dict[int, float]
    # Those alternatives that no measurement error could ever tell from it.
    equals: list[int]


def _risk(count: int) -> float:
    return min(0.001, FALSE_ALARM_RISK / max(count, 1))


def critical_value(count: int) -> float:
    return normal_limit(_risk(count))


class _Search:
    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.weighted = solution.weights @ solution.residuals
        self.least = UNCHECKED * solution.weights.diagonal()
        self._columns: dict[int, Floats] = {}

    def columns(self, rows: list[int]) -> Floats:
        for row in set(rows) - self._columns.keys():
            self._columns[row] = self.solution.test_covariances(row)
        return np.array([self._columns[row] for row in rows]).reshape(len(rows), len(self.weighted))

    def without(self, rows: list[int]) -> tuple[Floats, float]:
        """Each observation's squared statistic, and v'Pv, once `rows` are left out."""
        columns = self.columns(rows)
        shares = np.linalg.inv(columns[:, rows]) @ columns
        weighted = self.weighted - self.weighted[rows] @ shares
        variances = self.solution.test_variances - np.sum(columns * shares, axis=0)
        squares = np.where(variances > self.least, weighted**2 / np.maximum(variances, 1e-300), 0)
        squares[rows] = 0
        return squares, max(
            float(self.solution.squares.sum() + self.weighted[rows] @ self.sizes(rows)), 0.0
        )

    def sizes(self, rows: list[int]) -> Floats:
        return -np.linalg.solve(self.columns(rows)[:, rows], self.weighted[rows])

    def improved(self, rows: list[int], limit: float) -> list[int]:
        """Two blunders can make a sound neighbour look worst; this takes it back or swaps it."""
        for _ in range(3):
            before = list(rows)
            for row in before:
                others = [other for other in rows if other != row]
                squares = self.without(others)[0]
                best = int(squares.argmax()) if squares.max() > squares[row] * (1 + 1e-6) else row
                rows = (
                    [best if other == row else other for other in rows]
                    if squares[best] > limit
                    else others
                )
            if rows == before:
                break
        return rows


def _best_pairs(
    search: _Search, rows: list[int], limit: float
) -> tuple[list[int], dict[int, dict[int, float]]]:
    """Two blunders at one point look like two others there, which no single swap can undo.

    Also gives, for each row, the members of other pairs that explain the data as well.
    """
    rivals: dict[int, dict[int, float]] = {}
    for first, second in combinations(range(len(rows)) if len(rows) <= _MOST_PAIRED else (), 2):
        pair = [rows[first], rows[second]]
        others = [row for row in rows if row not in pair]
        squares, totals = search.without(others)[0], {}
        for row in {*pair, *np.argsort(-squares)[:_PAIR_CANDIDATES].tolist()}:
            if squares[row] > 0:
                left, total = search.without([*others, row])
                if left.max() > limit:
                    totals[frozenset((row, int(left.argmax())))] = total - float(left.max())
        if not totals:
            continue
        best = min(totals, key=totals.__getitem__)
        if totals[best] < totals.get(frozenset(pair), math.inf) - 1e-6:
            rows = list(rows)
            rows[first], rows[second] = sorted(best)
        chosen = rows[first], rows[second]
        for rival in (
            sorted(other)
            for other in totals
            if other.isdisjoint(chosen) and totals[other] < totals[best] + AS_LIKELY
        ):
            for row, alternative, size in zip(
                chosen, rival, search.sizes([*rival, *others]).tolist(), strict=False
            ):
                rivals.setdefault(row, {})[alternative] = size
    return rows, rivals


def find_blunders(solution: Solution, trust_sigmas: bool = False) -> list[Blunder]:
    """The worst first. Unless `trust_sigmas`, a blunder must stand out from the rest as well."""
    search, count = _Search(solution), len(solution.residuals)
    limit, rows, confirmed = critical_value(count) ** 2, list[int](), 0
    most = min(_MOST_AT_ONCE, solution.freedom if trust_sigmas else (solution.freedom + 1) // 2)
    variance = 1.0
    while len(rows) < min(most, confirmed + _LOOK_AHEAD):
        squares, total = search.without(rows)
        if not (worst := float(squares.max())) > limit:
            break
        rows.append(int(squares.argmax()))
        freedom, rest = solution.freedom - len(rows), max(total - worst, 0.0)
        if trust_sigmas or not freedom or rest < chi_square_limit(freedom, 0.05):
            confirmed, variance = len(rows), 1.0
        elif worst > rest / freedom * student_limit(freedom, _risk(count)) ** 2:
            confirmed, variance = len(rows), rest / freedom
    rows, paired = _best_pairs(search, search.improved(rows[:confirmed], limit), limit)
    blunders = []
    for row, size in zip(rows, search.sizes(rows).tolist(), strict=True):
        squares = search.without([other for other in rows if other != row])[0]
        rivals = np.flatnonzero(
            (squares > squares[row] * (1 - 1e-7) - AS_LIKELY * variance) & (squares > limit)
        )
        # A rival is an alternative only if leaving this one out clears it; otherwise it is a
        # blunder too.
        cleared = search.without(rows)[0][rivals] < squares[rivals] / 4
        others = [other for other in rows if other != row]
        alternatives = {
            alternative: float(search.sizes([alternative, *others])[0])
            for alternative in rivals[cleared].tolist()[:_MOST_ALTERNATIVES]
            if alternative != row
        }
        equals = [
            alternative
            for alternative in alternatives
            if math.isclose(squares[alternative], squares[row], rel_tol=1e-6)
        ]
        blunders.append(
            Blunder(row, size, math.sqrt(squares[row]), paired.get(row, {}) | alternatives, equals)
        )
    return sorted(blunders, key=lambda blunder: -blunder.statistic)
