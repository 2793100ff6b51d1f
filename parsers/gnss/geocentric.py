"""For formats that record geocentric coordinates where FieldData holds geodetic ones."""

import math
from functools import cache
from typing import TypeVar

import numpy as np
from pyproj import Transformer

from parsers.numbers import check_position
from schemas.earth import ECCENTRICITY_SQUARED, SEMIMAJOR_AXIS
from schemas.tables import Floats

Values = TypeVar("Values", float, Floats)


@cache
def _cartesian() -> Transformer:
    return Transformer.from_pipeline("+proj=cart +ellps=WGS84")


def to_geocentric(latitude: float, longitude: float, height: float) -> tuple[float, float, float]:
    check_position(latitude, longitude, height)
    x, y, z = _cartesian().transform(longitude, latitude, height, radians=True)
    return x, y, z


def to_geodetic(x: float, y: float, z: float) -> tuple[float, float, float]:
    """Radians, radians and metres."""
    longitude, latitude, height = _cartesian().transform(x, y, z, direction="INVERSE")
    position = math.radians(latitude), math.radians(longitude), height
    check_position(*position)
    return position


def displaced(
    latitude: Values, longitude: Values, height: Values, north: Values, east: Values
) -> tuple[Values, Values]:
    """Latitude and longitude, in radians, a few metres north and east of a place.

    They change by north / (M + h) and east / ((N + h) cos latitude), with M and N the radii of
    curvature of the meridian and the prime vertical (Torge, Geodesy, section 4.1).
    """
    w_squared = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    prime_vertical = SEMIMAJOR_AXIS / np.sqrt(w_squared)
    meridian = prime_vertical * (1 - ECCENTRICITY_SQUARED) / w_squared
    return (
        latitude + north / (meridian + height),
        longitude + east / ((prime_vertical + height) * np.cos(latitude)),
    )
