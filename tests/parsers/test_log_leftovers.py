"""What RW5, NMEA, RTKLIB, RINEX and DXF files hold besides what is read is reported."""

import io
import random
from functools import reduce
from operator import xor

import ezdxf
import pandas as pd
import pytest

from fixtures.simulator import formats
from fixtures.simulator.demo import CONTROL
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import Site
from tests.support import codes, parse


def said(data):
    return " ".join(problem.message for problem in data.problems)


def rtk_text():
    log = Rw5Log(Site(), 1, 0.002)
    for name, point in CONTROL.items():
        log.shoot(name, point)
    return log.text().replace("\r", "")


@pytest.mark.parametrize("text", [rtk_text(), formats.sample("rw5", 4)], ids=["rtk", "optical"])
def test_an_unknown_field_note_or_record_is_named_and_the_points_are_kept(text):
    clean = parse(text)
    assert not clean.problems
    lines = text.splitlines()
    rng = random.Random(1)
    for at in rng.sample(range(len(lines)), min(len(lines), 14)):
        values, mark, description = lines[at].partition(",--")
        changes = [f"{lines[at]}\n--QZ: 7", f"{lines[at]}\nQZ,AB7"]
        if not values.startswith("--") or values.startswith(("--GS,", "--GT,")):
            changes.append(f"{values},QZ7{mark}{description}")
        elif values.startswith("--HRMS"):
            changes.append(f"{values}, QZ:7")
        changed = rng.choice(changes[2:] * 4 + changes)
        data = parse("\n".join([*lines[:at], changed, *lines[at + 1 :], ""]))
        assert len(data.problems) == 1 and '"QZ"' in said(data), changed
        for key, columns in (("gnss", ["latitude", "hrms"]), ("shots", ["direction"])):
            pd.testing.assert_frame_equal(data.tables[key][columns], clean.tables[key][columns])


@pytest.mark.parametrize(
    ("line", "found"),
    [
        ("--Tape offset: 0.25", ["unused_measurement"]),
        ("--Tape offset: 0.00", ["not_used"]),
        ("--fence is new", ["not_used"]),
        ("--Left Offset 0.1000 (Relative Point Facing Instrument)", []),
        ("MO,AD0,UN1,SF1.0,EC0,EO-1.2,AU0", ["unused_measurement"]),
        ("SS,OPS1,FP9,AR1.0000,ZE90.0000,SD5.000,HI1.700", ["unused_measurement"]),
        ("EE,GF1,SG2", ["unused_measurement"]),
        ("HA,N 1,E 2,TH0.1", ["not_used"]),
        ("AT,TNspecies,TVoak", []),
    ],
)
def test_rw5_warns_only_of_what_could_move_a_point(line, found):
    assert codes(parse(f"{formats.sample('rw5', 2)}{line}\n")) == found


@pytest.mark.parametrize(
    ("body", "found"),
    [
        ("GPDTM,W84,,0.0,N,0.0,E,0.0,W84", []),
        ("GPDTM,999,,0.08,N,0.07,E,-47.7,W84", ["unused_measurement"]),
        ("GPZDA,100001.00,12,05,2025,00,00,7", ["not_used"]),
        ("GPQZZ,7", ["unknown_record"]),
        ("GNGGA,100009.00,4855.35,N,02442.66,W,4,11,0.7,830.4,F,98.4,F,1.0,0001", ["bad_record"]),
    ],
)
def test_nmea(body, found):
    data = parse(f"{formats.sample('nmea', 2)}${body}*{reduce(xor, body.encode()):02X}\n")
    assert (codes(data), len(data.gnss)) == (found, 2)


def test_rtklib_velocities_are_one_note():
    data = parse(formats.sample("pos", 3).replace(" 25.0\n", " 25.0 0.1 0.2 0.3\n"))
    assert (codes(data), len(data.gnss)) == (["not_used"], 3)


def rinex(*extra):
    header = [
        ("     3.04           OBSERVATION DATA    G", "RINEX VERSION / TYPE"),
        ("SIMULATED", "COMMENT"),
        ("G    1 C1C", "SYS / # / OBS TYPES"),
        *extra,
        ("", "END OF HEADER"),
    ]
    epoch = "> 2025 05 12 10 00  0.0000000  0  1\nG01  21000000.000\n"
    return "".join(f"{text:60}{label}\n" for text, label in header) + epoch


def test_rinex_header_lines_and_zeros():
    assert codes(parse(rinex())) == []
    assert '"MYSTERY"' in said(parse(rinex(("7", "MYSTERY"))))
    assert codes(parse(rinex(("0.1 0.0 1.2", "ANTENNA: DELTA X/Y/Z")))) == ["unused_measurement"]
    assert codes(parse(rinex() + "\0" * 600)) == ["file_cut"]


def test_what_a_drawing_holds_besides_its_points():
    drawing = ezdxf.new(units=6)
    space = drawing.modelspace()
    space.add_point((10, 20))
    space.add_text("A1").set_placement((10, 20))
    space.add_text("SIMULATED").set_placement((500, 500))
    space.add_arc((30, 30), 2, 0, 90)
    drawing.paperspace().add_point((1, 1))
    stream = io.StringIO()
    drawing.write(stream)
    data = parse(stream.getvalue() + "\0" * 600)
    assert (list(data.points["name"]), codes(data)) == (["A1"], ["not_read"])
    assert all(part in said(data) for part in ("1 ARC", "1 TEXT naming", "1 in paper space"))
