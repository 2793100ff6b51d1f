"""Real Trimble calibrations, against their makers' own figures and against EPSG."""

import numpy as np
import pytest
from pyproj import CRS, Transformer
from pytest import approx

import parsers
from pipeline import api
from pipeline.calibration.controller_model import to_site_fit
from pipeline.calibration.from_file import from_file
from schemas.settings import JobSettings
from tests.support import CORPUS, MM, needs_corpus

pytestmark = needs_corpus


def used(name, **calibration):
    found = parsers.read(CORPUS / "calibrations" / name)
    assert [p for p in found.problems if p.severity == "error"] == []
    return from_file(found.calibration, name, JobSettings(calibration=calibration)).calibrated


def on_site(calibrated, latitude, longitude, height):
    return calibrated.frame.to_site(*np.radians([[latitude], [longitude]]), np.array([height]))[0]


@pytest.mark.parametrize(
    ("name", "has_frame", "named"),
    [
        ("BelfastTemp_Road.dc", True, "applied to them once more"),
        ("BootCamp_2012_WithoutVertAdjust.dc", True, "no height adjustment"),
        ("Cape_Town_CarliseStreet.dc", False, "do not increase to the north and east"),
        ("Dimensions_2012.dc", True, ""),
        ("Florida_East_0901_NAD_1983.dc", True, "miss its calibration"),
        ("Haaneskrysset.dc", True, "NN2000"),
        ("JRAC_Bradshaw_Jun07.cal", True, "AUSGEOID98"),
        ("Netherlands_De_Min.dc", True, "De Min"),
        ("Philipsburg_TVN_Z3_Bessel.dc", True, "no height adjustment"),
    ],
)
def test_each_is_used_or_refused_by_name(name, has_frame, named):
    calibrated = used(name)
    said = " ".join(problem.message for problem in calibrated.problems)
    assert (calibrated.frame is not None, named in said, bool(said)) == (
        has_frame,
        True,
        bool(named),
    )


def test_the_point_of_trimbles_own_test():
    place = on_site(used("Dimensions_2012.dc"), 36.2073144965672, -115.024944388223, 550.966789)
    assert place == approx([1204, 2313, 609], abs=0.1 * MM)


@pytest.mark.parametrize(
    ("name", "operation", "grid", "place", "within"),
    [
        ("Netherlands_De_Min.dc", "EPSG:1672", "EPSG:28992", (52.4, 4.9), 0.005),
        ("Haaneskrysset.dc", None, "EPSG:5108", (58.16, 8.1), 0.0001),
        ("JRAC_Bradshaw_Jun07.cal", None, "EPSG:28352", (-15.3, 130.3), 0.001),
    ],
)
def test_map_grids_agree_with_epsg(name, operation, grid, place, within):
    local = place
    if operation:
        local = Transformer.from_pipeline(operation).transform(*place, direction="INVERSE")
    east, north = Transformer.from_crs(CRS(grid).geodetic_crs, grid, always_xy=True).transform(
        *local[::-1]
    )
    assert on_site(used(name), *place, 0.0)[:2] == approx([north, east], abs=within)


def test_refitting_belfast_gives_its_own_parameters():
    name = "BelfastTemp_Road.dc"
    refitted = used(name, refit=True, method="helmert", heights="plane", keep_outliers=True)
    (difference,) = refitted.result.compared
    assert max(difference.horizontal, difference.height) < 0.3 * MM

    own = parsers.read(CORPUS / "calibrations" / name).calibration
    frame = used(name).frame
    ends = np.array([[812_000.0, 392_000.0, 0], [814_000.0, 393_000.0, 0]])
    projected = frame.surface.project(*refitted.frame.to_geodetic(ends)[:2])
    turn = complex(*np.diff(ends[:, :2], axis=0)[0]) / complex(*np.diff(projected, axis=0)[0])
    assert np.degrees(np.angle(turn)) % 360 == approx(own.plan.rotation, abs=0.02 / 3600)
    assert abs(turn) == approx(to_site_fit(own.plan).scale, abs=0.1e-6)


def carried(folder, text, name, **options):
    (folder / "list.csv").write_text(text)
    file = CORPUS / "calibrations" / name
    return api.transform(folder / "list.csv", calibration=file, **options)


def test_transform_carries_the_makers_point_both_ways(tmp_path):
    place = (36.2073144965672, -115.024944388223, 550.966789)
    text = "name,latitude,longitude,height\nA,{},{},{}\n".format(*place)
    (point,) = carried(tmp_path, text, "Dimensions_2012.dc").points
    assert (point.north, point.east, point.height) == approx((1204, 2313, 609), abs=0.1 * MM)
    back = carried(tmp_path, "name,north,east,height\nA,1204,2313,609\n", "Dimensions_2012.dc")
    (point,) = back.points
    assert (point.latitude, point.longitude) == approx(place[:2], abs=9e-10)
    assert (point.ellipsoid_height, back.status) == (approx(place[2], abs=0.1 * MM), "ok")


def test_transform_says_what_may_be_feet_or_another_place(tmp_path):
    feet = carried(tmp_path, "name,north,east\nA,3950.1,7588.6\n", "Dimensions_2012.dc")
    assert (feet.status, feet.problems[0].code) == ("warning", "unit_assumed")
    local = carried(tmp_path, "name,north,east\nA,1000,2000\n", "Philipsburg_TVN_Z3_Bessel.dc")
    assert {p.code for p in local.problems} & {"outside_crs", "other_system"}
