"""Each form of offers.toml is pressed beside its problem, on a simulated job of known truth."""

import math
import re
import tomllib

import ezdxf
import numpy as np
import openpyxl
import pytest
from pytest import approx

from fixtures.simulator import formats, surfaces
from fixtures.simulator.contractor import ContractorSite
from fixtures.simulator.demo import AXES, CONTROL, moved
from fixtures.simulator.rinex import navigation_text
from fixtures.simulator.rw5 import Quality, Rw5Log
from fixtures.simulator.site import Site, write_points
from fixtures.simulator.total_station import Station, rw5_text
from pipeline.report.words import catalogue
from pipeline.web.candidates import Candidates
from pipeline.web.offers import offers
from pipeline.web.remedies import CONTROLS
from pipeline.web.rendering import app_words
from schemas.problem_codes import problem_codes
from tests.calibration import test_contractors_calibration as contractor
from tests.calibration.test_heights_and_grids import (
    MARK,
    PEGS,
    ROAD,
    assert_staked_at,
    geoid_height,
    in_grid,
    levelled,
    sloped,
    write_geoid,
)
from tests.design import landxml_text
from tests.design.test_geometry_beside_the_design import ROAD as OVER_THE_PAD
from tests.erection import test_job_columns as columns
from tests.gnss import test_sessions as static
from tests.gnss.test_bases_and_days import OFF, TOPO, Day
from tests.gnss.test_stop_and_go import HELD, Survey
from tests.parsers import simulated_rtk, test_dc
from tests.parsers import test_gsi as gsi
from tests.setting_out.test_surfaces import pad
from tests.support import MM, ROOT, by_name, make_job, numbers, rows
from tests.web.forms import Form

P = (1020.0, 2030.0, 251.0)
IN_UKRAINIAN = {"Accept-Language": "uk"}
ON_UTM = '[site]\ncrs = "EPSG:32635"\ncoordinates = "grid"\n'


class App:
    """A job, whose job.toml gets a comment on every line before the app is opened on it."""

    def __init__(self, serve, job):
        self.serve, self.job, self.client = serve, job, None
        job.mkdir()

    def write(self, files):
        for name, text in files.items():
            (self.job / name).parent.mkdir(exist_ok=True)
            (self.job / name).write_text(text, encoding="utf-8")

    @property
    def settings(self):
        return (self.job / "job.toml").read_text(encoding="utf-8")

    def beside(self, code):
        if self.client is None:
            lines = self.settings.splitlines() if (self.job / "job.toml").exists() else []
            remarked = [f"{line} # ours {n}.\n" for n, line in enumerate(["", *lines])]
            self.write({"job.toml": "".join(remarked)})
            self.client = self.serve(self.job)
        reply = self.client.get(f"{self.client.job}/")
        assert reply.status == 200
        return "".join(re.findall(rf'(?s)<li data-code="{code}">.*?</li>', reply.text))

    def press(self, code, offer, entries=(), *, stays=False):
        """`offer` is a form's name, or the words on its button."""
        forms = re.findall(r"(?s)<form.*?</form>", self.beside(code))
        marks = (f'data-offer="{offer}"', f">{offer}</button>")
        found = [own for own in forms if any(mark in own for mark in marks)]
        assert found, self.client.get(f"{self.client.job}/").text.partition("<main")[2][:2000]
        form, before = Form(found[0]), self.settings
        fields = form.filled(dict(entries))
        for name, value in re.findall(rf'<button name="(\w+)" value="([^"]*)">{offer}<', found[0]):
            fields[name] = [value]
        page = re.match(r"/job/\w+/([^?]*)", form.action)[1]
        after = self.client.post(page, fields, fields["seen"][0]).text
        assert not re.findall(r'role="alert">.*', after)
        assert tomllib.loads(self.settings) != tomllib.loads(before)
        assert all(remark in self.settings for remark in re.findall("# ours.*", before))
        assert bool(self.beside(code)) == stays, self.beside(code)

    def place(self, name, file="points.csv", keys=()):
        return tuple(numbers(by_name(self.job / "out" / file)[name], *keys))

    def peg(self, name):
        return self.place(name, "stakeout/site.csv")

    def shoot(self, points, site=None, file="day.rw5"):
        log = Rw5Log(site or Site(), 1, 0)
        for name, point in points.items():
            log.shoot(name, point)
        log.write(self.job / file)

    def sight(self, *stations, control=CONTROL):
        write_points(self.job / "control.csv", control)
        self.write({"ts.rw5": rw5_text(*stations)})


@pytest.fixture
def app(serve, tmp_path):
    return App(serve, tmp_path / "job")


