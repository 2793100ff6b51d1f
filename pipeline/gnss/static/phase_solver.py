"""From paired phases to a vector, called fixed only when every check agrees.

The steps are those of Teunissen (1995): a float solution, integer ambiguities, and the solution
given those integers. Positions and vectors are geocentric, in metres.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import sparse

from pipeline.gnss.messages import clock_text
from pipeline.gnss.static.arcs import Arcs, find_arcs, held_arcs
from pipeline.gnss.static.differences import Differences
from pipeline.gnss.static.integers import decorrelate, two_best
from pipeline.gnss.static.least_squares import (
    CODE_SIGMA,
    PHASE_SIGMA,
    Float,
    Rows,
    elevation_weights,
    solve_float,
)
from pipeline.gnss.static.measurement_model import MeasurementModel
from schemas.problems import Problem, error
from schemas.tables import Flags, Floats, Indices
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, judge

# The longest line that is fixed, in metres, by the number of frequencies. The ionosphere is not
# estimated, and on a longer line wrong integers can pass every test.
LONGEST_FIXED = {1: 5_000.0, 2: 10_000.0}
# With fewer epochs there is no solution, and in less time a moving rover could go unnoticed.
FEWEST_EPOCHS = 6
_SHORTEST_SECONDS = 45.0
# Multipath persists for about this long, so epochs within it count as one.
_CORRELATION_SECONDS = 120.0
# A float vector's formal errors are too small, so its standard errors are doubled.
_FLOAT_VARIANCE_FACTOR = 4
# In square metres. A position that is uncertain by over 10 m is no solution.
_WORST_FLOAT_VARIANCE = 100
# Slips are judged against the position, so after a correction of over this many metres they are
# judged again.
_SMALL_CORRECTION = 0.3
_MOST_LINEARISATIONS = 3
# In metres. A flagged loss of lock with a smaller step left no slip.
_NO_SLIP = 0.015
# Only the longest arcs are kept, since the work grows as the cube of their number.
_MOST_ARCS = 600

# Integers are accepted if their bootstrapped success rate reaches this, and the second best set's
# squared distance is this many times the best one's.
_LEAST_SUCCESS = 0.999
_LEAST_RATIO = 3.0
# These keep the ratio of a perfect fit finite and printable.
_LEAST_DISTANCE = 1e-9
_MOST_RATIO = 999.9
# Three integers fit some position whatever they are, so five leave two as a check.
_FEWEST_FIXED = 5
# In cycles squared. An ambiguity that is uncertain by five cycles is left floating.
_WORST_AMBIGUITY_VARIANCE = 25
# Degrees of mean elevation. Each attempt fixes only the arcs above one of these.
_FIXING_MASKS = (0, 25, 35)
# A fixed solution's limits in metres: on its phase residuals, on the distance between the
# solutions of the session's two halves, and on its standard error of position.
_WORST_PHASE_RMS = 0.015
_HALVES_AGREE = 0.030
_WORST_FIXED_ERROR = 0.020


@dataclass(frozen=True, eq=False)
class Baseline:
    """`vector` runs from the base's mark, at `base`, to the rover's: geocentric, in metres.

    `covariance` is the vector's, in square metres, and `ratio` is that of the integers' ratio test.
    """

    status: Literal["fixed", "float", "refused"]
    problems: list[Problem]
    base: Floats | None = None
    vector: Floats | None = None
    covariance: Floats | None = None
    ratio: float | None = None
    details: Mapping[str, float | None] = field(default_factory=dict)


class RefusedError(Exception):
    """The sessions can give no baseline, for the reason in `problem`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


