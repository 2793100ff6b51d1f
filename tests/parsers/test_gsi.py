"""GSI as offices and crews vary it. The shots are simulated from known places."""

import math

import pytest
from pytest import approx

from tests.support import MM, by_name, codes, numbers, parse

PLACES = {
    "S1": (1000.0, 2000.0, 100.0),
    "S2": (1080.0, 2060.0, 101.5),
    "101": (1020.0, 2035.0, 100.4),
    "201": (1100.0, 2085.0, 101.9),
}
S1 = "110001+000000S1 84..10+02000000 85..10+01000000 86..10+00100000 88..10+00001500 "


def shot(station, target, zero=0.0, heights=" 87..10+00001600"):
    """From an instrument 1.5 m high to a prism 1.6 m high. `zero` is the circle's, in gon."""
    north, east, up = (b - a for a, b in zip(PLACES[station], PLACES[target], strict=True))
    level = math.hypot(north, east)
    direction = (math.atan2(east, north) * 200 / math.pi - zero) % 400
    zenith = math.atan2(level, up + 0.1) * 200 / math.pi
    return (
        f"110002+{target:0>8} 21.322+{direction * 1e5:08.0f} 22.322+{zenith * 1e5:08.0f} "
        f"31..06+{math.hypot(level, up + 0.1) * 1e4:08.0f}{heights} "
    )


def block(code, name="0", height="0"):
    return f"410003+{code:0>8} 42....+{name:0>8} 43....+{height:0>8} "


def read(*lines, **settings):
    return parse("\n".join([*lines, ""]), **settings)


@pytest.fixture
def convert(setout, tmp_path):
    def run(*lines):
        (tmp_path / "a.gsi").write_text("\n".join([*lines, ""]))
        ran = setout("convert", tmp_path / "a.gsi", "--out", tmp_path / "a.csv", "--json")
        return ran, by_name(tmp_path / "a.csv")

    return run


@pytest.mark.parametrize(
    "mark",
    [
        "110005+000000S2 88..10+00001500",
        "110005+000000S2 87..10+00001600 88..10+00001500",
        "110005+000000S2 81..10+02060000 82..10+01080000 83..10+00101500 88..10+00001500",
        block("1", "S2", "1500"),
        block("21", "S2", "1.500"),
        block("STN", "S2", "1500"),
        block("70", "S2", "1500"),
    ],
)
def test_each_way_to_mark_a_station(convert, mark):
    ran, points = convert(
        S1, shot("S1", "S2"), mark, shot("S2", "S1", 77.0), shot("S2", "201", 77.0)
    )
    assert ran.codes == []
    assert numbers(points["201"]) == approx(PLACES["201"], abs=2 * MM)


@pytest.mark.parametrize(
    ("feature", "warnings"),
    [(block("2"), []), (block("STAIR", "12"), []), (block("2", "35"), ["station_code"])],
)
def test_a_feature_is_no_station(feature, warnings):
    data = read(S1, shot("S1", "S2"), feature, shot("S1", "101"))
    assert data.shots["station"].tolist() == ["S1", "S1"]
    assert data.shots["code"].tolist() == ["", feature[7:15].lstrip("0")]
    assert codes(data, "warning") == warnings


def test_the_setting_names_the_station_codes():
    lines = (S1, shot("S1", "101"), block("9", "7"), shot("S2", "201"), block("2", "8", "1500"))
    assert read(*lines, station_codes=["9"]).setups["name"].tolist() == ["S1", "7"]
    assert read(*lines, station_codes=[]).setups["name"].tolist() == ["S1"]


def test_wilds_job_station_and_target_height_blocks():
    data = read(
        block("1", "JOB"), block("2", "S1", "1500"), block("3", "1600"), shot("S1", "101", 0, "")
    )
    assert data.shots[["station", "target_height"]].to_numpy().tolist() == [["S1", 1.6]]
    assert codes(data, "warning") == []


