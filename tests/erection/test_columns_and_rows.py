"""`cogo verticality` and `straightness`, against simulated work whose deviations are known."""

import math

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.site import write_points
from pipeline import api
from pipeline.erection.straightness import from_own_line
from schemas.problems import SettingsError
from tests.support import FIXTURES

EXAMPLES = FIXTURES / "examples/erection"
TENTH = 0.00011


@pytest.fixture
def typed(tmp_path):
    def write(*lines):
        path = tmp_path / "typed.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write


def column(foot="A1B", top="A1T", north=0.008, east=-0.006):
    return f"{foot},100,200,10.2", f"{top},{100 + north},{200 + east},16.2"


POINTS = "name,north,east,height"


def test_the_manuals_column(setout, typed):
    path = typed(POINTS, *column())
    ran = setout("cogo", "verticality", path, "--axis", 30, "--tolerance", 0.012, "--json")
    (found,) = ran.json["columns"]
    assert (ran.code, ran.json["problems"], found["verdict"]) == (0, [], "pass")
    assert [found["along"], found["across"]] == approx([0.0039, -0.0092], abs=0.00005)
    assert [found["lean"], found["rise"], found["one_in"]] == approx([0.010, 6, 600])
    assert found["sd_lean"] == approx(0.0028, abs=0.00005)


@pytest.mark.parametrize(
    "names",
    [("A1", "A1-TOP"), ("A1", "A1"), ("101", "205"), ("B-7", "T-7"), ("К1н", "К1в"), ("1B", "1BT")],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_foot_and_a_top_are_paired_however_they_are_named(typed, names, order):
    path = typed(POINTS, *column(*names)[::order], "CP1,130,200,9.0")
    answer = api.cogo("verticality", path)
    (found,) = answer.columns
    assert (found.foot, found.top) == names
    assert [found.along, found.across] == approx([0.008, -0.006])
    assert answer.verdict == "not judged"
    assert [(own.code, "CP1" in own.message) for own in answer.problems] == [
        ("column_unpaired", True)
    ]


def test_each_corner_takes_the_foot_beneath_it(typed):
    corners = [(0, 0), (0, 0.3), (0.3, 0.3), (0.3, 0)]
    rows = [
        f"{level}{index},{100 + north + 0.002 * level},{200 + east},{10 + 4 * level}"
        for level in (1, 2, 3)
        for index, (north, east) in enumerate(corners)
    ]
    found = api.cogo("verticality", typed(POINTS, *rows)).columns
    assert [own.foot[1] for own in found] == [own.top[1] for own in found]
    assert [own.lean for own in found] == approx([0.002] * 4 + [0.004] * 4)


def test_a_failure_says_which_way_and_the_shot_after_plumbing_counts(setout, typed):
    rows = [POINTS, *column(north=0.030, east=-0.020)]
    ran = setout("cogo", "verticality", typed(*rows), "--tolerance", 0.012, "--json")
    assert ran.code == 1
    assert "30.0 mm south and 20.0 mm east by site north" in ran.problem("column_out")["message"]
    assert api.cogo("verticality", typed(*rows, column()[1]), tolerance=0.012).verdict == "pass"


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ({"ratio": 500}, "pass"),
        ({"ratio": 700, "sigma": 0.001}, "fail"),
        ({"ratio": 700, "tolerance": 0.012}, "pass"),
        ({"tolerance": 0.012, "sigma": 0.005}, "not judged"),
    ],
)
def test_the_limit_and_the_measurements_own_error(typed, options, verdict):
    answer = api.cogo("verticality", typed(POINTS, *column()), **options)
    assert answer.verdict == verdict
    assert len(answer.problems) == (verdict != "pass")


def test_side_levelling_in_two_directions():
    answer = api.cogo("verticality", EXAMPLES / "column-readings.csv", tolerance=0.008)
    found = [[own.along, own.across, own.lean] for own in answer.columns]
    assert np.array(found) == approx(np.array([[-6, 8, 10], [4, -3, 5]]) / 1000)
    assert [own.verdict for own in answer.columns] == ["fail", "pass"]


def test_two_faces_are_meaned_and_readings_that_disagree_are_not(typed):
    rows = "К1;1,502;1,510", "К1;1,502;1,512", "К2;1,500;1,530", "К2;1,500;1,501"
    answer = api.cogo("verticality", typed("Колона;Низ;Верх", *rows), tolerance=0.009)
    assert [(own.across, own.verdict) for own in answer.columns] == [
        (approx(0.009), "pass"),
        (None, "not judged"),
    ]
    assert "К2" in answer.problems[0].message


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        (("name,foot,top", "A1,1502,1510"), "unit_unknown"),
        (("name;foot (mm);top (mm)", "A1;1,502;1,530"), "unit_unknown"),
        (("name,foot,top", "A1,1.502,1.510", "#DIV/0!,1.502,"), "bad_record"),
        (("name,foot,top", "A1,2,-3"), "unit_unknown"),
        (("name,foot (m),top (m)", "A1,1502,1510"), "bad_record"),
        (("name,foot,top", "A1,1.502,1.510", "A2,1.502,"), "bad_record"),
        (("name,chainage,reading", "A1,0,1.502"), "no_records"),
        (("name,weight", "A1,15"), "unknown_format"),
        (("name,x,y,z", *column()), "axis_order"),
        ((POINTS, "A1,100,200,10", "A2,106,200,14"), "column_unpaired"),
    ],
)
def test_a_table_in_doubt_gives_no_lean(setout, typed, lines, code):
    ran = setout("cogo", "verticality", typed(*lines), "--json")
    assert (ran.code, ran.json["problems"][0]["code"]) == (1, code)
    assert "columns" not in ran.json


