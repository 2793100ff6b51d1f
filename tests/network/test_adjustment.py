import math
import re

import numpy as np
import pandas as pd
import pytest

from fixtures.simulator.demo import CONTROL
from fixtures.simulator.networks import grid_points, grid_xml, level_grid
from fixtures.simulator.site import write_points
from parsers.networks import gama
from parsers.source import Source
from pipeline.network import matrices
from pipeline.network.adjustment import adjust
from pipeline.network.levelling import detectable_interval, level
from schemas.norms import LevellingClass
from schemas.tables import LEVELS
from tests.support import FIXTURES, MM, by_name, published, rows

CASES = published("networks")
TRUTH = {
    "A": (0, 0),
    "B": (30, 400),
    "C": (350, 380),
    "D": (330, -40),
    "E": (170, 190),
    "F": (620, 150),
    "G": (700, 480),
}


def bearing(start, end):
    north, east = np.subtract(TRUTH[end], TRUTH[start])
    return math.degrees(math.atan2(east, north))


def table(tmp_path, fixed, observations, **wrong):
    """Exact observations: dAB a direction, sAB a distance, zAB an azimuth, aABC an angle."""
    lines = [
        "kind,at,from,to,value,north,east",
        *(f"fixed,{name},,,,{TRUTH[name][0]},{TRUTH[name][1]}" for name in fixed),
    ]
    for word in observations.split():
        kind, a, b, *c = word
        error = wrong.get(word, 0)
        if kind == "s":
            lines.append(f"distance,,{a},{b},{math.dist(TRUTH[a], TRUTH[b]) + error:.5f}")
        elif kind == "a":
            lines.append(
                f"angle,{a},{b},{c[0]},{(bearing(a, c[0]) - bearing(a, b) + error) % 360:.8f}°"
            )
        else:
            name, circle = ("direction", ord(a) * 7) if kind == "d" else ("azimuth", 0)
            lines.append(f"{name},,{a},{b},{(bearing(a, b) - circle + error) % 360:.8f}°")
    (tmp_path / "net.csv").write_text("\n".join([*lines, ""]), encoding="utf-8")
    return tmp_path / "net.csv"


def places(ran):
    return {
        p["name"]: (p["north"], p["east"]) for p in ran.json["points"] if p["north"] is not None
    }


@pytest.mark.parametrize(
    ("fixed", "observations"),
    [
        ("AB", "dAB dAC sAC"),
        ("AB", "dAB dAC dBA dBC"),
        ("ABC", "dEA dEB dEC"),
        ("ABC", "sAE sBE sCE"),
        ("ABF", "sAE sBE sAD sED sDF sEF"),
        ("AG", "sAD aDAF sDF aFDG sFG"),
        ("A", "sAD aDAF sDF zDF"),
        ("AG", "dEA dEC dED sEA sEC sED dFC dFD dFG sFC sFD sFG"),
        ("AB", "aCAB aCAD aDAB aDAC"),
    ],
    ids=[
        "polar",
        "spire",
        "resection",
        "trilateration",
        "strip",
        "unoriented",
        "azimuth",
        "free stations",
        "Hansen",
    ],
)
def test_it_finds_its_own_approximate_coordinates(setout, tmp_path, fixed, observations):
    ran = setout("adjust", table(tmp_path, fixed, observations), "--json")
    assert (ran.code, set(places(ran))) == (0, set(re.findall("[A-Z]", observations)))
    for name, place in places(ran).items():
        assert place == pytest.approx(TRUTH[name], abs=0.1 * MM)


@pytest.mark.parametrize(
    ("more", "code", "named"),
    [
        ("dAE", "singular", "E; each has one"),
        ("sFG", "disconnected", "F, G"),
        ("sAE sBE", "singular", "either side"),
        ("sCF sCG sFG", "singular", "F, G"),
    ],
)
def test_undetermined_points_are_named_and_the_rest_adjusted(setout, tmp_path, more, code, named):
    ran = setout("adjust", table(tmp_path, "AB", f"dAB dAC sAC sBC {more}"), "--json")
    assert (ran.code, set(places(ran))) == (1, set("ABC"))
    assert named in ran.problem(code)["message"]


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ('stdev="2"', 'stdev="0"', "bad_sigma"),
        ('val="', 'val="x', "bad_record"),
        ("</obs>", "", "file_cut"),
    ],
)
def test_a_faulty_network_file_gives_its_line(setout, tmp_path, old, new, code):
    (tmp_path / "net.gkf").write_text(grid_xml(2).replace(old, new, 1))
    assert setout("adjust", tmp_path / "net.gkf", "--json").problem(code)["line"] > 5