@pytest.mark.parametrize("separator", [" ", "\t"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_station_given_by_both_words_and_a_code_block(convert, order, separator):
    lines = [*[without(S1, "88"), block("2", "S1", "1500")][::order], shot("S1", "101")]
    ran, points = convert(*(line.replace(" ", separator) for line in lines))
    assert ran.codes == []
    assert numbers(points["101"]) == approx(PLACES["101"], abs=MM)


def test_codes_stored_after_their_points():
    data = read(S1, shot("S1", "S2"), block("PEG"), shot("S1", "101"), block("KERB"))
    assert data.shots["code"].tolist() == ["PEG", "KERB"]


def test_a_new_instrument_height_on_a_shot():
    shots = [shot("S1", "101", 0, f" 88..10+0000{height}") for height in (1500, 1500, 1420)]
    assert read(*shots).shots["setup"].nunique() == 2
    marked = read(S1, *shots)
    assert marked.shots["instrument_height"].tolist() == [1.5, 1.5, 1.42]
    assert codes(marked) == ["station_unmarked"]


@pytest.mark.parametrize(
    "line",
    [
        "*110001+000P1 81..16+0000000020005000 82..16+0000000010000000 83..+0000000000012500",
        "110001+P1 81..10+2000500 82..10+1000000 83..10+1250",
        "110001+      P1 81..10+2000.500 82..10+  1000.0 83..10+0001.25",
        "110001+000000P1 84..10+02000500 85..10+01000000 86..10+00001250",
    ],
)
def test_words_of_any_width(line):
    data = read(line)
    assert data.points[["name", "north", "east", "height"]].to_numpy().tolist() == [
        ["P1", 1000.0, 2000.5, 1.25]
    ]
    assert codes(data) == []


def test_a_lost_digit_is_not_a_width():
    good = shot("S1", "101")
    assert codes(read(S1, good, good.replace("31..06+004", "31..06+00"))) == ["bad_record"]
    assert codes(read(S1.replace("+02000000", "+0200000"), good)) == ["odd_width"]


def test_a_lost_line_end_loses_no_shot():
    assert read(S1, shot("S1", "S2") + shot("S1", "101")).shots["target"].tolist() == ["S2", "101"]


def test_zeros_are_no_coordinates(convert):
    spire = (
        "110002+000SPIRE 21.322+13607910 22.322+10043943 31..00+00000000 81..00+00000000 "
        "82..00+00000000 83..00+00000000"
    )
    assert convert(S1, spire, shot("S1", "101"))[1].keys() == {"S1", "101"}


def test_word_33_is_from_mark_to_mark(convert):
    _, points = convert(S1, "110002+000000P1 21.322+10000000 32..00+00010000 33..00-00000250")
    assert numbers(points["P1"]) == approx((1000, 2010, 99.75), abs=MM)


def without(line, index):
    return " ".join(word for word in line.split() if not word.startswith(index))


@pytest.mark.parametrize(
    ("lost", "cause", "severity"),
    [
        ("88", "no instrument height", "warning"),
        ("87", "no target height", "warning"),
        (("87", "88"), "no instrument height", "info"),
        ("86", "the station has none", "info"),
    ],
)
def test_a_missing_height_says_why_once(convert, lost, cause, severity):
    ran, _ = convert(*(without(x, lost) for x in (S1, shot("S1", "S2"), shot("S1", "101"))))
    assert ran.codes == ["no_height"]
    problem = ran.problem("no_height")
    assert problem["severity"] == severity
    assert f"{cause}: S2, 101." in problem["message"]


def test_a_shot_with_no_zenith_among_others_is_warned_of(convert):
    ran, _ = convert(S1, shot("S1", "S2"), "110002+000000P1 21.322+10000000 32..00+00010000")
    problem = ran.problem("no_height")
    assert problem["severity"] == "warning" and "no zenith angle: P1." in problem["message"]


def test_written_gsi_keeps_codes_and_omits_an_absent_height(setout, tmp_path):
    (tmp_path / "a.csv").write_text("name,north,east,height,code\nP1,1,2,,PILE\n")
    setout("convert", tmp_path / "a.csv", "--to", "gsi8", "--out", tmp_path / "a.gsi")
    assert (tmp_path / "a.gsi").read_text(encoding="utf-8").split() == [
        *("110001+000000P1", "81..10+00002000", "82..10+00001000", "71....+0000PILE")
    ]
