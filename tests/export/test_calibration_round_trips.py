"""Simulated frames written as calibration files, and read by code that is not setout's."""

import math

import numpy as np
import pytest
from pyproj import CRS, Transformer
from pyproj.enums import TransformDirection
from pytest import approx

from pipeline.calibration.controller_model import frame_of_parameters
from pipeline.calibration.exact_pairs import with_virtual_pairs
from pipeline.calibration.site_places import SitePlaces
from pipeline.export.calibrations import read_back
from pipeline.export.calibrations.checked import Sending, written_as
from pipeline.geodesy.fits import PlaneFit, turned_by
from pipeline.geodesy.height_fit import HeightFit
from pipeline.geodesy.map_grid import MapGrid
from pipeline.geodesy.plane import SitePlane
from pipeline.site.frame import SiteFrame
from tests.export import calibration_readers as readers
from tests.support import CORPUS, MM, needs_corpus, parse

EVERY = ("dc", "jxl", "loc", "prj", "proj")
UNITS = ("m", "ft", "us-ft")


def plane_at(latitude, longitude, height):
    return SitePlane(math.radians(latitude), math.radians(longitude), height)


def ground_frame(plane, centre, rotation, scale=1.0):
    matrix = scale * turned_by(math.radians(rotation)).matrix
    heights = HeightFit(-31.7, np.array([4e-5, -7e-5]), centre)
    return SiteFrame(plane, PlaneFit(-matrix @ centre, matrix), heights)


def scattered(centre, reach, seed=0):
    """Rows of north, east and height, within `reach` of the centre each way."""
    random = np.random.default_rng(seed)
    return np.column_stack(
        [centre + random.uniform(-1, 1, (40, 2)) * reach, random.uniform(-20, 20, 40)]
    )


class Trip:
    """Points staked through a frame, and that frame's files."""

    def __init__(self, frame, points, height, unit="m"):
        self.points = points + np.array([0, 0, height])
        self.unit = unit
        latitude, longitude, ellipsoid_height = frame.to_geodetic(self.points)
        if frame.heights is None:
            ellipsoid_height, self.points = self.points[:, 2], self.points[:, :2]
        self.positions = np.column_stack([*np.degrees([latitude, longitude]), ellipsoid_height])
        self.site = SitePlaces(frame, points[:, :2], height)
        self.sending = Sending(self.site, with_virtual_pairs(self.site, [], []), "Simulated", unit)

    def written(self, extension):
        return written_as(extension, self.sending)

    def check(self, *extensions):
        for extension in extensions:
            written = self.written(extension)
            assert written.holds, (extension, written.miss)
            miss = readers.miss(extension, written.data, self.positions, self.points, self.unit)
            assert miss < MM, extension

    def check_backwards(self):
        transformer = Transformer.from_pipeline(self.written("proj").data.decode())
        site = self.points[:, [1, 0, 2]].T / readers.METRES[self.unit]
        longitude, latitude, height = transformer.transform(
            *site, direction=TransformDirection.INVERSE
        )
        # A hundred-millionth of a degree is about a millimetre.
        assert np.column_stack([latitude, longitude]) == approx(self.positions[:, :2], abs=1e-8)
        assert height == approx(self.positions[:, 2], abs=0.1 * MM)


