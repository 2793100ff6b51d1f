"""Which control is issued, in simulated jobs whose one fault is known."""

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.site import write_points
from fixtures.simulator.total_station import Station, rw5_text
from tests.support import MM, by_name, make_job, numbers, rows

FREE = (990.0, 1950.0, 249.5)
PEG = (1020.0, 2030.0, 251.0)
WALLS = {"W1": (1060.0, 1985.0, 256.0), "W2": (955.0, 2040.0, 255.0)}


def station(name, place, targets, backsight=""):
    setup = Station(name, place, zero=77.7, backsight=backsight)
    for target, point in targets.items():
        setup.shoot(target, point)
    return setup


def some(*names):
    return {name: CONTROL[name] for name in names}


def wrong(name, by):
    return CONTROL | {name: moved(CONTROL[name], by)}


class Job:
    def __init__(self, setout, folder):
        self.setout = setout
        self.folder = folder

    def run(self, *setups, listed=CONTROL, design=AXES, toml=""):
        write_points(self.folder / "control.csv", listed)
        write_points(self.folder / "design.csv", design)
        if setups:
            (self.folder / "ts.rw5").write_text(rw5_text(*setups))
        (self.folder / "job.toml").write_text(toml)
        return self.again()

    def again(self):
        self.ran = self.setout("run", self.folder, "--json")
        self.control = {point["name"]: point for point in self.ran.json["control"]}
        return self.ran

    def table(self, name):
        return by_name(self.folder / "out" / name)

    @property
    def issued(self):
        return self.table("stakeout/points-csv.csv")


@pytest.fixture
def job(setout, tmp_path):
    return Job(setout, tmp_path)


@pytest.mark.parametrize("by", [(0.035, 0, 0), (0.06, -0.07, 0), (1, 0, 0), (0, 100, 0)])
def test_control_that_a_resection_shows_wrong_is_issued_nowhere(job, by):
    listed = wrong("CP2", by)
    job.run(
        station("F", FREE, CONTROL | {"P": PEG}),
        listed=listed,
        design=AXES | {"CP2": listed["CP2"]},
    )
    assert set(job.issued) == {*AXES, *CONTROL} - {"CP2"}
    assert "CP2" not in job.table("stakeout/site.csv")
    sheet = rows(job.folder / "out/sheets/polar.csv")
    assert sheet and not any("CP2" in (row["station"], row["backsight"]) for row in sheet)
    assert job.control["CP2"]["plan_rejected_by"] == ["F (ts.rw5:4)"]
    assert numbers(job.table("points.csv")["P"]) == approx(PEG, abs=0.3 * MM)


def test_a_later_setup_on_rejected_control_stands_where_it_was_found(job):
    job.run(
        station("F", FREE, CONTROL),
        station("CP2", CONTROL["CP2"], some("CP1") | {"P": PEG}, "CP1"),
        listed=wrong("CP2", (0.3, 0.2, 0)),
    )
    assert numbers(job.table("points.csv")["P"]) == approx(PEG, abs=0.3 * MM)
    assert [name for name, point in job.control.items() if point["plan"] != "checked"] == ["CP2"]


def test_a_wrong_station_is_told_from_its_backsights(job):
    setup = station("CP1", CONTROL["CP1"], some("CP2", "CP3", "CP5") | {"P": PEG}, "CP2")
    ran = job.run(setup, listed=wrong("CP1", (0.4, -0.1, 0)))
    assert ran.problem("station_moved")["point"] == "CP1"
    assert set(CONTROL) - set(job.issued) == {"CP1"}
    assert numbers(job.table("points.csv")["P"]) == approx(PEG, abs=0.3 * MM)


def test_a_station_under_another_marks_name_costs_neither_mark(job):
    ran = job.run(station("CP4", CONTROL["CP1"], some("CP2", "CP3", "CP5") | {"P": PEG}, "CP2"))
    assert "setup_unplaced" in ran.codes and "P" not in job.table("points.csv")
    assert set(CONTROL) <= set(job.issued)


def test_a_wrong_height_costs_only_the_height(job):
    job.run(station("F", FREE, CONTROL), listed=wrong("CP3", (0, 0, 0.25)))
    assert (job.control["CP3"]["plan"], job.control["CP3"]["height"]) == ("checked", "rejected")
    assert job.issued["CP3"]["height"] == ""
    assert numbers(job.issued["CP3"], "north", "east") == approx(CONTROL["CP3"][:2])


