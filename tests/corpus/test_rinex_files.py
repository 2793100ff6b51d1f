"""Against counts made by another program, georinex, precise orbits, and RTKLIB's vectors."""

import json
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest

from parsers.gnss.rinex import read_file
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from schemas.rinex import SystemRecords
from tests.support import CORPUS, MM, needs_corpus, rows

pytestmark = needs_corpus
RINEX = CORPUS / "rinex"
REFERENCE = (
    json.loads((RINEX / "REFERENCE.json").read_text(encoding="utf-8"))
    if RINEX.is_dir()
    else {"files": {}}
)
SHORT = ("geonet_3km", "fujisawa_5km", "mosaic_1m")
# By rnx2rtkp 2.4.3 with pos1-ionoopt=est-stec. Leaving the ionosphere out shortens it by 9 mm.
GEONET = (2022.7722, -468.6292, 2610.2988)
COUNTED = {
    "obs": ("type", "version", "epochs", "satellites_per_system", "satellite_records"),
    "nav": ("type", "version"),
}


def window(session, first, count):
    systems = {}
    for system, own in session.systems.items():
        kept = (own.epoch >= first) & (own.epoch < first + count)
        values, flags = (
            {code: column[kept] for code, column in part.items()}
            for part in (own.values, own.flags)
        )
        systems[system] = SystemRecords(own.epoch[kept] - first, own.number[kept], values, flags)
    return replace(session, seconds=session.seconds[first : first + count], systems=systems)


def command(case):
    return (
        "baseline",
        RINEX / case["base"],
        RINEX / case["rover"],
        "--nav",
        RINEX / case["nav"],
        "--base-xyz",
        *case["base_ecef_m"],
        "--json",
    )


@pytest.mark.parametrize("name", REFERENCE["files"])
def test_counts(setout, name):
    expected, found = REFERENCE["files"][name], setout("read", RINEX / name, "--json").json
    assert found["problems"] == []
    keys = COUNTED[expected["type"]]
    assert {key: found["rinex"][key] for key in keys} == {key: expected[key] for key in keys}
    if expected["type"] == "nav":
        counts = expected["ephemeris_records"]
        ours = found["rinex"]["ephemeris_records"]
        assert counts == ({"all": sum(ours.values())} if "all" in counts else ours)


@pytest.mark.parametrize(
    "name",
    ["AJAC3550.21O", "KOSG0010.95O", "ab430140.18o.zip", "ACOR00ESP_R_20213550000_01D_30S_MO.rnx"],
)
def test_values_equal_georinexs(name):
    import georinex

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = georinex.load(RINEX / "formats" / name)
    compared = 0
    for system, own in read_file(RINEX / "formats" / name, "CPLSD").rinex.systems.items():
        columns = [list(theirs.sv.values).index(f"{system}{number:02}") for number in own.number]
        for code, values in own.values.items():
            expected = np.nan_to_num(theirs[code].to_numpy()[own.epoch, columns])
            np.testing.assert_array_equal(np.nan_to_num(values), expected)
            compared += np.count_nonzero(expected)
    assert compared > 80


@pytest.mark.parametrize("system", "GRECJ")
def test_broadcast_orbits_are_metres_from_sp3(system):
    broadcast, precise = (
        Orbits([read_file(RINEX / "orbits" / name).rinex])
        for name in ("ESBC00DNK_R_20201770000_01D_MN.rnx.gz", "Sta21114.sp3.gz")
    )
    names = [name for name in precise.names if name[0] == system]
    arguments = names, int(precise.precise[names[0]][0, 0]), np.arange(3700.0, 80_000, 1234)
    gaps = np.linalg.norm(
        (broadcast.states(*arguments) - precise.states(*arguments))[..., :3], axis=2
    )
    assert np.nanmedian(gaps) < 4
    if system == "C":
        geostationary = [index for index, name in enumerate(names) if name <= "C05"]
        assert np.nanmedian(gaps[:, geostationary]) < 30


@pytest.mark.parametrize("name", SHORT)
def test_short_baselines_fix_within_5_mm_of_rtklib(setout, name):
    case = REFERENCE["baselines"][name]
    ran = setout(*command(case))
    assert (ran.code, ran.json["status"]) == (0, "fixed")
    theirs = GEONET if name == "geonet_3km" else list(case["runs"].values())[-1]["vector_ecef_m"]
    assert np.linalg.norm(np.subtract(ran.json["vector"], theirs)) < 5 * MM


def test_the_moving_rover_is_refused(setout):
    moving = setout(*command(REFERENCE["baselines"]["moving_rover_control"]))
    assert (moving.code, moving.json["status"], moving.codes) == (1, "refused", ["not_static"])


def test_22_km_fix_within_30_mm_of_the_published_coordinates(setout):
    case = REFERENCE["baselines"]["pasaia_22km"]
    antex = RINEX / "baselines/pasaia_22km/igs20_pasa_scoa_gps.atx"
    modelled = setout(*command(case), "--antex", antex)
    assert (modelled.code, modelled.json["status"], modelled.codes) == (0, "fixed", [])
    truth = np.array(case["truth_vector_ecef_m"])
    assert np.linalg.norm(modelled.json["vector"] - truth) < 30 * MM

    bare = setout(*command(case))
    assert (bare.json["status"], bare.codes) == ("fixed", ["unlike_antennas"])
    miss = axes_at(np.array(case["base_ecef_m"])) @ (bare.json["vector"] - truth)
    assert np.hypot(*miss[:2]) < 10 * MM
    assert abs(miss[2]) < bare.json["sd_local"][2]


@pytest.mark.parametrize("name", SHORT)
def test_no_window_is_fixed_while_wrong(name):
    case = REFERENCE["baselines"][name]
    base, rover, navigation = (
        read_file(RINEX / case[key]).rinex for key in ("base", "rover", "nav")
    )
    truth, misses = list(case["runs"].values())[-1]["vector_ecef_m"], []
    for options in (BaselineOptions(), BaselineOptions(systems="G", frequencies=1)):
        for count in (6, 48):
            for first in range(0, rover.count - count, (rover.count - count) // 4):
                found = solve_baseline(
                    base, window(rover, first, count), Orbits([navigation]), options
                )
                misses += [np.linalg.norm(found.vector - truth)] if found.status == "fixed" else []
    assert len(misses) > 3
    assert max(misses) < 30 * MM


def test_qc_of_a_reference_station(setout):
    found = setout(
        "qc",
        RINEX / "orbits/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz",
        "--nav",
        RINEX / "orbits/ESBC00DNK_R_20201770000_01D_MN.rnx.gz",
        "--json",
    ).json
    assert (found["passed"], found["gaps"]) == (2880, [])
    assert found["position"]["from_header"] < 3
    signals = [signal for signal in found["signals"] if signal["system"] in "GREC"]
    assert {signal["system"] for signal in signals} == set("GREC")
    assert all(0.05 < signal["multipath"] < 1 for signal in signals)


def test_a_job_of_real_sessions_gives_points(setout, tmp_path):
    job = shutil.copytree(RINEX / "baselines/geonet_3km", tmp_path / "job")
    assert setout("run", job).code == 0
    (vector,) = rows(job / "out/vectors.csv")
    assert (vector["status"], float(vector["slope"])) == (
        "fixed",
        pytest.approx(np.linalg.norm(GEONET), abs=5 * MM),
    )
