"""A Python caller's wrong argument is refused as the command's would be, with its name."""

import math
import pickle
from datetime import date
from functools import partial as call

import numpy as np
import pytest

from pipeline import api
from schemas import InputError, SettingsError
from tests.support import FIXTURES

LEVELS = FIXTURES / "examples/levels.csv"
CONTROL = FIXTURES / "demo/control.csv"
ROVER = FIXTURES / "examples/static/rover.rnx"
plan = call(api.plan, at=(49, 25), date=date(2025, 5, 14), nav=ROVER.with_name("nav.rnx"))


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        (call(api.adjust), "No file was given"),
        (call(api.adjust, [LEVELS]), "is not a path"),
        (call(api.adjust, "nowhere.csv"), "does not exist"),
        (call(api.adjust, LEVELS, control_sigma=math.nan), "--control-sigma"),
        (call(api.adjust, LEVELS, control_sigma=0.01, free=True), "not both"),
        (call(api.adjust, LEVELS, angle_unit="grads"), "--angle-unit"),
        (call(api.level, LEVELS, fixed={"R00": "100"}), "--fixed R00"),
        (call(api.level, LEVELS, fixed={"R00": math.nan}), "--fixed R00"),
        (call(api.level, LEVELS, fixed={"R00": (1, 2)}), "needs one height"),
        (call(api.level, LEVELS, sigma=0.3), "not in metres"),
        (call(api.convert, CONTROL, to="pdf"), "--to pdf"),
        (call(api.convert, CONTROL, write_order="xy"), "--write-order"),
        (call(api.fit, CONTROL, CONTROL, method="best"), "--method"),
        (call(api.design, budget=0.03, stages=0), "--stages"),
        (call(api.design, CONTROL, monte_carlo=2.5), "whole number"),
        (call(api.design, CONTROL, plot="plan.bmp"), "--plot"),
        (call(api.accuracy, CONTROL, line="AB"), "--line"),
        (call(api.compare, CONTROL, CONTROL, confidence=95), "--confidence"),
        (call(api.compare, CONTROL, CONTROL, tower=([], "CP1")), "--tower"),
        (call(api.qc, ROVER, profile="best"), "--profile"),
        (call(plan, date="2025-05-14"), "--date"),
        (call(plan, obstruction=[(0, 90, 100)]), "--obstruction 0-90:100"),
        (call(api.baseline, ROVER, ROVER, frequencies=3), "--frequencies"),
        (call(api.batch, FIXTURES, workers=0), "--workers"),
        (call(api.history, FIXTURES, diff=(1, 2), restore=1), "Give one of"),
        (call(api.cogo, "volume"), "inverse or direct"),
        (call(api.cogo, "inverse", (0, 0)), "It takes start, end"),
        (call(api.cogo, "inverse", (0, 0), (1, math.inf)), "is not a point"),
        (call(api.cogo, "direct", (0, 0), math.nan, 5), "Give an angle"),
    ],
    ids=lambda value: value if isinstance(value, str) else value.func.__name__,
)
def test_a_wrong_argument_is_named(wrong, said):
    with pytest.raises(SettingsError, match=said):
        wrong()


def test_numpy_values_serve_as_numbers():
    line = api.cogo("inverse", np.array([0.0, 0.0]), np.array([30.0, 40.0]))
    assert line.distance == 50
    levelled = api.level(LEVELS, fixed={"R00": np.float32(100)}, sigma=0.0003)
    assert levelled.points[0].height == 100


def test_a_broken_list_raises_with_every_bad_line(setout, fresh_folder):
    fresh_folder()
    with pytest.raises(InputError) as raised:
        api.fit("broken.csv", CONTROL)
    # It must survive the journey from a worker process.
    problems = pickle.loads(pickle.dumps(raised.value)).problems
    assert {3, 4} <= {problem.line for problem in problems}
    ran = setout("fit", "broken.csv", CONTROL, "--json")
    assert ran.json["problems"] == [problem.model_dump() for problem in problems]
    assert ran.code == 1
