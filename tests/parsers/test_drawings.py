"""Simulated drawings, with answers from their construction or from ezdxf's own geometry."""

import io
import math
import random

import ezdxf
import numpy as np
import pytest
from ezdxf.enums import TextEntityAlignment
from ezdxf.math import Vec2
from ezdxf.render.mleader import ConnectionSide
from pytest import approx

from parsers.designs.dxf import blocks, loading
from schemas.problems import InputError
from tests.support import codes, parse


@pytest.fixture
def doc():
    drawing = ezdxf.new(units=6)
    drawing.blocks.new("PILE").add_circle((0, 0), 0.3)
    return drawing


@pytest.fixture
def space(doc):
    return doc.modelspace()


def read(doc, **settings):
    stream = io.StringIO()
    doc.write(stream)
    return parse(stream.getvalue(), **settings)


def said(data):
    return " ".join(problem.message for problem in data.problems)


def places(data):
    """By name, as east + i north."""
    points = data.points
    return dict(zip(points["name"], points["east"] + 1j * points["north"], strict=True))


def label(space, text, x, y, align="LEFT", height=0.25, **attributes):
    own = space.add_text(text, height=height, dxfattribs=attributes)
    own.set_placement((x, y), align=TextEntityAlignment[align])


def square(space, x, y, half, layer="CAPS"):
    corners = [(x + i * half, y + j * half) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    space.add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})


@pytest.mark.parametrize("offset", [0.35, 0.7])
def test_a_pile_has_its_name_and_its_cap_does_not(doc, space, offset):
    for number in range(3):
        space.add_circle((10 * number, 5), 0.3, dxfattribs={"layer": "PILES"})
        square(space, 10 * number, 5, 0.6)
        label(space, f"P{number}", 10 * number + offset, 5 + offset)
    found = places(read(doc))
    assert [found[f"P{number}"] for number in range(3)] == [5j, 10 + 5j, 20 + 5j]
    assert not any(name.startswith("P") for name in places(read(doc, layers=["caps"])))


def test_donuts_rings_and_a_mirrored_circle_are_one_point_each(doc, space):
    space.add_lwpolyline([(0.7, 2, 1), (1.3, 2, 1)], "xyb", close=True)
    space.add_polyline2d([(5, 1.7, -1), (5, 2.3, -1)], "xyb", close=True)
    space.add_circle((5, 2), 0.5)
    space.add_circle((-9, 2), 0.3, dxfattribs={"extrusion": (0, 0, -1)})
    assert list(places(read(doc)).values()) == approx([1 + 2j, 5 + 2j, 9 + 2j])


def test_nested_arrayed_scaled_and_mirrored_blocks_agree_with_ezdxf(doc, space):
    def centres(entity):
        if entity.dxftype() != "INSERT":
            return [entity.dxf.location]
        copies = entity.multi_insert() if entity.mcount > 1 else [entity]
        return [at for copy in copies for own in copy.virtual_entities() for at in centres(own)]

    chance = random.Random(1)
    doc.blocks.new("DOT", base_point=(1, 1)).add_point((1.2, 1.1))
    pair = doc.blocks.new("PAIR", base_point=(3, -1))
    pair.add_blockref("DOT", (0, 0), dxfattribs={"rotation": 20})
    pair.add_blockref("DOT", (2, 1), dxfattribs={"xscale": -1})
    for number in range(12):
        scale = chance.uniform(0.5, 2)
        attributes = {
            "rotation": chance.uniform(0, 360),
            "xscale": scale * chance.choice([1, -1]),
            "yscale": scale,
            "zscale": scale,
            "extrusion": (0, 0, chance.choice([1, -1])),
        }
        insert = space.add_blockref("PAIR", (100 * number, 7), dxfattribs=attributes)
        insert.grid(size=(number % 3 + 1, 2), spacing=(-9, 11))
    expected = [complex(at.x, at.y) for insert in space for at in centres(insert)]
    assert len(expected) == 96
    assert list(places(read(doc)).values()) == approx(expected, abs=1e-9)


