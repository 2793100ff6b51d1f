"""Each control beside a problem resolves it, through job.toml and nothing else."""

import json
import re
import tomllib

import ezdxf
import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.office_lists import Grid, as_xlsx
from fixtures.simulator.site import write_points
from pipeline.report.words import catalogue
from pipeline.web.remedies import CONTROLS
from pipeline.web.rendering import app_words
from pipeline.workbench.settings_text import AddRule, RemoveRule, SetKey, edited
from schemas.problem_codes import problem_codes
from tests.gnss.test_bases_and_days import OFF, TOPO, Day
from tests.support import MM, ROOT, by_name, make_job, numbers


@pytest.fixture
def job(tmp_path):
    return tmp_path / "job"


def result(job):
    return json.loads((job / "out/result.json").read_text(encoding="utf-8"))


def said(job):
    codes = {p["code"] for p in result(job)["problems"] if p["severity"] != "info"}
    return codes - {"stakeout_moved"}


def place(job, name, file="points.csv"):
    return tuple(numbers(by_name(job / "out" / file)[name]))


def test_confirming_the_base(serve, job):
    make_job(job)
    Day(1).shoot_all(CONTROL).write(job / "day.rw5")
    Day(2, OFF).shoot_all(TOPO).write(job / "day2.rw5")
    serve(job).press("base_withheld", "same mark")
    assert not said(job)
    assert place(job, "T1") == approx(TOPO["T1"], abs=MM)


@pytest.mark.parametrize(("label", "entries"), [("Correct", {"value": "2,15"}), ("Exclude", {})])
def test_a_wrong_pole_is_corrected_or_its_shots_excluded(serve, job, label, entries):
    log = make_job(job, noise=0)
    for pole in (2.0, 2.0, 2.15):
        log.shoot("CP1", CONTROL["CP1"]) if pole == 2.0 else log.shoot("CP2", CONTROL["CP2"])
        log.set_pole(2.0, pole)
        log.shoot("T1", TOPO["T1"])
        log.shoot("T1", TOPO["T1"])
    log.write(job / "day.rw5")
    serve(job).press("conflict", label, **entries)
    assert not said(job)
    assert place(job, "T1") == approx(TOPO["T1"], abs=0.2 * MM)
    assert by_name(job / "out/points.csv")["T1"]["records"] == ("6" if entries else "4")


@pytest.mark.parametrize(
    ("wrong", "code", "part"),
    [((0.08, 0, 0), "control_rejected", "plan"), ((0, 0, 0.2), "height_rejected", "height")],
)
def test_a_switched_off_point_is_silent_and_not_issued(serve, job, wrong, code, part):
    make_job(job, control=CONTROL | {"CP4": moved(CONTROL["CP4"], wrong)}, truth=CONTROL, noise=0)
    client = serve(job)
    client.press(code, "switch")
    found = result(job)
    assert not said(job)
    assert found["control"][3][f"{part}_rejected_by"] == ["job.toml"]
    assert found["calibration"]["rms"] < 0.2 * MM > found["calibration"]["heights"]["rms"]
    issued = by_name(job / "out/stakeout/points-csv.csv")
    assert ("CP4" in issued) == (part == "height") and not issued.get("CP4", {}).get("height")
    # Its residual is still shown: measured less listed.
    assert f">{-max(wrong) * 1000:.1f}<" in client.get(f"{client.job}/calibration").text


def test_a_switch_for_no_listed_point_is_a_warning(setout, job):
    make_job(job, toml='[calibration]\noff_in_plan = ["CP9"]')
    assert "CP9" in setout("run", job, "--json").problem("setting_unused")["message"]


def test_sheets_and_layers_are_chosen(serve, job):
    make_job(job, design=None)
    heading = ["Name", "North", "East", "Level"]
    sheets = [Grid([heading, [name, *AXES[name]]], f"Block {name}") for name in ("A1", "B1")]
    (job / "design.xlsx").write_bytes(as_xlsx(*sheets))
    drawing = ezdxf.new(units=6)
    for layer, east in (("PILES", 2000), ("TREES", 2010)):
        drawing.modelspace().add_circle((east, 1000), 0.3, dxfattribs={"layer": layer})
    drawing.saveas(job / "plan.dxf")
    client = serve(job)
    client.press("several_sheets", "Apply", sheet="Block B1")
    assert 'value="TREES"' in client.get(f"{client.job}/file", path="plan.dxf").text
    client.post("file", {"path": "plan.dxf", "layers": ["", "PILES"], "role": "design"})
    assert list(by_name(job / "out/stakeout/site.csv")) == ["B1", "PILES-1"]
    assert "B1 | " in client.get(f"{client.job}/lines", path="design.xlsx", line=2).text


def test_an_edit_made_elsewhere_is_not_overwritten(serve, job):
    make_job(job, toml="# ours\n")
    client = serve(job)
    seen = client.seen()
    (job / "job.toml").write_text("# theirs\n")
    assert "changed elsewhere" in client.post("settings", {"site.name": "Yard"}, seen).text
    assert (job / "job.toml").read_text() == "# theirs\n"
    client.post("settings", {"site.name": "Yard"})
    (job / "job.toml").write_text("# theirs again\n")
    assert "changed elsewhere" in client.undo().text
    assert (job / "job.toml").read_text() == "# theirs again\n"


