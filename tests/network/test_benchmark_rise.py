"""Simulated levelling from a benchmark at 100 m to one at 102.5 m, in simple sums."""

import pytest
from pytest import approx

from fixtures.simulator import formats
from tests.support import MM

BENCHMARKS = {"LOW": 100.0, "HIGH": 102.5}


@pytest.mark.parametrize("order", [("LOW", "HIGH"), ("HIGH", "LOW")])
@pytest.mark.parametrize("second_line", ["P,HIGH,1.3012,3", "HIGH,P,-1.3012,3"])
def test_the_misclosure_is_the_levelled_rise_less_the_known(setout, tmp_path, order, second_line):
    (tmp_path / "lines.csv").write_text(f"from,to,dh,setups\nLOW,P,1.2000,1\n{second_line}\n")
    fixed = [word for name in order for word in ("--fixed", f"{name}={BENCHMARKS[name]}")]
    ran = setout("level", tmp_path / "lines.csv", *fixed, "--sigma", 0.0005, "--json")

    (loop,) = ran.json["loops"]
    misclosure = {("LOW", "P", "HIGH"): 1.2 * MM, ("HIGH", "P", "LOW"): -1.2 * MM}
    assert loop["misclosure"] == approx(misclosure[tuple(loop["points"])], abs=0.001 * MM)
    assert (ran.code, loop["passed"], loop["limit"]) == (0, True, approx(2 * MM))
    # One set-up of the four takes a quarter of the misclosure.
    heights = {point["name"]: point["height"] for point in ran.json["points"]}
    assert heights["P"] == approx(101.1997, abs=0.001 * MM)


def test_an_intermediate_sight_hangs_from_its_backsight(setout, tmp_path):
    head, back, fore = formats.level_gsi([("LOW", "HIGH", 2.9, 0.4)]).splitlines()
    intermediate = "110002+00000PEG 32...8+02000000 333.08+00215000 "
    (tmp_path / "simulated.gsi").write_text("\n".join([head, back, intermediate, fore, ""]))
    found = setout("read", tmp_path / "simulated.gsi", "--json").json
    assert {row["to"]: row["dh"] for row in found["level_setups"]} == approx(
        {"PEG": 2.9 - 2.15, "HIGH": 2.9 - 0.4}, abs=0.001 * MM
    )
