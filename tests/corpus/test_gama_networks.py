"""Against GNU Gama 2.33, and against the textbooks where they outrank it."""

import json
import math
import shutil
from xml.etree import ElementTree

import pytest

from tests.support import CORPUS, MM, needs_corpus, rows

pytestmark = needs_corpus
NETWORKS = sorted((CORPUS / "networks").glob("*.gkf"))
RAILWAY = "gama-railway-survey-with-aproximate-xy"
# Their published results keep a misfit of over ten times its stated error.
WITH_GROSS_MISFITS = {
    "gama-mikhail-7.4",
    "gama-mikhail-7.4-cov",
    "gama-zoltan-test_2d_dms",
    "gama-zoltan-test_2d_gon",
    "krumm-BlankenbachWillert3D_Distance_fix",
    "krumm-Ghilani14_5_Distance_fix",
    "krumm-Ghilani21_1_DistanceAngle_fix",
}


def points_of(ran):
    return {point["name"]: point for point in ran.json["points"]}


@pytest.mark.parametrize("path", NETWORKS, ids=lambda path: path.stem)
def test_coordinates_errors_and_freedom(setout, tmp_path, path):
    expected = json.loads(path.with_suffix(".expected.json").read_text(encoding="utf-8"))
    ran = setout("adjust", path, "--json", "--gama", tmp_path / "copy.gkf")
    found, points = ran.json, points_of(ran)
    # Gama's own result for this one moves by 0.7 mm between its versions.
    tolerance = MM if path.stem == "ctu-2019-prager" else 0.1 * MM
    assert (ran.code, found["degrees_of_freedom"], found["defect"]) == (
        1 if path.stem in WITH_GROSS_MISFITS else 0,
        expected["degrees_of_freedom"],
        expected["defect"],
    )
    assert expected["adjusted"] and expected["std"]
    for name, place in (expected.get("published") or expected["adjusted"]).items():
        assert {axis: points[name][axis] for axis in place} == pytest.approx(place, abs=tolerance)
    keys = {
        axis: "sd_north" if letter in "ns" else "sd_east"
        for axis, letter in zip("xy", expected["axes_xy"], strict=True)
    } | {"z": "sd_height"}
    # With no redundancy Gama scales its errors to zero, and setout gives the stated ones.
    for name, errors in (
        (expected.get("published_std") or expected["std"]).items()
        if found["degrees_of_freedom"]
        else ()
    ):
        assert {axis: points[name][keys[axis]] * 1000 for axis in errors} == pytest.approx(
            {a: e * 1000 for a, e in errors.items()}, abs=tolerance * 1000
        )
    # The results list each redundancy number, except for correlated observations and the railway.
    redundancies = sorted(row["redundancy"] for row in found["observations"])
    assert len(redundancies) == expected["equations"]
    assert sum(redundancies) == pytest.approx(expected["degrees_of_freedom"], abs=0.002)
    if path.stem == RAILWAY:
        worst = expected["largest_std_residual"]
        assert [
            row["redundancy"]
            for row in found["observations"]
            if all(row[key] == worst[key] for key in ("kind", "from", "to"))
        ] == pytest.approx([worst["redundancy"]], abs=0.002)
    elif "correlated observations" not in expected["notes"]:
        assert redundancies == pytest.approx(
            sorted(row["redundancy"] for row in expected["observations"]), abs=0.002
        )

    copy = setout("adjust", tmp_path / "copy.gkf", "--json")
    assert (copy.json["sigma0_ratio"] or 0) == pytest.approx(
        found["sigma0_ratio"] or 0, rel=1e-4, abs=1e-4
    )
    assert points_of(copy).keys() == points.keys()
    for name, point in points_of(copy).items():
        keys = ("north", "east", "height")
        assert [point[key] for key in keys] == pytest.approx(
            [points[name][key] for key in keys], abs=0.02 * MM
        )


