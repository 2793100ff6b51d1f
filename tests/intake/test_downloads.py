"""Simulated downloads of one job, of which one was corrected."""

import re

import pytest
from pytest import approx

from fixtures.simulator.rw5 import Rw5Log
from fixtures.simulator.site import Site
from parsers import registry
from parsers.source import Source
from pipeline.intake import copies
from pipeline.intake.copies import without_copies
from schemas import FileSettings
from schemas.settings import JobSettings
from tests.parsers.test_levelled_lines import line
from tests.support import by_name, rows

# Level sights from K1 (0, 0, 100) with the instrument 1.6 m up, and K2 due north of it.
YARD = """JB,NMSIMULATED,DT03-09-2026,TM08:00:00
MO,AD0,UN1,SF1.00000000,EC0,EO0.0,AU0
SP,PNK9,N 5.000,E 5.000,EL99.000,--
OC,OPK1,--
LS,HI1.6000,HR1.6000
BK,OPK1,BPK2,BS0.0000,BC0.0000
BD,OPK1,FPK2,AR0.0000,ZE90.0000,SD50.0000,--
LS,HI1.6000,HR1.5000
SS,OPK1,FPA,AR30.0000,ZE90.0000,SD20.0000,--PEG
SS,OPK1,FPB,AR40.0000,ZE90.0000,SD21.0000,--
SS,OPK1,FPC,AR50.0000,ZE90.0000,SD22.0000,--
SS,OPK1,FPD,AR60.0000,ZE90.0000,SD23.0000,--
SS,OPK1,FPE,AR70.0000,ZE90.0000,SD24.0000,--
"""
MORE = "SS,OPK1,FPZ,AR80.0000,ZE90.0000,SD25.0000,--\n"
TALLER = YARD.replace("HR1.5000", "HR2.1500")
LONGER_SIGHTS = re.sub(r"(SD\d+)\.0000", r"\1.0300", YARD)


def gnss_log(*names, site=None):
    log = Rw5Log(site or Site(), seed=1)
    for name in names:
        log.shoot(name, (1000 + ord(name), 2000, 250))
    return log.text()


def levelled(*lines):
    return "".join(f"{row}\n" for own in lines for row in own)


def sifted(settings=None, **texts):
    files = [registry.parse(Source(n, t.encode(), FileSettings())) for n, t in texts.items()]
    return without_copies(files, texts, JobSettings.model_validate(settings or {}))


def used(result, table="shots", column="target"):
    return sorted(name for data in result.kept.values() for name in data.tables[table][column])


def said(result):
    return [problem.code for problem in result.problems]


GNSS, GNSS_MORE = gnss_log(*"ABCDE"), gnss_log(*"ABCDEZ")
LEVELS = levelled(line(1, "A T1 T2 RP B"))
LEVELS_MORE = LEVELS + levelled(line(2, "B C"))
TYPED = "from,to,dh,setups\nA,B,0.512,2\nB,C,-0.204,3\nC,D,1.100,1\nD,E,0.330,2\nE,F,0.100,2\n"


def raised(text):
    return re.sub(r",EL(\d+)", lambda found: f",EL{int(found[1]) + 1}", text)


def turned(text):
    return re.sub(r"AR(\d+)", lambda found: f"AR{int(found[1]) + 5}", text)


SHOTS = (YARD, YARD + MORE)
CORRECTIONS = {
    "prism height": (*SHOTS, lambda text: text.replace("HR1.5000", "HR2.1500")),
    "instrument height": (*SHOTS, lambda text: text.replace("HI1.6", "HI1.7")),
    "slope distance": (*SHOTS, lambda text: re.sub(r"(SD\d+)\.0000", r"\1.0300", text)),
    "direction": (*SHOTS, turned),
    "zenith angle": (*SHOTS, lambda text: text.replace("AR60.0000,ZE90", "AR60.0000,ZE91")),
    "name of [BQ]": (*SHOTS, lambda text: text.replace("FPB", "FPQ")),
    "backsight": (*SHOTS, lambda text: text.replace("BPK2", "BPK3")),
    "station": (*SHOTS, lambda text: text.replace("OPK1", "OPK4")),
    "stored north": (*SHOTS, lambda text: text.replace("N 5.0", "N 6.0")),
    "D is only": (*SHOTS, lambda text: re.sub("SS,OPK1,FPD.*\n", "", text)),
    "pole height": (GNSS, GNSS_MORE, lambda text: text.replace("HR2.0701", "HR1.8701")),
    "name of [CQ]": (GNSS, GNSS_MORE, lambda text: text.replace("PNC,", "PNQ,")),
    "base's": (GNSS, GNSS_MORE, raised),
    "C is only": (GNSS, GNSS_MORE, lambda text: re.sub("(?s)GPS,PNC.*?(GPS,PND)", r"\1", text)),
    "name of (RP|R9)": (LEVELS, LEVELS_MORE, lambda text: text.replace("RP", "R9")),
    "rise of B": (LEVELS, LEVELS_MORE, lambda text: text.replace("2.50000", "2.60000", 1)),
    "rise of D": (TYPED, TYPED + "F,G,0.7,1\n", lambda text: text.replace("1.100", "1.010")),
}


@pytest.mark.parametrize("what", CORRECTIONS)
def test_any_correction_is_a_conflict_that_only_a_later_download_settles(what):
    first, longer, correct = CORRECTIONS[what]
    for a, b in ((first, correct(first)), (correct(first), first)):
        undecided = sifted(a=a, b=b)
        assert said(undecided) == ["downloads_disagree"]
        assert re.search(what, undecided.problems[0].message)
        assert len(undecided.rejected)
    later = sifted(a=first, the_later_one=correct(longer))
    assert (said(later), list(later.kept)) == (["download_superseded"], ["the_later_one"])
    assert said(sifted(a=first, b=longer)) == ["duplicate_file"]


