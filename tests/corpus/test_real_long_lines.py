"""Real lines of 35 and 115 km. `python -m benchmarks long_lines` cuts many more windows."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.long_lines import delft, ebre, listed
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from tests.support import MM, needs_corpus

pytestmark = needs_corpus


@pytest.fixture(scope="module")
def day():
    return delft()


def test_the_hours_at_35_km_fix_and_scatter_as_stated(day):
    hours = day.windows(60)
    assert (hours.tried, len(hours.misses) >= 23) == (24, True)
    assert hours.worst_in_plan < 20 * MM
    assert 1 / 1.5 < hours.stated_over_scatter(slice(2)) < 1.5
    assert 1 / 1.5 < hours.expected_over_scatter(slice(2)) < 1.5


def test_the_stated_errors_cover_the_miss_from_published_coordinates_at_22_km():
    halves = listed("pasaia_22km").windows(30, step=15)
    assert (len(halves.fixed) > 4, halves.worst_in_plan < 30 * MM) == (True, True)
    assert 1 / 1.5 < halves.miss_over_stated(slice(2)) < 1.5


def test_ten_minutes_at_35_km_are_right_or_float(day):
    short = day.windows(10, step=60)
    assert len(short.misses) > 3
    assert short.worst_in_plan < 40 * MM


def test_glonass_alone_gives_a_float_line_within_its_errors(day):
    base, rover = (replace(own, systems={"R": own.systems["R"]}) for own in (day.base, day.rover))
    found = solve_baseline(base, rover, day.orbits, BaselineOptions())
    assert (found.status, "GLONASS alone" in found.problems[0].message) == ("float", True)
    assert np.linalg.norm(found.vector - day.vector) < 2 * np.sqrt(np.trace(found.covariance))


def test_115_km_at_solar_maximum_is_static_and_never_fixed_wrongly():
    pair = ebre()
    whole = solve_baseline(pair.base, pair.rover, pair.orbits, BaselineOptions())
    assert whole.status == "fixed"
    assert np.linalg.norm(whole.vector - pair.vector) < 3 * np.sqrt(np.trace(whole.covariance))
    parts = [pair.windows(minutes, step=15) for minutes in (10, 30, 60, 120, 150)]
    assert sum(len(part.misses) for part in parts) > 1
    assert max(part.worst_in_plan for part in parts) < 40 * MM
