"""Stop-and-go against simulated surveys, whose marks are known."""

import zipfile

import numpy as np
import pytest

from fixtures.simulator.rinex import navigation_text
from fixtures.simulator.stop_and_go import OPEN_SKY, Conditions, Receiver
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.base_epochs import base_epochs
from pipeline.gnss.static.differences import pair_up
from pipeline.gnss.static.measurement_model import MeasurementModel
from pipeline.gnss.stop_and_go.carrying import with_height_in_the_delay
from pipeline.gnss.stop_and_go.stops import stops_of
from tests.gnss.stop_survey import AXES, BASE, HELD, Survey, are_right, told
from tests.support import MM, parse, rows


@pytest.fixture
def survey(tmp_path, setout):
    return Survey(tmp_path, setout)


@pytest.mark.parametrize(
    ("away", "conditions"),
    [(400, OPEN_SKY), (400, Conditions(bands=1)), (5000, Conditions(ionosphere=0.01))],
)
def test_stops_of_three_epochs_fix_through_unflagged_slips(tmp_path, setout, away, conditions):
    survey = Survey(tmp_path, setout, away, conditions)
    for number in range(10):
        survey.visit(f"P{number}", height=1.5 + 0.1 * number, slips=conditions.bands)
    ran, misses = survey.stops()
    assert (ran.code, ran.json["status"], ran.codes) == (0, "fixed", [])
    assert list(misses) == list(survey.marks) and are_right(misses.values())
    assert ran.json["slips"] >= 5
    errors = [stop["sd_local"] for stop in ran.json["stops"]]
    assert (np.abs(list(misses.values())) < 3 * np.array(errors)).all()


@pytest.mark.parametrize("bias", [0.0, 0.5])
def test_glonass_carries_the_lock_through_many_slips(tmp_path, setout, bias):
    survey = Survey(tmp_path, setout, conditions=Conditions(bands=1, glonass_bias=bias))
    for number in range(4):
        survey.visit(f"P{number}", slips=4)
    options = "--nav", tmp_path / "glonass.rnx"
    ran, misses = survey.stops(*options)
    assert (ran.code, ran.codes, list(misses)) == (0, [], list(survey.marks))
    assert are_right(misses.values())
    errors = [stop["sd_local"] for stop in ran.json["stops"]]
    assert (np.abs(list(misses.values())) < 3 * np.array(errors)).all()
    assert len(survey.stops(*options, "--systems", "G")[1]) < len(misses)
    assert not survey.stops(*options, "--systems", "R")[1]


@pytest.mark.parametrize("phase", [0.0015, 0.004])
def test_stated_errors_follow_the_noise(tmp_path, setout, phase):
    survey = Survey(tmp_path, setout, 100, Conditions(phase, antenna=0.001))
    survey.visit_all(*"ABCDEFGHIJKL")
    ran, misses = survey.stops()
    errors = np.array([stop["sd_local"] for stop in ran.json["stops"]])
    assert 1 < np.mean((list(misses.values()) / errors) ** 2) ** -0.5 < 2


def test_the_table_lists_each_stop(survey):
    survey.visit("P1", height=2.15)
    survey.visit("P2", epochs=0)
    survey.write()
    ran = survey.baseline()
    assert ran.code == 1
    assert all(part in ran.out for part in ("1 of 2 stops fixed", "P1", "2.150", "refused"))


def test_one_epoch_fixes_only_while_lock_holds(tmp_path, setout):
    survey = Survey(tmp_path, setout, conditions=Conditions(bands=1))
    survey.visit_all(*"ABCDEFGH")
    survey.visit("held", epochs=1)
    survey.rover.lose_lock(3, flagged=False)
    survey.rover.place += 10
    survey.rover.occupy("lost", 1)
    ran, misses = survey.stops()
    assert (ran.code, ran.json["status"], ran.codes) == (1, "float", ["not_fixed"])
    assert list(misses) == [*"ABCDEFGH", "held"] and are_right(misses.values())
    assert ran.json["stops"][-1]["vector"] is None


