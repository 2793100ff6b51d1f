"""Simulated sessions that are spread over files, or share one, against the simulator's truth."""

import gzip
import re
import zipfile
from dataclasses import replace
from datetime import UTC, datetime, time
from functools import cache, partial

import hatanaka
import numpy as np
import pytest

from fixtures.simulator.formats import STREAMS
from fixtures.simulator.rinex import START, navigation_text, observation_text
from fixtures.simulator.site import Site
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.base_epochs import interpolated_model, static_epochs
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from pipeline.gnss.static.differences import pair_up, shared_epochs
from pipeline.gnss.static.joining import join_consecutive, parts_of
from pipeline.gnss.static.signals import LIGHT, frequency
from pipeline.gnss.static.time_span import TimeSpan
from tests.support import MM, by_name, numbers, parse, rows

BASE = to_geocentric(0.854, 0.431, 280.0)
VECTORS = {"A": np.zeros(3), "B": np.array([-800.0, 1200, 300]), "C": np.array([-803.0, 1202, 302])}
HEIGHT = "ANTENNA: DELTA H/E/N"
GIVEN = f'[files."a*"]\nposition = {BASE.tolist()}\n'


@cache
def log(mark, name=None, **options):
    options = {"seed": ord(mark)} | options
    return observation_text(mark if name is None else name, BASE + VECTORS[mark], **options)


def piece(text, first=None, end=None):
    header, *epochs = re.split(r"(?m)^(?=>)", text)
    return header + "".join(epochs[first:end])


def body(text):
    return text[text.index(">") :]


@pytest.fixture
def folder(tmp_path):
    def write(toml="", **files):
        for name, text in (files | {"nav": navigation_text()}).items():
            (tmp_path / f"{name}.rnx").write_text(text, encoding="utf-8")
        (tmp_path / "job.toml").write_text(toml, encoding="utf-8")
        return tmp_path

    return write


@pytest.fixture
def baseline(setout, tmp_path):
    def solve(*options, base="a.rnx"):
        files = tmp_path / base, tmp_path / "b.rnx", "--nav", tmp_path / "nav.rnx"
        return setout("baseline", *files, *options, "--json")

    return solve


def assert_placed(job, **marks):
    points = by_name(job / "out/points.csv")
    assert set(points) == {"A", *marks}
    for name, mark in marks.items():
        *angles, height = numbers(points[name], "latitude", "longitude", "ellipsoid_height")
        place = to_geocentric(*np.radians(angles), height)
        assert place == pytest.approx(BASE + VECTORS[mark], abs=6 * MM)


def assert_fixed(ran, mark="B"):
    assert ran.json["status"] == "fixed"
    assert ran.json["vector"] == pytest.approx(VECTORS[mark], abs=6 * MM)


@pytest.mark.parametrize("repeated", [0, 1, 5])
def test_consecutive_files_are_the_whole_log_again(repeated):
    whole = parse(log("A")).rinex
    texts = [piece(log("A"), first, first + 20 + repeated) for first in (40, 0, 20)]
    (joined,) = join_consecutive(parse(text).rinex for text in texts)
    assert joined.seconds.tolist() == whole.seconds.tolist()
    assert joined.systems["G"].epoch.tolist() == whole.systems["G"].epoch.tolist()
    assert joined.systems["G"].values["L2W"].tolist() == whole.systems["G"].values["L2W"].tolist()
    assert not joined.systems["G"].flags["L1C"].any()


@pytest.mark.parametrize(
    "change",
    [
        {"marker": "B"},
        {"antenna": "OTHER NONE"},
        {"offset": (0, 0, 1.6)},
        {"receiver": "2 OTHER"},
        {"position": tuple(BASE + 100)},
    ],
)
def test_another_set_up_is_another_session(change):
    first, second = (parse(piece(log("A"), at, at + 30)).rinex for at in (0, 30))
    assert len(join_consecutive([first, replace(second, **change)])) == 2


