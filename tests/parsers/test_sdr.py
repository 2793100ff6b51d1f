"""Sokkia's records, notes and flags, on simulated files."""

import math
import random

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator import formats
from fixtures.simulator.exchange_formats import fields
from schemas import InputError
from tests.support import MM, codes, parse

STATION = f"02TP{fields('S1', 1000, 2000, 100, 1.5)}"
# The circle reads 10° on a backsight at an azimuth of 40°.
BACKSIGHT = f"07TP{fields('S1', 'B', 40, 10)}"
TARGET = f"03NM{fields(1.2)}"
EAST = (1000, 2050, 100.3)


def sdr(*records, flags="113111", job="121111"):
    head = [f"00NMSDR33 V04-04.02     14-May-25 08:00 {flags}", f"10NM{'SIMULATED':16}{job}"]
    return "\n".join([*head, *records, ""])


def shot(target="P", slope=50, direction=60, origin="F1"):
    return f"09{origin}{fields('S1', target, slope, 90, direction)}"


def instrument(name="SET", edm_offset="", constant=0):
    return f"01NM:{name:16}000000{name:16}00000031{fields(edm_offset, '', constant)}"


@pytest.mark.parametrize(
    ("flags", "note", "metres"),
    [
        ("123111", "13DU3:US Feet:", 1200 / 3937),
        ("123111", "13DU2:Feet:", 0.3048),
        ("123111", "13DU1:Meters:", 1),
        ("123111", "13NMDist Units: US-Feet", 1200 / 3937),
        ("133111", "", 1200 / 3937),
    ],
)
def test_a_unit_note_holds(flags, note, metres):
    data = parse(sdr(note, f"08KI{fields('A', 2e6, 6e6, 300)}", flags=flags))
    assert data.points["north"][0] == approx(2e6 * metres, abs=0.1 * MM)
    assert (data.unit_doubt, data.problems) == ("", ())


def test_plain_feet_are_left_for_the_grid_to_settle():
    assert parse(sdr(STATION, flags="123111")).unit_doubt == "foot"


def test_us_feet_are_written_as_feet_with_a_note(setout, tmp_path):
    (tmp_path / "a.csv").write_text("name,north,east\nA,600000,2000000\n")
    out = tmp_path / "a.sdr"
    setout("convert", tmp_path / "a.csv", "--to", "sdr33", "--unit", "us-ft", "--out", out)
    header, _, note, point = out.read_text(encoding="utf-8").splitlines()
    assert (header[-6:], note.rstrip(), float(point[20:36])) == (
        "123111",
        "13DU3:US Feet:",
        1968500,
    )


def test_the_order_of_coordinates():
    point = f"08KI{fields('A', 1, 2, 3)}"
    norths = [parse(sdr(point, flags=f"1131{order}1")).points["north"][0] for order in "123"]
    assert norths == [1, 2, 2]
    with pytest.raises(InputError, match="axis_order"):
        parse(sdr(point, flags="113171"))


def test_the_prism_constant_is_not_added_again(converted):
    points, found = converted(sdr(instrument(constant=-30), STATION, BACKSIGHT, TARGET, shot()))
    assert (points["P"], found) == (approx(EAST, abs=0.5 * MM), [])


def test_angles_left(converted):
    backsight = f"07TP{fields('S1', 'B', 40, 350)}"
    points, found = converted(sdr(STATION, backsight, TARGET, shot(direction=300), flags="113112"))
    assert (points["P"], found) == (approx(EAST, abs=0.5 * MM), ["angles_left"])


CORRECTED = f"09MC{fields('S1', 'P', math.hypot(50, 0.3), 90 - math.degrees(0.006), 90)}"
REDUCED = f"11TP{fields('S1', 'P', 90, 50, 0.3)}"


@pytest.mark.parametrize("job", ["121111", "121211"])
@pytest.mark.parametrize("backsight", [BACKSIGHT, ""])
@pytest.mark.parametrize("view", [CORRECTED, REDUCED])
def test_a_corrected_or_reduced_shot_is_oriented_and_from_mark_to_mark(
    converted, view, backsight, job
):
    points, found = converted(sdr(STATION, backsight, TARGET, view, job=job))
    assert (points["P"], found) == (approx(EAST, abs=0.5 * MM), [])


def test_a_reduced_distance_holds_the_scale_factor():
    data = parse(sdr(f"06NM{fields(0.9996)}", STATION, REDUCED))
    assert data.shots["horizontal_distance"][0] == approx(50.02, abs=0.1 * MM)


def test_a_shot_in_several_views_counts_once():
    data = parse(sdr(STATION, BACKSIGHT, TARGET, CORRECTED, shot(), REDUCED))
    assert (data.shots["slope_distance"].tolist(), codes(data)) == ([50], ["not_used"])


def test_a_rejected_set_is_left_out_and_the_shots_after_it_are_not(converted):
    bad = [f"12SC{'S1':>16}  2  1211", shot(slope=50.05), shot(slope=50.05), shot("Q")]
    good = [f"12SC{'S1':>16}  1  2111", shot()]
    points, _ = converted(sdr(STATION, BACKSIGHT, TARGET, *bad, *good))
    assert [points["P"], points["Q"]] == [approx(EAST, abs=0.5 * MM)] * 2


@pytest.mark.parametrize(
    ("stamp", "ppm"), [("13TSTime Date 05/14/2025 Time 08:00:00", -26), ("13TS14-May-25 08:00", 0)]
)
def test_only_trimble_leaves_the_weather_out(converted, stamp, ppm):
    weather = [stamp, instrument("VX & S Series"), f"05NM{fields(1007.2, -7)}"]
    points, _ = converted(sdr(*weather, STATION, BACKSIGHT, TARGET, shot(slope=500), job="122111"))
    assert points["P"][1] == approx(2500 + 500e-6 * ppm, abs=0.3 * MM)


def test_a_long_instrument_name_does_not_pass_for_vertical_angles():
    name = 'Nikon FOCUS 6W 5"900722'
    data = parse(sdr(f"01KI1{name}{name}11     0.000     0.000    30.000", STATION, shot()))
    assert (np.degrees(data.shots["zenith"][0]), data.problems) == (approx(90), ())


def test_deleted_points_are_only_counted():
    notes = ["13F1Deleted point:  R1", "13F2Deleted point:  R2", f"DD{shot('X')}"]
    data = parse(sdr(STATION, *notes, BACKSIGHT, shot()))
    assert (data.shots["target"].tolist(), codes(data)) == (["P"], ["not_used"])
    assert '"Deleted point" (2 times)' in data.problems[0].message


@pytest.mark.parametrize(
    "record", [f"04CL{fields(0.002, 0)}", instrument(edm_offset=0.1), "13OS0.5", "13NMOffset 2 m"]
)
def test_what_could_move_a_point_is_a_warning(record):
    assert codes(parse(sdr(STATION, record, shot())), "warning") == ["unused_measurement"]


def test_anything_unknown_is_mentioned_and_costs_no_shot():
    rng = random.Random(14)
    good = formats.sample("sdr", 4).splitlines()
    for _ in range(20):
        word = "".join(rng.choices("QWXZ", k=2))
        lines = list(good)
        at = rng.randrange(5, len(lines))
        lines[at] += rng.choice([word, f"\n13NM{word}", f"\n13{word}{word}", f"\n47{word}1.0"])
        data = parse("\n".join([*lines, ""]))
        assert len(data.shots) == 4 and word in data.problems[0].message
