"""Reduction of setups and streams, against a simulation's known answer."""

import math

import pytest
from pyproj import Transformer
from pytest import approx

from fixtures.simulator import formats
from fixtures.simulator.demo import AXES, CONTROL, SITE, moved
from fixtures.simulator.site import write_points
from fixtures.simulator.total_station import Station, rw5_text
from tests.support import MM, by_name, make_job, numbers, rows

FREE = (990.0, 1950.0, 249.5)
PEG = (1020.0, 2030.0, 251.0)


def station(name, place, targets, backsight="", **options):
    setup = Station(name, place, zero=77.7, backsight=backsight, **options)
    setup.shoot_both_faces(targets)
    return setup


def control(*names):
    return {name: CONTROL[name] for name in names}


@pytest.fixture
def run(setout, tmp_path):
    write_points(tmp_path / "control.csv", CONTROL)

    def run(*stations, toml=None, with_coordinates=False):
        (tmp_path / "ts.rw5").write_text(rw5_text(*stations, with_coordinates=with_coordinates))
        if toml is not None:
            (tmp_path / "job.toml").write_text(toml)
        return setout("run", tmp_path, "--json"), by_name(tmp_path / "out/points.csv")

    return run


def test_two_faces_cancel_collimation_and_report_it(run, tmp_path):
    ran, points = run(
        station("CP1", CONTROL["CP1"], control("CP2") | {"P": PEG}, "CP2", collimation=45)
    )
    assert numbers(points["P"]) == approx(PEG, abs=0.2 * MM)
    assert '45"' in ran.problem("collimation")["message"]


def test_curvature_and_refraction_on_a_long_sight(run):
    far = (1900.0, 2400.0, 300.0)
    assert numbers(
        run(station("CP1", CONTROL["CP1"], control("CP2") | {"P": far}, "CP2"))[1]["P"]
    ) == approx(far, abs=0.3 * MM)


def test_sets_on_a_shifted_circle_are_one_mean(run):
    setup = station("CP1", CONTROL["CP1"], control("CP2") | {"P": PEG}, "CP2")
    setup.zero += 60
    setup.shoot_both_faces(control("CP2") | {"P": PEG})
    ran, points = run(setup)
    assert (ran.json["status"], points["P"]["records"]) == ("ok", "4")
    assert numbers(points["P"]) == approx(PEG, abs=0.2 * MM)


@pytest.mark.parametrize("targets", [("CP1", "CP2"), ("CP1", "CP3", "CP5", "CP6")])
def test_a_free_station(run, targets):
    ran, points = run(station("F", FREE, control(*targets) | {"P": PEG}))
    assert ran.json["status"] == "ok"
    assert [*numbers(points["F"]), *numbers(points["P"])] == approx([*FREE, *PEG], abs=0.2 * MM)


def test_a_moved_target_is_left_out_of_a_resection(run):
    targets = control("CP1", "CP2", "CP5", "CP6") | {"CP3": moved(CONTROL["CP3"], (0.08, 0, 0))}
    ran, points = run(station("F", FREE, targets))
    assert "CP3" in ran.problem("backsight_rejected")["message"]
    assert numbers(points["F"]) == approx(FREE, abs=0.2 * MM)


def test_weak_geometry_warns(run, tmp_path):
    close = {"A": (1100.0, 2000.0, 250.0), "B": (1100.0, 2006.0, 250.0)}
    write_points(tmp_path / "control.csv", close)
    assert "weak_resection" in run(station("F", FREE, close))[0].codes


@pytest.mark.parametrize(("by", "code"), [(0.04, "backsight_check"), (3.0, "setup_unplaced")])
def test_the_backsight_check(run, by, code):
    ran, points = run(
        station("CP1", CONTROL["CP1"], {"CP2": moved(CONTROL["CP2"], (by, 0, 0)), "P": PEG}, "CP2")
    )
    assert code in ran.codes and ("P" in points) == (code == "backsight_check")


def test_a_setup_tied_to_nothing_gets_no_invented_origin(run, tmp_path):
    ran, points = run(
        station("X", (1000, 2000, 250), {"Y": FREE, "P": PEG}, "Y"), with_coordinates=True
    )
    assert (ran.problem("setup_unplaced")["line"], points) == (4, {})
    assert {row["name"] for row in rows(tmp_path / "out/rejected.csv")} >= {"P"}


def test_setups_resolve_across_files_in_any_order(run, tmp_path):
    (tmp_path / "a.rw5").write_text(
        rw5_text(station("T", FREE, control("CP1") | {"P": PEG}, "CP1"))
    )
    _, points = run(station("CP1", CONTROL["CP1"], control("CP2") | {"T": FREE}, "CP2"))
    assert numbers(points["P"]) == approx(PEG, abs=0.3 * MM)


def traverse(blunder=0.0):
    route = control("CP2", "CP1") | {"T1": FREE, "T2": PEG} | control("CP4", "CP3")
    names = list(route)
    setups = []
    for back, at, fore in zip(names, names[1:], names[2:], strict=False):
        setups.append(station(at, route[at], {back: route[back]}, back))
        setups[-1].zero -= blunder / 3600 * (at == "T1")
        setups[-1].shoot_both_faces({fore: route[fore]})
    return setups


def test_a_traverse_closes_against_its_class(run):
    (result,) = run(*traverse(15))[0].json["total_station"]["traverses"]
    assert (result["stations"], result["meets"], result["passed"]) == (
        ["CP1", "T1", "T2", "CP4"],
        "rank-1",
        True,
    )
    assert (result["angular_misclosure"] * 3600, result["angular_limit"] * 3600) == approx(
        (15, 40), abs=0.1
    )
    ran, _ = run(*traverse(15), toml='[total_station]\ntraverse_class = "class-4"')
    assert ran.code == 1 and "traverse_misclosure" in ran.codes


