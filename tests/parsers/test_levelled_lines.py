"""Simulated DiNi files: lines that are resumed, that meet in mid-line, or that only look so."""

from itertools import pairwise

import pytest
from pytest import approx

from tests.support import by_name, codes, parse

HEIGHTS = {"A": 100.0, "B": 99.5, "C": 100.7, "D": 99.1, "RP": 100.3, "T1": 99.8, "T2": 100.45}
HEIGHTS |= {"J1": 99.9, "J2": 100.2}


def record(kind, block, number, *values):
    blocks = [f"{tag:2} {value:14.5f} m   " for tag, value in values]
    return f"For M5|Adr     1|{kind:4}{block:23}{number:>4}|" + "".join(
        f"{block:22}|" for block in [*blocks, "", "", ""][:3]
    )


def reading(tag, name, number, axis, heights=HEIGHTS):
    return record("KD1", f"{name:>8}", number, (tag, axis - heights[name]), ("HD", 20))


def line(number, path, opening="Start-Line         BF", sights="", **moved):
    """`sights` are read from the first set-up."""
    heights = HEIGHTS | moved
    rows = [record("TO", opening, number)]
    for back, fore in pairwise(path.split()):
        rows += [
            reading("Rb", back, number, 102, heights),
            reading("Rf", fore, number, 102, heights),
        ]
        rows += [reading("Rz", name, number, 102) for name in sights.split()]
        sights = ""
    return [*rows, record("TO", "End-Line", number)]


@pytest.fixture
def level(setout, tmp_path):
    def run(*lines):
        (tmp_path / "a.dat").write_text("".join(f"{row}\n" for rows in lines for row in rows))
        out = tmp_path / "h.csv"
        ran = setout("level", tmp_path / "a.dat", "--fixed", "A=100", "--out", out, "--json")
        found = {name: float(row["height"]) for name, row in by_name(out).items() if row["height"]}
        return ran, found

    return run


def true(names):
    return approx({name: HEIGHTS[name] for name in names.split()}, abs=1e-4)


@pytest.mark.parametrize("resuming", ["Cont-Line", "Zugfortsetzung"])
def test_a_line_is_resumed_by_its_number(resuming):
    rows = [*line(1, "A B"), *line(2, "C B"), *line(1, "B D", resuming)]
    data = parse("\n".join([*rows, ""]))
    assert data.levels[["from", "to", "dh"]].to_numpy().tolist() == [
        ["A", "D", approx(-0.9)],
        ["C", "B", approx(-1.2)],
    ]
    assert codes(data, "warning") == []
    assert data.level_readings["line"].is_monotonic_increasing


def test_a_line_begun_in_another_file_is_its_own(level):
    assert level(line(2, "A B"), line(1, "C B", "Cont-Line"))[1] == true("A B C")


@pytest.mark.parametrize("mark", ["RP", "T2"])
def test_lines_meet_in_mid_line(level, mark):
    ran, found = level(line(1, f"A {mark} B"), line(2, f"C {mark} D"))
    assert (ran.code, found) == (0, true(f"A B C D {mark}"))


@pytest.mark.parametrize("between", ["T1", "T1 T2", "J1 J2"])
def test_turning_points_counted_anew_join_nothing(level, between):
    ran, found = level(
        line(1, f"A {between} B"), line(2, f"C {between} D", T1=100.9, T2=99.2, J1=101.0)
    )
    assert found["B"] == approx(99.5) and "C" not in found
    assert ran.codes


def test_a_line_starts_on_an_intermediate_sight(level):
    assert level(line(1, "A T1 B", sights="RP"), line(2, "RP C"))[1] == true("A T1 B RP C")


def test_the_benchmark_is_an_intermediate_sight(level):
    assert level(line(1, "C T1 B", sights="A"))[1] == true("A T1 B C")


@pytest.mark.parametrize("tag", ["Rb", "R"])
def test_a_backsight_with_only_intermediate_sights(level, tag):
    rows = [reading(tag, "A", "", 102), *(reading("Rz", name, "", 102) for name in "BCD")]
    assert level(rows)[1] == true("A B C D")


def test_a_lost_set_up_is_shown_by_the_instruments_sum():
    *rows, end = line(1, "A B")
    for total, expected in ((-0.5, []), (-0.9, ["level_gap"])):
        text = "\n".join([*rows, record("KD1", "       B", 1, ("Sh", total)), end, ""])
        assert codes(parse(text)) == expected
