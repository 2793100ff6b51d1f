"""Each control beside a problem resolves it, through job.toml and nothing else."""

import json
import re
import shutil
import tomllib
import zipfile
from dataclasses import replace
from typing import get_args

import ezdxf
import pytest
from pytest import approx

from fixtures.simulator import road
from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.office_lists import Grid, as_xlsx
from fixtures.simulator.rw5 import Quality, Rw5Log
from fixtures.simulator.site import Site, write_points
from fixtures.simulator.surfaces import landxml
from fixtures.simulator.total_station import Station, rw5_text
from pipeline import run_job
from pipeline.report.words import catalogue
from pipeline.web.pages.settings import CORRECTIONS
from pipeline.web.remedies import CONTROLS
from pipeline.web.rendering import app_words
from pipeline.workbench.settings_text import AddRule, RemoveRule, SetKey, edited
from schemas.problem_codes import problem_codes
from schemas.settings import JobSettings
from tests.calibration.test_heights_and_grids import (
    MARK,
    PEGS,
    ROAD,
    assert_staked_at,
    levelled,
    write_geoid,
)
from tests.gnss.test_bases_and_days import OFF, TOPO, Day
from tests.setting_out.test_surfaces import pad
from tests.support import MM, ROOT, by_name, make_job, numbers, visible_files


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


def resolve(serve, job, code, label, **entries):
    """Presses a control, undoes it, and presses it again. No warning is then left."""
    client = serve(job)
    settings = job / "job.toml"
    before = settings.exists() and settings.read_bytes()
    client.press(code, label, **entries)
    assert f'data-code="{code}"' in client.undo().text
    assert (settings.exists() and settings.read_bytes()) == before
    client.press(code, label, **entries)
    assert not said(job)
    assert_a_copy_gives_the_same(job)
    return client


def assert_a_copy_gives_the_same(job):
    """Run without the app, and with nothing of its state."""
    copy = job.with_name("copy")
    shutil.copytree(job, copy, ignore=shutil.ignore_patterns("out", ".setout"))
    run_job(copy)
    ours, theirs = (
        {name: own for name, own in visible_files(folder / "out").items() if name.endswith(".csv")}
        for folder in (job, copy)
    )
    assert theirs and theirs == {name: ours[name] for name in theirs}


@pytest.mark.parametrize("heading", ["Name,North,East,Level\n", ""])
def test_swapped_control_is_exchanged(serve, job, heading):
    make_job(job, noise=0)
    lines = [f"{name},{east},{north},{level}\n" for name, (north, east, level) in CONTROL.items()]
    (job / "control.csv").write_text(heading + "".join(lines))
    resolve(serve, job, "axes_swapped", "Exchange")
    assert_staked_at(job, AXES)


def test_the_meaning_of_x_is_chosen(serve, job):
    make_job(job, noise=0)
    lines = [f"{name},{east},{north},{level}\n" for name, (north, east, level) in AXES.items()]
    (job / "design.csv").write_text("Name,X,Y,Z\n" + "".join(lines))
    resolve(serve, job, "axis_order", "Apply", axis_order="east-north")
    assert_staked_at(job, AXES)


def test_control_in_feet_is_given_its_unit(serve, job):
    feet = {name: tuple(own / 0.3048 for own in point) for name, point in CONTROL.items()}
    make_job(job, control=feet, truth=CONTROL, noise=0)
    client = serve(job)
    client.press("feet_for_metres", "Apply", distance_unit="ft")
    client.post("file", {"path": "design.csv", "distance_unit": "m"})
    assert not said(job)
    assert_staked_at(job, AXES)