def station(name, place, targets, backsight="", zero=77.7):
    setup = Station(name, place, zero=zero, backsight=backsight)
    setup.shoot_both_faces(targets)
    return setup


def control(*names):
    return {name: CONTROL[name] for name in names}


def scaled(points, scale):
    return {name: (north * scale, east * scale, up) for name, (north, east, up) in points.items()}


# Every problem has its control


def names_a_setting(remedy):
    return any(not own.startswith(("--", "setout ", ".")) for own in re.findall("`(.+?)`", remedy))


def test_a_remedy_that_names_a_setting_has_a_control():
    with_form = {
        code for kind, codes in CONTROLS.items() if not kind.startswith("to_") for code in codes
    }
    with_form |= {code for own in offers().values() for code in own.codes.split()}
    with_form |= {code for own in offers().values() for code in own.if_named.split()}
    of_a_job = {code: own for code, own in problem_codes().items() if own.given_by != "other"}
    assert with_form <= of_a_job.keys()
    naming = {code for code, own in of_a_job.items() if names_a_setting(own.remedy)}
    # These name a heading for a column of the file itself.
    assert naming - with_form == {"height_assumed", "bad_sigma"}


def test_every_form_has_its_words_and_its_candidates_and_is_pressed():
    tests = (ROOT / "tests/web/test_offers.py").read_text(encoding="utf-8")
    pressed = set(re.findall(r'press\(\s*(?:"\w+"|code),\s*"(\w+)"', tests))
    assert offers().keys() <= pressed
    for name, offer in offers().items():
        assert bool(offer.if_named) == bool(offer.setting), name
        assert f"offer_{name}" in app_words()
        assert all(hasattr(Candidates, own) for own in offer.found.values()), name
        for ask in offer.asks:
            words = [*ask.labels, *(ask.words + option for option in ask.options)]
            assert set(words) <= app_words().keys() | catalogue("words").keys(), name
            assert all(hasattr(Candidates, own) for own in (ask.among, ask.start) if own), name


# The map grid and its datum


def test_the_zone_that_the_control_lies_in(app):
    zone = "EPSG:32634"
    listed, design = in_grid(CONTROL, zone), in_grid(AXES, zone)
    make_job(app.job, control=listed, truth=CONTROL, design=design, toml=ON_UTM, noise=0)
    app.press("wrong_zone", "map_grid", {"site.coordinates": "grid"})
    assert_staked_at(app.job, AXES)


@pytest.mark.parametrize("coordinates", ["grid", "ground"])
def test_grid_control_keeps_the_grids_lengths_or_true_ones(app, coordinates):
    # On its central meridian, this grid is 400 ppm short.
    grid = f"+proj=tmerc +lon_0={Site().longitude} +k=0.9996 +x_0=500000 +datum=WGS84"
    toml = f'[site]\ncrs = "{grid}"\n[calibration]\nsigma = 0.05'
    listed, design = in_grid(CONTROL, grid), in_grid(AXES, grid)
    make_job(app.job, control=listed, truth=CONTROL, design=design, toml=toml, noise=0)
    if coordinates == "grid":
        app.press("grid_as_ground", "map_grid", {"site.coordinates": "grid"})
        assert_staked_at(app.job, AXES)
    else:
        app.press("grid_as_ground", "true_lengths")
    assert tomllib.loads(app.settings)["site"]["coordinates"] == coordinates


def test_a_system_that_is_no_map_grid_is_replaced(app):
    make_job(app.job, toml='[site]\ncrs = "EPSG:4326"', noise=0)
    app.press("crs", "map_grid", {"site.crs": "EPSG:32635", "site.coordinates": "ground"})
    assert_staked_at(app.job, AXES)


def test_the_grid_that_a_file_names_comes_first(app):
    app.write({"day.rw5": simulated_rtk.rw5_in_feet()})
    app.beside("grid_named")
    page = app.client.get(f"{app.client.job}/grid").text
    first = re.search(r'(?s)type="radio" name="site.crs" value="([^"]*)"(.*?)</label>', page)
    assert "Minnesota South (ftUS)" in first[2] and "day.rw5" in first[2]
    app.press("grid_named", "map_grid", {"site.coordinates": "grid"})
    assert first[1] in app.settings
    truth = simulated_rtk.on_grid(simulated_rtk.MARKS["E"])[:2] * simulated_rtk.US_FOOT
    assert app.place("E", keys=("north", "east")) == approx(truth, abs=2 * MM)


def test_a_stake_out_in_the_foot_of_the_grid(app):
    toml = f'[site]\ncrs = "{simulated_rtk.GRID}"\ncoordinates = "grid"\n[stakeout]\nunit = "ft"'
    app.write({"day.rw5": simulated_rtk.rw5_in_feet(), "job.toml": toml})
    app.press("unit_from_grid", "stakeout_in_us_feet")