def test_only_a_permanent_station_is_joined_across_a_break_and_its_lock_is_not():
    first, second = (parse(piece(log("A"), at, at + 20)).rinex for at in (0, 40))
    (joined,) = join_consecutive([first, second])
    records = joined.systems["G"]
    assert records.flags["L1C"].tolist() == (records.epoch == 20).tolist()
    assert len(join_consecutive([first, replace(second, position=tuple(BASE))])) == 2


def test_receivers_of_one_name_side_by_side_keep_their_own_files():
    texts = [piece(log(mark, "SEPT"), at, at + 30) for mark in "BC" for at in (0, 30)]
    parts = [replace(parse(text).rinex, file=str(index)) for index, text in enumerate(texts)]
    assert [each.files for each in join_consecutive(parts)] == [("0", "1"), ("2", "3")]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, hatanaka.rnx2crx])
def test_files_joined_end_to_end_keep_their_own_headers(pack):
    texts = piece(log("B"), 0, 10), piece(log("C", height=2.0), 20, 25)
    data = parse(b"".join(pack(text.encode()) for text in texts))
    found = [(part.marker, part.offset[2], part.count) for part in parts_of(data.rinex)]
    assert (found, data.problems) == ([("B", 1.5, 10), ("C", 2.0, 5)], ())


def test_a_job_joins_hourly_files_under_the_position_of_one(setout, folder):
    job = folder(GIVEN, x=piece(log("A"), 0, 3), a=piece(log("A"), 3), b=log("B"))
    ran = setout("run", job, "--json")
    assert (ran.code, ran.problem("files_joined")["file"]) == (0, "x.rnx")
    assert len(rows(job / "out/vectors.csv")) == 1
    assert_placed(job, B="B")


def test_a_zip_or_a_wildcard_is_one_session(setout, folder, baseline):
    job = folder(GIVEN, a1=piece(log("A"), 0, 30), a2=piece(log("A"), 30), b=log("B"))
    loose = baseline(base="a?.rnx")
    assert_fixed(loose)
    with zipfile.ZipFile(job / "a.zip", "w") as archive:
        archive.writestr("README.md", "Simulated")
        for name, file in (("2", "a1"), ("1", "a2"), ("n", "nav")):
            archive.writestr(f"{name}.gz", gzip.compress((job / f"{file}.rnx").read_bytes()))
            (job / f"{file}.rnx").unlink()
    zipped = setout("baseline", job / "a.zip", job / "b.rnx", "--json")
    assert (zipped.json["vector"], zipped.json["epochs"]) == (loose.json["vector"], 60)
    assert setout("qc", job / "a.zip", "--json").json["rinex"]["epochs"] == 60
    assert setout("run", job, "--json").code == 0
    assert_placed(job, B="B")


@pytest.mark.parametrize("by_event", [False, True])
def test_a_second_mark_in_a_file_is_a_second_point(setout, folder, baseline, by_event):
    second = piece(log("C", height=2.0), 30)
    if by_event:
        second = f"{'>':31}4  2\n{'C':60}MARKER NAME\n{'2.0 0 0':60}{HEIGHT}\n{body(second)}"
    job = folder(GIVEN, a=log("A"), b=piece(log("B"), 0, 30) + second)
    assert setout("run", job, "--json").code == 0
    assert_placed(job, B="B", C="C")
    assert baseline().codes == ["several_sessions"]
    assert_fixed(baseline("--start", "08:07:30"), "C")


def test_a_changed_height_holds_from_its_event(folder, baseline):
    event = f"{'>':31}4  1\n{'2.0 0 0':60}{HEIGHT}\n"
    folder(a=log("A"), b=piece(log("B"), 0, 20) + event + body(piece(log("B", height=2.0), 20)))
    ran = baseline()
    assert_fixed(ran)
    assert (ran.json["epochs"], ran.codes) == (40, ["several_sessions"])