def station_job(job, typed_height="1.5500", too_long=0.0):
    make_job(job)
    stations = [
        Station("CP1", CONTROL["CP1"], backsight="CP2"),
        Station("CP5", CONTROL["CP5"], backsight="CP6"),
    ]
    for station in stations:
        others = {name: point for name, point in CONTROL.items() if name != station.name}
        station.shoot_both_faces(others | {f"{station.name}T": TOPO["T1"]})
        station.shots = [replace(shot, slope=shot.slope + too_long) for shot in station.shots]
    (job / "day.rw5").write_text(rw5_text(*stations).replace("HI1.5500", f"HI{typed_height}", 1))


def test_an_instrument_height_is_corrected(serve, job):
    station_job(job, typed_height="1.2500")
    resolve(serve, job, "instrument_height", "Correct", value="1.55")
    assert place(job, "CP1T") == approx(TOPO["T1"], abs=MM)


def test_a_prism_constant_is_corrected(serve, job):
    station_job(job, too_long=0.030)
    resolve(serve, job, "prism_constant", "Correct", value="−30")
    assert place(job, "CP1T") == approx(TOPO["T1"], abs=MM)


def test_a_missing_pole_is_given(serve, job):
    make_job(job, noise=0)
    log = Rw5Log(Site(), 2, 0)
    del log.lines[-2:]
    log.shoot("T1", TOPO["T1"])
    log.write(job / "day2.rw5")
    resolve(serve, job, "pole_unknown", "Correct", value=f"{log.pole:.4f}")
    assert place(job, "T1") == approx(TOPO["T1"], abs=MM)


def test_a_missing_pole_is_reported_until_every_shot_has_one(setout, job):
    make_job(job, toml='[[pole]]\nname = "T1"\nheight = 2')
    log = Rw5Log(Site(), 2, 0)
    del log.lines[-2:]
    log.shoot("T1", TOPO["T1"])
    log.shoot("T2", TOPO["T2"])
    log.write(job / "day2.rw5")
    assert "pole_unknown" in setout("run", job, "--json").codes


def test_a_pole_that_is_corrected_again_takes_the_last_height(serve, job):
    log = make_job(job, noise=0)
    log.set_pole(2.0, 2.15)
    line = log.shoot("T1", TOPO["T1"])
    log.write(job / "day.rw5")
    (job / "job.toml").write_text('[[pole]]\nname = "T1"\nheight = 1.8\n')
    client = serve(job)
    for height in (2.15, 2.51, 2.15):
        rule = {"kind": "pole", "file": "day.rw5", "name": "T1", "lines": line, "value": height}
        client.post("settings/rule", rule)
        assert place(job, "T1")[2] == approx(TOPO["T1"][2] + 2.15 - height, abs=0.2 * MM)
    assert (job / "job.toml").read_text().count("[[pole]]") == 2


def second_day(job):
    make_job(job, noise=0)
    log = Rw5Log(Site(), 2, 0)
    log.wait(3600)
    log.shoot("T1", TOPO["T1"])
    return log


def test_a_missing_unit_is_given(serve, job):
    text = re.sub("MO,.*\n", "", second_day(job).text())
    (job / "day2.rw5").write_text(text)
    resolve(serve, job, "unit_unknown", "Apply", distance_unit="m")
    assert place(job, "T1") == approx(TOPO["T1"], abs=MM)


@pytest.mark.parametrize(("height_at", "pole"), [("antenna", 0), ("mark", 1)])
def test_heights_of_unknown_software_are_placed(serve, job, height_at, pole):
    log = second_day(job)
    lines = [line for line in log.lines if not re.match("--SurvCE|--GS,|GS,", line)]
    (job / "day2.rw5").write_text("\n".join([*lines, ""]))
    serve(job).press("dialect", "latitude_format", latitude_format="dms")
    resolve(serve, job, "dialect", "height_at", height_at=height_at)
    applied = float(re.search(r"LS,HR([\d.]+)", log.text())[1])
    assert place(job, "T1")[2] == approx(TOPO["T1"][2] + pole * applied, abs=MM)


