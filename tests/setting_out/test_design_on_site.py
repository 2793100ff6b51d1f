"""Designs with the usual slips, and sound ones that only look far off."""

import pytest

from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.total_station import Station, rw5_text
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