def test_an_occupation_that_begins_before_the_first_epoch_is_static(folder, baseline):
    events = f"{'>':31}2  0\n{'>':31}3  1\n{'B':60}MARKER NAME\n"
    folder(a=log("A"), b=piece(log("B"), 0, 0) + events + body(log("B")))
    assert_fixed(baseline())


def test_start_and_end_pick_a_part(setout, folder, baseline):
    job = folder(a=log("A"), b=log("B", move_at=45))
    ran = baseline("--start", "8:01", "--end", "2025-05-12T08:11")
    assert_fixed(ran)
    assert ran.json["epochs"] == 41
    # GPS time is 18 seconds ahead of UTC.
    checked = setout("qc", job / "b.rnx", "--start", "11:01:12+03:00", "--json").json["rinex"]
    assert checked["first"] == "2025-05-12T08:01:30.000"
    assert (baseline("--start", "09:00").codes, baseline("--end", "soon").code) == (
        ["no_records"],
        2,
    )


def test_ends_in_the_wrong_order_are_no_night_session(folder, baseline):
    folder(a=log("A"), b=log("B"))
    assert baseline("--start", "08:10", "--end", "08:05").code == 2
    assert_fixed(baseline("--start", "23:00", "--end", "08:10"))


def test_a_base_with_no_height_is_the_only_problem(setout, folder):
    job = folder(GIVEN, a=re.sub(f".*{HEIGHT}\n", "", log("A")), b=log("B"))
    problems = setout("run", job, "--json").json["problems"]
    assert [p["code"] for p in problems if p["severity"] != "info"] == ["no_antenna_height"]


def test_a_time_of_day_finds_its_day_across_midnight():
    midnight = datetime(2025, 5, 13, tzinfo=UTC).timestamp()
    around = midnight - 3600, midnight + 3600
    for span, expected in (
        (TimeSpan(time(23, 30), time(0, 30)), (-1800, 1800)),
        (TimeSpan(time(0, 30), time(9)), (1800, 32_400)),
        (TimeSpan(time(0, 30)), (1800, np.inf)),
        (TimeSpan(None, time(23, 30), is_utc=True), (-np.inf, -1782)),
    ):
        assert tuple(at - midnight for at in span.on_gps_clock(around)) == expected


@pytest.mark.parametrize("file", ['file = "b.rnx"', ""])
def test_windows_cut_a_rover_into_named_marks(setout, folder, file):
    windows = "".join(
        f'[[window]]\nname = "{name}"\nstart = {start}\nend = {end}\n{file}\n'
        for name, start, end in (
            ("P1", "07:50:00", "08:06:57"),
            ("P2", "08:07:12", "08:30:00"),
            ("P3", "11:00:00", "11:30:00"),
        )
    )
    job = folder(GIVEN + windows, a=log("A"), b=piece(log("B"), 0, 30) + body(piece(log("C"), 30)))
    ran = setout("run", job, "--json")
    assert (ran.code, ran.problem("setting_unused")["point"]) == (0, "P3")
    assert_placed(job, P1="B", P2="C")


def test_a_stream_and_a_session_each_keep_their_own_windows(setout, folder):
    windows = (
        '[[window]]\nname = "B"\nstart = 10:00:00\nend = 10:00:14\n'
        '[[window]]\nname = "P"\nstart = 08:00:00\nend = 08:10:00\nfile = "c.rnx"\n'
    )
    job = folder(GIVEN + windows, a=log("A"), b=log("B"), c=log("C"))
    epochs = [(second, Site().geodetic((1000, 2000, 100))) for second in range(20)]
    (job / "walk.txt").write_text(STREAMS["nmea"](epochs), encoding="utf-8")
    assert "setting_unused" not in setout("run", job, "--json").codes
    sessions = rows(job / "out/sessions.csv")
    assert {row["name"]: row["epochs"] for row in sessions} == {"A": "60", "B": "60", "P": "40"}


