"""Trimble DC observations, on simulated files."""

import math
import random

import numpy as np
import pytest
from pyproj import Proj, Transformer
from pytest import approx

from fixtures.simulator import formats
from fixtures.simulator.exchange_formats import fields
from fixtures.simulator.rw5 import packed
from schemas import InputError
from tests.support import MM, codes, parse

SETUP = [
    f"69KI{fields('S1', 1000, 2000, 100, '')}12",
    f"69KI{fields('B', 1100, 2000, 100, '')}12",
    f"E0NM{fields('S1', 1.5, 1)}1",
    f"E1NM{fields('S1', 'B', '', 10)}",
    f"77NM{fields(1.2, 0)}",
]


def dc(*records, flags="113111"):
    return "\n".join([f"00NMSC V10-70       000114-May-25 08:00 {flags}", *records, ""])


def shot(target="P", slope=50, zenith=90, direction=100, classification="1"):
    return f"D9F1{fields('S1', target, slope, zenith, direction, '')}{classification}"


def test_a_backsight_with_coordinates_orients_and_a_deleted_shot_is_left_out(converted):
    points, found = converted(dc(*SETUP, shot(), shot(slope=50.06, classification="6")))
    assert (points["P"], found) == (approx((1000, 2050, 100.3), abs=0.5 * MM), [])


def test_gon_us_feet_and_east_first(converted):
    records = [*SETUP[:3], f"07NM{fields('S1', 'B', '', 0)}", SETUP[4]]
    points, _ = converted(dc(*records, shot(zenith=100, direction=100), flags="233121"))
    assert points["P"] == approx(np.array([1950, 1000, 100.3]) * 1200 / 3937, abs=0.5 * MM)


@pytest.mark.parametrize("constant", [-0.03, -30])
def test_the_prism_constant_is_added_and_said(converted, constant):
    points, found = converted(dc(*SETUP, f"77NM{fields(1.2, constant)}", shot(slope=50.03)))
    assert (points["P"][1], found) == (approx(2050, abs=0.1 * MM), ["prism_constant_added"])


def test_the_scale_of_a_transverse_mercator_is_projs():
    grid = Proj(proj="tmerc", lon_0=24, k=0.9996, x_0=500_000, ellps="GRS80")
    east, north = grid(26, 50)
    projection = f"64KI3{fields(0, 24, 0, 0, 500_000, 0, 0.9996)}"
    data = parse(dc(projection, f"69KI{fields('S1', north, east, 0, '')}12", SETUP[2]))
    assert data.setups["scale"][0] == approx(grid.get_factors(26, 50).meridional_scale, abs=2e-6)


def test_packed_angles_are_told_from_decimal_ones():
    rng = random.Random(3)
    angles = [rng.randrange(360 * 3600) / 3600 for _ in range(20)]
    for write in (lambda angle: packed(angle, 0), lambda angle: f"{angle:.4f}"):
        data = parse(dc(*SETUP, *(shot(direction=write(angle)) for angle in angles)))
        assert np.degrees(data.shots["direction"]).tolist() == approx(angles, abs=1e-4)
    few = dc(*SETUP, shot(direction="10.3015"))
    with pytest.raises(InputError, match="angle_unit"):
        parse(few)
    assert np.degrees(parse(few, angle_unit="dms").shots["direction"][0]) == approx(10.5041667)


def gnss_log(*records):
    return dc(
        f"66FD{fields('BASE', 49, 24, 300, '')}11",
        f"57KI{fields(1.6)}1",
        f"73KI{fields('BASE')}",
        f"E2NM{'SIMULATED':62}{fields(0, 0, 0.065)}",
        f"57KI{fields(2)}2",
        *records,
    )


def test_a_vector_and_a_position_are_the_antennas():
    geocentric = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform
    vector = np.subtract(geocentric(49.001, 24.002, 312.065), geocentric(49, 24, 301.6))
    data = parse(
        gnss_log(
            f"67TP{fields('A', *vector, '')}41{fields(0.008, 0.013)}",
            f"C6NM162{fields(1.2, 0.6, 1.0, 20)}0007",
            f"66TP{fields('B', 49.001, 24.002, 312.065, '')}36{fields(0.2, 0.3)}",
        )
    )
    for row in data.gnss.to_dict("records"):
        assert math.degrees(row["latitude"]) == approx(49.001, abs=1e-9)
        assert math.degrees(row["longitude"]) == approx(24.002, abs=1e-9)
        assert row["ellipsoid_height"] == approx(310, abs=0.1 * MM)
    assert data.gnss[["status", "deleted", "hrms"]].to_numpy().tolist() == [
        ["fixed", False, 0.008],
        ["float", True, 0.2],
    ]
    assert (data.gnss["satellites"][0], codes(data, "warning")) == (16, ["heights_unchecked"])


def test_a_vector_from_an_unknown_base_is_an_error():
    data = parse(gnss_log(f"73KI{fields('OTHER')}", f"67TP{fields('A', 1, 2, 3, '')}41"))
    assert (len(data.gnss), codes(data, "error")) == (0, ["base_unplaced"])


def test_a_calibration_alone_does_not_fail_a_job(setout, tmp_path):
    (tmp_path / "day.dc").write_text(formats.sample("dc", 2))
    (tmp_path / "site.dc").write_text(dc(SETUP[1], f"B1TM{'GPS_B':16}{'B':16}4"))
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.json["files"][1]["role"]) == (0, "calibration")


def test_anything_unknown_is_mentioned_and_costs_no_shot():
    rng = random.Random(14)
    good = formats.sample("dc", 4).splitlines()
    for _ in range(20):
        word = "".join(rng.choices("QWXZ", k=2))
        lines = list(good)
        at = rng.randrange(6, len(lines))
        lines[at] += rng.choice([word, f"\n13NM{word}", f"\n{word}NM1.0"])
        data = parse("\n".join([*lines, ""]))
        assert len(data.shots) == 4 and word in data.problems[0].message
