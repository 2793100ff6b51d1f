"""Seeded routes of lines, arcs and clothoids, against plain integration and plain search."""

import cmath

import numpy as np
import pytest
from pytest import approx

from pipeline.geodesy.clothoids import clothoid_chords
from pipeline.geodesy.route import Route
from pipeline.geodesy.tangent_polygon import Vertex, elements_through
from schemas.alignments import Element


def random_route(random):
    place = complex(5_400_000, 300_000)
    azimuth = random.uniform(0, 7)
    vertices = [Vertex(place.real, place.imag)]
    for side in (1, -1, 1, -1):
        place += cmath.rect(random.uniform(500, 700), azimuth)
        azimuth += side * random.uniform(0.5, 1.1)
        radius = random.uniform(40, 300)
        spirals = random.uniform(0, 0.45 * radius, 2) * random.integers(0, 2, 2)
        vertices.append(Vertex(place.real, place.imag, radius, *spirals))
    place += cmath.rect(400, azimuth)
    elements = elements_through([*vertices, Vertex(place.real, place.imag)])
    return Route.of(elements, random.uniform(-500, 5000))


@pytest.mark.parametrize("seed", range(20))
def test_chainage_and_offset_to_a_place_and_back(seed):
    random = np.random.default_rng(seed)
    route = random_route(random)
    ends, azimuths = route.element_ends()
    assert np.abs(ends[:-1] - route.starts[1:]).max() < 1e-6
    assert np.abs(np.exp(1j * azimuths[:-1]) - np.exp(1j * route.azimuths[1:])).max() < 1e-9

    near_joints = (route.chainages[1:, None] + [-0.3, -1e-4, 0, 1e-4, 0.3]).ravel()
    chainages = np.append(random.uniform(route.start, route.end, 500), near_joints)
    offsets = random.uniform(-35, 35, len(chainages))
    found = route.locate(route.at(chainages, offsets)[0])
    assert np.abs(found - np.array([chainages, offsets])).max() < 1e-5


@pytest.mark.parametrize(
    ("first", "last"), [(0, 0.02), (0.02, 0), (-0.01, 0.01), (-0.002, -0.01), (0.01, 0.01 + 1e-9)]
)
def test_a_clothoid_is_the_sum_of_its_steps(first, last):
    along = (np.arange(100_000) + 0.5) / 1000
    rate = (last - first) / 100
    summed = np.exp(1j * (first * along + rate * along**2 / 2)).sum() / 1000
    assert abs(clothoid_chords(first, rate, 100)[0] - summed) < 1e-6


def test_a_sharp_corner_keeps_points_on_their_side():
    route = Route.of(elements_through([Vertex(0, 0), Vertex(100, 0), Vertex(20, 60)]))
    chainages, offsets = route.locate(np.array([[104, 3], [103, -4], [50, 1.0]]))
    assert chainages == approx([100, 100, 50])
    assert offsets == approx([-5, -5, 1])


def test_a_step_from_rounding_does_not_draw_the_foot_to_a_joint():
    ends = [((0, 0), (100, 0)), ((100, 0.002), (100.1, 0.002)), ((100.1, 0), (200, 0))]
    route = Route.of([Element(start=a, end=b, length=b[0] - a[0]) for a, b in ends])
    norths = np.arange(99.505, 100.6, 0.01)
    assert route.locate(np.column_stack([norths, np.full(len(norths), 30)]))[0] == approx(norths)


def test_no_place_on_the_route_is_nearer_than_the_foot():
    random = np.random.default_rng(1)
    route = random_route(random)
    dense = route.at(np.arange(route.start, route.end, 0.1))[0]
    places = random.uniform(dense.min(axis=0), dense.max(axis=0), (200, 2))
    offsets = route.locate(places)[1]
    nearest = np.array([np.hypot(*(dense - place).T).min() for place in places])
    is_beside = np.isfinite(offsets)
    assert is_beside.sum() > 100
    assert np.abs(offsets[is_beside]) == approx(nearest[is_beside], abs=0.002)
