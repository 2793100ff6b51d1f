"""Long simulated sights in mountains, at the edge of a zone, against geocentric truth."""

import math
import re

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.earth import GridSite
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import write_points
from fixtures.simulator.total_station import rw5_text
from tests.support import MM, by_name, numbers, rows

# Each grid, and a place near its edge.
GRIDS = {
    "UTM": ("EPSG:32632", 5_150_000, 730_000),
    "UTM south": ("EPSG:32719", 8_200_000, 190_000),
    "Krassovsky": ("EPSG:5562", 5_350_000, 4_720_000),
    "Lambert, in feet": ("EPSG:2232", 600_000, 760_000),
    "Cassini": ("EPSG:3068", 20_000, 150_000),
}
SHAPE = {
    "A": (0, 0, 1800),
    "B": (1900, 500, 2450),
    "C": (300, 2100, 1500),
    "T": (-1700, 900, 2300),
    "F": (900, -1600, 2700),
    "P": (-2600, 2500, 1650),
    "Q": (-700, -2500, 2100),
}
CONTROL = ("A", "B", "C")


def simulated(grid):
    crs, north, east = GRIDS[grid]
    site = GridSite(crs, (north, east, 1800))
    points = {name: (north + n, east + e, height) for name, (n, e, height) in SHAPE.items()}
    setups = [
        site.station("A", points, "B C T", "B"),
        site.station("T", points, "A C P", "A"),
        site.station("F", points, "A B C Q"),
    ]
    return site, points, setups


def worst_miss(found, points):
    return max(np.abs(numbers(found[name]) - points[name]).max() for name in "TFPQ")


def write_job(folder, grid, settings=""):
    site, points, setups = simulated(grid)
    write_points(folder / "control.csv", {name: points[name] for name in CONTROL})
    (folder / "day.rw5").write_text(rw5_text(*setups))
    (folder / "job.toml").write_text(
        f'[site]\ncrs = "{site.crs}"\ncoordinates = "grid"\n{settings}'
    )
    return site, points


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    "settings", ["", "[adjustment]\nenabled = false"], ids=["adjusted", "placed"]
)
def test_a_job(setout, tmp_path, grid, settings):
    _, points = write_job(tmp_path, grid, settings)
    assert setout("run", tmp_path, "--json").json["status"] == "ok"
    assert worst_miss(by_name(tmp_path / "out/points.csv"), points) < 0.5 * MM


@pytest.mark.parametrize("grid", GRIDS)
def test_adjust_on_the_field_file(setout, tmp_path, grid):
    site, points = write_job(tmp_path, grid)
    ran = setout(
        "adjust",
        tmp_path / "day.rw5",
        "--control",
        tmp_path / "control.csv",
        "--crs",
        site.crs,
        "--json",
    )
    assert worst_miss({point["name"]: point for point in ran.json["points"]}, points) < 0.5 * MM


def typed(folder, grid, lower_by=0.0):
    """Both faces of each sight, with 12" of collimation and 9" of index error."""
    site, points, setups = simulated(grid)
    lines = ["kind,name,from,to,value,hi,ht,north,east,height"]
    lines += [
        f"fixed,{name},,,,,,{n},{e},{h - lower_by}"
        for name in CONTROL
        for n, e, h in [points[name]]
    ]
    for setup in setups:
        for shot in setup.shots:
            heights = f"{setup.instrument_height},{shot.target_height}"
            ends = f",,{setup.name},{shot.target}"
            for direction, zenith in (
                (shot.direction + 12 / 3600, shot.zenith + 9 / 3600),
                ((shot.direction + 180 - 12 / 3600) % 360, 360 - shot.zenith + 9 / 3600),
            ):
                lines.append(f"direction{ends},{direction:.8f}°")
                lines.append(f"zenith{ends},{zenith:.8f}°,{heights}")
                lines.append(f"slope_distance{ends},{shot.slope:.5f},{heights}")
    (folder / "net.csv").write_text("\n".join([*lines, ""]), encoding="utf-8")
    return site, points


@pytest.mark.parametrize("grid", GRIDS)
def test_adjust_on_a_typed_table_in_both_faces(setout, tmp_path, grid):
    site, points = typed(tmp_path, grid)
    ran = setout("adjust", tmp_path / "net.csv", "--crs", site.crs, "--reject", "--json")
    assert (ran.json["status"], ran.json["rejected"]) == ("ok", [])
    assert worst_miss({point["name"]: point for point in ran.json["points"]}, points) < 0.2 * MM


def test_heights_above_the_geoid_need_its_height(setout, tmp_path):
    site, points = typed(tmp_path, "UTM", lower_by=50)

    def miss(*options):
        found = setout("adjust", tmp_path / "net.csv", "--crs", site.crs, *options, "--json").json
        (place,) = ((p["north"], p["east"]) for p in found["points"] if p["name"] == "P")
        return math.dist(place, points["P"][:2])

    assert miss("--geoid-height", 50) < 0.2 * MM and miss() > 10 * MM


