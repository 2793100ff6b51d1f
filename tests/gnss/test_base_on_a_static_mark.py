"""RTK from a base on a mark that simulated static baselines tie to a reference station."""

import shutil

import pytest

from fixtures.simulator.demo import moved
from fixtures.simulator.rw5 import Rw5Log, packed
from fixtures.simulator.tasks import GEOID, GRID, STATIC_MARKS
from tests.support import FIXTURES, MM, by_name

DETAIL = (5_421_400.0, 332_410.0, 283.0)
READ_ITSELF = (0.9, -0.7, 1.4)


@pytest.fixture
def job(tmp_path):
    leftovers = shutil.ignore_patterns("out", ".setout")
    return shutil.copytree(FIXTURES / "tasks/reference-station", tmp_path / "job", ignore=leftovers)


def shoot_from_s1(job, error, *checks):
    log = Rw5Log(GRID, 1, noise=0)
    latitude, longitude, height = GRID.geodetic(moved(STATIC_MARKS["S1"], error))
    base = (
        f"BP,PNS1,LA{packed(latitude)},LN{packed(longitude)},EL{height + 1.67:.4f},"
        "AG1.6000,PA0.0700,ATAPC,SRBASE,--"
    )
    for mark, place in {"D1": DETAIL, **{mark: STATIC_MARKS[mark] for mark in checks}}.items():
        log.shoot(mark, moved(place, error))
    log.lines = [base if line.startswith("BP,") else line for line in log.lines]
    log.write(job / "day.rw5")


def assert_at(job, name, place):
    row = by_name(job / "out/points.csv")[name]
    found = [float(row[key]) for key in ("north", "east", "ellipsoid_height")]
    assert found == pytest.approx(place, abs=4 * MM)


@pytest.mark.parametrize(
    ("error", "checks", "codes"),
    [
        ((0, 0, 0), ["S2"], []),
        (READ_ITSELF, [], ["base_shifted"]),
        (READ_ITSELF, ["S2"], ["base_shifted"]),
        # The mark's level was keyed in for its ellipsoidal height.
        ((0, 0, -GEOID), ["S2"], ["base_shifted"]),
    ],
)
def test_the_shots_follow_the_static_position(setout, job, error, checks, codes):
    shoot_from_s1(job, error, *checks)
    ran = setout("run", job, "--json")
    assert ran.code == 0
    assert [own["code"] for own in ran.json["problems"] if own["severity"] != "info"] == codes
    for name, place in {"D1": DETAIL, **STATIC_MARKS}.items():
        assert_at(job, name, place)


def test_the_rover_file_names_the_corrected_base(setout, job):
    shoot_from_s1(job, READ_ITSELF)
    (job / "design.csv").write_text("name,north,east,height\nP1,5421410,332400,250\n")
    setout("run", job)
    *_, latitude, longitude, height, _ = by_name(job / "out/stakeout/gnss.csv")["P1"][
        "base"
    ].split()
    truth = GRID.geodetic(STATIC_MARKS["S1"])
    # In degrees: about 3 mm.
    assert [float(latitude[:-1]), float(longitude[:-1])] == pytest.approx(truth[:2], abs=3e-8)
    assert float(height) == pytest.approx(truth[2], abs=4 * MM)


def test_a_base_that_is_stated_to_be_right_stays(setout, job):
    shoot_from_s1(job, READ_ITSELF)
    with (job / "job.toml").open("a") as settings:
        settings.write('[[base]]\nname = "S1"\nposition = "recorded"\n')
    setout("run", job)
    assert_at(job, "D1", moved(DETAIL, READ_ITSELF))


def test_a_shift_says_which_north_it_is_by(setout, job):
    shoot_from_s1(job, READ_ITSELF)
    assert "east by true north" in setout("run", job, "--json").problem("base_shifted")["message"]


def test_heights_left_empty_are_explained_unless_none_were_asked_for(setout, job):
    assert "ellipsoidal_only" not in setout("run", job, "--json").codes
    (job / "benchmarks.csv").unlink()
    assert "[site] geoid" in setout("run", job, "--json").problem("ellipsoidal_only")["message"]
    assert by_name(job / "out/points.csv")["S1"]["height"] == ""
    with (job / "job.toml").open("a") as settings:
        settings.write('\n[calibration]\nheights = "none"\n')
    assert "ellipsoidal_only" not in setout("run", job, "--json").codes
