import shutil

import numpy as np
import pytest

from fixtures.simulator.rw5 import Quality, Rw5Log
from fixtures.simulator.site import Site
from tests.support import FIXTURES, MM, make_job, published, rows

EPOCHS, CASE = FIXTURES / "published/rtn-epochs.csv", published("lysko")["rtn_regression"]


def test_the_published_regression(setout):
    found, expected = setout("accuracy", EPOCHS, "--json").json, CASE["expected"]
    fit = found["published_form"]
    assert [term["coefficient"] for term in fit["terms"]] == pytest.approx(
        [expected["hrms_over_satellites"], expected["hdop"]], rel=1e-5
    )
    assert [term["standard_error"] for term in fit["terms"]] == pytest.approx(
        CASE["printed"]["coefficient_standard_errors"], rel=2e-3
    )
    assert (fit["standard_error"], fit["r_squared"]) == pytest.approx(
        (expected["standard_error_m"], expected["r_squared_uncentred"]), rel=1e-5
    )
    (first,) = found["steps"][0]["terms"]
    assert (first["term"], first["coefficient"]) == (
        "hrms/satellites",
        pytest.approx(expected["without_hdop"]),
    )
    assert found["steps"][-1]["standard_error"] <= fit["standard_error"]


def test_the_published_correlations(setout):
    found = {
        row["second"]: row["r"]
        for row in setout("accuracy", EPOCHS, "--campaign", 1, "--json").json["correlations"]
        if row["first"] == "error"
    }
    for name, printed in CASE["printed"]["campaign_1_correlation_with_error"].items():
        assert found[name] == pytest.approx(printed, abs=1e-4)


def test_a_test_from_logs_recovers_its_own_model(setout, tmp_path):
    log, random = Rw5Log(Site(), 1, 0), np.random.default_rng(2)
    for number in range(300):
        quality = Quality(
            round(random.uniform(0.005, 0.04), 3), satellites=int(random.integers(6, 20))
        )
        log.shoot(f"A{number}", (1000, 2000, 250), quality=quality)
        log.shoot(
            f"B{number}",
            (1100 + random.normal(0, 5 * 1.2533 * quality.hrms / quality.satellites), 2000, 250),
            quality=quality,
        )
    log.write(tmp_path / "test.rw5")
    found = setout(
        "accuracy", tmp_path / "test.rw5", "--line", "A*", "B*", "--length", 100, "--json"
    ).json
    assert (found["measurements"], found["steps"][0]["terms"][0]["coefficient"]) == (
        300,
        pytest.approx(5, rel=0.15),
    )
    assert setout("accuracy", tmp_path / "test.rw5", "--length", 100).code == 2


def test_the_f_test_between_averaging_times(setout, tmp_path):
    """F(10, 10) passes 3.717 once in forty, by the tables."""
    lines = [
        f"{size},{0.01 + count / 1000},{epochs}"
        for epochs, size in ((5, 3.717**0.5), (30, 1))
        for count in range(10)
    ]
    (tmp_path / "test.csv").write_text("\n".join(["error (mm),hrms,epochs", *lines, ""]))
    (test,) = setout("accuracy", tmp_path / "test.csv", "--json").json["f_tests"]
    assert (test["f"], test["p"]) == pytest.approx((3.717, 0.05), abs=1e-4)


def test_a_job_predicts_line_errors_and_screens_on_them(setout, tmp_path):
    log = make_job(
        tmp_path, toml='[quality]\nmax_line_error = 0.012\n[measure]\nlines = [["P", "Q"]]'
    )
    for name, hrms in (("P", 0.010), ("Q", 0.012), ("POOR", 0.019)):
        log.shoot(
            name, (1000 + 1000 * hrms, 2000, 250), quality=Quality(hrms, satellites=10, hdop=1.0)
        )
    log.write(tmp_path / "day.rw5")
    setout("run", tmp_path)
    line = rows(tmp_path / "out/baselines.csv")[-1]
    assert (float(line["predicted_error"]), line["extrapolated"]) == (
        pytest.approx(7.5704 * 0.0011 - 0.001156, abs=0.06 * MM),
        "no",
    )
    assert [(row["name"], row["check"]) for row in rows(tmp_path / "out/rejected.csv")] == [
        ("POOR", "max_line_error")
    ]


def test_a_saved_model_of_format_1_serves_a_job(setout, tmp_path):
    make_job(tmp_path / "job", toml='[quality]\nmodel = "../model.toml"')
    model = shutil.copy(FIXTURES / "stored/model-format-1.toml", tmp_path / "model.toml")
    assert setout("run", tmp_path / "job").code == 0
    assert 0 < float(rows(tmp_path / "job/out/baselines.csv")[0]["predicted_error"]) < 0.02
    model.write_text(model.read_text(encoding="utf-8").replace("format = 1", "format = 2"))
    assert setout("run", tmp_path / "job", "--json").codes == ["newer_format"]
