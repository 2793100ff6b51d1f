"""The circle fit, against SciPy's least squares, a published example and simulated errors."""

import math

import numpy as np
import pytest
from scipy.optimize import least_squares

from pipeline.geodesy.circles import fit_circle

CENTRE = np.array([5_432_100.0, 312_400.0])


def on_arc(degrees, count, radius=3.0):
    angles = np.radians(np.linspace(0, degrees, count))
    return CENTRE + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def test_gander_golub_and_strebels_six_points():
    """From "Least-squares fitting of circles and ellipses" (1994), section 3."""
    circle = fit_circle(np.array([[1.0, 7], [2, 6], [5, 8], [7, 7], [9, 5], [3, 7]]))
    assert [*circle.centre, circle.radius] == pytest.approx([4.7398, 2.9835, 4.7142], abs=1e-4)


@pytest.mark.parametrize("held", [None, 3.0])
@pytest.mark.parametrize("degrees", [30, 90, 330])
def test_it_is_the_least_squares_circle(degrees, held):
    points = on_arc(degrees, 9) + np.random.default_rng(1).normal(0, 0.003, (9, 2))

    def misses(x):
        return np.linalg.norm(points - CENTRE - x[:2], axis=1) - (held or x[2])

    best = least_squares(misses, [0, 0, 3.0], xtol=1e-14, ftol=1e-14, gtol=1e-14).x
    circle = fit_circle(points, held)
    assert circle.centre - CENTRE == pytest.approx(best[:2], abs=1e-6)
    assert circle.residuals == pytest.approx(misses(best), abs=1e-6)
    assert circle.redundancies.sum() == pytest.approx(7 if held else 6)


def test_its_errors_are_those_of_simulated_repeats():
    true = on_arc(100, 7)
    random = np.random.default_rng(2)
    fits = [fit_circle(true + random.normal(0, 0.002, true.shape)) for _ in range(500)]
    spread = np.std([[*fit.centre, fit.radius] for fit in fits], axis=0)
    circle = fit_circle(true)
    assert 0.002 * np.sqrt(np.diag(circle.cofactors)) == pytest.approx(spread, rel=0.1)
    jacobian = circle.centre_jacobian
    assert jacobian @ jacobian.T == pytest.approx(circle.cofactors[:2, :2])
    assert jacobian @ np.tile([1.0, 2.0], 7) == pytest.approx([1, 2])
    assert math.degrees(circle.arc) == pytest.approx(100)


def test_even_points_dilute_by_the_root_of_two_over_their_number():
    assert fit_circle(on_arc(315, 8)).dilution == pytest.approx(0.5)


def test_a_line_or_two_points_fix_no_circle():
    assert fit_circle(CENTRE + np.outer(np.arange(5.0), [3, 4])) is None
    assert fit_circle(on_arc(90, 2)) is None
    assert fit_circle(np.tile(CENTRE, (4, 1))) is None
