"""Finds a move too small to look like cycle slips: a knocked tripod, or a pole that slid down.

A shift of 0.1 m changes most phases by under 40 mm, but it changes all of them at once and as the
geometry says. Tables have a row for each epoch and a column for each signal, in metres.
"""

import numpy as np

from schemas.tables import Floats

# The least shift that counts, in metres.
LEAST_SHIFT = 0.03
# Over more seconds than this, a change in the weather can look like a shift in height.
LONGEST_STEP = 130.0
# The squares that a shift explains must be this many times those that it leaves, for each degree of
# freedom, and this many times what shifts usually explain in that part of the session.
_OVER_SCATTER = 12.0
_OVER_USUAL = 30.0
_NEIGHBOURS = 10
# The shift's three coordinates and the clock.
_UNKNOWNS = 4
_LEAST_FREEDOM = 4
# Keeps the equations of an epoch with too few satellites solvable.
_WEAK = 1e-9


def knocked_at(steps: Floats, weights: Floats, lines: Floats, seconds: Floats) -> int | None:
    """The first row whose `steps` from the row before are those of a shift that lasted, if any.

    `weights` are zero where there is no step, and `lines` are the unit vectors to the satellites.
    """
    has = weights > 0
    design = np.where(has[..., None], np.dstack([lines, np.ones(has.shape)]), 0.0)
    steps = np.where(has, steps, 0.0)
    shifts, explained, left = _fitted(steps, weights, design)
    sizes = np.linalg.norm(shifts, axis=1)
    freedom = has.sum(axis=1) - _UNKNOWNS
    is_suspect = (sizes > LEAST_SHIFT) & (freedom >= _LEAST_FREEDOM)
    is_suspect &= np.diff(seconds, prepend=np.nan) < LONGEST_STEP
    is_suspect &= explained / 3 * freedom > _OVER_SCATTER * left
    for row in np.flatnonzero(is_suspect).tolist():
        nearby = explained[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS + 1]
        limit = _OVER_USUAL * np.median(nearby[nearby > 0])
        # One epoch's stray phases step out and back again.
        lasting = shifts[row - 1 : row + 2].sum(axis=0)
        if explained[row] < limit or np.linalg.norm(lasting) < sizes[row] / 2:
            continue
        # Some shift fits one satellite's stray step too, so the others must show it by themselves.
        worst = design[row, np.argmax(weights[row] * steps[row] ** 2)]
        others = weights[row] * (design[row] != worst).any(axis=1)
        if _fitted(steps[[row]], others[None], design[[row]])[1][0] > limit / 3:
            return int(row)
    return None


def _fitted(steps: Floats, weights: Floats, design: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's shift by least squares, the weighted squares that it explains, and those left."""
    weighted = (design * weights[..., None]).mT
    normal = weighted @ design + _WEAK * np.eye(_UNKNOWNS)
    right = weighted @ steps[..., None]
    solution = np.asarray(np.linalg.solve(normal, right), dtype=np.float64)
    by_all = (solution * right).sum(axis=(1, 2))
    by_clock = right[:, -1, 0] ** 2 / normal[:, -1, -1]
    return solution[:, :3, 0], by_all - by_clock, (weights * steps**2).sum(axis=1) - by_all
