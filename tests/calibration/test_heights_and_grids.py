"""Heights on a simulated, sloping geoid, and control that is said to be in a map grid."""

import struct

import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.site import Site, write_points
from fixtures.simulator.total_station import Station, rw5_text
from tests.support import MM, by_name, make_job, numbers, rows

SITE = Site()
ROAD = {f"R{k}": (1000.0 + 1400 * (k - 2), 2000.0 + 25 * (-1) ** k, 250.0 + k) for k in range(5)}
PEGS = {f"P{k}": (-1500.0 + 250 * k, 2000.0, 251.0) for k in range(21)}
MARK = {"M": (1700.0, 2010.0, 252.0)}


def sloped(points, slope=30e-6):
    """Where levelled points are, over a geoid that rises to the site's north."""
    return {name: moved(point, (0, 0, slope * (point[0] - 1000))) for name, point in points.items()}


def said(ran):
    return [p["code"] for p in ran.json["problems"] if p["severity"] != "info"]


def assert_staked_at(folder, truth):
    staked = by_name(folder / "out/stakeout/gnss.csv")
    for name, point in truth.items():
        latitude, longitude, height = SITE.geodetic(point)
        assert numbers(staked[name], "latitude", "longitude") == approx(
            (latitude, longitude), abs=2e-8
        )
        assert float(staked[name]["ellipsoid_height"]) == approx(height, abs=1 * MM)


@pytest.mark.parametrize("slope", [30e-6, -60e-6])
def test_a_road_gets_the_slope_along_it(setout, tmp_path, slope):
    make_job(tmp_path, control=ROAD, truth=sloped(ROAD | MARK, slope), design=PEGS, noise=0)
    ran = setout("run", tmp_path, "--json")
    heights = ran.json["calibration"]["heights"]
    assert (said(ran), heights["method"], heights["slopes"]) == ([], "plane", 1)
    assert_staked_at(tmp_path, sloped(PEGS, slope))
    assert numbers(by_name(tmp_path / "out/points.csv")["M"]) == approx(MARK["M"], abs=1 * MM)


def test_a_bad_benchmark_is_still_found_on_a_slope(setout, tmp_path):
    road = ROAD | {"R5": (300.0, 1990.0, 250.0), "R6": (1700.0, 2020.0, 251.0)}
    listed = road | {"R2": moved(road["R2"], (0, 0, 0.12))}
    make_job(tmp_path, control=listed, truth=sloped(road), design=PEGS, noise=0)
    assert setout("run", tmp_path, "--json").json["calibration"]["heights"]["rejected"] == ["R2"]
    assert_staked_at(tmp_path, sloped(PEGS))


def test_no_plane_hides_a_bad_benchmark_on_a_small_site(setout, tmp_path):
    make_job(
        tmp_path, control=CONTROL | {"CP1": moved(CONTROL["CP1"], (0, 0, 0.07))}, truth=CONTROL
    )
    heights = setout("run", tmp_path, "--json").json["calibration"]["heights"]
    assert (heights["method"], heights["rejected"]) == ("shift", ["CP1"])


def test_a_chosen_shift_stands_and_the_slope_is_named(setout, tmp_path):
    toml = '[calibration]\nheights = "shift"'
    make_job(tmp_path, control=ROAD, truth=sloped(ROAD, 60e-6), design=PEGS, noise=0, toml=toml)
    ran = setout("run", tmp_path, "--json")
    assert ran.code == 1 and "60 mm in a kilometre" in ran.problem("geoid_slope")["message"]


def test_a_plane_is_not_extrapolated_across_a_strip(setout, tmp_path):
    side_road = {f"S{k}": (1000.0, 2000.0 + 100 * k, 250.0) for k in range(10)}
    make_job(tmp_path, control=ROAD, design=side_road, toml='[calibration]\nheights = "plane"')
    ran = setout("run", tmp_path, "--json")
    assert ran.problem("height_extrapolated")["severity"] == "error"
    assert not (tmp_path / "out/stakeout").exists()


