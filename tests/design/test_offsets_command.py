"""`cogo offsets` against designs whose answers are simple sums."""

import math

import pytest
from pytest import approx

from tests.design.landxml_text import ARC, BEND, SPIRAL, alignment, landxml, profile
from tests.support import MM

GRADE = profile("<PVI>0 250</PVI><PVI>300 253</PVI>")


@pytest.fixture
def offsets(setout, tmp_path):
    def run(design, places, *options):
        path = tmp_path / ("design.xml" if design.startswith("<") else "line.csv")
        path.write_text(design)
        rows = [f"P{index},{north},{east},251\n" for index, (north, east) in enumerate(places)]
        (tmp_path / "points.csv").write_text("".join(["name,north,east,height\n", *rows]))
        return setout("cogo", "offsets", path, tmp_path / "points.csv", *options, "--json")

    return run


def column(ran, key):
    return [point[key] for point in ran.json["points"]]


def test_right_is_positive_and_beyond_the_ends_is_nothing(offsets):
    inside = 46 / math.sqrt(2)
    places = [(950, 1953), (1000 + inside, 2000 - inside), (1052, 2050), (890, 1950)]
    ran = offsets(landxml(alignment(more=GRADE)), places)
    assert (ran.code, ran.codes) == (0, ["beyond_alignment"])
    assert column(ran, "chainage") == approx([50, 100 + ARC / 2, 150 + ARC, None])
    assert column(ran, "offset") == approx([3, 4, -2, None])
    assert column(ran, "design_height") == approx([250.5, 251 + ARC / 200, 251.5 + ARC / 100, None])
    assert column(ran, "height_above")[0] == approx(0.5)


def test_a_line_of_two_points_is_produced(offsets):
    ran = offsets("name,north,east,height\nA,0,0,10\nB,30,40,11\n", [(11, 23), (-2, -11)])
    assert column(ran, "chainage") == approx([25, -10])
    assert column(ran, "offset") == approx([5, -5])
    assert column(ran, "design_height") == approx([10.5, 9.8])


def test_feet_and_a_negative_start(offsets):
    design = landxml(alignment(start=-80, more=GRADE), unit="foot")
    ran = offsets(design, [(990 * 0.3048, 1940 * 0.3048), (910 * 0.3048, 1950 * 0.3048)])
    assert column(ran, "chainage") == approx([3.048, -70 * 0.3048])
    assert column(ran, "design_height") == approx([250.1 * 0.3048, None])


def test_an_equation_changes_the_chainage_and_not_the_level(offsets):
    equation = '<StaEquation staInternal="60" staBack="60" staAhead="1000"/>'
    ran = offsets(landxml(alignment(more=equation + GRADE)), [(950, 1950), (970, 1950)])
    assert column(ran, "chainage") == approx([50, 1010])
    assert column(ran, "design_height") == approx([250.5, 250.7])


@pytest.mark.parametrize(
    ("curve", "levels"),
    [
        # Grades of +2% and -2%: the middle is L (g2 - g1) / 8 below the vertex.
        ('<ParaCurve length="40">50 251</ParaCurve>', [250.75, 250.8, 250.75]),
        ('<CircCurve radius="-1000" length="39.995">50 251</CircCurve>', [250.75, 250.8, 250.75]),
        (
            '<UnsymParaCurve lengthIn="20" lengthOut="30">50 251</UnsymParaCurve>',
            [250.8 - 0.24 / 4, 250.76, 250.8 - 0.24 * 4 / 9],
        ),
    ],
)
def test_vertical_curves(offsets, curve, levels):
    design = landxml(alignment(more=profile(f"<PVI>0 250</PVI>{curve}<PVI>100 250</PVI>")))
    ran = offsets(design, [(940, 1950), (950, 1950), (960, 1950)])
    assert column(ran, "design_height") == approx(levels, abs=0.1 * MM)


def test_an_unsupported_spiral_refuses_its_own_alignment_only(offsets):
    design = landxml(alignment("A", SPIRAL.replace("clothoid", "bloss")), alignment("B", SPIRAL))
    end = [(999.7226, 1955.5445)]
    assert offsets(design, end).code == 2
    refused = offsets(design, end, "--alignment", "A")
    assert refused.code == 1 and "bloss" in refused.problem("alignment_refused")["message"]
    ran = offsets(design, end, "--alignment", "B")
    assert ran.code == 0 and column(ran, "chainage") == approx([100], abs=0.1 * MM)


@pytest.mark.parametrize(
    ("elements", "said"),
    [
        (BEND.replace('radius="50"', 'radius="50.05"'), "element 2 misses"),
        (BEND.replace("cw", "ccw"), "element 2 misses"),
        (BEND.replace("cw", "ccw").replace(f'length="{ARC}"', ""), "180.000 degrees"),
        (BEND.replace("<Start>1050 2000", "<Start>1050.02 2000"), "0.020 m from the end"),
        (BEND.replace("<Line>", '<Line staStart="200">'), "start at chainage 200.000"),
        (SPIRAL.replace("cw", "ccw"), "element 1 misses"),
        (SPIRAL.replace('length="100"', 'length="x"'), "not a number"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_an_alignment_that_contradicts_itself_is_refused(offsets, elements, said):
    ran = offsets(landxml(alignment(elements=elements)), [(950, 1950)])
    assert ran.code == 1 and said in ran.problem("alignment_refused")["message"]


def test_two_profiles_give_no_level_until_one_is_named(offsets):
    design = landxml(alignment(more=GRADE + profile("<PVI>0 9</PVI><PVI>99 9</PVI>", "Drain")))
    ran = offsets(design, [(950, 1950)])
    assert (ran.codes, column(ran, "design_height")) == (["profile_refused"], [None])
    assert column(offsets(design, [(950, 1950)], "--profile", "Drain"), "design_height") == [9]
