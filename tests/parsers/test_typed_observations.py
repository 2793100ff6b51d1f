"""Level books, field books and networks as people type them, against simple sums."""

import pytest
from pytest import approx

from tests.support import codes, parse

# K1 = 50 + 1.420 - 1.655, TP1 = 50 + 1.420 - 0.880 and BM2 = TP1 + 1.130 - 2.170.
HEIGHTS = {"K1": 49.765, "BM2": 49.5}
BOOKS = {
    "plain": "point,backsight,intermediate,foresight\n"
    "BM1,1.420,,\nK1,,1.655,\nTP1,1.130,,0.880\nBM2,,,2.170\n",
    "rise and fall": "B.S.,I.S.,F.S.,Rise,Fall,Reduced Level,Remarks\n1.420,,,,,50.000,BM1\n"
    ",1.655,,,0.235,49.765,K1\n1.130,,0.880,0.775,,50.540,\n,,2.170,,1.040,49.500,BM2\n"
    "2.550,,3.050,0.775,1.275,,\n",
    "collimation": "Station,BS (+),HI,IS,FS (-),Elev\nBM1,1.420,51.420,,,50.000\n"
    "K1,,,1.655,,49.765\nTP1,,,,0.880,50.540\nTP1,1.130,51.670,,,\nBM2,,,,2.170,49.500\n",
    "millimetres": "Точка;Відліки по рейці;;\n;задній;передній;проміжний\n"
    "BM1;1420;;\nK1;;;1655\nTP1;;0880;\nTP1;1130;;\nBM2;;2170;\n",
    "German": "Punkt;Rückblick;Zwischenblick;Vorblick\n"
    "BM1;1,420;;\nK1;;1,655;\nWP1;1,130;;0,880\nBM2;;;2,170\n",
}


@pytest.mark.parametrize("style", BOOKS)
def test_a_level_book_gives_its_heights(setout, tmp_path, style):
    (tmp_path / "book.csv").write_text(BOOKS[style], encoding="utf-8")
    assert codes(parse(BOOKS[style]), "warning") == []
    points = setout("level", tmp_path / "book.csv", "--fixed", "BM1=50", "--json").json["points"]
    assert {p["name"]: p["height"] for p in points if p["name"] in HEIGHTS} == approx(HEIGHTS)


def test_a_row_for_each_set_up():
    data = parse("From,To,BS,FS,Distance\nA,T,1.420,0.880,60\nT,B,1.130,2.170,40\n")
    assert data.levels[["from", "to", "dh", "length"]].to_numpy().tolist() == [
        ["A", "B", approx(-0.5), 100]
    ]


def test_a_reading_that_its_booked_level_contradicts():
    data = parse(BOOKS["collimation"].replace("1.655", "1.565"))
    assert codes(data, "warning") == ["booked_level"]
    assert "90.0 mm: K1." in data.problems[0].message


def test_a_lost_foresight_is_no_height_difference():
    data = parse(BOOKS["plain"].replace("0.880", ""))
    assert "bad_record" in codes(data, "error")
    assert data.levels["dh"].isna().all()


def test_rises_and_falls_have_their_signs():
    data = parse("From,To,Rise,Fall,Length (m)\nA,B,1.5,,300\nB,C,,0.5,200\n")
    assert data.levels[["dh", "length"]].to_numpy().tolist() == [[1.5, 300], [-0.5, 200]]


@pytest.mark.parametrize(
    "header",
    [
        "Station,Inst Ht,Target,Horizontal angle,Zenith,Slope distance,Target Ht",
        "Stn,HI (m),Point No,Hz,V,SD,HR",
        "Standpunkt,Instrumentenhöhe,Zielpunkt,Richtung,Zenitwinkel,Schrägstrecke,Reflektorhöhe",
    ],
)
def test_a_field_books_heights(header):
    data = parse(f"{header}\nS1,1.55,101,40 49 46,80 12 05,35.21 m,2.1\n")
    shot = data.shots.iloc[0]
    assert (shot.target, shot.instrument_height, shot.target_height) == ("101", 1.55, 2.1)
    assert (shot.slope_distance, codes(data)) == (35.21, [])


@pytest.mark.parametrize(("heading", "length"), [("length (m)", 300), ("length_km", 0.3)])
def test_a_networks_lengths_are_in_their_headings_unit(setout, tmp_path, heading, length):
    (tmp_path / "net.csv").write_text(
        f"kind,name,from,to,value,{heading},height\nfixed,A,,,,,100\n"
        f"dh,,A,B,1.000,{length},\ndh,,B,A,-1.100,{length},\n"
    )
    assert "global_test" in setout("adjust", tmp_path / "net.csv", "--json").codes
