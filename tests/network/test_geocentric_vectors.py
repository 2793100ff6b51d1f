"""Geocentric vectors against PROJ's own coordinates, and a least squares written out in X, Y, Z."""

import numpy as np
import pytest
from pyproj import Transformer
from scipy.linalg import block_diag

from tests.support import FIXTURES, MM, rows

# Simulated: north, east and ellipsoidal height, 170 km from the central meridian and 20 km across.
GRID = {
    "A": (5_420_000.0, 330_000.0, 280.0),
    "B": (5_432_000.0, 338_000.0, 610.0),
    "C": (5_418_000.0, 349_000.0, 150.0),
    "D": (5_425_000.0, 339_500.0, 420.0),
}
LINES = ["AB", "BC", "CA", "AD", "DB", "CD"]
HEADER = "kind,name,from,to,north,east,height,x,y,z,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz"
COVARIANCE = np.array([[25.0, 9.0, 16.0], [9.0, 12.0, -4.0], [16.0, -4.0, 36.0]]) * MM**2


def geocentric(crs="EPSG:32635"):
    to_xyz = Transformer.from_crs(crs, "EPSG:4978", always_xy=True)
    return {name: np.array(to_xyz.transform(e, n, h)) for name, (n, e, h) in GRID.items()}


XYZ = geocentric()


def cells(values):
    return ",".join(repr(float(value)) for value in values)


def write(tmp_path, held, errors=None, covariances=None):
    lines = [HEADER, *held]
    for at, (start, end) in enumerate(LINES):
        vector = XYZ[end] - XYZ[start] + (0 if errors is None else errors[at])
        covariance = COVARIANCE if covariances is None else covariances[at]
        entries = covariance[np.triu_indices(3)]
        lines.append(f"vector,,{start},{end},,,,,,,{cells(vector)},{cells(entries)}")
    (tmp_path / "network.csv").write_text("\n".join(lines))
    return tmp_path / "network.csv"


def on_grid(name, geoid=0.0):
    return f"fixed,{name},,,{cells(np.array(GRID[name]) - [0, 0, geoid])}"


def in_space(name):
    return f"fixed,{name},,,,,,{cells(XYZ[name])}"


def places(ran, keys=("north", "east", "height")):
    assert "points" in ran.json, ran.json["problems"]
    return {point["name"]: [point[key] for key in keys] for point in ran.json["points"]}


@pytest.mark.parametrize(
    ("held", "geoid"),
    [([on_grid("A")], 0), ([on_grid("A", 28), on_grid("C", 28)], 28), ([in_space("B")], 28)],
)
def test_faultless_vectors_give_the_grid_s_coordinates(setout, tmp_path, held, geoid):
    options = "--crs", "EPSG:32635", "--geoid-height", geoid, "--json"
    ran = setout("adjust", write(tmp_path, held), *options)
    for name, place in places(ran).items():
        assert place == pytest.approx(np.array(GRID[name]) - [0, 0, geoid], abs=0.01 * MM)
    assert ran.json["status"] == "ok"
    assert max(loop["misclosure"] for loop in ran.json["closures"]) < 0.001 * MM


def test_a_datum_s_own_scale_and_turn_are_applied(setout, tmp_path):
    """The grid's datum is 20 ppm from WGS 84 in scale, which is 0.4 m across this network."""
    crs = "+proj=utm +zone=35 +ellps=airy +towgs84=0,0,0,0.15,0.25,0.84,-20 +type=crs"
    to_grid = Transformer.from_crs("EPSG:4978", crs, always_xy=True)
    truth = {name: to_grid.transform(*place)[1::-1] for name, place in XYZ.items()}
    held = [f"fixed,A,,,{cells(truth['A'])},280"]
    ran = setout("adjust", write(tmp_path, held), "--crs", crs, "--json")
    for name, place in places(ran, ("north", "east")).items():
        assert place == pytest.approx(truth[name], abs=0.05 * MM)


