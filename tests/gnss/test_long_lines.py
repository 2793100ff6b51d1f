"""Simulated lines under an atmosphere whose size is known, and bases given in the wrong place."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from fixtures.simulator.rinex import navigation_text, observation_text
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.base_position import held_base
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from pipeline.gnss.static.phase_solver import RefusedError
from tests.support import MM, by_name, codes, numbers, parse

BASE = to_geocentric(0.854, 0.431, 280.0)
AXES = axes_at(BASE)
ORBITS = Orbits([parse(navigation_text()).rinex])


@cache
def session(kilometres=0.0, minutes=60, **conditions):
    seed = 2 if kilometres else 1
    text = observation_text(
        "A", mark(kilometres), epochs=minutes, interval=60, seed=seed, **conditions
    )
    return parse(text).rinex


def mark(kilometres):
    return to_geocentric(0.854 + kilometres * 0.8 / 6371, 0.431 + kilometres * 0.9 / 6371, 280.0)


def solved(kilometres, minutes=60, tecu=0, frequencies=2, **rover):
    """The baseline, its miss north, east and up, and its stated errors."""
    found = solve_baseline(
        session(0.0, minutes, tecu=tecu),
        session(kilometres, minutes, tecu=tecu, **rover),
        ORBITS,
        BaselineOptions(frequencies=frequencies),
        BASE,
    )
    if found.vector is None:
        return found, None, None
    miss = AXES @ (BASE + found.vector - mark(kilometres))
    return found, miss, np.sqrt(np.diag(AXES @ found.covariance @ AXES.T))


@pytest.mark.parametrize(("kilometres", "tecu"), [(9.5, 60), (35, 30), (100, 10)])
def test_an_even_ionosphere_does_not_shorten_a_line(kilometres, tecu):
    found, miss, _ = solved(kilometres, tecu=tecu)
    assert (found.status, found.problems) == ("fixed", [])
    assert np.hypot(*miss[:2]) < 6 * MM


@pytest.mark.parametrize("wet", [-0.04, 0.04])
def test_a_wetter_end_does_not_move_the_height(wet):
    found, miss, _ = solved(35, wet=wet)
    # Left out, the delay would cost three times its size.
    assert (found.status, abs(miss[2]) < 20 * MM) == ("fixed", True)


def test_the_gain_tells_how_an_error_of_the_phases_moves_the_rover():
    weighting = solved(35)[0].weighting
    # Ranges that are all out as if the rover stood a metre away must move it by that metre.
    moved = np.einsum("snc,snd->cd", weighting.gain, -weighting.points.lines)
    assert moved == pytest.approx(np.eye(3), abs=1e-3)


def test_an_active_ionosphere_is_neither_a_move_nor_slips():
    found, miss, errors = solved(60, tecu=50, waves=0.15)
    assert (found.status != "refused", found.details["slips"]) == (True, 0)
    assert (np.abs(miss) < 3 * errors).all()


def test_a_slip_and_a_move_are_still_found_under_it():
    assert solved(60, tecu=50, waves=0.15, slip_at=30)[0].details["slips"] > 0
    assert codes(solved(60, tecu=50, waves=0.15, move_at=30)[0]) == ["not_static"]


def test_a_disturbed_ionosphere_on_a_short_line_is_no_move():
    found, miss, errors = solved(3, waves=0.1)
    assert (found.status != "refused", (np.abs(miss) < 3 * errors).all()) == (True, True)


@pytest.mark.parametrize("shift", [(0.05, 0, 0), (0, 0, -0.1)])
def test_a_knock_too_small_to_look_like_slips_is_refused(shift):
    before, after = (
        observation_text("B", place, epochs=60, interval=60, seed=2).split("> ")
        for place in (mark(40), mark(40) + shift @ AXES)
    )
    rover = parse("> ".join(before[:21] + after[21:])).rinex
    (problem,) = solve_baseline(session(), rover, ORBITS, BaselineOptions()).problems
    assert (problem.code, "08:20:00" in problem.message) == ("not_static", True)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ({"minutes": 8}, "minutes or more, or use a base nearer"),
        ({"frequencies": 1}, "log two, or use a base nearer"),
    ],
)
def test_a_float_line_says_what_would_help(line, remedy):
    found, miss, errors = solved(100, **{"tecu": 50} | line)
    assert (found.status, codes(found)) == ("float", ["not_fixed"])
    assert remedy in found.problems[0].message
    assert (np.abs(miss) < 3 * errors).all()


def on_one_frequency(whole):
    records = whole.systems["G"]
    values = {code: column for code, column in records.values.items() if code[1] == "1"}
    return replace(whole, systems={"G": replace(records, values=values)})


@pytest.mark.parametrize(
    ("shift", "words"),
    [
        ((0, 0, -18), "18 m below"),
        ((0, 0, 45), "45 m above"),
        ((0, 15, 0), "15 m aside"),
        ((0, 0, np.nan), "not a number"),
    ],
)
def test_a_given_position_that_the_ranges_contradict_is_refused(shift, words):
    with pytest.raises(RefusedError) as refusal:
        held_base(session(tecu=60), ORBITS, BASE + shift @ AXES)
    assert (refusal.value.problem.code, words in refusal.value.problem.message) == (
        "wrong_base",
        True,
    )


def test_a_position_on_another_realisation_of_the_datum_is_held():
    given = BASE + (2, -2, 2) @ AXES
    held = held_base(session(tecu=60), ORBITS, given)
    assert (held.mark.tolist(), held.problems) == (given.tolist(), [])


def test_one_frequency_allows_for_the_ionosphere_lifting_the_ranges_place():
    single = on_one_frequency(session(tecu=60))
    assert held_base(single, ORBITS, BASE).problems == []
    assert codes(held_base(single, ORBITS, BASE - 15 * AXES[2])) == ["base_doubted"]
    with pytest.raises(RefusedError):
        held_base(single, ORBITS, BASE - 45 * AXES[2])


def test_a_rough_header_gives_way_to_the_ranges():
    rough = replace(session(), position=tuple(BASE + 15 * AXES[0]))
    assert held_base(rough, ORBITS, None).mark == pytest.approx(BASE, abs=1)


def test_a_job_holds_the_right_position_and_counts_errors_from_it(setout, tmp_path):
    rover = observation_text("B", mark(2), seed=2).replace("SIMULATED ", "ANOTHER   ")
    for name, text in (("a", observation_text("A", BASE)), ("b", rover), ("n", navigation_text())):
        (tmp_path / f"{name}.rnx").write_text(text, encoding="utf-8")
    low = mark(2) - 30 * AXES[2]
    (tmp_path / "job.toml").write_text(
        f'[files."a.rnx"]\nposition = {BASE.tolist()}\n[files."b.rnx"]\nposition = {low.tolist()}',
        encoding="utf-8",
    )
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.problem("wrong_base")["file"]) == (1, "b.rnx")
    point = by_name(tmp_path / "out/points.csv")["B"]
    height, error = numbers(point, "ellipsoid_height", "sd_height")
    assert height == pytest.approx(280, abs=10 * MM)
    # All that the unlike antennas can cost, and not a free network's half of it.
    assert error == pytest.approx(50 * MM, abs=3 * MM)
