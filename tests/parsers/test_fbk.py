"""Autodesk field books, simulated, and the worked examples of Civil 3D's help."""

import random

import pytest
from pytest import approx

from fixtures.simulator import formats
from schemas import InputError
from tests.support import MM, codes, parse

SETUP = "UNITS METER DMS\nNEZ 1 1000 2000 100\nNE 2 1100 2000\nSTN 1 1.5\nPRISM 1.2\n"
# 40 m away at an azimuth of 120°, and 30 m above the telescope.
PLACE = (980, 2034.641, 130.3)


@pytest.mark.parametrize(
    "commands",
    [
        "BS 2\nAD VA 3 120 50 53.07484",
        "BS 2 10.3000\nad va 3 130.3000 50 53.07484 kerb top ! a comment",
        "BS 2\nAD VA 3 -240 50 53.07484",
        "HORIZ ANGLE LEFT\nBS 2 10\nAD VA 3 250 50 53.07484",
        "VERT ANGLE HORIZONTAL\nBS 2\nAD VA 3 120 50 36.52116",
        "VERT ANGLE NADIR\nBS 2\nAD VA 3 120 50 126.52116",
        "BS 2\nAD VD 3 120 40 30",
        "BS 2\nF2 VA 3 300 50 306.52116",
        "BS 2\nF2VD 3 300 40 30",
        "BS 2 10\nDD VD 3 -60 40 30",
        "BS 2 10\nAD 4 20 5\nZD VD 3 120 40 30",
        "BS 2 10\nZD 4 20 5\nAD VD 3 130 40 30",
        "BD VD 3 60 2 40 30",
        "AZ 1 9 30\nBS 9\nAD VD 3 90 40 30",
        "BS 9\nB 9 1 30 3\nAD VD 3 90 40 30",
        "BS 2\nSF 0.5\nSF 1\nUNITS GRADS\nAD VD 3 133.33333 40 30",
    ],
)
def test_every_way_to_give_one_point(converted, commands):
    points, found = converted(f"{SETUP}{commands}\n")
    # Point 4, where there is one, is shot in plan only.
    expected = ["no_height"] * (" 4 20 5" in commands)
    assert (points["3"], found) == (approx(PLACE, abs=0.5 * MM), expected)


def test_autodesks_example_of_a_bearing(converted):
    points, _ = converted("UNITS METER DMS\nNE 1 100 100\nSTN 1\nBD 2 45 1 100 PT\n")
    assert points["2"][:2] == approx((170.7107, 170.7107), abs=0.1 * MM)


def test_autodesks_example_of_face_one(converted):
    book = "NE 2 200 200\nAZ 2 1 101.6126\nSTN 2 1.585\nBS 1\nF1 VA 101 0 30.480 100 BS\n"
    points, _ = converted(f"UNITS METER GRADS\n{book}")
    assert points["101"][:2] == approx((199.2280, 230.4702), abs=0.1 * MM)


@pytest.mark.parametrize("scale", ["SF 0.9996", "SCALE FACTOR 0.9996", "! TS Scale: 0.9996"])
def test_a_scale_factor_holds_from_where_it_is_given(converted, scale):
    points, _ = converted(f"{SETUP}BS 2\nAD 3 90 100\n{scale}\nAD 4 90 100\n")
    assert (points["3"][1], points["4"][1]) == approx((2100, 2099.96), abs=0.1 * MM)


def test_a_list_of_points_in_us_feet():
    data = parse('UNIT USFOOT DMS\nNE SS 1 3937 7874 39.37 "iron pin"\nNE SS 2 1 2 "12"\n')
    assert data.points[["north", "east", "height"]].iloc[0].tolist() == approx([1200, 2400, 12])
    assert (data.points["code"].tolist(), data.unit_doubt) == (["iron pin", "12"], "")


def test_units_are_never_guessed():
    with pytest.raises(InputError, match="distance_unit"):
        parse("NEZ 1 1 2 3\n")
    with pytest.raises(InputError, match="CHAIN"):
        parse("UNITS CHAIN\nNEZ 1 1 2 3\n")


def test_points_named_like_commands_are_still_a_list():
    assert parse("F1 100.0 200.0 10.0\nF2 110.0 200.0 10.0\nNE 120.0 200.0 10.0\n").is_list


def test_corrections_are_silent_only_when_off():
    off = "EDM OFFSET 0\nPRISM CONSTANT 0\nPRISM OFFSET 0\nATMOS OFF\nCOLLIMATION OFF\nCR ON\n"
    assert parse(SETUP + off).problems == ()
    for command in ("EDM OFFSET 0.1", "PRISM CONSTANT -30", "ATMOS ON"):
        assert codes(parse(f"{SETUP}{command}\n"), "warning") == ["unused_measurement"]


def test_anything_unknown_is_mentioned_and_costs_no_shot():
    rng = random.Random(14)
    good = formats.sample("fbk", 4).splitlines()
    for _ in range(20):
        word = "".join(rng.choices("QWXZ", k=4))
        lines = list(good)
        lines[rng.randrange(6, len(lines))] += rng.choice([f" {word}", f"\n{word} 1 2"])
        data = parse("\n".join([*lines, ""]))
        assert len(data.shots) == 4 and word in data.problems[0].message
