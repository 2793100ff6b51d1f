"""`cogo ring`, against simulated linings that are built in space from known centres and shapes."""

import math

import numpy as np
import pytest
from pytest import approx

import parsers
from fixtures.simulator.site import write_points
from pipeline import api
from pipeline.design.centre_line import centre_line
from pipeline.erection.ring_shape import ring_shape
from tests.support import FIXTURES

START = np.array([5_400_000.0, 300_000.0, 80.0])
ROUND = np.arange(0, 360, 30)
TENTH = 0.00015


def outline(degrees, radius=3.0, squat=0.0):
    """Rows of up and right, clockwise from the crown."""
    angles = np.radians(degrees)
    reach = radius - squat * np.cos(2 * angles)
    return np.column_stack([reach * np.cos(angles), reach * np.sin(angles)])


def frame(azimuth, slope):
    """Unit vectors ahead, up and to the right."""
    a, v = np.radians([azimuth, slope])
    level = np.array([math.cos(a), math.sin(a), 0])
    up = np.array([0, 0, 1.0])
    return (
        level * math.cos(v) + up * math.sin(v),
        up * math.cos(v) - level * math.sin(v),
        np.array([-math.sin(a), math.cos(a), 0]),
    )


def listed(path, places):
    write_points(path, {f"P{index}": tuple(place) for index, place in enumerate(places)})
    return path


def tunnel(folder, section, azimuth=130, slope=0, along=(40.0,), lower=0.0):
    ahead, *plane = frame(azimuth, slope)
    listed(folder / "axis.csv", np.array([START, START + 100 * ahead]) - [0, 0, lower])
    places = np.concatenate([START + own * ahead + section @ plane for own in along])
    return listed(folder / "ring.csv", places), folder / "axis.csv"


@pytest.mark.parametrize(("azimuth", "slope"), [(130, 0), (10, 30), (250, -30)])
def test_the_centre_against_a_sloping_axis(tmp_path, azimuth, slope):
    section = outline(ROUND, 3.004) + np.array([-0.015, 0.020])
    points, axis = tunnel(tmp_path, section, azimuth, slope, (40, 41.5), lower=1.8)
    answer = api.cogo(
        "ring", points, design=axis, axis_height=1.8, radius=3, tolerance=0.03, roundness=0.01
    )
    assert (answer.verdict, answer.problems) == ("pass", [])
    ahead, *plane = frame(azimuth, slope)
    for ring, along in zip(answer.rings, (40, 41.5), strict=True):
        assert [ring.offset, ring.above, ring.deviation] == approx([0.02, -0.015, 0.025], abs=TENTH)
        assert [ring.delta_radius, ring.out_of_round] == approx([0.004, 0], abs=2 * TENTH)
        assert ring.chainage == approx(along * math.cos(math.radians(slope)), abs=TENTH)
        centre = START + along * ahead + np.array([-0.015, 0.020]) @ plane
        assert [ring.north, ring.east, ring.height] == approx(centre, abs=TENTH)
    right = answer.points[3]
    assert [right.angle, right.deviation] == approx([90, 0.024], abs=0.002)
    alone = api.cogo("ring", tunnel(tmp_path, section, azimuth, slope, (41.5,))[0])
    (ring,) = alone.rings
    assert [ring.north, ring.east, ring.height, ring.radius] == approx([*centre, 3.004], abs=TENTH)


def test_a_ring_on_a_curve_of_a_landxml_alignment(tmp_path):
    design = FIXTURES / "road/design.xml"

    line, _ = centre_line(parsers.read(design).alignments[0])
    curved = np.flatnonzero(line.route.curvatures * (line.route.rates == 0))[0]
    chainage = line.route.chainages[[curved]] + 10
    (centre,), (azimuth,) = line.route.at(chainage)
    back, height, fore = line.heights(chainage + np.array([-0.1, 0, 0.1]))
    _, *plane = frame(math.degrees(azimuth), math.degrees(math.atan2(fore - back, 0.2)))
    places = [*centre, height] + (outline(ROUND) + np.array([0.01, -0.06])) @ plane
    answer = api.cogo("ring", listed(tmp_path / "ring.csv", places), design=design, tolerance=0.05)
    (ring,) = answer.rings
    assert [ring.chainage, ring.offset, ring.above] == approx([*chainage, -0.06, 0.01], abs=0.0005)
    assert [problem.code for problem in answer.problems] == ["ring_out"]


def test_the_manuals_shaft(setout, tmp_path):
    reach = np.array([2.010, 2.000, 1.990, 2.000] * 2)
    plan = outline(np.arange(0, 360, 45), 1.0) * reach[:, None] + [500.012, 799.995]
    path = listed(tmp_path / "shaft.csv", np.column_stack([plan, np.full(8, 60.0)]))
    ran = setout("cogo", "ring", path, "--centre", "500,800", "--roundness", 0.015, "--json")
    (ring,) = ran.json["rings"]
    keys = "delta_north delta_east deviation radius out_of_round sd_centre least_diameter"
    expected = [0.012, -0.005, 0.013, 2.0, 0.020, 0.001, 3.98]
    assert [ring[key] for key in keys.split()] == approx(expected, abs=TENTH)
    assert (ran.code, ran.json["kind"], ring["verdict"]) == (1, "shaft", "fail")


