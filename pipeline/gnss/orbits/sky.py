"""Satellites as seen from a place: directions, ranges, delays, and dilution of precision.

A `place` is geocentric X, Y and Z in metres. `local` holds unit vectors towards the satellites, as
north, east and up along its last axis. Times are as in `satellites`.
"""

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
# A signal's usual time of travel, in seconds: near enough for a direction or a clock.
_TRAVEL = 0.075
# The heights of land, in metres. A first rough position may be far outside them.
_LOWEST = -500.0
_HIGHEST = 9000.0
_RELATIVE_HUMIDITY = 0.5
# A position has three coordinates and the receiver's clock.
_UNKNOWNS = 4
# A normal matrix with a smaller determinant has no useful inverse.
_SINGULAR = 1e-9


def axes_at(place: Floats) -> Floats:
    """The matrix whose rows are the geocentric unit vectors north, east and up at a place."""
    latitude, longitude, _ = to_geodetic(place)
    return local_axes(latitude, longitude)


def sight_lines(satellites: Floats, place: Floats) -> tuple[Floats, Floats]:
    """The range in metres to each satellite's state, and the geocentric unit vector towards it.

    The range allows for the Earth's turn during the signal's travel, by the Sagnac term
    omega (Xs Y - Ys X) / c (Ashby 2003, "Relativity in the Global Positioning System").
    """
    offset = satellites[..., :3] - place
    length = np.sqrt(np.einsum("...i,...i", offset, offset))
    swept = satellites[..., 0] * place[..., 1] - satellites[..., 1] * place[..., 0]
    sagnac = EARTH_RATE / LIGHT * swept
    return length + sagnac, offset / length[..., None]


def directions(
    orbits: Orbits,
    names: Sequence[str],
    origin: int,
    seconds: Floats,
    place: Floats,
    oldest: float | None = None,
) -> Floats:
    """Unit vectors north, east and up, by epoch and satellite."""
    _, lines = sight_lines(orbits.states(names, origin, seconds, _TRAVEL, oldest), place)
    return lines @ axes_at(place).T


def at_transmission(
    orbits: Orbits,
    names: Sequence[str],
    origin: int,
    seconds: Floats,
    ranges: Floats,
    lag: Floats | float = 0.0,
) -> Floats:
    """The satellites' states at the moment when each signal left, by epoch and satellite.

    That moment is the time of reception, less pseudorange / c, less the satellite's clock error.
    The receiver's clock error is in both of the first two, and cancels. `ranges` are in metres,
    and `lag` is how many seconds after `seconds` this receiver took each epoch.
    """
    travel = ranges / LIGHT - lag
    # A satellite's clock barely drifts in a session, so the mean of its two ends will do.
    end_clocks = orbits.states(names, origin, seconds[[0, -1]], _TRAVEL)[..., 3]
    is_tracked = np.isfinite(ranges).any(axis=0)
    if len(seconds) > 2 and not np.isnan(end_clocks[:, is_tracked]).any():
        clocks = end_clocks.mean(axis=0)
    else:
        clocks = np.nan_to_num(orbits.states(names, origin, seconds, travel)[..., 3])
    return orbits.states(names, origin, seconds, travel + clocks)


def troposphere(place: Floats, sine_elevation: Floats) -> Floats:
    """The troposphere's delay in metres, along sights with these sines of elevation.

    The zenith delay is that of Saastamoinen (1972), with the hydrostatic part as refined by Davis
    and others (1985).

    At sea level and 45 degrees of latitude, the delay overhead is 2.307 m dry and 0.086 m wet:

    >>> round(float(troposphere(np.array([4_517_590.9, 0, 4_487_348.4]), 1.0)), 2)
    2.39
    """
    latitude, _, height = to_geodetic(place)
    height = np.clip(height, _LOWEST, _HIGHEST)
    pressure, kelvin, vapour_pressure = _standard_atmosphere(height)
    gravity_factor = 1 - 0.00266 * np.cos(2 * latitude) - 2.8e-7 * height
    hydrostatic = 0.0022768 * pressure / gravity_factor
    wet = 0.002277 * (1255 / kelvin + 0.05) * vapour_pressure
    return np.asarray((hydrostatic + wet) * troposphere_mapping(sine_elevation))