def test_a_hinge_is_singular_even_with_approximations(setout, tmp_path):
    path = table(tmp_path, "AB", "dAB dAC sAC sBC sCF sCG sFG")
    path.write_text(
        path.read_text(encoding="utf-8") + "point,F,,,,620,150\npoint,G,,,,700,480\n",
        encoding="utf-8",
    )
    assert "plan: F, G;" in setout("adjust", path, "--json").problem("singular")["message"]


EVERYTHING = " ".join(f"{kind}{a}{b}" for a in "ABCDE" for b in "ABCDE" if a != b for kind in "ds")


@pytest.mark.parametrize(
    "wrong", [{"sAC": 0.05}, {"sAC": 900}, {"dAC": 180}, {"dAB": 90}, {"dEC": 0.02, "sDB": -100}]
)
def test_blunders_of_any_size_are_rejected_alone(setout, tmp_path, wrong):
    ran = setout("adjust", table(tmp_path, "AB", EVERYTHING, **wrong), "--reject", "--json")
    found = {
        ("s" if row["kind"] == "distance" else "d") + row["from"] + row["to"]
        for row in ran.json["rejected"]
    }
    assert found == set(wrong)
    assert places(ran)["C"] == pytest.approx(TRUTH["C"], abs=0.1 * MM)


def test_it_says_when_observations_cannot_be_told_apart(setout, tmp_path):
    ran = setout("adjust", table(tmp_path, "AB", "dAB dAC sAC sCA", sCA=0.1), "--reject", "--json")
    assert "told apart from distance" in ran.problem("blunder_ambiguous")["message"]


@pytest.mark.parametrize("datum", ["fixed", "free", "base"])
def test_sparse_cofactors_equal_the_dense_inverse(datum):
    done = adjust(gama.parse(Source("grid", grid_xml(7, datum).encode())))
    solution = done.solution
    design = matrices.dense(solution.whitening @ solution.slopes) * solution.scales
    size = solution.equations.coordinates
    normal = design.T @ design
    reduced = normal[:size, :size] - normal[:size, size:] @ np.linalg.solve(
        normal[size:, size:], normal[size:, :size]
    )
    errors = np.sqrt(np.diag(np.linalg.pinv(reduced, 1e-10, hermitian=True))) * done.scale
    assert done.points[~done.points["fixed"]][
        ["sd_north", "sd_east"]
    ].to_numpy().ravel() == pytest.approx(errors, rel=1e-6)
    assert solution.redundancies == pytest.approx(
        1 - np.diag(design @ np.linalg.pinv(design, 1e-9)), abs=1e-7
    )


def test_a_grid_held_at_its_corners_needs_no_approximations():
    done = adjust(gama.parse(Source("grid", grid_xml(15, approximate=False).encode())), reject=True)
    misses = done.points[["north", "east"]].to_numpy() - np.array(list(grid_points(15).values()))
    assert (done.blunders, done.sigma_ratio) == ([], pytest.approx(1, abs=0.05))
    assert np.abs(misses).max() < 4 * done.points["sd_north"].max()


@pytest.mark.parametrize("axes", ["ne", "sw", "es", "wn", "en", "nw", "se", "ws"])
@pytest.mark.parametrize(("angles", "angle"), [("left-handed", 100), ("right-handed", 300)])
def test_gamas_axes_and_senses(axes, angles, angle):
    x, y = ({"n": 100, "s": -100}.get(letter, 0) for letter in axes)
    text = f"""<gama-local><network axes-xy="{axes}" angles="{angles}"><points-observations>
    <point id="A" x="0" y="0" fix="xy"/><point id="N" x="{x}" y="{y}" fix="xy"/>
    <point id="P" adj="xy"/>
    <obs from="A"><angle bs="N" fs="P" val="{angle}" stdev="1"/>
    <distance to="P" val="7" stdev="1"/></obs>
    </points-observations></network></gama-local>"""
    assert adjust(gama.parse(Source("net", text.encode()))).solution.places[2, :2] == pytest.approx(
        [0, 7], abs=1e-8
    )


