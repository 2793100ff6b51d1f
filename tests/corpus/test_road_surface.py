"""A real road's surface, against the breaklines that its own program made it from."""

import re

import numpy as np
import pytest

import parsers
from pipeline.geodesy.tin import heights_on
from tests.support import CORPUS, MM, needs_corpus

pytestmark = needs_corpus


def test_the_roads_breaklines_lie_on_its_surface():
    path = CORPUS / "designs/road/surface.xml"
    data = parsers.read(path)
    (surface,) = data.surfaces
    assert (len(surface.faces), data.problems) == (547, ())
    lists = re.findall(r"<PntList3D>([^<]*)", path.read_text(encoding="latin-1"))
    points = np.array(" ".join(lists).split(), dtype=float).reshape(-1, 3)
    assert len(points) > 100
    found = heights_on(surface.faces, points[:, :2])
    assert found.height == pytest.approx(points[:, 2], abs=MM)


def test_existing_and_finished_ground_are_kept_apart():
    data = parsers.read(CORPUS / "field/landxml/landdesktop_subdivision.xml")
    assert [surface.name for surface in data.surfaces] == ["EG", "FG"]
    # The elevMin and elevMax that the file states for each, in feet.
    for surface, stated in zip(data.surfaces, [(230, 290), (1150, 1403.566)], strict=True):
        feet = surface.faces[..., 2] / 0.3048
        assert (feet.min(), feet.max()) == pytest.approx(stated, abs=0.001)