def test_a_block_is_taken_at_its_centre_and_a_balloon_at_its_tip(doc, space):
    square(doc.blocks.new("COLUMN"), 0.2, 0.2, 0.2)
    balloon = doc.blocks.new("BALLOON")
    balloon.add_line((0, 0), (1, 1))
    balloon.add_circle((1.2, 1.2), 0.3)
    space.add_blockref("COLUMN", (10, 0)).add_attrib("NAME", "C1")
    space.add_blockref("BALLOON", (20, 0)).add_attrib("NAME", "B1")
    data = read(doc)
    assert places(data) == approx({"C1": 10.2 + 0.2j, "B1": 20})
    assert "block_centre" in codes(data)


def test_an_array_is_numbered_under_its_attribute(doc, space):
    space.add_blockref("PILE", (0, 0)).grid((1, 2), (0, 6)).add_attrib("NO", "R1")
    assert places(read(doc)) == {"R1.1": 0, "R1.2": 6}


@pytest.mark.parametrize(
    ("units", "typed", "z", "height"),
    [
        (6, "-1,250", 0, -1.25),
        (6, "EL +12.35", 12.352, 12.352),
        (4, "+12.350", 0, 12.35),
        (2, "100.00", 0, 30.48),
        (4, "12350", 0, math.nan),
        (6, "12.350", 11, math.nan),
        (6, "TBC", 0, math.nan),
    ],
)
def test_a_level_from_an_attribute(doc, space, units, typed, z, height):
    doc.units = units
    insert = space.add_blockref("PILE", (0, 0, z))
    for tag, value in (("TYPE", "B"), ("PILE_NO", "17"), ("CUT_OFF", typed)):
        insert.add_attrib(tag, value)
    data = read(doc)
    assert data.points["name"].tolist() == ["17"]
    assert data.points["height"][0] == approx(height, nan_ok=True)
    assert ("level_in_doubt" in codes(data)) == math.isnan(height)
    assert "attribute TYPE" in said(data)


@pytest.mark.parametrize("sign", [1, -1])
def test_points_along_an_arc(doc, space, sign):
    bulge = sign * math.tan(math.pi / 8)
    space.add_lwpolyline([(5, 0, bulge), (0, 5 * sign, 0)], "xyb", dxfattribs={"layer": "KERB"})
    middle = 5 * (1 + sign * 1j) / math.sqrt(2)
    assert places(read(doc)) == approx({"KERB-1": 5, "KERB-arc1": middle, "KERB-2": sign * 5j})


@pytest.mark.parametrize(("align", "shift"), [("LEFT", -0.9), ("RIGHT", -0.1), ("LEFT", 0.1)])
@pytest.mark.parametrize("degrees", [0, 90, 215])
def test_labels_along_a_close_row(doc, space, align, shift, degrees):
    turn = np.exp(1j * math.radians(degrees))
    expected = {f"P{101 + number}": 1.2 * number * turn for number in range(30)}
    for name, at in expected.items():
        space.add_point((at.real, at.imag))
        beside = at + (shift + 0.1j) * turn
        label(space, name, beside.real, beside.imag, align, 0.2, rotation=degrees)
    data = read(doc)
    assert (places(data), codes(data)) == (approx(expected), [])


@pytest.mark.parametrize(
    "note", ["+12.35", "FFL 12.350", "відм. -3,200", "%%c600", "H=12", "%%p0.000"]
)
def test_a_level_or_a_size_is_no_name(doc, space, note):
    space.add_circle((0, 0), 0.3)
    label(space, note, 0.3, 0)
    label(space, "P1", 0.5, 0.5)
    space.add_circle((9, 0), 0.3)
    space.add_mtext(f"P2\\P{note}", dxfattribs={"insert": (9.4, 0.4), "char_height": 0.25})
    assert places(read(doc)) == {"P1": 0, "P2": 9}


def test_names_in_doubt_are_reported_and_not_given(doc, space):
    for x in (0, 2, 20, 40, 50, 70):
        space.add_circle((x, 0), 0.3)
    label(space, "BETWEEN1", 1, 0.5, "CENTER")
    label(space, "RIVAL1", 20.4, 0, "MIDDLE_LEFT")
    label(space, "RIVAL2", 19.6, 0, "MIDDLE_RIGHT")
    label(space, "TWICE1", 40.4, 0)
    label(space, "TWICE1", 50.4, 0)
    square(space, 60, 0, 0.2)
    label(space, "SQUARE1", 60.3, 0.3)
    label(space, "P1", 70.4, 0)
    data = read(doc)
    assert [name for name in places(data) if "-" not in name] == ["P1"]
    doubt = next(problem for problem in data.problems if problem.code == "name_in_doubt")
    assert all(name in doubt.message for name in ("BETWEEN1", "RIVAL", "TWICE1", "SQUARE1"))


