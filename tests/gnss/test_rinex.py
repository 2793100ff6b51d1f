import bz2
import gzip
import io
import zipfile
from datetime import datetime, timedelta
from itertools import product

import hatanaka
import ncompress
import numpy as np
import pytest

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.rinex import navigation_text, observation_text
from fixtures.simulator.site import Site, write_points
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.gnss.orbits import sky
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from pipeline.gnss.static.integers import decorrelate, two_best
from schemas.problems import InputError
from schemas.rinex import PhaseCentre
from tests.support import MM, by_name, codes, numbers, parse, rows

BASE = to_geocentric(0.854, 0.431, 280.0)
VECTOR = np.array([-800.0, 1200.0, 300.0])
TEXT = observation_text("A", BASE, epochs=20)


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.rnx", data)
    return buffer.getvalue()


@pytest.fixture
def pair(tmp_path):
    def write(**rover):
        (tmp_path / "nav.rnx").write_text(navigation_text())
        (tmp_path / "a.rnx").write_text(observation_text("A", BASE))
        (tmp_path / "b.rnx").write_text(
            observation_text("B", BASE + VECTOR, height=2.0, seed=2, **rover)
        )
        return tmp_path / "a.rnx", tmp_path / "b.rnx", "--nav", tmp_path / "nav.rnx", "--json"

    return write


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        ncompress.compress,
        zipped,
        hatanaka.rnx2crx,
        lambda data: gzip.compress(hatanaka.rnx2crx(data)),
        lambda data: data.replace(b"\n", b"\r\n"),
        bytes.rstrip,
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: data.decode().encode("utf-16"),
    ],
)
def test_every_packing_gives_the_same_values(pack):
    expected = [float(line[19:33]) for line in TEXT.splitlines()[8:] if line[0] == "G"]
    data = parse(pack(TEXT.encode()))
    assert (data.problems, data.rinex.count) == ((), 20)
    assert data.rinex.systems["G"].values["L1C"].tolist() == expected


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr("parsers.gnss.rinex.unpacking.MAX_UNPACKED_RINEX_BYTES", 2000)
    with pytest.raises(InputError, match="unpacks to over"):
        parse(gzip.compress(TEXT.encode()))


def test_epochs_are_whole_across_the_pieces_of_a_large_file(monkeypatch):
    text = observation_text("A", BASE, epochs=700, interval=1)
    whole = parse(text).rinex.systems["G"]
    monkeypatch.setattr("parsers.gnss.rinex.unpacking._PIECE", 1)
    parts = parse(text).rinex.systems["G"]
    assert len(text) > 2**18
    assert (parts.epoch.tolist(), parts.values["L2W"].tolist()) == (
        whole.epoch.tolist(),
        whole.values["L2W"].tolist(),
    )


@pytest.mark.parametrize("pack", [bytes, gzip.compress, hatanaka.rnx2crx])
def test_a_cut_file_keeps_its_whole_epochs(pack):
    packed = pack(TEXT.encode())
    data = parse(packed[: len(packed) * 3 // 4])
    assert (codes(data), 10 < data.rinex.count < 20) == (["file_cut"], True)


def test_damaged_records_are_counted_and_events_are_not_epochs():
    lines = TEXT.splitlines()
    lines[10] = lines[10][:9] + "x" + lines[10][10:]
    second = [index for index, line in enumerate(lines) if line[0] == ">"][1]
    lines[second:second] = [f"{'>':31}4  1", f"{'a note':60}COMMENT"]
    data = parse("\n".join([*lines, ""]))
    assert (data.rinex.count, [(p.code, p.line) for p in data.problems]) == (
        20,
        [("records_skipped", 11)],
    )
    assert np.isnan(data.rinex.systems["G"].values["C1C"][1])


def test_events_keep_their_place_and_what_they_change():
    header, *epochs = TEXT.split("> ")
    epochs[4] += f"{'>':31}2  0\n"
    epochs[9] += f"{'>':31}3  2\n{'P2':60}MARKER NAME\n{'1.8 0 0':60}ANTENNA: DELTA H/E/N\n"
    events = parse("> ".join([header, *epochs])).rinex.events
    assert [(e.flag, e.epoch, e.marker, e.antenna, e.offset) for e in events] == [
        (2, 5, None, None, None),
        (3, 10, "P2", None, (0, 0, 1.8)),
    ]


def test_the_integer_search_agrees_with_brute_force():
    random = np.random.default_rng(5)
    grid = np.array(list(product(range(-6, 7), repeat=4)))
    for _ in range(40):
        spread = random.normal(size=(4, 2)) * 0.5
        covariance, floats = spread @ spread.T + 0.02 * np.eye(4), random.uniform(-0.5, 0.5, 4)
        distances = np.einsum(
            "ni,ij,nj->n", grid - floats, np.linalg.inv(covariance), grid - floats
        )
        reduced = decorrelate(covariance)
        found = two_best(floats @ reduced.transform, reduced.lower, reduced.variances)
        assert [distance for distance, _ in found] == pytest.approx(np.sort(distances)[:2])
        assert found[0][1] == pytest.approx(grid[distances.argmin()] @ reduced.transform)


def test_dop_of_one_satellite_overhead_and_three_on_the_horizon():
    turns = np.radians([0, 120, 240])
    local = np.array([[*np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]), (0, 0, 1)]])
    found = sky.dilutions(local, np.ones((1, 4), dtype=bool))
    assert [found[key][0] ** 2 for key in sky.DOPS] == pytest.approx(
        [3, 8 / 3, 4 / 3, 4 / 3, 1 / 3]
    )


