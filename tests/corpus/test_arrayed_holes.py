"""A real drawing in inches: an array of holes, in a block, in a block."""

import ezdxf
import numpy as np
from pytest import approx

import parsers
from tests.support import CORPUS, needs_corpus


@needs_corpus
def test_each_hole_is_where_the_files_own_numbers_put_it():
    path = CORPUS / "designs" / "arrayed-holes.dxf"
    drawing = ezdxf.readfile(path)
    (plate,) = drawing.modelspace()
    (array,) = plate.block().query("INSERT")
    first = (plate.dxf.insert + array.dxf.insert).vec2
    holes = np.array([(first.x, first.y - 0.5 * row) for row in range(14)]) * 0.0254
    points = parsers.read(path).points
    found = points[["east", "north"]].to_numpy()
    assert found == approx(holes, abs=1e-9)