@pytest.mark.parametrize("flagged", [True, False])
def test_lock_that_is_lost_is_found_again(survey, flagged):
    survey.visit_all("A", "B", "C")
    survey.rover.lose_lock(4, flagged)
    survey.visit_all("D", "E", "F")
    ran, misses = survey.stops()
    assert (ran.code, len(misses)) == (0, 6) and are_right(misses.values())


@pytest.mark.parametrize("slip_at", [None, 4])
def test_stops_between_the_epochs_of_a_slow_base(tmp_path, setout, slip_at):
    survey = Survey(tmp_path, setout, interval=2)
    survey.visit_all(*"ABCDEFGHIJ")
    ran, misses = survey.stops(interval=30, slip_at=slip_at)
    assert (ran.code, len(misses)) == (0, 10) and are_right(misses.values())


def test_stops_after_the_base_ended_are_named(survey):
    survey.visit_all(*"ABCDEF")
    ran, misses = survey.stops(until=270)
    assert (ran.code, ran.codes, list(misses)) == (1, ["no_overlap"], list("ABCD"))
    assert "E, F" in ran.json["problems"][0]["message"].replace(" and", ",")


@pytest.mark.parametrize(("before", "after", "shift"), [(6, 6, 0.08), (2, 40, 30.0)])
def test_a_pole_that_rests_at_two_places_gives_no_point(survey, before, after, shift):
    survey.visit_all("A", "B", "C")
    rover = survey.rover
    rover.event(3, "MOVED")
    rover.stand(before)
    rover.place += [shift, 0, 0]
    rover.stand(after)
    rover.event(2)
    ran, misses = survey.stops()
    assert (ran.code, ran.codes, list(misses)) == (1, ["not_static"], ["A", "B", "C"])


def test_a_stop_that_was_never_ended_is_not_put_where_the_rover_was_left(survey):
    survey.visit_all("A", "B", "C")
    rover = survey.rover
    rover.event(3, "LAST")
    rover.stand(1)
    rover.walk(rover.place + 20, 5)
    rover.stand(30)
    ran, misses = survey.stops()
    assert (ran.codes, list(misses)) == (["not_static"], ["A", "B", "C"])


def test_a_file_that_records_no_departures(tmp_path, setout):
    survey = Survey(tmp_path, setout)
    rover = survey.rover
    rover.lines.pop()
    for name in "ABCD":
        rover.event(3, name, 2.0)
        rover.stand(5)
        survey.marks[name] = rover.mark()
        rover.walk(rover.place + np.array([30, 20, 0]), 12)
    ran, misses = survey.stops()
    assert (ran.code, list(misses)) == (0, list("ABCD")) and are_right(misses.values())


def test_a_name_serves_one_stop_and_a_height_holds():
    rover = Receiver(BASE, "FIRST", height=1.1)
    rover.stand(2)
    rover.event(2)
    rover.stand(1)
    rover.event(4, "AHEAD", 1.7)
    rover.occupy(None, 2)
    rover.occupy(None, 1)
    found = [(s.name, s.offset[2], s.first, s.end) for s in stops_of(parse(rover.text).rinex)]
    assert found == [("FIRST", 1.1, 0, 2), ("AHEAD", 1.7, 3, 5), ("", 1.7, 5, 6)]


def test_the_way_to_the_first_stop_is_no_point(survey):
    survey.rover.lines.pop()
    survey.visit_all("A", "B", "C")
    ran, misses = survey.stops()
    assert (ran.code, ran.codes, list(misses)) == (0, ["not_used"], ["A", "B", "C"])


def test_odd_heights_names_and_repeats_are_told(survey):
    survey.visit_all("A", "B", "A")
    survey.visit("ZERO", height=0.0)
    survey.visit(None, height=2.0)
    survey.visit("CM", height=2.0)
    survey.rover.lines = [
        line.replace("  2.0000", "200.0000") if "CM " in before else line
        for before, line in zip(["", *survey.rover.lines], survey.rover.lines, strict=False)
    ]
    survey.marks["rover-5"] = survey.marks[None]
    ran, misses = survey.stops()
    assert told(ran) == ["conflict", "no_antenna_height", "odd_antenna_height", "stop_unnamed"]
    assert list(misses) == ["A", "B", "ZERO", "rover-5"]


