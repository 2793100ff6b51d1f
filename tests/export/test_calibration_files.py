"""The calibration files of simulated jobs, read by code that is not setout's."""

import re
import shutil
import struct

import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL, WRONG_POINT
from fixtures.simulator.site import Site
from tests.export import calibration_readers as readers
from tests.support import MM, by_name, make_job, numbers, rows, visible_files

EVERY = {"dc", "jxl", "loc", "prj", "proj"}
FORMATS = '[stakeout]\nformats = ["csv", "dc", "jxl", "loc", "prj"]\n'
GEODETIC = ("latitude", "longitude", "ellipsoid_height")


def issued(job):
    paths = (job / "out/stakeout").glob("calibration.*")
    return {path.suffix[1:]: path.read_bytes() for path in paths if path.suffix != ".csv"}


def positions(job):
    return np.array([numbers(row, *GEODETIC) for row in rows(job / "out/stakeout/gnss.csv")])


def check_files(job, expected=EVERY, unit="m"):
    files = issued(job)
    assert set(files) == expected
    site = np.array([numbers(row) for row in rows(job / "out/stakeout/site.csv")])
    for extension, data in files.items():
        assert readers.miss(extension, data, positions(job), site, unit) < MM, extension
    return files


def card(job):
    return (job / "out/stakeout/calibration_card.html").read_text(encoding="utf-8")


def readings(job):
    """What the card says that each point must read."""
    found = re.findall(r'<th rowspan="2">(.*?)</th>(.*)', card(job))
    return {name: list(map(float, re.findall(r"<b>([-\d.]+)<", row))) for name, row in found}


def refusals(ran):
    problems = ran.json["problems"]
    return {p["file"]: p["message"] for p in problems if p["code"] == "calibration_not_written"}


def test_the_demo_writes_them_and_a_second_job_stakes_the_same_places(setout, demo, tmp_path):
    assert setout("run", demo).code == 0
    files = check_files(demo)
    pairs = readers.dc_pairs(files["dc"])
    assert {name for name, pair in pairs.items() if pair[6]} == set(CONTROL) - {WRONG_POINT}
    marks = readings(demo)
    keyed = marks.pop("Test position")
    assert len(marks) == 3 and WRONG_POINT not in marks
    for name, place in marks.items():
        assert place == approx(pairs[name][3:6], abs=0.51 * MM)
    latitude, longitude = map(float, re.findall(r"<td>([-\d.]+)°</td>", card(demo)))
    height = float(re.search(r'colspan="2">([\d.]+) m', card(demo))[1])
    found = readers.dc(files["dc"])(np.array([[latitude, longitude, height]]))
    assert found[0] == approx(keyed, abs=1.1 * MM)

    for extension in ("dc", "jxl", "loc"):
        second = tmp_path / extension
        second.mkdir()
        shutil.copy(demo / "design.csv", second)
        (second / f"site.{extension}").write_bytes(files[extension])
        (second / "job.toml").write_text(f'[site]\ncalibration = "site.{extension}"\n{FORMATS}')
        ran = setout("run", second, "--json", "--strict")
        assert ran.code == 0, ran.json["problems"]
        assert positions(second)[:, :2] == approx(positions(demo)[:, :2], abs=3e-9)
        assert positions(second)[:, 2] == approx(positions(demo)[:, 2], abs=0.2 * MM)
        check_files(second)