@pytest.mark.parametrize(
    ("layer", "style"), [("S-GRID", "circle"), ("0", "circle"), ("Осі", "bare"), ("0", "block")]
)
def test_labelled_grid_lines_give_their_crossings(doc, space, layer, style):
    def at(place):
        turned = 100 + 200j + place * np.exp(0.5j)
        return turned.real, turned.imag

    def axis(name, start, end):
        space.add_line(at(start), at(end), dxfattribs={"layer": layer})
        centre = at(start - 0.3 * (end - start) / abs(end - start))
        if style == "block":
            space.add_blockref("PILE", centre).add_attrib("AXIS", name)
        else:
            label(space, name, *centre, "MIDDLE_CENTER")
        if style == "circle":
            space.add_circle(centre, 0.3)

    expected = {}
    for column, number in enumerate("123"):
        axis(number, 6 * column - 3j, 6 * column + 12j)
    for row, letter in enumerate("АБ"):
        axis(letter, -3 + 9j * row, 15 + 9j * row)
        expected |= {f"{letter}/{n + 1}": complex(*at(6 * n + 9j * row)) for n in range(3)}
    assert places(read(doc)) == approx(expected)


def test_numbered_piles_joined_by_beams_are_no_axes(doc, space):
    for number, place in enumerate([(0, 0), (10, 0), (5, -5), (5, 5)], 1):
        space.add_circle(place, 0.3)
        label(space, str(number), *place, "MIDDLE_CENTER")
    space.add_line((0.3, 0), (9.7, 0))
    space.add_line((5, -4.7), (5, 4.7))
    assert places(read(doc)) == {"1": 0, "2": 10, "3": 5 - 5j, "4": 5 + 5j}


def test_frozen_and_switched_off_layers(doc, space, setout, tmp_path):
    doc.layers.add("OLD").freeze()
    doc.layers.add("OFF").off()
    group = doc.blocks.new("GROUP")
    for x, layer in enumerate(("0", "PILES", "OLD")):
        group.add_circle((10 * x, 0), 0.3, dxfattribs={"layer": layer})
    for y, layer in enumerate(("NEW", "OFF", "OLD")):
        space.add_blockref("GROUP", (0, y), dxfattribs={"layer": layer})
    assert list(places(read(doc)).values()) == [0, 10, 10 + 1j]
    assert list(places(read(doc, layers=["piles"])).values()) == [10, 10 + 1j]
    doc.saveas(tmp_path / "a.dxf")
    layers = setout("read", tmp_path / "a.dxf", "--json").json["layers"]
    assert [(layer["name"], layer["state"], layer["points"]) for layer in layers] == [
        ("NEW", "read", 1),
        ("OFF", "off", 0),
        ("OLD", "frozen", 0),
        ("PILES", "read", 2),
    ]
    assert "Layer OLD (frozen): left 3 hidden" in setout("read", tmp_path / "a.dxf").out


def test_faces_in_a_block_make_a_surface(doc, space):
    doc.blocks.new("TIN").add_3dface([(0, 0, 1), (9, 0, 2), (0, 8, 3)])
    space.add_blockref("TIN", (100, 200, 10), dxfattribs={"layer": "FORMATION"})
    data = read(doc)
    (surface,) = data.surfaces
    assert (surface.name, len(data.points)) == ("FORMATION", 0)
    assert surface.faces.tolist() == [[[200, 100, 11], [200, 109, 12], [208, 100, 13]]]


def test_a_missing_block_is_reported(doc, space):
    doc.add_xref_def("piles.dwg", "XREF")
    for name in ("PILE", "XREF", "ABSENT"):
        space.add_blockref(name, (len(name), 0))
    data = read(doc)
    assert (len(data.points), "2 inserted blocks" in said(data)) == (1, True)


