"""Every real field file, against counts and values made by independent scripts."""

import json

import pytest
from pytest import approx

import parsers
from tests.corpus.facts import FACTS, FIELD, files
from tests.support import codes, needs_corpus

pytestmark = needs_corpus

TABLES = {
    "gnss_position": "gnss",
    "setup": "setups",
    "shot": "shots",
    "stored_point": "points",
    "reading": "level_readings",
}
KEYS = {
    "name": "name",
    "station": "station",
    "target": "target",
    "hz_deg": "direction",
    "zenith_deg": "zenith",
    "slope_m": "slope_distance",
    "horizontal_m": "horizontal_distance",
    "hz_face2_deg": "direction_face2",
    "target_height_m": "target_height",
    "instrument_height_m": "instrument_height",
    "north_m": "north",
    "east_m": "east",
    "height_m": "height",
    "X_m": "north",
    "Y_m": "east",
    "Z_m": "height",
    "lat_deg": "latitude",
    "lon_deg": "longitude",
    "ground_ellipsoid_height_m": "ellipsoid_height",
    "antenna_ellipsoid_height_m": "ellipsoid_height",
    "staff_m": "staff",
    "distance_m": "distance",
    "prism_constant_m": "prism_constant",
}
# Facts in a format's own terms. A fact that is in neither list fails the test.
NOT_COMPARED = set(
    """
    altitude_m antenna_height_m azimuth_deg backsight circle_deg columns_2_to_4_as_written
    controller_grid description face id_block kind ls_hr_m quality record
    recorded_ellipsoid_height_m solution utc vector_m word xyz_as_written_m
    """.split()
)
# A table that the facts do not count must be empty, but for these. Each file has one line with
# the station's code, S, and both X and Y.
UNCOUNTED = {f"m5/zeiss_elta_r55_{layout}.txt": {"setups": 1} for layout in ("R4", "R5", "REC_500")}


@pytest.mark.parametrize("name", files())
def test_counts_and_values(setout, name):
    facts, read = FACTS[name], setout("read", FIELD / name, "--json").json
    errors = [problem["code"] for problem in read["problems"] if problem["severity"] == "error"]
    assert errors == (["no_records"] if name == "nmea/trimble_proprietary.log" else [])
    assert len(read["levels"]) == facts.get("level_lines", 0)
    read["level_readings"] = [
        r for r in read["level_readings"] if not r["deleted"] and r["kind"] != "single"
    ]
    counts = {table: facts.get(f"{fact}s", 0) for fact, table in TABLES.items()}
    assert {table: len(read[table]) for table in counts} == counts | UNCOUNTED.get(name, {})
    for fact, table in TABLES.items():
        for index, end in ((0, "first"), (-1, "last")):
            stated = facts[f"{end}_{fact}"] if counts[table] else {}
            assert stated.keys() <= KEYS.keys() | NOT_COMPARED
            # The scripts miss some values that the files do hold, and give those as null.
            expected = {
                KEYS[key]: value
                for key, value in stated.items()
                if key in KEYS and value not in (None, "")
            }
            found = {column: read[table][index][column] for column in expected}
            assert found == approx(expected, abs=1e-6), (table, end)


@pytest.mark.parametrize("name", files("level"))
def test_levelled_heights_match_the_instruments(name):
    data = parsers.read(FIELD / name)
    sound = data.level_setups["run"].isin(data.levels.index[data.levels["flaw"] == ""])
    stated = data.level_setups["controller_height"].notna()
    assert stated.sum() == FACTS[name]["heights"] - FACTS[name]["level_lines"]
    # The DNA03 file lacks some of its blocks, which breaks two of its lines.
    assert codes(data).count("level_gap") == (2 if "dna03" in name else 0)
    setups = data.level_setups[sound & stated]
    assert (setups["height"] - setups["controller_height"]).abs().max() < 0.0004


@pytest.mark.parametrize("name", ["gpsd_nmea-rtk", "gpsd_ublox-f9p-hpnmea"])
def test_nmea_agrees_with_gpsd(setout, name):
    lines = (FIELD / f"nmea/{name}.log.chk").read_text(encoding="utf-8").splitlines()
    fixes = {fix.get("time"): fix for fix in map(json.loads, (x for x in lines if '"altHAE"' in x))}
    epochs = setout("read", FIELD / f"nmea/{name}.log", "--json").json["gnss"]
    assert len(epochs) == FACTS[f"nmea/{name}.log"]["gnss_positions"] > 1
    for epoch in epochs[1:]:
        fix = fixes[epoch["time"]]
        assert (epoch["latitude"], epoch["longitude"]) == approx((fix["lat"], fix["lon"]), abs=1e-9)
        assert epoch["ellipsoid_height"] == approx(fix["altHAE"], abs=1e-4)


def test_emlid_and_rtklib(setout):
    point = setout("read", FIELD / "emlid/emlid-0-positions.csv", "--json").json["gnss"][0]
    assert [point[key] for key in ("name", "ellipsoid_height", "hrms", "status", "time")] == [
        "2.0 middle4",
        34.032,
        0.014,
        "fixed",
        "2023-08-12T11:38:08.000Z",
    ]
    for path in (
        FIELD / "emlid/ts_reach_ro.LLH",
        FIELD.parent / "rinex/baselines/mosaic_1m/rover_rtk.pos",
    ):
        epochs = [
            line.split() for line in path.read_text(encoding="utf-8").splitlines() if line[0] != "%"
        ]
        read = setout("read", path, "--json").json["gnss"]
        assert [[e["latitude"], e["satellites"]] for e in read] == [
            [float(e[2]), int(e[6])] for e in epochs
        ]