def test_a_phase_centre_above_the_reference_point_shortens_the_range():
    centre = PhaseCentre(np.array([0, 0, 0.06]), np.radians([0, 90]), np.array([[0, 0.009]]))
    assert sky.antenna_delay(centre, np.array([[0, 0, 1], [0.75**0.5, 0, 0.5]])) == pytest.approx(
        [-0.06, -0.03 + 0.006]
    )


@pytest.mark.parametrize("rover", [{}, {"slip_at": 25}])
def test_a_baseline_runs_from_mark_to_mark(setout, pair, rover):
    found = setout("baseline", *pair(**rover)).json
    assert (found["status"], found["slips"]) == ("fixed", len(rover))
    assert found["vector"] == pytest.approx(VECTOR, abs=2 * MM)


@pytest.mark.parametrize(
    ("rover", "code"), [({"move_at": 50}, "not_static"), ({"start": 3000}, "no_overlap")]
)
def test_what_is_no_static_pair_is_refused(setout, pair, rover, code):
    ran = setout("baseline", *pair(**rover))
    assert (ran.code, ran.json["status"], ran.json["vector"], ran.codes) == (
        1,
        "refused",
        None,
        [code],
    )


def test_a_missing_navigation_file_is_named_by_its_day(setout, pair):
    assert (
        "2025-05-12 (day 132)"
        in setout("baseline", *pair()[:2], "--json").problem("no_navigation")["message"]
    )


def test_qc_finds_the_gap_the_slip_and_the_place(setout, pair, tmp_path):
    _, rover, *others = pair(slip_at=25)
    epochs = rover.read_text(encoding="utf-8").split("> ")
    rover.write_text("> ".join(epochs[:40] + epochs[44:]))
    found = setout(
        "qc", rover, *others, "--plot", tmp_path / "sky.png", "--profile", "precise"
    ).json
    assert ([gap["missing"] for gap in found["gaps"]], found["completeness"], found["passed"]) == (
        [4],
        56 / 60,
        0,
    )
    assert [(s["slips"], round(s["multipath"], 1)) for s in found["signals"]] == [(1, 0.3)] * 2
    assert found["position"]["xyz"] == pytest.approx(BASE + VECTOR, abs=3)
    assert (tmp_path / "sky.png").stat().st_size > 10_000


def test_plan_gives_local_windows_and_the_sidereal_repeat(setout, pair):
    common = ("plan", "--at", 48.9, 24.7, "--timezone", "Europe/Kyiv", *pair()[2:])
    clear = setout(*common, "--date", "2025-05-15", "--like", "2025-05-12T11:00").json
    assert clear["windows"][0]["from"].endswith("+03:00")
    repeat = datetime.fromisoformat("2025-05-15T11:00+03:00") - 3 * timedelta(seconds=236)
    assert abs(datetime.fromisoformat(clear["like"][0]["at"]) - repeat) < timedelta(minutes=2)
    walled = setout(*common, "--date", "2025-05-15", "--obstruction", "300-60:45").json
    assert sum(w["minutes"] for w in walled["windows"]) < sum(
        w["minutes"] for w in clear["windows"]
    )
    assert (
        setout(*common, "--date", "2025-05-25").problem("old_ephemerides")["severity"] == "warning"
    )
    assert setout(*common, "--date", "2026-05-25").code == 1


