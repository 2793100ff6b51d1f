"""Seeded properties of angles, frames and fits, with PROJ as the outside authority."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer
from pytest import approx

from fixtures.simulator.rw5 import packed
from parsers.numbers import packed_degrees
from pipeline.geodesy import angles, ellipsoid, fits
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from pipeline.geodesy.similarity import fit_similarity
from schemas import SettingsError
from tests.support import MM

latitudes, longitudes = st.floats(-89, 89), st.floats(-180, 180)
turns, seeds = st.floats(-20, 20), st.integers(0, 2**31)
GEOCENTRIC = Transformer.from_crs(4979, 4978)


@given(st.floats(-360, 360))
def test_packed_angles_read_back(degrees):
    assert packed_degrees(packed(degrees), "") == approx(degrees, abs=1e-11)


@given(turns)
def test_wrapping_keeps_the_direction(angle):
    positive, signed = float(angles.wrap_positive(angle)), float(angles.wrap_signed(angle))
    assert 0 <= positive < math.tau and abs(signed) <= math.pi + 1e-12
    for wrapped in (positive, signed):
        assert np.exp(1j * wrapped) == approx(np.exp(1j * angle), abs=1e-12)


@given(turns, st.floats(0, 1.5))
def test_mean_direction_crosses_zero(centre, spread):
    mean = angles.mean_direction(angles.wrap_positive([centre - spread, centre + spread]))
    assert angles.wrap_signed(mean - centre) == approx(0, abs=1e-12)


@given(latitudes, longitudes, st.floats(-500, 9000))
def test_geocentric_agrees_with_proj(latitude, longitude, height):
    xyz = ellipsoid.to_geocentric(math.radians(latitude), math.radians(longitude), height)
    assert xyz == approx(GEOCENTRIC.transform(latitude, longitude, height), abs=1e-6)
    assert ellipsoid.to_geocentric(*ellipsoid.to_geodetic(xyz)) == approx(xyz, abs=1e-6)


@given(latitudes, longitudes, st.floats(0, 360), st.floats(1, 2000))
def test_the_plane_keeps_geodesic_lengths_and_inverts(latitude, longitude, bearing, length):
    plane = SitePlane(math.radians(latitude), math.radians(longitude), 0.0)
    end_longitude, end_latitude, _ = Geod(ellps="WGS84").fwd(longitude, latitude, bearing, length)
    offset = plane.project(np.radians([end_latitude]), np.radians([end_longitude]))
    expected = length * np.array([math.cos(math.radians(bearing)), math.sin(math.radians(bearing))])
    assert offset[0] == approx(expected, abs=0.05 * MM)
    assert plane.project(*plane.unproject(offset)) == approx(offset, abs=0.001 * MM)


@pytest.mark.parametrize("method", ["rigid", "helmert", "minimax", "affine"])
@given(turns, seeds)
def test_fits_recover_an_exact_transformation(method, rotation, seed):
    rng = np.random.default_rng(seed)
    matrix = np.array(
        [[math.cos(rotation), -math.sin(rotation)], [math.sin(rotation), math.cos(rotation)]]
    )
    matrix *= {"helmert": 1.0003, "affine": np.array([1.001, 0.998])}.get(method, 1)
    source = rng.uniform(0, 500, (6, 2)) + rng.uniform(0, 6e6)
    target = (source - source[0]) @ matrix.T + rng.uniform(-6e6, 6e6, 2)
    fit = fits.fit_plane(method, source, target)
    assert fit.apply(source) == approx(target, abs=0.001 * MM)
    assert fit.invert(target) == approx(source, abs=0.001 * MM)


@pytest.mark.parametrize("method", ["rigid", "helmert", "affine"])
def test_predicted_errors_match_simulation(method):
    rng = np.random.default_rng(3)
    control, points = rng.uniform(0, 100, (5, 2)), np.array([[50.0, 50], [300, -100]])
    moved = [
        fits.fit_plane(method, control, control + rng.normal(0, MM, (5, 2))).apply(points)
        for _ in range(1500)
    ]
    variance = np.mean(np.sum((moved - points) ** 2, axis=2), axis=0) / MM**2
    assert variance == approx(fits.position_cofactors(method, control, points), rel=0.1)


def test_seven_parameters_match_proj():
    helmert = Transformer.from_pipeline(
        "+proj=helmert +x=24 +y=-121 +z=-76 +rx=0.3 +ry=-0.8 +rz=1.4 +s=2.5 "
        "+convention=position_vector +exact"
    )
    rng = np.random.default_rng(1)
    source = np.column_stack(
        GEOCENTRIC.transform(*rng.uniform((48, 24, 0), (49, 25, 900), (6, 3)).T)
    )
    fit = fit_similarity(source, np.column_stack(helmert.transform(*source.T)))
    assert fit.translation == approx([24, -121, -76], abs=0.1 * MM)
    assert np.degrees(fit.angles) * 3600 == approx([0.3, -0.8, 1.4], abs=1e-4)
    assert fit.scale == approx(1 + 2.5e-6, abs=1e-10)


@pytest.mark.parametrize(
    ("crs", "latitude", "longitude"),
    [
        ("EPSG:5563", 48.9, 24.7),
        ("EPSG:2263", 40.7, -74),
        ("EPSG:2053", -26, 29.1),
        ("EPSG:2065", 50, 14.4),
    ],
)
def test_grids_are_right_handed_in_metres_and_invert(crs, latitude, longitude):
    plane = SitePlane(math.radians(latitude), math.radians(longitude), 400.0)
    grid = MapGrid.at(plane, crs)
    corner = np.array([[0.0, 0], [100, 0], [0, 100]])
    projected = grid.project(*plane.unproject(corner))
    assert np.linalg.det(projected[1:] - projected[0]) == approx(100 * 100, rel=0.002)
    assert grid.project(*grid.unproject(projected)) == approx(projected, abs=0.01 * MM)


def test_the_datum_operation_can_be_pinned():
    plane = SitePlane(math.radians(48.9), math.radians(24.7), 0.0)
    usual, other = (
        MapGrid.at(plane, "EPSG:5563"),
        MapGrid.at(plane, "EPSG:5563", operation="WGS 84 (1)"),
    )
    assert (usual.accuracy, other.accuracy) == (1, 5)
    assert usual.alternatives[0][1] == approx(9.1, abs=0.1)


def test_a_missing_geoid_grid_is_an_error():
    with pytest.raises(SettingsError, match="geoid grid"):
        MapGrid.at(SitePlane(0.85, 0.43, 0.0), "EPSG:32635+3855")


def test_a_geoid_grid_gives_its_separation(tmp_path):
    header = np.array([48, 24, 1, 1], ">f8").tobytes() + np.array([3, 3], ">i4").tobytes()
    (tmp_path / "flat.gtx").write_bytes(header + np.full(9, 27.5, ">f4").tobytes())
    crs = f"+proj=utm +zone=35 +datum=WGS84 +geoidgrids={tmp_path / 'flat.gtx'} +vunits=m +type=crs"
    grid = MapGrid.at(SitePlane(math.radians(48.9), math.radians(24.7), 0.0), crs)
    assert grid.geoid.separation(np.radians([48.9]), np.radians([24.7])) == approx([27.5])
