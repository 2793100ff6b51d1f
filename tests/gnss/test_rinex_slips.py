"""Small faults in simulated RINEX and SP3 files: each is caught, and loses only itself."""

import re
from datetime import timedelta

import numpy as np
import pytest

from fixtures.simulator.rinex import START, navigation_text, observation_text
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.gnss.orbits.satellites import Orbits
from tests.support import codes, parse

TEXT = observation_text("A", to_geocentric(0.854, 0.431, 280.0), epochs=10)
PLAN = ("plan", "--at", 48.9, 24.7, "--timezone", "+00:00", "--profile", "topographic", "--json")


def sp3(epochs=12, first="#cP", letter="G"):
    """The text, and its positions by epoch and satellite."""
    orbits = Orbits([parse(navigation_text()).rinex])
    origin = int(orbits.ephemerides["G01"][0, 0])
    places = orbits.states(orbits.names, origin, 900.0 * np.arange(epochs), oldest=1e6)[..., :3]
    names = [f"{letter}{number:2}" for number in range(1, 31)]
    lines = [f"{first}2025  5 12  8  0  0.00000000 {epochs:7} ORBIT SIMUL", "## 2366"]
    lines += [f"+   30   {''.join(names[:17])}", f"+        {''.join(names[17:])}"]
    for index, own in enumerate(places / 1000):
        lines.append(f"*  {START + timedelta(minutes=15 * index):%Y %m %d %H %M}  0.00000000")
        lines += [
            f"P{name}" + "".join(f"{value:14.6f}" for value in (*place, 1))
            for name, place in zip(names, own, strict=True)
        ]
    return "\n".join([*lines, "EOF\n"]), places


@pytest.mark.parametrize("epoch", [0, 4, 9])
@pytest.mark.parametrize("date", ["2052 05 12", "2015 05 12", "2025 15 12"])
def test_a_bad_date_loses_its_epoch_alone(epoch, date):
    header, *epochs = TEXT.split("> ")
    epochs[epoch] = date + epochs[epoch][10:]
    data, sound = parse("> ".join([header, *epochs])), parse(TEXT).rinex
    assert codes(data) == ["records_skipped"]
    assert (data.rinex.origin + data.rinex.seconds).tolist() == np.delete(
        sound.origin + sound.seconds, epoch
    ).tolist()
    records = sound.systems["G"]
    assert (
        data.rinex.systems["G"].values["L1C"].tolist()
        == records.values["L1C"][records.epoch != epoch].tolist()
    )


def test_a_comment_that_quotes_a_header_begins_no_file():
    quoted = f"{'was 2.11 RINEX VERSION / TYPE':60}COMMENT\n"
    data = parse(TEXT.replace("Simulated", quoted + "Simulated"))
    assert (data.problems, data.rinex.count, data.rinex.appended) == ((), 10, ())


@pytest.mark.parametrize(
    ("version", "written", "read"),
    [("3.03", "1I", "2I"), ("3.05", "1I", "2I"), ("3.02", "1X", "2X"), ("3.04", "1X", "1X")],
)
def test_beidou_b1i_is_on_band_two_whatever_it_is_called(version, written, read):
    text = re.sub(r"(?m)^G", "C", TEXT).replace("3.04", version, 1)
    text = text.replace("C1C L1C S1C C2W L2W", f"C{written} L{written} S{written} C7I L7I")
    assert list(parse(text).rinex.systems["C"].flags) == [f"L{read}", "L7I"]


def test_rubbish_in_a_spare_field_keeps_the_ephemeris():
    sound = navigation_text()
    data = parse(sound.replace(" 4.000000000000E+00\n", f" 4.000000000000E+00{'*' * 19}\n"))
    assert data.problems == ()
    assert data.rinex.ephemerides["G07"].tolist() == parse(sound).rinex.ephemerides["G07"].tolist()


@pytest.mark.parametrize("first", ["#aP", "#  "])
def test_an_old_sp3_names_its_satellites_by_number(first):
    text, places = sp3(first=first, letter=" ")
    assert parse(text).rinex.states["G05"][:, :3] == pytest.approx(places[:, 4], abs=0.001)


def test_an_sp3_epoch_short_of_a_satellite_shifts_no_other():
    text, places = sp3()
    data = parse(re.sub(r"PG 4.*\n", "", text, count=1))
    assert codes(data) == ["records_skipped"]
    assert np.isnan(data.rinex.states["G04"][:, 0]).tolist() == [True] + [False] * 11
    assert data.rinex.states["G05"][:, :3] == pytest.approx(places[:, 4], abs=0.001)


def test_a_plan_says_what_its_orbits_do_not_cover(setout, tmp_path):
    (orbits := tmp_path / "a.sp3").write_text(sp3(epochs=17)[0])
    ran = setout(*PLAN, "--nav", orbits, "--date", "2025-05-12")
    assert "00:00 to 07:59" in ran.problem("orbits_incomplete")["message"]
    assert "12:00 to 23:59" in ran.problem("orbits_incomplete")["message"]
    ran = setout(*PLAN, "--nav", orbits, "--date", "2025-05-13")
    assert (ran.code, ran.codes) == (1, ["no_navigation"])


def test_a_plan_says_that_it_has_only_part_of_a_constellation(setout, tmp_path):
    (orbits := tmp_path / "nav.rnx").write_text(navigation_text())
    assert setout(*PLAN, "--nav", orbits, "--date", "2025-05-13").codes == []
    orbits.write_text(navigation_text().partition("G15")[0])
    ran = setout(*PLAN, "--nav", orbits, "--date", "2025-05-13")
    assert "14 of GPS" in ran.problem("orbits_incomplete")["message"]


def test_completeness_counts_a_satellite_that_was_never_tracked(setout, tmp_path):
    (tmp_path / "nav.rnx").write_text(navigation_text())
    without = re.sub(r"(?m)^G01.*\n", "", TEXT)
    without = re.sub(r"(?m)^(>.{31})(...)", lambda m: f"{m[1]}{int(m[2]) - 1:3}", without)
    signals = []
    for text in (TEXT, without):
        (tmp_path / "a.rnx").write_text(text)
        ran = setout("qc", tmp_path / "a.rnx", "--nav", tmp_path / "nav.rnx", "--json")
        signals.append(ran.json["signals"][0])
    assert [s["completeness"] for s in signals] == pytest.approx([1, 8 / 9])
    assert "G01" in ran.problem("satellites_untracked")["message"]