class PhaseSolver:
    """Solves one pair of sessions, with the base held at its mark.

    `mask` is the least elevation in radians, and `usable` flags the epochs that passed screening.
    """

    def __init__(self, paired: Differences, base: Floats, mask: float, usable: Flags) -> None:
        self.paired = paired
        self.base = base
        self.model = MeasurementModel(paired, base, mask)
        self.usable = usable
        self.file = paired.rover.session.file

    def solve(self, rover: Floats) -> Baseline:
        """The baseline, from an approximate position of the rover. May raise RefusedError."""
        rover = self._by_ranges(rover)
        is_dual = len({system for system, _ in self.paired.bands}) < len(self.paired.bands)
        longest = LONGEST_FIXED[2 if is_dual else 1]
        is_long = bool(np.linalg.norm(rover - self.base) > longest)
        correction = np.zeros(3)
        for _ in range(_MOST_LINEARISATIONS):
            rover = rover + correction
            self._linearise(rover, without_ionosphere=is_long and is_dual)
            arcs = self._arcs()
            rows, mean_sines = self._rows(arcs)
            found = self._float(rows)
            correction = found.solution[:3]
            if np.linalg.norm(correction) < _SMALL_CORRECTION:
                break
        self._check_static(arcs)

        epochs = np.unique(rows.epoch[rows.is_phase & (found.weights > 0)])
        if len(epochs) < FEWEST_EPOCHS:
            raise self._too_few()
        seconds = len(epochs) * float(np.median(np.diff(self.paired.seconds)))
        scale = _variance_scale(found.variance, len(epochs), seconds)
        floating = Baseline(
            status="float",
            problems=[],
            base=self.base,
            vector=rover + correction - self.base,
            covariance=found.covariance[:3, :3] * scale * _FLOAT_VARIANCE_FACTOR,
            details={
                "epochs": len(epochs),
                "seconds": seconds,
                "satellites": len(np.unique(self.paired.satellite[(arcs.number >= 0).any(axis=0)])),
                "slips": arcs.slips,
            },
        )
        if is_long:
            return self._not_fixed(
                floating,
                f"it is over the {longest / 1000:g} km to which setout fixes "
                f"{'two frequencies' if is_dual else 'one frequency'}. Use a nearer base",
            )
        if seconds < _SHORTEST_SECONDS:
            return self._not_fixed(
                floating,
                f"{seconds:.0f} s is too short to show that the rover stood still. Observe for "
                "minutes",
            )
        return self._fixed(floating, rows, found, mean_sines, scale, epochs)

    def _by_ranges(self, rover: Floats) -> Floats:
        """The rover's position improved by the differenced code ranges alone."""
        self._linearise(rover)
        rows, _ = self._rows(None)
        return rover + self._float(rows).solution

    def _check_static(self, arcs: Arcs) -> None:
        if arcs.moved_at is not None:
            when = clock_text(self.paired.base.session.origin + self.paired.seconds[arcs.moved_at])
            raise RefusedError(
                error(
                    "not_static",
                    f"The phases jump at {when} as they do when a receiver moves. A static "
                    "baseline needs both to stand still.",
                    self.file,
                )
            )

    def _too_few(self) -> RefusedError:
        return RefusedError(
            error(
                "too_few_satellites",
                "Too few shared satellites and epochs pass the mask and the quality limits. "
                "Observe for longer, or ease them.",
                self.file,
            )
        )

    def _float(self, rows: Rows) -> Float:
        found = solve_float(rows) if len(rows.misses) > rows.design.shape[1] else None
        if found is None or not np.trace(found.covariance[:3, :3]) < _WORST_FLOAT_VARIANCE:
            raise self._too_few()
        return found

    def _linearise(self, rover: Floats, without_ionosphere: bool = False) -> None:
        """Form the single differences, observed less computed, for a rover at this position."""
        single = self.model.at(rover)
        self.phases = single.phases
        self.ranges = single.ranges
        self.lines = single.lines
        self.sines = single.sines
        self.restarts = single.restarts
        # Slips on two bands can cancel in their combination, so there every flag is believed.
        self.clear_step = 0.0 if without_ionosphere else _NO_SLIP
        if without_ionosphere:
            self._combine_bands()

    def _combine_bands(self) -> None:
        """Put the ionosphere-free combination in each satellite's first column, and blank the rest.

        In metres it is k L1 + (1 - k) L2, with k = f1^2 / (f1^2 - f2^2).
        """
        paired = self.paired
        order = np.argsort(paired.satellite, kind="stable")
        is_pair = np.diff(paired.satellite[order]) == 0
        first = order[:-1][is_pair]
        second = order[1:][is_pair]
        factor = 1 / (1 - (paired.wavelengths[first] / paired.wavelengths[second]) ** 2)
        self.restarts[:, first] |= self.restarts[:, second]
        for table in (self.phases, self.ranges):
            combined = factor * table[:, first] + (1 - factor) * table[:, second]
            table[:] = np.nan
            table[:, first] = combined

    def _arcs(self) -> Arcs:
        """The longest arcs, numbered again from zero."""
        arcs = find_arcs(self.phases, self.restarts, self.lines, self.clear_step)
        if arcs.number.max() < 0 and arcs.moved_at is None:
            raise self._too_few()
        lengths = np.bincount(arcs.number[arcs.number >= 0], minlength=1)
        rank = np.argsort(np.argsort(-lengths, kind="stable"))
        # The extra last entry serves the number -1, which stands for no arc.
        is_kept = np.append(rank < _MOST_ARCS, False)
        return replace(arcs, number=np.where(is_kept, np.cumsum(is_kept) - 1, -1)[arcs.number])

    def _rows(self, arcs: Arcs | None) -> tuple[Rows, Floats]:
        """The equations, and the mean sine of elevation of each free ambiguity's arc.

        The phases come first, then the ranges. With no `arcs` there are only the ranges.
        """
        group = self.paired.group
        number = np.full(self.phases.shape, -1) if arcs is None else arcs.number
        is_free = ~held_arcs(number, group, self.sines)
        at_phase = np.nonzero(number >= 0)
        at_range = np.nonzero(np.isfinite(self.ranges))
        epoch, column = (np.concatenate(parts) for parts in zip(at_phase, at_range, strict=True))
        arc = number[at_phase]
        is_phase = np.arange(len(epoch)) < len(arc)
        wavelengths = self.paired.wavelengths[at_phase[1]]
        counts = np.maximum(np.bincount(arc, minlength=len(is_free)), 1)

        def arc_means(values: Floats) -> Floats:
            return np.bincount(arc, values, len(is_free)) / counts

        # Taking whole cycles out of each arc keeps the unknowns small, and still integers.
        whole_cycles = np.round(arc_means(self.phases[at_phase] / wavelengths))
        phase_misses = self.phases[at_phase] - whole_cycles[arc] * wavelengths

        free_rows = np.flatnonzero(is_free[arc])
        ambiguity_of_arc = np.cumsum(is_free) - 1
        by_ambiguity = sparse.csr_array(
            (wavelengths[free_rows], (free_rows, ambiguity_of_arc[arc[free_rows]])),
            shape=(len(epoch), int(is_free.sum())),
        )
        by_position = sparse.csr_array(-self.lines[epoch, column])
        sigmas = np.where(is_phase, PHASE_SIGMA, CODE_SIGMA)
        weights = elevation_weights(self.sines[epoch, column], 1.0) / sigmas**2
        # Each group at each epoch has two clocks: one for its ranges and one for its phases.
        group_at_epoch = epoch * len(self.paired.bands) + group[column]
        rows = Rows(
            design=sparse.hstack([by_position, by_ambiguity], format="csr"),
            misses=np.concatenate([phase_misses, self.ranges[at_range]]),
            weights=np.where(self.usable[epoch], weights, 0.0),
            clock=group_at_epoch * 2 + is_phase,
            epoch=epoch,
            is_phase=is_phase,
        )
        return rows, arc_means(self.sines[at_phase])[is_free]

    def _not_fixed(self, floating: Baseline, why: str) -> Baseline:
        return replace(
            floating, problems=[error("not_fixed", f"The baseline is not fixed: {why}.", self.file)]
        )

    def _fixed(
        self,
        floating: Baseline,
        rows: Rows,
        found: Float,
        mean_sines: Floats,
        scale: float,
        epochs: Indices,
    ) -> Baseline:
        """The fixed baseline, or else the float one with the reason why it did not fix."""
        assert floating.vector is not None
        why = "its ambiguities are too uncertain"
        best_ratio = None
        for chosen in _sets_to_fix(found, mean_sines, scale):
            if (integers := _integers(found, chosen, scale)) is None:
                continue
            combinations, values, ratio = integers
            best_ratio = max(best_ratio or 0.0, ratio)
            if ratio < _LEAST_RATIO:
                why = f"the ratio is {best_ratio:.1f} and needs {_LEAST_RATIO:g}"
                continue
            solution, covariance = _held(found.solution, found.covariance, combinations, values)
            covariance = covariance[:3, :3] * scale
            phase_rms = _phase_rms(rows, found, solution)
            halves_apart = _halves_apart(rows, found, solution, epochs)
            position_error = math.sqrt(abs(np.trace(covariance)))
            if doubt := doubt_of_fix(phase_rms, halves_apart, position_error):
                why = doubt
                break
            return replace(
                floating,
                status="fixed",
                vector=floating.vector + (solution - found.solution)[:3],
                covariance=covariance,
                ratio=ratio,
                details={
                    **floating.details,
                    "phase_rms": phase_rms,
                    "halves_apart": halves_apart,
                    "ambiguities": len(mean_sines),
                    "ambiguities_fixed": len(values),
                },
            )
        return self._not_fixed(
            replace(floating, ratio=best_ratio), f"{why}. Observe for longer, under a clearer sky"
        )


