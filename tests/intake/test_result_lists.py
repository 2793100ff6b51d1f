"""Simulated RTK results in grid and geocentric coordinates, which PROJ alone has placed."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from pipeline import api
from tests.transforming.test_transform import (
    CONTROL,
    PEGS,
    PLANE,
    POLYGON,
    geocentric,
    on_earth,
    write,
)

SHOT = np.vstack([CONTROL, PEGS])
UTM = '[site]\ncrs = "EPSG:32635"\n'
# Its false origin lets either order of the axes lie on the Earth, and it has no stated area.
BARE = "+proj=tmerc +lat_0=48.8 +lon_0=24.6 +x_0=20000 +y_0=10000 +datum=WGS84"
FEET = "+proj=utm +zone=35 +datum=WGS84 +units=us-ft"


def in_grid(site, crs="EPSG:32635"):
    latitude, longitude, height = on_earth(site).T
    east, north = Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude)
    return np.column_stack([north, east, height])


def with_quality(rows):
    return np.column_stack([rows, np.tile([0.008, 1.5, 14], (len(rows), 1))])


@pytest.fixture(autouse=True)
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("control.csv", PLANE, CONTROL)


def run(settings=""):
    Path("job.toml").write_text(settings)
    answer = api.run(".")
    return answer, {problem.code: problem for problem in answer.problems}


def assert_pegs(wanted=PEGS):
    points = pd.read_csv("out/points.csv").set_index("name")
    found = points.loc[["C5", "C6"], ["north", "east", "height"]].to_numpy()
    assert found == pytest.approx(wanted, abs=0.0005)


@pytest.mark.parametrize(
    ("header", "rows", "settings"),
    [
        ("Point,X,Y,Z", geocentric(SHOT), '[input]\naxis_order = "east-north"\n'),
        ("Point,X,Y,Z,HRMS,PDOP,Sats", with_quality(geocentric(SHOT)), ""),
        ("name,north,east,ellipsoid_height", in_grid(SHOT), UTM),
        ("", in_grid(SHOT)[:, [1, 0, 2]], UTM),
        ("name,X,Y,H,HRMS,PDOP,Sats", with_quality(in_grid(SHOT)[:, [1, 0, 2]]), UTM),
        ("name,X,Y,H", in_grid(SHOT, BARE)[:, [1, 0, 2]], f'[site]\ncrs = "{BARE}"\n'),
        (PLANE, in_grid(SHOT, "EPSG:32634"), f'{UTM}[files."rtn.csv"]\ncrs = "EPSG:32634"\n'),
        (PLANE, in_grid(SHOT, FEET) / [1, 1, 1200 / 3937], f'[files."rtn.csv"]\ncrs = "{FEET}"\n'),
    ],
)
def test_they_serve_as_latitudes_do(header, rows, settings):
    write("rtn.csv", header, rows)
    answer, said = run(settings)
    assert answer.exit_code() == 0, answer.problems
    assert_pegs()
    assert ("height_assumed" in said) == (",Z" not in header and "ellipsoid" not in header)


def test_a_grid_job_screens_them_and_returns_their_own_coordinates():
    write("control.csv", PLANE, in_grid(CONTROL, "EPSG:5563"))
    rows = with_quality(in_grid(np.vstack([SHOT, PEGS[:1]]), "EPSG:5563"))
    rows[-1, 3] = 0.4
    with zipfile.ZipFile("day.zip", "w") as archive:
        archive.write(write("rtn.csv", f"{PLANE},HRMS,PDOP,Satellites", rows))
    Path("rtn.csv").unlink()
    run('[site]\ncrs = "EPSG:5563"\ncoordinates = "grid"\n')
    assert_pegs(in_grid(PEGS, "EPSG:5563"))
    assert pd.read_csv("out/rejected.csv")["name"].tolist() == ["C7"]


def test_the_thesis_polygon_runs_as_a_job_with_both_lists_headed_x_and_y():
    for file, key in (("control.csv", "site"), ("rtn.csv", "rtn_epsg5563")):
        write(file, "name,X,Y", list(POLYGON[key].values()), list(POLYGON[key]))
    # Its numbers lack the stretch that this grid has there, so the scale must be free.
    answer, _ = run('[site]\ncrs = "EPSG:5563"\n[calibration]\nmethod = "helmert"\n')
    assert answer.calibration.plane.longitude == pytest.approx(24.70, abs=0.01)
    points = pd.read_csv("out/points.csv").set_index("name")
    wanted = POLYGON["rtn_epsg5563"]["B"]
    assert points.loc["B", ["grid_north", "grid_east"]].tolist() == pytest.approx(wanted, abs=1e-4)


def test_other_lists_are_not_taken_for_results():
    write("control.csv", PLANE, in_grid(CONTROL))
    write("old control.csv", PLANE, in_grid(CONTROL) + 0.02)
    write("piles.csv", f"{PLANE},status", np.column_stack([in_grid(PEGS), [1, 1]]), ["P1", "P2"])
    answer, _ = run(UTM)
    unused = [problem.file for problem in answer.problems if problem.code == "list_unused"]
    assert sorted(unused) == ["old control.csv", "piles.csv"]


def test_quality_columns_without_a_grid_ask_for_it():
    write("rtn.csv", f"{PLANE},HRMS,PDOP,Satellites", with_quality(in_grid(SHOT)))
    assert "crs" in run()[1]["list_unused"].message
    assert run('[files."rtn.csv"]\ncrs = "EPSG:27700"\n')[1]["outside_crs"].severity == "error"


def test_the_grid_distortion_is_the_textbooks():
    """dS/S = y²/(2R²) - H/R is -40.7 ppm for y = 14 km, H = 275 m and R = 6,378 km."""
    grid = "+proj=tmerc +lat_0=45 +lon_0=24 +datum=WGS84"
    Path("control.csv").unlink()
    write("rtn.csv", f"{PLANE},HRMS,PDOP,Satellites", with_quality(np.array([[0, 14000, 275.0]])))
    found = run(f'[site]\ncrs = "{grid}"\n')[0].grid_distortion
    parts = found.ppm, found.projection_ppm, found.height_ppm
    assert parts == pytest.approx((-40.7, 2.4, -43.1), abs=0.05)
    assert found.longest_length == pytest.approx(0.012 / 40.7e-6, abs=0.5)
    assert "-40.7 ppm" in Path("out/report.html").read_text("utf-8")