def test_a_damaged_line_is_excluded(serve, job):
    log = second_day(job)
    log.lines.append("GPS,PNT2,LA4x.1,LN2y.2,EL3.0,--")
    log.write(job / "day2.rw5")
    resolve(serve, job, "bad_record", "Exclude")
    assert place(job, "T1") == approx(TOPO["T1"], abs=MM)


def test_fix_codes_are_given_their_meaning(serve, job):
    make_job(job, noise=0)
    rows = [
        "{},{:.10f},{:.10f},{:.4f},{}\n".format(name, *Site().geodetic(TOPO[name]), code)
        for name, code in (("T1", 4), ("T2", 1))
    ]
    (job / "shots.csv").write_text("name,latitude,longitude,ellipsoid height,fix\n" + "".join(rows))
    serve(job).press("fix_codes_unknown", "Apply", fix_codes="nmea")
    assert "fix_codes_unknown" not in said(job)
    assert by_name(job / "out/points.csv").keys() - CONTROL.keys() == {"T1"}


def test_an_encoding_is_chosen(serve, job):
    make_job(job)
    (job / "design.csv").write_bytes("name,north,east\nŁęk1,1010,2000\n".encode("cp1250"))
    resolve(serve, job, "encoding_inferred", "Apply", encoding="cp1250")
    assert list(by_name(job / "out/stakeout/site.csv")) == ["Łęk1"]


def test_stored_coordinates_are_confirmed(serve, job):
    make_job(job)
    (job / "stored.rw5").write_text(
        "JB,NMSIMULATED\nMO,AD0,UN1,SF1.00000000,EC0,EO0.0,AU0\nSP,PNS1,N 1010,E 2005,EL250,--\n"
    )
    resolve(serve, job, "coordinates_untied", "stored coordinates")
    assert place(job, "S1") == (1010, 2005, 250)


def test_a_misnamed_station_is_not_offered_its_stored_coordinates(serve, job):
    make_job(job)
    station = Station("CP4", CONTROL["CP1"], backsight="CP2")
    station.shoot_both_faces({name: CONTROL[name] for name in ("CP2", "CP3", "CP5")} | TOPO)
    (job / "day.rw5").write_text(rw5_text(station))
    client = serve(job)
    page = client.get(f"{client.job}/").text
    assert 'data-code="setup_unplaced"' in page and 'name="site_coordinates"' not in page


@pytest.mark.parametrize(
    ("label", "staked"), [("Add to the design", {"P1"}), ("Ignore this file", set())]
)
def test_an_unused_list_is_given_a_role(serve, job, label, staked):
    make_job(job)
    write_points(job / "piles [2].csv", {"P1": (1010, 2000, 250)})
    resolve(serve, job, "list_unused", label)
    assert by_name(job / "out/stakeout/site.csv").keys() - AXES.keys() == staked


def test_a_file_that_cannot_be_read_is_ignored(serve, job):
    make_job(job, noise=0)
    (job / "broken.zip").write_bytes(b"PK\x03\x04" + bytes(40))
    resolve(serve, job, "bad_archive", "Ignore")
    assert_staked_at(job, AXES)


def test_the_height_datum_is_chosen(serve, job):
    marks = {"BM1": (1000.0, 1950.0, 249.0), "BM2": (980.0, 2060.0, 251.0)}
    listed = {name: moved(point, (0, 0, 0.25)) for name, point in CONTROL.items()}
    make_job(job, control=listed, truth=CONTROL | marks, noise=0)
    write_points(job / "benchmarks.csv", marks)
    resolve(serve, job, "two_height_datums", "Levels are from the benchmarks")
    assert_staked_at(job, AXES)


def test_levelling_is_given_a_benchmark_and_shown_with_its_point(serve, job):
    job.mkdir()
    (job / "levels.csv").write_text("from,to,dh,setups\nBM,A,0.5,1\nA,B,0.25,1\nB,BM,-0.75,1\n")
    client = resolve(serve, job, "levels_untied", "Apply", name="BM", value="100")
    assert float(by_name(job / "out/points.csv")["B"]["height"]) == approx(100.75, abs=0.1 * MM)
    page = client.get(f"{client.job}/point", name="A").text
    assert "BM,A,0.5,1" in page and "A,B,0.25,1" in page


