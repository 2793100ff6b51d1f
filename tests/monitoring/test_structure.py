"""Tilt, twist, lean and limits, on simulated structures whose movements are known."""

import math

import numpy as np
import pytest
from pytest import approx

from pipeline.monitoring.cycles import Cycle
from pipeline.monitoring.deformation import Epoch
from pipeline.monitoring.lean import Tower
from pipeline.monitoring.structure import Structure
from pipeline.monitoring.tracks import Track
from tests.support import FIXTURES, MM

TABLE = (FIXTURES / "examples/settlement.csv", "--reference", "R1,R2,R3", "--sigma", 0.0005)
TOWER = ("--tower", "F0,F1,F2,F3", "T0,T1,T2,T3")


def ring(letter, radius, height, centre=(0, 0), turn=0.0, degrees=(0, 90, 180, 270)):
    angles = np.radians(degrees) + turn
    return {
        f"{letter}{at}": (
            centre[0] + radius * math.cos(a),
            centre[1] + radius * math.sin(a),
            height,
        )
        for at, a in enumerate(angles)
    }


def last(ran):
    return ran.json["cycles"][-1]


def test_the_manuals_building(setout):
    ran = setout("compare", *TABLE, "--axis", "M1,M2", "--axis", "M4,M1", "--json")
    along, back = last(ran)["axes"]
    assert (along["difference"], along["tilt"]) == approx((8 * MM, 8 * MM / 24))
    assert along["sd_tilt"] == approx(2 * 0.5 * MM / 24)
    assert back["tilt"] == approx(-4 * MM / 12)
    # The axis runs east, so its right is south, and the building sinks northward.
    settled = last(ran)["settlement"]
    assert (settled["tilt_along"], settled["tilt_across"]) == approx((MM / 3, -MM / 3))
    corner = next(r for r in ran.json["displacements"] if (r["name"], r["cycle"]) == ("M3", 4))
    assert corner["latest_rate_height"] == approx(-12.0 * MM, abs=0.05 * MM)
    assert corner["acceleration_height"] == approx(47.0 * MM, abs=0.05 * MM)


def test_heights_alone_give_a_tilt_over_a_stated_length(compared):
    cycles = [{"A": 1, "B": 1}, {"A": 0.998, "B": 0.986}]
    assert last(compared(cycles, "--axis", "A,B,24"))["axes"][0]["tilt"] == approx(1 / 2000)
    assert compared(cycles, "--axis", "A,B").codes == ["no_tilt"]


def test_two_millimetres_at_a_radius_of_five_metres_is_a_twist_of_82_5_seconds(compared):
    """The northern mark moves east, which is clockwise. The top also leans, which adds nothing."""
    foot = ring("F", 6, 0)
    top = ring("T", 5, 30, centre=(0.03, 0.01), turn=0.002 / 5)
    twists = last(compared([foot | ring("T", 5, 30), foot | top], *TOWER))["twists"]
    seconds = {own["section"]: own["angle"] * 3600 for own in twists}
    assert seconds == approx({"foot": 0, "top": 82.5, "top less foot": 82.5}, abs=0.05)
    assert math.radians(twists[1]["sd_angle"]) == approx(2 * MM * math.sqrt(2) / (5 * 2))


def test_marks_on_a_wall_lean_by_their_displacements(compared):
    foot = {"F0": (0, 0, 0), "F1": (0.003, 10, 0), "F2": (0, 20, 0), "F3": (0.001, 30, 0)}

    def top(north):
        return {f"T{at}": (north + 0.002 * (at % 2), 5 * at, 30) for at in range(4)}

    ran = compared([foot | top(0.2), foot | top(0.19)], *TOWER, "--azimuth", 90)
    tower = last(ran)["tower"]
    assert (tower["method"], "no_centre" in ran.codes) == ("displacements", True)
    assert (tower["lean"], tower["towards"], tower["across"]) == approx((10 * MM, 180, 10 * MM))
    assert tower["sd_lean"] == approx(2 * MM * math.sqrt(2 * 2 / 4))


