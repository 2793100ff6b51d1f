"""Running chainages against the written ones, which station equations break. All are in metres."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.alignments import StationEquation
from schemas.tables import Floats

# Chainages that a design repeats may differ by this much through rounding.
SAME_CHAINAGE = 0.01
_HALF_MILLIMETRE = 0.0005


@dataclass(frozen=True, eq=False)
class Stationing:
    """Each section runs from one of `bounds` to the next, and adds its `shift` to the chainage."""

    bounds: Floats
    shifts: Floats

    @classmethod
    def of(cls, start: float, end: float, equations: Sequence[StationEquation]) -> Self:
        """Raises ValueError for an equation that is off the route or contradicts itself."""
        if all(equation.running is not None for equation in equations):
            equations = sorted(equations, key=lambda equation: equation.running or 0.0)
        bounds = [start]
        shifts = [0.0]
        for equation in equations:
            running = _running(equation, start, shifts[-1])
            if not bounds[-1] - SAME_CHAINAGE <= running <= end + SAME_CHAINAGE:
                raise ValueError(
                    f"the station equation to {equation.ahead:.3f} is out of order or off its ends"
                )
            bounds.append(min(max(running, bounds[-1]), end))
            shifts.append(equation.ahead - running)
        return cls(np.array([*bounds, end]), np.array(shifts))

    def sections(self) -> Iterator[tuple[float, float, float]]:
        """The running chainages of each section's start and end, and its shift."""
        bounds = self.bounds.tolist()
        return zip(bounds[:-1], bounds[1:], self.shifts.tolist(), strict=True)

    def written(self, running: Floats) -> Floats:
        """At an equation itself, this is the chainage ahead."""
        return np.asarray(running + self.shifts[self._section(running)])

    def repeats(self, running: Floats) -> list[int]:
        """How many earlier sections have each point's written chainage too."""
        own = self._section(running)
        written = self.written(running)
        counts = np.zeros(len(running), dtype=int)
        for index, (start, end, shift) in enumerate(self.sections()):
            # A section's own end is written as the chainage ahead, so it is not among these.
            place = written - shift + _HALF_MILLIMETRE
            counts += (index < own) & (start <= place) & (place < end)
        return list(counts.tolist())

    def running(self, written: float) -> float:
        """Raises ValueError if an equation skips this chainage, or makes it occur twice."""
        last = len(self.shifts) - 1
        found = [
            written - shift
            for index, (start, end, shift) in enumerate(self.sections())
            if (index == 0 or written - shift >= start - _HALF_MILLIMETRE)
            and (index == last or written - shift <= end + _HALF_MILLIMETRE)
        ]
        if not found or max(found) - min(found) > SAME_CHAINAGE:
            what = "makes it occur twice" if found else "skips it"
            raise ValueError(
                f"chainage {written:.3f} is no one place, as a station equation {what}"
            )
        return found[0]

    def _section(self, running: Floats) -> np.ndarray:
        return np.searchsorted(self.bounds[1:-1], running + _HALF_MILLIMETRE)


def _running(equation: StationEquation, start: float, shift: float) -> float:
    if equation.back is None:
        if equation.running is None:
            raise ValueError(
                f"the station equation to {equation.ahead:.3f} does not say where it is"
            )
        return equation.running
    running = equation.back - shift
    # Some programs count the running chainage from zero, whatever the start is called.
    if equation.running is not None and all(
        abs(equation.running + origin - running) > SAME_CHAINAGE for origin in (0.0, start)
    ):
        raise ValueError(
            f"the station equation to {equation.ahead:.3f} is at {equation.running + shift:.3f} by "
            f"its staInternal, but at {equation.back:.3f} by its staBack"
        )
    return running