def test_a_far_design_is_confirmed(serve, job):
    high = {name: moved(point, (0, 0, 900)) for name, point in AXES.items()}
    make_job(job, design=high, noise=0)
    serve(job).press("design_heights", "I have checked")
    assert place(job, "A1", "stakeout/site.csv") == high["A1"]


def test_a_geoid_is_named(serve, job):
    make_job(job, control=levelled(ROAD), truth=ROAD | MARK, design=levelled(PEGS), noise=0)
    write_geoid(job / "local.gtx")
    resolve(serve, job, "geoid_not_named", "Use as the geoid")
    assert_staked_at(job, PEGS)


@pytest.mark.parametrize(("label", "level"), [("Work to B", "251.1000"), ("Use no surface", "")])
def test_a_surface_is_chosen(serve, job, label, level):
    make_job(job, design=None)
    (job / "design").mkdir()
    (job / "design/pegs.csv").write_text("name,north,east\nP1,1010,2000\n")
    (job / "design/pads.xml").write_text(landxml(pad("A"), pad("B", 1)))
    serve(job).press("surface_not_chosen", label)
    assert "surface_not_chosen" not in said(job)
    assert by_name(job / "out/stakeout/site.csv")["P1"]["height"] == level


def test_an_alignment_is_chosen(serve, job):
    shutil.copytree(
        ROOT / "fixtures/road", job, ignore=shutil.ignore_patterns("out", ".*", "*.toml")
    )
    design = (job / "design.xml").read_text()
    own = re.search(r"(?s)<Alignment .*</Alignment>", design)[0]
    (job / "design.xml").write_text(design.replace(own, own + own.replace("Access road", "Old")))
    resolve(serve, job, "alignment_unused", "Set it out", value="Access road")
    pegs = [
        numbers(row, "north", "east") for row in by_name(job / "out/stakeout/site.csv").values()
    ]
    assert min(abs(complex(*peg) - road.place(100)[0]) for peg in pegs) < MM


def test_looser_limits_are_chosen(serve, job):
    make_job(job)
    log = Rw5Log(Site(), 1, 0)
    for name, point in CONTROL.items():
        log.shoot(name, point, quality=Quality(satellites=7))
    log.write(job / "day.rw5")
    resolve(serve, job, "most_shots_rejected", "Apply", **{"quality.profile": "topographic"})
    assert_staked_at(job, AXES)


def test_a_choice_for_one_file_leaves_its_namesake_alone(serve, job):
    make_job(job, noise=0, toml='[files."old/*"]\nignore = true\n')
    for folder, name in ((".", "T1"), ("tuesday", "T2"), ("old", "T3")):
        log = Rw5Log(Site(), 2, 0)
        log.wait(1000 * int(name[1]))
        line = log.shoot(name, TOPO[name])
        log.write(job / folder / "topo.rw5")
    client = serve(job)
    client.post(
        "settings/rule", {"kind": "rename", "file": "topo.rw5", "lines": line, "value": "N"}
    )
    assert place(job, "N") == approx(TOPO["T1"], abs=MM)
    client.post("file", {"path": "topo.rw5", "role": "ignore"})
    client.post("file", {"path": "old/topo.rw5", "role": ""})
    assert by_name(job / "out/points.csv").keys() - CONTROL.keys() == {"T2", "T3"}


