"""The bulk reader against the line-by-line one, on simulated logs in several controllers' forms."""

import random
import re

import pandas as pd
import pytest

from parsers.controllers.rw5.plain_shots import PlainShots
from parsers.shapes import ShapeMatches
from tests.parsers.test_rw5 import MODE, parse

PLACE = (
    "GPS,PN{n},LA48.3000{n:04},LN-24.1500{n:04},EL102.{n},--кут {n}\n"
    "--GS,PN{n},N {n}.5,E -7.25,EL1.{n},--"
)
TIME = "--GT,PN{n},SW2300,ST{n}000,EW2300,ET{n}000"
CLOCK = "--DT02-04-2024\n--TM08:00:{n:02}"
QUALITY = "--HSDV:0.0{n}, VSDV:0.02, STATUS:FIXED, SATS:{n}, AGE:1, PDOP:1.2, HDOP:0.7, VDOP:1.0"
POLE = (
    "--Entered Rover HR: {pole} m, Vertical\n--Antenna Type: [SIMULATED],RA0.06m,--\nLS,HR{pole}5"
)
MEANS = (
    "--Valid Readings: 10 of 10\n--Fixed Readings: 9 of 10\n--Nor Min: 1.0  Max: 1.1\n"
    "--NRMS Avg: 0.005 SD: 0\n--ERMS Avg: 0.005 SD: 0\n--HSDV Avg: 0.007 SD: 0\n"
    "--VSDV Avg: 0.01 SD: 0\n--HDOP Avg: 0.6 Min: 0.6\n--VDOP Avg: 1.1 Min: 1.1\n"
    "--PDOP Avg: 1.3 Min: 1.3\n--Number of Satellites Avg: 15 Min: 15"
)
VECTOR = (
    "G0,2024/02/04 06:00:00,Base ID read at rover: 1\nG1,BP1,PN{n},DX{n}.1,DY-2.2,DZ3.3\n"
    "G2,VX0.00003,VY0.00001,VZ0.0001\nG3,XY0.000002,XZ-0.00001,YZ0.000008"
)
TILT = "--GSAL,TEL-0.3,TNL0.4,TZL0.06,T2D0.5,TTL0.015"
FORMS = {
    "SurvX": [PLACE, TIME, CLOCK, QUALITY, POLE],
    "means": [PLACE, TIME, MEANS, QUALITY + ", TDOP:0.6, NSDV", CLOCK],
    "vectors": [PLACE, VECTOR, TILT, TIME, MEANS, "--Incline adjustments disabled", CLOCK],
}
SHOTS = 40


def log(form):
    shots = ("\n".join(FORMS[form]).format(n=n, pole=1.5 + n // 7) for n in range(1, SHOTS + 1))
    return "\n".join(["JB,NMSIMULATED", MODE, "--SurvCE Version 6.05", "LS,HR2", *shots, ""])


def assert_read_alike(text):
    # A blank before each shot keeps it from the bulk reader.
    in_bulk, by_line = parse(text), parse(text.replace("\nGPS,", "\n GPS,"))
    assert in_bulk.problems == by_line.problems
    pd.testing.assert_frame_equal(in_bulk.gnss, by_line.gnss, check_exact=True)
    pd.testing.assert_frame_equal(in_bulk.vectors, by_line.vectors, check_exact=True)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read_in_bulk(form):
    assert PlainShots(log(form)).count == SHOTS - 2
    assert_read_alike(log(form))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_damage_is_found_as_it_is_line_by_line(form, seed):
    draw, characters = random.Random(seed), list(log(form))
    for place in draw.sample(range(200, len(characters) - 1), 30):
        characters[place] = draw.choice(["", "0", "7", "x", "-", ".", ",", "\n"])
    assert_read_alike("".join(characters))


@pytest.mark.parametrize(
    ("sound", "odd"),
    [
        ("GS,PN12", "GS,PN13"),
        ("GT,PN12", "GT,PN13"),
        ("BP1,PN12", "BP1,PN13"),
        ("SW2300", "SW0000"),
        ("ST12000,", "ST912000000,"),
        ("G2,", "G5,"),
        ("T2D", "T5D"),
        ("2024/02/04", "2024/02/31"),
    ],
)
def test_a_wrong_digit_in_a_sound_shape(sound, odd):
    text = log("vectors").replace(sound, odd, 1)
    assert PlainShots(text).count == SHOTS - 3
    assert_read_alike(text)


def test_numbers_are_those_of_float_to_the_last_bit():
    draw = random.Random(1)
    texts = [f"{draw.uniform(-1, 1) * 10 ** draw.randrange(9):.{n % 21}f}" for n in range(3000)]
    found = ShapeMatches(";".join(["", *texts]).encode(), b";", re.compile(rb"(?P<all>.*)"))
    assert found.numbers("all").tolist() == list(map(float, texts))