def test_the_limits(doc, space, monkeypatch):
    insert = space.add_blockref("PILE", (0, 0)).grid((30_000, 30_000), (1, 1))
    with pytest.raises(InputError, match=f"{blocks.MAX_DRAWING_OBJECTS:,} objects"):
        read(doc)
    insert.grid((1, 1))
    doc.blocks["PILE"].add_blockref("PILE", (1, 1))
    with pytest.raises(InputError, match="contains itself"):
        read(doc)
    monkeypatch.setattr(loading, "MAX_DRAWING_BYTES", 100)
    with pytest.raises(InputError, match="which is the limit"):
        read(doc)


def test_a_long_row_is_never_named_one_step_out(doc, space):
    for number in range(30):
        space.add_point((1.2 * number, 0))
        label(space, f"P{101 + number}", 1.2 * number + 0.5, 0.1, height=0.2)
    data = read(doc)
    assert not any(name.startswith("P") for name in places(data))
    assert "name_in_doubt" in codes(data)


def test_a_stray_text_does_not_push_a_name_to_another_circle(doc, space):
    space.add_circle((0, 0), 0.3)
    space.add_circle((1.9, 0), 0.3)
    label(space, "P1", 0.35, 0)
    label(space, "C30", -0.9, 0, "RIGHT")
    data = read(doc)
    assert "P1" not in places(data)
    assert "name_in_doubt" in codes(data)


def test_leaders_and_balloons(doc, space):
    for x in (0, 3, 10, 13, 20):
        space.add_circle((x, 0), 0.3, dxfattribs={"layer": "PILES"})
    space.add_leader([(0.2, 0.2), (2.4, 0.5)])
    label(space, "P1", 2.5, 0.5)
    builder = space.add_multileader_mtext("Standard")
    builder.set_content("P2", char_height=0.25)
    builder.add_leader_line(ConnectionSide.left, [Vec2(10.2, 0.2)])
    builder.build(Vec2(13, 0.6))
    space.add_circle((20, 3), 0.4)
    space.add_line((20, 2.6), (20, 0.3))
    label(space, "P3", 20, 3, "MIDDLE_CENTER")
    assert places(read(doc)) == {"P1": 0, "PILES-1": 3, "P2": 10, "PILES-2": 13, "P3": 20}


def test_a_pile_with_a_balloon_in_its_block_and_a_pasted_outline(doc, space):
    doc.blocks["PILE"].add_circle((1, 1), 0.4)
    doc.blocks["PILE"].add_attdef("NO", (0.9, 0.9))
    space.add_blockref("PILE", (5, 5)).add_attrib("NO", "P1")
    doc.blocks.new("A$C1").add_lwpolyline([(100, 200), (102, 200)])
    space.add_blockref("A$C1", (0, 0))
    assert places(read(doc)) == {"P1": 5 + 5j, "0-1": 100 + 200j, "0-2": 102 + 200j}


def test_a_background_plan_gives_its_lines_and_a_warning(doc, space):
    space.add_line((1, 2), (3, 4))
    data = read(doc)
    assert (data.lines.tolist(), codes(data, "warning")) == ([[2, 1, 4, 3]], ["only_lines"])
    assert not codes(data, "error")


def test_circles_and_the_contents_of_blocks_take_no_number_from_a_point_or_corner(doc, space):
    pair = doc.blocks.new("PAIR")
    pair.add_circle((-1, 0), 0.3)
    pair.add_circle((1, 0), 0.3)
    space.add_circle((0, 50), 0.3)
    space.add_circle((30, 0), 0.3)
    space.add_point((10, 0))
    space.add_blockref("PAIR", (0, 70))
    space.add_lwpolyline([(20, 0), (30, 0)])
    space.add_lwpolyline([(0, 90, 1), (2, 90, 1)], format="xyb", close=True)
    space.add_lwpolyline([(0, 90, 1), (2, 90, 1)], format="xyb", close=True)
    space.add_blockref("PILE", (40, 0))
    found = {name.removeprefix("0-"): place for name, place in places(read(doc)).items()}
    assert found == approx(
        {"1": 10, "3": 20, "4": 30, "5": 1 + 90j, "7": 40, "8": 50j, "9": -1 + 70j, "10": 1 + 70j}
    )


def test_lines_padded_with_spaces_are_read(doc, space):
    space.add_circle((20, 10), 0.3)
    label(space, "P1", 20.4, 10)
    stream = io.StringIO()
    doc.write(stream)
    data = parse(stream.getvalue().replace("\n", "  \r\n"))
    assert (places(data), codes(data)) == ({"P1": 20 + 10j}, [])