def test_ghilanis_two_planted_blunders(setout):
    path = CORPUS / "networks/krumm-Ghilani21_1_DistanceAngle_fix.gkf"
    planted = [("distance", None, "3", "4"), ("angle", "102", "103", "1")]
    for flags, key in (((), "flagged"), (("--reject",), "rejected")):
        found = setout("adjust", path, "--json", *flags).json
        assert [(row["kind"], row["back"], row["from"], row["to"]) for row in found[key]] == planted
    assert found["global_test"]["passed"]


def test_a_raw_gsi_file_adjusts_as_a_free_network(setout):
    found = setout("adjust", CORPUS / "field/gsi/gsi16_network.gsi", "--json").json
    assert (found["status"], found["defect"], len(found["points"])) == ("ok", 4, 22)
    assert (
        max(abs(row["residual"]) for row in found["observations"] if row["kind"] == "distance")
        < 3 * MM
    )


@pytest.mark.parametrize(
    ("name", "turning_points"),
    [
        ("level_gsi/dna_gsi8_bffb.gsi", 0),
        ("level_gsi/dna03_gsi16_bffb.gsi", 1),
        ("level_dini/dini_m5_push0809.dat", 75),
    ],
)
def test_level_files_give_their_own_heights(setout, name, turning_points):
    """Those of the first line, less their share of its misclosure."""
    path = CORPUS / "field" / name
    setups = [row for row in setout("read", path, "--json").json["level_setups"] if row["run"] == 0]
    found = setout("level", path, "--json").json
    points = {point["name"]: point["height"] for point in found["points"]}
    along = {row["line"]: row["height"] for row in found["turning_points"]}
    share = (points[setups[-1]["to"]] - setups[-1]["controller_height"]) / len(setups)
    assert len(setups) == turning_points + 1
    assert abs(share) < 0.2 * MM
    for count, row in enumerate(setups[:-1], 1):
        assert along[row["line"]] - count * share == pytest.approx(
            row["controller_height"], abs=0.2 * MM
        )


def test_a_job_of_levelling_alone_needs_a_benchmark(setout, tmp_path):
    shutil.copy(CORPUS / "field/level_dini/dini_m5_push0809.dat", tmp_path)
    assert "levels_untied" in setout("run", tmp_path, "--json").codes
    (tmp_path / "job.toml").write_text("[[benchmark]]\nname = 46\nheight = 100")
    setout("run", tmp_path)
    # The level's own height of its first turning point.
    assert float(rows(tmp_path / "out/level_points.csv")[0]["height"]) == pytest.approx(
        99.8998, abs=0.15 * MM
    )


def test_ghilanis_gnss_network_typed_as_geocentric_vectors(setout, tmp_path):
    path = CORPUS / "networks/krumm-Ghilani_GNSS_Baselines.gkf"
    expected = json.loads(path.with_suffix(".expected.json").read_text(encoding="utf-8"))
    entries = ",".join(f"c{axes} (mm2)" for axes in ("xx", "xy", "xz", "yy", "yz", "zz"))
    lines = [f"kind,name,x,y,z,from,to,dx,dy,dz,{entries}"]
    lines += ["fixed,{},{x},{y},{z}".format(name, **at) for name, at in expected["fixed"].items()]
    for vector, covariance in ElementTree.parse(path).iterfind(".//{*}vectors"):
        cells = [vector.get(key) for key in ("from", "to", "dx", "dy", "dz")]
        lines.append("vector,,,,," + ",".join(cells + covariance.text.split()))
    (tmp_path / "typed.csv").write_text("\n".join(lines))
    ran = setout("adjust", tmp_path / "typed.csv", "--json")
    assert (ran.code, ran.json["degrees_of_freedom"]) == (0, 27)
    assert ran.json["sigma0_ratio"] == pytest.approx(0.707486, abs=1e-5)
    for name, place in expected["published"].items():
        point = points_of(ran)[name]
        assert {axis: point[axis] for axis in place} == pytest.approx(place, abs=0.06 * MM)
        # The sum of the three variances is the same in any axes. The book scales them down.
        error = math.hypot(point["sd_position"], point["sd_height"]) * 0.707486
        published = math.hypot(*expected["published_std"][name].values())
        assert error == pytest.approx(published, abs=0.01 * MM)
