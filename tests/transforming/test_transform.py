"""`transform` against the thesis's polygon, and against a simulated site placed by PROJ alone."""

import json
from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer

import parsers
from pipeline import api
from tests.support import FIXTURES

POLYGON = json.loads((FIXTURES / "published/lysko.json").read_text("utf-8"))["polygon_fit"]
PLANE = "name,north,east,height"
GEODETIC = "name,latitude,longitude,ellipsoid_height"
CONTROL = np.array(
    [
        [4800, 1800, 250],
        [5200, 1830, 252],
        [5230, 2200, 249],
        [4790, 2180, 255],
        [5010, 1990, 251.0],
    ]
)
PEGS = np.array([[4900, 1900, 250.5], [5100, 2100, 253.25]])


def on_earth(site):
    """A true-length grid turned by 30 degrees, with the ellipsoid 28 m below its heights."""
    turned = ((site[:, 0] - 5000) + 1j * (site[:, 1] - 2000)) * np.exp(1j * np.radians(30))
    grid = f"+proj=tmerc +lat_0=48.9 +lon_0=24.7 +ellps=WGS84 +k={1 + 279 / 6.381e6}"
    longitude, latitude = Transformer.from_pipeline(grid).transform(
        turned.imag, turned.real, direction="INVERSE"
    )
    return np.column_stack([latitude, longitude, site[:, 2] + 28])


def geocentric(site):
    latitude, longitude, height = on_earth(site).T
    cartesian = Transformer.from_crs("EPSG:4979", "EPSG:4978")
    return np.column_stack(cartesian.transform(latitude, longitude, height))


def write(name, header, rows, names=None):
    names = names or [f"C{n}" for n in range(len(rows))]
    lines = [
        ",".join([own, *(f"{value:.10f}" for value in row)])
        for own, row in zip(names, rows, strict=True)
    ]
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("\n".join([header, *lines, ""]).lstrip())
    return name


def values(answer, header):
    keys = header.split(",")[1:]
    return np.array([[getattr(point, key) for key in keys] for point in answer.points], float)


def codes(answer):
    return {problem.code: problem.severity for problem in answer.problems}


def assert_on_earth(answer, site):
    misses = (values(answer, GEODETIC) - on_earth(site)) * [111e3, 73e3, 1]
    assert np.abs(misses).max() < 0.0002


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def lists():
    return {
        "source": write("job/control.csv", PLANE, CONTROL),
        "target": write("job/shots.csv", GEODETIC, on_earth(CONTROL)),
    }


def test_the_thesis_polygon_is_carried_both_ways():
    names = list(POLYGON["site"])
    site, rtn = (np.array(list(POLYGON[key].values())) for key in ("site", "rtn_epsg5563"))
    both = {
        "source": write("site.csv", "name,north,east", site, names),
        "target": write("rtn.csv", "name,north,east", rtn, names),
    }
    for given, wanted, inverse in (("site.csv", rtn, False), ("rtn.csv", site, True)):
        answer = api.transform(given, **both, inverse=inverse)
        misses = np.linalg.norm(values(answer, "name,north,east") - wanted, axis=1)
        assert misses * 1000 == pytest.approx(POLYGON["expected"]["rigid"]["residual_mm"], abs=0.01)
        assert answer.status == "ok"
    wrong_way = api.transform("rtn.csv", **both)
    assert (len(wrong_way.points), codes(wrong_way)["other_system"]) == (0, "error")


def test_the_columns_give_the_direction(lists):
    out = api.transform(write("pegs.csv", PLANE, PEGS, ["P", "P"]), **lists, to="latitudes")
    assert_on_earth(out, PEGS)
    assert [point.name for point in out.points] == ["P", "P"]
    Path("written.csv").write_bytes(out.content)
    for file in (
        "written.csv",
        write("plain.csv", "name,latitude,longitude,height", on_earth(PEGS)),
        write("bare.csv", "", on_earth(PEGS)),
        write("xyz.csv", "name,X,Y,Z", geocentric(PEGS)),
        write("ecef.csv", "Point,ECEF X,ECEF Y,ECEF Z", geocentric(PEGS)),
        write("both.csv", f"{GEODETIC},x,y,z", np.hstack([on_earth(PEGS), geocentric(PEGS)])),
    ):
        back = api.transform(file, **lists)
        assert values(back, PLANE) == pytest.approx(PEGS, abs=0.0002), file
        assert back.exit_code() == 0


def test_an_accepted_calibration_serves_as_it_stands_or_refitted(lists):
    api.accept("job")
    for refit in (False, True):
        file = write("pegs.csv", PLANE, PEGS)
        answer = api.transform(file, calibration="job/calibration.toml", refit=refit)
        assert_on_earth(answer, PEGS)
        assert answer.status == "ok"


