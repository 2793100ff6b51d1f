"""Real RW5 files, against independent counts and the controllers' own results."""

import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pyproj import Proj
from pytest import approx

import parsers
from fixtures.simulator.site import write_points
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.gnss.rtk.screen import screen
from schemas.quality import QualitySettings
from schemas.tables import floats
from tests.corpus.facts import FACTS, FIELD, files
from tests.support import MM, by_name, needs_corpus, numbers, parse, rows

pytestmark = needs_corpus
GNSS_FILES = files("rw5/", "gnss_positions")
# One file was measured with HRMS of 30 to 50 mm, which the standard profile rightly rejects.
LENIENT = '[quality]\nprofile = "topographic"\n'
GRID = ["controller_north", "controller_east", "controller_height"]
UNLOCALIZED = [name for name in GNSS_FILES if FACTS[name]["check_projection_vs_GS"]["max_m"] < MM]


@pytest.mark.parametrize("name", GNSS_FILES)
def test_counts_and_values(setout, name):
    facts, read = FACTS[name], setout("read", FIELD / name, "--json").json
    assert [len(read[key]) for key in ("gnss", "bases", "points", "vectors")] == [
        facts["gnss_positions"],
        facts["bases"],
        facts["stored_points"],
        facts["records"].get("G1", 0),
    ]
    statuses = Counter()
    for word, count in facts["status_notes"].items():
        statuses["fixed" if word.startswith("FI") else "float"] += count
    assert Counter(shot["status"] for shot in read["gnss"] if shot["status"]) == statuses
    assert sum(shot["deleted"] for shot in read["gnss"]) == facts["deleted_point_notes"]
    for index, end in ((0, "first"), (-1, "last")):
        shot, fact = read["gnss"][index], facts[f"{end}_gnss_position"]
        assert (shot["name"], shot["code"] or "") == (fact["name"], fact["description"])
        assert (shot["latitude"], shot["longitude"]) == approx(
            (fact["lat_deg"], fact["lon_deg"]), abs=1e-10
        )
        assert shot["ellipsoid_height"] == approx(fact["ground_ellipsoid_height_m"], abs=1e-6)
        assert [shot[key] for key in GRID] == fact["controller_grid"]
        base, fact = read["bases"][index], facts[f"{end}_base"]
        assert (base["name"], base["latitude"]) == (
            fact["name"],
            approx(fact["lat_deg"], abs=1e-10),
        )


@pytest.mark.parametrize("name", GNSS_FILES)
def test_each_runs_by_itself_and_accounts_for_every_shot(setout, tmp_path, name):
    shutil.copy(FIELD / name, tmp_path)
    assert setout("run", tmp_path).code == 0
    used = sum(
        int(row["records"]) for row in rows(tmp_path / "out/points.csv") if row["source"] == "gnss"
    )
    rejected = [row for row in rows(tmp_path / "out/rejected.csv") if row["check"] != "unplaced"]
    assert used + len(rejected) == FACTS[name]["gnss_positions"]


@pytest.mark.parametrize("name", UNLOCALIZED)
def test_the_projection_matches_the_controller(setout, tmp_path, name):
    shutil.copy(FIELD / name, tmp_path)
    (tmp_path / "job.toml").write_text(f'{LENIENT}[site]\ncrs = "EPSG:2953"')
    assert "controller_differs" not in setout("run", tmp_path, "--json").codes
    controller = parsers.read(FIELD / name).gnss.set_index("name")
    points = [row for row in rows(tmp_path / "out/points.csv") if row["source"] == "gnss"]
    assert len(points) > len(controller) * 0.7
    for row in points:
        assert numbers(row, "north", "east") == approx(
            controller.loc[row["name"], GRID[:2]].tolist(), abs=MM
        )


@pytest.mark.parametrize(
    ("name", "first", "toml"),
    [
        ("survce605_s321_short", 0, '[site]\ncrs = "EPSG:2953"\ncoordinates = "grid"'),
        ("survce605_s321_ts13", 0, '[calibration]\nmethod = "helmert"'),
        (
            "survpc608_614_brx7_stakeout",
            8,
            '[site]\ncrs = "EPSG:2953"\ncoordinates = "grid"\n[calibration]\nmethod = '
            '"helmert"\nheights = "plane"',
        ),
    ],
)
def test_some_of_the_controllers_points_reproduce_the_rest(setout, tmp_path, name, first, toml):
    shutil.copy(FIELD / f"rw5/{name}.rw5", tmp_path)
    (tmp_path / "job.toml").write_text(LENIENT + toml)
    shots = parsers.read(tmp_path / f"{name}.rw5").gnss[first:].set_index("name")
    control = shots.iloc[:: len(shots) // 7]
    write_points(
        tmp_path / "control.csv", dict(zip(control.index, floats(control, GRID), strict=True))
    )
    ran = setout("run", tmp_path, "--json")
    assert ran.json["calibration"]["rejected"] == []
    points = by_name(tmp_path / "out/points.csv")
    misses = [
        numbers(points[key]) - shots.loc[key, GRID].to_numpy(float)
        for key in shots.index
        if key in points
    ]
    assert len(misses) > 15 and np.abs(misses).max() < 2 * MM


def test_vectors_and_their_covariance():
    data = parsers.read(FIELD / "rw5/survpc706_brx7_vectors.rw5")
    antennas = ["latitude", "longitude", "recorded_height"]
    shots = (
        data.gnss.set_index("line", drop=False)
        .loc[data.vectors["position_line"]]
        .reset_index(drop=True)
    )
    expected = to_geocentric(*floats(shots, antennas).T) - to_geocentric(
        *floats(data.bases, antennas).T
    )
    assert floats(data.vectors, ["dx", "dy", "dz"]) == approx(expected, abs=1.5 * MM)
    derived = screen(
        shots.assign(hrms=np.nan, vrms=np.nan), data.vectors, QualitySettings()
    ).records
    assert np.median(
        floats(derived, ["hrms", "vrms"]) / floats(shots, ["hrms", "vrms"]), axis=0
    ) == approx([1, 1], abs=0.03)


@pytest.mark.parametrize("name", GNSS_FILES)
def test_the_bulk_and_the_line_by_line_reader_agree(name):
    text = (FIELD / name).read_bytes()
    pd.testing.assert_frame_equal(parse(text).gnss, parse(text.replace(b"\n", b"\n ")).gnss)


def test_leaning_poles_give_the_controllers_own_results():
    gnss = parsers.read(FIELD.parent / "field-more/survpc612_imu_tilt.rw5").gnss
    east, north = Proj("EPSG:3006")(*np.degrees(floats(gnss, ["longitude", "latitude"])).T)
    assert np.hypot(north - gnss.controller_north, east - gnss.controller_east).max() < 3 * MM
    # The geoid is level over these ten metres.
    assert np.ptp(gnss.ellipsoid_height - gnss.controller_height) < 3 * MM
