"""Simulated GTS, M5, Nikon, Geodimeter and GSI logs, with what their readers do not expect."""

import random

import pandas as pd
import pytest
from pytest import approx

from fixtures.simulator import formats
from tests.support import MM, by_name, codes, numbers, parse

EMPTY = "|".join([" " * 22] * 3)


def m5(block, values=EMPTY):
    return f"For M5|Adr 00001|{block:31}|{values}| "


# Each gives a line with the unknown label, in place of a good line.
STRANGERS = {
    "gsi": [lambda line, n: f"{line}{n}....+0000000000000123 "],
    "level_gsi": [lambda line, n: f"{line}{n}....+00000123 "],
    "gts7": [lambda line, n: f"{line}\nNOTE    {n}", lambda line, n: f"NOTE    {n}\n{line}"],
    "nikon": [lambda line, n: f"{line}\nCO,{n}", lambda line, n: f"{line}\nQ{n},1,2"],
    "geodimeter": [lambda line, n: f"{n}=12\n{line}"],
    "m5": [
        lambda line, n: f"{line}\n{m5(f'TI  Remark{n}')}",
        lambda line, n: f"{line}\n{m5('TI', f'{n} 1.0 m||')}",
    ],
    "dini": [
        lambda line, n: f"{line}\n{m5(f'TO  Remark{n}')}",
        lambda line, n: line.replace(f"|{' ' * 22}| ", f"|{n} 1.0 m| "),
    ],
}


@pytest.mark.parametrize("name", STRANGERS)
def test_the_unknown_is_mentioned_and_changes_nothing(name):
    rng = random.Random(name)
    text = formats.sample(name, 6)
    good = parse(text)
    assert codes(good, "warning") == []
    for _ in range(8):
        lines = text.splitlines()
        at, label = rng.randrange(len(lines) - 5, len(lines)), rng.randrange(63, 70)
        lines[at] = rng.choice(STRANGERS[name])(lines[at], label)
        data = parse("\n".join([*lines, ""]))
        assert any(f'{label}"' in problem.message for problem in data.problems), lines[at]
        assert codes(data, "error") == []
        for key in ("shots", "level_setups"):
            pd.testing.assert_frame_equal(
                data.tables[key].drop(columns="line"), good.tables[key].drop(columns="line")
            )


def test_an_unknown_gts6_field_is_mentioned():
    data = parse("_'S1_(_)1.5_+1_ ?+00010000m0900000+0450000d+00010000t_#7_*_,1.5_\n")
    assert len(data.shots) == 1 and '"#"' in data.problems[0].message


def test_gts6_coordinates():
    data = parse("_+P1        _ x+001000000_ y-002000500_ z+000001250\n")
    assert data.points[["north", "east", "height"]].to_numpy().tolist() == [[1000, -2000.5, 1.25]]
    assert codes(data) == []


def test_a_geodimeter_offset_is_warned_of():
    text = formats.sample("geodimeter", 3).replace("5=102\n", "5=102\n70=0.250\n")
    assert codes(parse(text), "warning") == ["unused_measurement"]


@pytest.mark.parametrize(
    "layout", ["{name}", "{name:15}{code}", "{code:>11}{name:>16}", "{code:15}{name}"]
)
def test_m5_names_on_either_side(layout):
    place = "Y 2.0 m|X 1.0 m|Z 3.0 m"
    blocks = (layout.format(name=name, code="KERB") for name in ("101", "102", "BM 3"))
    points = parse("".join(m5(f"PI1 {block}", place) + "\n" for block in blocks)).points
    assert points["name"].tolist() == ["101", "102", "BM 3"]
    assert set(points["code"]) == {"KERB" if "code" in layout else ""}


@pytest.fixture
def gts7(setout, tmp_path):
    def convert(*lines):
        (tmp_path / "a.gt7").write_text("\n".join(["UNITS   M,G", "STN     S1,1.5,", *lines, ""]))
        ran = setout("convert", tmp_path / "a.gt7", "--out", tmp_path / "a.csv", "--json")
        return ran.codes, by_name(tmp_path / "a.csv")

    return convert


@pytest.mark.parametrize("order", ["{0},{1},50", "{1},{0},50"])
@pytest.mark.parametrize("evidence", ["backsight", "zero bearing", "results", "no station"])
def test_gts7_axis_order_is_shown_by_its_bearings(gts7, order, evidence):
    def xyz(north, east):
        return "XYZ     " + order.format(north, east)

    east = ["SS      E,1.5,", "SD      100,100,10"]
    others = ["SS      N,1.5,", "SD      0,100,20", xyz(120, 300)]
    others += ["SS      W,1.5,", "SD      300,100,5", xyz(100, 295)]
    lines = {
        "backsight": [xyz(100, 300), "BKB     B,200,200", xyz(50, 300), *east],
        "zero bearing": [xyz(100, 300), "BKB     B,0,200", xyz(50, 300), *east, *others],
        "results": [xyz(100, 300), "BKB     B,0,0", *east, xyz(100, 310)],
        "no station": [*east, xyz(100, 310), *others],
    }
    said, points = gts7(*lines[evidence])
    assert numbers(points["E"]) == approx((100, 310, 50), abs=MM)
    assert ("axis_order_settled" in said) == order.startswith("{0}")


def test_gts7_offsets_are_away_right_and_up(gts7):
    east = ["SD      100,100,10"]
    said, points = gts7(
        *("XYZ     300,100,50", "BKB     B,0,0"),
        *("SS      A,1.5,", *east, "OFFSET  0.5,0.2,0.1"),
        *("SS      C,1.5,", *east, *east, "OFFSET  0,0,0"),
    )
    assert numbers(points["A"]) == approx((99.8, 310.5, 50.1), abs=MM)
    assert numbers(points["C"]) == approx((100, 310, 50), abs=MM)
    assert said.count("eccentric_shots") == 1