def test_sessions_that_follow_at_once_still_close_a_loop(setout, folder):
    job = folder(
        GIVEN,
        a=log("A", epochs=30) + log("A", start=900, epochs=30),
        b=log("B"),
        c=log("C", start=450),
    )
    assert setout("run", job, "--json").code == 0
    assert [row["status"] for row in rows(job / "out/vectors.csv")] == ["fixed"] * 3


@pytest.mark.parametrize(
    ("start", "interval"), [(0.057, 5), (-0.4, 15), (2, 15), (7, 15), (-10, 30)]
)
def test_receivers_whose_tags_differ_are_paired(folder, baseline, start, interval):
    folder(a=log("A"), b=log("B", start=start, interval=interval))
    assert_fixed(baseline())


def test_a_base_is_not_interpolated_across_a_minute(folder, baseline):
    folder(a=log("A", interval=60, epochs=15), b=log("B", start=7))
    assert "every 30 s" in baseline().problem("no_overlap")["message"]


def test_an_interpolated_base_reads_as_if_logged_then_but_for_a_slip():
    base, later, rover, navigation = (
        parse(text).rinex
        for text in (log("A"), log("A", start=6), log("B", start=6), navigation_text())
    )
    records = base.systems["G"]
    records.values["L1C"][(records.epoch >= 5) & (records.number == 1)] += 1
    phases = []
    for own in (base, later):
        pair = partial(pair_up, (own, rover), ({}, {}), Orbits([navigation]), "G", 1)
        model = interpolated_model(static_epochs(own, rover, 6), pair, BASE, 0.0)
        table = model.at(BASE + VECTORS["B"]).phases[:59]
        phases.append(table[:, :4] - table[:, [4]])
    found, logged = phases
    logged[4, 0] = np.nan
    logged[5:, 0] -= LIGHT / frequency("G", "1")
    assert np.isfinite(found).mean() > 0.7
    # The simulated noise is 2 mm in each phase.
    assert found == pytest.approx(logged, abs=12 * MM, nan_ok=True)


def test_the_nearest_tags_are_paired_and_no_others():
    session = parse(log("A")).rinex
    base, rover = (replace(session, seconds=np.arange(0, 60, step)) for step in (15.0, 10.0))
    assert [own.tolist() for own in shared_epochs(base, rover)] == [[0, 2], [0, 3]]
    fast = replace(session, seconds=np.arange(0, 60, 0.05))
    assert shared_epochs(fast, rover)[0].tolist() == list(range(0, 1200, 200))


def test_the_satellite_clocks_drift_between_unlike_tags_is_removed():
    base, rover, navigation = (
        parse(text).rinex for text in (log("A"), log("B", start=2), navigation_text())
    )
    steady = solve_baseline(base, rover, Orbits([navigation]), BaselineOptions())
    drifts = np.random.default_rng(1).normal(0, 2e-10, 31)
    for name, ephemeris in navigation.ephemerides.items():
        ephemeris[0, 2] = drifts[int(name[1:])]
    for session in (base, rover):
        records = session.systems["G"]
        since = session.origin + session.seconds - START.replace(tzinfo=UTC).timestamp()
        ahead = drifts[records.number] * since[records.epoch]
        for code in ("C1C", "C2W", "L1C", "L2W"):
            records.values[code][:] -= ahead * (
                LIGHT if "C" in code[0] else frequency("G", code[1])
            )
    found = solve_baseline(base, rover, Orbits([navigation]), BaselineOptions())
    assert found.status == "fixed"
    assert found.vector == pytest.approx(steady.vector, abs=0.2 * MM)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("", "no_antenna_height"),
        (f"{'':60}{HEIGHT}\n", "no_antenna_height"),
        (f"{'':14}{0:14.4f}{0:14.4f}{'':18}{HEIGHT}\n", "no_antenna_height"),
        (f"{'150.0 0 0':60}{HEIGHT}\n", "odd_antenna_height"),
        (f"{'-1.5 0 0':60}{HEIGHT}\n", "odd_antenna_height"),
    ],
)
def test_a_height_that_cannot_be_right_gives_no_vector(folder, baseline, line, code):
    folder(a=log("A"), b=re.sub(f".*{HEIGHT}\n", line, log("B")))
    ran = baseline()
    assert (ran.code, ran.json["status"], ran.codes) == (1, "refused", [code])
    assert_fixed(baseline("--rover-height", 1.5))