def troposphere_mapping(sine_elevation: Floats) -> Floats:
    """The troposphere's slant delay over its zenith delay, by Black and Eisner (1984)."""
    return np.asarray(1.001 / np.sqrt(0.002001 + sine_elevation**2))


def _standard_atmosphere(height: Floats) -> tuple[Floats, Floats, Floats]:
    """The pressure (hPa), temperature (K) and water vapour pressure (hPa) at `height` metres.

    At sea level it has 1013.25 hPa and 15 degrees Celsius, and it cools by 6.5 K a kilometre.
    The pressure of saturated vapour is by a formula of the Magnus type.
    """
    pressure = 1013.25 * (1 - 2.2557e-5 * height) ** 5.2568
    kelvin = 288.15 - 0.0065 * height
    saturated = 6.108 * np.exp((17.15 * kelvin - 4684) / (kelvin - 38.45))
    return pressure, kelvin, _RELATIVE_HUMIDITY * saturated


def antenna_delay(centre: PhaseCentre, local: Floats) -> Floats:
    """The metres that an antenna adds to the range from its reference point, along each sight.

    As ANTEX 1.4 (Rothacher and Schmid 2010) defines it, this is the phase centre's variation at the
    sight's azimuth and zenith angle, less the component of its offset along the sight.
    """
    # A satellite with no direction is looked up anywhere; the offset term makes its result NaN.
    north, east, up = np.moveaxis(np.nan_to_num(local), -1, 0)
    zenith = np.arccos(np.clip(up, -1, 1))
    azimuth = np.arctan2(east, north) % math.tau
    row = azimuth / math.tau * (len(centre.variations) - 1)
    column = np.interp(zenith, centre.zeniths, np.arange(len(centre.zeniths)))
    return np.asarray(_bilinear(centre.variations, row, column) - local @ centre.offset)


def _bilinear(grid: Floats, row: Floats, column: Floats) -> Floats:
    """A grid's values at fractional rows and columns."""
    # Padding gives the last row and column a neighbour.
    grid = np.pad(grid, ((0, 1), (0, 1)), mode="edge")
    top = row.astype(int)
    left = column.astype(int)
    down = row - top
    across = column - left
    upper = (1 - across) * grid[top, left] + across * grid[top, left + 1]
    lower = (1 - across) * grid[top + 1, left] + across * grid[top + 1, left + 1]
    return np.asarray((1 - down) * upper + down * lower)


def dilutions(local: Floats, used: Flags) -> dict[str, Floats]:
    """Each epoch's dilutions of precision, by the names in `DOPS`; NaN with under four satellites.

    A has a row (north, east, up, 1) for each `used` satellite, so all systems share one clock.
    Each DOP is the root of a sum over the diagonal of (A'A)^-1 (Langley 1999, "Dilution of
    precision").
    """
    rows = np.concatenate([local, np.ones((*used.shape, 1))], axis=2)
    design = np.where(used[..., None], rows, 0.0)
    normal = design.mT @ design
    is_solvable = (used.sum(axis=1) >= _UNKNOWNS) & (np.linalg.det(normal) > _SINGULAR)
    variances = np.full((len(used), _UNKNOWNS), np.nan)
    variances[is_solvable] = np.einsum("eii->ei", np.linalg.inv(normal[is_solvable]))
    north, east, up, clock = variances.T
    sums = (north + east + up + clock, north + east + up, north + east, up, clock)
    return {name: np.sqrt(total) for name, total in zip(DOPS, sums, strict=True)}