def test_the_published_braced_quadrilateral(setout):
    expected = CASES["braced_quadrilateral"]["expected"]
    ran = setout("adjust", FIXTURES / "examples/quadrilateral.csv", "--json")
    for name in "BVG":
        assert places(ran)[name] == pytest.approx(expected[name], abs=0.1 * MM)
    found = ran.json
    assert (
        found["degrees_of_freedom"],
        round(found["sigma0_ratio"], 1),
        found["global_test"]["passed"],
    ) == (9, 5.7, False)
    triangles = {
        frozenset(c["points"]): round(c["misclosure"] * 3600, 1)
        for c in found["closures"]
        if c["kind"] == "triangle"
    }
    assert triangles == {
        frozenset(key): value for key, value in expected["triangle_misclosure_arcsec"].items()
    }
    assert found["ferrero"] * 3600 == pytest.approx(
        math.sqrt((7**2 + 23.5**2 + 7.5**2 + 9**2) / 12)
    )
    assert setout("adjust", FIXTURES / "examples/quadrilateral.csv", "--class", "rank-1").code == 1


@pytest.mark.parametrize(
    ("wrong", "failing"),
    [({}, set()), ({"aEAB": 0.02}, {"horizon", "triangle"}), ({"aBEC": 0.02}, {"pole"})],
)
def test_horizon_and_pole_around_a_spire(setout, tmp_path, wrong, failing):
    """C is never occupied, so two of the triangles have no check of their own."""
    angles = "aEAB aEBC aECD aEDA aABE aBEA aBEC aDEC aDEA aAED"
    closures = setout("adjust", table(tmp_path, "AB", angles, **wrong), "--json").json["closures"]
    assert sorted(c["kind"] for c in closures) == ["horizon", "pole", "triangle", "triangle"]
    assert {c["kind"] for c in closures if not c["passed"]} == failing


def test_gnss_loops_and_traverses_are_closed(setout, tmp_path):
    path = tmp_path / "vectors.csv"
    path.write_text(
        "kind,from,to,north,east,height,sigma\nvector,A,B,300,0,1,0.003\nvector,B,C,0,400,1,0.003\nvector,A,C,300.06,400.08,2,0.003\n"
    )
    (loop,) = setout("adjust", path, "--json").json["closures"]
    assert (loop["misclosure"], loop["limit"], loop["passed"]) == (
        pytest.approx(0.1),
        pytest.approx(0.06, abs=1e-4),
        False,
    )
    ran = setout(
        "adjust",
        table(tmp_path, "ABGC", "aABD sAD aDAF sDF aFDG sFG aGFC", sDF=0.15),
        "--class",
        "rank-1",
        "--json",
    )
    assert (ran.code, ran.json["traverses"][0]["meets"]) == (1, "rank-2")


def test_published_intervals_of_detectable_blunders():
    for setups, intervals in CASES["levelling_detectable_blunder"]["expected"].items():
        for blunders, interval in enumerate(intervals, 1):
            assert detectable_interval(int(setups), blunders) == pytest.approx(interval, abs=0.006)


def test_levelling_names_exactly_the_bad_lines():
    """The two lines at a grid's corner are one line between junctions, and are named together."""
    random, exact, trials = np.random.default_rng(3), 0, 150
    corners = {"0-0", "0-4", "4-0", "4-4"}

    def between_junctions(lines):
        return {
            next(iter(corners & {line["from"], line["to"]}), (line["from"], line["to"]))
            for line in lines
        }

    for trial in range(trials):
        lines, heights = level_grid(5, 0.0003, random)
        bad = [lines[index] for index in random.choice(len(lines), trial % 3, replace=False)]
        for line in bad:
            line["dh"] += random.choice([-1, 1]) * random.uniform(0.010, 0.050)
        found = level(
            LEVELS.from_rows(lines),
            {"2-2": heights[2, 2]},
            LevellingClass(source="simulated", setup_error=0.0003),
        )
        exact += between_junctions(found.suspects) == between_junctions(bad)
    assert exact >= 0.95 * trials