def test_a_shot_in_a_zip_is_shown_and_renamed(serve, job):
    log = make_job(job, noise=0)
    line = log.shoot("T1", TOPO["T1"])
    (job / "day.rw5").unlink()
    with zipfile.ZipFile(job / "monday.zip", "w") as archive:
        archive.writestr("day.rw5", log.text())
    client = serve(job)
    assert "GPS,PNT1," in client.get(f"{client.job}/point", name="T1").text
    rule = {"kind": "rename", "file": "monday.zip/day.rw5", "lines": line, "value": "N"}
    client.post("settings/rule", rule)
    assert place(job, "N") == approx(TOPO["T1"], abs=MM)


def test_a_frozen_calibration_is_replaced_or_withdrawn_and_each_is_undone(serve, job):
    make_job(job)
    client = serve(job)
    assert "not-frozen" in client.get(f"{client.job}/site").text
    client.post("calibration/accept/1")
    frozen = [(job / name).read_bytes() for name in ("calibration.toml", "out/stakeout/gnss.csv")]
    change = {"calibration.method": "helmert"}
    assert "not-frozen" not in client.get(f"{client.job}/site").text
    assert "has changed" in client.post("calibration", change | {"accept": 1}).text
    for page, fields in (("calibration", change | {"accept": 2}), ("calibration/withdraw", {})):
        client.post(page, fields)
        fit = result(job)["calibration"]
        assert (fit["method"], bool(fit["accepted"])) == (
            ("helmert", True) if fields else ("rigid", False)
        )
        client.undo()
        assert result(job)["calibration"]["accepted"] and not said(job)
        assert [
            (job / name).read_bytes() for name in ("calibration.toml", "out/stakeout/gnss.csv")
        ] == frozen
        assert not (job / "job.toml").exists()


def test_a_controllers_calibration_is_chosen(serve, setout, job, tmp_path):
    make_job(tmp_path / "first", noise=0, toml='[stakeout]\nformats = ["dc"]')
    setout("run", tmp_path / "first")
    make_job(job, noise=0.003)
    shutil.copy(tmp_path / "first/out/stakeout/calibration.dc", job / "site.dc")
    client = serve(job)
    assert "Use the one in site.dc" in client.get(f"{client.job}/calibration").text
    client.post("settings", {"site.calibration": "site.dc"})
    assert_staked_at(job, AXES)
    assert "own shots" in client.get(f"{client.job}/calibration").text


def test_a_notice_is_shown_on_its_own_job_only(serve, tmp_path):
    client = serve(tmp_path)
    first, second = (
        client.send("POST", "/new", f"name={name}").headers["Location"] for name in "AB"
    )
    client.send("POST", first.replace("files", "undo/7"))
    assert "Nothing was undone" not in client.get(second).text + client.get("/").text
    assert "Nothing was undone" in client.get(first).text


def test_a_form_still_works_when_its_job_is_out_of_memory(serve, job):
    make_job(job)
    client = serve(job)
    seen, address = client.seen(), client.job
    client = serve(job)
    client.job = address
    client.post("file", {"path": "design.csv", "role": "ignore"}, seen)
    assert not (job / "out/stakeout/site.csv").exists()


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
    assert "with other contents" in client.get(f"{client.job}/site").text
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


def test_every_key_of_a_correction_has_its_word():
    for kind in CORRECTIONS:
        rule = get_args(JobSettings.model_fields[kind].annotation)[0]
        assert {f"rule_{kind}", *(f"key_{key}" for key in rule.model_fields)} <= app_words().keys()


def test_every_control_is_for_a_code_that_exists():
    assert set().union(*CONTROLS.values()) <= set(problem_codes())


def test_every_word_is_in_both_languages_with_the_same_blanks():
    for key, (english, ukrainian) in app_words().items():
        assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", ukrainian)), key
    templates = "".join(own.read_text("utf-8") for own in ROOT.glob("pipeline/web/templates/*"))
    used = set(re.findall(r"""\bt\(["'](\w+)["'][,)]""", templates))
    assert len(used) > 100 and used <= app_words().keys() | catalogue("words").keys()
    assert not app_words().keys() & catalogue("words").keys()