def test_the_predicted_height_error_is_that_of_a_mean_at_the_centre(setout, tmp_path):
    centre = tuple(np.mean(list(CONTROL.values()), axis=0))
    make_job(tmp_path, design={"C": centre})
    sigma = setout("run", tmp_path, "--json").json["calibration"]["heights"]["sigma"]
    (point,) = rows(tmp_path / "out/design_points.csv")
    assert float(point["predicted_height_error"]) == approx(sigma / 6**0.5, abs=0.06 * MM)


def test_benchmarks_on_another_datum_withhold_until_one_is_chosen(setout, tmp_path):
    benchmarks = {"BM1": (1000.0, 1950.0, 249.0), "BM2": (980.0, 2060.0, 251.0)}
    listed = {name: moved(point, (0, 0, 0.25)) for name, point in CONTROL.items()}
    toml = "".join(f'[[benchmark]]\nname = "{k}"\nheight = {p[2]}\n' for k, p in benchmarks.items())
    make_job(tmp_path, control=listed, truth=CONTROL | benchmarks, toml=toml, noise=0)
    ran = setout("run", tmp_path, "--json")
    assert ran.code == 1 and "250.0 mm higher" in ran.problem("two_height_datums")["message"]
    (tmp_path / "job.toml").write_text(toml + '[calibration]\nheight_control = "benchmarks"')
    assert said(setout("run", tmp_path, "--json")) == []
    assert_staked_at(tmp_path, AXES)


def geoid_height(latitude):
    """A geoid that bends, so that no plane follows it."""
    return 30.0 + 200 * (latitude - SITE.latitude) ** 2


def write_geoid(path, south=48.8):
    latitudes = south + 0.001 * np.arange(300)
    heights = np.repeat(geoid_height(latitudes), 2).astype(">f4")
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(struct.pack(">4d2i", south, 24.0, 0.001, 1.5, 300, 2) + heights.tobytes())


def levelled(points):
    return {k: moved(p, (0, 0, -geoid_height(SITE.geodetic(p)[0]))) for k, p in points.items()}


@pytest.mark.parametrize("folder", ["job", "Smith, Jones & Со"])
def test_a_geoid_in_the_job_folder_is_used_both_ways(setout, tmp_path, folder):
    job = tmp_path / folder
    toml = "[site]\ngeoid = 'grids\\my geoid.gtx'"
    make_job(
        job, control=levelled(ROAD), truth=ROAD | MARK, design=levelled(PEGS), noise=0, toml=toml
    )
    write_geoid(job / "grids/my geoid.gtx")
    assert said(setout("run", job, "--json")) == []
    assert_staked_at(job, PEGS)
    assert numbers(by_name(job / "out/points.csv")["M"]) == approx(levelled(MARK)["M"], abs=1 * MM)
    assert setout("accept", job).code == setout("run", job).code == 0
    assert_staked_at(job, PEGS)


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda path: None, "not in the job folder"),
        (lambda path: path.write_bytes(b"\0not a grid"), "not a grid that PROJ reads"),
        (lambda path: write_geoid(path, south=40.0), "no value at the site"),
    ],
)
def test_a_geoid_that_cannot_serve_stops_the_run(setout, tmp_path, write, words):
    make_job(tmp_path, toml='[site]\ngeoid = "g.gtx"')
    write(tmp_path / "g.gtx")
    ran = setout("run", tmp_path, "--json")
    assert ran.code == 2 and words in ran.problem("geoid")["message"]


def in_grid(points, crs="EPSG:32635", by=(0, 0, 0)):
    to_grid = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    places = {k: to_grid.transform(*SITE.geodetic(p)[1::-1])[::-1] for k, p in points.items()}
    return {name: moved((*place, points[name][2]), by) for name, place in places.items()}


GRID = '[site]\ncrs = "EPSG:32635"\ncoordinates = "grid"\n[stakeout]\ncoordinates = "grid"\n'


def test_a_wrong_zone_is_named(setout, tmp_path):
    zone = "EPSG:32634"
    make_job(
        tmp_path,
        control=in_grid(CONTROL, zone),
        truth=CONTROL,
        design=in_grid(AXES, zone),
        toml=GRID,
    )
    ran = setout("run", tmp_path, "--json")
    assert ran.code == 1 and zone in ran.problem("wrong_zone")["message"]