def test_a_mark_on_the_rim_is_not_taken_for_the_axis(compared):
    cycles = [ring("F", 3, 0) | {"T": (north, 0, 60)} for north in (2, 2.015)]
    tower = last(compared(cycles, "--tower", "F0,F1,F2,F3", "T"))["tower"]
    assert (tower["method"], tower["north"]) == ("displacements", approx(15 * MM))


def test_a_lean_is_carried_on_when_too_few_marks_are_left_for_a_circle(compared):
    foot = ring("F", 6, 0)
    later = ring("T", 4, 50, centre=(0.11, 0))
    cycles = [foot | ring("T", 4, 50, centre=(0.1, 0)), foot | {"T0": later["T0"]}]
    tower = last(compared(cycles, *TOWER))["tower"]
    assert (tower["method"], tower["lean"]) == ("centres", approx(0.11))


def test_the_error_of_a_lean_seen_from_one_side_matches_its_scatter():
    random = np.random.default_rng(3)
    side = (-60, -20, 20, 60)
    marks = ring("F", 6, 0, degrees=side) | ring("T", 4, 50, centre=(0.1, 0), degrees=side)
    names = list(marks)
    truth = np.array(list(marks.values()))[:, :2]
    structure = Structure(foot=names[:4], top=names[4:])
    leans = []
    for _ in range(300):
        epoch = Epoch(names, truth + random.normal(0, MM, truth.shape), np.full(16, MM**2))
        cycles = [Cycle("", None, {"plan": epoch})]
        plan = Track("plan", cycles, ())
        plan.follow(0, epoch, 0.05)
        leans.append(Tower(structure, plan, Track("height", cycles, ())).lean(0, None))
    assert np.mean([own.lean for own in leans]) == approx(0.1, abs=0.6 * MM)
    stated = np.median([own.sd_lean for own in leans])
    assert np.std([own.lean for own in leans]) == approx(stated, rel=0.15)


@pytest.mark.parametrize(
    ("option", "passing", "failing"),
    [
        ("--max-settlement", 0.019, 0.0189),
        ("--max-differential", 0.012, 0.0119),
        ("--max-tilt", "1:2100", "1:2150"),
        ("--max-relative", 0.00045, 0.00044),
        ("--max-rate", "0.0012/month", "0.0011/month"),
    ],
)
def test_a_limit_gives_the_verdict_and_the_exit_code(setout, option, passing, failing):
    runs = [setout("compare", *TABLE, option, limit, "--json") for limit in (passing, failing)]
    assert [(ran.code, ran.json["verdict"]) for ran in runs] == [(0, "pass"), (1, "fail")]


def test_limits_on_a_tower(compared):
    foot = ring("F", 6, 0)
    cycles = [foot | ring("T", 5, 30), foot | ring("T", 5, 30, (0.03, 0), -0.002 / 5)]
    limits = ("--max-displacement", 0.031, "--max-lean", 0.031, "--max-twist", 80)
    checks = last(compared(cycles, *TOWER, *limits, "--sigma", 0.0003))["limits"]
    assert [own["verdict"] for own in checks] == ["fail", "pass", "fail"]
    assert len(checks[0]["over"]) == 1


def test_losing_the_worst_mark_does_not_pass_and_a_rebound_is_told(compared):
    start = [{"A": 1, "B": 1}, {"A": 1, "B": 1.03}]
    lost = compared([*start, {"A": 1}], "--max-settlement", 0.02)
    assert (lost.code, last(lost)["limits"][0]["over"]) == (1, ["B"])
    assert compared([*start, {"A": 1}], "--max-differential", 0.02).code == 1
    back = compared([*start, {"A": 1, "B": 1.01}], "--max-settlement", 0.02)
    assert (back.code, back.codes[0]) == (0, "limit_exceeded")