def test_a_job_withholds_only_the_mark_with_no_height(setout, folder):
    files = {"a": log("A"), "b": re.sub(f".*{HEIGHT}\n", "", log("B")), "c": log("C")}
    job = folder(GIVEN, **files)
    ran = setout("run", job, "--json")
    assert (ran.code, ran.problem("no_antenna_height")["point"]) == (1, "B")
    assert_placed(job, C="C")
    folder(GIVEN + '[files."b.rnx"]\nantenna_height = 1.5', **files)
    assert setout("run", job, "--json").code == 0
    assert_placed(job, B="B", C="C")


def repeat(flag, name, height=1.5):
    return f"{'>':31}{flag}  2\n{name:60}MARKER NAME\n{f'{height} 0 0':60}{HEIGHT}\n"


def with_records(text, records):
    """`records` has the text to put before an epoch, by its index."""
    header, *epochs = re.split(r"(?m)^(?=>)", text)
    return header + "".join(records.get(at, "") + epoch for at, epoch in enumerate(epochs))


@pytest.mark.parametrize("places", [(30,), (0, 10), (25, 45)])
def test_a_base_that_announces_its_own_mark_again_stands_still(setout, folder, baseline, places):
    base = with_records(log("A"), dict.fromkeys(places, repeat(3, "A")))
    job = folder(GIVEN, a=base, b=log("B"))
    ran = baseline()
    assert_fixed(ran)
    assert (ran.json["epochs"], ran.codes) == (60, [])
    assert setout("run", job, "--json").code == 0
    assert_placed(job, B="B")


def test_hourly_files_that_each_begin_with_an_occupation_are_one_base(setout, folder):
    hours = {
        f"a{at}": with_records(piece(log("A", "X"), at, at + 20), {0: repeat(3, "X")})
        for at in (0, 20, 40)
    }
    job = folder(GIVEN + 'marker = "A"', **hours, b=log("B"))
    assert (setout("run", job, "--json").code, len(rows(job / "out/vectors.csv"))) == (0, 1)
    assert_placed(job, B="B")


def test_a_move_under_a_repeated_name_is_still_found(folder, baseline):
    folder(a=with_records(log("A", move_at=30), {30: repeat(3, "A")}), b=log("B"))
    assert baseline().codes == ["not_static"]


@pytest.mark.parametrize(("flag", "at"), [(3, 0), (4, 0), (4, 5), (4, 30), (3, 30)])
def test_a_record_that_repeats_the_header_does_not_undo_a_given_height(
    setout, folder, baseline, flag, at
):
    rover = with_records(log("B").replace("1.5000", "0.0000", 1), {at: repeat(flag, "B", 0.0)})
    window = '[[window]]\nname = "P"\nstart = 08:02:00\nend = 09:00:00\n'
    job = folder(GIVEN + '[files."b.rnx"]\nantenna_height = 1.5\n' + window, a=log("A"), b=rover)
    assert setout("run", job, "--json").code == 0
    assert_placed(job, P="B")
    assert_fixed(baseline("--rover-height", 1.5))


def test_a_window_may_name_a_zip_beside_a_stream(setout, folder):
    window = '[[window]]\nname = "P"\nstart = 08:00:00\nend = 08:10:00\nfile = "r.zip"\n'
    job = folder(GIVEN + window, a=log("A"))
    with zipfile.ZipFile(job / "r.zip", "w") as archive:
        archive.writestr("b.rnx", log("B"))
    epochs = [(second, Site().geodetic((1000, 2000, 100))) for second in range(20)]
    (job / "walk.txt").write_text(STREAMS["nmea"](epochs), encoding="utf-8")
    assert "setting_unused" not in setout("run", job, "--json").codes
    assert [row["to"] for row in rows(job / "out/vectors.csv")] == ["P"]