def test_the_grid_of_a_list_of_results(app):
    make_job(app.job, noise=0)
    north, east, _ = in_grid({"P": P})["P"]
    heading = "Name,Northing,Easting,Ellipsoid height,Solution,HRMS,VRMS,Satellites,PDOP\n"
    row = f"P,{north:.4f},{east:.4f},{Site().geodetic(P)[2]:.4f},Fixed,0.008,0.012,16,1.4\n"
    app.write({"shots.csv": heading + row})
    app.press("list_unused", "grid_of_list", {"crs": "EPSG:32635"})
    assert app.place("P") == approx(P, abs=MM)


def test_the_receivers_datum_gives_a_file_for_gnss(app):
    national = {name: moved(point, (180_000, 530_000, 0)) for name, point in CONTROL.items()}
    app.sight(station("CP1", CONTROL["CP1"], control("CP6"), "CP6"), control=national)
    write_points(app.job / "design.csv", {"P": moved(P, (180_000, 530_000, 0))})
    app.write({"job.toml": '[site]\ncrs = "EPSG:27700"\ncoordinates = "grid"'})
    app.press("no_gnss_stakeout", "receiver_datum")
    assert "EPSG:4277" in app.settings and (app.job / "out/stakeout/gnss.csv").exists()


def test_the_receivers_datum_needs_no_ballpark(app):
    toml = '[site]\ncrs = "+proj=tmerc +lon_0=27 +x_0=5500000 +ellps=krass"'
    make_job(app.job, control=None, truth=CONTROL, design=None, toml=toml)
    app.press("datum_ballpark", "receiver_datum")
    assert len(rows(app.job / "out/points.csv")) == len(CONTROL)


def test_points_go_with_their_calibration(app):
    toml = '[site]\ncrs = "EPSG:32635"\n[stakeout]\nformats = ["csv", "dc"]\ncoordinates = "grid"'
    make_job(app.job, toml=toml)
    app.press("calibration_for_site", "stakeout_on_site")
    assert app.place("A1", "stakeout/points-csv.csv") == AXES["A1"]


# Heights


def test_a_geoid_gives_heights_to_control_that_has_none(app):
    above_the_sea = {
        name: (*peg[:2], Site().geodetic(peg)[2] - geoid_height(Site().geodetic(peg)[0]))
        for name, peg in PEGS.items()
    }
    make_job(app.job, control=None, truth=ROAD, design=above_the_sea, noise=0)
    listed = "".join(f"{name},{north},{east}\n" for name, (north, east, _) in ROAD.items())
    app.write({"control.csv": "name,north,east\n" + listed})
    assert "Add a geoid grid" in app.beside("no_height_control")
    write_geoid(app.job / "local.gtx")
    app.press("no_height_control", "geoid_grid")
    assert_staked_at(app.job, PEGS)


def test_a_geoid_gives_heights_above_the_sea(app):
    make_job(app.job, control=None, truth=MARK, design=None, toml=ON_UTM, noise=0)
    write_geoid(app.job / "local.gtx")
    app.press("ellipsoidal_only", "geoid_grid")
    rise = Site().geodetic(MARK["M"])[2] - MARK["M"][2]
    assert app.place("M")[2] == approx(levelled(MARK)["M"][2] + rise, abs=MM)


def test_a_geoid_that_is_not_there_is_dropped(app):
    make_job(app.job, toml='[site]\ngeoid = "gone.gtx"', noise=0)
    app.press("geoid", "no_geoid")
    assert_staked_at(app.job, AXES)


def test_a_shift_is_not_extrapolated(app):
    side_road = {f"S{k}": (1000.0, 2000.0 + 100 * k, 250.0) for k in range(10)}
    toml = '[calibration]\nheights = "plane"'
    make_job(app.job, control=ROAD, design=side_road, toml=toml, noise=0)
    app.press("height_extrapolated", "height_shift")
    assert_staked_at(app.job, side_road)


def test_a_sloping_geoid_is_allowed_its_plane(app):
    toml = '[calibration]\nheights = "shift"'
    make_job(app.job, control=ROAD, truth=sloped(ROAD, 60e-6), design=PEGS, noise=0, toml=toml)
    app.press("geoid_slope", "height_plane")
    assert_staked_at(app.job, sloped(PEGS, 60e-6))


def test_every_height_counts_where_there_is_no_benchmark(app):
    make_job(app.job, toml='[calibration]\nheight_control = "benchmarks"', noise=0)
    app.press("too_little_control", "every_height")
    assert_staked_at(app.job, AXES)


