"""The outline of many points, against Qhull's."""

import numpy as np
from scipy.spatial import ConvexHull

from pipeline.geodesy.outline import Outline


def test_the_corners_are_qhulls():
    points = np.random.default_rng(1).normal([5e6, 3e5], [200, 30], (5000, 2))
    corners = points[ConvexHull(points).vertices] @ [1, 1j]
    assert set(Outline.around(points).corners) == set(corners)


def test_many_points_on_a_line_or_in_one_place():
    line = np.outer(np.arange(500.0), [1, 2])
    assert Outline.around(line).corners.tolist() == [0, 499 + 998j]
    assert Outline.around(np.ones((500, 2))).corners.tolist() == [1 + 1j]
