"""Satellites as seen from a place: directions, ranges, delays, and dilution of precision."""

import math
from collections.abc import Sequence

import numpy as np

from pipeline.geodesy.ellipsoid import local_axes, to_geodetic
from pipeline.gnss.orbits.broadcast import EARTH_RATE
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.signals import LIGHT
from schemas.rinex import PhaseCentre
from schemas.tables import Flags, Floats

DOPS = ("gdop", "pdop", "hdop", "vdop", "tdop")
_TRAVEL = 0.075


def axes_at(place: Floats) -> Floats:
    latitude, longitude, _ = to_geodetic(place)
    return local_axes(latitude, longitude)


def sight_lines(satellites: Floats, place: Floats) -> tuple[Floats, Floats]:
    """Ranges, with the Earth's turn during the signal's travel, and geocentric unit vectors."""
    offset = satellites[..., :3] - place
    length = np.sqrt(np.einsum("...i,...i", offset, offset))
    turn = EARTH_RATE / LIGHT * (satellites[..., 0] * place[1] - satellites[..., 1] * place[0])
    return length + turn, offset / length[..., None]


def directions(
    orbits: Orbits,
    names: Sequence[str],
    origin: int,
    seconds: Floats,
    place: Floats,
    oldest: float | None = None,
) -> Floats:
    """Unit vectors north, east and up, by epoch and satellite."""
    return (
        sight_lines(orbits.states(names, origin, seconds, _TRAVEL, oldest), place)[1]
        @ axes_at(place).T
    )


def at_transmission(
    orbits: Orbits,
    names: Sequence[str],
    origin: int,
    seconds: Floats,
    ranges: Floats,
    lag: Floats | float = 0.0,
) -> Floats:
    """The states when each signal left, which its own range dates whatever the receiver's clock."""
    travel = ranges / LIGHT - lag
    ends = [0, len(seconds) - 1]
    clocks = orbits.states(names, origin, seconds[ends], _TRAVEL)[..., 3]
    if np.isnan(clocks[:, np.isfinite(ranges).any(axis=0)]).any() or len(seconds) < 3:
        return orbits.states(
            names,
            origin,
            seconds,
            travel + np.nan_to_num(orbits.states(names, origin, seconds, travel)[..., 3]),
        )
    return orbits.states(names, origin, seconds, travel + clocks.mean(axis=0))


def troposphere(place: Floats, sine_elevation: Floats) -> Floats:
    """Saastamoinen's zenith delay in a standard atmosphere, mapped by Black and Eisner."""
    latitude, _, height = map(float, to_geodetic(place))
    height = min(max(height, -500.0), 9000.0)
    pressure, kelvin = 1013.25 * (1 - 2.2557e-5 * height) ** 5.2568, 288.15 - 0.0065 * height
    vapour = 0.5 * 6.108 * math.exp((17.15 * kelvin - 4684) / (kelvin - 38.45))
    dry = 0.0022768 * pressure / (1 - 0.00266 * math.cos(2 * latitude) - 2.8e-7 * height)
    return np.asarray(
        (dry + 0.002277 * (1255 / kelvin + 0.05) * vapour)
        * 1.001
        / np.sqrt(0.002001 + sine_elevation**2)
    )


def antenna_delay(centre: PhaseCentre, local: Floats) -> Floats:
    """What an antenna adds to the range from its reference point, along local unit vectors."""
    known = np.nan_to_num(local)
    column = np.interp(
        np.arccos(np.clip(known[..., 2], -1, 1)), centre.zeniths, np.arange(len(centre.zeniths))
    )
    row = (
        np.arctan2(known[..., 1], known[..., 0])
        % math.tau
        / math.tau
        * (len(centre.variations) - 1)
    )
    grid = np.pad(centre.variations, ((0, 1), (0, 1)), mode="edge")
    (down, top), (across, left) = (
        (part, whole.astype(int)) for part, whole in map(np.modf, (row, column))
    )
    upper, lower = (
        (1 - across) * grid[at, left] + across * grid[at, left + 1] for at in (top, top + 1)
    )
    return np.asarray((1 - down) * upper + down * lower - local @ centre.offset)


def dilutions(local: Floats, used: Flags) -> dict[str, Floats]:
    """With one receiver clock for all systems; NaN with under four satellites."""
    design = np.where(
        used[..., None], np.concatenate([local, np.ones((*used.shape, 1))], axis=2), 0.0
    )
    normal = design.mT @ design
    is_solvable = (used.sum(axis=1) >= 4) & (np.linalg.det(normal) > 1e-9)
    variances = np.full((len(used), 4), np.nan)
    variances[is_solvable] = np.einsum("eii->ei", np.linalg.inv(normal[is_solvable]))
    parts = (variances, variances[:, :3], variances[:, :2], variances[:, 2:3], variances[:, 3:])
    return {name: np.sqrt(part.sum(axis=1)) for name, part in zip(DOPS, parts, strict=True)}
