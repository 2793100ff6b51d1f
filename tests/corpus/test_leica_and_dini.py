"""Real GSI and DiNi files, against their manifest's counts and what their instruments stored."""

import re

import numpy as np
import pytest
from pytest import approx

import parsers
from tests.support import CORPUS, MM, by_name, codes, needs_corpus, numbers

pytestmark = needs_corpus
FOLDER = CORPUS / "field-more"


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("gsi16_short_word_86.gsi", {"setups": 2, "shots": 30}),
        ("gsi_format_file.gsi", {"setups": 1, "shots": 24}),
        ("gsi_feature_codes.gsi", {"setups": 0, "shots": 924}),
        ("level_marks_sighted_twice.gsi", {"levels": 3}),
        ("dini_cont_line.dat", {"levels": 3}),
    ],
)
def test_counts_with_no_warning(name, counts):
    data = parsers.read(FOLDER / name)
    assert {table: len(data.tables[table]) for table in counts} == counts
    assert codes(data, "warning") == codes(data, "error") == []


def test_points_are_where_the_instrument_had_them(setout, tmp_path):
    path = FOLDER / "gsi16_short_word_86.gsi"
    assert setout("convert", path, "--out", tmp_path / "a.csv").code == 0
    points = by_name(tmp_path / "a.csv")
    pattern = r"\+0*(\w+) 21.* 81..00(\S+) 82..00(\S+) 83..00(\S+)"
    stored = [row for row in re.findall(pattern, path.read_text(encoding="utf-8")) if int(row[1])]
    assert len(stored) == 28
    for name, east, north, height in stored:
        place = np.array([north, east, height], dtype=float) / 1000
        assert numbers(points[name]) == approx(place, abs=3 * MM)
    assert "1" not in points


@pytest.mark.parametrize(
    ("name", "first_shot"),
    [("gsi_format_file.gsi", ("2", 5.884)), ("gsi_feature_codes.gsi", ("1", 152.081))],
)
def test_a_file_with_no_coordinates_needs_only_its_first_station(setout, name, first_shot):
    ran = setout("convert", FOLDER / name, "--first-station", 0, 0, 0, "--json")
    point = next(point for point in ran.json["points"] if point["name"] == first_shot[0])
    assert np.hypot(point["north"], point["east"]) == approx(first_shot[1], abs=2 * MM)


@pytest.mark.parametrize(
    ("name", "start", "stored"),
    [
        ("dini_cont_line.dat", "R3", {"R7": 2.72047, "R8": 2.72047 + 0.63742, "R2": -0.53458}),
        ("level_marks_sighted_twice.gsi", "R1", {"R2": 0.08465, "R4": 0.50738, "30": -0.98396}),
    ],
)
def test_heights_are_the_levels_own(setout, tmp_path, name, start, stored):
    out = tmp_path / "a.csv"
    assert setout("level", FOLDER / name, "--fixed", f"{start}=0", "--out", out).code == 0
    heights = by_name(out)
    assert {key: float(heights[key]["height"]) for key in stored} == approx(stored, abs=0.3 * MM)
    setups = parsers.read(FOLDER / name).level_setups.dropna(subset="controller_height")
    assert len(setups) > 50
    assert setups["height"].to_numpy() == approx(setups["controller_height"].to_numpy(), abs=1e-4)


def test_the_resumed_line_closes_as_the_dini_says():
    levels = parsers.read(FOLDER / "dini_cont_line.dat").levels
    assert levels["from"].tolist() == levels["to"].tolist() == ["R3", "R8", "R2"]
    assert levels["setups"].tolist() == [15, 4, 4]
    assert levels["dh"].tolist() == approx([-0.00030, 0.00005, 0.00003], abs=3e-5)
