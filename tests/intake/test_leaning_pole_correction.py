"""A [[pole]] on a simulated leaning shot, against a tip found from the pole's own direction."""

import math

import numpy as np
import pytest
from pyproj import Geod
from pytest import approx

from tests.parsers.simulated_rtk import MARKS, POLE, geodetic, rw5_in_feet
from tests.support import MM, by_name, numbers

LEANS = {"B": (0.8, -0.4), "D": (-0.3, 0.6)}


@pytest.mark.parametrize("true_pole", [1.6, 2.5])
@pytest.mark.parametrize("name", LEANS)
def test_a_corrected_pole_moves_a_leaning_shot_along_the_pole(setout, tmp_path, name, true_pole):
    (tmp_path / "day.rw5").write_text(rw5_in_feet(LEANS))
    (tmp_path / "job.toml").write_text(f'[[pole]]\nname = "{name}"\nheight = {true_pole}')
    ran = setout("run", tmp_path, "--json")
    assert ran.json["status"] == "ok", ran.json["problems"]

    # The antenna stays where it was measured, and a longer pole reaches further down its own line.
    lean = LEANS[name]
    up_the_pole = np.array([*lean, math.sqrt(POLE**2 - math.hypot(*lean) ** 2)]) / POLE
    tips = MARKS | {name: MARKS[name] + (POLE - true_pole) * up_the_pole}
    points = by_name(tmp_path / "out/points.csv")
    for point, tip in tips.items():
        latitude, longitude, height = geodetic(tip)
        found = numbers(points[point], "longitude", "latitude", "ellipsoid_height")
        assert Geod(ellps="WGS84").inv(longitude, latitude, *found[:2])[2] < 1 * MM, point
        assert found[2] == approx(height, abs=1 * MM), point
