"""Our reduction of real total-station files, against what the instruments computed."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from pytest import approx

import parsers
from schemas.tables import floats
from tests.corpus.facts import FIELD
from tests.support import MM, by_name, needs_corpus, numbers, rows

pytestmark = needs_corpus
STORED = ["controller_north", "controller_east", "controller_height"]


def converted(setout, name, *options):
    ran = setout("convert", FIELD / name, "--to", "csv", "--json", *options)
    return ran, {point["name"]: point for point in ran.json["points"]}


@pytest.mark.parametrize(
    "name",
    [
        "sdr/sdr33_set630_polar.sdr",
        "m5/trimble_m3_180416_1.m5",
        "m5/trimble_m3_180416_3.m5",
        "m5/trimble_m3_sample.m5",
        "geodimeter/BSG-08-11-19.are",
        "landxml/civil3d_partridge_survey.xml",
    ],
)
def test_shots_reproduce_the_stored_coordinates(setout, name):
    ran, points = converted(setout, name)
    assert "instrument_differs" not in ran.codes
    shots = (
        parsers.read(FIELD / name).shots.drop_duplicates("target", keep=False).dropna(subset=STORED)
    )
    shots = shots[[points[target]["source"] == "total station" for target in shots["target"]]]
    ours = np.array([numbers(points[target]) for target in shots["target"]])
    assert len(ours) > 15 and np.abs(ours - floats(shots, STORED)).max() < 3 * MM


def test_a_two_face_traverse_with_prism_constants(setout):
    ran, points = converted(setout, "jobxml/access_2010_traverse.jxl")
    assert "instrument_differs" not in ran.codes
    for point in (
        parsers.read(FIELD / "jobxml/access_2010_traverse.jxl").points.dropna().to_dict("records")
    ):
        assert numbers(points[point["name"]]) == approx(numbers(point), abs=3 * MM)


def test_shots_that_do_not_reproduce_get_a_warning(setout):
    assert (
        "76 shots of 193"
        in converted(setout, "gsi/gsi8_ertola.gsi")[0].problem("instrument_differs")["message"]
    )
    assert (
        "36 shots"
        in converted(setout, "m5/trimble_m3_sample.m5")[0].problem("eccentric_shots")["message"]
    )


def test_the_controllers_database(setout):
    ran, points = converted(setout, "rw5/survce605_s321_leica_mixed.rw5")
    assert "backsight_check" in ran.codes
    database = (FIELD / "rw5/survce605_s321_leica_mixed.crdb").as_uri() + "?immutable=1"
    with closing(sqlite3.connect(database, uri=True)) as connection:
        stored = connection.execute("SELECT P, N, E, Z FROM Coordinates WHERE P != 'G2'").fetchall()
    assert len(stored) == 13
    for name, *place in stored:
        assert numbers(points[name]) == approx(place, abs=MM)


def test_resections_on_gnss_control_match_the_controllers(setout, tmp_path):
    name = "survpc609_brx7_zoom90.rw5"
    shutil.copy(FIELD / "rw5" / name, tmp_path)
    # The file holds each control point as four numbered shots, but not their mean.
    first_shots = {"CP1": 6000, "CP5": 6004, "CP2": 6008, "CP6": 6021}
    renames = (
        f'[[rename]]\nname = {first + n}\nto = "{to}"\n'
        for to, first in first_shots.items()
        for n in range(4)
    )
    (tmp_path / "job.toml").write_text(
        '[site]\ncrs = "EPSG:2953"\n[adjustment]\nenabled = false\n' + "".join(renames)
    )
    assert setout("run", tmp_path).code == 0
    stations = rows(tmp_path / "out/stations.csv")
    assert sum(row["method"] == "resection" for row in stations) >= 9
    stored = parsers.read(tmp_path / name).setups
    ours = np.array([numbers(row, "north", "east") for row in stations])
    assert np.abs(ours - floats(stored, ["north", "east"])).max() < 6 * MM
    assert len(by_name(tmp_path / "out/points.csv")) > 413


def test_set_means_agree_with_pynadjust(setout):
    _, points = converted(setout, "gsi/gsi16_ga_sets.gsi")
    lines = (FIELD / "gsi/gsi16_ga_sets.msr").read_text(encoding="utf-8").splitlines()
    slope, zenith = (
        next(line.split() for line in lines if line.split()[:3] == [kind, "8", "7"])
        for kind in "SV"
    )
    angle = np.radians(np.dot([float(part) for part in zenith[3:6]], [1, 1 / 60, 1 / 3600]))
    ours = np.linalg.norm(
        numbers(points["7"], "north", "east") - numbers(points["8"], "north", "east")
    )
    assert ours == approx(float(slope[3]) * np.sin(angle), abs=MM)


def test_a_geodimeter_job_stands_on_its_area_file(setout, tmp_path):
    for name in ("DT.job", "DT.are"):
        shutil.copy(FIELD / "geodimeter" / name, tmp_path)
    result = setout("run", tmp_path, "--json").json
    assert (result["status"], result["total_station"]["placed"]) == ("ok", 9)


def test_an_adjustment_keeps_the_orientation_that_only_the_instrument_knows(setout, tmp_path):
    log = shutil.copy(FIELD / "rw5/survpc609_zoom90_resections.rw5", tmp_path)
    stored = parsers.read(log).setups[:2]
    stored[["name", "north", "east", "height"]].to_csv(tmp_path / "control.csv", index=False)
    assert setout("run", tmp_path).code == 0
    for station in rows(tmp_path / "out/stations.csv"):
        assert abs((float(station["orientation"]) + 180) % 360 - 180) < 0.01
