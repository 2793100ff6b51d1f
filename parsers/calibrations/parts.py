"""The checks that a calibration's parts need, whatever its format."""

import math

from parsers.numbers import BadRecordError, check_position
from schemas.controller_calibration import InclinedPlane, Pair, PlaneAdjustment, Projection

Triple = tuple[float, float, float]
NOWHERE: Triple = (math.nan, math.nan, math.nan)

# Metres. Every ellipsoid in use lies within these, so a radius outside them is in another unit.
_RADII = (6_300_000.0, 6_400_000.0)
_FLATTENINGS = (280.0, 320.0)
# A scale further than this from 1 is a damaged number.
_WILDEST_SCALE = 0.1
SOUTH_WEST = "axes that do not increase to the north and east"


def checked_projection(projection: Projection) -> Projection:
    if not _RADII[0] < projection.semi_major < _RADII[1]:
        raise BadRecordError(
            f"the ellipsoid's radius of {projection.semi_major:,.0f} m is not the Earth's"
        )
    if not _FLATTENINGS[0] < projection.inverse_flattening < _FLATTENINGS[1]:
        raise BadRecordError("the ellipsoid's flattening is not the Earth's")
    if (
        max(map(abs, (projection.latitude, *projection.parallels))) > 90
        or abs(projection.longitude) > 360
    ):
        raise BadRecordError("the projection's origin is nowhere on Earth")
    _check_scale(projection.scale)
    return projection


def plane_adjustment(numbers: list[float]) -> PlaneAdjustment | None:
    """From the origin, the shift, the rotation and the scale. None if it changes nothing."""
    north, east, shift_north, shift_east, rotation, scale = numbers
    if not any((shift_north, shift_east, rotation)) and scale in (0, 1):
        return None
    _check_scale(scale)
    return PlaneAdjustment(
        origin=(north, east), shift=(shift_north, shift_east), rotation=rotation, scale=scale
    )


def inclined_plane(numbers: list[float]) -> InclinedPlane | None:
    """From the origin, the constant and the slopes. A controller with none writes five zeros."""
    north, east, constant, slope_north, slope_east = numbers
    if not any(numbers):
        return None
    return InclinedPlane(origin=(north, east), constant=constant, slopes=(slope_north, slope_east))


def pair_of(
    names: tuple[str, str], site: Triple, position: Triple, uses: tuple[bool, bool], line: int
) -> Pair:
    """`names` are the grid point's and the GNSS point's, and `uses` are in plan and in height."""
    if math.isfinite(position[0] + position[1]):
        check_position(math.radians(position[0]), math.radians(position[1]), position[2])
    keys = "north east height latitude longitude ellipsoid_height".split()
    known = {
        key: value
        for key, value in zip(keys, (*site, *position), strict=True)
        if math.isfinite(value)
    }
    return Pair.model_validate(
        {
            "name": names[0],
            "gnss_name": names[1],
            "in_plan": uses[0],
            "in_height": uses[1],
            "line": line,
        }
        | known
    )


def _check_scale(scale: float) -> None:
    if abs(scale - 1) > _WILDEST_SCALE:
        raise BadRecordError(f"the scale {scale:g} is far from 1")
