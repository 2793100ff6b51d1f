"""Simulated setups that can be placed only together, and marks that a level read more than once."""

import pytest
from pytest import approx

from fixtures.simulator.demo import CONTROL
from fixtures.simulator.site import write_points
from fixtures.simulator.total_station import Station, rw5_text
from tests.support import MM, by_name, numbers

POINTS = CONTROL | {
    "T1": (990.0, 1950.0, 249.5),
    "T2": (1020.0, 2030.0, 251.0),
    "P": (1000.0, 2000.0, 252.0),
}


def station(name, targets, backsight=""):
    setup = Station(name, POINTS[name], zero=12.0, backsight=backsight)
    for target in targets.split():
        setup.shoot(target, POINTS[target])
    return setup


def run(setout, folder, text):
    write_points(folder / "control.csv", CONTROL)
    (folder / "ts.rw5").write_text(text)
    return setout("run", folder, "--json"), by_name(folder / "out/points.csv")


def test_a_traverse_with_no_orientation_at_either_end(setout, tmp_path):
    text = rw5_text(station("T1", "CP1 T2", "CP1"), station("T2", "T1 CP3 P", "T1"))
    ran, points = run(setout, tmp_path, text)
    assert ran.json["status"] == "ok"
    for name in ("T1", "T2", "P"):
        assert numbers(points[name]) == approx(POINTS[name], abs=0.3 * MM)


def test_a_point_sighted_from_two_stations_without_a_distance(setout, tmp_path):
    lines = rw5_text(station("CP1", "CP2 P", "CP2"), station("CP2", "CP1 P", "CP1")).splitlines()
    text = "\n".join(
        line.partition(",SD")[0] + ",SD0,--" if ",FPP," in line else line for line in lines
    )
    _, points = run(setout, tmp_path, text + "\n")
    assert numbers(points["P"], "north", "east") == approx(POINTS["P"][:2], abs=0.3 * MM)


def level_file(*loops):
    """Each loop runs from A through a turning point and back, and reads some marks on the way."""
    words = []
    for number, marks in enumerate(loops):
        readings = [("A", 331, 1.5), *((name, 333, staff) for name, staff in marks.items())]
        readings += [(f"{number + 1}", 332, 1.2), (f"{number + 1}", 331, 1.1), ("A", 332, 1.4)]
        words += ["410000+?......1", "110000+0000000A 83..08+10000000"]
        words += [
            f"110000+{name:0>8} 32...8+02000000 {word}.08+{round(staff * 1e5):08}"
            for name, word, staff in readings
        ]
    return "".join(f"{line[:2]}{index:04}{line[6:]} \r\n" for index, line in enumerate(words, 1))


@pytest.mark.parametrize(("second", "height"), [(2.1504, 99.3498), (2.19, None)])
def test_a_mark_read_in_two_loops_is_meaned_or_named(setout, tmp_path, second, height):
    (tmp_path / "site.gsi").write_text(level_file({"M1": 2.15, "M2": 1.88}, {"M1": second}))
    ran = setout("level", tmp_path / "site.gsi", "--fixed", "A=100", "--json")
    (tmp_path / "job.toml").write_text('[[benchmark]]\nname = "A"\nheight = 100')
    job = setout("run", tmp_path, "--json")
    in_job = {
        name: float(row["height"]) for name, row in by_name(tmp_path / "out/points.csv").items()
    }
    for found, heights in (
        (ran, {p["name"]: p["height"] for p in ran.json["points"]}),
        (job, in_job),
    ):
        assert heights["M2"] == approx(99.62, abs=0.05 * MM)
        assert heights.get("M1") == (height and approx(height, abs=0.05 * MM))
        assert ("conflict" in found.codes) == (height is None)
