"""Simulated files that each number their points from 1."""

from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.demo import CONTROL
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import Site, write_points
from fixtures.simulator.total_station import Station, rw5_text
from tests.support import MM, by_name, numbers


def scattered(seed):
    places = np.random.default_rng(seed).uniform((950, 1950, 250), (1050, 2050, 251), (8, 3))
    return {str(number): tuple(place) for number, place in enumerate(places.tolist(), 1)}


def by_rtk(seed):
    log = Rw5Log(Site(), seed, 0.0, datetime(2025, 5, 10 + seed, 9))
    for name, place in (CONTROL | scattered(seed)).items():
        log.shoot(name, place)
    return log.text()


def shot_from(station, seed):
    for name, place in (CONTROL | scattered(seed)).items():
        if name != station.name:
            station.shoot(name, place)
    return rw5_text(station)


def on_control(seed):
    return shot_from(Station("CP1", CONTROL["CP1"], 20.0 * seed, backsight="CP2"), seed)


def free(seed):
    return shot_from(Station("FS1", (990.0, 1900.0 + 40 * seed, 250.0)), seed)


@pytest.mark.parametrize(
    ("crews", "has_design"),
    [
        ((by_rtk, on_control), False),
        ((free, by_rtk), False),
        ((free, free), False),
        ((on_control, on_control, on_control), False),
        ((by_rtk, by_rtk, by_rtk), False),
        ((on_control, on_control), True),
    ],
)
def test_one_message_whose_remedy_works(setout, tmp_path, crews, has_design):
    write_points(tmp_path / "control.csv", CONTROL)
    if has_design:
        write_points(tmp_path / "design.csv", scattered(0))
    for seed, crew in enumerate(crews):
        (tmp_path / f"day{seed}.rw5").write_text(crew(seed))
    problems = setout("run", tmp_path, "--json").json["problems"]
    (message,) = [problem["message"] for problem in problems if problem["severity"] != "info"]

    prefixes = ["", "B-", "C-"][: len(crews)]
    tables = [
        (f'[files."day{seed}.rw5"]', f'prefix = "{prefix}"')
        for seed, prefix in enumerate(prefixes)
        if prefix
    ]
    assert all(f"{table} set {key}" in message for table, key in tables)
    (tmp_path / "job.toml").write_text("\n".join(map("\n".join, tables)))
    assert setout("run", tmp_path, "--strict").code == 0
    points = by_name(tmp_path / "out/points.csv")
    for seed, prefix in enumerate(prefixes):
        assert numbers(points[f"{prefix}3"]) == approx(scattered(seed)["3"], abs=MM)


def test_two_files_that_agree_keep_their_points(setout, tmp_path):
    write_points(tmp_path / "control.csv", CONTROL)
    for file, text in (("a", on_control(1)), ("b", on_control(0)), ("c", free(0))):
        (tmp_path / f"{file}.rw5").write_text(text)
    message = setout("run", tmp_path, "--json").problem("conflict")["message"]
    assert message.count("prefix") == 1 and '[files."a.rw5"]' in message
    points = by_name(tmp_path / "out/points.csv")
    assert numbers(points["3"]) == approx(scattered(0)["3"], abs=MM)