def test_a_high_southern_site_in_feet_with_awkward_names(setout, tmp_path):
    names = ["Пункт <1> & Co", "A_very_long_name_1", "A_very_long_name_2", "CP4", "CP4_GNSS", "CP6"]
    control = dict(zip(names, CONTROL.values(), strict=True))
    toml = f'[site]\nname = "<b>Міст \\"1\\""\n[report]\nlanguage = "uk"\n{FORMATS}unit = "us-ft"'
    site = Site(latitude=-16.5, longitude=-68.15, ellipsoid_height=3600, rotation=-117)
    make_job(tmp_path / "job", site=site, control=control, toml=toml)
    again = shutil.copytree(tmp_path / "job", tmp_path / "again")
    job = tmp_path / "job"
    ran = setout("run", job, "--json")
    assert ran.code == 0, ran.json["problems"]
    files = check_files(job, unit="us-ft")
    assert list(readers.jxl_pairs(files["jxl"])) == list(readers.loc_pairs(files["loc"])) == names
    points = re.findall(r"(?m)^6[69]TM(.{16})", files["dc"].decode("ascii"))
    assert len(set(points)) == 2 * len(names)
    changed = by_name(job / "out/stakeout/calibration.names.csv")
    assert {changed.get(name, {"written_as": name})["written_as"] for name in names} == set(
        readers.dc_pairs(files["dc"])
    )
    assert "<b>Міст" not in card(job) and "&lt;b&gt;Міст" in card(job)
    marks = readings(job)
    name = next(name for name in marks if name in control)
    assert np.array(marks[name]) * 1200 / 3937 == approx(control[name], abs=0.02)
    setout("run", again)
    assert visible_files(again / "out/stakeout") == visible_files(job / "out/stakeout")


def test_one_point_is_joined_by_virtual_pairs(setout, tmp_path):
    toml = f"[calibration]\nrotation = {Site().rotation}\n{FORMATS}"
    design = AXES | {"VIRTUAL1": (990.0, 2000.0, 250.0)}
    make_job(tmp_path, control={"CP1": CONTROL["CP1"]}, design=design, toml=toml)
    ran = setout("run", tmp_path, "--json")
    assert not refusals(ran), ran.json["problems"]
    files = check_files(tmp_path)
    assert list(readers.loc_pairs(files["loc"])) == ["CP1", *(f"VIRTUAL{n}" for n in range(2, 6))]
    assert set(readings(tmp_path)) == {"Test position", "CP1"}


def test_an_affine_fit_is_refused_but_for_the_pipeline(setout, tmp_path):
    stretched = {name: (1000 + (n - 1000) * 1.0002, e, h) for name, (n, e, h) in CONTROL.items()}
    make_job(tmp_path, truth=stretched, toml=f'[calibration]\nmethod = "affine"\n{FORMATS}')
    ran = setout("run", tmp_path, "--json")
    assert ran.code == 1
    check_files(tmp_path, {"proj"})
    assert len(refusals(ran)) == 4
    assert all(re.search(r"by [\d.]+ mm in plan.*affine", text) for text in refusals(ran).values())
    assert (tmp_path / "out/stakeout/points-csv.csv").exists()


@pytest.mark.parametrize(("bend", "expected"), [(0, EVERY), (6000, {"prj", "proj"})])
def test_a_geoid_is_taken_up_only_where_it_is_flat(setout, tmp_path, bend, expected):
    toml = f'[site]\ngeoid = "my geoid.gtx"\n{FORMATS}'
    make_job(tmp_path, toml=toml, noise=0)
    north, east = np.mgrid[-20:21, -20:21] * 0.0005
    separation = 30 + 2 * north - east + bend * north**2
    header = struct.pack(
        ">4d2i", Site().latitude - 0.01, Site().longitude - 0.01, 5e-4, 5e-4, 41, 41
    )
    (tmp_path / "my geoid.gtx").write_bytes(header + separation.astype(">f4").tobytes())
    ran = setout("run", tmp_path, "--json")
    # A path stands in for the copy that a user would put in PROJ's data folder.
    pipeline = tmp_path / "out/stakeout/calibration.proj"
    pipeline.write_text(
        pipeline.read_text(encoding="utf-8").replace(
            '"my geoid', f'"{tmp_path.as_posix()}/my geoid'
        )
    )
    check_files(tmp_path, expected)
    assert "my geoid.gtx" in ran.problem("calibration_needs")["message"]
    assert len(refusals(ran)) == len(EVERY - expected)
    assert all("in height" in text and "my geoid.gtx" in text for text in refusals(ran).values())


