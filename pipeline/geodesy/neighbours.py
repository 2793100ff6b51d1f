"""Which places lie nearest to some points."""

import numpy as np

from schemas.tables import Floats, Indices

# To measure this many distances takes less time than to load SciPy and build a tree.
_MOST_PAIRS = 20_000


def nearest(places: Floats, points: Floats, count: int = 1) -> tuple[Floats, Indices]:
    """The distances to each point's `count` nearest places, and their rows; the nearest first.

    Both have a row for each point. There must be at least `count` places.

    >>> nearest(np.array([[0.0, 0.0], [3.0, 5.0]]), np.array([[3.0, 4.0]]), 2)
    (array([[1., 5.]]), array([[1, 0]]))
    """
    if len(places) * len(points) > _MOST_PAIRS:
        from scipy.spatial import KDTree

        distances, rows = KDTree(places).query(points, list(range(1, count + 1)))
        return np.asarray(distances), np.asarray(rows)
    squares = np.sum((points[:, None] - places) ** 2, axis=2)
    order = np.argsort(squares, axis=1, kind="stable")[:, :count]
    return np.sqrt(np.take_along_axis(squares, order, axis=1)), order