def test_distances_are_scaled_in_a_map_grid(run, tmp_path):
    utm = Transformer.from_crs(4326, 32635)

    def on_grid(point):
        return (*utm.transform(*SITE.geodetic(point)[:2])[::-1], point[2] + 33)

    write_points(
        tmp_path / "control.csv", {name: on_grid(point) for name, point in CONTROL.items()}
    )
    _, points = run(
        station("CP1", CONTROL["CP1"], control("CP2") | {"P": PEG}, "CP2"),
        toml='[site]\ncrs = "EPSG:32635"\ncoordinates = "grid"',
    )
    assert numbers(points["P"]) == approx(on_grid(PEG), abs=0.4 * MM)


def test_total_station_against_gnss(run, tmp_path):
    make_job(tmp_path, truth=CONTROL | {"G": PEG}, noise=0)
    ran, _ = run(
        station(
            "CP1",
            CONTROL["CP1"],
            control("CP2", "CP3") | {"G": moved(PEG, (0.02, 0.027, 0))},
            "CP2",
        )
    )
    table = rows(tmp_path / "out/comparisons.csv")
    assert [(row["to"], row["passed"]) for row in table if not row["at"]] == [
        ("CP2", "yes"),
        ("CP3", "yes"),
        ("G", "no"),
    ]
    assert [row["passed"] for row in table if row["at"]] == ["yes", "yes"]
    assert ran.json["total_station"]["line_rms"] == approx(
        math.hypot(0.02, 0.027) / math.sqrt(3), abs=0.2 * MM
    )
    assert "CP1-G" in ran.problem("gnss_disagrees")["message"]


LINES = '[[base_line]]\nstart = "A1"\nend = "A6"\n[[base_line]]\nstart = "D1"\nend = "D6"\n'


def test_a_base_line_holds_its_start_and_checks_its_length(run, tmp_path):
    ends = {"A1": AXES["A1"], "A6": moved(AXES["A6"], (0, 0.008, 0))}
    make_job(tmp_path, truth=CONTROL | ends, noise=0)
    ran, points = run(station("F", FREE, ends | {"P": PEG}), toml=LINES)
    (row,) = rows(tmp_path / "out/stations.csv")
    assert numbers(points["P"]) == approx(PEG, abs=0.2 * MM)
    assert numbers(row, "chainage", "offset") == approx([-20, -8], abs=0.2 * MM)
    ran, _ = run(station("F", FREE, ends | {"A6": moved(AXES["A6"], (0, -0.02, 0))}))
    assert ran.code == 1 and "base_line_length" in ran.codes


def test_mixed_base_lines_warn_unless_they_serve_different_structures(run, tmp_path):
    make_job(tmp_path)
    setups = [
        station(f"F{row}", FREE, {f"{row}{n}": AXES[f"{row}{n}"] for n in (1, 6)}) for row in "AD"
    ]
    assert "base_lines_mixed" in run(*setups, toml=LINES)[0].codes
    assert "base_lines_mixed" not in run(*setups, toml=LINES + 'structure = "annex"')[0].codes


@pytest.mark.parametrize("name", formats.STREAMS)
def test_streams_are_averaged_by_standing_still_or_by_window(setout, tmp_path, name):
    walk = (
        [PEG] * 20
        + [moved(PEG, (step, 0, 0)) for step in range(1, 9)]
        + [moved(PEG, (9, 0, 0))] * 15
    )
    walk[7] = moved(PEG, (0, 0.2, 0))
    make_job(tmp_path, noise=0)
    (tmp_path / "walk.log").write_text(
        formats.STREAMS[name]([(t, SITE.geodetic(p)) for t, p in enumerate(walk)])
    )
    setout("run", tmp_path)
    points = by_name(tmp_path / "out/points.csv")
    assert numbers(points["walk-2"], "north", "east") == approx([1029, 2030], abs=0.2 * MM)
    assert (points["walk-1"]["records"], points["walk-1"]["height"] == "") == (
        "19",
        name != "positions",
    )
    assert [row["check"] for row in rows(tmp_path / "out/rejected.csv")] == [
        "stray",
        *["moving"] * 8,
    ]
    (tmp_path / "job.toml").write_text(
        '[[window]]\nname = "P"\nstart = 10:00:10\nend = 10:00:14\n[[pole]]\nname = "P"\nheight = '
        "2.0"
    )
    setout("run", tmp_path)
    point = by_name(tmp_path / "out/points.csv")["P"]
    assert (point["records"], numbers(point)) == ("5", approx(moved(PEG, (0, 0, -2)), abs=0.2 * MM))


def test_convert_writes_a_files_reduced_points(setout, tmp_path):
    (tmp_path / "log").write_text(formats.sample("gts6", 3))
    assert setout("convert", tmp_path / "log", "--to", "csv").code == 1
    ran = setout(
        "convert",
        tmp_path / "log",
        "--to",
        "csv",
        "--first-station",
        *formats.STATION,
        "--out",
        tmp_path / "a.csv",
    )
    assert ran.code == 0
    assert numbers(by_name(tmp_path / "a.csv")["102"]) == approx(formats.targets(3)["102"], abs=MM)


def test_a_traverse_closes_against_a_site_networks_class(run):
    ran, _ = run(*traverse(15), toml='[total_station]\ntraverse_class = "site-3"')
    (result,) = ran.json["total_station"]["traverses"]
    # Twice 10" for each of four angles, and twice 1:5,000.
    assert (result["angular_limit"] * 3600, result["relative_limit"]) == approx((40, 2500))
    assert (result["passed"], result["meets"]) == (True, "site-2")
