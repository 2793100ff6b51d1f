"""Generalised least squares on normal points, with each error weighted as the data show it.

The weights come from variance component estimation (Förstner 1979): a source's variance is scaled
by its share of the squared residuals over its share of the redundancy.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.gnss.static.error_model import BAND_OFFSET, Conditions, own_errors, shared_errors
from pipeline.gnss.static.integers import given_integers
from pipeline.gnss.static.normal_points import NormalPoints
from schemas.tables import Floats, Indices

# The expected size of an error counts as this many observations of it.
_PRIOR_REDUNDANCY = 2.0
# The weights have settled when no variance changes by over this factor.
_SETTLED = 1.4
_MOST_PASSES = 6
# A normal point whose standardised residual is larger is left out, by giving it this variance.
_OUTLIER = 5.0
_LEFT_OUT = 1e4
# Weights that keep an unobserved unknown solvable: 1,000 m for the position, 100 m for a clock,
# and 1,000 cycles for an ambiguity.
_POSITION_WEIGHT = 1e-6
_CLOCK_WEIGHT = 1e-4
_AMBIGUITY_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class Held:
    """Combinations Z'a of the ambiguities a, one to a column, and their whole `values`."""

    combinations: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """The correction to the rover's X, Y and Z in metres, then the free ambiguities in cycles.

    `phase_rms` is what the phases miss by once the ionosphere is taken out, in metres.
    """

    values: Floats
    covariance: Floats
    phase_rms: float


@dataclass(frozen=True, eq=False)
class Weighting:
    """How a solution came from its normal points, from which any error of theirs can be followed.

    `gain` is what a metre in each normal point adds to the rover's X, Y and Z, and `covariance` is
    theirs, in square metres. `satellites` names the rows, and `scales` are the `Estimator`'s.
    """

    points: NormalPoints
    line: Conditions
    satellites: list[str]
    scales: dict[str, float]
    gain: Floats
    covariance: Floats


