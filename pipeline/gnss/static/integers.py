"""Integer least squares by LAMBDA (Teunissen 1995), searched as in Chang, Yang and Zhou (2005).

Ambiguities are in cycles, and their variances in cycles squared.
"""

import math
from dataclasses import dataclass

import numpy as np

from schemas.tables import Floats

# The ratio test: the second best set's squared distance must be this many times the best one's.
LEAST_RATIO = 3.0
# Three integers fit some position whatever they are, so five leave two as a check.
FEWEST_FIXED = 5
# These keep the ratio of a perfect fit finite and printable.
_LEAST_DISTANCE = 1e-9
_MOST_RATIO = 999.9
# A search that takes longer has too many near candidates for any of them to be trusted.
_MOST_STEPS = 200_000
# A swap must lower a variance by this share, or rounding could swap one pair back and forth.
_LEAST_GAIN = 1e-6


@dataclass(frozen=True, eq=False)
class Decorrelated:
    """Integer combinations z = Z'a of the ambiguities a, whose covariance is L' D L.

    Z is `transform`, L is `lower`, and D has the conditional `variances` on its diagonal: each is
    that of one z given all the later ones. The last are the best known.
    """

    transform: Floats
    lower: Floats
    variances: Floats

    def surest(self, success: float) -> int:
        """How many of the last z can be rounded in turn with this chance of all being right.

        The chance is the success rate of bootstrapping (Teunissen 1998): the product of
        2 Phi(1 / (2 sigma)) - 1 over the conditional standard errors sigma.
        """
        each = [math.erf(1 / math.sqrt(8 * variance)) for variance in self.variances[::-1]]
        return int(np.sum(np.cumprod(each) >= success))


def decorrelate(covariance: Floats) -> Decorrelated:
    """LAMBDA's reduction, by integer Gauss transformations and swaps of neighbours.

    Two neighbours are swapped whenever that lowers the later one's conditional variance.
    Raises LinAlgError if the covariance is not positive definite.
    """
    size = len(covariance)
    # Cholesky's factor of the matrix in reverse order gives L' D L in place of L D L'.
    root = np.linalg.cholesky(covariance[::-1, ::-1])[::-1, ::-1].T
    variances: list[float] = (np.diag(root) ** 2).tolist()
    # Each row holds a column of L, then the same column of Z, so one operation updates both.
    table = np.hstack([(root / np.diag(root)[:, None]).T, np.eye(size)])
    at = size - 2
    while at >= 0:
        coupling = float(table[at, at + 1])
        reduced = coupling - round(coupling)
        swapped_variance = variances[at] + reduced**2 * variances[at + 1]
        if swapped_variance >= variances[at + 1] * (1 - _LEAST_GAIN):
            at -= 1
            continue
        # The Gauss transformations, which bring this column of L within a half of zero.
        for later in range(at + 1, size):
            if multiple := round(table[at, later]):
                table[at] -= multiple * table[later]
        # The swap.
        share = variances[at] / swapped_variance
        coupling = variances[at + 1] * reduced / swapped_variance
        variances[at] = share * variances[at + 1]
        variances[at + 1] = swapped_variance
        pair = slice(at, at + 2)
        table[:at, pair] = table[:at, pair] @ ((-reduced, share), (1, coupling))
        table[at, at + 1] = coupling
        table[pair, at + 2 :] = table[pair, at + 2 :][::-1].copy()
        at = min(at + 1, size - 2)
    return Decorrelated(table[:, size:].T, table[:, :size].T, np.array(variances))


def two_best(floats: Floats, lower: Floats, variances: Floats) -> list[tuple[float, Floats]]:
    """The two integer vectors nearest to `floats`, each after its squared distance.

    Distances are in the metric of the covariance L' D L, as in `Decorrelated`. The search is depth
    first from the last ambiguity, and its bound shrinks to the second best distance found so far.
    The list is empty if the search takes too long.

    >>> nearest = two_best(np.array([0.4, 2.1]), np.eye(2), np.ones(2))
    >>> [(round(distance, 2), vector.tolist()) for distance, vector in nearest]
    [(0.17, [0.0, 2.0]), (0.37, [1.0, 2.0])]
    """
    size = len(floats)
    weights = (1 / variances).tolist()
    # For each level: its estimate given the integers chosen above it, the integer being tried,
    # and the step to the next one to try.
    centre = [0.0] * size
    value = [0] * size
    step = [0] * size
    # What the choices from each level upward add to the estimates below, and to the distance.
    shifts = np.zeros((size + 1, size))
    distance_from = [0.0] * (size + 1)
    found: list[tuple[float, Floats]] = []
    bound = math.inf
    level = size - 1
    has_descended = True
    for _ in range(_MOST_STEPS):
        if has_descended:
            centre[level] = float(floats[level] + shifts[level + 1, level])
            value[level] = round(centre[level])
            step[level] = 1 if centre[level] > value[level] else -1
        miss = value[level] - centre[level]
        distance = distance_from[level + 1] + miss**2 * weights[level]
        has_descended = distance < bound and level > 0
        if has_descended:
            distance_from[level] = distance
            shifts[level] = shifts[level + 1] + miss * lower[level]
            level -= 1
            continue
        if distance < bound:
            found.append((distance, np.array(value, dtype=float)))
            found = sorted(found, key=lambda pair: pair[0])[:2]
            bound = found[-1][0] if len(found) == 2 else math.inf
        else:
            level += 1
            if level == size:
                return found
        # Zigzag outward from the centre, so that each integer is further than the last.
        value[level] += step[level]
        step[level] = -step[level] - (1 if step[level] > 0 else -1)
    return []


def best_integers(floats: Floats, reduced: Decorrelated) -> tuple[Floats, float, float] | None:
    """The integers nearest to `floats`, which are the last and surest of `reduced`'s combinations.

    With them come their ratio, and their squared distance for each integer, which is about 1 if the
    model holds. None if the search takes too long.
    """
    count = len(floats)
    nearest = two_best(floats, reduced.lower[-count:, -count:], reduced.variances[-count:])
    if len(nearest) < 2:
        return None
    (best_distance, integers), (second_distance, _) = nearest
    ratio = min(second_distance / max(best_distance, _LEAST_DISTANCE), _MOST_RATIO)
    return integers, ratio, best_distance / count


def given_integers(
    solution: Floats, covariance: Floats, combinations: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """The solution x and covariance Q, given that the combinations Z'x have these values z.

    With the gain K = Q Z (Z'QZ)^-1, they are x - K (Z'x - z) and Q - K Z'Q.
    """
    cross = covariance @ combinations
    gain = np.linalg.solve(combinations.T @ cross, cross.T).T
    return solution - gain @ (solution @ combinations - values), covariance - gain @ cross.T
