"""The textbook's setting-out examples, against their recomputed values."""

import math

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.demo import CONTROL
from pipeline.design.layouts import grid_label
from pipeline.geodesy import area, curves
from pipeline.setting_out import method_errors
from schemas.units import ARCSECOND
from tests.support import MM, by_name, make_job, numbers, published

BOOK = published("textbook")


def example(key):
    return BOOK[key]["inputs"], BOOK[key]["recomputed"]


def test_polar():
    given, expected = example("4d")
    ends = math.hypot(given["m_AB_mm"], given["e_mm"]) * MM
    found = method_errors.polar(
        given["S_m"],
        math.radians(given["beta_deg"]),
        given["b_m"],
        given["S_m"] / given["T"],
        given["m_beta_arcsec"] * ARCSECOND,
        ends,
        given["m_fix_mm"] * MM,
    )
    assert found / MM == approx(expected["m_C_all_terms_mm"], abs=1e-4)


def test_rectangular_offsets():
    given, expected = example("4f")
    taped = given["dX_m"] / given["T"], given["dY_m"] / given["T"]
    # The example leaves out centring and marking as negligible.
    found = method_errors.rectangular(
        given["dY_m"], *taped, given["m_beta_arcsec"] * ARCSECOND, given["m_AB_mm"] * MM, 0
    )
    assert found / MM == approx(expected["m_C_mm"], abs=1e-4)


def test_distance_intersection():
    given, expected = example("4g")
    assert method_errors.distance_intersection(
        expected["m_l_mm"], expected["m_l_mm"], 1, given["m_AB_mm"], 0
    ) == approx(given["m_C_mm"])


def test_gnss_point_error_of_the_thesis():
    assert method_errors.by_gnss(3.8, 0, 0, 2) == approx(4.3, abs=0.01)


@pytest.mark.parametrize("key", ["4j", "4k", "4l", "4m", "x6"])
def test_tangent_offsets(key):
    given, expected = example(key)
    along, across = curves.tangent_offsets(given["R_m"], given["k_m"])
    assert across == approx(expected["y_m"], abs=1e-6)
    assert along == approx(
        expected.get("x_m") or np.subtract(given["k_m"], expected["k_minus_x_m"]), abs=1e-6
    )


def test_extended_chords():
    given, expected = example("4n")
    for radius, *offsets in zip(given["R_m"], expected["y_m"], expected["d_m"], strict=True):
        assert curves.extended_chord_offsets(radius, np.full(2, given["chord_m"])) == approx(
            offsets
        )


def test_unequal_chords_on_a_tight_curve():
    """The textbook's c (b + c) / 2R would be 12 mm short on this tram curve."""
    first, second, third = 25 * np.exp(1j * np.array([0, 6.5, 20]) / 25)
    chords = np.abs([second - first, third - second])
    produced = second + (second - first) * chords[1] / chords[0]
    assert curves.extended_chord_offsets(25, chords)[1] == approx(abs(third - produced))


def test_grid_label():
    given, expected = example("3e")
    assert grid_label(expected["X_m"], expected["Y_m"]) == given["label"]


def test_area_error(setout):
    given, expected = example("7a")
    a, b = given["a_m"], given["b_m"]
    found = setout(
        "cogo",
        "area",
        "0,0",
        f"-{a},0",
        f"-{a},{b}",
        f"0,{b}",
        "--sigma",
        expected["m_xy_m"],
        "--json",
    ).json
    assert (found["area"], found["area_error"]) == approx((a * b, given["m_P_m2"]))
    assert area.crossing_sides(np.array([[0.0, 0], [a, b], [a, 0], [0, b]])) == (0, 2)


def test_staff_readings_for_a_level_and_a_grade(setout, tmp_path):
    (level, at_level), (grade, on_grade) = example("x3"), example("x2")
    rise = level["H_design_m"] - level["H_A_m"]
    heights = [rise] + [
        grade["grade"] * grade["step_m"] * n + level["a_m"] - grade["a_mm"] * MM
        for n in range(1, 5)
    ]
    design = {
        f"G{n}": (1000, 2000 + n, CONTROL["CP1"][2] + height) for n, height in enumerate(heights)
    }
    make_job(
        tmp_path,
        design=design,
        toml=f'[[stakeout.level]]\nbenchmark = "CP1"\nreading = {level["a_m"]}',
    )
    setout("run", tmp_path)
    readings = [
        numbers(row, "staff_reading")[0]
        for row in by_name(tmp_path / "out/sheets/staff_readings.csv").values()
    ]
    assert readings == approx([at_level["b_m"], *np.multiply(on_grade["readings_mm"], MM)])


def test_cogo(setout):
    def cogo(*arguments):
        return setout("cogo", *arguments, "--json").json

    assert cogo("inverse", "0,0", "-3,-4")["azimuth"] == approx(233.130102)
    assert numbers(cogo("direct", "10,10", "100g", 5), "north", "east") == approx([10, 15])
    assert cogo("lines", "0,0", 45, "0,10", "315-00-00")["points"] == [
        approx({"north": 5, "east": 5})
    ]
    assert cogo("circles", "0,0", 3, "5,0", 4)["points"] == [
        approx({"north": 1.8, "east": 2.4}),
        approx({"north": 1.8, "east": -2.4}),
    ]
    assert cogo("line-circle", "-9,3", 0, "0,0", 5)["points"][1] == approx({"north": 4, "east": 3})
    curve = cogo("curve", 1000, 90, "--vertex", 5000)
    assert numbers(curve, "tangent", "external", "end") == approx(
        [1000, 414.2136, 5570.7963], abs=1e-4
    )
    assert (
        setout("cogo", "circles", "0,0", 1, "5,0", 1).code,
        setout("cogo", "inverse", "0", "1,1").code,
    ) == (1, 2)
    assert "53°07'48.4" in setout("cogo", "inverse", "0,0", "3,4").out
