"""`design` on a plan of erection work, against the textbook's examples as recomputed."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.support import FIXTURES, MM, published

BOOK = {key: case["recomputed"] for key, case in published("textbook").items() if key != "_credit"}
EXAMPLE = FIXTURES / "examples" / "erection.toml"
FRAME = "[[chain]]" + EXAMPLE.read_text().partition("[[chain]]")[2].partition("axes_sigma")[0]


@pytest.fixture
def design(setout, tmp_path):
    """A plan's lines are parted by semicolons."""

    def run(plan, *flags):
        (tmp_path / "plan.toml").write_text(plan.replace("; ", "\n"))
        return setout("design", tmp_path / "plan.toml", *flags, "--json")

    return run


def in_mm(ran, *terms):
    (method,) = ran.json["erection_methods"]
    return [(method["terms"] | method)[term] / MM for term in terms]


def book(example, keys):
    return approx([BOOK[example][key] for key in keys.split()])


def test_4e_the_crossing_of_two_alignments(design):
    ran = design(
        "[[alignment.theodolite]]; length = 200; distance = 100; control_sigma = 0.005; "
        "crossing = true"
    )
    found = in_mm(ran, "control", "centring", "sighting", "error")
    assert found == book("4e", "m_control_mm m_centring_mm m_sighting_mm m_C_mm")
    assert (ran.code, ran.json["passed"]) == (0, None)


def test_an_alignments_ends_against_a_simulation(design):
    start, end = np.random.default_rng(1).normal(0, 5, (2, 40_000))
    ran = design("[[alignment.theodolite]]; length = 200; distance = 30; control_sigma = 0.005")
    assert in_mm(ran, "control") == approx([np.std(start + (end - start) * 0.15)], rel=0.01)


@pytest.mark.parametrize(
    ("distance", "keys"),
    [(50, "m_reading_at_50m_mm m_consistent_mm"), (100, "m_reading_at_100m_mm m_mm")],
)
def test_4h_side_levelling_midway_and_at_the_far_end(design, distance, keys):
    ran = design(f"[[alignment.side_levelling]]; length = 100; distance = {distance}; offset = 2")
    found = in_mm(ran, "parallel_line", "staff_skew", "reading", "error")
    assert found == book("4h", f"m_line_mm m_skew_mm {keys}")


def test_6a_a_parts_tolerance(setout):
    (part,) = setout("design", EXAMPLE, "--json").json["parts"]
    keys = ("tolerance_unit", "tolerance", "deviation", "largest", "smallest")
    found = [part[key] / MM for key in keys]
    assert found == book("6a", "i_mm tolerance_mm deviation_mm max_mm min_mm")


def test_6b_two_columns_and_a_beam(design):
    ran = design(FRAME + "axes_sigma = 0.002; plumbing_sigma = 0.002")
    (chain,) = ran.json["chains"]
    errors = [chain[key] / MM for key in ("making", "erection", "building")]
    assert errors == book("6b", "M_make_mm M_erect_mm M_build_mm")
    planned = chain["planned"]
    errors = [planned[key] / MM for key in ("error", "axes", "plumbing")]
    assert errors == book("6b", "M_survey_mm m_axes_mm m_tilt_mm")
    assert [planned["axes_ratio"], planned["plumbing_ratio"]] == book("6b", "T_axes T_tilt")
    # The book's own survey is a little over the 0.35 that it aims for.
    assert chain["allowed"]["error"] / MM == approx(0.35 * BOOK["6b"]["M_build_mm"])
    assert (ran.code, ran.codes) == (1, ["design_fails"])


def test_6c_a_wire_lit_from_one_side(design):
    ran = design("[[alignment.wire]]; length = 100; diameter = 0.0003; tension = 9")
    assert in_mm(ran, "side_lighting") == book("6c", "bias_mm")
    # 100 m of it weigh 55.5 g.
    assert in_mm(ran, "sag") == approx([55.5 * 100 / (8 * 9)], abs=0.1)
    assert ran.code == 0


def test_a_wire_that_would_snap_fails(design):
    ran = design("[[alignment.wire]]; length = 100; diameter = 0.0003; tension = 10")
    assert ran.code == 1 and "9.0 kg" in ran.problem("design_fails")["message"]


def test_6d_plumbing_by_theodolite(design):
    ran = design("[[plumbing.theodolite]]; height = 10; distance = 20; depth = 0.05")
    tilt, offset = in_mm(ran, "axis_tilt", "largest_station_offset")
    assert [tilt, offset * MM] == book("6d", "m_mm offset_m")


def test_6e_a_column_by_side_levelling(design):
    ran = design("[[plumbing.side_levelling]]; height = 10; distance = 50; offset = 1.5")
    found = in_mm(ran, "staff_skew", "reading", "axis_tilt", "error")
    assert found == book("6e", "m_skew_mm m_reading_mm m_axis_mm m_mm")


def test_x7_a_collimator_and_a_micro_level(design):
    line = "length = 100; base = 1"
    collimator = design(f"[[alignment.collimator]]; {line}; angle_sigma = 0.5")
    level = design(f"[[heights.micro_level]]; {line}")
    found = in_mm(collimator, "error") + in_mm(level, "error")
    assert found == book("x7", "collimator_mm microlevel_mm")