def test_the_full_covariance_weights_each_vector(setout, tmp_path):
    random = np.random.default_rng(4)
    roots = random.normal(0, 4 * MM, (len(LINES), 3, 3))
    covariances = roots @ roots.mT + MM**2 * np.eye(3)
    errors = np.array([random.multivariate_normal(np.zeros(3), each) for each in covariances])
    incidence = [[(name == end) - (name == start) for name in "BCD"] for start, end in LINES]
    design = np.kron(incidence, np.eye(3))
    weights = np.linalg.inv(block_diag(*covariances))
    cofactors = np.linalg.inv(design.T @ weights @ design)
    shifts = cofactors @ design.T @ weights @ errors.ravel()
    residuals = design @ shifts - errors.ravel()

    network = write(tmp_path, [in_space("A")], errors, covariances)
    ran = setout("adjust", network, "--json", "--out", tmp_path / "points.csv")
    found = places(ran, "xyz")
    for name, shift in zip("BCD", shifts.reshape(3, 3), strict=True):
        assert found[name] == pytest.approx(XYZ[name] + shift, abs=0.01 * MM)
    assert ran.json["sigma0_ratio"] == pytest.approx(
        np.sqrt(residuals @ weights @ residuals / 9), rel=1e-4
    )
    up = XYZ["A"] * [1, 1, 1.00674] / np.linalg.norm(XYZ["A"] * [1, 1, 1.00674])
    expected = np.sqrt(up @ cofactors[:3, :3] @ up) * ran.json["errors_scaled_by"]
    assert places(ran, ["sd_height"])["B"][0] == pytest.approx(expected, rel=0.01)
    assert float(rows(tmp_path / "points.csv")[1]["z"]) == pytest.approx(
        found["B"][2], abs=0.1 * MM
    )


def test_a_wrong_antenna_height_is_rejected_with_its_whole_vector(setout, tmp_path):
    errors = np.zeros((len(LINES), 3))
    errors[3] = 1.5 * XYZ["D"] / np.linalg.norm(XYZ["D"])
    network = write(tmp_path, [on_grid("A")], errors)
    assert setout("adjust", network, "--crs", "EPSG:32635").code == 1
    ran = setout("adjust", network, "--crs", "EPSG:32635", "--reject", "--json")
    assert {(row["from"], row["to"]) for row in ran.json["rejected"]} == {("A", "D")}
    assert ran.code == 0 and places(ran)["D"] == pytest.approx(GRID["D"], abs=0.01 * MM)


def test_vectors_and_a_ground_distance_agree(setout, tmp_path):
    network = write(tmp_path, [on_grid("A")])
    table = network.read_text().replace("kind,", "value,kind,").replace("\n", "\n,")
    chord = np.linalg.norm(XYZ["D"] - XYZ["B"])
    network.write_text(f"{table}\n{chord},slope_distance,,B,D")
    ran = setout("adjust", network, "--crs", "EPSG:32635", "--json")
    assert abs(ran.json["observations"][-1]["residual"]) < 0.5 * MM


