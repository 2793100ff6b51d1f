"""Two survey cycles compared: which reference marks held still, and how far the others moved.

The references are tested for congruence (Pelzer 1971), and the worst is dropped until the rest
pass. The displacements are then put on the datum of those that are left, by an S-transformation
(Baarda 1973). Coordinates and displacements are in metres, and covariances in square metres.
"""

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

    Independent values need give only their variances, as a vector. `has_scale` is false for a
    network of angles alone, whose size is arbitrary.
    """

    names: list[str]
    values: Floats
    covariance: Floats
    has_scale: bool = True

    @property
    def variances(self) -> Floats:
        """Each coordinate's, in the shape of `values`."""
        diagonal = self.covariance if self.covariance.ndim == 1 else np.diag(self.covariance)
        return np.abs(diagonal).reshape(self.values.shape)

    def rows(self, names: list[str]) -> Indices:
        """Where these marks' coordinates are in `values.ravel()`, and so in the covariance."""
        place = {name: index for index, name in enumerate(self.names)}
        chosen = np.array([place[name] for name in names], dtype=np.int64)
        return _rows(chosen, self.values.shape[1])

    def of(self, names: list[str]) -> "Epoch":
        """The same cycle with only these marks, in this order, and its covariance as a matrix."""
        rows = self.rows(names)
        values = self.values.ravel()[rows].reshape(-1, self.values.shape[1])
        if self.covariance.ndim == 1:
            return Epoch(names, values, np.diag(self.covariance[rows]), self.has_scale)
        return Epoch(names, values, self.covariance[np.ix_(rows, rows)], self.has_scale)


@dataclass(frozen=True, eq=False)
class Movement:
    """The displacements of the marks that two cycles share: the second cycle less the first.

    `stable` names the references that held still. `placed` is the whole second cycle on the first's
    datum, with its own covariance. `extended` is the first cycle and the marks that only the second
    has, which later cycles can be compared with.
    """

    shifts: Epoch
    stable: list[str]
    # Each displacement over the largest that chance allows in its direction.
    significance: Floats
    placed: Epoch
    extended: Epoch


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
) -> Movement | None:
    """How the marks moved, or None if no two references agree.

    `references` names the marks that should have held still. With None, the cycles are taken to
    share their datum already. `risk` is the chance of a false alarm in each test.
    """
    in_first = set(first.names)
    in_second = set(second.names)
    names = [name for name in first.names if name in in_second]
    added = [name for name in second.names if name not in in_first]
    width = first.values.shape[1]
    before = first.of(names)
    after = second.of(names + added)
    marks = np.flatnonzero([name in (references or ()) for name in names])
    has_scale = first.has_scale and second.has_scale
    if width == 2 and len(marks) > 1:
        after = _fitted_onto(before, after, marks, has_scale)

    shared = len(names) * width
    shifts = after.values.ravel()[:shared] - before.values.ravel()
    covariance = before.covariance + after.covariance[:shared, :shared]
    motions = _motions(after.values, has_scale)
    held = marks
    fit = np.zeros((motions.shape[1], 0))
    if references is not None:
        datum = _Datum(shifts, covariance, motions[:shared], width)
        if (congruent := datum.stable(marks, risk)) is None:
            return None
        held = congruent
        fit = datum.fit_to(held)

    stable = [names[mark] for mark in held]
    rows = _rows(held, width)
    # How much of each stable mark's displacement is taken off each coordinate.
    gain = motions @ fit
    values = after.values - (gain @ shifts[rows]).reshape(-1, width)
    moves = values[: len(names)] - before.values
    covariance = _s_transformed(covariance, gain[:shared], rows)
    placed = Epoch(after.names, values, after.covariance)
    return Movement(
        Epoch(names, moves, covariance),
        stable,
        _significance(moves, covariance, risk),
        placed,
        _extended(first, placed, stable, gain) if added else first,
    )


def _significance(moves: Floats, covariance: Floats, risk: float) -> Floats:
    """sqrt(d' C^-1 d / chi-square limit) for each mark's displacement d and its covariance C."""
    width = moves.shape[1]
    blocks = _diagonal_blocks(covariance, width) + _LEAST_VARIANCE * np.eye(width)
    chi_squares = _quadratic_forms(moves, np.linalg.inv(blocks))
    return np.sqrt(chi_squares / chi_square_limit(width, risk))


def _s_transformed(covariance: Floats, gain: Floats, rows: Indices) -> Floats:
    """S C S', where S is the identity less `gain` in the columns `rows`."""
    half = covariance - gain @ covariance[rows]
    return np.asarray(half - half[:, rows] @ gain.T)


def _extended(first: Epoch, placed: Epoch, stable: list[str], gain: Floats) -> Epoch:
    """The first cycle, and after it the marks that are new in `placed`.

    A new mark's place is x - K (x_s - b_s), where K is its rows of `gain`, and x_s and b_s are the
    stable marks in the second cycle and in the first. So it shares their errors in the first.
    """
    known = set(first.names)
    added = [name for name in placed.names if name not in known]
    first = first.of(first.names)
    new = placed.rows(added)
    held = first.rows(stable)
    own = _s_transformed(placed.covariance, gain, placed.rows(stable))[np.ix_(new, new)]
    shared = gain[new] @ first.covariance[held]
    inherited = shared[:, held] @ gain[new].T
    return Epoch(
        first.names + added,
        np.vstack([first.values, placed.of(added).values]),
        np.block([[first.covariance, shared.T], [shared, own + inherited]]),
        first.has_scale,
    )


def _fitted_onto(first: Epoch, second: Epoch, marks: Indices, has_scale: bool) -> Epoch:
    """The second cycle fitted onto the first, as an S-transformation handles only small turns."""
    method = "rigid" if has_scale else "helmert"
    fit = fit_plane(method, second.values[marks], first.values[marks])
    size = second.values.size
    # R C R', with R applied to each mark's pair of rows, and then to each pair of columns.
    rows_turned = fit.matrix @ second.covariance.reshape(-1, 2, size)
    turned = rows_turned.reshape(-1, 2) @ fit.matrix.T
    return Epoch(second.names, fit.apply(second.values), turned.reshape(size, size))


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

    def fit_to(self, marks: Indices) -> Floats:
        """(G'PG)^-1 G'P, which gives the common motion from these marks' displacements."""
        return self._weighted(marks)[2]
