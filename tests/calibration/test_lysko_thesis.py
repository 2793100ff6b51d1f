"""The thesis's worked fits and its 1,019 epochs."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fixtures.simulator.site import write_points
from pipeline.geodesy.fits import fit_plane
from pipeline.gnss.rtk.screen import screen
from schemas.quality import QualitySettings
from schemas.tables import GNSS, VECTORS
from tests.support import FIXTURES, MM, published

CASES = published("lysko")


@pytest.fixture
def fit(setout, tmp_path):
    def run(source, target, *options):
        for name, points in (("a.csv", source), ("b.csv", target)):
            write_points(tmp_path / name, {key: (*point, 0) for key, point in points.items()})
        ran = setout("fit", tmp_path / "a.csv", tmp_path / "b.csv", "--json", *options)
        assert ran.code == 0, ran.out
        return ran.json

    return run


def assert_fit(found, expected):
    assert found["origin"] == approx(expected["origin"], abs=0.1 * MM)
    assert math.radians(found["rotation"]) == approx(expected["rotation_rad"], abs=1e-8)
    assert found["scale"] == approx(expected.get("scale", 1), abs=1e-8)
    if "residual_mm" in expected:
        residuals = [residual["horizontal"] / MM for residual in found["residuals"]]
        assert residuals == approx(expected["residual_mm"], abs=0.002)


@pytest.mark.parametrize("method", ["rigid", "helmert"])
def test_polygon(fit, method):
    case = CASES["polygon_fit"]
    found = fit(case["site"], case["rtn_epsg5563"], "--method", method)
    assert_fit(found, case["expected"][method])
    assert found["rejected"] == case["expected"]["rejected_at_sigma_5mm"]
    assert found["weakest"] == case["expected"]["weakest_point"]


def test_nine_points(fit):
    case = CASES["nine_point_fit"]
    lists, expected = (case["site"], case["measured"]), case["expected"]
    assert_fit(fit(*lists, "--keep-outliers"), expected["rigid_all_points"])
    cleaned = fit(*lists, "--sigma", 0.003)
    assert cleaned["rejected"] == expected["rejected_at_sigma_3mm"]
    assert_fit(cleaned, expected["rigid_without_2"])
    minimax = fit(*lists, "--method", "minimax", "--keep-outliers")
    largest = max(residual["horizontal"] for residual in minimax["residuals"])
    assert largest / MM == approx(expected["minimax_largest_residual_mm"], abs=0.002)


@pytest.mark.parametrize("stage", range(4))
def test_distorted_model(stage):
    case = CASES["distorted_model"]
    site = np.array(list(case["site"].values()))
    ideal = complex(*case["truth"]["origin"]) + np.exp(1j * case["truth"]["rotation_rad"]) * (
        site @ [1, 1j]
    )
    ideal = np.column_stack([ideal.real, ideal.imag])
    for method, length_error in (
        ("helmert", case["expected"]["helmert_length_error_5_to_9_mm"][stage]),
        ("rigid", 0),
    ):
        moved = fit_plane(method, site[:4], ideal[:4] + case["errors"][stage]).apply(site)
        rms = np.sqrt(np.mean(np.sum((moved - ideal)[4:] ** 2, axis=1)))
        assert rms / MM == approx(case["expected"][f"{method}_rms_mm"][stage], abs=0.006)
        stretch = math.dist(moved[4], moved[8]) - math.dist(site[4], site[8])
        assert abs(stretch) / MM == approx(length_error, abs=0.006)


@pytest.mark.parametrize(("profile", "index"), [("precise", 0), ("standard", 1)])
def test_profiles_keep_the_published_epochs(profile, index):
    epochs = pd.read_csv(FIXTURES / "published" / "rtn-epochs.csv")
    columns = {key: epochs[key] for key in ("hrms", "hdop", "satellites")}
    screened = screen(
        GNSS.from_columns(len(epochs), **columns), VECTORS.empty(), QualitySettings(profile=profile)
    )
    expected = CASES["rtn_regression"]["expected"]["filters"][index]
    errors = epochs["error"][screened.passed] / MM
    assert len(errors) == expected["kept"]
    assert np.sqrt(np.mean(errors**2)) == approx(expected["rms_mm"], abs=0.006)
    assert errors.abs().max() == approx(expected["max_mm"], abs=0.006)
    assert screened.result.unknown["status"] == expected["kept"]