def moved(name, north, **options):
    """A set-up this many metres north of B."""
    place = BASE + VECTORS["B"] + north * axes_at(BASE)[0]
    return observation_text(name, place, **{"seed": 7} | options)


@pytest.mark.parametrize(("north", "before"), [(0.06, 25), (0.4, 8), (3, 25), (3, 42)])
def test_a_move_during_a_break_is_named(folder, baseline, north, before):
    folder(a=log("A"), b=piece(log("B"), 0, before) + body(piece(moved("B", north), before + 10)))
    ran = baseline()
    assert (ran.json["status"], ran.codes) == ("refused", ["not_static"])
    said = re.search(r"about (\S+) m during the break", ran.json["problems"][0]["message"])
    assert float(said[1]) == pytest.approx(north, rel=0.3)


@pytest.mark.parametrize("before", [8, 45])
def test_a_short_part_far_from_the_rest_is_not_lost_as_slips(folder, baseline, before):
    rest = piece(moved("B", 28, interval=30), before + 6)
    folder(a=log("A", interval=30), b=piece(log("B", interval=30), 0, before) + body(rest))
    assert baseline().codes == ["not_static"]


@pytest.mark.parametrize("shift", [(0.025, 0, 0), (0, 0, -0.04)])
def test_a_small_move_before_a_short_part_is_not_fixed_between_the_places(folder, baseline, shift):
    later = observation_text("B", BASE + VECTORS["B"] + shift @ axes_at(BASE), seed=7)
    folder(a=log("A"), b=piece(log("B"), 0, 40) + body(piece(later, 50)))
    said = re.search(r"about (\S+) m during", baseline().problem("not_static")["message"])
    assert float(said[1]) == pytest.approx(np.linalg.norm(shift), abs=0.011)


def test_a_break_without_a_move_costs_nothing(folder, baseline):
    folder(a=log("A"), b=piece(log("B"), 0, 20) + body(piece(moved("B", 0), 35)))
    assert_fixed(baseline())


@pytest.mark.parametrize(("north", "epochs"), [(0.5, 20), (4, 20), (6, 8)])
def test_one_name_on_two_near_marks_gives_no_point(setout, folder, north, epochs):
    # A short set-up on one frequency is float.
    second = moved("B", north, start=600, epochs=epochs)
    second = second if epochs > 8 else second.replace("C2W L2W", "D2W S2W")
    files = {"a": log("A"), "b": piece(log("B"), 0, 25), "b2": second}
    job = folder(GIVEN, **files, d=observation_text("D", BASE - VECTORS["B"], seed=3))
    ran = setout("run", job, "--json")
    assert (ran.code, ran.problem("marker_shared")["point"]) == (1, "B")
    assert set(by_name(job / "out/points.csv")) == {"A", "D"}


@pytest.mark.parametrize(("north", "height"), [(0.1, 1.5), (0, 1.6), (0, 1.5)])
def test_a_mark_is_not_placed_from_a_set_up_that_the_others_outvote(setout, folder, north, height):
    short = {"epochs": 15}
    third = moved("B", north, start=700, height=height, **short).replace("1.6000", "1.5000", 1)
    repeats = {f"b{at}": log("B", start=at, seed=at, **short) for at in (0, 350)}
    job = folder(GIVEN, a=log("A"), **repeats, b3=third, c=log("C", start=700, **short))
    # The line to C then starts from the third set-up, which is the nearer.
    ran = setout("run", job, "--json")
    if north or height != 1.5:
        assert (ran.code, ran.problem("marker_shared")["file"]) == (1, "b3.rnx")
        assert_placed(job, B="B")
    else:
        assert_placed(job, B="B", C="C")


