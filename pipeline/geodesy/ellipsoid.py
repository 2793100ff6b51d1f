"""WGS 84: geodetic and geocentric coordinates, and the local axes at a point.

GRS 80 differs from it by 0.1 mm at the poles, and the difference cancels across a site.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from schemas.earth import ECCENTRICITY_SQUARED, FLATTENING, SEMIMAJOR_AXIS
from schemas.tables import Floats


class Ellipsoid(NamedTuple):
    """Its semimajor axis in metres, and its first eccentricity squared."""

    semimajor_axis: float
    eccentricity_squared: float


WGS84 = Ellipsoid(SEMIMAJOR_AXIS, ECCENTRICITY_SQUARED)


def prime_vertical_radius(latitude: ArrayLike, ellipsoid: Ellipsoid = WGS84) -> Floats:
    """N = a / sqrt(1 - e^2 sin^2 latitude), in metres, from a latitude in radians."""
    sine = np.sin(np.asarray(latitude, dtype=float))
    return np.asarray(
        ellipsoid.semimajor_axis / np.sqrt(1 - ellipsoid.eccentricity_squared * sine**2)
    )


def to_geocentric(
    latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike, ellipsoid: Ellipsoid = WGS84
) -> Floats:
    """X, Y, Z in metres along the last axis, from radians and metres (EPSG method 9602).

    >>> to_geocentric(0.0, 0.0, 10.0).tolist()
    [6378147.0, 0.0, 0.0]
    """
    phi, lam, h = (np.asarray(value, float) for value in (latitude, longitude, height))
    radius = prime_vertical_radius(phi, ellipsoid)
    from_axis = (radius + h) * np.cos(phi)
    xyz = np.empty((*np.broadcast(phi, lam, h).shape, 3))
    xyz[..., 0] = from_axis * np.cos(lam)
    xyz[..., 1] = from_axis * np.sin(lam)
    xyz[..., 2] = (radius * (1 - ellipsoid.eccentricity_squared) + h) * np.sin(phi)
    return xyz


def to_geodetic(xyz: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Latitude, longitude (radians) and height (metres), by Bowring's iteration (1976)."""
    xyz = np.asarray(xyz, dtype=float)
    x, y, z = xyz[..., 0], xyz[..., 1], xyz[..., 2]
    from_axis = np.hypot(x, y)
    reduced = np.arctan2(z, (1 - FLATTENING) * from_axis)
    focal = ECCENTRICITY_SQUARED * SEMIMAJOR_AXIS
    for _ in range(2):
        latitude = np.arctan2(
            z + focal / (1 - FLATTENING) * np.sin(reduced) ** 3,
            from_axis - focal * np.cos(reduced) ** 3,
        )
        reduced = np.arctan2((1 - FLATTENING) * np.sin(latitude), np.cos(latitude))
    along_normal = from_axis * np.cos(latitude) + z * np.sin(latitude)
    height = along_normal - SEMIMAJOR_AXIS**2 / prime_vertical_radius(latitude)
    return latitude, np.arctan2(y, x), height


def local_axes(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Matrices whose rows are the geocentric unit vectors north, east and up."""
    phi, lam = np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float)
    sin_phi, cos_phi, sin_lam, cos_lam = np.sin(phi), np.cos(phi), np.sin(lam), np.cos(lam)
    rows = (
        (-sin_phi * cos_lam, -sin_phi * sin_lam, cos_phi),
        (-sin_lam, cos_lam, np.zeros_like(phi)),
        (cos_phi * cos_lam, cos_phi * sin_lam, sin_phi),
    )
    return np.ascontiguousarray(np.moveaxis(np.array(rows), (0, 1), (-2, -1)))


def to_local(latitude: ArrayLike, longitude: ArrayLike, vector: Floats) -> Floats:
    """Geocentric vectors as north, east and up at the given places."""
    local: Floats = np.einsum("...ij,...j->...i", local_axes(latitude, longitude), vector)
    return local


def covariance_matrices(entries: Floats) -> Floats:
    """3 x 3 matrices from rows of xx, yy, zz, xy, xz, yz."""
    return entries[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def local_covariance(latitude: ArrayLike, longitude: ArrayLike, geocentric: Floats) -> Floats:
    axes = local_axes(latitude, longitude)
    return axes @ geocentric @ np.swapaxes(axes, -1, -2)
