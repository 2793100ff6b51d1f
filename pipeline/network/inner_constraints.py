"""The datum of a free network: the motions that change no observation, and what holds them."""

from dataclasses import dataclass

import numpy as np

from pipeline.network.equations import Equations
from pipeline.network.matrices import Matrix
from schemas.tables import Flags, Floats, Indices

# A unit motion that changes the scaled observations by less than this is part of the defect.
_UNSEEN = 1e-10
# Candidate motions are independent down to this share of the largest singular value.
_INDEPENDENT = 1e-9
# A motion shifts the datum points if they take at least this share of it.
_MOVES_DATUM = 1e-8
# Stands in for the length of a motion that is all zeros, such as a tilt of a plane network.
_LEAST_LENGTH = 1e-300
# The column of `_rigid_motions` that turns the network about the vertical.
_ABOUT_VERTICAL = 3


@dataclass(frozen=True, eq=False)
class Datum:
    """Inner constraints, by S-transformation (Baarda 1973), on scaled unknowns.

    The equations are solved with the `held` unknowns pinned; a solution x then moves to
    x - motions @ fit @ x, which is the one that moves the datum points least.
    """

    motions: Floats
    fit: Floats
    held: Indices

    @property
    def defect(self) -> int:
        """How many independent motions the observations leave free."""
        return len(self.held)


def find_datum(equations: Equations, places: Floats, design: Matrix, scales: Floats) -> Datum:
    """The inner constraints on the points whose role is "datum"; none if there are no such points.

    `places` are in metres. `design` is whitened, and its columns are divided by `scales`.
    """
    is_datum = np.zeros(equations.unknowns, dtype=bool)
    is_datum[: equations.coordinates] = (equations.roles == "datum")[equations.is_unknown]
    motions = np.zeros((equations.unknowns, 0))
    if is_datum.any():
        motions = _unobserved(_rigid_motions(equations, places) * scales[:, None], design)
    if motions.shape[1]:
        motions = _moving_the_datum(motions, is_datum, scales)
    defect = motions.shape[1]
    if not defect:
        return Datum(motions, motions.T, np.empty(0, dtype=np.int64))
    from scipy.linalg import qr

    fit = np.zeros(motions.T.shape)
    fit[:, is_datum] = np.linalg.pinv(motions[is_datum] / scales[is_datum, None]) / scales[is_datum]
    # Pivoting picks the unknowns that stop the motions most firmly when they are pinned.
    pivots = qr(motions.T, mode="r", pivoting=True)[1]
    return Datum(motions, fit, pivots[:defect].astype(np.int64))


def _unobserved(candidates: Floats, design: Matrix) -> Floats:
    """The combinations of the candidate motions that are in the design matrix's null space."""
    from scipy.linalg import orth

    lengths = np.maximum(np.linalg.norm(candidates, axis=0), _LEAST_LENGTH)
    basis = orth(candidates / lengths, _INDEPENDENT)
    _, singular_values, combinations = np.linalg.svd(np.linalg.qr(design @ basis, mode="r"))
    rank = int(np.sum(singular_values > _UNSEEN))
    return np.asarray(basis @ combinations[rank:].T)


def _moving_the_datum(motions: Floats, is_datum: Flags, scales: Floats) -> Floats:
    """The combinations that shift the datum points. Any other is left to show as singular."""
    at_datum = motions[is_datum] / scales[is_datum, None]
    _, singular_values, combinations = np.linalg.svd(np.linalg.qr(at_datum, mode="r"))
    whole = np.linalg.norm(motions / scales[:, None], 2)
    rank = int(np.sum(singular_values > _MOVES_DATUM * whole))
    return np.asarray(motions @ combinations[:rank].T)


def _rigid_motions(equations: Equations, places: Floats) -> Floats:
    """How each unknown changes under three shifts, three small turns and two changes of scale.

    Each motion is a column. The turns and scales are about the centroid.
    """
    observed = np.where(equations.is_observed, places, 0.0)
    centroid = observed.sum(axis=0) / np.maximum(equations.is_observed.sum(axis=0), 1)
    north, east, up = (observed - centroid).T
    one = np.ones(len(places))
    zero = np.zeros(len(places))
    of_coordinates = np.array(
        [
            (one, zero, zero),
            (zero, one, zero),
            (zero, zero, one),
            (-east, north, zero),  # about the vertical
            (up, zero, -north),  # about the east axis
            (zero, up, -east),  # about the north axis
            (north, east, zero),  # scale in plan
            (zero, zero, up),  # scale in height
        ]
    )
    of_orientations = np.zeros((len(equations.sets), len(of_coordinates)))
    of_orientations[:, _ABOUT_VERTICAL] = 1
    return np.vstack([of_coordinates.T[equations.is_unknown], of_orientations])
