"""For formats that record geocentric coordinates where FieldData holds geodetic ones."""

import math
from functools import cache

from pyproj import Transformer

from parsers.numbers import check_position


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