def test_a_shaft_has_a_ring_at_each_level_and_a_lone_point_is_reported(tmp_path):
    levels = [
        np.column_stack([outline(ROUND) + 0.01 * level, 3 * level + 0.1 * np.sin(ROUND)])
        for level in range(3)
    ]
    path = listed(tmp_path / "shaft.csv", START + np.concatenate([*levels, [[9, 9, 20]]]))
    answer = api.cogo("ring", path)
    assert [ring.north - START[0] for ring in answer.rings] == approx([0, 0.01, 0.02], abs=TENTH)
    assert [(own.code, "P36" in own.message) for own in answer.problems] == [("no_circle", True)]


def test_an_oval_with_its_invert_hidden_keeps_its_centre():
    shape = ring_shape(outline(np.linspace(-110, 110, 10), squat=0.025), 0.002, None)
    assert [*shape.centre, shape.radius, shape.ovality] == approx([0, 0, 3, 0.1], abs=TENTH)
    assert not shape.is_stray.any()


@pytest.mark.parametrize("squat", [0, 0.02])
@pytest.mark.parametrize("strays", [{2: -0.06}, {5: -2.9}, {0: 30}, {1: -0.08, 7: 0.07}])
def test_strays_are_found_and_move_nothing(squat, strays):
    section = outline(ROUND, squat=squat) + np.random.default_rng(2).normal(0, 0.002, (12, 2))
    for index, size in strays.items():
        section[index] *= 1 + size / np.linalg.norm(section[index])
    shape = ring_shape(section, 0.002, None)
    assert np.flatnonzero(shape.is_stray).tolist() == list(strays)
    assert [*shape.centre, shape.radius] == approx([0, 0, 3], abs=0.003)
    assert shape.residuals[list(strays)] == approx(list(strays.values()), abs=0.03)


def test_a_stray_cannot_hide_damage(tmp_path):
    section = outline(ROUND)
    section[4] *= 0.97
    points, axis = tunnel(tmp_path, section)
    answer = api.cogo("ring", points, design=axis, tolerance=0.02, roundness=0.02)
    (ring,) = answer.rings
    assert (ring.centre_verdict, ring.round_verdict) == ("pass", "not judged")
    assert [(own.code, own.point) for own in answer.problems] == [("ring_stray", "P4")]


@pytest.mark.parametrize("squat", [0, 0.02])
def test_sound_rings_have_no_strays_and_the_errors_that_are_stated(squat):
    random = np.random.default_rng(3)
    true = outline(np.linspace(-120, 120, 9), squat=squat)
    shapes = [ring_shape(true + random.normal(0, 0.002, (9, 2)), 0.002, None) for _ in range(150)]
    assert sum(shape.is_stray.any() for shape in shapes) <= 1
    missed = np.sqrt(np.mean([shape.centre[0] ** 2 for shape in shapes]))
    assert missed == approx(np.mean([shape.sd_centre for shape in shapes]), rel=0.25)


def test_a_short_arc_is_not_judged_and_takes_the_designs_radius(tmp_path):
    noise = np.random.default_rng(4).normal(0, 0.002, (6, 2))
    points, axis = tunnel(tmp_path, outline(np.linspace(-25, 25, 6)) + noise)
    free, held = (
        api.cogo("ring", points, design=axis, radius=radius, tolerance=0.05) for radius in (None, 3)
    )
    for answer in (free, held):
        assert answer.verdict == "not judged"
        assert [problem.code for problem in answer.problems] == ["short_arc"]
        assert answer.rings[0].deviation < 3 * answer.rings[0].sd_centre
    assert held.rings[0].sd_centre < 0.004 < 0.02 < free.rings[0].sd_centre
    assert held.rings[0].delta_radius is None


@pytest.mark.parametrize(
    "section",
    [
        np.column_stack([np.linspace(0, 0.003, 7) ** 2, np.linspace(-3, 3, 7)]),
        np.array([[y, x] for y in (-2, 0, 2) for x in (-3, -1, 1, 3) if y or abs(x) == 3]),
    ],
    ids=["a slab", "a box"],
)
def test_what_is_no_circle_gets_no_centre(tmp_path, section):
    points, axis = tunnel(tmp_path, section)
    answer = api.cogo("ring", points, design=axis)
    assert (len(answer.rings), answer.problems[0].code) == (0, "no_circle")


def test_a_scan_is_sifted_of_its_cables():
    random = np.random.default_rng(5)
    section = outline(random.uniform(0, 360, 3000), squat=0.01) + random.normal(0, 0.002, (3000, 2))
    section[:200] *= random.uniform(0.85, 0.985, (200, 1))
    shape = ring_shape(section, 0.002, None)
    assert np.flatnonzero(shape.is_stray).tolist() == list(range(200))
    assert [*shape.centre, shape.radius, shape.ovality] == approx([0, 0, 3, 0.04], abs=0.001)


@pytest.mark.parametrize("apart", [1.5, 6, 20])
def test_two_rings_of_a_tunnel_are_not_taken_for_a_shaft(setout, tmp_path, apart):
    points, _ = tunnel(tmp_path, outline(ROUND + 15), along=(40, 40 + apart))
    ran = setout("cogo", "ring", points, "--json")
    assert (ran.code, [own["code"] for own in ran.json["problems"]]) == (1, ["no_circle"])
    assert "rings" not in ran.json
