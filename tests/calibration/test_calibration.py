"""Whole jobs on simulated sites, against the simulation's truth."""

import math
from itertools import combinations

import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.site import Site, write_points
from tests.support import MM, by_name, make_job, numbers, rows

GEOCENTRIC = Transformer.from_crs(4979, 4978)


def shifted(by, *names):
    return {name: moved(point, by) if name in names else point for name, point in CONTROL.items()}


def first(count, points=CONTROL):
    return dict(list(points.items())[:count])


def assert_withheld(ran, folder, code):
    assert ran.code == 1
    assert ran.problem(code)["severity"] == "error"
    assert not (folder / "out" / "stakeout").exists()


@pytest.mark.parametrize(
    "site",
    [
        Site(48.9, 24.7, 283, 32),
        Site(45.3, -66.1, -20, 181),
        Site(-16.5, -68.1, 3600, 275),
        Site(-33.9, 151.2, 60, 90),
        Site(-16.8, 179.9999, 10, 0),
        Site(78.2, 15.6, 1500, 359),
    ],
)
def test_stake_out_is_true_around_the_globe(setout, tmp_path, site):
    make_job(tmp_path, site=site)
    assert setout("run", tmp_path, "--strict").code == 0
    staked = {
        name: numbers(row, "x", "y", "z")
        for name, row in by_name(tmp_path / "out/stakeout/gnss.csv").items()
    }
    assert staked.keys() == AXES.keys()
    for name, point in AXES.items():
        assert math.dist(staked[name], GEOCENTRIC.transform(*site.geodetic(point))) < 5 * MM
    for a, b in combinations(AXES, 2):
        assert math.dist(staked[a], staked[b]) == approx(math.dist(AXES[a], AXES[b]), abs=0.3 * MM)


def test_marks_on_one_plumb_line_share_north_and_east(setout, tmp_path):
    log = make_job(tmp_path, noise=0)
    log.shoot("foot", (1400, 2400, 250))
    log.shoot("top", (1400, 2400, 350))
    log.write(tmp_path / "day.rw5")
    setout("run", tmp_path)
    points = by_name(tmp_path / "out/points.csv")
    assert numbers(points["top"]) - numbers(points["foot"]) == approx([0, 0, 100], abs=0.11 * MM)


def test_plan_and_height_blunders_are_separate(setout, tmp_path):
    truth = shifted((0.06, 0, 0), "CP2") | {"CP5": moved(CONTROL["CP5"], (0, 0, 0.2))}
    make_job(tmp_path, truth=truth)
    ran = setout("run", tmp_path, "--json")
    calibration = ran.json["calibration"]
    assert (ran.code, calibration["rejected"], calibration["heights"]["rejected"]) == (
        0,
        ["CP2"],
        ["CP5"],
    )
    assert (ran.problem("control_rejected")["file"], ran.problem("control_rejected")["line"]) == (
        "control.csv",
        3,
    )
    assert setout("run", tmp_path, "--strict").code == 1


def test_an_inclined_plane_takes_up_a_sloping_geoid(setout, tmp_path):
    truth = {name: (n, e, h + 2e-4 * (n - 1000)) for name, (n, e, h) in CONTROL.items()}
    make_job(tmp_path, truth=truth, noise=0, toml='[calibration]\nheights = "plane"')
    heights = setout("run", tmp_path, "--json").json["calibration"]["heights"]
    assert (heights["slope_north"], heights["slope_east"]) == approx((-2e-4, 0), abs=1e-6)
    assert float(by_name(tmp_path / "out/stakeout/gnss.csv")["A1"]["ellipsoid_height"]) == approx(
        283.6 - 18 * 2e-4, abs=0.1 * MM
    )


def test_a_failed_calibration_removes_earlier_stake_out_files(setout, tmp_path):
    make_job(tmp_path)
    assert setout("run", tmp_path).code == 0
    make_job(tmp_path, truth=shifted((0.3, 0.1, 0), "CP1", "CP2", "CP3"))
    assert_withheld(setout("run", tmp_path, "--json"), tmp_path, "ambiguous_control")
    assert by_name(tmp_path / "out/points.csv")["CP1"]["north"] == ""