@pytest.mark.parametrize(
    ("headings", "values"),
    [
        (
            "Cov XX (mm²),Cov YY (mm²),Cov ZZ (mm²),Cov XY (mm²),Cov XZ (mm²),Cov YZ (mm²)",
            "25,16,36,10,-15,6",
        ),
        ("c11,c22,c33,c12,c13,c23", "25e-6,16e-6,36e-6,10e-6,-15e-6,6e-6"),
        ("XX,YY,ZZ,XY,XZ,YZ", "25e-6,16e-6,36e-6,10e-6,-15e-6,6e-6"),
        ("sx,sy,sz,rho_xy,rho_xz,rho_yz", "0.005,0.004,0.006,0.5,-0.5,0.25"),
        ("sd_x,sd_y,sd_z,rxy,rxz,ryz", "0.005,0.004,0.006,0.5,-0.5,0.25"),
        ("σX (mm),σY (mm),σZ (mm),Corr XY,Corr XZ,Corr YZ", "5,4,6,0.5,-0.5,0.25"),
    ],
)
def test_each_way_to_type_a_covariance(setout, tmp_path, headings, values):
    """On the equator at Greenwich, X is up, Y is east and Z is north."""
    (tmp_path / "v.csv").write_text(
        f"From,To,ΔX,ΔY,ΔZ,{headings}\nA,B,1.0,20.0,30.0,{values}\n", "utf-8"
    )
    options = "--crs", "+proj=tmerc +datum=WGS84", "--fixed", "A=0,0,0", "--json"
    ran = setout("adjust", tmp_path / "v.csv", *options)
    keys = "north", "east", "height", "sd_north", "sd_east", "sd_height", "major"
    # The larger eigenvalue of [[36, 6], [6, 16]] is 26 + sqrt(136).
    expected = [30, 20, 1.0001, 6 * MM, 4 * MM, 5 * MM, (26 + 136**0.5) ** 0.5 * MM]
    assert places(ran, keys)["B"] == pytest.approx(expected, abs=0.01 * MM)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (" (mm2)", "", "millimetres"),
        ("cxy (mm2)", "cxy (cm2)", "positive definite"),
        ("cyz (mm2)", "remark", "together"),
        ("vector,,A,B", "distance,,A,B", "kind vector"),
        ("fixed,A,,,38", "fixed,A,,,3", "not a geocentric place"),
        ("fixed,A", "#fixed,A", "--crs"),
    ],
)
def test_a_slip_in_the_table_is_named(setout, tmp_path, old, new, said):
    text = (FIXTURES / "examples/vectors.csv").read_text(encoding="utf-8")
    (tmp_path / "v.csv").write_text(text.replace(old, new))
    ran = setout("adjust", tmp_path / "v.csv")
    assert ran.code and said in ran.err


def test_z_is_still_a_height_beside_north_and_east(setout, tmp_path):
    (tmp_path / "v.csv").write_text(
        "kind,name,from,to,north,east,z\nfixed,A,,,1,2,3\nvector,,A,B,4,5,6"
    )
    assert places(setout("adjust", tmp_path / "v.csv", "--json"))["B"] == pytest.approx([5, 7, 9])


def one_vector(tmp_path, headings, held, vector="", parts="dx,dy,dz"):
    """`held` and `vector` are their rows' cells under `headings`."""
    lines = [
        f"kind,name,from,to,{parts},{headings}",
        f"fixed,A,,,,,,{held}",
        f"vector,,A,B,10,20,30,{vector}",
    ]
    (tmp_path / "v.csv").write_text("\n".join(lines) + "\n", "utf-8")
    return tmp_path / "v.csv"


@pytest.mark.parametrize(
    ("typed", "degrees"),
    [("48.92,24.7", (48.92, 24.7)), ("33-30-36 S,70°45'W", (-33.51, -70.75))],
)
def test_control_by_latitude_and_longitude(setout, tmp_path, typed, degrees):
    network = one_vector(tmp_path, "Lat,Lon,Ellipsoidal height", f"{typed},280")
    start = np.array(Transformer.from_crs(4979, 4978).transform(*degrees, 280))
    found = places(setout("adjust", network, "--json"), "xyz")
    assert found["B"] == pytest.approx(start + np.array([10, 20, 30]), abs=0.01 * MM)


@pytest.mark.parametrize(
    ("height", "options", "said"),
    [("height", (), "ellipsoid_height"), ("ellipsoid_height", ("--angle-unit", "dms"), "DD.MMSS")],
)
def test_a_doubtful_latitude_or_height_is_refused(setout, tmp_path, height, options, said):
    network = one_vector(tmp_path, f"latitude,longitude,{height}", "48.5512,24.42,280")
    ran = setout("adjust", network, *options)
    assert ran.code == 1 and said in ran.err


