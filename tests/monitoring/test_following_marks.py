"""Marks that come late or are missed, times of day, and rates. All cycles are simulated."""

import math

import numpy as np
import pytest
from pytest import approx

from pipeline.monitoring.deformation import Epoch, compare_epochs
from tests.support import MM

BENCHMARKS = {"R1": 10.0, "R2": 11.0, "R3": 12.0}


def move(ran, name, cycle):
    (row,) = (r for r in ran.json["displacements"] if (r["name"], r["cycle"]) == (name, cycle))
    return row


def raised(marks, by):
    return {name: height + by for name, height in marks.items()}


def test_a_late_mark_counts_from_its_own_first_cycle_on_the_common_datum(compared):
    cycles = [
        BENCHMARKS | {"A": 5},
        raised(BENCHMARKS | {"A": 4.98, "B": 6}, 0.3),
        raised(BENCHMARKS | {"A": 4.97, "B": 5.988}, -0.2),
    ]
    dates = ("2012-03-01", "2016-03-01", "2020-03-01")
    ran = compared(cycles, "--reference", "R1,R2,R3", dates=dates)
    late = move(ran, "B", 3)
    assert (late["first_cycle"], ran.codes) == (2, ["marks_added"])
    assert (late["settlement"], late["rate_height"]) == approx((12 * MM, -3 * MM))
    # Two readings of the mark, and twice the mean of three benchmarks.
    assert late["sd_height"] == approx(2 * MM * math.sqrt(2 + 2 / 3))
    # Since B was set, A has sunk 10 mm: its 30 mm are not set against B's 12.
    assert ran.json["cycles"][2]["settlement"]["differential"] == approx(2 * MM)


def test_a_missed_mark_is_named_and_its_next_rate_spans_the_gap(compared):
    cycles = [{"A": 1, "B": 2}, {"A": 1, "B": 1.996}, {"A": 1}, {"A": 1, "B": 1.980}]
    ran = compared(cycles, dates=[f"{year}-03-01" for year in (2008, 2012, 2016, 2020)])
    assert "marks_unmatched" in ran.codes
    last = move(ran, "B", 4)
    assert (last["step_height"], last["latest_rate_height"]) == approx((-16 * MM, -2 * MM))


def test_later_references_carry_the_datum_when_the_first_are_lost(compared):
    old = {"R1": (0, 0, 1), "R2": (100, 0, 2), "R3": (0, 100, 3)}
    new = {"S1": (200, 0, 1), "S2": (200, 200, 2), "S3": (-50, 150, 3)}

    def turned(marks, angle):
        cos, sin = math.cos(angle), math.sin(angle)
        return {
            name: (500 + n * cos - e * sin, n * sin + e * cos, h + angle)
            for name, (n, e, h) in marks.items()
        }

    cycles = [
        old | {"M": (50, 50, 5)},
        turned(old | new | {"M": (50.01, 50, 5)}, 1),
        turned(new | {"M": (50.03, 49.96, 4.98)}, 2),
    ]
    ran = compared(cycles, "--reference", ",".join(old | new))
    last = move(ran, "M", 3)
    assert (last["north"], last["east"], last["height"]) == approx((0.03, -0.04, -0.02))
    assert ran.json["cycles"][2]["stable"]["plan"] == list(new)


@pytest.mark.parametrize("width", [1, 2])
def test_errors_carried_through_later_references_match_the_scatter(width):
    random = np.random.default_rng(2)
    names = list("abcdefM")
    truth = random.uniform(0, 200, (7, width))
    errors = []
    for _ in range(400):
        first, second, third = (
            Epoch(names, truth + random.normal(0, MM, truth.shape), np.full(truth.size, MM**2))
            for _ in range(3)
        )
        origin = compare_epochs(first.of(list("abcM")), second, names[:6], 1e-9).extended
        shifts = compare_epochs(origin, third.of(list("defM")), names[:6], 1e-9).shifts.of(["M"])
        errors.append(shifts.values[0] / np.sqrt(np.diag(shifts.covariance)))
    assert np.std(errors, axis=0) == approx(np.ones(width), abs=0.11)


def test_benchmarks_with_no_coordinates_leave_the_plan_as_it_stands(compared):
    cycles = [BENCHMARKS | {"M": (north, 0, 5)} for north in (0, 0.02)]
    ran = compared(cycles, "--reference", "R1,R2,R3")
    assert (move(ran, "M", 2)["north"], "no_reference" in ran.codes) == (approx(0.02), True)


@pytest.mark.parametrize(
    ("names", "options", "hours"),
    [
        (("2026-05-04_0800", "2026-05-04_1400"), (), 6),
        (("2026-05-04 11.30pm", "05.05.2026 01-00"), (), 1.5),
        (("a", "b"), ("--date", "2026-05-04T00:00", "--date", "2026-05-04 03:00"), 3),
        (("2026-05-04-am", "2026-05-04-pm"), (), None),
    ],
)
def test_cycles_hours_apart(compared, names, options, hours):
    ran = compared([{"M": 1}, {"M": 0.988}], *options, dates=names)
    assert ran.json["cycles"][1]["moved"] == ["M"]
    assert move(ran, "M", 2)["rate_height"] == (hours and approx(-12 * MM / hours * 24 * 365.25))


def test_times_that_fall_are_refused(compared):
    assert compared([{"M": 1}] * 2, dates=("2026-05-04_1400", "2026-05-04_0800")).code == 2


def test_a_steady_acceleration_is_exact_over_uneven_intervals(compared):
    """s = a t^2 / 2, with 1 mm a year in a year down and 2 in plan, after 4 and 12 years."""
    cycles = [{"M": (0, years**2 * MM, -(years**2) / 2 * MM)} for years in (0, 4, 12)]
    ran = compared(cycles, dates=("2012-03-01", "2016-03-01", "2024-03-01"))
    last = move(ran, "M", 3)
    assert (last["acceleration_height"], last["acceleration_horizontal"]) == approx((-MM, 2 * MM))
    assert move(ran, "M", 2)["acceleration_height"] is None


def test_the_textbooks_exercise_on_dip_velocity_and_acceleration(compared):
    """Example x8, from a Ukrainian textbook of engineering geodesy, with recomputed answers.

    A displacement of 25 mm in 12 months, with 5 mm of settlement, may be meant in plan or in space.
    A mark that was at rest moves at 6 mm a month, 6 months later.
    """
    still = (0, 0, 0)
    cycles = [
        dict.fromkeys(("plan", "space", "starting"), still),
        {"starting": still},
        {
            "plan": (0.025, 0, -0.005),
            "space": (math.sqrt(0.025**2 - 0.005**2), 0, -0.005),
            "starting": (0.036, 0, 0),
        },
    ]
    # Half a year of 365.25 days apart.
    ran = compared(cycles, dates=("2025-01-01T0000", "2025-07-02T1500", "2026-01-01T0600"))
    assert move(ran, "plan", 3)["dip"] == approx(11.309932)
    assert move(ran, "space", 3)["dip"] == approx(11.536959)
    assert move(ran, "plan", 3)["rate_horizontal"] / 12 == approx(2.0833333 * MM)
    assert move(ran, "starting", 3)["acceleration_horizontal"] / 12**2 == approx(1.0 * MM)