def test_the_manuals_rail():
    answer = api.cogo("straightness", EXAMPLES / "rail.csv", tolerance=0.006)
    assert [own.deviation for own in answer.points] == approx([0, 0.002, 0.005, -0.003, 0])
    assert answer.points[2].sd_deviation == approx(0.0012, abs=0.00005)
    assert (answer.verdict, answer.problems) == ("pass", [])
    designed = api.cogo("straightness", EXAMPLES / "rail.csv", offset=0.5, tolerance=0.008)
    assert [own.deviation for own in designed.points] == approx([0, 0.004, 0.009, 0.003, 0.008])
    assert [own.point for own in designed.problems] == ["3"]


def rail(path, azimuth, right, up=None, order=slice(None)):
    ahead = np.exp(1j * math.radians(azimuth))
    points = {}
    for index, offset in enumerate(right):
        place = 5_400_000 + 300_000j + ahead * (6 * index + 1j * offset)
        points[f"R{index}"] = place.real, place.imag, 50 + 0.01 * index + (up[index] if up else 0)
    write_points(path, dict(list(points.items())[order]))
    end = 5_400_000 + 300_000j + 100 * ahead
    return f"{5_400_000},{300_000}", f"{end.real},{end.imag}"


@pytest.mark.parametrize("azimuth", [0, 90, 200, 315])
def test_right_and_up_are_positive(setout, tmp_path, azimuth):
    path = tmp_path / "rail.csv"
    right = [0, 0.003, -0.020, 0.001, 0]
    up = [0, 0, 0, 0.016, 0]
    line = rail(path, azimuth, [0.75 + own for own in right], up)
    limits = "--tolerance", 0.01, "--height-tolerance", 0.01, "--json"
    for design in ((), ("--line", *line, "--offset", 0.75)):
        ran = setout("cogo", "straightness", path, *design, *limits)
        found = ran.json["points"]
        assert [own["deviation"] for own in found] == approx(right, abs=TENTH)
        assert [own["height_deviation"] for own in found] == approx(up, abs=TENTH)
        assert [own["name"] for own in found if own["verdict"] == "fail"] == ["R2", "R3"]
        assert ran.code == 1


def test_a_row_runs_from_where_its_list_begins_and_the_best_line_is_least_squares(tmp_path):
    right = np.array([0.002, 0.003, -0.004, 0.001, 0.006])
    rail(tmp_path / "rail.csv", 40, right, order=slice(None, None, -1))
    found = api.cogo("straightness", tmp_path / "rail.csv", fit=True).points
    left = right - np.polyval(np.polyfit(range(5), right, 1), range(5))
    assert [own.deviation for own in found] == approx(-left[::-1], abs=TENTH)


@pytest.mark.parametrize("reference", ["ends", "fit"])
def test_a_deviations_error_is_that_of_simulated_repeats(reference):
    chainage = np.array([0.0, 2, 9, 15, 30])
    noise = np.random.default_rng(1).normal(size=(1500, 5))
    found = [from_own_line(chainage, own, reference)[0] for own in noise]
    assert np.var(found, axis=0) == approx(from_own_line(chainage, noise[0], reference)[1], rel=0.1)


def test_an_end_that_is_out_is_named(tmp_path):
    rail(tmp_path / "rail.csv", 40, [0, 0, 0, 0, 0, 0.04])
    answer = api.cogo("straightness", tmp_path / "rail.csv", tolerance=0.01)
    assert [own.point for own in answer.problems if own.code == "off_the_row"] == ["R5"]


@pytest.mark.parametrize(
    "command",
    [
        "verticality columns.csv --tolerance 0.012 --axis 30",
        "straightness rail.csv --tolerance 0.006",
        "ring rings.csv --design axis.csv --radius 2.7 --tolerance 0.05 --roundness 0.02",
    ],
)
def test_the_plot_and_the_listing(setout, tmp_path, monkeypatch, command):
    monkeypatch.chdir(EXAMPLES)
    files = "--plot", tmp_path / "plot.svg", "--listing", tmp_path / "page.html"
    ran = setout("cogo", *command.split(), *files, "--language", "uk")
    assert ran.code == 0, ran.err
    assert "<svg" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Усе в межах допуску." in page
    assert command.split()[1] in page
    assert setout("cogo", *command.split(), *files).code == 2


def test_two_rails_in_one_list_give_no_deviations(setout, typed):
    rows = [f"{east}-{at},{6 * at},{east},10" for at in range(4) for east in (0, 16.5)]
    ran = setout("cogo", "straightness", typed(POINTS, *rows), "--json")
    assert (ran.code, ran.json["problems"][0]["code"]) == (1, "off_the_row")
    assert "points" not in ran.json


