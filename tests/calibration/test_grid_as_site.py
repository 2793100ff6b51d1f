"""Simulated jobs whose control is in a map grid that the job does not mention."""

import numpy as np
import pytest
from pyproj import Geod, Transformer
from pytest import approx

from pipeline import run_job
from tests.support import by_name, numbers

# On the central meridian of UTM zone 34, where its lengths are 400 ppm short.
GRID = "EPSG:32634"
ORIGIN = (21.0, 50.0)
TO_GRID = Transformer.from_crs("EPSG:4326", GRID, always_xy=True)
# Azimuth in degrees, and distance as a share of the site's radius. E is not control.
MARKS = {"A": (10, 1.0), "B": (130, 1.0), "C": (250, 1.0), "E": (70, 0.9)}
ROUGH = "[calibration]\nsigma = 0.025\n"


def geodetic(name, radius):
    azimuth, share = MARKS[name]
    return Geod(ellps="WGS84").fwd(*ORIGIN, azimuth, share * radius)[:2]


def on_grid(name, radius):
    return np.array(TO_GRID.transform(*geodetic(name, radius))[::-1])


def run(folder, toml, radius=100, listed=lambda place: place):
    shots = "name,latitude,longitude,ellipsoid_height,hrms,vrms,satellites,pdop,status\n"
    for name in MARKS:
        longitude, latitude = geodetic(name, radius)
        shots += f"{name},{latitude:.10f},{longitude:.10f},0,0.005,0.008,15,1.4,fixed\n"
    (folder / "day.csv").write_text(shots, encoding="utf-8")
    for stem, names in (("control", "ABC"), ("design", "E")):
        rows = ["{},{:.4f},{:.4f}\n".format(own, *listed(on_grid(own, radius))) for own in names]
        (folder / f"{stem}.csv").write_text("name,north,east\n" + "".join(rows), encoding="utf-8")
    (folder / "job.toml").write_text(toml, encoding="utf-8")
    return run_job(folder)


def doubts(result):
    return [problem for problem in result.problems if problem.code == "grid_as_ground"]


@pytest.mark.parametrize("site", ["", f'[site]\ncrs = "{GRID}"\n'])
def test_a_scale_that_rough_shots_hide_withholds(tmp_path, site):
    result = run(tmp_path, site + ROUGH)
    (doubt,) = doubts(result)
    assert "-400 ppm" in doubt.message
    assert "40.0 mm" in doubt.message
    assert result.stakeout.verdict == "withheld"
    assert not by_name(tmp_path / "out" / "points.csv")["E"]["north"]


def test_the_grid_that_is_named_gives_the_right_coordinates(tmp_path):
    (doubt,) = doubts(run(tmp_path, ROUGH))
    code = doubt.message.split('"')[1]
    result = run(tmp_path, f'[site]\ncrs = "{code}"\ncoordinates = "grid"\n{ROUGH}')
    issued = numbers(by_name(tmp_path / "out" / "points.csv")["E"], "north", "east")
    assert result.stakeout.verdict == "issued"
    assert list(issued) == approx(on_grid("E", 100), abs=0.001)


@pytest.mark.parametrize(
    "toml",
    [
        f'[site]\ncoordinates = "ground"\n{ROUGH}',
        f'{ROUGH}method = "helmert"\n',
        f"{ROUGH}[stakeout]\ntolerance = 0.05\n",
    ],
)
def test_a_job_that_has_chosen_is_issued(tmp_path, toml):
    result = run(tmp_path, toml)
    assert not doubts(result)
    assert result.calibration.passed


def test_a_site_too_small_for_the_scale_to_matter_is_issued(tmp_path):
    result = run(tmp_path, ROUGH, radius=25)
    assert not doubts(result)
    assert result.calibration.passed


@pytest.mark.parametrize("stretch", [1.0004, 1.0007])
def test_grid_numbers_scaled_to_the_ground_are_not_the_grid(tmp_path, stretch):
    """With the larger stretch the shots show a scale, but of the other sign than the grid's."""
    centre = np.array(TO_GRID.transform(*ORIGIN)[::-1])
    result = run(tmp_path, ROUGH, listed=lambda place: centre + (place - centre) * stretch)
    assert not doubts(result)
    assert result.calibration.passed
