"""Two survey cycles compared: which reference marks held still, and how far the others moved.

The references are tested for congruence (Pelzer 1971), the worst is dropped until the rest pass,
and the displacements are then S-transformed onto those.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.fits import fit_plane
from pipeline.geodesy.statistics import chi_square_limit
from schemas.tables import Floats, Indices

_FEWEST_STABLE = 2


@dataclass(frozen=True, eq=False)
class Epoch:
    """One cycle in plan (two columns) or in height (one), with the covariance of all its values."""

    names: list[str]
    values: Floats
    covariance: Floats
    has_scale: bool = True

    def of(self, names: list[str]) -> "Epoch":
        place = {name: index for index, name in enumerate(self.names)}
        chosen = np.array([place[name] for name in names], dtype=np.int64)
        rows = _rows(chosen, self.values.shape[1])
        return Epoch(
            names, self.values[chosen], self.covariance[np.ix_(rows, rows)], self.has_scale
        )


@dataclass(frozen=True, eq=False)
class Movement:
    """`stable` is None if no two references agree; then there are no displacements."""

    names: list[str]
    stable: list[str] | None
    shifts: Floats
    sigmas: Floats
    # Each displacement over the largest that chance allows in its direction.
    significance: Floats


def _rows(marks: Indices, width: int) -> Indices:
    return (marks[:, None] * width + np.arange(width)).ravel()


def compare_epochs(
    first: Epoch, second: Epoch, references: Collection[str] | None, risk: float
) -> Movement:
    """With no `references`, the coordinates are taken to share their datum already."""
    names, width = (
        [name for name in first.names if name in set(second.names)],
        first.values.shape[1],
    )
    first, second = first.of(names), second.of(names)
    marks = np.flatnonzero([name in (references or ()) for name in names])
    has_scale = first.has_scale and second.has_scale
    if width == 2 and len(marks) > 1:
        fit = fit_plane(
            "rigid" if has_scale else "helmert", second.values[marks], first.values[marks]
        )
        turn = np.kron(np.eye(len(names)), fit.matrix)
        second = Epoch(names, fit.apply(second.values), turn @ second.covariance @ turn.T)
    shifts, covariance, stable = (
        (second.values - first.values).ravel(),
        first.covariance + second.covariance,
        list[str](),
    )
    if references is not None:
        datum = _Datum(shifts, covariance, _motions(first.values, has_scale), width)
        if (held := datum.stable(marks, risk)) is None:
            return Movement([], None, np.empty((0, width)), np.empty((0, width)), np.empty(0))
        onto = datum.onto(held)
        shifts, covariance, stable = (
            onto @ shifts,
            onto @ covariance @ onto.T,
            [names[mark] for mark in held],
        )
    own = np.einsum("iaib->iab", covariance.reshape(len(names), width, len(names), width))
    moves = shifts.reshape(-1, width)
    squares = np.einsum("ia,iab,ib->i", moves, np.linalg.inv(own + 1e-14 * np.eye(width)), moves)
    return Movement(
        names,
        stable,
        moves,
        np.sqrt(np.abs(np.einsum("iaa->ia", own))),
        np.sqrt(squares / chi_square_limit(width, risk)),
    )


def _motions(values: Floats, has_scale: bool) -> Floats:
    if values.shape[1] == 1:
        return np.ones((len(values), 1))
    offsets = values - values.mean(axis=0) if len(values) else values
    offsets = offsets / max(np.abs(offsets).max(initial=0), 1e-9)
    turning = [(offsets[:, ::-1] * [-1, 1]).ravel(), *([] if has_scale else [offsets.ravel()])]
    return np.column_stack([np.tile(np.eye(2), (len(values), 1)), *turning])


@dataclass(frozen=True, eq=False)
class _Datum:
    shifts: Floats
    covariance: Floats
    motions: Floats
    width: int

    def _weighted(self, marks: Indices) -> tuple[Indices, Floats, Floats]:
        """The rows, their weights, and the matrix that fits the motions to them."""
        rows = _rows(marks, self.width)
        motions, own = self.motions[rows], self.covariance[np.ix_(rows, rows)]
        # Adding the motions makes a free network's covariance regular, and changes no test.
        weights = np.linalg.inv(
            own + np.diag(own).mean() * motions @ motions.T + 1e-14 * np.eye(len(rows))
        )
        return rows, weights, np.linalg.pinv(motions.T @ weights @ motions) @ motions.T @ weights

    def stable(self, marks: Indices, risk: float) -> Indices | None:
        if self.width == 1 and len(marks) == 1:
            return marks
        while len(marks) >= _FEWEST_STABLE:
            rows, weights, fit = self._weighted(marks)
            reduced, freedom = (
                weights - weights @ self.motions[rows] @ fit,
                len(rows) - self.motions.shape[1],
            )
            pulls = reduced @ self.shifts[rows]
            if freedom < 1 or self.shifts[rows] @ pulls <= chi_square_limit(freedom, risk):
                return marks
            own = np.einsum(
                "iaib->iab", reduced.reshape(len(marks), self.width, len(marks), self.width)
            )
            each = pulls.reshape(-1, self.width)
            marks = np.delete(
                marks, np.einsum("ia,iab,ib->i", each, np.linalg.pinv(own, 1e-9), each).argmax()
            )
        return None

    def onto(self, marks: Indices) -> Floats:
        rows, _, fit = self._weighted(marks)
        transform = np.eye(len(self.shifts))
        transform[:, rows] -= self.motions @ fit
        return transform


def ring_centre(points: Floats) -> Floats:
    """Of the circle through marks around a shaft; of one or two marks, their middle."""
    middle = points.mean(axis=0)
    offsets = points - middle
    squares = np.sum(offsets**2, axis=1)
    return np.asarray(
        middle
        + (np.linalg.lstsq(2 * offsets, squares - squares.mean())[0] if len(points) > 2 else 0)
    )


def lean(bottom: Floats, top: Floats) -> dict[str, float]:
    """From rows of north, east and height. The direction is an azimuth in degrees."""
    north, east = (ring_centre(top[:, :2]) - ring_centre(bottom[:, :2])).tolist()
    rise, size = float(top[:, 2].mean() - bottom[:, 2].mean()), math.hypot(north, east)
    return {
        "north": north,
        "east": east,
        "lean": size,
        "direction": math.degrees(math.atan2(east, north)) % 360,
        "rise": rise,
        "tilt": size / rise if rise else math.nan,
    }