# The calibration


def with_contractors(app, files, shots=None, toml=""):
    write_points(app.job / "design.csv", AXES)
    app.shoot(shots or {"P": P}, contractor.SITE)
    app.write(files | {"job.toml": toml})


def test_a_controllers_geoid_is_done_without(app):
    with_contractors(app, {"site.dc": contractor.SITE.dc(geoid="EGM96 (Global)")})
    app.press("calibration_unsupported", "plan_only")
    assert app.place("P", keys=("north", "east")) == approx(P[:2], abs=MM)


def test_a_controllers_pairs_are_fitted_again(app):
    with_contractors(app, {"site.dc": contractor.SITE.dc(projection="9")})
    app.press("calibration_unsupported", "refit")
    assert app.place("P") == approx(P, abs=3 * MM)


def test_a_file_with_no_pairs_keeps_its_parameters(app):
    lines = contractor.SITE.dc().splitlines(keepends=True)
    text = "".join(line for line in lines if line[:2] not in ("66", "69", "94"))
    with_contractors(app, {"site.dc": text}, toml="[calibration]\nrefit = true")
    app.press("too_little_control", "no_refit")
    assert app.place("P") == approx(P, abs=MM)


def test_one_of_two_calibrations_is_chosen(app):
    with_contractors(app, {"a.dc": ContractorSite(rotation=33).dc(), "b.dc": contractor.SITE.dc()})
    app.press("several_calibrations", "calibration_file", {"site.calibration": "b.dc"})
    assert contractor.stakeout_miss(app.job) < 0.3 * MM


def test_another_sites_calibration_gives_way(app):
    make_job(app.job, toml='[site]\ncalibration = "site.dc"', noise=0)
    app.write({"site.dc": ContractorSite(rotation=40).dc()})
    app.press("calibration_drift", "own_calibration")
    assert_staked_at(app.job, AXES)


def test_one_point_is_given_its_rotation(app):
    make_job(app.job, control={"C": Site().centre}, noise=0)
    app.press("too_little_control", "rotation", {"calibration.rotation": "32,5"})
    assert_staked_at(app.job, AXES)


@pytest.mark.parametrize("stated", [0, -32.5])
def test_a_wrong_rotation_is_removed(app, stated):
    make_job(app.job, toml=f"[calibration]\nrotation = {stated}", noise=0)
    app.press("rotation_differs", "no_rotation")
    assert_staked_at(app.job, AXES)


def test_a_scale_is_accepted(app):
    listed, design = scaled(CONTROL, 1.0006), scaled(AXES, 1.0006)
    make_job(app.job, control=listed, truth=CONTROL, design=design, noise=0)
    app.press("scale_mismatch", "helmert")
    assert_staked_at(app.job, AXES)


def test_a_large_scale_is_allowed(app):
    listed, design = scaled(CONTROL, 1.003), scaled(AXES, 1.003)
    toml = '[calibration]\nmethod = "helmert"'
    make_job(app.job, control=listed, truth=CONTROL, design=design, noise=0, toml=toml)
    app.press("scale_mismatch", "most_scale", {"calibration.max_scale_ppm": 4000})
    assert_staked_at(app.job, AXES)


def test_rough_control_is_given_its_error(app):
    listed = control("CP1", "CP2")
    shot = listed | {"CP2": moved(CONTROL["CP2"], (0.06, 0, 0))}
    make_job(app.job, control=listed, truth=shot, toml="[calibration]\nsigma_height = 0.02")
    app.press("inconsistent_control", "control_errors", {"calibration.sigma": 30})
    assert tomllib.loads(app.settings)["calibration"] == {"sigma": 0.03, "sigma_height": 0.02}
    assert app.peg("A1") == AXES["A1"]


def test_a_far_design_needs_more_than_a_word_if_the_fit_is_too_weak(app):
    far = {"F": (1000.0, 5000.0, 250.0)}
    make_job(app.job, design=far, noise=0)
    app.press("design_outside_control", "I have checked: the design really is there", stays=True)
    assert "I have checked" not in app.beside("design_outside_control")
    limit = {"calibration.max_predicted_error": 200}
    app.press("design_outside_control", "most_predicted_error", limit)
    assert app.peg("F") == far["F"]


