"""RW5 dialects for which no real file is at hand, written from their descriptions."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from parsers.controllers.rw5.plain_shots import PlainShots
from schemas import InputError
from schemas.rejections import unreadable_records
from tests.support import FIXTURES, codes, parse

MODE = "MO,AD0,UN1,SF1.0,EC0,EO0.0,AU0"
SHOT = "GPS,PN1,LA48.30000000,LN-24.15000000,EL102.100,--pin, bent"


def rw5(*lines, banner="SurvCE Version 6.05", mode=MODE, **settings):
    return parse(
        "\n".join(["JB,NMTEST,DT01-02-2025,TM08:00:00", mode, f"--{banner}", *lines, ""]),
        **settings,
    )


def test_a_carlson_shot():
    shot = rw5("LS,HR2.100", SHOT, "--GT,PN1,SW2000,ST18000,EW2000,ET18000").gnss.iloc[0]
    assert np.degrees([shot.latitude, shot.longitude]) == approx([48.5, -24.25])
    assert (shot.ellipsoid_height, shot.code, shot.status, shot.time) == (
        approx(100),
        "pin, bent",
        "",
        1525564800,
    )


@pytest.mark.parametrize(
    ("banner", "controller_height", "height", "reference", "warned"),
    [
        ("SurvX Version 4.0", 75.0, 102.1, "mark", False),
        ("SurvCE Version 6.05", 75.0, 100.0, "mark", False),
        ("SurvCE Version 6.05", 102.1, 102.1, "mark", True),
        ("SurPad 4.2", 100.0, 100.0, "mark", False),
        ("SurPad 4.2", 75.0, 102.1, "unknown", True),
    ],
)
def test_the_banner_is_tested_against_the_controller(
    banner, controller_height, height, reference, warned
):
    data = rw5(
        "LS,HR2.100", SHOT, f"--GS,PN1,N 10.0,E 20.0,EL{controller_height},--", banner=banner
    )
    assert (data.gnss.ellipsoid_height[0], data.gnss.height_at[0]) == (approx(height), reference)
    assert bool(codes(data, "warning")) == warned


@pytest.mark.parametrize(("north", "latitude"), [(11.12, 48.301), (30.89, 48.5 + 10 / 3600)])
def test_landstar_latitudes_are_settled_by_the_grid_results(north, latitude):
    data = rw5(
        "GPS,PN1,LA48.3010,LN24.1500,EL100.0--A",
        "--GS,PN1,N 0.0,E 0.0,EL100.0,--",
        "GPS,PN2,LA48.3011,LN24.1500,EL100.0--B",
        f"--GS,PN2,N {north},E 0.0,EL100.0,--",
        banner="LandStar 8",
    )
    assert (math.degrees(data.gnss.latitude[0]), data.gnss.code[0]) == (approx(latitude), "A")


def test_unsettled_latitudes_name_the_setting():
    with pytest.raises(InputError, match="latitude_format"):
        rw5(SHOT, banner="LandStar 8")
    assert math.degrees(
        rw5(SHOT, banner="LandStar 8", latitude_format="degrees").gnss.latitude[0]
    ) == approx(48.3)


@pytest.mark.parametrize(("banner", "latitude"), [("SurPad 4.2", 48.3), ("FieldGenius 11", 48.5)])
def test_ep_records(banner, latitude):
    shot = rw5(
        "AH,DC2,MA1.800,ME0,RA1.825",
        "EP,TM10:39:24,LA48.30,LN24.15,HT101.825,RH0.01,RV0.02,DH1.2,DV1.0,GM3,CL1",
        "GS,PN7,N 1.0,E 2.0,EL100.0,--peg",
        banner=banner,
    ).gnss.iloc[0]
    assert (shot["name"], shot.status, shot.hrms, shot.ellipsoid_height) == (
        "7",
        "float",
        0.01,
        approx(100),
    )
    assert math.degrees(shot.latitude) == approx(latitude)


@pytest.mark.parametrize(("flag", "foot"), [("0", 0.3048), ("2", 1200 / 3937)])
def test_in_feet_the_ellipsoid_height_stays_in_metres(flag, foot):
    data = rw5(
        "LS,HR7.0", SHOT, "--GS,PN1,N 1000000,E 20,EL300,--", mode=MODE.replace("UN1", f"UN{flag}")
    )
    shot = data.gnss.iloc[0]
    assert (shot.ellipsoid_height, shot.controller_north) == approx(
        (102.1 - 7 * foot, 1e6 * foot), abs=1e-6
    )


def test_a_missing_unit_is_refused():
    with pytest.raises(InputError, match="distance_unit"):
        rw5("LS,HR2.0", SHOT, mode="--")


def test_the_bases_pole_is_not_the_rovers():
    data = rw5("LS,HR2.100", "--Entered Base HR: 1.5 m, Vertical", "LS,HR1.600", SHOT)
    assert data.gnss.ellipsoid_height[0] == approx(100)


@pytest.mark.parametrize(
    "note",
    [
        "HSIG:0.011, VSIG:0.02, ESTADO:FIJO, SATS:9, PDOP:1.1",
        "HRMS:0.011, VRMS:0.02, РЕЖИМ:Фіксоване, SATS:9, PDOP:1.1",
    ],
)
def test_translated_quality(note):
    shot = rw5(SHOT, f"--{note}").gnss.iloc[0]
    assert (shot.hrms, shot.satellites, shot.status) == (0.011, 9, "fixed")


def test_deleted_ranges_and_dp():
    shots = [SHOT.replace("PN1", f"PN{name}") for name in ("1", "2", "3", "4", "A-1", "B")]
    data = rw5(
        "LS,HR2",
        *shots,
        "--Deleted Point ID(s): 2-3,A-1 from the coordinate file on DT01-02-2025",
        "DP,PNB",
    )
    assert data.gnss.deleted.tolist() == [False, True, True, False, True, True]


@pytest.mark.parametrize("bad", ["EL1O2.1", "ELNaN", "ELinf", "EL102,100", "EL1_0", "EL"])
def test_a_bad_number_loses_one_record_and_its_notes(bad):
    data = rw5("LS,HR2", SHOT, SHOT.replace("EL102.100", bad), "--HRMS:0.5, STATUS:FLOAT", SHOT)
    assert data.gnss.line.tolist() == [5, 8]
    assert data.gnss.status.tolist() == ["", ""]
    assert [(p.code, p.line) for p in data.problems] == [("bad_record", 6)]


def test_a_damaged_pole_or_quality_is_not_passed_over():
    data = rw5("LS,HR2", "LS,HR1.x", SHOT, "--HRMS:NaN, STATUS:FIXED")
    assert data.gnss.height_at[0] == "antenna"
    assert "damaged" in data.gnss.flaw[0]


def test_the_bulk_and_the_line_by_line_reader_agree():
    text = (FIXTURES / "demo/field/2025-05-12.rw5").read_bytes()
    assert PlainShots(text.decode().replace("\r", "")).count > 40
    # A blank before each line keeps every shot from the bulk reader.
    pd.testing.assert_frame_equal(parse(text).gnss, parse(text.replace(b"\n", b"\n ")).gnss)


def test_a_damaged_position_carries_its_point_and_its_whole_reason():
    text = (FIXTURES / "demo/field/2025-05-12.rw5").read_text(encoding="utf-8")
    damaged = re.sub(r"GPS,PN\w+,LA\d+\.\d\d", "GPS,PNSt. 4,LA49.75", text, count=1)
    (row,) = unreadable_records(parse(damaged).problems).to_dict("records")
    assert row["name"] == "St. 4"
    assert row["reason"].endswith("has over 59 minutes or seconds")