def test_a_given_height_replaces_every_stop_s(survey):
    survey.visit_all("A", "B", "C")
    _, misses = survey.stops("--rover-height", 2.0)
    assert len(misses) == 3 and are_right(miss + np.array([0, 0, 0.2]) for miss in misses.values())


def test_event_marks_are_counted(survey, setout):
    for name in "ABC":
        survey.rover.event(5)
        survey.visit(name)
    ran, misses = survey.stops()
    assert (ran.code, ran.codes, len(misses)) == (0, ["event_marks"], 3)
    assert "3 event marks" in ran.json["problems"][0]["message"]
    assert setout("read", survey.folder / "rover.rnx", "--json").json["rinex"]["event_marks"] == 3


def test_one_long_occupation_is_a_static_session(survey):
    survey.visit("A", epochs=70, height=2.0)
    survey.rover.walk((0, 0, 0), 5)
    survey.write()
    ran = survey.baseline("--json")
    assert (ran.code, ran.codes, "stops" in ran.json) == (0, ["not_used"], False)
    assert are_right([AXES @ (BASE + ran.json["vector"] - survey.marks["A"])])


def test_a_job_gives_a_point_for_each_mark(survey):
    for number in range(5):
        survey.visit(f"P{number}", height=1.5 + 0.1 * number, slips=1)
    survey.visit("P0", to=(412, 25, 3.4))
    survey.write()
    ran, points = survey.job()
    assert (ran.code, told(ran)) == (0, [])
    truth = survey.marks | {"BASE": BASE}
    assert points.keys() == truth.keys()
    assert are_right(AXES @ (points[name] - truth[name]) for name in truth)
    assert [line["to"] for line in ran.json["baselines"]] == [*survey.marks, "P0"]


def test_a_job_s_corrections_reach_its_stops(survey):
    survey.visit_all("A", "B", "C", "D")
    survey.visit("EMPTY", epochs=0)
    survey.write()
    rules = (
        '[[rename]]\nname = "A"\nto = "Z"\n[[pole]]\nname = "B"\nheight = 2.0\n'
        '[[exclude]]\nname = "C"\n'
    )
    ran, points = survey.job(HELD + rules + '[files."rover.rnx"]\nprefix = "r"\n')
    assert (ran.code, told(ran), set(points)) == (1, ["stop_empty"], {"BASE", "Z", "rB", "rD"})
    lowered = AXES @ (points["rB"] - survey.marks["B"]) + [0, 0, 0.2]
    assert are_right([AXES @ (points["Z"] - survey.marks["A"]), lowered])
    rejected = {row["name"]: row["check"] for row in rows(survey.folder / "out/rejected.csv")}
    assert rejected == {"C": "excluded", "rEMPTY": "stop"}


def test_stops_on_control_calibrate_a_job_with_no_known_position(survey):
    places = {"C1": (300, 0, 1), "C2": (300, 150, 2), "C3": (450, 160, 3), "C4": (460, -10, 2)}
    for name, place in (places | {"NEW": (380, 70, 4)}).items():
        survey.visit(name, to=place)
    survey.write()
    listed = [f"{name},{1000 + n},{5000 + e},{100 + u}" for name, (n, e, u) in places.items()]
    (survey.folder / "control.csv").write_text("\n".join(["name,north,east,height", *listed]))
    ran, _ = survey.job("")
    assert (ran.code, sorted(ran.json["calibration"]["used"])) == (0, list(places))
    (new,) = (row for row in rows(survey.folder / "out/points.csv") if row["name"] == "NEW")
    assert are_right(
        [[float(new[k]) for k in ("north", "east", "height")] - np.array([1380, 5070, 104])]
    )