@pytest.mark.parametrize(
    ("sunk", "sigma", "verdict", "code", "doubts"),
    [
        (4.0, 0.3, "pass", 0, []),
        (4.5, 0.3, "pass", 0, ["limit_near"]),
        (5.5, 0.3, "fail", 1, ["limit_exceeded"]),
        (4.0, 2, "not judged", 0, ["limit_near"]),
        (6.0, 2, "not judged", 1, ["limit_near"]),
        (12.0, 2, "fail", 1, ["limit_exceeded"]),
    ],
)
def test_a_value_within_its_error_of_a_limit_is_said_to_be(
    compared, sunk, sigma, verdict, code, doubts
):
    cycles = [{"A": 1}, {"A": 1 - sunk * MM}]
    ran = compared(cycles, "--max-settlement", 5 * MM, "--sigma", sigma * MM)
    (check,) = last(ran)["limits"]
    assert (ran.code, check["verdict"]) == (code, verdict)
    assert [own for own in ran.codes if own.startswith("limit")] == doubts
    assert check["sd_value"] == approx(math.sqrt(2) * sigma * MM)
    is_near = abs(sunk - 5) < 1.645 * math.sqrt(2) * sigma
    assert (check["near"], "measuring error" in str(ran.json)) == (["A"] * is_near, is_near)


def test_the_errors_of_a_rate_and_of_a_pair(setout, tmp_path):
    paths = []
    for year, sigma in ((2016, 0.001), (2020, 0.003), (2024, 0.004)):
        paths.append(tmp_path / f"{year}-01-01.csv")
        rows = f"A,0,0,10,{sigma}\nB,0,20,{10 - (year - 2016) / 1000},{sigma}\n"
        paths[-1].write_text("name,north,east,height,sd_height\n" + rows)
    limits = ("--max-differential", 0.1, "--max-relative", 0.01, "--max-rate", 0.1)
    checks = last(setout("compare", *paths, *limits, "--json"))["limits"]
    of_pair = math.sqrt(2 * (1 + 16)) * MM
    expected = [of_pair, of_pair / 20, 5 * MM / 4]
    assert [own["sd_value"] for own in checks] == approx(expected, rel=0.001)


def test_a_limit_that_cannot_be_judged_does_not_pass(compared):
    ran = compared([{"A": 1}, {"A": 1}], "--max-rate", 0.01)
    assert (ran.code, ran.json["verdict"], ran.codes[0]) == (1, "not judged", "limit_not_judged")


@pytest.mark.parametrize(
    ("language", "verdict"), [("en", "exceeds a limit"), ("uk", "перевищено допуск")]
)
def test_the_listing(setout, tmp_path, language, verdict):
    page = tmp_path / "page.html"
    options = ("--axis", "M1,M2", "--max-settlement", 0.016, "--language", language)
    assert setout("compare", *TABLE, *options, "--listing", page).code == 1
    text = page.read_text(encoding="utf-8")
    assert all(part in text for part in (verdict, ">19.0<", ">1:3000<", "settlement.csv", "<img"))


@pytest.mark.parametrize(("limit", "code"), [("1:1900", 0), ("1:2100", 1)])
def test_an_axis_gives_the_relative_settlement_of_marks_with_no_places(
    setout, tmp_path, limit, code
):
    table = tmp_path / "levels.csv"
    table.write_text("date,M1,M2\n2025-01-01,10.000,10.000\n2025-02-01,9.991,9.996\n")
    ran = setout("compare", table, "--axis", "M1,M2,10", "--max-relative", limit, "--json")
    (check,) = ran.json["cycles"][-1]["limits"]
    assert (ran.code, check["value"]) == (code, approx(0.005 / 10))


def test_a_tower_that_turns_whole_has_no_twist_in_its_shaft(compared):
    turn = 0.002 / 5
    before = ring("F", 6, 0) | ring("T", 5, 30)
    after = ring("F", 6, 0, (0, 0), turn) | ring("T", 5, 30, (0, 0), turn)
    twists = last(compared([before, after], *TOWER))["twists"]
    seconds = {own["section"]: own["angle"] * 3600 for own in twists}
    assert seconds == approx({"foot": 82.5, "top": 82.5, "top less foot": 0}, abs=0.05)


def test_a_lean_to_the_north_east_is_along_and_left_of_a_building_that_runs_east(compared):
    cycles = [ring("F", 6, 0) | ring("T", 5, 30, centre) for centre in ((0, 0), (0.01, 0.03))]
    tower = last(compared(cycles, *TOWER, "--azimuth", 90))["tower"]
    assert (tower["along"], tower["across"]) == approx((30 * MM, -10 * MM))