def exchanged(points, a, b):
    return points | {a: points[b], b: points[a]}


@pytest.mark.parametrize(
    ("control", "truth", "toml", "code"),
    [
        ({k: (e, n, h) for k, (n, e, h) in CONTROL.items()}, CONTROL, "", "axes_swapped"),
        (
            {k: (e, n, h) for k, (n, e, h) in CONTROL.items()},
            CONTROL,
            'method = "affine"',
            "axes_swapped",
        ),
        (
            {k: tuple(np.divide(p, 0.3048)) for k, p in CONTROL.items()},
            CONTROL,
            "",
            "feet_for_metres",
        ),
        (
            {k: tuple(np.divide(p, 0.3048)) for k, p in CONTROL.items()},
            CONTROL,
            'method = "helmert"',
            "feet_for_metres",
        ),
        (
            {k: (n, e, h / 0.3048) for k, (n, e, h) in CONTROL.items()},
            CONTROL,
            "",
            "feet_for_metres",
        ),
        (
            {k: tuple(np.multiply(p, 1.0006)) for k, p in CONTROL.items()},
            CONTROL,
            "",
            "scale_mismatch",
        ),
        (exchanged(first(4), "CP1", "CP2"), first(4), "", "names_exchanged"),
        (first(1), first(1), "", "too_little_control"),
        (first(3), first(3, shifted((0.2, 0.2, 0), "CP3")), "", "inconsistent_control"),
        (first(2), first(2, shifted((0.2, 0, 0), "CP2")), "", "inconsistent_control"),
        (CONTROL, CONTROL, "tolerance = 0.001", "tolerance"),
        (CONTROL, CONTROL, "length_tolerance = 0.001", "length_check"),
        (CONTROL, shifted((0.2, 0, 0), "CP2"), "keep_outliers = true", "tolerance"),
    ],
)
def test_slips_are_named_and_withhold_the_files(setout, tmp_path, control, truth, toml, code):
    make_job(tmp_path, control=control, truth=truth, toml=f"[calibration]\n{toml}")
    assert_withheld(setout("run", tmp_path, "--json"), tmp_path, code)


LINE = {f"L{n}": (900.0 + 50 * n, 2000 + 0.3 * (n % 2), 250.0) for n in range(5)}


@pytest.mark.parametrize(
    ("job", "code"),
    [
        ({"control": exchanged(CONTROL, "CP1", "CP4"), "truth": CONTROL}, "names_exchanged"),
        ({"control": LINE}, "control_collinear"),
        ({"control": first(2)}, "weak_control"),
        ({"design": {"far": (1330, 2000, 250)}}, "design_outside_control"),
        (
            {
                "truth": {
                    name.lower().replace("cp", "ср "): point for name, point in CONTROL.items()
                }
            },
            "names_paired",
        ),
    ],
)
def test_weaknesses_warn(setout, tmp_path, job, code):
    make_job(tmp_path, **job)
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.problem(code)["severity"]) == (0, "warning")


def test_a_design_in_another_system_is_withheld(setout, tmp_path):
    make_job(tmp_path, design={"A": (5424202, 5331275, 250)})
    assert_withheld(setout("run", tmp_path, "--json"), tmp_path, "design_outside_control")


def write_xy(path, points, east_first):
    lines = [
        f"{k};{e if east_first else n};{n if east_first else e};{h}"
        for k, (n, e, h) in points.items()
    ]
    path.write_text("\n".join(["Назва;X;Y;H", *lines, ""]).replace(".", ","), encoding="cp1251")


@pytest.mark.parametrize("control_east_first", [False, True])
@pytest.mark.parametrize("design_east_first", [False, True])
def test_x_and_y_are_settled_from_the_data(setout, tmp_path, control_east_first, design_east_first):
    site = Site(centre=(1000, 52000, 250))
    control, design = (
        {k: moved(p, (0, 50000, 0)) for k, p in points.items()} for points in (CONTROL, AXES)
    )
    make_job(tmp_path, site=site, control=control)
    write_xy(tmp_path / "control.csv", control, control_east_first)
    write_xy(tmp_path / "design.csv", design, design_east_first)
    assert setout("run", tmp_path, "--strict").code == 0
    assert numbers(by_name(tmp_path / "out/stakeout/site.csv")["B2"]) == approx(design["B2"])