def test_level_gives_loops_suspects_and_heights(setout, tmp_path):
    lines, heights = level_grid(4, 0.0003, np.random.default_rng(1))
    lines[9]["dh"] += 0.02
    pd.DataFrame(lines).to_csv(tmp_path / "lines.csv", index=False)
    held = ("--fixed", f"0-0={heights[0, 0]}", "--fixed", f"3-3={heights[3, 3]}")
    ran = setout("level", tmp_path / "lines.csv", *held, "--sigma", 0.0003, "--json")
    (suspect,) = ran.json["suspects"]
    assert (ran.code, suspect["from"], suspect["to"], suspect["line"]) == (
        1,
        lines[9]["from"],
        lines[9]["to"],
        11,
    )
    assert suspect["size"] == pytest.approx(0.02, abs=2 * MM)
    kinds = [loop["kind"] for loop in ran.json["loops"]]
    assert [kinds.count(kind) for kind in ("inner", "outer", "benchmarks")] == [9, 13, 1]
    for point in ran.json["points"]:
        assert point["height"] == pytest.approx(
            heights[tuple(map(int, point["name"].split("-")))], abs=2 * MM
        )
    assert setout("level", tmp_path / "lines.csv", "--fixed", "X=1").code == 2


def test_a_single_loop_blames_no_one_line_and_gives_no_height(setout, tmp_path):
    (tmp_path / "loop.csv").write_text("from;to;dh;length_km\nA;B;1,0;1\nB;C;1,0;1\nC;A;-2,1;1\n")
    found = setout(
        "level", tmp_path / "loop.csv", "--fixed", "A=10", "--class", "IV", "--json"
    ).json
    assert [suspect["certain"] for suspect in found["suspects"]] == [False] * 3
    assert [point["name"] for point in found["points"]] == ["A"]
    assert found["loops"][0]["limit"] == pytest.approx(0.020 * math.sqrt(3))


def test_a_job_adjusts_stations_levels_and_gnss_together(setout, demo):
    before = setout("run", demo, "--json").json["adjustment"]
    station = by_name(demo / "out/points.csv")["T1"]
    rise = float(station["height"]) - CONTROL["CP1"][2]
    (demo / "levels.csv").write_text(
        f"from,to,dh,setups\nCP1,T1,{rise:.4f},2\nT1,BM,1.0,2\nBM,CP1,{-rise - 1.0005:.4f},2\n"
    )
    after = setout("run", demo, "--json").json["adjustment"]
    assert after["degrees_of_freedom"] == before["degrees_of_freedom"] + 2
    points = by_name(demo / "out/points.csv")
    assert float(points["BM"]["height"]) == pytest.approx(float(station["height"]) + 1, abs=MM)
    assert float(points["T1"]["sd_height"]) < float(station["sd_height"])
    assert "Network adjustment" in (demo / "out/report.html").read_text(encoding="utf-8")
    assert len(rows(demo / "out/level_loops.csv")) == 1


def test_a_job_rejects_a_wrong_distance_and_lists_it(setout, tmp_path):
    write_points(tmp_path / "control.csv", {name: (*TRUTH[name], 0) for name in "ABD"})
    lines = [
        f"{a},{b},{(bearing(a, b) - 20) % 360:.7f}°,"
        f"{math.dist(TRUTH[a], TRUTH[b]) + 0.04 * (a + b == 'EC'):.4f}"
        for a in "ABCDE"
        for b in "ABCDE"
        if a != b
    ]
    (tmp_path / "book.csv").write_text(
        "\n".join(["station,target,direction,hd", *lines, ""]), encoding="utf-8"
    )
    assert setout("run", tmp_path, "--json").json["adjustment"]["rejected"] == ["distance E-C"]
    point = by_name(tmp_path / "out/points.csv")["C"]
    assert (float(point["north"]), float(point["east"])) == pytest.approx(TRUTH["C"], abs=0.3 * MM)
    assert "adjustment" in {row["check"] for row in rows(tmp_path / "out/rejected.csv")}


@pytest.mark.parametrize(("slip", "code"), [(0.045, 0), (0.15, 1)])
def test_a_job_spreads_a_misfit_that_it_cannot_place(setout, tmp_path, slip, code):
    write_points(
        tmp_path / "control.csv",
        {"Z": (-100, 0, 0), "A": (0, 0, 0), "B": (600, 0, 0), "Y": (700, 0, 0)},
    )
    route = ["Z", "A", "P", "Q", "B", "Y"]
    lines = [
        f"{at},{back},0-00-00,\n{at},{fore},180-00-00,{length}"
        for back, at, fore, length in zip(
            route, route[1:], route[2:], (200, 200 + slip, 200, 100), strict=False
        )
    ]
    (tmp_path / "book.csv").write_text("\n".join(["station,target,direction,hd", *lines, ""]))
    (tmp_path / "job.toml").write_text("[total_station]\nbacksight_tolerance = 0.05")
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.json["adjustment"]["rejected"], "blunder_ambiguous" in ran.codes) == (
        code,
        [],
        True,
    )
    assert float(by_name(tmp_path / "out/points.csv")["P"]["north"]) == pytest.approx(
        200 - slip / 3, abs=0.2 * MM
    )


