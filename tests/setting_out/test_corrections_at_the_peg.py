"""`cogo height`, `angle` and `tape`, against the textbook and against plain geometry.

Each signed result is tested on both sides of zero, so a flipped sign fails.
"""

import cmath
import math

import pytest
from pytest import approx

from pipeline import api
from schemas import SettingsError
from tests.support import MM, published

BOOK = published("textbook")


@pytest.fixture
def cogo(setout):
    return lambda line: setout("cogo", *line.split(), "--json")


@pytest.mark.parametrize("readings", ["9.76 0.32", "0.32 9.76"])
def test_x1_a_height_carried_into_a_pit(cogo, readings):
    ran = cogo(f"height 250.4 0.21 --down {readings} --foresight 0.435")
    assert ran.json["height"] == approx(BOOK["x1"]["recomputed"]["H_m"], abs=1e-9)
    assert (ran.code, ran.codes) == (0, [])


def test_the_pits_height_carried_back_up_gives_the_benchmark(cogo):
    ran = cogo("height 240.735 0.435 --up 0.32 9.76 --foresight 0.21")
    assert ran.json["height"] == approx(250.4, abs=1e-9)


@pytest.mark.parametrize(("way", "sign"), [("--up", 1), ("--down", -1)])
@pytest.mark.parametrize(
    ("tape", "more"),
    [("--tape-length 30 30.006", 6), ("--temperature 36", 6), ("--temperature -4", -9)],
)
def test_a_long_or_warm_tape_spans_more_than_it_reads(cogo, way, sign, tape, more):
    ran = cogo(f"height 0 1.5 {way} 1 31 --foresight 1.5 {tape}")
    assert ran.json["height"] == approx(sign * (30 + more * MM), abs=1e-9)


def test_x2_staff_readings_on_a_falling_grade(cogo):
    pegs = cogo("height 100 1.2 --design 100 --grade -0.5 5 4").json["pegs"]
    readings = [peg["staff_reading"] / MM for peg in pegs]
    assert readings == approx([1200, *BOOK["x2"]["recomputed"]["readings_mm"]])
    assert (pegs[-1]["distance"], pegs[-1]["height"]) == approx((20, 99.9))


def test_x3_the_reading_for_a_design_height(cogo):
    ran = cogo("height 180.465 1.212 --design 180.6")
    assert ran.json["staff_reading"] == approx(BOOK["x3"]["recomputed"]["b_m"])


def test_x4_the_staff_reads_less_up_a_grade(cogo):
    ran = cogo("height 100 1.5 --design 100 --grade 1 10 3")
    assert ran.json["reading_change"] / MM == approx(-BOOK["x4"]["recomputed"]["change_mm"])


@pytest.mark.parametrize(("foresight", "move"), [(1.1, "23.0 mm up"), (1.07, "7.0 mm down")])
def test_a_peg_that_reads_too_much_is_too_low(setout, foresight, move):
    ran = setout("cogo", "height", 180.465, 1.212, "--design", 180.6, "--foresight", foresight)
    assert move in ran.out


def test_a_roof_benchmark_below_the_datum(cogo):
    assert cogo("height -12.5 -1.4 --foresight 1.3").json["height"] == approx(-15.2)


@pytest.mark.parametrize(("design", "words"), [(102, "upside down"), (90, "beyond a staff")])
def test_a_reading_that_is_not_on_the_staff_is_said(cogo, design, words):
    assert words in cogo(f"height 100 1.5 --design {design}").problem("off_the_staff")["message"]


def test_4b_and_4c_the_sets_for_two_seconds_and_their_error_at_200_m(cogo):
    found = cogo("angle 90 200 --angle-sigma 5 --wanted 2").json
    assert found["sets_needed"] == BOOK["4b"]["recomputed"]["n_ceil"]
    assert found["wanted_shift_error"] / MM == approx(BOOK["4c"]["recomputed"]["m_mm"])


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize(
    ("design", "measured", "degrees"),
    [
        (90, "89-59-46 89-59-50", 90 - 12 / 3600),
        (90, "90-00-20", 90 + 20 / 3600),
        (0, "359-59-50 0-00-02", -4 / 3600),
    ],
)
def test_the_moved_mark_lies_on_the_design_angle(cogo, turn, design, measured, degrees):
    flag = "--anticlockwise" * (turn < 0)
    shift = cogo(f"angle {design} 150 {measured} {flag}").json["shift"]
    # North is real and east imaginary, so multiplying by i turns to the right.
    sight = cmath.rect(1, turn * math.radians(degrees))
    moved = 150 * sight + shift * 1j * sight
    assert math.degrees(cmath.phase(moved)) == approx(turn * design, abs=1e-9)


