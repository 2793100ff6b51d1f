"""Two survey cycles compared: which reference marks held still, and how far the others moved.

The references are tested for congruence (Pelzer 1971), and the worst is dropped until the rest
pass. The displacements are then put on the datum of those that are left, by an S-transformation
(Baarda 1973). Coordinates and displacements are in metres, and covariances in square metres.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pipeline.geodesy.fits import fit_plane
from pipeline.geodesy.statistics import chi_square_limit
from schemas.tables import Floats, Indices

# A mark can only be shown to be stable against another.
_FEWEST_STABLE = 2
# In square metres. Added to variances so that those of fixed marks, which are zero, invert.
_LEAST_VARIANCE = 1e-14
# In metres. It stands in for the extent of marks that all coincide.
_LEAST_EXTENT = 1e-9
# A direction with less than this share of a mark's largest weight is one that cannot be tested.
_UNTESTABLE = 1e-9


@dataclass(frozen=True, eq=False)
class Epoch:
    """One cycle in plan (two columns) or in height (one), with the covariance of all its values.

    `has_scale` is false for a network of angles alone, whose size is arbitrary.
    """

    names: list[str]
    values: Floats
    covariance: Floats
    has_scale: bool = True

    def of(self, names: list[str]) -> "Epoch":
        """The same cycle with only these marks, in this order."""
        place = {name: index for index, name in enumerate(self.names)}
        chosen = np.array([place[name] for name in names], dtype=np.int64)
        rows = _rows(chosen, self.values.shape[1])
        return Epoch(
            names, self.values[chosen], self.covariance[np.ix_(rows, rows)], self.has_scale
        )


@dataclass(frozen=True, eq=False)
class Movement:
    """Each mark's displacement, second cycle less first, and its standard errors, in metres.

    `stable` names the references that held still. It is None if no two agree, and then there are no
    displacements.
    """

    names: list[str]
    stable: list[str] | None
    shifts: Floats
    sigmas: Floats
    # Each displacement over the largest that chance allows in its direction.
    significance: Floats


def _rows(marks: Indices, width: int) -> Indices:
    """Where these marks' coordinates are in a flat vector that has `width` for each mark."""
    return (marks[:, None] * width + np.arange(width)).ravel()


def _diagonal_blocks(matrix: Floats, width: int) -> Floats:
    """Each mark's own `width` x `width` block of a matrix over all the coordinates."""
    count = len(matrix) // width
    return np.asarray(np.einsum("iaib->iab", matrix.reshape(count, width, count, width)))


def _quadratic_forms(vectors: Floats, matrices: np.ndarray) -> Floats:
    """v' M v for each mark's vector and matrix."""
    return np.asarray(np.einsum("ia,iab,ib->i", vectors, matrices, vectors))


def compare_epochs(
    first: Epoch, second: Epoch, references: Collection[str] | None, risk: float
) -> Movement:
    """The displacements of the marks that both cycles have.

    `references` names the marks that should have held still. With None, the cycles are taken to
    share their datum already. `risk` is the chance of a false alarm in each test.
    """
    in_second = set(second.names)
    names = [name for name in first.names if name in in_second]
    width = first.values.shape[1]
    first = first.of(names)
    second = second.of(names)
    marks = np.flatnonzero([name in (references or ()) for name in names])
    has_scale = first.has_scale and second.has_scale
    if width == 2 and len(marks) > 1:
        second = _fitted_onto(first, second, marks, has_scale)
    shifts = (second.values - first.values).ravel()
    covariance = first.covariance + second.covariance
    stable: list[str] = []
    if references is not None:
        datum = _Datum(shifts, covariance, _motions(first.values, has_scale), width)
        held = datum.stable(marks, risk)
        if held is None:
            return Movement([], None, np.empty((0, width)), np.empty((0, width)), np.empty(0))
        transformation = datum.s_transformation(held)
        shifts = transformation @ shifts
        covariance = transformation @ covariance @ transformation.T
        stable = [names[mark] for mark in held]
    moves = shifts.reshape(-1, width)
    blocks = _diagonal_blocks(covariance, width)
    chi_squares = _quadratic_forms(moves, np.linalg.inv(blocks + _LEAST_VARIANCE * np.eye(width)))
    return Movement(
        names,
        stable,
        shifts=moves,
        sigmas=np.sqrt(np.abs(np.einsum("iaa->ia", blocks))),
        significance=np.sqrt(chi_squares / chi_square_limit(width, risk)),
    )


def _fitted_onto(first: Epoch, second: Epoch, marks: Indices, has_scale: bool) -> Epoch:
    """The second cycle fitted onto the first, as an S-transformation handles only small turns."""
    method = "rigid" if has_scale else "helmert"
    fit = fit_plane(method, second.values[marks], first.values[marks])
    turn = np.kron(np.eye(len(second.names)), fit.matrix)
    return Epoch(second.names, fit.apply(second.values), turn @ second.covariance @ turn.T)


