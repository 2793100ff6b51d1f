"""Against the published worked examples, recomputed."""

import math

import numpy as np
import pytest

from pipeline.preanalysis import formulas
from schemas.units import ARCSECOND
from tests.support import FIXTURES, MM, published

CASES, TEXTBOOK, EXAMPLES = published("networks"), published("textbook"), FIXTURES / "examples"


def points_of(found):
    return {point["name"]: point for point in found["points"]}


def test_junctions_known_by_length(setout):
    points = points_of(setout("design", EXAMPLES / "junctions.csv", "--json").json)
    for name, error in CASES["traverse_nodes"]["expected"]["node_error_mm"].items():
        assert points[name]["sd_position"] == pytest.approx(error * MM, abs=0.006 * MM)


def test_the_textbooks_two_nodes_and_their_traverses(setout, tmp_path):
    given = zip(
        TEXTBOOK["3a"]["inputs"]["traverses"],
        TEXTBOOK["3a"]["inputs"]["m2_mm2"],
        TEXTBOOK["3b"]["inputs"]["L_km"],
        strict=True,
    )
    lines = [
        f"traverse,,{ends.replace('-', ',')},{km},{square**0.5 * MM}" for ends, square, km in given
    ]
    (tmp_path / "plan.csv").write_text(
        "\n".join(
            ["kind,name,from,to,length_km,sigma", *(f"fixed,{name}" for name in "ABCD"), *lines, ""]
        )
    )
    found = setout("design", tmp_path / "plan.csv", "--class", "rank-1", "--json").json
    assert [points_of(found)[name]["sd_position"] / MM for name in ("I", "II")] == pytest.approx(
        TEXTBOOK["3a"]["recomputed"]["least_squares_M_mm"]
    )
    # The book iterates to its node errors, which come out 0.4 mm under the rigorous ones.
    assert [t["end_error"] / MM for t in found["traverses"]] == pytest.approx(
        TEXTBOOK["3b"]["recomputed"]["M_mm"], abs=0.3
    )
    assert found["passed"]


def test_the_bent_traverse(setout):
    instrument = ("--distance-sigma", 0.01, "--distance-ppm", 0, "--centring-sigma", 0)
    ran = setout("design", EXAMPLES / "traverse.csv", *instrument, "--class", "class-4", "--json")
    (traverse,) = ran.json["traverses"]
    expected = CASES["bent_traverse"]["expected"]["end_error_m"]
    assert (traverse["bent_formula"], traverse["end_error"]) == pytest.approx(
        (expected, expected), abs=0.05 * MM
    )
    assert traverse["is_bent"]
    assert traverse["weakest_point_error"] < expected / 2
    assert ran.code == 1
    assert [check["what"].split(",")[0] for check in ran.json["checks"] if not check["passed"]] == [
        "angle error",
        "T0-T8: limiting error",
        "T0-T8: shortest side",
    ]


@pytest.mark.parametrize("key", [f"3c{number}" for number in range(1, 9)])
def test_straight_traverses(key):
    given = TEXTBOOK[key]["inputs"]
    found = formulas.straight_end_error(
        given["L_m"], given["n"], given["m_s_m"], given["m_beta_arcsec"] * ARCSECOND
    )
    assert found == pytest.approx(TEXTBOOK[key]["recomputed"]["M_m"], rel=1e-5)


def test_the_textbooks_bent_traverse():
    given = TEXTBOOK["3d"]["inputs"]
    found = formulas.bent_end_error(
        1000 * np.column_stack([given["X_km"], given["Y_km"]]), 0.03, 5 * ARCSECOND
    )
    assert 100 * found == pytest.approx(
        TEXTBOOK["3d"]["recomputed"]["M_from_coordinates_cm"], rel=1e-5
    )


def test_the_instrument_for_a_traverse_and_its_longest_length(setout):
    asked = ("design", "--sides", 10, "--mean-side", 300, "--json")
    needs, expected = (
        setout(*asked, "--ratio", 10000, "--angle-sigma", 10).json["needs"],
        CASES["instrument_choice"]["expected"],
    )
    assert needs["angle_sigma"] * 3600 == pytest.approx(expected["angle_error_arcsec"], abs=0.001)
    assert needs["distance_sigma"] == pytest.approx(expected["distance_error_m"], abs=0.05 * MM)
    assert (needs["sets"], needs["instrument"]) == (3, "accurate")
    assert (
        setout(*asked, "--ratio", 20000, "--target", 0.2).json["longest_traverse"]
        == 1000 * TEXTBOOK["2a"]["recomputed"]["L_km"][0]
    )


def test_error_budgets(setout):
    plan = setout("design", "--budget", 0.1, "--json").json["budget"]
    assert [100 * stage["error"] for stage in plan] == pytest.approx(
        TEXTBOOK["2b"]["recomputed"]["m_cm"]
    )
    levels = setout(
        "design", "--budget", 0.03, "--stages", "II,III,IV", "--stage-ratio", 1.5, "--json"
    ).json["budget"]
    assert [stage["longest_line"] / 1000 for stage in levels] == pytest.approx(
        TEXTBOOK["2c"]["recomputed"]["L_km"]
    )