def test_control_that_failed_screening_is_not_called_unmeasured(app):
    log = make_job(app.job, truth=control("CP1", "CP2", "CP3", "CP4"))
    for _ in range(2):
        log.shoot("CP5", CONTROL["CP5"], quality=Quality(satellites=5))
    log.write(app.job / "day.rw5")
    app.beside("")
    page = app.client.get(f"{app.client.job}/calibration").text
    assert re.findall(r'aria-label="(CP[56]): In plan"[^>]*> ([^<]*)', page) == [
        ("CP5", "shots left out"),
        ("CP6", "not measured"),
    ]
    assert re.search(r"CP5</b> was measured.*\(2 in all\).*satellites.*point\?name=CP5", page)
    assert "not measured" not in app.client.get(f"{app.client.job}/point", name="CP5").text


def test_heights_that_a_failed_fit_never_came_to_are_not_called_unmeasured(app):
    make_job(app.job, control=scaled(CONTROL, 1.0006), truth=CONTROL)
    assert app.beside("scale_mismatch")
    assert "not measured" not in app.client.get(f"{app.client.job}/calibration").text


# Lists and drawings


@pytest.mark.parametrize("role", ["control", "benchmarks", "design"])
def test_one_of_two_lists_is_chosen(app, role):
    make_job(app.job, noise=0)
    right = AXES if role == "design" else CONTROL
    write_points(app.job / f"{role}.txt", right)
    write_points(app.job / f"{role}.csv", {k: moved(p, (0, 0, 1)) for k, p in right.items()})
    code, entries = "several_lists", {f"site.{role}": f"{role}.txt"}
    if role == "control":
        app.press(code, "control_file", entries)
    elif role == "benchmarks":
        app.press(code, "benchmarks_file", entries)
    else:
        app.press(code, "design_file", entries)
    assert_staked_at(app.job, AXES)


def test_a_design_with_north_for_east_is_exchanged(app):
    swapped = {name: (east, north, up) for name, (north, east, up) in AXES.items()}
    make_job(app.job, design=swapped, noise=0)
    app.press("design_outside_control", "Exchange north and east")
    assert_staked_at(app.job, AXES)


def test_a_sheet_is_added_to_the_one_that_is_read(app):
    make_job(app.job, design=None)
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name in ("A1", "B1"):
        sheet = book.create_sheet(f"Block {name}")
        sheet.append(["Name", "North", "East", "Level"])
        sheet.append([name, *AXES[name]])
    sheet.sheet_state = "hidden"
    book.save(app.job / "design.xlsx")
    assert 'value="Block A1" checked' in app.beside("sheet_unused")
    app.press("sheet_unused", "Apply", {"sheet": ["Block A1", "Block B1"]})
    assert (app.peg("A1"), app.peg("B1")) == (AXES["A1"], AXES["B1"])


def test_the_layers_with_names_are_chosen(app):
    make_job(app.job, design=None)
    drawing = ezdxf.new(units=6)
    for layer, east in (("PILES", 2000), ("TREES", 2040)):
        drawing.modelspace().add_circle((east, 1000), 0.3, dxfattribs={"layer": layer})
    label = {"layer": "PILES", "insert": (2000.4, 1000), "height": 0.3}
    drawing.modelspace().add_text("P1", dxfattribs=label)
    drawing.saveas(app.job / "design.dxf")
    app.press("points_unnamed", "layers", {"layers": ["PILES"]})
    assert list(by_name(app.job / "out/stakeout/site.csv")) == ["P1"]


def test_axes_that_a_drawing_lacks_are_described(app):
    make_job(app.job, design=None)
    drawing = ezdxf.new(units=6)
    lines = {"A": (1995, 1000, 2020, 1000), "B": (1995, 1006, 2020, 1006)}
    lines |= {"1": (2000, 995, 2000, 1010), "2": (2012, 995, 2012, 1010)}
    lines |= {"C": (2040, 1030, 2060, 1030)}
    for name, ends in lines.items():
        drawing.modelspace().add_line(ends[:2], ends[2:], dxfattribs={"layer": "AXES"})
        label = {"layer": "AXES", "insert": ends[:2], "height": 0.5}
        drawing.modelspace().add_text(name, dxfattribs=label)
    drawing.saveas(app.job / "design.dxf")
    entries = {"origin": ["1030", "2040,5"], "rotation": 0, "letters": "C D E", "height": 250}
    entries |= {"letter_spacing": "6, 7,5", "numbers": "3, 4", "number_spacing": 12}
    # The drawing's own axis is still unclear.
    app.press("axis_unclear", "axes", entries, stays=True)
    assert app.peg("E/4") == (1043.5, 2052.5, 250)


# Names


def test_a_misnamed_station_is_renamed(app):
    app.sight(station("CP4", CONTROL["CP1"], control("CP2", "CP3", "CP5") | {"P": P}, "CP2"))
    app.press("setup_unplaced", "rename", {"value": "CP1"})
    assert app.place("P") == approx(P, abs=MM)