def on_utm(points):
    to_grid = Transformer.from_crs("EPSG:4326", "EPSG:32635")
    return {
        name: (*to_grid.transform(*Site().geodetic(point)[:2])[::-1], point[2])
        for name, point in points.items()
    }


def test_a_job_in_a_map_grid(setout, tmp_path):
    toml = f'[site]\ncrs = "EPSG:32635"\ncoordinates = "grid"\n{FORMATS}'
    make_job(tmp_path, control=on_utm(CONTROL), truth=CONTROL, design=on_utm(AXES), toml=toml)
    ran = setout("run", tmp_path, "--json", "--strict")
    assert ran.code == 0
    check_files(tmp_path)
    assert ran.problem("calibration_for_site")["severity"] == "info"


def test_points_in_the_grid_do_not_go_with_a_site_calibration(setout, tmp_path):
    make_job(tmp_path, toml=f'[site]\ncrs = "EPSG:32635"\n{FORMATS}coordinates = "grid"')
    ran = setout("run", tmp_path, "--json")
    check_files(tmp_path)
    assert ran.problem("calibration_for_site")["severity"] == "warning"


def test_none_is_written_without_gnss(setout, demo):
    for path in (demo / "field").glob("2025-05-1[23].rw5"):
        path.unlink()
    ran = setout("run", demo, "--json")
    assert ran.problem("calibration_not_written")["severity"] == "error"
    assert not issued(demo)
    assert (demo / "out/stakeout/site.csv").exists()


def test_a_grid_with_its_own_geoid_and_no_control(setout, tmp_path):
    grid = tmp_path / "tilted.gtx"
    north, east = np.mgrid[:4, :4] * 0.1
    header = struct.pack(">4d2i", 48.8, 24.6, 0.1, 0.1, 4, 4)
    grid.write_bytes(header + (30 + 2 * north - east).astype(">f4").tobytes())
    crs = f'+proj=utm +zone=35 +datum=WGS84 +geoidgrids="{grid.as_posix()}" +vunits=m'
    job = tmp_path / "job"
    toml = f"[site]\ncrs = '{crs}'\ncoordinates = 'grid'\n{FORMATS}"
    make_job(job, control={}, truth=CONTROL, design=on_utm(AXES), toml=toml)
    ran = setout("run", job, "--json")
    assert ran.code == 0, ran.json["problems"]
    pipeline = job / "out/stakeout/calibration.proj"
    pipeline.write_text(
        pipeline.read_text(encoding="utf-8").replace("=tilted.gtx", f'="{grid.as_posix()}"')
    )
    files = check_files(job)
    assert list(readers.dc_pairs(files["dc"])) == [f"VIRTUAL{n}" for n in range(1, 5)]
    assert set(readings(job)) == {"Test position"}


def test_a_job_in_plan_only_says_so_on_its_card(setout, tmp_path):
    make_job(tmp_path, toml=f'[calibration]\nheights = "none"\n{FORMATS}')
    assert not refusals(setout("run", tmp_path, "--json"))
    assert set(issued(tmp_path)) == EVERY
    assert "No heights" in card(tmp_path)
    assert [len(place) for place in readings(tmp_path).values()] == [2] * 4


def test_virtual_pairs_are_no_control_for_a_second_job(setout, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    toml = '[calibration]\nrotation = 32.5\n[stakeout]\nformats = ["dc"]'
    make_job(first, control={"CP1": CONTROL["CP1"]}, toml=toml)
    setout("run", first)
    second.mkdir()
    for path in (first / "out/stakeout/calibration.dc", first / "design.csv"):
        shutil.copy(path, second)
    assert setout("run", second).code == 0
    assert set(by_name(second / "out/stakeout/points-csv.csv")) == {*AXES, "CP1"}