def test_the_central_triangulation_and_its_simulation(setout):
    expected = CASES["central_triangulation"]["expected"]
    found = setout(
        "design", EXAMPLES / "triangulation.csv", "--monte-carlo", 1000, "--seed", 3, "--json"
    ).json
    assert (found["degrees_of_freedom"], len(found["observations"])) == (6, 20)
    simulated = found["monte_carlo"]["points"]
    assert {point["name"] for point in simulated} == set(expected["sd_north_east_mm"])
    for point in simulated:
        predicted = [point["sd_north"], point["sd_east"]]
        assert np.divide(predicted, MM) == pytest.approx(
            expected["sd_north_east_mm"][point["name"]], abs=0.006
        )
        assert [point["true_north"], point["true_east"]] == pytest.approx(
            predicted, rel=3.5 * found["monte_carlo"]["sampling_error"]
        )
    (side,) = (line for line in found["lines"] if (line["from"], line["to"]) == ("A", "F"))
    assert (side["sd_azimuth"] * 3600 / 0.7) ** 2 == pytest.approx(
        expected["inverse_weight_bearing_AF"], abs=1e-4
    )
    ppm = side["sd_horizontal"] / side["horizontal"] * 1e6
    assert (ppm / 0.7) ** 2 == pytest.approx(expected["inverse_weight_side_AF"], abs=0.01)


def test_the_accuracy_that_is_asked_for_just_passes(setout, tmp_path):
    factor = setout("design", EXAMPLES / "triangulation.csv", "--target", 0.01, "--json").json[
        "needs"
    ]["factor"]
    (tmp_path / "plan.csv").write_text(
        (EXAMPLES / "triangulation.csv")
        .read_text(encoding="utf-8")
        .replace(",0.7", f",{0.7 * factor}")
    )
    assert setout("design", tmp_path / "plan.csv", "--target", 0.01, "--json").json["checks"][0][
        "value"
    ] == pytest.approx(0.01)


POINTS = "kind,name,north,east,from,to,points,length_km,sigma\n"
POINTS += "fixed,A,0,0\nfixed,B,0,1000\npoint,C,800,500\n"


@pytest.mark.parametrize(
    ("rows", "wanted", "kind", "key", "error", "failing"),
    [
        (
            POINTS + "distance,,,,A,C,,,0.01\ndistance,,,,B,C,,,0.01",
            "rank-1",
            "trilateration",
            "sd_north",
            0.01 * math.sqrt(0.89 / 1.28),
            [],
        ),
        (
            POINTS + "session,,,,,,C A B,,0.01",
            "rank-1",
            "gnss",
            "sd_east",
            0.01 / math.sqrt(2),
            ["known points"],
        ),
        (
            "kind,name,from,to,length_km\nfixed,A\nfixed,B\ndh,,A,C,8\ndh,,C,B,32",
            "III",
            "levelling",
            "sd_height",
            0.005 * math.sqrt(6.4),
            ["C-B: length, m"],
        ),
    ],
)
def test_other_kinds_of_network(setout, tmp_path, rows, wanted, kind, key, error, failing):
    (tmp_path / "plan.csv").write_text(rows + "\n")
    found = setout(
        "design",
        tmp_path / "plan.csv",
        "--class",
        wanted,
        "--plot",
        tmp_path / "plan.svg",
        "--json",
    ).json
    assert (found["type"], points_of(found)["C"][key]) == (kind, pytest.approx(error))
    assert [check["what"] for check in found["checks"] if not check["passed"]] == failing


def test_calibration_methods_on_a_layout(setout):
    found = setout("design", FIXTURES / "demo/control.csv", "--monte-carlo", 150, "--json").json[
        "methods"
    ]
    assert found[0]["method"] == "rigid"
    methods = {row["method"]: row for row in found}
    for method in ("rigid", "helmert", "affine"):
        assert methods[method]["true"] == pytest.approx(methods[method]["predicted"], rel=0.12)
    # Minimax has no formula, and on normal errors cannot beat least squares.
    assert methods["minimax"]["predicted"] is None
    assert methods["minimax"]["true"] > methods["rigid"]["true"]
    assert found[0]["predicted"] == pytest.approx(0.005 * math.sqrt(3 / 6))


def test_the_blunder_that_would_go_unseen_and_the_weakest_bearing(setout, tmp_path):
    (tmp_path / "plan.csv").write_text(
        "kind,name,from,to,sigma,north,east\nfixed,A,,,,0,0\npoint,B,,,,100,0\nazimuth,,A,B,2\n"
        + "distance,,A,B,0.002\n" * 2
    )
    found = setout("design", tmp_path / "plan.csv", "--json").json
    unseen = found["unseen_blunders"][-1]
    assert (unseen["size"], unseen["shift"]) == pytest.approx(
        (4.13 * 0.002 * 2**0.5, 4.13 * 0.002 / 2**0.5)
    )
    assert found["weakest_bearing"]["sd_azimuth"] * 3600 == pytest.approx(2)


def test_a_known_point_of_a_gnss_plan_needs_no_height(setout, tmp_path):
    sessions = "fixed,D,1000,0\nsession,,,,,,A B C\nsession,,,,,,D B C\nsession,,,,,,A D\n"
    (tmp_path / "plan.csv").write_text(POINTS + sessions)
    ran = setout("design", tmp_path / "plan.csv", "--class", "rank-1", "--json")
    known = [check["value"] for check in ran.json["checks"] if check["what"] == "known points"]
    assert (ran.code, known) == (0, [3])