def test_x_and_y_that_two_points_cannot_settle_need_the_setting(setout, tmp_path):
    make_job(tmp_path, control=first(2))
    write_xy(tmp_path / "control.csv", first(2), east_first=True)
    assert_withheld(setout("run", tmp_path, "--json"), tmp_path, "axis_order")
    (tmp_path / "job.toml").write_text('[input]\naxis_order = "east-north"')
    assert setout("run", tmp_path).code == 0
    assert numbers(by_name(tmp_path / "out/points.csv")["CP1"]) == approx(
        CONTROL["CP1"], abs=5 * MM
    )


@pytest.mark.parametrize("with_control", [False, True])
def test_a_design_in_a_map_grid(setout, tmp_path, with_control):
    site, utm = Site(), Transformer.from_crs(4326, 32635)

    def on_grid(points):
        return {k: (*utm.transform(*site.geodetic(p)[:2])[::-1], p[2]) for k, p in points.items()}

    toml = '[site]\ncrs = "EPSG:32635"\ncoordinates = "grid"'
    make_job(
        tmp_path,
        control=on_grid(CONTROL) if with_control else None,
        truth=CONTROL,
        design=on_grid(AXES),
        toml=toml,
        noise=0,
    )
    assert setout("run", tmp_path).code == 0
    row = by_name(tmp_path / "out/stakeout/gnss.csv")["C3"]
    assert numbers(row, "latitude", "longitude") == approx(site.geodetic(AXES["C3"])[:2], abs=2e-9)
    assert (row["ellipsoid_height"] != "") == with_control


def test_baselines_and_angles(setout, tmp_path):
    toml = '[measure]\nlines = [["A1", "D5"]]\nangles = [["A1", "D1", "A6"]]\ntolerance = 0.005'
    pegs = {name: AXES[name] for name in ("A1", "D1", "A6")} | {
        "D5": moved(AXES["D5"], (0.006, 0.008, 1))
    }
    make_job(tmp_path, truth=CONTROL | pegs, noise=0, toml=toml)
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, "A1-D5" in ran.problem("line_tolerance")["message"]) == (1, True)
    lines = rows(tmp_path / "out/baselines.csv")
    assert len(lines) == 15 + 1
    found = numbers(
        lines[-1], "horizontal", "slope", "azimuth", "height_difference", "delta_horizontal"
    )
    assert found == approx([60.01, math.hypot(60.01, 1), 53.1301, 1, 0.01], abs=0.15 * MM)
    assert float(lines[-1]["sd_horizontal"]) == approx(0.007, abs=0.1 * MM)
    corner = rows(tmp_path / "out/angles.csv")[-1]
    sd = 0.007 / math.sqrt(2) * math.sqrt(2 / 36**2 + 2 / 60**2)
    assert numbers(corner, "angle", "design_angle", "sd_angle") == approx(
        [90, 90, math.degrees(sd)], abs=1e-5
    )


def test_fit_finds_geocentric_lists_and_their_blunder(setout, tmp_path):
    rng = np.random.default_rng(2)
    source = np.column_stack(
        GEOCENTRIC.transform(*rng.uniform((48, 24, 0), (48.3, 24.4, 900), (7, 3)).T)
    )
    target = source * (1 + 3e-6) + [24, -121, -76]
    target[4] += 0.1
    for name, points in (("a.csv", source), ("b.csv", target)):
        write_points(tmp_path / name, {f"P{n}": point for n, point in enumerate(points)})
        (tmp_path / name).write_text(
            (tmp_path / name).read_text().replace("north,east,height", "X,Y,Z")
        )
    found = setout("fit", tmp_path / "a.csv", tmp_path / "b.csv", "--json").json
    assert (found["method"], found["rejected"]) == ("seven", ["P4"])
    assert found["scale"] == approx(1 + 3e-6, abs=1e-8)
    assert "rejected" in setout("fit", tmp_path / "a.csv", tmp_path / "b.csv").out