def test_changes_are_undone_in_turn_even_after_a_restart(serve, job):
    make_job(job)
    typed = "\ufeff# Ділянка\r\n[calibration]\r\nsigma = 0.004 # ours\r\n".encode()
    (job / "job.toml").write_bytes(typed)
    client = serve(job)
    client.post(
        "settings", {"calibration.sigma": "6", "stakeout.tolerance": "", "report.angles": "dms"}
    )
    assert (job / "job.toml").read_bytes() == typed[3:].replace(b"0.004", b"0.006")
    client.post(
        re.search(r"calibration/accept/\d+", client.get(f"{client.job}/calibration").text)[0]
    )
    assert result(job)["calibration"]["accepted"]
    client = serve(job)
    client.undo()
    assert not result(job)["calibration"]["accepted"] and not said(job)
    client.undo()
    assert (job / "job.toml").read_bytes() == typed


def test_only_the_calibration_that_was_seen_is_accepted(serve, job):
    make_job(job)
    client = serve(job)
    accepting = re.search(r"calibration/accept/\d+", client.get(f"{client.job}/calibration").text)
    seen = client.seen()
    make_job(job, seed=2)
    assert "has changed" in client.post(accepting[0], seen=seen).text
    assert not (job / "calibration.toml").exists()


@pytest.mark.parametrize(
    "fields", [{"calibration.sigma": "5 mm"}, {"calibration.sigma": "nan"}, {"site.crs": "x"}]
)
def test_a_value_that_cannot_be_used_is_not_written(serve, job, fields):
    make_job(job)
    assert 'role="alert">' in serve(job).post("settings", fields).text
    assert not (job / "job.toml").exists()


@pytest.mark.parametrize(
    ("decision", "names", "is_replaced"),
    [("replace", 1, True), ("both", 2, False), ("discard", 1, False)],
)
def test_an_upload_replaces_no_file_unasked(serve, job, decision, names, is_replaced):
    make_job(job)
    before = (job / "design.csv").read_bytes()
    newer = before.replace(b"A1,982.000", b"A1,982.400")
    client = serve(job)
    assert "Already in the job" in client.upload({"design.csv": before}).text
    assert "with other contents" in client.upload({"DESIGN.csv": newer}).text
    assert (job / "design.csv").read_bytes() == before
    client.post("files/decide", {"path": "design.csv", "decision": decision})
    assert len(list(job.glob("design*"))) == names
    assert (job / "design.csv").read_bytes() == (newer if is_replaced else before)
    if is_replaced:
        client.undo()
        assert place(job, "A1", "stakeout/site.csv") == AXES["A1"]


def test_a_download_is_of_the_folder_as_it_is_now(serve, job):
    make_job(job)
    client = serve(job)
    client.get(f"{client.job}/")
    write_points(job / "design.csv", {"NEW": AXES["A1"]})
    assert "NEW" in client.get(f"{client.job}/out/stakeout/site.csv").text
    (job / "control.csv").write_text("name,north,east\nCP1,x,y\n")
    assert client.get(f"{client.job}/out/stakeout/site.csv").status == 404
    assert client.get(f"{client.job}/site/any_rover.zip").status == 404


def test_new_jobs_and_the_demo_are_listed_with_their_verdicts(serve, tmp_path):
    client = serve(tmp_path)
    client.send("POST", "/new", "name=Mill+Lane")
    client.get(client.send("POST", "/demo").headers["Location"])
    listed = re.findall(r'(?s)/">([^<]*)</a></td>.*?>([\w ,]+)</span>', client.get("/").text)
    assert listed == [("Demo", "Ready, with warnings"), ("Mill Lane", "Not run yet")]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "# only a remark",
        "files.'a.csv'.prefix = 'x'\nexclude = [{name = 'A'}]\n",
        "files = {'a.csv' = {prefix = 'x'}}\n",
        "[files.'a.csv'.columns]\nname = 1 # ours\n[site]\n[[exclude]]\nname = 'A'\n[files.'b']\n",
        "[[exclude]]\nname = 'A'\n# about the site\n[site]\nname = 'Yard'\n[[exclude]]\nname = 'B'",
    ],
)
def test_any_way_of_writing_the_settings_can_be_edited(text):
    expected = tomllib.loads(text)
    expected.setdefault("files", {}).setdefault("a.csv", {})["columns"] = {"height": 'Z "new"'}
    expected.setdefault("exclude", []).append({"name": "Кут", "line": 3})
    edits = [
        SetKey(("files", "a.csv", "columns"), {"height": 'Z "new"'}),
        AddRule("exclude", {"name": "Кут", "line": 3}),
    ]
    assert tomllib.loads(edited(text, edits)) == expected
    rewritten = edited(text, [*edits, RemoveRule("exclude", 0)])
    assert tomllib.loads(rewritten).get("exclude", []) == expected["exclude"][1:]
    assert all(remark in rewritten for remark in re.findall("#.*", text))


def test_every_control_is_for_a_code_that_exists():
    assert set().union(*CONTROLS.values()) <= set(problem_codes())


def test_every_word_is_in_both_languages_with_the_same_blanks():
    for key, (english, ukrainian) in app_words().items():
        assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", ukrainian)), key
    templates = "".join(own.read_text("utf-8") for own in ROOT.glob("pipeline/web/templates/*"))
    used = set(re.findall(r"""\bt\(["'](\w+)["'][,)]""", templates))
    assert len(used) > 100 and used <= app_words().keys() | catalogue("words").keys()
    assert not app_words().keys() & catalogue("words").keys()
