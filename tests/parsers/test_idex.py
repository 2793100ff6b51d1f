"""Leica IDEX, on simulated files."""

import random
import re

import pytest
from pytest import approx

from fixtures.simulator import formats
from schemas import InputError
from tests.support import MM, codes, parse

GOOD = formats.sample("idex", 4)


def idex(points, *setups):
    """Each setup is its station's number and name, and then its shots."""
    lines = ["HEADER", "VERSION 1.20", "UNITS", "ANGULAR DMS", "LINEAR METRE", "END UNITS"]
    lines += ["END HEADER", "DATABASE", "POINTS(PointNo, PointID, East, North, Elevation, Code)"]
    lines += [*points, "END POINTS", "END DATABASE", "THEODOLITE"]
    for number, name, *shots in setups:
        lines += ["SETUP", f"STN_NO {number}", f'STN_ID "{name}"', "INST_HT 1.5;", "END SETUP"]
        lines += ["SLOPE(TgtNo, TgtID, Hz, Vz, SDist, RefHt)", *shots, "END SLOPE"]
    return "\n".join([*lines, "END THEODOLITE", ""])


def test_a_backsight_shot_before_the_circle_was_set_moves_nothing(converted):
    points = ['1,"S",0,0,10,"";', '2,"B",50,0,10,"";', '3,"S",0,0,10,"";', '4,"B",0,50,10,"";']
    before = (1, "S", '2,"B",90.0000,90.0000,50,1.5;')
    after = (3, "S", '4,"B",0.0000,90.0000,50,1.5;')
    found, problems = converted(idex(points, before, after))
    assert (found["B"], problems) == (approx((50, 0, 10), abs=0.5 * MM), [])


def test_stations_left_at_one_place_give_no_coordinates(converted):
    points = ['1,"S",0,0,0,"";', '2,"T",0,0,0,"";', '3,"P",0,50,0,"";']
    found, problems = converted(idex(points, (1, "S"), (2, "T", '3,"P",0,90,50,1.5;')))
    assert "P" not in found and "T" not in found and "setup_unplaced" in problems


def test_a_circle_oriented_in_face_two(converted):
    points = ['1,"S",0,0,10,"";', '2,"P",-50,0,10,"";']
    found, problems = converted(idex(points, (1, "S", '2,"P",90.0000,90.0000,50,1.5;')))
    assert (found["P"], problems) == (approx((0, -50, 10), abs=0.5 * MM), [])


def test_names_and_codes_in_quotes():
    points = ['1,"S",0,0,0,"";', '2,"PT 1, a", , , ,"7\\" pipe";']
    shots = parse(idex(points, (1, "S", '2,"PT 1, a",0,90,0,1.5;'))).shots
    assert shots[["target", "code"]].to_numpy().tolist() == [["PT 1, a", '7" pipe']]


def test_tabs_alone_part_the_values():
    assert parse(GOOD.replace(",\t", "\t").replace(";", "")).shots.equals(parse(GOOD).shots)


def test_units():
    feet = parse(GOOD.replace("METRE", "US_FOOT"))
    assert feet.setups["north"][0] == approx(1000 * 1200 / 3937, abs=1e-6)
    with pytest.raises(InputError, match="distance_unit"):
        parse(GOOD.replace("METRE", "CHAIN"))


def test_a_file_cut_between_two_shots_is_seen_to_be():
    assert codes(parse(GOOD[: GOOD.index("\tEND SLOPE")]), "error") == ["file_cut"]


def test_anything_unknown_is_mentioned_and_costs_no_shot():
    rng = random.Random(14)
    for _ in range(20):
        word = "".join(rng.choices("QWXZ", k=4))
        table = f"{word} (A, B)\n1, 2;\nEND {word}\n"
        text = rng.choice(
            [
                GOOD.replace("\tEND SETUP", f"{word} 0.5\nEND SETUP"),
                GOOD.replace("\tEND UNITS", f"{word} 0.5\nEND UNITS"),
                GOOD.replace("END THEODOLITE", f"{table}END THEODOLITE"),
                re.sub("00001100;", "00001100, 1;", GOOD.replace("Flags)", f"Flags, {word})")),
            ]
        )
        data = parse(text)
        assert len(data.shots) == 4 and word in data.problems[0].message.upper()
