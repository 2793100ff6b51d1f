"""Whole cycles for the ambiguities that a stop depends on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.gnss.static.integers import (
    FEWEST_FIXED,
    LEAST_RATIO,
    best_integers,
    decorrelate,
    given_integers,
)
from pipeline.gnss.stop_and_go.window import Window
from schemas.tables import Floats, Indices

# Integers are accepted if their bootstrapped success rate reaches this, and their ratio passes.
_LEAST_SUCCESS = 0.999
# The best set's squared distance is about 1 for each integer, if the model holds. Lasting multipath
# makes it more, and then the success rate must hold with variances that many times larger.
_WORST_MEAN_SQUARE = 10.0
# In cycles squared. An ambiguity that is uncertain by ten cycles is left floating.
_WORST_VARIANCE = 100
# Degrees of mean elevation. After all of a stop's arcs, those above each of these are tried.
_FIXING_MASKS = (25, 35)
# Of a whole window's arcs, only the longest and highest are tried together.
_MOST_TOGETHER = 80


@dataclass(frozen=True, eq=False)
class Fix:
    """A window's unknowns and their covariance, given the integers, and the integers' ratio."""

    solution: Floats
    covariance: Floats
    ratio: float


class Fixer:
    """Fixes sets of one window's arcs. Stops that share their arcs share the work."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self._tried: dict[bytes, Fix | None] = {}

    def fixes(self, rows: Indices) -> Iterator[Fix]:
        """Each fix that passes its tests and bears on these epochs, the fullest first."""
        window = self.window
        whole = window.whole_arcs
        own = np.intersect1d(window.arcs[rows], whole)
        best = whole[np.argsort(-window.merits[whole], kind="stable")[:_MOST_TOGETHER]]
        sets = [own, np.union1d(own, best)]
        sets += [own[window.mean_sines[own] > math.sin(math.radians(m))] for m in _FIXING_MASKS]
        for key, arcs in {arcs.tobytes(): arcs for arcs in sets}.items():
            if key not in self._tried:
                self._tried[key] = self._fix(arcs)
            if (found := self._tried[key]) is not None:
                yield found

    def _double_differences(self, arcs: Indices) -> Floats:
        """A column for each arc less its group's longest and highest, where that is well known."""
        window = self.window
        columns = np.zeros((len(window.solution), len(arcs)))
        columns[arcs, np.arange(len(arcs))] = 1
        for group in np.unique(window.groups[arcs]):
            own = np.flatnonzero(window.groups[arcs] == group)
            columns[arcs[own[window.merits[arcs[own]].argmax()]], own] -= 1
        variances = np.einsum("ij,ij->j", columns, window.covariance @ columns)
        return np.asarray(columns[:, columns.any(axis=0) & (variances < _WORST_VARIANCE)])

    def _fix(self, arcs: Indices) -> Fix | None:
        solution = self.window.solution
        covariance = self.window.covariance
        differences = self._double_differences(arcs)
        if differences.shape[1] < FEWEST_FIXED:
            return None
        try:
            reduced = decorrelate(differences.T @ covariance @ differences)
        except np.linalg.LinAlgError:
            return None
        if (count := reduced.surest(_LEAST_SUCCESS)) < FEWEST_FIXED:
            return None
        combinations = differences @ reduced.transform[:, -count:]
        if (found := best_integers(solution @ combinations, reduced)) is None:
            return None
        integers, ratio, mean_square = found
        if ratio < LEAST_RATIO or mean_square > _WORST_MEAN_SQUARE:
            return None
        as_shown = replace(reduced, variances=reduced.variances * mean_square)
        if mean_square > 1 and as_shown.surest(_LEAST_SUCCESS) < count:
            return None
        return Fix(*given_integers(solution, covariance, combinations, integers), ratio)
