"""A value that could not be computed must never be taken for one within its limit."""

import math

import numpy as np
import pytest

from fixtures.simulator.rinex import navigation_text, observation_text
from pipeline.geodesy import repeats
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from pipeline.gnss.static.phase_solver import doubt_of_fix
from pipeline.network.closures import Closure
from pipeline.preanalysis.class_checks import Check
from tests.support import parse

SOUND_FIX = {"phase_rms": 0.004, "halves_apart": 0.006, "position_error": 0.003}


@pytest.mark.parametrize("figure", SOUND_FIX)
def test_a_baseline_is_not_fixed_unless_every_figure_is_within_its_limit(figure):
    assert doubt_of_fix(**SOUND_FIX) is None
    assert "50.0 mm" in doubt_of_fix(**SOUND_FIX | {figure: 0.050})
    assert "could not be checked" in doubt_of_fix(**SOUND_FIX | {figure: math.nan})


def test_a_base_position_that_is_not_a_number_is_refused():
    place = to_geocentric(0.854, 0.431, 280.0)
    base = parse(observation_text("A", place, epochs=20).encode()).rinex
    rover = parse(observation_text("B", place + 100, epochs=20).encode()).rinex
    orbits = Orbits([parse(navigation_text().encode()).rinex])
    given = np.array([place[0], math.nan, place[2]])

    found = solve_baseline(base, rover, orbits, BaselineOptions(), given)

    assert found.status == "refused"
    assert [problem.code for problem in found.problems] == ["wrong_base"]
    assert "not a number" in found.problems[0].message


@pytest.mark.parametrize(
    ("heights", "agreeing"),
    [
        ([10.0, math.nan], [True, False]),
        ([10.0, 10.5, math.nan], [False, False, False]),
        ([10.0, 10.001, 10.5, math.nan], [True, True, False, False]),
    ],
)
def test_a_missing_repeat_has_no_vote(heights, agreeing):
    count = len(heights)
    group = np.zeros(count, dtype=np.int64)
    found = repeats.disagreement(np.array(heights)[:, None], np.full(count, 0.002), group, 0.01)
    assert repeats.majority(found, group, np.ones(count, dtype=bool)).tolist() == agreeing


@pytest.mark.parametrize(("value", "limit"), [(math.nan, 1.0), (1.0, math.nan)])
def test_a_closure_or_class_check_with_a_missing_value_does_not_pass(value, limit):
    assert not Closure("loop", ["A", "B", "C"], value, limit).passed
    assert not Check("longest side, m", value, limit).passed
    assert not Check("shortest side, m", value, limit, is_least=True).passed
