"""Blunder rejection against a simulation's known answer."""

import numpy as np
import pytest

from pipeline.calibration.consensus import find_consensus
from pipeline.calibration.slips import plane_model, whole_list_slips

SIGMA = 0.005


def trial(rng, count, blunders, together=False, method="rigid"):
    """Whether exactly the bad points are rejected. Blunders are the least asked for, 50 mm."""
    given = rng.uniform(0, 300, (count, 2))
    measured = given + rng.normal(0, SIGMA, (count, 2))
    bearings = rng.uniform(0, 2 * np.pi, 1 if together else blunders)
    measured[:blunders] += 0.050 * np.column_stack([np.cos(bearings), np.sin(bearings)])
    model = plane_model(method, given, measured, SIGMA)
    found = find_consensus(model)
    slips = whole_list_slips(method, list(map(str, range(count))), given, measured, model, found)
    return (
        found.settled
        and not slips
        and np.flatnonzero(~found.kept).tolist() == list(range(blunders))
    )


def test_exactly_the_bad_points_in_99_percent_of_trials():
    rng = np.random.default_rng(7)
    counts = rng.integers(5, 13, 2000)
    right = [
        trial(rng, n, rng.integers(1, (n - 3) // 2 + 1), together=rng.random() < 0.4)
        for n in counts
    ]
    assert np.mean(right) >= 0.99


def test_clean_control_loses_a_point_in_at_most_1_percent_of_trials():
    rng = np.random.default_rng(8)
    assert np.mean([trial(rng, count, 0) for count in rng.integers(5, 13, 1000)]) >= 0.99


@pytest.mark.parametrize("method", ["rigid", "helmert", "affine"])
@pytest.mark.parametrize(("count", "blunders"), [(20, 6), (200, 80)])
def test_large_control_with_a_group_that_moved_together(method, count, blunders):
    assert trial(np.random.default_rng(count), count, blunders, together=True, method=method)
