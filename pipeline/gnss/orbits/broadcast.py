"""Satellite positions and clocks from broadcast ephemerides, by each system's interface document.

A row is an ephemeris: its time in seconds on the GPS clock, then its fields in RINEX's order and
units. A state is Earth-fixed X, Y and Z in metres, then the satellite's clock error in seconds.
"""

import math

import numpy as np

from pipeline.gnss.static.signals import LIGHT
from schemas.gps_time import SECONDS_PER_WEEK
from schemas.tables import Flags, Floats, Indices
from schemas.units import DAY

# In radians per second.
EARTH_RATE = 7.2921151467e-5
_BEIDOU_EARTH_RATE = 7.292115e-5
# The Earth's GM in m^3/s^2: as GPS and QZSS define it, and as the other systems do.
_GPS_GRAVITY = 3.986005e14
_GRAVITY = 3.986004418e14

_HOUR = 3600
# A Sunday midnight, on the clock that counts from 1970.
_WEEK_START = 3 * DAY
# BeiDou time is this many seconds behind GPS time.
_BEIDOU_LAG = 14
# BeiDou gives its geostationary orbits in a frame that is tilted by this angle about X.
_GEOSTATIONARY_TILT = math.radians(-5)
# The numbers of BeiDou's other satellites.
_BEIDOU_MOVING = range(6, 59)

# Columns of a Keplerian row.
_ECCENTRICITY = 9
_ROOT_AXIS = 11
_HEALTH = 25
# No navigation satellite has an orbit beyond these, so such a record is damaged: the root of the
# semi-major axis in metres, the eccentricity, and a GLONASS satellite's radius in kilometres.
_LEAST_ROOT_AXIS = 4000
_MOST_ECCENTRICITY = 0.5
_LEAST_GLONASS_RADIUS = 20_000
# Far above any health word. It keeps a damaged one within the range of an integer.
_MOST_HEALTH = 1e6
# QZSS's lowest health bit is of a signal that is not used here.
_QZSS_UNUSED_BIT = 1
# Newton's method reaches full precision in this many steps at these small eccentricities.
_KEPLER_STEPS = 3

# Columns of a GLONASS row. Its vectors are in kilometres and seconds.
_GLONASS_CLOCK = 1
_GLONASS_CLOCK_RATE = 2
_GLONASS_POSITION = [4, 8, 12]
_GLONASS_VELOCITY = [5, 9, 13]
_GLONASS_ACCELERATION = [6, 10, 14]
_GLONASS_HEALTH = 7
GLONASS_CHANNEL = 11
# The equatorial radius in metres, and the second zonal harmonic, of PZ-90.
_GLONASS_RADIUS = 6_378_136.0
_GLONASS_J2 = 1.0826257e-3
# The longest integration steps in seconds: over whole hours, which only forecasts need, and
# within the last half hour.
_COARSE_STEP = 300
_FINE_STEP = 150


def is_geostationary(name: str) -> bool:
    """Whether a satellite, such as "C03", is one of BeiDou's geostationary ones."""
    return name[0] == "C" and int(name[1:]) not in _BEIDOU_MOVING


def is_healthy(name: str, rows: Floats) -> Flags:
    """The rows that declare the satellite healthy and hold a plausible orbit."""
    if name[0] == "R":
        radius = np.linalg.norm(rows[:, _GLONASS_POSITION], axis=1)
        return np.asarray((rows[:, _GLONASS_HEALTH] == 0) & (radius > _LEAST_GLONASS_RADIUS))
    health = np.clip(rows[:, _HEALTH], 0, _MOST_HEALTH).astype(int)
    if name[0] == "J":
        health &= ~_QZSS_UNUSED_BIT
    return np.asarray(
        (health == 0)
        & (rows[:, _ROOT_AXIS] > _LEAST_ROOT_AXIS)
        & (np.abs(rows[:, _ECCENTRICITY]) < _MOST_ECCENTRICITY)
    )


def kepler_states(rows: Floats, since: Floats, letters: np.ndarray, geostationary: Flags) -> Floats:
    """The state `since` seconds after each row's own time, for every system but GLONASS.

    `letters` has each row's system. The orbit is the user algorithm of IS-GPS-200, table 20-IV,
    whose symbols the harmonic corrections keep. The clock is its section 20.3.3.3.3.1, with the
    relativistic term and without the group delay. Galileo, BeiDou and QZSS use the same algorithm.
    """
    # One line for each line of the RINEX record. `toe` is in seconds of the system's week.
    time, clock_bias, clock_drift, clock_drift_rate = rows[:, 0:4].T
    _, c_rs, delta_n, mean_anomaly_at_toe = rows[:, 4:8].T
    c_uc, eccentricity, c_us, root_a = rows[:, 8:12].T
    toe, c_ic, node_at_week_start, c_is = rows[:, 12:16].T
    inclination_at_toe, c_rc, perigee, node_rate = rows[:, 16:20].T
    inclination_rate = rows[:, 20]

    is_beidou = letters == "C"
    gravity = np.where(is_beidou | (letters == "E"), _GRAVITY, _GPS_GRAVITY)
    earth_rate = np.where(is_beidou, _BEIDOU_EARTH_RATE, EARTH_RATE)
    # The seconds from toe. The row's time is within half a week of it, perhaps in another week.
    past_toe = time - _BEIDOU_LAG * is_beidou - _WEEK_START - toe
    age = since + (past_toe + SECONDS_PER_WEEK / 2) % SECONDS_PER_WEEK - SECONDS_PER_WEEK / 2

    mean_motion = np.sqrt(gravity) / root_a**3 + delta_n
    eccentric_anomaly = _solve_kepler(mean_anomaly_at_toe + mean_motion * age, eccentricity)
    sine, cosine = np.sin(eccentric_anomaly), np.cos(eccentric_anomaly)
    true_anomaly = np.arctan2(np.sqrt(1 - eccentricity**2) * sine, cosine - eccentricity)
    latitude_argument = true_anomaly + perigee

    sin2, cos2 = np.sin(2 * latitude_argument), np.cos(2 * latitude_argument)
    radius = root_a**2 * (1 - eccentricity * cosine) + c_rs * sin2 + c_rc * cos2
    inclination = inclination_at_toe + inclination_rate * age + c_is * sin2 + c_ic * cos2
    in_orbit = radius * np.exp(1j * (latitude_argument + c_us * sin2 + c_uc * cos2))
    node = node_at_week_start + node_rate * age - earth_rate * toe
    position = _earth_fixed(in_orbit, inclination, node, earth_rate * age, geostationary)

    relativity = -2 * np.sqrt(gravity) * root_a * eccentricity * sine / LIGHT**2
    clock = clock_bias + clock_drift * since + clock_drift_rate * since**2 + relativity
    return np.column_stack([*position, clock])


