"""What the RINEX simulator leaves out, added to its text: clocks, the ionosphere, eccentricity."""

import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx

from fixtures.simulator.rinex import navigation_text, observation_text
from pipeline.geodesy.ellipsoid import to_geocentric
from pipeline.gnss.static.signals import frequency
from tests.support import MM

LIGHT = 299_792_458.0
MARK = to_geocentric(0.854, 0.431, 280.0)


@pytest.mark.parametrize(
    ("system", "multiples"),
    [
        ("G", {"1": 154, "2": 120, "5": 115}),
        ("E", {"1": 154, "5": 115, "6": 125, "7": 118, "8": 116.5}),
        ("C", {"1": 154, "2": 152.6, "5": 115, "6": 124, "7": 118}),
    ],
)
def test_carriers_are_multiples_of_the_clock_rate(system, multiples):
    assert {band: frequency(system, band) / 10.23e6 for band in multiples} == approx(
        multiples, rel=1e-12
    )


def test_glonass_channels():
    assert frequency("R", "1", -7) == approx(1598.0625e6, abs=1)
    assert frequency("R", "2", 6) == approx(frequency("R", "1", 6) * 7 / 9, abs=1)


def test_a_single_point_is_free_of_satellite_clocks_and_the_ionosphere(setout, tmp_path):
    def clock(line):
        return 1e-5 * (int(line[1:3]) - 15)

    def with_clock(line):
        return f"{line[:23]}{clock(line):19.12E}{line[42:]}"

    def delayed(line):
        """A fast clock shortens the range. The ionosphere lengthens it, by 1 / frequency²."""
        ionosphere = 5.0 + 4 * (int(line[1:3]) % 7)
        first = float(line[3:17]) - LIGHT * clock(line) + ionosphere
        second = float(line[51:65]) - LIGHT * clock(line) + ionosphere * (154 / 120) ** 2
        return f"{line[:3]}{first:14.3f}{line[17:51]}{second:14.3f}{line[65:]}"

    for name, text, change in (
        ("nav.rnx", navigation_text(), with_clock),
        ("a.rnx", observation_text("A", MARK, height=0), delayed),
    ):
        lines = [
            change(line) if line[0] == "G" and line[1:3].isdigit() else line
            for line in text.splitlines()
        ]
        (tmp_path / name).write_text("\n".join([*lines, ""]))
    found = setout("qc", tmp_path / "a.rnx", "--nav", tmp_path / "nav.rnx", "--json").json
    assert found["position"]["xyz"] == approx(MARK, abs=0.5)


def test_an_antenna_that_stands_beside_its_mark(setout, tmp_path):
    """RINEX gives the antenna's place from the mark as height, east, north."""
    x, y, z = MARK
    to_geocentre = Transformer.from_pipeline(
        f"+inv +proj=topocentric +ellps=WGS84 +X_0={x} +Y_0={y} +Z_0={z}"
    )
    east, north = 0.25, -0.10
    under_antenna = np.array(to_geocentre.transform(30 + east, 40 + north, 0))
    rover = observation_text("B", under_antenna, seed=2).replace(
        f"{1.5:14.4f}{0:14.4f}{0:14.4f}", f"{1.5:14.4f}{east:14.4f}{north:14.4f}"
    )
    base, navigation = observation_text("A", MARK), navigation_text()
    for name, text in (("a.rnx", base), ("b.rnx", rover), ("nav.rnx", navigation)):
        (tmp_path / name).write_text(text)
    found = setout(
        "baseline", tmp_path / "a.rnx", tmp_path / "b.rnx", "--nav", tmp_path / "nav.rnx", "--json"
    ).json
    assert found["vector"] == approx(to_geocentre.transform(30, 40, 0) - MARK, abs=2 * MM)
