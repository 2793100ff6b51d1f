"""Real Trimble SDR33 and DC, Leica IDEX and Autodesk FBK files, against what they store."""

import math
import re

import numpy as np
from pytest import approx

import parsers
from schemas.tables import floats
from tests.support import CORPUS, MM, needs_corpus, numbers

pytestmark = needs_corpus
MORE = CORPUS / "field-more"


def converted(setout, path):
    ran = setout("convert", path, "--to", "csv", "--json")
    return ran, {point["name"]: point for point in ran.json["points"]}


def test_trimbles_sdr_is_short_of_its_stations_by_one_prism_constant(setout):
    path = MORE / "sdr33_trimble_export.sdr"
    data = parsers.read(path)
    assert len(data.shots) == 842 and {p.severity for p in data.problems} == {"info"}
    ran, points = converted(setout, path)
    assert "constant = 0.0344" in ran.problem("prism_constant")["message"]
    assert numbers(points["gr3.1"]) == approx(numbers(data.setups.iloc[0]), abs=MM)


def test_a_dc_traverse_reaches_its_stored_stations(setout, tmp_path):
    path = MORE / "trimble_total_station.dc"
    data = parsers.read(path)
    assert (len(data.setups), len(data.shots)) == (6, 110)
    # Without the stored coordinates of its later stations, they come from the shots alone.
    bare = re.sub(r"69FD.*\n", "", path.read_text(encoding="utf-8"))
    (tmp_path / "bare.dc").write_text(bare)
    ran, points = converted(setout, tmp_path / "bare.dc")
    assert {problem["severity"] for problem in ran.json["problems"]} == {"info"}
    for station in data.setups.to_dict("records"):
        assert numbers(points[station["name"]]) == approx(numbers(station), abs=3 * MM)


def test_idex_shots_give_the_stored_coordinates(setout):
    path = MORE / "leica_idex.idx"
    data = parsers.read(path)
    assert (len(data.setups), len(data.shots)) == (18, 160)
    # Every station was left at zero, with no heights.
    shots = data.shots.dropna(subset="controller_north")
    slope, zenith, direction = floats(shots, ["slope_distance", "zenith", "direction"]).T
    # Three setups were oriented in face 2.
    direction = direction + data.setups["orientation"].to_numpy()[shots["setup"]]
    level = slope * np.sin(zenith)
    ours = np.column_stack([level * np.cos(direction), level * np.sin(direction)])
    assert len(shots) == (data.shots["slope_distance"] > 0).sum()
    assert ours == approx(floats(shots, ["controller_north", "controller_east"]), abs=MM)
    ran, points = converted(setout, path)
    stored = floats(data.points[data.points["name"] == "204"], ["north", "east", "height"])
    assert numbers(points["204"]) == approx(stored.mean(axis=0), abs=MM)
    assert "setup_unplaced" in ran.codes


def test_a_field_book_gives_what_its_controller_calculated(setout):
    path = MORE / "autodesk.fbk"
    assert len(parsers.read(path).shots) == 51
    ran, points = converted(setout, path)
    assert {problem["severity"] for problem in ran.json["problems"]} == {"info"}
    checks = re.findall(
        r"STN (\d+) .*\nBS (\d+) .*\n.*\n! Calculated: AR(\d+)\D+(\d+)'(\d+)\", HD([\d.]+)",
        path.read_text(encoding="latin-1"),
    )
    assert len(checks) == 3
    for station, backsight, degrees, minutes, seconds, distance in checks:
        north, east, _ = numbers(points[backsight]) - numbers(points[station])
        azimuth = math.radians(int(degrees) + int(minutes) / 60 + int(seconds) / 3600)
        theirs = float(distance) * np.array([math.cos(azimuth), math.sin(azimuth)])
        assert (north, east) == approx(theirs, abs=2 * MM)