@pytest.mark.parametrize("seed", range(36))
def test_sites_in_every_quadrant_at_every_height_in_every_unit(seed):
    random = np.random.default_rng(seed)
    north, east = [(1, 1), (1, -1), (-1, 1), (-1, -1)][seed % 4]
    height = (-40.0, random.uniform(100, 3000), 3600.0)[seed // 12]
    plane = plane_at(north * random.uniform(0, 75), east * random.uniform(0, 180), height)
    centre = random.uniform(-1, 1, 2) * 10 ** random.uniform(2, 6.5)
    frame = ground_frame(plane, centre, random.uniform(-180, 180), 1 + random.normal(0, 3e-5))
    trip = Trip(frame, scattered(centre, random.uniform(20, 250), seed), height, UNITS[seed % 3])
    trip.check(*EVERY)
    trip.check_backwards()
    for extension in ("dc", "jxl"):
        pairs = readers.PAIRS[extension](trip.written(extension).data)
        refitted = readers.refitted(list(pairs.values()))(trip.positions)
        assert readers.largest_gap(refitted, trip.points) < MM


@pytest.mark.parametrize(
    ("latitude", "longitude", "rotation"),
    [(0, 0, 0), (0, 179.9999, 90), (-16.8, -179.9999, 180), (78.2, 15.6, -90), (51.5, 0, 45)],
)
def test_the_equator_the_date_line_and_square_turns(latitude, longitude, rotation):
    frame = ground_frame(plane_at(latitude, longitude, 50), np.zeros(2), rotation)
    Trip(frame, scattered(np.zeros(2), 800), 50).check(*EVERY)


@pytest.mark.parametrize("latitude", [-16.5, 0.0, 39.2])
def test_a_large_high_site_gets_an_ellipsoid_at_its_height(latitude):
    centre = np.array([5000.0, 8000.0])
    frame = ground_frame(plane_at(latitude, -68.1, 3600), centre, 20)
    trip = Trip(frame, scattered(centre, 2000), 3600, "us-ft")
    trip.check("prj", "proj")
    assert trip.written("prj").is_raised
    assert not any(trip.written(extension).holds for extension in ("dc", "jxl", "loc"))


@pytest.mark.parametrize("rotation", [0, 35, 90])
def test_a_straight_road(rotation):
    frame = ground_frame(plane_at(50.4, 30.5, 180), np.zeros(2), rotation)
    road = np.linspace([-2500, 0, 0], [2500, 0, 30], 51)
    Trip(frame, road, 180).check(*EVERY)


def test_a_single_point():
    frame = ground_frame(plane_at(50.4, 30.5, 180), np.zeros(2), 10)
    Trip(frame, np.array([[30.0, 40.0, 0.0]]), 180).check(*EVERY)


def grid_trip(crs, latitude, longitude, reach, unit="m"):
    plane = plane_at(latitude, longitude, 300)
    grid = MapGrid.at(plane, crs)
    centre = grid.project(np.array(plane.latitude), np.array(plane.longitude))
    matrix = turned_by(2e-5).matrix
    fit = PlaneFit(centre + np.array([0.3, -0.2]) - matrix @ centre, matrix)
    frame = SiteFrame(grid, fit, HeightFit(-25.0, np.array([1e-5, 2e-5]), centre))
    return Trip(frame, scattered(centre, reach), 300, unit)


@pytest.mark.parametrize(
    ("crs", "latitude", "longitude", "unit"),
    [
        pytest.param("EPSG:32635", 48.9, 24.2, "m", id="UTM, far from its meridian"),
        pytest.param("EPSG:32719", -33.4, -66.4, "ft", id="UTM south"),
        pytest.param("EPSG:5563", 48.9, 24.7, "m", id="with a datum shift"),
        pytest.param("EPSG:2229", 34.0, -118.0, "us-ft", id="Lambert in feet"),
        pytest.param("EPSG:2154", 43.3, 5.4, "m", id="Lambert, far from its parallel"),
        pytest.param("EPSG:28992", 53.2, 6.6, "m", id="stereographic"),
        pytest.param("EPSG:2048", -33.9, 18.4, "m", id="west and south"),
        pytest.param("EPSG:5513", 50.1, 14.4, "m", id="south and west"),
    ],
)
def test_map_grids(crs, latitude, longitude, unit):
    trip = grid_trip(crs, latitude, longitude, 1200, unit)
    trip.check("dc", "jxl", "prj", "proj")
    grid_trip(crs, latitude, longitude, 150, unit).check("loc")


def test_a_transverse_mercator_grid_keeps_its_parameters_and_pairs_alone_cannot_follow_it():
    trip = grid_trip("EPSG:32635", 48.9, 24.2, 1500)
    projection = parse(trip.written("dc").data).calibration.projection
    assert (projection.longitude, projection.false_east, projection.scale) == (27, 500_000, 0.9996)
    refused = trip.written("loc")
    assert not refused.holds
    assert readers.miss("loc", refused.data, trip.positions, trip.points) > MM
    trip.check_backwards()


def test_a_ground_projection_has_the_scale_of_the_sites_height():
    centre = np.array([1000.0, 2000.0])
    trip = Trip(ground_frame(plane_at(45, 10, 1500), centre, 30), scattered(centre, 100), 1500)
    read = parse(trip.written("dc").data).calibration
    assert read.projection.scale == approx(1 + 1500 / 6_378_000, abs=1e-7)
    assert read.projection.semi_major == 6_378_137
    assert (read.plan.rotation, read.plan.scale) == approx((330, 1), abs=1e-3)
    assert CRS.from_wkt(trip.written("prj").data.decode()).geodetic_crs.to_epsg(20) == 4326


def test_a_frame_without_heights_writes_no_height_adjustment():
    frame = SiteFrame(plane_at(45, 10, 100), turned_by(1.0))
    trip = Trip(frame, scattered(np.zeros(2), 200), 100)
    trip.check(*EVERY)
    for extension in ("dc", "jxl", "loc"):
        read = parse(trip.written(extension).data).calibration
        assert read.heights is None
        assert not any(pair.in_height for pair in read.pairs)


def test_reading_back_finds_a_wrong_file():
    centre = np.array([1000.0, 2000.0])
    plane = plane_at(45, 10, 100)
    points = scattered(centre, 100)
    trip = Trip(ground_frame(plane, centre, 30), points, 100)
    shifted = Trip(ground_frame(plane, centre + np.array([0.003, 0]), 30), points, 100)
    for extension, read in (
        ("dc", read_back.of_controller_file),
        ("jxl", read_back.of_controller_file),
        ("loc", read_back.of_controller_file),
        ("prj", read_back.of_prj),
        ("proj", lambda data, site: read_back.of_pipeline(data, site, "m")),
    ):
        data = shifted.written(extension).data
        assert read(data, trip.site).plan == approx(3 * MM, abs=0.1 * MM)
        assert read(data[:40], trip.site).largest > 1


@needs_corpus
@pytest.mark.parametrize(
    "name", ["BelfastTemp_Road.dc", "Dimensions_2012.dc", "Netherlands_De_Min.dc"]
)
def test_a_controllers_own_calibration_is_sent_on(name):
    given = parse((CORPUS / "calibrations" / name).read_bytes()).calibration
    projection = given.projection
    centre = given.plan.origin if given.plan else (projection.false_north, projection.false_east)
    trip = Trip(frame_of_parameters(given, height=40), scattered(np.array(centre), 1000), 40)
    trip.check(*EVERY)
    sent = parse(trip.written("dc").data).calibration.projection
    assert (sent.longitude, sent.scale) == approx((projection.longitude, projection.scale))