def test_a_network_written_for_gama_is_reduced_to_its_plane(setout, tmp_path):
    site, points = typed(tmp_path, "UTM")
    setout("adjust", tmp_path / "net.csv", "--crs", site.crs, "--gama", tmp_path / "net.gkf")
    found = setout("adjust", tmp_path / "net.gkf", "--json").json["points"]
    assert worst_miss({point["name"]: point for point in found}, points) < 0.2 * MM
    assert setout("adjust", tmp_path / "net.gkf", "--crs", site.crs).code == 2


def test_without_the_grid_its_scale_is_named_and_no_distance_is_blamed(setout, tmp_path):
    site = GridSite("EPSG:32635", (5_400_000, 500_000, 320))
    points = {
        name: (5_400_000 + n / 5, 500_000 + e / 5, 300 + h / 100)
        for name, (n, e, h) in SHAPE.items()
    }
    write_points(tmp_path / "control.csv", {name: points[name] for name in CONTROL})
    (tmp_path / "day.rw5").write_text(
        rw5_text(site.station("A", points, "B C T", "B"), site.station("T", points, "A B C", "A"))
    )
    command = (
        "adjust",
        tmp_path / "day.rw5",
        "--control",
        tmp_path / "control.csv",
        "--reject",
        "--json",
    )
    ran = setout(*command)
    # The projection's 400 ppm, and 50 ppm for 320 m of height.
    assert (ran.code, ran.json["rejected"]) == (1, [])
    assert re.search("45[01] ppm too long", ran.problem("common_scale")["message"])
    assert setout(*command, "--scale", 0.99955).json["status"] == "ok"

    write_points(tmp_path / "design.csv", {"P": points["P"]})
    ran = setout("run", tmp_path, "--json")
    assert ran.json["stakeout"]["verdict"] == "withheld"
    assert re.search("45[01] ppm too long", ran.problem("common_scale")["message"])


def test_gnss_gives_the_scale_its_ellipsoidal_heights(setout, tmp_path):
    site, points = write_job(tmp_path, "UTM")
    above_geoid = {name: (n, e, height - 50) for name, (n, e, height) in points.items()}
    write_points(tmp_path / "control.csv", {name: above_geoid[name] for name in CONTROL})
    log = Rw5Log(site, seed=1, noise=0)
    for name in CONTROL:
        log.shoot(name, points[name])
    log.write(tmp_path / "gnss.rw5")
    assert setout("run", tmp_path).code == 0
    assert worst_miss(by_name(tmp_path / "out/points.csv"), above_geoid) < 0.5 * MM


def test_every_length_on_a_grid_jobs_sheets_is_on_the_ground(setout, tmp_path):
    stations = (
        '[[stakeout.station]]\nname = "A"\nbacksight = "B"\n'
        '[[stakeout.station]]\nname = "C"\nbacksight = "A"\n'
    )
    site, points = write_job(tmp_path, "UTM", stations + '[[base_line]]\nstart = "A"\nend = "C"')
    points["D"] = (points["A"][0] - 1200, points["A"][1] + 800, 2200)
    write_points(tmp_path / "design.csv", {"D": points["D"]})
    setout("run", tmp_path)
    sheets = {path.stem: rows(path)[0] for path in (tmp_path / "out/sheets").glob("*.csv")}
    from_a, from_c = (site.ground_length(points[name], points["D"]) for name in "AC")
    on_grid = math.hypot(1200, 800)
    assert abs(from_a - on_grid) > 50 * MM

    polar = sheets["polar"]
    assert numbers(polar, "distance", "grid_distance") == approx([from_a, on_grid], abs=0.2 * MM)
    assert float(polar["scale_factor"]) == approx(on_grid / from_a, abs=1e-7)
    back, fore = site.station("A", points, "B D").shots
    assert float(polar["angle"]) == approx((fore.direction - back.direction) % 360, abs=0.02 / 3600)
    for sheet, keys in (
        ("base_line", ("chainage", "offset")),
        ("rectangular", ("delta_north", "delta_east")),
    ):
        assert math.hypot(*numbers(sheets[sheet], *keys)) == approx(from_a, abs=0.2 * MM)
    ranges = numbers(sheets["distance_intersection"], "first_distance", "second_distance")
    assert ranges == approx([from_a, from_c], abs=0.2 * MM)


def test_a_curves_chords_are_on_the_ground(setout, tmp_path):
    _, north, east = GRIDS["UTM"]
    route = [[north, east], [north + 300, east, 200], [north + 300, east + 300]]
    site, _ = write_job(
        tmp_path, "UTM", f'[[alignment]]\nname = "R"\npoints = {route}\ninterval = 100'
    )
    setout("run", tmp_path)
    design = by_name(tmp_path / "out/stakeout/site.csv")
    first, second, *_ = rows(tmp_path / "out/sheets/curves.csv")
    # A point with no height of its own is taken at the control's median.
    ends = [(*numbers(design[row["name"]], "north", "east"), 1800) for row in (first, second)]
    assert float(second["chord"]) == approx(site.ground_length(*ends), abs=0.3 * MM)
    assert float(second["grid_chord"]) == approx(math.dist(*ends), abs=0.3 * MM)
