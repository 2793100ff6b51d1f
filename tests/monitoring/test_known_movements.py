"""A simulated slab and mast, moved by amounts whose directions and rates can be worked by hand."""

import math

import pytest
from pytest import approx

from fixtures.simulator.site import write_points
from tests.support import MM

SLAB = {"SW": (0, 0, 10), "SE": (0, 20, 10), "NE": (10, 20, 10), "NW": (10, 0, 10)}
# Four years of 365.25 days apart, and then eight.
DATES = ("2012-03-01", "2016-03-01", "2024-03-01")
# The azimuth of a movement of three parts north to four parts west.
NORTH_WEST = 360 - math.degrees(math.atan(4 / 3))


@pytest.fixture
def compare(setout, tmp_path):
    def run(cycles, *options):
        paths = [tmp_path / f"{date}.csv" for date in DATES[: len(cycles)]]
        for path, points in zip(paths, cycles, strict=True):
            write_points(path, points)
        return setout("compare", *paths, *options, "--json").json

    return run


def test_direction_error_and_rates_of_one_mark(compare):
    places = [(0, 0, 10), (0.006, -0.008, 9.980), (0.030, -0.040, 9.964)]
    found = compare([SLAB | {"SW": place} for place in places], "--sigma", 0.002)
    (move,) = (row for row in found["displacements"] if (row["name"], row["cycle"]) == ("SW", 3))
    expected = {
        "horizontal": 50 * MM,
        "settlement": 36 * MM,
        "step_height": -16 * MM,
        "sd_north": math.sqrt(2) * 2 * MM,
        "rate_horizontal": 50 * MM / 12,
        "rate_height": -36 * MM / 12,
        "latest_rate_horizontal": 40 * MM / 8,
        "latest_rate_height": -16 * MM / 8,
    }
    assert {key: move[key] for key in expected} == approx(expected, abs=0.001 * MM)
    assert move["azimuth"] == approx(NORTH_WEST, abs=0.001)


def test_a_slab_tilts_towards_its_lowest_corner(compare):
    """It sinks 3 mm for each 10 m north, and 4 mm for each 10 m west."""
    sunk = {
        name: (north, east, height - 0.01 - 0.0003 * north + 0.0004 * east)
        for name, (north, east, height) in SLAB.items()
    }
    found = compare([SLAB, sunk])["cycles"][1]["settlement"]
    assert (found["largest"], found["least"]) == approx((13 * MM, 2 * MM), abs=0.001 * MM)
    assert (found["tilt"], found["tilt_direction"]) == approx((0.0005, NORTH_WEST))
    assert found["steepest"] == {
        "from": "SE",
        "to": "NW",
        "tilt": approx(11 * MM / 500**0.5),
        "sd_tilt": approx(4 * MM / 500**0.5),
    }


def test_a_mast_leans_towards_its_top(compare):
    cycles = [SLAB | {"TOP": top} for top in ((5, 10, 35), (5.030, 9.960, 35))]
    found = compare(cycles, "--tower", ",".join(SLAB), "TOP")["cycles"][1]["tower"]
    assert (found["lean"], found["tilt"], found["towards"]) == approx(
        (50 * MM, 50 * MM / 25, NORTH_WEST)
    )
