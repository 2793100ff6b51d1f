"""Satellite positions and clocks from broadcast ephemerides, by each system's interface document.

A row is an ephemeris as RINEX lists it, after its time on the GPS clock.
"""

import math

import numpy as np

from pipeline.gnss.static.signals import LIGHT
from schemas.tables import Flags, Floats, Indices

EARTH_RATE = 7.2921151467e-5
_WEEK = 604_800
# A Sunday midnight, on the clock that counts from 1970.
_WEEK_START = 3 * 86_400
_BEIDOU_LAG, _BEIDOU_RATE, _GEOSTATIONARY_TILT = 14, 7.292115e-5, math.radians(-5)
_GPS_GRAVITY, _GRAVITY = 3.986005e14, 3.986004418e14
_GLONASS_RADIUS, _GLONASS_J2 = 6_378_136.0, 1.0826257e-3


def is_geostationary(name: str) -> bool:
    return name[0] == "C" and not 5 < int(name[1:]) < 59


def is_healthy(name: str, rows: Floats) -> Flags:
    if name[0] == "R":
        return np.asarray(
            (rows[:, 7] == 0) & (np.linalg.norm(rows[:, [4, 8, 12]], axis=1) > 20_000)
        )
    health = np.clip(rows[:, 25], 0, 1e6).astype(int)
    # QZSS's lowest bit is of a signal that is not used here.
    return np.asarray(
        ((health & ~1 if name[0] == "J" else health) == 0)
        & (rows[:, 11] > 4000)
        & (np.abs(rows[:, 9]) < 0.5)
    )


def kepler_states(rows: Floats, since: Floats, letters: np.ndarray, geostationary: Flags) -> Floats:
    """X, Y, Z and the clock, `since` seconds after each row's own time."""
    (
        time,
        bias,
        drift,
        ageing,
        _,
        c_rs,
        delta_n,
        anomaly,
        c_uc,
        eccentricity,
        c_us,
        root_a,
        toe,
        c_ic,
        node,
        c_is,
        inclination,
        c_rc,
        perigee,
        node_rate,
        inclination_rate,
    ) = rows[:, :21].T
    is_beidou = letters == "C"
    gravity, spin = (
        np.where(is_beidou | (letters == "E"), _GRAVITY, _GPS_GRAVITY),
        np.where(is_beidou, _BEIDOU_RATE, EARTH_RATE),
    )
    age = (
        since + (time - _BEIDOU_LAG * is_beidou - _WEEK_START - toe + _WEEK / 2) % _WEEK - _WEEK / 2
    )
    mean = anomaly + (np.sqrt(gravity) / root_a**3 + delta_n) * age
    eccentric = mean + eccentricity * np.sin(mean)
    for _ in range(3):
        eccentric -= (eccentric - eccentricity * np.sin(eccentric) - mean) / (
            1 - eccentricity * np.cos(eccentric)
        )
    sine, cosine = np.sin(eccentric), np.cos(eccentric)
    argument = np.arctan2(np.sqrt(1 - eccentricity**2) * sine, cosine - eccentricity) + perigee
    sin2, cos2 = np.sin(2 * argument), np.cos(2 * argument)
    radius = root_a**2 * (1 - eccentricity * cosine) + c_rs * sin2 + c_rc * cos2
    tilt = inclination + inclination_rate * age + c_is * sin2 + c_ic * cos2
    in_orbit = radius * np.exp(1j * (argument + c_us * sin2 + c_uc * cos2))
    longitude = node + node_rate * age - spin * toe
    equatorial = (in_orbit.real + 1j * in_orbit.imag * np.cos(tilt)) * np.exp(1j * longitude)
    # BeiDou gives its geostationary orbits in a tilted frame.
    tilted = (equatorial.imag + 1j * in_orbit.imag * np.sin(tilt)) * np.exp(
        -1j * _GEOSTATIONARY_TILT * geostationary
    )
    turned = (equatorial.real + 1j * tilted.real) * np.exp(-1j * spin * age)
    relativity = -2 * np.sqrt(gravity) * root_a * eccentricity * sine / LIGHT**2
    return np.column_stack(
        [
            turned.real,
            turned.imag,
            tilted.imag,
            bias + drift * since + ageing * since**2 + relativity,
        ]
    )


def glonass_states(rows: Floats, chosen: Indices, since: Floats) -> Floats:
    """By integration, in two legs so that times hours away share their long first one."""
    hours = np.round(since / 3600)
    legs, leg_of = np.unique(np.column_stack([chosen, hours]), axis=0, return_inverse=True)
    starts = rows[legs[:, 0].astype(int)]
    # The Sun's and Moon's pull is given as a constant, which holds for minutes only.
    pull = 1000 * starts[:, [6, 10, 14]] * (legs[:, 1:] == 0)
    state = _integrate(1000 * starts[:, [4, 8, 12, 5, 9, 13]], pull, 3600 * legs[:, 1], 300)
    state = _integrate(state[leg_of.ravel()], pull[leg_of.ravel()], since - 3600 * hours, 150)
    return np.column_stack([state[:, :3], rows[chosen, 1] + rows[chosen, 2] * since])


def _integrate(state: Floats, pull: Floats, seconds: Floats, longest_step: float) -> Floats:
    def rate(state: Floats) -> Floats:
        x, y, z, vx, vy, vz = state.T
        square = x**2 + y**2 + z**2
        central, bulge = -_GRAVITY / square**1.5, 1.5 * _GLONASS_J2 * _GLONASS_RADIUS**2 / square
        common = central * (1 + bulge * (1 - 5 * z**2 / square))
        ax = (common + EARTH_RATE**2) * x + 2 * EARTH_RATE * vy
        ay = (common + EARTH_RATE**2) * y - 2 * EARTH_RATE * vx
        return np.column_stack(
            [
                vx,
                vy,
                vz,
                ax + pull[:, 0],
                ay + pull[:, 1],
                (common + 2 * central * bulge) * z + pull[:, 2],
            ]
        )

    steps = math.ceil(np.abs(seconds).max() / longest_step)
    step = seconds[:, None] / max(steps, 1)
    for _ in range(steps):
        first = rate(state)
        second = rate(state + first * step / 2)
        third = rate(state + second * step / 2)
        state = state + (first + 2 * second + 2 * third + rate(state + third * step)) * step / 6
    return state
