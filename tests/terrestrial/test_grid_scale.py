"""A simulated traverse measured on the ground, against its marks' UTM coordinates from PROJ.

On the zone's central meridian and 250 m up, a grid length is 439 ppm shorter than the ground's.
"""

import numpy as np
import pyproj
import pytest
from pyproj import Transformer
from pyproj.crs import GeographicCRS
from pytest import approx

from fixtures.simulator.site import Site, write_points
from fixtures.simulator.total_station import Station, rw5_text
from pipeline.geodesy.map_grid import MapGrid
from tests.support import MM, by_name, numbers

# With no GNSS and no geoid, a job can only take its heights to be ellipsoidal. Here they are.
SITE = Site(longitude=27.0, ellipsoid_height=250.0)
CRS = "EPSG:32635"
GROUND = {
    "A": (850.0, 1850.0, 249.0),
    "B": (1150.0, 1880.0, 251.0),
    "C": (1120.0, 2190.0, 250.5),
    "T1": (960.0, 1960.0, 250.0),
    "T2": (990.0, 2110.0, 249.5),
    "SIDE": (880.0, 2160.0, 250.2),
}
# Each station's sights, the backsight first.
SIGHTS = {
    "A": ("B", "T1"),
    "T1": ("A", "B", "T2"),
    "T2": ("T1", "C", "SIDE"),
    "C": ("T2", "B"),
}


def on_the_grid(name):
    east, north = Transformer.from_crs("EPSG:4326", CRS).transform(*SITE.geodetic(GROUND[name])[:2])
    return north, east, GROUND[name][2]


@pytest.mark.parametrize(
    "adjustment", ["", 'control = "weighted"', "enabled = false"], ids=["fixed", "weighted", "none"]
)
def test_ground_distances_give_grid_coordinates(setout, tmp_path, adjustment):
    stations = []
    for name, targets in SIGHTS.items():
        stations.append(Station(name, GROUND[name], zero=40.0, backsight=targets[0]))
        stations[-1].shoot_both_faces({target: GROUND[target] for target in targets})
    (tmp_path / "traverse.rw5").write_bytes(rw5_text(*stations).encode())
    write_points(tmp_path / "control.csv", {name: on_the_grid(name) for name in "ABC"})
    (tmp_path / "job.toml").write_text(
        f'[site]\ncrs = "{CRS}"\ncoordinates = "grid"\n[adjustment]\n{adjustment}'
    )
    ran = setout("run", tmp_path, "--json")
    # An adjustment that lost the scale could still reach the truth, by rejecting every distance.
    assert [problem for problem in ran.json["problems"] if problem["severity"] != "info"] == []
    assert bool(ran.json["adjustment"]) == (adjustment != "enabled = false")
    points = by_name(tmp_path / "out/points.csv")
    for name in ("T1", "T2", "SIDE"):
        assert numbers(points[name]) == approx(on_the_grid(name), abs=0.5 * MM), name


@pytest.mark.parametrize(
    ("crs", "latitude", "longitude"),
    [
        ("EPSG:5563", 49.0, 24.0),
        # In grads from Paris; and in degrees from Ferro, with axes south and west.
        ("EPSG:27572", 47.0, 1.0),
        ("EPSG:2065", 50.0, 33.0),
        ("+proj=tmerc +lon_0=27 +ellps=krass +towgs84=24,-121,-76", 49.0, 26.0),
    ],
)
def test_a_projection_alone_takes_degrees_on_its_own_datum(crs, latitude, longitude):
    grid = pyproj.CRS(crs)
    plain = Transformer.from_crs(GeographicCRS(datum=grid.datum), grid, always_xy=True)
    found = MapGrid.projection_of(crs).project(np.radians(latitude), np.radians(longitude))
    expected = plain.transform(longitude, latitude)
    assert sorted(np.abs(np.ravel(found))) == pytest.approx(sorted(np.abs(expected)), abs=1e-6)
