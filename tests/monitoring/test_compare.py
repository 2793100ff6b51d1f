import math

import numpy as np
import pandas as pd
import pytest

from fixtures.simulator.networks import grid_xml, level_grid
from pipeline.monitoring.deformation import Epoch, compare_epochs
from tests.support import FIXTURES, MM

CYCLES = sorted((FIXTURES / "examples/cycles").glob("*.csv"))
NAMES = [f"M{number}" for number in range(10)]


def last_moves(found):
    return {
        row["name"]: row for row in found["displacements"] if row["cycle"] == len(found["cycles"])
    }


@pytest.mark.parametrize("width", [1, 2])
def test_a_moved_reference_is_found_and_false_alarms_keep_their_level(width):
    random, trials, caught, alarms = np.random.default_rng(1), 500, 0, 0
    for _ in range(trials):
        truth = random.uniform(0, 200, (10, width))
        first, second = (truth + random.normal(0, MM, truth.shape) for _ in range(2))
        second[2, 0] += 0.02
        turn = random.uniform(0, math.tau)
        second = 50 + (
            second @ [[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]]
            if width == 2
            else second
        )
        covariance = MM**2 * np.eye(truth.size)
        found = compare_epochs(
            Epoch(NAMES, first, covariance), Epoch(NAMES, second, covariance), NAMES[:6], 0.05
        )
        caught += "M2" not in found.stable and found.significance[2] > 1
        alarms += np.sum(found.significance[6:] > 1)
    assert caught >= 0.99 * trials
    assert alarms / (4 * trials) == pytest.approx(
        0.05, abs=3 * math.sqrt(0.05 * 0.95 / (4 * trials))
    )


def test_the_simulated_tower(setout, tmp_path):
    ran = setout(
        "compare",
        *CYCLES,
        "--reference",
        "R1,R2,R3,R4",
        "--sigma",
        0.001,
        "--confidence",
        0.99,
        "--tower",
        "F1,F2,F3,F4",
        "TOP",
        "--out",
        tmp_path / "moves.csv",
        "--json",
    )
    last, moves = ran.json["cycles"][-1], last_moves(ran.json)
    assert last["stable"] == {"plan": ["R1", "R2", "R3"], "height": ["R1", "R2", "R3"]}
    assert last["moved"] == ["R4", "F1", "F2", "F3", "F4", "TOP"]
    assert (moves["R4"]["east"], moves["F3"]["settlement"]) == pytest.approx(
        (0.03, 0.024), abs=4 * MM
    )
    assert moves["F3"]["rate_height"] == pytest.approx(moves["F3"]["height"] / (184 / 365.25))
    assert last["settlement"]["tilt"] == pytest.approx(0.0006, abs=0.0002)
    assert (last["tower"]["north"], last["tower"]["east"]) == pytest.approx((0.024, 0), abs=4 * MM)


def test_heights_alone_stand_as_listed_and_can_lack_a_datum(setout, tmp_path):
    for name, heights in (("a", "1,2,3"), ("b", "0.99,1.96,2.91")):
        (tmp_path / f"{name}.csv").write_text(
            "name,height\n" + "".join(f"P{n},{h}\n" for n, h in enumerate(heights.split(",")))
        )
    cycles = ("compare", tmp_path / "a.csv", tmp_path / "b.csv", "--json")
    assert setout(*cycles).json["cycles"][1]["settlement"]["differential"] == pytest.approx(0.08)
    ran = setout(*cycles, "--reference", "P0,P1,P2")
    assert (ran.code, ran.json["displacements"], ran.codes[0]) == (1, [], "no_stable_marks")


def test_levelled_cycles_are_adjusted_first(setout, tmp_path):
    lines = pd.DataFrame(level_grid(3, 0.0003, np.random.default_rng(1))[0])
    lines.to_csv(tmp_path / "2025-01-01.csv", index=False)
    sunk = 0.01 * (
        lines["from"].isin(["0-0", "1-1"]).astype(int) - lines["to"].isin(["0-0", "1-1"])
    )
    lines.assign(dh=lines["dh"] + sunk).to_csv(tmp_path / "2026-01-01.csv", index=False)
    found = setout(
        "compare",
        *sorted(tmp_path.iterdir()),
        "--reference",
        "0-0,0-2,2-0,2-2",
        "--level-sigma",
        0.0003,
        "--json",
    ).json
    assert sorted(found["cycles"][1]["moved"]) == ["0-0", "1-1"]
    assert last_moves(found)["1-1"]["settlement"] == pytest.approx(0.01, abs=1e-6)


def test_plan_networks_bring_their_covariance(setout, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.gkf").write_text(grid_xml(3))
    found = setout(
        "compare", *sorted(tmp_path.iterdir()), "--reference", "0-0,0-2,2-0,2-2", "--json"
    ).json
    assert found["cycles"][1]["moved"] == []
    assert len(found["displacements"]) == 9
    assert all(0.3 * MM < row["sd_north"] < 3 * MM for row in found["displacements"])


@pytest.mark.parametrize(("row", "code"), [("B,,5,1", "bad_record"), ("B,5,5,", "marks_unmatched")])
def test_an_empty_cell_is_not_passed_over(setout, tmp_path, row, code):
    for name, last in (("a", "B,5,5,1"), ("b", row)):
        (tmp_path / f"{name}.csv").write_text(f"name,north,east,height\nA,0,0,1\n{last}\n")
    assert code in setout("compare", tmp_path / "a.csv", tmp_path / "b.csv", "--json").codes
