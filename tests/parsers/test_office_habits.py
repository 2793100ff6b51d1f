"""Habits of offices and programs that mislead a reader of headings. The lists are simulated."""

import math

import pytest
from pytest import approx

from schemas import InputError
from tests.support import codes, parse

ROWS = "P1,2030.125,5012.345,101.250\nP2,2036.732,5018.410,101.375\n"
BLANKS = ROWS.replace(",", " ")
MILLIMETRES = "P1,2030125,5012345,101.250\nP2,2036732,5018410,101.375\n"
P1 = (5012.345, 2030.125, 101.25)


def loud(data):
    return codes(data, "warning") + codes(data, "error")


def first(data):
    return tuple(data.points.loc[0, ["north", "east", "height"]])


@pytest.mark.parametrize(
    "text",
    [
        "Pile,E,N,C.O.L.\n" + ROWS,
        "Col,mE,mN,mAOD\n" + ROWS,
        "Mark,E/W,N/S,Elevation at Top\n" + ROWS,
        "Pfahl,Rechts,Hoch,OK Pfahl\n" + ROWS,
        "Coordinates in mm, levels in m\nPoint ID,Easting,Northing,Level\n" + MILLIMETRES,
        "Piles, diameters in mm\nPile,Easting,Northing,Level\n" + ROWS,
        "Piles, dia 600 mm\nPile,Easting,Northing,Level\n" + ROWS,
        "Header>> Delimiter(,) FileFormat(Name,E,N,Z,Code) <<\n" + ROWS,
        "# id east north h\n" + BLANKS,
        "# east north h\n" + BLANKS,
        "Point No. Grid East (m) Grid North (m) Level (m)\n" + BLANKS,
        "Pile Ref   Easting   Northing   Cut-off Level\n--------   ---   ---   ---\n" + BLANKS,
        "Point East North Level\n" + BLANKS + "Page 1 of 1\n",
        "|Point|East|North|Level|\n|---|---|---|---|\n" + ROWS.replace(",", "|").replace("P", "|P"),
        "Point,E,N,Level\nP1,2030.125E,5012.345N,101.25\nP2,E 2036.732,N=5018.410,RL 101.375\n",
    ],
)
def test_the_right_points_in_silence(text):
    data = parse(text)
    assert (list(data.points.name), loud(data)) == (["P1", "P2"], [])
    assert first(data) == approx(P1)


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        ("Mark,E,N,Column Height\nC1,20.125,50.345,3.6\n", []),
        ("Mark,E,N,Level\nC1,20.125,50.345,Level 1\n", []),
        ("Mark,Level,E,N\nC1,2,20.125,50.345\n", ["column_unused"]),
        ("Vértice,Este,Norte,Dist.,Rumbo\nC1,20.125,50.345,8.97,45.5\n", []),
    ],
)
def test_a_size_a_storey_or_a_side_is_no_height(text, warnings):
    data = parse(text)
    assert first(data) == approx((50.345, 20.125, math.nan), nan_ok=True)
    assert loud(data) == warnings


def test_cover_and_invert_levels_are_rivals():
    with pytest.raises(InputError, match=r'"CL".*"IL"'):
        parse("Manhole,E,N,CL,IL\nM1,20.125,50.345,101.25,99.10\n")


def test_a_level_beside_whole_millimetres_must_name_its_unit():
    with pytest.raises(InputError, match="may be in metres"):
        parse("Point,E (mm),N (mm),Level\n" + MILLIMETRES)
    assert first(parse("Point,E (mm),N (mm),Level (m)\n" + MILLIMETRES)) == approx(P1)


def test_a_row_marked_deleted_is_left_out_and_named():
    data = parse("Pile,E,N,Status\nP1,20.125,50.345,\nP2,21.125,51.345,DELETED\n")
    assert (list(data.points.name), loud(data)) == (["P1"], ["rows_cancelled"])


def test_the_remedy_for_two_heights_works_in_a_list_of_heights():
    text = "Benchmark,Old level,New level\nBM1,50.123,50.119\n"
    with pytest.raises(InputError, match='height = "New level"'):
        parse(text)
    assert list(parse(text, columns={"height": "New level"}).points.height) == [50.119]


def test_the_remedy_for_a_code_before_the_coordinates_works():
    text = ROWS.replace(",2", ",kerb,2")
    with pytest.raises(InputError, match="name = 1, east = 3, north = 4, height = 5"):
        parse(text)
    assert first(parse(text, columns={"name": 1, "east": 3, "north": 4, "height": 5})) == approx(P1)


def test_a_books_arithmetic_check_is_no_reading_but_a_point_called_check_is():
    data = parse(
        "Point,BS,IS,FS\nBM1,1.420,,\nCheck,,1.655,\nTP1,1.130,,0.880\nBM2,,,2.170\n"
        "Checks,2.550,,3.050\n"
    )
    assert loud(data) == []
    assert "Check" in set(data.level_readings.name)
    assert data.levels.dh[data.levels.to != "Check"].sum() == approx(-0.5)


@pytest.mark.parametrize("parts", ['°,\',""""', "deg,min,sec", "D,M,S"])
def test_angles_in_three_columns(parts):
    data = parse(
        f"Station,HI,Target,Horizontal,,,Zenith,,,SD,HT\n,,,{parts},{parts},,\n"
        "CP1,1.55,CP2,0,0,0,89,38,30,148.125,1.3\n,,101,40,49,46.5,90,2,5,35.210,1.5\n"
    )
    assert loud(data) == []
    angles = data.shots.loc[1, ["direction", "zenith"]].map(math.degrees)
    assert list(angles) == approx([40 + 49 / 60 + 46.5 / 3600, 90 + 2 / 60 + 5 / 3600])


def test_a_row_of_units_may_be_all_dashes():
    data = parse("station,hi,target,direction,sd\n,-,,,-\nCP1,1.550,CP2,0 00 00,148.125\n")
    assert (list(data.shots.target), loud(data)) == (["CP2"], [])