@pytest.mark.parametrize(
    ("known", "codes"),
    [
        ({"A": (412, 25, 3.4), "B": (424, 50, 3.8)}, []),
        ({"A": (412, 25, 3.4)}, ["stops_on_one_mark"]),
        ({"A": (412, 25, 3.4), "B": (424, 51, 3.8)}, ["static_disagrees"]),
        ({"A": (300, 25, 3.4)}, ["static_untied"]),
    ],
)
def test_a_second_day_s_base_is_placed_by_the_marks_in_common(survey, known, codes):
    survey.visit_all("A", "B", "C")
    survey.write()
    base = Receiver(BASE, "OTHER", (100, 300, 0), start=3000, seed=5)
    base.stand(60)
    rover = Receiver(BASE, "ROVER", (400, 0, 3), start=3000, seed=6)
    rover.event(2)
    for name, place in (known | {"NEW": (400, 90, 2)}).items():
        rover.walk(place, 12)
        rover.occupy(name, 4)
    (survey.folder / "base2.rnx").write_text(base.text)
    (survey.folder / "rover2.rnx").write_text(rover.text)
    ran, points = survey.job()
    assert told(ran) == codes
    truth = survey.marks | {"BASE": BASE}
    if codes in ([], ["stops_on_one_mark"]):
        truth |= {"NEW": rover.mark(), "OTHER": base.mark()}
    assert points.keys() == truth.keys()
    assert are_right(AXES @ (points[name] - truth[name]) for name in truth)


def test_a_job_s_rover_may_travel_for_kilometres(survey):
    for number in range(8):
        survey.visit(f"P{number}", to=(900 * number - 3000, 300, 5))
    survey.write()
    ran, points = survey.job()
    assert (ran.code, told(ran)) == (0, [])
    assert are_right(AXES @ (points[name] - mark) for name, mark in survey.marks.items())


def test_a_wrong_base_position_is_the_one_error(survey):
    survey.visit_all("A", "B")
    survey.write()
    too_high = (BASE + 40 * AXES[2]).tolist()
    (survey.folder / "job.toml").write_text(f'[files."base.rnx"]\nposition = {too_high}\n')
    ran = survey.setout("run", survey.folder, "--json")
    assert (ran.code, told(ran), ran.json["points"]) == (1, ["wrong_base"], 0)


def test_a_window_of_several_stops_renames_none_and_a_copy_is_skipped(survey):
    survey.visit_all(*"ABCD")
    survey.write()
    (survey.folder / "rover2.rnx").write_text(survey.rover.text.replace("Simulated", "A copy   "))
    window = '[[window]]\nname = "W"\nfile = "rover*"\n'
    times = "start = 2025-05-12T08:00:35\nend = 2025-05-12T08:03:00\n"
    ran, points = survey.job(HELD + window + times)
    assert (ran.code, told(ran), sorted(points)) == (0, [], ["A", "B", "BASE", "C"])
    assert [line["to"] for line in ran.json["baselines"]] == ["A", "B", "C"]


def test_the_nearer_of_a_base_s_epochs_has_the_greater_share():
    base = Receiver(BASE, "BASE", interval=20)
    base.stand(2)
    base.time += 40
    base.stand(1)
    rover = Receiver(BASE, "ROVER")
    rover.stand(19)
    found = base_epochs(parse(base.text).rinex, parse(rover.text).rinex)
    assert found.rover.tolist() == [0, 1, 2, 3, 4, 16]
    assert found.shares.tolist() == [0, 0.25, 0.5, 0.75, 0, 0]


