import numpy as np
import pytest

from fixtures.simulator.surfaces import landxml, landxml_surface
from parsers.designs import faces as faces_module
from parsers.designs.faces import surface_of_faces
from pipeline.geodesy.tin import heights_on
from pipeline.job.cache import ParseCache
from schemas.problems import InputError
from tests.support import codes, parse

FACES = np.array([[[0, 0, 1], [10, 0, 2], [10, 20, 3]], [[0, 0, 1], [10, 20, 3], [0, 20, 4.0]]])
PAD = landxml_surface("Pad", FACES)


def test_a_surface_alone_is_read_in_silence():
    data = parse(landxml(PAD))
    assert (data.surfaces[0].name, data.record_count, data.problems) == ("Pad", 2, ())
    np.testing.assert_array_equal(data.surfaces[0].faces, FACES)


def test_lengths_and_heights_each_take_their_unit():
    data = parse(landxml(PAD, units='<Metric linearUnit="millimeter" elevationUnit="meter"/>'))
    np.testing.assert_allclose(data.surfaces[0].faces, FACES * [0.001, 0.001, 1])
    data = parse(landxml(PAD, units='<Imperial linearUnit="USSurveyFoot"/>'))
    np.testing.assert_allclose(data.surfaces[0].faces, FACES * 1200 / 3937)


def test_an_invisible_face_is_a_hole():
    (surface,) = parse(landxml(PAD.replace("<F>", '<F i="1">', 1))).surfaces
    np.testing.assert_array_equal(surface.faces, FACES[1:])


@pytest.mark.parametrize(
    ("good", "bad"),
    [("<F>1 ", "<F>9 "), ("<F>1 ", "<F>"), (" 4.000000", ""), ("4.0", "x"), ('id="2"', 'id="1"')],
)
def test_a_damaged_surface_is_refused_alone(good, bad):
    data = parse(landxml(PAD.replace(good, bad), landxml_surface("Other", FACES)))
    assert [len(surface.faces) for surface in data.surfaces] == [0, 2]
    assert codes(data) == ["surface_unreadable"]


@pytest.mark.parametrize("first", range(4))
def test_four_corners_are_split_inside_their_outline(first):
    dart = np.roll([[0, 0, 5], [10, 5, 5], [0, 10, 5], [4, 5, 5]], first, axis=0)
    found = heights_on(surface_of_faces("", [dart], "").faces, np.array([[2, 5], [6, 5.0]]))
    np.testing.assert_allclose(found.height, [np.nan, 5])


def test_too_many_faces_are_refused(monkeypatch):
    monkeypatch.setattr(faces_module, "MAX_SURFACE_FACES", 1)
    with pytest.raises(InputError, match="the limit is 1"):
        parse(landxml(PAD))


def test_surfaces_survive_the_cache(tmp_path):
    data = parse(landxml(PAD, landxml_surface("Old", FACES[:1], 'state="existing"')))
    cache = ParseCache(tmp_path)
    cache.store(tmp_path / "entry", data)
    for kept, read in zip(cache.load(tmp_path / "entry").surfaces, data.surfaces, strict=True):
        np.testing.assert_equal(vars(kept), vars(read))