def test_one_stray_sight_cannot_reject_what_gnss_confirms(job):
    make_job(job.folder, noise=0)
    ran = job.run(station("F", FREE, wrong("CP3", (0.5, 0.4, 0)) | {"P": PEG}))
    assert (ran.code, ran.problem("backsight_rejected")["point"]) == (0, "CP3")
    assert numbers(job.issued["CP3"]) == approx(CONTROL["CP3"])
    points = job.table("points.csv")
    assert [*numbers(points["CP3"]), *numbers(points["P"])] == approx(
        [*CONTROL["CP3"], *PEG], abs=0.3 * MM
    )


def test_two_setups_show_that_a_mark_has_moved_since_gnss(job):
    make_job(job.folder, noise=0)
    now = wrong("CP3", (0.08, 0.05, 0))
    job.run(station("F", FREE, now), station("G", PEG, now))
    assert "CP3" not in job.issued
    assert numbers(job.table("points.csv")["CP3"]) == approx(now["CP3"], abs=3 * MM)
    assert job.table("stakeout/calibration_pairs.csv")["CP3"]["use_plan"] == "no"


def test_detail_shots_numbered_like_the_control_take_no_controls_place(job):
    numbered = {name[-1]: place for name, place in CONTROL.items()}
    details = {name: moved(PEG, (7 * int(name), -3, 0)) for name in "3456"}
    ran = job.run(
        station("1", numbered["1"], {"2": numbered["2"], **details, "P": PEG}, "2"), listed=numbered
    )
    points = job.table("points.csv")
    assert "4 shots" in ran.problem("stray_shot")["message"]
    assert numbers(points["P"]) == approx(PEG, abs=0.3 * MM)
    for name in details:
        assert numbers(points[name]) == approx(numbered[name])
    assert {row["name"] for row in rows(job.folder / "out/rejected.csv")} == set(details)


def test_a_shot_named_as_its_station_is_left_out(job):
    ran = job.run(station("CP1", CONTROL["CP1"], some("CP2") | {"CP1": PEG}, "CP2"))
    assert ran.problem("stray_shot")["point"] == "CP1"
    assert numbers(job.table("points.csv")["CP1"]) == approx(CONTROL["CP1"])


@pytest.mark.parametrize(
    "listed",
    [
        wrong("CP2", (0.06, 0.06, 0)),
        {name: (east, north, height) for name, (north, east, height) in CONTROL.items()}
        | {"CP1": CONTROL["CP1"]},
        {name: tuple(value / 0.3048 for value in place) for name, place in CONTROL.items()},
        wrong("CP2", (0, 0, 0.5)),
    ],
    ids=["one of two", "axes", "feet", "height"],
)
def test_control_that_every_measurement_contradicts_withholds(job, listed):
    ran = job.run(station("CP1", CONTROL["CP1"], some("CP2") | {"P": PEG}, "CP2"), listed=listed)
    assert (ran.code, ran.json["stakeout"]["verdict"]) == (1, "withheld")
    assert "CP1, CP2" in ran.problem("control_contradicted")["message"]


def test_a_list_that_matches_no_observation_is_an_error_everywhere(job, setout):
    ran = job.run(station("S1", CONTROL["CP1"], {"S2": CONTROL["CP2"], "P": PEG}, "S2"))
    assert (ran.json["stakeout"]["verdict"], ran.problem("no_such_point")["file"]) == (
        "withheld",
        "control.csv",
    )
    (job.folder / "lines.csv").write_text("from,to,dh,setups\nR1,R2,1.0,2\n")
    for command, file in (("adjust", "ts.rw5"), ("convert", "ts.rw5"), ("level", "lines.csv")):
        ran = setout(command, job.folder / file, "--control", job.folder / "control.csv", "--json")
        assert ran.code and ran.problem("no_such_point")["severity"] == "error"


def test_wall_targets_and_points_added_after_accepting_are_issued(job, setout):
    make_job(job.folder)
    job.run(listed=CONTROL | {"W1": WALLS["W1"]})
    assert setout("accept", job.folder).code == 0
    job.run(listed=CONTROL | WALLS)
    assert set(job.issued) == {*AXES, *CONTROL, *WALLS}
    assert job.control["W2"]["plan"] == "not measured"
    assert not {row["station"] for row in rows(job.folder / "out/sheets/polar.csv")} & set(WALLS)


def test_a_point_corrected_after_accepting_is_held_against_its_measurement(job, setout):
    make_job(job.folder)
    job.run(listed=wrong("CP4", (0.2, 0, 0)))
    setout("accept", job.folder)
    for by, is_issued in (((0.1, 0, 0), False), ((0, 0, 0), True)):
        job.run(listed=wrong("CP4", by))
        assert ("CP4" in job.issued) == is_issued


