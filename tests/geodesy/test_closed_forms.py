"""Survey formulas, against exact geometry and PROJ."""

import math

import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx

from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from pipeline.geodesy.repeats import weighted_means
from pipeline.geodesy.slope import reduce_slope
from tests.support import MM

RADIUS = 6_371_000.0


@pytest.mark.parametrize("refraction", [0.0, 0.13])
@pytest.mark.parametrize(("arc", "rise"), [(1000, 0), (1000, 120), (1500, -200)])
def test_a_long_sight_over_a_sphere(arc, rise, refraction):
    """The ray is a circle of radius R / k, which leaves its chord by half of its own turn."""
    at_centre = arc / RADIUS
    across = (RADIUS + rise) * math.sin(at_centre)
    up = (RADIUS + rise) * math.cos(at_centre) - RADIUS
    zenith = math.atan2(across, up) - refraction * at_centre / 2
    found = reduce_slope(np.array(math.hypot(across, up)), np.array(zenith), refraction)
    assert found == approx((at_centre * (RADIUS + rise / 2), rise), abs=0.1 * MM)


def test_a_grid_in_feet_gives_metres():
    """New York's Long Island zone is EPSG:2263 in US feet, and EPSG:32118 in metres."""
    place = np.radians([40.75, -73.5])
    grid = MapGrid.at(SitePlane(*place, 0.0), "EPSG:2263", "EPSG:4269")
    east, north = Transformer.from_crs("EPSG:4269", "EPSG:32118").transform(40.75, -73.5)
    assert grid.project(*place) == approx([north, east], abs=0.1 * MM)
    assert np.multiply(grid.unproject(np.array([north, east])), RADIUS) == approx(
        place * RADIUS, abs=0.1 * MM
    )


def test_a_measurement_twice_as_good_counts_four_times():
    values, sigmas = np.array([[10.000], [10.005]]), np.array([0.005, 0.010])
    mean, error = weighted_means(values, sigmas, np.zeros(2, dtype=int), np.ones(2, dtype=bool))
    assert (mean.item(), error.item()) == approx((10.001, 0.010 / math.sqrt(5)), abs=0.001 * MM)
