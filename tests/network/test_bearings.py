"""Quadrant bearings as people type them."""

import csv

import pytest

ANGLE = 45 + 30 / 60 + 10 / 3600
TYPED = {
    "N 45-30-10 E": ANGLE,
    "N45°30'10\"E": ANGLE,
    "S 45° 30′ 10″ E": 180 - ANGLE,
    "s45d30m10sw": 180 + ANGLE,
    "N 45 30 10 W": 360 - ANGLE,
    "S45.5W": 225.5,
    "S45.75E": 134.25,
    "N. 45°30' W.": 314.5,
    "North 45°30' East": 45.5,
    "SE 45-30-10": 180 - ANGLE,
    "N50gW": 315,
    "N 90 W": 270,
    "Due South": 180,
    "W": 270,
    "ПнСх 45°30'10\"": ANGLE,
    "ПдСх: 45°30,5'": 180 - 45 - 30.5 / 60,
    "Пд-Зх 45°30'": 225.5,
    "Пн.Зх. 45 30 10": 360 - ANGLE,
    "ПдС 45°": 135,
    "Пн 45°30' Сх": 45.5,
    "СВ:45°30'10\"": ANGLE,
    "ЮВ 45°30'": 134.5,
    "45°30' ЮЗ": 225.5,
    "СЗ 45,5": 314.5,
    "CB 45-30": 45.5,
    "N 45–30–10 E": ANGLE,
    "S 45.30.10 E": 180 - ANGLE,
}


def adjusted(setout, tmp_path, bearings, *options, kind="bearing"):
    with (tmp_path / "n.csv").open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["kind", "from", "to", "value"])
        for number, bearing in enumerate(bearings):
            writer.writerows(
                [[kind, "A", f"P{number}", bearing], ["distance", "A", f"P{number}", 100]]
            )
    return setout("adjust", tmp_path / "n.csv", "--fixed", "A=0,0", "--json", *options)


def azimuths(ran):
    assert "observations" in ran.json, ran.json["problems"]
    return [row["value"] for row in ran.json["observations"] if row["kind"] == "azimuth"]


def test_each_spelling_gives_its_azimuth(setout, tmp_path):
    ran = adjusted(setout, tmp_path, TYPED)
    assert dict(zip(TYPED, azimuths(ran), strict=True)) == pytest.approx(TYPED, abs=1e-9)
    south_west = next(point for point in ran.json["points"] if point["name"] == "P5")
    assert (south_west["north"], south_west["east"]) == pytest.approx(
        (-70.0909, -71.3250), abs=1e-4
    )


def test_a_number_that_could_be_packed_needs_its_unit(setout, tmp_path):
    assert "unit_unknown" in adjusted(setout, tmp_path, ["N45.3010E"]).codes
    for unit, azimuth in (("dms", ANGLE), ("degrees", 45.301)):
        ran = adjusted(setout, tmp_path, ["N45.3010E"], "--angle-unit", unit)
        assert azimuths(ran) == pytest.approx([azimuth])


@pytest.mark.parametrize(
    ("kind", "bearing", "said"),
    [
        ("bearing", "N 95-00-00 E", "right angle"),
        ("bearing", "N 45-61-00 E", "59 minutes"),
        ("bearing", "N 45-30-10", "not a number"),
        ("direction", "N 45-30-10 E", "must be bearing"),
    ],
)
def test_a_wrong_bearing_stops_at_its_line(setout, tmp_path, kind, bearing, said):
    problem = adjusted(setout, tmp_path, [bearing], kind=kind).problem("bad_record")
    assert said in problem["message"] and problem["line"] == 2