def test_a_ratio_with_no_height_judges_nothing(typed):
    path = typed("name,foot,top", "A1,1.502,1.520")
    answer = api.cogo("verticality", path, tolerance=0.015, ratio=300)
    assert (answer.verdict, [own.code for own in answer.problems]) == ("not judged", ["not_judged"])


@pytest.mark.parametrize(("height", "leans"), [(15.8, [0.002]), (13.2, [0.030, 0.002])])
def test_a_top_shot_again_a_little_lower_is_the_same_top(typed, height, leans):
    path = typed(POINTS, *column(north=0.030, east=0), f"A1T,100.002,200,{height}")
    assert [own.lean for own in api.cogo("verticality", path).columns] == approx(leans)


@pytest.mark.parametrize(
    ("heading", "cells", "metres"),
    [
        ("chainage", "0+50 1+00 1+50", [50, 100, 150]),
        ("chainage", "0+950 1+000 1+050.5", [950, 1000, 1050.5]),
        ("ПК", "ПК0+50 ПК1 пк1+6,5", [50, 100, 106.5]),
        ("chainage", "-0+20 0 0+20", [-20, 0, 20]),
        ("station (ft)", "0+50 1+00 1+50", [15.24, 30.48, 45.72]),
    ],
)
@pytest.mark.parametrize("name", ["", "name;"])
def test_chainages_with_a_plus(typed, heading, cells, metres, name):
    rows = [f"{name and f'R{at};'}{cell};{500 + at}" for at, cell in enumerate(cells.split())]
    answer = api.cogo("straightness", typed(f"{name}{heading};reading (mm)", *rows))
    assert [point.chainage for point in answer.points] == approx(metres)
    assert [point.name for point in answer.points] == ((name and "R0 R1 R2") or cells).split()
    assert answer.problems == []


def test_a_picket_with_three_digits_is_refused(setout, typed):
    path = typed("name,chainage,reading (mm)", "1,ПК0+50,500", "2,ПК0+150,502", "3,ПК2,501")
    ran = setout("cogo", "straightness", path, "--json")
    assert (ran.code, ran.problem("bad_record")["line"]) == (1, 3)


@pytest.mark.parametrize(("foot", "top"), [("A1B", "A1T"), ("A1", "A1")])
def test_two_edges_under_one_name_each_get_their_last_lean(typed, foot, top):
    other = f"{foot},100.3,200,10.2", f"{top},100.33,200,16.2"
    path = typed(POINTS, *column(foot, top, north=0.05), *other, *column(foot, top))
    found = api.cogo("verticality", path).columns
    assert [own.along for own in found] == approx([0.030, 0.008])


def test_a_rail_with_missed_readings_and_levels(typed):
    rows = "1,0,500,-2.000", "2,6,504,-1.990", "3,12,,", "4,18,-,-", "5,24,508,-1.992"
    answer = api.cogo("straightness", typed("name,chainage,reading (mm),level (m)", *rows))
    assert [own.deviation for own in answer.points] == approx([0, 0.002, 0], abs=1e-9)
    assert [own.height_deviation for own in answer.points] == approx([0, 0.008, 0], abs=1e-9)
    assert [(own.code, "3, 4" in own.message) for own in answer.problems] == [("not_judged", True)]


@pytest.mark.parametrize(
    "heading",
    [
        "column,foot along (mm),top along (mm),foot across (mm),top across (mm),height",
        "column,,,,,height\n,along bottom (mm),along top (mm),across bottom (mm),across top (mm),",
        "Колона,Низ уздовж (мм),Верх уздовж (мм),Низ упоперек (мм),Верх упоперек (мм),Висота",
    ],
)
def test_both_directions_of_a_column_in_one_row(typed, heading):
    (found,) = api.cogo("verticality", typed(heading, "A1,1502,1510,1497,1491,7.2")).columns
    assert [found.along, found.across, found.rise] == approx([0.008, -0.006, 7.2])


def test_one_of_two_rails_in_a_table_is_chosen(setout, typed):
    heading = "name,chainage,left reading (mm),right reading (mm)"
    path = typed(heading, "1,0,500,600", "2,6,504,603", "3,12,500,600")
    ran = setout("cogo", "straightness", path, "--columns", "reading=4", "--json")
    assert ran.json["largest_deviation"] == approx(0.003)


def test_an_unknown_option_is_refused():
    with pytest.raises(SettingsError, match="no option plott"):
        api.cogo("straightness", EXAMPLES / "rail.csv", plott="rail.png")


def test_a_plot_of_many_columns_has_bars_for_the_worst(typed, tmp_path):
    rows = [f"C{at},1500,{1500 + at % 20},6" for at in range(101)]
    path = typed("name,foot (mm),top (mm),height", *rows)
    api.cogo("verticality", path, tolerance=0.012, plot=tmp_path / "leans.svg")
    assert "The worst 100 of 101" in (tmp_path / "leans.svg").read_text(encoding="utf-8")