def _variance_scale(unit_variance: float, epochs: int, seconds: float) -> float:
    """What to multiply a formal covariance by, for noisy phases and for correlated epochs."""
    independent_epochs = min(1 + seconds / _CORRELATION_SECONDS, epochs)
    return max(unit_variance, 1.0) * epochs / independent_epochs


def _sets_to_fix(found: Float, mean_sines: Floats, scale: float) -> Iterator[Indices]:
    """The columns of the ambiguities to try: all of them, then those of ever higher satellites."""
    is_precise = np.diag(found.covariance)[3:] * scale < _WORST_AMBIGUITY_VARIANCE
    sizes_tried = set()
    for mask in _FIXING_MASKS:
        chosen = 3 + np.flatnonzero(is_precise & (mean_sines > math.sin(math.radians(mask))))
        if len(chosen) >= _FEWEST_FIXED and len(chosen) not in sizes_tried:
            sizes_tried.add(len(chosen))
            yield chosen


def _integers(found: Float, chosen: Indices, scale: float) -> tuple[Floats, Floats, float] | None:
    """The combinations of unknowns that can be fixed surely, their integers, and the ratio."""
    try:
        reduced = decorrelate(found.covariance[np.ix_(chosen, chosen)] * scale)
    except np.linalg.LinAlgError:
        return None
    if (count := reduced.surest(_LEAST_SUCCESS)) < _FEWEST_FIXED:
        return None
    combinations = np.zeros((len(found.solution), count))
    combinations[chosen] = reduced.transform[:, -count:]
    nearest = two_best(
        found.solution @ combinations, reduced.lower[-count:, -count:], reduced.variances[-count:]
    )
    if len(nearest) < 2:
        return None
    (best_distance, integers), (second_distance, _) = nearest
    ratio = second_distance / max(best_distance, _LEAST_DISTANCE)
    return combinations, integers, min(ratio, _MOST_RATIO)