def test_a_missing_geoid_leaves_the_plan(lists):
    header = np.array([48.0, 24.0, 1.0, 1.0], ">f8").tobytes() + np.array([3, 3], ">i4").tobytes()
    Path("job/geoid.gtx").write_bytes(header + np.full(9, 27.5, ">f4").tobytes())
    Path("job/job.toml").write_text('[site]\ngeoid = "geoid.gtx"\n')
    api.accept("job")
    file = write("pegs.csv", PLANE, PEGS)
    assert_on_earth(api.transform(file, calibration="job/calibration.toml"), PEGS)
    Path("job/geoid.gtx").rename("moved.gtx")
    assert_on_earth(
        api.transform(file, calibration="job/calibration.toml", geoid="moved.gtx"), PEGS
    )
    answer = api.transform(file, calibration="job/calibration.toml")
    assert values(answer, GEODETIC)[:, :2] == pytest.approx(on_earth(PEGS)[:, :2], abs=2e-9)
    assert (answer.points[0].ellipsoid_height, answer.exit_code()) == (None, 1)
    flat = write("flat.csv", "name,north,east", PEGS[:, :2])
    assert api.transform(flat, calibration="job/calibration.toml").status == "ok"


def test_a_blunder_is_rejected_and_a_failed_fit_gives_no_points(lists):
    file = write("pegs.csv", PLANE, PEGS)
    write(lists["source"], PLANE, CONTROL + np.outer([0, 1, 0, 0, 0], [0.3, 0, 0]))
    answer = api.transform(file, **lists)
    assert answer.fit.rejected == ["C1"]
    assert_on_earth(answer, PEGS)
    write(lists["source"], PLANE, CONTROL * [1.01, 0.98, 1])
    failed = api.transform(file, **lists, out="never.csv")
    assert (len(failed.points), failed.exit_code(), Path("never.csv").exists()) == (0, 1, False)


def test_plane_lists_carry_heights_and_a_grid_gives_latitudes(lists):
    def in_grid(site):
        latitude, longitude, height = on_earth(site).T
        east, north = Transformer.from_crs(4326, 32635).transform(latitude, longitude)
        return np.column_stack([north, east, height + 1e-4 * (site[:, 0] - 5000)])

    lists["target"] = write("utm.csv", PLANE, in_grid(CONTROL))
    options = {**lists, "method": "helmert", "heights": "plane", "crs": "EPSG:32635"}
    for given, wanted, inverse in ((PEGS, in_grid(PEGS), False), (in_grid(PEGS), PEGS, True)):
        answer = api.transform(write("pegs.csv", PLANE, given), **options, inverse=inverse)
        assert values(answer, PLANE) == pytest.approx(wanted, abs=0.001)
        assert values(answer, GEODETIC)[:, :2] == pytest.approx(on_earth(PEGS)[:, :2], abs=1e-8)


def test_two_lists_of_positions_take_seven_parameters(lists):
    shift = np.array([24.0, -121.0, -76.0])
    lists["source"] = write("old.csv", "name,X,Y,Z", geocentric(CONTROL) + shift)
    answer = api.transform(write("pegs.csv", "name,X,Y,Z", geocentric(PEGS) + shift), **lists)
    assert_on_earth(answer, PEGS)
    lists = {"source": lists["target"], "target": lists["source"]}
    assert_on_earth(api.transform("pegs.csv", **lists, inverse=True), PEGS)


def test_points_off_the_site_are_said(lists):
    strays = np.array([[4900, 1900, 250], [6500, 2000, 250], [5_420_000, 330_000, 250]])
    answer = api.transform(write("pegs.csv", PLANE, np.vstack([PEGS, strays])), **lists)
    assert codes(answer) == {"other_system": "error", "outside_control": "warning"}
    assert [point.latitude is None for point in answer.points] == [False] * 4 + [True]
    antipode = on_earth(PEGS) * [-1, 1, 1] - [0, 180, 0]
    assert api.transform(write("far.csv", GEODETIC, antipode), **lists).points[0].north is None
    for code, rows in (("feet_for_metres", PEGS / 0.3048), ("axes_swapped", PEGS[:, [1, 0, 2]])):
        assert code in codes(api.transform(write("pegs.csv", PLANE, rows), **lists))
    assert_on_earth(api.transform(write("xy.csv", "name,X,Y,H", PEGS[:, [1, 0, 2]]), **lists), PEGS)


def test_it_writes_an_instruments_file_in_feet(setout, lists):
    file = write("shot.csv", GEODETIC, on_earth(PEGS))
    flags = ["--source", lists["source"], "--target", lists["target"], "--unit", "us-ft"]
    assert setout("transform", file, *flags, "--to", "landxml", "--out", "pegs.xml").code == 0
    read = parsers.read("pegs.xml").points[["north", "east", "height"]].to_numpy()
    assert read == pytest.approx(PEGS, abs=0.0002)
    assert setout("transform", file, *flags, "--out", "pegs.xml").code == 2
    assert setout("transform", file, "--source", lists["source"]).code == 2