def test_a_shot_with_its_stations_name_is_renamed(app):
    app.sight(station("CP1", CONTROL["CP1"], control("CP2") | {"CP1": P}, "CP2"))
    app.press("stray_shot", "rename_shot", {"value": "P"})
    assert app.place("P") == approx(P, abs=MM)


def test_a_shot_is_paired_with_its_control_point(app):
    shot = {name.replace("CP3", "1003"): point for name, point in CONTROL.items()}
    make_job(app.job, truth=shot | {"P": P}, noise=0)
    app.press("control_unmeasured", "pair_with_control", {"name": "1003", "value": "CP3"})
    assert app.place("CP3") == approx(CONTROL["CP3"], abs=MM)


def test_two_names_are_exchanged(app):
    listed = control("CP1", "CP2", "CP3", "CP4")
    shot = listed | {"CP1": CONTROL["CP2"], "CP2": CONTROL["CP1"]}
    make_job(app.job, control=listed, truth=shot, noise=0)
    app.press("names_exchanged", "exchange_names")
    assert_staked_at(app.job, AXES)


def test_two_files_that_count_from_one_are_kept_apart(app):
    first = {str(n): moved(P, (n, 0, 0)) for n in range(1, 6)}
    make_job(app.job, truth=CONTROL | first, noise=0)
    log = Rw5Log(Site(), 2, 0)
    log.wait(3600)
    for n in range(1, 6):
        log.shoot(str(n), moved(P, (0, 9 * n, 0)))
    log.write(app.job / "day2.rw5")
    app.press("conflict", "prefix")
    assert app.place("B-2") == approx(moved(P, (0, 18, 0)), abs=MM)


# GNSS


def test_a_bases_recorded_position_is_confirmed(app):
    make_job(app.job)
    Day(1).shoot_all(CONTROL).write(app.job / "day.rw5")
    Day(2, OFF).shoot_all(TOPO).write(app.job / "day2.rw5")
    app.press("base_withheld", "The base’s recorded position is right")
    # Its shots stay where the receiver put them.
    assert math.dist(app.place("T1"), TOPO["T1"]) == approx(math.hypot(*OFF), abs=2 * MM)
    settings = app.client.send("GET", f"{app.client.job}/settings", headers=IN_UKRAINIAN).text
    assert "<b>як записано</b>" in settings


def test_float_solutions_are_accepted(app):
    make_job(app.job)
    log = Rw5Log(Site(), 1, 0)
    for name, point in CONTROL.items():
        log.shoot(name, point, quality=Quality(status="FLOAT"))
    log.write(app.job / "day.rw5")
    app.press("most_shots_rejected", "statuses", {"quality.statuses": ["fixed", "float"]})
    assert_staked_at(app.job, AXES)


def test_a_stream_is_cut_by_windows(app):
    make_job(app.job, noise=0)
    walk = [P] * 5 + [moved(P, (9, 0, 0))] * 5
    epochs = [(second, Site().geodetic(place)) for second, place in enumerate(walk)]
    app.write({"walk.log": formats.STREAMS["positions"](epochs)})
    for name, start, end in (("P", "10:00", "10:00:04"), ("Q", "10:00:05", "10:00:09")):
        window = {"name": name, "start": start, "end": end}
        app.press("stream_occupations", "window", window, stays=True)
    assert [*app.place("P"), *app.place("Q")] == approx([*walk[0], *walk[-1]], abs=MM)
    assert "10:00:05" in app.client.get(f"{app.client.job}/settings").text


def with_sessions(app, toml="", **logs):
    logs["nav"] = navigation_text()
    app.write({f"{name}.rnx": text for name, text in logs.items()} | {"job.toml": toml})


def test_a_static_base_is_given_its_height_its_position_and_its_rovers_name(app):
    height = re.search(f".*{static.HEIGHT}\n", static.log("A"))[0]
    with_sessions(app, a=static.log("A").replace(height, ""), b=static.log("B", "A"))
    app.press("no_antenna_height", "antenna_height", {"antenna_height": height.split()[0]})
    app.press("marker_shared", "marker", {"marker": "B"})
    app.press("static_unanchored", "position", {"path": "a.rnx", "position": static.BASE.tolist()})
    static.assert_placed(app.job, B="B")


def test_static_points_are_tied_to_the_rest(app):
    with_sessions(app, a=static.log("A"), b=static.log("B"))
    app.shoot({"P": P})
    app.press("static_untied", "position", {"path": "a.rnx", "position": static.BASE.tolist()})
    assert by_name(app.job / "out/points.csv").keys() == {"A", "B", "P"}


