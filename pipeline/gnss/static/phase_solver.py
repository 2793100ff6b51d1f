"""From paired phases to a vector, called fixed only when every check agrees."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import sparse

from pipeline.gnss.messages import clock_text
from pipeline.gnss.static.arcs import Arcs, find_arcs, held_arcs, row_medians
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
from schemas.problems import Problem, error
from schemas.tables import Flags, Floats, Indices
from schemas.units import millimetres

# The ionosphere is not estimated, and beyond these it can pass every test with wrong integers.
LONGEST_FIXED = {1: 5_000.0, 2: 10_000.0}
_LEAST_RATIO, _LEAST_SUCCESS = 3.0, 0.999
FEWEST_EPOCHS, _SHORTEST_SECONDS = 6, 45.0
# Multipath persists for about this long, so epochs within it count as one.
_CORRELATION_SECONDS = 120.0
_WORST_PHASE_RMS, _HALVES_AGREE, _WORST_FIXED_ERROR = 0.015, 0.030, 0.020
_NO_SLIP = 0.015
_MOST_ARCS = 600


@dataclass(frozen=True, eq=False)
class Baseline:
    """`vector` is geocentric, from the base's mark to the rover's."""

    status: Literal["fixed", "float", "refused"]
    problems: list[Problem]
    base: Floats | None = None
    vector: Floats | None = None
    covariance: Floats | None = None
    ratio: float | None = None
    details: Mapping[str, float | None] = field(default_factory=dict)


class RefusedError(Exception):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem


class PhaseSolver:
    def __init__(self, paired: Differences, base: Floats, mask: float, usable: Flags) -> None:
        self.paired, self.base, self.least_sine, self.usable = paired, base, math.sin(mask), usable
        self.at_base = paired.misses(paired.base, base)
        self.file = paired.rover.session.file

    def solve(self, rover: Floats) -> Baseline:
        self._linearise(rover)
        rover = rover + self._float(self._rows(None)[0]).solution
        is_dual = len({system for system, _ in self.paired.bands}) < len(self.paired.bands)
        longest = LONGEST_FIXED[2 if is_dual else 1]
        is_long = bool(np.linalg.norm(rover - self.base) > longest)
        # Slips are judged against the position, so a large correction means judging them again.
        for _ in range(3):
            self._linearise(rover, is_long and is_dual)
            arcs = self._arcs()
            rows, heights = self._rows(arcs)
            found = self._float(rows)
            if np.linalg.norm(found.solution[:3]) < 0.3:
                break
            rover, start = rover + found.solution[:3], rover
        else:
            rover = start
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
        epochs = np.unique(rows.epoch[rows.is_phase & (found.weights > 0)])
        if len(epochs) < FEWEST_EPOCHS:
            raise self._too_few()
        seconds = len(epochs) * float(np.median(np.diff(self.paired.seconds)))
        scale = (
            max(found.variance, 1.0)
            * len(epochs)
            / min(1 + seconds / _CORRELATION_SECONDS, len(epochs))
        )
        details = {
            "epochs": len(epochs),
            "seconds": seconds,
            "satellites": len(np.unique(self.paired.satellite[(arcs.number >= 0).any(axis=0)])),
            "slips": arcs.slips,
        }
        floating = Baseline(
            "float",
            [],
            self.base,
            rover + found.solution[:3] - self.base,
            found.covariance[:3, :3] * scale * 4,
            None,
            details,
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
        return self._fixed(floating, rows, found, heights, scale, epochs)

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
        if found is None or not np.trace(found.covariance[:3, :3]) < 100:
            raise self._too_few()
        return found

    def _linearise(self, rover: Floats, without_ionosphere: bool = False) -> None:
        paired = self.paired
        phases, ranges, self.lines, sines = paired.misses(paired.rover, rover)
        self.sines = np.minimum(sines, self.at_base[3])
        self.phases, self.ranges = (
            np.where(self.sines > self.least_sine, own - base, np.nan)
            for own, base in ((phases, self.at_base[0]), (ranges, self.at_base[1]))
        )
        self.restarts = paired.base.restarts | paired.rover.restarts
        # Slips on two bands can cancel in their combination, so there every flag is believed.
        self.clear_step = 0.0 if without_ionosphere else _NO_SLIP
        if without_ionosphere:
            self._combine_bands()
        # The receivers' clocks differ by up to milliseconds, which would swamp the sums.
        clock = np.nan_to_num(row_medians(self.ranges))[:, None]
        self.ranges = self.ranges - clock
        self.phases = (
            self.phases
            - np.cumsum(np.nan_to_num(row_medians(np.diff(self.phases, axis=0, prepend=np.nan))))[
                :, None
            ]
        )

    def _combine_bands(self) -> None:
        paired = self.paired
        order = np.argsort(paired.satellite, kind="stable")
        is_pair = np.diff(paired.satellite[order]) == 0
        first, second = order[:-1][is_pair], order[1:][is_pair]
        factor = 1 / (1 - (paired.wavelengths[first] / paired.wavelengths[second]) ** 2)
        self.restarts[:, first] |= self.restarts[:, second]
        for table in (self.phases, self.ranges):
            combined = factor * table[:, first] + (1 - factor) * table[:, second]
            table[:] = np.nan
            table[:, first] = combined

    def _arcs(self) -> Arcs:
        arcs = find_arcs(self.phases, self.restarts, self.lines, self.clear_step)
        if arcs.number.max() < 0 and arcs.moved_at is None:
            raise self._too_few()
        lengths = np.bincount(arcs.number[arcs.number >= 0], minlength=1)
        is_kept = np.append(np.argsort(np.argsort(-lengths, kind="stable")) < _MOST_ARCS, False)
        return replace(arcs, number=np.where(is_kept, np.cumsum(is_kept) - 1, -1)[arcs.number])

    def _rows(self, arcs: Arcs | None) -> tuple[Rows, Floats]:
        """The equations, and the mean sine of elevation of each free ambiguity's arc."""
        group, groups = self.paired.group, len(self.paired.bands)
        number = np.full(self.phases.shape, -1) if arcs is None else arcs.number
        is_free = ~held_arcs(number, group, self.sines)
        at_phase, at_range = np.nonzero(number >= 0), np.nonzero(np.isfinite(self.ranges))
        arc, lengths = number[at_phase], self.paired.wavelengths[at_phase[1]]
        counts = np.maximum(np.bincount(arc, minlength=len(is_free)), 1)
        whole = np.round(np.bincount(arc, self.phases[at_phase] / lengths, len(is_free)) / counts)
        epoch, column = (np.concatenate(parts) for parts in zip(at_phase, at_range, strict=True))
        is_phase = np.arange(len(epoch)) < len(arc)
        free = np.flatnonzero(is_free[arc])
        ambiguities = sparse.csr_array(
            (lengths[free], (free, (np.cumsum(is_free) - 1)[arc[free]])),
            shape=(len(epoch), int(is_free.sum())),
        )
        rows = Rows(
            sparse.hstack(
                [sparse.csr_array(-self.lines[epoch, column]), ambiguities], format="csr"
            ),
            np.concatenate([self.phases[at_phase] - whole[arc] * lengths, self.ranges[at_range]]),
            elevation_weights(self.sines[epoch, column], 1.0)
            / np.where(is_phase, PHASE_SIGMA, CODE_SIGMA) ** 2
            * self.usable[epoch],
            (epoch * groups + group[column]) * 2 + is_phase,
            epoch,
            is_phase,
        )
        return rows, (np.bincount(arc, self.sines[at_phase], len(is_free)) / counts)[is_free]

    def _not_fixed(self, floating: Baseline, why: str) -> Baseline:
        return replace(
            floating, problems=[error("not_fixed", f"The baseline is not fixed: {why}.", self.file)]
        )

    def _fixed(
        self,
        floating: Baseline,
        rows: Rows,
        found: Float,
        heights: Floats,
        scale: float,
        epochs: Indices,
    ) -> Baseline:
        """If all the ambiguities do not fix, those of the lower satellites are left floating."""
        assert floating.vector is not None
        why, best, tried = "its ambiguities are too uncertain", None, set()
        for lowest in (0.0, math.sin(math.radians(25)), math.sin(math.radians(35))):
            chosen = 3 + np.flatnonzero(
                (heights > lowest) & (np.diag(found.covariance)[3:] * scale < 25)
            )
            if len(chosen) < 5 or len(chosen) in tried:
                continue
            tried.add(len(chosen))
            if (integers := _integers(found, chosen, scale)) is None:
                continue
            combinations, values, ratio = integers
            best = max(best or 0.0, ratio)
            if ratio < _LEAST_RATIO:
                why = f"the ratio is {best:.1f} and needs {_LEAST_RATIO:g}"
                continue
            solution, covariance = _held(found.solution, found.covariance, combinations, values)
            doubt, details = self._doubt(rows, found, solution, covariance * scale, epochs)
            if doubt is None:
                vector = floating.vector + (solution - found.solution)[:3]
                counts = {"ambiguities": len(heights), "ambiguities_fixed": len(values)}
                return replace(
                    floating,
                    status="fixed",
                    vector=vector,
                    covariance=covariance[:3, :3] * scale,
                    ratio=ratio,
                    details={**floating.details, **details, **counts},
                )
            why = doubt
            break
        return self._not_fixed(
            replace(floating, ratio=best), f"{why}. Observe for longer, under a clearer sky"
        )

    def _doubt(
        self, rows: Rows, found: Float, solution: Floats, covariance: Floats, epochs: Indices
    ) -> tuple[str | None, dict[str, float]]:
        weights = found.weights * rows.is_phase
        rms = math.sqrt(
            np.sum(weights * rows.residuals(solution, found.weights) ** 2) / weights.sum()
        )
        halves = []
        for is_early in (True, False):
            normal, right = rows.normals(
                weights * ((rows.epoch < epochs[len(epochs) // 2]) == is_early)
            )
            halves.append(
                np.linalg.lstsq(normal[:3, :3], right[:3] - normal[:3, 3:] @ solution[3:])[0]
            )
        apart, error_size = (
            float(np.linalg.norm(halves[0] - halves[1])),
            math.sqrt(abs(np.trace(covariance[:3, :3]))),
        )
        doubts = (
            (rms > _WORST_PHASE_RMS, f"the phases miss by {millimetres(rms)}"),
            (apart > _HALVES_AGREE, f"the session's halves are {millimetres(apart)} apart"),
            (error_size > _WORST_FIXED_ERROR, f"the geometry gives only {millimetres(error_size)}"),
        )
        return next((text for is_so, text in doubts if is_so), None), {
            "phase_rms": rms,
            "halves_apart": apart,
        }


def _integers(found: Float, chosen: Indices, scale: float) -> tuple[Floats, Floats, float] | None:
    """The combinations of unknowns that can be fixed surely, their integers, and the ratio."""
    try:
        reduced = decorrelate(found.covariance[np.ix_(chosen, chosen)] * scale)
    except np.linalg.LinAlgError:
        return None
    if (count := reduced.surest(_LEAST_SUCCESS)) < 5:
        return None
    combinations = np.zeros((len(found.solution), count))
    combinations[chosen] = reduced.transform[:, -count:]
    nearest = two_best(
        found.solution @ combinations, reduced.lower[-count:, -count:], reduced.variances[-count:]
    )
    if len(nearest) < 2:
        return None
    return combinations, nearest[0][1], min(nearest[1][0] / max(nearest[0][0], 1e-9), 999.9)


def _held(
    solution: Floats, covariance: Floats, combinations: Floats, values: Floats
) -> tuple[Floats, Floats]:
    spread = covariance @ combinations
    gain = np.linalg.solve(combinations.T @ spread, spread.T).T
    return solution - gain @ (solution @ combinations - values), covariance - gain @ spread.T
