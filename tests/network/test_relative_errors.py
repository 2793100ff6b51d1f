"""Pairs' 95% errors against hand calculation, the whole inverse, and tables of F."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from fixtures.simulator.networks import grid_xml
from parsers.networks import gama
from parsers.source import Source
from pipeline.network import matrices
from pipeline.network import relative_errors as module
from pipeline.network.adjustment import adjust
from pipeline.network.relative_errors import Allowance, relative_errors
from tests.support import MM

# The worked example of docs/networks.md. Nothing joins B to C, and D hangs from C.
RADIAL = """kind,name,from,to,north,east,sigma
fixed,A,,,0,0
vector,,A,B,300,0,0.003
vector,,A,C,0,400,0.004
vector,,C,D,0,10,0.001
"""


def pairs_of(ran):
    return {"".join(sorted(p["from"] + p["to"])): p for p in ran.json["relative_errors"]["pairs"]}


@pytest.fixture
def radial(tmp_path):
    (tmp_path / "radial.csv").write_text(RADIAL)
    return tmp_path / "radial.csv"


def test_the_worked_example(setout, radial):
    ran = setout("adjust", radial, "--allowance-mm", 10, "--allowance-ppm", 10, "--json")
    found, pairs = ran.json["relative_errors"], pairs_of(ran)
    assert (ran.code, found["verdict"], found["tested"]) == (0, "pass", 6)
    assert [pairs["BC"][key] for key in ("horizontal", "error", "allowed")] == pytest.approx(
        [500, 12.24 * MM, 15 * MM], abs=0.01 * MM
    )
    # What C and D share cancels.
    assert pairs["CD"]["error"] == pytest.approx(2.448 * MM, abs=0.001 * MM)


def test_a_pair_that_nothing_joins_can_fail(setout, radial):
    ran = setout("adjust", radial, "--allowance-mm", 11, "--pair", "D,C", "--json")
    failed = {key for key, pair in pairs_of(ran).items() if pair["verdict"] == "fail"}
    assert (ran.code, failed, ran.json["relative_errors"]["failed"]) == (1, {"BC", "BD"}, 2)
    assert "2 of 6" in ran.problem("relative_error")["message"]
    first, *others = ran.json["relative_errors"]["pairs"]
    assert (first["from"], first["named"], len(others)) == ("D", True, 5)


def test_without_an_allowance_nothing_is_judged(setout, radial):
    assert setout("adjust", radial, "--json").json["relative_errors"] is None
    ran = setout("adjust", radial, "--pair", "B,C")
    assert ran.code == 0 and "not judged" in ran.out and "12.2" in ran.out


@pytest.mark.parametrize(
    "options", [("--pair", "B,Q"), ("--pair", "B"), ("--allowance-mm", 0.02), ("--allowance-mm", 0)]
)
def test_wrong_options_are_refused(setout, radial, options):
    ran = setout("adjust", radial, *options)
    assert ran.code == 2 and options[0] in ran.err


def test_a_network_of_heights_is_judged_in_height(setout, tmp_path):
    (tmp_path / "h.csv").write_text("kind,from,to,value,sigma\ndh,A,B,1,0.003\ndh,A,C,2,0.004")
    ran = setout("adjust", tmp_path / "h.csv", "--fixed", "A=0", "--allowance-mm", 9, "--json")
    assert (ran.code, ran.json["relative_errors"]["part"]) == (1, "height")
    assert pairs_of(ran)["BC"]["error"] == pytest.approx(1.96 * 5 * MM, rel=1e-4)
    assert setout("adjust", tmp_path / "h.csv", "--fixed", "A=0", "--allowance-ppm", 9).code == 2


def test_fixed_points_alone_leave_nothing_to_judge(setout, tmp_path):
    (tmp_path / "f.csv").write_text("kind,from,to,value\ndistance,A,B,100.001\n")
    options = "--fixed", "A=0,0", "--fixed", "B=100,0", "--allowance-mm", 5, "--pair", "A,B"
    ran = setout("adjust", tmp_path / "f.csv", *options, "--json", "--listing", tmp_path / "f.html")
    assert (ran.json["relative_errors"]["verdict"], pairs_of(ran)["AB"]["error"]) == (
        "not judged",
        0,
    )


@pytest.mark.parametrize("datum", ["fixed", "free"])
def test_every_pair_of_a_sparse_network_equals_the_whole_inverse(datum):
    done = adjust(gama.parse(Source("grid", grid_xml(8, datum).encode())))
    solution, equations = done.solution, done.solution.equations
    design = matrices.dense(solution.whitening @ solution.slopes) * solution.scales
    normal, size = design.T @ design, equations.coordinates
    between = normal[:size, size:]
    reduced = normal[:size, :size] - between @ np.linalg.solve(normal[size:, size:], between.T)
    covariance = np.pad(np.linalg.pinv(reduced, rcond=1e-10), (0, 1)) * done.scale**2
    factor = np.sqrt(2 * stats.f.ppf(0.95, 2, done.freedom))
    expected = {}
    for a, b in combinations(range(len(equations.names)), 2):
        columns = equations.columns[[a, b], :2].ravel()
        difference = np.array([[-1, 0, 1, 0], [0, -1, 0, 1]])
        matrix = difference @ covariance[np.ix_(columns, columns)] @ difference.T
        if matrix.any():
            key = frozenset((equations.names[a], equations.names[b]))
            expected[key] = factor * np.linalg.eigvalsh(matrix)[1] ** 0.5
    found = relative_errors(done, Allowance(3 * MM, 0))
    assert found.tested == len(expected)
    assert found.failed == sum(error > 3 * MM for error in expected.values())
    worst = sorted(expected.values(), reverse=True)[: len(found.pairs)]
    assert found.pairs["error"].tolist() == pytest.approx(worst, rel=1e-4)
    for start, end, error in found.pairs[["from", "to", "error"]].to_numpy():
        assert abs(error / expected[frozenset((start, end))] - 1) < 1e-4


def test_a_large_network_passes_only_on_a_bound(monkeypatch):
    done = adjust(gama.parse(Source("grid", grid_xml(5).encode())))
    whole = relative_errors(done, Allowance(1, 0))
    monkeypatch.setattr(module, "_MOST_POINTS", 10)
    monkeypatch.setattr(module, "_WEAKEST_POINTS", 3)
    ample = relative_errors(done, Allowance(1, 0))
    assert (ample.verdict, ample.tested) == ("pass", whole.tested)
    close = relative_errors(done, Allowance(1.01 * whole.pairs["error"].max(), 0))
    assert (close.verdict, close.tested + close.untested) == ("not judged", whole.tested)
    assert [problem.code for problem in close.problems] == ["pairs_untested"]
    assert relative_errors(done, Allowance(0.1 * MM, 0)).verdict == "fail"
