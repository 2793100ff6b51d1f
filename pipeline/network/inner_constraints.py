"""The motions of a whole network that its observations cannot see, and what holds them."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth, qr

from pipeline.network.equations import Equations
from pipeline.network.factor import Sparse
from schemas.tables import Floats, Indices

_UNSEEN = 1e-10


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
        return len(self.held)


def find_datum(equations: Equations, places: Floats, design: Sparse, scales: Floats) -> Datum:
    """`design` is whitened, and its columns divided by `scales`."""
    size = equations.unknowns
    is_datum = np.zeros(size, dtype=bool)
    is_datum[: equations.coordinates] = (equations.roles == "datum")[equations.is_unknown]
    motions = np.zeros((size, 0))
    if is_datum.any():
        trial = _rigid_motions(equations, places) * scales[:, None]
        trial = orth(trial / np.maximum(np.linalg.norm(trial, axis=0), 1e-300), 1e-9)
        _, strengths, combinations = np.linalg.svd(np.linalg.qr(design @ trial, mode="r"))
        motions = trial @ combinations[int(np.sum(strengths > _UNSEEN)) :].T
    if motions.shape[1]:
        # Only those motions that the datum points feel; any other is left to show as singular.
        felt = motions[is_datum] / scales[is_datum, None]
        _, strengths, combinations = np.linalg.svd(np.linalg.qr(felt, mode="r"))
        whole = np.linalg.norm(motions / scales[:, None], 2)
        motions = motions @ combinations[: int(np.sum(strengths > 1e-8 * whole))].T
    if not motions.shape[1]:
        return Datum(motions, motions.T, np.empty(0, dtype=np.int64))
    fit = np.zeros(motions.T.shape)
    fit[:, is_datum] = np.linalg.pinv(motions[is_datum] / scales[is_datum, None]) / scales[is_datum]
    held = qr(motions.T, mode="r", pivoting=True)[1][: motions.shape[1]]
    return Datum(motions, fit, held.astype(np.int64))


def _rigid_motions(equations: Equations, places: Floats) -> Floats:
    """Three shifts, three turns, and scale in plan and in height, as columns."""
    seen = np.where(equations.is_observed, places, 0.0)
    north, east, up = (seen - seen.sum(axis=0) / np.maximum(equations.is_observed.sum(axis=0), 1)).T
    one, no = np.ones(len(places)), np.zeros(len(places))
    moves = np.array(
        [
            (one, no, no),
            (no, one, no),
            (no, no, one),
            (-east, north, no),
            (up, no, -north),
            (no, up, -east),
            (north, east, no),
            (no, no, up),
        ]
    )
    turning = np.zeros((len(equations.sets), len(moves)))
    turning[:, 3] = 1
    return np.vstack([moves.T[equations.is_unknown], turning])