PLUMMET = "[[plumbing.plummet]]; height = 60"
TAPE = "[[heights.hanging_tape]]; height = 30"
LINE = "[[alignment.theodolite]]; length = 100; distance = 60"


@pytest.mark.parametrize(
    ("plan", "error"),
    [
        (PLUMMET, math.hypot(0.6, 0.5, 1)),
        ("[[plumbing.plumb_line]]; height = 8", 8),
        (f"{TAPE}; benchmark_sigma = 0.003", math.sqrt(9 + 2 + 4)),
    ],
)
def test_the_other_methods(design, plan, error):
    assert in_mm(design(plan), "error") == approx([error])


@pytest.mark.parametrize(
    ("plan", "flags", "allowed", "code"),
    [
        (PLUMMET, "--class 1", 1 + 2 * 0.6, 0),
        (PLUMMET, "--class 4", 5 + 10 * 0.6, 0),
        (PLUMMET, "--class dstu-1", 60_000 / 25_000 / 2, 1),
        (PLUMMET, "--target 0.001", 1, 1),
        (PLUMMET, "--class 4 --target 0.002", 2, 0),
        (f"{PLUMMET}; tolerance = 0.002", "--class 4", 1, 1),
        (f"{PLUMMET}; class = 2", "--target 0.001", 2 + 3 * 0.6, 0),
        ("[[plumbing.plumb_line]]; height = 3; tolerance = 0.006", "", 3, 0),
        (TAPE, "--class 2", 4 + 15 * 0.3, 0),
        (TAPE, "--class dstu-3", 1, 1),
        (LINE, "--class 1", 4, 0),
        (LINE, "--class deviation-1", 0.25 * 60 / 2 / 2, 0),
        (LINE, "--class dstu-1", 0.75, 1),
        (LINE, "--class grid-1", 1.2, 1),
        ("[[heights.micro_level]]; length = 9; base = 1", "--class 1", 1, 0),
    ],
)
def test_a_method_against_its_limit(design, plan, flags, allowed, code):
    ran = design(plan, *flags.split())
    assert in_mm(ran, "allowed") == approx([allowed])
    assert (ran.code, ran.json["passed"]) == (code, not code)


SPAN = "[[chain]]; span = 6; height = 3"
BEAM = 'making = [{name = "beam", sigma = 0.004}]'


@pytest.mark.parametrize(
    ("chain", "allowed"),
    [
        ("tolerance = 0.005; share = 0.3", 0.75),
        (f"tolerance = 0.010; {BEAM}", 3),
        (f"tolerance = 0.010; share = 0.5; {BEAM}", 2),
        (BEAM, 1.4),
        (
            'making = [{name = "p"}]; [[part]]; name = "p"; size = 6; accuracy_factor = 0.6',
            0.35 * BOOK["6a"]["tolerance_mm"] / 6,
        ),
    ],
)
def test_the_surveys_share(design, chain, allowed):
    ran = design(f"{SPAN}; {chain}")
    assert ran.json["chains"][0]["allowed"]["error"] / MM == approx(allowed)
    assert (ran.code, ran.json["passed"]) == (0, None)


def test_a_tolerance_that_the_builder_uses_up(design):
    ran = design(f"{SPAN}; tolerance = 0.007; {BEAM}")
    assert ran.code == 1 and "leaves nothing" in ran.problem("design_fails")["message"]


def test_a_class_that_nothing_uses_is_said(design):
    assert design(f"{SPAN}; {BEAM}", "--class", "1").codes == ["limit_unused"]


def test_the_manuals_plan(setout):
    ran = setout("design", EXAMPLE, "--class", "2")
    assert (ran.code, ran.err) == (0, "")
    assert "Columns of row A: error 1.25 mm, 2.30 mm allowed: pass" in ran.out
    assert "may have 3.3 mm: axes to 2.3 mm (1:2,581), and plumbing to 1.6 mm (1:1,710)" in ran.out


@pytest.mark.parametrize(
    ("plan", "flags", "words", "line"),
    [
        (f"{PLUMMET}; marking_sigma = 1", "", "marking_sigma", 3),
        (f"{PLUMMET}; tolerence = 0.003", "", 'Did you mean "tolerance"', 3),
        ("[[alignment.wire]]; length = 9; diameter = 0.3; tension = 5", "", "diameter", 3),
        ("[[plumbing.plumet]]; height = 9", "", 'Did you mean "plummet"', 1),
        ("[[plumbing.theodolite]]; height = 9", "", '"distance"', 1),
        ("[[alignment.theodolite]]; length = 9; distance = 10", "", "at most length", 1),
        (f"{PLUMMET}; class = 1; tolerance = 0.01", "", "not both", 1),
        (PLUMMET, "--class deviation-1", "no figure", None),
        (PLUMMET, "--class rank-1", "dstu-1", None),
        (PLUMMET, "--angle-sigma 2", "--angle-sigma", None),
        (f'{SPAN}; making = [{{name = "beam"}}]', "", "beam", None),
        ("[plumbing.plummet]; height = 9", "", "[[plumbing.plummet]]", 1),
        ("[[plumbing]]; height = 9", "", "plumb_line, plummet", 1),
        ("", "", "nothing to judge", None),
    ],
)
def test_slips_are_refused(design, plan, flags, words, line):
    ran = design(plan, *flags.split())
    (problem,) = ran.json["problems"]
    assert (ran.code, problem["line"]) == (2, line) and words in problem["message"]
