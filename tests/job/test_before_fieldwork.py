"""A folder with control and a design, and no measurement yet."""

import re
import shutil

import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.site import write_points
from tests.support import by_name, numbers


@pytest.fixture
def lists(tmp_path):
    write_points(tmp_path / "control.csv", CONTROL)
    write_points(tmp_path / "design.csv", AXES)
    return tmp_path


def test_control_and_design_alone_give_the_total_station_files(setout, demo):
    shutil.rmtree(demo / "field")
    ran = setout("run", demo, "--json", "--strict")
    assert ran.code == 0 and ran.json["calibration"] is None
    assert ran.problem("control_unchecked")["severity"] == "info"
    out = demo / "out"
    assert numbers(by_name(out / "stakeout/site.csv")["B2"]) == approx(AXES["B2"], abs=1e-4)
    assert not (out / "stakeout/gnss.csv").exists()
    links = set(re.findall(r'<a href="([^"#]+)"', (out / "report.html").read_text("utf-8")))
    assert {"stakeout/points-gsi16.gsi", "sheets/sheets.html", "results.xlsx"} <= links
    assert all((out / link).is_file() for link in links)


def test_the_design_is_still_held_against_the_control(setout, lists):
    swapped = {name: (east, north, height) for name, (north, east, height) in AXES.items()}
    write_points(lists / "design.csv", swapped)
    ran = setout("run", lists, "--json")
    assert ran.code == 1 and "not seem to be on this site" in str(ran.problem("stakeout_withheld"))
    assert not (lists / "out/stakeout").exists()


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02" * 50, b"nothing of use\n"])
def test_field_files_that_all_failed_are_not_taken_for_none(setout, lists, content):
    (lists / "day.rw5").write_bytes(content)
    ran = setout("run", lists, "--json")
    assert ran.code == 1 and "control_unchecked" not in ran.codes
    assert any(p["file"] == "day.rw5" and p["severity"] == "error" for p in ran.json["problems"])
    assert not (lists / "out/stakeout").exists()


@pytest.mark.parametrize("missing", ["control.csv", "design.csv"])
def test_one_list_alone_issues_nothing(setout, lists, missing):
    (lists / missing).unlink()
    ran = setout("run", lists, "--json")
    assert ran.code == 1 and not (lists / "out/stakeout").exists()
    assert "calibration failed" not in ran.out
