"""Stake-out files of a simulated job, read without setout's parsers and held against PROJ."""

import re

import pytest
from pyproj import Transformer
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.site import Site
from tests.support import MM, by_name, make_job, numbers

SANTIAGO = Site(latitude=-33.45, longitude=-70.66)


@pytest.mark.parametrize(("site", "sides"), [(Site(), "NE"), (SANTIAGO, "SW")])
def test_the_pairs_to_type_into_a_controller(setout, tmp_path, site, sides):
    make_job(tmp_path, site=site, noise=0)
    assert setout("run", tmp_path).code == 0
    pair = by_name(tmp_path / "out/stakeout/calibration_pairs.csv")["CP1"]
    true = site.geodetic(CONTROL["CP1"])[:2]
    for key, side, angle in zip(("latitude_dms", "longitude_dms"), sides, true, strict=True):
        letter, degrees, minutes, seconds = re.fullmatch("(.)(.+)°(.+)'(.+)\"", pair[key]).groups()
        assert letter == side
        # A hundred-thousandth of a second is 0.3 mm.
        assert int(degrees) * 3600 + int(minutes) * 60 + float(seconds) == approx(
            abs(angle) * 3600, abs=1e-5
        )


@pytest.mark.parametrize(
    ("unit", "per_metre", "landxml_name"),
    [("ft", 1 / 0.3048, "foot"), ("us-ft", 39.37 / 12, "USSurveyFoot")],
)
def test_grid_coordinates_in_either_foot(setout, tmp_path, unit, per_metre, landxml_name):
    """At this northing the two feet differ by 11 m."""
    toml = f"""
    [site]
    crs = "EPSG:32635"
    [stakeout]
    coordinates = "grid"
    unit = "{unit}"
    formats = ["landxml", "kml"]
    """
    make_job(tmp_path, toml=toml, noise=0)
    assert setout("run", tmp_path).code == 0
    latitude, longitude, _ = Site().geodetic(AXES["A1"])
    east, north = Transformer.from_crs("EPSG:4326", "EPSG:32635").transform(latitude, longitude)

    landxml = (tmp_path / "out/stakeout/points-landxml.xml").read_text(encoding="utf-8")
    assert f'linearUnit="{landxml_name}"' in landxml
    written = re.search('<CgPoint name="A1"[^>]*>([^<]*)', landxml)[1].split()
    assert [float(value) / per_metre for value in written] == approx(
        [north, east, AXES["A1"][2]], abs=0.2 * MM
    )
    kml = (tmp_path / "out/stakeout/points-kml.kml").read_text(encoding="utf-8")
    written = re.search("<name>A1</name>.*<coordinates>([^<]*)", kml)[1].split(",")
    assert list(map(float, written)) == approx([longitude, latitude], abs=2e-9)
    site = by_name(tmp_path / "out/stakeout/site.csv")
    assert numbers(site["A1"]) == approx(AXES["A1"], abs=0.1 * MM)