def _motions(values: Floats, has_scale: bool) -> Floats:
    """As columns, the ways that all the marks can move together and change no observation.

    In height that is a shift. In plan it is two shifts, a rotation and, if no distance was
    measured, a change of scale.
    """
    if values.shape[1] == 1:
        return np.ones((len(values), 1))
    offsets = values - values.mean(axis=0) if len(values) else values
    offsets = offsets / max(np.abs(offsets).max(initial=0), _LEAST_EXTENT)
    shifts = np.tile(np.eye(2), (len(values), 1))
    rotation = (offsets[:, ::-1] * [-1, 1]).ravel()
    if has_scale:
        return np.column_stack([shifts, rotation])
    return np.column_stack([shifts, rotation, offsets.ravel()])


@dataclass(frozen=True, eq=False)
class _Datum:
    """Displacements d, as a flat vector, that are known but for the common `motions` G."""

    shifts: Floats
    covariance: Floats
    motions: Floats
    width: int

    def _weighted(self, marks: Indices) -> tuple[Indices, Floats, Floats]:
        """The marks' rows, their weights P, and (G'PG)^-1 G'P, which fits the motions to them."""
        rows = _rows(marks, self.width)
        motions = self.motions[rows]
        covariance = self.covariance[np.ix_(rows, rows)]
        # Adding the motions makes a free network's covariance regular, and changes no test.
        regular = covariance + np.diag(covariance).mean() * motions @ motions.T
        weights = np.linalg.inv(regular + _LEAST_VARIANCE * np.eye(len(rows)))
        fit = np.linalg.pinv(motions.T @ weights @ motions) @ motions.T @ weights
        return rows, weights, fit

    def stable(self, marks: Indices, risk: float) -> Indices | None:
        """The references that are congruent, or None if no two are.

        With W the weights once the motions are eliminated, d'Wd is tested as a chi-square. While
        it fails, the mark whose release would lower it most is dropped. A lone benchmark cannot be
        tested, and is taken as stable.
        """
        if self.width == 1 and len(marks) == 1:
            return marks
        while len(marks) >= _FEWEST_STABLE:
            rows, weights, fit = self._weighted(marks)
            reduced = weights - weights @ self.motions[rows] @ fit
            freedom = len(rows) - self.motions.shape[1]
            weighted_shifts = reduced @ self.shifts[rows]
            chi_square = self.shifts[rows] @ weighted_shifts
            if freedom < 1 or chi_square <= chi_square_limit(freedom, risk):
                return marks
            cofactors = np.linalg.pinv(_diagonal_blocks(reduced, self.width), _UNTESTABLE)
            shares = _quadratic_forms(weighted_shifts.reshape(-1, self.width), cofactors)
            marks = np.delete(marks, shares.argmax())
        return None

    def s_transformation(self, marks: Indices) -> Floats:
        """S = I - G (G'PG)^-1 G'P, which puts displacements on the datum of these marks."""
        rows, _, fit = self._weighted(marks)
        transformation = np.eye(len(self.shifts))
        transformation[:, rows] -= self.motions @ fit
        return transformation


def ring_centre(points: Floats) -> Floats:
    """The (north, east) centre of the circle through marks around a shaft, in metres.

    The circle's equation is linear in its centre, and is fitted by least squares (Kåsa 1976,
    "A circle fitting procedure and its error analysis"). One or two marks give their middle.

    >>> ring_centre(np.array([[13.0, 24], [15, 20], [6, 17]])).round(9).tolist()
    [10.0, 20.0]
    """
    middle: Floats = points.mean(axis=0)
    if len(points) <= 2:
        return middle
    offsets = points - middle
    squares = np.sum(offsets**2, axis=1)
    return np.asarray(middle + np.linalg.lstsq(2 * offsets, squares - squares.mean())[0])


def lean(bottom: Floats, top: Floats) -> dict[str, float]:
    """How far the centre of a shaft's top ring stands from that of its bottom ring.

    Each ring is rows of north, east and height. The results are in metres, except `direction`, an
    azimuth in degrees, and `tilt`, the lean over the rise.
    """
    north, east = (ring_centre(top[:, :2]) - ring_centre(bottom[:, :2])).tolist()
    rise = float(top[:, 2].mean() - bottom[:, 2].mean())
    size = math.hypot(north, east)
    return {
        "north": north,
        "east": east,
        "lean": size,
        "direction": math.degrees(math.atan2(east, north)) % 360,
        "rise": rise,
        "tilt": size / rise if rise else math.nan,
    }
