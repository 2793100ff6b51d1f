"""The measurement model against simulated files, whose ranges share no code with it."""

import math

import numpy as np
from pytest import approx

from fixtures.simulator.rinex import navigation_text, observation_text
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.differences import pair_up
from pipeline.gnss.static.measurement_model import MeasurementModel
from tests.support import parse

BASE = to_geocentric(0.854, 0.431, 280.0)
ROVER = BASE + np.array([-80.0, 120.0, 30.0])


def test_a_place_for_each_epoch_follows_a_rover_that_moves():
    base = parse(observation_text("A", BASE, epochs=10)).rinex
    rover = parse(observation_text("B", ROVER, epochs=10, seed=2, move_at=5)).rinex
    orbits = Orbits([parse(navigation_text()).rinex])
    paired = pair_up((base, rover), ({}, {}), orbits, "G", 2)
    model = MeasurementModel(paired, BASE, math.radians(15))
    track = ROVER + np.outer(np.arange(10) >= 5, 0.15 * axes_at(ROVER)[0])

    still, moving = model.at(ROVER), model.at(track)

    def worst_step(single):
        return np.nanmax(np.abs(np.diff(single.phases, axis=0)))

    assert worst_step(moving) < 0.02
    assert worst_step(still) > 0.08
    assert moving.ranges[:5] == approx(still.ranges[:5], abs=1e-6, nan_ok=True)
    first, second = moving.band_pairs
    assert moving.dispersion[first] == approx(1)
    assert moving.dispersion[second] == approx((154 / 120) ** 2)