def test_a_float_line_from_another_station_tells_two_marks_of_one_name_apart(setout, folder):
    far = BASE + 20_000 * axes_at(BASE)[0]
    station = observation_text("E", far, start=600, epochs=20).replace("C2W L2W", "D2W S2W")
    job = folder(
        GIVEN + f'[files."e.rnx"]\nposition = {far.tolist()}\n',
        a=log("A", epochs=25),
        b=log("B", epochs=25),
        b2=moved("B", 5, start=600, epochs=20),
        c=log("C", start=600, epochs=20),
        e=station,
    )
    ran = setout("run", job, "--json")
    assert (ran.problem("marker_shared")["point"], ran.json["points"]) == ("B", 0)


def test_a_name_does_not_tie_marks_that_the_ranges_tell_apart(setout, folder):
    job = folder(
        GIVEN,
        a=log("A", epochs=25),
        b=log("B", epochs=25),
        b2=moved("B", 15, start=600, epochs=25),
        c=log("C", start=600, epochs=25),
    )
    assert {"marker_shared", "static_untied"} <= set(setout("run", job, "--json").codes)
    assert_placed(job, B="B")


def test_two_known_marks_that_disagree_place_nothing_between_them(setout, folder):
    off = (BASE + VECTORS["B"] + [0.5, 0, 0]).tolist()
    job = folder(GIVEN + f'[files."b.rnx"]\nposition = {off}\n', a=log("A"), b=log("B"), c=log("C"))
    ran = setout("run", job, "--json")
    assert (ran.code, "static_disagrees" in ran.codes, ran.json["points"]) == (1, True, 0)


def rule(kind, **keys):
    return f"[[{kind}]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items())


def warnings_of(ran):
    return [p["code"] for p in ran.json["problems"] if p["severity"] != "info"]


@pytest.mark.parametrize(
    ("which", "entered"),
    [({"name": "B"}, "1.8000"), ({"file": "b*"}, "      "), ({"name": "A"}, "1.2000")],
)
def test_a_pole_rule_corrects_a_session(setout, folder, which, entered):
    logs = {mark: log(mark) for mark in "AB"}
    wrong = which.get("name", "B")
    logs[wrong] = logs[wrong].replace("1.5000", entered, 1)
    hours = {"b1": piece(logs["B"], 0, 30), "b2": piece(logs["B"], 30)}
    job = folder(GIVEN + rule("pole", height=1.5, **which), a=logs["A"], **hours)
    assert warnings_of(setout("run", job, "--json")) == []
    assert_placed(job, B="B")


@pytest.mark.parametrize(
    "setting", ['[files."a1.rnx"]\nantenna_height = 1.5', rule("pole", file="a1.rnx", height=1.5)]
)
def test_a_height_for_the_first_hour_holds_while_the_tracking_runs_on(setout, folder, setting):
    base = log("A").replace("1.5000", "1.3000", 1)
    job = folder(GIVEN + setting, a1=piece(base, 0, 20), a2=piece(base, 20), b=piece(log("B"), 25))
    assert warnings_of(setout("run", job, "--json")) == []
    assert_placed(job, B="B")


@pytest.mark.parametrize(
    "naming",
    [
        'marker = "C"',
        '[[window]]\nname = "B"\nstart = 07:50:00\nend = 08:06:57\nfile = "b1.rnx"\n'
        '[[window]]\nname = "C"\nstart = 08:07:12\nend = 08:30:00\nfile = "b2.rnx"\n',
    ],
)
def test_a_height_for_the_next_mark_does_not_reach_back(setout, folder, naming):
    second = piece(log("C", "B", height=2.0), 30).replace("2.0000", "1.5000", 1)
    settings = f'{GIVEN}[files."b2.rnx"]\nantenna_height = 2.0\n{naming}'
    job = folder(settings, a=log("A"), b1=piece(log("B"), 0, 30), b2=second)
    assert setout("run", job, "--json").code == 0
    assert_placed(job, B="B", C="C")


