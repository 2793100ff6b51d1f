"""Jobs whose design is an alignment, against hand-worked values and the simulator's own road."""

import cmath
import math

import pytest
from pytest import approx

from fixtures.simulator import road
from pipeline.design.alignments import job_alignments
from schemas.layout import Alignment
from schemas.problems import SettingsError
from tests.design.landxml_text import SPIRAL, alignment, landxml, profile
from tests.support import FIXTURES, MM, by_name, make_job, numbers, rows, visible_files

STRAIGHT = [[0, 0], [200, 0]]


def pegs(**keys):
    (pegged,), _ = job_alignments([], [Alignment(name="R", **keys)], has_points=False)
    return pegged.points().set_index("name")


def test_the_road_example_is_silent_and_true(setout, tmp_path):
    road.write_road(tmp_path)
    stored = visible_files(FIXTURES / "road")
    assert all(stored[name] == content for name, content in visible_files(tmp_path).items())
    # The second run takes the design from the cache.
    for _ in range(2):
        ran = setout("run", tmp_path, "--strict", "--json")
        assert ran.code == 0, ran.json["problems"]
        site = by_name(tmp_path / "out/stakeout/site.csv")
        for name, chainage, offset, code in [
            ("AR-0+070", 70, 0, "TS"),
            ("AR-0+100L3.5", 100, -3.5, "OFFSET"),
            ("AR-0+110", 110, 0, "SC"),
            ("AR-0+120", 120, 0, "BVC"),
            ("AR-0+145", 145, 0, "MC"),
            ("AR-0+200R3.5", 200, 3.5, "OFFSET"),
            ("AR-0+300", 300, 0, "END"),
        ]:
            at = road.place(chainage, offset)[0]
            true = [at.real, at.imag, road.level(chainage, offset)]
            assert numbers(site[name]) == approx(true, abs=0.6 * MM, rel=0)
            assert site[name]["code"] == code
    measured = by_name(tmp_path / "out/offsets.csv")
    for name, (chainage, offset) in road.SHOTS.items():
        above = road.CROSSFALL * abs(offset) - road.PAVEMENT
        found = numbers(measured[name], "chainage", "offset", "height_above", "above_crossfall")
        assert found == approx([chainage, offset, above, -road.PAVEMENT], abs=15 * MM)
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Above the crossfall" in report
    assert "dots to_fill" in report and "dots to_cut" not in report
    assert measured["CP1"]["chainage"] == ""
    assert rows(tmp_path / "out/sheets/curves.csv")[0]["from"] == "AR-0+110"


def test_typed_clothoids_give_the_simulators_road():
    start, end = road.place(0)[0], road.place(300)[0]
    chord = (end - start) * cmath.exp(-1j * road.AZIMUTH)
    vertex = start + cmath.rect(chord.real - chord.imag / math.tan(110 / 180), road.AZIMUTH)
    points = [[start.real, start.imag], [vertex.real, vertex.imag, 180, 40], [end.real, end.imag]]
    table = pegs(points=points, profile=[[0, 248.6], [160, 251, 80], [300, 249.6]])
    for chainage in range(0, 301, 20):
        at = road.place(chainage)[0]
        found = numbers(table.loc[f"R-0+{chainage:03}"])
        assert found == approx([at.real, at.imag, road.level(chainage)], abs=0.01 * MM, rel=0)


def test_a_negative_start_and_a_crossfall_for_each_side():
    table = pegs(
        points=STRAIGHT,
        start_chainage=-30.5,
        offsets=[-4, 2],
        profile=[[-40, 10], [60, 11, 1000], [200, 9.6]],
        vertical_curves="radius",
        crossfall_percent=[2, -3],
    )
    assert list(table.index[:4]) == ["R--0+030.500", "R--0+030.500L4", "R--0+030.500R2", "R--0+020"]
    assert numbers(table.loc["R--0+020L4"]) == approx([10.5, -4, 10.28])
    assert numbers(table.loc["R--0+020R2"]) == approx([10.5, 2, 10.14])
    assert table.loc["R-0+060", "height"] == approx(11 - 10**2 / 2000, abs=0.01 * MM)


