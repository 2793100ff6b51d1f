"""A simulated drawing in a job folder."""

import re

import ezdxf
import pytest

from parsers.designs.dxf import reader
from pipeline.intake.idle_drawings import may_be_used
from schemas.settings import JobSettings
from tests.support import make_job


def save_drawing(path):
    drawing = ezdxf.new(units=6)
    space = drawing.modelspace()
    space.add_circle((2000, 1000), 0.3)
    space.add_text("P1", height=0.25).set_placement((2000.4, 1000))
    space.add_line((2000, 1000), (2010, 1020))
    drawing.saveas(path)


def test_an_unused_drawing_is_not_parsed(setout, tmp_path, monkeypatch):
    make_job(tmp_path)
    save_drawing(tmp_path / "architect.dxf")
    monkeypatch.setattr(reader, "load", lambda _: pytest.fail("parsed"))
    ran = setout("run", tmp_path, "--json")
    assert (ran.code, ran.problem("list_unused")["file"]) == (0, "architect.dxf")


@pytest.mark.parametrize("path", ["Design.DXF", "design/a/b.dxf", "control.dxf", "cad/piles.dxf"])
def test_a_drawing_that_may_be_used(path):
    assert may_be_used(path, JobSettings.model_validate({"site": {"design": "piles.dxf"}}))


def test_the_report_draws_the_lines_also_from_the_cache(setout, tmp_path):
    make_job(tmp_path, design=None)
    save_drawing(tmp_path / "design.dxf")
    paths = []
    for profile in ("standard", "topographic"):
        (tmp_path / "job.toml").write_text(f'[quality]\nprofile = "{profile}"\n')
        setout("run", tmp_path)
        page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
        paths.append(re.search(r'class="design-lines" d="([^"]*)"', page)[1])
    x, y, to_x, to_y = map(float, re.findall(r"[\d.]+", paths[0])[-4:])
    assert paths[0] == paths[1]
    assert (to_y - y) / (to_x - x) == pytest.approx(-2, abs=0.001)
    pile = re.search(r'data-x="([\d.]+)" data-y="([\d.]+)"[^>]*><g><title>P1<', page)
    assert (x, y) == pytest.approx((float(pile[1]), float(pile[2])), abs=0.01)


def test_the_report_draws_a_centre_line_from_its_first_peg_to_its_last(setout, tmp_path):
    make_job(tmp_path, design=None)
    (tmp_path / "job.toml").write_text(
        '[[alignment]]\nname = "R"\npoints = [[960, 1980], [1000, 1980], [1000, 2020]]\n'
    )
    setout("run", tmp_path)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    path = re.search(r'class="design-lines" d="([^"]*)"', page)[1]
    drawn = [float(number) for number in re.findall(r"[\d.]+", path)]
    for name, end in (("R-0[+]000", drawn[:2]), ("R-0[+]080", drawn[-2:])):
        peg = re.search(rf'data-x="([\d.]+)" data-y="([\d.]+)"[^>]*><g><title>{name}<', page)
        assert end == pytest.approx([float(peg[1]), float(peg[2])], abs=0.01)
