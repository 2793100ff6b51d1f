"""What holds for every format, on one simulated setup, stream or line written in each."""

import random
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fixtures.simulator import formats
from schemas import InputError
from tests.support import MM, by_name, codes, numbers, parse

EVERY = [*formats.OPTICAL, *formats.STREAMS, *formats.LEVELS]
VALUES = {
    "shots": ["direction", "zenith", "slope_distance"],
    "gnss": ["latitude", "longitude", "ellipsoid_height"],
    "level_readings": ["staff", "distance"],
}


@pytest.mark.parametrize("name", formats.OPTICAL)
def test_each_gives_the_simulations_points(setout, tmp_path, name):
    (tmp_path / "log").write_text(formats.sample(name, 12), encoding="utf-8")
    if name in ("gts6", "field_book"):
        (tmp_path / "job.toml").write_text(f"[files.log]\nfirst_station = {list(formats.STATION)}")
    assert setout("run", tmp_path, "--strict").code == 0
    points = by_name(tmp_path / "out/points.csv")
    for target, place in formats.targets(12).items():
        assert numbers(points[target]) == approx(place, abs=0.7 * MM)


@pytest.mark.parametrize("name", formats.LEVELS)
def test_each_level_gives_its_line(name):
    (line,) = parse(formats.sample(name, 5)).levels.to_dict("records")
    assert [line[key] for key in ("from", "to", "dh", "setups", "length")] == [
        "P0",
        "P5",
        approx(0.4506),
        5,
        200,
    ]


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1251", "\r\n")]
)
def test_encodings_and_line_ends_change_nothing(name, encoding, line_end):
    text = formats.sample(name, 4)
    saved = parse(text.replace("\n", line_end).encode(encoding))
    for key, table in parse(text).tables.items():
        pd.testing.assert_frame_equal(saved.tables[key], table)


@pytest.mark.parametrize("name", EVERY)
def test_a_missing_last_line_end_changes_nothing(name):
    text = formats.sample(name, 4)
    data = parse(text.rstrip("\n"))
    assert (data.record_count, codes(data, "error")) == (parse(text).record_count, [])


@pytest.mark.parametrize("name", EVERY)
def test_cut_anywhere_a_file_gives_whole_records_and_a_problem(name):
    text = formats.sample(name, 4)
    whole = parse(text)
    for size in sorted(
        {*random.Random(1).sample(range(1, len(text)), 25), *range(len(text) - 45, len(text) - 1)}
    ):
        try:
            cut = parse(text[:size])
        except InputError:
            continue
        for key, columns in VALUES.items():
            found, expected = (
                cut.tables[key][columns].to_numpy(),
                whole.tables[key][columns].to_numpy(),
            )
            if text[size - 1] == "\n":
                # Between the lines of a file's only block, no sign of a cut is left.
                found = np.where(np.isnan(found), expected[: len(found)], found)
            assert np.array_equal(found, expected[: len(found)], equal_nan=True), repr(
                text[:size][-60:]
            )
        assert cut.problems or text[:size].rstrip(" \x02").endswith(("\n", "_", "\x03")), repr(
            text[:size][-60:]
        )


@pytest.mark.parametrize("name", EVERY)
def test_no_mutation_gives_a_traceback(name):
    rng = random.Random(name)
    clean = formats.sample(name, 4).encode()
    outcomes = set()
    for _ in range(60):
        data = bytearray(clean)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.choice((0, 1, 1, 9))] = rng.choice(
                [b"", b",", b"\n", b"-", b"nan", b"9" * 30, b" ", b"\xff", b"\xc2\xb2", b"0"]
            )
        try:
            outcomes.add(bool(codes(parse(bytes(data)), "error")))
        except InputError as refusal:
            outcomes.add(refusal.problem.file == "file")
    assert True in outcomes or name == "nmea"


def test_xml_entities_are_refused():
    text = '<!DOCTYPE x [<!ENTITY a "b">]><LandXML><CgPoint name="&a;">1 2</CgPoint></LandXML>'
    with pytest.raises(InputError, match="entities"):
        parse(text)


@pytest.mark.parametrize(
    "angle", ["40°49'46\"", "40 49 46", "40-49-46", "45.36605g", "40º 49′ 46″"]
)
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_angles_as_people_type_them(angle, separator):
    rows = [
        ["Станція", "Ціль", "Напрямок", "Відстань"],
        ["A", "B", angle, "10.5"],
        ["", "C", angle, "12.5"],
    ]
    shots = parse("".join(separator.join(row) + "\n" for row in rows)).shots
    assert np.degrees(shots["direction"]).tolist() == approx([40.829444] * 2, abs=1e-5)
    assert shots[["station", "horizontal_distance"]].to_numpy().tolist() == [
        ["A", 10.5],
        ["A", 12.5],
    ]


def test_a_bare_angle_needs_its_unit():
    book = "station,target,direction,distance\nA,B,40.4946,10.5\n"
    with pytest.raises(InputError, match="angle_unit"):
        parse(book)
    assert np.degrees(parse(book, angle_unit="gon").shots["direction"][0]) == approx(36.44514)
    assert np.degrees(
        parse(book.replace("direction", "direction (gon)")).shots["direction"][0]
    ) == approx(36.44514)


def test_a_damaged_station_does_not_lend_its_shots_to_the_one_before():
    text = formats.sample("gts7", 2)
    shots = parse(text + text[text.index("STN") :].replace("1.550", "1.5x0")).shots
    assert shots["station"].tolist() == ["S1", "S1", "", ""]


@pytest.mark.parametrize("name", [name for name in formats.OPTICAL if name != "gts6"])
def test_a_damaged_shot_is_reported_with_its_point(name):
    # The second shot's distance, in GSI's digits or as a decimal.
    damaged = re.sub(r"(?<=21)(\.0|0(?=238))", "x", formats.sample(name, 3))
    assert [p.point for p in parse(damaged).problems if p.code == "bad_record"] == ["102"]