def test_equations_that_skip_and_repeat_chainages():
    table = pegs(points=STRAIGHT, equations=[[50, 105], [150, 115]], profile=[[0, 0], [220, 20]])
    assert table["north"].to_dict() == approx(
        {"R-0+000": 0, "R-0+020": 20, "R-0+040": 40, "R-0+105": 50, "R-0+120": 65, "R-0+140": 85}
        | {"R-0+115/2": 95, "R-0+120/2": 100, "R-0+140/2": 120, "R-0+160": 140, "R-0+180": 160}
        | {"R-0+200": 180, "R-0+220": 200}
    )
    assert table["height"].to_numpy() == approx(table["north"].to_numpy() / 10)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"points": [[0, 0], [500, 0, 100, 90], [1000, 50]]}, "more than its bend"),
        ({"points": [[0, 0], [60, 0, 50, 30], [60, 90]]}, "its curves need"),
        ({"points": STRAIGHT, "equations": [[250, 300]]}, "off its ends"),
        ({"points": STRAIGHT, "equations": [[50, 30]], "profile": [[0, 1], [40, 2]]}, "twice"),
        ({"points": STRAIGHT, "profile": [[0, 1], [40, 2, 90], [99, 1]]}, "too short"),
        ({}, "no design file has it"),
    ],
)
def test_a_wrong_description_is_named(keys, said):
    with pytest.raises(SettingsError, match=said):
        pegs(**keys)


def run_design(setout, folder, design, toml=""):
    make_job(folder, design=None, toml=toml)
    (folder / "design.xml").write_text(design)
    ran = setout("run", folder, "--json")
    site = folder / "out/stakeout/site.csv"
    return ran, by_name(site) if site.exists() else {}


def test_a_files_only_alignment_is_set_out_unasked(setout, tmp_path):
    short = profile("<PVI>0 250</PVI><PVI>200 252</PVI>")
    ran, site = run_design(setout, tmp_path, landxml(alignment(more=short)))
    assert ran.code == 0 and "A-0+220" in ran.problem("profile_short")["message"]
    assert numbers(site["A-0+040"]) == approx([940, 1950, 250.4])
    assert site["A-0+220"]["height"] == ""


def test_of_several_only_those_named_are_set_out(setout, tmp_path):
    bloss = alignment("C", SPIRAL.replace("clothoid", "bloss"))
    design = landxml(alignment("A"), alignment("B", SPIRAL), bloss)
    ran, site = run_design(setout, tmp_path, design)
    assert ran.code == 1 and not site
    assert '"A", "B", "C"' in ran.problem("alignment_unused")["message"]

    named = '[[alignment]]\nname = "B"\ninterval = 50\n'
    ran, site = run_design(setout, tmp_path, design, named)
    assert ran.code == 0
    assert [name for name in site if "+" in name] == ["B-0+000", "B-0+050", "B-0+100"]

    ran, site = run_design(setout, tmp_path, design, named + '[[alignment]]\nname = "C"\n')
    assert ran.code == 1 and "bloss" in ran.problem("alignment_refused")["message"]
    assert [name for name in site if "+" in name] == ["B-0+000", "B-0+050", "B-0+100"]


def test_an_alignment_outside_the_design_is_not_passed_over(setout, tmp_path):
    make_job(tmp_path)
    (tmp_path / "road.xml").write_text(landxml(alignment()))
    problems = setout("run", tmp_path, "--json").json["problems"]
    assert [problem["severity"] for problem in problems if problem["file"] == "road.xml"] == [
        "warning"
    ]


@pytest.mark.parametrize(("offset", "found"), [(12, ["offset_past_centre"]), (-12, []), (9, [])])
def test_an_offset_past_the_centre_of_a_curve(offset, found):
    table = Alignment(name="R", points=[[0, 0], [50, 0, 10], [50, 50]], offsets=[offset])
    (pegged,), _ = job_alignments([], [table], has_points=False)
    assert [problem.code for problem in pegged.problems()] == found


def test_read_lists_a_files_alignments(setout, tmp_path):
    bloss = alignment("C", SPIRAL.replace("clothoid", "bloss"))
    (tmp_path / "a.xml").write_text(landxml(alignment("B", SPIRAL, start=-5), bloss))
    good, flawed = setout("read", tmp_path / "a.xml", "--json").json["alignments"]
    assert (good["name"], good["start_chainage"], good["length"]) == ("B", -5, 100)
    assert "bloss" in flawed["flaw"]
    assert '"B": 100.000 m from chainage -5.000' in setout("read", tmp_path / "a.xml").out