def test_a_corrected_file_is_used_before_its_copy(setout, folder):
    rover = log("B").replace("1.5000", "1.3000", 1)
    job = folder(GIVEN + rule("pole", file="c.rnx", height=1.5), a=log("A"), c=rover)
    (job / "b.rnx.gz").write_bytes(gzip.compress(rover.encode()))
    assert setout("run", job, "--json").code == 0
    assert_placed(job, B="B")


def test_repeats_do_not_average_away_what_unlike_antennas_cost(setout, folder):
    visits = {
        f"b{at}": log("B", start=at, seed=at, epochs=15).replace("SIMULATED ", "ANOTHER   ")
        for at in (0, 350, 700)
    }
    job = folder(GIVEN, a=log("A"), **visits)
    assert warnings_of(setout("run", job, "--json")) == ["unlike_antennas"]
    (error,) = numbers(by_name(job / "out/points.csv")["B"], "sd_height")
    assert error == pytest.approx(50 * MM, abs=3 * MM)


def test_a_pole_rule_corrects_one_window_of_a_file(setout, folder):
    windows = (
        '[[window]]\nname = "P1"\nstart = 07:50:00\nend = 08:06:57\n'
        '[[window]]\nname = "P2"\nstart = 08:07:12\nend = 08:30:00\n'
    )
    rover = piece(log("B"), 0, 30) + body(piece(log("C", height=2.0), 30))
    job = folder(GIVEN + windows + rule("pole", name="P2", height=2.0), a=log("A"), b=rover)
    assert warnings_of(setout("run", job, "--json")) == []
    assert_placed(job, P1="B", P2="C")


def test_a_pole_rule_for_the_shots_of_a_mark_leaves_its_tripod_alone(setout, folder):
    window = '[[window]]\nname = "B"\nstart = 10:00:00\nend = 10:00:14\n'
    job = folder(GIVEN + window + rule("pole", name="B", height=2.0), a=log("A"), b=log("B"))
    epochs = [(second, Site().geodetic((1000, 2000, 100))) for second in range(20)]
    (job / "walk.txt").write_text(STREAMS["nmea"](epochs), encoding="utf-8")
    assert (
        "Give the rule a file" in setout("run", job, "--json").problem("setting_unused")["message"]
    )
    assert {row["antenna_height"] for row in rows(job / "out/sessions.csv")} == {"1.5000"}


def test_renames_exchange_two_markers_and_a_pole_goes_by_the_raw_name(setout, folder):
    rules = rule("rename", name="B", to="C") + rule("rename", name="C", to="B")
    rules += rule("pole", name="C", height=1.5) + rule("rename", name="SEPT", to="A")
    first = log("B", "C").replace("1.5000", "1.6000", 1)
    job = folder(GIVEN + rules, a=log("A", "SEPT"), b=first, c=log("C", "B"))
    assert warnings_of(setout("run", job, "--json")) == []
    assert_placed(job, B="B", C="C")


def test_a_rename_parts_files_that_were_taken_for_one_session(setout, folder):
    files = {"b1": piece(log("B"), 0, 30), "b2": piece(log("C", "B"), 31)}
    job = folder(GIVEN + rule("rename", file="b2.rnx", to="C"), a=log("A"), **files)
    assert warnings_of(setout("run", job, "--json")) == []
    assert_placed(job, B="B", C="C")


def test_an_exclusion_leaves_out_a_session_or_one_of_its_files(setout, folder):
    rules = rule("exclude", name="C", reason="on the wrong bolt") + rule("exclude", file="b1.rnx")
    files = {"b1": piece(log("B", move_at=10), 0, 20), "b2": piece(log("B"), 20)}
    job = folder(GIVEN + rules, a=log("A"), **files, c=re.sub(f".*{HEIGHT}\n", "", log("C")))
    assert warnings_of(setout("run", job, "--json")) == []
    assert_placed(job, B="B")
    session = by_name(job / "out/sessions.csv")["B"]
    assert (session["file"], session["epochs"]) == ("b2.rnx", "40")
    assert "on the wrong bolt" in by_name(job / "out/rejected.csv")["C"]["reason"]
