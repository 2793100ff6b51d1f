"""Integer least squares by LAMBDA (Teunissen 1995), searched as in Chang, Yang and Zhou (2005)."""

import math
from dataclasses import dataclass

import numpy as np

from schemas.tables import Floats

_MOST_STEPS = 200_000


@dataclass(frozen=True, eq=False)
class Decorrelated:
    """z = transform' a has covariance lower' diag(variances) lower; the last are the best known."""

    transform: Floats
    lower: Floats
    variances: Floats

    def surest(self, success: float) -> int:
        """How many of the last can be rounded in turn with this chance of all being right."""
        chances = np.cumprod(
            [math.erf(1 / math.sqrt(8 * variance)) for variance in self.variances[::-1]]
        )
        return int(np.sum(chances >= success))


def decorrelate(covariance: Floats) -> Decorrelated:
    size = len(covariance)
    root = np.linalg.cholesky(covariance[::-1, ::-1])[::-1, ::-1].T
    variances: list[float] = (np.diag(root) ** 2).tolist()
    # Each row holds a column of `lower`, then the same column of the transform.
    table = np.hstack([(root / np.diag(root)[:, None]).T, np.eye(size)])
    at = size - 2
    while at >= 0:
        link = float(table[at, at + 1])
        rest = link - round(link)
        swapped = variances[at] + rest**2 * variances[at + 1]
        if swapped >= variances[at + 1] * (1 - 1e-6):
            at -= 1
            continue
        for below in range(at + 1, size):
            if multiple := round(table[at, below]):
                table[at] -= multiple * table[below]
        share, new_link = variances[at] / swapped, variances[at + 1] * rest / swapped
        variances[at], variances[at + 1] = share * variances[at + 1], swapped
        table[:at, at : at + 2] = table[:at, at : at + 2] @ ((-rest, share), (1, new_link))
        table[at, at + 1] = new_link
        table[at : at + 2, at + 2 :] = table[at : at + 2, at + 2 :][::-1].copy()
        at = min(at + 1, size - 2)
    return Decorrelated(table[:, size:].T, table[:, :size].T, np.array(variances))


def two_best(floats: Floats, lower: Floats, variances: Floats) -> list[tuple[float, Floats]]:
    """The nearest two integer vectors with their squared distances; none if it takes too long."""
    size, found = len(floats), list[tuple[float, Floats]]()
    shifts, centre, value = np.zeros((size + 1, size)), [0.0] * size, [0] * size
    step, above, weights = [0] * size, [0.0] * (size + 1), (1 / variances).tolist()
    level, bound, is_new = size - 1, math.inf, True
    for _ in range(_MOST_STEPS):
        if is_new:
            centre[level] = float(floats[level] + shifts[level + 1, level])
            value[level] = round(centre[level])
            step[level] = 1 if centre[level] > value[level] else -1
        miss = value[level] - centre[level]
        distance = above[level + 1] + miss**2 * weights[level]
        if is_new := distance < bound and level > 0:
            above[level], shifts[level] = distance, shifts[level + 1] + miss * lower[level]
            level -= 1
            continue
        if distance < bound:
            found = sorted(
                [*found, (distance, np.array(value, dtype=float))], key=lambda pair: pair[0]
            )[:2]
            bound = found[-1][0] if len(found) == 2 else math.inf
        elif (level := level + 1) == size:
            return found
        value[level] += step[level]
        step[level] = -step[level] - (1 if step[level] > 0 else -1)
    return []