def test_a_rover_s_files_are_joined_in_mid_stop(survey):
    survey.visit_all(*"ABCDEF")
    survey.write()
    lines = survey.rover.lines
    header = lines[: next(n for n, line in enumerate(lines) if "END OF HEADER" in line) + 1]
    at_d = next(n for n, line in enumerate(lines) if line.startswith("D "))
    cut = [n for n in range(at_d, len(lines)) if lines[n][0] == ">"][1]
    (survey.folder / "rover.rnx").write_text("\n".join([*lines[:cut], ""]))
    (survey.folder / "rover2.rnx").write_text("\n".join([*header, *lines[cut:], ""]))
    ran, points = survey.job()
    assert (ran.code, told(ran), sorted(points)) == (0, [], sorted([*"ABCDEF", "BASE"]))
    assert are_right(AXES @ (points[name] - mark) for name, mark in survey.marks.items())
    files = {row["to"]: row["file"] for row in rows(survey.folder / "out/vectors.csv")}
    assert (files["D"], files["E"]) == ("rover.rnx", "rover2.rnx")


def test_the_lines_allow_for_less_troposphere_above_a_higher_antenna():
    sessions = []
    for seed in (1, 2):
        receiver = Receiver(BASE, "A", seed=seed)
        receiver.stand(1)
        sessions.append(parse(receiver.text).rinex)
    orbits = Orbits([parse(navigation_text()).rinex])
    model = MeasurementModel(pair_up(tuple(sessions), ({}, {}), orbits, "G", 1), BASE, 0.26)
    low, high = (model.at(BASE + rise * AXES[2]) for rise in (0, 5))
    lines = with_height_in_the_delay(high, AXES[2]).lines
    left = (high.phases - low.phases - lines @ (5 * AXES[2]))[0]
    assert np.nanmax(left) - np.nanmin(left) < 0.5 * MM


def test_a_pole_rule_reaches_the_stops_in_a_zip(survey):
    survey.visit_all("A", "B", "C")
    survey.write()
    with zipfile.ZipFile(survey.folder / "r.zip", "w") as archive:
        archive.write(survey.folder / "rover.rnx", "day/rover.rnx")
    (survey.folder / "rover.rnx").unlink()
    ran, points = survey.job(HELD + '[[pole]]\nfile = "r.zip"\nheight = 2.0\n')
    assert (ran.code, told(ran)) == (0, [])
    assert are_right(AXES @ (points[name] - survey.marks[name]) + [0, 0, 0.2] for name in "ABC")


@pytest.mark.parametrize("has_events", [True, False])
def test_qc_places_a_rover_that_travels_for_kilometres(survey, setout, has_events):
    rover = survey.rover
    if has_events:
        survey.visit_all("A", "B")
    else:
        rover.lines.pop()
    rover.walk((15_000, 9000, 5), 60)
    # The header's position would hide the lack of one.
    rover.lines = [line for line in rover.lines if "APPROX" not in line]
    survey.write()
    ran = setout("qc", survey.folder / "rover.rnx", "--nav", survey.folder / "nav.rnx", "--json")
    north, east, up = AXES @ (ran.json["position"]["xyz"] - BASE)
    assert 400 < north < 15_000 and east == pytest.approx(0.616 * (north - 400), abs=60)
    assert abs(up) < 20 and all(epoch["pdop"] < 4 for epoch in ran.json["epochs"])
    if not has_events:
        assert survey.baseline("--json").codes == ["not_static"]


def test_a_part_that_begins_between_marks_does_not_keep_the_last_one_s_name(survey):
    survey.visit_all("A", None, "C", "D")
    survey.marks["rover-1"] = survey.marks[None]
    ran, misses = survey.stops("--start", "08:01:20")
    assert (told(ran), list(misses)) == (["stop_unnamed"], ["rover-1", "C", "D"])
    assert are_right(misses.values())


def test_a_base_that_repeats_its_marker_still_serves_the_stops(survey):
    survey.visit_all("A", "B", "C")
    survey.write()
    file = survey.folder / "base.rnx"
    header, *epochs = file.read_text().split("\n>")
    again = f"{'':30}3  1\n{'BASE':60}MARKER NAME"
    file.write_text("\n>".join([header, again, *epochs[:20], again, *epochs[20:]]))
    ran, points = survey.job()
    assert (ran.code, told(ran)) == (0, [])
    assert are_right(AXES @ (points[name] - mark) for name, mark in survey.marks.items())
