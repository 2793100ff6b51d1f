"""Ellipsoidal height = levelled height + the geoid's height, on a simulated, sloping geoid."""

import struct

import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.site import Site, write_points
from tests.support import MM, by_name, make_job, numbers

SITE = Site()
UTM = "+proj=utm +zone=35 +datum=WGS84"
TO_UTM = Transformer.from_crs("EPSG:4326", UTM)
MARK = {"M": (1010.0, 2030.0, 251.5)}


def geoid_height(latitude, longitude):
    """Metres above the ellipsoid. It slopes by 14 mm in 100 m, so that no shift can hide it."""
    return 31.0 + 11.0 * (latitude - SITE.latitude) - 7.0 * (longitude - SITE.longitude)


def levelled_height(point):
    latitude, longitude, ellipsoid_height = SITE.geodetic(point)
    return ellipsoid_height - geoid_height(latitude, longitude)


def on_the_grid(point):
    east, north = TO_UTM.transform(*SITE.geodetic(point)[:2])
    return north, east, levelled_height(point)


def on_the_site(point):
    """Site heights are levelled too, but from a zero of their own."""
    return *point[:2], levelled_height(point) - 150.0


@pytest.fixture
def settings(tmp_path):
    """Writes the geoid as a GTX grid: a header, then rows from the south-west corner."""
    south, west, step, count = 48.8, 24.6, 0.1, 4
    latitudes, longitudes = np.mgrid[:count, :count] * step + [[[south]], [[west]]]
    grid = tmp_path / "simulated.gtx"
    grid.write_bytes(
        struct.pack(">4d2i", south, west, step, step, count, count)
        + geoid_height(latitudes, longitudes).astype(">f4").tobytes()
    )
    return f"""[site]\ncrs = '{UTM} +geoidgrids="{grid.as_posix()}" +vunits=m'\n"""


@pytest.mark.parametrize(
    ("coordinates", "listed", "control"),
    [("grid", on_the_grid, {}), ("grid", on_the_grid, CONTROL), ("ground", on_the_site, CONTROL)],
    ids=["the grid alone", "control on the grid", "control on a site grid"],
)
def test_heights_cross_the_geoid_both_ways(
    setout, tmp_path, settings, coordinates, listed, control
):
    job = tmp_path / "job"
    make_job(
        job,
        truth=control | MARK,
        control={name: listed(point) for name, point in control.items()},
        design={name: listed(point) for name, point in AXES.items()},
        toml=f'{settings}coordinates = "{coordinates}"',
        noise=0,
    )
    ran = setout("run", job, "--json")
    assert ran.code == 0, ran.json["problems"]

    measured = by_name(job / "out/points.csv")["M"]
    assert numbers(measured) == approx(listed(MARK["M"]), abs=0.3 * MM)
    staked = by_name(job / "out/stakeout/gnss.csv")
    assert [float(staked[name]["ellipsoid_height"]) for name in AXES] == approx(
        [SITE.geodetic(point)[2] for point in AXES.values()], abs=0.3 * MM
    )


def test_a_height_residual_is_the_fit_less_the_listed_height(setout, tmp_path):
    make_job(tmp_path, noise=0)
    north, east, height = CONTROL["CP2"]
    write_points(tmp_path / "control.csv", CONTROL | {"CP2": (north, east, height + 6 * MM)})
    heights = setout("run", tmp_path, "--json").json["calibration"]["heights"]
    # The shift takes up a sixth of the one listed height's error.
    assert {row["name"]: row["height"] for row in heights["residuals"]} == approx(
        dict.fromkeys(CONTROL, MM) | {"CP2": -5 * MM}, abs=0.05 * MM
    )