def _held(
    solution: Floats, covariance: Floats, combinations: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """The solution x and covariance Q, given that the combinations Z'x have these values z.

    With the gain K = Q Z (Z'QZ)^-1, they are x - K (Z'x - z) and Q - K Z'Q.
    """
    cross = covariance @ combinations
    gain = np.linalg.solve(combinations.T @ cross, cross.T).T
    return solution - gain @ (solution @ combinations - values), covariance - gain @ cross.T


def _phase_rms(rows: Rows, found: Float, solution: Floats) -> float:
    """The weighted RMS of the phase residuals, in metres."""
    weights = np.where(rows.is_phase, found.weights, 0.0)
    residuals = rows.residuals(solution, found.weights)
    return math.sqrt(np.sum(weights * residuals**2) / weights.sum())


def _halves_apart(rows: Rows, found: Float, solution: Floats, epochs: Indices) -> float:
    """The metres between the positions that the early and late phases give, ambiguities held."""

    def position(half: Flags) -> Floats:
        normal, right = rows.normals(np.where(rows.is_phase & half, found.weights, 0.0))
        right = right[:3] - normal[:3, 3:] @ solution[3:]
        return np.asarray(np.linalg.lstsq(normal[:3, :3], right)[0])

    is_early = rows.epoch < epochs[len(epochs) // 2]
    return float(np.linalg.norm(position(is_early) - position(~is_early)))


def doubt_of_fix(phase_rms: float, halves_apart: float, position_error: float) -> str | None:
    """Why a solution with these figures, in metres, cannot be called fixed; None if it can."""
    checks = (
        (phase_rms, _WORST_PHASE_RMS, "the phases miss by {}"),
        (halves_apart, _HALVES_AGREE, "the session's halves are {} apart"),
        (position_error, _WORST_FIXED_ERROR, "the geometry gives only {}"),
    )
    for value, limit, text in checks:
        verdict = judge(value, limit)
        if verdict == NOT_JUDGED:
            return "its integers could not be checked"
        if verdict == FAIL:
            return text.format(millimetres(value))
    return None
