"""Each mark followed through the cycles from its own first, in plan or in height.

Every cycle is compared with a list of each mark's first place. A mark that is new joins that list,
on the same datum and with its covariance, so that a reference set later serves like any other.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.monitoring.cycles import PARTS, Cycle
from pipeline.monitoring.deformation import Epoch, Movement, compare_epochs
from schemas.tables import Floats


@dataclass(frozen=True, eq=False)
class Period:
    """What the marks that were measured both in cycle `since` and in the latest did between them.

    Only over one period can two marks' movements be set against each other. `since` counts from 0.
    """

    since: int
    shifts: Epoch


class Track:
    """One part of the cycles, "plan" or "height". Lengths are in metres, and cycles count from 0.

    `shifts`, `sigmas` and `significance` are by cycle and mark, and NaN where the mark was not
    measured. In a mark's first cycle, `first[mark]`, its shift is zero and the others are NaN.
    `step_sigmas` is the standard error of a coordinate's change since the mark's cycle before.
    """

    def __init__(self, part: str, cycles: Sequence[Cycle], references: Collection[str]) -> None:
        epochs = [cycle.parts[part] for cycle in cycles if part in cycle.parts]
        self.part = part
        self.names = list(dict.fromkeys(name for epoch in epochs for name in epoch.names))
        self.index = {name: mark for mark, name in enumerate(self.names)}
        shape = (len(cycles), len(self.names), len(PARTS[part]))
        self.first = np.full(len(self.names), -1)
        self.first_places = np.full(shape[1:], np.nan)
        self.shifts = np.full(shape, np.nan)
        self.sigmas = np.full(shape, np.nan)
        self.significance = np.full(shape[:2], np.nan)
        self.step_sigmas = np.full(shape[:2], np.nan)
        # For each cycle that was compared: the marks that held its datum, or None if none did.
        self.stable: dict[int, list[str] | None] = {}
        # For each cycle that has a datum of references: those that were tested for it.
        self.tested: dict[int, list[str]] = {}
        # The latest cycle on the common datum, with its own covariance.
        self.placed: Epoch | None = None
        self._references = set(references)
        self._is_free = any(cycle.is_free for cycle in cycles)
        self._origin: Epoch | None = None
        self._latest: Epoch | None = None
        # Each mark's own variance in its first cycle, and in its last so far.
        self._first_variances = np.full(len(self.names), np.nan)
        self._last_variances = np.full(len(self.names), np.nan)

    def knows_any(self, epoch: Epoch | None) -> bool:
        """Whether an earlier cycle had one of these marks."""
        return epoch is not None and bool((self.first[self.marks(epoch.names)] >= 0).any())

    def marks(self, names: Sequence[str]) -> list[int]:
        return [self.index[name] for name in names]

    def first_place(self, name: str) -> Floats:
        """NaN for a mark that has not been measured so far."""
        if name in self.index:
            return np.asarray(self.first_places[self.index[name]])
        return np.full(len(PARTS[self.part]), np.nan)

    def follow(self, cycle: int, epoch: Epoch | None, risk: float) -> None:
        """Take the next cycle. `risk` is the chance of a false alarm in each test."""
        self._latest = None
        self.placed = None
        if epoch is None:
            return
        if self._origin is None:
            self.placed = epoch
            self._start(cycle, epoch)
            return
        references = self._datum_marks(self._origin)
        movement = compare_epochs(self._origin, epoch, references, risk)
        self.stable[cycle] = movement.stable if movement else None
        if movement is None:
            return
        if references is not None:
            self.tested[cycle] = [name for name in movement.shifts.names if name in references]
        self._record(cycle, movement)
        self._start(cycle, movement.extended)

    def _datum_marks(self, origin: Epoch) -> set[str] | None:
        """None where the coordinates are taken as they stand. A free network's cannot be."""
        if not self._references.isdisjoint(origin.names):
            return self._references
        return (self._references or set(origin.names)) if self._is_free else None

    def _start(self, cycle: int, origin: Epoch) -> None:
        """Begin to follow those of the marks that are new."""
        marks = np.array(self.marks(origin.names))
        is_new = self.first[marks] < 0
        self.first[marks[is_new]] = cycle
        self.first_places[marks[is_new]] = origin.values[is_new]
        self.shifts[cycle, marks[is_new]] = 0
        self._first_variances[marks[is_new]] = origin.variances.max(axis=1)[is_new]
        self._last_variances[marks[is_new]] = self._first_variances[marks[is_new]]
        self._origin = origin

    def _record(self, cycle: int, movement: Movement) -> None:
        shifts = movement.shifts
        marks = self.marks(shifts.names)
        self.shifts[cycle, marks] = shifts.values
        self.sigmas[cycle, marks] = np.sqrt(shifts.variances)
        # The marks that were compared come first in the placed cycle.
        self._record_steps(cycle, marks, movement.placed.variances.max(axis=1)[: len(marks)])
        # A reference that passed the test of the whole datum is not then called moved.
        ceiling = np.where(np.isin(shifts.names, movement.stable), 1, np.inf)
        self.significance[cycle, marks] = np.minimum(movement.significance, ceiling)
        self.placed = movement.placed
        self._latest = shifts

    def _record_steps(self, cycle: int, marks: list[int], variances: Floats) -> None:
        """A step's error is the displacement's, with the cycle before in the place of the first."""
        whole = variances + self._first_variances[marks]
        step = variances + self._last_variances[marks]
        share = np.divide(step, whole, out=np.ones(len(marks)), where=whole > 0)
        self.step_sigmas[cycle, marks] = self.sigmas[cycle, marks].max(axis=1) * np.sqrt(share)
        self._last_variances[marks] = variances

    def periods(self, among: Collection[str]) -> Iterator[Period]:
        """For these marks, a period from each cycle that is the first of one; the longest first.

        An older mark keeps the covariance of its whole displacement, which is that of a shorter
        period too where the cycles are equally precise.
        """
        if self._latest is None:
            return
        names = [name for name in self._latest.names if name in among]
        for since in np.unique(self.first[self.marks(names)]).tolist():
            then = self.shifts[since, self.marks(names)]
            was_measured = ~np.isnan(then[:, 0])
            now = self._latest.of([names[at] for at in np.flatnonzero(was_measured)])
            yield Period(since, Epoch(now.names, now.values - then[was_measured], now.covariance))
