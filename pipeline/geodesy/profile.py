"""A long section: grades, joined by parabolas and circles. Chainages and levels are in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.alignments import GradePoint
from schemas.tables import Floats

# Metres. Curves designed to meet overlap a little once their levels are rounded, and this much
# changes no level.
_ALLOWED_OVERLAP = 0.05
# Metres of level by which a circle's radius and its stated length may disagree.
_CIRCLE_AGREES = 0.002


@dataclass(frozen=True)
class VerticalCurve:
    """Around `point`, from chainage `start` to `end`. Grades are rise over run."""

    point: GradePoint
    grade_in: float
    grade_out: float
    start: float
    end: float

    @classmethod
    def at(cls, point: GradePoint, grade_in: float, grade_out: float) -> Self:
        """A circle's tangent is R tan(I/2) along each grade, with I the angle between them."""
        before = point.before
        after = point.after
        if point.radius:
            tangent = point.radius * math.tan(abs(math.atan(grade_out) - math.atan(grade_in)) / 2)
            before = tangent / math.hypot(1, grade_in)
            after = tangent / math.hypot(1, grade_out)
        return cls(point, grade_in, grade_out, point.chainage - before, point.chainage + after)

    def heights(self, chainages: Floats) -> Floats:
        return self._on_circle(chainages) if self.point.radius else self._on_parabola(chainages)

    def _on_parabola(self, chainages: Floats) -> Floats:
        """Each half leaves its grade by e (x/l)², where e = (g2 - g1) l1 l2 / 2 (l1 + l2)."""
        before = self.point.before
        after = self.point.after
        middle = (self.grade_out - self.grade_in) * before * after / (2 * (before + after))
        run = chainages - self.point.chainage
        grade = np.where(run < 0, self.grade_in, self.grade_out)
        share = 1 - np.abs(run) / np.where(run < 0, before, after)
        return np.asarray(self.point.height + grade * run + middle * share**2)

    def _on_circle(self, chainages: Floats) -> Floats:
        """With R positive in a sag, the slope a has sin a = sin a1 + x/R.

        The chord from the start rises at the mean of the two slopes.
        """
        radius = math.copysign(self.point.radius, self.grade_out - self.grade_in)
        first = math.atan(self.grade_in)
        run = chainages - self.start
        slope = np.arcsin(math.sin(first) + run / radius)
        start_height = self.point.height - self.grade_in * (self.point.chainage - self.start)
        return np.asarray(start_height + run * np.tan((first + slope) / 2))


@dataclass(frozen=True, eq=False)
class Profile:
    """`curves` has one for each point between the ends; at a plain break it has no length."""

    chainages: Floats
    levels: Floats
    curves: tuple[VerticalCurve, ...]

    @classmethod
    def through(cls, points: Sequence[GradePoint]) -> Self:
        """Raises ValueError if the points are out of order, or their curves do not fit."""
        # Programs repeat a point where two pieces of a profile meet.
        points = [at for index, at in enumerate(points) if not index or at != points[index - 1]]
        if len(points) < 2:
            raise ValueError("it needs at least two points")
        chainages = np.array([point.chainage for point in points])
        levels = np.array([point.height for point in points])
        if len(back := np.flatnonzero(np.diff(chainages) <= 0)):
            raise ValueError(f"its chainages do not increase after {chainages[back[0]]:.3f}")
        if any(end.before or end.after or end.radius for end in (points[0], points[-1])):
            raise ValueError("only points between its ends can have a curve")
        grades = (np.diff(levels) / np.diff(chainages)).tolist()
        curves = tuple(map(VerticalCurve.at, points[1:-1], grades, grades[1:]))
        starts = np.array([*(curve.start for curve in curves), chainages[-1]])
        ends = np.array([chainages[0], *(curve.end for curve in curves)])
        if len(tight := np.flatnonzero(ends - starts > _ALLOWED_OVERLAP)):
            first, second = chainages[tight[0] : tight[0] + 2]
            raise ValueError(
                f"the grade from {first:.3f} to {second:.3f} m is too short for its curves"
            )
        for curve in curves:
            _check(curve)
        return cls(chainages, levels, curves)

    def heights(self, chainages: Floats, overrun: float = 0.0) -> Floats:
        """The end grades are produced by `overrun` metres, and beyond that the level is NaN."""
        grades = np.diff(self.levels) / np.diff(self.chainages)
        index = np.clip(np.searchsorted(self.chainages, chainages) - 1, 0, len(grades) - 1)
        heights = self.levels[index] + grades[index] * (chainages - self.chainages[index])
        order = np.argsort(chainages)
        ordered = chainages[order]
        for curve in self.curves:
            if curve.start < curve.point.chainage < curve.end:
                first, last = np.searchsorted(ordered, [curve.start, curve.end])
                heights[order[first:last]] = curve.heights(ordered[first:last])
        beyond = np.abs(chainages - np.clip(chainages, self.chainages[0], self.chainages[-1]))
        return np.where(beyond <= overrun, heights, np.nan)


def _check(curve: VerticalCurve) -> None:
    """A curve of length L lies L |g2 - g1| / 8 from its vertex, so that is what a length moves."""
    point = curve.point
    if min(point.before, point.after, point.radius) < 0:
        raise ValueError(f"the curve at {point.chainage:.3f} has a negative size")
    if not point.circle_length:
        return
    level = curve.end - curve.start
    arc = point.radius * abs(math.atan(curve.grade_out) - math.atan(curve.grade_in))
    # Some programs give the length along the arc, and others on the level.
    gap = min(abs(length - abs(point.circle_length)) for length in (level, arc))
    if gap * abs(curve.grade_out - curve.grade_in) / 8 > _CIRCLE_AGREES:
        raise ValueError(
            f"the curve at {point.chainage:.3f} is said to be {point.circle_length:.3f} m long, "
            f"but its radius and grades make it {arc:.3f} m"
        )