def test_latitudes_beside_grid_coordinates_are_only_reported(setout, tmp_path):
    network = one_vector(
        tmp_path, "lat,lon,north,east,ellipsoid_height", "48.9,24.7,5420000,330000,280"
    )
    ran = setout("adjust", network, "--crs", "EPSG:32635", "--json")
    assert places(ran)["A"] == [5_420_000, 330_000, 280] and "column_unused" in ran.codes


@pytest.mark.parametrize("parts", ["dx,dy,dz", "north,east,height"])
def test_errors_along_north_east_and_up(setout, tmp_path, parts):
    (tmp_path / "v.csv").write_text(
        f"kind,from,to,{parts},sd_north,sd_east,sd_height\nvector,A,B,10,20,30,0.003,0.002,0.008"
    )
    options = "--crs", "EPSG:32635", "--fixed", "A=5420000,500000,280", "--json"
    found = places(
        setout("adjust", tmp_path / "v.csv", *options), ("sd_north", "sd_east", "sd_height")
    )
    assert found["B"] == pytest.approx([3 * MM, 2 * MM, 8 * MM], abs=0.01 * MM)


def test_one_sigma_in_millimetres_is_refused(setout, tmp_path):
    ran = setout("adjust", one_vector(tmp_path, "x,y,z,sigma", cells(XYZ["A"]), ",,,5"))
    assert ran.code == 1 and "millimetres" in ran.err


@pytest.mark.parametrize(
    ("place", "code", "said"),
    [
        ("330000,5420000", 1, "exchanged"),
        ("5420000,5330000", 1, "Check --crs"),
        ("1000,2000", 0, "Check --crs"),
        ("5420000,1000000", 0, "Check --crs"),
    ],
)
def test_control_outside_the_grid_s_area(setout, tmp_path, place, code, said):
    """The vectors would be turned for another part of the earth."""
    ran = setout("adjust", write(tmp_path, [f"fixed,A,,,{place},280"]), "--crs", "EPSG:32635")
    assert ran.code == code and said in ran.err


def test_a_number_that_its_row_cannot_use_is_named(setout, tmp_path):
    (tmp_path / "v.csv").write_text(
        "kind,name,from,to,north,east,height,sigma,hi,ht\n"
        "fixed,A,,,1,2,3,0.02\nvector,,A,B,4,5,6,0.01,1.5,0"
    )
    problems = setout("adjust", tmp_path / "v.csv", "--json").json["problems"]
    unused = [one for one in problems if one["code"] == "column_unused"]
    assert [(one["message"].split()[0], one["line"]) for one in unused] == [
        ('"sigma"', 2),
        ('"hi"', 3),
    ]


def test_a_float_vector_is_left_out(setout, tmp_path):
    (tmp_path / "v.csv").write_text(
        "from,to,status,dx,dy,dz\nA,B,fixed,10,20,30\nA,B,Float,10.04,20,30\nA,C,refused,,,\n"
    )
    options = "--crs", "+proj=tmerc +datum=WGS84", "--fixed", "A=0,0,0", "--json"
    ran = setout("adjust", tmp_path / "v.csv", *options)
    assert places(ran)["B"] == pytest.approx([30, 20, 10.0001], abs=0.1 * MM)
    assert "vector_not_fixed" in ran.codes


def test_a_second_control_list_does_not_replace_the_first(setout, tmp_path):
    lists = "--control", FIXTURES / "demo/control.csv", "--control", FIXTURES / "road/control.csv"
    ran = setout("adjust", write(tmp_path, []), *lists)
    assert ran.code == 2 and "--control is given twice" in ran.err


@pytest.mark.parametrize("axis", range(3))
def test_a_blunder_shows_in_every_kind_that_it_is_correlated_with(setout, tmp_path, axis):
    errors = np.zeros((len(LINES), 3))
    errors[3, axis] = 1.0
    ran = setout("adjust", write(tmp_path, [in_space("A")], errors), "--json")
    ratios = [kind["sigma_ratio"] for kind in ran.json["variance_components"]]
    assert len(ratios) == 3 and min(ratios) > 3
