"""The task pages' jobs against the truth that their simulator started from."""

import shutil

import pytest

from fixtures.simulator.demo import CONTROL, SITE, TRAVERSE
from fixtures.simulator.tasks import GEOID, PEG_ERROR, PILES, STATIC_MARKS, WRONG_PEG
from tests.support import FIXTURES, MM, by_name


@pytest.fixture
def job(tmp_path):
    def copy(*names):
        leftovers = shutil.ignore_patterns("out", ".setout")
        for name in names:
            shutil.copytree(
                FIXTURES / "tasks" / name, tmp_path, ignore=leftovers, dirs_exist_ok=True
            )
        return tmp_path

    return copy


def place(row, keys=("north", "east", "height")):
    return [float(row[key]) for key in keys]


def test_the_rover_is_sent_to_the_piles_and_the_wrong_peg_is_measured(setout, job):
    folder = job("rtk-site", "rtk-next-day")
    setout("run", folder)
    issued = by_name(folder / "out/stakeout/gnss.csv")
    for name, pile in PILES.items():
        # In degrees: about 5 mm.
        found = place(issued[name], ("latitude", "longitude"))
        assert found == pytest.approx(SITE.geodetic(pile)[:2], abs=5e-8)
    peg = by_name(folder / "out/as_staked.csv")[WRONG_PEG]
    assert place(peg, ("delta_north", "delta_east")) == pytest.approx(PEG_ERROR[:2], abs=9 * MM)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("contractor", {name: CONTROL[name] for name in ("CP2", "CP5")}),
        ("total-station", TRAVERSE),
        (
            "reference-station",
            {name: (north, east, h - GEOID) for name, (north, east, h) in STATIC_MARKS.items()},
        ),
    ],
)
def test_a_clean_job_is_silent_and_right(setout, job, name, truth):
    folder = job(name)
    assert setout("run", folder, "--strict").code == 0
    points = by_name(folder / "out/points.csv")
    for mark, true_place in truth.items():
        assert place(points[mark]) == pytest.approx(true_place, abs=3 * MM)
