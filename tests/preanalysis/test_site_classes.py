"""The site-network, construction-grid and deviation classes, wherever a class can be named."""

import math

import numpy as np
import pytest
from pytest import approx

from pipeline.job.norms import load_norms
from pipeline.setting_out.tolerance import Tolerance
from schemas.layout import StakeoutSettings
from tests.support import FIXTURES, MM, make_job, rows

EXAMPLES = FIXTURES / "examples"
NORMS = load_norms()
SQUARE = """kind,name,from,to,north,east,points,sigma
fixed,A,,,0,0
point,B,,,100,0
point,C,,,100,100
point,D,,,0,100
azimuth,,A,B,,,,0.1
triangle,,,,,,A B C,4
triangle,,,,,,A C D,4
distance,,A,B,,,,0.004
distance,,C,D,,,,0.003
"""


def checks(ran):
    return {check["what"]: (check["value"], check["limit"]) for check in ran.json["checks"]}


def tolerance(name):
    return Tolerance.of(StakeoutSettings(accuracy_class=name), NORMS)


@pytest.mark.parametrize(
    ("name", "angle", "side", "code"),
    [
        ("site-1", 3, 4 * MM, 1),
        ("site-2", 5, 10 * MM, 0),
        ("site-3", 10, 20 * MM, 0),
        ("site-4", 30, 50 * MM, 0),
        ("grid-1", 5, 2 * MM, 1),
        ("grid-2", 10, 100 / 15000, 0),
        ("grid-3", 20, 20 * MM, 0),
        ("grid-4", 30, 50 * MM, 0),
    ],
)
def test_a_planned_square_of_100_m(setout, tmp_path, name, angle, side, code):
    (tmp_path / "plan.csv").write_text(SQUARE)
    ran = setout("design", tmp_path / "plan.csv", "--class", name, "--json")
    assert checks(ran)["angle error, arc seconds"] == approx((4, angle))
    assert checks(ran)["distance A-B, error in m"] == approx((4 * MM, side))
    assert ran.code == code


def test_a_short_side_is_allowed_the_classes_constant_error(setout, tmp_path):
    (tmp_path / "plan.csv").write_text(SQUARE.replace("100", "20"))
    ran = setout("design", tmp_path / "plan.csv", "--class", "site-2", "--json")
    assert checks(ran)["distance A-B, error in m"] == approx((4 * MM, 5 * MM))


@pytest.mark.parametrize("plan", ["traverse.csv", "junctions.csv"])
def test_a_planned_traverse_may_misclose_by_twice_the_sides_ratio(setout, plan):
    ran = setout("design", EXAMPLES / plan, "--class", "site-2", "--json")
    assert {limit for what, (_, limit) in checks(ran).items() if "limiting" in what} == {5000}


def test_an_unknown_class_lists_the_site_classes(setout):
    ran = setout("design", EXAMPLES / "traverse.csv", "--class", "site-9")
    assert ran.code == 2 and "rank-1" in ran.err and "grid-4" in ran.err


def test_adjust_holds_triangles_to_four_angle_errors(setout):
    ran = setout("adjust", EXAMPLES / "quadrilateral.csv", "--class", "grid-2", "--json")
    limits = [row["limit"] * 3600 for row in ran.json["closures"] if row["kind"] == "triangle"]
    assert limits == approx([40] * 4)


@pytest.mark.parametrize(("name", "per_km", "code"), [("site-1", 3, 1), ("site-2", 5, 0)])
def test_a_loop_of_4_km_that_miscloses_by_15_mm(setout, tmp_path, name, per_km, code):
    book = tmp_path / "levels.csv"
    book.write_text("from,to,dh,length_km\nA,B,1.000,1\nB,C,0.500,1\nC,A,-1.485,2\n")
    ran = setout("level", book, "--fixed", "A=100", "--class", name, "--json")
    assert ran.json["loops"][0]["limit"] == approx(2 * per_km * MM * math.sqrt(4))
    assert ran.code == code


@pytest.mark.parametrize(
    ("column", "code"), [("length_km", "design_fails"), ("setups", "bad_sigma")]
)
def test_coarse_planned_levelling_never_passes(setout, tmp_path, column, code):
    plan = tmp_path / "plan.csv"
    plan.write_text(f"kind,name,from,to,{column},height\nfixed,A,,,,100\ndh,,A,B,1\ndh,,B,A,1\n")
    ran = setout("design", plan, "--class", "site-1", "--level-sigma", 0.004, "--json")
    assert (ran.code, ran.codes) == (1, [code])


def test_a_class_with_no_figure_for_levelling_is_refused_for_it(setout):
    ran = setout("level", EXAMPLES / "levels.csv", "--fixed", "R00=100", "--class", "grid-4")
    assert ran.code == 2 and "grid-3" in ran.err


@pytest.mark.parametrize(("number", "factor"), list(enumerate([0.25, 0.4, 0.6, 1, 1.6, 2.5], 1)))
def test_the_thesis_allows_k_l_over_2000(number, factor):
    limits = tolerance(f"deviation-{number}").length(np.array([0.0, 24.0]))
    assert limits == approx([factor * 2.5 / 2000, factor * 24 / 2000])


def test_a_deviation_class_leaves_heights_their_default():
    assert tolerance("deviation-1").level == tolerance(None).level


@pytest.mark.parametrize(("name", "ratio"), [("deviation-4", 2000), ("grid-2", 7500)])
def test_a_jobs_sheets_take_their_limits_from_the_class(setout, tmp_path, name, ratio):
    station = '[[stakeout.station]]\nname = "CP1"\nbacksight = "CP2"'
    toml = f'[stakeout]\nclass = "{name}"\n{station}'
    make_job(tmp_path, design={"P": (950, 1950, 250)}, toml=toml, noise=0)
    assert setout("run", tmp_path).code == 0
    (row,) = rows(tmp_path / "out/sheets/polar.csv")
    assert float(row["tolerance"]) == approx(float(row["distance"]) / ratio, abs=0.1 * MM)