def test_two_like_blunders_at_one_junction_are_not_blamed_on_the_other_two_lines():
    lines, heights = level_grid(5, 1e-9, np.random.default_rng(1))
    at_centre = [line for line in lines if "2-2" in (line["from"], line["to"])]
    for line in at_centre[:2]:
        line["dh"] += 0.02
    found = level(
        LEVELS.from_rows(lines),
        {"0-0": heights[0, 0]},
        LevellingClass(source="simulated", setup_error=0.0003),
    )
    named = {(line["from"], line["to"]) for s in found.suspects for line in (s, *s["alternatives"])}
    assert named == {(line["from"], line["to"]) for line in at_centre}
    assert not any(suspect["certain"] for suspect in found.suspects)
    assert "2-2" not in found.adjustment.points["name"].tolist()


def test_the_statistics_of_a_line_measured_twice(setout, tmp_path):
    (tmp_path / "net.csv").write_text(
        "kind,name,from,to,value,sigma,north,east\nfixed,A,,,,,0,0\nazimuth,,A,B,30-00-00,1\ndistance,,A,B,100.001,0.002\ndistance,,A,B,99.999,0.002\n"
    )
    found = setout("adjust", tmp_path / "net.csv", "--json").json
    point, along = found["points"][1], 0.002 / math.sqrt(2)
    assert (point["major"], point["minor"], point["major_azimuth"]) == pytest.approx(
        (along, 100 * math.radians(1 / 3600), 30), rel=1e-5
    )
    assert found["weakest_side"]["relative"] == pytest.approx(100 / along)
    last = found["observations"][-1]
    assert (last["redundancy"], last["std_residual"], last["detectable"]) == pytest.approx(
        (0.5, 0.5**0.5, 4.13 * 0.002 / 0.5**0.5)
    )
    assert found["variance_components"][-1]["sigma_ratio"] == pytest.approx(0.5**0.5)


@pytest.mark.parametrize(
    ("option", "ends"),
    [
        ((), (0, 100)),
        (("--free",), (-0.002, 100.002)),
        (("--control-sigma", 0.001), (-0.001, 100.001)),
    ],
)
def test_control_is_fixed_free_or_weighted(setout, tmp_path, option, ends):
    (tmp_path / "net.csv").write_text(
        f"kind,from,to,value,sigma\ndistance,A,B,100.004,{2**0.5 * MM}\n"
    )
    found = places(
        setout(
            "adjust",
            tmp_path / "net.csv",
            "--fixed",
            "A=0,0",
            "--fixed",
            "B=100,0",
            *option,
            "--json",
        )
    )
    assert (found["A"][0], found["B"][0]) == pytest.approx(ends, abs=1e-6)


def test_a_failure_to_converge_names_the_point(setout, tmp_path):
    path = table(tmp_path, "AB", "sAE sBE", sAE=-200, sBE=-200)
    path.write_text(path.read_text(encoding="utf-8") + "point,E,,,,170,190\n", encoding="utf-8")
    assert "E" in setout("adjust", path, "--json").problem("not_converged")["message"]


@pytest.mark.parametrize("datum", ["fixed", "free", "base"])
def test_dense_and_sparse_storage_give_one_adjustment(datum, monkeypatch):
    network = gama.parse(Source("grid", grid_xml(3, datum).encode()))
    small = adjust(network).solution
    monkeypatch.setattr(matrices, "MOST_DENSE_OBSERVATIONS", 0)
    large = adjust(network).solution
    assert small.equations.storage.is_dense and not large.equations.storage.is_dense
    each = np.arange(small.equations.unknowns)
    assert small.places == pytest.approx(large.places, abs=1e-9, nan_ok=True)
    assert small.redundancies == pytest.approx(large.redundancies, abs=1e-9)
    assert small.cofactors(each, each) == pytest.approx(large.cofactors(each, each), rel=1e-8)
    assert small.test_covariances(1) == pytest.approx(large.test_covariances(1), rel=1e-6, abs=1e-3)
