"""Stop-and-go on real phases. No real file here has occupation events, so the tests add them.

The moving rover's track is held against RTKLIB's, which needs `rnx2rtkp`.
"""

import json
import shutil
import subprocess

import numpy as np
import pytest

from parsers.gnss.rinex import read_file
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.orbits.sky import axes_at
from pipeline.gnss.static.baseline import BaselineOptions
from pipeline.gnss.stop_and_go.base_breaks import breaks_of
from pipeline.gnss.stop_and_go.stops import Stop
from pipeline.gnss.stop_and_go.vectors import solve_stops
from tests.support import CORPUS, MM, needs_corpus

pytestmark = needs_corpus
RINEX = CORPUS / "rinex"
# The ionosphere's delay on GPS L2 over that on L1.
DISPERSION = (1575.42 / 1227.6) ** 2


def case_of(name):
    return json.loads((RINEX / "REFERENCE.json").read_text(encoding="utf-8"))["baselines"][name]


def solved(setout, folder, case, stops, *options):
    """Each stop is a first epoch, which names it, and a count."""
    header, *epochs = (RINEX / case["rover"]).read_text(encoding="latin-1").split("\n>")
    records = [f"\n>{epoch}" for epoch in epochs]
    leave = f"\n>{'':30}2  0"
    for first, count in stops:
        records[first] = f"\n>{'':30}3  1\n{first:<60}MARKER NAME{records[first]}"
        records[first + count - 1] += leave
    (folder / "rover.rnx").write_text("".join([header, leave, *records]), encoding="latin-1")
    files = RINEX / case["base"], folder / "rover.rnx", "--nav", RINEX / case["nav"]
    ran = setout("baseline", *files, "--base-xyz", *case["base_ecef_m"], *options, "--json")
    return {int(stop["name"]): stop for stop in ran.json["stops"]}


def rtklib_fixes(case, frequencies):
    """The vector at each second that RTKLIB fixes from that epoch alone, on GPS."""
    options = f"-p 2 -i -m 15 -sys G -e -f {frequencies} -r".split()
    files = [RINEX / case[key] for key in ("rover", "base", "nav")]
    command = ["rnx2rtkp", *options, *map(str, case["base_ecef_m"]), *files]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    table = np.loadtxt(text.splitlines(), comments="%")
    fixed = table[table[:, 5] == 1]
    return {round(row[1] - table[0, 1]): row[2:5] - case["base_ecef_m"] for row in fixed}


@pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="needs RTKLIB")
def test_the_moving_rover_against_rtklib_s_kinematic_fixes(setout, tmp_path):
    """RTKLIB leaves the ionosphere in, which here shortens the 5 km line by some 25 mm.

    Its fixes on L1 carry that error once, and those on both bands (1 + dispersion) / 2 times. So
    the two give the error, and with it taken out they must agree with ours.
    """
    case = case_of("moving_rover_control")
    stops = solved(setout, tmp_path, case, [(at, 1) for at in range(3, 355, 5)], "--systems", "G")
    assert [stop["status"] for stop in stops.values()] == ["fixed"] * 71
    one, both = (rtklib_fixes(case, frequencies) for frequencies in (1, 2))
    axes = axes_at(np.array(case["base_ecef_m"]))
    on_one = np.mean([one[at] - both[at] for at in one.keys() & both.keys()], axis=0)
    ionosphere = on_one * (1 + DISPERSION) / (1 - DISPERSION)
    misses = np.array(
        [axes @ (stops[at]["vector"] - both[at]) for at in stops.keys() & both.keys()]
    )
    freed = misses + axes @ ionosphere
    assert len(misses) >= 40
    assert np.hypot(*misses.T[:2]).max() < 40 * MM and np.abs(misses[:, 2]).max() < 60 * MM
    assert np.hypot(*freed.T[:2]).max() < 20 * MM


def test_a_stop_declared_while_the_rover_drove_gives_no_point(setout, tmp_path):
    stops = [(2, 30), (100, 10), (300, 20), (330, 20)]
    found = solved(setout, tmp_path, case_of("moving_rover_control"), stops, "--systems", "G")
    assert [found[at]["status"] for at in (2, 100, 330)] == ["fixed", "refused", "fixed"]
    if found[300]["status"] == "fixed":
        # It came to rest part of the way through, where it still stands at the next stop.
        assert np.linalg.norm(np.subtract(found[300]["vector"], found[330]["vector"])) < 30 * MM


@pytest.mark.parametrize(("name", "epochs"), [("fujisawa_5km", 60), ("mosaic_1m", 300)])
@pytest.mark.parametrize("systems", ["G", "GECJ"])
def test_single_epochs_of_a_real_static_pair(setout, tmp_path, name, epochs, systems):
    case = case_of(name)
    stops = [(at, 1) for at in range(3, epochs - 3, 7)]
    found = solved(
        setout, tmp_path, case, stops, "--systems", systems, "--rover-height", 0, "--base-height", 0
    )
    axes = axes_at(np.array(case["base_ecef_m"]))
    assert {stop["status"] for stop in found.values()} == {"fixed"}
    for stop in found.values():
        miss = axes @ np.subtract(stop["vector"], case["truth_vector_ecef_m"])
        assert (
            np.hypot(*miss[:2]) < 10 * MM and (np.abs(miss) < 3 * np.array(stop["sd_local"])).all()
        )


def test_gps_and_glonass_between_unlike_receivers_35_km_apart():
    """Both stations stood still, and the phases of each must show it."""
    names = "delf0010.21d.gz", "zegv0010.21d.gz", "CBW100NLD_R_20210010000_01D_MN.rnx.gz"
    base, rover, navigation = (read_file(CORPUS / "long-lines/delft_35km" / n).rinex for n in names)
    orbits = Orbits([navigation])
    firsts = range(3, 120, 10)
    stops = [Stop("", rover.antenna, rover.offset, at, at + 3, "", at, True) for at in firsts]
    found = solve_stops(base, rover, stops, orbits, BaselineOptions(systems="GR"))
    vectors = np.array([each.vector for each in found.stops if each.status == "fixed"])
    misses = (vectors - [-15777.277, 29800.014, 10351.898]) @ axes_at(found.base).T
    assert len(vectors) >= 10 and np.hypot(*misses.T[:2]).max() < 30 * MM
    for station in (base, rover):
        assert not breaks_of([station], orbits, np.array(station.position), station.span[1])


def test_the_moving_rover_from_a_base_thinned_to_thirty_seconds(setout, tmp_path):
    case = case_of("moving_rover_control")
    header, *epochs = (RINEX / case["base"]).read_text(encoding="latin-1").split("\n>")
    (tmp_path / "base.rnx").write_text("\n>".join([header, *epochs[::30]]), encoding="latin-1")
    stops = [(at, 1) for at in range(3, 330, 7)]
    full, thin = (
        solved(setout, tmp_path, case | {"base": base}, stops, "--systems", "G")
        for base in (case["base"], tmp_path / "base.rnx")
    )
    axes = axes_at(np.array(case["base_ecef_m"]))
    fixed = [at for at, stop in thin.items() if stop["status"] == "fixed"]
    misses = np.array([axes @ np.subtract(thin[at]["vector"], full[at]["vector"]) for at in fixed])
    assert 2 * len(fixed) > len(stops)
    assert np.hypot(*misses.T[:2]).max() < 30 * MM and np.abs(misses[:, 2]).max() < 90 * MM
