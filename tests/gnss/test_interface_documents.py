"""Broadcast orbits and clocks, against the systems' own definitions.

The project's RINEX simulator flies circles with perfect clocks, so it leaves most of an ephemeris
at zero. Here every term of a simulated one has a value. The truth shares nothing with the code
under test: it follows the user algorithm of IS-GPS-200, with a root finder and rotation matrices.
"""

import math
from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from pipeline.gnss.orbits.satellites import Orbits
from tests.support import MM, parse

LIGHT = 299_792_458.0
MONDAY = datetime(2025, 5, 12, 8, tzinfo=UTC)
SECOND_OF_WEEK = 86_400 + 8 * 3600
# Each system's gravitational constant, its Earth's rate of turn, and its clock's lag behind GPS.
CONSTANTS = {
    "G": (3.986005e14, 7.2921151467e-5, 0),
    "E": (3.986004418e14, 7.2921151467e-5, 0),
    "C": (3.986004418e14, 7.292115e-5, 14),
}
# Laid out as the lines of a RINEX 3 record.
RECORD = (
    {"af0": 2.5e-4, "af1": -8e-12, "af2": 1e-18},
    {"iode": 1, "crs": -95.0, "delta_n": 4.5e-9, "m0": 1.1},
    {"cuc": -5e-6, "e": 0.018, "cus": 8e-6, "root_a": 5153.7},
    {"toe": SECOND_OF_WEEK, "cic": 2e-7, "omega0": -2.2, "cis": -1.2e-7},
    {"i0": 0.96, "crc": 240.0, "omega": 0.7, "omega_dot": -8e-9},
    {"idot": 3e-10, "codes": 1, "week": 2366, "flag": 0},
    {"accuracy": 2, "health": 0, "tgd": 0, "iodc": 1},
    {"sent": SECOND_OF_WEEK, "fit": 4},
)
TERMS = {key: value for line in RECORD for key, value in line.items()}


def orbits_from(name, moment, lines):
    first, *others = ("".join(f"{value:19.12E}" for value in line) for line in lines)
    text = [
        f"{'     3.04           N                   M':60}RINEX VERSION / TYPE",
        f"{'Simulated':60}COMMENT",
        f"{'':60}END OF HEADER",
        f"{name} {moment:%Y %m %d %H %M %S}{first}",
        *(f"    {line}" for line in others),
        "",
    ]
    return Orbits([parse("\n".join(text)).rinex])


def true_state(name, gps_seconds):
    """Geocentric X, Y, Z in metres and the clock in seconds, so long after 08:00 GPS time."""
    gravity, spin, lag = CONSTANTS[name[0]]
    age, e, a = gps_seconds - lag, TERMS["e"], TERMS["root_a"] ** 2
    mean = TERMS["m0"] + (math.sqrt(gravity / a**3) + TERMS["delta_n"]) * age
    eccentric = brentq(lambda x: x - e * math.sin(x) - mean, mean - 1, mean + 1, xtol=1e-15)
    latitude = 2 * math.atan(math.sqrt((1 + e) / (1 - e)) * math.tan(eccentric / 2))
    latitude += TERMS["omega"]

    def harmonic(of):
        """C?s is the amplitude of the sine, and C?c of the cosine."""
        return TERMS[f"c{of}s"] * math.sin(2 * latitude) + TERMS[f"c{of}c"] * math.cos(2 * latitude)

    radius = a * (1 - e * math.cos(eccentric)) + harmonic("r")
    inclination = TERMS["i0"] + TERMS["idot"] * age + harmonic("i")
    node = TERMS["omega0"] + TERMS["omega_dot"] * age - spin * TERMS["toe"]
    turn = Rotation.from_euler("ZXZ", [node, inclination, latitude + harmonic("u")])
    if name == "C03":
        # BeiDou's geostationary elements refer to a plane 5 degrees off the equator.
        turn = Rotation.from_euler("x", 5, degrees=True) * turn
    place = (Rotation.from_euler("z", -spin * age) * turn).apply([radius, 0, 0])
    relativity = -4.442807633e-10 * e * TERMS["root_a"] * math.sin(eccentric)
    return *place, TERMS["af0"] + TERMS["af1"] * age + TERMS["af2"] * age**2 + relativity


def assert_same_states(found, expected, tolerance):
    """The clock is compared as a range."""
    in_metres = [1, 1, 1, LIGHT]
    assert found * in_metres == approx(np.multiply(expected, in_metres), abs=tolerance)


@pytest.mark.parametrize("name", ["G07", "E11", "C21", "C03"])
def test_every_term_of_a_keplerian_ephemeris(name):
    orbits = orbits_from(name, MONDAY, [line.values() for line in RECORD])
    seconds = np.array([-1200.0, 0.0, 2500.0, 7000.0])
    found = orbits.states([name], int(MONDAY.timestamp()), seconds)[:, 0]
    assert_same_states(found, [true_state(name, second) for second in seconds], MM)


def test_precise_orbits_between_their_epochs():
    """SP3 gives kilometres and microseconds, and leaves the relativistic term to its reader."""
    lines = [
        "#cP2025  5 12  8  0  0.00000000      12 ORBIT IGS14 FIT  SIM",
        "## 2366 115200.00000000   900.00000000 60807 0.3333333333333",
        "+    1   G07" + "  0" * 16,
        "%c G  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "/* Simulated",
    ]
    for second in range(0, 12 * 900, 900):
        clock = TERMS["af0"] + TERMS["af1"] * second + TERMS["af2"] * second**2
        values = [*np.divide(true_state("G07", second)[:3], 1000), clock * 1e6]
        lines += [
            f"*  2025  5 12 {8 + second // 3600:2} {second // 60 % 60:2}  0.00000000",
            "PG07" + "".join(f"{value:14.6f}" for value in values),
        ]
    orbits = Orbits([parse("\n".join([*lines, "EOF", ""])).rinex])
    found = orbits.states(["G07"], int(MONDAY.timestamp()), np.array([4900.0]))[0, 0]
    expected = true_state("G07", 4900.0)
    assert found[:3] == approx(expected[:3], abs=5 * MM)
    # The relativistic term is 12 m here. Its two usual forms differ by the harmonics' share.
    assert found[3] * LIGHT == approx(expected[3] * LIGHT, abs=0.03)


def test_the_worked_example_for_glonass():
    """Appendix J.2 of the GLONASS CDMA interface document, as GNSS libraries' tests quote it.

    Its result leaves out the pull of the Sun and Moon. The clock's terms are simulated.
    """
    moment = datetime(2012, 9, 7, 3, 15, tzinfo=UTC)
    record = [
        (5e-5, 2e-12, 0),
        (7003.008789, 0.7835417, 0, 0),
        (-12206.626953, 2.8042530, 0, 1),
        (21280.765625, 1.3525150, 0, 0),
    ]
    leap_seconds = 16
    found = orbits_from("R01", moment, record).states(
        ["R01"], int(moment.timestamp()) + leap_seconds, np.array([600.0])
    )
    # Steps of 150 s leave 16 mm, in an orbit whose position is broadcast to half a metre.
    expected = 7_523_174.853, -10_506_962.176, 21_999_239.866, 5e-5 + 600 * 2e-12
    assert_same_states(found[0, 0], expected, 20 * MM)