def test_a_design_point_never_takes_a_control_points_name(job):
    make_job(job.folder)
    ran = job.run(design={"CP1": PEG, "CP2": CONTROL["CP2"]})
    assert "D-CP1" in ran.problem("design_renamed")["message"]
    assert set(job.table("stakeout/gnss.csv")) == {"D-CP1", "CP2"}
    assert [*numbers(job.issued["CP1"]), *numbers(job.issued["D-CP1"])] == approx(
        [*CONTROL["CP1"], *PEG]
    )


@pytest.mark.parametrize("given", ["control", "list", "setting"])
def test_a_benchmark_is_the_same_wherever_it_is_given(job, setout, given):
    """Only the benchmarks have heights: GNSS shoots one, and the level starts on the other."""
    make_job(job.folder, truth=CONTROL | {"BM1": PEG}, noise=0)
    heights = {"BM1": PEG[2] + 3, "BM2": 254.0}
    control = "name,north,east,height\n" + "".join(
        f"{k},{n},{e},\n" for k, (n, e, _) in CONTROL.items()
    )
    toml = '[[stakeout.level]]\nbenchmark = "BM2"\nreading = 1.0\n'
    if given == "control":
        control += "".join(f"{name},,,{height}\n" for name, height in heights.items())
    elif given == "list":
        text = "".join(
            f"{name};{height:.3f}\n".replace(".", ",") for name, height in heights.items()
        )
        (job.folder / "benchmarks.csv").write_text("Name;Level\n" + text)
    else:
        toml += "".join(f'[[benchmark]]\nname = "{k}"\nheight = {h}\n' for k, h in heights.items())
    (job.folder / "control.csv").write_text(control)
    (job.folder / "job.toml").write_text(toml)
    (job.folder / "lines.csv").write_text("from,to,dh,setups\nBM2,K,1.5,2\nK,BM2,-1.5,2\n")
    write_points(job.folder / "design.csv", {"D": (1000, 2000, 253.0)})
    assert job.again().code == 0
    points = job.table("points.csv")
    assert float(points["CP1"]["height"]) == approx(CONTROL["CP1"][2] + 3, abs=MM)
    assert float(points["K"]["height"]) == approx(255.5, abs=0.1 * MM)
    assert float(job.table("sheets/staff_readings.csv")["D"]["staff_reading"]) == approx(2.0)

    before = (job.folder / "out/stakeout/calibration_pairs.csv").read_bytes()
    assert setout("accept", job.folder).code == 0
    assert (job.folder / "out/stakeout/calibration_pairs.csv").read_bytes() == before


def test_a_total_station_takes_its_height_from_one_sight_to_a_benchmark(job):
    job.run(
        station("F", FREE, some("CP1", "CP2") | {"BM": WALLS["W1"], "P": PEG}),
        toml='[[benchmark]]\nname = "BM"\nheight = 256.0',
    )
    (job.folder / "control.csv").write_text(
        "name,north,east\n" + "".join(f"{k},{n},{e}\n" for k, (n, e, _) in CONTROL.items())
    )
    job.again()
    assert numbers(job.table("points.csv")["P"]) == approx(PEG, abs=0.3 * MM)


def test_control_at_its_stated_error_seldom_fails_the_global_test(job):
    random = np.random.default_rng(5)
    setup = station("F", FREE, some("CP1", "CP2", "CP3", "CP5"))
    warned = 0
    for _ in range(20):
        listed = {
            name: moved(place, random.normal(0, [0.005, 0.005, 0.005]))
            for name, place in CONTROL.items()
        }
        ran = job.run(setup, listed=listed, design={"P": PEG})
        assert set(CONTROL) <= set(job.issued)
        warned += ran.json["status"] != "ok"
    assert warned <= 1


@pytest.mark.parametrize("command", ["adjust", "convert"])
def test_every_command_reads_the_control_by_the_same_options(setout, tmp_path, command):
    (tmp_path / "ts.rw5").write_text(
        rw5_text(station("cp-1", CONTROL["CP1"], {"Cp 2": CONTROL["CP2"], "P": PEG}, "Cp 2"))
    )
    in_feet = "".join(
        f"{k},{e / 0.3048:.5f},{n / 0.3048:.5f},{h / 0.3048:.5f}\n"
        for k, (n, e, h) in CONTROL.items()
    )
    (tmp_path / "marks.csv").write_text(in_feet)
    options = ("--axis-order", "east-north", "--distance-unit", "ft", "--json")
    ran = setout(command, tmp_path / "ts.rw5", "--control", tmp_path / "marks.csv", *options)
    (peg,) = (point for point in ran.json["points"] if point["name"] == "P")
    assert "names_paired" in ran.codes and numbers(peg) == approx(PEG, abs=0.3 * MM)
