"""The page of staked points shows a job's columns."""

import numpy as np

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.site import write_points
from fixtures.simulator.total_station import Station, rw5_text


def test_a_column_and_its_lean_are_on_the_staked_page(serve, tmp_path):
    write_points(tmp_path / "control.csv", CONTROL)
    write_points(tmp_path / "design.csv", AXES)
    station = Station("CP1", CONTROL["CP1"], backsight="CP2")
    station.shoot("CP2", CONTROL["CP2"])
    station.shoot("A1", AXES["A1"])
    station.shoot("A1T", tuple(np.add(AXES["A1"], (0.03, -0.04, 6))), target_height=0.0)
    (tmp_path / "check.rw5").write_text(rw5_text(station))
    client = serve(tmp_path)
    assert "Column A1 leans 50.0 mm" in client.get(f"{client.job}/").text
    page = client.get(f"{client.job}/staked").text
    assert all(text in page for text in ("Columns", ">50.0<", ">30.0<", ">-40.0<"))
