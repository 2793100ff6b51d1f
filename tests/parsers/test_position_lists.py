"""Units, bases and fix codes in simulated tables of positions."""

import math

import pytest
from pytest import approx

from schemas import InputError
from tests.parsers.simulated_rtk import US_FOOT
from tests.support import codes, parse

EMLID = (
    "Name,Northing,Easting,Longitude,Latitude,Ellipsoidal height,Lateral RMS,Antenna height,"
    "Antenna height units,Base longitude,Base latitude,Base ellipsoidal height,Mount point,CS name"
)


def emlid(unit="ft", grid="Zone (ftUS)", bases=("-91.6,44,700,",), **settings):
    rows = [f"P,800000,2800000,-91.61,44.01,656,0.03,6.5,{unit},{base},{grid}" for base in bases]
    return parse("\n".join([EMLID, *rows, ""]), **settings)


@pytest.mark.parametrize(
    ("unit", "grid", "metres"),
    [("ft", "Zone (ftUS)", US_FOOT), ("ft", "Zone (ft)", 0.3048), ("m", "Zone", 1.0)],
)
def test_every_length_is_in_the_project_unit(unit, grid, metres):
    data = emlid(unit, grid)
    shot = data.gnss.iloc[0]
    found = (shot.controller_east, shot.ellipsoid_height, shot.hrms, shot.pole_height)
    assert [value / metres for value in found] == approx([2800000, 656, 0.03, 6.5], rel=1e-9)
    assert data.bases.recorded_height[0] == approx(700 * metres)


def test_units_that_disagree_are_asked_for():
    with pytest.raises(InputError, match="distance_unit"):
        emlid("m")
    assert emlid("m", distance_unit="us-ft").gnss.pole_height[0] == approx(6.5)


def test_each_run_of_one_base_is_a_row():
    own = "-91.6,44,700,"
    data = emlid(bases=[own, own, "-91.7,44,650,NEAR", ",,,", own])
    assert data.gnss.base_line.tolist() == [2, 2, 4, -1, 6]
    assert data.bases.kind.tolist() == ["own", "network", "own"]


def coded(heading, rows, **settings):
    lines = [f"P,44.01,-91.61,200,{row}" for row in rows]
    header = f"name,latitude,longitude,ellipsoid height,{heading},hrms"
    return parse("\n".join([header, *lines, ""]), **settings)


@pytest.mark.parametrize(
    ("heading", "rows", "statuses"),
    [
        ("Fix ID", ["4,", "5,", "1,"], ["fixed", "float", "single"]),
        ("Q", ["1,", "2,", "4,"], ["fixed", "float", "dgps"]),
        ("quality", ["4,0.01", "5,0.3"], ["fixed", "float"]),
        ("quality", ["1,0.01", "2,0.3"], ["fixed", "float"]),
        ("Q", ["4,0.01", "5,0.3"], ["fixed", "float"]),
    ],
)
def test_fix_codes_follow_the_errors_or_the_heading(heading, rows, statuses):
    data = coded(heading, rows)
    assert (data.gnss.status.tolist(), codes(data)) == (statuses, [])


@pytest.mark.parametrize("rows", [["4,", "1,"], ["1,0.04", "2,0.01"], ["1,1.5", "2,0.6"]])
def test_fix_codes_are_not_guessed(rows):
    data = coded("fix", rows)
    assert codes(data) == ["fix_codes_unknown"]
    assert "fixed" not in data.gnss.status.tolist()
    assert "single" in coded("fix", rows, fix_codes="nmea").gnss.status.tolist()


def test_the_reference_position_of_an_rtklib_solution():
    data = parse(
        "% antenna2  :          ( 0.0000  0.0000  1.5000)\n"
        "% ref pos   : 44.000000000  -91.600000000   200.0000\n"
        "%  GPST  latitude(deg) longitude(deg) height(m)\n"
        "2025/06/10 09:00:00.000 44.01 -91.61 201.0 1 12 0.004 0.004 0.01 0 0 0 1.0 9.9\n"
    )
    base = data.bases.iloc[0]
    assert (math.degrees(base.longitude), base.ellipsoid_height) == approx((-91.6, 200))
    assert (base.recorded_height, base.line) == (201.5, data.gnss.base_line[0])


def test_eastings_in_feet_put_heights_with_no_unit_in_doubt():
    rows = "A,44.000,-91.6,200,0.03,1000,2000\nB,44.001,-91.6,201,0.03,1364.6,2000\n"
    text = "name,latitude,longitude,ellipsoid height,hrms,northing,easting\n" + rows
    with pytest.raises(InputError, match="in feet"):
        parse(text)
    for data in (parse(text, distance_unit="ft"), parse(text.replace("height", "height (ft)"))):
        assert data.gnss.ellipsoid_height[0] == approx(60.96)