def test_a_stop_is_given_its_height_and_its_name(app):
    survey = Survey(app.job, None)
    survey.visit_all("A", "B", None)
    survey.visit("ZERO", height=2.0)
    lines = survey.rover.lines
    survey.rover.lines = [
        line.replace("2.0000", "0.0000") if before.startswith("ZERO") else line
        for before, line in zip(["", *lines], lines, strict=False)
    ]
    survey.write()
    app.write({"job.toml": HELD})
    app.beside("odd_antenna_height")
    (before,) = app.place("ZERO", keys=["ellipsoid_height"])
    app.press("odd_antenna_height", "pole_of_stop", {"value": 2})
    assert app.place("ZERO", keys=["ellipsoid_height"]) == approx([before - 2], abs=3 * MM)
    app.press("stop_unnamed", "rename", {"name": "rover-3", "value": "C"})
    assert "C" in by_name(app.job / "out/points.csv")


# The total station


@pytest.mark.parametrize(("unit", "azimuth"), [("dms", 36.5), ("degrees", 36.3)])
def test_an_angle_unit_is_confirmed_or_changed(app, unit, azimuth):
    write_points(app.job / "control.csv", {"S": (1000, 2000, 250), "B": (1100, 2000, 250)})
    book = ["station,target,direction,zenith,slope distance,instrument height,target height"]
    book += ["S,B,0.0000,90.0000,100,1.5,1.5", "S,P,36.3000,90.0000,50,1.5,1.5"]
    book += [f"S,Q{n},{40 + n}.1{n}2{n},89.4{n}3{n},30,1.5,1.5" for n in range(9)]
    app.write({"book.csv": "\n".join([*book, ""])})
    app.press("unit_inferred", "Apply", {"angle_unit": unit})
    turn = math.radians(azimuth)
    truth = 1000 + 50 * math.cos(turn), 2000 + 50 * math.sin(turn), 250
    assert app.place("P") == approx(truth, abs=MM)


def test_a_first_station_is_given(app):
    app.write({"ts.rw5": rw5_text(station("S", CONTROL["CP1"], {"P": P}, zero=0))})
    write_points(app.job / "control.csv", control("CP2", "CP3"))
    app.press("setup_unplaced", "first_station", {"first_station": list(CONTROL["CP1"])})
    assert app.place("P") == approx(P, abs=MM)


def test_a_code_marks_a_station_or_none_does(app):
    lines = [gsi.S1, gsi.shot("S1", "S2"), gsi.block("2", "35"), gsi.shot("S1", "101")]
    app.write({"a.gsi": "\n".join([*lines, ""])})
    app.press("station_code", "no_station_code")
    assert app.place("101") == approx(gsi.PLACES["101"], abs=MM)
    app.client.undo()
    app.press("station_code", "station_code")
    assert "101" not in by_name(app.job / "out/points.csv")


@pytest.mark.parametrize("lacking", ["HI", "HR"])
def test_a_missing_height_is_given(app, lacking):
    setup = station("CP1", CONTROL["CP1"], {"CP2": CONTROL["CP2"], "P": P}, "CP2")
    app.sight(setup, control=control("CP1") | {"CP2": CONTROL["CP2"]})
    app.write({"control.csv": (app.job / "control.csv").read_text().rpartition(",")[0] + ",\n"})
    app.write({"ts.rw5": re.sub(rf",{lacking}[\d.]+", "", rw5_text(setup))})
    if lacking == "HI":
        app.press("no_height", "height_of_setup", {"value": "1.55"})
    else:
        app.press("no_height", "Correct", {"value": "1.3"})
    assert app.place("P") == approx(P, abs=MM)


def test_a_prism_constant_is_not_added_twice(app):
    records = [*test_dc.SETUP, f"77NM{test_dc.fields(1.2, -0.03)}", test_dc.shot(slope=50)]
    app.write({"a.dc": test_dc.dc(*records)})
    app.press("prism_constant_added", "constant_is_in")
    assert app.place("P")[1] == approx(2050, abs=0.2 * MM)


def test_a_base_line_is_given_its_structure(app):
    make_job(app.job, toml='[[base_line]]\nstart = "A1"\nend = "A6"\n')
    with (app.job / "job.toml").open("a") as settings:
        settings.write('[[base_line]]\nstart = "D1"\nend = "D6"\n')
    ends = [{f"{row}{n}": AXES[f"{row}{n}"] for n in (1, 6)} for row in "AD"]
    app.sight(*(station(f"F{n}", (990.0, 1950.0, 249.5), own) for n, own in enumerate(ends)))
    app.press("base_lines_mixed", "base_line", {"start": "D1", "end": "D6", "structure": "Annex"})
    assert len(tomllib.loads(app.settings)["base_line"]) == 2


# Alignments and surfaces


