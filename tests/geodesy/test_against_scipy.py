"""The maths that spares a small job from loading SciPy gives SciPy's answers."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special
from scipy.spatial import KDTree

from pipeline.geodesy.fits import fit_plane
from pipeline.geodesy.neighbours import nearest
from pipeline.geodesy.statistics import chi_square_limit, normal_limit

RISKS = (1e-25, 1e-20, 1e-9, 0.001, 0.05, 0.5, 0.98, 0.999, 0.99999)


def test_critical_values():
    for risk in RISKS:
        assert normal_limit(risk) == approx(-special.ndtri(risk / 2), rel=1e-12)
        for freedom in (*range(1, 203), 2.5, 10_000):
            expected = special.chdtri(freedom, risk)
            assert chi_square_limit(freedom, risk) == approx(expected, rel=1e-11)


@pytest.mark.parametrize("size", [3, 40, 400])
@pytest.mark.parametrize("count", [1, 3])
def test_nearest_places(size, count):
    places, points = np.random.default_rng(size).uniform(5e6, 5e6 + 100, (2, size, 2))
    distances, rows = nearest(places, points, count)
    expected = KDTree(places).query(points, list(range(1, count + 1)))
    assert distances == approx(expected[0], abs=1e-9)
    assert (rows == expected[1]).all()


def largest_residual_by_slsqp(source, target):
    """From the least-squares fit, with the bound and the shift in units of its largest residual."""
    turned = fit_plane("rigid", source, target).apply(source) @ [1, 1j]
    target = target @ [1, 1j] - turned.mean()
    turned -= turned.mean()
    unit = np.abs(target - turned).max()
    reach = np.abs(turned).max()

    def misses(x):
        return np.abs((target - turned * np.exp(1j * x[2] * unit / reach)) / unit - complex(*x[:2]))

    best = optimize.minimize(
        lambda x: x[3],
        [0, 0, 0, 1],
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: x[3] - misses(x) ** 2},
        options={"ftol": 1e-12, "eps": 1e-6},
    )
    return misses(best.x).max() * unit


@pytest.mark.parametrize("count", [2, 3, 6, 150])
@pytest.mark.parametrize("blunder", [0.0, 0.1, 30.0, 300.0])
def test_no_fit_has_a_smaller_largest_residual_than_minimax(count, blunder):
    random = np.random.default_rng(count)
    for _ in range(3):
        source = random.uniform(0, 200, (count, 2))
        target = source @ [[0.6, 0.8], [-0.8, 0.6]] + random.normal(1000, 0.005, (count, 2))
        target[0, 0] += blunder
        fit = fit_plane("minimax", source, target)
        largest = np.linalg.norm(target - fit.apply(source), axis=1).max()
        assert fit.scale == 1
        assert largest <= largest_residual_by_slsqp(source, target) + 1e-7