def test_a_turned_grid_is_named(setout, tmp_path):
    centre = in_grid({"C": SITE.centre})["C"]
    listed = {
        k: (p[0] - 1000 + centre[0], p[1] - 2000 + centre[1], p[2]) for k, p in CONTROL.items()
    }
    make_job(
        tmp_path,
        control=listed,
        truth=CONTROL,
        design=None,
        toml=GRID + "[calibration]\nsigma = 0.02",
    )
    assert setout("run", tmp_path, "--json").problem("grid_rotated")["severity"] == "error"


@pytest.mark.parametrize("count", [1, 6])
def test_grid_control_takes_up_the_bases_error_and_the_design_stays(setout, tmp_path, count):
    control = dict(list(CONTROL.items())[:count])
    by = (1.2, -0.7, 0)
    design = in_grid(AXES, by=by)
    make_job(
        tmp_path, control=in_grid(control, by=by), truth=control, design=design, toml=GRID, noise=0
    )
    assert setout("run", tmp_path).code == 0
    assert_staked_at(tmp_path, AXES)
    issued = by_name(tmp_path / "out/stakeout/points-csv.csv")
    assert numbers(issued["A1"]) == approx(design["A1"], abs=0.6 * MM)


def test_one_point_serves_with_a_stated_rotation(setout, tmp_path):
    one = {"C": SITE.centre}
    make_job(tmp_path, control=one, noise=0)
    assert "rotation" in setout("run", tmp_path, "--json").problem("too_little_control")["message"]
    (tmp_path / "job.toml").write_text(f"[calibration]\nrotation = {SITE.rotation}")
    assert said(setout("run", tmp_path, "--json")) == ["weak_control", "weak_heights"]
    assert setout("accept", tmp_path).code == setout("run", tmp_path).code == 0
    assert_staked_at(tmp_path, AXES)


def test_a_stated_rotation_is_held_against_the_control(setout, tmp_path):
    make_job(tmp_path, toml="[calibration]\nrotation = -32.5", noise=0)
    assert (
        "rotation of 32.50"
        in setout("run", tmp_path, "--json").problem("rotation_differs")["message"]
    )


@pytest.mark.parametrize(("gnss_crs", "is_issued"), [("", False), ('gnss_crs = "EPSG:4277"', True)])
def test_no_gnss_file_comes_through_a_datum_good_to_metres(setout, tmp_path, gnss_crs, is_issued):
    def national(points):
        return {name: moved(point, (180_000, 530_000, 0)) for name, point in points.items()}

    write_points(tmp_path / "control.csv", national(CONTROL))
    write_points(tmp_path / "design.csv", national(AXES))
    station = Station("CP1", CONTROL["CP1"], backsight="CP6")
    station.shoot("CP6", CONTROL["CP6"])
    (tmp_path / "ts.rw5").write_text(rw5_text(station))
    toml = f'[site]\ncrs = "EPSG:27700"\ncoordinates = "grid"\n{gnss_crs}'
    (tmp_path / "job.toml").write_text(toml)
    ran = setout("run", tmp_path, "--json")
    assert (tmp_path / "out/stakeout/gnss.csv").exists() == is_issued
    if not is_issued:
        assert "OSTN15" in ran.problem("no_gnss_stakeout")["message"]
        assert "gnss" not in {row["method"] for row in rows(tmp_path / "out/sheets/methods.csv")}


@pytest.mark.parametrize(("control", "code"), [(None, 1), (CONTROL, 0)])
def test_a_ballpark_operation_is_said_to_be_one(setout, tmp_path, control, code):
    toml = '[site]\ncrs = "+proj=tmerc +lon_0=27 +x_0=5500000 +ellps=krass"'
    make_job(tmp_path, control=control, truth=CONTROL, design=None, toml=toml)
    ran = setout("run", tmp_path, "--json")
    assert ran.code == code and "datum_ballpark" in ran.codes
    assert ran.json["datum"]["accuracy"] is None and "ballpark" in ran.json["datum"]["operation"]
