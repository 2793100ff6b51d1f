"""A crew that does as a sheet says must arrive at the design. The job is simulated.

Places are complex numbers, north + i east, so that multiplying by exp(i angle) turns clockwise.
"""

import cmath
import math

import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL
from tests.support import MM, make_job, numbers, rows

CURVE = """
[[alignment]]
name = "R"
points = [[900, 1950], [1000, 1950, 50], [1000, {east}]]
"""


def plan(point):
    return complex(*point[:2])


@pytest.fixture
def sheet(setout, tmp_path):
    """Runs a job, and gives the rows of one sheet, which must hold every design point."""

    def run(name):
        make_job(tmp_path, noise=0)
        assert setout("run", tmp_path).code == 0
        found = rows(tmp_path / f"out/sheets/{name}.csv")
        assert {row["name"] for row in found} == set(AXES)
        return found

    return run


def test_polar_height_differences_rise_from_the_station(sheet):
    for row in sheet("polar"):
        height = CONTROL[row["station"]][2] + float(row["height_difference"])
        assert height == approx(AXES[row["name"]][2], abs=0.1 * MM)


def test_rectangular_offsets_run_from_the_origin(sheet):
    for row in sheet("rectangular"):
        reached = plan(CONTROL[row["from"]]) + plan(numbers(row, "delta_north", "delta_east"))
        assert reached == approx(plan(AXES[row["name"]]), abs=0.1 * MM)


def test_two_angles_cross_ahead_of_both_stations(sheet):
    for row in sheet("angle_intersection"):
        for station, other in (("first", "second"), ("second", "first")):
            start = plan(CONTROL[row[station]])
            turn = (plan(AXES[row["name"]]) - start) / (plan(CONTROL[row[other]]) - start)
            angle = math.degrees(cmath.phase(turn)) % 360
            assert float(row[f"{station}_angle"]) == approx(angle, abs=0.1 / 3600)


def test_two_distances_cross_on_the_named_side(sheet):
    for row in sheet("distance_intersection"):
        start = plan(CONTROL[row["first"]])
        base = plan(CONTROL[row["second"]]) - start
        near, far = numbers(row, "first_distance", "second_distance")
        angle = math.acos((near**2 + abs(base) ** 2 - far**2) / (2 * near * abs(base)))
        turn = {"right": angle, "left": -angle}[row["side"]]
        reached = start + cmath.rect(near, cmath.phase(base) + turn)
        assert reached == approx(plan(AXES[row["name"]]), abs=0.3 * MM)


@pytest.mark.parametrize(("east", "turns", "side"), [(2050, "right", 1), (1850, "left", -1)])
def test_chords_and_deflections_stay_on_the_curve(setout, tmp_path, east, turns, side):
    """A quarter circle of radius 50 m, which starts at chainage 50, heading north."""
    make_job(tmp_path, design=None, toml=CURVE.format(east=east), noise=0)
    assert setout("run", tmp_path).code == 0
    pegs = rows(tmp_path / "out/sheets/curves.csv")
    assert {row["turns"] for row in pegs} == {turns}

    start = previous = complex(950, 1950)
    centre = start + 50j * side
    for row in pegs:
        peg = centre + (start - centre) * cmath.exp(1j * side * (float(row["chainage"]) - 50) / 50)
        deflection = math.degrees(side * cmath.phase(peg - start))
        assert float(row["deflection"]) == approx(deflection, abs=1 / 3600)
        assert float(row["chord"]) == approx(abs(peg - previous), abs=0.2 * MM)
        previous = peg
    assert previous == approx(complex(1000, 1950 + 50 * side), abs=0.1 * MM)
