"""Heights on a TIN, against each face's own plane and against SciPy's interpolator."""

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

from fixtures.simulator.surfaces import mesh
from pipeline.geodesy.tin import heights_on

FAR = np.array([6_783_000.0, 21_530_000.0, 0.0])
FACE = np.array([[[0, 0, 10], [10, 0, 11], [0, 10, 12.0]]])


@pytest.mark.parametrize("seed", range(12))
def test_a_point_on_a_face_gets_that_faces_plane(seed):
    random = np.random.default_rng(seed)
    nodes = random.uniform(0, 100, (random.integers(3, 600), 3))
    faces = nodes[Delaunay(nodes[:, :2]).simplices]
    # Stretched up to a thousand times, and turned.
    turn = np.exp(1j * random.uniform(0, 7))
    plan = (faces[..., 0] * 10 ** (seed % 4) + 1j * faces[..., 1]) * turn
    faces = np.dstack([plan.real, plan.imag, faces[..., 2] / 10]) + FAR
    inside = np.einsum("fc,fcx->fx", random.dirichlet([1, 1, 1], len(faces)), faces)
    points = np.vstack([inside, faces[:, 0], (faces[:, 0] + faces[:, 1]) / 2])
    assert heights_on(faces, points[:, :2]).height == pytest.approx(points[:, 2], abs=1e-5)


def test_many_points_inside_and_outside_agree_with_scipy():
    random = np.random.default_rng(1)
    nodes = random.uniform(0, 1000, (2000, 3))
    triangles = Delaunay(nodes[:, :2])
    places = random.uniform(-100, 1100, (40_000, 2))
    expected = LinearNDInterpolator(triangles, nodes[:, 2])(places)
    found = heights_on(nodes[triangles.simplices], places).height
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_point_rounded_off_the_edge_gets_the_edge_and_one_further_nothing():
    places = np.array([[5, -0.0007], [5, -0.002], [np.nan, 0]])
    np.testing.assert_allclose(heights_on(FACE, places).height, [10.5, np.nan, np.nan])


def test_faces_that_disagree_give_no_height_and_a_repeated_face_does():
    place = np.array([[5, 2.5]])
    assert heights_on(np.vstack([FACE, FACE]), place).height == pytest.approx([11])
    found = heights_on(np.vstack([FACE, np.add(FACE, [0, 0, 0.3])]), place)
    assert np.isnan(found.height).all() and found.is_overlapped.all()


def test_a_wall_is_passed_over():
    wall = mesh(np.array([[[0, 0, 10], [0, 0, 5]], [[10, 0, 11], [10, 0, 5.0]]]))
    assert heights_on(np.vstack([wall, FACE]), np.array([[5, 0.0]])).height == pytest.approx([10.5])
    assert np.isnan(heights_on(wall, np.array([[5, 0.0]])).height).all()
