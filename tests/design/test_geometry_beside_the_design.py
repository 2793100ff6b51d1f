"""Simulated alignments, surfaces and drawings: together, and where they are not the design."""

import re

import ezdxf
import pytest
from pytest import approx

from fixtures.simulator import surfaces
from fixtures.simulator.demo import AXES, CONTROL
from fixtures.simulator.site import write_points
from tests.design.landxml_text import alignment, landxml
from tests.setting_out.test_surfaces import pad
from tests.support import by_name

# Due north along the pad's middle, where it rises 1% from 250.
ROAD = """
[[alignment]]
name = "R"
points = [[1000, 2000], [1040, 2000]]
profile = [[0, 250.0], [40, 250.4]]
offsets = [-5, 5, 30]
"""


@pytest.fixture
def job(tmp_path):
    (tmp_path / "design").mkdir()
    write_points(tmp_path / "control.csv", CONTROL)
    return tmp_path


def save_lines(path):
    drawing = ezdxf.new(units=6)
    drawing.modelspace().add_line((2000, 1000), (2010, 1020))
    drawing.saveas(path)


@pytest.mark.parametrize("path", ["design/road.xml", "design/pad.xml", "design/a.dxf", "a.dxf"])
def test_geometry_beside_a_list_gets_one_warning_whose_remedy_works(setout, job, path):
    write_points(job / "design.csv", AXES)
    if path.endswith("dxf"):
        save_lines(job / path)
    else:
        (job / path).write_text(landxml(alignment()) if "road" in path else surfaces.landxml(pad()))
    ran = setout("run", job, "--json")
    (said,) = [own for own in ran.json["problems"] if own["severity"] != "info"]
    assert (ran.code, said["file"]) == (0, path)
    assert "control_unchecked" in ran.codes

    remedy = re.search(r"design = \[.*?\]", said["message"])[0]
    (job / "job.toml").write_text(f"[site]\n{remedy}\n")
    ran = setout("run", job, "--json", "--strict")
    assert ran.code == 0, ran.json["problems"]
    assert set(AXES) <= set(by_name(job / "out/stakeout/site.csv"))
    assert {own["path"]: own["role"] for own in ran.json["files"]}[path] == "design"


def test_a_drawing_of_lines_in_the_design_folder_is_a_background(setout, job):
    write_points(job / "design/pegs.csv", AXES)
    save_lines(job / "design/plan.dxf")
    ran = setout("run", job, "--json", "--strict")
    assert (ran.code, ran.problem("only_lines")["severity"]) == (0, "info")
    assert set(AXES) <= set(by_name(job / "out/stakeout/site.csv"))
    assert 'class="design-lines"' in (job / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize("command", ["convert", "fit", "transform"])
def test_a_command_that_takes_points_names_the_geometry_that_it_left(setout, job, command):
    points = "".join(
        f'<CgPoint name="{name}">{north} {east} {height}</CgPoint>'
        for name, (north, east, height) in CONTROL.items()
    )
    more = f"<CgPoints>{points}</CgPoints><Surfaces>{pad()}</Surfaces><Alignments>"
    file = job / "all.xml"
    file.write_text(landxml(alignment()).replace("<Alignments>", more))
    control = job / "control.csv"
    rest = {
        "convert": ["--to", "csv", "--out", job / "points.csv"],
        "fit": [control],
        "transform": ["--source", control, "--target", control],
    }
    ran = setout(command, file, *rest[command], "--json")
    assert (ran.code, ran.codes.count("alignment_unused")) == (0, 1)
    assert 'alignment "A", surface "Pad"' in ran.problem("alignment_unused")["message"]


@pytest.mark.parametrize(
    ("setting", "lift", "levels", "warned"),
    [
        ("", 0, [250.2, 250.2, 250.2], ["offsets_off_surface"]),
        ("", 2, [250.2, 250.2, 250.2], []),
        ('offset_levels = "profile"', 0, [250.2, 250.2, 250.2], []),
        ('offset_levels = "surface"', 0, [250.1, 250.3, None], []),
        ('offset_levels = "surface"', None, [None] * 3, ["setting_unused"]),
    ],
    ids=["not said", "a pipe below ground", "profile", "surface", "no surface"],
)
def test_the_level_of_an_offset_peg(setout, job, setting, lift, levels, warned):
    if lift is not None:
        (job / "design/pad.xml").write_text(surfaces.landxml(pad(lift=lift)))
    (job / "job.toml").write_text(ROAD + setting)
    problems = setout("run", job, "--json").json["problems"]
    assert [own["code"] for own in problems if own["severity"] != "info"] == warned
    site = by_name(job / "out/stakeout/site.csv")
    found = [site[f"R-0+020{side}"]["height"] for side in ("", "L5", "R5", "R30")]
    assert [float(text) if text else None for text in found] == [250.2, *levels]


def test_the_report_draws_each_axis_from_mark_to_mark(setout, job):
    (job / "job.toml").write_text(
        '[[axes]]\norigin = [1000, 2000]\nrotation = 30\nletters = ["A", "B"]\noffset = 3\n'
        'numbers = ["1", "2", "3"]\nletter_spacing = 6\nnumber_spacing = [4, 9]\n'
    )
    setout("run", job)
    page = (job / "out/report.html").read_text("utf-8")
    path = re.search(r'class="design-lines" d="([^"]*)"', page)[1]
    marks = [
        re.search(rf'data-x="([\d.]+)" data-y="([\d.]+)"[^>]*><g><title>{axis}\.{end}<', page)
        for axis in "AB123"
        for end in "se"
    ]
    expected = [float(number) for mark in marks for number in mark.groups()]
    assert list(map(float, re.findall(r"[\d.]+", path))) == approx(expected, abs=0.01)