def _solve_kepler(mean_anomaly: Floats, eccentricity: Floats) -> Floats:
    """The eccentric anomaly E in M = E - e sin E, in radians, by Newton's method."""
    anomaly = mean_anomaly + eccentricity * np.sin(mean_anomaly)
    for _ in range(_KEPLER_STEPS):
        miss = anomaly - eccentricity * np.sin(anomaly) - mean_anomaly
        anomaly -= miss / (1 - eccentricity * np.cos(anomaly))
    return anomaly


def _earth_fixed(
    in_orbit: np.ndarray,
    inclination: Floats,
    node: Floats,
    earth_turn: Floats,
    geostationary: Flags,
) -> tuple[Floats, Floats, Floats]:
    """X, Y and Z from x + i y in the orbit's plane, where x points to the ascending node.

    `node` is that node's longitude in the Earth's frame at toe, and `earth_turn` is how far the
    Earth has turned since. Each rotation is a product with exp(i angle) in the plane that it turns.
    """
    xy = (in_orbit.real + 1j * in_orbit.imag * np.cos(inclination)) * np.exp(1j * node)
    yz = xy.imag + 1j * in_orbit.imag * np.sin(inclination)
    yz = yz * np.exp(-1j * np.where(geostationary, _GEOSTATIONARY_TILT, 0.0))
    xy = (xy.real + 1j * yz.real) * np.exp(-1j * earth_turn)
    return xy.real, xy.imag, yz.imag


def glonass_states(rows: Floats, chosen: Indices, since: Floats) -> Floats:
    """The state `since` seconds after the time of each `chosen` row.

    The broadcast position and velocity are integrated first to the nearest whole hour, then to the
    time wanted. Many times can then share the long first leg.
    """
    hours = np.round(since / _HOUR)
    legs, leg_of = np.unique(np.column_stack([chosen, hours]), axis=0, return_inverse=True)
    leg_of = leg_of.ravel()
    starts = rows[legs[:, 0].astype(int)]
    leg_hours = legs[:, 1]
    motion = 1000 * starts[:, _GLONASS_POSITION + _GLONASS_VELOCITY]
    # The Sun's and Moon's pull is given as a constant, which holds for minutes only.
    lunisolar = np.where(leg_hours[:, None] == 0, 1000 * starts[:, _GLONASS_ACCELERATION], 0.0)
    motion = _integrate(motion, lunisolar, _HOUR * leg_hours, _COARSE_STEP)
    motion = _integrate(motion[leg_of], lunisolar[leg_of], since - _HOUR * hours, _FINE_STEP)
    clock = rows[chosen, _GLONASS_CLOCK] + rows[chosen, _GLONASS_CLOCK_RATE] * since
    return np.column_stack([motion[:, :3], clock])


def _rates(motion: Floats, lunisolar: Floats) -> Floats:
    """Velocity and acceleration from position and velocity, in metres and seconds.

    These are the equations of motion of the GLONASS interface control document (edition 5.1, 2008):
    central gravity, the J2 term, and the centrifugal and Coriolis terms of the turning frame.
    """
    x, y, z, vx, vy, vz = motion.T
    radius_squared = x**2 + y**2 + z**2
    central = -_GRAVITY / radius_squared**1.5
    oblateness = 1.5 * _GLONASS_J2 * _GLONASS_RADIUS**2 / radius_squared
    gravity = central * (1 + oblateness * (1 - 5 * z**2 / radius_squared))
    ax = (gravity + EARTH_RATE**2) * x + 2 * EARTH_RATE * vy + lunisolar[:, 0]
    ay = (gravity + EARTH_RATE**2) * y - 2 * EARTH_RATE * vx + lunisolar[:, 1]
    az = (gravity + 2 * central * oblateness) * z + lunisolar[:, 2]
    return np.column_stack([vx, vy, vz, ax, ay, az])


def _integrate(motion: Floats, lunisolar: Floats, seconds: Floats, longest_step: float) -> Floats:
    """Each row's position and velocity `seconds` later, by fourth-order Runge-Kutta."""
    steps = math.ceil(np.abs(seconds).max() / longest_step)
    step = seconds[:, None] / max(steps, 1)
    for _ in range(steps):
        first = _rates(motion, lunisolar)
        second = _rates(motion + first * step / 2, lunisolar)
        third = _rates(motion + second * step / 2, lunisolar)
        fourth = _rates(motion + third * step, lunisolar)
        motion = motion + (first + 2 * second + 2 * third + fourth) * step / 6
    return motion
