"""A gross blunder that is still in the result exits 1; a small one only warns."""

import pytest

from tests.network.test_adjustment import EVERYTHING, table
from tests.support import FIXTURES


@pytest.mark.parametrize(("size", "code"), [(0.015, 0), (0.1, 1), (10, 1)])
def test_only_a_gross_blunder_fails(setout, tmp_path, size, code):
    network = table(tmp_path, "AB", EVERYTHING, sAC=size)
    ran = setout("adjust", network, "--json")
    assert (ran.code, ran.problem("blunder")["severity"]) == (code, ["warning", "error"][code])
    assert setout("adjust", network, "--reject").code == 0


def test_rejecting_one_of_two_suspects_may_leave_the_blunder_in(setout, tmp_path):
    ran = setout("adjust", table(tmp_path, "AB", "dAB dAC sAC sCA", sCA=0.1), "--reject", "--json")
    assert (ran.code, ran.problem("blunder_ambiguous")["severity"]) == (1, "error")


def test_a_gross_misfit_with_no_culprit_fails(setout, tmp_path):
    rises = "".join(f"dh,A,B,{rise},0.001\n" for rise in (1.0, 1.1, 1.2, 1.3, 1.4, 1.5))
    (tmp_path / "n.csv").write_text("kind,from,to,value,sigma\n" + rises)
    ran = setout("adjust", tmp_path / "n.csv", "--fixed", "A=0", "--json")
    assert (ran.code, ran.json["flagged"], ran.problem("global_test")["severity"]) == (
        1,
        [],
        "error",
    )


@pytest.mark.parametrize(
    ("size", "limit", "code"),
    [(0.008, "", 0), (0.5, "", 1), (0.008, 'tol-abs="1"', 0), (5, 'tol-abs="1e9"', 1)],
)
def test_gama_s_file_is_judged_as_the_same_network_typed(setout, tmp_path, size, limit, code):
    rises = "".join(
        f'<dh from="A" to="B" val="{1 + wrong}" stdev="1"/>' for wrong in (0, 0, 0, size)
    )
    (tmp_path / "n.gkf").write_text(
        f'<gama-local><network><parameters {limit}/><points-observations><point id="A" z="0" '
        f'fix="z"/><point id="B" adj="z"/><height-differences>{rises}</height-differences>'
        "</points-observations></network></gama-local>"
    )
    typed = "".join(f"dh,A,B,{1 + wrong},0.001\n" for wrong in (0, 0, 0, size))
    (tmp_path / "n.csv").write_text("kind,from,to,value,sigma\n" + typed)
    for arguments in ([tmp_path / "n.gkf"], [tmp_path / "n.csv", "--fixed", "A=0"]):
        ran = setout("adjust", *arguments, "--json")
        assert (ran.code, len(ran.json["flagged"])) == (code, 1)


def test_levelling_fails_on_a_blunder_that_no_loop_can_place(setout, tmp_path):
    (tmp_path / "l.csv").write_text("from,to,dh,setups\nA,B,1,2\nB,C,1,2\nC,A,-2.1,2\n")
    assert setout("level", tmp_path / "l.csv", "--fixed", "A=0").code == 1
    clean = FIXTURES / "examples/levels.csv"
    assert setout("level", clean, "--fixed", "R00=100", "--sigma", 0.0003).code == 0


@pytest.mark.parametrize(("reading", "code"), [(1.100, 0), (1.600, 1)])
def test_a_check_sight_that_misses_its_benchmark_grossly_fails(setout, tmp_path, reading, code):
    book = f"point,bs,is,fs\nBM1,1.500,,\nCP1,1.300,,1.000\nBM2,,{reading:.3f},\nP9,,,1.200\n"
    (tmp_path / "book.csv").write_text(book)
    held = "--fixed", "BM1=100", "--control", tmp_path / "marks.csv"
    (tmp_path / "marks.csv").write_text("name,height\nBM2,100.700\n")
    ran = setout("level", tmp_path / "book.csv", *held, "--json")
    assert (ran.code, "conflict" in ran.codes) == (code, bool(code))