def test_a_profile_is_chosen(app):
    write_points(app.job / "control.csv", CONTROL)
    profiles = [
        landxml_text.profile(f"<PVI>0 {level}</PVI><PVI>300 {level}</PVI>", name)
        for name, level in (("Road", 250), ("Drain", 248))
    ]
    design = landxml_text.landxml(landxml_text.alignment(more="".join(profiles)))
    app.write({"design.xml": design})
    app.press("profile_refused", "profile_name", {"profile_name": "Drain"})
    assert app.peg("A-0+020") == (920, 1950, 248)


def test_an_offset_is_shortened_in_its_own_table(app):
    write_points(app.job / "control.csv", CONTROL)
    table = '[[alignment]]\nname = "{}"\npoints = [[1000, 2000], [1050, 2000, 10], [1050, 2050]]\n'
    app.write({"job.toml": table.format("R") + "offsets = [-3, 12]\n" + table.format("S")})
    app.press("offset_past_centre", "offsets", {"offsets": "-3 3,5"})
    assert [own.get("offsets") for own in tomllib.loads(app.settings)["alignment"]] == [
        [-3, 3.5],
        None,
    ]
    assert app.place("R-0+020R3.5", "stakeout/site.csv", ("north", "east")) == (1020, 2003.5)


def test_offset_pegs_are_given_their_levels(app):
    write_points(app.job / "control.csv", CONTROL)
    app.write({"design/pad.xml": surfaces.landxml(pad()), "job.toml": OVER_THE_PAD})
    app.press("offsets_off_surface", "offset_levels", {"offset_levels": "surface"})
    assert app.peg("R-0+020R5")[2] == approx(250.3)
    app.client.undo()
    app.press("offsets_off_surface", "crossfall", {"crossfall_percent": "−2,5"})
    assert app.peg("R-0+020R5")[2] == approx(250.075)


def test_pegs_are_left_without_levels(app):
    write_points(app.job / "control.csv", CONTROL)
    app.write({"design/pad.xml": surfaces.landxml(pad())})
    app.write({"design/pegs.csv": "name,north,east\nP1,1010,2000\n"})
    app.press("surface_levels", "no_surface_levels")
    assert by_name(app.job / "out/stakeout/site.csv")["P1"]["height"] == ""


# Setting out


def test_a_setup_on_one_control_point_sights_a_peg(app):
    write_points(app.job / "control.csv", control("CP1"))
    write_points(app.job / "design.csv", AXES)
    app.press("no_setup_sheet", "station", {"name": "CP1", "backsight": "D6"})
    assert {row["station"] for row in rows(app.job / "out/sheets/polar.csv")} == {"CP1"}


def test_a_calibration_file_is_done_without(app):
    app.sight(station("CP1", CONTROL["CP1"], control("CP2"), "CP2"))
    write_points(app.job / "design.csv", AXES)
    app.write({"job.toml": '[stakeout]\nformats = ["gsi16", "dc", "loc"]'})
    app.press("calibration_not_written", "drop_format")
    assert tomllib.loads(app.settings)["stakeout"]["formats"] == ["gsi16"]


def test_a_format_that_cannot_hold_the_points_is_done_without(app):
    toml = ON_UTM + '[stakeout]\nformats = ["gsi8", "csv"]'
    make_job(app.job, control=in_grid(CONTROL), truth=CONTROL, design=in_grid(AXES), toml=toml)
    app.press("format_unfit", "drop_format")
    assert tomllib.loads(app.settings)["stakeout"]["formats"] == ["csv"]


def test_the_projects_tolerance_is_given(app):
    make_job(app.job, toml="[stakeout]\ntolerance = 0.002")
    app.press("method_too_coarse", "tolerance", {"stakeout.tolerance": 20})
    assert tomllib.loads(app.settings)["stakeout"]["tolerance"] == 0.02


def test_a_high_shot_is_no_column(app):
    app.sight(columns.setup(columns.FOOT, ("A1", columns.TOP, 0.0)))
    write_points(app.job / "design.csv", AXES)
    app.press("column_assumed", "no_columns")
    assert not (app.job / "out/verticality.csv").exists()


def test_columns_are_named(app):
    app.sight(columns.setup(("501", columns.off(), 1.3), ("502", columns.TOP, 0.0)))
    write_points(app.job / "design.csv", AXES)
    app.write({"job.toml": columns.RADIUS})
    app.press("column_unpaired", "column_names", {"verticality.columns": "A*, B*"})
    lean = float(by_name(app.job / "out/verticality.csv")["A1"]["lean"])
    assert lean == approx(np.hypot(0.030, 0.020), abs=0.5 * MM)