def test_static_sessions_become_control_for_the_calibration(setout, tmp_path):
    places = {
        name: to_geocentric(*np.radians(place[:2]), place[2])
        for name, point in CONTROL.items()
        for place in [Site().geodetic(point)]
    }
    for start, names in (
        (0, ("CP1", "CP2", "CP3")),
        (1800, ("CP2", "CP3", "CP4", "CP5")),
        (3600, ("CP5", "CP1")),
    ):
        for seed, name in enumerate(names):
            text = observation_text(
                "SEPT" if name == "CP4" else name,
                places[name],
                start=start,
                epochs=40,
                seed=seed + start,
            )
            (tmp_path / f"{name}-{start}.rnx").write_text(
                text.replace("  1.5000  ", "  0.0000  ") if name == "CP4" else text
            )
    (tmp_path / "copy.gz").write_bytes(gzip.compress((tmp_path / "CP1-0.rnx").read_bytes()))
    write_points(tmp_path / "control.csv", CONTROL)
    write_points(tmp_path / "design.csv", AXES)
    (tmp_path / "job.toml").write_text(
        '[quality]\nprofile = "topographic"\n[files."CP4*"]\nmarker = "CP4"\nantenna_height = 1.5'
    )
    assert "no_navigation" in setout("run", tmp_path, "--json").codes

    (tmp_path / "nav.rnx").write_text(navigation_text())
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, len(ran.json["calibration"]["used"]), "duplicate_file" in ran.codes) == (
        0,
        5,
        True,
    )
    assert [row["status"] for row in rows(tmp_path / "out/vectors.csv")] == ["fixed"] * 6
    points = by_name(tmp_path / "out/points.csv")
    for name in ("CP1", "CP2", "CP3", "CP4", "CP5"):
        assert numbers(points.pop(name)) == pytest.approx(CONTROL[name], abs=4 * MM)
    assert points == {}
    assert "Vector loops" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_an_unhealthy_satellite_has_no_orbit():
    navigation = parse(navigation_text()).rinex
    rows = navigation.ephemerides["G01"]
    rows[0, 25] = 1
    states = Orbits([navigation]).states(["G01", "G02"], int(rows[0, 0]), np.zeros(1))
    assert np.isfinite(states[0, :, 0]).tolist() == [False, True]


def test_antennas_are_modelled_or_warned_of(setout, pair, tmp_path):
    _, rover, *_ = arguments = pair()
    rover.write_text(rover.read_text(encoding="utf-8").replace("SIMULATED ", "TALLER    "))
    plain = setout("baseline", *arguments)
    assert "unlike_antennas" in plain.codes
    lines = [("1.4", "ANTEX VERSION / SYST")]
    for name, up in (("SIMULATED", 0), ("TALLER", 50)):
        lines += [
            ("", "START OF ANTENNA"),
            (f"{name:16}NONE", "TYPE / SERIAL NO"),
            ("0 90 90", "ZEN1 / ZEN2 / DZEN"),
        ]
        for band in ("   G01", "   G02"):
            lines += [
                (band, "START OF FREQUENCY"),
                (f"{0:10}{0:10}{up:10}", "NORTH / EAST / UP"),
                ("   NOAZI 0 0", ""),
                (band, "END OF FREQUENCY"),
            ]
        lines.append(("", "END OF ANTENNA"))
    (tmp_path / "a.atx").write_text("".join(f"{text:60}{label}\n" for text, label in lines))
    modelled = setout("baseline", *arguments, "--antex", tmp_path / "a.atx")
    assert (modelled.codes, modelled.json["local"][2]) == (
        [],
        pytest.approx(plain.json["local"][2] - 0.05, abs=MM),
    )


def test_a_wild_range_is_rejected_and_a_biased_low_satellite_left_floating(pair):
    base, rover, _, navigation, _ = (
        parse(path.read_bytes()).rinex if hasattr(path, "name") else None for path in pair()
    )
    records = rover.systems["G"]
    strength = records.values["S1C"]
    records.values["C2W"][strength.argmax()] += 80
    # G01 is the first in the file, and rises from 24 to 31 degrees.
    records.values["L1C"][records.number == 1] += 0.5
    found = solve_baseline(base, rover, Orbits([navigation]), BaselineOptions())
    assert found.status == "fixed"
    assert found.details["ambiguities_fixed"] < found.details["ambiguities"]
    assert np.linalg.norm(found.vector - VECTOR) < np.sqrt(np.trace(found.covariance))


def test_a_given_position_holds_a_static_network(setout, pair, tmp_path):
    pair()
    assert "static_unanchored" in setout("run", tmp_path, "--json").codes
    (tmp_path / "job.toml").write_text(f'[files."a.rnx"]\nposition = {BASE.tolist()}')
    assert "static_unanchored" not in setout("run", tmp_path, "--json").codes
    latitude, longitude, height = numbers(
        by_name(tmp_path / "out/points.csv")["B"], "latitude", "longitude", "ellipsoid_height"
    )
    assert to_geocentric(*np.radians([latitude, longitude]), height) == pytest.approx(
        BASE + VECTOR, abs=2 * MM
    )