def test_a_corrected_height_is_withheld_until_it_is_settled(setout, tmp_path):
    def heights(**files):
        for name, text in files.items():
            (tmp_path / name.replace("_", ".")).write_text(text, encoding="utf-8")
        code = setout("run", tmp_path).code
        points = by_name(tmp_path / "out/points.csv")
        return code, [float(points[name]["height"]) for name in "A" if name in points]

    control = "name,north,east,height\nK1,0,0,100\nK2,50,0,100\n"
    stored = "SP,PNA,N 17.321,E 10.000,EL100.100,--\n"
    assert heights(control_csv=control, a_rw5=YARD + stored, b_rw5=TALLER + stored) == (1, [])
    rejected = {(row["name"], row["file"]) for row in rows(tmp_path / "out/rejected.csv")}
    assert {("A", "a.rw5"), ("A", "b.rw5")} <= rejected
    right = (0, approx([100 + 1.6 - 2.15], abs=0.001))
    assert heights(job_toml='[files."a.rw5"]\nignore = true') == right
    assert heights(job_toml="", b_rw5=TALLER + MORE) == right


def test_a_short_or_cut_download_is_known_too():
    short = YARD[: YARD.index("SS,OPK1,FPB")]
    assert said(sifted(a=short, b=short.replace("HR1.5", "HR2.5"))) == ["downloads_disagree"]
    assert said(sifted(a=short, b=LONGER_SIGHTS)) == ["download_superseded"]
    assert said(sifted(a=GNSS[: GNSS.index("--GT,PND")], b=GNSS)) == ["duplicate_file"]


def test_a_code_is_harmless():
    assert said(sifted(a=YARD, b=YARD.replace("PEG", "NAIL"))) == ["duplicate_file"]


def test_the_later_download_may_be_the_shorter():
    later = re.sub("SS,OPK1,FP[CD].*\n", "", YARD) + MORE
    result = sifted(a=YARD, b=later)
    assert (said(result), used(result)) == (["download_superseded"], ["A", "B", "E", "K2", "Z"])


def test_a_recorded_deletion_shows_which_is_later():
    result = sifted(a=TALLER, b=TALLER + "DP,PNB\n")
    assert (said(result), list(result.kept)) == (["duplicate_file"], ["b"])


def test_a_correction_in_job_toml_settles_the_conflict_and_follows_its_records():
    result = sifted({"pole": [{"file": "b", "lines": [9, 13], "height": 2.15}]}, a=YARD, b=TALLER)
    assert said(result) == ["duplicate_file"]
    assert [(rule.file, rule.lines) for rule in result.settings.pole] == [("a", (9, 13))]
    rules = {"instrument_height": [{"file": "a", "line": 4, "height": 1.7}]}
    moved = sifted(rules, a=YARD, b="--note\n" + YARD + MORE).settings.instrument_height
    assert [(rule.file, rule.lines) for rule in moved] == [("b", (5, 5))]


def test_a_prism_constant_is_not_added_to_distances_that_already_have_it():
    rules = {"prism_constant": [{"file": "a", "constant": 0.03}]}
    for later, file in ((YARD, "b"), (LONGER_SIGHTS, "a")):
        moved = sifted(rules, a=YARD, b=later + MORE).settings.prism_constant
        assert [rule.file for rule in moved] == [file]


def test_a_setup_that_goes_on_in_two_files_repeats_only_its_backsight():
    result = sifted(a=YARD + MORE, b=YARD + MORE.replace("FPZ,AR80", "FPY,AR99"))
    assert used(result) == [*"ABCDE", "K2", "K2", "Y", "Z"]
    assert said(result) == ["partly_duplicated"]


def test_the_same_points_measured_again_are_no_copy():
    again = re.sub(r"(AR[067]0?)\.0000", r"\1.0002", YARD)
    assert said(sifted(a=YARD, b=again)) == []
    other = Rw5Log(Site(), seed=2)
    for name in "ABCDE":
        other.shoot(name, (1000 + ord(name), 2000, 250))
    assert said(sifted(a=GNSS, b=other.text())) == []


def test_a_resumed_line_keeps_its_own_set_ups():
    """Line 2 is in both files. Line 1, which is taken up again after it, is only in one."""
    shared = line(2, "C T1 T2 RP")
    resumed = levelled(line(1, "A B"), shared, line(1, "B D", "Cont-Line"))
    result = sifted(a=levelled(shared, line(3, "RP J1 J2 C A")), b=resumed)
    assert said(result) == ["duplicate_records"]
    kept = result.kept["b"].levels[["from", "to", "dh"]].to_numpy().tolist()
    assert kept == [["A", "D", approx(-0.9)]]
    assert used(result, "level_setups", "to") == sorted("T1 T2 RP J1 J2 C A B D".split())


def test_files_that_share_a_record_meet_one_other_and_get_one_note(monkeypatch):
    meetings, compare = [], copies._compare
    monkeypatch.setattr(copies, "_compare", lambda *both: meetings.append(1) or compare(*both))
    names = "BCDEFGHIJKLM"
    result = sifted(**{name: gnss_log("A", name) for name in names})
    assert said(result) == ["duplicate_records"] * (len(names) - 1)
    assert len(meetings) == len(names) - 1
    assert used(result, "gnss", "name") == ["A", *names]