class Estimator:
    """One line's equations. `scales` has the factor found for each source's variance.

    The unknowns are the position, the shared errors, the clocks and the ambiguities. A satellite
    touches few of them, so each has its own `design` matrix, whose `columns` say which.
    With `part`, which numbers each span's part from zero, every later part has a shift of its own.
    """

    def __init__(self, points: NormalPoints, line: Conditions, part: Indices | None = None) -> None:
        self.points = points
        self.line = line
        self.own = own_errors(points, line)
        shared = shared_errors(points, line)
        self.scales = dict.fromkeys([*self.own, *shared], 1.0)
        self.left_out = np.where(points.count > 0, 0.0, _LEFT_OUT)
        spans = len(points.span_seconds)
        self.shared = {
            name: (slice(3 + at * spans, 3 + (at + 1) * spans), np.linalg.inv(source.covariance))
            for at, (name, source) in enumerate(shared.items())
        }
        in_span = points.span[:, None] == np.arange(spans)
        common = np.dstack(
            [-points.lines, *(source.effect[..., None] * in_span for source in shared.values())]
        )
        first_shift = common.shape[2]
        if part is not None:
            later = [(part[points.span] == own)[:, None] for own in range(1, part.max() + 1)]
            common = np.dstack([common, *(-points.lines * is_own for is_own in later)])
        self.shifts = np.r_[first_shift : common.shape[2]]
        # Each group has two clocks in each span: one for its phases and one for its ranges.
        first_clock = common.shape[2]
        clocks = first_clock + (points.group * 2 + points.is_phase) * spans + points.span
        self.first_ambiguity = first_clock + (int(points.group.max()) + 1) * 2 * spans
        self.size = self.first_ambiguity + points.ambiguities
        arcs, by_arc = _ambiguity_columns(points)
        by_clock = np.eye(len(points.span)) * (points.count > 0)[..., None]
        self.design = np.dstack([common, by_clock, by_arc])
        everyone = np.tile(np.arange(first_clock), (len(clocks), 1))
        self.columns = np.hstack(
            [everyone, clocks, np.where(arcs < 0, 0, self.first_ambiguity + arcs)]
        )
        self.cells = self.columns[:, :, None] * self.size + self.columns[:, None, :]
        self.wanted = np.r_[:3, self.first_ambiguity : self.size]

    def solve(self, held: Held | None = None, passes: int = _MOST_PASSES) -> Solution:
        """The solution, given any integers, after at most this many passes of weighting."""
        self.held = held
        for remaining in reversed(range(passes)):
            self._adjust(held)
            if not remaining or not self._reweight():
                break
        return Solution(
            self.values[self.wanted],
            self.covariance[np.ix_(self.wanted, self.wanted)],
            self._phase_rms(),
        )

    def weighting(self, names: list[str]) -> Weighting:
        """That of the last solution, whose gain is W A Q. `names` are those of `Differences`."""
        gain = self.weighted_design @ self.covariance[self.columns, :3]
        satellites = [names[index] for index in self.points.satellite]
        covariance = self.covariance[:3, :3].copy()
        return Weighting(self.points, self.line, satellites, dict(self.scales), gain, covariance)

    def covariance_given_antennas(self) -> Floats:
        """The last position's covariance in square metres, were the antennas' band offset known."""
        position: Floats = self.covariance[:3, :3]
        if BAND_OFFSET not in self.shared:
            return position
        at = self.shared[BAND_OFFSET][0].start
        cross = self.covariance[:3, at]
        return np.asarray(position - np.outer(cross, cross) / self.covariance[at, at])

    def shift_between(self, early: int, late: int) -> tuple[Floats, Floats]:
        """How far one part lies from another in the last solution, and the covariance, in m."""
        factors = np.zeros(len(self.shifts) // 3 + 1)
        factors[[early, late]] = -1, 1
        difference = np.kron(factors[1:], np.eye(3))
        covariance = self.covariance[np.ix_(self.shifts, self.shifts)]
        return difference @ self.values[self.shifts], difference @ covariance @ difference.T

    def late_shift(self) -> tuple[Floats, Floats]:
        """How far the last solution's later half lies from its earlier, and the covariance.

        The shift is three more unknowns with the design B. Their normal matrix is B'WB - G'QG, with
        G = A'WB, and their right side is B'Wv, where v are the residuals. In metres.
        """
        points = self.points
        late = -points.lines * (points.span >= len(points.span_seconds) / 2)[:, None]
        cross = np.zeros((self.size, 3))
        np.add.at(cross, self.columns, self.weighted_design.mT @ late)
        normal = (late.mT @ self.weights @ late).sum(axis=0) - cross.T @ self.covariance @ cross
        covariance = np.linalg.inv(normal + _POSITION_WEIGHT * np.eye(3))
        return covariance @ np.einsum("snc,sn->c", late, self.weighted_residuals), covariance

    def _adjust(self, held: Held | None) -> None:
        errors = self.left_out[..., None] * np.eye(len(self.points.span))
        for name, source in self.own.items():
            errors += self.scales[name] * source.covariance
        self.weights = np.linalg.inv(errors)
        self.weighted_design = self.weights @ self.design
        parts = self.design.mT @ self.weighted_design
        cells = np.bincount(self.cells.ravel(), parts.ravel(), self.size**2)
        sides = np.einsum("snm,sn->sm", self.weighted_design, self.points.misses)
        right = np.bincount(self.columns.ravel(), sides.ravel(), self.size)
        normal = cells.reshape(self.size, -1) + self._prior_weights()
        # Multiplying by the inverse would lose the digits that the weak priors leave.
        solved = np.linalg.solve(normal, np.column_stack([right, np.eye(self.size)]))
        self.values = solved[:, 0]
        self.covariance = (solved[:, 1:] + solved[:, 1:].T) / 2
        if held is not None:
            combinations = np.zeros((self.size, len(held.values)))
            combinations[self.first_ambiguity :] = held.combinations
            self.values, self.covariance = given_integers(
                self.values, self.covariance, combinations, held.values
            )
        adjusted = np.einsum("snm,sm->sn", self.design, self.values[self.columns])
        self.residuals = self.points.misses - adjusted
        self.weighted_residuals = np.einsum("snm,sm->sn", self.weights, self.residuals)

    def _prior_weights(self) -> Floats:
        diagonal = np.full(self.size, _CLOCK_WEIGHT)
        diagonal[:3] = diagonal[self.shifts] = _POSITION_WEIGHT
        diagonal[self.first_ambiguity :] = _AMBIGUITY_WEIGHT
        prior = np.diag(diagonal)
        for name, (at, weights) in self.shared.items():
            prior[at, at] = weights / self.scales[name]
        return prior

    def _reweight(self) -> bool:
        """Scale each source's variance and leave out outliers. False if nothing need change."""
        weighted = self.weighted_residuals
        own_covariance = self.covariance.ravel()[self.cells]
        # The covariance of the weighted residuals, W - W A Q A' W, within each satellite.
        spread = self.weights - self.weighted_design @ own_covariance @ self.weighted_design.mT
        scales = dict(self.scales)
        for name, source in self.own.items():
            if source.least is not None:
                scale = self.scales[name]
                squares = np.vdot(weighted, source.covariance @ weighted[..., None]) * scale**2
                redundancy = np.vdot(spread, source.covariance) * scale
                scales[name] = max(_variance_scale(squares, redundancy), source.least)
        for name, (at, weights) in self.shared.items():
            squares = self.values[at] @ weights @ self.values[at]
            redundancy = (
                len(weights) - np.vdot(weights, self.covariance[at, at]) / self.scales[name]
            )
            # A session shows how these change, which says little of how large they are.
            scales[name] = max(_variance_scale(squares, redundancy), 1.0)
        change = max(abs(math.log(scales[name] / self.scales[name])) for name in scales)
        # Baarda's w-test. One gross error raises its neighbours' too, so only the worst goes.
        variances = np.maximum(np.einsum("snn->sn", spread), 1 / _LEFT_OUT)
        sizes = np.abs(weighted) / np.sqrt(variances)
        if change > math.log(_SETTLED):
            self.scales = scales
            return True
        if sizes.max() > _OUTLIER:
            self.left_out[sizes == sizes.max()] = _LEFT_OUT
            return True
        return False

    def _phase_rms(self) -> float:
        ionosphere = self.scales["ionosphere"] * self.own["ionosphere"].covariance
        left = self.residuals - np.einsum("snm,sm->sn", ionosphere, self.weighted_residuals)
        weights = self.points.count * self.points.sines**2 * self.points.is_phase
        weights = weights * (self.left_out == 0)
        return math.sqrt(np.vdot(weights, left**2) / weights.sum()) if weights.any() else math.nan


def _variance_scale(squares: float, redundancy: float) -> float:
    return float((squares + _PRIOR_REDUNDANCY) / (max(redundancy, 0.0) + _PRIOR_REDUNDANCY))


def _ambiguity_columns(points: NormalPoints) -> tuple[Floats, Floats]:
    """Each satellite's free ambiguities, padded with -1, and the design matrix for them."""
    owned = [np.unique(row[row >= 0]) for row in points.ambiguity]
    arcs = np.full((len(owned), max(map(len, owned))), -1)
    for row, own in zip(arcs, owned, strict=True):
        row[: len(own)] = own
    is_own = (points.ambiguity[..., None] == arcs[:, None]) & (arcs[:, None] >= 0)
    return arcs, is_own * points.wavelengths[..., None]
