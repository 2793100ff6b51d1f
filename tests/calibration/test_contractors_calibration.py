"""A contractor's file in a job, against the simulated site that it describes."""

import numpy as np
import pytest
from pytest import approx

from fixtures.simulator.contractor import ContractorSite
from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import write_points
from tests.support import MM, by_name, numbers, parse

SITE = ContractorSite()
US_FOOT = 1200 / 3937
TOPO = {"T1": (1010.0, 2040.0, 250.4)}
NAMED = '[site]\ncalibration = "site.*"\n'


@pytest.fixture
def run(setout, tmp_path):
    def run(files, shots=None, toml="", control=None):
        write_points(tmp_path / "design.csv", AXES)
        if control:
            write_points(tmp_path / "control.csv", control)
        if shots:
            log = Rw5Log(SITE, 1, 0.0)
            for name, place in shots.items():
                log.shoot(name, place)
            log.write(tmp_path / "day.rw5")
        for name, text in (files | {"job.toml": toml}).items():
            (tmp_path / name).write_text(text)
        return setout("run", tmp_path, "--json")

    return run


def said(ran):
    return [p["code"] for p in ran.json["problems"] if p["severity"] != "info"]


def stakeout_miss(folder):
    issued = by_name(folder / "out/stakeout/gnss.csv")
    misses = [
        numbers(issued[name], "latitude", "longitude", "ellipsoid_height") - SITE.geodetic(place)
        for name, place in AXES.items()
    ]
    return np.abs(np.array(misses) * [111_200, 73_000, 1]).max()


# A benchmark's north and east, and a wall target's height, are only good for finding it.
MIXED = ContractorSite(
    listed=CONTROL
    | {"CP1": moved(CONTROL["CP1"], (3, 2, 0)), "CP2": moved(CONTROL["CP2"], (0, 0, 9))},
    uses={"CP1": 1, "CP2": 2},
)
FILES = {
    "dc": ("site.dc", MIXED.dc()),
    "dc in feet": ("site.cal", MIXED.dc(US_FOOT)),
    "jxl": ("site.jxl", MIXED.jxl()),
    "loc": ("site.loc", MIXED.loc()),
    "loc in feet": ("site.loc", MIXED.loc(US_FOOT, "US Feet")),
}


@pytest.mark.parametrize("kind", FILES)
def test_the_only_file_is_used_when_no_control_was_shot(run, tmp_path, kind):
    name, text = FILES[kind]
    ran = run({name: text}, TOPO)
    assert (ran.code, said(ran), ran.json["calibration"]["file"]) == (0, [], name)
    assert numbers(by_name(tmp_path / "out/points.csv")["T1"]) == approx(TOPO["T1"], abs=0.3 * MM)
    assert stakeout_miss(tmp_path) < 0.3 * MM


def test_a_file_with_no_pairs_and_a_design_serve_before_any_fieldwork(run, tmp_path):
    ran = run({"site.dc": ContractorSite(listed={}).dc()})
    assert (ran.code, said(ran)) == (0, [])
    assert stakeout_miss(tmp_path) < 0.3 * MM


def test_its_parameters_do_not_move_and_shots_check_them(run, tmp_path):
    shots = CONTROL | {"CP3": moved(CONTROL["CP3"], (0.06, 0, 0))}
    ran = run({"site.dc": SITE.dc()}, shots, NAMED, CONTROL)
    assert (ran.code, said(ran)) == (1, ["calibration_drift"])
    assert ran.problem("calibration_drift")["point"] == "CP3"
    assert stakeout_miss(tmp_path) < 0.3 * MM


@pytest.mark.parametrize(("rotation", "warned"), [(32.5, []), (32.52, ["calibrations_differ"])])
def test_the_jobs_own_fit_stands_and_is_compared(run, rotation, warned):
    ran = run({"site.dc": ContractorSite(rotation=rotation).dc()}, CONTROL, control=CONTROL)
    assert (said(ran), ran.json["calibration"]["file"]) == (warned, None)
    # The control reaches 141 m from the adjustment's origin; our rigid fit lacks its 12 ppm.
    (compared,) = ran.json["calibration"]["compared"]
    assert compared["horizontal"] == approx(141 * np.radians(rotation - 32.5), abs=3 * MM)


def test_a_bad_pair_is_named_and_a_refit_rejects_it(run, tmp_path):
    spoiled = ContractorSite(listed=CONTROL | {"CP4": moved(CONTROL["CP4"], (0.15, 0, 0))})
    assert said(run({"site.dc": spoiled.dc()})) == ["pairs_disagree"]
    assert "CP4" not in by_name(tmp_path / "out/stakeout/points-csv.csv")

    (tmp_path / "site.dc").unlink()
    assert "stakeout_withheld" in said(run({"site.loc": spoiled.loc()}))
    ran = run({}, toml='[calibration]\nrefit = true\nmethod = "helmert"\nheights = "plane"')
    assert (ran.code, ran.json["calibration"]["rejected"]) == (0, ["CP4"])
    assert stakeout_miss(tmp_path) < 0.3 * MM
    assert ran.json["calibration"]["compared"][0]["horizontal"] > 0.02
    assert "site.loc" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_projection_that_we_lack_is_named_and_its_pairs_still_serve(run, tmp_path):
    ran = run({"site.dc": SITE.dc(projection="9")}, TOPO)
    assert 'type "9"' in ran.problem("calibration_unsupported")["message"]
    assert not (tmp_path / "out/stakeout").exists()
    assert run({}, toml="[calibration]\nrefit = true").code == 0


def test_a_geoid_that_we_lack_withholds_the_heights(run, tmp_path):
    ran = run({"site.dc": SITE.dc(geoid="EGM96 (Global)")}, TOPO)
    assert (ran.code, "EGM96" in ran.problem("calibration_unsupported")["message"]) == (1, True)
    assert by_name(tmp_path / "out/points.csv")["T1"]["height"] == ""
    assert by_name(tmp_path / "out/stakeout/gnss.csv")["A1"]["ellipsoid_height"] == ""


def test_two_different_files_need_a_choice(run):
    ran = run({"a.dc": SITE.dc(), "b.dc": ContractorSite(rotation=33).dc()})
    assert (ran.code, ran.codes) == (2, ["several_calibrations"])


def test_a_shot_takes_the_name_of_its_pair(run):
    ran = run({"site.dc": SITE.dc()}, {"GPS_CP2": CONTROL["CP2"]})
    assert [(c["name"], c["passed"]) for c in ran.json["calibration"]["checks"]] == [("CP2", True)]


def test_a_calibration_of_another_site_stakes_nothing(run, tmp_path):
    ran = run({"site.dc": ContractorSite(latitude=48.95).dc()}, CONTROL, NAMED, CONTROL)
    assert ran.code == 1
    assert not (tmp_path / "out/stakeout").exists()


def test_a_damaged_parameter_is_never_used():
    data = parse(SITE.dc().replace("1.00001200", "1.0000l200"))
    assert data.calibration.projection is None and "line 5" in data.calibration.unsupported[0]