def test_the_manuals_angle(setout):
    ran = setout("cogo", "angle", 90, 200, "89-59-46", "89-59-50", "89-59-47", "89-59-49")
    assert "11.6 mm to the right" in ran.out and '1.5", or 1.5 mm' in ran.out
    assert "9.7 mm to the left" in setout("cogo", "angle", 90, 200, "90-00-10").out


@pytest.mark.parametrize(
    ("measured", "codes"),
    [("90.0012 90.0010", ["taken_as_degrees"]), ("90.0012deg", []), ("90.0012 89.9996", [])],
)
def test_degrees_that_look_like_minutes_and_seconds_are_said(cogo, measured, codes):
    assert cogo(f"angle 90 200 {measured}").codes == codes


def test_an_angle_that_is_too_large_has_seconds_taken_off(setout):
    assert 'needs 10.0" taken off' in setout("cogo", "angle", 90, 200, "90-00-10").out


@pytest.mark.parametrize("twice", ["--down 1 10 --down 1 8", "--foresight 1.2 --foresight=1.3"])
def test_a_second_reading_does_not_replace_the_first(cogo, twice):
    ran = cogo(f"height 100 1.48 {twice}")
    assert ran.code == 2 and "given twice" in ran.json["problems"][0]["message"]


def test_too_few_sets_are_said(cogo):
    assert cogo("angle 90 200 89-59-48 --angle-sigma 5 --wanted 2").codes == ["too_few_sets"]


@pytest.mark.parametrize(
    ("measured", "code"),
    [("89-59-48 89-58-49 89-59-50", "sets_do_not_agree"), ("89.5948", "not_the_design_angle")],
)
def test_a_doubtful_angle_moves_no_mark(cogo, measured, code):
    ran = cogo(f"angle 90 200 {measured}")
    assert (ran.code, ran.codes, "shift" in ran.json) == (1, [code], False)


def test_sixty_metres_with_a_long_cold_tape_on_a_slope(cogo):
    found = cogo("tape 60 --tape-length 30 30.004 --temperature 5 --rise 1.2").json
    assert found["lay_off"] == approx(60.0153, abs=0.05 * MM)
    parts = [found[f"{key}_correction"] for key in ("slope", "standardisation", "temperature")]
    assert parts == approx([12 * MM, -8 * MM, 11.25 * MM], abs=0.01 * MM)


@pytest.mark.parametrize(
    ("options", "lay_off"),
    [
        ("--tape-length 50 49.995", 40.004),
        ("--temperature 40", 39.990),
        ("--temperature 10 --standard-temperature 0 --expansion 10", 39.996),
        ("--rise -30", 50),
    ],
)
def test_each_correction_of_a_tape_alone(cogo, options, lay_off):
    assert cogo(f"tape 40 {options}").json["lay_off"] == approx(lay_off, abs=0.01 * MM)


def test_a_trial_mark_moves_by_design_less_true_length(cogo, setout):
    found = cogo("tape 60 --tape-length 30 30.004 --temperature 5 --rise 1.2 --measured 60").json
    assert found["shift"] == approx(15.25 * MM, abs=0.01 * MM)
    assert "8.0 mm back" in setout("cogo", "tape", 60, "--measured", 60.008).out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("height 180.465 1212", "BACKSIGHT"),
        ("height nan 1", "BENCHMARK"),
        ("height 100 1 --up 1 2 --down 1 2", "not both"),
        ("height 100 1 --down 9760 320", "--down"),
        ("height 100 1 --temperature 5", "hanging tape"),
        ("height 100 1 --grade 1 5 4", "--design"),
        ("height 100 1 --design 100 --grade 1 5 0", "PEGS"),
        ("angle 90 200", "--wanted"),
        ("angle -90 200 -89-59-50", "--anticlockwise"),
        ("tape 60 --tape-length 30 0.004", "30 30.004"),
        ("tape 60 --temperature 5 --expansion 0.0000125", "--expansion"),
        ("tape 60 --expansion 1", "need --temperature"),
        ("tape 60 --measured 6.002", "too far"),
        ("tape 60 --rise 120 --measured 60", "more than the measured"),
    ],
)
def test_slips_are_refused_with_a_remedy(cogo, line, words):
    ran = cogo(line)
    assert ran.code == 2 and words in ran.problem("usage")["message"]


def test_python_callers_pairs_are_checked():
    with pytest.raises(SettingsError, match="tuple of 2"):
        api.cogo("height", 100, 1, down=9.44)
