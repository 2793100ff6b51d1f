"""RW5's bases, leaning poles, feet and classes, on simulated files."""

import pandas as pd
import pytest
from pytest import approx

from parsers.controllers.rw5.plain_shots import PlainShots
from tests.parsers.simulated_rtk import MARKS, US_FOOT, miss, rw5_in_feet
from tests.parsers.test_rw5 import SHOT, rw5
from tests.support import codes, parse

LEANS = {"B": (0.8, -0.4), "D": (-0.3, 0.6)}
BASE = "BP,PN{},LA48.30100000,LN-24.15000000,EL101.6,AG1.5,PA0.1,ATAPC,SR{},--"


def worst_miss(data):
    return max(miss(row, MARKS[row.name]) for row in data.gnss.itertuples())


@pytest.mark.parametrize("north", ["true", "grid"])
@pytest.mark.parametrize("note_unit", [US_FOOT, 1.0])
def test_a_leaning_pole_gives_its_tip(north, note_unit):
    data = parse(rw5_in_feet(LEANS, north=north, note_unit=note_unit))
    assert worst_miss(data) < 0.002
    assert not data.problems


def test_a_localization_part_way_does_not_hide_which_north():
    text = rw5_in_feet(LEANS, north="grid")
    assert worst_miss(parse(text.replace("--GS,PNE,N ", "--GS,PNE,N 1"))) < 0.002


def test_without_grid_results_the_doubt_about_north_is_said():
    data = parse(rw5_in_feet(LEANS, stored=False))
    assert worst_miss(data) < 0.002
    assert codes(data) == ["tilt_north"]


def test_the_bulk_reader_takes_tilts_and_feet_too():
    text = rw5_in_feet(LEANS)
    assert PlainShots(text).count == len(MARKS) - 2
    pd.testing.assert_frame_equal(parse(text).gnss, parse(text.replace("\n", "\n ")).gnss)


def test_a_bubble_is_not_applied_and_a_damaged_tilt_spoils_its_shot():
    bubble = rw5("LS,HR2.1", SHOT, "--GSRL,TXL0.011,TYL-0.025,T2D0.027,TTL0.030").gnss
    pd.testing.assert_frame_equal(bubble, rw5("LS,HR2.1", SHOT).gnss)
    assert "tilt" in rw5("LS,HR2.1", SHOT, "--GSAL,TEL0.3,TNL").gnss.flaw[0]


@pytest.mark.parametrize(("unit", "variances"), [(US_FOOT, False), (US_FOOT, True), (1.0, True)])
def test_errors_in_a_job_in_feet(unit, variances):
    shot = parse(rw5_in_feet(note_unit=unit, variances=variances)).gnss.iloc[0]
    assert (shot.hrms, shot.vrms) == approx((0.009, 0.015), abs=0.0003)


@pytest.mark.parametrize(
    ("lines", "kind"),
    [
        ([BASE.format(1, "BASE")], "own"),
        (["--Base Configuration by Reading GPS Position", BASE.format(1, "ROVER")], "own"),
        ([BASE.format(1, "BASE"), BASE.format(7, "ROVER")], "own"),
        ([BASE.format(1, "ROVER")], ""),
        ([BASE.format("VRS_12", "ROVER")], "network"),
        (["--RTK Method: RTCM V3.0, Network: NTRIP NEAR", BASE.format(1, "ROVER")], "network"),
    ],
)
def test_whose_base_it_is(lines, kind):
    data = rw5(*lines, "LS,HR2.1", SHOT)
    base = data.bases.iloc[-1]
    assert (base.kind, base.line) == (kind, data.gnss.base_line[0])
    assert base.ellipsoid_height == approx(100)


def test_a_survx_base_is_recorded_at_its_antenna():
    record = "BP,PN0,LA48.301,LN-24.15,ET101.6,AG1.5,PA1.6,ATAPC,SRBASE,--"
    assert rw5(record, banner="SurvX 4.0").bases.ellipsoid_height[0] == approx(100)


@pytest.mark.parametrize(("position", "vector"), [(1, 1), (5, 5), (6, 6), (10, 10), (1, 7)])
def test_tds_deleted_classes(position, vector):
    data = rw5(
        f"EP,TM09:00:00,LA48.3,LN-24.15,HT100,RH0.01,RV0.02,GM4,CL{position}",
        f"BL,DCROVER,PN1,DX1,DY1,DZ1,--,GM4,CL{vector}",
        "GS,PN1,N 1,E 2,EL3,--",
        "DP,PN99",
        banner="Survey Pro 4.10",
    )
    assert data.gnss.deleted[0] == (vector > 5)
