"""The work of placing setups grows only with their number, on a simulated traverse."""

import pandas as pd
from pytest import approx

from fixtures.simulator.site import write_points
from fixtures.simulator.total_station import Station, rw5_text
from pipeline import run_job
from pipeline.terrestrial.placing import Placer

LEGS = 30


def test_a_traverse_recorded_backwards_is_not_tried_round_after_round(tmp_path, monkeypatch):
    route = {f"T{n}": (1000.0 + 20 * (n % 2), 2000.0 + 50 * n, 250.0) for n in range(LEGS + 2)}
    names = list(route)
    stations = []
    for back, own, fore in zip(names, names[1:], names[2:], strict=False):
        station = Station(own, route[own], backsight=back)
        station.shoot(back, route[back])
        station.shoot(fore, route[fore])
        stations.append(station)
    write_points(tmp_path / "control.csv", {name: route[name] for name in names[:2]})
    (tmp_path / "day.rw5").write_bytes(rw5_text(*reversed(stations)).encode())
    tried, place = [], Placer.station
    monkeypatch.setattr(
        Placer, "station", lambda placer, setup: tried.append(setup) or place(placer, setup)
    )

    run_job(tmp_path)

    last = pd.read_csv(tmp_path / "out/points.csv", index_col="name").loc[names[-1]]
    assert (last.north, last.east) == approx(route[names[-1]][:2], abs=0.003)
    assert LEGS <= len(tried) <= 3 * LEGS
