"""Designs with the usual slips, and sound ones that only look far off."""

import numpy as np
import pandas as pd
import pytest

from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.total_station import Station, rw5_text
from pipeline.design.on_site import SiteExtent, off_site_problems
from tests.support import make_job


def each(change):
    return {name: change(*point) for name, point in AXES.items()}


@pytest.fixture(params=["GNSS", "no GNSS"])
def run(request, setout, tmp_path):
    def run(design, toml="", control=CONTROL):
        make_job(tmp_path, control=control, truth=CONTROL, design=design, toml=toml)
        if request.param == "no GNSS":
            station = Station("CP1", control["CP1"], backsight="CP6")
            station.shoot("CP6", control["CP6"])
            (tmp_path / "day.rw5").write_text(rw5_text(station))
        return setout("run", tmp_path, "--json")

    return run


@pytest.mark.parametrize(
    ("design", "code", "words"),
    [
        (
            each(lambda n, e, h: (e, n, h)),
            "design_outside_control",
            "if its north and east are swapped",
        ),
        (each(lambda *p: [v / 0.3048 for v in p]), "design_outside_control", "if it is in feet."),
        (each(lambda *p: [v * 1000 for v in p]), "design_outside_control", "in millimetres."),
        (
            each(lambda n, e, h: (e / 0.3048, n / 0.3048, h)),
            "design_outside_control",
            "feet and its",
        ),
        (AXES | {"X": (1970.0, 982.0, 250.6)}, "design_outside_control", "1 point (X)"),
        (AXES | {"X": (0.0, 0.0, 0.0)}, "design_outside_control", "1 point (X)"),
        (each(lambda n, e, h: (n, e, h * 1000)), "design_heights", "in millimetres"),
        (each(lambda n, e, h: (n, e, h / 0.3048)), "design_heights", "in feet"),
        (each(lambda n, e, h: (n, e, h - 251.8)), "design_heights", "from the floor"),
        (AXES | {"X": (1000.0, 2000.0, -9999)}, "design_heights", "-9999"),
        (AXES | {"X": (1000.0, 2000.0, 0)}, "design_heights", "1 point (X)"),
    ],
)
def test_the_slip_is_named_and_nothing_is_issued(run, tmp_path, design, code, words):
    ran = run(design)
    assert ran.code == 1 and words in ran.problem(code)["message"]
    assert not (tmp_path / "out/stakeout").exists()


def test_floor_levels_are_seen_on_a_site_near_the_sea(run):
    low = {name: moved(point, (0, 0, -240)) for name, point in CONTROL.items()}
    assert (
        "from the floor"
        in run(each(lambda n, e, h: (n, e, 0)), control=low).problem("design_heights")["message"]
    )


@pytest.mark.parametrize(
    ("design", "toml"),
    [
        ({f"F{k}": (1000.0, 2000.0, 250 + 3.5 * k) for k in range(60)}, ""),
        (each(lambda n, e, h: (n, e, h - 35)), ""),
        ({f"R{k}": (1000.0 + 50 * k, 2000.0, 250 + 4 * k) for k in range(15)}, ""),
        (each(lambda n, e, h: (n + 600, e, h)), '[site]\ndesign_is_far = "plan"'),
        (each(lambda n, e, h: (n, e, h + 180)), '[site]\ndesign_is_far = "height"'),
    ],
    ids=["a tower", "pile toes", "a road uphill", "confirmed in plan", "confirmed in height"],
)
def test_a_sound_design_is_issued(run, design, toml):
    assert run(design, toml).json["stakeout"]["verdict"] == "issued"


def plan_problems(control, design):
    site = SiteExtent.of(np.array(control, dtype=float), np.empty(0), np.empty((0, 3)))
    table = pd.DataFrame(design, columns=["north", "east"], dtype=float)
    table = table.assign(name=table.index.astype(str), height=np.nan, file="design.csv", line=2)
    return [problem.message for problem in off_site_problems(table, site, None)]


ALONG_A_ROAD = [(1000 + 2000 * k, 2000 + 80 * (k % 2)) for k in range(6)]
ROAD = np.array([(1000 + 250 * k, 2030) for k in range(40)])
YARD = np.array([(-100, -150), (110, -140), (120, 160), (-90, 150)])
BAYS = np.array([(18 * (k // 3), 12 * (k % 3)) for k in range(9)])


@pytest.mark.parametrize(
    ("control", "design", "words"),
    [
        (ALONG_A_ROAD, ROAD[:, ::-1], "if its north and east are swapped"),
        (ALONG_A_ROAD, ROAD / 0.3048, "if it is in feet."),
        (ALONG_A_ROAD, np.add(ROAD, (0, 1400)), "Check its coordinate system"),
        (np.add(YARD, (1000, 1300)), np.add(BAYS, (1000, 1300))[:, ::-1], "are swapped"),
        (YARD, BAYS * 1000, "in millimetres"),
        (YARD, [*BAYS, (0, -900)], "1 point (9)"),
    ],
)
def test_a_slip_is_seen_against_the_sites_outline(control, design, words):
    (message,) = plan_problems(control, design)
    assert words in message


@pytest.mark.parametrize(
    ("control", "design"),
    [
        (ALONG_A_ROAD, ROAD),
        (ALONG_A_ROAD, np.add(BAYS, (11500, 2000))),
        (YARD, [(50 * k, 9 * k) for k in range(160)]),
        (np.add(YARD, (1000, 2000)), [(1000 + 900 * k, 2000 + 90 * k) for k in range(8)]),
        ([(5000, 5000), (5200, 5000)], np.add(BAYS, (5010, 5100))),
    ],
    ids=["along it", "past its end", "from the origin", "bends only", "beside a base line"],
)
def test_a_sound_design_beyond_the_outline(control, design):
    assert not plan_problems(control, design)


@pytest.mark.parametrize("height", [-9999, -9999.99])
def test_no_setting_confirms_a_placeholder(run, height):
    ran = run(AXES | {"X": (1000.0, 2000.0, height)}, '[site]\ndesign_is_far = "both"')
    assert "-9999" in ran.problem("design_heights")["message"]


def test_floor_levels_other_than_zero_on_a_site_near_the_sea(run):
    low = {name: moved(point, (0, 0, -238)) for name, point in CONTROL.items()}
    ran = run(each(lambda n, e, h: (n, e, -0.45)), control=low)
    assert "from the floor" in ran.problem("design_heights")["message"]
